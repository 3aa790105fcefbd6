"""Single steps between plates, and the table of the flow there."""

import numpy as np
import pytest
from scipy import special, stats

from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Walls
from asympt.brownian.compiled import step as compiled
from asympt.brownian.compiled.parts import EVERY_PART
from asympt.brownian.noise import new_streams
from asympt.brownian.reference import step as reference
from asympt.brownian.scales import scales_of
from asympt.brownian.scheme import Method, schemes_of
from asympt.brownian.state import (
    HEADING,
    LEVELS,
    LOSS,
    NOISE,
    ON_PLATE,
    ROUND,
    STATE_ROWS,
    STUCK,
    TRAVEL,
)
from asympt.brownian.system import System
from asympt.model.scaling import scale

BOUNCING, SLIDING = Method(), Method(sliding=True)
SLIT, DUCT = Lattice([], depth=0.3), Channel(0.2, depth=0.3)
WAVY = Channel("0.25 + 0.08*sin(2*pi*x)", depth=0.3)
POSTS = Lattice([Disc([0.5, 0.5], 0.3)], [[1, 0], [0.3, 1]], depth=0.3)
PATCHY = {
    "reactivity": "1 + 3*nz**2 + qx",
    "adsorption": "20*(1.5 + qz*nz)",
    "desorption": "100*(2 + nz)",
}
SLOW = pytest.mark.slow


def swimmer(**more):
    return Particle(Pe=20, gamma=2, dimension=3, shape_factor=0.7, **more)


@pytest.fixture(autouse=True)
def one_stepper_for_all_cases(monkeypatch):
    """It spares the compilation of a leaner one for whichever case comes first."""
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: EVERY_PART)


def advanced(system, start, method, dt, rounds=1, stepper=compiled):
    """Every level's state after so many rounds."""
    states = np.zeros((LEVELS, STATE_ROWS, start.shape[1]))
    states[:, : len(start)] = start
    streams = new_streams(np.random.default_rng(3), start.shape[1])
    stepper.advance(system, schemes_of(system, method, dt), states, streams, 0, rounds)
    return states


def after(case, method, time, position, heading=(1, 0, 0), count=8000):
    """The state of particles that start alike, after one step of this length."""
    start = np.tile(np.array([*position, *heading], float)[:, None], count)
    return advanced(System.of(scale(case)), start, method, time / ROUND)[-1]


ROD = swimmer(mobility=[3, 1])
PULSES = Fields(
    mean_flow=["9*sin(2*pi*t/0.03)", "5 + 4*step(t - 0.004)"], time_period=0.03
)
BOTH_WAYS = {
    "rods in a duct": Case(DUCT, ROD, Fields(mean_flow=9, velocity=[0, 0, -9])),
    "a slit": Case(SLIT, swimmer(mobility=["3 + 4*z", 1]), PULSES),
    "posts": Case(POSTS, swimmer(mobility=["2 + distance", 1], diameter=0.05), PULSES),
}
SAME = {
    **{f"{name}, bouncing": (case, BOUNCING) for name, case in BOTH_WAYS.items()},
    **{f"{name}, sliding": (case, SLIDING) for name, case in BOTH_WAYS.items()},
    "sticky": (Case(DUCT, ROD, walls=Walls(**PATCHY)), SLIDING),
    "mirror": (Case(DUCT, ROD, walls=Walls(reflection="mirror", **PATCHY)), BOUNCING),
    "mirror slit": (
        Case(SLIT, ROD, walls=Walls(reflection="mirror", **PATCHY)),
        BOUNCING,
    ),
}
QUICK = ("rods in a duct, bouncing", "rods in a duct, sliding", "sticky", "mirror")


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=SLOW) for name in SAME]
)
def test_the_steppers_follow_the_same_trajectories(name):
    case, method = SAME[name]
    system = System.of(scale(case))
    start = system.release(np.random.default_rng(1), 100)
    fast, plain = (
        advanced(system, start, method, 1e-3, 2, one) for one in (compiled, reference)
    )
    assert np.abs(fast[:, 2]).max() <= system.depth / 2
    assert fast[:, STUCK].any() == fast[:, ON_PLATE].any() == system.touches
    np.testing.assert_allclose(fast, plain, rtol=1e-6, atol=1e-7)


@SLOW
@pytest.mark.parametrize("name", ["a slit, sliding", "a slit, bouncing", "mirror slit"])
def test_a_stepper_with_only_the_needed_parts_takes_the_same_steps(name, monkeypatch):
    case, method = SAME[name]
    system = System.of(scale(case))
    start = system.release(np.random.default_rng(1), 50)
    full = advanced(system, start, method, 1e-3, 3)
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: needed)
    np.testing.assert_array_equal(advanced(system, start, method, 1e-3, 3), full)


@pytest.mark.parametrize("speed", [-300, 100])
def test_one_sliding_step_at_a_plate_is_reflected_brownian_motion(speed):
    start, dt = 0.01, 2e-4
    case = Case(Lattice([], depth=2), fields=Fields(velocity=[0, 0, speed]))
    heights = 1 + after(case, SLIDING, dt, [0.5, 0.5, start - 1])[2]
    free = stats.norm(start + speed * dt, np.sqrt(2 * dt))

    def exact(z):
        return free.cdf(z) - np.exp(speed * z) * free.cdf(-z)

    assert stats.kstest(heights, exact).pvalue > 1e-3


@pytest.mark.parametrize("method", [BOUNCING, SLIDING], ids=["bouncing", "sliding"])
def test_in_an_edge_the_walls_push_a_rod_along_its_mobility(method):
    """The push is D·(0, a, b), where neither a nor b is negative.

    Sweeps leave a mismatch of a thousandth of the push.
    """
    q, time = np.array([2, 1, 2]) / 3, 1e-4
    rod = Particle(rotational_diffusivity=1e-9, dimension=3, mobility=[3, 1])
    velocity, start = np.array([0, -300, -400]), np.array([0.5, -0.195, -0.145])
    case = Case(DUCT, rod, Fields(velocity=velocity.tolist()))
    state = after(case, method, time, start, q, count=500)
    root = np.eye(3) + (np.sqrt(3) - 1) * np.outer(q, q)
    free = (start + velocity * time)[:, None] + root @ state[NOISE : NOISE + 3]
    normal = np.linalg.solve(root @ root, state[:3] - free)
    tolerance = 1e-3 * np.abs(normal).max()
    assert np.mean(normal[1:].min(axis=0) > tolerance) > 0.3
    assert np.abs(normal[0]).max() < tolerance
    assert normal[1:].min() > -tolerance


def test_long_steps_keep_passive_rods_uniform_in_a_duct():
    rod = Particle(rotational_diffusivity=1e-9, dimension=3, mobility=[5, 1])
    system = System.of(scale(Case(DUCT, rod)))
    start = system.release(np.random.default_rng(1), 8000)
    start[HEADING : HEADING + 3] = np.array([[0], [0.6], [0.8]])
    _, y, z = advanced(system, start, BOUNCING, 4e-3, 2)[0, :3]
    counts, *_ = np.histogram2d(y, z, 6, [[-0.2, 0.2], [-0.15, 0.15]])
    assert counts.sum() == 8000
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3


@pytest.mark.parametrize("reflection", ["none", "mirror"])
def test_one_step_in_an_edge_is_exposed_to_each_wall_for_its_local_time(reflection):
    """From the distance a, the mean local time is 2 √t ierfc(a / 2√t)."""
    time, distances, rates = 1e-3, np.array([0.01, 0.02]), np.array([1, 5])
    walls = Walls(reactivity="1 + 4*nz**2", reflection=reflection)
    case = Case(DUCT, Particle(Pe=1e-6, gamma=1, dimension=3), walls=walls)
    method = SLIDING if reflection == "none" else BOUNCING
    loss = after(case, method, time, [0.5, *([0.2, 0.15] - distances)])[LOSS]
    u = distances / np.sqrt(4 * time)
    local = 2 * np.sqrt(time) * (np.exp(-(u**2)) / np.sqrt(np.pi) - u * special.erfc(u))
    assert stats.ttest_1samp(loss, rates @ local).pvalue > 1e-3


def test_one_step_in_the_edge_of_a_mirror_is_the_image_of_a_free_step():
    speed, time, q = 100, 2e-4, np.array([0, 0.6, 0.8])
    particle = Particle(Pe=speed, rotational_diffusivity=1e-6, dimension=3)
    case = Case(DUCT, particle, walls=Walls(reflection="mirror"))
    state = after(case, BOUNCING, time, [0.5, 0.19, 0.14], q)
    for axis, wall in ((1, 0.2), (2, 0.15)):
        unfolded = (state[axis] - wall) * np.sign(state[HEADING + axis])
        free = stats.norm(-0.01 + speed * q[axis] * time, np.sqrt(2 * time))
        assert stats.kstest(unfolded, free.cdf).pvalue > 1e-3
    assert np.abs(state[TRAVEL] - state[NOISE]).max() < 1e-5


def duct_flow(width, depth, y, z):
    """The Fourier series of the velocity of unit mean."""
    k = np.pi * np.arange(1, 400, 2)[:, None] / depth
    layers = np.exp(k * (y - width / 2)) + np.exp(-k * (y + width / 2))
    terms = (
        np.sin(k * depth / 2) * np.cos(k * z) * (1 - layers / (1 + np.exp(-k * width)))
    )
    means = 2 / (k * depth) * (1 - np.tanh(k * width / 2) / (k * width / 2))
    return np.sum(terms / k**3, axis=0) / np.sum(means / k**3)


@pytest.mark.parametrize("depth", [0.02, 0.4, 4])
def test_the_table_holds_the_flow_of_a_duct_of_any_shape(depth):
    """No simulation resolves a thousandth. Spheres turn at half the vorticity."""
    sphere = Particle(Pe=1, gamma=1, dimension=3)
    system = System.of(
        scale(Case(Channel(0.2, depth=depth), sphere, Fields(mean_flow=1)))
    )
    points = system.scatter(np.random.default_rng(0), 500)
    values, (_, y, z), step = system.forces.at(points, 0.0), points, 1e-7
    exact = duct_flow(0.4, depth, y, z)
    assert np.std(values[0] - exact) + abs(np.mean(values[0] - exact)) < 1e-3
    for spin, moved in zip(values[10:12], ((y + step, z), (y, z + step)), strict=True):
        slope = (duct_flow(0.4, depth, *moved) - exact) / step
        assert np.std(2 * spin - slope) < 1e-2 * np.std(slope)
    points[2] = depth / 2
    assert np.abs(system.forces.at(points, 0.0)[:3]).max() < 1e-12


def test_a_pulsed_table_is_the_steady_flow_of_each_moment():
    """At t = 0.0075 the pulses have the means 9 and 9; at t = 0 they have 0 and 5."""
    posts = Lattice([Disc([0.5, 0.5], 0.3)])
    system = System.of(scale(Case(posts, fields=PULSES)))
    points = system.scatter(np.random.default_rng(0), 2**14)
    for time, exact in ((0.0075, [9, 9]), (0.0, [0, 5])):
        velocity = system.forces.at(points, time)[:2]
        assert stats.ttest_1samp(velocity.T, exact).pvalue.min() > 1e-3


def test_the_depth_sets_the_step_and_the_length_of_a_run_only_where_it_matters():
    def scales(depth, **fields):
        case = Case(
            Channel("0.5 + 0.1*cos(2*pi*x)", depth=depth), fields=Fields(**fields)
        )
        return scales_of(System.of(scale(case)))

    settling = {"velocity": [0, 0, -0.1]}
    assert scales(0.01, **settling).dt < 0.01**2 / 50
    assert scales(10, **settling).relaxation == pytest.approx(100 / np.pi**2, rel=0.1)
    assert scales(0.01).dt == scales(None).dt
    assert scales(10).relaxation < 1
