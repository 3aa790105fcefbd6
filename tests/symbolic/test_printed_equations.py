"""Each printed equation holds on a separate numerical solution, term for term."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy
from collocation import Grid, Model, series, solution
from collocation_bases import apply
from printed_values import Reader

import asympt
from asympt.physics.effects import EFFECTS

ALL = frozenset(EFFECTS)
#: Those whose coefficients and diffusivity do not depend on q.
PLAIN = frozenset(key for key in ALL if not key.endswith("_with_q")) - {"anisotropy"}
BASIC = PLAIN - {
    "mobility",
    "prescribed_flow",
    "reversals",
    "angled_tumbling",
    "rotational_mobility",
}
#: Those with which the moments close.
CLOSING = PLAIN - {"flow", "prescribed_flow", "orienting"}
SMALL = {"weak-swimming": "speed", "nearly-flat": "eps"}
# Relative to an equation's largest term. Moving the walls costs derivatives in y.
TOLERANCE = {None: 3e-6, "speed": 3e-6, "eps": 1e-4}
# A term below this vanishes, so that no factor on it would make its equation false.
NOTHING = 1e-7


@cache
def reader(model, small=None, order=0):
    if small is None:
        return Reader(Grid(model), {None: solution(model)})
    origin = Grid(replace(model, **{small: 0}))
    return Reader(origin, dict(enumerate(series(model, small, order))))


def terms_on_grid(label, equation, read):
    """The terms of left − right, at the points where the equation is said to hold."""
    name, _, place = label.partition(" ")
    letter = name.partition("[")[0]
    values = {}
    for side, sign in ((equation.lhs, 1), (equation.rhs, -1)):
        for term in filter(None, sympy.Add.make_args(sympy.expand_mul(side))):
            value = sign * read(term)
            if letter in ("P", "g", "b") and place != "mean":
                value = apply(read.grid.S.up_to[-1], value, -1)
            if value.shape[-2] > 1:
                on_walls = place == "wall" or letter == "n"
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


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize("kind", ["cell-problem", *SMALL])
@pytest.mark.parametrize(
    ("effects", "dimension", "steady"),
    [
        (BASIC, 2, False),
        (ALL, 2, True),
        slow(BASIC, 3, True),
        slow(PLAIN, 3, False),
        slow(ALL, 2, False),
        slow(ALL, 3, True),
    ],
    ids=lambda value: {BASIC: "basic", PLAIN: "plain", ALL: "all"}.get(
        value, str(value)
    ),
)
def test_with_all_effects_every_term_is_right(kind, effects, dimension, steady):
    effects -= {"time" if steady else "", "flow" if kind == "nearly-flat" else ""}
    derivation = asympt.derive(kind, effects=effects, dimension=dimension)
    vanishing = check(derivation, model_for(kind, effects, dimension))
    assert set(map(str, vanishing)) == ({"dt(P)"} if steady else set())


@pytest.mark.parametrize(
    ("kind", "dimension"),
    [
        ("cell-problem", 2),
        ("cell-problem", 3),
        ("nearly-flat", 2),
        slow("nearly-flat", 3),
    ],
)
def test_without_effects_the_reduced_formulas_are_right(kind, dimension):
    check(asympt.derive(kind), model_for(kind, (), dimension))


@pytest.mark.parametrize(
    ("effects", "dimension"),
    [
        slow((), 3),
        (("reversals", "rotation", "tumbling"), 2),
        (("angled_tumbling", "rotational_mobility"), 2),
        slow(CLOSING, 2),
        slow((), 2),
        slow(CLOSING, 3),
        *(slow((effect,), n) for effect in sorted(CLOSING) for n in (2, 3)),
    ],
    ids=lambda value: str(value) if value in (2, 3) else "+".join(sorted(value)),
)
def test_closed_moments_are_right_and_those_left_out_vanish(effects, dimension):
    derivation = asympt.derive("weak-swimming", order=3, effects=effects)
    model = model_for("weak-swimming", effects, dimension)
    check(derivation, model)
    read = reader(model, "speed", 3)
    for order, fields in read.solutions.items():
        for index, field in enumerate("gb"):
            for degree, letter in enumerate(("rho", "m", "Q", "M3")):
                if f"{letter}_{index}[{order}]" not in derivation.equations:
                    assert size(read.grid.S.moment(fields[field], degree)) < NOTHING


@pytest.mark.parametrize("kind", ["cell-problem", "weak-swimming"])
def test_the_equations_of_an_open_cell_are_right(kind):
    fields = asympt.Fields(potential="sin(2*pi*x)", orienting=[1])
    case = asympt.Case(asympt.Open(), asympt.Particle(Pe=1, gamma=1), fields)
    derivation = asympt.derive(kind, case=case)
    check(derivation, Model(derivation.effects, 2, walled=False))


@pytest.mark.parametrize("kind", ["cell-problem", "weak-swimming"])
@pytest.mark.parametrize("suffix", [slow(""), "_with_q"])
def test_the_equations_on_a_line_are_right(kind, suffix):
    effects = {f"{key}{suffix}" for key in ("activity", "velocity", "tumbling")}
    effects |= {"potential", "mobility", "reversals", "prescribed_flow"}
    derivation = asympt.derive(kind, effects=effects, dimension=1)
    check(derivation, Model(derivation.effects, 1, walled=False))
    assert "nabla_R" not in derivation.latex()


def test_the_check_finds_a_tumbling_term_that_is_seven_times_too_large():
    effects = ("reversals", "rotation", "tumbling")
    derivation = asympt.derive("weak-swimming", order=3, effects=effects)
    equation = derivation.equations["Q_0[2]"]
    (rate,) = (name for name in equation.free_symbols if name.name == "tumble_rate")
    derivation.equations["Q_0[2]"] = equation.xreplace({rate: 7 * rate})
    with pytest.raises(AssertionError, match=r"Q_0\[2\] is false"):
        check(derivation, model_for("weak-swimming", effects, 2))
