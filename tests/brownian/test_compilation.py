"""The cache of machine code, and Ctrl-C while it is being compiled."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching, event

import asympt
from asympt.brownian import jit

PACKAGE = Path(asympt.__file__).parent


def double(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def test_the_machine_code_is_kept_on_disk(cache):
    first, second = jit.entry_point(double), jit.entry_point(double)
    assert first(2) == second(2) == 4
    assert not first.stats.cache_hits and second.stats.cache_hits


def test_an_edit_to_an_included_file_is_compiled(tmp_path):
    copy = tmp_path / "asympt"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "brownian" / "caller.py").write_text(
        "from .included import value\n"
        "from .jit import entry_point\n"
        "@entry_point\n"
        "def call(): return value()\n"
    )
    for value in ("1", "22"):
        (copy / "brownian" / "included.py").write_text(
            f"from .jit import jitted\n@jitted\ndef value(): return {value}\n"
        )
        script = "from asympt.brownian.caller import call; print(call())"
        printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
        assert printed.decode().strip() == value
    assert len(list(copy.rglob("*.nbc"))) <= 1  # the stale code is gone


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_is_replaced(cache, suffix, kept):
    jit.entry_point(double)(2)
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    assert jit.entry_point(double)(2) == 4
    mended = jit.entry_point(double)
    assert mended(2) == 4 and mended.stats.cache_hits


@pytest.mark.parametrize(
    "error", [OSError(28, "No space left"), PermissionError(13, "Read-only")]
)
def test_a_cache_that_cannot_be_written_is_done_without(cache, monkeypatch, error):
    def refuse(*_):
        raise error

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert jit.entry_point(double)(2) == 4
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert jit.entry_point(double)(2) == 4


def test_ctrl_c_in_a_destructor_stops_the_compiler():
    """Python swallows what a destructor raises, and LLVM's wrappers have many."""
    passes = []

    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    class Presser(event.Listener):
        def on_start(self, _):
            passes.append(None)

        def on_end(self, _):
            if len(passes) == 3:
                Doomed()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with (
            event.install_listener("numba:run_pass", Presser()),
            pytest.raises(KeyboardInterrupt),
            jit.interruptible_compilation(),
        ):
            numba.njit(double)(2)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(passes) <= 4


PRESS_IN_A_CALLBACK = """
import signal, sys
from numba.core import codegen
from asympt.cli import main

def hook(*arguments):  # LLVM calls this through ctypes, which swallows exceptions
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
codegen.JITCodeLibrary._object_compiled_hook = hook
sys.exit(main(["simulate", "ratchet", "--particles", "16"]))
"""


def test_ctrl_c_during_the_first_compilation_exits_with_one_line(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = [sys.executable, "-c", PRESS_IN_A_CALLBACK]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (130, "")
    assert done.stderr == "asympt: interrupted\n"
