"""Simulated drift and dispersion against the solver and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import i0

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Tube, simulate
from asympt.brownian.power_law import fit_power_law

RATCHET = "0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)"
SAWTOOTH = Channel([[0, 0.1], [0, 0.5], [1, 0.1]])


def sigmas(result, drift, dispersion):
    """The largest distance from the given values, in standard errors."""
    return max(
        np.abs((result.drift - drift) / result.drift_errors).max(),
        np.abs((result.dispersion - dispersion) / result.dispersion_errors).max(),
    )


def check(case, without, tol=1e-4, **settings):
    """The simulation agrees with the solve of `case`, and rules out `without`."""
    result = simulate(case, **settings)
    right, wrong = (asympt.solve(c, tol=tol) for c in (case, without))
    assert sigmas(result, right.drift, right.dispersion) < 4
    assert sigmas(result, wrong.drift, wrong.dispersion) > 10
    assert not result.warnings


@pytest.mark.parametrize(
    ("cell", "particle", "drift", "dispersion", "particles"),
    [
        (Channel(RATCHET), Particle(Pe=10, gamma=1), 0.163180, 33.3015, 192),
        pytest.param(
            Channel(RATCHET),
            Particle(Pe=5, gamma=1, dimension=3),
            0.023264,
            3.76544,
            1024,
            marks=pytest.mark.slow,
        ),
        (SAWTOOTH, Particle(Pe=10, gamma=1), 1.003519, 18.4493, 256),
        pytest.param(
            Tube(RATCHET),
            Particle(Pe=5, gamma=1, dimension=3),
            0.054117,
            2.30633,
            512,
            marks=pytest.mark.slow,
        ),
    ],
    ids=["ratchet", "sphere", "sawtooth", "tube"],
)
def test_ratchets_match_values_from_a_separate_element_solver(
    cell, particle, drift, dispersion, particles
):
    result = simulate(Case(cell, particle), particles=particles)
    assert sigmas(result, drift, dispersion) < 4
    assert (
        result.drift_error < 0.25 * drift
        and result.dispersion_error < 0.03 * dispersion
    )
    assert not result.warnings


JANUS = Particle(Pe=2400, gamma=48)
FAST = {
    "e-coli": (Case.load("e-coli"), 0.030663165, 151.31093),
    "janus": (Case(SAWTOOTH, JANUS), 207.045, 439.765),
    "discs": (Case(Lattice([Disc([0.5, 0.5], 0.3)]), JANUS), 0, 983.1968 * np.eye(2)),
    "sphere": (
        Case(Channel(RATCHET), Particle(Pe=1000, gamma=30, dimension=3)),
        6.02982,
        135.37206,
    ),
}


@pytest.mark.parametrize("name", FAST)
def test_fast_swimmers_match_values_from_a_separate_element_solver(name):
    case, drift, dispersion = FAST[name]
    result = simulate(case, particles=768)
    assert sigmas(result, drift, dispersion) < 4 and not result.warnings
    assert result.dispersion_error < 0.02 * np.max(dispersion)


@pytest.mark.slow
@pytest.mark.parametrize("name", FAST)
def test_default_runs_of_fast_swimmers_are_sharp(name):
    case, drift, dispersion = FAST[name]
    result = simulate(case)
    assert sigmas(result, drift, dispersion) < 4 and not result.warnings
    assert result.dispersion_error < 0.005 * np.max(dispersion)


@pytest.mark.slow
def test_a_tracer_in_a_strong_flow_drifts_with_the_fluid():
    """Heun's rule would expel it from the slow fluid, and show a large bias."""
    posts = Lattice([Disc([0.5, 1 / 3], 1 / 6)], [1, 2 / 3])
    case = Case(posts, Particle(Pe=0, gamma=1), Fields(mean_flow=7000))
    result = simulate(case, particles=256, time=0.04, burn_in=0.02, dt=4e-6)
    assert abs(result.drift[0] - 7000) < 4 * result.drift_errors[0] < 1000
    assert abs(result.drift_bias[0]) < 4 * result.drift_bias_errors[0]


@pytest.mark.parametrize(
    "cell",
    [Channel(RATCHET), Tube(RATCHET), SAWTOOTH],
    ids=["ratchet", "tube", "sawtooth"],
)
def test_a_passive_particle_does_not_drift_even_with_long_steps(cell):
    case = Case(cell, Particle(Pe=0, gamma=1, dimension=3))
    result = simulate(case, particles=512, time=30, dt=4e-3)
    assert abs(result.drift[0]) < 4 * result.drift_error < 0.06


EFFECTS = {
    "activity": ({"activity": "1 + 0.9*sin(2*pi*x)"}, {}),
    "tumbling": ({"tumble_rate": 3}, {}),
    "potential": ({}, {"potential": "1.5*sin(2*pi*x)"}),
    "velocity": ({}, {"velocity": ["2 + 3*sin(2*pi*x)", "4*cos(2*pi*x)"]}),
    "orienting": ({}, {"orienting": ["2 + 8*sin(2*pi*x)", "1 + 4*cos(2*pi*x)"]}),
    "rotation": ({}, {"rotation": "6 + 3*cos(2*pi*x)"}),
}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("effect", EFFECTS)
def test_each_effect_in_an_open_cell(effect, dimension):
    on_particle, fields = EFFECTS[effect]
    # The activity varies even in the plain case, since in free space the controls
    # alone would give the answer.
    plain = Case(
        Open([1, 1]),
        Particle(Pe=8, gamma=2, dimension=dimension, activity="1 + 0.4*cos(2*pi*x)"),
    )
    case = Case(plain.cell, replace(plain.particle, **on_particle), Fields(**fields))
    check(case, plain, particles=512)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_rocked_substrate(dimension):
    still = Case(
        Open(),
        Particle(Pe=4, gamma=2, dimension=dimension),
        Fields(potential="2*sin(2*pi*x)"),
    )
    rocking = replace(still.fields, velocity=["12*sin(2*pi*t/0.2)"], time_period=0.2)
    check(replace(still, fields=rocking), still, particles=512)


@pytest.mark.parametrize("dimension", [2, 3])
def test_jeffery_rotation_in_poiseuille_flow(dimension):
    particle = Particle(Pe=10, gamma=2, dimension=dimension, shape_factor=0.9)
    case = Case(Channel("0.5"), particle, Fields(mean_flow=3))
    check(case, case.set(shape_factor=0), particles=512)


@pytest.mark.slow
def test_flow_through_a_lattice():
    particle = Particle(Pe=6, gamma=2, shape_factor=0.9)
    case = Case(Lattice([Disc([0.1, 0.5], 0.3)]), particle, Fields(mean_flow=4))
    check(case, case.set(mean_flow=3), tol=1e-3, particles=384)


@pytest.mark.slow
def test_flow_through_a_wavy_tube():
    particle = Particle(Pe=8, gamma=2, dimension=3, shape_factor=0.9)
    case = Case(Tube("0.4 + 0.1*sin(2*pi*x)"), particle, Fields(mean_flow=3))
    check(case, case.set(shape_factor=0), tol=1e-3, particles=768)


def test_taylor_aris_dispersion():
    case = Case(
        Tube("0.25"), Particle(Pe=0, gamma=1, dimension=3), Fields(mean_flow=40)
    )
    result = simulate(case, particles=1024)
    assert sigmas(result, 40, 1 + 10**2 / 48) < 4 and result.dispersion_error < 0.1


def test_lifson_jackson_on_three_axes_in_si_units():
    length, diffusivity = 2e-6, 3e-13
    potential = "cos(2*pi*x/2e-6) + 1.5*cos(2*pi*z/3e-6)"
    particle = Particle(Pe=0, gamma=1, diffusivity=diffusivity)
    result = simulate(
        Case(
            Open([length, length, 1.5 * length]), particle, Fields(potential=potential)
        ),
        particles=1024,
    )
    assert sigmas(result, 0, diffusivity * np.diag(i0([1, 0, 1.5]) ** -2)) < 4
    assert result.dispersion_error < 0.03 * diffusivity


def test_a_potential_with_kinks():
    case = Case(Open(), Particle(Pe=0, gamma=1), Fields(potential="6*abs(x - 0.5)"))
    result = simulate(case, particles=4096)
    assert (
        sigmas(result, 0, (1.5 / np.sinh(1.5)) ** 2) < 4
        and result.dispersion_error < 0.01
    )


def test_a_free_swimmer_has_no_noise_left():
    result = simulate(
        Case(Channel("0.25"), Particle(Pe=5, gamma=1, dimension=3, tumble_rate=1)),
        particles=32,
    )
    assert sigmas(result, 0, 1 + 25 / 9) < 4 and result.dispersion_error < 1e-8


def test_extrapolation_removes_the_bias_of_a_long_step_and_reports_what_is_left():
    """Unextrapolated, D at this step is 5% low."""
    case = Case(Channel(RATCHET), Particle(Pe=10, gamma=1))
    result = simulate(case, particles=1024, dt=8e-3)
    error = result.dispersion[0, 0] - 33.3015
    assert abs(error) < 0.028 * 33.3015
    assert (
        result.dispersion_bias[0, 0] < 0
        and abs(error) < 4 * result.dispersion_error - result.dispersion_bias[0, 0]
    )
    assert any("dt" in warning for warning in result.warnings)


def test_standard_errors_match_the_scatter_between_seeds():
    case = Case(
        Open(), Particle(Pe=6, gamma=3), Fields(potential="sin(2*pi*x)", velocity=[2])
    )
    exact = asympt.solve(case)
    runs = [simulate(case, seed=seed, particles=64) for seed in range(60)]
    for name in ("drift", "dispersion"):
        z = np.array(
            [
                (getattr(r, name) - getattr(exact, name)).item()
                / getattr(r, f"{name}_error")
                for r in runs
            ]
        )
        assert abs(z.mean()) < 4 / np.sqrt(60) and 0.65 < z.std() < 1.4


def exponent(name, x, make_case, free, **settings):
    runs = [
        simulate(make_case(value), seed=seed, **settings)
        for seed, value in enumerate(x)
    ]
    values = [getattr(run, name).item() - free for run in runs]
    return fit_power_law(x, values, [getattr(run, f"{name}_error") for run in runs])


@pytest.mark.slow
def test_drift_grows_as_the_square_of_pe():
    def sawtooth(Pe):
        return Case(SAWTOOTH, Particle(Pe=Pe, gamma=1))

    fit = exponent(
        "drift", np.geomspace(3, 10, 6).tolist(), sawtooth, 0, particles=384, dt=4e-3
    )
    assert fit.exponent == pytest.approx(2, abs=0.25) and np.ptp(fit.interval) < 0.8


@pytest.mark.slow
def test_dispersion_changes_as_the_square_of_the_amplitude():
    def wavy(eps):
        return Case(Channel(f"0.25*(1 + {eps}*sin(2*pi*x))"), Particle(Pe=5, gamma=3))

    amplitudes, free = np.geomspace(0.04, 0.2, 6).tolist(), 1 + 25 / 18
    fit = exponent("dispersion", amplitudes, wavy, free, particles=6144, dt=5e-3)
    assert (
        fit.exponent == pytest.approx(2, abs=0.25)
        and np.ptp(fit.interval) < 0.8
        and fit.prefactor < 0
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "ratchet",
        "sawtooth",
        "tube",
        "discs",
        "wedges",
        "substrate",
        "rocked",
        "upstream",
    ],
)
def test_default_runs_of_the_examples_agree_with_the_solver(name):
    case = Case.load(name)
    result, solution = simulate(case), asympt.solve(case, tol=1e-4)
    assert (
        sigmas(result, solution.drift, solution.dispersion) < 4 and not result.warnings
    )
