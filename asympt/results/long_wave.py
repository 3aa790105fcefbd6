"""The long-wave series, which as a rule diverges and must be cut off in time."""

import math
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

import numpy as np

from spectral.spaces.space import Array

from ..errors import InputError
from ..text import jsonable, rounded
from .series import PLOTTED_POINTS, Series
from .truncation import Growth, Truncation

#: A sum draws a warning if a shorter one is expected to be this many times better.
_TOO_LONG = 3.0
#: A sum with a larger relative error in D says little.
_USELESS = 0.3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LongWaveSeries(Series):
    """A `Series` in a parameter at whose zero the walls meet.

    Its `radius` is 0 if it is seen to diverge, infinite if it is proved to end, and NaN
    if it is too short to tell. Summing it warns where it should have been cut off
    sooner, and where its error is large or unknown.

    Attributes
    ----------
    diverges : bool or None
        Whether the coefficients grow faster than any power. None if that is unknown.

    Examples
    --------
    >>> wall = asympt.Channel("delta*(1 + sin(2*pi*x)/2)")
    >>> case = asympt.Case(wall, parameters={"delta": 0.1})
    >>> series = asympt.expand(case, "delta", order=12)
    >>> print(f"{series.dispersion[0, 0, 0] ** 2:.3f}", series.diverges)  # Fick–Jacobs
    0.750 True
    """

    _growth: Growth

    @property
    def diverges(self) -> bool | None:
        """Whether the coefficients grow faster than any power, or None if unknown."""
        if math.isnan(self.radius) and not self._growth.is_regular:
            return None
        return self.radius == 0

    def truncation(self, value: float | None = None) -> Truncation:
        """Find the best order at which to stop, and the error to expect.

        Parameters
        ----------
        value : float, optional
            Of the variable. By default, the case's own.

        Returns
        -------
        Truncation
            With `order`, the sums `drift` and `dispersion`, their `drift_error` and
            `dispersion_error`, and `higher_order_helps`.

        Examples
        --------
        >>> wall = asympt.Channel("delta*(1 + sin(2*pi*x)/2)")
        >>> case = asympt.Case(wall, parameters={"delta": 0.1})
        >>> series = asympt.expand(case, "delta", order=12)
        >>> series.truncation().order > series.truncation(0.3).order
        True
        """
        value = self.case.get(self.name) if value is None else value
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"value must be a finite number, not {value!r}")
        return self._growth.truncation(float(value), self.order)

    def _values_to_plot(self) -> Array:
        """Up to the case's own value. The walls cross on the other side of zero."""
        return np.linspace(0, self.case.get(self.name), PLOTTED_POINTS)

    @property
    def _too_short(self) -> str | None:
        if not self._growth.is_too_short:
            return None
        return (
            "the long-wave series has too few terms to tell its error: "
            "use a higher order or solve()"
        )

    def _warning_at(self, value: float) -> str | None:
        if self.radius > 0 or self._too_short or math.isinf(value):
            return super()._warning_at(value)
        if not value:
            return None
        best, excess = self.truncation(value), self._growth.excess(value)
        where = f"at {self.name} = {value:g}"
        if excess[self.order] > _TOO_LONG * excess[best.order]:
            return (
                f"{where} the terms of the long-wave series grow after "
                f"order {best.order}: use .truncation(), .pade() or solve()"
            )
        if _is_useless(best):
            return f"{where} the long-wave series says little of D: use solve()"
        return None

    def _convergence_lines(self) -> list[str]:
        lines = super()._convergence_lines()
        if math.isinf(self.radius):
            lines = ["the series ends"]
        elif self.diverges:
            lines = ["the series diverges: its terms fall only up to some order"]
        elif self.diverges is None:
            lines = ["the series may diverge, which this order does not show"]
        best = self.truncation()
        where = f"at {self.name} = {best.value:g}"
        advice = "; a higher order would do better" if best.higher_order_helps else ""
        if self._too_short:
            advice = "; too few terms are known to tell the error, so raise the order"
        elif _is_useless(best) and not self._growth.ends:
            advice = "; this is too wide for the series, so use solve"
        drift = with_expected_error(best.drift, best.drift_error)
        dispersion = with_expected_error(best.dispersion, best.dispersion_error)
        return [
            *lines,
            f"{where}, truncate after order {best.order}: "
            f"U = {drift}, D = {dispersion}{advice}",
        ]

    def to_dict(self) -> dict[str, Any]:
        """Give the numbers as `--json` prints them.

        Returns
        -------
        dict
            Those of a `Series`, "diverges", and the "truncation" at the case's value.
        """
        advice = {"diverges": self.diverges, "truncation": asdict(self.truncation())}
        return super().to_dict() | jsonable(advice)


def _is_useless(best: Truncation) -> bool:
    return best.dispersion_error > _USELESS * best.dispersion


def with_expected_error(value: float, error: float) -> str:
    """With a digit of the value, even if the error is larger."""
    if math.isinf(error):
        return f"{value:.4g} ± unknown"
    return f"{rounded(value, min(error, abs(value)))} ± {error:.0e}"
