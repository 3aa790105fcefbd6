"""Pictures, against the exact shapes that they were made from."""

import pickle
import re
import struct
import zlib

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage
from shapely import affinity

import asympt
from asympt import Case, Channel, Disc, InputError, Lattice, ObstacleImage, Polygon
from asympt.model.scaling import scale
from asympt.plotting.case import draw_case
from asympt.plotting.tiling import polyline

WEDGE = [(0.21, 0.24), (0.83, 0.31), (0.47, 0.79)]
ANGLES = np.linspace(0, 2 * np.pi, 720, endpoint=False)


def disc(x, y, radius):
    return shapely.Point(x, y).buffer(radius, 256)


def polar(radii, angles=ANGLES):
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.Polygon(0.503 + np.reshape(radii, (-1, 1)) * points)


#: Each with its number of corners, and whether its sides are straight.
SHAPES = {
    "disc": (disc(0.48, 0.51, 0.3), 0, False),
    "grain": (
        polar(0.3 + 0.03 * np.cos(3 * ANGLES) + 0.02 * np.sin(2 * ANGLES)),
        0,
        False,
    ),
    "rounded": (shapely.box(0.31, 0.35, 0.7, 0.66).buffer(0.12, 64), 0, False),
    "wedge": (shapely.Polygon(WEDGE), 3, True),
    "hexagon": (polar(0.35, ANGLES[10::120]), 6, True),
    "tilted": (affinity.rotate(shapely.box(0.2, 0.3, 0.8, 0.7), 4), 4, True),
    "pair": (disc(0.35, 0.5, 0.2) | disc(0.63, 0.55, 0.22), 2, False),
}


def coverage(solid, pixels=128, samples=1):
    """The share of each pixel in a shape, or where a function of x and y holds."""
    y, x = (np.mgrid[: pixels * samples, : pixels * samples] + 0.5) / pixels / samples
    is_solid = (
        solid(x, 1 - y) if callable(solid) else shapely.contains_xy(solid, x, 1 - y)
    )
    return is_solid.reshape(pixels, samples, pixels, samples).mean(axis=(1, 3))


def grey(cover):
    return Image.fromarray(np.rint(255 * (1 - cover)).astype(np.uint8))


@pytest.fixture
def traced(tmp_path):
    def trace(picture, name="cell.png", saving=None, **options):
        picture = grey(picture) if isinstance(picture, np.ndarray) else picture
        picture.save(tmp_path / name, **(saving or {}))
        return ObstacleImage(tmp_path / name, **options)

    return trace


def only_shape(image):
    (chain,) = scale(Case(Lattice(image))).domain.boundary
    return chain, shapely.Polygon(polyline(chain)[:-1])


def notes(cell):
    return " ".join(Case(cell).notes())


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(
    ("kind", "accuracy"), [("binary", 0.7), ("antialiased", 0.25), ("microscope", 1)]
)
def test_outlines_are_found_below_the_pixel(traced, name, kind, accuracy):
    exact, corners, is_straight = SHAPES[name]
    cover = coverage(exact, samples=1 if kind == "binary" else 4)
    if kind == "microscope":
        noise = np.random.default_rng(1).normal(0, 0.04, cover.shape)
        cover = 0.2 + 0.5 * ndimage.gaussian_filter(cover, 1.5) + noise
    image = traced(cover)
    chain, found = only_shape(image)
    assert shapely.hausdorff_distance(found.exterior, exact.exterior) * 128 < accuracy
    assert sum(row[3] for row in image.outlines[0][1:]) == corners
    assert len(chain.curves) == max(corners, 1)
    assert all(curve.straight == is_straight for curve in chain.curves)
    # The mean displacement of the edge, in pixels. Pixels misplace a level side.
    bias = abs(found.area - exact.area) / exact.length * 128
    assert bias < (0.25 if name == "rounded" else 0.04)


def test_blur_does_not_shrink_small_discs(traced):
    cover = coverage(disc(0.5, 0.5, 10 / 64), 64, samples=4)
    (post,) = scale(
        Case(Lattice(traced(ndimage.gaussian_filter(cover, 2))))
    ).domain.obstacles
    assert post.radius * 64 == pytest.approx(10, abs=0.04)  # its contour has 9.8


@pytest.mark.parametrize(
    "samples",
    [1, pytest.param(4, marks=pytest.mark.slow)],
    ids=["binary", "antialiased"],
)
@pytest.mark.parametrize(
    ("shape", "typed"),
    [("disc", Disc([0.48, 0.51], 0.3)), ("wedge", Polygon(WEDGE))],
    ids=["disc", "wedge"],
)
def test_results_converge_as_pixels_shrink(traced, shape, typed, samples):
    exact = asympt.solve(Case(Lattice([typed])), tol=1e-4).dispersion
    errors = []
    for pixels in (24, 192):
        image = traced(coverage(SHAPES[shape][0], pixels, samples))
        result = asympt.solve(Case(Lattice(image)), tol=1e-4)
        errors.append(np.abs(result.dispersion - exact).max())
    assert errors[1] < errors[0] / 4
    assert errors[1] < (5e-4 if samples == 1 else 1e-4)


@pytest.mark.parametrize("name", ["grain", "wedge", "pair"])
def test_shifting_a_picture_only_shifts_its_outline(traced, name):
    cover = coverage(SHAPES[name][0])
    (first,) = np.array(traced(cover).outlines)
    (second,) = np.array(traced(np.roll(cover, (-45, 70), (0, 1))).outlines)
    change = second - first - [0, 70 / 128, 45 / 128, 0]
    np.testing.assert_allclose(change - change[0].round(), 0, atol=2e-7)


def in_format(form, cover):
    """A picture of the shape, the name of its file, and how to save it."""
    plain, light = grey(cover), 1 - cover
    alpha = grey(light)
    if form == "exif":
        exif = Image.Exif()
        exif[0x0112] = 6  # to be turned clockwise
        return plain.rotate(90), {"exif": exif}
    if form == "frames":
        return plain, {"save_all": True, "append_images": [alpha]}
    colours = np.array([200, 30, 30]) + light[..., None] * [55, 200, 150]
    black = Image.new("L", plain.size)
    return {
        "1": plain.convert("1"),
        "palette": plain.convert("RGB").quantize(2),
        "16-bit": Image.fromarray((900 + 2000 * light).astype(np.uint16)),
        "float": Image.fromarray((light - 7).astype(np.float32)),
        "colour": Image.fromarray(colours.astype(np.uint8)),
        "CMYK": plain.convert("CMYK"),
        "LA": Image.merge("LA", [black, alpha]),
        "RGBA": Image.merge("RGBA", [black, black, black, alpha]),
        "cut out": Image.merge("LA", [Image.new("L", plain.size, 255), plain]),
    }[form], {}


@pytest.mark.parametrize(
    ("form", "suffix"),
    [
        *(
            (form, suffix)
            for form in (
                "1",
                "palette",
                "16-bit",
                "colour",
                "LA",
                "RGBA",
                "exif",
                "frames",
            )
            for suffix in ("png", "tif")
        ),
        *[("float", "tif"), ("CMYK", "tif"), ("cut out", "png")],
    ],
)
def test_every_format_gives_the_same_outline(traced, form, suffix):
    cover = coverage(SHAPES["wedge"][0], 48)
    picture, saving = in_format(form, cover)
    image = traced(picture, f"other.{suffix}", saving)
    np.testing.assert_allclose(image.outlines, traced(cover).outlines, atol=1e-6)
    assert ("several frames" in " ".join(image.notes)) == (form == "frames")


def test_light_solids_and_thresholds(traced):
    cover = ndimage.gaussian_filter(coverage(SHAPES["disc"][0], 64), 1.5)
    middle = only_shape(traced(cover))[1].area
    assert only_shape(traced(1 - cover, solid="light"))[1].area == pytest.approx(
        middle, 1e-3
    )
    assert only_shape(traced(cover, threshold=200))[1].area > 1.1 * middle
    with pytest.raises(InputError, match="threshold must be a grey level"):
        traced(cover, threshold=0.5)


def test_a_hot_pixel_is_no_phase(traced):
    cover = coverage(SHAPES["wedge"][0], 48)
    counts = (1300 - 300 * cover).astype(np.uint16)
    counts[2, 2] = 65535
    assert traced(Image.fromarray(counts)).outlines == traced(cover).outlines


def test_an_enlarged_mask_is_noted(traced):
    cover = coverage(SHAPES["disc"][0], 32)
    assert "enlarged" not in " ".join(traced(cover).notes)
    assert "enlarged" in " ".join(traced(np.kron(cover, np.ones((3, 3)))).notes)


def test_specks_and_pockets_are_dropped_and_reported(traced):
    cover = coverage(SHAPES["disc"][0])
    clean = traced(cover).outlines
    cover[54:74, 54:74], cover[60:66, 60:66] = 0, 1  # a pocket with an island in it
    cover[5, 5] = cover[120:122, [-1, 0]] = 1
    image = traced(cover)
    assert image.outlines == clean
    assert "2 specks under four pixels across (5 pixels" in notes(Lattice(image))
    assert "1 pocket of fluid" in notes(Lattice(image))
    assert "(364 pixels" in notes(Lattice(image))
    assert "does not cover the tracing" in notes(Lattice(image))


@pytest.mark.parametrize("slope", [0, 1, -2])
@pytest.mark.parametrize("period", [[1, 1], [[0, 1], [1, 0]], [[1, 0], [0.3, -1]]])
def test_bands_wind_round_the_cell(traced, slope, period):
    def band(x, y):
        return (y - slope * x - 0.05 * np.sin(2 * np.pi * x) + 0.1) % 1 < 0.3

    scaled = scale(Case(Lattice(traced(coverage(band, 64, 3)), period)))
    assert [len(chain.curves) for chain in scaled.domain.boundary] == [1, 1]
    assert scaled.domain.layout.porosity == pytest.approx(0.7, abs=1e-3)
    along = np.array([1, slope]) @ [[1, 0], [-0.3 * (period[1] == [0.3, -1]), 1]]
    assert abs(scaled.domain.open_directions[0] @ along) == pytest.approx(
        np.hypot(*along)
    )


@pytest.mark.parametrize(
    ("solid", "porosity"),
    [
        (lambda x, y: y < 0.2 + 0.1 * np.sin(2 * np.pi * x), 0.8),
        (lambda x, y: abs(y - 0.5) > 0.3 + 0.1 * np.cos(2 * np.pi * x), 0.6),
        (lambda x, y: np.hypot(x - 0.4, y - 1) < 0.3, 1 - np.pi * 0.09 / 2),
        (lambda x, y: np.hypot(x - 0.4, 0.5 - abs(y - 0.5)) < 0.3, 1 - np.pi * 0.09),
        (lambda x, y: (abs(x - 0.5) < 0.125) & (y < 0.5), 0.875),
    ],
    ids=["floor", "walls", "bump", "two bumps", "baffle"],
)
def test_a_channel_repeats_only_along_x(traced, solid, porosity):
    case = Case(Channel(3, 1, period=2, obstacles=traced(coverage(solid, 64, 4))))
    assert scale(case).domain.layout.porosity == pytest.approx(porosity, abs=5e-4)
    assert len(scale(case).domain.boundary) == 2
    assert (
        scale(Case.from_toml(case.to_toml())).domain.layout.porosity
        == scale(case).domain.layout.porosity
    )


def test_walls_cut_a_periodic_picture_and_close_pockets(traced):
    def grains(x, y):
        across = 0.5 - abs(y - 0.5)
        return np.hypot(abs(x - 0.5) - 0.14, abs(across) - 0.12) < 0.16

    image = traced(coverage(grains, 96, 2))
    walled = Channel(1, 0, obstacles=image)
    assert "2 pockets" in notes(walled)
    assert len(scale(Case(walled)).domain.boundary) == 2


@pytest.mark.parametrize("seed", range(6))
def test_rough_shapes_never_cross(traced, seed):
    noise = np.random.default_rng(seed).standard_normal((60, 60))
    field = ndimage.gaussian_filter(noise, 1.5, mode="wrap")
    cover = 1.0 * (field > 0.8 * field.std())
    cell = Lattice(traced(cover))
    scaled = scale(Case(cell))
    assert scaled.domain.layout.are_apart
    dropped = re.search(r"across \((\d+) pixel", notes(cell))
    specks = int(dropped[1]) / cover.size if dropped else 0
    assert scaled.domain.layout.porosity == pytest.approx(
        1 - cover.mean() + specks, abs=0.01
    )


def test_a_throat_of_one_pixel_stays_open_and_is_noted(traced):
    cell = Lattice(traced(coverage(disc(0.508, 0.508, 0.492), 64)))
    assert len(scale(Case(cell)).domain.open_directions) == 2
    assert "does not resolve a gap" in notes(cell)


def test_stretched_pixels_are_noted(traced):
    image = traced(coverage(SHAPES["disc"][0], 48))
    assert "stretched" not in notes(Lattice(image, 7))
    assert "stretched 2 times" in notes(Lattice(image, [2, 1]))
    sheared = Lattice(image, [[1, 0], [0.5, 0.8]])
    assert "sheared" in notes(sheared)
    assert scale(Case(sheared)).domain.layout.porosity == pytest.approx(
        1 - np.pi * 0.09, abs=3e-3
    )


@pytest.mark.parametrize(
    ("solid", "complaint"),
    [
        (disc(0.9, 0.5, 0.3), "not periodic: its left and right edges"),
        (disc(0.5, 0.1, 0.3), "not periodic: its top and bottom edges"),
        (lambda x, y: x > 2, "all one colour"),
        (disc(0.5, 0.5, 0.02), "all one colour but for specks"),
        (lambda x, y: np.hypot(x - 0.5, y - 0.5) > 0.3, 'pockets.*solid = "light"'),
        (lambda x, y: (y + 0.1) % 0.5 < 0.2, "2 separate pieces"),
    ],
)
def test_pictures_of_no_cell_are_refused(traced, solid, complaint):
    with pytest.raises(InputError, match=complaint):
        Case(Lattice(traced(coverage(solid, 64))))


def test_pictures_without_two_phases_are_refused(traced):
    with pytest.raises(InputError, match="but for noise"):
        traced(np.random.default_rng(0).normal(0.5, 0.1, (64, 64)))
    with pytest.raises(InputError, match="no distinct dark and light"):
        traced(np.tile(np.linspace(0, 1, 64), (64, 1)))


@pytest.mark.parametrize(
    ("name", "saving"),
    [("a.png", {}), ("a.tif", {}), ("a.tif", {"compression": "tiff_lzw"})],
)
def test_damaged_files_get_one_line(traced, tmp_path, capfd, name, saving):
    traced(coverage(SHAPES["disc"][0], samples=2), name, saving)
    path = tmp_path / name
    data = path.read_bytes()
    garbled = data[:100] + b"\xff" * 200 + data[300:] if saving else data[:20]
    for damaged in (data[: len(data) // 2], garbled, b"x,y\n1,2\n", b""):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"^[^\n]*(damaged|not an image)[^\n]*$"):
            ObstacleImage(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("side", [8193, 100_000])
def test_too_many_pixels_are_refused_from_the_header(traced, tmp_path, side):
    traced(coverage(SHAPES["disc"][0], 32))
    data = (tmp_path / "cell.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    checksum = struct.pack(">I", zlib.crc32(header))
    (tmp_path / "cell.png").write_bytes(data[:12] + header + checksum + data[33:])
    with pytest.raises(InputError, match="more than the limit of 67,108,864"):
        ObstacleImage(tmp_path / "cell.png")


def test_a_case_needs_no_picture_once_it_is_traced(traced, tmp_path, one_worker):
    traced(coverage(SHAPES["grain"][0], 64))
    text = '[cell]\nkind = "lattice"\nobstacles = { image = "cell.png" }'
    (tmp_path / "case.toml").write_text(text)
    case = Case.load(tmp_path / "case.toml")
    assert len(draw_case(case, Figure().subplots()).images) == 1
    (tmp_path / "cell.png").unlink()
    assert not draw_case(case, Figure().subplots()).images

    for copy in (Case.from_toml(case.to_toml()), pickle.loads(pickle.dumps(case))):
        assert copy == case
        assert (copy.to_toml(), copy.notes()) == (case.to_toml(), case.notes())
    assert len(case.to_toml()) < 1500
    pickle.dumps(scale(case).domain.boundary)

    asympt.sweep(case, {"diffusivity": [1]}, tol=1e-2, out=tmp_path / "sweep.nc")
    assert Case.from_toml(asympt.load(tmp_path / "sweep.nc").attrs["case"]) == case
