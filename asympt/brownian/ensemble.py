"""Sharing out the particles in batches, each a task of its own, and adding them up."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from threading import Event
from typing import Protocol, Self, TypeVar

import numpy as np

from ..options.cluster import supervised
from ..progress import Count, Display, is_watched
from .arrays import Array, Indices
from .compiled import step as compiled
from .jit import interruptible_compilation
from .noise import Streams, new_streams
from .reference import step as reference
from .scheme import Scheme
from .state import LEVELS, ROUND, STATE_ROWS, TRAVEL
from .system import System

STEPPERS = {"compiled": compiled.advance, "numpy": reference.advance}
#: At most this many batches wait in an executor.
_QUEUE = 1024
#: A batch reports its progress, and can be stopped, after about this much work.
_BURST = {"compiled": 3e5, "numpy": 1.5e4}

#: Is told every so often how many more steps are done.
Report = Callable[[int], None]


@dataclass(frozen=True)
class Leg:
    """Consecutive rounds, counted from the origin of their schemes."""

    schemes: tuple[Scheme, ...]
    first: int
    rounds: int


@dataclass(frozen=True, eq=False)
class Batch:
    """Some particles as they are released, and the group in which each is pooled."""

    start: Array
    streams: Streams
    group: Indices


class _Budget(Protocol):
    """The size of a run."""

    @property
    def particles(self) -> int: ...
    @property
    def steps(self) -> int: ...
    @property
    def step_cost(self) -> float: ...


class _Addable(Protocol):
    """What is kept of the trajectories, for each group of particles."""

    def add(self, part: Self, first_group: int) -> None: ...


Kept = TypeVar("Kept", bound=_Addable, covariant=True)


class Run(Protocol[Kept]):
    """What is to be done with every particle. `LongRun` describes the members."""

    @property
    def system(self) -> System: ...
    @property
    def plan(self) -> _Budget: ...
    @property
    def stepper(self) -> str: ...
    @property
    def groups(self) -> int: ...
    @property
    def in_populations(self) -> bool: ...
    def release(self, rng: np.random.Generator) -> Array: ...
    def empty_sums(self) -> Kept: ...
    def shortest(self) -> Self: ...
    def follow(self, batch: Batch, report: Report | None) -> Kept: ...


class Walkers:
    """The particles of a batch on their way, with their `states` at every level."""

    def __init__(self, run: Run[Kept], batch: Batch, report: Report | None) -> None:
        count = len(batch.streams)
        self.states = np.zeros((LEVELS, STATE_ROWS, count))
        self.states[:, :TRAVEL] = batch.start
        self._streams, self._report = batch.streams.copy(), report
        self._system, self._stepper = run.system, STEPPERS[run.stepper]
        self._burst = max(1, int(_BURST[run.stepper] / (count * run.plan.step_cost)))

    def advance(self, legs: Iterable[Leg]) -> None:
        """Take these rounds, in bursts."""
        system, states, streams = self._system, self.states, self._streams
        for leg in legs:
            end = leg.first + leg.rounds
            for first in range(leg.first, end, self._burst):
                rounds = min(self._burst, end - first)
                self._stepper(system, leg.schemes, states, streams, first, rounds)
                if self._report:
                    self._report(ROUND * rounds * len(streams))


class _Stopped(Exception):
    """The caller has stopped waiting for this batch."""


@dataclass(frozen=True)
class Crew:
    """Who does the work: an executor, or else threads. See `simulate`."""

    stepper: str
    workers: int | None
    executor: Executor | None
    progress: bool | None


def gather(run: Run[Kept], rng: np.random.Generator, crew: Crew) -> Kept:
    """Follow every batch, and add up their sums in a fixed order."""
    with supervised(crew.executor) as executor:
        return _gather(run, rng, crew.workers, executor, crew.progress)


def _gather(
    run: Run[Kept],
    rng: np.random.Generator,
    workers: int | None,
    executor: Executor | None,
    progress: bool | None,
) -> Kept:
    plan, total = run.plan, run.empty_sums()
    stop = Event()
    pending: deque[tuple[Batch, Future[Kept]]] = deque()
    count = Count("simulating", plan.steps, "steps")
    if progress is None and not is_watched():
        progress = False

    def report(steps: int) -> None:
        if stop.is_set():
            raise _Stopped
        count.add(steps)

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

    with Display(count, progress), ExitStack() as stack:
        queue = _QUEUE
        if executor is None:
            workers = workers or (_local_cores() if run.stepper == "compiled" else 1)
            executor, queue = ThreadPoolExecutor(workers), 8 * workers
            stack.callback(executor.shutdown, wait=False)
        stack.callback(abandon)
        threads = isinstance(executor, ThreadPoolExecutor)
        for batch in _batches(run, rng):
            if threads and not pending:
                _compile(run, batch)
            future = executor.submit(run.follow, batch, report if threads else None)
            pending.append((batch, future))
            if len(pending) >= queue:
                collect()
        while pending:
            collect()
    return total


def _compile(run: Run[Kept], batch: Batch) -> None:
    """Take one round in this thread, where Ctrl-C can interrupt the compiler."""
    with interruptible_compilation():
        run.shortest().follow(batch, None)


def _batches(run: Run[Kept], rng: np.random.Generator) -> Iterator[Batch]:
    """Blocks that fit the processor's cache, or long ones to hide NumPy's overhead."""
    count = run.plan.particles
    start, streams = run.release(rng), new_streams(rng, count)
    group = np.arange(count) * run.groups // count
    size = 8192 if run.stepper == "numpy" else int(np.clip(count // 256 * 16, 32, 256))
    if run.in_populations:
        size = count // run.groups
    for first in range(0, count, size):
        part = slice(first, first + size)
        yield Batch(start[:, part], streams[part], group[part])


def _local_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
