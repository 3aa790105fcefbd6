"""Every file that a command writes: full disks, links, permissions, kills and ~."""

import os
import resource
import signal
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import asympt
from asympt.cli.parser import build_parser
from asympt.sweeps import formats, points

SWEEP = ["sweep", "substrate", "--vary", "gamma=1,2,3", "--workers", 1, "--out"]
PLOT = ["solve", "substrate", "--plot"]
WRITERS = pytest.mark.parametrize(
    ("command", "name"),
    [(SWEEP, "out.nc"), (SWEEP, "out.csv"), (PLOT, "out.png")],
    ids=["nc", "csv", "png"],
)


@contextmanager
def room_for(size):
    """As on a full disk, no file can grow past the size."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture(params=["unnamed drafts", "named drafts"])
def any_system(request, monkeypatch):
    if request.param == "named drafts":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_a_full_disk_keeps_the_journal(run, name, any_system, monkeypatch):
    def write_on_a_full_disk(*arguments):
        with room_for(200):
            write(*arguments)

    write = formats.write
    with monkeypatch.context() as patch:
        patch.setattr(formats, "write", write_on_a_full_disk)
        status, _, errors = run(*SWEEP, name)
    assert (status, errors.count("\n"), files()) == (1, 1, [f"{name}.partial"])
    assert name in errors and "the same command resumes" in errors

    monkeypatch.delattr(points, "solve")  # so any point that is solved again fails
    assert run(*SWEEP, name)[0] == 0 and files() == [name]


@pytest.mark.parametrize(("size", "kept"), [(0, 0), (20, 0), (600, 1)])
def test_a_disk_that_fills_under_the_journal(run, size, kept, monkeypatch):
    with room_for(size):
        status, _, errors = run(*SWEEP, "out.nc")
    assert (status, errors.count("\n")) == (1, 1) and "out.nc.partial" in errors

    solved = []

    def solve(case, **options):
        solved.append(case)
        return asympt.solve(case, **options)

    monkeypatch.setattr(points, "solve", solve)
    assert run(*SWEEP, "out.nc")[0] == 0
    assert (len(solved), files()) == (3 - kept, ["out.nc"])


@pytest.mark.parametrize("name", ["out.png", "out.pdf", "out.svg"])
def test_a_full_disk_keeps_the_old_figure_and_prints_the_numbers(run, name):
    assert run(*PLOT, name)[0] == 0
    old = Path(name).read_bytes()
    with room_for(200):
        status, output, errors = run(*PLOT, name, "--set", "Pe=2")
    assert (status, errors.count("\n")) == (1, 1) and name in errors
    assert "drift" in output and files() == [name] and Path(name).read_bytes() == old


@WRITERS
def test_links_and_permissions_are_kept(run, command, name, any_system):
    Path("store").mkdir()
    link, target = Path(name), Path("store", name)
    link.symlink_to(target)
    assert run(*command, name)[0] == 0 and target.stat().st_size > 0
    target.chmod(0o640)
    assert run(*command, name)[0] == 0
    assert link.is_symlink() and stat.S_IMODE(target.stat().st_mode) == 0o640
    assert (files(), files("store")) == ([name, "store"], [name])


def test_a_pipe_is_written_to_and_not_replaced(run):
    os.mkfifo("out.csv")
    reader = os.open("out.csv", os.O_RDONLY | os.O_NONBLOCK)
    assert run(*SWEEP, "out.csv")[0] == 0
    assert os.read(reader, 6) == b"gamma," and Path("out.csv").is_fifo()
    os.close(reader)


@WRITERS
def test_a_folder_in_the_way_is_refused_before_the_work(run, command, name):
    Path(name).mkdir()
    assert run(*command, name)[:2] == (2, "")


KILLED_WHILE_WRITING = """
import os, pathlib, sys
from asympt.io.writing import write_whole
if sys.argv[1] == "named":
    vars(os).pop("O_TMPFILE", None)
os.fsync = lambda descriptor: os.kill(os.getpid(), 9)
write_whole(pathlib.Path("out.csv"), b"half")
"""


@pytest.mark.parametrize("draft", ["unnamed", "named"])
def test_a_kill_leaves_nothing_hidden_and_resuming_tidies_up(run, draft):
    done = subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, draft])
    assert done.returncode == -signal.SIGKILL
    assert all(name.startswith("out.csv.") for name in files())
    Path("out.csv.mine.unfinished").touch()
    assert run(*SWEEP, "out.csv")[0] == 0
    assert files() == ["out.csv", "out.csv.mine.unfinished"]


def test_a_tilde_is_the_home_folder(run, tmp_path, monkeypatch):
    Path("home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Path("home/mine.toml").write_text(run("example", "substrate")[1])
    assert run("solve", "~/mine.toml", "--plot=~/cell.png")[0] == 0
    assert run(*SWEEP, "~/cli.csv")[0] == 0
    dataset = asympt.sweep(asympt.Case.load("substrate"), {"Pe": [1]}, out="~/api.nc")
    assert asympt.load("~/api.nc").equals(dataset)
    assert files() == ["home"]
    assert {"api.nc", "cell.png", "cli.csv"} <= set(files("home"))
    for command in ("compare", "show"):
        options = build_parser().parse_args([command, "ratchet", "--out=~/there"])
        assert options.out == str(tmp_path / "home" / "there")
