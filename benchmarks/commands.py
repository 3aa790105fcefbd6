"""Whole commands on all cores, imports included: time over the single LBVP's."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from asympt import Case

from .fast_swimmers import PERSISTENT, RODS_IN_FLOW, SPHERE
from .measure import megabytes
from .ratios import Row


class Command(NamedTuple):
    """What follows `asympt`, with a case in place of CASE, and the target."""

    name: str
    case: Case
    words: str
    target: float


class Usage(NamedTuple):
    """A process's time in seconds, and its own peak memory in MB."""

    seconds: float
    peak: float


#: The system's own figure for a child's peak memory would include its parent's.
_RUN_AND_KEEP_STATUS = """
import pathlib, sys
from asympt.cli import main
status = main()
pathlib.Path("status").write_text(pathlib.Path("/proc/self/status").read_text())
sys.exit(status)
"""
_E_COLI, _IN_FLOW = Case.load("e-coli"), Case.load("coli-in-flow")
_TO_1E_3 = "solve CASE --tol 1e-3"
COMMANDS = [
    Command("`coli-in-flow`, to 1e-3", _IN_FLOW, _TO_1E_3, 0.75),
    Command("`e-coli`, to 1e-3", _E_COLI, _TO_1E_3, 0.08),
    Command("`janus`, to 1e-3", Case.load("janus"), _TO_1E_3, 0.08),
    Command("sphere, Pe = 1,000, to 1e-3", SPHERE, _TO_1E_3, 0.12),
    Command("rods in flow among discs, to 1e-3", RODS_IN_FLOW, _TO_1E_3, 0.12),
    Command("runs of 300 periods, to 1e-4", PERSISTENT, "solve CASE --tol 1e-4", 0.12),
    Command("`e-coli`, to 1e-6", _E_COLI, "solve CASE", 0.3),
    Command(
        "`spread` of `coli-in-flow`, eight times from 0.1 to 30 s, to 1e-2",
        _IN_FLOW,
        "spread CASE --times 0.1:30:8:log --tol 1e-2",
        3,
    ),
    Command(
        "`compare ratchet`, with nothing cached",
        Case.load("ratchet"),
        "compare CASE",
        1,
    ),
]


def _usage(case: Case, words: str) -> Usage:
    """In an empty folder, which is also Numba's cache. Linux only."""
    with TemporaryDirectory() as folder:
        Path(folder, "CASE").write_text(case.to_toml())
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        environment.pop("OMP_NUM_THREADS", None)
        command = [sys.executable, "-c", _RUN_AND_KEEP_STATUS, *words.split()]
        start = time.perf_counter()
        subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, check=True
        )
        seconds = time.perf_counter() - start
        return Usage(seconds, megabytes("VmHWM", Path(folder, "status")))


def rows(lbvp_seconds: float) -> Iterator[Row]:
    """Each command runs once."""
    peaks = {}
    for command in COMMANDS:
        seconds, peaks[command.name] = _usage(command.case, command.words)
        detail = f"{seconds:.3g} s / {lbvp_seconds:.3g} s; {peaks[command.name]:.0f} MB"
        work = f"{command.name} / single LBVP"
        yield Row(work, detail, seconds / lbvp_seconds, command.target)
    worst = max(peaks, key=peaks.__getitem__)
    yield Row("peak memory in GB, worst of those", worst, peaks[worst] / 1e3, 1.5)

    # γ² = Pe keeps the run length at one period.
    cases = (Case.load("sawtooth").set(Pe=Pe, gamma=Pe**0.5) for Pe in (1e3, 1e4))
    slow, fast = (_usage(case, _TO_1E_3) for case in cases)
    work = "`sawtooth` at Pe = 10,000 / 1,000"
    detail = f"{fast.seconds:.3g} s / {slow.seconds:.3g} s"
    yield Row(f"{work}: time", detail, fast.seconds / slow.seconds, 4)
    detail = f"{fast.peak:.0f} MB / {slow.peak:.0f} MB"
    yield Row(f"{work}: peak memory", detail, fast.peak / slow.peak, 4)
