"""Mirror symmetry in y, which halves the work of a solve.

Under the mirror a field is even or odd, so its values on one half of the mesh fix the
rest. The symmetry is never assumed: it is read off the assembled operator.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import Array
from .operators import DiscreteOperator

#: Departures from symmetry below this share are rounding, from the smallest triangles.
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Parity:
    """The fields f with f[image] = f × signs, where `signs` has one entry per mode."""

    image: Array
    signs: Array

    @cached_property
    def half(self) -> Array:
        """One function in space of each mirrored pair, and those on the mirror."""
        return np.flatnonzero(self.image >= np.arange(len(self.image)))

    def reflected(self, field: Array, modes: Array | slice = slice(None)) -> Array:
        """The mirror image, signed so as to leave a field of this parity unchanged."""
        return field[self.image] * self.signs[modes]

    def unfolded(self, rows: Array) -> Array:
        """The whole field, from its rows in `half`."""
        field = np.empty((len(self.image), rows.shape[1]))
        field[self.image[self.half]] = rows * self.signs[: rows.shape[1]]
        field[self.half] = rows
        return field

    def span(self, count: int) -> sparse.csr_array:
        """Columns that span the flattened fields of this parity, on `count` modes."""
        size = len(self.image)
        swap = sparse.csr_array((np.ones(size), (self.image, np.arange(size))))
        reflection = sparse.kron(swap, sparse.diags_array(self.signs[:count]))
        sums = sparse.csc_array(sparse.eye_array(size * count) + reflection)
        sums = sums[:, (self.half[:, None] * count + np.arange(count)).ravel()]
        return sparse.csr_array(sums[:, abs(sums).sum(axis=0) > 0] / 2)


def parities(operator: DiscreteOperator, basis: Basis) -> list[Parity]:
    """The even and the odd fields if the operator keeps them apart, else nothing."""
    image = basis.space.mirror_image
    if image is None:
        return []
    signs = np.repeat(basis.harmonics.mirror_signs[basis.used], basis.time.size)
    even = Parity(image, signs)
    probe = np.random.default_rng(0).normal(size=basis.shape)
    probe += even.reflected(probe)
    for product in operator.products:
        result = product @ probe
        if (
            np.abs(result - even.reflected(result)).max()
            > _ROUNDING * abs(result).max()
        ):
            return []
    return [even, Parity(image, -signs)]


def part_of(field: Array, parity: Parity) -> Array | None:
    """The part of a field that has this parity, or None if it is only rounding."""
    part = (field + parity.reflected(field)) / 2
    return part if np.abs(part).max() > _ROUNDING * np.abs(field).max() else None
