"""Averages of formulas over the free particles: ∫ F g / ∫ g."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from spectral.hierarchy import Hierarchy
from spectral.spaces.harmonics import Harmonics
from spectral.spaces.space import Array

from ..errors import InputError
from ..formulas.evaluate import evaluate
from ..formulas.expressions import ORIENTATION, QX, QY, QZ, Y, Z
from ..formulas.orientation import check_polynomial
from ..formulas.states import of_state
from ..limits import MAX_ORIENTATION_DEGREE
from ..model.scaled import ScaledCase

#: For a formula that is no polynomial in q: the most values of it in one rule, and the
#: most and the fewest directions.
_MOST_VALUES, _MOST_DIRECTIONS, _FEWEST_DIRECTIONS = 6e6, 2**19, 64
#: Angles about a tube's axis.
_AZIMUTHS = 12
#: The sizes of the rules that check one which is not exact, as shares of its own. They
#: share no points with it. Its error is taken as twice the larger difference.
_COARSER = (0.77, 0.59)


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
    def of(cls, dimension: int, count: int) -> "_Directions":
        if dimension == 1:
            return cls(np.array([0, np.pi]), np.zeros(2), np.full(2, 0.5))
        if dimension == 2:
            return cls(_round(count), np.zeros(count), np.full(count, 1 / count))
        rings = math.ceil(math.sqrt(count / 2))
        q_x, weights = np.polynomial.legendre.leggauss(rings)
        theta, psi = np.meshgrid(np.arccos(q_x), _round(2 * rings), indexing="ij")
        return cls(theta.ravel(), psi.ravel(), weights.repeat(2 * rings) / (4 * rings))

    def components(self, azimuth: float) -> dict[sympy.Symbol, Array]:
        """Those of q, if ψ is measured from this angle about the x axis."""
        across = np.sin(self.theta) * np.exp(1j * (self.psi + azimuth))
        return {QX: np.cos(self.theta), QY: across.real, QZ: across.imag}


def _round(count: int) -> Array:
    """Even angles, off the axes, on which steps tend to lie."""
    return 2 * np.pi * (np.arange(count) + 0.381966) / count


def _is_polynomial(formula: sympy.Expr) -> bool:
    try:
        check_polynomial(formula)
    except InputError:
        return False
    return True


class SteadyState:
    """g on the quadrature of one level, with `samples` of the formulas' variables."""

    def __init__(
        self, case: ScaledCase, hierarchy: Hierarchy, samples: Iterable[Mapping]
    ) -> None:
        self._case, self._samples = case, list(samples)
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
        best = self._by_rule(formula, 1.0)
        turns_about_axis = self._case.domain.is_tube and formula.has(Y, Z, QY, QZ)
        if _is_polynomial(formula) and not turns_about_axis:
            return best
        others = (self._by_rule(formula, share).value for share in _COARSER)
        error = 2 * max(abs(value - best.value) for value in others)
        return Average(best.value, best.gross, error)

    def _by_rule(self, formula: sympy.Expr, share: float) -> Average:
        harmonics: Harmonics = self._basis.harmonics
        degrees = harmonics.degrees[self._basis.used]
        turns = self._case.domain.is_tube and formula.has(Y, Z, QY, QZ)
        azimuths = _round(round(2 * _AZIMUTHS * share)) if turns else np.zeros(1)
        if not formula.has(*ORIENTATION):
            top, count = 0, 1
        elif _is_polynomial(formula):  # higher harmonics are orthogonal to it
            top = MAX_ORIENTATION_DEGREE
            count = 2 * (top + 1) ** (harmonics.dimension - 1)
        else:
            top = degrees[-1]
            varies = bool(formula.free_symbols - {*ORIENTATION})
            each = max(self._tables[0][..., 0].size * varies, degrees.size)
            most = _MOST_VALUES / (each * len(azimuths) * len(self._samples))
            least = max(_FEWEST_DIRECTIONS, 4 * (top + 1) ** (harmonics.dimension - 1))
            count = round(share * max(min(most, _MOST_DIRECTIONS), least))
        rule = _Directions.of(harmonics.dimension, count)
        kept = self._basis.used[degrees <= top]
        projection = rule.weights[:, None] * harmonics.evaluate(
            kept, rule.theta, rule.psi
        )

        value = gross = 0.0
        for state, table in enumerate(self._tables):
            own, g = of_state(formula, state), table[..., : kept.size]
            for where in self._samples:
                for azimuth in azimuths:
                    values = self._values(own, where, rule, azimuth)
                    value += float(np.sum(values @ projection * g))
                    gross += float(np.sum(np.abs(values) @ rule.weights * g[..., 0]))
        total = self.free * len(self._samples) * len(azimuths)
        return Average(value / total, abs(gross) / total)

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
