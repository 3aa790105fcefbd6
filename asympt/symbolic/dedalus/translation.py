"""From the vector notation of the derivations to the Cartesian terms of a script."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy
from sympy import Expr, Matrix, S, Symbol

from ...formulas.expressions import ORIENTATION, split_by_orientation
from ...physics import calculus, quantities
from ...physics.effects import EFFECTS
from ...physics.quantities import Quantity, b, g, moment
from ..interpret import interpret
from . import algebra
from .algebra import Distribution, Varying, derivative, over_orientations
from .code import matrix_name
from .scope import NotCovered, Scope

#: ∂y/∂x along a line of constant s. On a wall it is the wall's slope.
SHEAR = Varying("shear", "xy")
_FLOW = EFFECTS["flow"].coefficients[0].quantity


def label(stem: str, scope: Scope, axes: str = "", order: int | None = None) -> str:
    """A name in a script, such as U, U[2] or, with several periods, D_xy[2]."""
    subscript = f"_{axes}" if axes and len(scope.directions) > 1 else ""
    return stem + subscript + ("" if order is None else f"[{order}]")


class Translator:
    """Translates expressions. In them e_x, b and U belong to the given direction.

    `definitions` spell out quantities such as ω. `formulas` collects the coefficients
    that were met, by their symbols in the script.
    """

    def __init__(self, scope: Scope, definitions: Mapping[Quantity, Expr]) -> None:
        self.scope, self._definitions = scope, definitions
        self.formulas: dict[Symbol, Expr] = {}
        self._on_sphere = scope.case.dimension == 3
        self._q = Matrix([*algebra.ORIENTATION[: scope.case.dimension], 0, 0][:3])

    def __call__(self, expression: Expr, direction: str = "x") -> Any:
        """A scalar, or a column of three components."""
        meanings = {
            quantity: self._quantity(quantity, direction)
            for quantity in expression.atoms(Quantity)
        }
        for term in expression.atoms(calculus.div_R):
            for slope in term.atoms(calculus.grad_R):  # whose factor has no q
                field = self(slope.argument, direction)
                factor = self(term.argument / slope, direction)
                meanings[term] = factor * over_orientations(algebra.LAPLACIAN_Q, field)
        operators = self._operators(direction)

        def apply(operator: Any, *arguments: Any) -> Any:
            if operator not in operators:
                raise NotCovered(f"the operator {operator} of the fluxes")
            return operators[operator](*arguments)

        return interpret(expression, meanings, apply)

    def _operators(self, direction: str) -> dict[Any, Callable[..., Any]]:
        q, along = self._q, "xyz".index(direction)
        # A normal's length and sign drop out of n·j = 0.
        normal = Matrix([-SHEAR if self.scope.is_mapped else 0, 1, 0])

        def gradient(vector: Matrix) -> Matrix:
            """Entry (i, j) is ∂v_j/∂x_i."""
            return Matrix(3, 3, lambda i, j: derivative(vector[j], "xyz"[i]))

        def curl(vector: Matrix) -> Matrix:
            spin = gradient(vector) - gradient(vector).T
            return Matrix([spin[1, 2], spin[2, 0], spin[0, 1]])

        def div_R(flux: Matrix) -> Expr:
            return sum(
                over_orientations(algebra.ROTATIONS[axis], flux["xyz".index(axis)])
                for axis in ("xyz" if self._on_sphere else "z")
            )

        def average(scalar: Expr) -> Expr:
            return algebra.linear(algebra.AVERAGE, scalar, algebra.is_number)

        return {
            calculus.along: lambda vector: vector[along],
            calculus.across: lambda vector: vector[1],
            calculus.normal: normal.dot,
            calculus.dx: lambda f: derivative(f, direction),
            calculus.dy: lambda f, count: reduce(derivative, "y" * count, f),
            calculus.grad: lambda f: Matrix([derivative(f, axis) for axis in "xyz"]),
            calculus.div: lambda vector: sum(map(derivative, vector, "xyz")),
            calculus.curl: curl,
            calculus.strain_on_q: lambda u: (gradient(u) + gradient(u).T) * q / 2,
            calculus.q_cross: q.cross,
            calculus.q_dot: q.dot,
            calculus.reverse: lambda f: over_orientations(algebra.REVERSE, f),
            calculus.div_R: div_R,
            calculus.total: total,
            calculus.average: average,
            calculus.flat_average: average,
            calculus.walls: lambda f: algebra.linear(
                algebra.WALLS, f, algebra.is_number
            ),
        }

    def _quantity(self, quantity: Quantity, direction: str) -> Any:
        scope, base, order = self.scope, quantity.base, quantity.order
        if base in self._definitions:
            return self(self._definitions[base])
        if base in scope.formulas:
            formula = scope.formulas[base]
            if not isinstance(formula, tuple):
                return self._coefficient(base.name, formula)
            names = (f"{base.name}_{axis}" for axis in "xyz")
            return Matrix(list(map(self._coefficient, names, formula)))

        unit = {axis: sympy.eye(3).col(i) for i, axis in enumerate("xyz")}
        flow_across = Varying("u_y", scope.axes) if scope.is_mapped else 0
        meanings = {
            quantities.q: self._q,
            quantities.E_X: unit[direction],
            quantities.E_Y: unit["y"],
            quantities.E_Z: unit["z"],
            quantities.d: sympy.Integer(scope.case.dimension),
            quantities.SPHERE: 1 / algebra.UNIFORM,
            quantities.U: Symbol(label("U", scope, direction, order)),
            quantities.D: Symbol(label("D", scope, 2 * direction, order)),
            quantities.AREA: Symbol(quantity.name),
            quantities.W: Symbol("W"),
            quantities.SHAPE: Varying("w", "x"),
            quantities.SLOPE: Varying("w_x", "x") if "x" in scope.axes else S.Zero,
            _FLOW: Matrix([Varying("u_x", scope.axes), flow_across, 0]),
        }
        for field, axes in ((g, ""), (b, direction)):
            name = label(field.name, scope, axes, order)
            density = Distribution(name, scope.axes)
            flux = [Distribution(f"j{axis}_{name}", scope.axes) for axis in "xy"]
            meanings[field] = density
            meanings[quantities.FLUX[field]] = Matrix([*flux, 0])
            meanings[moment(field, 0)] = total(density)
            meanings[moment(field, 1)] = (self._q * density).applyfunc(total)
        if base not in meanings:
            raise NotCovered(f"the term {base} of the fluxes")
        return meanings[base]

    def _coefficient(self, name: str, formula: Expr) -> Expr:
        if formula == 0:
            return S.Zero
        if formula.has(*ORIENTATION):
            return self._polynomial_in_q(name, formula)
        axes = "".join(sorted(symbol.name for symbol in formula.free_symbols))
        symbol = Varying(name, axes) if axes else Symbol(name)
        self.formulas[symbol] = formula
        return symbol

    def _polynomial_in_q(self, name: str, formula: Expr) -> Expr:
        """With a coefficient for each monomial, such as a_1 + a_qx qx."""
        polynomial = S.Zero
        for powers, part in split_by_orientation(formula).items():
            monomial = sympy.Mul(*map(pow, algebra.ORIENTATION, powers))
            suffix = matrix_name(monomial) or "1"
            polynomial += self._coefficient(f"{name}_{suffix}", part) * monomial
        return polynomial


def total(scalar: Expr) -> Expr:
    """The integral over orientations."""
    return over_orientations(algebra.TOTAL, scalar)
