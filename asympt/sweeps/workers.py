"""Hands tasks to an executor, and survives workers that die."""

import multiprocessing
import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from functools import partial

import loky

from spectral.threads import on_one_thread

from ..options.cluster import SchedulerLost, WrongWorker
from .grid import Grid
from .points import Point, solve_points

Submit = Callable[..., Future]

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
#: Tasks under way in a user's executor: enough to keep a large cluster busy.
_CLUSTER_BACKLOG = 2000
#: A point fails once this many workers have died while it was under way.
ATTEMPTS = 3


def _follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C and SIGTERM to the parent, and do not outlive it."""
    for number in (signal.SIGINT, signal.SIGTERM):  # both may go to the whole group
        signal.signal(number, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _at_once(function: Callable, *arguments: object) -> Future:
    """Like an executor's `submit`, but does the work here and now."""
    future: Future = Future()
    try:
        future.set_result(function(*arguments))
    except Exception as error:
        future.set_exception(error)
    return future


def _on_one_thread(function: Callable, *arguments: object) -> object:
    """In an executor, the other tasks keep the other cores busy."""
    with on_one_thread():
        return function(*arguments)


@contextmanager
def _cancelling(executor: Executor) -> Iterator[Submit]:
    """An executor's `submit`. Tasks that are unfinished at the end are cancelled."""
    unfinished: set[Future] = set()

    def submit(function: Callable, *arguments: object) -> Future:
        future = executor.submit(partial(_on_one_thread, function), *arguments)
        unfinished.add(future)
        future.add_done_callback(unfinished.discard)
        return future

    try:
        yield submit
    finally:
        for future in unfinished.copy():
            future.cancel()


class _LocalPool:
    """One pool of processes, whichever thread submits to it.

    Unlike multiprocessing, loky neither forks a process that has threads nor runs the
    user's script again. It keeps a pool for each thread, so ours is held here.
    """

    def __init__(self, workers: int) -> None:
        self._start = partial(
            loky.get_reusable_executor,
            workers,
            env=_ONE_THREAD,
            initializer=_follow_parent,
            initargs=(os.getpid(),),
        )
        self._pool = self._start()
        self._lock = threading.Lock()

    def submit(self, function: Callable, *arguments: object) -> Future:
        """Start a task, in a new pool if a worker of the last one was killed."""
        with self._lock:
            try:
                return self._pool.submit(function, *arguments)
            except BrokenExecutor:
                self._pool = self._start()
                return self._pool.submit(function, *arguments)

    def kill(self) -> None:
        """End the workers at once, and let loky tidy up before the program can exit."""
        self._pool.shutdown(kill_workers=True)
        # This thread releases the last semaphores, and loky does not wait for it. If
        # the exit cut it short, loky would print a warning of a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(timeout=0.5)


@contextmanager
def submitter(executor: Executor | None, workers: int) -> Iterator[tuple[Submit, int]]:
    """A function that submits a task, and how many tasks to keep under way.

    Tasks that are left over end with the context. Do not cancel them inside it: loky
    fails to kill a pool that holds a cancelled task.
    """
    if executor is not None:
        with _cancelling(executor) as submit:
            yield submit, _CLUSTER_BACKLOG
    # A daemon, such as a worker of multiprocessing.Pool, may not start processes.
    elif workers == 1 or multiprocessing.current_process().daemon:
        yield _at_once, 1
    else:
        pool = _LocalPool(workers)
        try:
            yield pool.submit, workers
        except BaseException:
            pool.kill()
            raise


def run_points(
    grid: Grid,
    points: list[int],
    executor: Executor | None,
    workers: int | None,
    retrying: bool = False,
) -> Generator[dict[int, Point], None, None]:
    """Yield the outcomes of the given points, a task at a time, as they finish.

    `retrying` says that some of them failed in an earlier run.
    """
    queue = _Queue(grid.tasks(points))
    # A lone task is not worth a pool, unless it may be one that kills its process.
    if len(queue.waiting) <= 1 and not retrying:
        workers = 1
    with submitter(executor, workers or loky.cpu_count()) as (submit, backlog):
        while queue.waiting or queue.running:
            while queue.may_start(backlog):
                task = queue.waiting.popleft()
                values = {point: grid.values(point) for point in task}
                job = (solve_points, grid.case, values, grid.tol, grid.engine)
                queue.running[submit(*job)] = task
            done = wait(queue.running, return_when=FIRST_COMPLETED).done
            # Results first, so that they are kept if an error stops the sweep.
            for future in sorted(done, key=lambda f: f.exception() is not None):
                if outcome := queue.settle(future):
                    yield outcome


class _Queue:
    """The tasks that wait and those under way. A task is a list of points."""

    def __init__(self, tasks: Iterable[list[int]]) -> None:
        self.waiting = deque(tasks)
        self.running: dict[Future, list[int]] = {}
        #: How often the pool broke while each point was under way.
        self._crashes: Counter[int] = Counter()

    def may_start(self, backlog: int) -> bool:
        """A task that was in a crash runs alone, so that only the culprit fails."""
        if not self.waiting or len(self.running) >= backlog:
            return False
        if not self.running or not self._crashes:
            return True
        together = [self.waiting[0], *self.running.values()]
        return not any(self._crashes[task[0]] for task in together)

    def settle(self, future: Future) -> dict[int, Point]:
        """The points of a task that has ended, or none if it is to be tried again."""
        task, error = self.running.pop(future), future.exception()
        if isinstance(error, SchedulerLost | WrongWorker):
            raise error
        if error is None and future.result():
            return future.result()
        if error is None or len(task) > 1:  # they could not be solved together
            self.waiting.extend([point] for point in task)
            return {}
        (point,) = task
        if isinstance(error, BrokenExecutor):
            self._crashes[point] += 1
            if self._crashes[point] < ATTEMPTS:
                self.waiting.append(task)
                return {}
        return {point: Point.failure(error)}
