"""High-order elements on an interval between two walls, with a value at each node."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from .lines import within_shares
from .piecewise_line import gauss_points
from .space import Array


class Interval:
    """Continuous polynomials of one order between `ends`, on Gauss–Lobatto nodes.

    It is a factor of a `PrismSpace`, and has that part of `Space` which this asks for.
    If the ends are symmetric about 0, the nodes are numbered as `mirror_image` needs.
    """

    def __init__(
        self, axis: str, ends: Array, order: int, has_layers: bool = False
    ) -> None:
        self.axes, self.ends, self.order = axis, ends, order
        #: Whether the density has a thin peak at the walls.
        self.has_layers = has_layers
        count = len(ends) - 1
        self.size = count * order + 1
        #: From the values at an element's nodes to its Legendre series.
        self._to_series = np.linalg.inv(legendre.legvander(_lobatto(order), order))

        numbers = np.arange(self.size)
        self.mirror_image: Array | None = None
        if np.array_equal(ends, -ends[::-1]):
            half = self.size // 2
            numbers = np.argsort([*numbers[half:], *numbers[:half][::-1]])
            self.mirror_image = numbers[::-1][np.argsort(numbers)]
        #: The unknown at each (element, node), and those on the two walls.
        self.dofs = numbers[order * np.arange(count)[:, None] + np.arange(order + 1)]
        self.on_walls = numbers[[0, -1]] if axis else numbers[:0]

        # A flow of the same order makes the integrands half as high again.
        self.places, self.weights = gauss_points(ends, 3 * order // 2 + 1)
        self.points = {axis: self.places} if axis else {}
        self._tables = {
            "": self.table(self.places),
            axis: self.table(self.places, axis),
        }
        self.constant = np.ones(self.size)
        self.shares = self.weights @ self._tables[""] / self.weights.sum()

        links = np.zeros((self.size, self.size), bool)
        links[self.dofs[:, :, None], self.dofs[:, None]] = True
        self._pattern = sparse.csr_array(links)
        self.factor_bytes = (8.0 + 4) * self._pattern.nnz

    @classmethod
    def point(cls) -> "Interval":
        """The one constant function, with no axis and no walls."""
        return cls("", np.array([0.0, 1.0]), 0)

    @property
    def rounding(self) -> float:
        """The relative error of a solve, as the largest stiffnesses cancel."""
        thinness = np.ptp(self.ends) / np.diff(self.ends).min()
        return float(np.finfo(float).eps * self.order**2 * (thinness + self.order))

    def table(self, places: Array, derivative: str = "") -> Array:
        """The functions (columns) or their slopes. Beyond a wall, those at the wall."""
        table, ends = np.zeros((len(places), self.size)), self.ends
        element = np.clip(np.searchsorted(ends, places) - 1, 0, len(ends) - 2)
        half_width = np.diff(ends)[element, None] / 2
        local = ((places - ends[element]) / half_width[:, 0] - 1).clip(-1, 1)
        if derivative in ("", self.axes):
            series = legendre.legder(self._to_series, len(derivative))
            shapes = legendre.legval(local, series).T / half_width ** len(derivative)
            table[np.arange(len(places))[:, None], self.dofs[element]] = shapes
        return table

    def on_quadrature(self, derivative: str = "") -> Array:
        """The `table` at the quadrature points."""
        return self._tables.get(derivative, 0 * self._tables[""])

    def dense(self, coefficient: Array | float, test: str, trial: str) -> Array:
        """As `Space.matrix`, as a dense array."""
        tests = self.on_quadrature(test).T * (self.weights * coefficient)
        return tests @ self.on_quadrature(trial)

    def matrix(self, coefficient: Array, test: str, trial: str) -> sparse.csr_array:
        """See `Space.matrix`."""
        dense = self.dense(coefficient, test, trial)
        return self.on_pattern(dense[self._pattern.nonzero()])

    def on_pattern(self, entries: Array | None) -> sparse.csr_array:
        """The matrix with these entries in the common pattern, or with it alone."""
        pattern = self._pattern
        data = pattern.data if entries is None else entries
        return sparse.csr_array((data, pattern.indices, pattern.indptr), pattern.shape)

    def scattered(self, fractions: Mapping[str, float]) -> dict[str, Array]:
        """See `Space.scattered`."""
        return {
            axis: within_shares(self.places, self.weights, fractions[axis])
            for axis in self.axes
        }

    def values(self, coefficients: Array, derivative: str = "") -> Array:
        """See `Space.values`."""
        return np.tensordot(self.on_quadrature(derivative), coefficients, 1)

    def holds(self, places: Array) -> Array:
        """Which places lie between the walls."""
        margin = 1e-9 * np.ptp(self.ends)
        return (self.ends[0] - margin <= places) & (places <= self.ends[-1] + margin)

    def evaluate(
        self, columns: Array, points: Mapping[str, Array], derivative: str = ""
    ) -> tuple[Array, Array]:
        """See `Space.evaluate`."""
        (result,), inside = self.evaluate_each(columns, points, [derivative])
        return result, inside

    def evaluate_each(
        self, columns: Array, points: Mapping[str, Array], derivatives: Sequence[str]
    ) -> tuple[Array, Array]:
        """`evaluate` for several derivatives."""
        places = points[self.axes] if self.axes else np.zeros(len(points["x"]))
        results = [self.table(places, one) @ columns for one in derivatives]
        return np.array(results), self.holds(places)

    def tails(self, columns: Array) -> dict[str, float]:
        """See `Space.tails`. Symmetry may empty a single element's top degree."""
        if not self.axes:
            return {}
        degrees, widths = np.arange(self.order + 1), np.diff(self.ends)[:, None]
        modes = ((self._to_series @ columns[self.dofs]) ** 2).sum(axis=-1)
        modes /= 2 * degrees + 1
        if self.has_layers:  # the density is huge there, so count the particles
            energy = widths * modes / np.sqrt(modes.sum(axis=1, keepdims=True) + 1e-300)
        else:  # about the H¹ norm
            energy = modes * (widths + 4.0 * degrees**3 / widths)
        last = 2 if len(widths) % 2 else 1
        return {self.axes: float(energy[:, -last:].sum() / energy.sum())}

    def vanishing(self, on_axis: bool = True) -> sparse.csr_array:
        """See `FlowSpace.vanishing`."""
        free = np.setdiff1d(np.arange(self.size), self.on_walls)
        return sparse.eye_array(self.size, format="csc")[:, free].tocsr()


def _lobatto(order: int) -> Array:
    """The ends of [−1, 1], and between them the extrema of a Legendre polynomial."""
    if not order:
        return np.zeros(1)
    inner = legendre.Legendre.basis(order).deriv().roots().real
    nodes = np.concatenate([[-1.0], np.sort(inner), [1.0]])
    return (nodes - nodes[::-1]) / 2
