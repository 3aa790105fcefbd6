"""Rods, taxis, flows, reversals and switched fields: simulation against the solver."""

import numpy as np
import pytest
from scipy import stats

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
    Tube,
    simulate,
)
from asympt.brownian.compiled import step as compiled
from asympt.brownian.noise import new_streams
from asympt.brownian.scales import bias_power, scales_of
from asympt.brownian.scheme import schemes_of
from asympt.brownian.state import LEVELS, STATE_ROWS, TRAVEL
from asympt.brownian.system import System
from asympt.model.scaling import scale

RATCHET = "0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)"
LOPSIDED = "(sin(2*pi*x) + sin(4*pi*x)/4)"


def distance(result, drift, dispersion):
    """The largest, in standard errors."""
    misses = np.append(result.drift - drift, result.dispersion - dispersion)
    return np.abs(
        misses / np.append(result.drift_errors, result.dispersion_errors)
    ).max()


def model(cell, particle, **fields):
    return Case(cell, Particle(**particle), Fields(**fields), parameters={"k": 1})


#: Each case holds a parameter k, whose other value stands for a mistake. Then come
#: that value, and the number of particles that tells the two apart.
MODELS = {
    "activity and torques in q": (
        model(
            Open([1, 1]),
            {"Pe": 8, "gamma": 3, "activity": "1 + qy*(1 + sin(2*pi*x))/2"},
            orienting=["20*k*qx^3"],
            rotation="12*qy",
        ),
        0,
        96,
    ),
    "chemotaxis on the sphere": (
        model(
            Open(),
            {
                "Pe": 12,
                "gamma": 1,
                "dimension": 3,
                "tumble_rate": "20*(1 - 0.4*k*qx*(1 + cos(2*pi*x)))",
            },
        ),
        0,
        256,
    ),
    "a rod in a tilted potential": (
        model(
            Open([1, 1]),
            {"gamma": 3, "mobility": ["1 + k*(1 + sin(2*pi*x))", 0.5]},
            potential="sin(2*pi*x)",
            velocity=["4", "6*qx*qy"],
        ),
        0,
        128,
    ),
    "a rod between walls": (
        model(
            Channel("0.15"),
            {"Pe": 10, "gamma": 4, "mobility": ["0.5 + 2*k", 0.5]},
            velocity=[0, -10],
            orienting=[40, 40],
        ),
        0,
        64,
    ),
    "a flow that carries and turns": (
        model(
            Open([1, 1]),
            {"Pe": 12, "gamma": 3, "shape_factor": "0.9*k"},
            flow=["6*sin(2*pi*y)*(1 + cos(2*pi*t/0.1))"],
            orienting=[0, 12],
            time_period=0.1,
        ),
        -1,
        128,
    ),
    "a mean flow at an angle": (
        model(Lattice([Disc([0.5, 0.5], 0.3)], [1, 1]), {}, mean_flow=[3, "4*k"]),
        0,
        48,
    ),
    "reversals and tumbles that vary": (
        model(
            Open(),
            {
                "Pe": 20,
                "gamma": 2,
                "reversal_rate": "10*k*(1 + sin(2*pi*x))",
                "tumble_rate": "10*(1 + cos(2*pi*x - 2*pi*t/0.1))",
            },
            time_period=0.1,
        ),
        0.5,
        192,
    ),
    "a line": (
        model(
            Open(),
            {"Pe": 15, "dimension": 1, "tumble_rate": "20*k", "reversal_rate": 5},
            potential=f"2*{LOPSIDED}",
        ),
        2,
        256,
    ),
    "stripes of light": (
        model(Open(), {"Pe": 15, "gamma": 3, "activity": "where(x < 0.3*k, 0.1, 1)"}),
        2,
        128,
    ),
    "a flashing potential": (
        model(
            Open(),
            {},
            potential="2.5*sin(2*pi*x)*step(0.03*k - t)",
            velocity=[3],
            time_period=0.07,
        ),
        2,
        192,
    ),
    "a jump of the mobility": (
        model(Open(), {"mobility": "where(x < 0.5, 1, 1 + 4*k)"}, velocity=[2]),
        0,
        256,
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_model_agrees_with_the_solver(name):
    case, mistake, particles = MODELS[name]
    result = simulate(case, particles=particles)
    right, wrong = (asympt.solve(one, tol=1e-3) for one in (case, case.set(k=mistake)))
    assert distance(result, right.drift, right.dispersion) < 4
    assert distance(result, wrong.drift, wrong.dispersion) > 8
    assert not result.warnings


PASSIVE = {
    "graded": Case(
        Open(),
        Particle(mobility="1 + 0.8*cos(2*pi*x)"),
        Fields(potential=LOPSIDED),
    ),
    "striped": Case(
        Open(),
        Particle(mobility="where(x < 0.4, 2, 0.5 + x)"),
        Fields(potential=LOPSIDED),
    ),
    "rods": Case(
        Channel(RATCHET),
        Particle(gamma=2, mobility=["2 + sin(2*pi*x) + 3*y", 0.5]),
        Fields(potential="2*y"),
    ),
}


@pytest.mark.parametrize("name", PASSIVE)
def test_a_passive_particle_keeps_the_boltzmann_distribution_and_does_not_drift(name):
    system, count = System.of(scale(PASSIVE[name])), 3000
    scales, rng = scales_of(system), np.random.default_rng(0)
    states = np.zeros((LEVELS, STATE_ROWS, count))
    states[:, :TRAVEL] = system.release(rng, count)
    schemes = schemes_of(system, scales.method, scales.dt)
    compiled.advance(system, schemes, states, new_streams(rng, count), 0, 80)
    boltzmann = system.release(rng, 20000)
    for axis in range(schemes[0].space):
        assert stats.ks_2samp(states[0, axis], boltzmann[axis]).pvalue > 1e-3
    assert stats.ttest_1samp(states[0, TRAVEL], 0).pvalue > 1e-3


def test_steps_end_on_the_switches_of_a_force():
    """No equal steps fill both parts of the period, yet the drift is exact."""
    pulses = Fields(velocity=["where(t < 1/pi, 5, -1)"], time_period=1)
    result = simulate(Case(Open(), fields=pulses), particles=16, time=3)
    assert result.drift[0] == pytest.approx(6 / np.pi - 1, abs=1e-9)
    assert result.dispersion[0, 0] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((t - 0.503)/1e-5)^2)", np.pi**0.5),
        pytest.param("max(0, 1 - abs(t - 0.503)/1e-5)", 1, marks=pytest.mark.slow),
    ],
)
def test_steps_follow_a_brief_pulse(pulse, area):
    """The trapezoidal rule, extrapolated, has some 50 steps across the pulse."""
    fields = Fields(velocity=[f"1e5*{pulse}"], time_period=1)
    result = simulate(Case(Open(), fields=fields), particles=16, time=3)
    assert result.drift[0] == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize(
    "barrier", ["exp(-((x - 0.503)/1e-5)^2)", "max(0, 1 - abs(x - 0.503)/1e-5)"]
)
def test_a_step_that_jumps_over_a_barrier_is_refused(barrier):
    case = Case(Open(), fields=Fields(potential=f"5*{barrier}"))
    with pytest.raises(asympt.InputError, match="far too long"):
        simulate(case, particles=16, time=1, dt=1e-3)


@pytest.mark.parametrize(("dimension", "gamma"), [(1, None), (2, 1), (3, 1)])
def test_a_free_swimmer_that_reverses_has_no_noise_left(dimension, gamma):
    rates = {"tumble_rate": 2, "reversal_rate": 3}
    particle = Particle(Pe=5, gamma=gamma, dimension=dimension, **rates)
    result = simulate(Case(Open(), particle), particles=16)
    exact = 1 + 25 / (dimension * (dimension - 1 + 2 + 2 * 3))
    assert result.dispersion[0, 0] == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize(
    ("cell", "particle", "power"),
    [
        (Open(), {"tumble_rate": "2 + sin(2*pi*x)", "mobility": [2, 1]}, 2),
        (Open(), {"tumble_rate": "2 + qx"}, 1),
        (Open(), {"mobility": "2 + sin(2*pi*x)"}, 1),
        (Open(), {"activity": "mod(x, 1)"}, 1),
        (Channel("0.3"), {"mobility": "1 + step(x - 0.5)"}, 1),
        (Channel(RATCHET), {"mobility": "1 + step(x - 0.5)"}, 0.5),
    ],
)
def test_the_extrapolation_knows_the_order_of_each_model(cell, particle, power):
    system = System.of(scale(Case(cell, Particle(Pe=1, gamma=1, **particle))))
    scales = scales_of(system)
    assert bias_power(system, scales, scales.dt) == power


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_run_outlasts_the_rare_flips_between_nematic_wells(dimension):
    """Swimming adds about Pe² times the time between flips to D."""
    particle = Particle(Pe=1, gamma=1, dimension=dimension)
    case = Case(Open(), particle, Fields(orienting=["14*qx"]))
    flip_time = asympt.solve(case, tol=1e-2).dispersion[0, 0] - 1
    assert 20 < flip_time < scales_of(System.of(scale(case))).relaxation < 2 * flip_time


@pytest.mark.parametrize(
    ("cell", "mobility", "cause"),
    [
        (Open([1, 1]), "1 + step(0.1 - (x - 0.5)^2 - (y - 0.5)^2)", "curved"),
        (Open([1, 1]), "1 + step(x - 0.5) + step(y - 0.5)", "several axes"),
        (Tube("0.5"), "1 + step(y^2 + z^2 - 0.09)", "radius"),
    ],
)
def test_a_jump_of_the_mobility_off_parallel_planes_is_refused(cell, mobility, cause):
    with pytest.raises(InputError, match=f"mobility cannot be simulated.*{cause}"):
        simulate(Case(cell, Particle(mobility=mobility)))


ROD = [1.5, 0.75]
VORTICES = ["-6*sin(2*pi*x)*cos(2*pi*y)", "6*cos(2*pi*x)*sin(2*pi*y)"]
TAXIS = "20*(1 - 0.6*qx*(cos(2*pi*x) + cos(4*pi*x)/2))"
LIGHT = "where(x < 0.2, 1, where(x < 0.6, 0.5, 0.1))"
SAWTOOTH = "8*min(x/0.9, (1 - x)/0.1)*step(sin(2*pi*t/0.06))"
#: With the drift and the dispersion, from closed forms or a separate element solver.
REFERENCES = {
    "rod-ratchet": (
        model(Channel(RATCHET), {"Pe": 10, "gamma": 1, "mobility": ROD}),
        0.09536,
        23.09581,
    ),
    "sinking-rod": (
        model(Open(), {"gamma": 1, "mobility": ROD}, velocity=["6 + 6*qx^2"]),
        9,
        2.25,
    ),
    "graded-mobility": (model(Open(), {"mobility": "1 + 0.6*sin(2*pi*x)"}), 0, 0.8),
    "vortex-rods": (
        model(
            Open([1, 1]), {"Pe": 4, "gamma": 1.5, "shape_factor": 0.8}, flow=VORTICES
        ),
        0,
        2.275493 * np.eye(2),
    ),
    "chemotaxis": (
        model(Open(), {"Pe": 12, "gamma": 1, "tumble_rate": TAXIS}),
        0.0025265,
        4.421313,
    ),
    "run-reverse": (
        model(
            Channel(RATCHET),
            {"Pe": 10, "gamma": 1, "reversal_rate": 3},
            orienting=["5*qx"],
        ),
        0.150648,
        9.85983,
    ),
    "line-ratchet": (
        model(
            Open(),
            {"Pe": 15, "dimension": 1, "tumble_rate": 20},
            potential=f"2*{LOPSIDED}",
        ),
        -0.920362,
        6.263357,
    ),
    "light-stripes": (
        model(Open(), {"Pe": 15, "gamma": 2, "activity": LIGHT}),
        0,
        5.014523,
    ),
    "flashing": (
        model(Open(), {}, potential=SAWTOOTH, time_period=0.06),
        -1.510464,
        0.832871,
    ),
    "angled-flow": (
        model(
            Lattice([Disc([0.75, 0.5], 0.3)], [1.5, 1]),
            {"speed": 5, "rotational_diffusivity": 1, "shape_factor": 0.5},
            mean_flow=[3, 1.5],
        ),
        [1.87006, 0.62053],
        [[3.065354, 0.076084], [0.076084, 3.660685]],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCES)
def test_published_models_match_their_reference_values(name):
    case, drift, dispersion = REFERENCES[name]
    result = simulate(case, particles=128)
    assert distance(result, drift, dispersion) < 4 and not result.warnings


SPOT = "1 - 0.9*step(0.09 - (x - 0.5)^2 - (y - 0.5)^2)"
WAVE = "1 + 0.8*sign(sin(2*pi*(x - t/0.1)))"
HARDER = {
    "fast rods": model(Channel(RATCHET), {"Pe": 1000, "gamma": 30, "mobility": ROD}),
    "fast rods in a tube": model(
        Tube("0.2"), {"Pe": 300, "gamma": 12, "dimension": 3, "mobility": [3, 0.5]}
    ),
    "fast in stripes": model(Open(), {"Pe": 2400, "gamma": 48, "activity": LIGHT}),
    "fast over a jump": model(
        Channel("0.2"),
        {"Pe": 1000, "gamma": 30, "mobility": "1 + 3*step(y)", "reversal_rate": 900},
    ),
    "a dark spot": model(Open([1, 1]), {"Pe": 15, "gamma": 3, "activity": SPOT}),
    "a moving edge": model(
        Open(), {"Pe": 15, "gamma": 3, "activity": WAVE}, time_period=0.1
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HARDER)
def test_fast_swimmers_and_curved_edges_agree_with_the_solver(name):
    result = simulate(HARDER[name], particles=768)
    tol = 3e-2 if name == "a moving edge" else 3e-3  # all that the solver reaches
    solution = asympt.solve(HARDER[name], tol=tol)
    assert distance(result, solution.drift, solution.dispersion) < 4
    assert not result.warnings
