"""Timing and peak memory."""

import gc
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple


def timed(job: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least time of some repeats, and the result. asympt keeps no solutions."""
    times = []
    for _ in range(repeats):
        gc.collect()
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


class Cost(NamedTuple):
    """Seconds, the process's peak memory in MB, and its rise during the job."""

    seconds: float
    peak: float
    rise: float


def megabytes(key: str, status: Path = Path("/proc/self/status")) -> float:
    """An entry of what Linux says about a process."""
    (line,) = (one for one in status.read_text().splitlines() if one.startswith(key))
    return int(line.split()[1]) * 1024 / 1e6


def _cost(warm_up: Callable[[], Any], job: Callable[[], Any]) -> Cost:
    warm_up()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = megabytes("VmRSS")
    seconds, _ = timed(job)
    return Cost(seconds, megabytes("VmHWM"), megabytes("VmHWM") - before)


def cost_alone(warm_up: Callable[[], Any], job: Callable[[], Any]) -> Cost:
    """Run a job in its own process, after one that imports and compiles. Linux only."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_cost, warm_up, job).result()
