"""Pictures of every depth and kind, against the plain 8-bit file of the same shape."""

import imagecodecs
import numpy as np
import pytest
import shapely
import tifffile
from matplotlib.figure import Figure
from PIL import Image
from PIL.ImageOps import exif_transpose
from scipy import ndimage

from asympt import Case, InputError, Lattice, ObstacleImage
from asympt.model.scaling import scale
from asympt.plotting.case import draw_case
from asympt.plotting.tiling import polyline

Y, X = (np.mgrid[:48, :64] + 0.5) / [[[48]], [[64]]]
WEDGE = shapely.Polygon([(0.21, 0.24), (0.83, 0.31), (0.47, 0.79)])
IS_FLUID = ~shapely.contains_xy(WEDGE, X, Y)


@pytest.fixture
def saved(tmp_path):
    def read(values, **options):
        Image.fromarray(values).save(tmp_path / "plain.png")
        return ObstacleImage(tmp_path / "plain.png", **options)

    return read


@pytest.fixture
def is_the_wedge(saved):
    def check(path, **options):
        image = ObstacleImage(path, **options)
        np.testing.assert_allclose(image.outlines, saved(IS_FLUID).outlines, atol=1e-6)
        return image

    return check


def notes(image, period=1):
    return " ".join(Case(Lattice(image, period)).notes())


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("zero", ["minisblack", "miniswhite"])
@pytest.mark.parametrize(
    "dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
)
def test_every_type_of_tiff(tmp_path, is_the_wedge, dtype, zero, order):
    if dtype[0] == "f":
        pairs = [(-0.5, 0.25), (1, 1 + 4 * np.finfo(dtype).eps)]
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        near_top = min(high, 2**50)
        pairs = [(low, high), (0, 1), (near_top - 1, near_top)]
    for pair in pairs:
        values = np.array(pair, dtype)[1 * ((zero == "minisblack") == IS_FLUID)]
        path = tmp_path / "cell.tif"
        tifffile.imwrite(
            path, values, photometric=zero, byteorder=order, compression="lzw"
        )
        is_the_wedge(path)


DIM = (IS_FLUID[..., None] * [100, 150, 90] + 20).astype(np.uint16)
SHOWN = np.dstack([0 * DIM, 65535 * ~IS_FLUID]).astype(np.uint16)
TIFFS = {
    "bits, white is zero": (~IS_FLUID, {"photometric": "miniswhite"}),
    "four bits": (IS_FLUID * np.uint8(9), {"bitspersample": 4}),
    "dim colour": (DIM, {}),
    "planes": (
        DIM.transpose(2, 0, 1),
        {"photometric": "rgb", "planarconfig": "separate"},
    ),
    "tiles": (DIM, {"tile": (16, 16), "bigtiff": True, "compression": "zstd"}),
    "float colour": (DIM / 255, {"photometric": "rgb"}),
    "opacity": (SHOWN, {"extrasamples": ["unassalpha"]}),
    "multiplied opacity": (SHOWN, {"extrasamples": ["assocalpha"]}),
    "inverting palette": (
        np.uint8(255) * ~IS_FLUID,
        {"colormap": np.tile(257 * np.arange(256, dtype=np.uint16)[::-1], (3, 1))},
    ),
    "upside down": (
        IS_FLUID[::-1],
        {"photometric": "minisblack", "extratags": [(274, "H", 1, 4)]},
    ),
}


@pytest.mark.parametrize("kind", TIFFS)
def test_every_layout_of_a_tiff(tmp_path, is_the_wedge, kind):
    values, options = TIFFS[kind]
    tifffile.imwrite(tmp_path / "cell.tif", values, **options)
    is_the_wedge(tmp_path / "cell.tif")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientations_are_those_of_pillow(tmp_path, saved, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(IS_FLUID).save(tmp_path / "turned.png", exif=exif)
    upright = np.asarray(exif_transpose(Image.open(tmp_path / "turned.png")))
    assert ObstacleImage(tmp_path / "turned.png") == saved(upright)


@pytest.mark.parametrize("place", ["marked", "unmarked", "below"])
def test_a_thumbnail_is_passed_over(tmp_path, is_the_wedge, place):
    with tifffile.TiffWriter(tmp_path / "cell.tif") as tiff:
        tiff.write(
            DIM[::4, ::4],
            subfiletype=1 * (place == "marked"),
            subifds=1 * (place == "below"),
        )
        tiff.write(DIM)
    assert "frames" not in notes(is_the_wedge(tmp_path / "cell.tif"))


def test_other_formats(tmp_path, is_the_wedge):
    (tmp_path / "dim.png").write_bytes(imagecodecs.png_encode(DIM))
    is_the_wedge(tmp_path / "dim.png")
    for dtype in (np.uint8, np.uint16):
        Image.fromarray(dtype(90) * ~IS_FLUID).save(
            tmp_path / "clear.png", transparency=0
        )
        is_the_wedge(tmp_path / "clear.png")
    for name, values in [("a.pbm", IS_FLUID), ("a.pgm", DIM[..., 0])]:
        Image.fromarray(values).save(tmp_path / name)
        is_the_wedge(tmp_path / name)
    Image.fromarray(IS_FLUID).save(tmp_path / "fax.tif", compression="group4")
    is_the_wedge(tmp_path / "fax.tif")
    for values in (
        IS_FLUID,
        np.asfortranarray(1e-9 * IS_FLUID),
        DIM.astype(">i4"),
        IS_FLUID[None],
    ):
        np.save(tmp_path / "cell.npy", values)
        is_the_wedge(tmp_path / "cell.npy")


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        (np.zeros((9, 9, 9)), "save one plane"),
        (np.zeros((9, 9), complex), "real numbers"),
        (np.array([[None] * 9] * 9), "damaged"),
        (np.full((9, 9), np.nan), "not finite"),
    ],
)
def test_arrays_that_are_no_pictures(tmp_path, values, complaint):
    np.save(tmp_path / "cell.npy", values)
    with pytest.raises(InputError, match=complaint):
        ObstacleImage(tmp_path / "cell.npy")


def test_too_large_a_tiff_is_refused_from_its_header(tmp_path):
    tifffile.imwrite(tmp_path / "cell.tif", shape=(9000, 9000), dtype=np.uint8)
    with pytest.raises(InputError, match="more than the limit"):
        ObstacleImage(tmp_path / "cell.tif")


@pytest.mark.parametrize("slope", [1, 4])
@pytest.mark.parametrize("level", [100, 128, 140])
def test_a_threshold_gives_that_contour_of_a_distance_map(tmp_path, level, slope):
    y, x = np.mgrid[:128, :128] - 63.5
    lobes = 1 + 0.08 * np.cos(3 * np.arctan2(y, x))
    greys = 128 + slope * (np.hypot(x, y) / lobes - 40)
    np.save(tmp_path / "map.npy", greys.clip(0, 255))
    image = ObstacleImage(tmp_path / "map.npy", threshold=level)
    (chain,) = scale(Case(Lattice(image))).domain.boundary
    x, y = 128 * (polyline(chain) - 0.5).T
    exact = (40 + (level - 128) / slope) * (1 + 0.08 * np.cos(3 * np.arctan2(y, x)))
    # In pixels: the accuracy that antialiased pictures are held to.
    assert np.abs(np.hypot(x, y) - exact).max() < 0.25
    assert abs(np.mean(np.hypot(x, y) - exact)) < 0.04


@pytest.mark.parametrize("threshold", [2, 128, 250])
def test_any_threshold_parts_a_mask_alike(saved, threshold):
    assert saved(np.uint8(255) * IS_FLUID, threshold=threshold) == saved(IS_FLUID)


@pytest.mark.parametrize("side", [1, 2, 3])
def test_small_solids_are_kept_when_they_matter(saved, solid_area, side):
    tile = np.pad(np.zeros((side, side), bool), side + 1, constant_values=True)
    is_fluid = np.tile(tile, (4, 4))
    image = saved(is_fluid)
    assert solid_area(image) == pytest.approx(1 - is_fluid.mean(), rel=1e-4)
    assert "kept 16 solids under four pixels" in notes(image)


def test_noise_in_both_phases_is_dropped(saved):
    is_fluid = np.hypot(*(np.mgrid[:128, :128] - 63.5)) > 40
    flips = np.zeros_like(is_fluid)
    flips[2::7, 2::7] = (
        np.abs(np.hypot(*(np.mgrid[:128, :128] - 63.5)) - 40)[2::7, 2::7] > 3
    )
    assert saved(is_fluid ^ flips).outlines == saved(is_fluid).outlines


@pytest.mark.parametrize("coat", [60, 128, 200])
@pytest.mark.parametrize("noise", [0, 3])
def test_a_third_phase_is_noted_until_a_threshold_is_given(
    saved, solid_area, coat, noise
):
    radius = np.hypot(*(np.mgrid[:96, :96] - 47.5))
    greys = np.select([radius < 20, radius < 30], [15, coat], 240).astype(float)
    if noise:
        greys = ndimage.gaussian_filter(greys, 0.8)
        greys += np.random.default_rng(0).normal(0, noise, greys.shape)
    greys = greys.round().astype(np.uint8)
    assert "third phase" in notes(saved(greys))
    chosen = saved(greys, threshold=(coat + 240) / 2)
    assert "third" not in notes(chosen)
    # Half a pixel on the radius.
    assert solid_area(chosen) == pytest.approx(np.pi * (30 / 96) ** 2, rel=1 / 30)


@pytest.mark.parametrize(
    "labels", [(1, 2, 3, 4), (1, 20, 21, 200), (60, 120, 180, 240)]
)
@pytest.mark.parametrize("threshold", [None, 0.5])
def test_numbered_pores_are_all_fluid(saved, labels, threshold):
    regions = np.array(labels, np.uint8)[(X > 0.5) + 2 * (Y > 0.5)]
    image = saved(regions * IS_FLUID, threshold=threshold)
    assert image.outlines == saved(IS_FLUID).outlines
    assert "labels: all above" in notes(image)


@pytest.mark.parametrize("suffix", ["tif", "png", "jpg", "bmp"])
def test_oblong_pixels_are_noted_unless_the_period_suits_them(tmp_path, suffix):
    path = tmp_path / f"cell.{suffix}"
    Image.fromarray(np.uint8(255) * IS_FLUID).save(path, dpi=(200, 100))
    image = ObstacleImage(path)
    case = Case.from_toml(Case(Lattice(image, [64, 48])).to_toml())
    assert "its pixels are 2 times as high as wide" in " ".join(case.notes())
    assert "stretched" not in notes(image, [64, 96])


@pytest.mark.parametrize(("mirror", "axes"), [(True, (0, 1)), ("x", (1,)), ("y", (0,))])
def test_a_crop_and_its_mirror_images_make_a_cell(saved, mirror, axes):
    centre = {True: (0, 1), "x": (0, 0.5), "y": (0.5, 1)}[mirror]
    crop = whole = np.hypot(X - centre[0], Y - centre[1]) > 0.3
    with pytest.raises(InputError, match="not periodic.*mirror = true"):
        Case(Lattice(saved(crop)))
    if 1 in axes:
        whole = np.hstack([whole, whole[:, ::-1]])
    if 0 in axes:
        whole = np.vstack([whole[::-1], whole])
    expected, image = saved(whole), saved(crop, mirror=mirror)
    assert image == expected
    (shown,) = draw_case(Case(Lattice(image)), Figure().subplots()).images
    np.testing.assert_array_equal(shown.get_array()[::-1] > 0, whole)
    with pytest.raises(InputError, match="mirror must be"):
        saved(crop, mirror="z")
