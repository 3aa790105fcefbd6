"""Multigrid over the degree of the harmonics: the preconditioner for fast swimmers.

Each level halves the degree, by truncation, and the coarsest is factorised whole. The
smoother holds all of the swimming, so the iterations do not grow with its speed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve
from .mirror import Parity, parities, part_of
from .operators import DiscreteOperator, Role
from .smoother import smoothers_for
from .sparse_lu import sparse_lu
from .splitting import without_costly_fields
from .stacked import StackedOperator, stacked

COARSEST_DEGREE = 2

#: From a residual to a correction.
Correct = Callable[[Array], Array]


def check_memory(basis: Basis, mirrored: bool) -> None:
    """Raise `FactorsTooLarge` if the smoothers would not fit."""
    directions = len(basis.harmonics.on_directions(basis.used, mirrored)[1])
    # The coarser levels add up to as much again on the circle, and less on the sphere.
    copies = directions * (2 if basis.harmonics.dimension == 2 else 1.5)
    if copies * basis.space.factor_bytes > MAX_FACTOR_BYTES:
        raise FactorsTooLarge


@dataclass(frozen=True, eq=False)
class _Stage:
    """One correction of some modes."""

    modes: Array | slice
    #: From the residual on those modes to their correction.
    correct: Correct
    #: From the correction to its effect on the whole level's residual.
    effect: StackedOperator | DiscreteOperator


def _run(stages: list[_Stage], source: Array) -> Array:
    field, residual = np.zeros(source.shape), source
    for number, stage in enumerate(stages, start=1):
        correction = stage.correct(np.ascontiguousarray(residual[:, stage.modes]))
        field[:, stage.modes] += correction
        if number < len(stages):
            residual = residual - stage.effect @ correction
    return field


@dataclass(frozen=True, eq=False)
class Cycle:
    """A V-cycle that roughly inverts `operator`, on fields of one parity."""

    operator: StackedOperator | DiscreteOperator
    solve: Correct


class Multigrid:
    """The levels of an operator that conserves mass. ∫x is `integral` · x."""

    def __init__(
        self, operator: DiscreteOperator, basis: Basis, integral: Array
    ) -> None:
        self._operator, self._integral, self._time = operator, integral, basis.time
        self._parities: list[Parity | None] = [*parities(operator, basis)] or [None]
        mirrored = self._parities[0] is not None
        check_memory(basis, mirrored)
        self._cycles: dict[tuple[Parity | None, bool], Cycle] = {}

        degrees = [int(basis.degrees[-1])]
        while degrees[0] > COARSEST_DEGREE:
            degrees.insert(0, (degrees[0] + 1) // 2)
        #: How many modes each level has, from the coarsest up.
        self._counts = [int(np.sum(basis.degrees <= degree)) for degree in degrees]
        # What is left out here is left to GMRES.
        held = without_costly_fields(operator.products, effort=self._counts[0] ** 3 / 2)
        self._smoothers = [
            smoothers_for(DiscreteOperator(held), basis, count, mirrored)
            for count in self._counts[1:]
        ]
        coarsest = slice(self._counts[0])
        steady = slice(0, self._counts[0], basis.time.size)
        mean = DiscreteOperator(tuple(p for p in held if not p.fluctuates))
        #: The coarsest level's steady operator, and the matrix that ∂/∂t multiplies.
        self._coarsest = mean.block(steady, steady).tocsc()
        same = sparse.eye_array(self._counts[0] // basis.time.size, format="csr")
        stores = (replace(p, modes=same) for p in held if p.role is Role.STORES)
        self._storage = DiscreteOperator(tuple(stores)).tocsc()

        # The coarsest level's steady state is what its pinned factors give for the pin.
        solve = self._factorise(self._parities[0], pinned=True)
        pin = np.zeros((len(integral), self._counts[0]))
        pin[0, 0] = 1
        steady_state = solve(pin, False)
        steady_state /= np.vdot(integral[:, coarsest], steady_state)
        self._coarse_solves: dict[Parity | None, Solve] = {
            self._parities[0]: partial(self._without_mean, solve, steady_state)
        }
        #: A first guess at the steady state, with ∫x = 1.
        self.rest = np.zeros(basis.shape)
        self.rest[:, coarsest] = steady_state

    def cycles(self, source: Array, transposed: bool) -> Iterator[tuple[Array, Cycle]]:
        """The source's even and odd parts, or else all of it, each with its cycle."""
        for parity in self._parities:
            part = part_of(source, parity) if parity else source
            if part is None:
                continue
            if (parity, transposed) not in self._cycles:
                self._cycles[parity, transposed] = self._cycle(parity, transposed)
            yield part, self._cycles[parity, transposed]

    def _cycle(self, parity: Parity | None, transposed: bool) -> Cycle:
        if parity not in self._coarse_solves:  # an odd field has no mean to pin
            self._coarse_solves[parity] = self._factorise(parity, pinned=False)
        operator = stacked(self._operator.T if transposed else self._operator, parity)
        solve_coarsest = self._coarse_solves[parity]

        def solve(source: Array) -> Array:
            return solve_coarsest(source, transposed)

        below: Correct = solve
        levels = zip(self._counts[:-1], self._counts[1:], self._smoothers, strict=True)
        for kept, count, smoothers in levels:

            def stage(
                modes: Array | slice, correct: Correct, count: int = count
            ) -> _Stage:
                return _Stage(modes, correct, operator.block(slice(count), modes))

            smoothing = [
                stage(one.modes, partial(one, parity=parity, transposed=transposed))
                for one in smoothers
            ]
            # Smooth, correct on the level below, and smooth again.
            stages = [*smoothing, stage(slice(kept), below), smoothing[0]]
            below = partial(_run, stages)
        return Cycle(operator, below)

    def _factorise(self, parity: Parity | None, pinned: bool) -> Solve:
        """The coarsest level, on the fields of one parity."""
        time = self._time
        span = sparse.eye_array(self._coarsest.shape[0], format="csr")
        if parity:
            steady = Parity(parity.image, parity.signs[:: time.size])
            span = steady.span(self._counts[0] // time.size)
        solves = []
        for rate in time.rates:
            matrix = self._coarsest
            if rate:
                matrix = matrix + (rate if rate.imag else rate.real) * self._storage
            pin = pinned and not rate
            solves.append(sparse_lu(span.T @ matrix @ span, pin, pivoting=1e-4))

        def solve_field(source: Array, transposed: bool) -> Array:
            given = span.T @ time.amplitudes(source.reshape(-1, time.size), transposed)
            solved = [
                solve(column if rate.imag else column.real, transposed)
                for solve, rate, column in zip(solves, time.rates, given.T, strict=True)
            ]
            field = time.coefficients(span @ np.column_stack(solved), transposed)
            return field.reshape(source.shape)

        return solve_field

    def _without_mean(
        self, solve: Solve, steady_state: Array, source: Array, transposed: bool
    ) -> Array:
        """A pinned solve, less the multiple of the null vector that the pin adds."""
        integral = self._integral[:, : source.shape[1]]
        if transposed:
            return solve(source - np.vdot(steady_state, source) * integral, True)
        field = solve(source, False)
        return field - np.vdot(integral, field) * steady_state
