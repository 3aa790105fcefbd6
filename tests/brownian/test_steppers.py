"""The two steppers, the walls and the noise."""

import numpy as np
import pytest
from scipy import stats

from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Polygon, Tube
from asympt.brownian import compiled, reference
from asympt.brownian.noise import fill_normal, new_streams
from asympt.brownian.program import run
from asympt.brownian.system import LEVELS, STATE_ROWS, TRAVEL, System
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


def follow(advance, system, count, rounds, dt=1e-3):
    rng = np.random.default_rng(1)
    states, streams = np.zeros((LEVELS, STATE_ROWS, count)), new_streams(rng, count)
    states[:, :TRAVEL] = system.release(rng, count)
    advance(system, system.schemes(dt), states, streams, 6, rounds)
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


def test_one_compilation_serves_every_case():
    follow(compiled.advance, System.of(scale(SAME["smooth"])), 8, 1)
    before = len(compiled._advance.signatures)
    for name in ("open", "lattice", "stepped tube", "every effect in 3D"):
        follow(compiled.advance, System.of(scale(SAME[name].set(Pe=3))), 8, 1)
    assert len(compiled._advance.signatures) == before


@pytest.mark.parametrize("name", CELLS)
def test_the_fluid_has_its_volume(name):
    cell, fraction = CELLS[name]
    system = System.of(scale(Case(cell, swimmer(3))))
    points = system.box[0] + np.ptp(system.box, axis=0) * stats.qmc.Sobol(
        3, seed=0
    ).random(2**16)
    assert system.outline.contains(points.T).mean() == pytest.approx(fraction, abs=2e-3)


@pytest.mark.parametrize("name", CELLS)
def test_no_swimmer_leaks_through_a_wall(name):
    system = System.of(
        scale(Case(CELLS[name][0], Particle(Pe=60, gamma=1, dimension=3)))
    )
    for state in follow(compiled.advance, system, 256, 20 if name == "rough" else 100):
        assert system.outline.contains(state[:3]).all()


@pytest.mark.parametrize("name", ["smooth", "overhang", "stepped tube", "lattice"])
def test_long_passive_steps_keep_the_fluid_uniformly_filled(name):
    system = System.of(
        scale(Case(CELLS[name][0], Particle(Pe=0, gamma=1, dimension=3)))
    )
    moved = system.outline.project(
        follow(compiled.advance, system, 8000, 4, dt=0.01)[0, :3]
    )
    uniform = system.outline.project(system.scatter(np.random.default_rng(2), 40000))
    for ours, expected in zip(moved, uniform, strict=True):
        assert stats.ks_2samp(ours, expected).pvalue > 1e-4


def test_long_steps_keep_the_boltzmann_layer_at_a_wall():
    """The steps are three times as long as the layer is thick."""
    system = System.of(
        scale(
            Case(Channel("2", "0"), Particle(Pe=0, gamma=1), Fields(velocity=[0, -30]))
        )
    )
    heights = follow(compiled.advance, system, 8000, 15, dt=0.005)[0, 1]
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


def test_the_program_evaluates_every_function():
    s = "(sin(2*pi*x)/2)"
    functions = [
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "exp",
        "abs",
        "cos",
    ]
    formula = " + ".join(f"{k + 1}*{name}({s})" for k, name in enumerate(functions))
    formula += f" + log(2 + {s}) + sqrt(1 + {s})/(2 + {s})**3 + (1 + {s})**1.7 + 2**{s} + max({s}, 0.1)"
    system = System.of(
        scale(Case(Open(), swimmer(2, activity=f"3 + {s}"), Fields(potential=formula)))
    )
    program, position = system.program, system.scatter(np.random.default_rng(0), 100)
    registers = np.tile(program.initial[:, None], 100)
    run(program, len(program.code), position, 0.0, registers)
    np.testing.assert_allclose(
        registers[program.outputs], system.forces.at(position, 0.0), atol=1e-11
    )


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
