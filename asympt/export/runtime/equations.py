"""What a generated module needs, to state its equations and to solve them."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from spectral.solvability import NoSolution

from ...cases.case import Case, require_case
from ...errors import InputError, ToleranceError
from ...model.scaled import ScaledCase
from ...model.scaling import scale
from ...physics.calculus import BY_NAME
from ...physics.effects import COEFFICIENTS, records_of
from ...physics.quantities import COMMON, Kind, Notation, Quantity
from ...results.noting import with_notes
from ...results.pade import Transport
from ...results.series import Series
from ...solving.coefficients import effects_of
from ...solving.discretisation import Discretisation
from ...solving.expansion import series_from
from ...symbolic.codegen import GeneratedCode
from ...symbolic.statements import Definition, Problem, Sides, Statement
from ...symbolic.weak_form import Setting
from ..cases import check_plain, modulation, solver_setting
from ..python_module import SMALL_NAMES
from .assembly import PrintedEquations, PrintedWeakForm
from .balances import check_balances

#: A condition as a module writes it: (left side, right side).
Pair = tuple[Expr | float, Expr | float]


@dataclass(frozen=True)
class _WeakForm:
    """The solver's code, and the setting for which it holds."""

    code: GeneratedCode
    setting: Setting


class Equations:
    """The equations of a generated module, and the means to solve them.

    `derive(...).python()` writes a module that uses this class. Edit that module to
    try another equation; there is little reason to write one from nothing.

    Parameters
    ----------
    kind : {"cell-problem", "weak-swimming", "nearly-flat"}
        Which derivation the equations come from.
    effects : iterable of str, optional
        The effects that they include. A case with any other is refused.
    dimension : {1, 2, 3}, optional
        The dimension for which they hold. Without it, they hold for 2 and 3.

    Examples
    --------
    The cell problem of a free swimmer, which has D = 1 + Pe²/(2γ²):

    >>> equations = asympt.Equations("cell-problem")
    >>> g, b, q, U, D, U_s, D_R = equations.names("g b q U D U_s D_R")
    >>> rho_0, rho_1, m_0, m_1 = equations.names("rho_0 rho_1 m_0 m_1")
    >>> div_R, grad_R, along, average = equations.names("div_R grad_R along average")
    >>> equations.solve(
    ...     g, equation=(-D_R * div_R(grad_R(g)), 0), mean=(average(rho_0), 1)
    ... )
    >>> equations.define(U, U_s * average(along(m_0)))
    >>> equations.solve(
    ...     b,
    ...     equation=(-D_R * div_R(grad_R(b)), U * g - U_s * along(q) * g),
    ...     mean=(average(rho_1), 0),
    ... )
    >>> equations.define(D, 1 - U_s * average(along(m_1)))
    >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
    >>> print(equations.run(free).dispersion.round(6))
    [[3.]]
    """

    def __init__(
        self, kind: str, *, effects: Iterable[str] = (), dimension: int | None = None
    ) -> None:
        self._kind, self._effects, self._dimension = kind, frozenset(effects), dimension
        self._statements: list[Statement] = []
        self._weak_form: _WeakForm | None = None

    def names(self, names: str) -> list[Any]:
        """Look up operators and quantities.

        Parameters
        ----------
        names : str
            Their names, separated by spaces.

        Returns
        -------
        list
            A SymPy function for each operator, and a symbol for each quantity. An index
            gives a symbol's order in a series, as in `g[2]`.
        """
        quantities = [*COMMON, *(c.quantity for c in COEFFICIENTS)]
        known = BY_NAME | {quantity.name: quantity for quantity in quantities}
        return [
            known[name]
            if name in known
            else Quantity(Notation(name, name, Kind.TENSOR))
            for name in names.split()
        ]

    def define(self, name: Quantity, value: Expr | float) -> None:
        """State the value of a quantity.

        Parameters
        ----------
        name : symbol
            A rate such as `U[2]`, a flux, `U_ext` or `omega`.
        value : expression
            In terms of what has been stated before.
        """
        self._statements.append(Definition(name, sympy.sympify(value, strict=True)))

    def solve(
        self,
        unknown: Quantity,
        *,
        equation: Pair,
        mean: Pair,
        wall: Pair | None = None,
    ) -> None:
        """State the problem for a field. `run` solves it.

        Parameters
        ----------
        unknown : symbol
            `g` or `b`, or an order of one.
        equation : (left side, right side)
            What holds in the cell.
        mean : (left side, right side)
            The normalisation.
        wall : (left side, right side), optional
            What holds on the walls. The unknown must enter by the same flux as in
            `equation`.
        """
        on_walls = _sides(wall) if wall else None
        problem = Problem(unknown, _sides(equation), on_walls, _sides(mean))
        self._statements.append(problem)

    def weak_form(self, terms: Callable, volume: Callable, **setting: Any) -> None:
        """State the same problem as the solver's own code, for `main` to run as well.

        Parameters
        ----------
        terms, volume : callable
            The rows of the weak form, and the weight of integrals over the cell.
        **setting
            The kind of cell and the coordinates for which they hold.
        """
        self._weak_form = _WeakForm(
            GeneratedCode(terms, volume), Setting(effects=self._effects, **setting)
        )

    def run(
        self, case: Case, name: str | None = None, *, tol: float = 1e-6
    ) -> Series | Transport:
        """Solve the equations for a case.

        Parameters
        ----------
        case : Case
            It may have no effect that the equations leave out.
        name : str, optional
            The small parameter of a hierarchy: "Pe", or the walls' amplitude.
        tol : float
            The relative tolerance, as in `expand`.

        Returns
        -------
        Series or (drift, dispersion)
            A series in `name` for a hierarchy. Both have `drift` and `dispersion`.

        Raises
        ------
        InputError
            If the equations do not describe the case, or one of them has no solution.
        ToleranceError
            If the limits on resolution come first. It holds the best result.
        """
        if self._kind == "weak-swimming" and name != "Pe":
            raise InputError(
                f"the weak-swimming hierarchy is a series in Pe, not in {name!r}"
            )
        require_case(case, "derive")
        scaled = scale(case, name)
        self._check_describes(scaled)
        walls = modulation(scaled, str(name)) if self._kind == "nearly-flat" else None
        if walls and scaled.has_field_kinks:
            raise InputError(
                "the nearly-flat equations need fields without corners; "
                "`expand` takes them"
            )
        # Each order has a problem for g and one for b.
        order = sum(isinstance(step, Problem) for step in self._statements) // 2 - 1
        printed = PrintedEquations(scaled, tol, self._statements, order, walls)
        try:
            result = _refined(printed, case, name, order)
        except ToleranceError:
            _check_solvable(printed)
            raise
        _check_solvable(printed)
        return result

    def _check_describes(self, scaled: ScaledCase) -> None:
        check_plain("a generated module", effects_of(scaled))
        advice = "derive them for this case"
        dimensions = [self._dimension] if self._dimension else [2, 3]
        if scaled.dimension not in dimensions:
            named = " or ".join(map(str, dimensions))
            raise InputError(f"these equations are for dimension {named}; {advice}")
        # Equations in which a coefficient may depend on q also hold if it does not.
        covered = self._effects | {e.without_q for e in records_of(self._effects)}
        if missing := sorted(effects_of(scaled) - covered):
            raise InputError(
                f"these equations leave out {' and '.join(missing)}; {advice}"
            )

    def main(self) -> None:
        """Solve for the case on the command line, and print the result.

        The exit status is 2 for bad input or an equation without a solution, and 3 if
        the tolerance is missed.
        """
        try:
            self._print_results(_parser(self._kind).parse_args())
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            # Python flushes again as it exits, so that must lead nowhere.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def _print_results(self, options: argparse.Namespace) -> None:
        try:
            case = Case.load(options.case)
            _show(self.run(case, getattr(options, "name", None), tol=options.tol))
            weak_form = self._weak_form
            if weak_form and weak_form.setting == solver_setting(scale(case)):
                print("From the weak form:")
                printed = PrintedWeakForm(scale(case), options.tol, weak_form.code)
                _show(_refined(printed, case, None, 0))
        except (InputError, ToleranceError) as error:
            if isinstance(error, ToleranceError) and error.result is not None:
                _show(error.result)
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 3)


def _sides(pair: Pair) -> Sides:
    return Sides(*(sympy.sympify(side, strict=True) for side in pair))


def _parser(kind: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=f"Solve the {kind} equations.")
    parser.add_argument("case", help="a case file, or the name of an example")
    if small := SMALL_NAMES.get(kind):
        meaning = f"the small parameter ({small})"
        parser.add_argument("name", nargs="?", default=small, help=meaning)
    parser.add_argument(
        "--tol", type=float, default=1e-6, help="the relative tolerance"
    )
    return parser


def _check_solvable(printed: PrintedEquations) -> None:
    try:
        check_balances(printed.levels)
    except NoSolution as error:
        raise InputError(str(error)) from None


def _refined(
    discretisation: Discretisation, case: Case, name: str | None, order: int
) -> Series | Transport:
    series = series_from(discretisation, case, name or "Pe", order)
    if name is None:
        return Transport(series.drift[0], series.dispersion[0])
    return with_notes(series, case.notes())


def _show(result: Series | Transport) -> None:
    if isinstance(result, Series):
        print(result, flush=True)
        return
    for prefix, value in zip(("U = ", "D = "), result, strict=True):
        text = np.array2string(np.squeeze(value), precision=10, prefix=prefix)
        print(prefix + text, flush=True)
