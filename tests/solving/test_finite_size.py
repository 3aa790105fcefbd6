"""U and D of a particle with a size, against closed forms and equivalent cases."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Polygon, Tube

POSTS = Lattice([Disc([0.5, 0.5], 0.25)])
WEDGES = Lattice([Polygon([[0.3, 0.3], [0.7, 0.4], [0.4, 0.7]])])
BEADS = Case(POSTS, Particle(diameter=0.16), Fields(mean_flow=[20, 4]))


def assert_agree(result, other):
    """Within the sum of their estimated errors."""
    for name in ("drift", "dispersion"):
        errors = getattr(result, f"{name}_errors") + getattr(other, f"{name}_errors")
        assert np.all(np.abs(getattr(result, name) - getattr(other, name)) <= errors)


@pytest.mark.parametrize("engine", [None, "elements"])
def test_taylor_dispersion_between_plates(engine):
    """The centre samples the share s of the parabola, whose half-width is h."""
    h, s, mean, D_T = 2.0, 0.7, 30.0, 1.5
    bead = Particle(diameter=2 * h * (1 - s), diffusivity=D_T)
    case = Case(Channel(1 + h, 1 - h, period=3), bead, Fields(mean_flow=mean))
    result = asympt.solve(case, engine=engine)
    assert result.drift.item() == pytest.approx(mean * (3 - s**2) / 2, rel=1e-10)
    taylor = 2 / 105 * (mean * h * s**3) ** 2 / D_T
    assert result.dispersion.item() == pytest.approx(D_T + taylor, rel=1e-10)
    assert engine or set(result.resolution) == {"orientation", "y"}


def test_taylor_dispersion_in_a_capillary():
    radius, s, mean, D_T = 5e-6, 0.8, 1e-5, 2e-13
    bead = Particle(diameter=2 * radius * (1 - s), diffusivity=D_T)
    result = asympt.solve(Case(Tube(radius), bead, Fields(mean_flow=mean)))
    assert_allclose(result.drift, mean * (2 - s**2), rtol=1e-10)
    taylor = (mean * radius * s**3) ** 2 / (48 * D_T)
    assert_allclose(result.dispersion, D_T + taylor, rtol=1e-10)
    assert set(result.resolution) == {"orientation", "y"}


def swimming_rods(cell, diameter, **fields):
    rod = Particle(Pe=3, gamma=2, dimension=3, shape_factor=0.8, diameter=diameter)
    return Case(cell, rod, Fields(**fields))


WIDE = swimming_rods(Channel(0.5), 0.2, mean_flow=4)
#: A narrower channel, in which the same flow is prescribed.
NARROW = swimming_rods(Channel(0.4), 0, flow=["6*(1 - 4*y^2)"])


def test_the_true_flow_turns_a_rod_on_every_path():
    assert_agree(asympt.solve(WIDE), expected := asympt.solve(NARROW))
    # As a polyline the wall is not known to be straight, so the flow is meshed.
    meshed = WIDE.set(top=[[0, 0.5], [1, 0.5]])
    assert_agree(asympt.solve(meshed, tol=1e-4), expected)


def test_a_meshed_flow_in_a_tube_is_poiseuilles():
    meshed = swimming_rods(Tube([[0, 0.5], [1, 0.5]]), 0.2, mean_flow=4)
    narrow = swimming_rods(Tube(0.4), 0, flow=["8*(1 - 4*(y^2 + z^2))"])
    assert_agree(asympt.solve(meshed, tol=1e-4), asympt.solve(narrow))


def test_series_curves_in_time_and_derived_modules_take_the_size():
    wide, narrow = (asympt.expand(case, "Pe", order=2) for case in (WIDE, NARROW))
    assert_allclose(wide.dispersion, narrow.dispersion, rtol=2e-6, atol=1e-9)
    wide, narrow = (asympt.spread(case, [0.02, 0.5]) for case in (WIDE, NARROW))
    assert_allclose(wide.variance, narrow.variance, rtol=2e-6)
    module = {"__name__": "generated"}
    exec(asympt.derive("cell-problem", case=WIDE).python(), module)
    assert_allclose(module["solve"](WIDE).dispersion, narrow.dispersion, rtol=2e-6)


@pytest.mark.parametrize(
    ("period", "diameter"), [(1, 0.2), ([[1, 0], [0.4, 0.9]], 0.2), ([1, 0.7], 0.3)]
)
def test_without_a_flow_discs_only_grow(period, diameter):
    def solved(radius, diameter):
        cell = Lattice([Disc([0.5, 0.5], radius)], period=period)
        swimmer = Particle(Pe=2, gamma=2, diameter=diameter)
        return asympt.solve(Case(cell, swimmer, Fields(velocity=[1, 2])), tol=1e-4)

    assert_agree(solved(0.25, diameter), solved(0.25 + diameter / 2, 0))


def test_a_wavy_channel_is_that_of_its_parallel_walls():
    """Here the parallel is found from the wall's exact slope, as a Fourier series."""
    x = np.linspace(0, 1, 4097)
    slope = -0.2 * np.pi * np.sin(2 * np.pi * x)
    wall = x + 1j * (0.4 + 0.1 * np.cos(2 * np.pi * x))
    parallel = wall + 0.05 * (slope - 1j) / np.hypot(1, slope)
    heights = CubicSpline(parallel.real, parallel.imag)(x[:-1])
    mean, *waves = np.fft.rfft(heights).real[:25] / len(heights)
    terms = (f"{2 * a:+.15f}*cos({2 * n}*pi*x)" for n, a in enumerate(waves, start=1))
    narrow = Case(Channel(f"{mean}{''.join(terms)}"), fields=Fields(velocity=[3]))
    wide = narrow.set(top="0.4 + 0.1*cos(2*pi*x)", diameter=0.1)
    assert_agree(asympt.solve(wide, tol=1e-8), asympt.solve(narrow, tol=1e-8))


def test_beads_among_posts_match_another_solver():
    result = asympt.solve(BEADS, tol=1e-5)
    drift = [22.8790065902, 4.20407210681]
    dispersion = [[3.129055855, -0.712058381328], [-0.712058381328, 1.1445786262]]
    assert np.all(np.abs(result.drift - drift) <= result.drift_errors)
    assert np.all(np.abs(result.dispersion - dispersion) <= result.dispersion_errors)
    assert result.porosity == pytest.approx(1 - np.pi / 16)


def test_an_oblique_lattice_carries_beads_as_its_rectangular_cell_does(agree):
    one, other = Disc((0.5, 0.4), 0.2), Disc((0, 1.3), 0.2)
    cells = (
        Lattice([one], period=[[1, 0], [0.5, 0.9]]),
        Lattice([one, other], period=[1, 1.8]),
    )
    cases = (Case(c, Particle(diameter=0.1), Fields(mean_flow=[3, -1])) for c in cells)
    agree(*(asympt.solve(case, tol=1e-2) for case in cases))


def test_a_sweep_over_sizes_ends_with_a_bead_that_the_flow_cannot_carry():
    sizes = {"diameter": [0, 0.16, 0.6]}
    drift = asympt.sweep(BEADS, sizes, tol=1e-3, workers=1)["drift"].values
    assert_allclose(drift, [[20, 4], [22.879, 4.204], [0, 0]], atol=0.03)


@pytest.mark.slow
def test_the_estimate_covers_the_flow_round_sharp_corners():
    """The particle's region has no corners, so only the flow's mesh is graded."""
    case = Case(WEDGES, Particle(diameter=0.05), Fields(mean_flow=[20, 4]))
    finest = asympt.solve(case, tol=1e-7)
    for tol in (1e-3, 1e-4, 1e-5):
        assert_agree(asympt.solve(case, tol=tol), finest)


SIMULATED = {
    "beads": BEADS,
    "wedges": Case(WEDGES, Particle(Pe=10, gamma=2, diameter=0.2)),
    "capillary": Case(Tube(0.5), Particle(diameter=0.3), Fields(mean_flow=20)),
    "plates": Case(Channel(0.7, -0.3), Particle(diameter=0.3), Fields(mean_flow=20)),
    "sawtooth": Case(
        Channel([[0, 0.2], [0, 0.5], [1, 0.2]]), Particle(Pe=8, gamma=1, diameter=0.2)
    ),
    "wavy tube": swimming_rods(Tube("0.35 + 0.1*cos(2*pi*x)"), 0.2, mean_flow=5),
    "post in a channel": Case(
        Channel(1, 0, obstacles=[Disc([0.5, 0.3], 0.2)]),
        Particle(diameter=0.2),
        Fields(mean_flow=10),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMULATED)
def test_the_simulation_agrees(name):
    solved = asympt.solve(SIMULATED[name], tol=1e-4)
    simulated = asympt.simulate(SIMULATED[name], seed=1, workers=1)
    for key in ("drift", "dispersion"):
        miss = np.abs(getattr(simulated, key) - getattr(solved, key))
        assert np.all(miss <= 4 * getattr(simulated, f"{key}_error"))


@pytest.mark.slow
def test_a_comparison_leaves_dedalus_out():
    comparison = asympt.compare(WIDE, order=2, particles=200, time=2)
    assert_agree(comparison.solution, asympt.solve(NARROW))
    assert not comparison.dedalus_solutions
