"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any], *, inline: str = "never") -> Any:
    """Compile on first use, free of the GIL, and keep the machine code on disk if there is a place for it.

    Kernels allocate nothing, so they can do without the cost of counting references.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "inline": inline,
        "_nrt": False,
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except (
        RuntimeError
    ):  # neither the package nor the user's cache directory is writable
        return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile into each caller, which spares an inner loop the passing of arrays."""
    return kernel(function, inline="always")
