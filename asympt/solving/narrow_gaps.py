"""Where a mesh failed or grew too large, in the case's units, and the way out."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from spectral.spaces.space import Array, TooLarge, Unmeshable

from ..model.scaled import ScaledCase

#: A gap is blamed for a limit if it is below this share of the solids' spacing.
_NARROW = 0.01
_WAY_OUT = "widen it, or close it by letting the solids overlap"


@contextmanager
def naming_the_gap(case: ScaledCase) -> Iterator[None]:
    """Add the place to the message of a `TooLarge`, if one is to blame."""
    try:
        yield
    except Unmeshable as error:
        raise TooLarge(
            f"{error} near {_place(case, error.place)}: round the bend or, "
            f"if it is a gap, {_WAY_OUT}"
        ) from None
    except TooLarge as error:
        gap = case.narrowest_gap
        if gap is None or gap.width > _NARROW * _spacing(case):
            raise
        raise TooLarge(
            f"{error}; the gap of {gap.width * case.length:.3g} at "
            f"{_place(case, np.array(gap.place))} takes many triangles: {_WAY_OUT}"
        ) from None


def _spacing(case: ScaledCase) -> float:
    """About the distance between the centres of neighbouring obstacles."""
    area = abs(np.linalg.det(case.periodicity.matrix))
    if case.top is not None:
        area *= np.ptp(case.y_range())
    return float(np.sqrt(area / len(case.obstacles)))


def _place(case: ScaledCase, point: Array) -> str:
    # Rounding comes first, so that a point on a face stays on the near one.
    x, y = case.periodicity.wrapped(np.round(point, 9)).round(9) * case.length + 0.0
    return f"(x, y) = ({x:.4g}, {y:.4g})"
