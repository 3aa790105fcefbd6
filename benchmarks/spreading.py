"""The cost of `spread`, in solves of the same case."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import asympt

from .measure import timed
from .ratios import Row

#: Fifty times over six decades may cost this many solves.
_MOST_SOLVES = 30


def _row(
    name: str, first: float, start: str = "steady", tol: float = 1e-6, repeats: int = 3
) -> Row:
    case = asympt.Case.load(name)
    times = np.geomspace(first, 1e6 * first, 50)
    solve = partial(asympt.solve, case, tol=tol, progress=False)
    spread = partial(asympt.spread, case, times, start=start, tol=tol, progress=False)
    (solving, _), (spreading, _) = timed(solve, repeats + 1), timed(spread, repeats)
    detail = f"{spreading:.3g} s / {solving:.3g} s"
    work = f"`{name}`, {start}, t = {first:g} to {times[-1]:g} / solve, to {tol:.0e}"
    return Row(work, detail, spreading / solving, _MOST_SOLVES)


def rows() -> Iterator[Row]:
    """Fifty times over six decades. The earlier they start, the thinner the layers."""
    for start in ("steady", "uniform"):
        for first in (1e-2, 1e-3, 1e-4):
            yield _row("ratchet", first, start)
    yield _row("e-coli", 0.01, tol=1e-3, repeats=1)
