"""Writing and reading a sweep's output, as NetCDF or CSV."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
import xarray

from ..errors import InputError
from ..io.writing import prepare_file, user_path, write_whole
from .csv_file import provenance_in, read_csv, to_csv
from .dataset import to_dataset, to_points
from .grid import Grid
from .points import Point
from .versions import FORMAT_VERSION, AnotherSweep, NewerFormat, check_origin, upgraded


def load(path: str | Path) -> xarray.Dataset:
    """Read the NetCDF file of a sweep.

    A file of an earlier format version is shown as it was written. Version 1 has no
    `drift_errors`, `dispersion_errors` or `notes`, and its engine "dedalus" is the
    spectral engine. Versions before 4 have no `provenance`.

    Parameters
    ----------
    path : str or Path
        A file that `sweep` wrote, with the suffix .nc.

    Returns
    -------
    xarray.Dataset
        What `sweep` returned. Its attribute `case` is a complete case file, and
        `provenance` is the JSON text that `recompute` takes.

    Raises
    ------
    InputError
        If the file is missing or unreadable, is not a sweep's, or needs a newer asympt.

    Examples
    --------
    >>> case = asympt.Case.load("substrate")
    >>> curve = asympt.sweep(case, {"Pe": [1, 2]}, out="curve.nc")
    >>> saved = asympt.load("curve.nc")
    >>> saved.equals(curve)
    True
    >>> asympt.Case.from_toml(saved.attrs["case"]) == case
    True
    """
    path = user_path(path)
    dataset = _any_dataset(path)
    dataset.encoding["source"] = str(path.absolute())
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or "sweep_id" not in dataset.attrs:
        raise InputError(f"{path} is not the NetCDF file of a sweep")
    if version > FORMAT_VERSION:
        raise NewerFormat(path, int(version))
    return dataset


def _any_dataset(path: Path) -> xarray.Dataset:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    # Given a name, HDF5 would ask for a lock, which another program may hold.
    with _opened(path) as file:
        try:
            return xarray.load_dataset(file, engine="h5netcdf")
        except (OSError, ValueError):
            raise InputError(f"{path} is not the NetCDF file of a sweep") from None


def output_path(out: str | Path) -> Path:
    """The file that a user named for the output, checked before any long work."""
    path = user_path(out)
    if path.suffix.lower() not in (".nc", ".csv"):
        raise InputError(
            f"cannot write {path}: name a file that ends in .nc (NetCDF) or .csv"
        )
    prepare_file(path)
    return path


def write(path: Path, grid: Grid, points: Mapping[int, Point]) -> None:
    """Write the whole sweep in the format that the suffix names."""
    if _is_netcdf(path):
        content = bytes(to_dataset(grid, points).to_netcdf(engine="h5netcdf"))
    else:
        content = to_csv(grid, points)
    write_whole(path, content)


def read_provenance(path: Path) -> str:
    """The JSON text in the file of a sweep, or of a solution's fields."""
    if _is_netcdf(path):
        text = _any_dataset(path).attrs.get("provenance")
    else:
        with _opened(path) as file:
            text = provenance_in(file)
    if not text:
        raise InputError(
            f"{path} holds no provenance; sweeps have one from format version 4 on"
        )
    return str(text)


def read(path: Path, grid: Grid) -> dict[int, Point]:
    """The points in an earlier output of this sweep, if any. Others are refused."""
    if not path.is_file() or path.stat().st_size == 0:
        return {}
    try:
        if _is_netcdf(path):
            return _read_netcdf(path, grid)
        with _opened(path) as file:
            return read_csv(file, path, grid)
    except (NewerFormat, _Unreadable):
        raise
    except (ValueError, TypeError, LookupError, csv.Error):
        raise AnotherSweep(path) from None


class _Unreadable(InputError):
    """The system does not open a file, which says nothing of what the file holds."""


def _opened(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise _Unreadable(
            f"cannot read {path}: {error.strerror}; check its permissions, or close "
            "it in any program that has it open"
        ) from None


def _is_netcdf(path: Path) -> bool:
    return path.suffix.lower() == ".nc"


def _read_netcdf(path: Path, grid: Grid) -> dict[int, Point]:
    dataset = load(path)
    version = dataset.attrs["format_version"]
    check_origin(path, grid, version, dataset.attrs["sweep_id"])
    # A user may have sorted or cut the Dataset and saved it again.
    same_grid = dataset["status"].dims == tuple(grid.coords) and all(
        tuple(dataset[name].values) == values for name, values in grid.coords.items()
    )
    if not same_grid or not {"drift", "dispersion"} <= dataset.keys():
        raise AnotherSweep(path)
    points = to_points(dataset, grid)
    return {number: upgraded(point, version) for number, point in points.items()}
