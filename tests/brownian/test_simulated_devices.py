"""Simulation against the solver, in each kind of cell that a real device needs."""

import numpy as np
import pytest
from PIL import Image

from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    Lattice,
    ObstacleFile,
    ObstacleImage,
    Open,
    Particle,
    Polygon,
    simulate,
    solve,
)

SWIMMER = Particle(Pe=12, gamma=3)
SHIFTED = [[1, 0.2], [0, 1]]


def agrees(case, tol=1e-3, sharpness=0.02, **settings):
    """To four standard errors, each under a share of D's largest entry."""
    result, exact = simulate(case, seed=1, **settings), solve(case, tol=tol)
    size = np.abs(exact.dispersion).max()
    for name, rounding in (("drift", 1e-6), ("dispersion", 1e-6 * size)):
        distance = np.abs(getattr(result, name) - getattr(exact, name))
        assert np.all(distance < 4 * getattr(result, f"{name}_errors") + rounding)
    assert result.dispersion_error < sharpness * size
    assert not result.warnings
    return result


def two_discs_in_a_table(folder):
    (folder / "discs.csv").write_text("x,y,radius\n0.3,0.45,0.22\n0.63,0.55,0.2\n")
    cell = Lattice(ObstacleFile(folder / "discs.csv"), SHIFTED)
    return Case(cell, fields=Fields(mean_flow=[5, 0]))


def a_crescent_in_a_drawing(folder):
    drawing = pytest.importorskip("ezdxf").new()
    crescent = [(0.3, 0.2, 0.9), (0.3, 0.8, -0.3)]
    drawing.modelspace().add_lwpolyline(crescent, format="xyb", close=True)
    drawing.saveas(folder / "cell.dxf")
    return Case(Lattice(ObstacleFile(folder / "cell.dxf")), SWIMMER)


def an_ellipse_in_an_image(folder):
    y, x = (np.mgrid[:64, :64] + 0.5) / 64 - 0.5
    Image.fromarray((x + y) ** 2 / 0.6 + (x - y) ** 2 / 0.1 > 1).save(
        folder / "cell.png"
    )
    return Case(Lattice(ObstacleImage(folder / "cell.png")))


def a_post_in_a_channel(folder):
    post = Polygon([[0.3, -0.2], [0.7, 0.05], [0.3, 0.25]])
    return Case(Channel("0.4", obstacles=[post]), SWIMMER)


@pytest.mark.parametrize(
    "device",
    [
        two_discs_in_a_table,
        a_crescent_in_a_drawing,
        an_ellipse_in_an_image,
        a_post_in_a_channel,
    ],
)
def test_a_short_run_agrees_in_each_kind_of_device(device, tmp_path):
    """An eighth of the particles of the long runs has three times their errors."""
    agrees(device(tmp_path), tol=1e-2, sharpness=0.06, particles=256)


@pytest.mark.slow
def test_a_hexagonal_array_has_the_dispersion_of_its_series():
    """From Perrins, McKenzie and McPhedran (1979). The vectors are left-handed."""
    height = np.sqrt(3) / 2
    case = Case(Lattice([Disc([0, 0], 0.2)], [[2.5, height], [1, 0]]))
    result = simulate(case, seed=1, particles=2048)
    distance = np.abs(result.dispersion - 0.873282982 * np.eye(2))
    assert np.all(distance < 4 * result.dispersion_errors)
    assert result.dispersion_error < 0.01 and not result.warnings


def test_a_closed_direction_has_no_dispersion_and_raises_no_doubts():
    case = Case(Lattice([Disc([0.5, 0], 0.55)], [1, 1.5]))
    result = simulate(case, particles=256)
    assert not result.warnings and 0.5 < result.dispersion[0, 0] < 1
    assert result.drift[1] == 0 and not result.dispersion[1].any()
    assert "D_yy  0" in str(result)


def test_nothing_disperses_in_a_blocked_channel():
    case = Case(Channel("0.2", obstacles=[Disc([0.5, 0], 0.3)]))
    result = simulate(case, particles=16)
    assert not (result.drift.any() or result.dispersion.any() or result.warnings)


@pytest.mark.slow
def test_shifted_rows_in_a_flow():
    cell = Lattice([Disc([0.5, 0.6], 0.27)], SHIFTED)
    result = agrees(Case(cell, SWIMMER, Fields(mean_flow=[5, 0])), particles=2048)
    assert result.drift_error < 0.02 * result.drift[0]


@pytest.mark.slow
def test_an_oblique_open_cell_with_a_field_that_has_kinks_at_its_seams():
    """The vectors are far from the shortest, so the formula is read far away."""
    along = "(x - 2.3*y)"
    fields = Fields(potential=f"5*{along}*(1 - {along}) + sin(2*pi*y)", velocity=[4, 2])
    result = agrees(Case(Open([[1, 0], [2.3, 1]]), fields=fields), particles=8192)
    assert result.dispersion[0, 1] > 8 * result.dispersion_errors[0, 1]


@pytest.mark.slow
def test_stripes_of_activity_in_an_oblique_cell():
    particle = Particle(Pe=12, gamma=3, activity="where(y < 0.4, 1, 0.3)")
    agrees(Case(Open([[1, 0], [0.4, 0.9]]), particle), particles=1024, tol=3e-3)


@pytest.mark.slow
def test_a_triangular_post_rectifies_a_straight_channel():
    post = Polygon([[0.3, -0.2], [0.7, 0.05], [0.3, 0.25]])
    case = Case(Channel("0.4", obstacles=[post]), Particle(Pe=24, gamma=3))
    result = agrees(case, particles=1536)
    assert result.drift[0] < -8 * result.drift_error


@pytest.mark.slow
def test_a_tracer_flows_round_a_post_and_over_a_bump_in_a_wavy_channel():
    posts = [Disc([0.25, 0.05], 0.15), Disc([0.75, -0.4], 0.2)]
    cell = Channel("0.4 + 0.1*sin(2*pi*x)", obstacles=posts)
    result = agrees(Case(cell, fields=Fields(mean_flow=8)), particles=2048)
    assert result.drift_error < 0.005 * result.drift[0]


@pytest.mark.slow
@pytest.mark.parametrize("particle", [SWIMMER, Particle(Pe=300, gamma=15)])
def test_merged_discs(particle):
    """The faster swimmer slides into the wedges between them."""
    pair = [Disc([0.3, 0.45], 0.22), Disc([0.63, 0.55], 0.14)]
    agrees(Case(Lattice(pair), particle), particles=1024)


@pytest.mark.slow
def test_a_cell_that_is_open_only_along_its_diagonal():
    row = [Disc([k / 4, k / 4], 0.2) for k in range(4)]
    case = Case(Lattice(row), fields=Fields(mean_flow=[5, 5]))
    result = agrees(case, particles=512)
    assert result.dispersion @ [1, -1] == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.slow
def test_discs_from_a_table(tmp_path):
    """Two of them overlap, and one nearly touches a third."""
    rows = [
        "x,y,radius",
        "0.1,0.1,0.2",
        "0.35,0.25,0.15",
        "0.35,0.602,0.2",
        "0.8,0.6,0.1",
    ]
    (tmp_path / "discs.csv").write_text("\n".join(rows))
    cell = Lattice(ObstacleFile(tmp_path / "discs.csv"))
    agrees(Case(cell), particles=2048)


@pytest.mark.slow
def test_a_drawing_with_arcs(tmp_path):
    agrees(a_crescent_in_a_drawing(tmp_path), particles=1024)


@pytest.mark.slow
def test_an_image(tmp_path):
    """A slanted ellipse across the cell's edge, and a square."""
    y, x = (np.mgrid[:160, :160] + 0.5) / 160
    u, v = (x + 0.5) % 1 - 0.5, y - 0.4
    ellipse = (u + v) ** 2 / 0.2 + (u - v) ** 2 / 0.03 < 1
    square = np.maximum(abs(x - 0.5), abs(y - 0.8)) < 0.1
    Image.fromarray(~(ellipse | square)).save(tmp_path / "cell.png")
    cell = Lattice(ObstacleImage(tmp_path / "cell.png"))
    result = agrees(Case(cell), particles=8192)
    assert abs(result.dispersion[0, 1]) > 10 * result.dispersion_error
