"""Gradients in twenty parameters: their time over that of one solve."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import asympt
from asympt import Case, Channel, Disc, Lattice

from .measure import timed
from .ratios import RATCHET, Row

#: Twenty parameters may cost this many solves.
_MOST_SOLVES = 4


def _amplitudes() -> Case:
    """`ratchet`, with ten harmonics of its wall. Eighteen amplitudes are zero."""
    waves = (f"a{k}*sin({2 * k}*pi*x) + b{k}*cos({2 * k}*pi*x)" for k in range(1, 11))
    amplitudes = {f"{letter}{k}": 0.0 for k in range(1, 11) for letter in "ab"}
    amplitudes |= {"a1": 0.12, "a2": 0.03}
    cell = Channel(" + ".join(["0.3", *waves]))
    return Case(cell, RATCHET.particle, parameters=amplitudes)


def _vertices() -> Case:
    """A polyline through ten points of that wall."""
    x = np.arange(10) / 10
    y = 0.3 + 0.12 * np.sin(2 * np.pi * x) + 0.03 * np.sin(4 * np.pi * x)
    places = {f"x{k}": x[k] for k in range(10)} | {f"y{k}": y[k] for k in range(10)}
    cell = Channel([*([f"x{k}", f"y{k}"] for k in range(10)), ["x0 + 1", "y0"]])
    return Case(cell, RATCHET.particle, parameters=places)


def _centres() -> Case:
    """Ten discs in two staggered rows."""
    places = {f"x{k}": 0.1 * k + 0.01 * np.sin(k) for k in range(10)}
    places |= {f"y{k}": 0.2 * (k % 2) + 0.02 * np.cos(k) for k in range(10)}
    discs = [Disc([f"x{k}", f"y{k}"], 0.06) for k in range(10)]
    return Case(Lattice(discs, [1, 0.4]), RATCHET.particle, parameters=places)


def rows() -> Iterator[Row]:
    """The least of some repeats leaves out imports and code generation."""
    for what, case, tol in (
        ("wall amplitudes of `ratchet`", _amplitudes(), 1e-6),
        ("coordinates of a polyline", _vertices(), 1e-3),
        ("coordinates of a polyline", _vertices(), 1e-4),
        ("coordinates of discs", _centres(), 1e-4),
    ):
        solve = partial(asympt.solve, case, tol=tol, progress=False)
        names = list(case.parameters)
        gradient = partial(asympt.gradient, case, names, tol=tol, progress=False)
        (seconds, _), (unit, _) = timed(gradient, 3), timed(solve, 3)
        work = f"gradient in 20 {what} / solve, to {tol:.0e}"
        yield Row(work, f"{seconds:.3g} s / {unit:.3g} s", seconds / unit, _MOST_SOLVES)
