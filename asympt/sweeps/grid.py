"""What a sweep is asked to do, and its division into tasks."""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..cases.case import Case
from ..errors import InputError
from ..model.cells import Channel, Lattice
from ..model.scaling import scale
from ..results.provenance import Call

#: Names that the saved results use for themselves.
RESERVED = frozenset({
    "drift", "dispersion", "drift_error", "dispersion_error", "status", "message",
    "engine", "i", "j", "format_version", "sweep_id",
})  # fmt: skip
#: By key of the walls, the results that a sweep holds only if it has that key.
OF_WALLS = {
    "reactivity": ("decay_rate", "decay_rate_error"),
    "adsorption": ("stuck_fraction", "stuck_fraction_error"),
}
_ALTERNATIVES = ({"Pe", "speed"}, {"gamma", "rotational_diffusivity"})
# One Krylov basis serves this many values of Pe, up to this Pe. Beyond either, it
# would grow too long.
_SHARED_POINTS, _SHARED_PE = 100, 50.0


def check_size(points: float) -> None:
    """Refuse a sweep of too many points."""
    if points > limits.MAX_SWEEP_POINTS:
        raise InputError(
            f"the sweep has {points:,} points; the limit is {limits.MAX_SWEEP_POINTS:,}"
        )


def _count(values: ArrayLike) -> int:
    """The number of values, found without making an array of a vast range."""
    return len(values) if isinstance(values, range | list | tuple) else np.size(values)


def _checked_values(name: str, values: ArrayLike) -> tuple[float, ...]:
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"the values of {name} must be numbers") from None
    if array.ndim > 1 or not array.size or not np.isfinite(array).all():
        raise InputError(
            f"the values of {name} must be a flat list of one or more finite numbers"
        )
    if np.unique(array).size < array.size:
        raise InputError(f"the values of {name} repeat")
    return tuple(array.tolist())


@dataclass(frozen=True)
class Grid:
    """A case, the values of each varied name, and how to solve.

    Points are numbered in C order: the last name varies fastest.
    """

    case: Case
    coords: Mapping[str, tuple[float, ...]]
    tol: float
    engine: str | None

    @classmethod
    def checked(
        cls, case: Case, vary: Mapping[str, ArrayLike], tol: float, engine: str | None
    ) -> "Grid":
        """Build a grid from a user's arguments."""
        if not isinstance(vary, Mapping) or not vary:
            raise InputError(
                "nothing to vary: give names and values, such as {'Pe': [1, 2, 5]}"
            )
        for pair in _ALTERNATIVES:
            if pair <= vary.keys():
                raise InputError(
                    f"{' and '.join(sorted(pair))} set the same thing: vary only one"
                )
        check_size(math.prod(map(_count, vary.values())))
        coords = {}
        for name, values in vary.items():
            # This refuses an unknown name. Any channel or lattice may be given a depth.
            if name != "depth" or not isinstance(case.cell, Channel | Lattice):
                case.get(name)
            if name in RESERVED:
                raise InputError(
                    f"a parameter named {name!r} cannot be varied, "
                    "since the results use that name"
                )
            coords[name] = _checked_values(name, values)
        return cls(case, coords, tol, engine)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values of each name."""
        return tuple(map(len, self.coords.values()))

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(self.shape)

    @cached_property
    def directions(self) -> int:
        """The number of periodic directions."""
        return scale(self.case).directions

    @cached_property
    def lacking(self) -> set[str]:
        """Those results of `OF_WALLS` that no point can have."""
        varied = self.coords.keys() - self.case.parameters.keys()
        absent = (
            k for k in OF_WALLS.keys() - varied if not getattr(self.case.walls, k)
        )
        return {name for key in absent for name in OF_WALLS[key]}

    @cached_property
    def identity(self) -> str:
        """A fingerprint of everything that decides the results."""
        request = [
            self.case.to_toml(),
            list(self.coords.items()),
            self.tol,
            self.engine,
        ]
        return "s" + hashlib.sha256(json.dumps(request).encode()).hexdigest()[:15]

    @cached_property
    def provenance(self) -> str:
        """The record of the sweep, as JSON text, since NetCDF holds no mappings."""
        options = {"vary": self.coords, "tol": self.tol, "engine": self.engine}
        return json.dumps(Call("sweep", self.case, options).provenance())

    def values(self, point: int) -> dict[str, float]:
        """The varied values at a point."""
        indices = np.unravel_index(point, self.shape)
        return {
            name: values[i]
            for (name, values), i in zip(self.coords.items(), indices, strict=True)
        }

    def tasks(self, points: Iterable[int]) -> Iterator[list[int]]:
        """Points that differ only in a moderate Pe go together; the others go alone."""
        can_share = self.engine != "dedalus"  # whose solvers take one Pe at a time
        can_share &= all(names[0] in self.lacking for names in OF_WALLS.values())
        curves: dict[tuple[float, ...], dict[float, int]] = defaultdict(dict)
        for point in points:
            others = self.values(point)
            Pe = others.pop("Pe", math.inf)
            if can_share and 0 <= Pe <= _SHARED_PE:
                curves[tuple(others.values())][Pe] = point
            else:
                yield [point]
        for point_at in curves.values():
            curve = [point_at[Pe] for Pe in sorted(point_at)]
            for start in range(0, len(curve), _SHARED_POINTS):
                yield curve[start : start + _SHARED_POINTS]
