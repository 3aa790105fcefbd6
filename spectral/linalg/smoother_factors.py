"""The smoother's two families of problems, factorised: by direction, and by node."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ..spaces.prisms import PrismSpace
from ..spaces.space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve, Space
from ..threads import in_parallel
from .lanes import Elimination, LaneFactors, in_groups
from .machine_code import LANES, aligned_zeros
from .operators import DiscreteOperator
from .prism_smoother import SweepAlongZ


class DirectionFactors(Protocol):
    """The problems in space of some directions."""

    def solve(self, sources: Array, mixing: Array, transposed: bool) -> Array:
        """The solutions (columns) for the right sides `sources` @ `mixing`."""
        ...


def factors_by_stage(
    space: Space,
    matrices: list[Any],
    weights: Array,
    stages: int,
    is_constrained: bool = False,
) -> Sequence[DirectionFactors]:
    """Of Σ_k weights[i, k] matrices[k]. The rows go by stage, then by direction."""
    if _has_nodes(space) and not weights.imag.any():
        in_lanes = _lanes_for(space, matrices, len(weights), is_constrained)
        return [
            _ByEights(in_lanes, space, matrices, own)
            for own in np.split(weights.real, stages)
        ]
    solves = space.factorise(matrices, weights, np.zeros(len(weights), bool))
    count = len(weights) // stages
    return [OneByOne(solves[stage * count :][:count]) for stage in range(stages)]


def _has_nodes(space: Space) -> bool:
    """Whether its functions belong to nodes, and its matrices share one pattern."""
    return isinstance(space, PrismSpace) or space.elimination is not None


def _lanes_for(
    space: Space, matrices: list[Any], count: int, is_constrained: bool
) -> "Callable[[Array], _InLanes | SweepAlongZ]":
    """What factorises up to eight of so many problems, given their weights."""
    # A constraint on the walls does not separate into the plane and z.
    if isinstance(space, PrismSpace) and len(space.axes) == 3 and not is_constrained:
        return partial(SweepAlongZ, space, matrices)
    if count * space.elimination.factor_bytes > MAX_FACTOR_BYTES:
        raise FactorsTooLarge
    assembled = [matrix.tocsr() for matrix in matrices]
    return partial(_InLanes, space.elimination, assembled)


class OneByOne:
    """A factorisation of its own for each direction, with pivoting."""

    def __init__(self, solves: list[Solve]) -> None:
        self._solves = solves

    def solve(self, sources: Array, mixing: Array, transposed: bool) -> Array:
        """See `DirectionFactors.solve`."""
        columns = zip(self._solves, mixing.T @ sources.T, strict=True)
        return np.array([solve(column, transposed) for solve, column in columns]).T


class _InLanes:
    """Up to eight directions."""

    def __init__(self, plan: Elimination, matrices: list[Any], weights: Array) -> None:
        self._factors = LaneFactors(plan, matrices, weights)
        self.are_sound = self._factors.are_sound

    def solve(self, sources: Array, mixing: Array, transposed: bool) -> Array:
        """See `DirectionFactors.solve`."""
        vectors = aligned_zeros((1, len(sources), LANES))
        columns = np.matmul(sources, mixing, out=vectors[0, :, : mixing.shape[1]])
        self._factors.substitute(vectors, transposed)
        return columns


class _ByEights:
    """Groups of directions, shared among the threads.

    A group is in vector lanes, unless its factors are not sound without pivoting.
    """

    def __init__(
        self,
        in_lanes: Callable[[Array], _InLanes | SweepAlongZ],
        space: Space,
        matrices: list[Any],
        weights: Array,
    ) -> None:
        def factorise(own: slice) -> DirectionFactors:
            if (factors := in_lanes(weights[own])).are_sound():
                return factors
            pinned = np.zeros(len(weights[own]), bool)
            return OneByOne(space.factorise(matrices, weights[own], pinned))

        self._slices = [slice(k, k + LANES) for k in range(0, len(weights), LANES)]
        self._groups = in_parallel(factorise, self._slices)

    def solve(self, sources: Array, mixing: Array, transposed: bool) -> Array:
        """See `DirectionFactors.solve`."""

        def solve_group(index: int) -> Array:
            own = mixing[:, self._slices[index]]
            return self._groups[index].solve(sources, own, transposed)

        first, *others = in_parallel(solve_group, range(len(self._groups)))
        return np.hstack([first, *others]) if others else first


class TurningAtNodes:
    """Solves (1 + T / σ) x = y over the modes, at eight nodes of a mesh at a time."""

    def __init__(self, factors: LaneFactors) -> None:
        self._factors = factors

    def solve(self, field: Array, transposed: bool) -> Array:
        """x, for the rows y of a half."""
        vectors = in_groups(field)
        self._factors.substitute(vectors, transposed)
        return vectors.transpose(0, 2, 1).reshape(-1, field.shape[1])[: len(field)]


def turning_at_nodes(
    operator: DiscreteOperator, decay: Array, space: Space, mirrored: bool
) -> TurningAtNodes | None:
    """For the operator's torques T and the decay rate σ, if they can be factorised."""
    torques = [product for product in operator.products if product.is_torque]
    if not _has_nodes(space) or any(product.fluctuates for product in torques):
        return None
    # The diagonal of a mass matrix is the mean of its coefficient round each node.
    masses: list[Any] = [space.matrix(decay, "", ""), *(p.space for p in torques)]
    of_decay, *of_torques = (mass.diagonal() for mass in masses)
    rates = (np.array(of_torques) / of_decay).T
    if mirrored and (images := space.mirror_image) is not None:
        rates = rates[images >= np.arange(len(images))]
    modes = [product.modes for product in torques]
    modes.append(sparse.eye_array(modes[0].shape[0], format="csr"))
    pattern = sparse.csr_array(sum(abs(one) + abs(one.T) for one in modes))
    pattern.sort_indices()
    plan = Elimination(pattern)
    if plan.factor_bytes * len(rates) > MAX_FACTOR_BYTES / 4:
        return None
    factors = LaneFactors(plan, modes, np.column_stack([rates, np.ones(len(rates))]))
    return TurningAtNodes(factors) if factors.are_sound() else None
