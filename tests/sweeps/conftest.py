import subprocess
import sys
import time

import numpy as np
import pytest

import asympt
from asympt.sweeps import points


@pytest.fixture(scope="session")
def substrate():
    return asympt.Case.load("substrate")


@pytest.fixture
def solved(monkeypatch):
    """The cases that are solved one by one in this process."""
    cases = []

    def solve(case, **options):
        cases.append(case)
        return asympt.solve(case, **options)

    monkeypatch.setattr(points, "solve", solve)
    return cases


@pytest.fixture(scope="session")
def assert_matches_solve():
    def check(dataset, case, **values):
        point = dataset.sel(values)
        alone = asympt.solve(case.set(**values), tol=dataset.attrs["tol"] / 10)
        for name in ("drift", "dispersion"):
            difference = np.abs(point[name] - getattr(alone, name)).max()
            error = f"{name}_error"
            assert difference <= point[error] + getattr(alone, error)

    return check


@pytest.fixture
def long_sweep(tmp_path):
    """Start a sweep of 40 points into long.nc, and return once a few are finished."""
    journal, started = tmp_path / "long.nc.partial", []

    def start(*words, **options):
        command = [sys.executable, "-m", "asympt", "sweep", "wavy-ratchet"]
        command += ["--vary", "eps=0.01:0.5:40", "--tol", "1e-4"]
        command += ["--out", tmp_path / "long.nc", *words]
        started.append(process := subprocess.Popen(command, text=True, **options))
        deadline = time.monotonic() + 120
        while not journal.exists() or journal.read_bytes().count(b"\n") <= 3:
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.02)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()
