"""Smooth channels. Reference values are from a separate high-order element solver."""

import pickle

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, Particle
from asympt.model.scaling import scale
from asympt.solving import resolution, transport
from asympt.solving.discretisation import Discretisation

RATCHET = (0.163180279914, 33.3015192129)
UNEQUAL = Channel("0.3 + 0.1*sin(2*pi*x)", "-0.2 + 0.06*cos(4*pi*x + 0.5)")


@pytest.mark.parametrize(
    ("changes", "drift", "dispersion"),
    [
        ({}, *RATCHET),
        ({"Pe": 0}, 0, 0.842579201802),
        ({"Pe": 5, "dimension": 3}, 0.0232644047506, 3.7654447801),
        (
            {"top": UNEQUAL.top, "bottom": UNEQUAL.bottom, "Pe": 6, "gamma": 2},
            4.84272534386e-05,
            4.48864105598,
        ),
        ({"Pe": 8, "tumble_rate": 2, "rotation": 3}, 0.0878816121475, 4.4699856954),
        (
            {"Pe": 5, "velocity": [-2, -1], "orienting": [1, 0.5]},
            0.190722436155,
            5.61605165621,
        ),
    ],
)
@pytest.mark.parametrize("engine", ["spectral", "elements"])
def test_reference_values_lie_within_the_estimates(
    ratchet, engine, changes, drift, dispersion
):
    case = ratchet.set(**changes)
    result = asympt.solve(case, engine=engine)
    assert result.engine == engine
    assert abs(result.drift[0] - drift) <= result.drift_error + 1e-11
    assert abs(result.dispersion[0, 0] - dispersion) <= result.dispersion_error + 1e-9
    assert result.dispersion_error <= 1e-6 * dispersion
    assert result.drift_error <= 1e-6 * max(abs(drift), 0.01 * (case.get("Pe") + 1))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_flat_channel_has_the_free_diffusivity(dimension):
    result = asympt.solve(
        Case(Channel(0.25), Particle(Pe=5, gamma=2, dimension=dimension))
    )
    assert result.dispersion[0, 0] == pytest.approx(
        1 + 25 / (4 * dimension * (dimension - 1)), rel=1e-12
    )
    assert "x" not in result.resolution


def test_convergence_is_spectral(ratchet):
    discretisation = Discretisation(scale(ratchet), 1e-6)
    errors = []
    for n in (4, 8, 12, 16):
        hierarchy = discretisation.hierarchy({"x": n, "y": n, "orientation": n}, 1e-13)
        errors.append(
            np.abs(
                transport.drift_and_dispersion(hierarchy.rate, 1) / RATCHET - 1
            ).max()
        )
    # Equal steps gain equal factors, where a power law would gain less and less.
    assert np.all(np.diff(np.log10(errors)) < -1.7)
    assert errors[-1] < 1e-9


def test_the_drift_is_the_mean_diffusive_flux(ratchet_solution):
    """U = −D_T ⟨∂ρ₀/∂x⟩, which is an integral of the density along the walls."""
    x = np.arange(64) / 64
    height = 0.3 + 0.12 * (np.sin(2 * np.pi * x) + np.sin(4 * np.pi * x) / 4)
    slope = 0.12 * np.pi * (2 * np.cos(2 * np.pi * x) + np.cos(4 * np.pi * x))
    on_walls = ratchet_solution.density(x, height) + ratchet_solution.density(
        x, -height
    )
    assert np.mean(slope * on_walls) / 0.6 == pytest.approx(RATCHET[0], rel=1e-6)
    assert ratchet_solution.drift_parts["swimming"] == pytest.approx(0, abs=1e-8)


def test_mirroring_reverses_the_drift_and_keeps_the_dispersion(
    ratchet, ratchet_solution
):
    mirrored = asympt.solve(ratchet.set(top=ratchet.cell.top.replace("x", "(-x)")))
    assert mirrored.drift == pytest.approx(-ratchet_solution.drift, rel=1e-7)
    assert mirrored.dispersion == pytest.approx(ratchet_solution.dispersion, rel=1e-7)


def test_fields_in_physical_units(ratchet_solution):
    length, diffusivity = 2e-5, 1e-13
    wall = f"{length}*(0.3 + 0.12*(sin(2*pi*x/{length}) + sin(4*pi*x/{length})/4))"
    result = asympt.solve(
        Case(
            Channel(wall, period=length),
            Particle(Pe=10, gamma=1, diffusivity=diffusivity),
        )
    )
    assert result.drift[0] * length / diffusivity == pytest.approx(RATCHET[0], rel=1e-6)
    assert result.dispersion[0, 0] / diffusivity == pytest.approx(RATCHET[1], rel=1e-6)
    theta, x, y = 2 * np.pi * np.arange(64) / 64, 1.2 * length, 0.35 * length
    g = result.g(x, y, theta=theta)
    assert 2 * np.pi * g.mean() == pytest.approx(result.density(x, y))
    assert 2 * np.pi * np.array(
        [np.cos(theta), np.sin(theta)]
    ) @ g / 64 == pytest.approx(result.polar_order(x, y))
    assert result.b(x, y, theta=1) / length == pytest.approx(
        ratchet_solution.b(0.2, 0.35, theta=1)
    )
    assert np.isnan(result.density(x, 0.5 * length))


def test_a_name_is_not_a_case():
    with pytest.raises(asympt.InputError, match="Case.load"):
        asympt.solve("ratchet")


def test_b_of_a_free_swimmer():
    result = asympt.solve(Case(asympt.Open([1, 1]), Particle(Pe=3, gamma=1)))
    assert result.b(0.3, theta=0.4) == pytest.approx(
        -3 / (2 * np.pi) * np.array([np.cos(0.4), np.sin(0.4)])
    )


def test_a_fine_ripple_is_not_missed(agree):
    case = Case(
        Channel("0.1 + 0.03*sin(2*pi*x) + 0.0005*sin(50*pi*x)"), Particle(Pe=0, gamma=1)
    )
    rippled = asympt.solve(case, engine="spectral", tol=1e-5)
    agree(rippled, asympt.solve(case, engine="elements", tol=1e-5))
    plain = asympt.solve(case.set(top="0.1 + 0.03*sin(2*pi*x)"))
    assert (
        plain.dispersion[0, 0] - rippled.dispersion[0, 0]
        > 10 * rippled.dispersion_error
    )


def test_at_its_limits_the_spectral_engine_says_so_or_hands_over(ratchet, monkeypatch):
    monkeypatch.setattr(resolution, "MAX_WALL_DEGREE", 11)
    with pytest.raises(asympt.ToleranceError, match="limit of 11") as caught:
        asympt.solve(ratchet, engine="spectral")
    best = caught.value.result
    assert not best.converged
    assert abs(best.dispersion[0, 0] - RATCHET[1]) <= best.dispersion_error < 1
    assert asympt.solve(ratchet).engine == "elements"


def test_the_best_value_survives_a_failed_handover(ratchet, monkeypatch):
    monkeypatch.setattr(resolution, "MAX_WALL_DEGREE", 11)
    monkeypatch.setattr("spectral.spaces.meshing.MAX_TRIANGLES", 10)
    with pytest.raises(asympt.ToleranceError, match="limit of 11") as caught:
        asympt.solve(ratchet)
    best = caught.value.result
    assert best.engine == "spectral"
    assert abs(best.dispersion[0, 0] - RATCHET[1]) <= best.dispersion_error
    assert np.isnan(best.density(0, 0.5))


def test_a_tolerance_beyond_double_precision_gives_the_best_value(ratchet):
    with pytest.raises(asympt.ToleranceError, match="double precision") as caught:
        asympt.solve(ratchet, tol=1e-20)
    assert caught.value.result.drift == pytest.approx(RATCHET[0], rel=1e-10)


@pytest.mark.parametrize(
    "changes", [{"Pe": 1e9}, {"top": "0.3 + 0.001*sin(3000*pi*x)"}]
)
def test_a_case_far_beyond_the_limits_is_refused(ratchet, changes):
    with pytest.raises(asympt.InputError, match="limits"):
        asympt.solve(ratchet.set(**changes))


@pytest.mark.parametrize("engine", ["spectral", "elements"])
def test_solutions_pickle(ratchet, engine):
    result = asympt.solve(ratchet, tol=1e-3, engine=engine)
    assert result.density(0.2, 0.1) == pickle.loads(pickle.dumps(result)).density(
        0.2, 0.1
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tol": 0}, "tol"),
        ({"engine": "fem"}, "engine"),
        ({"cumulants": 99}, "cumulants"),
    ],
)
def test_bad_options(ratchet, options, cause):
    with pytest.raises(asympt.InputError, match=cause):
        asympt.solve(ratchet, **options)
