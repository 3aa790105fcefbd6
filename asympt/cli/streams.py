"""Standard output and error, guarded so that a command's work cannot depend on them."""

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import (
    ExitStack,
    contextmanager,
    redirect_stderr,
    redirect_stdout,
    suppress,
)
from typing import Any, TextIO, cast

_OUTPUT, _ERRORS = 1, 2  # the file descriptors


class ForgivingStream:
    """A text stream that records a failed write, and discards what comes after it."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # Python gives None for a closed one
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        """Write at once, with escapes for what the stream's encoding lacks."""
        encoding = self._stream.encoding or "utf-8"
        if self.failure is None:
            try:
                self._stream.write(
                    text.encode(encoding, "backslashreplace").decode(encoding)
                )
                self._stream.flush()
            except OSError as error:
                self.failure = error
                self._discard_buffer()
        return len(text)

    def flush(self) -> None:
        """Nothing waits, since `write` flushes."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _discard_buffer(self) -> None:
        """Or Python would try the write again as it exits, and change the status."""
        if (descriptor := _descriptor(self._stream)) is not None:
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, descriptor)
            os.close(nowhere)


@contextmanager
def guarded_streams() -> Iterator[ForgivingStream]:
    """Yield the only way to standard output, which is also `sys.stdout` meanwhile.

    Compiled libraries print straight to descriptor 1, and worker processes inherit
    it. So that descriptor leads to standard error until the block ends.
    """
    _occupy_closed_descriptors()
    with ExitStack() as stack:
        stream: TextIO | None = sys.stdout
        _flush(stream)
        true_output = os.dup(_OUTPUT)
        stack.callback(os.close, true_output)
        stack.callback(os.dup2, true_output, _OUTPUT)
        stack.callback(_flush, stream)
        os.dup2(_ERRORS, _OUTPUT)
        if stream and _descriptor(stream) == _OUTPUT:
            copy = os.fdopen(os.dup(true_output), "w", encoding=stream.encoding)
            stream = stack.enter_context(copy)

        output = ForgivingStream(stream)
        stack.enter_context(redirect_stdout(cast(TextIO, output)))
        stack.enter_context(redirect_stderr(cast(TextIO, ForgivingStream(sys.stderr))))
        yield output


def _occupy_closed_descriptors() -> None:
    """After `>&-` the next file to be opened would become standard output."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= _ERRORS:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def _descriptor(stream: TextIO) -> int | None:
    try:
        return stream.fileno()
    except (OSError, ValueError):  # a stream in memory
        return None


def _flush(stream: TextIO | None) -> None:
    """Empty Python's buffer and C's, before descriptor 1 changes its destination."""
    if stream:
        with suppress(OSError):
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
