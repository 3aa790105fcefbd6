"""The rational Krylov sequences whose fields make up the projection.

A sequence starts from the limits at long times. Each step applies (A + s M)⁻¹ M to its
last member, for any real shift s ≥ 0. The projection then holds the Laplace transforms
in t of p and r_j, at those shifts. It also gets the adjoint fields through which the
moments read them, so the moments' error is the product of the two kinds' errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..linalg.solver import CellSolver
from ..spaces.space import Array
from .projection import Projection

#: A step that leaves this share of a member after orthogonalising found only rounding.
_SPENT = 1e-13


@dataclass(frozen=True)
class _Feed:
    """A field's source has `factor` × C_axis (or its transpose) × an earlier field."""

    earlier: int
    axis: int
    factor: float = 1.0


@dataclass(frozen=True, eq=False)
class Step:
    """A shift s, the solver of A + s M, and the tolerance of its solves."""

    shift: float
    solver: CellSolver
    tolerance: float


class KrylovSequence:
    """That of some fields that feed one another, each with its `feeds`."""

    def __init__(
        self, projection: Projection, adjoint: bool, feeds: Sequence[Sequence[_Feed]]
    ) -> None:
        self._projection, self._adjoint, self._feeds = projection, adjoint, feeds
        #: Orthonormal members, as (member, field, coordinate in the projection).
        self._members = np.zeros((0, len(feeds), 0))
        self._is_spent = False
        #: How many fields a member has.
        self.width = len(feeds)
        #: The most by which a linear solve has missed its tolerance, as a factor.
        self.shortfall = 0.0

    def start_at(self, fields: Sequence[Array]) -> "KrylovSequence":
        """Make these fields the first member."""
        self._admit([self._projection.add(field, self._adjoint) for field in fields])
        return self

    def start_from(self, sources: Sequence[Array], step: Step) -> "KrylovSequence":
        """Make the answer to these sources the first member."""
        self._answer(sources, step)
        return self

    def advance(self, step: Step) -> None:
        """Add a member, unless there are no more."""
        if not self._is_spent:
            projection, last = self._projection, self._members[-1]
            mass = projection.equations.mass
            self._answer([mass @ projection.field(one) for one in last], step)

    def _answer(self, sources: Sequence[Array], step: Step) -> None:
        projection, solved = self._projection, list[Array]()
        for source, feeds in zip(sources, self._feeds, strict=True):
            for feed in feeds:
                earlier = projection.field(solved[feed.earlier])
                fed = projection.equations.coupling(feed.axis, earlier, self._adjoint)
                source = source + feed.factor * fed
            solved.append(self._solve(source, step))
        self._admit(solved)

    def _solve(self, source: Array, step: Step) -> Array:
        """The coordinates of (A + s M)⁻¹ source, once the projection has taken it in.

        The solver corrects the projection's own answer, so that its tolerance applies
        to what is new.
        """
        projection, adjoint = self._projection, self._adjoint
        equations = projection.equations
        small = projection.operator + step.shift * np.eye(projection.size)
        guess = np.linalg.solve(
            small.T if adjoint else small, projection.projected(source)
        )
        field, A = projection.field(guess), equations.operator
        residual = source - (A.T if adjoint else A) @ field
        residual -= step.shift * (equations.mass @ field)
        if adjoint:  # an adjoint field counts only up to a constant
            residual -= np.vdot(equations.g, residual) * equations.solver.integral
        correction, error = step.solver.solve_to(step.tolerance, residual, adjoint)
        self.shortfall = max(self.shortfall, error / step.tolerance)
        coordinates = projection.add(correction, adjoint)
        coordinates[: len(guess)] += guess
        return coordinates

    def _admit(self, coordinates: Sequence[Array]) -> None:
        def padded(array: Array) -> Array:
            missing = self._projection.size - array.shape[-1]
            return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, missing)])

        members, new = padded(self._members), np.array([*map(padded, coordinates)])
        whole = np.linalg.norm(new)
        for _ in range(2):
            new -= np.tensordot(np.tensordot(members, new, 2), members, 1)
        self._is_spent = bool(np.linalg.norm(new) <= _SPENT * whole)
        if not self._is_spent:
            self._members = np.concatenate([members, [new / np.linalg.norm(new)]])


def first_sequences(projection: Projection, tolerance: float) -> list[KrylovSequence]:
    """Those that the moments need, each with its first member."""
    equations = projection.equations
    axes, unshifted = (
        range(equations.directions),
        Step(0.0, equations.solver, tolerance),
    )
    if not equations.uniform:  # p is g, and nothing feeds anything else
        forward = [
            KrylovSequence(projection, False, [[]]).start_at([b]) for b in equations.b
        ]
        return forward + [
            KrylovSequence(projection, True, [[]]).start_from([row], unshifted)
            for row in equations.velocity
        ]
    # Forward, p − p₀ feeds each r_j. Backward, the adjoints of r_i and r_j feed that
    # through which <Y_i Y_j> reads p.
    pairs = list(combinations_with_replacement(axes, 2))
    feeds = [[], *([_Feed(0, j)] for j in axes)]
    adjoint_feeds: list[list[_Feed]] = [[] for _ in axes] + [
        [_Feed(i, j, -1.0), _Feed(j, i, -1.0)] for i, j in pairs
    ]
    limits = [equations.g - equations.start, *equations.b]
    rows = [*equations.velocity, *(equations.diffusion[pair] for pair in pairs)]
    return [
        KrylovSequence(projection, False, feeds).start_at(limits),
        KrylovSequence(projection, True, adjoint_feeds).start_from(rows, unshifted),
    ]
