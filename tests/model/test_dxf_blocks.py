"""What a CAD program shows of blocks, links and frames, and DXF files as saved."""

import numpy as np
import pytest
import shapely

from asympt import Case, InputError, Lattice, ObstacleFile

ezdxf = pytest.importorskip("ezdxf")
xclip = pytest.importorskip("ezdxf.xclip")

FRAME = [(0, 0), (1, 0), (1, 1), (0, 1)]
POST = ((0.5, 0.5, 0.2),)


def post_block(sheet, name="post", **attributes):
    block = sheet.document.blocks.new(name)
    block.add_circle((0.5, 0.5), 0.2, attributes)
    return block


def test_an_array_clipped_to_one_cell_gives_its_cut_posts(sheet, solid_area):
    post_block(sheet)
    sheet.document.blocks.new("array").add_blockref("post", (0, 0)).grid((4, 4), (1, 1))
    reference = sheet.space.add_blockref("array", (-3, -3), {"xscale": 2, "yscale": 2})
    xclip.XClip(reference).set_wcs_clipping_path([(0, 0), (2, 2)])
    source = sheet.read()
    assert len(source.polylines) == 4
    assert solid_area(source, 2) == pytest.approx(0.04 * np.pi, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_clipped_curves_agree_with_shapely(sheet, solid_area, seed):
    random = np.random.default_rng(seed)
    block = sheet.document.blocks.new("post")
    corners = 0.5 + 0.35 * random.uniform(-1, 1, (7, 2))
    window = shapely.MultiPoint(corners).convex_hull
    times = np.linspace(0, 1, 4000)
    if seed % 2:
        curve = block.add_ellipse((0.5, 0.5), random.uniform(0.15, 0.25, 2), 0.6)
        points = curve.vertices(2 * np.pi * times)
    else:
        controls = np.array(FRAME) * 0.6 + random.uniform(0.1, 0.3, (4, 2))
        (curve := block.add_spline()).set_closed(ezdxf.math.Vec3.list(controls))
        tool = curve.construction_tool()
        points = tool.points(np.interp(times, [0, 1], np.array(tool.knots())[[3, -4]]))
    reference = sheet.space.add_blockref("post", (0, 0))
    xclip.XClip(reference).set_block_clipping_path(window.exterior.coords[:-1])
    expected = shapely.Polygon([one.vec2 for one in points]) & window
    assert solid_area(sheet.read()) == pytest.approx(expected.area, abs=1e-6)


def test_an_inverted_clip_hides_what_is_inside(sheet):
    post_block(sheet).add_circle((3, 3), 0.1)
    clip = xclip.XClip(sheet.space.add_blockref("post", (0, 0)))
    clip.set_block_clipping_path([(2.5, 2.5), (3.05 + 0.1, 3.15)])
    clip.invert_clipping_path([(-1, -1), (5, 5)], ignore_acad_compatibility=True)
    np.testing.assert_allclose(sheet.read().discs, POST)


def test_invisible_and_frozen_references_are_not_read(sheet):
    post_block(sheet, layer="posts")
    sheet.document.layers.add("old").freeze()
    sheet.space.add_blockref("post", (0, 0))
    sheet.space.add_blockref("post", (0.3, 0), {"invisible": 1})
    sheet.space.add_blockref("post", (0, 0.3), {"layer": "old"})
    assert sheet.read().discs == sheet.read(layer="posts").discs == POST
    assert "invisible" in " ".join(sheet.read().notes)


def test_the_layer_of_a_reference_selects_its_block(sheet):
    post_block(sheet, layer="geometry")
    sheet.space.add_blockref("post", (0, 0), {"layer": "posts"})
    sheet.space.add_blockref("post", (5, 5), {"layer": "marks"})
    assert sheet.read(layer="posts").discs == POST
    sheet.document.blocks["post"].add_circle((0, 0), 0.1)
    mixed = sheet.read(layer="posts")
    assert mixed.discs == ((0, 0, 0.1),)
    assert "other layers" in " ".join(mixed.notes)


def test_a_linked_drawing_is_read_or_missed_by_name(sheet):
    sheet.space.add_circle((0.1, 0.1), 0.05)
    sheet.document.add_xref_def("C:\\chips\\posts.dxf", "more")
    sheet.space.add_blockref("more", (0.5, 0))
    with pytest.raises(InputError, match="linked drawing 'posts.dxf' is missing"):
        sheet.read()
    linked = ezdxf.new()
    linked.modelspace().add_circle((0, 0.5), 0.2)
    linked.saveas(sheet.path.with_name("posts.dxf"))
    assert sheet.read().discs[1:] == POST
    linked.add_xref_def("cell.dxf", "back")
    linked.modelspace().add_blockref("back", (0, 0))
    linked.save()
    with pytest.raises(InputError, match="holds itself"):
        sheet.read()


def test_a_scale_bar_outside_the_frame_is_left_out_but_not_of_older_cases(
    sheet, solid_area
):
    sheet.space.add_circle((0.5, 0.5), 0.2)
    sheet.space.add_lwpolyline(FRAME, close=True)
    sheet.space.add_lwpolyline(
        np.array(FRAME) * 4 - 2, close=True
    )  # the sheet's border
    bar = np.array(FRAME) * [0.3, 0.05] + [0.1, -0.2]
    sheet.space.add_lwpolyline(bar, close=True)
    source = sheet.read()
    assert solid_area(source) == pytest.approx(0.04 * np.pi)
    assert "1 shape outside the cell's frame" in " ".join(Case(Lattice(source)).notes())
    saved_without_crop = ObstacleFile(discs=source.discs, polylines=source.polylines)
    for folded in (saved_without_crop, sheet.read(crop=False)):
        assert solid_area(folded) == pytest.approx(0.04 * np.pi + 0.015)


def test_an_outline_folded_in_without_a_frame_is_noted(sheet):
    for x in (0.25, 0.75):
        sheet.space.add_circle((x, 0.5), 0.2)
    sheet.space.add_lwpolyline(np.array(FRAME) * 0.1 - 0.2, close=True)
    assert "folded 1 outline from outside" in " ".join(
        Case(Lattice(sheet.read())).notes()
    )


@pytest.mark.parametrize(
    ("version", "encoding"),
    [
        ("R2000", "cp1251"),
        ("R2000", "cp1252"),
        ("R2000", "utf-8"),
        ("R2018", "utf-8-sig"),
    ],
)
def test_layers_may_have_any_name(tmp_path, version, encoding):
    document, path = ezdxf.new(version), tmp_path / "cell.dxf"
    document.modelspace().add_circle((0.5, 0.5), 0.2, {"layer": "Столбы"})
    document.modelspace().add_circle((0, 0), 0.1)
    if encoding.startswith("cp"):
        document.encoding = encoding
    document.saveas(path, encoding=encoding)
    assert ObstacleFile(path, layer="столбы").discs == POST


@pytest.mark.parametrize("version", ["AC1006", "AC1015"])
@pytest.mark.parametrize("start", ["", "\ufeff", "\r\n"])
def test_entities_need_no_subclass_markers(tmp_path, version, start):
    tags = (
        f"0 SECTION 2 HEADER 9 $ACADVER 1 {version} 0 ENDSEC 0 SECTION 2 ENTITIES "
        "0 LWPOLYLINE 8 L1 90 3 70 1 10 0 20 0 10 1 20 0 10 0 20 1 "
        "0 ELLIPSE 8 L1 10 5 20 5 11 2 21 0 40 1 0 CIRCLE 8 L2 10 1 20 1 40 1 "
        "0 ENDSEC 0 EOF"
    )
    path = tmp_path / "bare.dxf"
    path.write_bytes((start + "\r\n".join(tags.split())).encode())
    source = ObstacleFile(path, layer="L1")
    assert source.polylines == (((0, 0, 0), (1, 0, 0), (0, 1, 0)),)
    np.testing.assert_allclose(source.discs, [[5, 5, 2]])


def test_a_fault_that_can_be_repaired_is_noted(sheet):
    sheet.space.add_circle((0.5, 0.5), 0.2)
    sheet.read()
    before, _, after = sheet.path.read_text().partition("  0\nENDSEC\n")
    sheet.path.write_text(before + after)
    source = ObstacleFile(sheet.path)
    assert source.discs == POST
    assert "repaired" in " ".join(source.notes)
