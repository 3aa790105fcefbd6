"""The space between two plates: functions in the plane, times elements along z."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..linalg.lanes import Elimination
from ..linalg.machine_code import LANES
from ..linalg.prism_factors import factorise_in_groups
from ..linalg.prism_matrix import Patterns, PrismMatrix, Profiles
from .interval import Interval
from .space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve
from .tensor import separate

if TYPE_CHECKING:  # it is slow to import, and a duct needs no mesh
    from .elements import ElementSpace

#: So many values of the plane's functions are held at a time.
_VALUES_AT_ONCE = 2**22


class PrismSpace:
    """The `Space` of a pattern between plates.

    The `plane` is a mesh, the width of a straight duct, or a point in a plain slit. The
    unknowns go by node in z first, and the quadrature has z as its last axis.
    """

    def __init__(self, plane: "ElementSpace | Interval", across: Interval) -> None:
        self.plane, self.across = plane, across
        self.axes = plane.axes + "z"
        self.size = across.size * plane.size
        self.points = self._together(plane.points, across.points)
        self.weights = plane.weights[..., None] * across.weights
        self.constant = np.ones(self.size)
        self.shares = np.kron(across.shares, plane.shares)
        self.has_layers = plane.has_layers or across.has_layers
        # The adjoint fields have no layers, so what the layers lack counts for less.
        self.tail_weight = 0.1 if self.has_layers else 1.0
        assert across.mirror_image is not None, "the plates lie at ±depth/2"
        images = across.mirror_image[:, None] * plane.size + np.arange(plane.size)
        self.mirror_image: Array | None = images.ravel()
        self.patterns = Patterns(plane.on_pattern(None), across)
        #: Those of a smoother, in single precision: exact, and as a `SweepAlongZ`.
        self.exact_factor_bytes = self.patterns.factor_bytes(across.size) / 3
        self.factor_bytes = across.size * plane.factor_bytes / 3

    @staticmethod
    def _together(
        in_plane: Mapping[str, Array], along_z: Mapping[str, Array]
    ) -> dict[str, Array]:
        points = {axis: where[..., None] for axis, where in in_plane.items()}
        dimensions = max((where.ndim for where in points.values()), default=2)
        return points | {"z": np.array(along_z["z"], ndmin=dimensions)}

    @property
    def rounding(self) -> float:
        """See `Interval.rounding`."""
        factors = self.plane, self.across
        return max(one.rounding for one in factors if isinstance(one, Interval))

    @cached_property
    def elimination(self) -> Elimination:
        """See `Space.elimination`."""
        if LANES * self.exact_factor_bytes > MAX_FACTOR_BYTES:
            raise FactorsTooLarge
        return Elimination(self.patterns.whole.pattern)

    def matrix(self, coefficient: Array, test: str, trial: str) -> PrismMatrix:
        """See `Space.matrix`."""
        in_plane, along_z = zip(*self.separated(coefficient), strict=True)
        of_test, of_trial = test.replace("z", ""), trial.replace("z", "")
        entries = [self.plane.matrix(one, of_test, of_trial).data for one in in_plane]
        profiles = Profiles(np.array(along_z), test == "z", trial == "z")
        return PrismMatrix.of(self.patterns, np.array(entries), profiles)

    def separated(self, values: Array) -> list[tuple[Array, Array]]:
        """Values on a quadrature, as a short sum of (in the plane) × (along z)."""
        values, ones = np.atleast_1d(values), np.ones(self.across.weights.size)
        if values.shape[-1] == 1:
            return [(values[..., 0], ones)]
        by_height = values.reshape(-1, ones.size).T
        return [(flat.reshape(values.shape[:-1]), z) for z, flat in separate(by_height)]

    def scattered(self, fractions: Mapping[str, float]) -> dict[str, Array]:
        """See `Space.scattered`."""
        moved = self.plane.scattered(fractions), self.across.scattered(fractions)
        return self._together(*moved)

    def factorise(
        self, matrices: Sequence[PrismMatrix], weights: Array, pinned: Array
    ) -> list[Solve]:
        """See `Space.factorise`."""
        return factorise_in_groups(matrices, weights, pinned)

    def by_plane(self, columns: Array) -> Array:
        """Coefficients, indexed (function in the plane, node in z, anything)."""
        return columns.reshape(self.across.size, self.plane.size, -1).swapaxes(0, 1)

    def depth_mean(self, columns: Array) -> Array:
        """The mean along z, as coefficients on the `plane`."""
        return self.across.shares @ self.by_plane(columns)

    def values(self, coefficients: Array, derivative: str = "") -> Array:
        """See `Space.values`."""
        flat = self.by_plane(coefficients).reshape(self.plane.size, -1)
        in_plane = self.plane.values(flat, derivative.replace("z", ""))
        in_plane = in_plane.reshape(*self.plane.weights.shape, self.across.size, -1)
        values = self.across.on_quadrature("z" * (derivative == "z")) @ in_plane
        return values.reshape(*self.weights.shape, *coefficients.shape[1:])

    def evaluate(
        self, columns: Array, points: Mapping[str, Array], derivative: str = ""
    ) -> tuple[Array, Array]:
        """See `Space.evaluate`."""
        level = points["x"] + 1j * points["y"]
        verticals, on_vertical = np.unique(level, return_inverse=True)
        heights, at_height = np.unique(points["z"], return_inverse=True)
        if not 0 < verticals.size * heights.size <= 2 * level.size:
            return self._at_scattered(columns, points, derivative)
        # On a grid, each vertical is found in the plane only once.
        table = self.across.table(heights, "z" * (derivative == "z"))
        values, inside = self.plane.evaluate(
            (table @ self.by_plane(columns)).reshape(self.plane.size, -1),
            {"x": verticals.real, "y": verticals.imag},
            derivative.replace("z", ""),
        )
        values = values.reshape(verticals.size, heights.size, -1)
        inside = inside[on_vertical] & self.across.holds(points["z"])
        return values[on_vertical, at_height], inside

    def _at_scattered(
        self, columns: Array, points: Mapping[str, Array], derivative: str
    ) -> tuple[Array, Array]:
        flat, heights = self.by_plane(columns).reshape(self.plane.size, -1), points["z"]
        result = np.empty((len(heights), columns.shape[1]))
        inside = self.across.holds(heights)
        step = math.ceil(_VALUES_AT_ONCE / flat.shape[1])
        for start in range(0, len(heights), step):
            some = slice(start, start + step)
            where = {axis: places[some] for axis, places in points.items()}
            values, is_in_plane = self.plane.evaluate(
                flat, where, derivative.replace("z", "")
            )
            table = self.across.table(where["z"], "z" * (derivative == "z"))
            values = values.reshape(*table.shape, -1)
            result[some] = np.einsum("pz,pzk->pk", table, values)
            inside[some] &= is_in_plane
        return result, inside

    def on_verticals(
        self, columns: Array, points: Mapping[str, Array], heights: Array
    ) -> Array:
        """Functions and their gradients, at each point of the plane and each height.

        The result is indexed (value or ∂x or ∂y or ∂z, point, height, function).
        """
        flat = self.by_plane(columns).reshape(self.plane.size, -1)
        in_plane, _ = self.plane.evaluate_each(flat, points, ("", "x", "y"))
        in_plane = in_plane.reshape(3, -1, self.across.size, columns.shape[1])
        slopes = self.across.table(heights, "z") @ in_plane[:1]
        return np.concatenate([self.across.table(heights) @ in_plane, slopes])

    def in_plane(self, columns: Array) -> Array:
        """A field as columns on the plane, each height weighted with its share."""
        return self._weighted(self.by_plane(columns), self.plane, self.across)

    def _weighted(
        self,
        field: Array,
        own: "ElementSpace | Interval",
        other: "ElementSpace | Interval",
    ) -> Array:
        """A field, indexed (own, other, mode), as columns on its own factor."""
        weights = other.shares
        if self.has_layers:  # count the particles, and not the density's square
            weights = weights / (own.shares @ np.linalg.norm(field, axis=2) + 1e-300)
        return (field * np.sqrt(weights)[:, None]).reshape(own.size, -1)

    def tails(self, columns: Array) -> dict[str, float]:
        """See `Space.tails`."""
        by_height = self.by_plane(columns).swapaxes(0, 1)
        along_z = self._weighted(by_height, self.across, self.plane)
        plane, flat = self.plane, self.in_plane(columns)
        if isinstance(plane, Interval):
            return plane.tails(flat) | self.across.tails(along_z)
        return plane.tails(flat, looks_ahead=True) | self.across.tails(along_z)

    def energies(self, columns: Array) -> Array:
        """See `Space.energies`."""
        sizes = np.linalg.norm(columns, axis=1) + 1e-300 if self.has_layers else 1.0
        return (self.shares / sizes) @ columns**2
