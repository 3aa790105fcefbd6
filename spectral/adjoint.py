"""How the slowest eigenvalue responds to a change in the operator, through κ².

With A G = λ M G and the left eigenvector F,

    δλ = <F, (δA − λ δM) G> / <F, M G>.

F starts as the function 1, which every A and δA without κ annihilate. So G is needed
only through κ¹, F through κ², and the normalisation below leaves the denominator at 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from .hierarchy import Hierarchy
from .recurrence import Powers, Recurrence, minus
from .spaces.space import Array


class _Transposed(Recurrence):
    """The recurrence for F, on the factors and with the eigenvalue of a hierarchy."""

    def __init__(self, hierarchy: Hierarchy, powers: Sequence[Powers]) -> None:
        super().__init__(powers, [min(powers)])
        self._hierarchy, self._g = hierarchy, hierarchy.field(self.zero)
        self._transposes = {
            one: hierarchy.operator(one).T for one in powers if any(one)
        }

    def apply(self, powers: Powers, field: Array) -> Array:
        return self._transposes[powers] @ field

    def apply_mass(self, powers: Powers, field: Array) -> Array:
        return self._hierarchy.mass @ field

    def mean(self, field: Array) -> float:
        return float(np.vdot(self._g, field))

    def steady_state(self) -> Array:
        return self._hierarchy.basis.constant

    def solve(self, powers: Powers, source: Array) -> Array:
        field = self._hierarchy.solver.solve(source, transposed=True)
        excess = self.mean(self.apply_mass(self.zero, field))
        return field - excess * self.steady_state()

    def rate(self, powers: Powers) -> float:
        return self._hierarchy.rate(powers)


def left_fields(hierarchy: Hierarchy, directions: int) -> dict[Powers, Array]:
    """The coefficients of F through κ², by rising degree.

    All but the first are orthogonal to M g.
    """
    every = [(*powers, 0) for powers in product(range(3), repeat=directions)]
    wanted = sorted((one for one in every if sum(one) <= 2), key=sum)
    transposed = _Transposed(hierarchy, wanted)
    return {powers: transposed.field(powers) for powers in wanted}


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Weights, and Cartesian derivatives as sums of the space's own."""

    weights: Array
    #: For each axis, and "" for no derivative: the factor of each of the space's.
    derivatives: Mapping[str, Mapping[str, Any]]


class Pairings:
    """The integrand of <F, A G> for one term of A at a time, on the quadrature."""

    def __init__(
        self, hierarchy: Hierarchy, directions: int, quadrature: Quadrature
    ) -> None:
        self._basis, self._quadrature = hierarchy.basis, quadrature
        self.left = left_fields(hierarchy, directions)
        self.right = {one: hierarchy.field(one) for one in self.left if sum(one) < 2}
        #: The powers of κ in δλ, in the order of the first axis of a density.
        self.outputs = [powers for powers in self.left if any(powers)]
        self._tables: dict[tuple[bool, Powers, str], Array] = {}
        time = self._basis.time
        self._modes_at_times = time.evaluate(time.points)

    def density(
        self,
        kappa: Powers,
        test: str,
        trial: str,
        orientation: sparse.csr_array,
        timed: bool,
    ) -> Array:
        """What a coefficient of 1 adds to λ, indexed (output, points, time).

        It includes the weights. Unless `timed`, time is already summed over, and its
        axis has one entry.
        """
        time, weights = self._basis.time, self._quadrature.weights
        count = time.points.size if timed else 1
        total = np.zeros((len(self.outputs), count, weights.size))
        used = self._basis.used
        orientation = orientation[used][:, used]
        for inner in self.right if orientation.nnz else ():
            rests = [minus(minus(one, kappa), inner) for one in self.outputs]
            wanted = {
                index: rest
                for index, rest in enumerate(rests)
                if min(rest) >= 0 and (any(rest) or (any(kappa) and not test))
            }
            if not wanted:
                continue
            image = self._image(inner, trial, orientation, timed)
            for index, rest in wanted.items():
                left = self._table(True, rest, test)
                if timed:
                    left = self._modes_at_times @ left
                    total[index] += np.einsum("htp,htp->tp", left, image)
                else:
                    total[index] += np.einsum("htp,htp->p", left, image)
        total = np.moveaxis(total, 1, -1).reshape(-1, *weights.shape, count)
        return total * (weights[..., None] * (time.weights if timed else 1))

    def _image(
        self, powers: Powers, trial: str, orientation: sparse.csr_array, timed: bool
    ) -> Array:
        """A term's action on a coefficient of G."""
        table = self._table(False, powers, "" if trial == "t" else trial)
        image = (orientation @ table.reshape(len(table), -1)).reshape(table.shape)
        if trial == "t":
            image = self._basis.time.derivative.toarray() @ image
        return self._modes_at_times @ image if timed else image

    def _table(self, is_left: bool, powers: Powers, derivative: str) -> Array:
        """A field's derivative, indexed (harmonic, mode in time, point)."""
        key = is_left, powers, derivative
        if key not in self._tables:
            basis = self._basis
            field = (self.left if is_left else self.right)[powers]
            factors = self._quadrature.derivatives[derivative].items()
            values = sum(
                np.asarray(factor)[..., None] * basis.space.values(field, own)
                for own, factor in factors
            )
            by_mode = np.reshape(values, (-1, field.shape[1])).T
            shape = basis.used.size, basis.time.size, -1
            self._tables[key] = np.ascontiguousarray(by_mode).reshape(shape)
        return self._tables[key]


@dataclass(frozen=True, eq=False)
class Motion:
    """A velocity V of the quadrature points, with ∂V_k/∂x_j as `gradient[k, j]`.

    Entries that vanish are left out.
    """

    velocity: Mapping[str, Any]
    gradient: Mapping[tuple[str, str], Any]


class ShapeSensitivity:
    """The change Σ force_k V_k + stress_kj ∂V_k/∂x_j as the points move.

    Each entry is indexed (output, points), and includes the quadrature's weights.
    """

    def __init__(self, axes: str, shape: tuple[int, ...]) -> None:
        self.axes = axes
        self.force = {k: np.zeros(shape) for k in axes}
        self.stress = {(k, j): np.zeros(shape) for k in axes for j in axes}

    def add_integrand(self, values: Array) -> None:
        """Count the growth of the volume under an integrand."""
        for k in self.axes:
            self.stress[k, k] += values

    def summands(self, motion: Motion) -> list[Array]:
        """The products whose sum over all points is the change."""
        pushed = (self.force[k] * v for k, v in motion.velocity.items())
        strained = (self.stress[kj] * v for kj, v in motion.gradient.items())
        return [*pushed, *strained]
