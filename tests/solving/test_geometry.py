"""Corners, tubes, lattices and flow. Unnamed references are a separate solver's."""

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Polygon, Tube

PASSIVE, SWIMMER = Particle(Pe=0, gamma=1), Particle(Pe=4, gamma=1)
ON_SPHERE = Particle(Pe=3, gamma=1, dimension=3, shape_factor=0.5)
WAVE = "0.3 + 0.08*sin(2*pi*x)"


@pytest.mark.parametrize(
    ("name", "drift", "dispersion"),
    [
        ("sawtooth", [1.00351948356], [18.449348286]),
        ("tube", [0.0541166109443], [2.30632884177]),
        ("discs", [0, 0], [18.7582950365] * 2),
        ("wedges", [-0.0431827159054, 0], [20.9083899116, 20.0284713573]),
    ],
)
def test_reference_values_lie_within_the_estimates(name, drift, dispersion):
    result = asympt.solve(Case.load(name), tol=1e-4)
    assert result.engine == "elements"
    assert np.abs(result.drift - drift).max() <= result.drift_error
    assert (
        np.abs(result.dispersion - np.diag(dispersion)).max() <= result.dispersion_error
    )


def test_rayleigh_disc_array():
    result = asympt.solve(Case.load("discs").set(Pe=0), tol=1e-8)
    assert result.dispersion == pytest.approx(0.70891871 * np.eye(2), abs=1e-8)


def test_obnosov_square_array():
    """Insulating squares that fill a quarter of the plane conduct as 1/√3."""
    squares = Lattice([Polygon([[0.8, 0.8], [1.3, 0.8], [1.3, 1.3], [0.8, 1.3]])])
    result = asympt.solve(Case(squares, PASSIVE), tol=1e-7)
    assert (
        np.abs(result.dispersion - np.eye(2) / 3**0.5 / 0.75).max()
        <= result.dispersion_error
    )


@pytest.mark.parametrize("engine", ["spectral", "elements"])
def test_aris_dispersion_in_a_pipe(engine):
    case = Case(Tube(0.25), Particle(Pe=0, gamma=1, dimension=3), Fields(mean_flow=20))
    assert asympt.solve(case, engine=engine).dispersion == pytest.approx(1 + 5**2 / 48)


@pytest.mark.parametrize(
    "case",
    [
        Case(
            Channel(WAVE),
            Particle(Pe=6, gamma=1, shape_factor=0.5),
            Fields(mean_flow=2),
        ),
        Case(Tube(WAVE), ON_SPHERE, Fields(mean_flow=2, potential="3*(y^2 + z^2)")),
        Case(
            Channel(WAVE, -0.2),
            SWIMMER,
            Fields(velocity=["4*sin(2*pi*t/0.1)"], time_period=0.1),
        ),
        Case.load("egg-crate"),
        Case.load("rocked"),
    ],
    ids=["flow", "tube", "time", "open", "open with time"],
)
def test_the_engines_agree(case, agree):
    mapped, meshed = (
        asympt.solve(case, tol=1e-4, engine=engine)
        for engine in ("spectral", "elements")
    )
    agree(mapped, meshed)
    x, y, z = [0.1, 0.4, 2.8], [0.15, -0.1, 0], 0.05
    assert mapped.polar_order(x, y, z) == pytest.approx(
        meshed.polar_order(x, y, z), abs=5e-3
    )


def test_fields_in_a_tube_turn_with_the_azimuth():
    result = asympt.solve(Case(Tube(WAVE), ON_SPHERE), tol=1e-3)
    m_x, m_r, _ = result.polar_order(0.1, 0.2, 0)
    assert m_r > 0.01
    assert result.polar_order(0.1, 0, 0.2) == pytest.approx([m_x, 0, m_r])
    assert result.g(0.1, 0, 0.2, theta=1, psi=np.pi / 2) == pytest.approx(
        result.g(0.1, 0.2, 0, theta=1)
    )


def test_moving_obstacles_within_the_cell_changes_nothing(agree):
    def moved(dx, dy):
        wedge = Polygon(np.add([[0.1, 0.1], [0.6, 0.3], [0.1, 0.55]], (dx, dy)))
        case = Case(
            Lattice([wedge, Disc((0.72 + dx, 0.75 + dy), 0.3)]),
            SWIMMER,
            Fields(mean_flow=1),
        )
        return asympt.solve(case, tol=1e-3)

    first, second = moved(0, 0), moved(0.63, -0.29)
    agree(first, second)
    assert first.density(0.3, 0.8) == pytest.approx(
        second.density(0.93, 0.51), rel=1e-2
    )


def test_two_copies_of_a_cell_equal_one(agree):
    single = Case(Lattice([Disc((0.5, 0.5), 0.3)]), SWIMMER)
    double = Case(Lattice([Disc((0.5, 0), 0.3), Disc((0.5, 1), 0.3)], [1, 2]), SWIMMER)
    agree(asympt.solve(single, tol=1e-4), asympt.solve(double, tol=1e-4))


def test_a_formula_with_corners_equals_its_polyline(agree):
    walls = ("0.2 + 0.15*min(x/0.2, (1 - x)/0.8)", [[0.2, 0.35], [1, 0.2], [1.2, 0.35]])
    agree(*(asympt.solve(Case(Channel(wall), SWIMMER), tol=1e-4) for wall in walls))


def test_a_measured_wall_approaches_the_smooth_one(
    ratchet, ratchet_solution, agree, tmp_path
):
    x = np.linspace(0, 1, 61)
    np.savetxt(
        tmp_path / "wall.csv",
        np.c_[x, 0.3 + 0.12 * (np.sin(2 * np.pi * x) + np.sin(4 * np.pi * x) / 4)],
    )
    agree(
        asympt.solve(
            ratchet.set(top=asympt.WallFile(tmp_path / "wall.csv", harmonics=3))
        ),
        ratchet_solution,
    )
    polyline = asympt.solve(
        ratchet.set(top=asympt.WallFile(tmp_path / "wall.csv")), tol=1e-3
    )
    assert polyline.drift == pytest.approx(ratchet_solution.drift, rel=1e-2)


def test_a_long_slit_acts_as_a_resistance():
    wall = [[0, 0.5], [0.3, 0.5], [0.3, 0.001], [0.7, 0.001], [0.7, 0.5], [1, 0.5]]
    result = asympt.solve(Case(Channel(wall), PASSIVE), tol=1e-3)
    assert result.dispersion[0, 0] == pytest.approx(
        0.002 / 0.4 / 0.6, rel=0.03
    )  # the mouths add a little


def test_series_in_a_sawtooth():
    series = asympt.expand(Case.load("sawtooth"), "Pe", order=4, tol=1e-4)
    assert series.drift[2::2, 0] == pytest.approx(
        [0.0100094296556, 1.62067791875e-05], rel=1e-4
    )


def test_the_spectral_engine_refuses_corners():
    with pytest.raises(asympt.InputError, match="elements"):
        asympt.solve(Case.load("sawtooth"), engine="spectral")


@pytest.mark.slow
def test_sawtooth_at_high_Pe():
    result = asympt.solve(Case.load("sawtooth").set(Pe=100), tol=1e-3)
    assert (result.drift[0], result.dispersion[0, 0]) == pytest.approx(
        (19.8316, 911.55), rel=1e-3
    )


def finely_drawn():
    x = np.linspace(0, 1, 50_000)
    return np.column_stack([x, 0.3 + 0.1 * np.sin(2 * np.pi * x)]).tolist()


@pytest.mark.parametrize(
    "wall",
    [finely_drawn, lambda: "0.3 + 0.01*abs(sin(999*pi*x))"],
    ids=["points", "corners"],
)
def test_a_wall_too_detailed_is_refused_before_it_is_cut(wall, monkeypatch):
    monkeypatch.delattr("spectral.spaces.mesher.one_period")
    with pytest.raises(asympt.InputError, match="triangles.*harmonics"):
        asympt.solve(Case(asympt.Channel(wall()), asympt.Particle(Pe=1, gamma=1)))
