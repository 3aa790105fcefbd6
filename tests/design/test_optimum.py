"""Optima against closed forms and scans, and searches that could be misled."""

from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from asympt import (
    Case,
    Channel,
    Fields,
    InputError,
    Open,
    Particle,
    ToleranceError,
    gradient,
    optimise,
    sweep,
)
from asympt.design import problem

#: D = 1 + Pe² / (2 (gamma² + tumble_rate)).
FREE = Case(Open(), Particle(Pe=2, gamma=1))
slow = partial(pytest.param, marks=pytest.mark.slow)
RATCHET = Case(
    Open(),
    Particle(Pe=3, gamma=1),
    Fields(potential="a*sin(2*pi*x) + b*sin(4*pi*x)"),
    {"a": 0, "b": 0},
)


def assert_at(best, objective, **exact):
    """The errors that an optimum reports are small, and cover the true ones."""
    assert best.converged
    assert abs(best.objective - objective) <= best.objective_error + 1e-13 * objective
    assert best.objective_error <= 1e-4 * objective
    for name, value in exact.items():
        error = best.parameter_errors[name]
        assert abs(best.parameters[name] - value) <= error <= 0.02 * abs(value)
        assert best.case.get(name) == best.parameters[name]


def failures_in(best):
    return sum(np.isnan(start.history).sum() for start in best.starts)


def test_a_closed_form_with_two_keys():
    bounds = {"Pe": (0, 10), "gamma": (0, 5)}
    best = optimise(FREE, minimise="dispersion/Pe + gamma", vary=bounds)
    assert_at(best, 2 * 2**0.25, Pe=2**0.75, gamma=2**0.25)
    assert not best.active_bounds
    assert "no bound is active" in repr(best) and "is local" in repr(best)


@pytest.mark.slow
def test_bounds_far_wider_than_the_optimum():
    best = optimise(FREE, minimise="dispersion/Pe", vary={"Pe": (0, 1e4)})
    assert_at(best, 2**0.5, Pe=2**0.5)


def test_si_units_and_a_case_outside_its_bounds():
    swimmer = Particle(speed=2e-5, diffusivity=3e-13, rotational_diffusivity=0.5)
    formula = "1e-15*speed*diffusivity/dispersion"  # D = D_T + speed²
    best = optimise(
        Case(Open(1e-5), swimmer), maximise=formula, vary={"speed": (1e-8, 1e-5)}
    )
    assert_at(best, 0.5e-15 * 3e-13**0.5, speed=3e-13**0.5)
    assert "outside its bounds" in best.notes[0]


def test_an_active_bound_and_its_slope():
    bounds = {"Pe": (0.5, 10), "gamma": (0.3, 1.7)}
    best = optimise(FREE, minimise="dispersion/Pe", vary=bounds)
    assert_at(best, 2**0.5 / 1.7, Pe=1.7 * 2**0.5, gamma=1.7)
    assert best.active_bounds == {"gamma": "high"}
    assert best.slopes["gamma"] == pytest.approx(-(2**0.5) / 1.7**2, rel=1e-2)
    assert "high bound active" in repr(best)


def test_the_drift_along_y():
    fields = Fields(velocity=["a", "sin(a)"])
    case = Case(Open([1, 1]), fields=fields, parameters={"a": 0.1, "price": 0.5})
    best = optimise(case, maximise="drift_y - price*drift", vary={"a": (0, 3)})
    assert_at(best, 3**0.5 / 2 - np.pi / 6, a=np.pi / 3)


@pytest.mark.parametrize("Pe", [3, slow(1e-3)])  # at which the drift is 8e-9
def test_a_scan_finds_nothing_better(Pe):
    case = RATCHET.set(Pe=Pe, b=-0.9)
    best = optimise(case.set(a=3), maximise="drift", vary={"a": (0, 4)})
    values = np.linspace(1.1, 1.5, 5)
    scan = sweep(case, {"a": values}, tol=1e-9, workers=1).drift.values[:, 0]
    fine = np.linspace(1.1, 1.5, 4001)
    curve = np.polynomial.Polynomial.fit(values, scan, 4)(fine)
    assert best.objective == pytest.approx(curve.max(), rel=1e-4)
    assert best.parameters["a"] == pytest.approx(fine[curve.argmax()], rel=5e-3)
    assert not best.notes


@pytest.mark.slow
def test_a_flat_start_is_not_taken_for_an_optimum():
    best = optimise(RATCHET, maximise="drift", vary={"a": (-4, 4), "b": (-2, 2)})
    assert best.starts[0].history[0] == pytest.approx(0, abs=1e-12)
    assert best.objective == pytest.approx(0.068734, rel=1e-4)


@pytest.mark.parametrize(
    ("speed", "start", "fastest"),
    [
        ("a^3", 0, 1),
        slow("a^3", -0.5, 1),
        slow("a^2", 0, 1),
        slow("max(a - 0.5, 0)", 0, 0.5),
    ],
)
def test_inflections_minima_and_plateaus_are_left(speed, start, fastest):
    case = Case(Open(), fields=Fields(velocity=[speed]), parameters={"a": start})
    best = optimise(case, maximise="drift", vary={"a": (-1, 1)})
    assert best.objective == pytest.approx(fastest)


@pytest.mark.slow
def test_an_objective_that_symmetry_holds_at_zero_says_so():
    best = optimise(RATCHET.set(a=1), maximise="drift", vary={"a": (0, 2)})
    assert abs(best.objective) <= best.objective_error
    assert "not one point" in best.notes[0]
    assert np.isnan(best.parameter_errors["a"])


def test_it_steps_back_from_invalid_designs():
    # The mobility is negative beyond |a| = 1, and D = √(1 − a²).
    tracer = Particle(mobility="1 + a*sin(2*pi*x)")
    case = Case(Open(), tracer, parameters={"a": 0.1})
    best = optimise(case, maximise="a*dispersion", vary={"a": (-5, 9)})
    assert_at(best, 0.5, a=0.5**0.5)
    assert failures_in(best) and best.edge is None


@pytest.mark.parametrize(
    ("rate", "a", "b"),
    [("1 - a - 2*b", 0.6, 0.2), slow("1 - a^2 - b^2", 0.5**0.5, 0.5**0.5)],
)
def test_it_slides_along_invalid_designs_and_says_so(rate, a, b):
    swimmer = Particle(Pe=2, gamma=1, tumble_rate=rate)
    case = Case(Open(), swimmer, parameters={"a": 0.1, "b": -0.5})
    formula = "(a - 1)^2 + (b - 1)^2 + dispersion/100"
    best = optimise(case, minimise=formula, vary={"a": (-2, 2), "b": (-2, 2)})
    assert best.parameters == pytest.approx({"a": a, "b": b}, abs=0.02)
    exact = (a - 1) ** 2 + (b - 1) ** 2 + 0.03
    assert abs(best.objective - exact) <= best.objective_error < 0.02
    assert "must not be negative" in best.edge
    assert "presses against invalid designs" in best.notes[0]


@pytest.mark.slow
def test_a_channel_that_closes_within_the_bounds():
    case = Case(Channel("0.3 + a*sin(2*pi*x)"), parameters={"a": 0})
    best = optimise(case, minimise="dispersion", vary={"a": (0, 0.5)})
    assert 0.299 < best.parameters["a"] < 0.3
    assert "gap" in best.edge or "closed" in best.edge


@pytest.mark.slow
def test_a_target_is_met_although_the_formula_has_a_corner_there():
    best = optimise(FREE, minimise="abs(dispersion - 9)", vary={"Pe": (0, 10)})
    assert best.parameters["Pe"] == pytest.approx(4, rel=1e-4)


@pytest.fixture
def misses(monkeypatch):
    """Make solves miss their tolerance where a test says so."""

    def where(condition):
        def unless_missed(case, names, *, tol, **options):
            if condition(case.get("Pe"), tol):
                raise ToleranceError("too fine")
            return gradient(case, names, tol=tol, **options)

        monkeypatch.setattr(problem, "gradient", unless_missed)

    return where


def test_it_steps_back_from_a_missed_tolerance(misses):
    misses(lambda Pe, tol: Pe < 1.2)
    best = optimise(FREE, minimise="dispersion/Pe", vary={"Pe": (0.5, 10)})
    assert_at(best, 2**0.5, Pe=2**0.5)
    assert failures_in(best)


@pytest.mark.parametrize(
    ("formula", "condition", "message", "Pe"),
    [
        ("dispersion/Pe", lambda Pe, tol: Pe < 1.7, "too fine", 1.7),
        ("dispersion/Pe", lambda Pe, tol: tol < 1e-4, "could not confirm", 2**0.5),
        slow("max(dispersion, 6 - Pe)", lambda *_: False, "a corner", 11**0.5 - 1),
        slow("sqrt(dispersion - 2)", lambda *_: False, "no finite value", 2**0.5),
    ],
)
def test_no_optimum_is_claimed_without_proof(misses, formula, condition, message, Pe):
    misses(condition)
    with pytest.raises(ToleranceError, match=message) as caught:
        optimise(FREE, minimise=formula, vary={"Pe": (0.5, 10)})
    best = caught.value.result
    assert not best.converged and repr(best).startswith("NOT CONVERGED")
    assert best.parameters["Pe"] == pytest.approx(Pe, rel=0.02)


@pytest.mark.slow
def test_rounding_in_a_divisor_is_no_result():
    with pytest.raises(InputError, match="no finite value"):
        optimise(RATCHET.set(a=1), maximise="1/drift^2", vary={"a": (0.5, 1)})


def test_the_figure_shows_the_search():
    best = optimise(FREE, minimise="dispersion/Pe", vary={"Pe": (1, 3)})
    course = best.plot(Figure()).axes[0].lines[0].get_ydata()
    assert course[[0, -1]] == pytest.approx([1.5, 2**0.5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maximise": None}, "either maximise or minimise"),
        ({"minimise": "drift"}, "either maximise or minimise"),
        ({"maximise": 3}, "formula as text"),
        ({"maximise": "drift +"}, "maximise: "),
        ({"maximise": "drfit"}, "did you mean 'drift'"),
        ({"maximise": "drift*x"}, "unknown name 'x'"),
        ({"maximise": "drift_y"}, "only x is periodic"),
        ({"maximise": "2*b"}, "nothing that is varied"),
        ({"maximise": "drift/speed"}, "speed is neither varied nor"),
        ({"maximise": "dispersion"}, "both a result and a parameter"),
        ({"vary": {"spare": (0, 1)}}, "does not depend on spare"),
        ({"vary": {}}, "nothing to vary"),
        ({"vary": {"c": (0, 1)}}, "unknown parameter or key"),
        ({"vary": {"a": (1, 1)}}, "bounds of a: the first must be below"),
        ({"vary": {"a": (0, np.inf)}}, "must be finite"),
        ({"vary": {"a": (0, 1, 2)}}, "two numbers"),
        ({"vary": {"Pe": (-1, 1)}}, "must not be negative"),
        ({"vary": {"Pe": (0, 1), "speed": (0, 1)}}, "the same thing"),
        ({"vary": {"dimension": (2, 3)}}, "whole number"),
        ({"vary": {"rate": (-2, -1)}}, "none of 200 designs .* is valid"),
        ({"starts": 0}, "starts must be"),
        ({"seed": -1}, "seed must be"),
        ({"engine": "fast"}, "unknown engine"),
    ],
)
def test_bad_requests(arguments, message):
    parameters = {"a": 0, "b": 0, "spare": 0, "dispersion": 1, "rate": 1}
    swimmer = Particle(Pe=1, gamma=1, tumble_rate="rate")
    case = Case(Open(), swimmer, RATCHET.fields, parameters)
    with pytest.raises(InputError, match=message):
        optimise(case, **{"maximise": "drift", "vary": {"a": (0, 1)}} | arguments)


def test_a_cost_that_soars_on_a_bound_does_not_make_the_search_creep():
    """D/Pe = 1/Pe + Pe/2 is least at √2, far nearer to the bound than the start is."""
    free = Case(Open(), Particle(Pe=300, gamma=1))
    formula = "dispersion/(Pe + 1e-6)"
    best = optimise(free, minimise=formula, vary={"Pe": (0, 1000)})
    assert best.parameters["Pe"] == pytest.approx(np.sqrt(2), rel=1e-2)
    assert len(best.starts[0].history) < 30
