"""What the table and the figure of a comparison both show: the components along x."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from spectral.spaces.space import Array

from ..errors import ConvergenceWarning
from ..results.series import Series

QUANTITIES = {"drift": "U", "dispersion": "D"}


def along_x(result: Any, quantity: str, suffix: str = "") -> Array:
    """U_x or D_xx of anything that has the attributes `drift` and `dispersion`."""
    values = np.asarray(getattr(result, quantity + suffix))
    return values[..., 0] if quantity == "drift" else values[..., 0, 0]


def orders_shown(series: Series) -> list[int]:
    """The first two orders that correct anything, and the last."""
    changes = (
        np.abs(along_x(series, q)) > getattr(series, f"{q}_error") for q in QUANTITIES
    )
    correcting = np.flatnonzero(np.logical_or(*changes)[1:]) + 1
    return sorted({*correcting[:2].tolist(), series.order})


def quietly(approximation: Callable[[Any], Any], values: Array, quantity: str) -> Array:
    """A series or an approximant along x, also where it fails: showing that is the point."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return along_x(approximation(values), quantity)
