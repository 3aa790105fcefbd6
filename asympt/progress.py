"""How long work is going, on standard error.

On a terminal or in a notebook that is one line, which is cleared at the end. A log gets
a line now and then.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Self

from tqdm import tqdm

#: Seconds before anything is shown, unless the user asks for it.
PATIENCE = 2.0
#: Seconds between changes of the one line.
_REFRESH = 0.3
#: Seconds between the lines of a log. The pause doubles, up to the longest.
_FIRST_PAUSE, _LONGEST_PAUSE = 15.0, 600.0


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log."""
    with suppress(AttributeError, ValueError):  # it is missing or closed
        return sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
    return False


class Display:
    """Shows a status from a thread, so that a slow piece of work delays no line.

    If `wanted` is True it starts at once, and if it is False never. If the work
    `is_long`, a log gets even its first line only after a pause.
    """

    def __init__(
        self, status: Callable[[], str], wanted: bool | None, is_long: bool = False
    ) -> None:
        self._status, self._stream = status, None if wanted is False else sys.stderr
        self._is_due, self._is_one_line = bool(wanted), is_watched()
        self._delay = _FIRST_PAUSE if is_long and not self._is_one_line else PATIENCE
        self._line: tqdm | None = None
        self._lock, self._stopped = threading.Lock(), threading.Event()

    def __enter__(self) -> Self:
        self.show()
        if self._stream is not None:
            threading.Thread(target=self._keep_showing, daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stopped.set()
        with self._lock, suppress(OSError, ValueError):
            self._stream = None
            if self._line is not None:
                self._line.close()

    def show(self) -> None:
        """Show the status now, if the work has gone on for long enough."""
        # A stream that is closed or full is no reason to lose the work.
        with self._lock, suppress(OSError, ValueError):
            if self._stream is None or not self._is_due:
                return
            text = self._status()
            if not self._is_one_line:
                print(text, file=self._stream, flush=True)
            elif self._line is None:
                self._line = tqdm(
                    desc=text, bar_format="{desc}", file=self._stream, leave=False
                )
            else:
                self._line.set_description_str(text)

    def _keep_showing(self) -> None:
        pause, next_in_log = self._delay, max(_FIRST_PAUSE, 2 * self._delay)
        while not self._stopped.wait(pause):
            self._is_due = True
            self.show()
            pause = _REFRESH if self._is_one_line else next_in_log
            next_in_log = min(2 * next_in_log, _LONGEST_PAUSE)


class Count:
    """The status of work whose size is known. Any thread may add to it."""

    def __init__(self, label: str, total: int, unit: str, done: int = 0) -> None:
        self._label, self._total, self._unit = label, total, unit
        self._done = self._done_before = done
        self._start, self._lock = time.monotonic(), threading.Lock()

    def add(self, finished: int) -> None:
        """Count so many more as done."""
        with self._lock:
            self._done += finished

    def __call__(self) -> str:
        done, elapsed = self._done, time.monotonic() - self._start
        text = f"{self._label}: {done:,} of {self._total:,} {self._unit}"
        text += f" after {tqdm.format_interval(elapsed)}"
        if done == self._done_before:
            return text
        left = elapsed * max(0, self._total - done) / (done - self._done_before)
        return f"{text}, about {tqdm.format_interval(left)} left"


class Levels:
    """The status of a refinement: the level at work, its size and the estimate."""

    def __init__(self, wanted: bool | None) -> None:
        self._count, self._level, self._estimate = 0, "setting up", ""
        self.display = Display(self._status, wanted)

    def begin_level(self, resolution: Mapping[str, int], unknowns: int) -> None:
        """Say that work starts on another level."""
        sizes = ", ".join(f"{name} {size}" for name, size in resolution.items())
        self._count += 1
        self._level = f"level {self._count}, {unknowns:,} unknowns ({sizes})"
        self.display.show()

    def estimate(self, text: str) -> None:
        """Keep the present estimate, to be shown with the next level."""
        self._estimate = text and f"; so far {text}"

    def _status(self) -> str:
        return f"asympt: {self._level}{self._estimate}"


_SILENT = Levels(False)
_CURRENT: ContextVar[Levels] = ContextVar("progress", default=_SILENT)


def current_progress() -> Levels:
    """Where the solve at work reports."""
    return _CURRENT.get()


@contextmanager
def showing_progress(wanted: bool | None) -> Iterator[None]:
    """Show the levels of what is solved inside. A solve within one shares its line."""
    if current_progress() is not _SILENT:
        yield
        return
    levels = Levels(wanted)
    token = _CURRENT.set(levels)
    try:
        with levels.display:
            yield
    finally:
        _CURRENT.reset(token)
