"""What a generated module needs from asympt: a place to state equations, and a way to solve them."""

import argparse
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy

from ...errors import InputError, ToleranceError
from ...model.case import Case, require_case
from ...model.scaling import scale
from ...physics import calculus
from ...physics.effects import all_coefficients
from ...physics.quantities import COMMON, Kind, Notation, Quantity
from ...results.pade import Transport
from ...results.series import Series
from ...solving.coefficients import effects_of, has_kinks
from ...solving.discretisation import Discretisation
from ...solving.expansion import series_from
from ...symbolic.statements import Definition, Problem, Sides, Statement
from ...symbolic.weak_form import Setting
from ..cases import modulation, solver_setting
from ..python_module import SMALL_NAMES
from .assembly import PrintedEquations, PrintedWeakForm


def _sides(pair: tuple[Any, Any]) -> Sides:
    left, right = (sympy.sympify(side, strict=True) for side in pair)
    return Sides(left, right)


class Equations:
    """The equations of a module made by `derive(...).python()`, which is how this class is meant to be used.

    `effects` and `dimension` say what the equations were derived for.
    """

    def __init__(
        self, kind: str, *, effects: Iterable[str] = (), dimension: int | None = None
    ) -> None:
        self._kind, self._effects, self._dimension = kind, frozenset(effects), dimension
        self._statements: list[Statement] = []
        self._weak_form: tuple[Callable, Callable, Setting] | None = None

    def names(self, names: str) -> list[Any]:
        """The operators and the quantities with these space-separated names."""
        quantities = [*COMMON, *(c.quantity for c in all_coefficients())]
        known = calculus.BY_NAME | {quantity.name: quantity for quantity in quantities}
        return [
            known.get(name) or Quantity(Notation(name, name, Kind.TENSOR))
            for name in names.split()
        ]

    def define(self, name: Quantity, value: Any) -> None:
        """State the value of a quantity."""
        self._statements.append(Definition(name, sympy.sympify(value, strict=True)))

    def solve(
        self,
        unknown: Quantity,
        *,
        equation: Sides,
        mean: Sides,
        wall: Sides | None = None,
    ) -> None:
        """State the problem for a field. Each condition is a pair of sides."""
        self._statements.append(
            Problem(unknown, _sides(equation), wall and _sides(wall), _sides(mean))
        )

    def weak_form(self, terms: Callable, volume: Callable, **setting: Any) -> None:
        """State the same problem as the solver's code, which holds for one kind of cell and coordinates."""
        self._weak_form = terms, volume, Setting(effects=self._effects, **setting)

    def run(
        self, case: Case, name: str | None = None, *, tol: float = 1e-6
    ) -> Series | Transport:
        """Solve the equations: a series in `name` for a hierarchy, else the drift and the dispersion.

        Raises `ToleranceError`, which holds the best result, if the limits on resolution come first.
        """
        if self._kind == "weak-swimming" and name != "Pe":
            raise InputError(
                f"the weak-swimming hierarchy is a series in Pe, not in {name!r}"
            )
        require_case(case)
        scaled = scale(case, name)
        if self._dimension not in (None, scaled.dimension):
            raise InputError(
                f"these equations are for dimension {self._dimension}; derive them for this case"
            )
        if missing := sorted(effects_of(scaled) - self._effects):
            raise InputError(
                f"these equations leave out {' and '.join(missing)}; derive them for this case"
            )
        walls = modulation(scaled, str(name)) if self._kind == "nearly-flat" else None
        if walls and has_kinks(scaled):
            raise InputError(
                "the nearly-flat equations need fields without corners; `expand` takes them"
            )
        order = sum(isinstance(step, Problem) for step in self._statements) // 2 - 1
        return _refined(
            PrintedEquations(scaled, tol, self._statements, order, walls),
            case,
            name,
            order,
        )

    def main(self) -> None:
        """Solve for the case on the command line, and print the result."""
        parser = argparse.ArgumentParser(
            description=f"Solve the {self._kind} equations."
        )
        parser.add_argument("case", help="a case file, or the name of an example")
        if default := SMALL_NAMES.get(self._kind):
            parser.add_argument(
                "name",
                nargs="?",
                default=default,
                help=f"the small parameter ({default})",
            )
        parser.add_argument(
            "--tol", type=float, default=1e-6, help="the relative tolerance"
        )
        options = parser.parse_args()
        try:
            case = Case.load(options.case)
            _show(self.run(case, getattr(options, "name", None), tol=options.tol))
            if self._weak_form and self._weak_form[2] == solver_setting(scale(case)):
                print("From the weak form:")
                _show(
                    _refined(
                        PrintedWeakForm(scale(case), options.tol, *self._weak_form[:2]),
                        case,
                        None,
                        0,
                    )
                )
        except (InputError, ToleranceError) as error:
            if isinstance(error, ToleranceError) and error.result is not None:
                _show(error.result)
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 3)


def _refined(
    discretisation: Discretisation, case: Case, name: str | None, order: int
) -> Series | Transport:
    series = series_from(discretisation, case, name or "Pe", order)
    return Transport(series.drift[0], series.dispersion[0]) if name is None else series


def _show(result: Series | Transport) -> None:
    if isinstance(result, Series):
        print(result)
    else:
        for letter, value in zip("UD", result, strict=True):
            print(
                f"{letter} = {np.array2string(np.squeeze(value), precision=10, prefix='U = ')}"
            )
