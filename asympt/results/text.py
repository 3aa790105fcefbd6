"""Numbers and tables as text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np


def rounded(value: float, error: float) -> str:
    """The value down to the first digit of its error, or 0 if it is smaller than that."""
    if not (math.isfinite(value) and math.isfinite(error)) or error == 0 or value == 0:
        return f"{value:.12g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return f"{value:.{min(digits, 12)}g}" if digits > 0 else "0"


def entries(values: Any, error: float) -> str:
    """A number, a vector or a tensor, each entry rounded to the error."""
    if np.size(values) == 1:
        return rounded(float(np.ravel(values)[0]), error)
    return f"[{', '.join(entries(value, error) for value in values)}]"


def with_error(values: Any, error: float) -> str:
    """value ± error."""
    return f"{entries(values, error)} ± {error:.1e}"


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
