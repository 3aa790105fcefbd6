"""What is to be optimised, and the trial of one design: a worker's task."""

from dataclasses import dataclass, fields

import numpy as np

from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import InputError, ToleranceError
from ..results.gradient import Gradient
from ..solving.gradient import gradient
from ..solving.transport import SolvedRates
from ..sweeps.points import Point
from .box import Box
from .objective import Objective

#: A varied value counts as at least this share of its range, where its size matters.
_LEAST_SIZE = 1e-6
#: The solver's tolerance has a floor for U, which a weak drift may be far below. If the
#: cost's error is this many times what `tol` stands for, it is solved so much closer,
#: at most so often.
_TOO_ROUGH, _CLOSER, _MAX_CLOSER = 10.0, 1e-2, 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """A design that was solved. Its cost is the objective, negated to maximise."""

    point: Array
    #: The relative tolerance to which it was solved.
    tol: float
    cost: float
    #: The estimated error of the cost, from those of U and D.
    error: float
    #: The change in the cost that the problem's `tol` stands for.
    tolerance: float
    #: The derivatives of the cost along the unit cube's axes, and their errors.
    slopes: Array
    slope_errors: Array
    rates: SolvedRates
    notes: tuple[str, ...]

    @property
    def resolution(self) -> float:
        """A change in the cost that is too small to count, or to be sure of."""
        return self.tolerance + self.error


@dataclass(frozen=True, eq=False)
class Failure:
    """A design that has no cost."""

    point: Array
    reason: str
    #: Whether the case itself is invalid there, which takes no solve to find out.
    is_invalid: bool = False
    #: Whether the request is at fault, and not the solver's limits.
    is_refusal: bool = False
    #: What a solve that missed its tolerance gave.
    rough: Trial | None = None


@dataclass(frozen=True)
class Problem:
    """A case, what may vary in it, what is wanted of it, and how to solve."""

    case: Case
    box: Box
    objective: Objective
    tol: float
    engine: str | None

    def case_at(self, point: Array) -> Case:
        """The design at a point of the unit cube. Raises `InputError` if invalid."""
        return self.case.set(**self.box.values(point))

    def fault_at(self, point: Array) -> str | None:
        """Why the design at a point is invalid, if it is."""
        try:
            self.case_at(point)
        except InputError as error:
            return str(error)
        return None

    def attempt(self, point: Array, tol: float) -> Trial | Failure:
        """Solve one design, with its gradient."""
        trial = self._attempt(point, tol)
        if isinstance(trial, Failure) or tol < self.tol:
            return trial
        for _ in range(_MAX_CLOSER):
            if trial.error <= _TOO_ROUGH * trial.tolerance:
                break
            closer = self._attempt(point, _CLOSER * trial.tol)
            if isinstance(closer, Failure):
                break
            # A drift that symmetry forbids is noise at every tolerance.
            is_noise = abs(closer.cost - trial.cost) >= abs(closer.cost) / 2
            trial = closer
            if is_noise:
                break
        return trial

    def _attempt(self, point: Array, tol: float) -> Trial | Failure:
        try:
            case = self.case_at(point)
        except InputError as error:
            return Failure(point, str(error), is_invalid=True, is_refusal=True)
        names = self.box.names
        try:
            found = gradient(case, names, tol=tol, engine=self.engine, progress=False)
        except ToleranceError as error:
            best = error.result and self._trial(point, tol, error.result)
            rough = best if isinstance(best, Trial) else None
            return Failure(point, str(error), rough=rough)
        except InputError as error:
            return Failure(point, str(error), is_refusal=True)
        except Exception as error:  # one odd shape must not cost the whole search
            if isinstance(error.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None  # a compiled library has wrapped it
            return Failure(point, Point.failure(error).message)
        return self._trial(point, tol, found)

    def _trial(self, point: Array, tol: float, found: Gradient) -> Trial | Failure:
        """The cost and, by the chain rule, its slopes."""
        objective, solution = self.objective, found.solution
        rates = objective.entries(solution.drift, solution.dispersion)
        errors = objective.entries(solution.drift_errors, solution.dispersion_errors)
        values, stretches = self.box.values(point), self.box.stretches(point)
        inputs = values | {name: float(rate) for name, rate in rates.items()}
        shifts = {name: float(error) for name, error in errors.items()}

        value, partials = objective.value(inputs), objective.partials(inputs)
        is_finite = np.isfinite([value, *partials.values()]).all()
        if not is_finite or objective.has_pole_within(inputs, shifts):
            where = ", ".join(f"{n} = {inputs[n]:.3g}" for n in objective.inputs)
            reason = f"the objective or its slope has no finite value at {where}"
            return Failure(point, reason, is_refusal=True)

        slopes = np.array([partials.get(name, 0.0) for name in values])
        slope_errors = np.zeros_like(slopes)
        rate_slopes = objective.entries(found.drift, found.dispersion)
        rate_errors = objective.entries(found.drift_errors, found.dispersion_errors)
        for name in rates:
            slopes += partials.get(name, 0.0) * rate_slopes[name]
            slope_errors += abs(partials.get(name, 0.0)) * rate_errors[name]

        sizes = {name: abs(number) for name, number in inputs.items()}
        for name, stretch in zip(values, stretches, strict=True):
            sizes[name] = max(sizes[name], _LEAST_SIZE * stretch)
        allowed = {name: self.tol * sizes[name] for name in objective.inputs}
        return Trial(
            point=point,
            tol=tol,
            cost=objective.sign * value,
            error=objective.spread(inputs, shifts),
            tolerance=objective.spread(inputs, allowed),
            slopes=objective.sign * slopes * stretches,
            slope_errors=slope_errors * stretches,
            rates=SolvedRates(
                **{f.name: getattr(solution, f.name) for f in fields(SolvedRates)}
            ),
            notes=tuple(dict.fromkeys((*solution.notes, *found.notes))),
        )
