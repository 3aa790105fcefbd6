"""A call leaves the process as it found it, also beside other threads."""

import logging
import os
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import asympt
from asympt.io.damage import damage_reported
from asympt.process_state import one_blas_thread, warnings_ignored

FREE = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))


def state():
    errors = os.fstat(2)
    return {
        "filters": list(warnings.filters),
        "standard error": (errors.st_dev, errors.st_ino),
        "threads": {one["filepath"]: one["num_threads"] for one in threadpool_info()},
        "log": logging.getLogger("ezdxf").level,
        "signals": [signal.getsignal(one) for one in (signal.SIGINT, signal.SIGTERM)],
    }


@contextmanager
def in_another_thread(change):
    """Hold a change in another thread. Yields a function that makes that one leave."""
    entered, may_leave = threading.Event(), threading.Event()

    def hold():
        with change():
            entered.set()
            may_leave.wait(60)

    def leave():
        may_leave.set()
        thread.join()

    thread = threading.Thread(target=hold)
    thread.start()
    try:
        assert entered.wait(60)
        yield leave
    finally:
        leave()


@pytest.fixture(autouse=True)
def two_blas_threads():
    """Set by a thread that ends, or threadpoolctl would ignore all but this one."""

    def in_a_thread(function):
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(function).result()

    limit = in_a_thread(partial(threadpool_limits, limits=2, user_api="blas"))
    yield
    in_a_thread(limit.restore_original_limits)


@pytest.mark.parametrize(
    "change",
    [
        one_blas_thread,
        warnings_ignored,
        damage_reported,
    ],
)
def test_a_change_lasts_until_the_last_thread_leaves(change, capfd):
    before = state()
    with in_another_thread(change) as leave, change():
        leave()  # the first in is the first out
        meanwhile = state()
    assert meanwhile != before
    assert state() == before


def test_only_the_thread_that_asks_has_its_warnings_ignored():
    quiet = partial(warnings_ignored, asympt.ConvergenceWarning)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with in_another_thread(quiet):
            warnings.warn("beside it", asympt.ConvergenceWarning, stacklevel=1)
        with quiet():
            warnings.warn("ignored", asympt.ConvergenceWarning, stacklevel=1)
            warnings.warn("of another kind", stacklevel=1)
    assert [str(one.message) for one in caught] == ["beside it", "of another kind"]


@pytest.mark.parametrize(
    "call",
    [
        lambda case: asympt.gradient(case, "gamma", progress=False),
        lambda case: asympt.sweep(case, {"gamma": [1, 2]}, workers=1, progress=False),
    ],
    ids=["gradient", "sweep"],
)
def test_calls_in_threads_leave_no_trace(call):
    call(FREE)  # libraries add filters of their own as they are imported
    before = state()
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(call, [FREE.set(Pe=Pe) for Pe in range(3, 7)]))
    assert state() == before
