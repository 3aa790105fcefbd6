"""Sweeps and simulations on a Dask scheduler that the test starts on 127.0.0.1."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pytest

import asympt
from asympt.cli import main
from asympt.options.cluster import WorkerKilled, supervised

distributed = pytest.importorskip("distributed")

SIMULATE = ["simulate", "ratchet", "--particles=200", "--time=0.2", "--burn-in=0"]


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        yield cluster


@pytest.fixture
def start(tmp_path_factory):
    """Start a Dask worker or scheduler, which ends with the test."""
    started = []

    def start(kind, *words, **environment):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *words]
        command += ["--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0"]
        if kind == "worker":
            command += ["--nthreads=1", "--no-nanny"]
        process = subprocess.Popen(
            command,
            cwd=tmp_path_factory.mktemp(kind),
            env=os.environ | environment,
            stderr=subprocess.DEVNULL,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_a_worker_killed_mid_sweep_costs_no_point(
    cluster, start, long_sweep, tmp_path, capsys, assert_matches_solve
):
    workers = [start("worker", cluster.scheduler_address) for _ in range(2)]
    cluster.wait_for_workers(2, timeout=60)
    remote = ["--scheduler", cluster.scheduler_address, "--json"]
    process = long_sweep(*remote, stdout=subprocess.PIPE)
    workers[0].kill()
    assert json.loads(process.communicate(timeout=180)[0])["status"] == ["ok"] * 40
    saved = asympt.load(tmp_path / "long.nc")
    assert_matches_solve(saved, asympt.Case.load("wavy-ratchet"), eps=0.5)

    drifts = []
    for where in (remote, ["--json"]):
        assert main([*SIMULATE, *where]) == 0
        drifts.append(json.loads(capsys.readouterr().out)["drift"])
    assert drifts[0] == drifts[1]

    cluster.scheduler.allowed_failures = 0
    with distributed.Client(cluster) as client, supervised(client) as executor:
        assert isinstance(executor.submit(os._exit, 1).exception(60), WorkerKilled)


def test_a_late_worker_with_other_code_is_refused(cluster, start, substrate, tmp_path):
    for package in ("asympt", "spectral"):
        source = Path(asympt.__file__).parents[1] / package
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(source, tmp_path / package, ignore=ignore)
    with (tmp_path / "spectral" / "hierarchy.py").open("a") as file:
        file.write("# An edit, which leaves __version__ as it is.\n")

    def join_when_missed(message, *details):
        if "has no workers" in str(message):
            start("worker", cluster.scheduler_address, PYTHONPATH=str(tmp_path))

    with distributed.Client(cluster) as client, warnings.catch_warnings():
        warnings.showwarning = join_when_missed
        with pytest.raises(asympt.InputError, match="127.0.0.1.* another version"):
            asympt.sweep(substrate, {"gamma": [1]}, executor=client.get_executor())


def test_a_worker_without_asympt_is_refused(cluster, start, capsys):
    hide_asympt = "import sys; sys.modules['asympt'] = None"
    start("worker", cluster.scheduler_address, "--preload", hide_asympt)
    cluster.wait_for_workers(1, timeout=60)
    for command in (SIMULATE, ["sweep", "substrate", "--vary", "gamma=1,2"]):
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 2
        output, errors = capsys.readouterr()
        assert not output and errors.count("\n") == 1 and "has no asympt" in errors


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_no_workers_and_a_lost_scheduler_get_a_line_each(start, tmp_path, stop):
    contact = tmp_path / "scheduler.json"
    scheduler = start("scheduler", "--port=0", "--scheduler-file", contact)
    deadline = time.monotonic() + 60
    while not (contact.exists() and contact.read_text().endswith("}")):
        assert time.monotonic() < deadline
        time.sleep(0.05)

    command = [sys.executable, "-m", "asympt", "sweep", "substrate", "--vary=gamma=1,2"]
    command += ["--scheduler", json.loads(contact.read_text())["address"]]
    command += ["--out", tmp_path / "grid.nc"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "has no workers" in process.stderr.readline()
            scheduler.send_signal(stop)
            assert process.wait(120) == 1
        finally:
            process.kill()
        (line,) = [line for line in process.stderr if not line.startswith("sweep: ")]
    assert "lost the Dask scheduler" in line and "the same command resumes" in line
