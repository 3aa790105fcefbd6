"""Passing changes to what the whole process shares, safe to make from several threads.

Saving a setting and putting it back is not safe: the second thread saves what the first
has changed, and may be the last to put it back.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

Change = Callable[[], AbstractContextManager[Any]]


def shared(change: Change) -> Change:
    """The change, made by the first caller to enter and undone by the last to leave."""
    lock, undo = threading.Lock(), ExitStack()
    callers: set[object] = set()

    @contextmanager
    def joined() -> Iterator[None]:
        caller = object()
        try:
            with lock:
                if not callers:
                    undo.enter_context(change())
                callers.add(caller)
            yield
        finally:
            with lock:
                callers.discard(caller)
                if not callers:
                    undo.close()

    return joined


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep linear algebra on one thread."""
    # Some libraries have one limit for the process, and others one for each thread.
    with _process_wide_limit(), _blas().limit(limits=1):
        yield


@cache  # finding the libraries is slow
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@shared
@contextmanager
def _process_wide_limit() -> Iterator[None]:
    common = _blas().select(threading_layer="pthreads").lib_controllers
    with _briefly_in_control():
        limit = _blas().limit(limits={library.prefix: 1 for library in common})
    try:
        yield
    finally:
        with _briefly_in_control():
            limit.restore_original_limits()


def _briefly_in_control() -> AbstractContextManager[Any]:
    """A limit on no library, after which another thread may set the limits.

    Once a thread has set one, threadpoolctl 3.8 ignores all other threads until that
    one leaves a `with` block of a limit.
    """
    return _blas().select(user_api=[]).limit()


class _FromThisThread:
    """Stands in a warnings filter for the pattern, and matches one thread's texts."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, text: str) -> bool:
        return threading.get_ident() == self.thread


@contextmanager
def warnings_ignored(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore this thread's warnings of a category. Other threads still give theirs."""
    pattern = _FromThisThread()
    rule = ("ignore", pattern, category, None, 0)
    filters: Any = warnings.filters
    try:
        filters.insert(0, rule)
        yield
    finally:
        pattern.thread = None  # another thread may have copied the filters meanwhile
        with suppress(ValueError):  # or have reset them
            filters.remove(rule)
