"""The vector form in Cartesian components: scalars, and columns of three."""

from collections.abc import Callable, Mapping
from typing import NoReturn, TypeAlias

from sympy import Expr, ImmutableMatrix, MatrixBase

from ..errors import InputError
from ..physics.calculus import Operator, curl, grad, q_cross, q_dot, strain_on_q
from ..physics.effects import COEFFICIENTS
from ..physics.quantities import D_R, D_T, E_Z, Quantity, q
from ..physics.symbols import DIFFUSIVITY, ROTATIONAL_DIFFUSIVITY, orientation
from .interpret import interpret

Cartesian: TypeAlias = Expr | MatrixBase
#: What each operator does to its arguments, once those are in components.
Rules = Mapping[type[Operator], Callable[..., Cartesian]]


def cannot_evaluate(operator: type[Operator]) -> NoReturn:
    """Refuse an operator in a place where it has no meaning."""
    raise InputError(f"the equations use {operator} where it cannot be evaluated")


def _coefficient_meanings(unit: ImmutableMatrix) -> dict[Expr, Cartesian]:
    """Each effect's coefficients and their first derivatives, given q."""
    meanings: dict[Expr, Cartesian] = {}
    for coefficient in COEFFICIENTS:
        name, slopes = coefficient.quantity, coefficient.gradient
        meanings[name] = coefficient.components
        if coefficient.is_vector:
            spin = slopes - slopes.T
            meanings[curl(name)] = ImmutableMatrix([spin[2, 1], spin[0, 2], spin[1, 0]])
            meanings[strain_on_q(name)] = (slopes + slopes.T) * unit / 2
        else:
            meanings[grad(name)] = slopes
    return meanings


class Components:
    """Turns expressions in vector form into the symbols of physics/symbols.py.

    Parameters
    ----------
    dimension
        The number of components of q.
    definitions
        Quantities that stand for expressions in the coefficients, such as ω.
    meanings
        The components of any further quantities, such as the unknown.
    """

    def __init__(
        self,
        dimension: int,
        definitions: Mapping[Quantity, Expr],
        meanings: Mapping[Expr, Cartesian],
    ) -> None:
        self.q = orientation(dimension)
        self._meanings = {
            q: self.q,
            E_Z: ImmutableMatrix([0, 0, 1]),
            D_T: DIFFUSIVITY,
            D_R: ROTATIONAL_DIFFUSIVITY,
            **_coefficient_meanings(self.q),
            **meanings,
        }
        for name, value in definitions.items():
            self._meanings[name] = self.of(value)

    def of(self, expression: Expr, rules: Rules | None = None) -> Cartesian:
        """An expression's components. `rules` give the operators on the unknown."""
        known: Rules = {q_cross: self.q.cross, q_dot: self.q.dot, **(rules or {})}

        def apply(operator: type[Operator], *arguments: Cartesian) -> Cartesian:
            if operator not in known:
                cannot_evaluate(operator)
            return known[operator](*arguments)

        return interpret(expression, self._meanings, apply)
