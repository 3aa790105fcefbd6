"""What a mesh must follow, for coefficients that depend on the nearest wall."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from spectral.spaces.outline import Curve, Outline
from spectral.spaces.space import Array

from ..formulas.distance import WallDistance
from ..formulas.evaluate import evaluate
from ..formulas.expressions import SMALL, Z
from ..formulas.functions import STEPS
from ..formulas.sampling import AXES
from ..geometry.chains import pinned
from ..geometry.creases import SNAP, Creases, creases_of
from ..geometry.distance import distance_field
from ..model.beside_walls import (
    SLOPES,
    contours_of,
    follows_shapes,
    is_of_distance,
    seen_from_walls,
)
from ..model.features import Features
from ..model.scaled import ScaledCase
from ..physics.effects import COEFFICIENTS
from ..physics.keys import TIME, Role
from ..physics.symbols import ROTATIONAL_DIFFUSIVITY

#: The coefficients that are read only on the walls.
ON_WALLS = {c.components for c in COEFFICIENTS if c.key.role is Role.AT_WALLS}
#: Those that enter no flux in space. Where they jump, the fields keep their slopes.
_RATES = {
    ROTATIONAL_DIFFUSIVITY,
    *sympy.flatten([c.components for c in COEFFICIENTS if c.key.unit == 1 / TIME]),
}
#: The reach is sought at so many distances in each panel, on about so many lines.
_PER_PANEL, _LINES = 16, 256
#: A corner of the creases is graded as if the fields there were this much stronger.
_MARGIN = 10.0
#: At a focus the quadrature errs at random, and two levels may agree by luck. An error
#: in a flux goes straight into U, so it is kept this much further below the tolerance.
_FOCUS_OF_A_FLUX = 30.0


class WallFields:
    """The coefficients in the fluid that `follows_shapes`, and their creases.

    Creases are left out where the coefficients no longer feel the walls, to within the
    tolerance. Even there they are only integrated less well, and not dropped.

    Attributes
    ----------
    formulas
        Those coefficients, by their symbols.
    creases
        None if there are no such coefficients, or if a mesh cannot follow the creases.
    """

    def __init__(
        self,
        case: ScaledCase,
        formulas: Mapping[sympy.Symbol, sympy.Expr],
        tolerance: float,
    ) -> None:
        self._case = case
        self.formulas = {
            symbol: formula
            for symbol, formula in formulas.items()
            if symbol not in ON_WALLS and follows_shapes(formula)
        }
        self.creases: Creases | None = None
        self._has_contours = False
        if not self.formulas:
            return
        # The centre of a particle with a size has walls of its own, and their creases.
        domain, everything = case.domain, sympy.Tuple(*self.formulas.values())
        self._decay = _decay_of(case, self.formulas.values())
        reach = self._decay.reach(tolerance) - domain.clearance
        contours = [one - domain.clearance for one in contours_of(everything, domain)]
        if depth := domain.true_cell.depth:  # the ridge differs from height to height
            ridge = depth / 2 - abs(distance_field(domain.true_cell).some_height)
            contours = [
                one for one in contours if one + domain.clearance < ridge - SNAP
            ]
        self.creases = creases_of(domain, reach, tuple(contours))
        self._has_contours = self.creases is not None
        if contours and self.creases is None:
            self.creases = creases_of(domain, reach)

    def follows(self, switch: sympy.Expr) -> bool:
        """Whether a step or a corner lies on creases that the mesh follows."""
        return self._has_contours and is_of_distance(switch)

    def within(self, outline: Outline) -> Outline:
        """The outline with the creases, and with the points that need grading."""
        if self.creases is None:
            return outline
        corners = self._with_strengths(self.creases.foci)
        if self._fluxes_jump:  # the fields then go as r log r where the jumps meet
            junctions = np.pad(self.creases.junctions, [(0, 0), (0, 1)])
            corners[:, -1] *= _FOCUS_OF_A_FLUX
            corners = np.vstack([corners, self._with_strengths(junctions)])
        curves = [_onto_lines(curve, outline) for curve in self.creases.curves]
        return replace(outline, creases=curves, crease_corners=corners)

    def _with_strengths(self, rows: Array) -> Array:
        """Rows that start with x and y, and how much the walls are felt there."""
        distances = self._case.domain.true_cell.nearest_wall(*rows.T[:2]).distance
        shares = self._decay.share_before(distances)
        return np.column_stack([rows, np.minimum(1, _MARGIN * shares)])

    @property
    def _fluxes_jump(self) -> bool:
        fluxes = sympy.Tuple(*(f for s, f in self.formulas.items() if s not in _RATES))
        has_normals = any(part.axes for part in fluxes.atoms(WallDistance))
        return has_normals or fluxes.has(*STEPS)


@dataclass(frozen=True, eq=False)
class _Decay:
    """How much the coefficients still depend on the walls, at and beyond distances."""

    distances: Array
    #: As a share of each coefficient's greatest size.
    shares: Array
    #: The same for one below 1, and else in the units in which diffusion is 1.
    amounts: Array

    def share_before(self, distances: Array) -> Array:
        """`shares` just short of some distances, at which a step may lie."""
        return self.shares[(np.searchsorted(self.distances, distances) - 2).clip(0)]

    def reach(self, tolerance: float) -> float:
        """The distance beyond which they are constant, to within a tolerance."""
        beyond = np.count_nonzero(self.amounts > tolerance) + 1
        is_within = beyond < len(self.distances) - 2
        return float(self.distances[beyond]) if is_within else math.inf


def _decay_of(case: ScaledCase, given: Iterable[sympy.Expr]) -> _Decay:
    """Compares each formula with its value far from the walls, for another normal."""
    formulas, features = sympy.Tuple(*map(seen_from_walls, given)), Features(case)
    if formulas.has(SMALL) or not len(features.probes):
        return _Decay(np.zeros(1), np.ones(1), np.full(1, np.inf))
    ends = features.ends("z")
    distances = np.linspace(ends[:-1], ends[1:], _PER_PANEL, False, axis=1)
    distances = np.append(distances, ends[-1])
    lines = features.probes.points[:, :: 1 + len(features.probes) // _LINES, None]

    # Whatever else a formula holds, such as q, has another value on each line.
    rng, shape = np.random.default_rng(0), lines.shape[1:]
    symbols = sorted(formulas.free_symbols, key=str)
    near = {symbol: rng.uniform(-1, 1, shape) for symbol in symbols}
    near |= dict(zip(AXES, lines, strict=True)) | {Z: distances}
    far = near | {symbol: rng.uniform(-1, 1, shape) for symbol in SLOPES.values()}
    far[Z] = distances[-1]
    shares = amounts = np.zeros(len(distances))
    with np.errstate(all="ignore"):
        for formula in formulas:
            values = evaluate(formula, near) + np.zeros((shape[0], len(distances)))
            size = np.abs(values).max() + np.finfo(float).tiny
            changes = np.abs(values - evaluate(formula, far)).max(axis=0)
            changes = np.maximum.accumulate(changes[::-1])[::-1]
            # A formula may have no value for a normal that is no unit vector.
            shares = np.fmax(shares, np.nan_to_num(changes / size, nan=1))
            amounts = np.fmax(amounts, np.nan_to_num(changes / min(size, 1), nan=1))
    return _Decay(distances, shares, amounts)


def _onto_lines(curve: Curve, outline: Outline) -> Curve:
    """With its ends exactly on any plane or mirror line that they all but touch."""
    lines: list[Sequence[float]] = list(outline.planes)
    periods: list[float | None] = [*outline.periods, None]
    if (mirror := outline.mirror_line) is not None:
        lines[1] = [*lines[1], mirror, mirror + (periods[1] or 0) / 2]
    ends = curve.at([0, 1])
    for axis in (0, 1):
        for line in lines[axis]:
            misses: Array = ends[:, axis] - line
            if period := periods[axis]:
                misses -= period * np.round(misses / period)
            ends[:, axis] -= np.where(np.abs(misses) < SNAP, misses, 0)
    return pinned(curve, ends)
