"""The weak-swimming moments up to Pe², solved exactly for small sinusoidal walls.

The top wall is y = W (1 + Σ εᵢ exp(i kᵢ x)) with Σ kᵢ = 0, and the bottom wall is its
mirror image. Expand a moment in the εᵢ, and keep the products of distinct ones. The
share of a subset s of them is profile(y) × exp(ikx), with k the sum of their kᵢ. So
each moment equation becomes an ordinary one,

    rate² f − f″ = source,

with the rate k for a density and μ for a polar order. Its wall condition,
j_y − (slope of the wall) j_x = 0, is moved to y = W by Taylor series, which brings in
the profiles of smaller subsets.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

import sympy
from sympy import Expr, I, Matrix, S, cosh, sinh

from ..physics.calculus import along, average, div, dx, grad, normal, terms_of
from ..physics.quantities import E_X, GAMMA, IDENTITY, NORMAL, Quantity, U, W, d
from .cell_problem import CellProblem
from .interpret import interpret
from .statements import Problem
from .wave_profiles import ALPHA, FLAT, HEIGHT, Mode
from .weak_swimming import WeakSwimming

#: The indices i of some of the amplitudes εᵢ.
Subset = tuple[int, ...]
#: A function of y: a scalar, or the x and y components of a vector or a tensor.
Profile: TypeAlias = Expr | Matrix
_X, _Y = 0, 1


class Wave(NamedTuple):
    """exp(i × sign × mode.k × x)."""

    sign: int
    mode: Mode

    @property
    def d_dx(self) -> Expr:
        """The factor that a derivative in x brings."""
        return I * self.sign * self.mode.k


@cache
def _hierarchy() -> WeakSwimming:
    return WeakSwimming(CellProblem((), has_walls=True), 2)


@cache
def _terms(expression: Expr) -> dict[Expr, Expr]:
    """The terms and their weights, with α for γ."""
    gamma = ALPHA / sympy.sqrt(d - 1)
    return {
        term: sympy.factor(weight.subs(GAMMA, gamma))
        for term, weight in terms_of(expression).items()
    }


def _splits(whole: Subset) -> Iterator[tuple[Subset, Subset]]:
    """Each way to give some amplitudes to the wall's shift, and the rest to a field."""
    for size in range(1, len(whole) + 1):
        for shift in combinations(whole, size):
            yield shift, tuple(i for i in whole if i not in shift)


def _component(tensor: Matrix, axis: int) -> Profile:
    """That on the first index."""
    return tensor[axis] if tensor.cols == 1 else tensor[axis, :].T


def _on_wave(
    term: Expr, profiles: Mapping[Expr, Profile], wave: Wave, normal_axis: int
) -> Profile:
    """The profile of a term, given those of the moments in it."""
    unit = sympy.eye(2)

    def gradient(f: Profile) -> Matrix:
        slopes = [wave.d_dx * f, f.diff(HEIGHT)]
        return Matrix([slope.T for slope in slopes] if f.is_Matrix else slopes)

    rules = {
        grad: gradient,
        div: lambda f: wave.d_dx * _component(f, _X) + _component(f, _Y).diff(HEIGHT),
        dx: lambda f: wave.d_dx * f,
        along: lambda f: _component(f, _X),
        normal: lambda f: _component(f, normal_axis),
    }
    vectors = {E_X: unit[:, _X], NORMAL: unit[:, normal_axis], IDENTITY: unit}
    dyads = {
        E_X * name: unit[:, _X] * f.T for name, f in profiles.items() if f.is_Matrix
    }
    return interpret(term, {**profiles, **vectors, **dyads}, lambda op, f: rules[op](f))


class WallModes:
    """The moments for a wall of two or three waves, whose wavenumbers cancel."""

    def __init__(self, *waves: Wave) -> None:
        self._waves = waves
        self._problems = {
            statement.unknown: statement
            for order in _hierarchy().orders
            for field in order
            for statement in field.moments
            if isinstance(statement, Problem)
        }
        self._solved: dict[tuple[Quantity, Subset], Profile] = {}

    def coefficient(self, rate: Quantity, order: int) -> Expr:
        """The share of U or D, at this order in Pe, of the product of all εᵢ."""
        fields = _hierarchy().orders[order]
        formula = (fields.average if rate == U else fields.displacement).rate.value
        everything = tuple(range(len(self._waves)))
        share = S.Zero
        for term, weight in _terms(formula).items():
            if isinstance(term, average):
                # It is ⟨∂f/∂x⟩, which is minus the mean of (slope of the wall) f / W.
                f = term.argument.argument
                share -= weight * self._times_slope(f, everything) / W
        return sympy.expand(share)

    def _wave(self, subset: Subset) -> Wave:
        """The product of a subset's waves. That of a pair undoes the third."""
        if len(subset) in (0, len(self._waves)):
            return Wave(1, FLAT)
        if len(subset) == 1:
            return self._waves[subset[0]]
        (third,) = (wave for i, wave in enumerate(self._waves) if i not in subset)
        return Wave(-third.sign, third.mode)

    def _profile(
        self,
        expression: Expr,
        subset: Subset,
        trial: Mapping[Expr, Profile] | None = None,
        normal_axis: int = _Y,
    ) -> Profile:
        """A subset's share of an expression. `trial` replaces an unsolved moment."""
        # The drift is of higher order in ε than any field that is needed.
        terms = _terms(expression.xreplace({U[2]: 0}))
        shares = []
        for term, weight in terms.items():
            profiles = {
                name: trial[name]
                if trial and name in trial
                else self._moment(name, subset)
                for name in term.free_symbols & self._problems.keys()
            }
            share = weight * _on_wave(term, profiles, self._wave(subset), normal_axis)
            # A term without a moment is a constant, which holds no εᵢ.
            shares.append(share if profiles or not subset else 0 * share)
        return sum(shares[1:], shares[0])

    def _taylor_term(
        self, expression: Expr, subset: Subset, order: int, normal_axis: int
    ) -> Profile:
        """Wⁿ ∂ⁿ/∂yⁿ of a subset's share, at y = W.

        The 1/n! of Taylor's series cancels against the orderings of n distinct εᵢ.
        """
        profile = self._profile(expression, subset, normal_axis=normal_axis)
        derivative = sympy.diff(profile, HEIGHT, order)
        return W**order * self._wave(subset).mode.at_wall(derivative)

    def _times_slope(self, expression: Expr, subset: Subset) -> Profile:
        """A subset's share of (slope of the wall) × expression, with e_x as normal."""
        first, *others = (
            self._wave(shift).d_dx
            * W
            * self._taylor_term(expression, rest, len(shift) - 1, _X)
            for shift, rest in _splits(subset)
        )
        return sum(others, first)

    def _moment(self, name: Quantity, subset: Subset) -> Profile:
        if (name, subset) not in self._solved:
            self._solved[name, subset] = self._solve(self._problems[name], subset)
        return self._solved[name, subset]

    def _solve(self, problem: Problem, subset: Subset) -> Profile:
        """A subset's share of one moment.

        The components do not couple. Each is a particular solution, plus as much of the
        homogeneous one as meets the wall condition.
        """
        assert problem.wall is not None and problem.unknown.moment is not None
        mode, y = self._wave(subset).mode, HEIGHT
        is_density = problem.unknown.moment.degree == 0
        # By the mirror symmetry, a density and m_x are even in y, and m_y is odd.
        if is_density:
            rate, homogeneous = mode.k, Matrix([cosh(mode.k * y)])
        else:
            rate, homogeneous = mode.mu, Matrix([cosh(mode.mu * y), sinh(mode.mu * y)])
        zero = 0 * homogeneous

        def as_profile(column: Matrix) -> Profile:
            return column[0] if is_density else column

        def residual(condition: Expr, column: Matrix) -> Matrix:
            trial = {problem.unknown: as_profile(column)}
            return Matrix([self._profile(condition, subset, trial)])

        source = -residual(problem.equation.residual, zero)
        particular = source.applyfunc(lambda part: mode.particular_solution(part, rate))
        if is_density and not subset:
            # A constant has no flux, so it is the zero mean that fixes this one.
            return particular[0] - mode.at_wall(sympy.integrate(particular[0], y)) / W

        flux = problem.wall.residual
        misfit = mode.at_wall(residual(flux, particular))
        if subset:
            misfit += Matrix([self._flux_from_moving_the_wall(flux, subset)])
        response = mode.at_wall(residual(flux, homogeneous) - residual(flux, zero))
        correction = [
            homogeneous[i] * misfit[i] / response[i].expand() for i in range(len(zero))
        ]
        return as_profile((particular - Matrix(correction)).expand())

    def _flux_from_moving_the_wall(self, flux: Expr, subset: Subset) -> Profile:
        """What smaller subsets add to j_y − (slope of the wall) j_x."""
        shifted = (
            self._taylor_term(flux, rest, len(shift), _Y)
            for shift, rest in _splits(subset)
        )
        return sum(shifted, -self._times_slope(flux, subset))
