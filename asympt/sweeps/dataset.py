"""A sweep's points as an xarray Dataset, and back."""

from collections.abc import Collection, Mapping
from importlib import metadata

import numpy as np
import xarray

from .. import __version__
from .grid import Grid
from .points import NUMBERS, Point
from .versions import FORMAT_VERSION

TEXTS = ("status", "message", "engine")
#: What stands between the notes of one point.
NOTE_SEPARATOR = " | "
_LIBRARIES = ("numpy", "scipy", "sympy", "scikit-fem", "meshpy")


def stored_name(field: str, varied: Collection[object]) -> str:
    """A field's name in the results. It gives way to a parameter of the same name."""
    while field in varied:
        field += "_"
    return field


def split_notes(text: str) -> tuple[str, ...]:
    """The notes of one point, from the text in which they are stored."""
    return tuple(text.split(NOTE_SEPARATOR)) if text else ()


def to_dataset(grid: Grid, points: Mapping[int, Point]) -> xarray.Dataset:
    """One dimension for each varied name, then `i` and `j` for the components."""
    varied = tuple(grid.coords)
    ordered = [points[number] for number in range(grid.size)]
    variables = {}
    for field, components in NUMBERS.items():
        if field in grid.lacking:
            continue
        shape = (grid.directions,) * len(components)
        numbers = np.empty((grid.size, *shape))
        for number, point in enumerate(ordered):
            numbers[number] = getattr(point, field)
        variables[field] = (varied + components, numbers.reshape(grid.shape + shape))

    texts = {field: [getattr(point, field) for point in ordered] for field in TEXTS}
    texts["notes"] = [NOTE_SEPARATOR.join(point.notes) for point in ordered]
    for field, column in texts.items():
        variables[field] = (varied, np.array(column, dtype=object).reshape(grid.shape))

    axes = list("xyz"[: grid.directions])
    coords = {name: list(values) for name, values in grid.coords.items()}
    return xarray.Dataset(
        {stored_name(field, varied): data for field, data in variables.items()},
        coords={**coords, "i": axes, "j": axes},
        attrs={
            "format_version": FORMAT_VERSION,
            "sweep_id": grid.identity,
            "case": grid.case.to_toml(),
            "tol": grid.tol,
            "provenance": grid.provenance,
            "versions": _versions(with_dedalus="dedalus" in texts["engine"]),
        },
    )


def to_points(dataset: xarray.Dataset, grid: Grid) -> dict[int, Point]:
    """The points of a Dataset. Fields that its format version lacks stay empty."""
    columns = {}
    for field in (*NUMBERS, *TEXTS, "notes"):
        name = stored_name(field, grid.coords)
        if name in dataset.data_vars and field not in grid.lacking:
            values = dataset[name].values
            components = values.shape[len(grid.shape) :]
            columns[field] = values.reshape(grid.size, *components).tolist()
    columns["notes"] = list(map(split_notes, columns.get("notes", [""] * grid.size)))
    return {
        number: Point(**{field: column[number] for field, column in columns.items()})
        for number in range(grid.size)
    }


def _versions(with_dedalus: bool) -> str:
    """The versions of asympt and of the libraries that it solves with."""
    names = (*_LIBRARIES, "dedalus") if with_dedalus else _LIBRARIES
    found = [
        f"{name} {library.version}"
        for name in names
        for library in metadata.distributions(name=name)
    ]
    return ", ".join(dict.fromkeys([f"asympt {__version__}", *found]))
