"""The distance to the nearest wall and its normal, as formulas know them."""

import pickle

import numpy as np
import pytest
import sympy

from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Polygon, Tube
from asympt.errors import InputError
from asympt.formulas.expressions import X, Y, Z
from asympt.formulas.sampling import sample
from asympt.model.cell_geometry import _shared_geometry
from asympt.model.scaling import geometry_for, scale
from asympt.model.wall_names import wall_values

WAVY = "0.3 + 0.15*sin(2*pi*x) + 0.04*sin(4*pi*x)"
SAWTOOTH = [[0, 0.15], [0.8, 0.45], [0.7, 0.2], [1, 0.15]]
CHEVRON = Polygon([[0.1, 0.1], [0.7, 0.4], [0.1, 0.7], [0.35, 0.4]])
CELLS = {
    "wavy": Channel(WAVY, -0.1),
    "overhang": Channel(SAWTOOTH),
    "posts in a channel": Channel(0.5, obstacles=[Disc([0.9, 0.35], 0.2)]),
    "merged": Lattice([CHEVRON, Disc([0.75, 0.45], 0.15)]),
    "oblique": Lattice([Disc([0, 0], 0.02), CHEVRON], [[1, 0], [2.4, 0.9]]),
}


def domain_of(cell):
    return geometry_for(Case(cell)).domain


def fluid_points(domain, count, seed=0):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(-2, 2, count), rng.uniform(*domain.extent("y"), count)
    return np.array([x, y])[:, domain.is_fluid(x, y)]


@pytest.mark.parametrize("radius", [0.001, 0.3, 0.49])
def test_a_disc_against_its_closed_form(radius):
    domain = domain_of(Lattice([Disc([0.5, 0.5], radius)]))
    x, y = fluid_points(domain, 2000)
    away = (x % 1 - 0.5) + 1j * (y - 0.5)
    values = wall_values(["distance", "nx", "ny"], domain)

    # Arcs are followed to about 1e-12, and each derivative loses a factor of 100.
    distance, nx, ny = (sample(one, x, y) for one in values.values())
    assert distance == pytest.approx(abs(away) - radius, abs=1e-11)
    assert nx + 1j * ny == pytest.approx(away / abs(away), abs=1e-9)
    bending = sample(values["nx"].diff(Y), x, y) * abs(away) ** 3
    assert bending == pytest.approx(-away.real * away.imag, abs=1e-7)


@pytest.mark.parametrize("name", CELLS)
def test_any_shape_against_brute_force(name):
    domain = domain_of(CELLS[name])
    x, y = fluid_points(domain, 150)
    curves = [curve for chain in domain.boundary for curve in chain.curves]
    walls = np.concatenate([one.at(np.linspace(0, 1, 1001)) for one in curves]) @ [
        1,
        1j,
    ]
    torus = domain.layout.arcs.torus
    offsets = np.subtract.outer(x + 1j * y, walls)
    offsets -= torus.nearest_translation(offsets)
    steps = torus.translation(np.mgrid[-1:2, -1:2].reshape(2, -1).T)
    steps = [0] if torus.is_channel else steps
    least = np.min([abs(offsets + step).min(axis=1) for step in steps], axis=0)

    nearest = domain.nearest_wall(x, y)
    # The samples are at most 0.002 apart, so one is within 0.001 of the foot.
    assert np.all(nearest.distance <= least + 2e-8)
    assert np.all(least**2 <= nearest.distance**2 + 4 * 0.001**2)
    feet = np.array([x, y]) - nearest.distance * nearest.normal.T
    assert domain.nearest_wall(*feet).distance == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("cell", [*CELLS.values(), Tube(WAVY), Tube(0.4)])
def test_derivatives_against_differences(cell):
    domain = domain_of(cell)
    x, y = fluid_points(domain, 200, seed=1)
    angle = np.arange(len(x)) * domain.is_tube
    points = np.array([x, y * np.cos(angle), y * np.sin(angle)])
    for formula in wall_values(["distance", "nx", "ny", "nz"], domain).values():
        for axis, step in zip((X, Y, Z), 1e-6 * np.eye(3)[..., None], strict=True):
            rise = sample(formula, *(points + step)) - sample(formula, *(points - step))
            slope = sample(formula.diff(axis), *points)
            assert slope == pytest.approx(rise / 2e-6, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("name", CELLS)
@pytest.mark.parametrize("depth", [-1e-15, 0, 1e-15, 1e-9])
def test_on_the_wall_and_just_inside_it(name, depth):
    domain = domain_of(CELLS[name])
    fractions = np.linspace(0.01, 0.99, 7)
    for curve in (curve for chain in domain.boundary for curve in chain.curves):
        along = (curve.at(fractions + 1e-6) - curve.at(fractions - 1e-6)) @ [1, 1j]
        normal = 1j * along / abs(along)
        points = curve.at(fractions) @ [1, 1j] - depth * normal
        nearest = domain.nearest_wall(points.real, points.imag)
        assert np.all((nearest.distance >= 0) & (nearest.distance < 2e-8))
        assert nearest.normal @ [1, 1j] == pytest.approx(normal, abs=1e-6)


def test_the_distance_is_in_the_units_of_the_case():
    fields = Fields(potential="distance/10")
    scaled = scale(Case(Channel(30, -10, period=100), fields=fields))
    y = np.array([0.25, -0.08])
    assert sample(scaled["potential"], 0 * y, y) == pytest.approx([0.5, 0.2])
    assert not scaled["potential"].has(X)
    assert scaled.field_kinks("y") == pytest.approx([0.1])


def test_equal_walls_give_equal_formulas():
    def formula(radius):
        _shared_geometry.cache_clear()
        cell = Lattice([CHEVRON, Disc([0.8, 0.8], radius)])
        return sympy.Add(*wall_values(["distance", "nx"], domain_of(cell)).values())

    first = formula(0.1)
    copy = pickle.loads(pickle.dumps(first))
    assert len({first, copy, formula(0.1)}) == 1
    assert first != formula(0.11)
    point = np.array([[0.9], [0.3]])
    assert sample(copy.diff(X), *point) == sample(first.diff(X), *point)


@pytest.mark.parametrize("cell", [Open(), Channel(0.5)])
def test_a_parameter_wins(cell):
    particle = Particle(Pe="distance*nx", gamma=1)
    case = Case(cell, particle, parameters={"distance": 2, "nx": 3})
    assert scale(case).Pe == 6.0


@pytest.mark.parametrize(
    ("cell", "keys", "message"),
    [
        (Open(), {"potential": "distance"}, "distance belongs to the nearest wall"),
        (Open(), {"velocity": ["ny"]}, "ny belongs to the nearest wall"),
        (Channel(0.5), {"mean_flow": "distance"}, "cannot depend on distance"),
        (Channel("0.5 + distance"), {}, "cannot depend on distance"),
        (Channel(0.5), {"potential": "1/distance"}, "potential: .*finite"),
        (CELLS["merged"], {"potential": "1/distance"}, "potential: .*finite"),
        (Tube(0.5), {"potential": "ny"}, "axisymmetric"),
    ],
)
def test_refusals(cell, keys, message):
    with pytest.raises(InputError, match=message):
        scale(Case(cell, fields=Fields(**keys)))
