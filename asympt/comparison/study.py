"""`compare`: run the three methods over a range of one parameter."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from numbers import Real
from typing import Any

import numpy as np

from ..brownian.simulation import simulate
from ..errors import InputError, ToleranceError
from ..model.case import Case, require_case
from ..solving.expansion import expand
from ..solving.full import solve
from ..sweeps.sweeping import sweep
from .result import Comparison

#: Fractions of the range at which to simulate, and at which to solve.
_SIMULATED = np.array([0.25, 0.5, 0.75, 1.0])
_SOLVED = np.union1d(np.arange(1, 13) / 12, [1 / 32, 1 / 20, 1 / 8])


def compare(
    case: Case,
    name: str = "Pe",
    *,
    to: float | None = None,
    order: int | None = None,
    tol: float = 1e-5,
    engine: str | None = None,
    seed: int = 0,
    particles: int | None = None,
    time: float | None = None,
    dt: float | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Comparison:
    """U and D for `name` from 0 to `to` (by default its value in the case), by all three methods.

    The series goes to `order`: by default 12 in Pe, and 6 otherwise. The other options are those of
    `solve` and `simulate`. Raises `ToleranceError`, which holds the comparison, if a solve missed `tol`.
    """
    require_case(case)
    to = case.get(name) if to is None else to
    if not (isinstance(to, Real) and math.isfinite(to) and to != 0):
        raise InputError(
            f"the comparison runs from {name} = 0 to {to!r}: give another end (--to)"
        )
    end, missed = case.set(**{name: to}), []

    def best(job: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            return job(*arguments, tol=tol, engine=engine, **options)
        except ToleranceError as error:
            if error.result is None:
                raise
            missed.append(str(error))
            return error.result

    series = best(
        expand,
        case,
        name,
        order=(12 if name == "Pe" else 6) if order is None else order,
    )
    solution = best(solve, end)
    # Simulation comes before the sweep, so that a bad option of its own is refused early.
    settings: dict[str, Any] = {
        "particles": particles,
        "time": time,
        "dt": dt,
        "executor": executor,
    }
    simulations = {
        value: simulate(
            case.set(**{name: value}), seed=seed + index, progress=progress, **settings
        )
        for index, value in enumerate((to * _SIMULATED).tolist())
    }
    solves = sweep(
        case,
        {name: to * _SOLVED},
        tol=tol,
        engine=engine,
        executor=executor,
        progress=progress,
    )
    missed += [message for message in solves["message"].values if message]
    comparison = Comparison(
        series=series, solves=solves, simulations=simulations, solution=solution
    )
    if missed:
        raise ToleranceError(missed[0], comparison)
    return comparison
