"""Cells in which the fluid does not go on in every periodic direction.

A particle cannot get far along a closed direction, so U and D vanish there. The
discrete problem has that only to within its error, which is removed here.

A row of values holds U, then the rows of D, then any cumulants along x.
"""

from dataclasses import replace

import numpy as np

from spectral.estimates import Level, Payload
from spectral.spaces.space import Array

from ..model.scaled import ScaledCase


def _projector(case: ScaledCase, columns: int) -> Array:
    n, onto_open = case.directions, case.domain.onto_open
    matrix = np.eye(columns) * (onto_open[0, 0] > 0)
    matrix[:n, :n] = onto_open
    matrix[n : n + n * n, n : n + n * n] = np.kron(onto_open, onto_open)
    return matrix


def along_open(values: Array, case: ScaledCase) -> Array:
    """The part of each row of values that lies along the open directions."""
    if case.domain.goes_on:
        return values
    return values @ _projector(case, values.shape[-1]) + 0.0


def cleared(values: Array, case: ScaledCase) -> Array:
    """Rows of values or of their errors, with zero in the entries that must vanish."""
    if case.domain.goes_on:
        return values
    return np.where(_projector(case, values.shape[-1]).any(axis=0), values, 0.0)


def confined(level: Level[Payload], case: ScaledCase) -> Level[Payload]:
    """The level without any transport along closed directions."""
    if case.domain.goes_on:
        return level
    gross = level.gross @ np.abs(_projector(case, level.gross.shape[-1]))
    level = replace(level, values=along_open(level.values, case), gross=gross)
    if case.domain.open_directions:
        return level
    # With nothing left to measure errors against, the fields converge in units of D_T.
    return replace(level, scales=np.ones(level.values.shape), own_scales=None)
