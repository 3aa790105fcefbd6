"""Several starts on workers, the command, and searches that are cut short."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext
from itertools import count

import numpy as np
import pytest

import asympt
from asympt import Case, Fields, Open, Particle
from asympt.cli import main
from asympt.design import problem
from asympt.options.cluster import SchedulerLost

#: The drift has its peaks where cos a = −0.1, and designs with a < 0 are invalid.
HILLS = Case(
    Open(), Particle(mobility="a"), Fields(velocity=["sin(a) + a/10"]), {"a": 1}
)
SEARCH = {"maximise": "drift", "vary": {"a": (-6, 10)}, "starts": 3, "seed": 0}
FIRST_PEAK = np.arccos(-0.1)


@pytest.fixture(scope="module")
def alone():
    return asympt.optimise(HILLS, **SEARCH, workers=1)


@pytest.fixture
def command(tmp_path):
    (tmp_path / "hills.toml").write_text(HILLS.to_toml())
    words = "--maximise drift --vary a=0.5:3 --json --out"
    return ["optimise", str(tmp_path / "hills.toml"), *words.split()]


def test_the_best_of_the_starts_wins_and_all_are_reported(alone):
    assert alone.parameters["a"] == pytest.approx(FIRST_PEAK + 2 * np.pi, rel=1e-3)
    assert alone.starts[0].initial == {"a": 1}
    assert all(start.converged for start in alone.starts)
    ends = np.array([start.parameters["a"] for start in alone.starts])
    assert ends % (2 * np.pi) == pytest.approx(FIRST_PEAK, abs=0.02)
    assert any(np.isnan(start.history[0]) for start in alone.starts)  # and redrawn
    assert len({start.initial["a"] for start in alone.starts}) == 3


def test_an_executor_gives_the_same(alone):
    with ThreadPoolExecutor(3) as executor:
        together = asympt.optimise(HILLS, **SEARCH, executor=executor)
    assert together.to_dict() == alone.to_dict()


@pytest.mark.slow
def test_processes_and_dask_give_the_same(alone):
    assert asympt.optimise(HILLS, **SEARCH, workers=2).to_dict() == alone.to_dict()
    distributed = pytest.importorskip("distributed")
    cluster = {"n_workers": 1, "processes": False, "dashboard_address": None}
    with distributed.Client(**cluster) as client:
        remote = asympt.optimise(HILLS, **SEARCH, executor=client)
    assert remote.to_dict() == alone.to_dict()


class Failing(Executor):
    """Works at once, but for the tasks with the given numbers."""

    def __init__(self, numbers, error):
        self.numbers, self.error, self.count = numbers, error, count()

    def submit(self, function, *arguments):
        future = Future()
        if next(self.count) in self.numbers:
            future.set_exception(self.error)
        else:
            future.set_result(function(*arguments))
        return future


@pytest.mark.slow
def test_a_worker_that_dies_changes_nothing(alone):
    executor = Failing({5, 11}, BrokenExecutor())
    again = asympt.optimise(HILLS, **SEARCH, executor=executor)
    assert again.to_dict() == alone.to_dict()


@pytest.mark.slow
def test_a_lost_scheduler_leaves_the_best_so_far():
    executor = Failing(range(8, 1000), SchedulerLost("lost the scheduler"))
    with pytest.raises(ConnectionError, match="lost the scheduler") as caught:
        asympt.optimise(HILLS, **SEARCH, executor=executor)
    best = caught.value.result
    histories = np.concatenate([start.history for start in best.starts])
    assert not best.converged and best.objective == np.nanmax(histories)


def test_a_lost_scheduler_is_status_1_and_keeps_the_file(
    command, tmp_path, monkeypatch, capsys
):
    executor = Failing(range(2, 1000), SchedulerLost("lost the scheduler"))
    monkeypatch.setattr(
        "asympt.cli.commands.optimise.scheduler", lambda _: nullcontext(executor)
    )
    assert main([*command, str(tmp_path / "best.toml")]) == 1
    answer = json.loads(capsys.readouterr().out)
    assert not answer["converged"]
    assert Case.load(tmp_path / "best.toml") == HILLS.set(**answer["parameters"])


def test_the_command_writes_the_best_case(command, tmp_path, capsys):
    out, image = tmp_path / "new" / "best.toml", tmp_path / "best.png"
    assert main([*command, str(out), "--plot", str(image)]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["parameters"]["a"] == pytest.approx(FIRST_PEAK, rel=1e-3)
    assert Case.load(out) == HILLS.set(**answer["parameters"])
    again = asympt.solve(Case.load(out))
    assert answer["drift"] == pytest.approx(again.drift)
    assert answer["dispersion"] == pytest.approx(again.dispersion)
    assert image.exists()


def test_the_file_is_checked_before_any_work(command, tmp_path, monkeypatch, capsys):
    solves = []
    monkeypatch.setattr(problem, "gradient", lambda *_, **__: solves.append(1))
    assert main([*command, str(tmp_path)]) == 2
    assert "it is a folder" in capsys.readouterr().err and not solves


@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt, 130), (MemoryError, 3)]
)
def test_the_best_so_far_is_printed_and_written(
    command, tmp_path, monkeypatch, capsys, error, status
):
    drifts = []

    def three_times(case, *arguments, **options):
        if len(drifts) == 3:
            raise error
        drifts.append(asympt.solve(case).drift[0])
        return asympt.gradient(case, *arguments, **options)

    monkeypatch.setattr(problem, "gradient", three_times)
    out = tmp_path / "best.toml"
    assert main([*command, str(out)]) == status
    answer = json.loads(capsys.readouterr().out)
    assert not answer["converged"] and "NOT CONVERGED" in out.read_text()
    assert answer["objective"] == pytest.approx(max(drifts)) != drifts[0]
    assert Case.load(out).parameters == answer["parameters"]


@pytest.mark.slow
def test_progress_is_shown_only_if_wanted(capsys):
    search = SEARCH | {"starts": 1}
    asympt.optimise(HILLS, **search, progress=False)
    assert not capsys.readouterr().err
    asympt.optimise(HILLS, **search, progress=True)
    assert capsys.readouterr().err.startswith("asympt: design ")


@pytest.mark.slow
def test_ctrl_c_with_workers(tmp_path):
    out = tmp_path / "best.toml"
    words = "optimise wavy-ratchet --maximise drift --vary eps=0:0.5 --vary gamma=1:3"
    words += " --starts 200 --workers 2 --json --out"
    with subprocess.Popen(
        [sys.executable, "-m", "asympt", *words.split(), out],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert any("best so far" in line for line in process.stderr)
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            printed, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    said = [line for line in errors.splitlines() if "asympt: design" not in line]
    assert (process.returncode, said) == (130, ["asympt: interrupted"])
    answer = json.loads(printed)
    assert not answer["converged"]
    assert Case.load(out).get("eps") == answer["parameters"]["eps"]
