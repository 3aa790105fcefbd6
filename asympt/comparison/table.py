"""The table of a comparison."""

import math
from collections.abc import Iterator
from textwrap import indent
from typing import Any

import numpy as np

from ..results.long_wave import LongWaveSeries, with_expected_error
from ..text import rounded, table
from .curves import (
    QUANTITIES,
    along,
    axis_shown,
    continued,
    decay_of,
    orders_shown,
    summed,
)
from .findings import Findings
from .ranges import QUARTERS

_NO_VALUE = "–"


def tabulate(comparison: Findings) -> str:
    """Rows for U and for D at each simulated value, and notes below.

    A logarithmic range is simulated at its top, so a table for the rest comes first.
    A range of widths also has rows where it is too narrow to simulate.
    """
    solved = comparison.solves[comparison.series.name].values.tolist()
    values = list(comparison._marked)
    if isinstance(comparison.series, LongWaveSeries):
        values = [value for value in solved if value in values[-1] * QUARTERS]
    parts = [_table(comparison, values)]
    if comparison.is_logarithmic:
        rest = [value for value in solved if value not in comparison._marked]
        parts.insert(0, indent(_table(comparison, rest), "  "))
    if comparison.decay_solutions:
        parts.append(_table_of_decay(comparison))
    return "\n\n".join([*parts, "\n".join(_notes(comparison))])


def _table(comparison: Findings, values: list[float]) -> str:
    """Without the columns that have no value."""
    rows = [_row(comparison, quantity, v) for quantity in QUANTITIES for v in values]
    headings = [key for key in rows[0] if any(row[key] != _NO_VALUE for row in rows)]
    return table([headings, *([row[key] for key in headings] for row in rows)])


def _table_of_decay(comparison: Findings) -> str:
    """No series and no Dedalus script gives the decay rate."""
    rows = [["", comparison.series.name, "full solve"]]
    rows[0] += ["simulation", "z"] if comparison.simulations else []
    for value, solution in comparison.decay_solutions.items():
        solved, solved_error = decay_of(solution)
        row = ["decay rate", f"{value:g}"]
        row.append(rounded(solved, max(solved_error, 1e-5 * solved)))
        if run := comparison.simulations.get(value):
            simulated, error = decay_of(run)
            row.append(f"{simulated:.4g} ± {error:.2g}")
            row.append(f"{(simulated - solved) / error:+.1f}" if error else _NO_VALUE)
        rows.append(row)
    return table(rows)


def _row(comparison: Findings, quantity: str, value: float) -> dict[str, str]:
    """The entries by the headings of their columns."""
    series, wide = comparison.series, comparison.is_logarithmic
    axis = axis_shown(series)
    mark = "*" if 0 < series.radius < abs(value) else ""

    def number(entry: float, digits: int, suffix: str = "") -> str:
        return _NO_VALUE if math.isnan(entry) else f"{entry:.{digits}g}{suffix}"

    sums = {f"order {n}": series.truncate(n) for n in orders_shown(series)}
    if other := comparison.dedalus_series:
        sums[f"Dedalus {other.order}"] = other
    row = {"": QUANTITIES[quantity], series.name: f"{value:g}"}
    for heading, one in sums.items():
        row[heading] = number(float(summed(one, value, quantity, wide)), 5, mark)
    if isinstance(series, LongWaveSeries):
        best = series.truncation(value)
        error = getattr(best, f"{quantity}_error")
        row["best sum"] = with_expected_error(getattr(best, quantity), error)
        row["its order"] = str(best.order)
    row["Padé"] = number(float(continued(series, value, quantity, wide)), 5)

    point = comparison.solves.sel({series.name: value})
    solved = float(along(axis, point, quantity))
    row["full solve"] = _solved(axis, point, quantity)
    solution = comparison.dedalus_solutions.get(value)
    row["Dedalus solve"] = _solved(axis, solution, quantity) if solution else _NO_VALUE

    row["simulation"] = row["z"] = _NO_VALUE
    if run := comparison.simulations.get(value):
        simulated, error = (
            along(axis, run, quantity),
            along(axis, run, quantity, "_errors"),
        )
        row["simulation"] = f"{simulated:.4g} ± {error:.2g}"
        row["z"] = f"{(simulated - solved) / error:+.1f}"
    return row


def _solved(axis: str, result: Any, quantity: str) -> str:
    """Six digits at most, and none that the estimated error leaves open."""
    value = float(along(axis, result, quantity))
    error = float(getattr(result, f"{quantity}_error"))
    if abs(value) < error:
        return f"0±{error:.0e}"
    return rounded(value, max(error, 1e-5 * abs(value)))


def _has_negative_sums(comparison: Findings) -> bool:
    """On a range that is not wide, nothing else makes a D NaN."""
    series, values = comparison.series, list(comparison._marked)
    sums = [series.truncate(n) for n in orders_shown(series)]
    curves = [summed(one, values, "dispersion", wide=False) for one in sums]
    curves.append(continued(series, values, "dispersion", wide=False))
    return not comparison.is_logarithmic and bool(np.isnan(curves).any())


def _notes(comparison: Findings) -> Iterator[str]:
    series = comparison.series
    legend = f"Components along {axis_shown(series)}."
    if comparison.simulations:
        legend += " z is (simulation − full solve) in standard errors."
    yield legend
    if comparison.decay_solutions:
        yield "U and D are those of the particles that the walls have not absorbed."
    if other := comparison.dedalus_series:
        yield f"Dedalus {other.order} is Dedalus's series to order {other.order}."
    radius = f"the series' radius of convergence, about {series.radius:.3g}"
    if comparison.is_logarithmic:
        yield f"Sums are left out beyond {radius}, and Padé where two orders disagree."
    elif 0 < series.radius < max(map(abs, comparison._marked)):
        yield f"* beyond {radius}"
    elif math.isnan(series.radius) and not isinstance(series, LongWaveSeries):
        yield "The series has too few terms to tell its radius of convergence."
    if _has_negative_sums(comparison):
        yield "A sum or a Padé approximant is left out where its D is negative."
    if isinstance(series, LongWaveSeries):
        verdict = "The series diverges. " if series.diverges else ""
        yield f"{verdict}The best sum stops where the terms cease to fall."
    on_the_case = series.case.notes()
    for note in comparison.notes:
        yield f"note: {note}" if note in on_the_case else note
    for value, run in comparison.simulations.items():
        for warning in run.warnings:
            yield f"Warning, simulation at {series.name} = {value:g}: {warning}"
