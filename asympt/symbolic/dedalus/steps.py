"""What a script computes, in order: the derivation's statements in components."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from sympy import Expr, S, Symbol

from ...physics import quantities
from ...physics.calculus import grad
from ...physics.quantities import E_X, U_S, P, U, b, g, moment
from ...power_series import PowerSeries
from ..cell_problem import CellProblem
from ..interpret import expansion, series_of
from ..nearly_flat import NearlyFlat
from ..statements import Problem, Sides
from . import algebra
from .algebra import Distribution
from .translation import Translator, label, total


@dataclass(frozen=True)
class Inversion:
    """A problem. The left sides act on the distribution named `f`."""

    unknown: str
    equation: Sides
    wall: Sides
    #: The cell average of the unknown's density.
    mean: Expr


@dataclass(frozen=True)
class Rate:
    """An entry of U or D, as the sum of named parts."""

    name: str
    parts: Mapping[str, Expr]


@dataclass(frozen=True)
class Number:
    """A number that later steps use."""

    name: str
    value: Expr


@dataclass(frozen=True)
class Flux:
    """A component of a flux, which later steps use."""

    name: str
    value: Expr


Step = Inversion | Rate | Number | Flux
#: Steps under their headings.
Stages = dict[str, list[Step]]


def cell_problem(cell: CellProblem, translate: Translator, order: int) -> Stages:
    """The full problems, which have no orders."""
    return {
        "The average field, and the drift": list(_steps(cell, translate, g)),
        "The displacement field, and the dispersion": list(_steps(cell, translate, b)),
    }


def weak_swimming(cell: CellProblem, translate: Translator, order: int) -> Stages:
    """The same problems, expanded in the swim speed."""
    expanded = (g, b, U, moment(g, 0), moment(b, 0))
    series = {name: series_of(name) for name in expanded}
    series[U_S] = PowerSeries.of(0, 1)

    def stage(n: int) -> Iterator[Step]:
        def coefficient(expression: Expr) -> Expr:
            return S(expansion(expression, series)[n])

        for field in (g, b):
            yield from _steps(cell, translate, field, n, coefficient)

    return {f"Order Pe**{n}": list(stage(n)) for n in range(order + 1)}


def nearly_flat(cell: CellProblem, translate: Translator, order: int) -> Stages:
    """The hierarchy on the flat channel."""
    flat = NearlyFlat(cell, order)
    area = Number(flat.area.name.name, translate(flat.area.value))
    stages: Stages = {"The cell's area is 2 W (1 + eps A[1])": [area]}
    for n, pair in enumerate(flat.orders):
        steps = stages[f"Order eps**{n}"] = []
        for one in pair:
            solve = _solve(one.distribution, translate, "x")
            wall = Sides(solve.wall.left, _with_care(solve.wall.right))
            steps.append(replace(solve, wall=wall, mean=_with_care(solve.mean)))
            if one.flux and n < order:
                names, values = translate(one.flux.name), translate(one.flux.value)
                steps += [Flux(names[i].name, _with_care(values[i])) for i in range(2)]
            rate = _with_care(translate(one.rate.value))
            steps.append(Number(translate(one.rate.name).name, rate))
    return stages


def _with_care(expression: Expr) -> Expr:
    """With each run of derivatives in y as one `REPEATED_DY`."""

    def once_more(inner: Expr) -> Expr:
        if inner.func == algebra.REPEATED_DY:
            return algebra.REPEATED_DY(inner.args[0], inner.args[1] + 1)
        return algebra.REPEATED_DY(inner, 1)

    return S(expression).replace(algebra.DERIVATIVES["y"], once_more)


def _steps(
    cell: CellProblem,
    translate: Translator,
    field: quantities.Quantity,
    order: int | None = None,
    coefficient: Callable[[Expr], Expr] = S,
) -> Iterator[Step]:
    """Solve for g, or for b along each direction, and average the flux.

    U_i is the mean flux of g along i, and D_ij is minus that of b_j.
    """
    scope = translate.scope
    problem = cell.problems[field].map(field[order], coefficient)
    # In the flux of b, ∇P becomes ∇b + e_x g.
    meanings = {P: g} if field == g else {grad(P): grad(b) + E_X * g, P: b}
    fluxes = {
        name: coefficient(part.xreplace(meanings))
        for name, part in cell.fluxes.translational.items()
    }
    for direction in "x" if field == g else scope.directions:
        yield _solve(problem, translate, direction)
        columns = {
            name: translate(flux, direction) for name, flux in fluxes.items() if flux
        }
        for i, axis in enumerate(scope.directions):
            parts = {name: _mean(column[i]) for name, column in columns.items()}
            if field == g:
                yield Rate(label("U", scope, axis, order), parts)
            else:
                name = label("D", scope, axis + direction, order)
                yield Rate(name, {part: -value for part, value in parts.items()})


def _mean(flux: Expr) -> Expr:
    return algebra.linear(algebra.AVERAGE, total(flux), algebra.is_number)


def _solve(problem: Problem, translate: Translator, direction: str) -> Inversion:
    unknown: Symbol = translate(problem.unknown, direction)
    placeholder = Distribution("f", translate.scope.axes)

    def isolated(sides: Sides | None) -> Sides:
        residual = translate(sides.residual, direction) if sides else S.Zero
        left, rest = algebra.split(residual, lambda term: term.has(unknown))
        return Sides(left.xreplace({unknown: placeholder}), -rest)

    mean = isolated(problem.mean)
    weight = mean.left / _mean(placeholder)
    return Inversion(
        unknown.name,
        isolated(problem.equation),
        isolated(problem.wall),
        mean.right / weight,
    )
