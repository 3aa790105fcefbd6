"""Single steps and trajectories, with mobilities, rates, orientation and edges."""

import numpy as np
import pytest
from scipy import stats

from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Tube
from asympt.brownian.compiled import step as compiled
from asympt.brownian.noise import new_streams
from asympt.brownian.reference import step as reference
from asympt.brownian.scheme import Method, schemes_of
from asympt.brownian.state import LEVELS, ROUND, STATE_ROWS, TRAVEL
from asympt.brownian.system import System
from asympt.brownian.timetable import Stretch
from asympt.model.scaling import scale

WAVY = "0.3 + 0.1*sin(2*pi*x)"
GRADED = ["2 + sin(2*pi*x) + y^2", "0.6 + 0.3*cos(2*pi*x)"]
STRIPED = ["where(x < 0.4, 3, 1 + x)", "where(x < 0.4, 0.5, 2)"]
ORIENTED = {
    "activity": "1 + qx*sin(2*pi*x)/2",
    "tumble_rate": "200*(1 + qx*cos(2*pi*x))",
    "reversal_rate": "90*(1 + sin(2*pi*x))",
}
TORQUES = Fields(
    velocity=["3*qx^2", "qx*qy*y"],
    orienting=["30*qx*(1 + y)"],
    rotation="20*qy^3",
    flow=["5*y^2*step(0.005 - t)", "sin(2*pi*x)"],
    time_period=0.02,
)


def swimmer(dimension=2, **more):
    return Particle(Pe=30, gamma=2, dimension=dimension, shape_factor=0.6, **more)


CASES = {
    "rods": Case(
        Channel(WAVY), swimmer(3, mobility=GRADED), Fields(potential="y*sin(2*pi*x)")
    ),
    "discs": Case(Lattice([Disc([0.5, 0.5], 0.3)], [1, 1]), swimmer(mobility=[1, 3])),
    "tube": Case(Tube(WAVY), swimmer(3, mobility=["3 - 4*(y^2 + z^2)", 0.5])),
    "stripes": Case(Channel(WAVY), swimmer(mobility=STRIPED)),
    "layers": Case(Channel("0.3"), swimmer(3, mobility=["1 + 3*step(y - 0.1)", 1])),
    "circle": Case(Channel(WAVY), swimmer(2, **ORIENTED), TORQUES),
    "sphere": Case(Channel(WAVY), swimmer(3, **ORIENTED), TORQUES),
    "line": Case(Open(), Particle(Pe=30, dimension=1, **ORIENTED)),
}


def advanced(stepper, system, schemes, start, rounds=1):
    states = np.zeros((LEVELS, STATE_ROWS, start.shape[1]))
    states[:, : len(start)] = start
    streams = new_streams(np.random.default_rng(3), start.shape[1])
    stepper.advance(system, schemes, states, streams, 0, rounds)
    return states


@pytest.mark.parametrize(
    ("name", "sliding"),
    [(name, False) for name in CASES]
    + [(name, True) for name in ("rods", "discs", "tube", "stripes")],
)
def test_the_steppers_follow_the_same_trajectories_in_every_model(name, sliding):
    system = System.of(scale(CASES[name]))
    stretch = Stretch(0.005, 0.013, rounds=2)
    schemes = schemes_of(system, Method(sliding=sliding), stretch.dt, stretch)
    start = system.release(np.random.default_rng(1), 200)
    fast, plain = (
        advanced(stepper, system, schemes, start, rounds=2)
        for stepper in (compiled, reference)
    )
    assert np.abs(fast[:, TRAVEL]).mean() > 0.05
    np.testing.assert_allclose(fast, plain, atol=1e-7)
    if system.boundary:
        assert system.boundary.contains(fast[0, :3]).all()


def one_step(case, position, heading, dt, sliding=False):
    """The final state of many particles that start alike."""
    system = System.of(scale(case))
    schemes = schemes_of(system, Method(sliding=sliding), dt / ROUND)
    start = np.tile(np.array([*position, *heading], float)[:, None], 20000)
    return advanced(compiled, system, schemes, start)[-1]


@pytest.mark.parametrize("start", [0.48, 0.51])
def test_one_step_at_a_jump_of_the_mobility_is_skew_brownian_motion(start):
    """In units of √(2 D dt) on each side, it is a Gaussian and its image."""
    dt, case = 2e-4, Case(Open(), Particle(mobility="where(x < 0.5, 4, 0.25)"))

    def reduced(x):
        return (x - 0.5) / np.sqrt(2 * dt * np.where(x < 0.5, 4, 0.25))

    def exact(z):
        skew, origin = (2 - 0.5) / (2 + 0.5), reduced(start)
        return stats.norm.cdf(z - origin) + skew * stats.norm.sf(abs(z) + abs(origin))

    ends = one_step(case, [start, 0, 0], [1, 0, 0], dt)[0]
    assert stats.kstest(reduced(ends), exact).pvalue > 1e-3


@pytest.mark.parametrize("sliding", [False, True])
def test_a_wall_pushes_a_tilted_rod_along_its_diffusivity(sliding):
    """With D_xy / D_yy = 0.6, the walls leave x − 0.6 y to diffuse freely."""
    dt, case = 1e-3, Case(Channel("2", "0"), Particle(gamma=1, mobility=[4, 1]))
    tilted = [np.sqrt(0.5), np.sqrt(0.5), 0]
    x, y = one_step(case, [0.5, 1e-6, 0], tilted, dt, sliding)[:2]
    height = stats.halfnorm(scale=np.sqrt(2 * 2.5 * dt))
    free = stats.norm(0.5, np.sqrt(2 * (2.5 - 1.5**2 / 2.5) * dt))
    assert stats.kstest(y, height.cdf).pvalue > 1e-3
    assert stats.kstest(x - 0.6 * y, free.cdf).pvalue > 1e-3
