"""The law of the angle through which a jump turns the orientation, to any side.

Such a jump multiplies the harmonics of degree l by the mean of cos(l α) on the circle,
and by the mean of Legendre's P_l(cos α) on the sphere.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from numpy.polynomial import legendre

from ..errors import InputError
from ..power_series import PowerSeries, as_series
from .evaluate import evaluate
from .expressions import SMALL, X
from .profiles import landmarks
from .sampling import Array, sample

#: The variable of a density of angles, which runs from 0 to π.
ANGLE = sympy.Symbol("_angle", real=True)

#: Lobatto's rule on [0, 1]. It has a node at each end, and so misses no step. Those two
#: lie a hair inside, since a formula such as sin(α)/α has no value at 0.
_LEGENDRE = legendre.Legendre.basis(9, domain=[0, 1])
_NODES = np.concatenate([[1e-14], _LEGENDRE.deriv().roots().real, [1 - 1e-14]])
_WEIGHTS = 1 / (90 * _LEGENDRE(_NODES) ** 2)
#: A panel is halved while that changes its integral by this share of the whole.
_TOLERANCE = 1e-13
#: Enough for 1/√α. What has not settled by then has no integral.
_MOST_HALVINGS, _MOST_PANELS = 120, 50_000
#: A fixed angle that this many jumps repeat to rounding keeps q to a few directions.
_LONGEST_CYCLE, _ROUNDING = 360, 1e-12


class Turn(sympy.Expr):
    """A law of angles as a part of a formula: its Taylor coefficient in `SMALL`.

    That of order 0 is the law itself. The others arise in series and in gradients.
    """

    is_commutative, is_number = True, False

    def __new__(cls, law: sympy.Expr, order: int = 0) -> "Turn":
        return super().__new__(cls, sympy.S(law), sympy.Integer(order))

    @property
    def law(self) -> sympy.Expr:
        """The angle, or the density of angles."""
        return self.args[0]

    @property
    def order(self) -> int:
        """Which Taylor coefficient it stands for."""
        return int(self.args[1])

    def _eval_derivative(self, symbol: sympy.Symbol) -> "Turn":
        assert not self.has(SMALL), "only first derivatives are taken"
        return self.func(self.law.xreplace({symbol: symbol + SMALL}), 1)

    def eigenvalues(self, dimension: int, degree: int) -> Array:
        """By degree l up to this, the factor k_l by which a jump scales a harmonic."""
        return _eigenvalues(self, dimension, degree)

    def loss(self, dimension: int) -> float:
        """The share that a jump takes of the direction or, if less, of the axis."""
        return float(1 - self.eigenvalues(dimension, 2)[1:].max())

    def mixes(self, dimension: int) -> bool:
        """Whether such jumps alone bring q close to every direction."""
        factors = self.eigenvalues(dimension, _LONGEST_CYCLE if dimension == 2 else 2)
        return bool(factors[1:].max() < 1 - _ROUNDING)

    def outcomes(self) -> "Outcomes":
        """The law as a list of angles, where `SMALL` is zero."""
        raise NotImplementedError

    def mean_cosines(self, multiples: Array) -> Any:
        """The mean of cos(n α) for each n, as a series in `SMALL` if the law has it."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Angles, and their weights in a sum over them."""

    angles: Array
    weights: Array


class FixedAngle(Turn):
    """Every jump turns through the same angle."""

    def outcomes(self) -> Outcomes:
        return Outcomes(np.array(sample(self.law, np.zeros(1)), float), np.ones(1))

    def mean_cosines(self, multiples: Array) -> Any:
        where = {X: multiples, SMALL: PowerSeries.of(0.0, 1.0)}
        return evaluate(sympy.cos(X * self.law), where)


class AngleDensity(Turn):
    """The angle has a density in `ANGLE`, which need not be normalised."""

    def outcomes(self) -> Outcomes:
        rule = _quadrature(self.law)
        masses = rule.weights * _density(self.law, rule.angles)
        return Outcomes(rule.angles, masses / masses.sum())

    def mean_cosines(self, multiples: Array) -> Any:
        rule = _quadrature(self.law)
        where = {ANGLE: rule.angles, SMALL: PowerSeries.of(0.0, 1.0)}
        masses = as_series(evaluate(self.law, where)) * rule.weights

        def cosine_sums(mass: Array) -> Array:
            return np.array([mass @ np.cos(n * rule.angles) for n in multiples])

        return masses.map(cosine_sums) / masses.map(np.sum)


@lru_cache(maxsize=256)
def _eigenvalues(turn: Turn, dimension: int, degree: int) -> Array:
    multiples = np.arange(degree + 1.0)
    with np.errstate(all="ignore"):
        cosines = as_series(turn.mean_cosines(multiples))[turn.order] + 0 * multiples
    if turn.order:  # a jump keeps the probability, however its law changes
        cosines[0] = 0.0
    if dimension == 2:
        return cosines
    # P_l(cos α) = Σ_k a_k a_{l−k} cos((l − 2k) α), where a_k = (2k)! / (2ᵏ k!)².
    a = np.cumprod(np.append(1.0, 1 - 0.5 / multiples[1:]))
    return np.array(
        [
            a[: n + 1] * a[n::-1] @ cosines[np.abs(n - 2 * np.arange(n + 1))]
            for n in range(degree + 1)
        ]
    )


def _density(law: sympy.Expr, angles: Array) -> Array:
    """Its values. Refuses what is no density."""
    values = sample(law.xreplace({ANGLE: X}), angles)
    if not (is_finite := np.isfinite(values)).all():
        raise InputError(
            f"density is not finite and real at angle = {angles[~is_finite][0]:.4g}"
        )
    if values.min() < -_ROUNDING * values.max():
        raise InputError(
            f"density must not be negative, but is {values.min():.3g} at "
            f"angle = {angles.flat[values.argmin()]:.4g}"
        )
    return values


@lru_cache(maxsize=64)
def _quadrature(law: sympy.Expr) -> Outcomes:
    """A rule on [0, π] for the density times a cosine, by halving its panels."""

    def rule_on(starts: Array, widths: Array) -> Outcomes:
        angles = starts[:, None] + widths[:, None] * _NODES
        return Outcomes(angles, widths[:, None] * _WEIGHTS)

    def masses(starts: Array, widths: Array) -> Array:
        rule = rule_on(starts, widths)
        return np.sum(rule.weights * _density(law, rule.angles), axis=1)

    stops = np.pi * landmarks(law.xreplace({ANGLE: np.pi * X}))
    starts, widths = stops[:-1], np.diff(stops)
    for _ in range(_MOST_HALVINGS):
        whole, half = masses(starts, widths), widths / 2
        if not whole.sum() > 0:
            raise InputError("density vanishes for every angle from 0 to pi")
        halves = masses(starts, half) + masses(starts + half, half)
        is_rough = np.abs(halves - whole) > _TOLERANCE * whole.sum()
        if not is_rough.any():
            rule = rule_on(starts, widths)
            return Outcomes(rule.angles.ravel(), rule.weights.ravel())
        if len(starts) > _MOST_PANELS:
            break
        widths = np.where(is_rough, half, widths)
        starts = np.append(starts, (starts + half)[is_rough])
        widths = np.append(widths, half[is_rough])
    raise InputError(
        f"density cannot be integrated near angle = {starts[-1]:.4g}, where it is "
        "infinite or too rough"
    )
