"""The result of `compare`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray

from ..brownian.result import Simulation
from ..results.series import Series
from ..results.solution import Solution
from ..results.text import jsonable, table
from ..sweeps.display import to_dict
from .curves import QUANTITIES, along_x, orders_shown, quietly

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """The series, a sweep of full solves, simulations by value, and the solution at the end of the range."""

    series: Series
    solves: xarray.Dataset
    simulations: Mapping[float, Simulation]
    solution: Solution

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw U, D, the truncation error and the density, on an empty figure or a new pyplot one."""
        from .figure import draw

        return draw(self.series, self.solves, self.simulations, self.solution, figure)

    def to_dict(self) -> dict[str, Any]:
        """The numbers, ready for JSON."""
        simulations = [
            {"value": value, **run.to_dict()} for value, run in self.simulations.items()
        ]
        return jsonable(
            {
                "series": self.series.to_dict(),
                "solves": to_dict(self.solves),
                "simulations": simulations,
            }
        )

    def __repr__(self) -> str:
        series, orders = self.series, orders_shown(self.series)
        approximations: list[Any] = [
            *(series.truncate(order) for order in orders),
            series.pade(),
        ]
        rows = [
            [
                "",
                series.name,
                *(f"order {n}" for n in orders),
                "Padé",
                "full solve",
                "simulation",
                "z",
            ]
        ]
        for quantity, symbol in QUANTITIES.items():
            for value, run in self.simulations.items():
                *sums, pade = (
                    f"{quietly(f, np.array(value), quantity):.5g}"
                    for f in approximations
                )
                solved = along_x(self.solves.sel({series.name: value}), quantity)
                simulated, error = (
                    along_x(run, quantity),
                    along_x(run, quantity, "_errors"),
                )
                mark = "*" if abs(value) > series.radius else ""
                rows.append([
                    symbol, f"{value:g}", *(text + mark for text in sums), pade, f"{solved:.6g}",
                    f"{simulated:.4g} ± {error:.2g}", f"{(simulated - solved) / error:+.1f}",
                ])  # fmt: skip
        notes = [
            "Components along x. z is (simulation − full solve) in standard errors."
        ]
        if max(map(abs, self.simulations)) > series.radius:
            notes.append(
                f"* beyond the series' radius of convergence, about {series.radius:.3g}"
            )
        notes += [
            f"Warning, simulation at {series.name} = {value:g}: {warning}"
            for value, run in self.simulations.items()
            for warning in run.warnings
        ]
        return "\n".join([table(rows), "", *notes])
