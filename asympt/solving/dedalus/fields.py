"""A script's g and b, carried over to the bases in which a `Solution` holds them."""

import numpy as np

from spectral.basis import Basis
from spectral.refinement import Refined
from spectral.spaces.harmonics import Harmonics
from spectral.spaces.space import Array
from spectral.spaces.spectral_lines import fourier_line, legendre_line
from spectral.spaces.tensor import TensorSpace
from spectral.spaces.time_modes import TimeModes

from ...symbolic.dedalus.scope import Scope
from ...symbolic.dedalus.translation import label
from ..currents import SolvedFields
from .process import Output


def cell_fields(scope: Scope, refined: Refined[Output]) -> SolvedFields:
    """Both sets of bases span the same functions, so nothing is lost."""
    output, degree = refined.level.payload, refined.resolution["orientation"]
    periods = dict(zip("xyz", scope.case.domain.periods, strict=False))
    grids = dict(zip(scope.axes, output.grids, strict=True))
    if scope.walls and not scope.is_mapped:
        top, bottom = float(scope.walls.top), float(scope.walls.bottom)
        grids["y"] = (2 * grids["y"] - top - bottom) / (top - bottom)
    lines = {
        axis: fourier_line(grid.size // 2 - 1, periods[axis])
        if axis in periods
        else legendre_line(grid.size - 1)
        for axis, grid in grids.items()
    }
    fits = [np.linalg.pinv(lines[axis].table(grids[axis], 0)) for axis in grids]

    harmonics = Harmonics(scope.case.dimension, degree)
    used = np.flatnonzero(harmonics.degrees <= degree)
    overlaps = output.weighted_harmonics @ harmonics.evaluate(
        used, *_angles(output.directions)
    )

    def coefficients(name: str) -> Array:
        values = output.fields[name]
        for fit in fits:  # each turn fits the second axis, and moves it to the end
            values = np.tensordot(values, fit, (1, 1))
        return values.reshape(len(values), -1).T @ overlaps

    basis = Basis(TensorSpace(lines), harmonics, used, TimeModes())
    b = [coefficients(label("b", scope, axis)) for axis in scope.directions]
    g = coefficients("g")
    return SolvedFields(
        case=scope.case,
        basis=basis,
        g=g,
        b=np.array(b),
        mapped=scope.walls is not None,
        resolution=refined.resolution,
        g_by_state=g,
        basis_by_state=basis,
        coarser=cell_fields(scope, refined.coarser) if refined.coarser else None,
    )


def _angles(q: Array) -> tuple[Array, Array]:
    """θ from the x axis and, on the sphere, ψ about it."""
    if len(q) == 1:
        return np.arccos(q[0]), np.zeros_like(q[0])
    if len(q) == 2:
        return np.arctan2(q[1], q[0]), np.zeros_like(q[0])
    return np.arccos(q[0]), np.arctan2(q[2], q[1])
