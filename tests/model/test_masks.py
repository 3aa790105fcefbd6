"""GDSII masks, the DXF files that KLayout makes of them, and drawings of the fluid."""

import numpy as np
import pytest
import shapely

import asympt
from asympt import Case, Channel, Disc, InputError, Lattice, ObstacleFile, Polygon
from asympt.io import damage
from asympt.model.scaling import scale

db = pytest.importorskip("klayout.db")

WEDGE, WEDGE_AREA = [(20, 20), (80, 30), (40, 75)], 0.155


def outline(points):
    return db.DPolygon([db.DPoint(*point) for point in points])


class Mask:
    def __init__(self, folder):
        self.folder, self.layout = folder, db.Layout()
        self.top = self.layout.create_cell("TOP")

    def add(self, shape, layer=(1, 0), cell=None):
        (cell or self.top).shapes(self.layout.layer(*layer)).insert(shape)

    def read(self, name="mask.gds", polygon_mode=0, **options):
        saving = db.SaveLayoutOptions()
        saving.set_format_from_filename(name)
        saving.dxf_polygon_mode = polygon_mode
        self.layout.write(str(self.folder / name), saving)
        return ObstacleFile(self.folder / name, **options)


@pytest.fixture
def mask(tmp_path):
    return Mask(tmp_path)


def test_cells_are_placed_turned_mirrored_and_repeated(mask):
    post = mask.layout.create_cell("POST")
    mask.add(outline([(0, 0), (4, 0), (0, 2)]), cell=post)
    placing = db.DCplxTrans(1.5, 90, True, 10, 20)
    steps = db.DVector(30, 0), db.DVector(0, 40)
    mask.top.insert(db.DCellInstArray(post.cell_index(), placing, *steps, 2, 1))
    found = [sorted(row[:2] for row in rows) for rows in mask.read().polylines]
    expected = [[(x, 20), (x, 26), (x + 3, 20)] for x in (10, 40)]
    np.testing.assert_allclose(sorted(found), expected, atol=1e-9)


def test_layers_paths_boxes_and_labels(mask, solid_area):
    mask.add(outline(WEDGE))
    mask.add(db.DPath([db.DPoint(10, 90), db.DPoint(60, 90)], 4), (2, 0))
    mask.add(db.DBox(90, 5, 95, 15), (2, 5))
    mask.add(db.DText("chip 7", 0, 0))
    for layer, area in [(1, WEDGE_AREA), ("2/0", 0.02), (2, 0.025), (None, 0.18)]:
        assert solid_area(mask.read(layer=layer), 100) == pytest.approx(area)
    notes = " ".join(mask.read().notes)
    assert "1 TEXT" in notes and "1 on '2/5'" in notes
    with pytest.raises(InputError, match="unknown or empty layer '7'"):
        mask.read(layer=7)


def test_one_of_several_top_cells_must_be_chosen(mask):
    mask.add(outline(WEDGE))
    mask.add(db.DBox(0, 0, 1, 1), cell=mask.layout.create_cell("MARK"))
    with pytest.raises(InputError, match="2 top cells .*'MARK'.*`cell`"):
        mask.read()
    assert len(mask.read(cell="MARK").polylines[0]) == 4
    with pytest.raises(InputError, match="did you mean 'TOP'"):
        mask.read(cell="top")


def test_bad_masks_get_one_line(mask, monkeypatch, capfd):
    post = mask.layout.create_cell("POST")
    mask.add(outline(WEDGE), cell=post)
    steps = db.DVector(1, 0), db.DVector(0, 1)
    mask.top.insert(
        db.DCellInstArray(post.cell_index(), db.DTrans(), *steps, 30000, 30000)
    )
    with pytest.raises(InputError, match="900,000,000 entities, more than the limit"):
        mask.read()
    path = mask.folder / "mask.gds"
    data = path.read_bytes()
    for harmed, complaint in [
        (data[: len(data) // 2], "damaged or cut short"),
        (b"x,y,r\n1,2,3\n", "not a GDSII file"),
        (data[::-1].replace(b"TSOP", b"TSOL", 1)[::-1], "does not hold|top cells"),
    ]:
        path.write_bytes(harmed)
        with pytest.raises(InputError, match=f"^[^\n]*({complaint})[^\n]*$"):
            ObstacleFile(path, cell="TOP" if b"LOST" in harmed else None)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr(damage, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"needs klayout.*\[gds\]"):
        ObstacleFile(path)


@pytest.mark.parametrize(
    ("name", "mode"), [("mask.gds", 0), *(("mask.dxf", mode) for mode in range(5))]
)
def test_a_fluid_with_holes_in_each_way_that_klayout_saves_it(
    mask, solid_area, name, mode
):
    pytest.importorskip("ezdxf")
    fluid = db.DPolygon(db.DBox(0, 0, 100, 100))
    fluid.insert_hole([db.DPoint(*point) for point in WEDGE])
    fluid.insert_hole(db.DBox(70, 70, 90, 90))
    mask.add(fluid)
    # Cuts meet the sides on the mask's grid of 1 nm.
    source = mask.read(name, mode, drawn="fluid")
    assert solid_area(source, 100) == pytest.approx(WEDGE_AREA + 0.04, abs=1e-5)


def test_a_mask_of_the_fluid_is_not_read_as_solid(mask):
    fluid = db.DPolygon(db.DBox(0, 0, 100, 100))
    fluid.insert_hole(db.DBox(70, 70, 90, 90))
    mask.add(fluid)
    for _ in range(2):
        with pytest.raises(InputError, match='drawn = "fluid"'):
            Case(Lattice(mask.read(), 100))
        mask.add(db.DBox(10, 10, 20, 20))


def test_channels_that_cross_leave_the_solids_between_them(mask):
    mask.add(db.DBox(-10, 30, 110, 70))  # which overlaps its own periodic image
    mask.add(db.DBox(40, 0, 60, 100))
    mask.add(db.DBox(10, 45, 20, 55))  # a post
    typed = Disc([50, 50], 5)
    case = Case(Lattice([mask.read(drawn="fluid"), typed], 100))
    block = Polygon([(-40, -30), (40, -30), (40, 30), (-40, 30)])
    post = Polygon([(10, 45), (20, 45), (20, 55), (10, 55)])
    expected = asympt.solve(Case(Lattice([block, post, typed], 100)), tol=1e-3)
    result = asympt.solve(case, tol=1e-3)
    np.testing.assert_allclose(result.dispersion, expected.dispersion, atol=2e-3)
    assert scale(case).domain.layout.porosity == pytest.approx(0.51 - 0.0025 * np.pi)


def test_a_drawn_channel_between_walls_is_the_typed_one():
    corners = [(0, -0.1), (1, -0.1), (1, 0.1), (0.3, 0.4), (0, 0.1)]
    drawn = ObstacleFile(polylines=[[(*one, 0) for one in corners]], drawn="fluid")
    particle = asympt.Particle(Pe=3, gamma=1)
    cells = Channel(1, obstacles=drawn), Channel(corners[:1:-1], bottom=-0.1)
    found, typed = (asympt.solve(Case(cell, particle), tol=1e-3) for cell in cells)
    np.testing.assert_allclose(found.dispersion, typed.dispersion, rtol=2e-3)
    np.testing.assert_allclose(found.drift, typed.drift, atol=8e-5)


def test_quarter_posts_cut_from_the_fluid_make_one_disc(solid_area):
    bulge, r = -np.tan(np.pi / 8), 0.03
    rows = [(r, 0, 0), (1 - r, 0, bulge), (1, r, 0), (1, 1 - r, bulge)]
    rows += [(1 - x, 1 - y, turn) for x, y, turn in rows]
    source = ObstacleFile(polylines=[rows], drawn="fluid")
    assert solid_area(source) == pytest.approx(np.pi * r**2, abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_random_pieces_of_fluid_agree_with_shapely(solid_area, seed):
    random = np.random.default_rng(seed)
    bands = [shapely.box(-0.1, 0.4, 1.2, 0.6), shapely.box(0.3, 0, 0.5, 1)]
    centres = random.uniform([0, 0.45], [1, 0.55], (4, 2))
    discs = np.column_stack([centres, random.uniform(0.16, 0.19, 4)])
    rows = [[(*one, 0) for one in band.exterior.coords[:-1]] for band in bands]
    parts = [*bands, *(shapely.Point(x, y).buffer(r, 512) for x, y, r in discs)]
    images = [shapely.affinity.translate(one, k) for one in parts for k in (-1, 0, 1)]
    fluid = shapely.union_all(images) & shapely.box(0, 0, 1, 1)
    source = ObstacleFile(discs=discs, polylines=rows, drawn="fluid")
    assert solid_area(source) == pytest.approx(1 - fluid.area, abs=1e-6)
