"""Exact series with internal states, against closed forms and the numerical series."""

from dataclasses import replace

import pytest
import sympy
from sympy import S, symbols
from test_exact_against_numbers import (
    KINDS,
    OPEN_CELLS,
    Random,
    assert_agree,
    random_case,
)

import asympt
from asympt import Case, Channel, Fields, Open, Particle, States, Walls

Pe, gamma, stop, start, v, s = symbols("Pe gamma stop start v s")
VALUES = {"stop": 3, "start": 2, "a": 0.1, "v": 1, "s": 1, "W": 0.3}
ON_AND_OFF = States(names=["on", "off"], rates=[[0, "stop"], ["start", 0]])
RING = States(names=["on", "off", "back"], rates=[[0, 1, 0], [0, 0, 2], [3, 0, 0]])
RUN_AND_REST = Particle(Pe=1, gamma=1, activity="on", rotational_mobility="on + 2*off")
WAVY = Channel("W*(1 + a*cos(2*pi*x))")


def with_states(cell, states=ON_AND_OFF, particle=None, **keys):
    case = Case(cell, particle or Particle(), parameters=VALUES, states=states)
    return case.set(**keys)


def same(first, second):
    return sympy.simplify(first - second) == 0


def test_a_particle_that_is_carried_in_one_state_is_a_telegraph_process():
    case = with_states(Open(), velocity=["v*on"])
    U, D = asympt.expand(case, "v", order=4, symbols="stop,start").sum()
    assert same(U[0], v * start / (stop + start))
    assert same(D[0, 0], 1 + v**2 * stop * start / (stop + start) ** 3)


@pytest.mark.parametrize("cell", [Open(), Channel("W")], ids=["open", "channel"])
def test_run_and_rest_has_the_swim_diffusivity_of_its_correlation_time(cell):
    """D − 1 = (Pe²/2) × the share of runs × the time for which one keeps its way."""
    case = with_states(cell, particle=RUN_AND_REST)
    series = asympt.expand(case, "Pe", order=2, symbols="gamma,stop,start")
    damping = sympy.Matrix([[gamma**2 + stop, -start], [-stop, 2 * gamma**2 + start]])
    expected = start / (stop + start) * damping.inv()[0, 0] / 2
    assert same(series.dispersion[2, 0, 0], expected)
    assert not series.dispersion[2, 0, 0].has(sympy.tanh, sympy.coth)


def test_a_flashing_potential_has_lifson_and_jackson_at_both_ends():
    """Fast flashes leave the mean potential, and slow ones the mean of D."""
    states = States(names=["on", "off"], rates=[[0, "3*s"], ["2*s", 0]])
    case = with_states(Open(), states, potential="a*on*cos(2*pi*x)")
    series, share = asympt.expand(case, "a", order=3, symbols="s"), S(2) / 5
    assert not any(series.drift.flat)
    assert series.leading(s, "inf").dispersion[2, 0, 0] == -(share**2) / 2
    assert series.leading(s, 0).dispersion[2, 0, 0] == -share / 2


@pytest.mark.slow
def test_states_that_are_alike_change_nothing():
    plain = Case(WAVY, Particle(Pe=1, gamma=1), parameters=VALUES)
    alike = States(names=["a1", "a2", "a3"], rates=[[0, 1, 1], [1, 0, 1], [1, 1, 0]])
    first, second = (
        asympt.expand(case, "Pe,a", order=(2, 2), symbols=[]).evaluate(digits=30)
        for case in (plain, replace(plain, states=alike))
    )
    assert abs(first.dispersion - second.dispersion).max() < 1e-28


RATCHET = "a*on*(sin(2*pi*x) + sin(4*pi*x)/4)"
STEERED = States(names=["on", "off"], rates=[[0, "stop*(1 + a*qx)"], ["start", 0]])
SERIES = {
    "flashing ratchet": (with_states(Open(), potential=RATCHET), "a", 3),
    "rates in q": (with_states(Open(), STEERED, RUN_AND_REST), "Pe,a", (2, 2)),
    "ring": (
        with_states(
            Open(),
            RING,
            Particle(Pe=1, gamma=1, activity="on - back"),
            potential=RATCHET,
        ),
        "Pe,a",
        (2, 2),
    ),
    "two mobilities": (
        with_states(WAVY, mobility="on + 2*off", velocity=["a*on"]),
        "a",
        3,
    ),
    "wavy walls": (with_states(WAVY, particle=RUN_AND_REST), "Pe,a", (2, 2)),
    "fast turning": (
        with_states(Open(), particle=RUN_AND_REST, potential=RATCHET),
        "1/gamma,a",
        (4, 2),
    ),
}
SLOW = ("ring", "wavy walls", "fast turning")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in SERIES]
)
def test_the_formulas_agree_with_the_series_in_numbers(name):
    case, variables, order = SERIES[name]
    values = {} if name in SLOW else {"stop": 4.5}
    exact = asympt.expand(case, variables, order=order, symbols=list(values))
    numbers = asympt.expand(case.set(**values), variables, order=order, tol=1e-7)
    assert_agree(exact, numbers, **values)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_random_models_with_two_states(kind, seed):
    case, random = random_case(kind, seed), Random([seed, 24])
    phases = OPEN_CELLS[kind][1] if kind in OPEN_CELLS else ["x"]
    leaving = f"2 + a*{random.wave(phases)}{random.pick('', '*qx')}"
    states = States(names=["on", "off"], rates=[[0, leaving], ["3/2", 0]])
    case = replace(case, states=states).set(
        activity=random.pick("on", "on - off/2"),
        potential=f"a*off*{random.wave(phases)}",
    )
    orders = (2, 1) if seed % 2 else (1, 2)
    exact = asympt.expand(case, "Pe,a", order=orders, symbols=[])
    assert_agree(exact, asympt.expand(case, "Pe,a", order=orders, tol=1e-7))


SWIMMER = Particle(Pe=1, gamma=1)
UNEVEN = States(names=["on", "off"], rates=[[0, "2 + a*sin(2*pi*x)"], [1, 0]])


@pytest.mark.parametrize(
    ("case", "variable", "cause"),
    [
        (with_states(Open(), velocity=["on"]), "stop", "do not all connect"),
        (with_states(Open(), UNEVEN, SWIMMER), "Pe", "with rates at .* in Pe,a"),
        (with_states(Open(), STEERED, SWIMMER), "Pe", "with rates at .* in Pe,a"),
        (with_states(Channel("W"), RING, SWIMMER), "Pe", "`rates` mixes"),
        (
            with_states(Channel("W"), ON_AND_OFF, SWIMMER, rotation="on"),
            "Pe",
            "`rates` mixes",
        ),
        (Case(Channel(1), SWIMMER, walls=Walls(reactivity=1)), "Pe", "reactivity"),
        (
            Case(Channel(1), SWIMMER, walls=Walls(reflection="mirror")),
            "Pe",
            "reflection",
        ),
        (
            Case(Channel(1), SWIMMER, walls=Walls(adsorption=1, desorption=1)),
            "Pe",
            "adsorption",
        ),
        (Case(Channel(1), fields=Fields(mean_flow=1)), "reactivity", "reactivity"),
        (Case(Channel(1), fields=Fields(mean_flow=1)), "diameter", "diameter"),
    ],
)
def test_what_has_no_formula_is_refused_by_name(case, variable, cause):
    with pytest.raises(asympt.InputError, match=cause):
        asympt.expand(case, variable, order=2, symbols=[])


@pytest.mark.parametrize("key", ["reactivity", "diameter"])
def test_an_absent_key_of_the_walls_cannot_be_a_symbol(key):
    with pytest.raises(asympt.InputError, match=f"does not support {key}"):
        asympt.expand(Case(Channel(1), SWIMMER), "Pe", order=2, symbols=key)
