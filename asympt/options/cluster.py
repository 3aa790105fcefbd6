"""A Dask executor that says what is wrong with its cluster.

Left to itself, Dask cancels every task when the scheduler goes, waits in silence when
there is no worker, and runs tasks on whatever version of asympt a worker has.
"""

import hashlib
import pickle
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..errors import InputError

#: Seconds between looks at the scheduler.
_POLL = 1.0


class SchedulerLost(ConnectionError):
    """The connection to the Dask scheduler ended while there was work to do."""


class WrongWorker(InputError):
    """A Dask worker has another version of asympt, or none."""


class WorkerKilled(ChildProcessError):
    """Every worker that tried a task died."""

    def __init__(self) -> None:
        super().__init__(
            "each worker that tried this was killed, most likely for lack of memory"
        )


@cache
def source_fingerprint() -> str:
    """A hash of the installed code. Unlike the version, it changes with each edit."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for package in ("asympt", "spectral"):
        for path in sorted((root / package).rglob("*.py")):
            name = path.relative_to(root).as_posix()
            if "/." not in name:  # editors keep hidden copies
                digest.update(name.encode())
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@contextmanager
def supervised(executor: Executor | None) -> Iterator[Executor | None]:
    """A supervisor in place of a Dask executor or client; any other as it is."""
    dask = sys.modules.get("distributed")  # without it, no executor can be Dask's
    if dask and isinstance(executor, dask.Client):
        executor = executor.get_executor(pure=False)
    if not dask or not isinstance(executor, dask.cfexecutor.ClientExecutor):
        yield executor
        return
    with _Supervisor(executor) as supervisor:
        yield supervisor


def _checking_runner() -> Callable[[str, bytes], dict]:
    """The function that a worker runs for each task, so that late ones are checked too.

    Being local, it travels as code and needs no asympt where it arrives. The task
    stays pickled until the worker's code is known to be ours.
    """

    def run(fingerprint: str, task: bytes) -> dict:
        from distributed import get_worker

        found = None
        with suppress(ImportError):
            # As a global name, it would need asympt for this function to be unpickled.
            from asympt.options.cluster import source_fingerprint

            found = source_fingerprint()
        if found == fingerprint:
            return {"result": pickle.loads(task)()}
        has = "another version of asympt" if find_spec("asympt") else "no asympt"
        return {"refusal": f"the Dask worker at {get_worker().address} has {has}"}

    return run


class _Supervisor(Executor):
    """Passes tasks to Dask. Its futures may raise the three errors of this module."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._client = executor._client  # Dask has no public way from one to the other
        self._address = getattr(self._client.scheduler, "address", "its address")
        self._run = _checking_runner()
        self._pending: set[Future] = set()
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, function: Callable, /, *arguments: Any, **options: Any) -> Future:
        import cloudpickle  # which comes with Dask

        task = cloudpickle.dumps(partial(function, *arguments, **options))
        try:
            remote = self._executor.submit(self._run, source_fingerprint(), task)
        except Exception:
            if self._connected():
                raise
            raise self._lost() from None
        future: Future = Future()
        self._pending.add(future)
        future.add_done_callback(partial(self._forget, remote))
        remote.add_done_callback(partial(self._relay, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop watching. The Dask executor is the caller's, and stays open."""
        self._stopped.set()

    def _connected(self) -> bool:
        return self._client.status == "running"

    def _lost(self) -> SchedulerLost:
        return SchedulerLost(f"lost the Dask scheduler at {self._address}")

    def _forget(self, remote: Future, future: Future) -> None:
        self._pending.discard(future)
        if future.cancelled() and self._connected():
            remote.cancel()

    def _relay(self, future: Future, remote: Future) -> None:
        """Give our future the outcome of Dask's, unless it is settled already."""
        from distributed import KilledWorker

        with suppress(InvalidStateError):
            if remote.cancelled():
                future.set_exception(self._lost())
            elif isinstance(remote.exception(), KilledWorker):
                future.set_exception(WorkerKilled())
            elif remote.exception():
                future.set_exception(remote.exception())
            elif refusal := remote.result().get("refusal"):
                advice = "install this very version there, and restart the worker"
                future.set_exception(WrongWorker(f"{refusal}: {advice}"))
            else:
                future.set_result(remote.result()["result"])

    def _watch(self) -> None:
        """Fail the tasks if the scheduler goes, and say so if they have no worker."""
        had_workers = True
        while not self._stopped.wait(_POLL):
            if not self._connected():
                for future in self._pending.copy():
                    with suppress(InvalidStateError):
                        future.set_exception(self._lost())
            elif self._pending:
                has_workers = self._has_workers()
                if had_workers and not has_workers:
                    warnings.warn(
                        f"the Dask scheduler at {self._address} has no workers: "
                        f"waiting for one to join (`dask worker {self._address}`)",
                        stacklevel=1,
                    )
                had_workers = has_workers

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads(callback_timeout=5 * _POLL))
        except Exception:  # a scheduler that is busy, or lost as the next look shows
            return True
