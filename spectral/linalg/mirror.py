"""Mirror symmetry in y, or between plates in z, which halves the work of a solve.

Under the mirror a field is even or odd, so its values on one half of the mesh fix the
rest. The symmetry is never assumed: it is read off the assembled operator.
"""

from dataclasses import dataclass, replace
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
    """The fields whose mirror image is the field times `signs`, mode by mode.

    The first `half` of the functions in space hold all of such a field. Of those, the
    first `on_mirror` are their own images. Without a mirror, that is so for all.
    """

    on_mirror: int
    half: int
    signs: Array

    @classmethod
    def none(cls, basis: Basis) -> "Parity":
        """All fields, each held by all of its rows."""
        return cls(basis.shape[0], basis.shape[0], np.ones(basis.shape[1]))

    @property
    def has_mirror(self) -> bool:
        """Whether any rows follow from others."""
        return self.on_mirror < self.half

    @cached_property
    def copies(self) -> Array:
        """How many rows of the whole field each row of the half stands for."""
        return 1.0 + (np.arange(self.half) >= self.on_mirror)[:, None]

    def of_modes(self, modes: Array | slice) -> "Parity":
        """The same for fields with only these modes."""
        return replace(self, signs=self.signs[modes])

    def unfolded(self, rows: Array) -> Array:
        """The whole field, from its half."""
        if not self.has_mirror:
            return rows
        field = np.empty((2 * self.half - self.on_mirror, rows.shape[1]))
        field[: self.half] = rows
        np.multiply(rows[self.on_mirror :], self.signs, out=field[self.half :])
        return field

    def folded(self, field: Array) -> Array:
        """The half of a field plus its signed mirror image."""
        if not self.has_mirror:
            return field
        rows = np.concatenate([field[: self.on_mirror], field[self.half :]])
        rows *= self.signs
        rows += field[: self.half]
        return rows

    def span(self) -> sparse.csr_array:
        """Columns that span the flattened fields of this parity.

        They go with the entries of a half, but for those on the mirror that vanish.
        """
        modes, beside = len(self.signs), self.half - self.on_mirror
        images = sparse.kron(
            sparse.eye_array(beside, self.half, k=self.on_mirror),
            sparse.diags_array(self.signs),
        )
        whole = sparse.vstack([sparse.eye_array(self.half * modes), images], "csc")
        is_free = (self.copies > 1) | (self.signs > 0)
        return sparse.csr_array(whole[:, is_free.ravel()])


def parities(operator: DiscreteOperator, basis: Basis) -> list[Parity]:
    """The even and the odd fields if the operator keeps them apart, else nothing."""
    image = basis.space.mirror_image
    if image is None:
        return []
    signs = basis.harmonics.mirror_signs(basis.space.axes[-1])[basis.used]
    signs = np.repeat(signs, basis.time.size)
    on_mirror = int(np.sum(image == np.arange(len(image))))
    even, odd = (
        Parity(on_mirror, (len(image) + on_mirror) // 2, s) for s in (signs, -signs)
    )
    probe = even.unfolded(
        even.folded(np.random.default_rng(0).normal(size=basis.shape))
    )
    if any(part_of(product @ probe, odd) is not None for product in operator.products):
        return []
    return [even, odd]


def part_of(field: Array, parity: Parity) -> Array | None:
    """The half of a field's part of this parity, or None if that is only rounding."""
    part = parity.folded(field) / (1 + parity.has_mirror)
    return part if np.abs(part).max() > _ROUNDING * np.abs(field).max() else None
