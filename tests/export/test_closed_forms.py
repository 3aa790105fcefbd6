"""The closed forms against the numerical hierarchy and a known result."""

import mpmath
import numpy as np
import pytest
import sympy

import asympt
from asympt import Case, Channel, Particle, closed_form

TOP = "0.25*(1 + eps*(0.3 + sin(2*pi*x) + sin(4*pi*x)/4 - 0.1*cos(6*pi*x)))"
BOTTOM = "0.25*(-0.6 + eps*(0.7*cos(2*pi*x + 0.4) + 0.3*sin(4*pi*x + 1)))"


def wavy(top=TOP, bottom=None, period=1, **particle):
    particle = Particle(**{"Pe": 1, "gamma": 1.5} | particle)
    return Case(
        Channel(top=top, bottom=bottom, period=period),
        particle,
        parameters={"eps": 0.1},
    )


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(wavy(), id="mirrored"),
        pytest.param(wavy(bottom=BOTTOM, gamma=4), id="unequal"),
        pytest.param(
            wavy(bottom=BOTTOM, dimension=3), id="sphere", marks=pytest.mark.slow
        ),
        pytest.param(
            wavy("4 + eps*(sin(pi*x/10) + sin(pi*x/5))", 0, 20, diffusivity=0.4),
            id="units",
        ),
    ],
)
def test_closed_forms_match_the_hierarchy_extrapolated_in_Pe(case):
    speeds = np.array([0, 0.2, 0.4, 0.6])
    series = [asympt.expand(case.set(Pe=Pe), "eps", order=3, tol=1e-8) for Pe in speeds]
    values = [(one.dispersion[2, 0, 0], one.drift[3, 0]) for one in series]
    (passive, _), (dispersion, drift), *_ = np.polynomial.polynomial.polyfit(
        speeds**2, values, 3
    )
    assert float(closed_form("passive-dispersion").of(case)) == pytest.approx(
        passive, rel=1e-8
    )
    assert float(closed_form("dispersion").of(case)) == pytest.approx(
        dispersion, rel=1e-6
    )
    assert float(closed_form("drift").of(case)) == pytest.approx(drift, rel=1e-6)


def test_passive_dispersion_to_fifty_digits():
    value = closed_form("passive-dispersion").of(
        wavy("0.3*(1 + eps*cos(2*pi*x))"), digits=50
    )
    with mpmath.workdps(60):
        kW = 2 * mpmath.pi * mpmath.mpf("0.3")
        assert abs(value + kW / 2 * mpmath.coth(kW)) < mpmath.mpf("1e-50")


def test_a_shifted_symmetric_wall_gives_no_drift():
    assert closed_form("drift").evaluate(W=0.25, top=[1j, -0.5]) == 0


@pytest.mark.parametrize("name", ["passive-dispersion", "dispersion", "drift"])
def test_the_sympy_expression_has_the_evaluated_value(name):
    top, bottom = (
        [1, sympy.I / 4],
        [sympy.Rational(1, 2) + sympy.I, sympy.Rational(1, 3)],
    )
    expression = (
        closed_form(name)
        .expression()
        .subs({"W": sympy.Rational(1, 4), "gamma": 2, "d": 3})
    )
    amplitudes = {
        sympy.IndexedBase(wall)[n]: c
        for wall, values in (("top", top), ("bottom", bottom))
        for n, c in enumerate(values, 1)
    }
    value = closed_form(name).evaluate(
        W="1/4", gamma=2, top=top, bottom=bottom, dimension=3, digits=30
    )
    with mpmath.workdps(35):
        assert abs(expression.xreplace(amplitudes).evalf(35) / value - 1) < 1e-29


def test_digits_survive_cancellation_at_small_gamma():
    """γ² times the coefficient has a limit, although its terms grow as γ⁻⁴."""
    small, smaller = (
        closed_form("dispersion").evaluate(W=0.25, gamma=g, top=[1]) * g**2
        for g in (1e-6, 1e-7)
    )
    assert float(small) == pytest.approx(float(smaller), rel=1e-11)
    assert small < -0.1


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (lambda: closed_form("speed"), "passive-dispersion"),
        (lambda: closed_form("drift").evaluate(W=-1, top=[1]), "W must"),
        (lambda: closed_form("drift").evaluate(W=1, top=["one"]), "not a number"),
        (lambda: closed_form("drift").evaluate(W=1, top=1), "lists"),
        (lambda: closed_form("drift").evaluate(W=1, top=[1], digits=10**6), "digits"),
        (lambda: closed_form("drift").of(wavy(tumble_rate=1)), "tumbling"),
        (
            lambda: closed_form("drift").of(wavy("0.3 + eps/50/(1.01 + sin(2*pi*x))")),
            "harmonics",
        ),
    ],
)
def test_bad_requests_for_closed_forms_are_refused_by_name(request_, cause):
    with pytest.raises(asympt.InputError, match=cause):
        request_()
