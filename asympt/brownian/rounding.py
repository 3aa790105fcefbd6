"""Printing a value with its standard error."""

import numpy as np


def with_error(value: float, error: float) -> str:
    """The value down to the second digit of its error."""
    if error == 0:
        return f"{value:z.12g}"
    decimals = 1 - int(np.floor(np.log10(error)))
    if 0 <= decimals <= 7:
        return f"{value:z.{decimals}f} ± {error:.{decimals}f}"
    return f"{round(float(value), decimals):z.12g} ± {error:.2g}"
