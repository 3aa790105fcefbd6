"""Holds a derivation's equations to a collocation solution, term for term."""

from dataclasses import replace
from functools import cache

import numpy as np
import sympy
from collocation import Grid, Model, series, solution
from collocation_bases import apply
from collocation_walls import ActingGrid, acting_solution
from printed_values import ActingReader, Reader

from asympt.physics.effects import EFFECTS
from asympt.physics.wall_effects import WALL_EFFECTS

#: The effects of walls that act and of states, and all others.
ACTING = frozenset({"switching", "switching_with_q", *(e.name for e in WALL_EFFECTS)})
ALL = frozenset(EFFECTS) - ACTING
SMALL = {"weak-swimming": "speed", "nearly-flat": "eps"}
# Relative to an equation's largest term. Moving the walls costs derivatives in y.
TOLERANCE = {None: 3e-6, "speed": 3e-6, "eps": 1e-4}
# A term below this vanishes, so that no factor on it would make its equation false.
NOTHING = 1e-7


@cache
def reader(model, small=None, order=0):
    read, grid, solve = Reader, Grid, solution
    if model.effects & ACTING:
        read, grid, solve = ActingReader, ActingGrid, acting_solution
    if small is None:
        return read(grid(model), {None: solve(model)})
    origin = grid(replace(model, **{small: 0}))
    return read(origin, dict(enumerate(series(model, small, order, solve))))


def terms_on_grid(label, equation, read):
    """The terms of left − right, at the points where the equation is said to hold."""
    name, _, place = label.partition(" ")
    letter = name.partition("[")[0]
    values = {}
    for side, sign in ((equation.lhs, 1), (equation.rhs, -1)):
        for term in filter(None, sympy.Add.make_args(sympy.expand_mul(side))):
            value = sign * read(term)
            if letter in ("P", "g", "b", "phi") and place not in ("mean", "stuck"):
                value = apply(read.grid.S.up_to[-1], value, -1)
            if value.shape[-2] > 1:
                on_walls = place in ("wall", "mirror", "stuck") or letter == "n"
                value = value[..., [0, -1] if on_walls else slice(1, -1), :]
            values[sign * term] = value
    return values


def size(value):
    return np.abs(value).max()


def holds(values, tolerance):
    return size(sum(values)) < tolerance * max(map(size, values)) + NOTHING / 2


def check(derivation, model):
    """Hold each equation to the solution. Returns the terms that vanish."""
    vanishing = set()
    for label, equation in derivation.equations.items():
        in_series = any(name.order is not None for name in equation.free_symbols)
        small = SMALL[derivation.kind] if in_series else None
        read = reader(model, small, derivation.order) if small else reader(model)
        terms = terms_on_grid(label, equation, read)
        values = list(terms.values())
        # The formulas for U and D are integrals, which lose no digits to the walls.
        tolerance = TOLERANCE[None if label.startswith(("U[", "D[")) else small]
        assert holds(values, tolerance), f"{label} is false"
        # A tensor must not be added to one of another rank.
        assert len({value.ndim for value in values}) == 1, label
        for term, value in terms.items():
            if size(value) > NOTHING:
                assert not holds([*values, value], tolerance), f"{label}: 2 {term}"
            elif len(terms) > 1:
                vanishing.add(term)
    return vanishing


def model_for(kind, effects, dimension):
    # The weak-swimming hierarchy is printed in units with D_T = 1.
    return Model(
        frozenset(effects), dimension, D_T=1 if kind == "weak-swimming" else 0.7
    )
