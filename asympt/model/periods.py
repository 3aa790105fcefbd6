"""The periods of a cell as numbers, checked and scaled."""

import math
from collections.abc import Mapping

import numpy as np

from spectral.spaces.periodicity import Periodicity

from ..errors import InputError
from ..formulas.expressions import Formula, value_of
from ..formulas.sampling import Array
from ..formulas.values import check_range
from ..limits import MAX_ASPECT_RATIO
from .cells import Cell, Lattice, has_vectors

#: A component below this fraction of its vector is rounding, as in cos(pi/2).
_ROUNDING = 1e-14
#: Below this sine of their angle, two vectors are parallel.
_PARALLEL = 1e-9


def period_vectors(cell: Cell, parameters: Mapping[str, float]) -> Array:
    """One row for each periodic direction, in the case's units."""

    def number(formula: Formula) -> float:
        return float(value_of(formula, parameters, "period"))

    given = np.array(cell.period, object)
    if not has_vectors(cell):
        lengths = [check_range(number(one), "period") for one in given.flat]
        is_square = isinstance(cell, Lattice) and len(lengths) == 1
        return np.diag(lengths * 2 if is_square else lengths)
    vectors = np.array([[number(one) for one in row] for row in given])
    for name, vector in zip(("first", "second"), vectors, strict=True):
        length = math.hypot(*vector)
        if length == 0:
            raise InputError(f"period: the {name} vector is zero")
        vector[np.abs(vector) < _ROUNDING * check_range(length, "period")] = 0
    return vectors


def periodicity_of(cell: Cell, parameters: Mapping[str, float]) -> Periodicity:
    """The cell's vectors in units of the first one's length."""
    vectors = period_vectors(cell, parameters)
    lengths = np.array([math.hypot(*vector) for vector in vectors])
    with np.errstate(all="ignore"):
        ratios = lengths / lengths[0]
    if not all(1 / MAX_ASPECT_RATIO <= ratio <= MAX_ASPECT_RATIO for ratio in ratios):
        raise InputError(
            "period: the entries differ by more than the limit of a factor "
            f"{MAX_ASPECT_RATIO:g}"
        )
    periodicity = Periodicity.of(vectors / lengths[0] + 0.0)
    if periodicity.is_oblique:
        _check_spans_the_plane(periodicity)
    return periodicity


def _check_spans_the_plane(periodicity: Periodicity) -> None:
    area = abs(np.linalg.det(periodicity.matrix))
    if area < _PARALLEL * math.prod(periodicity.lengths):
        raise InputError("period: the two vectors are parallel, so they span no cell")
    short, long = sorted(periodicity.reduced().lengths)
    if max(long, 1.0) > MAX_ASPECT_RATIO * short * (1 + 1e-9):
        raise InputError(
            "period: the two vectors are nearly parallel; the cell's length and "
            f"width differ by more than the limit of a factor {MAX_ASPECT_RATIO:g}"
        )
