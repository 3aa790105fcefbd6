"""A field that meets itself in value but not in slope has a corner, and is solved."""

import numpy as np
import pytest
from scipy.integrate import quad

import asympt
from asympt import Case, Channel, Fields, Open
from asympt.model.scaling import scale

POTENTIALS = {
    "4*x*(1 - x)": (lambda x: 4 * x * (1 - x), [0]),
    "3*sqrt(0.36 - (x - 0.5)^2)": (lambda x: 3 * np.sqrt(0.36 - (x - 0.5) ** 2), [0]),
    "-3*exp(-25*(x - 0.5)^2)": (lambda x: -3 * np.exp(-25 * (x - 0.5) ** 2), [0]),
    "asin(sin(2*pi*x))": (lambda x: np.arcsin(np.sin(2 * np.pi * x)), [0, 0.25, 0.75]),
    "sqrt(1 - cos(2*pi*(x - 0.3)))": (
        lambda x: np.sqrt(1 - np.cos(2 * np.pi * (x - 0.3))),
        [0, 0.3],
    ),
}


def lifson_jackson(potential, kinks):
    """D = 1 / (⟨exp V⟩ ⟨exp −V⟩)."""
    up, down = (
        quad(lambda x, s: np.exp(s * potential(x)), 0, 1, (sign,), points=kinks)[0]
        for sign in (1, -1)
    )
    return 1 / (up * down)


@pytest.mark.parametrize("cell", [Open(), Channel(0.3)], ids=["open", "channel"])
@pytest.mark.parametrize("formula", POTENTIALS)
def test_cornered_potentials_are_solved_to_tolerance(formula, cell):
    potential, kinks = POTENTIALS[formula]
    case = Case(cell, fields=Fields(potential=formula))
    assert scale(case).has_field_kinks
    assert scale(case).field_kinks("x") == pytest.approx(kinks, abs=1e-9)
    exact = lifson_jackson(potential, kinks)
    assert asympt.solve(case).dispersion[0, 0] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    "formula", ["sqrt(2 + sin(2*pi*x))", "exp(-200*(x - 0.5)^2)", "sin(200*pi*x)"]
)
def test_smooth_fields_have_no_kinks(formula):
    case = Case(Open(), fields=Fields(potential=formula))
    assert not scale(case).has_field_kinks
    assert case.notes() == []


def test_a_series_knows_a_corner_that_vanishes_at_zero():
    case = Case(Open(), fields=Fields(potential="a*x*(1 - x)"), parameters={"a": 0})
    assert scale(case, "a").kinked_seams == ("x",)
    # D = 1 − a² var(V), and x(1 − x) has the variance 1/180.
    series = asympt.expand(case, "a", order=2)
    assert series.dispersion[:, 0, 0] == pytest.approx([1, 0, -1 / 180], abs=1e-9)


def test_a_corner_on_a_face_is_noted_since_the_period_may_be_wrong():
    fields = Fields(velocity=["t*(2 - t)"], time_period=2)
    notes = Case(Channel("1 + sin(pi*x)"), fields=fields).notes()
    assert [note.split(",")[0] for note in notes] == [
        "velocity has a corner at t = 0",
        "top has a corner at x = 0",
    ]
    assert Case(Channel("1 + abs(x - 0.5)")).notes() == []
