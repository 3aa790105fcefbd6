"""The outcome at one point of a sweep, and the work that one worker does at a time."""

import math
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from numpy.typing import ArrayLike

from ..cases.case import Case
from ..errors import InputError, Interrupted, ToleranceError, out_of_memory
from ..options.cluster import WorkerKilled
from ..results.noting import with_notes
from ..results.solution import Solution
from ..solving.curve import solve_along_Pe
from ..solving.transport import SolvedRates
from ..solving.verbs import solve
from .grid import OF_WALLS

#: The fields of a point that hold numbers, with the dimensions of their components.
NUMBERS = {
    "drift": ("i",),
    "dispersion": ("i", "j"),
    "drift_error": (),
    "dispersion_error": (),
    "drift_errors": ("i",),
    "dispersion_errors": ("i", "j"),
    **dict.fromkeys(chain(*OF_WALLS.values()), ()),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    """One point's outcome. The numbers are those of a `Solution`, or a lone NaN."""

    #: "ok", "tolerance" (missed, with the best values) or "failed" (no values).
    status: str
    #: Why the status is not "ok".
    message: str = ""
    engine: str = ""
    #: Remarks that are no fault, such as why another engine took over.
    notes: tuple[str, ...] = ()
    drift: ArrayLike = math.nan
    dispersion: ArrayLike = math.nan
    drift_error: float = math.nan
    dispersion_error: float = math.nan
    drift_errors: ArrayLike = math.nan
    dispersion_errors: ArrayLike = math.nan
    decay_rate: float = math.nan
    decay_rate_error: float = math.nan
    stuck_fraction: float = math.nan
    stuck_fraction_error: float = math.nan

    @classmethod
    def of(cls, result: Solution | SolvedRates) -> "Point":
        """A point that was solved. Where no wall acts, nothing decays or is stuck."""
        found = {name: getattr(result, name, None) for name in NUMBERS}
        numbers: Any = {name: 0.0 if v is None else v for name, v in found.items()}
        notes = tuple(getattr(result, "notes", ()))
        return cls(status="ok", engine=result.engine, notes=notes, **numbers)

    @classmethod
    def failure(cls, error: BaseException) -> "Point":
        """A point without a value."""
        if isinstance(error, MemoryError):
            cause = out_of_memory(error)
        elif isinstance(error, BrokenExecutor):
            cause = str(WorkerKilled())
        elif isinstance(error, InputError | ToleranceError | WorkerKilled):
            cause = str(error)
        else:
            cause = f"{type(error).__name__}: {error}"
        return cls(status="failed", message=" ".join(cause.split()))


def solve_points(
    case: Case, task: Mapping[int, Mapping[str, float]], tol: float, engine: str | None
) -> dict[int, Point]:
    """Solve the numbered points of a task, each given by its varied values.

    Several points differ only in Pe and are tried together. If that fails none is
    returned, and the caller hands them out one by one.
    """
    try:
        if len(task) > 1:
            return _solve_together(case, task, tol, engine)
        ((number, values),) = task.items()
        return {number: _solve_alone(case, values, tol, engine)}
    except Interrupted:  # one point's best value is not the sweep's
        raise KeyboardInterrupt from None


def _solve_together(
    case: Case, task: Mapping[int, Mapping[str, float]], tol: float, engine: str | None
) -> dict[int, Point]:
    Pe_values = [values["Pe"] for values in task.values()]
    fastest = max(task.values(), key=lambda values: values["Pe"])
    with suppress(InputError, ToleranceError, MemoryError):
        swimmer = case.set(**fastest)
        if curve := solve_along_Pe(swimmer, Pe_values, tol, engine):
            # A case's notes depend on Pe only through whether it is zero.
            notes = swimmer.notes()
            return {
                number: with_notes(
                    Point.of(rates), notes if Pe else swimmer.set(Pe=0).notes()
                )
                for number, Pe, rates in zip(task, Pe_values, curve, strict=True)
            }
    return {}


def _solve_alone(
    case: Case, values: Mapping[str, float], tol: float, engine: str | None
) -> Point:
    try:
        return Point.of(
            solve(case.set(**values), tol=tol, engine=engine, progress=False)
        )
    except ToleranceError as error:
        if error.result is None:
            return Point.failure(error)
        return replace(Point.of(error.result), status="tolerance", message=str(error))
    except (InputError, MemoryError) as error:
        return Point.failure(error)
