"""The threads among which one solve shares its work."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: More threads than this only wait for the memory.
_MOST_THREADS = 8

_is_alone: ContextVar[bool] = ContextVar("is_alone", default=False)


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


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """By the process's number, since threads do not survive a fork."""
    return ThreadPoolExecutor(_MOST_THREADS - 1, thread_name_prefix="spectral")


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item. The caller and its helpers each take the next that is left.

    It gains only where the work is in compiled code that lets go of Python's lock.
    """
    count = min(thread_count(), len(items))
    if count <= 1:
        return [work(item) for item in items]
    results: dict[int, Result] = {}
    waiting = list(range(len(items)))[::-1]

    def take_turns() -> None:
        with on_one_thread():
            try:
                while (index := _next(waiting)) is not None:
                    results[index] = work(items[index])
            finally:
                waiting.clear()  # after an error or Ctrl-C, the others stop too

    pool = _helpers(os.getpid())
    helpers = [pool.submit(copy_context().run, take_turns) for _ in range(count - 1)]
    take_turns()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[index] for index in range(len(items))]


def _next(waiting: list[int]) -> int | None:
    try:
        return waiting.pop()
    except IndexError:
        return None
