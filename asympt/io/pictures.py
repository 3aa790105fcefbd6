"""Pictures, as cameras and programs save them: from a file to grey levels."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from ..errors import InputError
from ..formulas.sampling import Array
from ..limits import MAX_PIXELS
from ..process_state import shared, warnings_ignored
from .text import opened

#: The formats that are opened. Some others would start outside programs.
_FORMATS = ("PNG", "TIFF", "JPEG", "BMP", "GIF")
#: A smaller picture has no room for a shape.
_LEAST_SIDE = 8
#: The share of red, green and blue in the brightness (ITU-R BT.601).
_LUMA = (0.299, 0.587, 0.114)
_TOO_LARGE = (
    f"more than the limit of {MAX_PIXELS:,} ({round(MAX_PIXELS**0.5):,} squared)"
)


@dataclass(frozen=True, eq=False)
class Picture:
    """Grey levels on the file's own scale, with the first row at the bottom."""

    grey: Array
    notes: list[str]

    @property
    def checksum(self) -> int:
        """A number that tells this picture from others."""
        return zlib.crc32(self.grey[::-1].data)  # the file's order, which is contiguous


def read_picture(path: Path, solid: str) -> Picture:
    """The first frame of a file, the right way up.

    Transparent parts take the colour of the fluid, which is the opposite of `solid`.
    """
    notes: list[str] = []
    with opened(path) as file, _damage_reported():
        image = Image.open(file, formats=_FORMATS)
        width, height = image.size
        if width * height > MAX_PIXELS:
            raise InputError(
                f"the picture has {width:,} x {height:,} pixels, {_TOO_LARGE}"
            )
        if min(width, height) < _LEAST_SIDE:
            raise InputError(
                f"the picture has only {width} x {height} pixels; each side needs at "
                f"least {_LEAST_SIDE}"
            )
        if getattr(image, "is_animated", False):
            notes.append("the file has several frames, and only the first is read")
        with _without_stderr() if image.format == "TIFF" else nullcontext():
            image.load()
        ImageOps.exif_transpose(image, in_place=True)
        grey = _grey(image, solid, notes)
    if not np.isfinite(grey).all():
        raise InputError("the picture has pixels that are not finite numbers")
    return Picture(grey[::-1], notes)


def _grey(image: Image.Image, solid: str, notes: list[str]) -> Array:
    if image.mode.startswith(("I", "F")):  # more than eight bits
        return np.array(image, np.float32)
    if image.mode == "LAB":
        image = image.getchannel("L")
    if image.has_transparency_data:
        image = image.convert("RGBA")
    if image.mode in ("1", "L"):
        return np.array(image.convert("L"), np.float32)
    colours = np.asarray(image if image.mode == "RGBA" else image.convert("RGB"))
    grey: np.ndarray = np.zeros(colours.shape[:2], np.float32)
    for band, share in enumerate(_LUMA):
        grey += np.float32(share) * colours[..., band]
    if image.mode != "RGBA" or colours[..., 3].min() == 255:
        return grey

    opacity = colours[..., 3] / np.float32(255)
    background, role = (255 if solid == "dark" else 0), "fluid"
    # If all that is painted looks like fluid, the solids were cut out of it.
    if np.ptp((grey - background) * opacity) < 8:
        background, role = 255 - background, "solid"
    notes.append(f"the transparent parts are taken for {role}")
    return background + (grey - background) * opacity


@contextmanager
def _damage_reported() -> Iterator[None]:
    """Turn whatever a decoder raises into one line, and keep its remarks quiet."""
    try:
        with warnings_ignored():
            yield
    except (InputError, MemoryError):
        raise
    except UnidentifiedImageError:
        raise InputError(
            "this is not an image that can be read; save it as PNG or TIFF"
        ) from None
    except Image.DecompressionBombError:
        raise InputError(f"the picture's pixels are {_TOO_LARGE}") from None
    except Exception as error:  # each decoder fails in ways of its own
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"the image is damaged or cut short ({reason})") from None


@shared
@contextmanager
def _without_stderr() -> Iterator[None]:
    """libtiff prints its complaints itself, about a file name that Pillow made up."""
    try:
        original = os.dup(2)
    except OSError:  # there is no standard error
        yield
        return
    try:
        with Path(os.devnull).open("wb") as sink:
            os.dup2(sink.fileno(), 2)
            yield
    finally:
        os.dup2(original, 2)
        os.close(original)
