"""Constraints on the walls: a part of the density's values there must vanish.

Test functions obey the same constraint, so the flux is left free on that part. The
operators know nothing of it. Each solver keeps its answers to the fields that are
allowed, and ignores the rows of a residual that no allowed function tests.
"""

from abc import ABC, abstractmethod
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .spaces.harmonics import Harmonics, tidy
from .spaces.space import Array
from .spaces.walls import SMOOTH, Walls

#: Where two mirrors meet, a harmonic obeys their mean if the cosine of half the angle
#: between their phases is above this, and is left free at that one node otherwise. A
#: wrong value at one point would cost an error that falls only as 1 / log(its size).
_ALIKE = 0.95


class Constraint(ABC):
    """On the harmonics in `used`, or on the first so many of them."""

    #: Whether all values on the walls vanish.
    fixes_all = False

    def __init__(self, walls: Walls, harmonics: Harmonics, used: Array) -> None:
        self.walls = walls
        self._on_rows = cache(self._traces_and_lifts)

    def _traces_and_lifts(self, rows: int) -> list[sparse.csr_array]:
        return [self.walls.traces[:, :rows], self.walls.lifts[:rows]]

    @staticmethod
    def links(walls: Walls, harmonics: Harmonics) -> sparse.csr_array:
        """Which harmonics it ties together."""
        return harmonics.identity

    @abstractmethod
    def forbidden(self, values: Array) -> Array:
        """An orthogonal projection of values, indexed (node, harmonic, anything)."""

    def unresolved(self, field: Array, times: int) -> float:
        """The ∫|∇f|² that lies within the corners, on scales below the mesh's."""
        return 0.0

    def allowed(self, field: Array, times: int, is_residual: bool = False) -> Array:
        """The allowed part of a field with so many modes in time, or of its half."""
        read, write = self._on_rows(len(field))
        if is_residual:
            read, write = write.T, read.T
        values = (read @ field).reshape(read.shape[0], -1, times)
        return field - write @ self.forbidden(values).reshape(len(values), -1)

    def matrix(self, harmonics: int, times: int = 1) -> sparse.csr_array:
        """What takes a flattened field to its forbidden part."""
        same = sparse.eye_array(harmonics * times)
        at_nodes = sparse.kron(self._at_nodes(harmonics), sparse.eye_array(times))
        lifts, traces = (
            sparse.kron(m, same) for m in (self.walls.lifts, self.walls.traces)
        )
        return sparse.csr_array(lifts @ at_nodes @ traces)

    def _at_nodes(self, harmonics: int) -> sparse.sparray:
        """`forbidden` as a matrix. By default it must mix nothing."""
        ones = np.ones((self.walls.traces.shape[0], harmonics, 1))
        return sparse.diags_array(self.forbidden(ones).ravel())


class Vanishing(Constraint):
    """The density is zero on the walls."""

    fixes_all = True

    def forbidden(self, values: Array) -> Array:
        return values


class Mirrored(Constraint):
    """The density is the same at q, and at the image of q in the wall.

    If the wall lies at the angle α, the image of f is exp(−2α R_z) Y f, where Y is the
    mirror q_y → −q_y. The turn is a phase on each eigenvector of R_z. On a plate the
    mirror is q_z → −q_z, which commutes with that.
    """

    def __init__(self, walls: Walls, harmonics: Harmonics, used: Array) -> None:
        super().__init__(walls, harmonics, used)
        self._signs = harmonics.mirror_signs("y")[used][:, None]
        self._is_odd_in_z = harmonics.mirror_signs("z")[used][:, None] < 0
        self._is_level = not _has_slopes(walls)
        if (tangents := walls.tangents) is None or self._is_level:
            return
        vectors, orders = _eigenvectors(harmonics.R_z[used][:, used])
        self._vectors = cache(lambda count: vectors[:count, :count])
        distinct, self._order_of = np.unique(orders, return_inverse=True)
        phases = np.exp(-2j * np.outer(tangents.angles, distinct))

        def mean(weights: Array) -> Array:
            sums = sparse.csr_array((weights, (tangents.nodes, range(len(phases)))))
            return sums @ phases / sums.sum(axis=1)[:, None]

        #: By node and by order about z.
        alike = np.abs(mean(np.ones(len(phases)))).clip(max=1)
        self._holds, self._mismatches = alike > _ALIKE, np.arccos(alike)
        self._mismatches[self._mismatches[:, distinct == 1][:, 0] < SMOOTH] = 0
        # With these weights a uniform density has no flux through the walls.
        self._phases = np.exp(1j * np.angle(mean(tangents.lengths)))

    @staticmethod
    def links(walls: Walls, harmonics: Harmonics) -> sparse.csr_array:
        return abs(harmonics.R_z) if _has_slopes(walls) else harmonics.identity

    def forbidden(self, values: Array) -> Array:
        sides, plates = self.walls.sides, self.walls.plates
        part, is_odd = np.zeros(values.shape), self._is_odd_in_z[: values.shape[1]]
        part[sides] = self._on_sides(values[sides])
        part[plates] = np.where(is_odd, values[plates], part[plates])
        return part

    def _on_sides(self, values: Array) -> Array:
        count = values.shape[1]
        images = values * self._signs[:count]
        if self._is_level:
            return (values - images) / 2
        vectors, orders = self._vectors(count), self._order_of[:count]
        own, turned = (_mixed(vectors.conj().T, one) for one in (values, images))
        turned *= self._phases[:, orders, None]
        return _mixed(vectors, (own - turned) * self._holds[:, orders, None]).real / 2

    def unresolved(self, field: Array, times: int) -> float:
        """If the phases of two mirrors differ by μ, a harmonic goes as r^(μ / angle).

        Within any radius it then has the energy μ f². For a blunt corner, no mesh can
        make that small.
        """
        if self._is_level:
            return 0.0
        values = (self.walls.traces @ field)[self.walls.sides]
        values = values.reshape(len(self._holds), -1, times)
        parts = _mixed(self._vectors(values.shape[1]).conj().T, values)
        weights = self._mismatches[:, self._order_of] * self.walls.radii[:, None]
        return float(np.sum(weights[..., None] * np.abs(parts) ** 2))

    def _at_nodes(self, harmonics: int) -> sparse.sparray:
        if self._is_level:
            return super()._at_nodes(harmonics)
        nodes = self.walls.traces.shape[0]
        blocks = self.forbidden(np.tile(np.eye(harmonics), (nodes, 1, 1)))
        return tidy(sparse.bsr_array((blocks, np.arange(nodes), np.arange(nodes + 1))))


def _mixed(matrix: sparse.sparray, values: Array) -> Array:
    """A matrix applied along the second axis."""
    rows = np.moveaxis(values, 1, 0)
    product = matrix @ rows.reshape(len(rows), -1)
    return np.moveaxis(product.reshape(rows.shape), 0, 1)


def _has_slopes(walls: Walls) -> bool:
    tangents = walls.tangents
    return tangents is not None and np.abs(np.sin(tangents.angles)).max() > 1e-9


def _eigenvectors(rotation: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
    """Columns that the generator of a turn multiplies by i × order, and the orders.

    Each column has the degree of the harmonic in whose place it stands.
    """
    count, groups = connected_components(abs(rotation), directed=False)
    orders = np.zeros(groups.size)
    vectors = sparse.lil_array(rotation.shape, dtype=complex)
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        block = rotation[members][:, members].toarray()
        orders[members], vectors[np.ix_(members, members)] = np.linalg.eigh(-1j * block)
    return vectors.tocsr(), orders.round()
