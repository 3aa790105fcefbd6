"""The bounds of a search, and their map to the unit cube.

The search sees only points of that cube, so the case's units play no part in it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import InputError
from ..formulas.values import check_range, is_list
from ..messages import located, quote
from ..model.particle import ALTERNATIVES
from ..solving.gradient.variables import variables_named

#: A positive range whose ends differ by this factor is searched in the logarithm.
_LOGARITHMIC_RATIO = 100.0


@dataclass(frozen=True)
class Range:
    """The values that one parameter or key may take. Places run from 0 to 1."""

    name: str
    low: float
    high: float

    @property
    def _is_logarithmic(self) -> bool:
        return self.low > 0 and self.high >= _LOGARITHMIC_RATIO * self.low

    @property
    def _span(self) -> float:
        if self._is_logarithmic:
            return math.log(self.high) - math.log(self.low)
        return self.high - self.low

    def value(self, place: float) -> float:
        """The value at a place. At the ends it is the bound itself, to the last bit."""
        if place in (0, 1):
            return self.high if place else self.low
        if self._is_logarithmic:
            return math.exp(math.log(self.low) + place * self._span)
        return self.low + place * self._span

    def place(self, value: float) -> float:
        """The place of a value, or of the bound that is nearest to it."""
        value = min(max(value, self.low), self.high)
        if self._is_logarithmic:
            return (math.log(value) - math.log(self.low)) / self._span
        return (value - self.low) / self._span

    def stretch(self, place: float) -> float:
        """The derivative of the value with respect to the place."""
        return self._span * (self.value(place) if self._is_logarithmic else 1.0)


@dataclass(frozen=True)
class Box:
    """The range of each varied name. A point has one place for each."""

    ranges: tuple[Range, ...]

    @classmethod
    def checked(cls, case: Case, vary: Mapping[str, Any]) -> "Box":
        """From a user's bounds, with the names spelled as the case spells them."""
        if not isinstance(vary, Mapping) or not vary:
            raise InputError(
                "nothing to vary: give names and bounds, such as {'Pe': (1, 20)}"
            )
        variables = variables_named(case, list(vary))
        keys = {variable.name for variable in variables if variable.is_key}
        for pair in ALTERNATIVES:
            if keys.issuperset(pair):
                both = " and ".join(pair)
                raise InputError(f"{both} set the same thing: vary only one")
        ranges = []
        for variable, ends in zip(variables, vary.values(), strict=True):
            with located(f"the bounds of {variable.name}"):
                low, high = _checked_ends(ends)
                if variable.is_key:
                    check_range(low, variable.name)
                    check_range(high, variable.name)
            ranges.append(Range(variable.name, low, high))
        return cls(tuple(ranges))

    @property
    def names(self) -> list[str]:
        """The varied names, in the user's order."""
        return [one.name for one in self.ranges]

    def values(self, point: Array) -> dict[str, float]:
        """The varied values at a point, in the case's units."""
        places = zip(self.ranges, point.tolist(), strict=True)
        return {one.name: one.value(place) for one, place in places}

    def point_of(self, case: Case) -> Array:
        """The point of the box that is nearest to the case's own values."""
        return np.array([one.place(case.get(one.name)) for one in self.ranges])

    def stretches(self, point: Array) -> Array:
        """The derivative of each value with respect to its place."""
        places = zip(self.ranges, point.tolist(), strict=True)
        return np.array([one.stretch(place) for one, place in places])


def _checked_ends(ends: Any) -> tuple[float, float]:
    is_pair = is_list(ends) and len(ends) == 2
    if not is_pair or any(isinstance(e, bool) or not isinstance(e, Real) for e in ends):
        raise InputError(f"give two numbers, (low, high), not {quote(ends)}")
    if not all(abs(end) < 1e300 for end in ends):
        raise InputError(f"they must be finite, not {quote(ends)}")
    low, high = map(float, ends)
    if not low < high:
        raise InputError(f"the first must be below the second, not {low:g}:{high:g}")
    return low, high
