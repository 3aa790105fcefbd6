"""Oblique cells against rectangular ones that hold the same pattern."""

import numpy as np
import pytest

import asympt
from asympt import Case, Disc, Fields, Lattice, Open, Particle, Polygon

SLOW = pytest.mark.slow
#: Rows that shift by half a period, and the rectangle that holds two of them.
VECTORS, RECTANGLE = np.array([[1, 0], [0.5, 0.8]]), [1, 1.6]
SKEWED = np.array([[-2, -1], [3, 1]]) @ VECTORS
WEDGE = np.array([(0.1, 0.1), (0.6, 0.25), (0.2, 0.5)])
SWIMMER = Particle(speed=3, rotational_diffusivity=2)
#: Phases that rise by 2π along one vector and stay along the other.
A, B = "2*pi*(x - 0.625*y)", "2*pi*1.25*y"
WAVES = {
    "potential": f"0.6*sin({A}) + 0.4*cos({A} + {B} + 1)",
    "velocity": [1, f"sin({B})"],
}


def solve(cell, particle=SWIMMER, tol=1e-4, **options):
    fields = Fields(**options.pop("fields", {}))
    return asympt.solve(Case(cell, particle, fields), tol=tol, **options)


def wedges(vectors, *corners):
    return Lattice(
        [Polygon(c.tolist()) for c in corners], period=np.array(vectors).tolist()
    )


def assert_agree(first, second):
    for name in ("drift", "dispersion"):
        difference = getattr(first, name) - getattr(second, name)
        error = getattr(first, f"{name}_error") + getattr(second, f"{name}_error")
        assert np.abs(difference).max() <= error


def assert_same_density(first, second, within):
    x, y = np.random.default_rng(0).uniform(-3, 3, (2, 300))
    np.testing.assert_allclose(first.density(x, y), second.density(x, y), rtol=within)


def test_a_hexagonal_array_has_the_known_conductivity():
    """From the series of Perrins, McKenzie and McPhedran."""
    cell = Lattice([Disc((0, 0), 0.2)], period=[[1, 0], [0.5, "sqrt(3)/2"]])
    result = solve(cell, Particle(), tol=1e-6)
    assert result.dispersion == pytest.approx(0.873282982 * np.eye(2), abs=2e-8)
    assert result.porosity == pytest.approx(1 - 0.08 * np.pi / 3**0.5, rel=1e-5)
    assert result.to_dict()["porosity"] == result.porosity
    assert "porosity: 0.85489" in str(result)


@pytest.mark.parametrize(
    ("particle", "fields"),
    [
        (SWIMMER, {}),
        (Particle(), {"mean_flow": [3, 1]}),
        pytest.param(
            Particle(Pe=3, gamma=2, dimension=3), {"mean_flow": 2}, marks=SLOW
        ),
        pytest.param(Particle(Pe=400, gamma=20), {}, marks=SLOW),
        pytest.param(
            Particle(),
            {"velocity": ["4*sin(20*t)", 0], "time_period": "pi/10"},
            marks=SLOW,
        ),
    ],
)
def test_a_lattice_equals_its_rectangular_supercell(particle, fields):
    options = {"tol": 1e-3, "fields": fields}
    small = solve(wedges(VECTORS, WEDGE), particle, **options)
    large = solve(wedges(RECTANGLE, WEDGE, WEDGE + VECTORS[1]), particle, **options)
    assert_agree(small, large)
    assert np.abs(small.drift).max() > 3 * small.drift_error or "velocity" in fields
    assert_same_density(small, large, within=0.1)


@pytest.mark.parametrize("engine", ["spectral", "elements"])
def test_an_open_cell_equals_its_rectangular_supercell(engine):
    options = {"fields": WAVES, "cumulants": 3, "tol": 1e-5}
    small = solve(Open(SKEWED.tolist()), Particle(), engine=engine, **options)
    large = solve(Open(RECTANGLE), Particle(), **options)
    assert small.engine == engine
    assert_agree(small, large)
    assert small.cumulant_rates == pytest.approx(large.cumulant_rates, abs=1e-6)
    assert_same_density(small, large, within=1e-3)


@SLOW
@pytest.mark.parametrize("engine", [None, "spectral"])
@pytest.mark.parametrize(
    "mobility", [f"1 + step(sin({B}))", "1 + step(y - 0.4)", "1 + mod(1.25*y, 1)"]
)
def test_steps_in_an_oblique_cell_converge_to_those_of_stripes(mobility, engine):
    """Along stripes the mobility has its mean, and across them its harmonic mean."""
    particle = Particle(mobility=mobility)
    result = solve(Open(VECTORS.tolist()), particle, tol=2e-2, engine=engine)
    across = 4 / 3 if "step" in mobility else 1 / np.log(2)
    error = np.abs(result.dispersion - np.diag([1.5, across])).max()
    assert error <= result.dispersion_error


@pytest.mark.parametrize("first", [[1, 0], [-1, 0]])
def test_a_corner_of_the_potential_on_a_face_lies_on_the_seam(first):
    """Across stripes, D = 1 / (⟨exp V⟩ ⟨exp −V⟩), after Lifson and Jackson."""
    fields = {"potential": "12*y*(0.8 - y)"}
    result = solve(Open([first, [0.5, 0.8]]), Particle(), tol=1e-5, fields=fields)
    y = (np.arange(4000) + 0.5) / 5000
    weights = np.exp(12 * y * (0.8 - y))
    across = 1 / (weights.mean() * (1 / weights).mean())
    error = np.abs(result.dispersion - np.diag([1, across])).max()
    assert error < 1e-6


def test_other_vectors_and_a_rotation_change_nothing():
    turn = np.array([[np.cos(0.7), np.sin(0.7)], [-np.sin(0.7), np.cos(0.7)]])
    options = {"particle": Particle(speed=1, rotational_diffusivity=2), "tol": 1e-3}
    plain = solve(wedges(VECTORS, WEDGE), **options)
    assert_agree(plain, solve(wedges(SKEWED, WEDGE), **options))
    turned = solve(wedges(VECTORS @ turn, WEDGE @ turn), **options)
    assert turn @ turned.drift == pytest.approx(plain.drift, abs=plain.drift_error)
    assert turn @ turned.dispersion @ turn.T == pytest.approx(
        plain.dispersion, abs=plain.dispersion_error
    )


@SLOW
def test_series_curves_and_modules_in_an_oblique_cell():
    small, large = (
        Case(Open(period), Particle(Pe=2, gamma=1), Fields(**WAVES))
        for period in (VECTORS.tolist(), RECTANGLE)
    )
    series = [asympt.expand(case, "Pe", order=2) for case in (small, large)]
    assert series[0].dispersion == pytest.approx(series[1].dispersion, abs=1e-6)
    expected = asympt.solve(large)
    curve = asympt.sweep(small, {"Pe": [0, 0.5, 1, 1.5, 2]})
    assert curve["dispersion"].values[-1] == pytest.approx(
        expected.dispersion, abs=1e-5
    )
    module = {"__name__": "module"}
    exec(asympt.derive("cell-problem", case=small).python(), module)
    printed = module["solve"](small)
    assert printed.dispersion == pytest.approx(expected.dispersion, abs=1e-5)
