"""How functions are compiled by Numba, kept on disk, and interrupted meanwhile.

Compiled code allocates nothing, so it does without the cost of counting references.
"""

import hashlib
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import overload, register_jitable

from ..formulas import functions

_OPTIONS: Any = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile at the first call from Python, free of the GIL, and keep it on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(Exception):  # without a place for the cache, each process compiles
        dispatcher._cache = _DiskCache(function)
    return dispatcher


def jitted(function: Callable[..., Any]) -> Any:
    """Compile with each entry point that calls it. From Python it runs as Python."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile into each caller, which spares an inner loop the passing of arrays."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def merged(function: Callable[..., Any]) -> Any:
    """Compile only as part of the caller.

    Numba makes machine code for each function together with all that it calls. This
    spares that for a function that does little but call large ones.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def optional(function: Callable[..., None]) -> Any:
    """As `jitted`, but nothing is compiled for a call whose first argument is None."""

    @overload(function, jit_options=_OPTIONS, strict=False)
    def implementation(part: Any, *_: Any) -> Callable[..., None]:
        return _nothing if isinstance(part, numba.types.NoneType) else function

    return function


def _nothing(*_: Any) -> None:
    pass


def known_signatures(entry: Any) -> list[Any]:
    """The types of the arguments for which an entry point is compiled, or on disk."""
    on_disk = entry._cache.signatures() if isinstance(entry._cache, _DiskCache) else []
    return [*entry.signatures, *on_disk]


class _DiskCache(FunctionCache):
    """Numba's cache, but never stale and never fatal.

    Numba watches only the file that defines a function, though the machine code holds
    all that the function calls. So the files here are named after all the sources.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = f"{function.__module__}.{function.__name__}-"
        self._current = self._stem + _digest_of_sources()
        name = f"{self._current}-{self._impl.filename_base}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._current)

    def signatures(self) -> list[Any]:
        """Those that are on disk. A key starts with its signature."""
        try:
            return [key[0] for key in self._cache_file._load_index()]
        except Exception:  # a damaged index counts as an empty one
            return []

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file can raise anything while it is unpickled
            self._remove(keep_current=False)
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        self._remove(keep_current=True)
        with suppress(Exception):  # the disk may be full or read-only
            super().save_overload(sig, data)

    def _remove(self, *, keep_current: bool) -> None:
        with suppress(OSError):
            for path in Path(self.cache_path).glob(f"{self._stem}*.nb[ic]"):
                if not (keep_current and path.name.startswith(self._current)):
                    path.unlink()


@cache
def _digest_of_sources() -> str:
    """Of this package, and of the table of functions that it compiles in."""
    paths = [*sorted(Path(__file__).parent.rglob("*.py")), Path(functions.__file__)]
    return hashlib.sha256(b"".join(map(Path.read_bytes, paths))).hexdigest()[:16]


@contextmanager
def interruptible_compilation() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the compiler's next pass, or its end.

    Raised at once, an error may land in one of LLVM's callbacks or in a destructor,
    where Python prints a traceback and carries on.
    """
    main = threading.main_thread()
    if threading.current_thread() is not main:
        yield
        return
    handlers = {
        number: handler
        for number in (signal.SIGINT, signal.SIGTERM)
        if callable(handler := signal.getsignal(number))
    }
    held: dict[Any, FrameType | None] = {}

    def deliver() -> None:
        while held and threading.current_thread() is main:
            number, frame = held.popitem()
            handlers[number](number, frame)

    class BetweenPasses(event.Listener):
        def on_start(self, _: Any) -> None:
            deliver()

        def on_end(self, _: Any) -> None:
            pass

    try:
        for number in handlers:
            signal.signal(number, held.__setitem__)
        with event.install_listener("numba:run_pass", BetweenPasses()):
            yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        deliver()
