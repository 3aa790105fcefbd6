"""The best design that a search found."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..text import jsonable, table, with_error
from .findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The attributes that `to_dict` gives as they are.
_PLAIN_ATTRIBUTES = (
    *("goal", "formula", "objective", "objective_error", "remaining_gain"),
    *("parameters", "parameter_errors", "slopes", "bounds", "active_bounds", "edge"),
    *("drift", "dispersion", "drift_error", "dispersion_error"),
    *("drift_errors", "dispersion_errors", "engine", "converged", "notes"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Findings):
    """A local optimum or, if `converged` is false, the best design so far.

    Attributes
    ----------
    case : Case
        The best design, ready for `solve`, `simulate` or `to_toml`.
    goal, formula : str
        "maximise" or "minimise", and what.
    objective, objective_error : float
        The formula's value. Its error counts the solve's, and twice `remaining_gain`.
    remaining_gain : float
        What the projected gradient and the curvature still promise. NaN if unknown.
    parameters, parameter_errors : mapping of str to float
        The varied values, and how far each may be from the optimum's. That is NaN if
        the optimum is not one point, or is on an `edge`.
    slopes : mapping of str to float
        The objective's derivatives. On an active bound, this is what relaxing it gains.
    bounds : mapping of str to (float, float)
        As they were given.
    active_bounds : mapping of str to str
        "low" or "high", for each value that is on a bound.
    edge : str or None
        If the optimum presses against invalid designs: what is wrong with them.
    drift, dispersion : ndarray
        U and D of the best design, as in `Solution`.
    drift_errors, dispersion_errors : ndarray
        The estimated absolute error of each entry.
    drift_error, dispersion_error : float
        The largest of those.
    starts : tuple
        For each start: its `initial` values, the `parameters` and the `objective` at
        its end, whether it `converged`, a `message` if not, and the `history` of its
        objective, with NaN for each design that failed.
    engine : str
        What solved the best design.
    converged : bool
        Whether a tighter solve confirmed a local optimum.
    notes : tuple of str
        What a reader should know of how it came about, and of the best case.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
    >>> best = asympt.optimise(free, minimise="dispersion", vary={"gamma": (1, 2)})
    >>> best.active_bounds, round(best.objective, 6), best.case.get("gamma")
    ({'gamma': 'high'}, 1.5, 2.0)
    """

    def plot(
        self, figure: "Figure | None" = None, *, units: tuple[str, str] | None = None
    ) -> "Figure":
        """Draw the course of the search, the values in their bounds, and the best cell.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            An empty figure. By default pyplot makes one.
        units : (str, str), optional
            The names of the case's units of length and time, such as ("µm", "s").

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with three panels.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
        >>> best = asympt.optimise(free, minimise="dispersion", vary={"Pe": (1, 2)})
        >>> best.plot(Figure()).axes[0].get_xlabel()
        'designs tried'
        """
        from .figure import draw  # Matplotlib is slow to import

        return draw(self, figure, units)

    def to_dict(self) -> dict[str, Any]:
        """Give the numbers as `--json` prints them.

        Returns
        -------
        dict
            Plain lists and numbers, under the attributes' names. NaN becomes None.

        Examples
        --------
        >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
        >>> best = asympt.optimise(free, minimise="dispersion", vary={"Pe": (1, 2)})
        >>> best.to_dict()["parameters"]
        {'Pe': 1.0}
        """
        starts = [asdict(start) for start in self.starts]
        plain = {name: getattr(self, name) for name in _PLAIN_ATTRIBUTES}
        return self._with_provenance(jsonable(plain | {"starts": starts}))

    def __repr__(self) -> str:
        extreme = "maximum" if self.goal == "maximise" else "minimum"
        title = f"local {extreme}" if self.converged else "NOT CONVERGED: best so far"
        results = [
            (self.formula, with_error(self.objective, self.objective_error)),
            ("drift U", with_error(self.drift, self.drift_errors)),
            ("dispersion D", with_error(self.dispersion, self.dispersion_errors)),
        ]
        parts = [f"{title}\n{table(results)}", self._values_table()]
        if len(self.starts) > 1:
            parts.append(self._starts_table())
        return "\n\n".join([*parts, "\n".join(self._closing_lines())])

    def _values_table(self) -> str:
        rows = [("varied", "value", "bounds", "slope", "")]
        for name, value in self.parameters.items():
            error, side = self.parameter_errors[name], self.active_bounds.get(name)
            shown = with_error(value, error) if error > 0 else f"{value:.6g}"
            bounds = "{:g} to {:g}".format(*self.bounds[name])
            remark = f"{side} bound active" if side else ""
            rows.append((name, shown, bounds, f"{self.slopes[name]:.2g}", remark))
        return table(rows)

    def _starts_table(self) -> str:
        rows = [("start", "objective", *self.parameters, "designs", "")]
        for number, start in enumerate(self.starts, start=1):
            ends = (start.parameters.get(name, np.nan) for name in self.parameters)
            rows.append(
                (
                    str(number),
                    f"{start.objective:.6g}",
                    *(f"{value:.4g}" for value in ends),
                    str(len(start.history)),
                    start.message,
                )
            )
        return table(rows)

    def _closing_lines(self) -> list[str]:
        histories = np.concatenate([start.history for start in self.starts])
        designs = f"designs tried: {histories.size}"
        if failed := np.isnan(histories).sum():
            designs += f" ({failed} invalid or without a result)"
        lines = [f"engine: {self.engine}; {designs}"]
        if self.converged:
            gain = f"{self.remaining_gain:.0e}" if self.remaining_gain else "nothing"
            lines.append(
                f"confirmed by a tighter solve, whose projected gradient leaves {gain} "
                "to gain"
            )
            if not self.active_bounds:
                lines.append("no bound is active")
            lines.append("the optimum is local: more starts may find a better one")
        return [*lines, *(f"note: {note}" for note in self.notes)]
