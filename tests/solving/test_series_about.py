"""Series about a value other than zero, against closed forms and full solves."""

import json
from math import factorial

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from scipy.special import iv

from asympt import (
    Case,
    Channel,
    ConvergenceWarning,
    Disc,
    Fields,
    InputError,
    Open,
    Particle,
    Tube,
    expand,
    solve,
)
from asympt.cli import main

FREE = Case(Open(), Particle(Pe=3, gamma=2))
SWIMMER = Particle(Pe=3, gamma=1.5)
SAWTOOTH = Fields(potential="sin(2*pi*x) + 0.3*sin(4*pi*x)")
MICRONS = Case(
    Open(1e-5), Particle(speed=2e-5, diffusivity=3e-13, rotational_diffusivity=0.5)
)
v = sympy.Symbol("v")


def taylor(formula, about, order):
    orders = range(order + 1)
    return [float(formula.diff(v, j).subs(v, about)) / factorial(j) for j in orders]


@pytest.mark.parametrize(
    ("case", "name", "about", "dispersion"),
    [
        (FREE, "Pe", 7, 1 + v**2 / 8),
        (FREE, "gamma", 0.7, 1 + 4.5 / v**2),
        (FREE, "rotational_diffusivity", 5, 1 + 4.5 / v),
        (FREE, "tumble_rate", 2, 1 + 4.5 / (4 + v)),
        (FREE, "activity", 0.5, 1 + 9 * v**2 / 8),
        (FREE, "mobility", 2, v + 9 / 8),
        (FREE, "diffusivity", 3, v * (1 + 9 / 8)),  # since Pe and gamma are kept
        (MICRONS, "diffusivity", 2e-13, v + 4e-10),
        (MICRONS, "speed", 1e-5, 3e-13 + v**2),
        (MICRONS, "rotational_diffusivity", 2, 3e-13 + 2e-10 / v),
    ],
)
def test_a_free_swimmer(case, name, about, dispersion):
    series = expand(case, name, order=4, about=about)
    exact, units = np.array(taylor(dispersion, about, 4)), about ** np.arange(5.0)
    errors = np.abs(series.dispersion[:, 0, 0] - exact) * units
    assert errors.max() < 1e-10 * exact[0]


def test_the_depth_of_a_potential_about_a_negative_value():
    fields = Fields(potential="a*sin(2*pi*x)")
    case = Case(Open(), fields=fields, parameters={"a": 1})
    series = expand(case, "a", order=3, about=-1.5)
    exact = taylor(1 / sympy.besseli(0, v) ** 2, -1.5, 3)  # Lifson and Jackson
    assert series.dispersion[:, 0, 0] == pytest.approx(exact, rel=1e-6)
    assert series(-1.49).dispersion[0, 0] == pytest.approx(iv(0, 1.49) ** -2)


def truncation_power(case, name, about, step, order=2, tol=1e-8):
    """How the error of the sum of D falls, as the step from `about` is halved."""
    series = expand(case, name, order=order, about=about, tol=tol)
    errors = [
        series(value).dispersion - solve(case.set(**{name: value}), tol=tol).dispersion
        for value in (about + step, about + step / 2)
    ]
    return np.log2(errors[0][0, 0] / errors[1][0, 0])


@pytest.mark.parametrize(
    ("case", "name", "about"),
    [
        (Case(Open(), SWIMMER, SAWTOOTH), "Pe", 6),
        (Case(Open(), SWIMMER, SAWTOOTH), "gamma", 2),
        (Case(Open(), SWIMMER, SAWTOOTH).set(speed=9), "diffusivity", 0.5),
        (Case(Channel(0.3), SWIMMER, Fields(mean_flow=5)), "mean_flow", 8),
        (Case(Tube("0.2 + a*sin(2*pi*x)"), parameters={"a": 0}), "a", 0.05),
        # These walls meet at w = 0.
        (Case(Channel("w*(2 + sin(2*pi*x))"), parameters={"w": 1}), "w", 0.1),
        (Case(Channel(1, "0.1*sin(2*pi*x)")), "top", 0.3),
    ],
)
def test_the_truncation_error_has_the_next_power(case, name, about):
    assert truncation_power(case, name, about, 0.04 * about) == pytest.approx(
        3, abs=0.2
    )


@pytest.mark.slow
def test_the_slope_for_a_fast_swimmer():
    case = Case.load("ratchet").set(gamma=6)
    series = expand(case, "Pe", order=1, about=150, tol=1e-3)
    below, above = (solve(case.set(Pe=Pe), tol=1e-3).drift for Pe in (135, 165))
    assert series.drift[1] == pytest.approx((above - below) / 30, rel=5e-3)


def test_sums_and_approximants_take_the_variables_own_value():
    series = expand(FREE, "rotational_diffusivity", order=12, about=5)
    assert series.about == series.truncate(2).about == 5
    assert series.radius == pytest.approx(5, rel=0.25)  # D has a pole at zero
    assert series([5, 6]).dispersion[:, 0, 0] == pytest.approx([1.9, 1.75])
    assert series.pade()(45).dispersion[0, 0] == pytest.approx(1.1, rel=1e-6)
    with pytest.warns(ConvergenceWarning, match="= 12 is beyond.*around .* = 5:"):
        series([4, 12])

    x, y = series.plot(figure=Figure()).axes[1].lines[0].get_data()
    assert 0 <= x[0] < 5 < x[-1]
    assert np.interp(6, x, y) == pytest.approx(1.75, rel=1e-4)


def test_the_origin_is_shown(capsys):
    series = expand(FREE, "Pe", order=2, about=7)
    assert "power of (Pe - 7)" in repr(series)
    assert r"0.125\,(\mathrm{Pe} - 7)^{2} \\" in series.latex()
    assert r"(\mathrm{rotation} + 2 \times 10^{-5})" in (
        expand(FREE, "rotation", order=1, about=-2e-5).latex()
    )
    command = "expand substrate --in gamma --order 1 --about 2.5 --json"
    assert main(command.split()) == 0
    assert json.loads(capsys.readouterr().out)["about"] == 2.5


def test_dedalus_hands_over():
    series = expand(FREE, "Pe", order=1, about=2, engine="dedalus")
    assert series.engine == "spectral"
    assert "about a value other than zero" in series.notes[0]
    assert series.dispersion[:, 0, 0] == pytest.approx([1.5, 0.5])


def with_potential(formula):
    return Case(Open(), fields=Fields(potential=formula), parameters={"a": 1})


def test_a_root_is_analytic_away_from_its_end():
    case = with_potential("sqrt(1 - a)*sin(2*pi*x)")
    series = expand(case, "a", order=1, about=0.99)
    exact = taylor(1 / sympy.besseli(0, sympy.sqrt(1 - v)) ** 2, 0.99, 1)
    assert series.dispersion[:, 0, 0] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("case", "name", "about", "message"),
    [
        (FREE, "gamma", 0, "other than 0 for `about`"),
        (FREE, "Pe", -1, "at Pe = -1: Pe must not be negative"),
        (FREE, "Pe", np.nan, "about must be a finite number"),
        (FREE, "Pe", "1", "about must be a finite number"),
        (FREE, "period", 2, "holds the periods fixed"),
        (Case(Channel("a"), parameters={"a": 1}), "a", -1, "at a = -1"),
        (Case(Channel(0.3, obstacles=[Disc([0, 0], 0.1)])), "top", 1, "obstacles"),
        (with_potential("sqrt(1 - a)*sin(2*pi*x)"), "a", 1, "series about a = 1"),
        (with_potential("abs(3*a - 0.3)*sin(2*pi*x)"), "a", 0.1, "about a = 0.1"),
        (with_potential("sin(2*pi*a*x)"), "a", 2, "not periodic"),
    ],
)
def test_refusals(case, name, about, message):
    with pytest.raises(InputError, match=message):
        expand(case, name, order=2, about=about)
