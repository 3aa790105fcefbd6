"""Chords, wrapping and single steps in oblique cells and among any obstacles."""

import numpy as np
import pytest
import shapely
import sympy
from scipy import stats

from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    InputError,
    Lattice,
    ObstacleFile,
    Open,
    Particle,
    Polygon,
    simulate,
)
from asympt.brownian.chords import boundary_of
from asympt.brownian.compiled import step as compiled
from asympt.brownian.gaps import bottleneck
from asympt.brownian.noise import new_streams
from asympt.brownian.reference import step as reference
from asympt.brownian.scales import scales_of
from asympt.brownian.scheme import Method, schemes_of
from asympt.brownian.state import LEVELS, STATE_ROWS, TRAVEL
from asympt.brownian.system import System
from asympt.model.scaling import scale
from asympt.solving import flow
from asympt.solving.true_flow import FlowSamples

HEIGHT = np.sqrt(3) / 2
HEXAGONAL = [[1, 0], [0.5, HEIGHT]]
#: The same lattice, by a long and left-handed pair of vectors.
SKEWED = [[7.5, HEIGHT], [8.5, HEIGHT]]
POST = [Disc([0, 0], 0.3)]


def lens(radius, distance):
    """The area that two equal discs share."""
    half = distance / 2
    return 2 * (
        radius**2 * np.arccos(half / radius) - half * np.sqrt(radius**2 - half**2)
    )


#: Each cell with the area of its fluid.
CELLS = {
    "hexagonal": (Lattice(POST, HEXAGONAL), HEIGHT - 0.09 * np.pi),
    "skewed": (Lattice(POST, SKEWED), HEIGHT - 0.09 * np.pi),
    "island": (
        Channel("0.4 + 0.1*sin(2*pi*x)", obstacles=[Disc([0.05, 0.1], 0.15)]),
        0.8 - 0.0225 * np.pi,
    ),
    "bump": (Channel("0.4", obstacles=[Disc([0, 0.4], 0.3)]), 0.8 - 0.045 * np.pi),
    "blocked": (
        Channel("0.2", obstacles=[Polygon([[0, -1], [0.3, -1], [0.3, 1], [0, 1]])]),
        0.28,
    ),
    "sharp wedges": (
        Lattice([Disc([0.3, 0.5], 0.2), Disc([0.6999, 0.5], 0.2)]),
        1 - 0.08 * np.pi + lens(0.2, 0.3999),
    ),
    "closed along y": (
        Lattice([Disc([0.5, 0], 0.55)], [1, 1.5]),
        1.5 - 0.3025 * np.pi + lens(0.55, 1),
    ),
    "closed along x": (
        Lattice([Disc([0, 0.3], 0.35)], [1, 0.6]),
        0.6 - 0.1225 * np.pi + lens(0.35, 0.6),
    ),
    "diagonal": (
        Lattice([Disc([k / 4, k / 4], 0.2) for k in range(4)]),
        1 - 0.16 * np.pi + 4 * lens(0.2, np.sqrt(2) / 4),
    ),
    "pocket": (Lattice([Disc([0, 0], 0.55)]), 1 - 0.3025 * np.pi + 2 * lens(0.55, 1)),
}
EITHER_WAY = pytest.mark.parametrize("sliding", [False, True], ids=["bounce", "slide"])


def system_of(cell, fields=None, **particle):
    return System.of(scale(Case(cell, Particle(**particle), fields or Fields())))


@pytest.fixture(scope="module", params=CELLS)
def device(request):
    """A fast swimmer's system, and the area of its fluid in scaled units."""
    cell, area = CELLS[request.param]
    length = scale(Case(cell)).length
    return system_of(cell, Pe=40 * length, gamma=length), area / length**2


def follow(stepper, system, count, rounds, dt, sliding=False):
    """The states at the start and at the end, for a step dt in a cell of size 1."""
    rng = np.random.default_rng(1)
    states, streams = np.zeros((LEVELS, STATE_ROWS, count)), new_streams(rng, count)
    states[:, :TRAVEL] = start = system.release(rng, count)
    schemes = schemes_of(system, Method(sliding=sliding), dt * system.size**2)
    stepper.advance(system, schemes, states, streams, 0, rounds)
    return start, states


def test_the_chords_enclose_the_fluid(device):
    system, area = device
    boundary = system.boundary
    points = boundary.at(stats.qmc.Sobol(2, seed=0).random(2**15).T)
    share = boundary.contains(points).mean()
    assert share == pytest.approx(area / boundary.cell_area, abs=2e-3)


@pytest.mark.parametrize("radius", [0.002, 0.3])
def test_chords_keep_the_area_and_the_shape_of_a_grain_of_any_size(radius):
    case = Case(Lattice([Disc([0.5, 0.4], radius)], HEXAGONAL))
    (chain,) = boundary_of(scale(case).domain).chains
    grain = shapely.Polygon(chain)
    assert grain.area == pytest.approx(np.pi * radius**2, rel=1e-5)
    assert grain.length == pytest.approx(2 * np.pi * radius, rel=1e-3)
    assert len(chain) < 130


@EITHER_WAY
def test_the_steppers_agree_in_every_device(device, sliding):
    fast, plain = (
        follow(stepper, device[0], 100, 1, 1e-3, sliding)[1]
        for stepper in (compiled, reference)
    )
    assert np.abs(fast[:, TRAVEL]).mean() > 0.03 * device[0].size
    # A sliding step from one side of a wedge to the other is as near to both, and
    # rounding chooses which lifts it.
    differs = np.abs(fast - plain).max(axis=(0, 1)) > 1e-7
    assert differs.sum() <= (2 if sliding else 0)


@EITHER_WAY
def test_no_swimmer_leaks_into_a_solid_or_across_a_closed_direction(device, sliding):
    system, _ = device
    start, states = follow(compiled, system, 128, 60, 1e-3, sliding)
    count = system.scaled.directions
    for state in states:
        assert system.boundary.contains(state[:3]).all()
        travel = state[TRAVEL : TRAVEL + count]
        assert np.abs(travel - system.scaled.domain.onto_open @ travel).max() < 1.5
        # The displacement is Cartesian, and ends on an image of the position.
        cells = system.cell.fractions((start[:count] + travel - state[:count]).T)
        np.testing.assert_allclose(cells, cells.round(), atol=1e-8)


@pytest.mark.slow
def test_long_passive_steps_keep_a_device_uniformly_filled(device):
    system, _ = device
    passive = System.of(system.scaled.with_keys(Pe=sympy.S.Zero))
    moved = follow(compiled, passive, 4000, 2, 0.01)[1][0, :2]
    uniform = passive.scatter(np.random.default_rng(2), 20000)[:2]
    for ours, expected in zip(moved, uniform, strict=True):
        assert stats.ks_2samp(ours, expected).pvalue > 1e-4


def test_a_formula_describes_the_parallelogram_of_the_given_vectors():
    """The vectors are far from the shortest, and the formula has a kink at its seam."""
    along = "(x - 3.25*y)"  # the fraction of the first vector
    fields = Fields(velocity=[f"20*{along}*(1 - {along})", "9*step(y - 0.4)"])
    system = system_of(Open([[1, 0], [3.25, 1]]), fields)
    position = system.scatter(np.random.default_rng(0), 200)
    fraction = (position[0] - 3.25 * position[1]) % 1
    expected = [20 * fraction * (1 - fraction), 9 * (position[1] % 1 > 0.4)]
    np.testing.assert_allclose(system.forces.at(position, 0.0)[:2], expected, atol=1e-9)
    fast, plain = (
        follow(one, system, 200, 5, 1e-3)[1] for one in (compiled, reference)
    )
    np.testing.assert_allclose(fast, plain, atol=1e-7)


def test_the_step_does_not_depend_on_the_choice_of_vectors():
    def in_case_units(period):
        system = system_of(Lattice(POST, period))
        scales = scales_of(system)
        return np.array([scales.dt, scales.relaxation]) * system.scaled.time_unit

    assert in_case_units(SKEWED) == pytest.approx(in_case_units(HEXAGONAL), rel=0.3)


@pytest.mark.parametrize(
    ("cell", "width"),
    [
        (Lattice([Disc([0, 0], 0.45)], HEXAGONAL), 0.1),
        (Channel("0.3", obstacles=[Disc([0.5, 0.099], 0.2)]), 0.199),
        (Lattice([Disc([0.3, 0.5], 0.2), Disc([0.701, 0.5], 0.2)], [1, 2]), 0.199),
    ],
    ids=["hexagonal", "post beside a wall", "close pair"],
)
def test_the_bottleneck_is_the_gap_that_cannot_be_avoided(cell, width):
    boundary = boundary_of(scale(Case(cell)).domain)
    assert bottleneck(boundary, 0.5) == pytest.approx(width, rel=0.01)


def test_a_near_contact_that_can_be_avoided_does_not_set_a_default_runs_step():
    def step(gap, **options):
        pair = [Disc([0.3, 0.5], 0.2), Disc([0.7 + gap, 0.5], 0.2)]
        return scales_of(system_of(Lattice(pair)), **options).dt

    assert step(1e-3) > step(0.1)
    assert step(1e-3, bounded_work=False) < 1e-3**2


@pytest.mark.parametrize("period", [1, HEXAGONAL])
def test_a_grown_table_of_the_flow_skips_only_the_depths_of_solids(period, monkeypatch):
    """Interpolation is exact for the shear that stands in for the Stokes flow here."""
    counts = []

    def shear(scaled, points, heights):
        counts.append(len(points))
        return [FlowSamples(points[:, ::-1] * [1, 0], np.zeros((len(points), 2, 2)))]

    monkeypatch.setattr(flow, "sample_unit_flows", shear)
    system = system_of(Lattice([Disc([0, 0], 0.475)], period), Fields(mean_flow=1))
    columns, rows, *_ = system.forces.flow.values.shape
    assert 256**2 < counts[0] < columns * rows / 2
    points = system.scatter(np.random.default_rng(0), 4000)
    points = points[:, (points[1] > 0.01) & (points[1] < 0.85)]  # y jumps at the faces
    assert system.forces.at(points, 0.0)[0] == pytest.approx(points[1], abs=1e-12)


@pytest.mark.slow
def test_the_step_in_a_packing_follows_its_grains(tmp_path):
    """Three by three copies of a cell make the same medium."""

    def step(copies):
        grains = [(0.2, 0.3, 0.15), (0.503, 0.3, 0.15), (0.8, 0.8, 0.2)]
        rows = [(x + i, y + j, r) for x, y, r in grains for i, j in np.ndindex(copies)]
        np.savetxt(tmp_path / "discs.txt", rows, header="x y radius", comments="")
        cell = Lattice(ObstacleFile(tmp_path / "discs.txt"), list(copies))
        return simulate(Case(cell), particles=16, time=0.05, burn_in=0).dt

    assert step((3, 3)) == pytest.approx(step((1, 1)), rel=0.3)
    assert step((1, 1)) > 10 * 0.003**2  # far longer than the narrowest gap would allow


def test_a_step_of_the_mobility_in_an_oblique_cell_is_refused():
    case = Case(Open(HEXAGONAL), Particle(mobility="1 + step(y - 0.4)"))
    with pytest.raises(InputError, match=r"mobility .* oblique cell"):
        simulate(case)
