"""`sweep`: solve a case over a grid of values."""

from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from pathlib import Path

import xarray
from numpy.typing import ArrayLike

from ..cases.case import Case, require_case
from ..io.writing import remove_drafts
from ..model.scaling import scale
from ..options import checked_workers
from ..options.cluster import WrongWorker, supervised
from ..progress import Count, Display
from ..solving.discretisation import check_tolerance
from ..solving.engines import choose_engine
from . import formats
from .dataset import to_dataset
from .grid import Grid
from .journal import Journal
from .points import Point
from .workers import run_points


def sweep(
    case: Case,
    vary: Mapping[str, ArrayLike],
    *,
    tol: float = 1e-6,
    engine: str | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> xarray.Dataset:
    """Solve a case at every combination of some values.

    A point that fails is marked, and the rest go on.

    Parameters
    ----------
    case : Case
        Gives everything that does not vary.
    vary : mapping of str to array_like
        The values of each varied parameter or scalar key. Derived parameters follow
        them, unless they are varied themselves.
    tol : float
        The relative tolerance at each point, as in `solve`.
    engine : {"spectral", "elements", "dedalus"}, optional
        As in `solve`. By default it is chosen to suit the cell.
    out : str or Path, optional
        A file that ends in .nc (NetCDF) or .csv. Finished points are kept as they
        come, and the same call resumes a sweep that was stopped. A CSV file has the
        provenance at the end of its first row.
    workers : int, optional
        The number of local processes. By default there is one for each core.
    executor : concurrent.futures.Executor, optional
        Does the work in place of local processes, such as a Dask client's.
    progress : bool, optional
        True shows a bar, and False nothing. By default a terminal gets the bar, and
        a log gets an occasional line.

    Returns
    -------
    xarray.Dataset
        With one dimension for each varied name, and `i` and `j` for components. It
        holds `drift` and `dispersion`, their largest errors (`drift_error`,
        `dispersion_error`) and those of each entry (`drift_errors`,
        `dispersion_errors`), and each point's `status`, `message`, `engine` and
        `notes`. The status is "ok", "tolerance" (missed) or "failed". The attribute
        `provenance` is JSON text, from which `recompute` gives the sweep again.

    Raises
    ------
    InputError
        If the request is invalid, or `out` is from another sweep.
    OSError
        If the disk is full, or the Dask scheduler is lost.

    Examples
    --------
    >>> case = asympt.Case.load("substrate")
    >>> grid = asympt.sweep(case, {"Pe": [1, 2, 5], "gamma": [1, 3]}, workers=1)
    >>> grid.dispersion.dims
    ('Pe', 'gamma', 'i', 'j')
    >>> grid.status.sel(Pe=5, gamma=3).item()
    'ok'
    """
    require_case(case, "sweep")
    check_tolerance(tol)
    choose_engine(scale(case), engine)
    workers = checked_workers(workers, executor)
    grid = Grid.checked(case, vary, tol, engine)

    if out is None:
        points: dict[int, Point] = {}
        outcomes = _solve_missing(grid, {}, executor, workers, progress)
        advice = "nothing was kept: with a file (--out), the same command resumes"
        with _advising(advice), closing(outcomes):
            for finished in outcomes:
                points |= finished
        return to_dataset(grid, points)

    path = formats.output_path(out)
    with Journal(path, grid) as journal:
        points = formats.read(path, grid) | journal.earlier
        remove_drafts(path)
        with _advising("the finished points are kept, and the same command resumes"):
            journal.start()
            outcomes = _solve_missing(grid, points, executor, workers, progress)
            with closing(outcomes):
                for finished in outcomes:
                    journal.append(finished)
                    points |= finished
            formats.write(path, grid, points)
        journal.finish()
    return to_dataset(grid, points)


def _solve_missing(
    grid: Grid,
    earlier: Mapping[int, Point],
    executor: Executor | None,
    workers: int | None,
    progress: bool | None,
) -> Generator[dict[int, Point], None, None]:
    """Yield the points that no earlier run solved. Failed ones get another try."""
    solved = {number for number, point in earlier.items() if point.status != "failed"}
    missing = [number for number in range(grid.size) if number not in solved]
    retrying = len(solved) < len(earlier)
    count = Count("sweep", grid.size, "points", done=len(solved))
    with (
        Display(count, progress, is_long=True),
        supervised(executor) as executor,
        closing(run_points(grid, missing, executor, workers, retrying)) as outcomes,
    ):
        for finished in outcomes:
            yield finished
            count.add(len(finished))


@contextmanager
def _advising(advice: str) -> Iterator[None]:
    """Add what a user should do next to the errors that stop a sweep midway."""
    try:
        yield
    except (OSError, MemoryError, WrongWorker) as error:
        error.add_note(advice)
        raise
