"""The status, the files and the result, whatever becomes of the standard streams."""

import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path

import pytest

import asympt
from asympt.errors import Interrupted

ALL_FAIL = ["sweep", "substrate", "--vary", "gamma=-1,-2", "--workers", "1"]
PLOT = ["solve", "substrate", "--plot", "cell.png"]


@pytest.fixture
def unread():
    """A pipe whose reader has gone."""
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w", buffering=1) as pipe:
        yield pipe


@pytest.mark.parametrize(
    ("words", "status", "files"),
    [
        ([*ALL_FAIL, "--out", "grid.csv"], 3, ["grid.csv"]),
        (PLOT, 0, ["cell.png"]),
        (["solve", "rachet"], 2, []),
        (["--help"], 0, []),
    ],
)
def test_a_reader_that_has_gone_changes_nothing(run, unread, words, status, files):
    with redirect_stdout(unread), redirect_stderr(unread):
        assert run(*words)[0] == status
    assert [path.name for path in Path().iterdir()] == files


@pytest.fixture(params=["", "1"], ids=["buffered", "unbuffered"])
def any_buffering(request, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", request.param)


def test_the_status_survives_the_end_of_the_process(unread, any_buffering):
    """Python flushes its streams as it exits, and a failure there gives status 120."""
    command = [sys.executable, "-m", "asympt"]
    for words, status in [("--help", 0), ("nothing", 2)]:
        done = subprocess.run([*command, words], stdout=unread, stderr=unread)
        closed = subprocess.run(["sh", "-c", '"$@" >&- 2>&-', "-", *command, words])
        assert done.returncode == closed.returncode == status


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_status_1(run, any_buffering):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "asympt", "--version"]
        assert subprocess.run(command, stdout=full).returncode == 1
        with redirect_stdout(full):
            status, _, errors = run(*PLOT)
    assert errors == "asympt: error: standard output: No space left on device\n"
    assert status == 1 and Path("cell.png").exists()


NOISY = """
import ctypes, os, subprocess, sys
from asympt.cli import main
from asympt.cli.commands import example

def noisy_text(name):
    print("from Python")
    os.write(1, b"from a descriptor")
    ctypes.CDLL(None).printf(b"from C's buffer")
    subprocess.run(["echo", "from a worker"])
    return "the result"

example.example_text = noisy_text
sys.exit(main(["example", "ratchet", "--json"]))
"""


def test_what_libraries_print_stays_out_of_the_json(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    done = subprocess.run([sys.executable, "-c", NOISY], capture_output=True, text=True)
    assert json.loads(done.stdout) == {"name": "ratchet", "text": "the result"}
    assert (done.returncode, done.stderr.count("from ")) == (0, 4)


def raising(error):
    def job(*arguments, **options):
        raise error

    return job


@pytest.mark.parametrize("detail", [(), ("Unable to allocate 8 GiB",)])
def test_out_of_memory_is_named(run, monkeypatch, detail):
    job = raising(MemoryError(*detail))
    monkeypatch.setattr("asympt.cli.commands.solve.solve", job)
    status, output, errors = run("solve", "substrate", "--json")
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert "out of memory" in errors and all(text in errors for text in detail)


@pytest.mark.parametrize("verb", ["solve", "expand"])
def test_ctrl_c_prints_the_best_value_so_far(run, monkeypatch, verb):
    case, words = asympt.Case.load("substrate"), [verb, "substrate"]
    if verb == "solve":
        best = replace(asympt.solve(case), converged=False)
    else:
        best = replace(asympt.expand(case, "Pe", order=2), converged=False)
        words += ["--in", "Pe", "--order", 2]
    job = f"asympt.cli.commands.{verb}.{verb}"

    monkeypatch.setattr(job, raising(Interrupted(best)))
    assert run(*words) == (130, f"{best}\n", "asympt: interrupted\n")
    status, output, _ = run(*words, "--json")
    assert (status, json.loads(output)) == (130, best.to_dict())

    monkeypatch.setattr(job, raising(Interrupted()))
    assert run(*words) == (130, "", "asympt: interrupted\n")
