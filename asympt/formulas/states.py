"""Formulas that depend on the internal state: Σ in_state(i) × (that of state i)."""

from collections.abc import Sequence
from functools import lru_cache

import sympy

from ..limits import MAX_STATES
from ..physics.quantities import in_state, to_state

IN_STATE = tuple(map(in_state, range(MAX_STATES)))
TO_STATE = tuple(map(to_state, range(MAX_STATES)))


def over_states(formulas: Sequence[sympy.Expr]) -> sympy.Expr:
    """One formula, from that of each state."""
    if len(set(formulas)) == 1:
        return formulas[0]
    return sympy.Add(*(s * one for s, one in zip(IN_STATE, formulas, strict=False)))


def has_states(formula: sympy.Basic) -> bool:
    """Whether it differs between the states."""
    return not formula.free_symbols.isdisjoint(IN_STATE)


@lru_cache(maxsize=1024)
def of_state(formula: sympy.Expr, number: int) -> sympy.Expr:
    """The formula in one state."""
    if not has_states(formula):
        return formula
    return formula.xreplace({s: sympy.S(int(s == IN_STATE[number])) for s in IN_STATE})


def only_to(formula: sympy.Expr, number: int) -> sympy.Expr:
    """Of the formula of all switches, the rate of those to one state."""
    return formula.xreplace({s: sympy.S(int(s == TO_STATE[number])) for s in TO_STATE})


@lru_cache(maxsize=1024)
def blended(formula: sympy.Expr, count: int) -> sympy.Expr:
    """A mean over so many states, which has every step, wave and peak of any of them.

    The weights are irrational, so that no ordinary formulas cancel.
    """
    weights = [sympy.Float((2.1 + number) ** -0.5) for number in range(count)]
    formula = formula.xreplace(dict(zip(TO_STATE, weights, strict=False)))
    if not has_states(formula):
        return formula
    parts = (w / sum(weights) * of_state(formula, i) for i, w in enumerate(weights))
    return sympy.Add(*parts)
