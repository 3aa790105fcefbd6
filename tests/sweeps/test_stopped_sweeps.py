"""Kills, dying workers, second copies and damaged journals lose no work."""

import os
import signal
import subprocess
import threading
import warnings
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest

import asympt
from asympt.sweeps import points, workers

LONG = {"vary": {"eps": np.linspace(0.01, 0.5, 40)}, "tol": 1e-4}


@pytest.mark.parametrize(
    "stop", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)]
)
def test_a_stopped_sweep_resumes_without_redoing_points(
    long_sweep, tmp_path, solved, stop
):
    out, journal = tmp_path / "long.nc", tmp_path / "long.nc.partial"
    process = long_sweep(
        "--workers=2",
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    # A terminal signals the whole group.
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    _, errors = process.communicate(timeout=60)  # once the workers have gone too
    if stop == signal.SIGINT:
        said = [line for line in errors.splitlines() if not line.startswith("sweep: ")]
        assert (process.returncode, said) == (130, ["asympt: interrupted"])
    assert list(tmp_path.iterdir()) == [journal]
    finished = journal.read_bytes().count(b"\n") - 1
    with journal.open("a") as file:
        file.write('[{"number": 39, "status": "o')  # a line torn by the kill

    case = asympt.Case.load("wavy-ratchet")
    with pytest.raises(asympt.InputError, match="not from this sweep"):
        asympt.sweep(case.set(Pe=4), **LONG, out=out)
    dataset = asympt.sweep(case, **LONG, out=out, workers=1)
    assert len(solved) == 40 - finished
    assert (np.diff(dataset.dispersion.values.ravel()) < 0).all()
    assert list(tmp_path.iterdir()) == [out]


def test_a_second_copy_waits_for_the_first(long_sweep, tmp_path, solved):
    out, case = tmp_path / "long.nc", asympt.Case.load("wavy-ratchet")
    first = long_sweep("--workers=1", stdout=subprocess.DEVNULL)
    first.send_signal(signal.SIGSTOP)
    with pytest.raises(asympt.InputError, match="not from this sweep"):
        asympt.sweep(case.set(Pe=4), **LONG, out=out)

    def let_the_first_go_on(message, *details):
        if "waiting" in str(message):
            first.send_signal(signal.SIGCONT)

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = let_the_first_go_on
        second = asympt.sweep(case, **LONG, out=out, workers=1)
    assert not solved and (second.status == "ok").all()
    assert first.wait(60) == 0 and list(tmp_path.iterdir()) == [out]


def test_a_removed_journal_does_not_come_back_without_a_header(
    substrate, tmp_path, monkeypatch
):
    """Where files cannot be locked, the copy that ends first removes the journal."""

    def solve(case, **options):
        if case.get("gamma") == 2:
            raise KeyboardInterrupt
        (tmp_path / "grid.nc.partial").unlink()
        return asympt.solve(case, **options)

    monkeypatch.setattr(points, "solve", solve)
    with pytest.raises(KeyboardInterrupt):
        asympt.sweep(substrate, {"gamma": [1, 2]}, out=tmp_path / "grid.nc", workers=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:.*does not say which sweep")
@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\0" * 60,
        b'{"format_version": 1, "sweep_',
        b'[[0, "ok", "", "dedalus", [7.0, 7.0, 0.0, 0.0]]]\n',
    ],
    ids=["empty", "zeros", "torn header", "no header"],
)
def test_a_journal_with_nothing_usable_does_not_block(content, substrate, tmp_path):
    out = tmp_path / "grid.csv"
    (tmp_path / "grid.csv.partial").write_bytes(content)
    dataset = asympt.sweep(substrate, {"Pe_V": [0]}, out=out)
    assert dataset.drift.item() == pytest.approx(0, abs=1e-9)
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize("content", ["my notes", "my notes\n", '{"a": 1}\n', "[1, 2]"])
def test_a_file_that_is_no_journal_is_left_alone(content, substrate, tmp_path):
    journal = tmp_path / "grid.csv.partial"
    journal.write_text(content)
    with pytest.raises(asympt.InputError, match="not from this sweep"):
        asympt.sweep(substrate, {"gamma": [1]}, out=tmp_path / "grid.csv")
    assert journal.read_text() == content


def test_a_local_worker_that_dies_costs_no_point(long_sweep, tmp_path):
    psutil = pytest.importorskip("psutil")
    process = long_sweep("--workers=2", stdout=subprocess.DEVNULL)
    children = psutil.Process(process.pid).children()
    next(child for child in children if "LokyProcess" in str(child.cmdline())).kill()
    assert process.wait(120) == 0
    assert (asympt.load(tmp_path / "long.nc").status == "ok").all()


@pytest.mark.slow
def test_threads_share_one_pool_which_outlasts_a_dying_worker():
    together = threading.Barrier(3)

    def ask(_):
        together.wait(60)
        return submit(os.getpid).result(60)

    with workers.submitter(None, 2) as (submit, _), ThreadPoolExecutor(3) as threads:
        assert isinstance(submit(os._exit, 1).exception(60), BrokenExecutor)
        assert len(set(threads.map(ask, range(3)))) <= 2


class StopsAtGamma2(Executor):
    """Ctrl-C arrives in the second task, while the others wait."""

    def __init__(self):
        self.futures = []

    def submit(self, function, case, task, *options):
        self.futures.append(future := Future())
        if {"gamma": 2} in task.values():
            raise KeyboardInterrupt
        return future


def test_a_stopped_sweep_cancels_what_waits_in_the_users_executor(substrate):
    executor = StopsAtGamma2()
    with pytest.raises(KeyboardInterrupt):
        asympt.sweep(substrate, {"gamma": [1, 2, 3]}, executor=executor)
    assert executor.futures[0].cancelled()


class DiesAtGamma2(Executor):
    def submit(self, function, case, task, *options):
        future = Future()
        if {"gamma": 2} in task.values():
            future.set_exception(BrokenExecutor("exit codes are {SIGKILL(-9)}"))
        else:
            future.set_result(function(case, task, *options))
        return future


def test_a_point_that_kills_its_worker_says_so_and_is_retried_in_a_worker(
    substrate, tmp_path, monkeypatch
):
    def sweep(**options):
        vary = {"gamma": [1, 2, 3]}
        return asympt.sweep(substrate, vary, out=tmp_path / "grid.nc", **options)

    first = sweep(executor=DiesAtGamma2())
    assert first.status.values.tolist() == ["ok", "failed", "ok"]
    assert "killed, most likely for lack of memory" in first.message.values[1]

    pool = DiesAtGamma2()
    monkeypatch.setattr(workers.loky, "get_reusable_executor", lambda *_, **__: pool)
    assert sweep(workers=2).equals(first)
