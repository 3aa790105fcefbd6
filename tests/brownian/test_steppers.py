"""The two steppers, the walls and the noise."""

import re

import numba
import numpy as np
import pytest
from scipy import stats

from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Polygon, Tube
from asympt.brownian.compiled import step as compiled
from asympt.brownian.compiled.interpreter import execute
from asympt.brownian.compiled.parts import Parts, parts_to_compile
from asympt.brownian.noise import fill_normal, new_streams
from asympt.brownian.reference import step as reference
from asympt.brownian.scheme import Method, schemes_of
from asympt.brownian.state import LEVELS, ROUND, STATE_ROWS, TRAVEL
from asympt.brownian.system import System
from asympt.formulas.functions import FUNCTIONS
from asympt.model.scaling import scale

RATCHET = "0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)"
OVERHANG = [[0.3, 0.1], [0.3, 0.3], [0.1, 0.3], [0.1, 0.5], [0.9, 0.45], [1.3, 0.1]]
ROUGH = [
    [i / 1000, 0.3 + 0.1 * np.sin(2 * np.pi * i / 1000) + 1e-3 * (i % 2)]
    for i in range(1001)
]
PILLARS = [
    Disc([0.05, 0.7], 0.2),
    Polygon([[0.4, -0.1], [0.9, 0.1], [0.55, 0.15], [0.4, 0.4]]),
]
#: Each cell with the fraction of its bounding box that the fluid fills.
CELLS = {
    "smooth": (Channel(RATCHET), 0.3 / (0.3 + 0.12 * 1.100917)),
    "kinked": (Channel("0.2 + 0.2*abs(sin(pi*x))", "0"), 0.5 + 1 / np.pi),
    "overhang": (Channel(OVERHANG, "0"), (0.8 * 0.475 + 0.4 * 0.275 - 0.2 * 0.3) / 0.5),
    "rough": (Channel(ROUGH), 0.3005 / 0.401),
    "tube": (Tube("0.3 + 0.1*sin(2*pi*x)"), np.pi * 0.095 / 0.64),
    "stepped tube": (
        Tube([[0, 0.1], [0, 0.4], [0.5, 0.4], [1, 0.1]]),
        np.pi * (0.08 + 0.035) / 0.64,
    ),
    "lattice": (Lattice(PILLARS, [1, 0.8]), 1 - (0.04 * np.pi + 0.085) / 0.8),
}
EVERYTHING = Fields(
    potential="sin(2*pi*x)*cos(2*pi*t/0.03)",
    velocity=["2 + y", "exp(cos(2*pi*x))"],
    orienting=["3*sin(2*pi*x)", 1],
    rotation="2 + y",
    mean_flow=3,
    time_period=0.03,
)


def swimmer(dimension, **more):
    return Particle(Pe=8, gamma=2, dimension=dimension, **more)


BOUNCING, SLIDING = Method(), Method(sliding=True)
EITHER_WAY = pytest.mark.parametrize(
    "method", [BOUNCING, SLIDING], ids=["bouncing", "sliding"]
)


def follow(advance, system, count, rounds, dt=1e-3, method=BOUNCING):
    rng = np.random.default_rng(1)
    states, streams = np.zeros((LEVELS, STATE_ROWS, count)), new_streams(rng, count)
    states[:, :TRAVEL] = system.release(rng, count)
    advance(system, schemes_of(system, method, dt), states, streams, 6, rounds)
    return states


SAME = {
    name: Case(cell, swimmer(2 + isinstance(cell, Tube)))
    for name, (cell, _) in CELLS.items()
} | {
    f"every effect in {dimension}D": Case(
        Channel("0.3"),
        swimmer(dimension, activity="1 + y", tumble_rate=40, shape_factor=0.7),
        EVERYTHING,
    )
    for dimension in (2, 3)
}
SAME["open"] = Case(
    Open([1, 2, 0.5]), swimmer(3), Fields(potential="sin(2*pi*x + pi*y)*cos(4*pi*z)")
)
SAME["tube with flow"] = Case(
    CELLS["tube"][0], swimmer(3, shape_factor=0.7), Fields(mean_flow=4)
)


@pytest.mark.parametrize("name", SAME)
def test_the_steppers_follow_the_same_trajectories(name):
    system = System.of(scale(SAME[name]))
    fast, plain = (
        follow(stepper.advance, system, 200, 3) for stepper in (compiled, reference)
    )
    assert np.abs(fast[:, TRAVEL]).mean() > 0.05
    np.testing.assert_allclose(fast, plain, atol=1e-7)


@pytest.mark.parametrize("name", [name for name in SAME if name != "open"])
def test_the_steppers_agree_when_sliding_by_the_implicit_rule(name):
    system = System.of(scale(SAME[name].set(Pe=100)))
    method = Method(sliding=True, implicit=True)
    fast, plain = (
        follow(stepper.advance, system, 200, 2, 3e-4, method)
        for stepper in (compiled, reference)
    )
    assert np.abs(fast[:, TRAVEL]).mean() > 0.05
    np.testing.assert_allclose(fast, plain, atol=1e-7)


def test_a_stepper_has_the_first_case_s_parts_or_all():
    lean = Parts(*[None] * len(Parts()))._replace(bouncing=True, torques=True)
    leaner, other = lean._replace(torques=None), lean._replace(flow=True)
    assert parts_to_compile(lean, []) == parts_to_compile(leaner, [lean]) == lean
    assert parts_to_compile(other, [lean]) == Parts()


@pytest.mark.slow
@pytest.mark.parametrize("name", SAME)
def test_a_stepper_with_only_the_needed_parts_takes_the_same_steps(name, monkeypatch):
    system = System.of(scale(SAME[name]))
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: needed)
    lean = follow(compiled.advance, system, 16, 2)
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: Parts())
    np.testing.assert_array_equal(lean, follow(compiled.advance, system, 16, 2))


def test_two_compilations_serve_every_case():
    for name in ("smooth", "every effect in 3D"):
        follow(compiled.advance, System.of(scale(SAME[name])), 8, 1)
    follow(compiled.advance, System.of(scale(SAME["tube"])), 8, 1, 1e-3, SLIDING)
    before = len(compiled._advance.signatures)
    for name in ("open", "lattice", "stepped tube", "every effect in 3D"):
        follow(compiled.advance, System.of(scale(SAME[name].set(Pe=3))), 8, 1)
    follow(compiled.advance, System.of(scale(SAME["tube"])), 8, 1, 1e-3, SLIDING)
    assert len(compiled._advance.signatures) == before


@pytest.mark.parametrize("name", CELLS)
def test_the_fluid_has_its_volume(name):
    cell, fraction = CELLS[name]
    system = System.of(scale(Case(cell, swimmer(3))))
    points = system.box[0] + np.ptp(system.box, axis=0) * stats.qmc.Sobol(
        3, seed=0
    ).random(2**16)
    assert system.boundary.contains(points.T).mean() == pytest.approx(
        fraction, abs=2e-3
    )


@EITHER_WAY
@pytest.mark.parametrize("name", CELLS)
def test_no_swimmer_leaks_through_a_wall(name, method):
    system = System.of(
        scale(Case(CELLS[name][0], Particle(Pe=60, gamma=1, dimension=3)))
    )
    rounds = 20 if name == "rough" else 100
    for state in follow(compiled.advance, system, 256, rounds, method=method):
        assert system.boundary.contains(state[:3]).all()


@pytest.mark.parametrize("name", ["smooth", "overhang", "stepped tube", "lattice"])
def test_long_passive_steps_keep_the_fluid_uniformly_filled(name):
    system = System.of(
        scale(Case(CELLS[name][0], Particle(Pe=0, gamma=1, dimension=3)))
    )
    moved = system.boundary.project(
        follow(compiled.advance, system, 8000, 4, dt=0.01)[0, :3]
    )
    uniform = system.boundary.project(system.scatter(np.random.default_rng(2), 40000))
    for ours, expected in zip(moved, uniform, strict=True):
        assert stats.ks_2samp(ours, expected).pvalue > 1e-4


@EITHER_WAY
def test_long_steps_keep_the_boltzmann_layer_at_a_wall(method):
    """The steps are three times as long as the layer is thick."""
    system = System.of(
        scale(
            Case(Channel("2", "0"), Particle(Pe=0, gamma=1), Fields(velocity=[0, -30]))
        )
    )
    heights = follow(compiled.advance, system, 8000, 15, 0.005, method)[0, 1]
    assert stats.kstest(30 * heights, "expon").pvalue > 1e-4


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("tumble_rate", [0, 8])
def test_every_level_forgets_its_direction_at_the_right_rate(dimension, tumble_rate):
    system = System.of(scale(Case(Open(), swimmer(dimension, tumble_rate=tumble_rate))))
    before, after = (
        follow(compiled.advance, system, 20000, rounds)[:, 3:6] for rounds in (0, 20)
    )
    expected = np.exp(-0.08 * (4 * (dimension - 1) + tumble_rate))
    np.testing.assert_allclose(
        (before * after).sum(axis=1).mean(axis=1), expected, atol=0.02
    )


def step_from(case, starts, dt):
    """Where one sliding step takes passive particles that start at these points."""
    system, count = System.of(scale(case)), len(starts)
    states = np.zeros((LEVELS, STATE_ROWS, count))
    states[:, :2] = np.transpose(starts)
    streams = new_streams(np.random.default_rng(3), count)
    compiled.advance(
        system, schemes_of(system, SLIDING, dt / ROUND), states, streams, 0, 1
    )
    return states[-1, :2]


@pytest.mark.parametrize("speed", [-300, -20, 0, 100])
def test_one_sliding_step_at_a_flat_wall_has_the_exact_distribution(speed):
    """That of reflected Brownian motion with a constant drift."""
    start, dt = 0.01, 2e-4
    case = Case(Channel("2", "0"), Particle(Pe=0, gamma=1), Fields(velocity=[0, speed]))
    _, heights = step_from(case, [[0.5, start]] * 20000, dt)
    free = stats.norm(start + speed * dt, np.sqrt(2 * dt))

    def exact(y):
        return free.cdf(y) - np.exp(speed * y) * free.cdf(-y)

    assert stats.kstest(heights, exact).pvalue > 1e-3


def test_a_sliding_step_follows_the_walls_round_their_corners():
    """The drift is (0.4, −0.2) in one step, and the noise is a thousandth of that."""
    stairs = [[0, 0.1], [0.3, 0.1], [0.3, 0], [0.9, 0], [0.9, 0.1], [1, 0.1]]
    fields = Fields(velocity=[4e6, -2e6])
    case = Case(Channel("1", stairs), Particle(Pe=0, gamma=1), fields)
    over_the_edge, into_the_corner = step_from(case, [[0, 0.15], [0.7, 0.05]], 1e-7).T
    assert over_the_edge == pytest.approx([0.4, 0.05], abs=2e-3)
    assert into_the_corner == pytest.approx([0.9, 0], abs=2e-3)


@pytest.fixture(scope="module")
def compiled_execute():
    return numba.njit(execute)


STEPS = {
    "step": "step(u)",
    "heaviside": "heaviside(u)",
    "sign": "sign(u)",
    "floor": "floor(9*u)",
    "ceil": "ceil(9*u)",
    "mod": "mod(u, 0.3)",
    "where": "where(u < 0, u, 2)",
}
CALLS = [
    f"{name}(s)" if function.arity == 1 else f"{name}(s, 0.9 - s**2)"
    for name, function in FUNCTIONS.items()
    if name not in STEPS
]


def compare_formulas(execute, fields, position):
    system = System.of(scale(Case(Open(), swimmer(2), fields)))
    bytecode = system.bytecode
    registers = np.tile(bytecode.initial[:, None], position.shape[1])
    execute(bytecode, True, position, 0.0, registers)
    expected = system.forces.at(position, 0.0)
    assert np.ptp(expected[0]) > 0.1
    np.testing.assert_allclose(registers[bytecode.outputs], expected, atol=1e-9)


@pytest.mark.parametrize("call", [*CALLS, "abs(s - 0.5)", "s**-3", "s**1.7", "2**s"])
def test_every_function_evaluates_alike_when_compiled(call, compiled_execute):
    """As a torque, and through its derivative as a force."""
    formula = re.sub(r"\bs\b", "(0.5 + sin(2*pi*x)/3)", call)
    fields = Fields(potential=formula, rotation=formula)
    compare_formulas(compiled_execute, fields, np.random.default_rng(0).random((3, 99)))


@pytest.mark.parametrize("name", STEPS)
def test_every_step_evaluates_alike_when_compiled(name, compiled_execute):
    """Also on the edge itself."""
    fields = Fields(velocity=[STEPS[name].replace("u", "(x - 0.5)")])
    position = np.tile(np.arange(32) / 32, (3, 1))
    compare_formulas(compiled_execute, fields, position)


def test_the_noise_is_gaussian_out_to_its_tails_and_uncorrelated():
    noise = np.empty((4000, 2000))
    fill_normal(new_streams(np.random.default_rng(0), 2000), noise)
    edges = np.array([-np.inf, *np.linspace(-4.5, 4.5, 91), np.inf])
    expected = noise.size * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(noise, edges)[0], expected).pvalue > 1e-4
    for products in (
        noise[1:] * noise[:-1],
        noise[:, 1:] * noise[:, :-1],
        noise**2 - 1,
    ):
        assert abs(products.mean()) < 4 * products.std() / np.sqrt(products.size)
