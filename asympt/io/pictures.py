"""Pictures, as cameras and programs save them: from a file to grey levels."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..formulas.sampling import Array
from ..messages import located
from .picture_formats import Pixels, check_size, read_pixels

#: The share of red, green and blue in the brightness (ITU-R BT.601).
_LUMA = (0.299, 0.587, 0.114)
#: Whole numbers up to this are exact in single precision.
_EXACT_IN_SINGLE = 2**24
#: What is painted within this share of the background's grey does not stand out.
_BLANK = 1 / 32
#: By EXIF's code: whether rows and columns change places, then the steps along each.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


@dataclass(frozen=True, eq=False)
class Picture:
    """Grey levels on the file's own scale, with the first row at the bottom."""

    grey: Array
    #: The height of a pixel over its width, by the file's resolution.
    aspect: float
    notes: list[str]

    @property
    def checksum(self) -> int:
        """A number that tells this picture from others."""
        return zlib.crc32(np.ascontiguousarray(self.grey).data)


def read_picture(path: Path, solid: str, mirror: str) -> Picture:
    """The first frame of a file, the right way up.

    Transparent parts take the colour of the fluid, which is the opposite of `solid`.
    Its mirror image follows it along each axis that `mirror` names.
    """
    pixels = read_pixels(path)
    notes = list(pixels.notes)
    grey = _on_background(_brightness(pixels.colours), pixels, solid, notes)
    if not np.isfinite(grey).all():
        raise InputError("the picture has pixels that are not finite numbers")
    is_turned, down, across = _ORIENTATIONS.get(pixels.orientation, (False, 1, 1))
    grey = (grey.T if is_turned else grey)[::-down, ::across]
    if mirror:
        added = np.multiply(grey.shape, ["y" in mirror, "x" in mirror])
        with located("with its mirror images"):
            check_size(*(grey.shape + added)[::-1].tolist())
        grey = np.pad(grey, [(0, count) for count in added], "symmetric")
    aspect = 1 / pixels.aspect if is_turned else pixels.aspect
    return Picture(np.ascontiguousarray(grey), aspect, notes)


def _brightness(colours: np.ndarray) -> Array:
    """In single precision, unless that would lose levels."""
    is_small = colours.dtype.kind != "f" and (
        max(int(colours.max()), -int(colours.min())) <= _EXACT_IN_SINGLE
    )
    is_single = is_small or colours.dtype.itemsize <= 4 and colours.dtype.kind == "f"
    precision = np.float32 if is_single else np.float64
    if colours.shape[2] == 1:
        return colours[..., 0].astype(precision)
    grey: np.ndarray = np.zeros(colours.shape[:2], precision)
    for band, share in enumerate(_LUMA):
        grey += precision(share) * colours[..., band]
    return grey


def _on_background(grey: Array, pixels: Pixels, solid: str, notes: list[str]) -> Array:
    opacity, white = pixels.opacity, pixels.white
    if opacity is None or opacity.min() == opacity.max():
        return grey
    background, role = (white if solid == "dark" else 0), "fluid"
    # If all that is painted looks like fluid, the solids were cut out of it.
    if np.ptp((grey - background) * opacity) < _BLANK * white:
        background, role = white - background, "solid"
    notes.append(f"the transparent parts are taken for {role}")
    return background + (grey - background) * opacity
