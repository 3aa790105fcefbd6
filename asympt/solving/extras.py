"""What a full solve gives beside U, D and the cumulants, each with its own error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import InputError
from ..formulas.expressions import ORIENTATION, Formula
from ..formulas.values import as_formula, is_list
from ..limits import MAX_EXTRAS, MAX_TILT
from ..messages import quote
from ..model.observables import Observable, observables_of
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from . import transport
from .averages import SteadyState
from .discretisation import Discretisation

#: An average may vanish. Its error then counts against this share of the mean of |F|.
_LEAST_AVERAGE = 0.01
#: And that of a growth rate against the tilt times this share of U_s + D_T / L.
_LEAST_DRIFT = 0.01


@dataclass(frozen=True)
class Wanted:
    """The options of `solve` that ask for more than U and D."""

    cumulants: int = 0
    averages: Sequence[Observable] = ()
    #: In the case's units.
    tilts: Sequence[float] = ()

    @classmethod
    def checked(cls, case: Case, cumulants: int, average: Any, tilts: Any) -> "Wanted":
        """From a user's arguments."""
        texts = [_as_average(one) for one in _listed(average, "average")]
        tilts = _listed(tilts, "tilts")
        largest = MAX_TILT / scale(case).length
        for tilt in tilts:
            if isinstance(tilt, bool) or not isinstance(tilt, Real):
                raise InputError(f"tilts must be numbers, not {quote(tilt)}")
            if not abs(float(tilt)) <= largest:
                raise InputError(
                    f"tilts must lie within ±{largest:g}, which is {MAX_TILT:g} over "
                    f"the period, but one is {float(tilt):g}"
                )
        averages = observables_of(case, texts) if texts else []
        return cls(cumulants, averages, tuple(map(float, tilts)))

    @property
    def needs_orientation(self) -> bool:
        """Whether even a passive particle's q must be solved for."""
        return any(one.formula.has(*ORIENTATION) for one in self.averages)


def _as_average(given: Any) -> Formula:
    """A bare comparison will do, since its average is the share that meets it."""
    try:
        return as_formula(given, "average")
    except InputError:
        if not (isinstance(given, str) and {"<", ">"} & set(given)):
            raise
    return as_formula(f"({given})", "average")


def _listed(given: Any, label: str) -> list[Any]:
    entries = list(given) if is_list(given) else [] if given is None else [given]
    if len(entries) > MAX_EXTRAS:
        raise InputError(f"{label} takes at most {MAX_EXTRAS}, not {len(entries)}")
    return entries


@dataclass(frozen=True)
class _Extra:
    """One value in scaled units: see `Level`. `name` is its attribute in a solution."""

    name: str
    value: float
    scale: float
    gross: float
    #: An error that no finer level removes.
    fixed_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Estimates:
    """Values in scaled units, and their errors."""

    values: Array
    errors: Array


class Extras:
    """Adds them to each level of one solve, after the level's own values."""

    def __init__(
        self, case: ScaledCase, wanted: Wanted, discretisation: Discretisation
    ) -> None:
        self._case, self._wanted, self._discretisation = case, wanted, discretisation
        #: For each average, the size of its rule in angle.
        self._panels: dict[Any, int] = {}
        self._last: list[_Extra] = []

    @property
    def count(self) -> int:
        """How many values a level gains."""
        return len(self._last)

    def added_to(self, level: Level, hierarchy: Hierarchy) -> Level:
        """The level with them, and with the tails of the fields behind them."""
        extras, fields, errors = [], [], [level.solver_error]
        if mode := hierarchy.mode:
            extras.append(_Extra("decay_rate", mode.rate, abs(mode.rate), mode.rate))
            fields.append(mode.left)
        extras += self._averages(hierarchy)
        for tilt in self._wanted.tilts:
            if not tilt:
                extras.append(_Extra("growth_rates", 0.0, scale=1.0, gross=0.0))
                continue
            solver = hierarchy.tilted(self._kappa(tilt))
            extras.append(self._growth(tilt, solver.mode.rate, level))
            fields += [solver.mode.right, solver.mode.left]
            errors.append(solver.error)
        self._last = extras
        if not extras:
            return level

        tails = dict(level.tails)
        for field in fields:
            for kind, tail in hierarchy.basis.tails(field).items():
                tails[kind] = max(tail, tails.get(kind, 0.0))
        scales = [max(one.scale, 1e-300) for one in extras]
        own_scales = level.scales if level.own_scales is None else level.own_scales
        return replace(
            level,
            values=np.append(level.values, [one.value for one in extras]),
            scales=np.append(level.scales, scales),
            own_scales=np.append(own_scales, scales),
            gross=np.append(level.gross, [abs(one.gross) for one in extras]),
            tails=tails,
            solver_error=max(errors),
        )

    def _averages(self, hierarchy: Hierarchy) -> list[_Extra]:
        observables, sticks = self._wanted.averages, self._case.has("adsorption")
        if not (observables or sticks):
            return []
        samples = self._discretisation.samples(hierarchy.basis) if observables else ()
        steady = SteadyState(self._case, hierarchy, samples, self._panels)
        extras = [_Extra("stuck_fraction", 1 - steady.free, 1.0, 1.0)] * sticks
        for observable in observables:
            found = steady.average(observable.formula)
            if not np.isfinite(found.value):
                raise InputError(f"average {quote(observable.text)} is not finite")
            size = max(abs(found.value), _LEAST_AVERAGE * found.gross)
            extras.append(
                _Extra("averages", found.value, size, found.gross, found.angle_error)
            )
        return extras

    def _kappa(self, tilt: float) -> list[float]:
        """⟨exp(tilt X)⟩ grows at the rate −λ(κ), with κ = −tilt along X."""
        first = self._case.domain.periodicity.matrix[0]
        return (-tilt * self._case.length * first / np.linalg.norm(first)).tolist()

    def _growth(self, tilt: float, rate: float, level: Level) -> _Extra:
        """It vanishes at a second tilt too, so its scale has a floor, as U's has."""
        kappa = abs(tilt) * self._case.length
        floor = kappa * _LEAST_DRIFT * (transport.base_Pe(self._case) + 1)
        gross = abs(rate) + kappa * level.gross[0]
        return _Extra("growth_rates", -rate, max(abs(rate), floor), gross)

    def estimates(self, values: Array, errors: Array) -> dict[str, Estimates]:
        """By name, from all values of a level and their errors."""
        names = np.array([one.name for one in self._last])
        start = len(values) - self.count
        errors = errors[start:] + [one.fixed_error for one in self._last]
        return {
            name: Estimates(values[start:][names == name], errors[names == name])
            for name in names.tolist()
        }

    @property
    def fixed_error(self) -> float:
        """The largest relative error that no finer level removes."""
        return max(
            (x.fixed_error / x.scale for x in self._last if x.fixed_error), default=0.0
        )
