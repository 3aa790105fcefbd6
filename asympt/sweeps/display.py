"""A sweep's Dataset as JSON and as a table."""

from typing import Any

import numpy as np
import xarray

from ..results.text import jsonable, table, with_error


def to_dict(dataset: xarray.Dataset) -> dict[str, Any]:
    """`coords`, and each variable with one leading axis for each varied name."""
    coords = {name: dataset[name].values for name in dataset["status"].dims}
    return jsonable(
        {
            "coords": coords,
            **{name: variable.values for name, variable in dataset.items()},
        }
    )


def to_text(dataset: xarray.Dataset) -> str:
    """One row for each point."""
    names = [str(name) for name in dataset["status"].dims]
    data: dict[Any, Any] = {name: dataset[name].values for name in dataset.variables}
    rows = [[*names, "drift U", "dispersion D", "status"]]
    for index in np.ndindex(dataset["status"].shape):
        numbers = [
            with_error(data[q][index], data[f"{q}_error"][index])
            for q in ("drift", "dispersion")
        ]
        status, message = data["status"][index], data["message"][index]
        rows.append([
            *(f"{data[name][i]:g}" for name, i in zip(names, index, strict=True)),
            *(["", ""] if status == "failed" else numbers),
            f"{status}: {message}" if message else status,
        ])  # fmt: skip
    return table(rows)
