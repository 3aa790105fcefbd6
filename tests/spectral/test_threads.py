"""The threads that share one solve."""

import os
import threading
import time
from concurrent.futures import CancelledError

import pytest

from spectral import threads
from spectral.threads import in_parallel, on_one_thread, stop_if_abandoned


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    # Helpers that an earlier call left behind may be busy for a moment more.
    threads._helpers.cache_clear()


@pytest.mark.parametrize(
    ("asked", "count"), [("1", 1), ("2,1", 2), ("64", 3), ("", 3), ("0", 3), ("all", 3)]
)
def test_omp_num_threads_limits_the_cores(three_cores, monkeypatch, asked, count):
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert threads.thread_count() == count
    with on_one_thread():
        assert threads.thread_count() == 1


def test_work_is_shared_and_may_be_nested(three_cores):
    all_busy = threading.Barrier(3, timeout=60)

    def work(item):
        all_busy.wait()
        return threading.get_ident(), in_parallel(abs, [-item, 1])

    workers, results = zip(*in_parallel(work, [3, 4, 5]), strict=True)
    assert workers[0] == threading.get_ident() and len(set(workers)) == 3
    assert results == ([3, 1], [4, 1], [5, 1])


def test_an_error_in_a_helper_reaches_the_caller(three_cores):
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda item: 1 / item, [1, 0, 2])


def test_helpers_stop_after_ctrl_c(three_cores):
    started, stopped = threading.Event(), threading.Event()

    def work(is_caller):
        if is_caller:
            assert started.wait(60)
            raise KeyboardInterrupt
        started.set()
        try:
            for _ in range(6000):
                time.sleep(0.01)
                stop_if_abandoned()
        except CancelledError:
            stopped.set()

    with pytest.raises(KeyboardInterrupt):
        in_parallel(work, [True, False])
    assert stopped.wait(60)
