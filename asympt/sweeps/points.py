"""The work that one worker does at a time."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, ToleranceError
from ..model.case import Case
from ..solving.curve import solve_along_Pe
from ..solving.full import solve


class Point(NamedTuple):
    """One point's outcome. `status` is "ok", "tolerance" (missed, with the best values) or "failed"."""

    status: str
    message: str = ""
    engine: str = ""
    #: U, the rows of D, and the two errors; empty if there is no value
    numbers: tuple[float, ...] = ()

    @classmethod
    def of(cls, result: Any, status: str = "ok", message: str = "") -> "Point":
        """From anything with the attributes of a solution."""
        numbers = [
            *result.drift,
            *np.ravel(result.dispersion),
            result.drift_error,
            result.dispersion_error,
        ]
        return cls(status, message, result.engine, tuple(map(float, numbers)))

    @classmethod
    def failure(cls, error: BaseException) -> "Point":
        """A point without a value."""
        cause = (
            str(error)
            if isinstance(error, InputError | ToleranceError)
            else f"{type(error).__name__}: {error}"
        )
        return cls("failed", " ".join(cause.split()))


def solve_points(
    case: Case, task: Mapping[int, Mapping[str, float]], tol: float, engine: str | None
) -> dict[int, Point]:
    """Solve numbered points.

    Several points differ only in Pe and are tried together. If that fails none is returned, and the
    caller hands them out one by one.
    """
    if len(task) > 1:
        with suppress(InputError, ToleranceError):
            line = [values["Pe"] for values in task.values()]
            fastest = case.set(**{**next(iter(task.values())), "Pe": max(line)})
            if estimates := solve_along_Pe(fastest, line, tol, engine):
                return dict(zip(task, map(Point.of, estimates), strict=True))
        return {}
    ((number, values),) = task.items()
    try:
        return {number: Point.of(solve(case.set(**values), tol=tol, engine=engine))}
    except ToleranceError as error:
        return {
            number: Point.of(error.result, "tolerance", str(error))
            if error.result
            else Point.failure(error)
        }
    except InputError as error:
        return {number: Point.failure(error)}
