"""Printed equations as sums of (constant) × (bilinear form) × (field)."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from sympy import Expr

from ...errors import InputError
from ...physics.calculus import across, average, div, normal, terms_of, total, walls
from ...physics.quantities import FIELD, SPHERE, Quantity, b, g, moment, q
from ...symbolic.statements import Problem, Statement


class Place(Enum):
    """Where a term is integrated: against test functions or, for a mean, against 1."""

    CELL = auto()
    CELL_MEAN = auto()
    FLAT_WALLS = auto()


@dataclass(frozen=True)
class Form:
    """The integral of a test function times `term`, which acts on `FIELD` or on 1."""

    place: Place
    term: Expr


#: ∫ v f
MASS_FORM = Form(Place.CELL, FIELD)


@dataclass(frozen=True)
class Summand:
    """weight × form(field). An absent form or field stands for 1."""

    weight: Expr
    form: Form | None = None
    field: Quantity | None = None


@dataclass(frozen=True)
class FieldStep:
    """Find the field for which the sums `balance` and `mean` vanish."""

    unknown: Quantity
    balance: list[Summand]
    mean: list[Summand]


@dataclass(frozen=True)
class NumberStep:
    """Add up `value`, a sum of constants and means."""

    name: Quantity
    value: list[Summand]


@dataclass(frozen=True)
class Schedule:
    """The steps in order, and the vectors, such as ω, that hold neither g nor b."""

    steps: list[FieldStep | NumberStep]
    vectors: dict[Quantity, Expr]

    @property
    def forms(self) -> set[Form]:
        """All that the steps use."""
        summands: list[Summand] = []
        for step in self.steps:
            if isinstance(step, NumberStep):
                summands += step.value
            else:
                summands += step.balance + step.mean
        return {MASS_FORM} | {summand.form for summand in summands if summand.form}


def _fields_in(expression: Expr) -> list[Quantity]:
    return [name for name in expression.free_symbols if name.base in (g, b)]


def _summand(weight: Expr, term: Expr, place: Place) -> Summand:
    fields = _fields_in(term)
    if len(fields) > 1:
        raise InputError(f"cannot evaluate the term {term} of the equations")
    field = fields[0] if fields else None
    weight *= SPHERE ** term.count(total)  # the forms take the mean over q
    return Summand(weight, Form(place, term.xreplace({field: FIELD})), field)


def _tested(expression: Expr, place: Place) -> list[Summand]:
    """An expression integrated against test functions."""
    terms = terms_of(expression)
    return [_summand(weight, term, place) for term, weight in terms.items()]


def _means(expression: Expr) -> list[Summand]:
    """An expression that is a sum of constants and means."""
    summands = []
    for term, weight in terms_of(expression).items():
        if term == 1:
            summands.append(Summand(weight))
        elif isinstance(term, average):
            summands.append(_summand(weight, term.argument, Place.CELL_MEAN))
        elif isinstance(term, walls):
            summands.append(_summand(weight, term.argument, Place.FLAT_WALLS))
        else:
            raise InputError(f"cannot evaluate the term {term} of the equations")
    return summands


def _balance(problem: Problem, walled: bool, flat: bool) -> list[Summand]:
    """The equation, integrated by parts.

    That leaves n·flux on the walls, from which the wall condition removes the unknown.
    """
    equation = problem.equation.residual
    if not walled:
        return _tested(equation, Place.CELL)
    if problem.wall is None:
        raise InputError(
            "these equations were derived for a cell without walls; "
            "derive them for this case"
        )
    flux = sum(
        weight * term.argument
        for term, weight in terms_of(equation).items()
        if isinstance(term, div)
    )
    if flat:
        on_walls = _tested(across(flux) - problem.wall.residual, Place.FLAT_WALLS)
    else:
        on_walls = _tested(normal(flux) - problem.wall.residual, Place.CELL)
    if any(summand.field == problem.unknown for summand in on_walls):
        raise InputError(
            f"the wall condition for {problem.unknown} must hold the same flux as its "
            "equation"
        )
    return _tested(equation, Place.CELL) + on_walls


def schedule(statements: Sequence[Statement], walled: bool, flat: bool) -> Schedule:
    """The steps that solve a module's statements.

    Parameters
    ----------
    statements
        In the order in which they can be solved.
    walled
        True if the cell has walls.
    flat
        True if the wall conditions are posed on the flat walls y = ±W.
    """
    result = Schedule(steps=[], vectors={})
    # Moments and fluxes, in terms of the distributions.
    known: dict[Expr, Expr] = {}
    for statement in statements:
        if isinstance(statement, Problem):
            unknown = statement.unknown
            if unknown.base not in (g, b):
                raise InputError(f"only g and b can be solved for, not {unknown}")
            for degree, weight in enumerate((1, q)):
                name = moment(unknown.base, degree)[unknown.order]
                known[name] = total(weight * unknown)
            problem = statement.map(unknown, lambda side: side.xreplace(known))
            assert problem.mean is not None
            balance = _balance(problem, walled, flat)
            mean = _means(problem.mean.residual)
            result.steps.append(FieldStep(unknown, balance, mean))
        elif statement.name.is_constant_everywhere:
            value = _means(statement.value.xreplace(known))
            result.steps.append(NumberStep(statement.name, value))
        elif _fields_in(statement.value):
            known[statement.name] = statement.value
        else:
            result.vectors[statement.name] = statement.value
    return result
