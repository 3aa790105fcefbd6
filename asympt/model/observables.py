"""Formulas that are averaged over the steady state, and do not act on the particle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from ..errors import InputError
from ..formulas.evaluate import parts_of
from ..formulas.expressions import ORIENTATION, Formula, T, X, Y, Z, names_in
from ..formulas.states import blended
from ..messages import located, quote
from .description import Description
from .field_checks import check_finite, seams_of
from .field_steps import steps_of_formulas
from .scaled import ScaledCase
from .scaled_keys import ScaledKeys
from .scaling import fluid_for, scale


@dataclass(frozen=True)
class Observable:
    """A formula as it was given, and in the scaled variables, with its own unit."""

    text: Formula
    formula: sympy.Expr


def observables_of(case: Description, texts: Sequence[Formula]) -> list[Observable]:
    """Read and check them."""
    scaled = scale(case)
    named = {name for text in texts for name in names_in(text, case.parameters)}
    keys, found = ScaledKeys(case, scaled.domain.true_cell, {}, {}, named), []
    lacking = dict.fromkeys(ORIENTATION[scaled.dimension :], sympy.S.Zero)
    for text in texts:
        formula = keys.observable(text, "average").xreplace(lacking)
        with located(f"average {quote(text)}"):
            _check_variables(formula, scaled)
            check_finite(fluid_for(scaled), blended(formula, len(scaled.states)))
        found.append(Observable(text, formula))
    return found


def _check_variables(formula: sympy.Expr, scaled: ScaledCase) -> None:
    if formula.has(T) and scaled.time_period is None:
        raise InputError("it depends on t, but the case does not")
    for axis in (X, Y, Z)[len(scaled.domain.axes) :]:
        if formula.has(axis):
            raise InputError(f"it depends on {axis}, but the cell has no extent there")


def watching(scaled: ScaledCase, observables: Sequence[Observable]) -> ScaledCase:
    """The case, whose bases will also follow the steps and the peaks of these."""
    formulas = (blended(one.formula, len(scaled.states)) for one in observables)
    fluid = fluid_for(scaled)
    watched = [_without_q(one) for one in formulas if one.has(X, Y, Z, T)]
    if not watched:
        return scaled
    # They need not be periodic: x runs over one cell.
    seams = seams_of(fluid, tuple(watched))
    return replace(
        scaled,
        watched=tuple(watched),
        kinked_seams=tuple(sorted({*scaled.kinked_seams, *seams})),
        steps=scaled.steps | steps_of_formulas(fluid, tuple(watched), seams),
    )


def _without_q(formula: sympy.Expr) -> sympy.Expr:
    """With a number for each function of q alone. At one q, that might vanish."""
    parts = (one for one in parts_of(formula) if one.free_symbols)
    of_q = (one for one in parts if one.free_symbols <= {*ORIENTATION})
    return formula.xreplace(
        {one: sympy.Float((2.3 + k) ** -0.5) for k, one in enumerate(of_q)}
    )
