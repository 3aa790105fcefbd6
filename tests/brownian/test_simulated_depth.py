"""U and D between plates, and in a pulsed flow.

Each value must lie within four standard errors, which must be small enough to mean it.
"""

import numpy as np
import pytest
from scipy.optimize import brentq

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Walls, simulate
from asympt.brownian.compiled import step as compiled
from asympt.brownian.compiled.parts import EVERY_PART

SLIT, DUCT = Lattice([], depth=1), Channel(1, depth=1)
SLOW = pytest.mark.slow


@pytest.fixture(autouse=True)
def one_stepper_for_all_cases(monkeypatch):
    """It spares the compilation of a leaner one for whichever case comes first."""
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: EVERY_PART)


def assert_near(result, *, within, **exact):
    """`within` bounds the standard errors, in the order of the exact values."""
    assert not result.warnings
    for (name, value), bound in zip(exact.items(), within, strict=True):
        found, error = getattr(result, name), getattr(result, f"{name}_error")
        assert error < bound
        assert np.abs(found - np.array(value)).max() < 4 * error


def test_a_slit_has_taylors_dispersion_along_its_flow_in_any_units():
    """D = D_T + u u h² / 210 D_T."""
    u = np.array([30, -40])
    slit, flow = Lattice([], 3, depth=2), Fields(mean_flow=u.tolist())
    case = Case(slit, Particle(diffusivity=2), flow)
    result = simulate(case, seed=1, particles=384, time=14)
    exact = 2 * np.eye(2) + np.outer(u, u) * 4 / (210 * 2)
    assert_near(result, drift=u, dispersion=exact, within=(0.2, 0.7))


def duct_dispersion(width, depth):
    """(D − 1) / u², from the flow's sine series projected on cosines."""
    odd, even = np.arange(1, 400, 2), np.arange(0, 200, 2)

    def rates(numbers):
        return np.pi**2 * np.add.outer((numbers / width) ** 2, (numbers / depth) ** 2)

    overlaps = odd / np.add.outer(-(even**2), odd**2)
    modes = overlaps @ (1 / np.outer(odd, odd) / rates(odd)) @ overlaps.T
    weights = np.outer(*[np.where(even, 2, 1)] * 2)
    shares = (weights * (modes / modes[0, 0]) ** 2).ravel()
    return np.sum(shares[1:] / rates(even).ravel()[1:])


@SLOW
def test_a_duct_has_the_dispersion_of_its_series():
    result = simulate(Case(DUCT, fields=Fields(mean_flow=30)), particles=512, time=25)
    exact = 1 + 30**2 * duct_dispersion(2, 1)
    assert_near(result, drift=30, dispersion=exact, within=(0.2, 0.05 * exact))


@pytest.mark.parametrize(
    ("settling", "fields"),
    [
        (5, {"potential": "5*z"}),
        pytest.param(100, {"velocity": [0, 0, -100]}, marks=SLOW),
    ],
)
def test_a_sediment_is_carried_by_the_slow_flow_near_the_floor(settling, fields):
    """The density is exp(−w z), and D − 1 = ∫ (∫ (u − U) g)² / g."""
    z = (np.arange(20000) + 0.5) / 20000
    flow, density = 6 * 20 * z * (1 - z), np.exp(-settling * z)
    density /= density.sum()
    drift = flow @ density
    from_above = np.cumsum(((flow - drift) * density)[::-1])[::-1] / len(z)
    exact = np.diag([1 + np.sum(from_above**2 / density), 1])
    case = Case(SLIT, fields=Fields(mean_flow=20, **fields))
    result = simulate(case, seed=2, particles=512, time=6)
    assert_near(result, drift=[drift, 0], dispersion=exact, within=(0.01 * drift, 0.1))


@pytest.mark.parametrize(
    ("width", "reactivity", "on_sides", "on_plates"),
    [
        (None, 3, None, 3),
        pytest.param(0.8, "1 + 2*nz**2", 1, 3, marks=SLOW),
        pytest.param(0.8, np.inf, np.inf, np.inf, marks=SLOW),
    ],
)
def test_the_decay_is_that_of_the_plates_and_of_any_sides(
    width, reactivity, on_sides, on_plates
):
    """Across a gap w the slowest mode is cos μy, with μ tan(μ w / 2) = k."""

    def rate(k, gap):
        def mismatch(mu):
            return np.cos(mu * gap / 2) - mu * np.sin(mu * gap / 2) / k

        return brentq(mismatch, 0, 4 / gap) ** 2

    cell = Channel(width / 2, depth=1) if width else SLIT
    case = Case(cell, walls=Walls(reactivity=reactivity))
    result = simulate(case, seed=3, particles=512, time=3)
    exact = rate(on_plates, 1) + (rate(on_sides, width) if width else 0)
    assert_near(result, decay_rate=exact, within=[0.015 * exact])


@pytest.mark.parametrize(
    ("cell", "on_sides"),
    [
        (Lattice([], depth=0.7), 0),
        pytest.param(Channel(0.5, depth=0.7), 2 / 40 * 2 / 0.8, marks=SLOW),
    ],
)
def test_the_stuck_fraction_counts_the_floor_the_ceiling_and_any_sides(cell, on_sides):
    """For each free bead, Σ (k_a / k_d) area / volume are stuck. It has 0.8 by 0.5."""
    walls = Walls(adsorption="2 + 4*step(nz - 0.5)", desorption="20 + 20*ny**2")
    case = Case(cell, Particle(diameter=0.2), Fields(velocity=[10]), walls=walls)
    stuck = on_sides + (2 + 6) / 20 / 0.5
    result = simulate(case, seed=4, particles=256, time=6)
    assert not result.warnings and result.drift_error < 0.08
    assert abs(result.drift[0] - 10 / (1 + stuck)) < 4 * result.drift_errors[0]


@pytest.mark.parametrize(
    "cell", [Channel(0.5), pytest.param(SLIT, marks=SLOW)], ids=["channel", "slit"]
)
def test_a_pulsed_flow_between_flat_walls_disperses_as_its_modes_respond(cell):
    """The mode cos ky of the parabola has the amplitude 24 / k², for k = 2π, 4π, …"""
    steady, amplitude, frequency = 10, 60, 2 * np.pi / 0.2
    k = 2 * np.pi * np.arange(1, 50)
    response = steady**2 / k**2 + amplitude**2 / 2 * k**2 / (k**4 + frequency**2)
    exact = 1 + np.sum((24 / k**2) ** 2 / 2 * response)
    pulsed = Fields(mean_flow="10 + 60*sin(2*pi*t/0.2)", time_period=0.2)
    result = simulate(Case(cell, fields=pulsed), seed=5, particles=512, time=8)
    assert not result.warnings and result.dispersion_error < 0.04 * exact
    assert abs(result.drift[0] - steady) < 4 * result.drift_errors[0]
    assert abs(result.dispersion[0, 0] - exact) < 4 * result.dispersion_errors[0, 0]


@SLOW
@pytest.mark.parametrize("depth", [None, 0.3])
def test_a_tracer_drifts_with_the_mean_of_each_pulsed_component(depth):
    flow = Fields(
        mean_flow=["40*step(0.03 - t)", "5 + 9*cos(20*pi*t)"], time_period=0.1
    )
    case = Case(Lattice([Disc([0.5, 0.5], 0.2)], depth=depth), fields=flow)
    result = simulate(case, seed=6, particles=512, time=2.4)
    assert_near(result, drift=[12, 5], within=[0.15])


def test_curves_between_plates_follow_the_modes_of_the_slit():
    """From an even start, each mode adds a² (k² t − 1 + exp(−k² t)) / k⁴."""
    times, k = np.array([0.003, 0.03, 0.3]), 2 * np.pi * np.arange(1, 50)[:, None]
    lags = k**2 * times + np.expm1(-(k**2) * times)
    exact = 2 * times + np.sum((50 * 24 / k**2) ** 2 * lags / k**4, axis=0)
    case = Case(SLIT, fields=Fields(mean_flow=50))
    result = simulate(case, times=times, start="uniform", particles=2048, time=0.1)
    errors = result.variance_error[:, 0, 0]
    assert np.all(errors < 0.05 * exact)
    assert np.all(np.abs(result.variance[:, 0, 0] - exact) < 4 * errors)


RODS = Particle(Pe=5, gamma=2, dimension=3, shape_factor=0.8)
WAVY = Channel("0.3 + 0.08*sin(2*pi*x)", depth=0.25)
POSTS = Lattice([Disc([0.5, 0.5], 0.3)], depth=0.25)
SOLVED = {
    "rods in a duct": Case(Channel(0.5, depth=0.5), RODS, Fields(mean_flow=2)),
    "dye in a duct": Case(Channel(0.5, depth=0.8), fields=Fields(mean_flow=20)),
    "dye in a wavy channel": Case(WAVY, fields=Fields(mean_flow=60)),
    "dye among posts": Case(POSTS, fields=Fields(mean_flow=20)),
    "rods in a wavy channel": Case(WAVY, RODS, Fields(mean_flow=10)),
}


@pytest.mark.parametrize(
    "name",
    [name if "duct" in name else pytest.param(name, marks=SLOW) for name in SOLVED],
)
def test_the_simulation_agrees_with_the_solver(name):
    exact = asympt.solve(SOLVED[name], tol=1e-3 if "dye" in name else 1e-2)
    size = {"particles": 64, "time": 7} if "duct" in name else {}
    result = simulate(SOLVED[name], seed=7, **size)
    bounds = (0.1 + 0.01 * exact.drift[0], 0.1 * exact.dispersion[0, 0])
    assert_near(result, drift=exact.drift, dispersion=exact.dispersion, within=bounds)
