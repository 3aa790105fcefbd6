"""The versions of a sweep's files and journal, and how older ones are brought along.

Version 1 has only the largest error of U and of D, and no notes. Its engine "dedalus"
is the spectral engine: Dedalus's solvers had no part in it.

Version 2 has no walls that act, and so no decay rate or stuck fraction.

Version 3 has no provenance, and its cases have no parameter that follows another.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from .grid import Grid
from .points import Point

FORMAT_VERSION = 4


class AnotherSweep(InputError):
    """A file is not resumed, since this sweep did not write it."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is not from this sweep (its case, values, tolerance or engine "
            "differ): choose another file, or remove it"
        )


class NewerFormat(InputError):
    """A file is from a later asympt."""

    def __init__(self, path: Path, version: int) -> None:
        super().__init__(
            f"{path} has format version {version}, which needs a newer asympt"
        )


def check_origin(path: Path, grid: Grid, version: int, identity: str) -> None:
    """Refuse a file, given its format version and `sweep_id`, unless it can resume."""
    if version > FORMAT_VERSION:
        raise NewerFormat(path, version)
    if identity == grid.identity:
        return
    # A sweep that asked for the spectral engine as "dedalus" resumes under either name.
    renamed = version == 1 and grid.engine == "spectral"
    if not (renamed and identity == replace(grid, engine="dedalus").identity):
        raise AnotherSweep(path)


def upgraded(point: Point, version: int) -> Point:
    """A point that was saved in the given version, as the present one holds it."""
    if version > 1:
        return point
    return replace(
        point,
        engine="spectral" if point.engine == "dedalus" else point.engine,
        drift_errors=np.full(np.shape(point.drift), point.drift_error),
        dispersion_errors=np.full(np.shape(point.dispersion), point.dispersion_error),
    )
