"""Each guard on its own, and the cases that once passed for converged."""

import numpy as np
import pytest
from scipy.special import i0

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle
from asympt.model.features import Features
from asympt.model.scaling import scale
from asympt.results.definite import not_negative
from asympt.solving.detail import Detail
from asympt.solving.discretisation import Discretisation
from asympt.solving.full_level import measure_level
from asympt.solving.invariants import breach_of_rates
from asympt.solving.survey import Survey
from spectral.estimates import Breach, Level
from spectral.refinement import Axis, refine


def in_potential(formula, cell=None):
    return Case(cell or Open(), fields=Fields(potential=formula))


def assert_within(value, estimate, exact):
    assert np.all(np.abs(value - exact) <= 3 * estimate + 1e-13)


# Resolve the data first


@pytest.mark.parametrize("centre", [0, 0.37])
@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-6])
def test_panels_shrink_to_a_barrier_that_no_sample_hits(centre, width):
    barrier = in_potential(f"exp(-(sin(pi*(x - {centre}))/{width})^2)")
    features = Features(scale(barrier))
    assert width / 30 < features.finest("x") < 2 * width
    assert len(features.ends("x")) < 100


def test_a_feature_on_the_face_is_found_beside_a_sawtooth():
    formula = "abs(mod(x - 0.2, 1) - 0.5) + tanh(sin(2*pi*x)/0.05)"
    ends = Features(scale(in_potential(formula))).ends("x")
    assert np.abs(ends - 1).min() < 0.02


def test_a_common_wavenumber_is_divided_out():
    one, many = (asympt.solve(in_potential(f"2*cos(2*pi*{k}*x)")) for k in (1, 500))
    assert many.resolution == one.resolution
    assert_within(many.dispersion, many.dispersion_error, i0(2) ** -2)


def test_hundreds_of_waves_without_a_common_factor():
    """The averages of such different waves factorise, to far below rounding."""
    result = asympt.solve(in_potential("cos(2*pi*x) + cos(2*pi*301*x)"))
    assert_within(result.dispersion, result.dispersion_error, i0(1) ** -4)


@pytest.mark.parametrize("phase", ["x", "t"])
@pytest.mark.parametrize(
    ("shape", "mean"),
    [
        ("abs(sin(pi*S))", 2 / np.pi),
        ("max(0, sin(2*pi*S))", 1 / np.pi),
        ("min(mod(S, 1)/0.8, (1 - mod(S, 1))/0.2)", 0.5),
    ],
)
def test_a_corner_at_the_start_of_the_period_is_kept(shape, mean, phase):
    """D is the mean mobility in time, and the harmonic mean in space."""
    profile = f"(1 + {shape.replace('S', phase)})"
    particle = Particle(mobility=profile if phase == "t" else f"1/{profile}")
    fields = Fields(time_period=1 if phase == "t" else None)
    result = asympt.solve(Case(Open(), particle, fields))
    exact = (1 + mean) ** (1 if phase == "t" else -1)
    assert_within(result.dispersion, result.dispersion_error, exact)


def test_a_narrow_spike_in_a_wall_is_meshed_and_never_mapped():
    """The spike acts as a plate, whatever its width."""
    walls = [f"0.5 - 0.45*exp(-((x - 0.37)/{w})^2)" for w in (5e-4, 1e-3)]
    thin, thick = (asympt.solve(Case(Channel(top=top)), tol=1e-3) for top in walls)
    assert thin.dispersion == pytest.approx(thick.dispersion, rel=3e-3)
    assert thin.dispersion[0, 0] < 0.5
    with pytest.raises(asympt.InputError, match="needs the elements engine"):
        asympt.solve(Case(Channel(top=walls[0])), tol=1e-2, engine="spectral")


@pytest.mark.parametrize(
    "place", [0.31, 0.37, pytest.param(0.5, marks=pytest.mark.slow), 0.62]
)
def test_a_barrier_that_runs_through_an_obstacle_is_found(place):
    barrier = Fields(potential=f"5*exp(-((x - {place})/1e-6)^2)")
    case = Case(Lattice([Disc([0.5, 0.5], 0.45)]), fields=barrier)
    spots = Features(scale(case)).spots()
    finest = spots[spots[:, 2] < 1e-5]
    assert np.abs(finest[:, 0] - place).max() < 1e-4 and np.ptp(finest[:, 1]) > 0.99
    with pytest.raises(asympt.InputError, match="narrow feature of a field"):
        asympt.solve(case, tol=1e-2)


def test_a_feature_too_narrow_for_any_element_is_refused_by_its_key():
    with pytest.raises(asympt.InputError, match="potential has a feature narrower"):
        asympt.solve(in_potential("3*exp(-((x - 0.37)/1e-12)^2)"))


def test_a_thin_band_in_an_oblique_cell_is_a_breach():
    band = Particle(mobility="where(0.3 < y < 0.302, 0.001, 1)")
    scaled = scale(Case(Open(period=[[1, 0], [0.4, 1]]), band))
    discretisation = Discretisation(scaled, 1e-2)
    hierarchy = discretisation.hierarchy({"mesh": 6}, 1e-6)
    level = discretisation._guarded(measure_level(scaled, 0, hierarchy), hierarchy)
    assert level.values[-1] > 0.99  # where the harmonic mean is 1/3
    assert level.breach.share > 2 / 3 and "thinner" in level.breach.what


# Look outside the space


@pytest.fixture
def blind_survey(monkeypatch):
    """The first guard sees nothing, and leaves the others to it."""
    monkeypatch.setattr(Survey, "bandwidth", lambda *_: 0)
    monkeypatch.setattr(Survey, "step", lambda *_: 2)
    monkeypatch.setattr(Detail, "wavenumber", lambda *_: 0)
    monkeypatch.setattr(Features, "repeats", lambda *_: 1)


@pytest.mark.parametrize("k", [5, 7, 11])
def test_the_residual_alone_finds_waves_beyond_both_levels(k, blind_survey):
    """No invariant fails here: U = 0 and g = 1 at any resolution."""
    particle = Particle(mobility=f"1 + 0.6*cos(2*pi*{k}*x)")
    result = asympt.solve(Case(Open(), particle), tol=1e-5)
    assert_within(result.dispersion, result.dispersion_error, 0.8)


def test_the_energy_outside_is_the_error_of_a_weak_wave(blind_survey):
    """With μ = 1 + ε cos kx, D = 1 − ε²/2 to leading order, and all of it is lost."""
    scaled = scale(Case(Open(), Particle(mobility="1 + 0.01*cos(10*pi*x)")))
    discretisation = Discretisation(scaled, 1e-6)
    hierarchy = discretisation.hierarchy({"x": 4}, 1e-10)
    level = discretisation._guarded(measure_level(scaled, 0, hierarchy), hierarchy)
    assert level.values[1] == pytest.approx(1, abs=1e-12)
    assert level.outside()["x"] == pytest.approx(0.01**2 / 2, rel=0.01)


# Check what must hold


def test_levels_that_agree_on_a_breach_never_converge():
    one = np.ones(1)
    level = Level(one, one, one, 0.0, {"x": 0.0}, None, breach=Breach(0.1, "D < 0"))
    refined = refine(lambda *_: level, {"x": Axis(4, 12)}, 1e-3)
    assert refined.failure and refined.errors[0] >= 0.1
    assert "D < 0" in refined.reason(1e-3)


@pytest.mark.parametrize(
    ("values", "what"),
    [([0, 0, 1, 2, 2, 1], "negative"), ([0.01, 0, 1, 0, 0, 1], "equilibrium")],
)
def test_impossible_rates_are_a_breach(values, what):
    scaled = scale(in_potential("cos(2*pi*x)", Open(period=[1, 1])))
    breach = breach_of_rates(np.array(values, float), scaled)
    assert breach.share >= 0.25 and what in breach.what
    assert breach_of_rates(np.array([0, 0, 1, 0.5, 0.5, 1]), scaled).share == 0


@pytest.mark.parametrize("depth", [20, 25, 30, 35])
def test_a_dispersion_that_is_lost_in_rounding_is_not_negative(depth):
    with pytest.raises(asympt.ToleranceError) as missed:
        asympt.solve(in_potential(f"{depth}*cos(2*pi*x)"))
    assert missed.value.result.dispersion[0, 0] >= 0


def test_only_negative_eigenvalues_are_removed():
    sound, unsound = np.array([[2.0, 1], [1, 2]]), np.array([[1.0, 2], [2, 1]])
    assert np.array_equal(not_negative(sound), sound)
    assert not_negative(unsound) == pytest.approx(np.full((2, 2), 1.5))
