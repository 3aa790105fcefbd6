"""The rows of the mapped weak form, by order, as products of along and across."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from spectral.basis import Term
from spectral.spaces.harmonics import Harmonics, tidy
from spectral.spaces.lines import Line
from spectral.spaces.spectral_lines import legendre_line
from spectral.spaces.tensor import separate

from ...errors import InputError
from ...formulas.laurent import Laurent, as_laurent
from ...power_series import PowerSeries
from ..terms import terms_of_rows

#: For the integral across of a profile whose samples have unit norm.
_PLAINLY_NOT_ZERO = 1e-3


def line_across(degree: int, is_tube: bool) -> Line:
    """1, and polynomials of mean zero. So the slow modes hold a field's mean across."""
    line = legendre_line(degree)
    weights = line.weights * (1 + line.points if is_tube else 1)
    means = np.append(0, (weights @ line.values / weights.sum())[1:])
    return replace(
        line,
        values=line.values - means,
        table=lambda s, count: line.table(s, count) - (0 if count else means),
    )


@dataclass(frozen=True, eq=False)
class Piece:
    """A term whose coefficient depends on x and t alone, times a matrix across."""

    term: Term
    across: sparse.csr_array
    #: The largest value of the whole coefficient that it is a piece of.
    size: float


def pieces_of_rows(
    rows: Iterable[tuple], harmonics: Harmonics, line: Line, first: int, last: int
) -> list[Piece]:
    """The rows from the power `first` to `last`, as sums of pieces.

    Orders are counted from `first`.
    """

    def from_first(coefficient: Laurent) -> PowerSeries:
        return PowerSeries(lambda n: as_laurent(coefficient).coefficient(first + n))

    shifted = [(*row[:4], from_first(row[4]), row[5]) for row in rows]
    terms = terms_of_rows(shifted, harmonics, last - first, is_open=False)
    if not all(np.isfinite(term.coefficient).all() for term in terms):
        raise InputError("a wall or a field has no Taylor series where the walls meet")
    return [piece for term in terms for piece in _separated(term, line)]


def _separated(term: Term, line: Line) -> Iterator[Piece]:
    test, trial = (
        line.slopes if d == "y" else line.values for d in (term.test, term.trial)
    )
    along = replace(
        term, test=term.test.replace("y", ""), trial=term.trial.replace("y", "")
    )
    values = np.moveaxis(np.array(term.coefficient, ndmin=3), 1, 0)
    for profile, rest in separate(values.reshape(len(values), -1)):
        matrix = test.T @ ((line.weights * profile)[:, None] * trial)
        # The solver on the axis takes ∂/∂t to act on the harmonics as the identity.
        factor = matrix[0, 0] if abs(matrix[0, 0]) > _PLAINLY_NOT_ZERO else 1.0
        along = replace(along, coefficient=factor * rest.reshape(values.shape[1:]))
        yield Piece(along, tidy(matrix / factor), np.abs(values).max())
