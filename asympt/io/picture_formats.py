"""The pixels of TIFF, PNG, NumPy and other files, with all their bits."""

from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from ..errors import InputError
from ..limits import MAX_PIXELS
from .damage import damage_reported
from .text import opened

#: The formats that Pillow opens. Some others would start outside programs.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "PPM")
#: The first bytes of a TIFF and of a BigTIFF, in either byte order.
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NUMPY = b"\x93NUM"
#: The byte of a PNG file that gives the bits in each sample.
_PNG_DEPTH = 24
#: The full picture is looked for among so many of a TIFF's first pages.
_PAGES = 16
#: Of a pixel: four inks and an opacity, with some to spare.
_MOST_SAMPLES = 8
#: A smaller picture has no room for a shape.
_LEAST_SIDE = 8
_TOO_LARGE = (
    f"more than the limit of {MAX_PIXELS:,} ({round(MAX_PIXELS**0.5):,} squared)"
)
_FRAMES = "the file has several frames, and only the first is read"


@dataclass(frozen=True, eq=False)
class Pixels:
    """A picture as its file stores it, with the least value for black."""

    #: Rows, columns and the samples: one grey, or red, green and blue.
    colours: np.ndarray
    #: The value of white.
    white: float
    #: From 0 to 1.
    opacity: np.ndarray | None = None
    #: How it is to be turned, by the code that EXIF and TIFF share.
    orientation: int = 1
    #: The height of a pixel over its width.
    aspect: float = 1.0
    notes: list[str] = field(default_factory=list)


def read_pixels(path: Path) -> Pixels:
    """The first frame of a file. Its contents tell its format, and not its name."""
    with opened(path) as file, damage_reported("image"):
        start = file.read(4)
        file.seek(0)
        if start in _TIFF:
            return _from_tiff(file)
        return _from_array(path) if start == _NUMPY else _from_pillow(file)


def check_size(width: int, height: int) -> None:
    """Refuse a picture by its header, before it is decoded."""
    if width * height > MAX_PIXELS:
        raise InputError(f"the picture has {width:,} x {height:,} pixels, {_TOO_LARGE}")
    if min(width, height) < _LEAST_SIDE:
        raise InputError(
            f"the picture has only {width} x {height} pixels; each side needs at "
            f"least {_LEAST_SIDE}"
        )


def _white_of(values: np.ndarray) -> float:
    return float(np.iinfo(values.dtype).max if values.dtype.kind in "iu" else 1)


def _from_samples(values: np.ndarray) -> Pixels:
    """From grey, grey and opacity, three colours, or those and opacity."""
    values, white = np.atleast_3d(values), _white_of(values)
    if values.shape[2] % 2:
        return Pixels(values, white)
    return Pixels(values[..., :-1], white, values[..., -1] / np.float32(white))


def _check_real(dtype: np.dtype | None) -> None:
    if dtype is None or dtype.kind not in "biuf":
        raise InputError(f"the pixels must be real numbers, not of the type {dtype}")


def _from_array(path: Path) -> Pixels:
    """Its first row is the top one, as in a picture."""
    values = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
    _check_real(values.dtype)
    if values.ndim != 2 and values.shape[2:] not in ((3,), (4,)):
        raise InputError(
            f"the array has the shape {values.shape}; save one plane of it, with rows "
            "and columns"
        )
    check_size(*values.shape[1::-1])
    return _from_samples(np.array(values))


def _from_pillow(file: BinaryIO) -> Pixels:
    try:
        image: Any = Image.open(file, formats=_FORMATS)
    except UnidentifiedImageError:
        raise InputError(
            "this is not an image that can be read; save it as PNG or TIFF"
        ) from None
    except Image.DecompressionBombError:
        raise InputError(f"the picture's pixels are {_TOO_LARGE}") from None
    check_size(*image.size)
    notes = [_FRAMES] * getattr(image, "is_animated", False)
    image.load()
    file.seek(0)
    if image.format == "PNG" and file.read(_PNG_DEPTH + 1)[-1] == 16:
        from imagecodecs import png_decode  # Pillow keeps 8 bits of a colour

        file.seek(0)
        values = png_decode(file.read())
    elif image.mode.startswith(("I", "F")):
        values = np.asarray(image)
    else:
        mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
        values = np.asarray(image.convert(mode + "A" * image.has_transparency_data))
    density = (image.info.get(key) for key in ("aspect", "jfif_density", "dpi"))
    return replace(
        _from_samples(values),
        orientation=image.getexif().get(ExifTags.Base.Orientation, 1),
        aspect=_aspect(*next(filter(None, density), (1, 1))),
        notes=notes,
    )


def _aspect(pixels_along_x: float, pixels_along_y: float) -> float:
    """From the numbers of pixels in one unit of length."""
    is_given = min(pixels_along_x, pixels_along_y) > 0
    return float(pixels_along_x / pixels_along_y) if is_given else 1.0


def _from_tiff(file: BinaryIO) -> Pixels:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        pages: list[Any] = list(islice(tiff.pages, _PAGES))
        pages += [one for page in pages for one in islice(page.pages or (), _PAGES)]
        # A thumbnail may come first, and need not be marked as one.
        page = max(pages, key=lambda one: one.imagewidth * one.imagelength)
        check_size(page.imagewidth, page.imagelength)
        _check_real(page.dtype)
        if page.imagedepth * page.samplesperpixel > _MOST_SAMPLES:
            raise InputError("the file holds a volume; save one plane of it")
        planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
        values = np.concatenate(list(planes), axis=-1)
        frames = sum(one.shape == page.shape for one in pages) * page.imagedepth
        pixels = _tiff_colours(values, page)
        return replace(
            pixels,
            orientation=int(page.tags.valueof("Orientation", 1)),
            aspect=_aspect(*page.get_resolution()),
            notes=pixels.notes + [_FRAMES] * (frames > 1),
        )


def _tiff_colours(values: np.ndarray, page: Any) -> Pixels:
    """By what the file says that its samples mean."""
    kind = getattr(page.photometric, "name", "").upper()
    white = _white_of(values)
    if values.dtype.kind == "b" or page.bitspersample in (2, 4):
        values, white = values * np.uint8(255 // (2**page.bitspersample - 1)), 255.0
    elif values.dtype.kind == "u" and isinstance(page.bitspersample, int):
        white = 2.0**page.bitspersample - 1
    if kind == "YCBCR" and "JPEG" in page.compression.name:
        kind = "RGB"  # which the codec has made of it
    count = {"RGB": 3, "SEPARATED": 4, "YCBCR": 3, "CIELAB": 3}.get(kind, 1)
    colours, extra = values[..., :count], values[..., count:]
    opacity, notes = None, []
    roles = [getattr(role, "name", "") for role in page.extrasamples]
    if extra.size and ("ALPHA" in "".join(roles[:1]) or kind == "RGB" and not roles):
        opacity = extra[..., 0] / np.float32(white)
        if roles[:1] == ["ASSOCALPHA"]:  # the colours were multiplied by it
            colours = colours / np.where(opacity > 0, opacity, 1)[..., None]
    elif extra.size:
        notes.append("the file has further channels, which are not read")

    if kind == "PALETTE":
        step = 255 // (2**page.bitspersample - 1) if page.bitspersample < 8 else 1
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        colours, white = palette.astype(np.uint8)[colours[..., 0] // step], 255.0
    elif kind == "SEPARATED":
        colours = (white - colours[..., :3]) * (1 - colours[..., 3:] / white)
    elif kind in ("YCBCR", "CIELAB"):
        colours = colours[..., :1]
    elif kind == "MINISWHITE" and colours.dtype.kind == "u" and colours.itemsize < 8:
        colours = int(white) - colours
    elif kind == "MINISWHITE":
        colours = float(colours.max()) + float(colours.min()) - colours.astype(float)
    return Pixels(colours, white, opacity, notes=notes)
