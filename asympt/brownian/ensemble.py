"""Sharing the particles out in blocks, each an independent task, and gathering their sums."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from . import compiled, reference
from .estimates import Moments, add_products
from .noise import Streams, new_streams
from .outline import Array
from .plan import Plan
from .system import HEADING, KICK_SQUARES, LEVELS, ROUND, STATE_ROWS, TRAVEL, System

STEPPERS = {"compiled": compiled.advance, "numpy": reference.advance}
#: The particles are pooled in at most this many groups, whose scatter gives the standard errors.
_GROUPS = 512
#: At most this many blocks wait in an executor.
_QUEUE = 1024


@dataclass(frozen=True, eq=False)
class Block:
    """Some particles, and all that is needed to follow them from release to the end."""

    system: System
    plan: Plan
    stepper: str
    start: Array
    streams: Streams
    group: NDArray[np.int64]


class _Stopped(Exception):
    """The caller no longer waits for this block."""


def follow(block: Block, report: Callable[[int], None] | None = None) -> Moments:
    """Run one block. `report` is told every so often how many more particle steps are done."""
    system, plan, count = block.system, block.plan, len(block.streams)
    schemes, n = system.schemes(plan.dt), len(system.scaled.periods)
    states, streams = np.zeros((LEVELS, STATE_ROWS, count)), block.streams.copy()
    states[:, :TRAVEL] = block.start
    burst = max(
        1,
        int(
            3e5 / (count * plan.step_cost * (1 if block.stepper == "compiled" else 20))
        ),
    )

    def advance(start: int, rounds: int) -> None:
        for first in range(start, start + rounds, burst):
            length = min(burst, start + rounds - first)
            STEPPERS[block.stepper](system, schemes, states, streams, first, length)
            if report:
                report(ROUND * length * count)

    group = block.group - block.group[0]
    moments = Moments.zeros(group[-1] + 1, plan.lags, n)
    history = np.ones((2 * plan.lags + 1, LEVELS, count, 4 * n + 1))
    advance(0, plan.burn_in_rounds)
    for index in range(plan.intervals):
        states[:, TRAVEL:] = 0
        heading = states[:, HEADING : HEADING + n].copy()
        advance(
            plan.burn_in_rounds + index * plan.interval_rounds, plan.interval_rounds
        )
        sums = states[:, TRAVEL:].reshape(LEVELS, 6, 3, count)[:, :, :n]
        readings = np.hstack(
            [
                sums[:, :3].reshape(LEVELS, -1, count),
                states[:, HEADING : HEADING + n] - heading,
            ]
        )
        history[index % len(history), :, :, :-1] = readings.swapaxes(1, 2)
        add_products(history, index, group, moments.lagged)
        squares = states[:, KICK_SQUARES:].reshape(LEVELS, 3, 3, count)[:, :n, :n]
        np.add.at(moments.kick_squares, group, np.moveaxis(squares, -1, 0))
        if index + 1 == plan.intervals // 3:
            moments.early[:] = moments.lagged[:, :, 0, -1]
    return moments


def gather(
    system: System,
    plan: Plan,
    rng: np.random.Generator,
    stepper: str,
    workers: int | None,
    executor: Executor | None,
    progress: bool | None,
) -> Moments:
    """Run every block, and add up their sums in a fixed order."""
    total = Moments.zeros(
        min(_GROUPS, plan.particles), plan.lags, len(system.scaled.periods)
    )
    stop = Event()
    pending: deque[tuple[Block, Future[Moments]]] = deque()
    hidden = None if progress is None else not progress
    bar = tqdm(
        total=plan.steps,
        desc="simulating",
        unit="step",
        unit_scale=True,
        leave=False,
        disable=hidden,
    )

    def report(steps: int) -> None:
        if stop.is_set():
            raise _Stopped
        with bar.get_lock():
            bar.update(steps)

    def collect() -> None:
        block, future = pending[0]
        for whole, part in zip(total, future.result(), strict=True):
            whole[block.group[0] : block.group[-1] + 1] += part
        pending.popleft()
        if not threads:
            report(plan.steps // plan.particles * len(block.group))

    def abandon() -> None:
        stop.set()
        for _, future in pending:
            future.cancel()

    with bar, ExitStack() as stack:
        queue = _QUEUE
        if executor is None:
            workers = workers or (_local_cores() if stepper == "compiled" else 1)
            executor, queue = ThreadPoolExecutor(workers), 8 * workers
            stack.callback(executor.shutdown, wait=False)
        stack.callback(abandon)
        threads = isinstance(executor, ThreadPoolExecutor)
        for block in _blocks(system, plan, rng, stepper):
            if (
                threads and not pending
            ):  # compile in this thread, where Ctrl-C can interrupt it
                follow(
                    replace(
                        block,
                        plan=replace(
                            plan, burn_in_rounds=0, interval_rounds=1, intervals=1
                        ),
                    )
                )
            pending.append(
                (block, executor.submit(follow, block, report if threads else None))
            )
            if len(pending) >= queue:
                collect()
        while pending:
            collect()
    return total


def _blocks(
    system: System, plan: Plan, rng: np.random.Generator, stepper: str
) -> Iterator[Block]:
    """Blocks that fit the processor's cache, or long ones that hide NumPy's overhead."""
    count = plan.particles
    start, streams = system.release(rng, count), new_streams(rng, count)
    group = np.arange(count) * min(_GROUPS, count) // count
    size = 8192 if stepper == "numpy" else int(np.clip(count // 256 * 16, 32, 256))
    for first in range(0, count, size):
        part = slice(first, first + size)
        yield Block(system, plan, stepper, start[:, part], streams[part], group[part])


def _local_cores() -> int:
    return (
        len(os.sched_getaffinity(0))
        if hasattr(os, "sched_getaffinity")
        else os.cpu_count() or 1
    )
