"""`sweep`: solve a case over a grid of values."""

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import closing
from pathlib import Path

import xarray
from numpy.typing import ArrayLike
from tqdm import tqdm

from ..errors import InputError
from ..files import prepare_folder
from ..model.case import Case, require_case
from ..model.scaling import scale
from ..options import checked_workers
from ..solving.discretisation import check_tolerance
from ..solving.engines import choose_engine
from . import formats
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
    """Solve at every combination of the values in `vary`, such as {"Pe": [1, 2], "gamma": [1, 3]}.

    The Dataset has `drift`, `dispersion`, their errors, and a `status` and `message` for each point:
    one that fails is marked, and the rest go on. With `out` (.nc or .csv) finished points are kept as
    they come, and the same call resumes a sweep that was stopped. The work goes to `executor`, or else to
    `workers` processes (default: one per core). `progress` overrides whether a bar shows.
    """
    require_case(case)
    check_tolerance(tol)
    choose_engine(scale(case), engine)
    workers = checked_workers(workers, executor)
    grid = Grid.checked(case, vary, tol, engine)
    path = None if out is None else Path(out)
    journal, points = (None, {}) if path is None else _resume(path, grid)

    missing = [number for number in range(grid.size) if number not in points]
    hidden = None if progress is None else not progress
    with (
        tqdm(
            total=grid.size,
            initial=len(points),
            unit="point",
            disable=hidden,
            leave=False,
        ) as bar,
        closing(run_points(grid, missing, executor, workers)) as outcomes,
    ):
        for finished in outcomes:
            if journal:
                journal.append(finished)
            points |= finished
            bar.update(len(finished))
    if path and journal:
        formats.write(path, grid, points)
        journal.path.unlink(missing_ok=True)
    return formats.to_dataset(grid, points)


def _resume(path: Path, grid: Grid) -> tuple[Journal, dict[int, Point]]:
    """The journal, and the points that earlier runs finished. Failed points get another try."""
    if path.suffix.lower() not in formats.SUFFIXES or path.is_dir():
        raise InputError(
            f"cannot write {path}: name a file that ends in .nc (NetCDF) or .csv"
        )
    prepare_folder(path.parent)
    points = formats.read(path, grid) if path.exists() else {}
    journal = Journal(path, grid.identity)
    points |= journal.resume()
    return journal, {
        number: point for number, point in points.items() if point.status != "failed"
    }
