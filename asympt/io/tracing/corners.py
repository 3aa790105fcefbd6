"""Where an edge has a real corner.

A stretch of the edge round each point is fitted twice, with about as many unknowns: by
one polynomial, and by two arms that meet in the middle, rounded as the picture rounds a
corner. There is a corner where the polynomial misses the middle by more than the pixels
can explain, the arms do not, and no blunter arms do better. Long stretches find the
shallow corners.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage, special

from ...formulas.sampling import Array
from .contours import Points
from .edges import SOFTENING, Edge, Quality

#: Half the length of each stretch, in points.
_REACHES = (4, 6, 8, 12, 18, 24, 36, 48, 72, 96)
#: A longer stretch is thinned to this many points on each side.
_POINTS = 12
#: No two corners are fewer points apart.
_APART = 4
#: Multiples of the picture's rounding that a real corner shows, and that a bend does.
_CORNER_WIDTHS, _BEND_WIDTHS = (0.6, 0.9, 1.2), (1.8, 2.7)


def find_corners(edge: Edge, quality: Quality) -> list[int]:
    """The indices of the points that lie nearest to corners, in order."""
    count = len(edge)
    rounding = float(np.hypot(quality.blur, 0.9 * SOFTENING))
    # A staircase strays up to half a pixel from its edge.
    doubt = (0.42 if quality.may_be_stepped else 0.15) + 1.5 * quality.jitter
    is_taken = np.zeros(count, bool)
    corners = []
    for reach in _REACHES:
        if reach < 3 * rounding or (not edge.soft.shift and reach > 0.35 * count):
            continue
        offsets = np.arange(-reach, reach + 1, -(-reach // _POINTS))
        stretches = edge.soft.at(np.arange(count)[:, None] + offsets)
        stretches -= edge.soft.points[:, None]
        apart = max(_APART, reach // 2)
        for degree in (1, 2):
            fits = _Fits(tuple(offsets.tolist()), degree, rounding)
            for index in _passing(stretches, fits, doubt):
                if not is_taken.take(
                    range(index - apart + 1, index + apart), mode="wrap"
                ).any():
                    is_taken[index] = True
                    corners.append(index)
    return sorted(corners)


@dataclass(frozen=True)
class _Fits:
    """Arms of one degree, against a polynomial of twice that degree and one more.

    Each fit is a matrix that takes a stretch's points to what the fit leaves of them.
    """

    offsets: tuple[int, ...]
    degree: int
    rounding: float

    def polynomial(self) -> Array:
        return _remainder(self.offsets, 2 * self.degree + 1)

    def arms(self, bluntness: float) -> Array:
        return _remainder(self.offsets, self.degree, bluntness * self.rounding)


def _passing(stretches: Points, fits: _Fits, doubt: float) -> list[int]:
    """The middles of the stretches that have a corner there."""
    misses = stretches @ fits.polynomial()[len(fits.offsets) // 2]
    sizes = np.abs(misses)
    largest = ndimage.maximum_filter1d(sizes, fits.offsets[-1] | 1, mode="wrap")
    (peaks,) = np.nonzero((sizes == largest) & (sizes > doubt))
    if not len(peaks):
        return []
    # How far each point lies in the direction in which the corner would point.
    heights = (stretches[peaks] * sizes[peaks, None] / misses[peaks, None]).real

    def squares(*remainders: Array) -> Array:
        return np.min([np.mean((heights @ one) ** 2, axis=1) for one in remainders], 0)

    sharp = squares(*map(fits.arms, _CORNER_WIDTHS))
    is_corner = sharp < np.minimum(0.3 * squares(fits.polynomial()), (doubt / 2) ** 2)
    # Where the pixels cannot tell, long straight arms meet at a corner, and curved
    # ones in a bend.
    benefit = (
        1.4 if fits.degree == 1 and fits.offsets[-1] > 10 * fits.rounding else 0.75
    )
    is_corner &= sharp < benefit * squares(*map(fits.arms, _BEND_WIDTHS))
    sideways = np.abs(stretches[peaks] @ fits.arms(1)).max(axis=1)
    return peaks[is_corner & (sideways < doubt + fits.rounding / 2)].tolist()


@lru_cache(maxsize=256)
def _remainder(offsets: tuple[int, ...], degree: int, rounding: float = 0) -> Array:
    """What least squares leaves with a polynomial or, given a rounding, two arms."""
    s = np.array(offsets) / offsets[-1]
    functions = [s**power for power in range(degree + 1)]
    if width := rounding / offsets[-1]:
        # sign(s), |s| and s|s| under a Gaussian. The first lets the corner move a bit.
        sign = special.erf(s / width / 2**0.5)
        kink = s * sign + width * (2 / np.pi) ** 0.5 * np.exp(-((s / width) ** 2) / 2)
        functions += [sign, kink, s * kink + width**2 * sign][: degree + 1]
    basis = np.linalg.qr(np.transpose(functions))[0]
    return np.eye(len(basis)) - basis @ basis.T
