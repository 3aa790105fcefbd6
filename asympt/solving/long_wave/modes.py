"""The scaling that makes the long-wave series a regular perturbation.

A field is a sum of functions of x and t times *modes*, each a function across times a
harmonic. The *slow* modes are those that diffusion across leaves alone: they are
uniform across and, in a tube, symmetric about the axis. The others are *fast*, and are
scaled by the width, in both the field and the test function. Diffusion across, which
came two widths before diffusion along, is then of order zero too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from spectral.basis import Basis, Term
from spectral.spaces.harmonics import Harmonics
from spectral.spaces.space import Array, Space
from spectral.spaces.time_modes import TimeBasis

from ...errors import InputError
from .pieces import Piece

#: A block this far below the term that it comes from has cancelled.
_CANCELLED = 1e-9


@dataclass(frozen=True, eq=False)
class Modes:
    """Each mode's degree across, its harmonic, and whether it is fast.

    The slow ones come first, and the very first is the constant.
    """

    across: Array
    harmonic: Array
    is_fast: Array

    @classmethod
    def up_to(cls, degree: int, harmonics: Harmonics, is_tube: bool) -> "Modes":
        """All modes through a degree across."""
        allowed = np.flatnonzero(harmonics.degrees <= harmonics.degree)
        across, place = np.divmod(np.arange((degree + 1) * allowed.size), allowed.size)
        harmonic = allowed[place]
        is_fast = (across > 0) | (is_tube & (harmonics.orders[harmonic] != 0))
        return cls(across, harmonic, is_fast).chosen(np.argsort(is_fast, kind="stable"))

    def chosen(self, which: Array) -> "Modes":
        """Some of the modes."""
        return Modes(self.across[which], self.harmonic[which], self.is_fast[which])


def regular_terms(
    pieces: list[Piece], modes: Modes, power: int, order: int
) -> tuple[list[Term], Modes]:
    """The terms through `order`, and the modes on which their matrices act.

    The width goes as ε^power, and the pieces' orders count from diffusion across.
    """
    blocks = [one for piece in pieces for one in _blocks(piece, modes, power, order)]
    needed = _needed(blocks, order)
    terms = [replace(b, orientation=b.orientation[needed][:, needed]) for b in blocks]
    return [term for term in terms if term.orientation.nnz], modes.chosen(needed)


def _blocks(piece: Piece, modes: Modes, power: int, last: int) -> Iterator[Term]:
    """The piece between slow modes, between a slow and a fast one, and between fast."""
    term = piece.term
    flat = modes.across * term.orientation.shape[0] + modes.harmonic
    whole = sparse.kron(piece.across, term.orientation, format="csr")
    matrix = whole[flat][:, flat].tocoo()
    fast_sides = modes.is_fast[matrix.row].astype(int) + modes.is_fast[matrix.col]
    for count in range(3):
        order = term.powers[-1] + (count - 2) * power
        kept = (fast_sides == count) & (matrix.data != 0)
        if order > last or not kept.any():
            continue
        entries = matrix.data[kept]
        if order >= 0:
            places = matrix.row[kept], matrix.col[kept]
            block = sparse.csr_array((entries, places), shape=matrix.shape)
            yield replace(term, powers=(*term.powers[:-1], order), orientation=block)
            continue
        size = np.abs(entries).max() * np.abs(term.coefficient).max()
        if size > _CANCELLED * piece.size * abs(term.orientation).max():
            # Any other coefficient has a limit, as the case was checked for.
            raise InputError(
                "flow has no long-wave series: its mean shear turns the particle ever "
                "faster as the walls meet"
            )


def _needed(terms: list[Term], order: int) -> Array:
    """The modes on some path from the constant and back, within the order.

    No other can change U or D. That leaves low degrees across, half of them in a
    symmetric channel, and on the sphere the few orders m that q_y can reach.
    """
    # The cheapest link between two modes is the one with the most orders to spare.
    spare = reduce(
        sparse.csr_array.maximum,
        ((t.orientation != 0) * (order + 1.0 - t.powers[-1]) for t in terms),
    )
    # A zero would be no link, so each costs a little more.
    spare.data = order + 1 - spare.data + 1e-9
    there, back = (dijkstra(links, indices=0) for links in (spare.T.tocsr(), spare))
    return np.flatnonzero(there + back < order + 0.5)


class SlenderBasis(Basis):
    """Functions of x, times the modes, times functions of time.

    A term's `orientation` is its matrix on the modes. `degree` is the highest across.
    """

    def __init__(
        self,
        space: Space,
        harmonics: Harmonics,
        modes: Modes,
        time: TimeBasis,
        degree: int,
    ) -> None:
        super().__init__(space, harmonics, modes.harmonic, time)
        self.modes, self._degree = modes, degree
        self.used = np.arange(modes.harmonic.size)
        #: The basis of the problem on the axis, which has the slow modes.
        self.on_axis = Basis(space, harmonics, modes.harmonic[~modes.is_fast], time)

    def tails(self, field: Array) -> dict[str, float]:
        """For each kind of resolution, the share of the energy in the finest modes."""
        plain = Basis(self.space, self.harmonics, self.modes.harmonic, self.time)
        energy = self.space.energies(field).reshape(self.used.size, -1).sum(axis=1)
        finest = self.modes.across >= self._degree - 1  # two, for parity's sake
        return plain.tails(field) | {"y": float(energy[finest].sum() / energy.sum())}
