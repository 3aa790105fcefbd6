import compileall

import matplotlib
import pytest
from hypothesis import settings

import asympt

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Many tests start a process, which would compile the source anew each time where
    PYTHONDONTWRITEBYTECODE is set."""
    if not hasattr(config, "workerinput"):
        for package in ("asympt", "spectral"):
            compileall.compile_dir(config.rootpath / package, quiet=2)


@pytest.fixture
def one_worker(monkeypatch):
    """Sweeps stay in their own process by default, which spares starting others."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture(scope="session")
def ratchet():
    return asympt.Case.load("ratchet")


@pytest.fixture(scope="session")
def ratchet_solution(ratchet):
    return asympt.solve(ratchet)


@pytest.fixture(scope="session")
def agree():
    """Assert that two results differ by no more than their error estimates."""

    def check(first, second):
        assert (
            abs(first.drift - second.drift).max()
            <= first.drift_error + second.drift_error
        )
        assert (
            abs(first.dispersion - second.dispersion).max()
            <= first.dispersion_error + second.dispersion_error
        )

    return check
