"""`compare`: run every method over a range of one parameter."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from functools import partial
from numbers import Real
from typing import Any

import xarray

from spectral.threads import on_one_thread

from ..brownian.simulation import particles_for_one_of_many, simulate
from ..cases.case import Case, require_case
from ..errors import InputError, ToleranceError
from ..messages import choose
from ..model.scaling import scale
from ..options import checked_workers
from ..results.long_wave import LongWaveSeries
from ..results.provenance import recorded
from ..solving.engines import choose_engine
from ..solving.series_request import listed_names
from ..solving.verbs import expand, solve
from ..sweeps.sweeping import sweep
from .by_dedalus import DedalusResults, dedalus_results
from .ranges import range_of_widths, range_to
from .result import Comparison

_TOLERANCE = 1e-5
#: For the solves of a wide range, which are costly, and far finer than a simulation.
_WIDE_TOLERANCE = 1e-3
#: The parts that may be left out.
_OPTIONAL = ("dedalus", "simulation")


def _left_out(without: Any, engine: str | None) -> set[str]:
    """The parts that `without` names."""
    named = [] if without is None else listed_names(without, "without")
    parts = {choose("part to leave out:", name, _OPTIONAL) for name in named}
    if "dedalus" in parts and engine == "dedalus":
        raise InputError('the engine cannot be "dedalus" in a comparison without it')
    return parts


def _is_wide_enough(case: Case, name: str, value: float) -> bool:
    """Near the zero at which its walls meet, a cell is too narrow to be solved."""
    try:
        case.set(**{name: value})
    except InputError:
        return False
    return True


def _engine_for_widths(case: Case) -> str | None:
    """Spectral if possible: a mesh needs ever more triangles as a cell narrows."""
    try:
        return choose_engine(scale(case), "spectral")
    except InputError:
        return None


@recorded
def compare(
    case: Case,
    name: str = "Pe",
    *,
    to: float | None = None,
    order: int | None = None,
    tol: float | None = None,
    engine: str | None = None,
    without: str | Sequence[str] = (),
    seed: int = 0,
    particles: int | None = None,
    time: float | None = None,
    dt: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Set the series, full solves, Dedalus and simulation side by side.

    Dedalus takes part where it is installed and applies. A range that ends more than
    ten times beyond the series' radius of convergence is spaced logarithmically. A
    long-wave series is also shown at its best truncation. If the walls absorb, the
    decay rates of the full solves and of the simulations are shown too.

    Parameters
    ----------
    case : Case
        The cell, the particle and the fields.
    name : str
        What varies, from zero: anything that `expand` takes.
    to : float, optional
        The end of the range. By default it is the case's own value.
    order : int, optional
        Of the series: by default 12 in Pe, and 6 otherwise.
    tol : float, optional
        As in `solve`: by default 1e-5, but on a logarithmic range 1e-3 for Dedalus
        and beyond the series' radius.
    engine : str, optional
        As in `solve`, for the series and the full solves.
    without : str or list of str, optional
        The parts to leave out: "dedalus", "simulation", or both, as a list or with a
        comma. The series and the full solves are always there.
    seed, particles, time, dt : optional
        As in `simulate`. Each of the four simulations (two for long waves) adds its
        index to the seed, and by default has half as many particles, down to 256,
        unless the walls absorb.
    workers : int, optional
        The number of threads for each simulation, and of local processes for the
        sweep. By default there is one for each core. With 1, Dedalus waits its turn.
    executor : concurrent.futures.Executor, optional
        Runs the simulations and the sweep, in place of `workers`.
    progress : bool, optional
        False keeps long work from reporting on standard error.

    Returns
    -------
    Comparison
        The results, with their table and figure.

    Raises
    ------
    ToleranceError
        If the series or a solve missed `tol`. It holds the comparison.

    Examples
    --------
    A free swimmer has D = 1 + Pe²/2:

    >>> case = asympt.Case(asympt.Open(period=1), asympt.Particle(Pe=2, gamma=1))
    >>> comparison = asympt.compare(case, order=2, particles=256, time=20, dt=0.01)
    >>> print(comparison.solution.dispersion.round(6))
    [[3.]]
    """
    require_case(case, "compare")
    left_out, workers = _left_out(without, engine), checked_workers(workers, executor)
    to = case.get(name) if to is None else to
    if not (isinstance(to, Real) and math.isfinite(to) and to != 0):
        raise InputError(
            f"the comparison runs from {name} = 0 to {to!r}: give another end (--to)"
        )
    end, missed = case.set(**{name: to}), []

    def best(job: Callable[..., Any], tolerance: float) -> Any:
        try:
            return job(tol=tolerance, engine=engine, progress=progress)
        except ToleranceError as error:
            if error.result is None:
                raise
            missed.append(str(error))
            return error.result

    if order is None:
        order = 12 if name == "Pe" else 6
    series_tol = _TOLERANCE if tol is None else tol
    series = best(partial(expand, case, name, order=order), series_tol)
    if isinstance(series, LongWaveSeries):
        values = range_of_widths(float(to), partial(_is_wide_enough, case, name))
        engine = engine or _engine_for_widths(end)
    else:
        values = range_to(float(to), series.radius)
    if tol is None:
        tol = _WIDE_TOLERANCE if values.is_logarithmic else _TOLERANCE
    solution = best(partial(solve, end), tol)

    crew: dict[str, Any] = {
        "workers": workers,
        "executor": executor,
        "progress": progress,
    }
    marked = values.simulated.tolist()
    simulations, sweeps = {}, list[xarray.Dataset]()

    def simulate_and_sweep() -> None:
        # Simulation comes first, so that a bad option of its own is told early.
        for index, value in enumerate([] if "simulation" in left_out else marked):
            at_value, count = case.set(**{name: value}), particles
            if particles is None and time is None and dt is None:
                count = particles_for_one_of_many(at_value)
            simulations[value] = simulate(
                at_value,
                seed=seed + index,
                particles=count,
                time=time,
                dt=dt,
                **crew,
            )
        solve_at = partial(sweep, case, engine=engine, **crew)
        if tol == series_tol:
            sweeps.append(solve_at({name: values.solved}, tol=tol))
        else:  # within the radius, the solves must be fine enough to judge the series
            near = abs(values.solved) <= series.radius
            sweeps.append(solve_at({name: values.solved[near]}, tol=series_tol))
            sweeps.append(solve_at({name: values.solved[~near]}, tol=tol))

    if "dedalus" in left_out:
        simulate_and_sweep()
        dedalus = DedalusResults(None, {}, ())
    else:
        with on_one_thread() if workers == 1 else nullcontext():
            dedalus = dedalus_results(
                series, values.for_dedalus.tolist(), tol, meanwhile=simulate_and_sweep
            )
    solves = (
        xarray.concat(sweeps, name, data_vars="minimal") if sweeps[1:] else sweeps[0]
    )
    solves.attrs = sweeps[-1].attrs
    decay_solutions = {
        value: solution if value == to else best(partial(solve, at_value), tol)
        for value in marked
        if scale(at_value := case.set(**{name: value})).absorbs
    }
    failed = solves["status"].values != "ok"
    missed += solves["message"].values[failed].tolist()

    settings = {"seed": seed or None, "particles": particles, "time": time, "dt": dt}
    idle = [
        f"{option} has no effect without the simulation."
        for option, value in settings.items()
        if value is not None and "simulation" in left_out
    ]
    comparison = Comparison(
        series=series,
        solves=solves,
        simulations=simulations,
        solution=solution,
        dedalus_series=dedalus.series,
        dedalus_solutions=dedalus.solutions,
        is_logarithmic=values.is_logarithmic,
        notes=(*dedalus.notes, *idle, *case.notes()),
        _marked=tuple(marked),
        decay_solutions=decay_solutions,
    )
    if missed:
        raise ToleranceError(missed[0], comparison)
    return comparison
