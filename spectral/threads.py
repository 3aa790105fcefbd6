"""The threads among which one solve shares its work."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Event, Semaphore
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: More threads than this only wait for the memory.
_MOST_THREADS = 8

_is_alone: ContextVar[bool] = ContextVar("is_alone", default=False)
#: Is set once the caller of `in_parallel` no longer waits for the results.
_abandoned: ContextVar[Event | None] = ContextVar("abandoned", default=None)


def available_cores() -> int:
    """Those on which this process may run, or as many as OMP_NUM_THREADS allows."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores, int(asked)) if asked.isdecimal() and int(asked) else cores


def thread_count() -> int:
    """How many threads the caller may keep busy."""
    return 1 if _is_alone.get() else min(available_cores(), _MOST_THREADS)


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Start no threads from here, since others already keep the cores busy."""
    token = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(token)


class _Helpers:
    """Threads that take work only while they are idle, so that none of it queues."""

    def __init__(self, count: int) -> None:
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="spectral")
        self._idle = Semaphore(count)

    def offer(self, job: Callable[[], None]) -> Future | None:
        """Start a job in the caller's context, unless all are busy."""
        if not self._idle.acquire(blocking=False):
            return None
        future = self._pool.submit(copy_context().run, job)
        future.add_done_callback(lambda _: self._idle.release())
        return future


@cache
def _helpers(process: int, count: int) -> _Helpers:
    """By the process's number, since threads do not survive a fork."""
    return _Helpers(count)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item. The caller takes the first, and then each takes the next.

    It gains only where the work is in compiled code that lets go of Python's lock.
    Calls may be nested: one for which no helper is free does all of its work itself.
    """
    count = min(thread_count(), len(items))
    if count <= 1:
        return [work(item) for item in items]
    results: dict[int, Result] = {}
    waiting = list(range(1, len(items)))[::-1]

    def take_turns(index: int | None) -> None:
        try:
            while index is not None:
                results[index] = work(items[index])
                index = _next(waiting)
        finally:
            waiting.clear()  # after an error or Ctrl-C, the others stop too

    def help_out() -> None:
        _abandoned.set(abandoned)
        take_turns(_next(waiting))

    pool, abandoned = _helpers(os.getpid(), thread_count() - 1), Event()
    helpers = [pool.offer(help_out) for _ in range(count - 1)]
    try:
        take_turns(0)
        for helper in filter(None, helpers):
            if not helper.cancel():
                helper.result()
    finally:
        abandoned.set()
    return [results[index] for index in range(len(items))]


def stop_if_abandoned() -> None:
    """Long work calls this now and then, since Ctrl-C reaches only the main thread."""
    if (abandoned := _abandoned.get()) and abandoned.is_set():
        raise CancelledError


def _next(waiting: list[int]) -> int | None:
    try:
        return waiting.pop()
    except IndexError:
        return None
