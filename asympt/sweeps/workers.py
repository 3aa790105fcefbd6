"""Hands tasks to an executor, and survives workers that die."""

import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from functools import partial

import loky

from .grid import Grid
from .points import Point, solve_points

Submit = Callable[..., Future]

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
_CLUSTER_BACKLOG = 2000
_ATTEMPTS = 3


def _follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _at_once(function: Callable, *arguments: object) -> Future:
    future: Future = Future()
    try:
        future.set_result(function(*arguments))
    except Exception as error:
        future.set_exception(error)
    return future


@contextmanager
def _submitter(executor: Executor | None, workers: int) -> Iterator[tuple[Submit, int]]:
    """A function that submits a task, and how many tasks to keep under way."""
    if executor is not None:
        yield executor.submit, _CLUSTER_BACKLOG
    elif workers == 1:
        yield _at_once, 1
    else:
        # Unlike multiprocessing, loky neither forks a process that has started MPI nor runs the user's
        # script again, and it replaces a pool whose worker was killed.
        pool = partial(
            loky.get_reusable_executor,
            workers,
            env=_ONE_THREAD,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
        )
        try:
            yield (lambda *task: pool().submit(*task)), workers
        except BaseException:
            pool().shutdown(wait=False, kill_workers=True)
            raise


def run_points(
    grid: Grid, points: list[int], executor: Executor | None, workers: int | None
) -> Generator[dict[int, Point], None, None]:
    """Yield the outcomes of the given points, a task at a time, as they finish."""
    waiting = deque(grid.tasks(points))
    running: dict[Future, list[int]] = {}
    crashes: Counter[int] = Counter()
    workers = 1 if len(waiting) <= 1 else workers or loky.cpu_count()
    with _submitter(executor, workers) as (submit, backlog):
        try:
            while waiting or running:
                # A task that was under way in a crash runs alone, so that only the culprit fails.
                while (
                    waiting
                    and len(running) < backlog
                    and not any(crashes[t[0]] for t in running.values())
                ):
                    if running and crashes[waiting[0][0]]:
                        break
                    task = waiting.popleft()
                    values = {point: grid.values(point) for point in task}
                    running[
                        submit(solve_points, grid.case, values, grid.tol, grid.engine)
                    ] = task
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    task, error = running.pop(future), future.exception()
                    if error is None and future.result():
                        yield future.result()
                    elif error is None or len(task) > 1:
                        waiting.extend([point] for point in task)
                    elif (
                        isinstance(error, BrokenExecutor)
                        and crashes[task[0]] + 1 < _ATTEMPTS
                    ):
                        crashes[task[0]] += 1
                        waiting.append(task)
                    else:
                        yield {task[0]: Point.failure(error)}
        finally:
            for future in running:
                future.cancel()
