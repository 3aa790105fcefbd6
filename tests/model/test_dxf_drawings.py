"""DXF drawings, against the same shapes typed or in closed form."""

import numpy as np
import pytest

import asympt
from asympt import Case, Disc, InputError, Lattice, ObstacleFile, Polygon
from asympt.io import damage
from asympt.io.drawings import sketch
from asympt.model.scaling import scale

ezdxf = pytest.importorskip("ezdxf")

MIRRORED = {"extrusion": (0, 0, -1)}
#: A square of side 0.4 with a half disc on its right, and a half disc cut from its top.
TAB = [(0.2, 0.2, 0), (0.6, 0.2, 1), (0.6, 0.6, 0), (0.5, 0.6, -1), (0.3, 0.6, 0)]
TAB.append((0.2, 0.6, 0))
TAB_AREA = 0.16 + np.pi / 2 * (0.2**2 - 0.1**2)


def edge_points(source):
    (chain,) = scale(Case(Lattice(source))).domain.boundary
    points = np.vstack([curve.at([0, 0.5, 1]) for curve in chain.curves])
    return np.unique(points.round(9), axis=0)


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_a_drawing_solves_as_its_shapes_typed(sheet, fmt):
    wedge = [(55, 50), (90, 60), (60, 90)]
    sheet.space.add_circle((25, 25), 15)
    sheet.space.add_lwpolyline(wedge, close=True)
    drawn = asympt.solve(Case(Lattice(sheet.read(fmt, scale=0.01))), tol=1e-2)
    shapes = [Disc([0.25, 0.25], 0.15), Polygon(np.array(wedge) / 100)]
    typed = asympt.solve(Case(Lattice(shapes)), tol=1e-2)
    np.testing.assert_allclose(drawn.dispersion, typed.dispersion, atol=2e-4)


def test_bulges_are_exact_arcs(sheet):
    sheet.space.add_lwpolyline(TAB, format="xyb", close=True)
    source = sheet.read()
    assert scale(Case(Lattice(source))).domain.layout.porosity == pytest.approx(
        1 - TAB_AREA, 1e-7
    )
    assert {(0.8, 0.4), (0.4, 0.5)} < set(map(tuple, edge_points(source)))


@pytest.mark.parametrize("form", ["repeated", "heavy", "mirrored", "flipped block"])
def test_every_form_of_a_polyline_is_the_same_shape(sheet, form):
    flipped = [(-x, y, -bulge) for x, y, bulge in TAB]
    if form == "repeated":
        sheet.space.add_lwpolyline([*TAB, TAB[0]], format="xyb")
    elif form == "heavy":
        sheet.space.add_polyline2d(TAB, format="xyb", close=True)
    elif form == "mirrored":
        sheet.space.add_lwpolyline(flipped, "xyb", close=True, dxfattribs=MIRRORED)
    else:
        sheet.document.blocks.new("tab").add_lwpolyline(flipped, "xyb", close=True)
        sheet.space.add_blockref("tab", (0, 0), dxfattribs={"xscale": -1})
    expected = edge_points(ObstacleFile(polylines=[TAB]))
    np.testing.assert_allclose(edge_points(sheet.read()), expected, atol=1e-9)


def test_mirrored_circles_and_round_polylines_are_discs(sheet):
    sheet.space.add_circle((-1, 2), 0.5, dxfattribs=MIRRORED)
    sheet.space.add_lwpolyline([(3, 1, 1), (5, 1, 1)], "xyb", close=True)
    np.testing.assert_allclose(sheet.read().discs, [[1, 2, 0.5], [4, 1, 1]])


def test_arrays_of_nested_blocks(sheet):
    sheet.document.blocks.new("post", base_point=(1, 0)).add_circle((2, 0), 0.1)
    sheet.document.blocks.new("row").add_blockref("post", (0, 0)).grid((1, 2), (0, 5))
    turned = {"rotation": 90, "xscale": 2, "yscale": 2}
    sheet.space.add_blockref("row", (10, 0), dxfattribs=turned).grid((2, 1), (3, 0))
    expected = [[7, 2, 0.2], [7, 12, 0.2], [10, 2, 0.2], [10, 12, 0.2]]
    np.testing.assert_allclose(
        sorted(np.round(sheet.read().discs, 9).tolist()), expected
    )


def test_layers(sheet):
    sheet.document.layers.add("old").off()
    sheet.document.blocks.new("post").add_circle((0, 0), 1)
    sheet.space.add_blockref("post", (5, 5), dxfattribs={"layer": "Posts"})
    sheet.space.add_circle((0, 0), 2, dxfattribs={"layer": "marks"})
    sheet.space.add_circle((0, 0), 3, dxfattribs={"layer": "old"})
    notes = " ".join(sheet.read().notes)
    assert [disc[2] for disc in sheet.read().discs] == [1, 2]
    assert "off or frozen, and are not read: 'old'" in notes
    assert "1 on 'Posts', 1 on 'marks'" in notes
    assert sheet.read(layer="posts") == ObstacleFile(discs=[[5, 5, 1]])
    assert len(sheet.read(layer=["old", "marks"]).discs) == 2
    with pytest.raises(InputError, match="did you mean 'Posts'"):
        sheet.read(layer="post")


def test_what_is_not_read_is_named_and_travels_with_the_case(sheet):
    sheet.space.add_circle((0.5, 0.5), 0.2)
    sheet.space.add_lwpolyline([(0, 0), (1, 0), (1, 1), (0, 1)], close=True)
    sheet.space.add_lwpolyline([(0.1, 0.2), (0.1, 0.1), (0.2, 0.1)])
    sheet.space.add_line((0, 0), (1, 1))
    sheet.space.add_line((0, 1), (1, 0))
    sheet.space.add_text("chip 7")
    case = Case(Lattice(sheet.read()))
    sheet.path.unlink()
    copy = Case.from_toml(case.to_toml())
    assert copy == case
    assert scale(copy).domain.layout.porosity == pytest.approx(1 - np.pi * 0.04)
    notes = " ".join(copy.notes())
    for words in ("3 open line", "1 TEXT", "its frame"):
        assert words in notes


def test_a_polyline_and_its_periodic_image_count_once():
    wedge = np.array([[-0.1, 0.2, 0], [0.2, 0.3, 0], [0, 0.6, 0]])
    case = Case(Lattice(ObstacleFile(polylines=[wedge, wedge[::-1] + [1, 0, 0]])))
    assert len(scale(case).domain.obstacles) == 1
    assert "drawn again" in case.notes()[0]


@pytest.mark.parametrize("fmt", ["asc", "bin"])
@pytest.mark.parametrize("harm", ["cut", "garbled", "empty"])
def test_damage_gets_one_line(sheet, fmt, harm, capfd):
    sheet.space.add_circle((0.5, 0.5), 0.2)
    sheet.read(fmt)
    data = sheet.path.read_bytes()
    middle = data.index(b"CIRCLE")
    garbled = data[:middle] + b"\xfe?\n" * 51 + data[middle + 60 :]
    sheet.path.write_bytes({"cut": data[:middle], "garbled": garbled}.get(harm, b""))
    with pytest.raises(InputError, match=r"^[^\n]*(damaged|not a DXF)[^\n]*$"):
        ObstacleFile(sheet.path)
    assert capfd.readouterr().err == ""


def test_limits_come_before_the_work(sheet, monkeypatch):
    block = sheet.document.blocks.new("post")
    block.add_circle((0, 0), 0.1)
    sheet.space.add_blockref("post", (0, 0)).grid((30_000, 30_000), (1, 1))
    with pytest.raises(InputError, match="more than the limit"):
        sheet.read()
    block.add_blockref("post", (1, 1))
    with pytest.raises(InputError, match="holds itself"):
        sheet.read()
    monkeypatch.setattr(sketch, "MAX_ENTITIES", 1)
    monkeypatch.setattr(ezdxf.filemanagement, "read", None)
    with pytest.raises(InputError, match="more than the limit"):
        ObstacleFile(sheet.path)


def test_a_drawing_without_shapes_says_what_it_has(sheet):
    sheet.space.add_arc((0, 0), 1, 0, 180)
    with pytest.raises(InputError, match="no closed outline.*1 open line or curve"):
        sheet.read()


def test_a_missing_extra_is_named(sheet, monkeypatch):
    monkeypatch.setattr(damage, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"needs ezdxf.*\[dxf\]"):
        sheet.read()
