"""A line on standard error that says how a long solve is going."""

import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from types import TracebackType

from tqdm import tqdm

#: Seconds before anything is shown.
PATIENCE = 2.0


class Progress:
    """Shows the level at work, its size and the estimate so far, while it is entered.

    On a terminal or in a notebook that is one line, which is cleared at the end. In a
    log it is a line for each level. `wanted` = False shows nothing.
    """

    def __init__(self, wanted: bool | None) -> None:
        self._stream = None if wanted is False else sys.stderr
        self._level, self._size, self._estimate = 0, "", ""
        self._due = False
        self._line: tqdm | None = None
        # One level may take long, so the first line cannot wait for the next event.
        self._timer = threading.Timer(PATIENCE, self._become_due)
        self._lock = threading.Lock()

    def __enter__(self) -> "Progress":
        if self._stream is not None:
            self._timer.daemon = True
            self._timer.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self._timer.cancel()
        with self._lock:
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

    def _become_due(self) -> None:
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
