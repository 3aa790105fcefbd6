"""A sweep's results as an xarray Dataset, a NetCDF file and a CSV file."""

import csv
import math
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

import numpy as np
import xarray

from .. import __version__
from ..errors import InputError
from ..files import replacing
from .grid import Grid
from .points import Point

FORMAT_VERSION = 1
SUFFIXES = (".nc", ".csv")
_TEXTS = ("status", "message", "engine")


def another_sweep(path: Path) -> str:
    """Why a file is not resumed."""
    return (
        f"{path} is not from this sweep (its case, values, tolerance or engine differ): "
        "choose another file, or remove it"
    )


def _versions() -> str:
    libraries = ("numpy", "scipy", "sympy", "scikit-fem", "meshpy", "dedalus")
    found = (
        f"{name} {library.version}"
        for name in libraries
        for library in metadata.distributions(name=name)
    )
    return ", ".join(dict.fromkeys([f"asympt {__version__}", *found]))


def _numbers(grid: Grid, points: Mapping[int, Point]) -> np.ndarray:
    missing = [math.nan] * (grid.directions * (grid.directions + 1) + 2)
    return np.array([points[number].numbers or missing for number in range(grid.size)])


def to_dataset(grid: Grid, points: Mapping[int, Point]) -> xarray.Dataset:
    """One dimension for each varied name, then `i` and `j` for the components."""
    names, n = tuple(grid.coords), grid.directions
    numbers = _numbers(grid, points).reshape(*grid.shape, -1)
    texts = {
        name: (
            names,
            np.array(
                [getattr(points[k], name) for k in range(grid.size)], dtype=object
            ).reshape(grid.shape),
        )
        for name in _TEXTS
    }
    return xarray.Dataset(
        {
            "drift": ((*names, "i"), numbers[..., :n]),
            "dispersion": (
                (*names, "i", "j"),
                numbers[..., n:-2].reshape(*grid.shape, n, n),
            ),
            "drift_error": (names, numbers[..., -2]),
            "dispersion_error": (names, numbers[..., -1]),
            **texts,
        },
        coords={
            **{name: list(values) for name, values in grid.coords.items()},
            "i": list("xyz"[:n]),
            "j": list("xyz"[:n]),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "sweep_id": grid.identity,
            "case": grid.case.to_toml(),
            "tol": grid.tol,
            "versions": _versions(),
        },
    )


def load(path: str | Path) -> xarray.Dataset:
    """Read a sweep's NetCDF file. `Case.from_toml(dataset.attrs["case"])` gives its case."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    try:
        dataset = xarray.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError):
        raise InputError(f"{path} is not a NetCDF file from asympt") from None
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or "sweep_id" not in dataset.attrs:
        raise InputError(f"{path} is not a NetCDF file from asympt")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which needs a newer asympt"
        )
    return dataset


def _csv_header(grid: Grid) -> list[str]:
    axes = "xyz"[: grid.directions]
    numbers = [
        *(f"drift_{i}" for i in axes),
        *(f"dispersion_{i}{j}" for i in axes for j in axes),
    ]
    return [
        *grid.coords,
        *numbers,
        "drift_error",
        "dispersion_error",
        *_TEXTS,
        "format_version",
        "sweep_id",
    ]


def write(path: Path, grid: Grid, points: Mapping[int, Point]) -> None:
    """Write the whole sweep in the format that the suffix names."""
    with replacing(path) as temporary:
        if path.suffix.lower() == ".nc":
            to_dataset(grid, points).to_netcdf(temporary, engine="h5netcdf")
            return
        with temporary.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(_csv_header(grid))
            for number, numbers in enumerate(_numbers(grid, points).tolist()):
                status, message, engine, _ = points[number]
                # A spreadsheet would take a cell that starts so for a formula.
                message = (
                    "'" + message if message.startswith(tuple("=+-@")) else message
                )
                values = grid.values(number).values()
                writer.writerow(
                    [
                        *values,
                        *numbers,
                        status,
                        message,
                        engine,
                        FORMAT_VERSION,
                        grid.identity,
                    ]
                )


def read(path: Path, grid: Grid) -> dict[int, Point]:
    """The points in an earlier output of this very sweep. Any other file is refused."""
    try:
        return (
            _read_netcdf(path, grid)
            if path.suffix.lower() == ".nc"
            else _read_csv(path, grid)
        )
    except (ValueError, KeyError, IndexError, csv.Error):
        raise InputError(another_sweep(path)) from None


def _read_netcdf(path: Path, grid: Grid) -> dict[int, Point]:
    dataset = load(path)
    if dataset.attrs["sweep_id"] != grid.identity:
        raise ValueError
    names = ("drift", "dispersion", "drift_error", "dispersion_error")
    numbers = np.hstack(
        [dataset[name].values.reshape(grid.size, -1) for name in names]
    ).tolist()
    status, message, engine = (dataset[name].values.ravel().tolist() for name in _TEXTS)
    return {
        k: Point(status[k], message[k], engine[k], tuple(numbers[k]))
        for k in range(grid.size)
    }


def _read_csv(path: Path, grid: Grid) -> dict[int, Point]:
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    if header != _csv_header(grid) or len(rows) != grid.size:
        raise ValueError
    points, count = {}, len(grid.coords)
    for number, (*cells, status, message, engine, _, identity) in enumerate(rows):
        numbers = tuple(map(float, cells))
        if identity != grid.identity or numbers[:count] != tuple(
            grid.values(number).values()
        ):
            raise ValueError
        points[number] = Point(status, message, engine, numbers[count:])
    return points
