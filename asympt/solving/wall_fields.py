"""What a mesh must follow, for coefficients that depend on the nearest wall."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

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
        self._case, self._tolerance = case, tolerance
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
        reach = self._reach - domain.clearance
        contours = [one - domain.clearance for one in contours_of(everything, domain)]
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
        corners = self.creases.foci
        if self._fluxes_jump:  # the fields then go as r log r where the jumps meet
            corners = np.vstack(
                [corners, np.pad(self.creases.junctions, [(0, 0), (0, 1)])]
            )
        curves = [_onto_lines(curve, outline) for curve in self.creases.curves]
        return replace(outline, creases=curves, crease_corners=corners)

    @property
    def _fluxes_jump(self) -> bool:
        fluxes = sympy.Tuple(*(f for s, f in self.formulas.items() if s not in _RATES))
        has_normals = any(part.axes for part in fluxes.atoms(WallDistance))
        return has_normals or fluxes.has(*STEPS)

    @cached_property
    def _reach(self) -> float:
        """The distance beyond which no coefficient depends on it, or on the normal."""
        formulas = [seen_from_walls(formula) for formula in self.formulas.values()]
        everything, features = sympy.Tuple(*formulas), Features(self._case)
        if everything.has(SMALL) or not len(features.probes):
            return math.inf
        ends = features.ends("z")
        distances = np.linspace(ends[:-1], ends[1:], _PER_PANEL, False, axis=1).ravel()
        distances = np.append(distances, ends[-1])
        lines = features.probes.points[:, :: 1 + len(features.probes) // _LINES, None]

        # Whatever else a formula holds, such as q, has another value on each line.
        rng, shape = np.random.default_rng(0), lines.shape[1:]
        symbols = sorted(everything.free_symbols, key=str)
        near = {symbol: rng.uniform(-1, 1, shape) for symbol in symbols}
        near |= dict(zip(AXES, lines, strict=True)) | {Z: distances}
        far = near | {symbol: rng.uniform(-1, 1, shape) for symbol in SLOPES.values()}
        far[Z] = distances[-1]
        is_felt = np.zeros(len(distances), bool)
        with np.errstate(all="ignore"):
            for formula in formulas:
                values = evaluate(formula, near) + np.zeros(
                    (*shape[:1], len(distances))
                )
                # The units of the work are those in which diffusion is 1.
                allowed = self._tolerance * np.fmin(1, np.abs(values).max())
                is_felt |= ~np.all(abs(values - evaluate(formula, far)) <= allowed, 0)
        beyond = np.flatnonzero(is_felt).max(initial=0) + 2
        return float(distances[beyond]) if beyond < len(distances) - 2 else math.inf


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
