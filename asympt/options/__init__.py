"""Checks on the options that several functions share."""

from concurrent.futures import Executor
from numbers import Integral
from typing import Any

from ..errors import InputError
from ..limits import MAX_WORKERS


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """The value, if it is an integer from `least` to `most`."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_whole and least <= int(value) <= most):
        raise InputError(
            f"{name} must be a whole number from {least} to {most}, not {value!r}"
        )
    return int(value)


def checked_workers(workers: Any, executor: Executor | None) -> int | None:
    """The number of local workers, if one is given. It excludes an executor."""
    count = None
    if workers is not None:
        count = whole_number("workers", workers, 1, MAX_WORKERS)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError("executor must be a concurrent.futures executor")
    if executor is not None and count is not None:
        raise InputError("give either workers or executor, not both")
    return count
