"""The result of `compare`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from ..results.provenance import Call, without_provenance
from ..sweeps.display import to_dict
from ..text import jsonable
from .findings import Findings
from .table import tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Findings):
    """U and D over a range of one parameter, by each method. It prints as a table.

    Attributes
    ----------
    series : Series
        The series about zero.
    solves : xarray.Dataset
        The sweep of full solves.
    simulations : mapping of float to Simulation
        Brownian dynamics at four values, or at two for a long-wave series. It is empty
        if the simulation was left out.
    solution : Solution
        The full solve at the end of the range, with its fields.
    dedalus_series : Series or None
        The same hierarchy, solved by Dedalus.
    dedalus_solutions : mapping of float to Solution
        Dedalus's full solves, as far as they are in its reach: at the simulated values,
        or at the four smallest of a logarithmic range.
    is_logarithmic : bool
        True if the range ends far beyond the series' radius, so that its values are
        spaced by equal factors.
    notes : tuple of str
        Why any of Dedalus's results is missing, and the notes on the case.
    decay_solutions : mapping of float to Solution
        If the walls absorb, the full solves at the simulated values. Their decay rates
        are shown beside those of the simulations.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    >>> cell = asympt.Open(period=1)
    >>> case = asympt.Case(cell, asympt.Particle(Pe=2, gamma=1))
    >>> comparison = asympt.compare(case, order=2, particles=256, time=20, dt=0.01)
    >>> list(comparison.simulations)
    [0.5, 1.0, 1.5, 2.0]
    """

    def plot(
        self,
        figure: "Figure | None" = None,
        *,
        tiles: int | tuple[int, int] | None = None,
        units: tuple[str, str] | None = None,
    ) -> "Figure":
        """Draw U, D, the series' truncation error and the density.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            An empty figure. By default pyplot makes one.
        tiles : int or (int, int), optional
            How many cells the density shows along each period.
        units : (str, str), optional
            The names of the case's units of length and time, such as ("µm", "s").

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with four panels, and one more for a decay rate.
        """
        from .figure import draw

        return draw(self, figure, tiles, units)

    def to_dict(self) -> dict[str, Any]:
        """The numbers, ready for JSON.

        Returns
        -------
        dict
            "series", "solves", "simulations", "dedalus_series" (or None),
            "dedalus_solves", "provenance" and, if there are any, "decay_solves" and
            "notes". A part that was left out is an empty list or None.
        """

        def part(result: Any) -> dict[str, Any]:
            return without_provenance(result.to_dict())

        def by_value(results: Mapping[float, Any]) -> list[dict[str, Any]]:
            return [{"value": value, **part(one)} for value, one in results.items()]

        numbers = {
            "series": part(self.series),
            "solves": without_provenance(to_dict(self.solves)),
            "simulations": by_value(self.simulations),
            "dedalus_series": self.dedalus_series and part(self.dedalus_series),
            "dedalus_solves": by_value(self.dedalus_solutions),
        }
        if self.decay_solutions:
            numbers["decay_solves"] = by_value(self.decay_solutions)
        notes = {"notes": self.notes} if self.notes else {}
        return self._with_provenance(jsonable(numbers | notes))

    def _made_by(self, call: Call) -> Self:
        """The parts that no public function made on its own get this call too."""
        series, solutions = self.dedalus_series, self.dedalus_solutions
        return replace(
            self,
            _call=call,
            solves=self.solves.assign_attrs(provenance=json.dumps(call.provenance())),
            dedalus_series=series._made_by(call) if series else None,
            dedalus_solutions={v: one._made_by(call) for v, one in solutions.items()},
        )

    def __repr__(self) -> str:
        return tabulate(self)
