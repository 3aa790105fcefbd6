"""Numbers and tables as text."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def rounded(value: float, error: float) -> str:
    """The value down to its error's first digit, or 0 if it is smaller than that."""
    if not (math.isfinite(value) and math.isfinite(error)) or error == 0 or value == 0:
        return f"{value:.12g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return f"{value:.{min(digits, 12)}g}" if digits > 0 else "0"


def entries(values: Any, errors: Any) -> str:
    """A number, a vector or a tensor, with each entry rounded to its own error."""
    return _nested(rounded, values, np.broadcast_to(errors, np.shape(values)))


def with_error(values: Any, errors: Any) -> str:
    """values ± errors."""
    digits = 1 if np.size(errors) == 1 else 0
    return f"{entries(values, errors)} ± {_nested(f'{{:.{digits}e}}'.format, errors)}"


def _nested(text: Callable[..., str], *arrays: Any) -> str:
    """The text of each entry in brackets, as for lists. A single entry has none."""
    if np.size(arrays[0]) == 1:
        return text(*(float(np.ravel(array)[0]) for array in arrays))
    inner = (_nested(text, *parts) for parts in zip(*arrays, strict=True))
    return f"[{', '.join(inner)}]"


def table(rows: Sequence[Sequence[str]]) -> str:
    """Rows in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def jsonable(value: Any) -> Any:
    """Plain lists and numbers, with None for what is not finite, as JSON requires."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_standard_error(value: float, error: float) -> str:
    """The value down to the second digit of its error."""
    if error == 0:
        return f"{value:z.12g}"
    decimals = 1 - int(np.floor(np.log10(error)))
    if 0 <= decimals <= 7:
        return f"{value:z.{decimals}f} ± {error:.{decimals}f}"
    return f"{round(float(value), decimals):z.12g} ± {error:.2g}"
