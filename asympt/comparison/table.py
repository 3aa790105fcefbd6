"""The table of a comparison."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..results.text import table
from .curves import QUANTITIES, along_x, continued, orders_shown, summed

if TYPE_CHECKING:
    from .result import Comparison

_NO_VALUE = "–"


def tabulate(comparison: "Comparison") -> str:
    """A row for U and for D at each simulated value, and notes below."""
    rows = [
        _row(comparison, quantity, value)
        for quantity in QUANTITIES
        for value in comparison.simulations
    ]
    lines = table([list(rows[0]), *(list(row.values()) for row in rows)])
    return "\n".join([lines, "", *_notes(comparison)])


def _row(comparison: "Comparison", quantity: str, value: float) -> dict[str, str]:
    """The entries by the headings of their columns."""
    series, wide = comparison.series, comparison.is_logarithmic
    mark = "*" if abs(value) > series.radius else ""

    def number(entry: float, digits: int, suffix: str = "") -> str:
        return _NO_VALUE if math.isnan(entry) else f"{entry:.{digits}g}{suffix}"

    sums = {f"order {n}": series.truncate(n) for n in orders_shown(series)}
    if other := comparison.dedalus_series:
        sums[f"Dedalus {other.order}"] = other
    row = {"": QUANTITIES[quantity], series.name: f"{value:g}"}
    for heading, one in sums.items():
        row[heading] = number(float(summed(one, value, quantity, wide)), 5, mark)
    row["Padé"] = number(float(continued(series, value, quantity, wide)), 5)

    solved = float(along_x(comparison.solves.sel({series.name: value}), quantity))
    row["full solve"] = number(solved, 6)
    if comparison.dedalus_solutions:
        solution = comparison.dedalus_solutions.get(value)
        entry = float(along_x(solution, quantity)) if solution else math.nan
        row["Dedalus solve"] = number(entry, 6)

    run = comparison.simulations[value]
    simulated, error = along_x(run, quantity), along_x(run, quantity, "_errors")
    row["simulation"] = f"{simulated:.4g} ± {error:.2g}"
    row["z"] = f"{(simulated - solved) / error:+.1f}"
    return row


def _notes(comparison: "Comparison") -> Iterator[str]:
    series = comparison.series
    yield "Components along x. z is (simulation − full solve) in standard errors."
    if other := comparison.dedalus_series:
        yield f"Dedalus {other.order} is Dedalus's series to order {other.order}."
    radius = f"the series' radius of convergence, about {series.radius:.3g}"
    if comparison.is_logarithmic:
        yield f"Sums are left out beyond {radius}, and Padé where two orders disagree."
    elif max(map(abs, comparison.simulations)) > series.radius:
        yield f"* beyond {radius}"
    yield from comparison.notes
    for value, run in comparison.simulations.items():
        for warning in run.warnings:
            yield f"Warning, simulation at {series.name} = {value:g}: {warning}"
