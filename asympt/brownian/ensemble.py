"""Sharing out the particles in batches, each a task of its own, and adding them up."""

import os
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import accumulate
from threading import Event

import numpy as np
from tqdm import tqdm

from .arrays import Array, Indices
from .compiled import step as compiled
from .jit import interruptible_compilation
from .noise import Streams, new_streams
from .plan import Plan
from .reference import step as reference
from .scheme import Method, Scheme, schemes_of
from .state import HEADING, ROUND, STATE_ROWS, TRAVEL
from .sums import Recorder, Sums
from .system import System

STEPPERS = {"compiled": compiled.advance, "numpy": reference.advance}
#: The particles are pooled in at most this many groups, whose scatter gives the errors.
_GROUPS = 512
#: At most this many batches wait in an executor.
_QUEUE = 1024
#: A batch reports its progress, and can be stopped, after about this much work.
_BURST = {"compiled": 3e5, "numpy": 1.5e4}


@dataclass(frozen=True, eq=False)
class Job:
    """What every batch of one run has in common."""

    system: System
    plan: Plan
    #: The schemes of each of the plan's stretches, or else of the whole run.
    timetable: tuple[tuple[Scheme, ...], ...]
    stepper: str

    @classmethod
    def of(cls, system: System, plan: Plan, method: Method, stepper: str) -> "Job":
        """Work out the schemes."""
        timetable = [schemes_of(system, method, one.dt, one) for one in plan.stretches]
        timetable = timetable or [schemes_of(system, method, plan.dt)]
        return cls(system, plan, tuple(timetable), stepper)

    @property
    def schemes(self) -> tuple[Scheme, ...]:
        """Those with which the run starts."""
        return self.timetable[0]

    def legs(self, start: int, rounds: int, longest: int) -> Iterator["_Leg"]:
        """Cut these rounds of the run at every switch, and where they are too long."""
        end = start + rounds
        lengths = [stretch.rounds for stretch in self.plan.stretches] or [end + 1]
        firsts = [0, *accumulate(lengths)]
        while start < end:
            within_period = start % firsts[-1]
            number = bisect_right(firsts, within_period) - 1
            first = within_period - firsts[number]
            length = min(longest, end - start, lengths[number] - first)
            yield _Leg(self.timetable[number], first, length)
            start += length


@dataclass(frozen=True)
class _Leg:
    """Consecutive rounds, counted from the origin of their schemes."""

    schemes: tuple[Scheme, ...]
    first: int
    rounds: int


@dataclass(frozen=True, eq=False)
class Batch:
    """Some particles, and all that is needed to follow them from release to the end."""

    job: Job
    start: Array
    streams: Streams
    group: Indices


class _Stopped(Exception):
    """The caller has stopped waiting for this batch."""


def follow(batch: Batch, report: Callable[[int], None] | None = None) -> Sums:
    """Run one batch. `report` is told every so often how many more steps are done."""
    job, plan, count = batch.job, batch.job.plan, len(batch.streams)
    states = np.zeros((len(job.schemes), STATE_ROWS, count))
    states[:, :TRAVEL] = batch.start
    streams, stepper = batch.streams.copy(), STEPPERS[job.stepper]
    burst = max(1, int(_BURST[job.stepper] / (count * plan.step_cost)))

    def advance(start: int, rounds: int) -> None:
        for leg in job.legs(start, rounds, burst):
            stepper(job.system, leg.schemes, states, streams, leg.first, leg.rounds)
            if report:
                report(ROUND * leg.rounds * count)

    recorder = Recorder(batch.group - batch.group[0], plan, job.schemes)
    advance(0, plan.burn_in_rounds)
    for index in range(plan.intervals):
        states[:, TRAVEL:] = 0
        heading = states[:, HEADING : HEADING + 3].copy()
        done = plan.burn_in_rounds + index * plan.interval_rounds
        advance(done, plan.interval_rounds)
        recorder.record(index, states, heading)
    return recorder.sums


def gather(
    job: Job,
    rng: np.random.Generator,
    workers: int | None,
    executor: Executor | None,
    progress: bool | None,
) -> Sums:
    """Run every batch, and add up their sums in a fixed order."""
    plan = job.plan
    total = Sums.zeros(min(_GROUPS, plan.particles), plan.lags, job.schemes)
    stop = Event()
    pending: deque[tuple[Batch, Future[Sums]]] = deque()
    bar = tqdm(
        total=plan.steps,
        desc="simulating",
        unit="step",
        unit_scale=True,
        leave=False,
        disable=None if progress is None else not progress,
    )

    def report(steps: int) -> None:
        if stop.is_set():
            raise _Stopped
        with bar.get_lock():
            bar.update(steps)

    def collect() -> None:
        batch, future = pending[0]
        total.add(future.result(), first_group=batch.group[0])
        pending.popleft()
        if not threads:
            report(plan.steps // plan.particles * len(batch.group))

    def abandon() -> None:
        stop.set()
        for _, future in pending:
            future.cancel()

    with bar, ExitStack() as stack:
        queue = _QUEUE
        if executor is None:
            workers = workers or (_local_cores() if job.stepper == "compiled" else 1)
            executor, queue = ThreadPoolExecutor(workers), 8 * workers
            stack.callback(executor.shutdown, wait=False)
        stack.callback(abandon)
        threads = isinstance(executor, ThreadPoolExecutor)
        for batch in _batches(job, rng):
            if threads and not pending:
                _compile(batch)
            future = executor.submit(follow, batch, report if threads else None)
            pending.append((batch, future))
            if len(pending) >= queue:
                collect()
        while pending:
            collect()
    return total


def _compile(batch: Batch) -> None:
    """Take one round in this thread, where Ctrl-C can interrupt the compiler."""
    plan = replace(batch.job.plan, burn_in_rounds=0, interval_rounds=1, intervals=1)
    with interruptible_compilation():
        follow(replace(batch, job=replace(batch.job, plan=plan)))


def _batches(job: Job, rng: np.random.Generator) -> Iterator[Batch]:
    """Blocks that fit the processor's cache, or long ones to hide NumPy's overhead."""
    count = job.plan.particles
    start, streams = job.system.release(rng, count), new_streams(rng, count)
    group = np.arange(count) * min(_GROUPS, count) // count
    size = 8192 if job.stepper == "numpy" else int(np.clip(count // 256 * 16, 32, 256))
    for first in range(0, count, size):
        part = slice(first, first + size)
        yield Batch(job, start[:, part], streams[part], group[part])


def _local_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
