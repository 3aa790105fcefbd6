"""`Case.plot` and `asympt show` draw the cell that is solved, in the case's units."""

import json

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

from asympt import Case, Channel, Disc, Fields, Lattice, Open, Polygon, Tube, WallFile
from asympt.cli import main


def drawn(case):
    return case.plot(Figure().subplots())


@pytest.mark.parametrize(
    ("cell", "box", "fluid_area"),
    [
        (Channel("3 + sin(pi*x)", -1, period=2), (0, -1, 2, 4), 8),
        (Tube([[0.5, 1], [0.5, 3], [2.5, 1]], period=2), (0, -3, 2, 3), 8),
        (Lattice([Disc([0, 0], 0.5)], [2, 3]), (0, 0, 2, 3), 6 - np.pi / 4),
        (Lattice([Polygon([[-1, 1], [0.5, 1], [0, 2]])], 2), (0, 0, 2, 2), 3.25),
    ],
)
def test_the_solids_leave_the_fluid(cell, box, fluid_area):
    (solids,) = drawn(Case(cell)).collections
    shapes = [shapely.Polygon(path.vertices) for path in solids.get_paths()]
    fluid = shapely.box(*box).difference(shapely.union_all(shapes))
    assert fluid.area == pytest.approx(fluid_area, rel=1e-3)


def test_measured_points_are_folded_over_their_fit(capsys):
    x = np.linspace(1, 29, 57)
    points = np.column_stack([x, 3 + np.sin(np.pi * x / 5)])
    ax = drawn(Case(Channel(WallFile(points=points, harmonics=1), period=10)))
    (line,) = (line for line in ax.lines if "measured" in line.get_label())
    x, y = line.get_data()
    assert (len(x), x.max()) == (57, 10)
    assert y == pytest.approx(3 + np.sin(np.pi * x / 5))
    assert "note: top: 1 harmonics fit the 57 points" in capsys.readouterr().out


def test_fields_are_drawn_in_the_units_of_the_case():
    x, y = (
        drawn(Case(Open(4), fields=Fields(velocity=["x*(4 - x)"]))).lines[0].get_data()
    )
    assert y == pytest.approx(x % 4 * (4 - x % 4))
    fields = Fields(potential="3*cos(pi*y)", orienting=[1])
    (image,) = drawn(Case(Open([1, 2]), fields=fields)).images
    assert image.get_clim() == pytest.approx((-3, 3), abs=0.01)


def test_show(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["show", "ratchet", "--set", "Pe=7", "--set", "shape_factor=1"]) == 0
    text = capsys.readouterr().out
    assert "Pe = 7, gamma = " in text
    assert "note: shape_factor" in text
    assert (tmp_path / "ratchet-cell.png").read_bytes().startswith(b"\x89PNG")

    (tmp_path / "dye.toml").write_text('cell = { kind = "open" }')
    assert main(["show", "dye.toml", "--json", "--out", "dye.svg"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (data["Pe"], data["gamma"], data["figure"]) == (0, None, "dye.svg")
    assert main(["show", "dye.toml", "--out", "dye.txt"]) == 2


def test_show_states_the_depth(tmp_path, capsys):
    path = tmp_path / "duct.toml"
    path.write_text('[cell]\nkind = "channel"\nperiod = 100\ntop = 50\ndepth = 30')
    assert main(["show", str(path), "--json", "--out", str(tmp_path / "a.png")]) == 0
    assert json.loads(capsys.readouterr().out)["depth"] == pytest.approx(30)
    assert drawn(Case.load(path)).get_title().endswith("depth 30")


def test_fields_along_z_are_drawn_from_the_floor_to_the_ceiling():
    slit = Case(Lattice([], 2, depth=4), fields=Fields(potential="z^3"))
    values, z = drawn(slit).lines[0].get_data()
    assert (z.min(), z.max()) == (-2, 2)
    assert values == pytest.approx(z**3)
    duct = Case(Channel(1, period=2, depth=4), fields=Fields(velocity=[0, 0, -3]))
    (beside,) = drawn(duct).child_axes
    assert beside.get_xlabel() == "velocity z"
    assert beside.lines[0].get_xdata() == pytest.approx(-3)
