"""From the rows of a generated weak form to products of space and orientation."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from spectral.basis import Term
from spectral.recurrence import Powers
from spectral.spaces.harmonics import Harmonics, tidy
from spectral.spaces.walls import Walls

from ..power_series import as_series
from .orientation_polynomial import parts_in_q


def terms_of_rows(
    rows: Iterable[tuple],
    harmonics: Harmonics,
    order: int | Mapping[int, Powers],
    is_open: bool,
    walls: Walls | None = None,
) -> list[Term]:
    """The rows, split by order in `SMALL` and by monomial in q.

    `order` is the highest. With several variables, it maps powers of `SMALL` to theirs.
    A coefficient's monomials multiply the density first, so they stand on the right.
    With `walls`, the rows are integrals over those.
    """
    terms: list[Term] = []
    orders = {j: (j,) for j in range(order + 1)} if isinstance(order, int) else order
    for part, kappa, test, trial, coefficient, on_q in rows:
        series, on_q = as_series(coefficient), tidy(on_q)
        for j, powers in orders.items():
            for monomial, values in parts_in_q(series[j]).items():
                if not np.any(values):
                    continue
                matrix = monomial.applied_before(on_q, harmonics)
                values = np.asarray(values, float)
                switches, every = monomial.target is not None, (*kappa, *powers)
                term = Term(part, every, test, trial, values, matrix, walls, switches)
                terms += _with_uniform_part(term) if is_open else [term]
    return terms


def _with_uniform_part(term: Term) -> Iterator[Term]:
    """Diffusion or jumps at a rate that varies, as a uniform term and the rest.

    Where the terms that vary are too dear to factorise, the preconditioner of an open
    cell keeps only the uniform ones. It would be singular without these.
    """
    rates, matrix = term.coefficient, term.orientation
    may_damp = term.test == term.trial and not any(term.powers) and np.ptp(rates) > 0
    if not may_damp or (not term.switches and abs(matrix - matrix.T).max() > 1e-12):
        yield term
        return
    middle = (rates.min() + rates.max()) / 2
    yield replace(term, coefficient=np.asarray(middle))
    yield replace(term, coefficient=rates - middle)
