"""Rods, taxis, prescribed flows, reversals and the line, against exact results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import iv

import asympt
from asympt import Case, Channel, Fields, Lattice, Open, Particle, Tube
from spectral.linalg import splitting

RATCHET = Channel(top="0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)")
GENTLE = Channel(top="0.3 + 0.05*(sin(2*pi*x) + sin(4*pi*x)/4)")
PLANE = Open(period=[1, 1])
PHASE = 2 * np.pi * np.arange(64) / 64


def solved(cell, fields=None, tol=1e-6, **particle):
    return asympt.solve(Case(cell, Particle(**particle), fields or Fields()), tol=tol)


def assert_same(result, expected, tol=2e-6):
    assert_allclose(result.drift, expected.drift, rtol=tol, atol=tol / 100)
    assert_allclose(result.dispersion, expected.dispersion, rtol=tol, atol=tol / 100)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_free_rod_that_tumbles_and_reverses(dimension):
    """The mean mobility, and the integral of the velocity's correlation."""
    rates = {"gamma": 1.5, "tumble_rate": 0.7, "reversal_rate": 2}
    result = solved(Open(), Pe=4, dimension=dimension, mobility=[1.5, 0.6], **rates)
    mean = (1.5 + (dimension - 1) * 0.6) / dimension
    decay = (dimension - 1) * 1.5**2 + 0.7 + 2 * 2
    assert result.dispersion_parts["diffusive"][0, 0] == pytest.approx(mean)
    assert result.dispersion[0, 0] == pytest.approx(mean + 16 / (dimension * decay))


def test_the_cumulants_on_a_line_are_those_of_the_telegraph_process():
    """The generating function grows as k² + √(f² + Pe² k²) − f, with flips at f."""
    particle = Particle(Pe=3, dimension=1, tumble_rate=2, reversal_rate=1.5)
    result = asympt.solve(Case(Open(), particle), cumulants=4)
    flips = 2 / 2 + 1.5
    expected = [0, 2 + 3**2 / flips, 0, -3 * 3**4 / flips**3]
    assert_allclose(result.cumulant_rates, expected, atol=1e-9)


def test_the_fields_on_a_line_share_the_particles_between_two_directions():
    """Leaving +e_x at a third of the rate puts three quarters of them there."""
    result = solved(Open(), Pe=2, dimension=1, tumble_rate="4 - 2*qx")
    assert_allclose(result.g(0.3, theta=[0, np.pi]), [0.75, 0.25])
    assert_allclose(result.polar_order(0.3), [0.5])
    assert result.drift[0] == pytest.approx(1)


def test_a_sinking_rod_spreads_by_its_changing_tilt():
    velocity = ["8*(0.75 + 0.75*qx^2)", "8*0.75*qx*qy"]
    result = solved(PLANE, Fields(velocity=velocity), gamma=1, mobility=[1.5, 0.75])
    assert_allclose(result.drift, [8 * 1.125, 0], atol=1e-9)
    assert_allclose(result.dispersion, (1.125 + 6**2 / 32) * np.eye(2), atol=1e-9)


def test_a_graded_mobility_in_a_potential_has_lifson_and_jacksons_dispersion():
    fields = Fields(potential="sin(2*pi*x)")
    result = solved(Open(), fields, mobility="1 + 0.6*sin(2*pi*x + 1)")
    weight, mobility = np.exp(np.sin(PHASE)), 1 + 0.6 * np.sin(PHASE + 1)
    expected = 1 / (np.mean(weight / mobility) * np.mean(1 / weight))
    assert result.dispersion[0, 0] == pytest.approx(expected, rel=1e-6)


def test_a_mobility_that_varies_in_time_only_changes_the_clock():
    fields = Fields(potential="sin(2*pi*x)", time_period=0.1)
    result = solved(Open(), fields, mobility="2 + sin(20*pi*t)")
    assert result.dispersion[0, 0] == pytest.approx(2 / iv(0, 1) ** 2, rel=1e-6)


@pytest.mark.parametrize(
    ("cell", "dimension"),
    [
        (GENTLE, 2),
        pytest.param(Tube(radius="0.3 + 0.05*sin(2*pi*x)"), 3, marks=pytest.mark.slow),
        (Lattice(obstacles=[asympt.Disc(center=(0.5, 0.5), radius=0.2)]), 2),
    ],
    ids=["channel", "tube", "lattice"],
)
def test_a_passive_rod_keeps_boltzmanns_distribution(cell, dimension):
    mobility = ["2 + sin(2*pi*x + 1)", "1 + 0.4*cos(2*pi*x)"]
    fields = Fields(potential="sin(2*pi*x)/2")
    result = solved(cell, fields, 1e-4, gamma=2, dimension=dimension, mobility=mobility)
    x = np.linspace(0, 1, 9)
    ratio = result.g(x, 0.1, theta=3 * x) * np.exp(np.sin(2 * np.pi * x) / 2)
    assert_allclose(ratio, ratio.mean(), rtol=3e-3)
    assert np.abs(result.drift).max() < 1e-6


@pytest.mark.parametrize(
    ("cell", "dimension", "profile"),
    [
        (Channel(top=0.5), 2, "1.5*(1 - 4*y^2)"),
        (Tube(radius=0.5), 3, "2*(1 - 4*(y^2 + z^2))"),
    ],
    ids=["channel", "tube"],
)
def test_poiseuilles_flow_prescribed_adds_to_that_solved_for(cell, dimension, profile):
    rod = {"Pe": 4, "gamma": 1.5, "shape_factor": 0.8, "dimension": dimension}
    expected = solved(cell, Fields(mean_flow=5), **rod)
    assert_same(solved(cell, Fields(flow=[f"5*{profile}"]), **rod), expected)
    both = Fields(mean_flow=2, flow=[f"3*{profile}"])
    assert_same(solved(cell, both, **rod), expected)


def test_a_radial_flow_in_a_tube_turns_rods_by_jefferys_equation():
    """The strain of u = (0, −2y, −2z) acts as the orienting field B E·q."""
    tube, swimmer = Tube(radius=0.5), {"Pe": 4, "gamma": 1, "dimension": 3}
    inward = [0, "-2*y", "-2*z"]
    by_hand = Fields(velocity=inward, orienting=[0, "-1.6*qy", "-1.6*qz"])
    result = solved(tube, Fields(flow=inward), shape_factor=0.8, **swimmer)
    assert_same(result, solved(tube, by_hand, **swimmer))


def test_an_orienting_field_is_a_rotation_that_depends_on_q():
    field = Fields(orienting=["2*cos(2*pi*x)", 1])
    rotation = Fields(rotation="qx - 2*cos(2*pi*x)*qy")
    assert_same(*(solved(PLANE, given, Pe=4, gamma=1) for given in (rotation, field)))


def test_an_activity_that_depends_on_q_is_a_velocity():
    fields = Fields(velocity=[f"4*q{axis}*qx^2*sin(2*pi*x)" for axis in "xy"])
    result = solved(PLANE, Pe=4, gamma=1, activity="1 + qx^2*sin(2*pi*x)")
    assert_same(result, solved(PLANE, fields, Pe=4, gamma=1))


def test_a_torque_that_skips_degrees_is_resolved():
    """With ω = −30 sin 4θ, g is proportional to exp(7.5 cos 4θ)."""
    fields = Fields(rotation="-120*qx*qy*(qx^2 - qy^2)", velocity=["1 - 8*qx^2*qy^2"])
    result = solved(Open(), fields, gamma=1)
    assert result.drift[0] == pytest.approx(iv(1, 7.5) / iv(0, 7.5), rel=1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_tumbles_alone_leave_a_density_inverse_to_their_rate(dimension):
    rate = "5*(1 - 0.6*qx)"
    result = solved(Open(), Pe=3, gamma=0, dimension=dimension, tumble_rate=rate)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    q_x, weights = (np.cos(PHASE), None) if dimension == 2 else (nodes, weights)
    stay = 1 / (1 - 0.6 * q_x)
    mean = np.average(q_x * stay, weights=weights) / np.average(stay, weights=weights)
    assert result.drift[0] == pytest.approx(3 * mean, rel=1e-6)


def test_taxis_orients_a_passive_particle():
    result = solved(Open(), gamma=0, tumble_rate="1 - 0.6*qx")
    assert_allclose(result.polar_order(0.2), [1 / 3, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("particle", "fields"),
    [
        ({"mobility": ["1.2 + k", "0.8 + k*sin(2*pi*x)"]}, {}),
        ({"tumble_rate": "2 + 3*k*qx*cos(2*pi*x)", "reversal_rate": "k"}, {}),
        ({"activity": "1 + k*qx", "shape_factor": 0.5}, {"flow": ["k*sin(2*pi*x)"]}),
    ],
)
def test_a_series_in_a_parameter_sums_to_the_full_solution(particle, fields):
    given = Fields(potential="sin(2*pi*x) + sin(4*pi*x)/4", **fields)
    case = Case(Open(), Particle(Pe=3, gamma=1.5, **particle), given, {"k": 0.1})
    series, full = asympt.expand(case, "k", order=7), asympt.solve(case)
    powers = 0.1 ** np.arange(8)
    assert powers @ series.drift[:, 0] == pytest.approx(full.drift[0], abs=1e-7)
    assert powers @ series.dispersion[:, 0, 0] == pytest.approx(full.dispersion[0, 0])


def test_both_engines_agree_on_a_rod_with_taxis_and_reversals():
    rates = {"tumble_rate": "2 + qx*sin(2*pi*x) + y", "reversal_rate": "1 + y"}
    case = Case(GENTLE, Particle(Pe=5, gamma=2, mobility=[1.5, 0.75], **rates))
    engines = ("spectral", "elements")
    assert_same(*(asympt.solve(case, tol=1e-4, engine=e) for e in engines), tol=2e-4)


def test_a_mobility_too_dear_to_factorise_is_left_to_the_iteration(monkeypatch):
    """For exp(u), where −u is u moved by half a period, D is the geometric mean."""
    monkeypatch.setattr(splitting, "is_cheap_to_factorise", lambda *_: False)
    result = solved(PLANE, mobility="3*exp(sin(2*pi*x)*sin(2*pi*y))")
    assert_allclose(result.dispersion, 3 * np.eye(2), atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "particle",
    [
        {"mobility": [1.5, 0.75]},
        {"tumble_rate": "2000*(1 - 0.6*qx*cos(2*pi*x))"},
        {"reversal_rate": 2000},
    ],
    ids=lambda particle: next(iter(particle)),
)
def test_the_errors_of_fast_swimmers_hold(particle):
    coarse, fine = (
        solved(RATCHET, tol=tol, Pe=3000, gamma=10, **particle) for tol in (1e-2, 2e-3)
    )
    assert abs(coarse.drift - fine.drift).max() < coarse.drift_error
    assert abs(coarse.dispersion - fine.dispersion).max() < coarse.dispersion_error
