"""Fields with steps, against closed forms, transfer matrices and exponentials."""

import numpy as np
import pytest
from scipy import integrate, linalg, optimize

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Tube
from asympt.model.scaling import scale
from asympt.solving import discretisation, reach
from spectral.hierarchy import Hierarchy

FLAT_MESH = Channel([(0, 0.5), (1, 0.5)])
STRIPES = "where(x < 0.2, 1, where(x < 0.6, 0.5, 0.1))"
SQUARE_WAVE = "sign(sin(2*pi*t/0.1))"


def solve(cell, particle=None, tol=1e-6, engine=None, **fields):
    case = Case(cell, particle or Particle(), Fields(**fields))
    return asympt.solve(case, tol=tol, engine=engine)


def assert_within_estimate(result, drift, dispersion):
    assert abs(result.drift[0] - drift) <= result.drift_error + 1e-9
    assert abs(result.dispersion[0, 0] - dispersion) <= result.dispersion_error + 1e-9


def from_eigenvalue(slowest, radius=0.05):
    """U and D from λ(κ) = κU − κ²D + …, by Cauchy's formula."""
    kappas = radius * np.exp(2j * np.pi * np.arange(8) / 8)
    rates = np.array([slowest(kappa) for kappa in kappas])
    return np.mean(rates / kappas).real, -np.mean(rates / kappas**2).real


def by_transfer_matrix(pieces):
    """For pieces of (width, velocity, mobility), which carry (density, flux) across."""

    def slowest(kappa):
        def mismatch(rate):
            across = np.eye(2)
            for width, v, m in pieces:
                slope = np.array([[v / m, -1 / m], [rate, 0]])
                across = linalg.expm(width * slope) @ across
            growth = np.exp(sum(width * v / m for width, v, m in pieces))
            return np.trace(across) - np.exp(kappa) - growth * np.exp(-kappa)

        return optimize.newton(mismatch, 0j, x1=kappa, tol=1e-13)

    return from_eigenvalue(slowest)


@pytest.mark.parametrize(
    "cell, engine",
    [
        (Open(), None),
        (Open(), "spectral"),
        (Channel(0.5), "spectral"),
        (Tube(0.2), None),
    ],
)
@pytest.mark.parametrize("fast", [3, 60])  # the second has layers along the planes
def test_steps_in_drift_and_mobility(cell, engine, fast):
    particle = Particle(mobility="where(x < 0.3, 2, 1)")
    velocity = [f"where(x < 0.3, {fast}, 1)"]
    result = solve(cell, particle, 1e-5, engine, velocity=velocity)
    assert_within_estimate(result, *by_transfer_matrix([(0.3, fast, 2), (0.7, 1, 1)]))


def test_a_corner_at_the_seam_of_a_mesh():
    plus, minus = (
        integrate.quad(lambda x, s=s: np.exp(4 * s * x * (1 - x)), 0, 1)[0]
        for s in (1, -1)
    )
    result = solve(FLAT_MESH, potential="4*x*(1 - x)")
    assert_within_estimate(result, 0, 1 / (plus * minus))


@pytest.mark.parametrize("engine", ["spectral", "elements"])
def test_taylor_dispersion_between_two_plugs(engine):
    """A share a of the width moves at u, and adds (u a (1 − a))² / 3 to D."""
    result = solve(Channel(0.5), engine=engine, velocity=["10*step(y - 0.2)"])
    assert_within_estimate(result, 3, 1 + (10 * 0.3 * 0.7) ** 2 / 3)


def test_a_mobile_core_in_a_tube():
    result = solve(Tube(1), Particle(mobility="where(y**2 + z**2 < 0.25, 5, 1)"))
    assert_within_estimate(result, 0, 2)


def test_a_checkerboard_has_the_geometric_mean():
    """Keller, J. Math. Phys. 5, 548."""
    mobility = "where(sin(2*pi*x)*sin(2*pi*y) > 0, 4, 1)"
    assert_within_estimate(solve(Open([1, 1]), Particle(mobility=mobility), 1e-4), 0, 2)


def test_steps_on_three_axes():
    slopes = "2*abs(x - 0.5) + 2*abs(y - 0.5) + 2*abs(z - 0.5)"
    result = solve(Open([1, 1, 1]), Particle(dimension=3), potential=slopes)
    assert_within_estimate(result, 0, (0.5 / np.sinh(0.5)) ** 2)


def test_light_stripes():
    result = solve(Open(), Particle(Pe=15, gamma=2, activity=STRIPES))
    assert_within_estimate(result, 0, 5.0145225322)


@pytest.mark.slow
def test_both_engines_agree_on_stripes_in_a_shaped_channel():
    cell = Channel("0.3 + 0.1*sin(2*pi*x)")
    particle = Particle(Pe=5, gamma=2, activity="where(x < 0.3, 1, 0.2)")
    mapped, meshed = (solve(cell, particle, 1e-4, e) for e in ("spectral", "elements"))
    assert meshed.drift == pytest.approx(mapped.drift, rel=1e-3)
    assert meshed.dispersion == pytest.approx(mapped.dispersion, rel=1e-5)


def test_the_mapped_channel_refuses_a_step_that_crosses_its_grid():
    with pytest.raises(asympt.InputError, match="use the elements engine"):
        solve(Channel("1 + cos(2*pi*x)/3"), engine="spectral", velocity=["step(y)"])


def test_a_flashing_ratchet_against_matrix_exponentials():
    waves = 2j * np.pi * np.arange(-24, 25)
    # The force of 2 sin 2πx + sin 4πx, on Fourier modes.
    force = -2 * np.pi * sum(np.eye(waves.size, k=k) for k in (-2, -1, 1, 2))

    def one_period(kappa):
        slope = np.diag(waves + kappa)
        on = linalg.expm(0.03 * (slope @ slope - slope @ force))
        factors, modes = linalg.eig(linalg.expm(0.07 * slope @ slope) @ on)
        slowest = np.abs(factors).argmax()
        return -np.log(factors[slowest]) / 0.1, on @ modes[:, slowest]

    potential = "(2*sin(2*pi*x) + sin(4*pi*x))*step(0.03 - t)"
    result = solve(Open(), potential=potential, time_period=0.1)
    assert_within_estimate(result, *from_eigenvalue(lambda k: one_period(k)[0]))
    x, at_switch = np.linspace(0, 1, 7), one_period(0)[1]
    density = np.exp(np.outer(x, waves)) @ at_switch / at_switch[24]
    assert result.density(x, t=0.03 + 0.1) == pytest.approx(density.real, rel=1e-3)


def test_a_flashing_sawtooth():
    potential = "8*min(x/0.9, (1 - x)/0.1)*step(sin(2*pi*t/0.06))"
    result = solve(Open(), tol=1e-5, potential=potential, time_period=0.06)
    assert_within_estimate(result, -1.5104637411, 0.832870514097)


@pytest.mark.parametrize("cell", [Channel(0.5), FLAT_MESH])
def test_taylor_dispersion_in_a_square_wave(cell):
    """The profile is the slowest mode across the channel, of decay rate π²."""
    result = solve(cell, velocity=[f"30*sin(pi*y)*{SQUARE_WAVE}"], time_period=0.1)
    quarter = np.pi**2 * 0.1 / 4
    added = 30**2 / (2 * np.pi**2) * (1 - np.tanh(quarter) / quarter)
    assert_within_estimate(result, 0, 1 + added)


@pytest.mark.parametrize("period", [0.1, 0.001])  # marched, and by frequency
@pytest.mark.parametrize("fast", [False, True])
def test_switched_solvers_match_a_dense_solve(ratchet, period, fast, monkeypatch):
    force = [f"5*sign(sin(2*pi*t/{period}))"]
    fields = Fields(velocity=force, time_period=period)
    case = scale(Case(ratchet.cell, ratchet.particle, fields))
    monkeypatch.setattr(
        discretisation, "Hierarchy", lambda *given, decays: Hierarchy(*given[:3], fast)
    )
    sizes = {"x": 1, "y": 2, "orientation": 3, "time": 2}
    hierarchy = discretisation.Discretisation(case, 1e-6).hierarchy(sizes, 1e-11)
    solver, matrix = hierarchy.solver, hierarchy.operator((0, 0)).tocsc().toarray()
    integral = solver.integral.reshape(-1, 1)
    inverse = np.linalg.inv(np.block([[matrix, integral], [integral.T, 0]]))[:-1, :-1]
    source = np.random.default_rng(1).normal(size=hierarchy.basis.shape)
    for transposed, dense in ((False, inverse), (True, inverse.T)):
        field = solver.solve(source, transposed).ravel()
        assert field == pytest.approx(dense @ source.ravel(), abs=1e-8)
    assert solver.uses_multigrid or not fast


def test_a_series_and_a_sweep_with_steps():
    case = Case(Open(), Particle(Pe=0.5, gamma=2, activity=STRIPES))
    direct = asympt.solve(case).dispersion[0, 0]
    series = asympt.expand(case, "Pe", order=6)
    assert series(0.5).dispersion[0, 0] == pytest.approx(direct, rel=1e-8)
    swept = asympt.sweep(case, {"Pe": [0.5, 5, 10, 15]}).dispersion.values.ravel()
    assert swept[[0, -1]] == pytest.approx([direct, 5.0145225322], rel=1e-6)


def test_a_series_in_a_switched_force():
    fields = Fields(velocity=[f"a*sin(pi*y)*{SQUARE_WAVE}"], time_period=0.1)
    series = asympt.expand(
        Case(Channel(0.5), Particle(), fields, {"a": 1}), "a", order=2
    )
    quarter = np.pi**2 * 0.1 / 4
    added = (1 - np.tanh(quarter) / quarter) / (2 * np.pi**2)
    assert series.dispersion[2, 0, 0] == pytest.approx(added, rel=1e-6)


@pytest.mark.parametrize("radius, inside", [(0.08, 10), (0.13, 0.2), (0.2, 4)])
def test_the_estimate_holds_for_a_disc(radius, inside):
    """Rayleigh's square array of cylinders, Phil. Mag. 34, 481."""
    mobility = f"where((x - 0.5)**2 + (y - 0.5)**2 < {radius**2}, {inside}, 1)"
    share, contrast = np.pi * radius**2, (inside - 1) / (inside + 1)
    exact = 1 + 2 * share / (1 / contrast - share - 0.305827 * share**4 * contrast)
    result = solve(Open([1, 1]), Particle(mobility=mobility), tol=2e-2)
    assert_within_estimate(result, 0, exact)


@pytest.mark.slow
def test_the_estimate_holds_for_a_ball():
    """Maxwell's formula is good to the power 13/3 of the ball's share of the cell."""
    mobility = "where((x - 0.5)**2 + (y - 0.5)**2 + (z - 0.5)**2 < 0.0625, 2, 1)"
    share = 4 / 3 * np.pi * 0.25**3
    result = solve(Open([1, 1, 1]), Particle(mobility=mobility), tol=1e-2)
    assert_within_estimate(result, 0, 1 + 3 * share / (4 - share))


def test_the_estimate_holds_for_diagonal_stripes():
    """Turned by 45°, they are stripes across x, of period 1 / √2."""
    swimmer = {"speed": 5, "rotational_diffusivity": 4}
    askew = Particle(**swimmer, activity="where(mod(x + y, 1) < 0.4, 1, 0.2)")
    square = Particle(**swimmer, activity="where(sqrt(2)*x < 0.4, 1, 0.2)")
    exact = np.trace(solve(Open([0.5**0.5, 1]), square).dispersion) / 2
    assert_within_estimate(solve(Open([1, 1]), askew, tol=1e-2), 0, exact)


def test_a_travelling_square_wave_ends_with_the_tolerance_that_it_meets(monkeypatch):
    """It is steady in the frame that moves with it."""
    monkeypatch.setattr(reach, "_MAX_ROUGH_EFFORT", 1.5e7)
    with pytest.raises(asympt.ToleranceError, match="slowly.*meets --tol") as caught:
        solve(Open(), velocity=["5*sign(sin(2*pi*(x - 2*t)))"], time_period=0.5)
    drift, dispersion = by_transfer_matrix([(0.5, 3, 1), (0.5, -7, 1)])
    assert_within_estimate(caught.value.result, drift + 2, dispersion)
    assert caught.value.result.drift_error < 0.02


@pytest.mark.slow
def test_a_strong_square_wave_through_a_lattice_leaves_no_drift():
    cell = Lattice([Disc((0.5, 0.5), 0.25)])
    result = solve(cell, tol=1e-4, velocity=[f"100*{SQUARE_WAVE}"], time_period=0.1)
    assert np.abs(result.drift).max() <= result.drift_error
