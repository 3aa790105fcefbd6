"""Turns a problem that is periodic in time into steady ones, for the multigrid.

Each is a *stage*: a steady operator plus a complex rate times the mass matrix.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Protocol, TypeGuard

import numpy as np
from scipy import sparse

from ..spaces.harmonics import tidy
from ..spaces.space import Array
from ..spaces.time_elements import TimeElements
from ..spaces.time_modes import TimeBasis
from .operators import DiscreteOperator, Product, Role

#: In a shorter period, in units of the time to diffuse across the cell, so little is
#: forgotten that marching through it gains less than the mean operator does.
_SHORTEST_MARCH = 3e-3

#: solve(number of the stage, fields as (space, harmonics)), real if its rate is
SolveStage = Callable[[int, Array], Array]


@dataclass(frozen=True, eq=False)
class Stage:
    """A rate, and the mode in time over which the coefficients are averaged."""

    rate: complex
    window: Array

    def steady(self, product: Product) -> sparse.csr_array:
        """The product's matrix on the harmonics, with the rate in place of ∂/∂t."""
        if self.window.size == 1 and product.role is not Role.STORES:
            return product.modes
        if product.role is Role.STORES:
            rate = self.rate if self.rate.imag else self.rate.real
            return product.stored(self.window.size) * rate
        same = sparse.eye_array(product.modes.shape[0] // self.window.size)
        mode = sparse.kron(same, sparse.csr_array(self.window[:, None]), format="csr")
        return tidy(mode.T @ product.modes @ mode)

    def operator(self, products: Iterable[Product]) -> DiscreteOperator:
        """The steady problem."""
        steady = (replace(p, modes=self.steady(p)) for p in products)
        return DiscreteOperator(tuple(p for p in steady if p.modes.count_nonzero()))


class Stages(Protocol):
    """An approximate inverse that is made of steady solves."""

    stages: list[Stage]

    def run(self, solve: SolveStage, source: Array, transposed: bool) -> Array:
        """The field for a source, both as (space, harmonics, modes in time)."""
        ...


def marches(time: TimeBasis) -> TypeGuard[TimeElements]:
    """Whether the multigrid marches through this basis."""
    return isinstance(time, TimeElements) and time.period > _SHORTEST_MARCH


def stages_of(
    time: TimeBasis, products: Iterable[Product], negligible: float | None = None
) -> Stages:
    """The stages that suit a basis. A smoother may drop rates that are `negligible`."""
    if marches(time):
        return Marching(time, [p for p in products if p.role is Role.STORES])
    rates = time.rates if negligible is None else time.rough_rates(negligible)
    return ByFrequency(time, rates)


class ByFrequency:
    """The mean operator, on each eigenmode of ∂/∂t. The fluctuations are left out."""

    def __init__(self, time: TimeBasis, rates: Array) -> None:
        self._time = time
        distinct, self._stage_of = np.unique(rates, return_inverse=True)
        self.stages = [Stage(rate, np.eye(1, time.size)[0]) for rate in distinct]

    def run(self, solve: SolveStage, source: Array, transposed: bool) -> Array:
        """See `Stages.run`."""
        if self._time.size == 1:
            return solve(0, source[..., 0])[..., None]
        amplitudes = self._time.amplitudes(source, transposed)
        for index, stage in enumerate(self._stage_of):
            given = amplitudes[..., index].copy()
            if self.stages[stage].rate.imag:
                amplitudes[..., index] = solve(stage, given)
                continue
            amplitudes[..., index] = solve(stage, given.real)
            if given.imag.any():
                amplitudes[..., index] += 1j * solve(stage, given.imag)
        return self._time.coefficients(amplitudes, transposed)


class Marching:
    """Steps through one period, with each element's own mean operator.

    That holds a switched field of any strength. The march starts from nothing, so it is
    left to the iteration to join the period's end to its start.
    """

    def __init__(self, time: TimeElements, storage: list[Product]) -> None:
        self._time = time
        masses = (replace(one, modes=one.stored(time.size)) for one in storage)
        self._mass = DiscreteOperator(tuple(masses))
        self.stages = [
            Stage(rate / duration, polynomials[0])
            for duration, polynomials in zip(time.durations, time.local, strict=True)
            for rate in time.within.rates
        ]

    def run(self, solve: SolveStage, source: Array, transposed: bool) -> Array:
        """See `Stages.run`. The transpose marches backward."""
        time, within = self._time, self._time.within
        entering, leaving = time.at_starts, time.at_ends
        elements = list(range(len(time.durations)))
        if transposed:
            entering, leaving, elements = leaving, entering, elements[::-1]
        local = np.tensordot(source, time.local, (2, 2))
        inflow = np.zeros(source.shape[:2])
        for element in elements:
            given = local[:, :, element] + inflow[..., None] * entering[element]
            amplitudes = within.amplitudes(given, transposed)
            for index, rate in enumerate(within.rates):
                part = amplitudes[..., index]
                stage = element * len(within.rates) + index
                amplitudes[..., index] = solve(stage, part if rate.imag else part.real)
            local[:, :, element] = within.coefficients(amplitudes, transposed)
            last = local[:, :, element] @ leaving[element] / time.period
            inflow = (self._mass.T if transposed else self._mass) @ last
        return np.tensordot(local, time.local, 2)
