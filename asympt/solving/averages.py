"""Averages of formulas over the free particles: ∫ F g / ∫ g."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import sympy

from spectral.hierarchy import Hierarchy
from spectral.spaces.piecewise_line import gauss_points
from spectral.spaces.space import Array

from ..errors import InputError
from ..formulas.evaluate import evaluate
from ..formulas.expressions import ORIENTATION, QX, QY, QZ, T, X, Y, Z
from ..formulas.orientation import check_polynomial
from ..formulas.states import of_state
from ..limits import MAX_ORIENTATION_DEGREE
from ..model.scaled import ScaledCase

#: Angles are cut into panels that end on the axes and the diagonals, where steps tend
#: to lie. Each has so many Gauss points.
_PANELS, _POINTS = 8, 7
#: For a formula that is no polynomial in q: the most values of it in the first level,
#: and the most directions.
_MOST_VALUES, _MOST_DIRECTIONS = 3e6, 2**15
#: A rule that is not exact is checked by two more, with so many fewer panels in each
#: eighth of a turn. Its error is taken as this multiple of the larger difference.
_FEWER, _MARGIN = (1, 2), 3


@dataclass(frozen=True)
class Average:
    """A value, the mean of |F| that cancels down to it, and the error of the angles."""

    value: float
    gross: float
    angle_error: float = 0.0


@dataclass(frozen=True, eq=False)
class _Directions:
    """A rule for the mean over q: θ from the x axis, ψ about it, and weights."""

    theta: Array
    psi: Array
    weights: Array

    @classmethod
    def of(cls, dimension: int, panels: int) -> "_Directions":
        if dimension == 1:
            return cls(np.array([0, np.pi]), np.zeros(2), np.full(2, 0.5))
        angles, weights = _round(panels)
        if dimension == 2:
            return cls(angles, 0 * angles, weights)
        upper = angles < np.pi
        theta, psi = np.meshgrid(angles[upper], angles, indexing="ij")
        weights = np.pi * np.sin(theta) * np.outer(weights[upper], weights)
        return cls(theta.ravel(), psi.ravel(), weights.ravel())

    @classmethod
    def exact(cls, dimension: int) -> "_Directions":
        """A small rule for a polynomial of the highest degree, times a harmonic."""
        count = 2 * MAX_ORIENTATION_DEGREE + 1
        angles = 2 * np.pi * np.arange(count) / count
        if dimension < 3:
            circle = cls(angles, 0 * angles, np.full(count, 1 / count))
            return circle if dimension == 2 else cls.of(1, 1)
        q_x, weights = np.polynomial.legendre.leggauss(MAX_ORIENTATION_DEGREE + 1)
        theta, psi = np.meshgrid(np.arccos(q_x), angles, indexing="ij")
        return cls(theta.ravel(), psi.ravel(), weights.repeat(count) / (2 * count))

    def components(self, azimuth: float) -> dict[sympy.Symbol, Array]:
        """Those of q, if ψ is measured from this angle about the x axis."""
        across = np.sin(self.theta) * np.exp(1j * (self.psi + azimuth))
        return {QX: np.cos(self.theta), QY: across.real, QZ: across.imag}


def _round(panels: int) -> tuple[Array, Array]:
    """Angles and weights for the mean over a turn, with so many panels in an eighth."""
    ends = np.linspace(0, 2 * np.pi, _PANELS * panels + 1)
    angles, weights = gauss_points(ends, _POINTS)
    return angles, weights / (2 * np.pi)


def _is_polynomial(formula: sympy.Expr) -> bool:
    try:
        check_polynomial(formula)
    except InputError:
        return False
    return True


class SteadyState:
    """g on the quadrature of one level, with `samples` of the formulas' variables.

    `panels` keeps each formula's rule from level to level, so that its error does not
    pass for a change of g.
    """

    def __init__(
        self,
        case: ScaledCase,
        hierarchy: Hierarchy,
        samples: Iterable[Mapping],
        panels: dict[sympy.Expr, int],
    ) -> None:
        self._case, self._samples, self._panels = case, list(samples), panels
        basis, volume = hierarchy.basis, hierarchy.mass.products[0].coefficient
        self._basis, time = basis.plain, basis.time
        weights = (basis.space.weights * volume)[..., None] * time.weights
        #: For each state, g times the weights, indexed (points, time, harmonic).
        self._tables = []
        for field in basis.by_state(hierarchy.field(hierarchy.zero)):
            values = basis.space.values(field).reshape(
                *weights.shape[:-1], -1, time.size
            )
            at_times = time.evaluate(time.points) @ values.swapaxes(-1, -2)
            self._tables.append(weights[..., None] * at_times)
        #: The share of the particles that are not stuck.
        self.free = float(sum(table[..., 0].sum() for table in self._tables))

    def average(self, formula: sympy.Expr) -> Average:
        """That of a formula in the scaled variables and the state."""
        if _is_polynomial(formula) and not self._turns_about_axis(formula):
            return self._by_rule(formula, 1)
        panels = self._panels.setdefault(formula, self._affordable(formula))
        best = self._by_rule(formula, panels)
        others = (self._by_rule(formula, panels - fewer).value for fewer in _FEWER)
        error = _MARGIN * max(abs(value - best.value) for value in others)
        return Average(best.value, best.gross, error)

    def _turns_about_axis(self, formula: sympy.Expr) -> bool:
        return self._case.domain.is_tube and formula.has(Y, Z, QY, QZ)

    def _affordable(self, formula: sympy.Expr) -> int:
        """How many panels in each eighth of a turn."""
        angles = int(self._turns_about_axis(formula))
        if not _is_polynomial(formula):
            angles += self._basis.harmonics.dimension - 1
        varies = formula.has(X, Y, Z, T)
        each = self._tables[0][..., 0].size * len(self._samples) if varies else 1
        directions = min(_MOST_VALUES / each, _MOST_DIRECTIONS)
        if _is_polynomial(formula):  # only the angle about the axis is in doubt
            directions = 0
        panels = directions ** (1 / max(1, angles)) / (_PANELS * _POINTS)
        return max(int(panels), 1 + max(_FEWER))

    def _by_rule(self, formula: sympy.Expr, panels: int) -> Average:
        harmonics, kept = self._basis.harmonics, self._basis.used
        if not formula.has(*ORIENTATION):
            rule, kept = _Directions(np.zeros(1), np.zeros(1), np.ones(1)), kept[:1]
        elif _is_polynomial(formula):  # higher harmonics are orthogonal to it
            kept = kept[harmonics.degrees[kept] <= MAX_ORIENTATION_DEGREE]
            rule = _Directions.exact(harmonics.dimension)
        else:
            rule = _Directions.of(harmonics.dimension, panels)
        at_directions = harmonics.evaluate(kept, rule.theta, rule.psi)
        projection = rule.weights[:, None] * at_directions
        azimuths = {0.0: 1.0}
        if self._turns_about_axis(formula):
            azimuths = dict(zip(*_round(panels), strict=True))

        value = gross = 0.0
        for state, table in enumerate(self._tables):
            own, g = of_state(formula, state), table[..., : kept.size]
            for where, (azimuth, share) in product(self._samples, azimuths.items()):
                values = self._values(own, where, rule, azimuth)
                value += share * np.sum(values @ projection * g)
                gross += share * np.sum(np.abs(values) @ rule.weights * g[..., 0])
        total = self.free * len(self._samples)
        return Average(float(value / total), float(abs(gross) / total))

    def _values(
        self, formula: sympy.Expr, where: Mapping, rule: _Directions, azimuth: float
    ) -> Array:
        """With the directions as a last axis."""
        variables: dict[Any, Any] = {
            symbol: np.asarray(where[symbol])[..., None]
            for symbol in formula.free_symbols & where.keys()
        }
        if self._case.domain.is_tube:  # where y stands for the radius
            across = np.asarray(where[Y])[..., None] * np.exp(1j * azimuth)
            variables |= {Y: across.real, Z: across.imag}
        values = evaluate(formula, variables | rule.components(azimuth))
        return values * np.ones(rule.weights.size)
