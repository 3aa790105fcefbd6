"""Printed equations as sums of (constant) × (bilinear form) × (field), ready to be discretised."""

from collections.abc import Sequence
from dataclasses import dataclass

from sympy import Expr

from ...errors import InputError
from ...physics.calculus import across, average, div, normal, terms_of, total, walls
from ...physics.quantities import FIELD, SPHERE, Quantity, b, g, moment, q
from ...symbolic.statements import Problem, Statement

#: Where a term is integrated: against test functions or against 1, in the cell or along flat walls.
CELL, CELL_MEAN, WALL, WALL_MEAN = "cell", "cell mean", "wall", "wall mean"
Shape = tuple[str, Expr]


@dataclass(frozen=True)
class Summand:
    """A constant, times a term that acts on `field` or on 1. Without a `shape` it is the constant."""

    weight: Expr
    shape: Shape | None
    field: Quantity | None


@dataclass(frozen=True)
class Step:
    """Either a field, for which `balance` and `mean` vanish, or a number, which equals `mean`."""

    name: Quantity
    balance: list[Summand]
    mean: list[Summand]


def _summands(expression: Expr, place: str | None = None) -> list[Summand]:
    """Without a `place`, the expression must be a sum of constants and means."""
    summands = []
    for term, weight in terms_of(expression).items():
        fields = [name for name in term.free_symbols if name.base in (g, b)]
        if len(fields) > 1 or not (
            place or term == 1 or isinstance(term, average | walls)
        ):
            raise InputError(f"cannot evaluate the term {term} of the equations")
        weight *= SPHERE ** term.count(total)  # the forms take the mean over q
        field = fields[0] if fields else None
        generic = term.xreplace({field: FIELD})
        if place or term != 1:
            mean = WALL_MEAN if isinstance(term, walls) else CELL_MEAN
            summands.append(
                Summand(
                    weight,
                    (place, generic) if place else (mean, generic.args[0]),
                    field,
                )
            )
        else:
            summands.append(Summand(weight, None, None))
    return summands


def _balance(problem: Problem, walled: bool, flat: bool) -> list[Summand]:
    """The equation by parts, plus what is left on the walls once their condition is taken off."""
    equation = problem.equation[0] - problem.equation[1]
    if not walled:
        return _summands(equation, CELL)
    if problem.wall is None:
        raise InputError(
            "these equations were derived for a cell without walls; derive them for this case"
        )
    flux = sum(
        weight * term.args[0]
        for term, weight in terms_of(equation).items()
        if isinstance(term, div)
    )
    left = _summands(
        (across if flat else normal)(flux) - problem.wall[0] + problem.wall[1],
        WALL if flat else CELL,
    )
    if any(summand.field == problem.unknown for summand in left):
        raise InputError(
            f"the wall condition for {problem.unknown} must hold the same flux as its equation"
        )
    return _summands(equation, CELL) + left


def plan(
    statements: Sequence[Statement], walled: bool, flat: bool
) -> tuple[list[Step], dict[Quantity, Expr]]:
    """The steps in order, and the definitions of the vectors that do not depend on g or b."""
    steps, vectors = [], {}
    known: dict[Expr, Expr] = {}
    for statement in statements:
        if isinstance(statement, Problem):
            unknown = statement.unknown
            for degree, weight in enumerate((1, q)):
                known[moment(unknown.base, degree)[unknown.order]] = total(
                    weight * unknown
                )
            problem = statement.map(unknown, lambda side: side.xreplace(known))
            assert problem.mean is not None
            steps.append(
                Step(
                    unknown,
                    _balance(problem, walled, flat),
                    _summands(problem.mean[0] - problem.mean[1]),
                )
            )
        elif statement.name.is_constant_everywhere:
            steps.append(
                Step(statement.name, [], _summands(statement.value.xreplace(known)))
            )
        elif any(name.base in (g, b) for name in statement.value.free_symbols):
            known[statement.name] = statement.value
        else:
            vectors[statement.name] = statement.value
    return steps, vectors
