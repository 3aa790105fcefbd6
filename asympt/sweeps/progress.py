"""How far a sweep has come: a bar on a terminal, and an occasional line in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from tqdm import tqdm

#: Seconds before a log's first line. The pause then doubles, up to the longest.
_FIRST_PAUSE, _LONGEST_PAUSE = 15.0, 600.0


@contextmanager
def counting(
    done: int, total: int, progress: bool | None
) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each number of newly finished points."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if progress is None and not on_terminal:
        with _Log(done, total) as log:
            yield log.count
    else:
        hidden = progress is not None and not progress
        bar = tqdm(total=total, initial=done, unit="point", leave=False, disable=hidden)
        with bar:
            yield bar.update


class _Log:
    """Writes from a thread, so that a line comes even while one point takes hours."""

    def __init__(self, done: int, total: int) -> None:
        self._done, self._total = done, total
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._write_lines, daemon=True)

    def __enter__(self) -> "_Log":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stopped.set()
        self._thread.join()

    def count(self, finished: int) -> None:
        self._done += finished

    def _write_lines(self) -> None:
        start, pause = time.monotonic(), _FIRST_PAUSE
        while sys.stderr is not None and not self._stopped.wait(pause):
            elapsed = tqdm.format_interval(time.monotonic() - start)
            line = f"sweep: {self._done} of {self._total} points after {elapsed}\n"
            with suppress(OSError):  # a log that is closed or full
                sys.stderr.write(line)
                sys.stderr.flush()
            pause = min(2 * pause, _LONGEST_PAUSE)
