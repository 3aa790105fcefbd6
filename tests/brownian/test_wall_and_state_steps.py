"""Single steps with walls that act, internal states and `distance` in formulas."""

import numpy as np
import pytest
from scipy import linalg, special, stats

from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    Lattice,
    Open,
    Particle,
    Polygon,
    States,
    Tube,
    Walls,
)
from asympt.brownian.compiled import step as compiled
from asympt.brownian.compiled.interpreter import update
from asympt.brownian.compiled.parts import EVERY_PART, Parts, parts_to_compile
from asympt.brownian.noise import new_streams
from asympt.brownian.reference import step as reference
from asympt.brownian.scales import scales_of
from asympt.brownian.scheme import Method, schemes_of
from asympt.brownian.state import (
    HEADING,
    INTERNAL,
    LEVELS,
    LOSS,
    ROUND,
    STATE_ROWS,
    STUCK,
    TRAVEL,
)
from asympt.brownian.system import System
from asympt.model.scaling import scale

RATCHET = Channel("0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)")
TUBE = Tube("0.3 + 0.1*sin(2*pi*x)")
POSTS = Lattice([Disc([0.5, 0.5], 0.3)])
MIXED = Lattice(
    [Disc([0.05, 0.7], 0.2), Polygon([[0.4, 0], [0.9, 0.1], [0.55, 0.15], [0.4, 0.4]])],
    [[1, 0], [0.3, 1]],
)
PATCHY = {
    "reactivity": "2 + qx*sin(2*pi*x) + qy",
    "adsorption": "20*(1.5 + cos(2*pi*x)*qy)",
    "desorption": "50*(2 + sin(2*pi*x))",
}
ROUND_PATCHY = {key: formula.replace("qy", "qx") for key, formula in PATCHY.items()}
THREE = States(
    names=["run", "back", "flick"],
    rates=[[0, "200*(1 + qx*sin(2*pi*x))", 30], [0, 0, 300], ["900*(1 + y**2)", 50, 0]],
)
CHANGING = {
    "activity": "run - back",
    "rotational_mobility": "1 + 20*flick",
    "mobility": ["1 + run", 1],
}


def swimmer(dimension=2, **more):
    return Particle(Pe=8, gamma=2, dimension=dimension, **more)


CASES = {
    "absorbing": Case(RATCHET, swimmer(), walls=Walls(reactivity=np.inf)),
    "sticky rods": Case(POSTS, swimmer(mobility=[2, 1]), walls=Walls(**PATCHY)),
    "sticky tube": Case(TUBE, swimmer(3), walls=Walls(**ROUND_PATCHY)),
    "sticky tracer": Case(RATCHET, walls=Walls(adsorption=20, desorption=100)),
    "mirror": Case(MIXED, swimmer(3), walls=Walls(reflection="mirror")),
    "mirror tube": Case(
        TUBE, swimmer(3), walls=Walls(reflection="mirror", **ROUND_PATCHY)
    ),
    "states": Case(
        Open(),
        fields=Fields(potential="on*sin(2*pi*x)"),
        states=States(names=["on", "off"], rates=[[0, 900], [300, 0]]),
    ),
    "everything": Case(
        RATCHET,
        swimmer(**CHANGING, tumble_rate=30),
        Fields(potential="y*cos(2*pi*t/0.03)*back", rotation="3*run", time_period=0.03),
        walls=Walls(reflection="mirror", **PATCHY | {"desorption": "50 + 50*run"}),
        states=THREE,
    ),
}


@pytest.fixture(autouse=True)
def one_stepper_for_all_cases(monkeypatch):
    """It spares the compilation of a leaner one for whichever case comes first."""
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: EVERY_PART)


def advanced(system, start, dt, rounds=1, stepper=compiled):
    """Every level's state after so many rounds, by the case's own method."""
    states = np.zeros((LEVELS, STATE_ROWS, start.shape[1]))
    states[:, : len(start)] = start
    streams = new_streams(np.random.default_rng(3), start.shape[1])
    schemes = schemes_of(system, scales_of(system).method, dt)
    stepper.advance(system, schemes, states, streams, 0, rounds)
    return states


def after(case, time, position, heading=(1, 0, 0), count=20000):
    """The state of particles that start alike, after one step of this length."""
    start = np.tile(np.array([*position, *heading], float)[:, None], count)
    return advanced(System.of(scale(case)), start, time / ROUND)[-1]


@pytest.mark.parametrize("name", CASES)
def test_the_steppers_follow_the_same_trajectories(name):
    case = CASES[name]
    system = System.of(scale(case))
    start = system.release(np.random.default_rng(1), 200)
    fast, plain = (
        advanced(system, start, 1e-3, 3, one) for one in (compiled, reference)
    )
    assert fast[:, STUCK].any() == system.scaled.has("adsorption")
    assert fast[:, LOSS].any() == system.scaled.absorbs
    assert np.any(fast[:, INTERNAL] != start[INTERNAL]) == bool(case.states.names)
    np.testing.assert_allclose(fast, plain, rtol=1e-6, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sticky tracer", "mirror", "states"])
def test_a_stepper_with_only_the_needed_parts_takes_the_same_steps(name, monkeypatch):
    system = System.of(scale(CASES[name]))
    start = system.release(np.random.default_rng(1), 50)
    full = advanced(system, start, 1e-3, 3)
    monkeypatch.setattr(compiled, "_parts_for", lambda needed: needed)
    np.testing.assert_array_equal(advanced(system, start, 1e-3, 3), full)


def test_a_stepper_for_plain_cases_never_has_the_parts_of_walls_and_states():
    none = Parts(*[None] * len(Parts()))
    plain = parts_to_compile(none._replace(flow=True), [none])
    assert not (plain.mirrors or plain.touches or plain.states or plain.distances)
    assert all(parts_to_compile(none._replace(states=True), [plain]))


@pytest.mark.parametrize("reflection", ["none", "mirror"])
@pytest.mark.parametrize("reactivity", [3, 100])
def test_one_step_survives_as_diffusion_beside_a_reactive_wall(reactivity, reflection):
    """S = erf(u) + exp(−u²) erfcx(u + k √(t/D)), for u = y / √(4Dt)."""
    height, time, mobility = 0.03, 1e-3, 2
    particle = Particle(Pe=1e-6, gamma=1, mobility=mobility)
    walls = Walls(reactivity=reactivity, reflection=reflection)
    case = Case(Channel("2", "0"), particle, walls=walls)
    weights = np.exp(-after(case, time, [0.5, height, 0])[LOSS])
    u, reach = height / np.sqrt(4 * mobility * time), np.sqrt(time / mobility)
    exact = special.erf(u) + np.exp(-(u**2)) * special.erfcx(u + reactivity * reach)
    assert stats.ttest_1samp(weights, exact).pvalue > 1e-3


def test_one_step_at_a_flat_mirror_is_the_image_of_a_free_step():
    speed, time, (qx, qy) = 100, 4e-4, (0.6, -0.8)
    particle = Particle(Pe=speed, rotational_diffusivity=1e-6)
    case = Case(Channel("2", "0"), particle, walls=Walls(reflection="mirror"))
    state = after(case, time, [0.5, 0.02, 0], [qx, qy, 0])
    unfolded = state[1] * np.sign(qy * state[HEADING + 1])
    free = stats.norm(0.02 + speed * qy * time, np.sqrt(2 * time))
    assert stats.kstest(unfolded, free.cdf).pvalue > 1e-3


def test_seen_from_a_curved_mirror_the_orientation_diffuses_at_the_full_rate():
    """The angle θ to the wall changes by κ ds, so |θ| has the variance 2 κ² t.

    The chord's own normal would give under half of that to the paths that bounce.
    """
    time, particle = 5e-5, Particle(Pe=1e-6, rotational_diffusivity=1e-6)
    case = Case(POSTS, particle, walls=Walls(reflection="mirror"))
    x, y, _, qx, qy, *_ = after(case, time, [0.805, 0.5, 0], [0.6, 0.8, 0])
    from_normal = np.angle((qx + 1j * qy) / (x - 0.5 + 1j * (y - 0.5)))
    bounced = np.abs(from_normal) > np.pi / 2
    assert bounced.mean() > 0.25
    # The sample's variance is good to 2%, and the distance from the wall matters by 3%.
    assert np.var(from_normal[bounced]) == pytest.approx(2 * time / 0.3**2, rel=0.1)


@pytest.mark.slow
def test_the_bias_at_a_curved_mirror_is_of_first_order():
    """Only the posts turn q. Quartering dt divides its bias by 4, and not by 2.

    The ratio of the two changes has an error of about 0.5.
    """
    posts, particle = Lattice([Disc([0.5, 0.5], 0.2)]), Particle(Pe=1e-6, gamma=0.5)
    system = System.of(scale(Case(posts, particle, walls=Walls(reflection="mirror"))))
    rng, memory = np.random.default_rng(1), {2.5e-4: [], 1e-3: []}
    for dt, found in memory.items():
        for _ in range(256):
            states = np.zeros((LEVELS, STATE_ROWS, 4096))
            states[:, :TRAVEL] = start = system.release(rng, 4096)
            schemes, rounds = schemes_of(system, Method(), dt), round(0.016 / dt)
            compiled.advance(system, schemes, states, new_streams(rng, 4096), 0, rounds)
            found.append((states[::2, 3:6] * start[3:6]).sum(axis=1).mean(axis=1))
    fine, coarse = (np.diff(np.mean(found, axis=0)) for found in memory.values())
    assert 2.5 < coarse / fine < 5.5


def test_one_long_step_has_the_exact_chances_of_each_state():
    rates = np.array([[0, 500, 100], [0, 0, 900], [700, 200, 0]])
    states = States(names=["a", "b", "c"], rates=rates.tolist())
    case = Case(Open(), fields=Fields(velocity=["a"]), states=states)
    counts = np.bincount(after(case, 4e-3, [0, 0, 0])[INTERNAL].astype(int))
    chances = linalg.expm(4e-3 * (rates - np.diag(rates.sum(axis=1))))[0]
    assert stats.chisquare(counts, counts.sum() * chances).pvalue > 1e-3


def test_a_stuck_particle_keeps_its_place_and_its_state():
    states = States(names=["a", "b"], rates=[[0, 1e3], [1e3, 0]])
    walls = Walls(adsorption=1, desorption=1e-6)
    case = Case(RATCHET, swimmer(activity="a"), walls=walls, states=states)
    system = System.of(scale(case))
    start = system.release(np.random.default_rng(1), 100)
    start[STUCK] = 0.01
    for state in advanced(system, start, 1e-3, 5):
        kept = [0, 1, INTERNAL, STUCK]
        np.testing.assert_array_equal(state[kept], start[kept])
        assert not state[TRAVEL].any()


@pytest.mark.parametrize(
    ("cell", "diameter"),
    [(Channel("0.3"), 0), (RATCHET, 0), (TUBE, 0), (POSTS, 0.1), (MIXED, 0)],
    ids=["flat", "ratchet", "tube", "posts", "oblique"],
)
def test_the_table_of_distances_agrees_with_the_true_walls(cell, diameter):
    """Arcs are circles to 1e-6, and leave their chords, which set ridges, by 1e-4."""
    particle = swimmer(3, activity="distance", shape_factor=1, diameter=diameter)
    scaled = scale(Case(cell, particle, Fields(velocity=["nx", "ny", "nz"])))
    # As a flow, which no user could give, the normal brings its gradient along.
    system = System.of(scaled.with_keys(flow=scaled["velocity"]))
    start = system.release(np.random.default_rng(1), 1000)
    exact = system.forces.at(start[:3], 0.0)

    bytecode = system.bytecode
    registers = np.tile(bytecode.initial[:, None], start.shape[1])
    update.py_func(bytecode, start[:3], start[3:6], 0.0, registers)
    errors = np.abs(registers[bytecode.outputs] - exact)
    assert errors[3].max() < 8 * 2e-4
    assert np.median(errors[3]) < 8 * 1e-6
    assert np.quantile(errors[:3], 0.99) < 2 * 1e-2
    assert np.quantile(errors / (1 + np.abs(exact)), 0.9) < 0.05
