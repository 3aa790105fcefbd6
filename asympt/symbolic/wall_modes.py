"""The weak-swimming moments up to Pe², solved exactly for small sinusoidal walls.

The top wall is y = W (1 + Σ εᵢ exp(i kᵢ x)) with Σ kᵢ = 0, and the bottom wall is its mirror image.
The part of a moment that goes with a product of distinct εᵢ is one wave in x, times cosh and sinh in y.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import sympy
from sympy import Expr, I, Matrix, S, cosh, sinh

from ..physics.calculus import along, average, div, dx, grad, normal, terms_of
from ..physics.quantities import E_X, GAMMA, IDENTITY, NORMAL, Quantity, U, W, d
from .cell_problem import CellProblem
from .interpret import interpret
from .statements import Problem
from .weak_swimming import WeakSwimming

_Y = sympy.Symbol("y", real=True)
#: The decay rate of polar order at a flat wall.
ALPHA = sympy.Symbol("alpha", positive=True)
Subset = tuple[int, ...]


@dataclass(frozen=True)
class Mode:
    """A wavenumber k, the rate μ = √(k² + α²), and tanh kW and tanh μW."""

    k: Expr
    mu: Expr
    tanh_k: Expr
    tanh_mu: Expr

    def at_wall(self, profile: Any) -> Any:
        """The value at y = W, where each cosh is scaled to 1."""
        values = {cosh(self.mu * _Y): 1, sinh(self.mu * _Y): self.tanh_mu, _Y: W}
        if self.k:
            values |= {cosh(self.k * _Y): 1, sinh(self.k * _Y): self.tanh_k}
        return profile.xreplace(values)

    def reduced(self, expression: Expr) -> Expr:
        """Expanded, with the positive powers of μ brought below the second."""
        expression, square = sympy.expand(expression), self.k**2 + ALPHA**2
        powers = (
            power
            for power in expression.atoms(sympy.Pow)
            if power.base == self.mu and power.exp > 1
        )
        return expression.xreplace(
            {p: square ** (p.exp // 2) * self.mu ** (p.exp % 2) for p in powers}
        ).expand()


def mode(index: str) -> Mode:
    """A mode whose symbols carry this index."""
    return Mode(
        *(sympy.Symbol(name + index, positive=True) for name in ("k", "mu", "t", "tau"))
    )


FLAT = Mode(S.Zero, ALPHA, S.Zero, sympy.Symbol("tau0", positive=True))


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


def _subsets(whole: Subset) -> Iterator[tuple[Subset, Subset]]:
    """Each part that is not empty, with the rest."""
    for size in range(1, len(whole) + 1):
        for part in combinations(whole, size):
            yield part, tuple(i for i in whole if i not in part)


class WallModes:
    """Two or three waves, each a sign and a mode. The wavenumber of a pair is minus that of the third."""

    def __init__(self, *waves: tuple[int, Mode]) -> None:
        self._waves = waves
        steps = [
            step
            for pair in _hierarchy().orders
            for order in pair
            for step in order.moments
        ]
        self._problems = {
            step.unknown: step for step in steps if isinstance(step, Problem)
        }
        self._solved: dict[tuple[Quantity, Subset], Any] = {}

    def _wave(self, subset: Subset) -> tuple[Expr, Mode]:
        if len(subset) in (0, len(self._waves)):
            return S.Zero, FLAT
        (index,) = subset if len(subset) == 1 else set(range(3)) - set(subset)
        sign, own = self._waves[index]
        return (sign if len(subset) == 1 else -sign) * own.k, own

    def _evaluate(
        self,
        expression: Expr,
        subset: Subset,
        given: Mapping[Expr, Any],
        facing: int = 1,
    ) -> Any:
        """The subset's part of an expression, as components. The normal is e_x or, if `facing`, e_y."""
        ik, unit = I * self._wave(subset)[0], sympy.eye(2)

        def component(tensor: Matrix, index: int) -> Any:
            return tensor[index] if tensor.cols == 1 else tensor[index, :].T

        def apply(kind: Any, f: Any) -> Any:
            if kind is grad:
                return Matrix(
                    [(ik * f).T, f.diff(_Y).T] if f.is_Matrix else [ik * f, f.diff(_Y)]
                )
            if kind is div:
                return ik * component(f, 0) + component(f, 1).diff(_Y)
            return (
                ik * f if kind is dx else component(f, {along: 0, normal: facing}[kind])
            )

        def term(product: Expr) -> Any:
            fields = product.free_symbols & self._problems.keys()
            meanings = {
                name: given[name] if name in given else self._field(name, subset)
                for name in fields
            }
            vectors = {E_X: unit[:, 0], NORMAL: unit[:, facing], IDENTITY: unit}
            dyads = {
                E_X * name: unit[:, 0] * f.T
                for name, f in meanings.items()
                if f.is_Matrix
            }
            value = interpret(product, meanings | vectors | dyads, apply)
            return value * int(
                bool(fields) or not subset
            )  # a constant has only a flat part

        # The drift is of higher order in ε than any field that is needed.
        first, *others = (
            weight * term(rest)
            for rest, weight in _terms(expression.xreplace({U[2]: 0})).items()
        )
        return sum(others, first)

    def _taylor(
        self, profile: Any, part: Subset, rest: Subset, derivatives: int
    ) -> Any:
        return W ** len(part) * self._wave(rest)[1].at_wall(
            sympy.diff(profile, _Y, derivatives)
        )

    def _field(self, name: Quantity, subset: Subset) -> Any:
        if (name, subset) not in self._solved:
            self._solved[name, subset] = self._solve(self._problems[name], subset)
        return self._solved[name, subset]

    def _solve(self, problem: Problem, subset: Subset) -> Any:
        """Each component is a particular solution, plus the free one that meets the wall condition."""
        assert problem.wall is not None
        name, own, is_density = (
            problem.unknown,
            self._wave(subset)[1],
            problem.mean is not None,
        )
        balance, flux = (
            left - right for left, right in (problem.equation, problem.wall)
        )
        rate = own.k if is_density else own.mu

        def components(expression: Expr, values: list[Expr]) -> Matrix:
            return Matrix(
                [
                    self._evaluate(
                        expression,
                        subset,
                        {name: values[0] if is_density else Matrix(values)},
                    )
                ]
            )

        free = [cosh(rate * _Y)] if is_density else [cosh(rate * _Y), sinh(rate * _Y)]
        zero = [S.Zero] * len(free)
        found = [
            _particular(-source, rate, own) for source in components(balance, zero)
        ]
        if is_density and not subset:
            return found[0] - own.at_wall(sympy.integrate(found[0], _Y)) / W
        misfit = own.at_wall(components(flux, found))
        for part, rest in _subsets(subset):
            j_x, j_y = (self._evaluate(flux, rest, {}, facing) for facing in (0, 1))
            tilt = (
                I * self._wave(part)[0] * self._taylor(j_x, part, rest, len(part) - 1)
            )
            misfit += Matrix([self._taylor(j_y, part, rest, len(part)) - tilt])
        response = own.at_wall(components(flux, free) - components(flux, zero))
        whole = [
            f - h * m / r.expand()
            for f, h, m, r in zip(found, free, misfit, response, strict=True)
        ]
        return whole[0].expand() if is_density else Matrix(whole).expand()

    def coefficient(self, rate: Quantity, order: int) -> Expr:
        """The part of U or D at this order in Pe that goes with the product of all εᵢ."""
        whole, formula = (
            tuple(range(len(self._waves))),
            _hierarchy().orders[order][rate != U].rate,
        )

        def mean_slope(f: Expr) -> Expr:
            return (
                sum(
                    -I
                    * self._wave(part)[0]
                    * self._taylor(
                        self._evaluate(f, rest, {}), part, rest, len(part) - 1
                    )
                    for part, rest in _subsets(whole)
                )
                / W
            )

        means = {
            term: weight
            for term, weight in _terms(formula.value).items()
            if isinstance(term, average)
        }
        return sympy.expand(
            sum(
                weight * mean_slope(term.args[0].args[0])
                for term, weight in means.items()
            )
        )


def _particular(source: Expr, rate: Expr, own: Mode) -> Expr:
    """An f with rate² f − f″ = source, by removing the source's highest power of y again and again."""
    solution = S.Zero
    while terms := _by_profile(source, own):
        profile = max(terms, key=lambda f: f.as_powers_dict()[_Y])
        trial = _Y * profile.diff(_Y) if profile.has(rate * _Y) else profile
        image = _by_profile(rate**2 * trial - trial.diff(_Y, 2), own)
        weight = terms[profile] / sympy.factor(image[profile]).subs(
            own.k**2 + ALPHA**2, own.mu**2
        )
        solution += weight * trial
        source = sympy.Add(
            *(
                (terms.get(f, 0) - weight * image.get(f, 0)) * f
                for f in {*terms, *image} - {profile}
            )
        )
    return solution


def _by_profile(expression: Expr, own: Mode) -> dict[Expr, Expr]:
    found: dict[Expr, Expr] = {}
    for term in sympy.Add.make_args(sympy.expand(expression)):
        weight, profile = term.as_independent(_Y, as_Add=False)
        found[profile] = found.get(profile, 0) + weight
    reduced = {profile: own.reduced(weight) for profile, weight in found.items()}
    return {profile: weight for profile, weight in reduced.items() if weight != 0}
