"""Each effect against a closed form, a quadrature or an identity."""

import numpy as np
import pytest
from scipy import integrate, linalg, special

import asympt
from asympt import Case, Channel, Fields, Open, Particle

PASSIVE = Particle(Pe=0, gamma=1)
ENGINES = pytest.mark.parametrize("engine", ["spectral", "elements"])


def solve(cell, particle, engine=None, cumulants=None, **fields):
    return asympt.solve(
        Case(cell, particle, Fields(**fields)), engine=engine, cumulants=cumulants
    )


@ENGINES
def test_lifson_jackson_on_each_axis(engine):
    potential = "2*cos(2*pi*x) + sin(pi*y) + 1.5*cos(2*pi*z/1.5)"
    result = solve(
        Open([1, 2, 1.5]),
        Particle(Pe=0, gamma=1, dimension=3),
        engine,
        potential=potential,
    )
    assert (
        np.abs(result.dispersion - np.diag(special.i0([2, 1, 1.5]) ** -2)).max()
        <= result.dispersion_error
    )
    boltzmann = np.exp(-2 - 1 + 1.5) / np.prod(special.i0([2, 1, 1.5]))
    assert result.density(1, 0.5, 0.75) == pytest.approx(boltzmann, rel=1e-3)


@pytest.mark.parametrize("cell", [Open(), Channel(0.3)])
def test_lifson_jackson_in_a_sawtooth_potential(cell):
    result = solve(cell, PASSIVE, potential="3*min(x/0.3, (1 - x)/0.7)")
    assert result.dispersion[0, 0] == pytest.approx((1.5 / np.sinh(1.5)) ** 2, rel=1e-8)


@ENGINES
def test_tilted_washboard_quadrature(engine):
    """The formulas of Reimann and others, Phys. Rev. Lett. 87, 010602."""
    force, x = 6 * np.pi, np.arange(64) / 64

    def tilted(x):
        return 3 * np.cos(2 * np.pi * x) - force * x

    plus, minus = (
        integrate.quad_vec(
            lambda y, s=s: np.exp(s * (tilted(x) - tilted(x - s * y))),
            0,
            1,
            epsrel=1e-12,
        )[0]
        for s in (1, -1)
    )
    result = solve(Open(), PASSIVE, engine, potential="3*cos(2*pi*x)", velocity=[force])
    assert result.drift[0] == pytest.approx(
        (1 - np.exp(-force)) / plus.mean(), rel=1e-7
    )
    assert result.dispersion[0, 0] == pytest.approx(
        np.mean(plus**2 * minus) / plus.mean() ** 3, rel=1e-7
    )


@pytest.mark.parametrize("direction", [(1, 0), (0.6, -0.8)])
def test_bessel_drift_in_an_orienting_field(direction):
    result = solve(
        Open([1, 1]), Particle(Pe=3, gamma=2), orienting=np.multiply(10, direction)
    )
    assert result.drift == pytest.approx(
        3 * special.i1(2.5) / special.i0(2.5) * np.array(direction), abs=1e-8
    )
    assert result.drift_parts["swimming"] == pytest.approx(result.drift)


@pytest.mark.parametrize("direction", [(1, 0, 0), (2 / 7, 3 / 7, -6 / 7)])
def test_langevin_drift_in_an_orienting_field(direction):
    result = solve(
        Open([1, 1, 1]),
        Particle(Pe=3, gamma=2, dimension=3),
        orienting=np.multiply(10, direction),
    )
    assert result.drift == pytest.approx(
        3 * (1 / np.tanh(2.5) - 1 / 2.5) * np.array(direction), abs=1e-8
    )
    aligned = result.g(
        0, theta=np.arccos(direction[0]), psi=np.arctan2(direction[2], direction[1])
    )
    assert aligned == pytest.approx(
        2.5 * np.exp(2.5) / (4 * np.pi * np.sinh(2.5)), rel=1e-4
    )


@ENGINES
def test_taylor_dispersion(engine):
    result = solve(Channel(0.7, 0.2), PASSIVE, engine, mean_flow=20)
    assert result.drift_parts["external"] == pytest.approx([20])
    assert result.dispersion_parts["external"] == pytest.approx(10**2 / 210)
    assert result.dispersion_parts["diffusive"] == pytest.approx(1)


def test_upstream_swimming():
    """Against a separate high-order element solver."""
    result = asympt.solve(Case.load("upstream"))
    assert (result.drift[0], result.dispersion[0, 0]) == pytest.approx(
        (-6.93577567808, 1.29301481886), rel=1e-6
    )


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("rotation", "tumble_rate", "gamma"), [(3, 0, 1), (0, 2, 1), (3, 2, 1.5), (0, 2, 0)]
)
def test_free_chiral_and_tumbling_diffusivities(
    dimension, rotation, tumble_rate, gamma
):
    particle = Particle(Pe=4, gamma=gamma, dimension=dimension, tumble_rate=tumble_rate)
    result = solve(Open([1] * dimension), particle, rotation=rotation)
    decay = (dimension - 1) * gamma**2 + tumble_rate
    swim = (
        16
        / dimension
        * np.array([decay / (decay**2 + rotation**2)] * 2 + [1 / decay])[:dimension]
    )
    assert result.dispersion_parts["swimming"] == pytest.approx(
        np.diag(swim), abs=1e-12
    )
    assert result.dispersion == pytest.approx(np.diag(1 + swim), abs=1e-12)


@ENGINES
def test_oscillating_shear(engine):
    """u_x = A cos(ky) cos(ωt) adds A² k² / 4(k⁴ + ω²) to D_xx."""
    result = solve(
        Open([1, 1]),
        PASSIVE,
        engine,
        velocity=["30*cos(2*pi*y)*cos(2*pi*t/0.2)"],
        time_period=0.2,
    )
    k, omega = 2 * np.pi, 10 * np.pi
    assert result.dispersion == pytest.approx(
        np.diag([1 + 225 * k**2 / (k**4 + omega**2), 1]), abs=1e-7
    )
    assert "x" not in result.resolution


def test_a_travelling_potential_is_a_tilted_one_in_the_moving_frame():
    particle = Particle(Pe=3, gamma=1)
    moving = solve(Open(), particle, potential="2*cos(2*pi*(x - 5*t))", time_period=0.2)
    tilted = solve(Open(), particle, potential="2*cos(2*pi*x)", velocity=[-5])
    assert moving.drift == pytest.approx(tilted.drift + 5, rel=1e-6)
    assert moving.dispersion == pytest.approx(tilted.dispersion, rel=1e-6)
    assert moving.density(0.3, t=0.02) == pytest.approx(tilted.density(0.2), rel=1e-3)
    assert moving.density(0.3) == pytest.approx(1)


def test_activity_stripes_give_no_drift_but_a_landscape_does():
    stripes = solve(
        Open(),
        Particle(Pe=10, gamma=2, activity="1 + 0.6*(sin(2*pi*x) + sin(4*pi*x)/4)"),
    )
    assert stripes.drift == pytest.approx(0, abs=1e-9)
    landscape = (
        "1 + 0.4*sin(2*pi*x) + 0.25*cos(2*pi*y) + 0.25*cos(2*pi*x + 0.7)*cos(2*pi*y)"
    )
    result = solve(Open([1, 1]), Particle(Pe=12, gamma=3, activity=landscape))
    assert result.drift == pytest.approx(
        [-0.001554552522, 0], abs=1e-8
    )  # from a separate element solver


def test_cumulants_against_the_eigenvalue_itself():
    """Differentiate the tilted generator's leading eigenvalue on a complex circle."""
    n, radius = np.arange(-20, 21), 0.05
    cosine = (np.eye(41, k=1) + np.eye(41, k=-1)) / 2
    generator = (
        np.diag(-(n**2.0)) + (np.eye(41, k=-1) - np.eye(41, k=1)) * n[:, None] / 2
    )
    circle = radius * np.exp(2j * np.pi * np.arange(32) / 32)
    leading = [
        max(linalg.eigvals(generator + 2 * k * cosine), key=np.real) + k * k
        for k in circle
    ]
    rates = (
        (np.fft.fft(leading).real / 32)[1:6]
        / radius ** np.arange(1, 6)
        * special.factorial(np.arange(1, 6))
    )
    result = solve(Open(), Particle(Pe=2, gamma=1), cumulants=5, orienting=[1])
    assert result.cumulant_rates == pytest.approx(rates, rel=1e-6)
    assert result.gaussian_time == pytest.approx(
        100 * rates[2] ** 2 / rates[1] ** 3, rel=1e-6
    )


@pytest.mark.parametrize("depth", [13, 20, 60])
def test_a_deep_potential_is_reported_not_guessed(depth):
    with pytest.raises(asympt.ToleranceError, match="double precision") as caught:
        solve(Open(), PASSIVE, potential=f"{depth}*cos(2*pi*x)")
    best = caught.value.result
    assert abs(best.dispersion[0, 0] - special.i0(depth) ** -2) <= best.dispersion_error


def test_each_entry_has_its_own_error():
    """Shear makes D_xx huge, and leaves D_yy at Lifson and Jackson's value."""
    fields = asympt.Fields(potential="0.9*sin(2*pi*y)", velocity=["1e5*cos(2*pi*y)"])
    case = asympt.Case(asympt.Open([1, 1]), asympt.Particle(Pe=0, gamma=1), fields)
    result = asympt.solve(case, tol=1e-4)
    exact = np.i0(0.9) ** -2
    assert result.dispersion_error > exact
    assert abs(result.dispersion[1, 1] - exact) <= result.dispersion_errors[1, 1] < 1e-3
    assert str(exact)[:5] in str(result)
    series = asympt.expand(case, "Pe", order=2, tol=1e-4)
    assert series(0).dispersion[1, 1] == pytest.approx(exact, rel=1e-3)
