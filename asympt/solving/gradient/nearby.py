"""How far each variable reaches, and whether the case is smooth and valid nearby."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import sympy

from spectral.spaces.space import Array

from ...errors import InputError
from ...formulas.evaluate import evaluate
from ...formulas.expressions import X
from ...formulas.functions import STEPS, Hazard
from ...formulas.sampling import VARIABLES, guards, sample
from ...formulas.turns import ANGLE, Turn
from ...model.features import Features
from ...model.fluid import Fluid
from ...model.scaling import fluid_for
from ...physics.effects import KEYS
from ...physics.keys import BASIC_KEYS, LENGTH, TIME
from ...process_state import warnings_ignored
from .cell_motion import CellMotion
from .variables import NoDerivative, Variable
from .varied_case import VariedCase, partial_derivative

#: The share by which a trial changes the case. Formulas that miss being periodic by
#: its square are still refused, and hardly any gap is closed by it.
_TRIAL = 1e-4
#: How many of the fluid's points are looked at. These are in general position.
_SAMPLES = 512
_ALONG_WALL = (np.arange(_SAMPLES) + 0.37) / _SAMPLES


def fluid_of_varied(varied: VariedCase) -> Fluid:
    """The points on which fields are checked, through time even if they are steady."""
    period = varied.time_period
    time_period = None if period is None else float(varied.at(period, {}))
    return fluid_for(replace(varied.base, time_period=time_period))


class _Sampler:
    """Formulas on points of the fluid, or along a wall."""

    def __init__(self, varied: VariedCase, where: Mapping[sympy.Symbol, Array]) -> None:
        self._variables, self._where = varied.variables, varied.origins | dict(where)
        count = len(next(iter(where.values())))
        self._where[ANGLE] = np.pi * (np.arange(count) + 0.37) / count

    def size(self, formula: sympy.Expr) -> float:
        """The largest magnitude."""
        return float(np.abs(self._values(formula)).max())

    def rates(self, formula: sympy.Expr) -> Array:
        """The size of the derivative in each variable, which must have one."""
        slopes = (partial_derivative(formula, one.symbol) for one in self._variables)
        return np.array([self.size(slope) for slope in slopes])

    def step_rates(self, formula: sympy.Expr) -> Iterator[Array]:
        """For each step, about how far each variable moves it, in cells."""
        for step in formula.atoms(*STEPS):
            if spread := np.ptp(self._values(step.args[0])):
                yield self.rates(step.args[0]) / spread

    def rough_in(self, formula: sympy.Expr) -> list[str]:
        """The variables in which a formula has no derivative, over a whole region."""
        is_rough = ~np.isfinite(self.rates(formula))
        for guard in guards(formula):
            inner = guard.expression
            held = np.array([inner.has(one.symbol) for one in self._variables])
            if not held.any():
                continue
            # Rounding may keep a guard such as 3 a − 0.3 from vanishing at a = 0.1.
            rounding = (
                1e-14 * self.rates(inner) @ [abs(v.value) for v in self._variables]
            )
            vanishes = np.abs(self._values(inner)) <= rounding
            for index in np.flatnonzero(held & vanishes.any()).tolist():
                slope = partial_derivative(inner, self._variables[index].symbol)
                crosses = np.any(vanishes & (self._values(slope) != 0))
                is_rough[index] |= crosses or guard.hazard is Hazard.EDGE
        return [variable.name for variable in compress(self._variables, is_rough)]

    def _values(self, formula: sympy.Expr) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(evaluate(formula, self._where))


def _keys_by_unit(varied: VariedCase) -> list[dict[str, Sequence[sympy.Expr]]]:
    """The formulas of the keys, in groups that compare with one another."""
    groups = defaultdict[sympy.Expr | str, dict](lambda: defaultdict(list))
    for keys in varied.keys.by_state():
        groups[LENGTH / TIME]["the swim speed"].append(keys.local("Pe"))
        turning = keys.local("rotational_diffusivity")
        groups[1 / TIME]["the rotational diffusivity"].append(turning)
        for name, formulas in keys.formulas.items():
            key = KEYS[name]
            if key not in BASIC_KEYS and not key.is_factor:
                laws = (one.law if isinstance(one, Turn) else one for one in formulas)
                groups[name if key.unit == 1 else key.unit][name].extend(laws)
    return list(groups.values())


def reaches_of(varied: VariedCase, motion: CellMotion) -> Array:
    """For each variable, the largest relative change in the case for a unit of it.

    Lengths count against the period, and a key against the largest of its kind. A
    variable in which some formula is not smooth is refused.
    """
    points = fluid_of_varied(varied).points[:, :_SAMPLES]
    in_fluid = _Sampler(varied, dict(zip(VARIABLES, points, strict=True)))
    # A variable may act only within a narrow feature.
    probes = Features(varied.base).probes.points
    probes = probes[:, :: 1 + probes.shape[1] // points.shape[1]]
    headed = np.hstack([points, np.vstack([probes, points[4:, : probes.shape[1]]])])
    everywhere = _Sampler(varied, dict(zip(VARIABLES, headed, strict=True)))
    samplers = (in_fluid, everywhere)
    along_wall = _Sampler(varied, {X: _ALONG_WALL})
    reaches = [
        np.abs(motion.strains).max(axis=(1, 2)),
        np.abs(motion.time_strains),
        np.zeros(len(varied.variables)),
    ]
    for number, difference in motion.differences.items():
        reaches[-1][number] = difference.reach

    def rates(sampler: _Sampler, label: str, formula: sympy.Expr) -> Array:
        if rough := sampler.rough_in(formula):
            raise NoDerivative(rough, f"{label} is not smooth in it at this value")
        return sampler.rates(formula)

    for group in _keys_by_unit(varied):
        formulas = [(label, one) for label, parts in group.items() for one in parts]
        size = max(1.0, *(s.size(one) for _, one in formulas for s in samplers))
        for label, formula in formulas:
            if not formula.free_symbols.isdisjoint(varied.origins):
                reaches.append(rates(in_fluid, label, formula) / size)
                reaches.append(
                    np.nan_to_num(everywhere.rates(formula), posinf=0) / size
                )
                reaches += in_fluid.step_rates(formula)
                _check_steps_stay(varied, label, formula)
    for key, height in varied.heights.items():
        rates(along_wall, key, height)
    for period in (*varied.vectors, varied.time_period or sympy.S.One):
        rates(along_wall, "a period", period)
    for graph in motion.graphs.values():
        reaches.append(np.array([along_wall.size(rise) for rise in graph.rises]))
    return np.max(reaches, axis=0)


def _check_steps_stay(varied: VariedCase, label: str, formula: sympy.Expr) -> None:
    """A density of angles is differentiated between its steps, so none may move."""
    steps = sympy.Tuple(*(step for step in formula.atoms(*STEPS) if step.has(ANGLE)))
    if moving := [one.name for one in varied.variables if steps.has(one.symbol)]:
        raise NoDerivative(moving, f"it moves a step of {label}")


class Trials:
    """Finds for each variable a small step that leaves the case valid.

    That covers all that the model checks: periodicity, a tube's symmetry, the ranges
    of keys. On the edge of its range, a variable steps inward.
    """

    def __init__(self) -> None:
        self._steps: dict[Variable, float] = {}

    def steps(self, varied: VariedCase, reaches: Array) -> list[float]:
        """One for each variable. Those that an earlier call has found are kept."""
        self._case, variables = varied.case, varied.variables
        # Unequal shares keep the faults of two variables from cancelling.
        shares = 0.5 + np.sqrt(2) * np.arange(len(variables)) % 0.5
        trials = dict(zip(variables, _TRIAL * shares / reaches, strict=True))
        trials = {v: float(step) for v, step in trials.items() if v not in self._steps}
        for variable in [one for one in trials if _is_amplitude(varied, one)]:
            self._steps[variable] = trials.pop(variable)
        for variable in [one for one in trials if _is_doubtful(varied, one)]:
            self._try({variable: trials.pop(variable)})
        if trials:
            self._try(trials)
        return [self._steps[variable] for variable in variables]

    def _try(self, trials: dict[Variable, float]) -> None:
        """All at once, since that seldom fails and each case takes a while to check."""
        if (fault := self._fault(trials)) is None:
            return
        variables = list(trials)
        if len(variables) > 1:
            middle = len(variables) // 2
            for half in (variables[:middle], variables[middle:]):
                self._try({variable: trials[variable] for variable in half})
            return
        ((variable, step),) = trials.items()
        # Where the first derivative all but vanishes, the step may be far too long.
        short = _TRIAL * max(abs(variable.value), 1.0)
        for other in (-step, short, -short) if step > 10 * short else (-step,):
            if self._fault({variable: other}) is None:
                return
        raise NoDerivative([variable.name], f"any other value is invalid ({fault})")

    def _fault(self, trials: Mapping[Variable, float]) -> str | None:
        values = {one.name: one.value + step for one, step in trials.items()}
        try:
            with warnings_ignored():  # the case has given them
                self._case.set(**values)
        except InputError as error:
            return str(error)
        self._steps |= trials
        return None


def _is_amplitude(varied: VariedCase, variable: Variable) -> bool:
    """Whether it only multiplies smooth, periodic terms of walls, as is valid."""
    if variable.is_key or variable.name in varied.names_beside_heights:
        return False
    for height in varied.heights.values():
        rise = partial_derivative(height, variable.symbol)
        if rise.free_symbols - {X} or any(guards(rise)):
            return False
        here, beyond = sample(rise, np.array([_ALONG_WALL, _ALONG_WALL + 1]))
        if np.abs(beyond - here).max() > 1e-12 * np.abs(here).max():
            return False
    return True


def _is_doubtful(varied: VariedCase, variable: Variable) -> bool:
    """Whether it is tried alone: it often fails, or others could make it valid."""
    if variable.is_key and variable.name in ("period", "time_period"):
        return True
    keys = varied.keys
    swimming = sympy.Tuple(keys.Pe, keys.mobility.along, keys.mobility.across)
    may_orient = swimming.has(variable.symbol) or any(
        part.has(variable.symbol) and part.has(*VARIABLES[4:])
        for part in keys["velocity"]
    )
    return may_orient and not varied.base.orientation_matters
