"""Overlapping solids: the exact boundary, the fluid's connections, and the refusals."""

import pickle

import numpy as np
import pytest
import shapely
from scipy import ndimage
from shapely import affinity

from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    InputError,
    Lattice,
    ObstacleFile,
    ObstacleImage,
    Polygon,
)
from asympt.geometry.chains import Chain, ScaledShape, beside, disc_chain, polygon_chain
from asympt.geometry.layout import Layout
from asympt.model.scaling import scale
from spectral.spaces.outline import graph
from spectral.spaces.periodicity import Periodicity

WAVY = "0.5 + 0.1*sin(2*pi*x)"
SAWTOOTH = [[0, 0.3], [0, 0.7], [1, 0.3]]


def box(left, low, right, high):
    return Polygon([[left, low], [right, low], [right, high], [left, high]])


def cap(radius, distance):
    """The area of a disc beyond a line at this distance from its centre."""
    half_chord = np.sqrt(radius**2 - distance**2)
    return radius**2 * np.arccos(distance / radius) - distance * half_chord


def trefoil(distance):
    """Three discs of radius 0.2, at a distance from one point."""
    angles = 0.1 + 2 * np.pi * np.arange(3) / 3
    return [Disc(distance * np.array([np.cos(a), np.sin(a)]), 0.2) for a in angles]


def checked(cell):
    """The scaled case, if its chains are closed and have fluid just on their left."""
    case = Case(cell)
    scaled = scale(case)
    vectors = np.eye(2)
    vectors[: scaled.directions, : scaled.directions] = scaled.domain.periodicity.matrix
    for chain in scaled.domain.boundary:
        starts, ends = np.stack([curve.at([0, 1]) for curve in chain.curves], axis=1)
        following = np.vstack([starts[1:], starts[0] + chain.winding @ vectors])
        assert ends == pytest.approx(following, abs=2e-12)
        for side, expected in ((chain, True), (chain.reversed(), False)):
            points = np.vstack([beside(one, np.array([0.47])) for one in side.curves])
            assert np.all(scaled.domain.is_fluid(*points.T) == expected)
    return scaled


@pytest.mark.parametrize(
    ("obstacles", "area", "curves"),
    [
        (
            [Disc([0.9, 0.5], 0.2), Disc([0.2, 0.5], 0.2)],
            2 * np.pi * 0.04 - 2 * cap(0.2, 0.15),
            2,
        ),
        ([Disc([0.5, 0.5], 0.2)] * 2 + [Disc([1.5, 0.5], 0.2)], np.pi * 0.04, 1),
        ([Disc([0.5, 0.5], 0.2), Disc([0.6, 0.5], 0.1)], np.pi * 0.04, 1),
        ([Disc([0.5, 0.5], 0.2), box(0.3, 0.3, 0.7, 0.7)], 0.16, 4),
        ([box(0, 0, 0.5, 0.5)] * 2 + [box(0.1, 0.1, 0.2, 0.2)], 0.25, 4),
        ([box(0, 0, 0.5, 0.2), box(0.2, 0.2, 0.3, 0.5)], 0.13, 8),
        ([box(0, 0, 0.5, 0.2), box(0.4, 0.2, 0.7, 0.5)], 0.19, 8),
        (
            [Disc([0.3, 0.5], 0.1), Disc([0.7, 0.5], 0.1), box(0.3, 0.4, 0.7, 0.6)],
            0.08 + np.pi * 0.01,
            4,
        ),
        (trefoil(0.2), 3 * np.pi * 0.04 - 6 * cap(0.2, 0.1 * np.sqrt(3)), 3),
        ([Disc([0, 0], 0.6)], np.pi * 0.36 - 4 * cap(0.6, 0.5), 4),
        ([box(0, 0, 1, 0.2)], 0.2, 2),
        ([box(-0.2, 0, 1.3, 0.2)], 0.2, None),
    ],
)
def test_merged_areas_are_the_closed_forms(obstacles, area, curves):
    scaled = checked(Lattice(obstacles))
    assert scaled.domain.layout.porosity == pytest.approx(1 - area, abs=1e-12)
    assert not scaled.domain.layout.are_apart
    assert curves in (None, sum(len(chain.curves) for chain in scaled.domain.boundary))


def test_a_shared_edge_may_be_rounded():
    scaled = checked(Lattice([box(0, 0, "1/3", 0.2), box(0.333334, 0.1, 0.6, 0.4)]))
    assert len(scaled.domain.boundary) == 1
    assert scaled.domain.layout.porosity == pytest.approx(1 - 0.2 / 3 - 0.08, abs=1e-6)


def test_chains_that_meet_nothing_stay_whole():
    discs = [Disc([0.1, 0.1], 0.1), Disc([0.2, 0.1], 0.1), Disc([0.6, 0.6], 0.2)]
    scaled = pickle.loads(pickle.dumps(checked(Lattice(discs))))
    ((circle,),) = (
        one.curves for one in scaled.domain.boundary if len(one.curves) == 1
    )
    assert (circle.start, circle.end, circle.shift) == (2 * np.pi, 0, (0.6, 0.6))
    assert checked(Lattice(discs[1:])).domain.layout.are_apart


@pytest.mark.parametrize(
    ("cell", "porosity"),
    [
        (Channel(WAVY, obstacles=[Disc([0, 0], 0.2)]), 1 - np.pi * 0.04),
        (Channel(0.5, obstacles=[Disc([0, 0.6], 0.2)]), 1 - cap(0.2, 0.1)),
        (Channel(0.5, obstacles=[box(0.9, -0.5, 1.1, 0)]), 0.9),
        # The wall's sine is odd about the disc's centre, so it halves the disc.
        (Channel(WAVY, obstacles=[Disc([0, 0.5], 0.2)]), 1 - np.pi * 0.02),
        (
            Channel("0.6 - 0.4*abs(x - 0.5)", obstacles=[box(0.25, 0, 0.75, 1)]),
            1 - 0.5 * 0.55,
        ),
        (Channel(SAWTOOTH, obstacles=[box(0, 0.1, 0.5, 1)]), 1 - 0.5 * 0.5),
    ],
)
def test_posts_in_a_channel(cell, porosity):
    scaled = checked(cell)
    assert scaled.domain.layout.porosity == pytest.approx(porosity, abs=1e-11)
    assert {(1, 0), (-1, 0)} <= {chain.winding for chain in scaled.domain.boundary}
    assert (scaled.domain.name, scaled.domain.open_directions) == ("channel", ((1.0,),))


def test_a_narrow_bump_of_a_wall_is_not_missed():
    top = "0.5 - 0.3*exp(-((x - 0.4321)/1e-3)^2)"
    scaled = scale(Case(Channel(top, -0.5, obstacles=[Disc([0.4321, 0], 0.19)])))
    assert scaled.domain.layout.narrowest_gap.width == pytest.approx(0.01, abs=1e-7)


def test_hidden_posts_are_noted():
    posts = [Disc([0, 0.9], 0.2), Disc([0, 0], 0.2), Disc([0, 0], 0.1)]
    assert Case(Channel(WAVY, obstacles=posts)).notes() == [
        "obstacle 1 has no effect, lying wholly inside a wall",
        "obstacle 3 has no effect, lying wholly inside other solids",
    ]


def test_a_post_makes_a_straight_channel_keep_its_period():
    cell = Channel(1e-3, obstacles=[Disc([0, 0], 4e-4)])
    assert scale(Case(cell)).length == 1


@pytest.mark.parametrize(
    ("cell", "directions", "note"),
    [
        (Lattice([box(0, 0, 1, 0.2)]), [[1, 0]], "zero along y"),
        (Lattice([Disc([0, 0], 0.3)], [1, 0.5]), [[0, 1]], "zero along x"),
        (
            Lattice([Polygon([[0, 0], [1, 1], [1, 1.2], [0, 0.2]])]),
            [[0.5**0.5, 0.5**0.5]],
            "zero along (0.7071, -0.7071)",
        ),
        (Lattice([Disc([0, 0], 0.6)]), [], "enclose the fluid"),
        (Channel(0.2, obstacles=[Disc([0, 0], 0.3)]), [], "block the channel"),
    ],
)
def test_closed_directions(cell, directions, note):
    found = checked(cell).domain.open_directions
    assert np.ravel(found) == pytest.approx(np.ravel(directions))
    assert note in Case(cell).notes()[-1]


def test_a_mean_flow_must_get_through():
    def flow(cell, mean_flow):
        return Case(cell, fields=Fields(mean_flow=mean_flow))

    slanted = Lattice([Polygon([[0, 0], [1, 1], [1, 1.2], [0, 0.2]])])
    upright = Lattice([box(0, 0, 0.2, 1)])
    for cell, mean_flow in ((slanted, 1), (slanted, [2, 2]), (upright, [0, 1])):
        assert scale(flow(cell, mean_flow)).has_mean_flow
    for cell, mean_flow in ((slanted, [1, 0]), (upright, 1), (upright, [1, 1])):
        with pytest.raises(InputError, match="mean_flow has a component along a clos"):
            flow(cell, mean_flow)
    with pytest.raises(InputError, match=r"mean_flow is impossible.* block the"):
        flow(Channel(0.2, obstacles=[Disc([0, 0], 0.3)]), 1)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (
            Lattice([Disc([4, 5], 2), Disc([7.0005, 5], 1)], 10),
            r"gap of 0.0005 at \(6.000\d, 5\), between obstacle 1 and obstacle 2, .*"
            "widen it, or let them overlap",
        ),
        (
            Lattice([Disc([0.1, 0.3], 0.2), Disc([0.8, 0.3], 0.1)]),
            r"1 and a periodic image of obstacle 2 touch at \(0.9, 0.3\)",
        ),
        (
            Lattice([box(0, 0, 0.3, 0.3), box(0.3, 0.3, 0.5, 0.5)]),
            r"1 and obstacle 2 touch at \(0.3, 0.3\)",
        ),
        (
            Lattice([box(0, 0, 0.3, 0.3), box(0.29997, 0.29997, 0.5, 0.5)]),
            "solid is 4.24e-05 thick",
        ),
        (
            Channel(0.5, obstacles=[Disc([0.3, 0.3], 0.2)]),
            r"1 and the top wall touch at \(0.3, 0.5\)",
        ),
        (
            Channel(0.2, obstacles=[box(0, -0.2, 0.1, 0.2), box(0.3, -1, 0.4, 1)]),
            r"2 separate pieces, and the smallest is at \(0.2, 0\)",
        ),
        (Channel(0.2, obstacles=[box(0, 0, 1, 0.1)]), r"pieces.*, 0.1\)"),
        (Lattice([box(0, 0, 1, 0.1), box(0, 0.6, 1, 0.9)]), r"pieces.*, 0.9\)"),
        (Lattice([box(0, 0, 1, 1)]), "no fluid"),
        (Channel(0.5, obstacles=[Disc([0, 1e9], 0.3)]), "limit of 1e.06 periods"),
        (Channel(0.2, obstacles=[Disc([0, 0], 0.6)]), "no fluid"),
        (
            Lattice(ObstacleFile(discs=[[n / 997, n / 31, 0.4] for n in range(999)])),
            "cover the cell 502 times; check `period`",
        ),
    ],
)
def test_refusals(cell, message):
    with pytest.raises(InputError, match=message):
        Case(cell)


def test_a_pocket_that_rounding_leaves_is_filled():
    case = Case(Lattice(trefoil(0.20002)))
    assert "taken as solid" in case.notes()[-1]
    assert len(scale(case).domain.boundary) == 1
    assert not scale(case).domain.is_fluid(np.zeros(1), np.zeros(1))


@pytest.mark.parametrize("island", [[], [Disc([0, 0], 0.01)]])
def test_a_pocket_beside_the_open_fluid_is_filled_with_what_is_in_it(island):
    ring = [Disc(0.2 * np.array([np.cos(a), np.sin(a)]), 0.15) for a in range(6)]
    case, plugged = (
        Case(Lattice(ring + island)),
        checked(Lattice([*ring, Disc([0, 0], 0.2)])),
    )
    domain = scale(case).domain
    assert "beyond the particles' reach" in " ".join(case.notes())
    assert domain.layout.porosity == pytest.approx(plugged.domain.layout.porosity, 1e-9)
    assert len(domain.boundary) == 1
    assert not domain.is_fluid(np.array([0.03]), np.zeros(1))


def test_the_narrowest_gap_is_through_the_fluid():
    gap = checked(
        Lattice([Disc([0.1, 0.2], 0.3), Disc([0.5, 0.5], 0.1)])
    ).domain.layout.narrowest_gap
    assert (gap.width, *gap.place) == pytest.approx((0.1, 0.38, 0.41), abs=1e-5)
    assert checked(
        Lattice([box(0, 0, 1, 0.1)])
    ).domain.layout.narrowest_gap.width == pytest.approx(0.9)


def test_a_disc_listed_again_as_its_image_counts_once():
    rows = [[0, 0, 3], [10, 0, 3], [5, 8.66, 3], [15, 8.66, 3]]
    case = Case(Lattice(ObstacleFile(discs=rows), [[10, 0], [5, "5*sqrt(3)"]]))
    assert len(scale(case).domain.obstacles) == 1
    assert scale(case).domain.layout.are_apart
    assert "3 discs repeat" in case.notes()[0]


def test_fields_are_checked_in_the_fluid_only():
    cell = Channel(0.5, obstacles=[Disc([0.5, 0.5], 0.2)])
    well = "1/(1 - cos(2*pi*(x - 0.5)) + (y - {})^2)"
    Case(cell, fields=Fields(potential=well.format(0.5)))
    with pytest.raises(InputError, match="potential"):
        Case(cell, fields=Fields(potential=well.format(-0.3)))
    tiny_pocket = Lattice([Disc([0.13, 0.17], 0.705)])
    with pytest.raises(InputError, match="potential: not finite"):
        Case(tiny_pocket, fields=Fields(potential="sqrt(-2 + cos(2*pi*x))"))


def test_a_flow_crosses_only_what_borders_the_fluid():
    def notes(*obstacles):
        return Case(Lattice(obstacles), fields=Fields(flow=[1])).notes()

    strip = box(0, 0, 1, 0.2)
    assert not any("crosses" in note for note in notes(strip, Disc([0, 0.1], 0.05)))
    assert "flow crosses obstacle 2" in notes(strip, Disc([0, 0.1], 0.2))[-1]


def test_shapes_with_holes_and_bands():
    def layout(*solids):
        shapes = {f"shape {n}": ScaledShape(one) for n, one in enumerate(solids)}
        return Layout(shapes, [], Periodicity.along_axes([1, 1]), 1.0)

    def wave(height):
        return Chain(
            (graph(lambda x: height + np.sin(2 * np.pi * x) / 9, 0, 1),), (1, 0)
        )

    hole = (disc_chain([0.3, 0.3], 0.2).reversed(),)
    assert layout(hole).porosity == pytest.approx(np.pi * 0.04, abs=1e-12)
    band, post = (wave(0.3), wave(0).reversed()), (disc_chain([0.5, 0.3], 0.1),)
    assert layout(band, post).porosity == pytest.approx(0.7 - np.pi * 0.005, abs=1e-10)
    bow = polygon_chain(np.array([[0, 0], [0.5, 0.5], [0.5, 0], [0, 0.4]]))
    with pytest.raises(InputError, match="shape 0: it crosses"):
        layout((bow,))


def random_shapes(seed):
    """Discs and triangles, as obstacles and as Shapely's fine polygons."""
    random = np.random.default_rng(seed)
    obstacles, polygons = [], []
    for center in random.random((random.integers(3, 8), 2)):
        if random.random() < 0.5:
            radius = random.uniform(0.1, 0.3)
            obstacles.append(Disc(center, radius))
            polygons.append(shapely.Point(center).buffer(radius, quad_segs=256))
        else:
            vertices = center + random.uniform(-0.5, 0.5, (3, 2))
            obstacles.append(Polygon(vertices))
            polygons.append(shapely.Polygon(vertices))
    return obstacles, polygons


def flooded(is_fluid):
    """On a periodic grid: each piece of fluid, and how many directions it has open."""
    size = len(is_fluid)
    labels, _ = ndimage.label(np.tile(is_fluid, (5, 5)), np.ones((3, 3)))
    cells = labels.reshape(5, size, 5, size).transpose(0, 2, 1, 3)
    left, pieces = is_fluid.copy(), []
    while left.any():
        seed = np.unravel_index(left.argmax(), left.shape)
        is_reached = cells == cells[2, 2][seed]
        left &= ~is_reached.any(axis=(0, 1))
        if is_reached.sum() > 12:  # fewer are the tip of a wedge, cut off by the grid
            images = np.argwhere(is_reached[:, :, seed[0], seed[1]]) - 2
            pieces.append((is_reached.any(axis=(0, 1)), np.linalg.matrix_rank(images)))
    return sorted(pieces, key=lambda piece: piece[1])


@pytest.mark.parametrize(
    "seed",
    [*range(6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 30))],
)
def test_random_cells_agree_with_shapely_and_a_flood_fill(seed):
    obstacles, polygons = random_shapes(seed)
    vectors = np.array([[1, 0], [0.3 * (seed % 3), 0.9]])
    shifts = (np.indices((5, 5)).reshape(2, -1).T - 2) @ vectors
    solid = shapely.union_all(
        [affinity.translate(one, *shift) for one in polygons for shift in shifts]
    )
    points = (np.indices((400, 400)).T + 0.5) / 400 @ vectors
    is_fluid = ~shapely.contains_xy(solid, points[..., 0], points[..., 1])
    *others, (_, rank) = flooded(is_fluid)
    if others and (others[-1][1] or not rank):
        with pytest.raises(InputError, match=f"into {len(others) + 1} separate pieces"):
            Case(Lattice(obstacles, vectors))
        return
    scaled = checked(Lattice(obstacles, vectors))
    cell = shapely.Polygon([[0, 0], [1, 0], [1, 1], [0, 1]] @ vectors)
    is_pocket = np.any([piece for piece, _ in others], axis=0)
    is_fluid &= ~is_pocket
    # The grid knows a pocket's area to about its perimeter in cells.
    slack = 1e-5 + 4 * np.sqrt(is_pocket.sum()) / is_fluid.size
    assert scaled.domain.layout.porosity == pytest.approx(
        cell.difference(solid).area / 0.9 - is_pocket.mean(), abs=slack
    )
    assert len(scaled.domain.open_directions) == rank
    domain = scale(Case(Lattice(obstacles, vectors))).domain
    found = domain.is_fluid(*(points[::7, ::7] + 3 * vectors[1]).T).T
    assert np.count_nonzero(found != is_fluid[::7, ::7]) == 0


def test_nothing_changes_with_the_origin_or_the_basis():
    rows = np.array(
        [[0, 0, 0.3], [0.4, 0.2, 0.25], [0.75, 0.1, 0.2], [0.5, 0.55, 0.08]]
    )
    vectors = np.array([[1, 0], [0.4, 0.9]])
    first = checked(Lattice(ObstacleFile(discs=rows), vectors))
    assert len(first.domain.open_directions) == 1
    for change in ([[0, 1], [1, 0]], [[3, 1], [2, 1]], [[-1, 0], [7, 1]]):
        cell = Lattice(ObstacleFile(discs=rows + [3.3, -0.71, 0]), change @ vectors)
        other = checked(cell)
        assert other.domain.layout.porosity == pytest.approx(
            first.domain.layout.porosity, abs=1e-12
        )
        assert np.allclose(other.domain.open_directions, first.domain.open_directions)
        width = other.domain.layout.narrowest_gap.width * other.length
        assert width == pytest.approx(first.domain.layout.narrowest_gap.width, abs=1e-8)


def test_hundreds_of_overlapping_discs():
    random = np.random.default_rng(1)
    sites = (np.indices((12, 12)).reshape(2, -1).T + random.random((144, 2)) / 9) / 12
    distances, angles = random.uniform(0.001, 0.029, 144), random.uniform(0, 7, 144)
    arms = (distances / 2 * [np.cos(angles), np.sin(angles)]).T
    centers = np.vstack([sites - arms, sites + arms])
    rows = np.column_stack([centers, np.full(288, 0.015)])
    area = np.sum(2 * np.pi * 0.015**2 - 2 * cap(0.015, distances / 2))
    scaled = checked(Lattice(ObstacleFile(discs=rows)))
    assert scaled.domain.layout.porosity == pytest.approx(1 - area, abs=1e-12)
    assert [len(chain.curves) for chain in scaled.domain.boundary] == [2] * 144


def test_a_picture_in_a_channel_drops_a_pocket_at_the_wall(tmp_path):
    image = pytest.importorskip("PIL.Image")
    pixels = np.full((100, 100), 255, np.uint8)
    pixels[:40, 20:80] = 0
    pixels[:20, 40:60] = 255
    image.fromarray(pixels).save(tmp_path / "arch.png")
    arch = ObstacleImage(tmp_path / "arch.png", solid="dark")
    for obstacles in (arch, [arch]):
        case = Case(Channel(0.5, obstacles=obstacles))
        assert scale(case).domain.layout.porosity == pytest.approx(
            1 - 0.4 * 0.6, abs=2e-3
        )
        assert Case.from_toml(case.to_toml()) == case
