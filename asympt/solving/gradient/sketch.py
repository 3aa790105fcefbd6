"""A case with the structure that its variables add, for the solver to plan by.

A variable whose value is zero may hide an axis, an effect, a step or a fine feature.
In the sketch each variable is its value plus a multiple of `SMALL`, so that the basis
and the quadrature hold those too. No number is computed from it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import sympy
from numpy.polynomial import Chebyshev

from spectral.spaces.space import Array

from ...formulas.expressions import SMALL, T, X, symbolic
from ...formulas.functions import STEPS, Hazard
from ...formulas.profiles import distinct, places_of
from ...formulas.sampling import VARIABLES, guards, sample
from ...formulas.seams import Seam
from ...geometry.smooth_walls import wall_seam
from ...geometry.walls import SmoothWall
from ...model.field_checks import check_symmetries
from ...model.field_steps import steps_of_field
from ...model.scaled import ScaledCase
from ...physics.effects import KEYS
from ...physics.keys import Components, Form
from .cell_motion import MovingGraph
from .nearby import fluid_of_varied
from .variables import NoDerivative
from .varied_case import VariedCase, partial_derivative

_GRID = (np.arange(4096) + 0.5) / 4096
#: A mesh's edges are about this short anyway, and hold polynomials of this degree.
_USUAL_EDGE, _EDGE_DEGREE = 0.24, 5


def sketch_of(varied: VariedCase, steps: Sequence[float]) -> ScaledCase:
    """The case with `SMALL` in its fields. Its walls stay as they are."""
    base, keys = varied.base, varied.keys
    changed: dict[str, Components] = {}
    for name, components in keys.formulas.items():
        # A rod's two mobilities part even where each is uniform.
        always = KEYS[name].form is Form.PAIR and len(components) > 1
        if KEYS[name].is_field and (
            field := _nudged(varied, steps, components, always)
        ):
            changed[name] = field

    def starts(name: str) -> bool:
        rates = (
            varied.rate(f, v) for f in keys.formulas[name] for v in varied.variables
        )
        return not base.has(name) and any(rates)

    if starts("Pe"):
        changed = {"activity": base.formulas["activity"], **changed, "Pe": (SMALL,)}
    if starts("mean_flow"):
        changed["mean_flow"] = (SMALL, *base["mean_flow"][1:])
    sketch = base.with_keys(**changed)
    return _with_breaks(varied, sketch, set(changed))


def _nudged(
    varied: VariedCase,
    steps: Sequence[float],
    formulas: Sequence[sympy.Expr],
    always: bool,
) -> Components | None:
    """A field with `SMALL`, or None if the variables add nothing to its structure.

    Those that move its steps, its corners or the periods only move what is there.
    """
    field = sympy.Tuple(*formulas)
    if not (always or field.has(*VARIABLES)):
        return None
    periods = sympy.Tuple(*varied.vectors, varied.time_period or 1)
    movers = sympy.Tuple(periods, *field.atoms(*STEPS), *_corners(varied, field))
    present = field.free_symbols
    nudges = {
        one.symbol: symbolic(one.origin) + step * SMALL
        for one, step in zip(varied.variables, steps, strict=True)
        if one.symbol in present and not movers.has(one.symbol)
    }
    nudged = varied.settled(field.xreplace(nudges))
    for one in varied.variables:
        if one.symbol in present - nudges.keys():
            slopes = (partial_derivative(part, one.symbol) for part in formulas)
            slope = varied.settled(sympy.Tuple(*slopes))
            if not slope.atoms(sympy.Symbol, *STEPS) <= nudged.atoms(
                sympy.Symbol, *STEPS
            ):
                reason = "it both switches on a part of a field and moves it"
                raise NoDerivative([one.name], reason)
    return tuple(nudged) if nudges else None


def _corners(varied: VariedCase, field: sympy.Tuple) -> Iterator[sympy.Expr]:
    """The arguments of those absolute values that have a corner in the fluid."""
    where = dict(zip(VARIABLES, fluid_of_varied(varied).points, strict=True))
    for guard in guards(field):
        if guard.hazard is Hazard.KINK:
            values = np.asarray(varied.at(guard.expression, where))
            if values.min() < 0 < values.max():
                yield guard.expression


def _with_breaks(varied: VariedCase, sketch: ScaledCase, keys: set[str]) -> ScaledCase:
    """With the seams, the steps and the period in time of the fields that changed."""
    fluid, seams, steps = (
        fluid_of_varied(varied),
        set(sketch.kinked_seams),
        sketch.steps,
    )
    for key, components in sketch.present_fields().items():
        if key in keys:
            own_seams = check_symmetries(fluid, key, components, 1.0)
            steps |= steps_of_field(sketch, fluid, key, own_seams, 1.0)
            seams.update(own_seams)
            if sympy.Tuple(*components).has(T) and varied.time_period is not None:
                period = sketch.time_period or float(varied.at(varied.time_period, {}))
                sketch = replace(sketch, time_period=period)
    return replace(sketch, kinked_seams=tuple(sorted(seams)), steps=steps)


class WallSketch:
    """What the variables do to a wall that is a formula, all taken together.

    Attributes
    ----------
    rise
        A sum of their rises.
    kinks
        Where it has corners that the wall itself lacks.
    """

    def __init__(
        self, varied: VariedCase, graph: MovingGraph, steps: Sequence[float]
    ) -> None:
        self._wall = graph.wall
        terms = (step * rise for step, rise in zip(steps, graph.rises, strict=True))
        self.rise = varied.settled(sympy.Add(*terms))
        self.kinks = np.empty(0)
        if self.rise.has(X):
            places = [
                places_of(one.expression, one.hazard) for one in guards(self.rise)
            ]
            seam = [] if wall_seam(self.rise) is Seam.SMOOTH else [0.0]
            kinks = distinct(np.concatenate([seam, *places]))
            offsets = (np.subtract.outer(kinks, graph.wall.kinks) + 0.5) % 1 - 0.5
            self.kinks = kinks[np.all(np.abs(offsets) > 1e-9, axis=1)]

    def with_axis(self) -> SmoothWall:
        """The wall, in a form that depends on x if its rise does."""
        wall = self._wall
        if wall.height.has(X) or not self.rise.has(X):
            return wall
        return SmoothWall(wall.height + SMALL * sympy.sin(2 * math.pi * X))

    def bandwidth(self, tolerance: float) -> int:
        """The highest wavenumber that may matter in the rise."""
        spectrum = np.abs(np.fft.rfft(sample(self.rise, _GRID)))
        floor = max(_share(tolerance) * spectrum[1:].max(), 1e-12 * spectrum[0])
        return int(np.flatnonzero(spectrum > floor).max(initial=0))

    def joints(self, tolerance: float) -> Array:
        """Points of the wall between which a mesh's edges can follow the rise."""
        places = self.kinks.tolist()
        if self.rise.has(X):
            allowed = _share(tolerance) * np.abs(sample(self.rise, _GRID)).max()
            stops = sorted([*self.kinks, *self._wall.kinks]) or [0.0]
            for start, end in pairwise([*stops, stops[0] + 1]):
                places += self._halves(start, end, allowed)
        x = np.array(places)
        return np.column_stack([x, self._wall.at(x)])

    def _halves(self, start: float, end: float, allowed: float) -> Iterator[float]:
        count = math.ceil((end - start) * _GRID.size)
        if count < 4 * _EDGE_DEGREE:
            return
        x = start + (end - start) * (np.arange(count) + 0.5) / count
        rise = sample(self.rise, x % 1)
        if np.abs(Chebyshev.fit(x, rise, _EDGE_DEGREE)(x) - rise).max() <= allowed:
            return
        middle = (start + end) / 2
        if middle - start < _USUAL_EDGE:
            yield from (start, middle, end)
        yield from self._halves(start, middle, allowed)
        yield from self._halves(middle, end, allowed)


def _share(tolerance: float) -> float:
    """Errors in the derivatives go as the square of those in the fields."""
    return max(0.3 * math.sqrt(tolerance), 1e-7)
