"""The region that the centre of a particle with a size can reach, and its refusals."""

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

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
    Polygon,
    Tube,
)
from asympt.model.scaling import scale

POSTS = Lattice([Disc([0.5, 0.5], 0.25)])
SQUARES = Lattice([Polygon([[0.3, 0.3], [0.7, 0.3], [0.7, 0.7], [0.3, 0.7]])])


def sized(cell, diameter, **parts):
    return Case(cell, Particle(dimension=3, diameter=diameter), **parts)


def random_obstacles(rng):
    count = rng.integers(3, 9)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.45, count)) / count
    star = rng.uniform(0.05, 0.25, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    first, second = rng.uniform(size=(2, 2))
    return [Polygon((first + star).tolist()), Disc(second.tolist(), 0.12)]


def random_wave(rng, mean):
    low, high, kink, phase = rng.uniform(size=4)
    return (
        f"{mean} + {0.1 * low}*cos(2*pi*x) + {0.04 * high}*sin(8*pi*x + {phase})"
        f" + {0.1 * kink}*abs(sin(pi*x + 1))"
    )


def random_polyline(rng, mean):
    x, y = np.sort(rng.uniform(size=12)), mean + rng.uniform(-0.08, 0.08, 12)
    return [*np.c_[x, y].tolist(), [x[0] + 1, y[0]]]


RANDOM_CELLS = {
    "lattice": lambda rng: Lattice(random_obstacles(rng)),
    "oblique": lambda rng: Lattice(random_obstacles(rng), period=[[1, 0], [0.4, 1.1]]),
    "channel": lambda rng: Channel(random_wave(rng, 0.4), random_polyline(rng, -0.4)),
    "tube": lambda rng: Tube(random_wave(rng, 0.4)),
    "filled channel": lambda rng: Channel(
        random_wave(rng, 0.9), 0, obstacles=random_obstacles(rng)
    ),
}


def points_on(domain, count):
    """A row of points for each curve of the walls."""
    curves = (curve for chain in domain.boundary for curve in chain.curves)
    return [c.at(np.linspace(0, 1, count)) for c in curves if not c.is_axis]


def distances_to_solids(cell, points):
    """By Shapely, from chords that stray by at most 2e-7."""
    vectors = np.eye(2)[:1] if cell.walls else cell.periodicity.matrix
    shifts = (np.indices([7] * len(vectors)).reshape(len(vectors), -1).T - 3) @ vectors
    lines = points_on(cell, 10_001)
    chords = np.vstack([np.stack([one[:-1], one[1:]], axis=1) for one in lines])
    tree = shapely.STRtree(shapely.linestrings(chords))
    images = (points + shifts[:, None]).reshape(-1, 2)
    (found, _), distances = tree.query_nearest(
        shapely.points(images), max_distance=0.2, return_distance=True
    )
    least = np.full(len(points), np.inf)
    np.minimum.at(least, found % len(points), distances)
    return least


@pytest.mark.parametrize("kind", RANDOM_CELLS)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 15))]
)
def test_the_centre_keeps_half_a_diameter_from_random_solids(kind, seed):
    rng = np.random.default_rng(seed)
    case = sized(RANDOM_CELLS[kind](rng), diameter := rng.uniform(0.02, 0.25))
    region = scale(case).domain
    cell = region.true_cell
    edge = np.vstack(points_on(region, 7))
    anywhere = cell.corner + rng.uniform(size=(300, 2)) @ cell.sides
    distances = distances_to_solids(cell, np.vstack([edge, anywhere]))
    assert distances[: len(edge)] == pytest.approx(diameter / 2, abs=3e-7)
    has_room = cell.is_fluid(*anywhere.T) & (distances[len(edge) :] > diameter / 2)
    is_reached = region.is_fluid(*anywhere.T)
    assert not np.any(is_reached & ~has_room)
    assert np.all(is_reached == has_room) or "pocket" in " ".join(region.layout.notes)


def test_a_square_grows_by_steiners_formula():
    region = scale(sized(SQUARES, 0.2)).domain
    area = 0.4**2 + 1.6 * 0.1 + np.pi * 0.1**2
    assert region.layout.porosity == pytest.approx(1 - area, abs=1e-8)
    assert region.true_cell.layout.porosity == pytest.approx(1 - 0.4**2)


@pytest.mark.parametrize("excess", [-1e-2, -1e-5, 0, 1e-5, 1e-3, 0.5])
def test_a_corner_forms_where_the_wall_bends_more_tightly_than_the_particle(excess):
    radius = (1 + excess) / (0.1 * (2 * np.pi) ** 2)
    top = scale(sized(Tube("0.6 + 0.1*cos(2*pi*x)"), 2 * radius)).domain.walls[0]
    x = np.linspace(0, 0.25, 100_001)
    highest = np.min(0.6 + 0.1 * np.cos(2 * np.pi * x) - np.sqrt(radius**2 - x**2))
    ends = np.array([curve.at([0.0])[0] for curve in top.curves])
    assert ends[:, 1].max() == pytest.approx(highest, abs=1e-8)


def test_a_wall_keeps_its_kink_where_an_obstacle_cuts_it():
    cell = Channel("0.5 + 0.1*abs(sin(pi*x))", 0, obstacles=[Disc([0.5, 0.6], 0.2)])
    starts = np.array([line[0] for line in points_on(scale(Case(cell)).domain, 2)])
    assert np.hypot(np.sin(np.pi * starts[:, 0]), starts[:, 1] - 0.5).min() < 1e-9


@pytest.mark.parametrize(
    ("cell", "diameter", "note"),
    [
        (Open(), 0.1, "diameter has no effect"),
        (POSTS, 0.6, "cannot pass the gaps, so the drift and D are zero"),
        (Channel("0.3 + 0.15*cos(2*pi*x)"), 0.4, "cannot pass the gaps"),
        (Lattice([Disc([0, 0], 0.25)], period=[1, 0.7]), 0.3, "only along y"),
        (
            Channel(
                [[0, 0], [0.45, 0], [0.45, 0.1], [0.2, 0.1], [0.2, 0.6], [0.8, 0.6]]
                + [[0.8, 0.1], [0.55, 0.1], [0.55, 0], [1, 0]],
                -0.5,
            ),
            0.2,
            "with this diameter, a closed pocket",
        ),
    ],
)
def test_notes_say_what_the_size_closes(cell, diameter, note):
    assert note in " ".join(sized(cell, diameter).notes())


@pytest.mark.parametrize(
    ("cell", "diameter", "words"),
    [
        (POSTS, -0.1, "must not be negative"),
        (POSTS, "0.1*x", "cannot depend on x"),
        (POSTS, 1e-7, "below the limit"),
        (POSTS, 0.5, "almost exactly"),
        (SQUARES, 0.6, "almost exactly"),
        (POSTS, 0.95, "fits nowhere"),
        (POSTS, 1e9, "fits nowhere"),
        (Channel(0.3), 0.6, "too wide to pass the channel"),
        (Tube("0.3 + 0.1*cos(2*pi*x)"), 0.41, "too wide to pass the tube"),
        (Channel("0.3 + 0.15*cos(4*pi*x)"), 0.32, "2 separate regions"),
    ],
)
def test_a_size_that_does_not_fit_is_refused(cell, diameter, words):
    with pytest.raises(InputError, match=f"diameter.*{words}"):
        scale(sized(cell, diameter))


SWIMMER = Case(
    Channel("W*(1 + eps*cos(2*pi*x))"),
    Particle(Pe=2, gamma=1, diameter="d"),
    parameters={"W": 0.4, "eps": 0.0, "d": 0.1},
)
POINT = SWIMMER.set(diameter=0)
REFUSED = {
    "series in the key": lambda: asympt.expand(POINT, "diameter", order=2),
    "series in its parameter": lambda: asympt.expand(SWIMMER, "d", order=2, about=0.1),
    "nearly flat": lambda: asympt.expand(SWIMMER, "eps", order=2),
    "double series": lambda: asympt.expand(SWIMMER, "Pe,eps", order=[2, 2]),
    "long wave": lambda: asympt.expand(SWIMMER, "W", order=2),
    "exact": lambda: asympt.expand(SWIMMER, "Pe", order=2, symbols="gamma"),
    "as a symbol": lambda: asympt.expand(SWIMMER.set(d=0), "Pe", order=2, symbols="d"),
    "gradient": lambda: asympt.gradient(SWIMMER),
    "gradient at zero": lambda: asympt.gradient(POINT, "diameter"),
    "optimise": lambda: asympt.optimise(POINT, maximise="D", vary={"diameter": (0, 1)}),
    "nearly flat document": lambda: asympt.derive("nearly-flat", case=SWIMMER),
    "long-wave document": lambda: asympt.derive("long-wave", case=SWIMMER),
    "Dedalus": lambda: asympt.derive("cell-problem", case=SWIMMER).dedalus(),
}


@pytest.mark.parametrize("what", REFUSED)
def test_what_cannot_follow_the_size_refuses_it_by_name(what):
    with pytest.raises(InputError, match="diameter"):
        REFUSED[what]()


def test_a_parameter_wins_over_the_key():
    pipe = Case(Tube("diameter/2"), parameters={"diameter": 1}).set(diameter=0.5)
    assert scale(pipe).domain.extent("y") == (0, 0.25)
    assert scale(pipe).domain.around is None


def test_the_figure_shows_both_outlines():
    case = sized(SQUARES, 0.2, fields=Fields(mean_flow=1))
    ax = case.plot(Figure().subplots())
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["solid", "beyond the centre's reach (diameter 0.2)"]
    paths = (path for artist in ax.collections for path in artist.get_paths())
    assert {0.4, 0.6} <= {round(path.get_extents().width, 3) for path in paths}
