"""Gradients against closed forms and identities, and what `gradient` refuses."""

import numpy as np
import pytest
from scipy.special import i0, i1

import asympt
from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    InputError,
    Lattice,
    Open,
    Particle,
    Polygon,
    Tube,
)
from asympt.errors import Interrupted
from asympt.solving.gradient import derivatives

WAVY = Case(
    Channel("0.3 + a*sin(2*pi*x)"), fields=Fields(velocity=[2]), parameters={"a": 0.1}
)


def test_lifson_jackson():
    """D = D_T / I₀(V)² in the potential V cos 2πx."""
    fields, V = Fields(potential="V*cos(2*pi*x)"), 3.0
    result = asympt.gradient(Case(Open(), fields=fields, parameters={"V": V}), "V")
    exact = -2 * i1(V) / i0(V) ** 3
    assert abs(result.dispersion[0, 0, 0] - exact) <= result.dispersion_errors[0, 0, 0]
    assert result.dispersion_errors[0, 0, 0] < 1e-6 * abs(exact)
    assert result.solution.dispersion[0, 0] == pytest.approx(i0(V) ** -2)


def test_taylor_aris_in_si_units():
    """D = D_T + (R ū)² / (48 D_T), in every key that can act."""
    R, D, u = 1e-5, 1e-9, 1e-3
    result = asympt.gradient(
        Case(Tube(R), Particle(diffusivity=D), Fields(mean_flow=u))
    )
    assert result.names == ("diffusivity", "mean_flow", "radius", "period")
    shear = (R * u) ** 2 / (48 * D)
    exact = [1 - shear / D, 2 * shear / u, 2 * shear / R, 0]
    assert result.dispersion[:, 0, 0] == pytest.approx(exact, rel=1e-9, abs=1e-20)
    assert result.drift[:, 0] == pytest.approx([0, 1, 0, 0], abs=1e-8)


@pytest.mark.parametrize(
    ("keys", "slope_in_period"),
    [
        ({"Pe": 6, "gamma": 2}, 0),
        ({"speed": 1.5, "gamma": 2}, 2.25),
        ({"Pe": 6, "rotational_diffusivity": 0.5}, -2.25),
        ({"speed": 1.5, "rotational_diffusivity": 0.5}, 0),
    ],
)
def test_keys_are_held_as_they_are_written(keys, slope_in_period):
    """One free swimmer, D = D_T + U_s² / (2 D_R), written in four ways."""
    case = Case(Open(period=2), Particle(diffusivity=0.5, **keys))
    names = "period, Pe, speed, gamma, rotational_diffusivity, tumble_rate"
    exact = [slope_in_period, 0.75, 3, -2.25, -4.5, -4.5]
    result = asympt.gradient(case, names)
    assert result.dispersion[:, 0, 0] == pytest.approx(exact, abs=1e-9)


def test_translation_changes_nothing_and_scaling_follows_the_units():
    """With lengths times s and the velocity over s, U goes as 1 / s and D stays."""
    corners = [(0.2, 0.2), (0.7, 0.3), (0.4, 0.6)]
    wedge = Polygon([[f"s*{x} + a", f"s*{y} + b"] for x, y in corners])
    fields, parameters = Fields(mean_flow="3/s"), {"a": 0, "b": 0, "s": 2}
    case = Case(Lattice([wedge], period="s"), fields=fields, parameters=parameters)
    result = asympt.gradient(case, "a,b,s", tol=1e-3)
    exact = np.outer([0, 0, -0.5], result.solution.drift)
    assert np.all(np.abs(result.drift - exact) <= result.drift_errors)
    assert np.all(np.abs(result.dispersion) <= result.dispersion_errors)
    assert max(result.drift_errors.max(), result.dispersion_errors.max()) < 1e-3


def test_a_straight_wall_feels_only_the_mean_of_a_ripple():
    """That holds to first order, with the Stokes flow and a step along the wall."""
    cell = Channel("h + a*sin(3*pi*x)^2", 0)
    fields = Fields(mean_flow=5, velocity=["3*step(y - 0.2)"])
    case = Case(cell, fields=fields, parameters={"h": 0.5, "a": 0})
    result = asympt.gradient(case, "h,a", tol=1e-4)
    assert abs(result.drift[0, 0]) > 1
    assert result.drift[1] == pytest.approx(result.drift[0] / 2, rel=1e-6)
    assert result.dispersion[1] == pytest.approx(result.dispersion[0] / 2, rel=1e-6)


def test_a_nearly_closed_channel_takes_a_mesh():
    """A slender channel has D = √(1 − a²), up to the square of its slope."""
    case = Case(Channel("0.01*(1 + a*cos(2*pi*x))"), parameters={"a": 0.99})
    result = asympt.gradient(case, "a", tol=1e-3)
    assert result.solution.engine == "elements"
    exact = -0.99 / np.sqrt(1 - 0.99**2)
    assert result.dispersion[0, 0, 0] == pytest.approx(exact, rel=2e-3)


def test_both_engines_and_the_series_agree():
    spectral, elements = (
        asympt.gradient(WAVY, "a", engine=one) for one in ("spectral", "elements")
    )
    series = asympt.expand(WAVY, "a", order=1, about=0.1)
    assert elements.solution.engine == "elements"
    for result in (spectral, elements):
        assert result.drift[0] == pytest.approx(series.drift[1], rel=1e-6)
        assert result.dispersion[0] == pytest.approx(series.dispersion[1], rel=1e-6)


@pytest.mark.slow
def test_reference_values_of_a_ratchet():
    """From differences of a separate element solver."""
    top = "0.3 + a1*sin(2*pi*x) + 0.03*sin(4*pi*x) + b3*cos(6*pi*x)"
    case = Case(Channel(top), Particle(Pe=10, gamma=1), Fields(), {"a1": 0.12, "b3": 0})
    result = asympt.gradient(case, "a1,b3,Pe,gamma")
    drift = [1.29607746785, 1.01074480877, 0.0341324241794, -0.032973971127]
    dispersion = [-186.560977186, -51.9234076977, 6.01414687976, -64.0972353129]
    assert result.drift[:, 0] == pytest.approx(drift, rel=1e-6)
    assert result.dispersion[:, 0, 0] == pytest.approx(dispersion, rel=1e-6)


def pushed(velocity, cell=None, **parameters):
    fields = Fields(velocity=[velocity], time_period=1)
    return Case(cell or Open(), fields=fields, parameters=parameters)


SQUARES = [
    Polygon([[0.2, 0.2], [0.6, 0.2], [0.6, "a"], [0.2, "a"]]),
    Polygon([[0.4, 0.3], [0.8, 0.3], [0.8, 0.5], [0.4, 0.5]]),
]
STAIR = [[0, 0.3], [0.5, 0.3], [0.5, "0.3 + a"], [1, 0.3]]


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (lambda: pushed("abs(a)", a=0), "not smooth"),
        (lambda: pushed("where(3*a > 0.3, 1, 2)", a=0.1), "not smooth"),
        (lambda: pushed("sqrt(a)*sin(2*pi*x)", a=0), "not smooth"),
        (lambda: pushed("cos(a*x)", a=2 * np.pi), "not periodic"),
        (lambda: pushed("1 + a*y", a=0), "no entry for y"),
        (lambda: pushed("step(a - t)", a=1), "step"),
        (lambda: pushed("step(x - a)", a=0), "step"),
        (lambda: pushed("step(sin(2*pi*x) - a)", a=1), "step"),
        (lambda: pushed("step(y - a)", Channel(0.5), a=0.5), "appears"),
        (lambda: pushed("a*step(x - 0.3 - a)", a=0), "switches on"),
        (lambda: pushed("step(x - 0.5 - a*y)", Channel(0.5), a=0), "bends"),
        (lambda: pushed("step(sin(2*pi*(x - t + a)))", a=0), "travels"),
        (lambda: pushed("step(y - a)", Open([[1, 0], [0.5, 1]]), a=0.5), "curved"),
        (lambda: pushed(1, Lattice([Disc([0, 0], "0.2 + abs(a)")]), a=0), "corner"),
        (lambda: pushed(1, Lattice(SQUARES), a=0.5), "coincide"),
        (lambda: pushed(1, Channel(STAIR), a=0), "breaks a wall open"),
    ],
)
def test_a_parameter_without_a_derivative_is_refused_by_name(case, reason):
    with pytest.raises(InputError, match=f"^no derivative in a: .*{reason}"):
        asympt.gradient(case(), "a", tol=0.1)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("gama", "did you mean 'gamma'"),
        ("dimension", "whole number"),
        ("top", "not one number"),
        ("Pe", "needs gamma"),
        ("period", "no derivative in period: .*not periodic"),
        ("a, a", "named twice"),
        ([], "at least one"),
        ([3], "named by text"),
    ],
)
def test_bad_names_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        asympt.gradient(WAVY, names)


def test_one_key_does_not_make_another_valid():
    """With gamma = 0 a swimmer has no D, though a trial of both together would."""
    result = asympt.gradient(Case(Open(), Particle(gamma=0)))
    assert "Pe" not in result.names
    assert result.notes[0].startswith("no derivative in Pe")


def test_the_default_list_notes_what_it_leaves_out():
    case = Case(WAVY.cell, parameters={"a": 0.1, "spare": 1})
    result = asympt.gradient(case)
    assert result.names == ("a", "spare", "diffusivity", "mean_flow")
    assert [note.split(":")[0] for note in result.notes] == [
        "no derivative in period",
        "no formula uses the parameter spare",
    ]
    assert result.drift[:, 0] == pytest.approx([0, 0, 0, 1], abs=1e-6)


def test_a_missed_tolerance_carries_the_best_gradient():
    fields = Fields(potential="V*cos(2*pi*x)")
    with pytest.raises(asympt.ToleranceError) as caught:
        asympt.gradient(
            Case(Open(), fields=fields, parameters={"V": 10}), "V", tol=1e-9
        )
    best = caught.value.result
    assert not best.converged and "NOT CONVERGED" in str(best)
    miss = abs(best.dispersion[0, 0, 0] + 2 * i1(10) / i0(10) ** 3)
    assert miss <= best.dispersion_errors[0, 0, 0]


def test_ctrl_c_carries_the_best_gradient(monkeypatch):
    measure, levels = derivatives.measure_derivatives, []

    def interrupted_at_the_second_level(*arguments):
        if levels:
            raise KeyboardInterrupt
        levels.append(measure(*arguments))
        return levels[0]

    whole = asympt.gradient(WAVY, "a")
    monkeypatch.setattr(
        derivatives, "measure_derivatives", interrupted_at_the_second_level
    )
    with pytest.raises(Interrupted) as caught:
        asympt.gradient(WAVY, "a")
    best = caught.value.result
    assert not best.converged and best.to_dict()["drift_errors"] == [[None]]
    assert best.drift == pytest.approx(whole.drift, rel=1e-4)
