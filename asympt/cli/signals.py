"""SIGTERM, with which a batch queue ends a job, taken for Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

#: `timeout` and queues signal both the process and its group. For this many seconds a
#: repeat is the same request, and must not cut short the saving of results.
_SAME_REQUEST = 10.0


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Raise KeyboardInterrupt at SIGTERM, unless the caller has another use for it."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    last_request = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last_request
        if time.monotonic() - last_request > _SAME_REQUEST:
            last_request = time.monotonic()
            raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGTERM, interrupt)
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
