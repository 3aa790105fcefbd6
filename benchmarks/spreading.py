"""The cost of `spread`, in solves of the same case."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import asympt

from .measure import timed
from .ratios import RATCHET, Row


def _row(
    work: str, case: asympt.Case, first: float, tol: float, repeats: int, bound: float
) -> Row:
    times = np.geomspace(first, 1e6 * first, 50)
    solve = partial(asympt.solve, case, tol=tol, progress=False)
    spread = partial(asympt.spread, case, times, tol=tol, progress=False)
    (solving, _), (spreading, _) = timed(solve, repeats + 1), timed(spread, repeats)
    detail = f"{spreading:.3g} s / {solving:.3g} s"
    work = f"{work}: 50 times from {first:g} to {times[-1]:g} / one solve"
    return Row(work, detail, spreading / solving, bound)


def rows() -> Iterator[Row]:
    """Fifty times over six decades. The earlier they start, the thinner the layers."""
    for first in (1e-3, 1e-4):
        yield _row("`ratchet`", RATCHET, first, 1e-6, repeats=3, bound=30)
    e_coli = asympt.Case.load("e-coli")
    yield _row("`e-coli` to 1e-3", e_coli, 0.01, 1e-3, repeats=1, bound=30)
