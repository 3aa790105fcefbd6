"""Obstacles that overlap, close a cell, or stand in a channel."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Polygon
from asympt.geometry.symmetry import mirror_line
from asympt.model.scaling import scale

SLOW = pytest.mark.slow
SWIMMER = Particle(speed=2, rotational_diffusivity=2)
#: A ratchet's tooth on a flat wall, as a post that reaches into the wall.
TOOTH = Polygon([(0.2, -0.45), (0.8, -0.45), (0.7, -0.3), (0.3, -0.05), (0.2, -0.3)])
TOOTHED = [(0, -0.3), (0.2, -0.3), (0.3, -0.05), (0.7, -0.3), (1, -0.3)]
SLAB = Polygon([(-0.1, -0.7), (1.1, -0.7), (1.1, -0.3), (-0.1, -0.3)])
TURN = np.array([[0.8, 0.6], [-0.6, 0.8]])


def solve(cell, particle=SWIMMER, tol=1e-3, mean_flow=0, **options):
    case = Case(cell, particle, Fields(mean_flow=mean_flow))
    return asympt.solve(case, tol=tol, **options)


@pytest.fixture(scope="module")
def toothed():
    return solve(Channel(0.3, TOOTHED), mean_flow=1)


def assert_matches(channel, drift, dispersion):
    assert drift == pytest.approx(channel.drift[0], abs=channel.drift_error)
    assert dispersion == pytest.approx(
        channel.dispersion[0, 0], abs=channel.dispersion_error
    )


def test_a_post_that_overlaps_a_wall_is_part_of_it(toothed):
    result = solve(Channel(0.3, obstacles=[TOOTH]), mean_flow=1)
    assert_matches(toothed, result.drift[0], result.dispersion[0, 0])
    assert result.porosity == pytest.approx(1 - 0.0625 / 0.6)
    assert toothed.porosity is None


def test_a_lattice_that_is_closed_in_y_is_a_channel(toothed):
    result = solve(Lattice([SLAB, TOOTH]), mean_flow=[1, 0])
    assert_matches(toothed, result.drift[0], result.dispersion[0, 0])
    assert not np.any([result.drift[1], *result.dispersion[1]])
    assert not np.any([result.drift_errors[1], *result.dispersion_errors[1]])
    assert sum(result.dispersion_parts.values()) == pytest.approx(result.dispersion)


@SLOW
@pytest.mark.parametrize("mean_flow", [0.8, [0.8, 0.6]])
def test_so_is_one_that_is_closed_along_an_oblique_direction(toothed, mean_flow):
    turned = [Polygon((np.array(p.vertices) @ TURN).tolist()) for p in (SLAB, TOOTH)]
    result = solve(Lattice(turned, period=TURN.tolist()), mean_flow=mean_flow)
    drift, dispersion = TURN @ result.drift, TURN @ result.dispersion @ TURN.T
    assert_matches(toothed, drift[0], dispersion[0, 0])
    assert np.abs([drift[1], *dispersion[1]]).max() < 1e-14


@pytest.mark.parametrize(
    "cell",
    [
        Channel(0.3, obstacles=[Disc((0.5, 0), 0.4)]),
        pytest.param(Lattice([Disc((0, 0), 0.55)]), marks=SLOW),
    ],
)
def test_a_wholly_closed_cell_has_only_a_density(cell):
    case = Case(cell, Particle(), Fields(potential="cos(2*pi*x)"))
    result = asympt.solve(case, tol=1e-4, cumulants=4)
    assert not np.any([*result.drift, *result.dispersion.flat, *result.cumulant_rates])
    assert result.gaussian_time is None
    x, y = (
        (np.array([0, 0.05]), 0.1)
        if isinstance(cell, Channel)
        else (np.array([0.5, 0.4]), 0.5)
    )
    uniform = result.density(x, y) * np.exp(np.cos(2 * np.pi * x))  # by Boltzmann
    assert uniform[0] == pytest.approx(uniform[1], rel=1e-3)


@SLOW
def test_series_and_curves_in_a_closed_cell():
    case = Case(Lattice([Disc((0, 0), 0.55)], period=[1.5, 1]), Particle(Pe=1, gamma=1))
    series = asympt.expand(case, "Pe", order=2, tol=1e-3)
    curve = asympt.sweep(case, {"Pe": [0, 0.1, 0.2, 0.3, 0.4]}, tol=1e-3)
    assert not series.dispersion[:, 0].any()
    assert not curve["dispersion"].values[:, 0].any()
    summed = series.dispersion[0] + 0.16 * series.dispersion[2]
    assert curve["dispersion"].values[-1] == pytest.approx(summed, abs=1e-3)
    pocket = Case(Lattice([Disc((0, 0), 0.55)]), case.particle)
    assert not asympt.expand(pocket, "Pe", order=2, tol=1e-3).dispersion.any()


def test_narrow_throats_follow_kellers_law():
    """Between discs of radius a, a gap h has the conductance √(h / a) / π."""
    gap, radius = 2e-4, 0.4999
    result = solve(Lattice([Disc((0, 0), radius)]), Particle())
    conductance = result.dispersion[0, 0] * result.porosity
    assert conductance == pytest.approx(np.sqrt(gap / radius) / np.pi, rel=0.02)


@SLOW
def test_a_stokes_flow_passes_through_narrow_throats():
    result = solve(Lattice([Disc((0, 0), 0.4999)]), Particle(), mean_flow=0.1)
    assert result.drift == pytest.approx([0.1, 0], abs=1e-6)


def test_a_limit_names_the_narrow_gap(monkeypatch):
    monkeypatch.setattr("spectral.spaces.triangulation.MAX_TRIANGLES", 200)
    cell = Lattice([Disc((20, 30), 49.99)], period=[100, 150])
    with pytest.raises(asympt.InputError, match=r"0\.02 at .* = \(70, 30\).*widen"):
        solve(cell, Particle())


def test_a_flow_too_large_for_memory_is_refused_or_keeps_the_best_level(monkeypatch):
    case = Case(Lattice([Disc((0.5, 0.5), 0.3)]), Particle(), Fields(mean_flow=5))
    monkeypatch.setattr("spectral.stokes.MAX_STOKES_ENTRIES", 100)
    for verb in (asympt.solve, asympt.simulate):
        with pytest.raises(asympt.InputError, match="flow's matrices would pass 100"):
            verb(case)
    monkeypatch.setattr("spectral.stokes.MAX_STOKES_ENTRIES", 100_000)
    with pytest.raises(asympt.ToleranceError, match="flow's matrices") as caught:
        asympt.solve(case, tol=1e-11)
    assert caught.value.result.drift == pytest.approx([5, 0], abs=1e-4)


def test_a_flat_channel_keeps_its_obstacles():
    case = Case(
        Channel("0.4 + a*sin(2*pi*x)", obstacles=[Disc((0.5, 0), 0.2)]),
        parameters={"a": 0},
    )
    assert asympt.solve(case, tol=1e-2).dispersion[0, 0] < 0.9
    with pytest.raises(asympt.InputError, match="obstacles"):
        asympt.solve(case, engine="spectral")
    with pytest.raises(asympt.InputError, match="obstacles"):
        asympt.expand(case, "a", order=2)


@pytest.mark.parametrize(
    ("cell", "line"),
    [
        (Channel(0.4, obstacles=[Disc((0.5, 0), 0.2)]), 0),
        (Channel(0.4, obstacles=[Disc((0.5, 0.01), 0.2)]), None),
        (Channel(0.4, obstacles=[Disc((0.2, 0.4), 0.2), Disc((1.2, -0.4), 0.2)]), 0),
        (Channel(1, obstacles=[Disc((0.5, 0.5), 0.2)]), None),
        (Lattice([Disc((0.5, 0.2), 0.2), Disc((0.5, 0.4), 0.2)]), 0.3),
        (Lattice([Disc((0, 0), 0.2)], period=[[1, 0], [0.3, 1]]), None),
    ],
)
def test_a_mirror_line_must_hold_for_the_obstacles(cell, line):
    assert mirror_line(scale(Case(cell)).domain) == pytest.approx(line)


@SLOW
def test_the_mirror_changes_nothing_among_merged_posts(monkeypatch):
    posts = [Disc((0.3, 0.1), 0.15), Disc((0.3, -0.1), 0.15), Disc((0.5, 0), 0.15)]
    cell, fast = Channel(0.4, obstacles=posts), Particle(Pe=100, gamma=15)
    halved = solve(cell, fast)
    monkeypatch.setattr("asympt.solving.meshes.mirror_line", lambda _: None)
    assert_matches(solve(cell, fast), halved.drift[0], halved.dispersion[0, 0])
    assert halved._fields.basis.space.mirror_image is not None


@SLOW
@pytest.mark.parametrize("seed", range(6))
def test_errors_are_honest_in_random_cells(seed):
    rng = np.random.default_rng(seed)
    rows = rng.uniform([0, -0.4, 0.1], [1, 0.4, 0.22], (4, 3)).tolist()
    discs = [Disc((x, y), radius) for x, y, radius in rows]
    vectors = [[1, rng.uniform(-0.2, 0.2)], [rng.uniform(-1, 1), 1.1]]
    wavy = Channel("0.5 + 0.1*sin(2*pi*x)", obstacles=discs)
    cell = wavy if seed % 2 else Lattice(discs, period=vectors)
    particle = replace(SWIMMER, speed=rng.uniform(1, 5))
    rough, fine = (solve(cell, particle, tol, seed // 3) for tol in (1e-3, 3e-6))
    assert np.all(np.abs(rough.drift - fine.drift) <= rough.drift_errors)
    assert np.all(np.abs(rough.dispersion - fine.dispersion) <= rough.dispersion_errors)


def test_a_plot_tiles_its_cell():
    cell = Lattice([Disc((0, 0), 0.2)], period=[[1, 0], [0.5, 0.8]])
    result = solve(cell, Particle(), tol=0.1)
    ax = result.plot(ax=Figure().subplots(), tiles=(3, 2))
    assert (*ax.get_xlim(), *ax.get_ylim()) == pytest.approx((0, 4, 0, 1.6))
    with pytest.raises(asympt.InputError, match="tiles"):
        result.plot(tiles=0)
