"""Runs several searches at once.

Each search stays in this process, in a thread that mostly waits, and hands one design
at a time to the workers. So the best design so far is always here, whatever becomes of
them, and a search does not depend on how many there are.
"""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    FIRST_EXCEPTION,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager

import loky

from spectral.spaces.space import Array

from ..options.cluster import WorkerKilled, supervised
from ..sweeps.workers import ATTEMPTS, Submit, submitter
from .problem import Failure, Problem, Trial
from .search import Search


class Pool:
    """Solves designs on workers, for up to `width` searches at a time."""

    def __init__(self, problem: Problem, submit: Submit, width: int) -> None:
        self._problem, self._submit, self._width = problem, submit, width
        #: Done once the pool takes no more work. A future, so that it can be waited on.
        self._closed: Future[None] = Future()
        self._submitting, self._retrying = threading.Lock(), threading.Lock()

    def solve(self, point: Array, tol: float) -> Trial | Failure:
        """One design. If a worker dies it is tried again, apart from other retries."""
        if outcome := self._unless_killed(point, tol):
            return outcome
        with self._retrying:
            for _ in range(ATTEMPTS - 1):
                if outcome := self._unless_killed(point, tol):
                    return outcome
        return Failure(point, str(WorkerKilled()))

    def _unless_killed(self, point: Array, tol: float) -> Trial | Failure | None:
        try:
            with self._submitting:
                if self._closed.done():
                    raise CancelledError
                task = self._submit(self._problem.attempt, point, tol)
            wait([task, self._closed], return_when=FIRST_COMPLETED)
            if not task.done():
                raise CancelledError
            return task.result()
        except BrokenExecutor:
            return None
        except WorkerKilled as error:  # Dask has tried again by itself
            return Failure(point, str(error))

    def run(self, searches: Sequence[Search]) -> None:
        """Run the searches to their ends. An error in one, or Ctrl-C, stops all."""
        if self._width == 1:
            for search in searches:
                search.run(self.solve)
            return
        with ThreadPoolExecutor(self._width) as threads:
            try:
                runs = [threads.submit(search.run, self.solve) for search in searches]
                for run in wait(runs, return_when=FIRST_EXCEPTION).done:
                    run.result()
            except BaseException:
                with self._submitting:
                    self._closed.set_result(None)
                threads.shutdown(cancel_futures=True)
                raise


@contextmanager
def pool_for(
    problem: Problem, starts: int, executor: Executor | None, workers: int | None
) -> Iterator[Pool]:
    """The user's executor or local processes. A lone search needs no process."""
    processes = min(starts, workers or loky.cpu_count())
    with (
        supervised(executor) as executor,
        submitter(executor, processes) as (submit, backlog),
    ):
        yield Pool(problem, submit, min(starts, backlog))
