"""Multigrid over the degree of the harmonics: the preconditioner for fast swimmers.

Each level halves the degree, by truncation, and the coarsest is factorised whole. The
smoother holds all of the swimming, so the iterations do not grow with its speed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from threading import Lock

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.prisms import PrismSpace
from ..spaces.space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve
from ..threads import in_parallel
from .constrained import constrained_lu
from .direction_problems import AtWalls
from .in_time import Marching, marches, stages_of
from .mirror import Parity, parities, part_of
from .operators import DiscreteOperator
from .smoother import Smoother, smoothers_for
from .sparse_lu import common_pattern, sparse_lu
from .splitting import without_costly_fields
from .stacked import FastOperator, stacked

COARSEST_DEGREE = 2
#: On a mesh between plates, the factors of degree 2 would outweigh all else.
_COARSEST_IN_PRISMS = 1
#: The factors fill in about fourfold, with a complex value and an index.
_BYTES_PER_COARSE_ENTRY = 4 * (16 + 4)
#: A row of the coarsest level is swapped in only below this share of its column.
_PIVOTING = 1e-4

#: From a residual to a correction.
Correct = Callable[[Array], Array]


def check_memory(basis: Basis, mirror: str) -> None:
    """Raise `FactorsTooLarge` if the smoothers would not fit."""
    plain = basis.plain
    directions = len(plain.harmonics.on_directions(plain.used, mirror)[1])
    directions *= basis.harmonics.states
    directions *= len(AtWalls.steps_for(basis.constraint))
    # The coarser levels add up to as much again on the circle, and less on the sphere.
    copies = directions * (2 if basis.harmonics.dimension == 2 else 1.5)
    space, each = basis.space, basis.space.factor_bytes
    if basis.constraint and isinstance(space, PrismSpace):
        each = space.exact_factor_bytes
    if copies * each > MAX_FACTOR_BYTES:
        raise FactorsTooLarge


def _marches_whole(basis: Basis) -> bool:
    """Whether each step in time spans two dimensions, and so is cheap to factorise."""
    on_sphere = basis.harmonics.dimension == 3
    has_azimuth = on_sphere and basis.harmonics.orders[basis.used].any()
    return marches(basis.time) and len(basis.space.axes) <= 1 and not has_azimuth


@dataclass(frozen=True, eq=False)
class _Correction:
    """One correction of some modes."""

    modes: Array | slice
    #: From the residual on those modes to their correction.
    correct: Correct
    #: From the correction to its effect on the whole level's residual.
    effect: FastOperator


def _as_slice(modes: Array) -> Array | slice:
    """The first so many modes as a slice, which copies nothing."""
    return slice(len(modes)) if modes[-1] == len(modes) - 1 else modes


def _run(steps: list[_Correction], source: Array) -> Array:
    field, residual = np.zeros(source.shape), source
    for number, step in enumerate(steps, start=1):
        correction = step.correct(np.ascontiguousarray(residual[:, step.modes]))
        field[:, step.modes] += correction
        if number < len(steps):
            effect = step.effect @ correction
            residual = np.subtract(residual, effect, out=effect)
    return field


@dataclass(frozen=True, eq=False)
class Cycle:
    """A V-cycle that roughly inverts `operator`, on the halves of one parity."""

    parity: Parity
    operator: FastOperator
    solve: Correct


def _on_half(
    operator: DiscreteOperator, parity: Parity, span: sparse.csr_array
) -> sparse.sparray:
    """spanᵀ A span, from half of the rows of A. The others would repeat them."""
    if not parity.has_mirror:
        return operator.tocsc()
    products = (
        replace(p, space=p.space.tocsr()[: parity.half]) for p in operator.products
    )
    modes = len(parity.signs)
    rows = span[: parity.half * modes].T * parity.copies.repeat(modes)
    return rows @ DiscreteOperator(tuple(products)).tocsc() @ span


def _entries(operator: DiscreteOperator, parity: Parity) -> float:
    """About how many the assembled matrix has, on the fields of one parity."""
    some = operator.products[: 1 if operator.is_between_plates else None]
    in_space = max(product.space.tocsr().nnz for product in some)
    on_modes = common_pattern([product.modes for product in operator.products]).nnz
    return in_space * on_modes / (1 + parity.has_mirror)


class Multigrid:
    """The levels of an operator that conserves mass, or of a shifted one.

    ∫x is `integral` · x.
    """

    def __init__(
        self, operator: DiscreteOperator, basis: Basis, integral: Array
    ) -> None:
        self._operator, self._integral, self._time = operator, integral, basis.time
        self._constraint = basis.constraint
        self._parities = parities(operator, basis) or [Parity.none(basis)]
        mirror = basis.space.axes[-1:] * self._parities[0].has_mirror
        check_memory(basis, mirror)
        self._cycles: dict[tuple[Parity, bool], Cycle] = {}
        self._locks = {parity: Lock() for parity in self._parities}

        degrees = [int(basis.degrees[-1])]
        is_in_prisms = operator.is_between_plates and len(basis.space.axes) == 3
        lowest = _COARSEST_IN_PRISMS if is_in_prisms else COARSEST_DEGREE
        while degrees[0] > lowest and not _marches_whole(basis):
            degrees.insert(0, (degrees[0] + 1) // 2)
        #: How many modes each level has, from the coarsest up.
        self._counts = [int(np.sum(basis.degrees <= degree)) for degree in degrees]
        # What is left out here is left to GMRES.
        held = without_costly_fields(operator.products, effort=self._counts[0] ** 3 / 2)
        coarsest = slice(self._counts[0])
        self._coarsest = DiscreteOperator(held).block(coarsest, coarsest).products
        self._in_time = stages_of(basis.time, self._coarsest)
        self._coarse_solves: dict[Parity, Solve] = {}
        #: A first guess at the steady state, with ∫x = 1, if there is one.
        self.rest = np.zeros(basis.shape)
        self._smoothers: list[list[list[Smoother]]] = []

        def factorise_coarsest() -> None:
            even = self._parities[0]
            if operator.is_shifted:
                self._coarse_solves[even] = self._factorise(even, pinned=False)
            else:
                self.rest[:, coarsest] = self._pin_coarsest(basis)

        def factorise_smoothers() -> None:
            for count in self._counts[1:]:
                level = smoothers_for(DiscreteOperator(held), basis, count, mirror)
                self._smoothers.append(level)

        in_parallel(lambda job: job(), [factorise_smoothers, factorise_coarsest])

    def _pin_coarsest(self, basis: Basis) -> Array:
        """Factorise the coarsest level of even fields, and give its steady state."""
        integral, coarsest = self._integral, slice(self._counts[0])
        solve = self._factorise(self._parities[0], pinned=True)
        if isinstance(self._in_time, Marching):  # a march has no null vector
            steady_state = basis.constant[:, coarsest].copy()
        else:  # it is what the pinned factors give for the pin
            pin = np.eye(1, len(integral) * self._counts[0])
            steady_state = solve(pin.reshape(len(integral), -1), False)
        steady_state /= np.vdot(integral[:, coarsest], steady_state)
        if not isinstance(self._in_time, Marching):
            solve = partial(self._without_mean, solve, steady_state)
        self._coarse_solves[self._parities[0]] = solve
        return steady_state

    def cycles(self, source: Array, transposed: bool) -> Iterator[tuple[Array, Cycle]]:
        """The halves of the source's even and odd parts, or else all of it, each with
        its cycle.
        """
        for parity in self._parities:
            if (part := part_of(source, parity)) is None:
                continue
            with self._locks[parity]:
                if (parity, transposed) not in self._cycles:
                    self._cycles[parity, transposed] = self._cycle(parity, transposed)
            yield part, self._cycles[parity, transposed]

    def _cycle(self, parity: Parity, transposed: bool) -> Cycle:
        if parity not in self._coarse_solves:  # an odd field has no mean to pin
            self._coarse_solves[parity] = self._factorise(parity, pinned=False)
        operator = stacked(self._operator.T if transposed else self._operator, parity)
        solve_coarsest = self._coarse_solves[parity]

        coarse = parity.of_modes(slice(self._counts[0]))

        def solve(source: Array) -> Array:
            return solve_coarsest(coarse.unfolded(source), transposed)[: coarse.half]

        below: Correct = solve
        levels = zip(self._counts[:-1], self._counts[1:], self._smoothers, strict=True)
        for kept, count, rounds in levels:

            def step(
                modes: Array | slice, correct: Correct, count: int = count
            ) -> _Correction:
                return _Correction(modes, correct, operator.block(slice(count), modes))

            def smoothing(one: Smoother) -> _Correction:
                own = parity.of_modes(one.modes)
                correct = partial(one, parity=own, transposed=transposed)
                return step(_as_slice(one.modes), correct)

            first, *others = (list(map(smoothing, one)) for one in rounds)
            # Smooth, correct on the level below, and smooth again.
            steps = [*first, *chain(*others), step(slice(kept), below), *first]
            below = partial(_run, steps)
        return Cycle(parity, operator, below)

    def _factorise(self, parity: Parity, pinned: bool) -> Solve:
        """The coarsest level, on the fields of one parity."""
        size = self._time.size
        harmonics = self._counts[0] // size
        parity = parity.of_modes(slice(0, self._counts[0], size))
        solves, memory = [], 0.0
        for stage in self._in_time.stages:
            operator = stage.operator(self._coarsest)
            memory += _BYTES_PER_COARSE_ENTRY * _entries(operator, parity)
            if memory > MAX_FACTOR_BYTES:
                raise FactorsTooLarge
            solves.append(self._steady_lu(operator, parity, pinned and not stage.rate))

        def solve_field(source: Array, transposed: bool) -> Array:
            def solve_stage(stage: int, given: Array) -> Array:
                return solves[stage](given.ravel(), transposed).reshape(given.shape)

            by_time = source.reshape(len(source), harmonics, size)
            field = self._in_time.run(solve_stage, by_time, transposed)
            return field.reshape(source.shape)

        return solve_field

    def _steady_lu(
        self, operator: DiscreteOperator, parity: Parity, pinned: bool
    ) -> Solve:
        """The solve for flattened fields of one parity."""
        span = parity.span()
        if self._constraint:
            forbidden = self._constraint.matrix(len(parity.signs))
            return constrained_lu(operator.tocsc(), span, forbidden, pinned, _PIVOTING)
        solve = sparse_lu(_on_half(operator, parity, span), pinned, _PIVOTING)
        return lambda source, transposed: span @ solve(span.T @ source, transposed)

    def _without_mean(
        self, solve: Solve, steady_state: Array, source: Array, transposed: bool
    ) -> Array:
        """A pinned solve, less the multiple of the null vector that the pin adds."""
        integral = self._integral[:, : source.shape[1]]
        if transposed:
            return solve(source - np.vdot(steady_state, source) * integral, True)
        field = solve(source, False)
        return field - np.vdot(integral, field) * steady_state
