"""The result of `spread`."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from spectral.spaces.space import Array

from ..text import jsonable, rounded, table, with_error
from .moments import SETTLED, Moments

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spreading(Moments):
    """The moments of the displacement x(t) − x(0), in the case's units.

    There are T times and n periodic directions. All errors are estimated and absolute.

    Attributes
    ----------
    case : Case
        What was solved.
    start : str
        "steady" or "uniform": how the particles were spread at t = 0.
    times : ndarray
        As they were asked for, in their order.
    mean, mean_error : ndarray
        The mean displacement and each entry's error, of shape (T, n).
    variance, variance_error : ndarray
        The covariance and each entry's error, of shape (T, n, n). The mean squared
        displacement along an axis is its variance plus the square of its mean.
    drift, dispersion : ndarray
        U and D, as from `solve`. The mean tends to U t and the covariance to 2 D t.
    drift_errors, dispersion_errors : ndarray
        The error of each of their entries.
    short_time_dispersion : ndarray
        The limit of covariance / 2t at short times: the diffusivity, averaged over the
        start.
    settling_time, settling_time_error : float
        From this time on, variance / 2t is within 10% of D along every direction in
        which the fluid goes on. If there is none, the variance is within 10% of its
        plateau. It is infinite if D is no larger than its error.
    engine : str
        What solved the case.
    resolution : mapping
        The size of each kind of resolution in the last level. "krylov" counts the
        fields from which the curves were made.
    converged : bool
        Whether the tolerance was met.
    notes : tuple of str
        What a reader should know of the case, or of how it was solved.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=10, gamma=1))
    >>> result = asympt.spread(free, [0, 1])
    >>> result.variance[:, 0, 0].round(3).tolist()
    [0.0, 38.788]
    >>> result.to_dict()["start"]
    'steady'
    """

    def plot(self, quantity: str = "variance", *, ax: Any = None) -> "Axes":
        """Draw the curve of each axis against time, with its limiting laws.

        Parameters
        ----------
        quantity : {"variance", "dispersion", "drift"}
            The variance, variance / 2t or mean / t. The last has a linear scale; all
            other scales are logarithmic, so a time of zero is left out.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on. The curves along x, y and z have colours C0, C1 and C2.
        """
        from .curves_in_time import plot_spreading

        return plot_spreading(self, quantity, ax)

    def to_dict(self) -> dict[str, Any]:
        """Give the numbers as `--json` prints them.

        Returns
        -------
        dict
            Plain lists and numbers, under the attributes' names.
        """
        left_out = {"case", "_call"} if self.notes else {"case", "_call", "notes"}
        names = (field.name for field in fields(self) if field.name not in left_out)
        numbers = jsonable({name: getattr(self, name) for name in names})
        return self._with_provenance(numbers)

    def __repr__(self) -> str:
        limits = [
            ("drift U", with_error(self.drift, self.drift_errors)),
            ("dispersion D", with_error(self.dispersion, self.dispersion_errors)),
        ]
        sizes = ", ".join(f"{name} {size}" for name, size in self.resolution.items())
        verdict = "" if self.converged else "; NOT CONVERGED"
        lines = [self._table(), "", table(limits), self._settling_line(), ""]
        lines.append(f"start: {self.start}; engine: {self.engine} ({sizes}){verdict}")
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])

    def _table(self) -> str:
        """Each entry is rounded to its own error, and ± is the largest of those."""
        names = "xyz"[: len(self.drift)]
        i, j = np.triu_indices(len(names))
        header = ["time", *(f"mean {name}" for name in names), "±"]
        header += [f"variance {names[a]}{names[b]}" for a, b in zip(i, j, strict=True)]
        rows = [[*header, "±", "variance / 2t"]]

        def cells(values: Array, errors: Array) -> list[str]:
            largest = f"{errors.max():.0e}" if errors.any() else "0"
            return [*map(rounded, values, errors), largest]

        for k, time in enumerate(self.times):
            rates = (
                self.variance[k] / (2 * time) if time else self.short_time_dispersion
            )
            row = [f"{time:.6g}", *cells(self.mean[k], self.mean_error[k])]
            row += cells(self.variance[k, i, j], self.variance_error[k, i, j])
            rows.append([*row, ", ".join(f"{rate:.4g}" for rate in np.diagonal(rates))])
        return table(rows)

    def _settling_line(self) -> str:
        time, error = self.settling_time, self.settling_time_error
        if math.isinf(time):
            return "D is too uncertain to tell when it holds"
        claim = f"variance / 2t is within {SETTLED:.0%} of D"
        if not self.dispersion.any():
            claim = f"the variance is within {SETTLED:.0%} of its plateau"
        if error > 0.01 * time:
            return f"{claim} from t = {time:.3g} ± {error:.1g} on"
        if not time:
            return f"{claim} at all times"
        return f"{claim} from t = {rounded(time, 0.01 * time)} on"
