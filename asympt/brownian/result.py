"""The result of a simulation."""

from dataclasses import dataclass, fields
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..results.provenance import Recorded
from ..text import with_standard_error
from .arrays import Array, Indices
from .curves.display import ShownCurves, draw_curves, table_of_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Simulation(Recorded):
    """Drift and dispersion from Brownian dynamics, in the case's units.

    The cell has n periodic directions. The values are extrapolated to dt = 0.

    Attributes
    ----------
    drift, dispersion : ndarray
        U, of shape (n,), and the symmetric D, of shape (n, n).
    drift_errors, dispersion_errors : ndarray
        Their standard errors, entry by entry.
    drift_error, dispersion_error : float
        The largest of those.
    drift_bias, dispersion_bias : ndarray
        What doubling dt would add to the values: an estimate of the bias that is left.
    drift_bias_errors, dispersion_bias_errors : ndarray
        The standard errors of those estimates.
    seed, particles, time, dt, burn_in, stepper
        The settings of the run, with the times rounded to whole intervals.
    steps : int
        The steps of length dt taken by all particles together, burn-in included.
    warnings : tuple of str
        The checks that the run failed. If there is one, the errors may be too small.
    times, start : ndarray and str, or None
        The T times as they were asked for, and how the particles started. Without
        `times`, these and the attributes below are None.
    mean, variance : ndarray
        The mean (T, n) and the covariance (T, n, n) of the displacement x(t) − x(0).
    mean_error, variance_error : ndarray
        Their standard errors, entry by entry. Neighbouring times err alike.
    mean_bias, variance_bias, mean_bias_error, variance_bias_error : ndarray
        What doubling dt would add to the curves, and the standard errors of that.
    particles_at_times : ndarray
        How many particles were followed up to each time.
    notes : tuple of str
        The notes on the case.
    decay_rate, decay_rate_error : float or None
        If walls absorb, the rate at which the number of particles falls, and its
        standard error. U and D are then those of the survivors.
    decay_rate_bias, decay_rate_bias_error : float or None
        What doubling dt would add to it, and the standard error of that.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=4, gamma=1))
    >>> result = asympt.simulate(free, particles=16)
    >>> result.dispersion.round(6).tolist()  # 1 + Pe² / (2 gamma²)
    [[9.0]]
    """

    drift: Array
    dispersion: Array
    drift_errors: Array
    dispersion_errors: Array
    drift_bias: Array
    dispersion_bias: Array
    drift_bias_errors: Array
    dispersion_bias_errors: Array
    seed: int
    particles: int
    time: float
    dt: float
    burn_in: float
    stepper: str
    steps: int
    warnings: tuple[str, ...]
    times: Array | None = None
    start: str | None = None
    mean: Array | None = None
    variance: Array | None = None
    mean_error: Array | None = None
    variance_error: Array | None = None
    mean_bias: Array | None = None
    variance_bias: Array | None = None
    mean_bias_error: Array | None = None
    variance_bias_error: Array | None = None
    particles_at_times: Indices | None = None
    notes: tuple[str, ...] = ()
    decay_rate: float | None = None
    decay_rate_error: float | None = None
    decay_rate_bias: float | None = None
    decay_rate_bias_error: float | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def drift_error(self) -> float:
        """One standard error of the drift, the largest over its entries."""
        return float(self.drift_errors.max())

    @property
    def dispersion_error(self) -> float:
        """One standard error of the dispersion, the largest over its entries."""
        return float(self.dispersion_errors.max())

    def to_dict(self) -> dict[str, Any]:
        """Everything, in a form that JSON can hold.

        Returns
        -------
        dict
            Each attribute that is not None, by its name, as plain numbers, strings
            and lists. `notes` is there only if there are any.

        Examples
        --------
        >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=4, gamma=1))
        >>> asympt.simulate(free, particles=16).to_dict()["particles"]
        16
        """
        names = [field.name for field in fields(self) if field.name != "_call"]
        names += ["drift_error", "dispersion_error"]
        if not self.notes:
            names.remove("notes")
        numbers = {
            name: np.asarray(value).tolist()
            for name in names
            if (value := getattr(self, name)) is not None
        }
        return self._with_provenance(numbers)

    def plot(self, quantity: str = "variance", *, ax: "Axes | None" = None) -> "Axes":
        """Draw the curve of each axis against time, with one standard error.

        The arguments and colours are those of `Spreading.plot`, so the two overlay.

        Parameters
        ----------
        quantity : {"variance", "dispersion", "drift"}
            The variance, variance / 2t or mean / t.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on. Time is logarithmic, so the time 0 is left out.

        Raises
        ------
        InputError
            If the simulation had no `times` above 0.

        Examples
        --------
        >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=4, gamma=1))
        >>> asympt.simulate(free, particles=16, times=[0.1, 1]).plot().get_xscale()
        'log'
        """
        if self.times is None or not self.times.any():
            raise InputError("there is no curve to plot: give `times` above 0")
        return draw_curves(self._curves(), quantity, ax)

    def _curves(self) -> ShownCurves:
        names = [field.name for field in fields(ShownCurves)]
        return ShownCurves(**{name: getattr(self, name) for name in names})

    def __str__(self) -> str:
        lines = [
            f"Brownian dynamics: {self.particles} particles for a time {self.time:.4g} "
            f"after a burn-in of {self.burn_in:.4g}, "
            f"dt = {self.dt:.3g}, seed {self.seed}",
            f"{'':19}{'value ± standard error':28}time-step bias left",
        ]
        axes = range(len(self.drift))
        for i in axes:
            value = with_standard_error(self.drift[i], self.drift_errors[i])
            bias = with_standard_error(self.drift_bias[i], self.drift_bias_errors[i])
            lines.append(f"  drift      U_{'xyz'[i]}   {value:28}{bias}")
        for i, j in combinations_with_replacement(axes, 2):
            value = with_standard_error(
                self.dispersion[i, j], self.dispersion_errors[i, j]
            )
            bias = with_standard_error(
                self.dispersion_bias[i, j], self.dispersion_bias_errors[i, j]
            )
            lines.append(f"  dispersion D_{'xyz'[i]}{'xyz'[j]}  {value:28}{bias}")
        if self.decay_rate is not None:
            value = with_standard_error(self.decay_rate, self.decay_rate_error or 0.0)
            bias = with_standard_error(
                self.decay_rate_bias or 0.0, self.decay_rate_bias_error or 0.0
            )
            lines.append(f"  decay rate       {value:28}{bias}")
        if self.times is not None:
            lines += table_of_curves(self._curves())
        lines += [f"Warning: {warning}" for warning in self.warnings]
        lines += [f"note: {note}" for note in self.notes]
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
