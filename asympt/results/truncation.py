"""How the terms of an asymptotic series grow, and so where to cut it off.

The terms of a divergent series first fall and then rise. Its sum is best just before
the least of them, and is then wrong by about that term.
"""

from dataclasses import dataclass

import numpy as np

from spectral.spaces.space import Array

#: A series diverges if its later runs grow this much faster than its earlier ones.
#: Terms that go as j! do so about twice as fast, or more.
_SPEEDING_UP = 1.5
#: Fewer coefficients than this show no trend.
_LEAST_FOR_TREND = 4


@dataclass(frozen=True)
class Truncation:
    """The best sum of a series at one value, and the errors to expect of it.

    Attributes
    ----------
    value : float
        Of the series' variable.
    order : int
        The last power to keep.
    drift, dispersion : float
        U and D, summed through that power.
    drift_error, dispersion_error : float
        Estimates from the first terms that are left out. They are no bounds.
    higher_order_helps : bool
        True if the terms still fall where the series ends.
    """

    value: float
    order: int
    drift: float
    dispersion: float
    drift_error: float
    dispersion_error: float
    higher_order_helps: bool


@dataclass(frozen=True, eq=False)
class Growth:
    """The coefficients of U and D (columns) by power, and what their sizes tell.

    Symmetry often empties every other order, so terms are compared in runs of `step`
    orders. The coefficients go on for two runs beyond any sum that is asked for.
    """

    #: With zero for those that are below their errors.
    values: Array
    errors: Array
    step: int
    #: Whether the series is known to converge somewhere.
    is_regular: bool

    def radius(self, is_accurate: bool) -> float:
        """Infinite if the series ends, 0 if it is seen to diverge, NaN if unknown."""
        if is_accurate and not self.values[-2 * self.step :].any():
            return np.inf
        trends = [_trend(column, self.step) for column in self.values.T]
        rates = [pair for pair in trends if pair]
        if rates and self.is_regular:
            return 1 / max(late for _, late in rates)
        speeds_up = any(
            (late / early) ** self.step > _SPEEDING_UP for early, late in rates
        )
        return 0.0 if speeds_up else np.nan

    def errors_by_order(self, value: float) -> Array:
        """The errors to expect in U and D, if the sum stops at each order."""
        step, count = self.step, len(self.values) - 2 * self.step
        with np.errstate(all="ignore"):
            powers = abs(value) ** np.arange(len(self.values), dtype=float)[:, None]
            # An order that is lost in rounding may be as large as its error.
            terms = np.maximum(np.abs(self.values), self.errors) * powers

            def run(start: int) -> Array:
                return terms[max(0, start) : start + step].sum(axis=0)

            # A run may be small by chance, but its neighbours then show its usual size.
            omitted = [
                np.maximum(run(j), np.sqrt(run(j - step) * run(j + step)))
                for j in range(1, count + 1)
            ]
            return omitted + np.cumsum((self.errors * powers)[:count], axis=0)

    def excess(self, value: float) -> Array:
        """By order, how many times the least error a sum has in U or in D."""
        varying = self.values[1:].any(axis=0)
        errors = self.errors_by_order(value)[:, varying]
        with np.errstate(all="ignore"):
            ratios = errors / np.fmin.reduce(errors, axis=0)
        return np.nan_to_num(ratios, nan=np.inf).max(axis=1, initial=1)

    def truncation(self, value: float, highest: int) -> Truncation:
        """The best of the sums through the orders up to `highest`."""
        best = int(self.excess(value)[: highest + 1].argmin())
        order = int(np.flatnonzero(self.values[: best + 1].any(axis=1)).max(initial=0))
        with np.errstate(all="ignore"):
            drift, dispersion = value ** np.arange(order + 1) @ self.values[: order + 1]
        drift_error, dispersion_error = self.errors_by_order(value)[best]
        return Truncation(
            value=value,
            order=order,
            drift=float(drift),
            dispersion=float(dispersion),
            drift_error=float(drift_error),
            dispersion_error=float(dispersion_error),
            higher_order_helps=(
                order + self.step > highest and self._falls_after(highest, value)
            ),
        )

    def _falls_after(self, order: int, value: float) -> bool:
        """Whether the two runs that follow an order are smaller each than the last."""
        runs = np.abs(self.values[order + 1 : order + 1 + 2 * self.step])
        first, second = runs.reshape(2, self.step, -1).max(axis=1)
        with np.errstate(all="ignore"):
            later = second * np.abs(value) ** self.step
        return bool(first.any() and np.all(later <= first))


def _trend(column: Array, step: int) -> tuple[float, float] | None:
    """The factors per order in the first and the second half, if there are enough."""
    sizes = np.abs(column)
    # The largest of each run. Order zero says nothing about growth.
    starts = range(1, len(sizes), step)
    peaks = [j + int(sizes[j : j + step].argmax()) for j in starts]
    peaks = [j for j in peaks if sizes[j]]
    if len(peaks) < _LEAST_FOR_TREND:
        return None

    def per_order(low: int, high: int) -> float:
        return float((sizes[high] / sizes[low]) ** (1 / (high - low)))

    middle = peaks[len(peaks) // 2]
    return per_order(peaks[0], middle), per_order(middle, peaks[-1])
