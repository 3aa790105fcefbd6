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
        Estimates from the first terms that are left out. They are no bounds. They are
        infinite if the series is too short to show any of those terms.
    higher_order_helps : bool
        True if the terms still fall where the series stops, or have yet to begin.
    """

    value: float
    order: int
    drift: float
    dispersion: float
    drift_error: float
    dispersion_error: float
    higher_order_helps: bool


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What the case's formulas tell of the orders, whether computed or not."""

    #: The series is proved to have no terms beyond this order. None if it is not.
    degree: int | None
    #: The highest power at which a term of the walls or the fields begins.
    last_onset: int
    #: The order by which all those terms have acted. Until then, a rise is no sign of
    #: divergence and a zero is no sign of an end.
    felt_by: int
    #: One over the value at which those terms cease to be weak, if any begins late.
    strength: float
    #: Whether U is proved to vanish.
    is_in_equilibrium: bool
    #: L, with which D/L is a velocity.
    length: float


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
    outlook: Outlook

    @property
    def ends(self) -> bool:
        """Whether it is proved that all the terms are known."""
        degree = self.outlook.degree
        return degree is not None and degree < len(self.values)

    @property
    def is_too_short(self) -> bool:
        """Whether the known terms tell nothing of the size of those that follow."""
        is_flat = not self.values[1:].any()
        return not self.ends and (is_flat or self.outlook.felt_by >= len(self.values))

    def radius(self) -> float:
        """Infinite if the series ends, 0 if it is seen to diverge, NaN if unknown."""
        if self.ends:
            return np.inf
        if self.is_too_short:
            return np.nan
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
        is_unknown = self._may_vary & (self.is_too_short and value != 0)
        return np.where(is_unknown, np.inf, self._errors_shown(value))

    def _errors_shown(self, value: float) -> Array:
        """Those errors, as far as the known terms show them."""
        count = len(self.values) - 2 * self.step
        with np.errstate(all="ignore"):
            powers = abs(value) ** np.arange(len(self.values), dtype=float)[:, None]
            of_kept = np.cumsum((self.errors * powers)[:count], axis=0)
            # An order that is lost in rounding may be as large as its error.
            terms = np.maximum(np.abs(self.values), self.errors) * powers
            omitted = np.array([self._omitted(terms, j) for j in range(1, count + 1)])
            if not self.ends:
                omitted = omitted + self._unseen(omitted, value)
            return omitted + of_kept

    @property
    def _may_vary(self) -> Array:
        """For U and D, whether it may have terms that are not known."""
        return np.array([not self.outlook.is_in_equilibrium, True])

    @property
    def _settled(self) -> int:
        """The order by which every term has acted, a late one in two runs.

        Its first run may be small, since its mean across the fluid may vanish.
        """
        begins_late = self.outlook.last_onset > 1
        return self.outlook.felt_by + (self.step if begins_late else 0)

    def _omitted(self, terms: Array, start: int) -> Array:
        """The size of the known terms that a sum misses, if it stops before `start`."""
        if self.ends:
            return terms[start:].sum(axis=0)
        step = self.step

        def run(start: int) -> Array:
            return terms[max(0, start) : start + step].sum(axis=0)

        # The terms that count go on past any gap, and until every field has acted.
        next_present = start + np.argmax(self.values[start:] != 0, axis=0)
        stops = np.maximum(next_present + 1, max(start + step, self._settled + 1))
        first = [terms[start:stop, column].sum() for column, stop in enumerate(stops)]
        # A run may be small by chance, but its neighbours then show its usual size.
        return np.maximum(first, np.sqrt(run(start - step) * run(start + step)))

    def _unseen(self, omitted: Array, value: float) -> Array:
        """By order, the size to expect of terms beyond a gap in those known."""
        drift, dispersion = np.abs(self.values[0])
        scales = np.array([drift + dispersion / self.outlook.length, dispersion])
        orders = np.arange(len(omitted))
        has_ceased = np.array([~self.values[j + 1 :].any(axis=0) for j in orders])

        # If only one of U and D shows further terms, the other is as uncertain.
        shares = has_ceased * (omitted / scales).max(axis=1, keepdims=True)

        # A field that begins as δᵖ acts again every p orders, by a like factor.
        onset = max(1, self.outlook.last_onset)
        first_present = 1 + int(np.argmax(self.values[1:].any(axis=1)))
        acting = max(self.outlook.felt_by, first_present)
        powers = np.arange(len(self.values))[onset : acting + 1]
        sizes = (np.abs(self.values[powers]) / scales).max(axis=1)
        first_action = np.sum(sizes * abs(value) ** powers)
        per_order = abs(value) * np.max(
            sizes ** (1 / powers), initial=self.outlook.strength
        )
        later = first_action * per_order ** np.maximum(
            orders + self.step - acting, onset
        )
        has_gaps = has_ceased.all(axis=1) | (onset > 1)
        shares = shares + np.where(has_gaps, later, 0)[:, None]
        return np.where(self._may_vary, shares * scales, 0)

    def excess(self, value: float) -> Array:
        """By order, how many times the least error a sum has in U or in D."""
        varying = self.values[1:].any(axis=0)
        errors = self._errors_shown(value)[:, varying]
        with np.errstate(all="ignore"):
            ratios = errors / np.fmin.reduce(errors, axis=0)
        return np.nan_to_num(ratios, nan=np.inf).max(axis=1, initial=1)

    def truncation(self, value: float, highest: int) -> Truncation:
        """The best of the sums through the orders up to `highest`."""
        with np.errstate(all="ignore"):
            powers = value ** np.arange(highest + 1)[:, None]
            kept = self.values[: highest + 1]
            sums = np.cumsum(np.where(kept != 0, kept * powers, 0), axis=0)
        candidates = np.flatnonzero(sums[:, 1] >= 0)  # order 0 is always among them
        best = int(candidates[self.excess(value)[candidates].argmin()])
        order = int(np.flatnonzero(self.values[: best + 1].any(axis=1)).max(initial=0))
        drift, dispersion = sums[order]
        drift_error, dispersion_error = self.errors_by_order(value)[best]
        return Truncation(
            value=value,
            order=order,
            drift=float(drift),
            dispersion=float(dispersion),
            drift_error=float(drift_error),
            dispersion_error=float(dispersion_error),
            higher_order_helps=self._higher_order_helps(order, highest, value),
        )

    def _higher_order_helps(self, order: int, highest: int, value: float) -> bool:
        if self.is_too_short:
            return True
        has_yet_to_act = self.ends or self.outlook.last_onset > 1
        until = len(self.values) if self.ends else self.outlook.felt_by + 1
        if has_yet_to_act and self.values[highest + 1 : until].any():
            return True
        return order + self.step > highest and self._falls_after(highest, value)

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
