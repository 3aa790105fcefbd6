"""U, D and the decay rate with walls that act, states and `distance` in formulas.

Each value must lie within four standard errors, which chance misses once in 1,000 with
the 24 groups of the shortest run here. The errors must be small enough to mean it.
"""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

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
    States,
    Tube,
    Walls,
    simulate,
)
from asympt.brownian.compiled import step as compiled
from asympt.brownian.compiled.parts import EVERY_PART
from asympt.brownian.scales import bias_power, scales_of
from asympt.brownian.survivors.population import _parents
from asympt.brownian.system import System
from asympt.model.scaling import scale

RATCHET = Channel("0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)")
PLATES, POSTS = Channel(0.5), Lattice([Disc([0.5, 0.5], 0.3)])
MIRROR, SINK = Walls(reflection="mirror"), Walls(reactivity=np.inf)
ON_OFF = States(names=["on", "off"], rates=[[0, 30], [10, 0]])


@pytest.fixture(autouse=True)
def one_stepper_for_all_cases(monkeypatch):
    """It spares the compilation of a leaner one for whichever case comes first."""
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: EVERY_PART)


def assert_near(result, *, within, **exact):
    """`within` bounds the standard errors of U, D and the decay rate in this order."""
    assert not result.warnings
    for (name, value), bound in zip(exact.items(), within, strict=True):
        found, error = getattr(result, name), getattr(result, f"{name}_error")
        assert error < bound
        assert np.abs(found - np.array(value)).max() < 4 * error


def test_sticky_plates_follow_golay():
    """For the retention k = 2 k_a / (k_d w), the width w = 1 and the mean flow u."""
    u, k, release = 10, 0.8, 5
    walls = Walls(adsorption=k * release / 2, desorption=release)
    case = Case(PLATES, fields=Fields(mean_flow=u), walls=walls)
    in_fluid = (1 + 9 * k + 25.5 * k**2) / (210 * (1 + k) ** 3)
    exact = 1 / (1 + k) + u**2 * (in_fluid + k / (release * (1 + k) ** 3))
    result = simulate(case, seed=1, particles=512, time=12, dt=2e-3)
    assert_near(result, drift=u / (1 + k), dispersion=exact, within=(0.1, 0.6))
    assert result.decay_rate is None and "decay_rate" not in result.to_dict()


@pytest.mark.parametrize(
    "reactivity", [3, pytest.param(np.inf, marks=pytest.mark.slow)]
)
def test_a_dye_between_absorbing_plates_decays_as_its_slowest_mode(reactivity):
    """The mode is cos μy, with μ tan(μ/2) = k. The survivors' density is its square."""
    mu = brentq(lambda mu: np.cos(mu / 2) - mu * np.sin(mu / 2) / reactivity, 0, 4)
    y = (np.arange(1000) + 0.5) / 2000
    drift = np.average(1.5 * (1 - 4 * y**2), weights=np.cos(mu * y) ** 2)
    walls = Walls(reactivity=reactivity)
    case = Case(PLATES, fields=Fields(mean_flow=50), walls=walls)
    result = simulate(case, seed=2, particles=1024, time=5, dt=2e-3)
    assert_near(result, drift=50 * drift, decay_rate=mu**2, within=(0.5, 0.015 * mu**2))


def test_survivors_spread_freely_along_the_plates_in_any_units():
    case = Case(Channel(1, period=2), Particle(diffusivity=3), walls=SINK)
    result = simulate(case, seed=3, particles=1024, time=8, dt=3e-3)
    assert_near(result, dispersion=3, decay_rate=3 * np.pi**2 / 4, within=(0.9, 0.1))
    assert json.loads(json.dumps(result.to_dict()))["decay_rate"] == result.decay_rate
    assert "decay rate       7." in str(result)


def test_two_states_drift_and_spread_as_a_telegraph_process():
    """It is on for p = 1/4 of the time: U = p v and D = ⟨D⟩ + p (1 − p) v² / 40."""
    carried = Fields(velocity=["40*on"])
    case = Case(Open(), Particle(mobility="1 + 2*on"), carried, states=ON_OFF)
    result = simulate(case, seed=4, particles=1024, time=3)
    assert_near(result, drift=10, dispersion=1.5 + 7.5, within=(0.1, 0.25))


def test_a_backward_state_is_a_reversal():
    """Both switch at the rate ν, so D = 1 + Pe² / (2 (D_R + 2ν))."""
    states = States(names=["ahead", "back"], rates=[[0, 4], [4, 0]])
    particle = Particle(Pe=10, rotational_diffusivity=2, activity="ahead - back")
    result = simulate(Case(Open(), particle, states=states), seed=5, particles=256)
    assert_near(result, drift=0, dispersion=6, within=(0.05, 0.3))


def test_mirrors_rectify_nothing():
    """Plain walls give this swimmer a drift of over eight of the mirror's errors."""
    case = Case(RATCHET, Particle(Pe=40, gamma=1))
    result = simulate(replace(case, walls=MIRROR), seed=6, particles=192, time=24)
    assert_near(result, drift=0, within=[asympt.solve(case, tol=1e-2).drift[0] / 8])


STICKY = Walls(adsorption="3*(1 + 0.5*cos(2*pi*x) + 0.4*qx)", desorption=40)
PAUSES = States(names=["run", "rest"], rates=[[0, "20*(1 + qx*sin(2*pi*x))"], [40, 0]])
SWIMMER = Particle(Pe=15, gamma=4)
QUICK = {
    "sticky": Case(RATCHET, SWIMMER, walls=STICKY),
    "states": Case(RATCHET, replace(SWIMMER, activity="run"), states=PAUSES),
    "distance": Case(
        RATCHET, SWIMMER, Fields(velocity=["20*exp(-distance/0.1)*ny**2", "-3*ny"])
    ),
}


@pytest.mark.parametrize(
    "name", ["sticky", "states", pytest.param("distance", marks=pytest.mark.slow)]
)
def test_the_simulation_agrees_with_the_solver(name):
    exact = asympt.solve(QUICK[name], tol=1e-2)
    result = simulate(QUICK[name], seed=7, particles=128, time=6)
    bounds = (0.3, 0.15 * exact.dispersion[0, 0])
    assert_near(result, drift=exact.drift, dispersion=exact.dispersion, within=bounds)


def test_a_bead_is_carried_by_the_flow_of_the_true_tube():
    """Its centre samples r < 0.7 R, where the mean velocity is (2 − 0.7²) u."""
    case = Case(Tube(0.5), Particle(diameter=0.3), Fields(mean_flow=20))
    system = System.of(scale(case))
    position = system.scatter(np.random.default_rng(0), 4096)
    velocity = system.forces.at(position, 0.0)[0]
    assert velocity == pytest.approx(40 * (1 - 4 * np.sum(position[1:] ** 2, axis=0)))


def test_cloning_gives_each_particle_its_weight_in_copies_and_leaves_it_its_place():
    weights = np.array([0, 2.5, 0.25, 0, 1, 2.25, 1, 1])
    draws = [_parents(weights, offset) for offset in (np.arange(4) + 0.5) / 4]
    assert np.bincount(np.ravel(draws)) / 4 == pytest.approx(weights)
    assert all(np.array_equal(parents[parents], parents) for parents in draws)


def test_a_seed_fixes_the_survivors_however_the_work_is_shared():
    case = Case(PLATES, Particle(Pe=3, gamma=3), walls=SINK)
    short = {"particles": 256, "time": 0.1, "dt": 2e-3, "burn_in": 0}
    first = simulate(case, workers=1, **short)
    with ThreadPoolExecutor(3) as executor:
        assert simulate(case, executor=executor, **short).to_dict() == first.to_dict()
    plain = simulate(case, stepper="numpy", **short)
    assert plain.decay_rate == pytest.approx(first.decay_rate, rel=1e-6)


def test_curves_start_evenly_over_the_states():
    """The share that is on relaxes from 1/2 to 1/4, at the rate 40."""
    case = Case(Open(), fields=Fields(velocity=["40*on"]), states=ON_OFF)
    times = np.array([0.01, 0.1])
    result = simulate(case, times=times, start="uniform", particles=2048, time=0.2)
    exact = 10 * times + (1 - np.exp(-40 * times)) / 4
    assert np.all(np.abs(result.mean[:, 0] - exact) < 4 * result.mean_error[:, 0])
    assert result.mean_error.max() < 0.03


REFUSED = {
    "times cannot .* absorb": (Case(PLATES, walls=SINK), {"times": [1]}),
    "at least 256 particles": (Case(PLATES, walls=SINK), {"particles": 64}),
    "absorbed a whole population": (Case(PLATES, walls=SINK), {"dt": 0.9}),
    "mobility cannot .* curved": (Case(POSTS, Particle(mobility="2 + nx")), {}),
    "mobility cannot .* a step": (
        Case(POSTS, Particle(mobility="1 + step(distance - 0.1)")),
        {},
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_simulated_is_refused_by_name(message):
    case, settings = REFUSED[message]
    with pytest.raises(InputError, match=message):
        simulate(case, **settings)


BRIEF = {"particles": 256, "time": 0.1, "burn_in": 0}
WEDGES = Lattice([Polygon([[0.2, 0.2], [0.8, 0.5], [0.2, 0.8]])])
DOUBTED = {
    "few particles switched": (
        Case(PLATES, walls=Walls(adsorption=1e-4, desorption=10)),
        BRIEF,
    ),
    "corners of a mirror": (Case(WEDGES, Particle(Pe=5, gamma=2), walls=MIRROR), BRIEF),
}


@pytest.mark.parametrize("message", DOUBTED)
def test_a_run_whose_errors_may_be_too_small_says_why(message):
    case, settings = DOUBTED[message]
    assert any(message in warning for warning in simulate(case, **settings).warnings)


@pytest.mark.slow
def test_populations_that_descend_from_one_particle_are_too_small():
    case = Case(Channel(0.1), Particle(Pe=1, gamma=2), walls=SINK)
    result = simulate(case, particles=256, time=1.5, burn_in=0, dt=5e-4)
    assert any("populations are too small" in warning for warning in result.warnings)


def test_slow_switches_and_long_rests_lengthen_the_run_and_fast_ones_shorten_the_step():
    def scales(**keys):
        return scales_of(System.of(scale(Case(PLATES, **keys))))

    flashing = {"fields": Fields(velocity=["a"])}
    slow, fast = (States(names=["a", "b"], rates=[[0, w], [w, 0]]) for w in (0.01, 1e4))
    assert scales(states=slow, **flashing).relaxation >= 49
    assert scales(states=fast, **flashing).dt < 1e-5
    assert scales(walls=Walls(adsorption=0.01, desorption=0.01)).relaxation >= 100
    assert scales(walls=Walls(adsorption=1, desorption=1e4)).dt < 1e-5


@pytest.mark.parametrize(
    ("cell", "walls", "power"),
    [
        (RATCHET, MIRROR, 1),
        (POSTS, MIRROR, 1),
        (RATCHET, SINK, 1),
        (PLATES, Walls(reflection="mirror", reactivity=1), 1),
        (POSTS, Walls(reflection="mirror", reactivity=1), 0.5),
        (WEDGES, MIRROR, 0.5),
    ],
)
def test_the_bias_is_extrapolated_at_the_order_of_the_walls_rule(cell, walls, power):
    system = System.of(scale(Case(cell, Particle(Pe=5, gamma=1), walls=walls)))
    scales = scales_of(system)
    assert bias_power(system, scales, scales.dt) == power
