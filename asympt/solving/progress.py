"""A line on standard error that says how a long solve is going."""

import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TextIO

from tqdm import tqdm

#: Seconds before anything is shown.
PATIENCE = 2.0


class Progress:
    """Shows the level at work, its size and the estimate so far, once it is due.

    On a terminal or in a notebook that is one line, which is cleared at the end. In a
    log it is a line for each level.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self._level, self._size, self._estimate = 0, "", ""
        self._due = False
        self._line: tqdm | None = None
        self._lock = threading.Lock()

    def close(self) -> None:
        """Clear the line, and show no more."""
        with self._lock, suppress(OSError, ValueError):
            self._stream = None
            if self._line is not None:
                self._line.close()

    def begin_level(self, resolution: Mapping[str, int], unknowns: int) -> None:
        """Say that work starts on another level."""
        sizes = ", ".join(f"{name} {size}" for name, size in resolution.items())
        self._level, self._size = self._level + 1, f"{unknowns:,} unknowns ({sizes})"
        self._show()

    def estimate(self, text: str) -> None:
        """Keep the present estimate, to be shown with the next level."""
        self._estimate = text

    def become_due(self) -> None:
        """Start showing."""
        self._due = True
        self._show()

    def _show(self) -> None:
        text = f"level {self._level}, {self._size}" if self._level else "setting up"
        text = f"asympt: {text}" + (
            f"; so far {self._estimate}" if self._estimate else ""
        )
        # A stream that is closed or full is no reason to lose the solve.
        with self._lock, suppress(OSError, ValueError):
            if self._stream is None or not self._due:
                return
            if not (
                self._stream.isatty() or "ipykernel" in type(self._stream).__module__
            ):
                print(text, file=self._stream, flush=True)
            elif self._line is None:
                self._line = tqdm(
                    desc=text, bar_format="{desc}", file=self._stream, leave=False
                )
            else:
                self._line.set_description_str(text)


_SILENT = Progress(None)
_CURRENT: ContextVar[Progress] = ContextVar("progress", default=_SILENT)


def current_progress() -> Progress:
    """Where the solve at work reports."""
    return _CURRENT.get()


@contextmanager
def showing_progress(wanted: bool | None) -> Iterator[None]:
    """Show the progress of what is solved inside, unless `wanted` is False."""
    if current_progress() is not _SILENT:  # a solve within a solve shares its line
        yield
        return
    progress = Progress(None if wanted is False else sys.stderr)
    # One level may take long, so the first line cannot wait for the next event.
    timer = threading.Timer(PATIENCE, progress.become_due)
    timer.daemon = True
    token = _CURRENT.set(progress)
    try:
        timer.start()
        yield
    finally:
        timer.cancel()
        progress.close()
        _CURRENT.reset(token)
