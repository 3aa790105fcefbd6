"""Loose lines, curves, fills and widths in DXF drawings, against their exact areas."""

import numpy as np
import pytest
import shapely

import asympt
from asympt import Case, InputError, Lattice, ObstacleFile
from asympt.model.scaling import scale

ezdxf = pytest.importorskip("ezdxf")

FRAME = [(0, 0), (1, 0), (1, 1), (0, 1)]
WEDGE, WEDGE_AREA = [(0.2, 0.2), (0.8, 0.3), (0.4, 0.75)], 0.155
#: The layout integrates polynomials that follow each curve to 2e-8.
EXACT = 1e-7


def add_lines(space, corners, **attributes):
    for start, end in zip(corners, [*corners[1:], corners[0]], strict=True):
        space.add_line(start, end, dxfattribs=attributes)


@pytest.mark.parametrize("decimals", [15, 6, 4])
@pytest.mark.parametrize("seed", range(4))
def test_loose_lines_and_arcs_are_joined_in_any_order(
    sheet, solid_area, seed, decimals
):
    random = np.random.default_rng(seed)
    count, radius, reach = random.integers(3, 7), random.uniform(0.05, 0.15), 0.25
    angles = random.uniform(0, 7) + 2 * np.pi * np.arange(count + 1) / count
    centres = 0.5 + 0.5j + reach * np.exp(1j * angles)
    for k in random.permutation(2 * count):
        side, half = k // 2, np.pi / count
        if k % 2:
            ends = centres[side : side + 2] + radius * np.exp(
                1j * (angles[side] + half)
            )
            ends = random.permutation(ends).round(decimals)
            sheet.space.add_line(*((end.real, end.imag) for end in ends))
        else:
            centre = centres[side].round(decimals)
            span = np.degrees(angles[side] + np.array([-half, half])).round(decimals)
            sheet.space.add_arc((centre.real, centre.imag), radius, *span)
    core = shapely.Polygon(np.column_stack([centres.real, centres.imag])[:-1])
    exact = core.area + core.length * radius + np.pi * radius**2
    assert solid_area(sheet.read()) == pytest.approx(
        exact, abs=EXACT + 2 * 0.1**decimals
    )


def test_a_frame_of_lines_holds_posts_of_lines_that_were_drawn_twice(sheet, solid_area):
    for corners in (FRAME, WEDGE, WEDGE[::-1]):
        add_lines(sheet.space, corners)
    sheet.space.add_line((0, 0.5), (1, 0.5), dxfattribs={"linetype": "CENTER"})
    assert solid_area(sheet.read()) == pytest.approx(WEDGE_AREA)


def test_centre_lines_that_cross_make_no_solid(sheet, solid_area):
    for at in (0.25, 0.75):
        sheet.space.add_line((at, -0.1), (at, 1.1))
        sheet.space.add_line((-0.1, at), (1.1, at))
        sheet.space.add_circle((at, at), 0.1)
    assert solid_area(sheet.read()) == pytest.approx(0.02 * np.pi)


@pytest.mark.parametrize(
    "flaw", ["gap", "overshoot", "quarter", "quarter in lines", "chamfer", "wall"]
)
def test_a_solid_that_cannot_be_closed_is_refused_and_not_dropped(sheet, flaw):
    space = sheet.space
    space.add_circle((0.85, 0.8), 0.1)
    if flaw == "gap":
        space.add_lwpolyline([*WEDGE, (0.21, 0.23)])
    elif flaw == "overshoot":
        for start, end in zip(np.array(WEDGE), np.roll(WEDGE, 1, 0), strict=True):
            space.add_line(start - 0.03 * (end - start), end + 0.03 * (end - start))
    elif flaw == "wall":
        space.add_lwpolyline([(-0.2, 0.1), (0.3, 0.3), (0.8, 0.1)])
    elif flaw == "chamfer":
        add_lines(space, FRAME)
        space.add_line((0, 0.3), (0.3, 0))
    else:
        space.add_arc((0, 0), 0.3, 0, 90)
        if flaw == "quarter in lines":
            add_lines(space, FRAME)
    with pytest.raises(InputError, match="is open|overshoot"):
        Case(Lattice(sheet.read()))


def draw_ellipse(sheet, form):
    """With the semi-axes 0.3 and 0.15, turned by 30 degrees."""
    space, major = sheet.space, ezdxf.math.Vec3.from_deg_angle(30, 0.3)
    if form == "stretched block":
        sheet.document.blocks.new("post").add_circle((0, 0), 0.15)
        space.add_blockref("post", (0.5, 0.5), {"xscale": 2, "rotation": 30})
    elif form == "halves":
        space.add_ellipse((0.5, 0.5), major, 0.5, 1, 3)
        space.add_ellipse((0.5, 0.5), major, 0.5, -1, -3, {"extrusion": (0, 0, -1)})
    elif form == "hatch":
        space.add_hatch().paths.add_edge_path().add_ellipse((0.5, 0.5), major, 0.5)
    elif form == "rational spline":
        tool = ezdxf.math.ConstructionEllipse((0.5, 0.5), major, ratio=0.5)
        space.add_spline().apply_construction_tool(
            ezdxf.math.rational_bspline_from_ellipse(tool)
        )
    else:
        space.add_ellipse(
            (0.5, 0.5), major, 0.5, 0, 6.2832 if form == "rounded" else 2 * np.pi
        )


@pytest.mark.parametrize(
    "form",
    ["whole", "rounded", "halves", "hatch", "rational spline", "stretched block"],
)
def test_every_form_of_an_ellipse_is_exact(sheet, solid_area, form):
    draw_ellipse(sheet, form)
    source = sheet.read()
    assert solid_area(source) == pytest.approx(np.pi * 0.045, abs=EXACT)
    (chain,) = scale(Case(Lattice(source))).domain.boundary
    points = np.vstack([one.at(np.linspace(0, 1, 9)) for one in chain.curves]) @ [1, 1j]
    own = (points - 0.5 - 0.5j) * np.exp(-1j * np.pi / 6)
    np.testing.assert_allclose(np.hypot(own.real / 0.3, own.imag / 0.15), 1, atol=1e-12)


def test_a_small_ellipse_has_the_polarisability_of_theory(sheet):
    sheet.space.add_ellipse((0.5, 0.5), (0.06, 0), 0.5)
    result = asympt.solve(Case(Lattice(sheet.read())), tol=1e-6)
    # Maxwell Garnett's formula, which misses by O(φ a²) with the semi-major axis a.
    share, depolarising = np.pi * 0.06 * 0.03, np.array([1 / 3, 2 / 3])
    conductivity = 1 - share / (1 - depolarising + share / 2)
    expected = conductivity / (1 - share)
    np.testing.assert_allclose(
        np.diag(result.dispersion), expected, atol=2 * share * 0.06**2
    )


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize("is_rational", [False, True])
def test_splines_agree_with_a_fine_polygon(sheet, solid_area, degree, is_rational):
    random = np.random.default_rng(degree)
    ring = random.uniform(0.25, 0.4, 9) * np.exp(2j * np.pi * np.arange(9) / 9)
    controls = [(0.5 + one.real, 0.5 + one.imag, 0) for one in ring]
    spline = sheet.space.add_spline()
    if is_rational:
        spline.set_closed_rational(controls, random.uniform(0.7, 1.4, 9), degree)
    else:
        spline.set_closed(controls, degree)
    tool = spline.construction_tool()
    knots = tool.knots()
    times = np.linspace(knots[degree], knots[tool.count], 9 * 300 + 1)
    fine = shapely.Polygon([one.vec2 for one in tool.points(times)])
    # The polygon's own error is about its perimeter times h² κ / 12.
    assert solid_area(sheet.read()) == pytest.approx(fine.area, abs=3e-6)


def test_a_spline_of_fit_points_is_noted(sheet):
    sheet.space.add_spline([*WEDGE, (0.2, 0.5), WEDGE[0]])
    assert "only fit points" in " ".join(Case(Lattice(sheet.read())).notes())


@pytest.mark.parametrize("span", [(0, 360), (90, 450), (-180, 180)])
def test_a_full_arc_is_a_disc(sheet, span):
    sheet.space.add_arc((0.4, 0.5), 0.2, *span)
    np.testing.assert_allclose(sheet.read().discs, [[0.4, 0.5, 0.2]])


@pytest.mark.parametrize("is_anticlockwise", [True, False])
def test_hatches_of_edges_either_way_round(sheet, solid_area, is_anticlockwise):
    edges = sheet.space.add_hatch().paths.add_edge_path()
    ends = [(0.3, 0.5), (0.7, 0.5)][:: 1 if is_anticlockwise else -1]
    edges.add_line(*ends)
    edges.add_arc((0.5, 0.5), 0.2, 0, 180, ccw=is_anticlockwise)
    assert solid_area(sheet.read()) == pytest.approx(np.pi * 0.02, abs=EXACT)


def test_a_hatch_over_its_own_outline_counts_once(sheet, solid_area):
    sheet.space.add_lwpolyline(WEDGE, close=True)
    sheet.space.add_hatch().paths.add_polyline_path(WEDGE[::-1])
    draw_ellipse(sheet, "whole"), draw_ellipse(sheet, "hatch")
    ellipse = shapely.affinity.scale(shapely.Point(0.5, 0.5).buffer(0.15, 2048), 2, 1)
    both = shapely.affinity.rotate(ellipse, 30) | shapely.Polygon(WEDGE)
    assert solid_area(sheet.read()) == pytest.approx(both.area, abs=EXACT)


@pytest.mark.parametrize("kind", ["solid", "trace", "3dface"])
def test_filled_quadrilaterals_and_triangles(sheet, solid_area, kind):
    corners = [(0.1, 0.8), (0.3, 0.8), (0.1, 0.9), (0.3, 0.9)]  # in a SOLID's order
    add = getattr(sheet.space, f"add_{kind}")
    add([corners[k] for k in (0, 1, 3, 2)] if kind == "3dface" else corners)
    add(WEDGE)
    assert solid_area(sheet.read()) == pytest.approx(WEDGE_AREA + 0.02)


@pytest.mark.parametrize("width", [0.1, 0.2, 0.200001])
def test_a_donut_is_a_disc_of_its_outer_radius(sheet, width):
    rows = [(0.4, 0.5, 1), (0.6, 0.5, 1)]
    sheet.space.add_lwpolyline(
        rows, "xyb", close=True, dxfattribs={"const_width": width}
    )
    np.testing.assert_allclose(sheet.read().discs, [[0.5, 0.5, 0.1 + width / 2]])


@pytest.mark.parametrize("seed", range(6))
def test_wide_polylines_agree_with_a_mitred_buffer(sheet, solid_area, seed):
    random = np.random.default_rng(seed)
    headings = np.cumsum(random.uniform(-1.5, 1.5, 4))
    points = np.cumsum([0, *(0.15 * np.exp(1j * headings))])
    points = np.column_stack([points.real, points.imag])
    widths = {"default_start_width": 0.05, "default_end_width": 0.05}
    sheet.space.add_polyline2d(points, dxfattribs=widths)
    band = shapely.LineString(points).buffer(
        0.025, cap_style="flat", join_style="mitre"
    )
    assert solid_area(sheet.read()) == pytest.approx(band.area, abs=1e-9)


def test_wide_arcs_and_tapered_lines(sheet, solid_area):
    hook = [(0.2, 0.2, 0.1, 0.1, 0), (0.5, 0.2, 0.1, 0.1, 1), (0.5, 0.6, 0.1, 0, 0)]
    sheet.space.add_lwpolyline([*hook, (0.2, 0.6, 0, 0, 0)])
    exact = 0.1 * (0.3 + 0.2 * np.pi + 0.15)
    assert solid_area(sheet.read()) == pytest.approx(exact, abs=EXACT)
    sheet.space.add_lwpolyline([(0, 0, 0.1, 0, 1), (1, 0, 0, 0, 0)])
    with pytest.raises(InputError, match="width of the arc from .0, 0. varies"):
        sheet.read()


def test_a_3d_polyline_is_in_world_coordinates(sheet, solid_area):
    tilted = [(x, y, x + 3) for x, y in WEDGE]
    sheet.space.add_polyline3d(tilted, close=True, dxfattribs={"extrusion": (0, 0, -1)})
    assert sheet.read() == ObstacleFile(polylines=[[(*one, 0) for one in WEDGE]])


def test_what_has_no_readable_outline_is_refused(sheet):
    sheet.space.add_circle((0.5, 0.5), 0.2, {"layer": "posts"})
    sheet.space.add_polyface().append_face([(*one, 0) for one in WEDGE])
    with pytest.raises(InputError, match="mesh POLYLINE.*explode"):
        sheet.read()
    assert len(sheet.read(layer="posts").discs) == 1
