"""A sweep's Dataset as JSON and as a table."""

import json
from collections import Counter
from typing import Any

import numpy as np
import xarray

from ..text import jsonable, rounded, table
from .dataset import split_notes, stored_name


def note_counts(dataset: xarray.Dataset) -> Counter[str]:
    """Each distinct note, with the number of points that have it."""
    texts = dataset[_notes_name(dataset)].values.ravel()
    return Counter(note for text in texts for note in split_notes(text))


def to_dict(dataset: xarray.Dataset) -> dict[str, Any]:
    """`coords`, each variable with an axis for each name, each note, the provenance."""
    coords = {name: dataset[name].values for name in dataset["status"].dims}
    variables = dataset.drop_vars(_notes_name(dataset))
    data: dict[Any, Any] = {name: array.values for name, array in variables.items()}
    if notes := list(note_counts(dataset)):
        data["notes"] = notes
    if "provenance" in dataset.attrs:
        data["provenance"] = json.loads(dataset.attrs["provenance"])
    return jsonable({"coords": coords, **data})


def to_text(dataset: xarray.Dataset) -> str:
    """One row for each point, then each note once."""
    names = [str(name) for name in dataset["status"].dims]
    data: dict[Any, Any] = {name: dataset[name].values for name in dataset.variables}
    errors_of = {
        quantity: stored_name(f"{quantity}_errors", names)
        for quantity in ("drift", "dispersion")
    }
    rows = [[*names, "drift U", "dispersion D", "status"]]
    for index in np.ndindex(dataset["status"].shape):
        varied = [f"{data[name][i]:g}" for name, i in zip(names, index, strict=True)]
        status, message = data["status"][index], data["message"][index]
        numbers = ["", ""]
        if status != "failed":
            numbers = [
                _entries(data[quantity][index], data[errors][index])
                for quantity, errors in errors_of.items()
            ]
        rows.append([*varied, *numbers, f"{status}: {message}" if message else status])

    size = dataset["status"].size
    notes = [
        f"note: {note}" + (f" ({count} of {size} points)" if count < size else "")
        for note, count in note_counts(dataset).items()
    ]
    return "\n".join([table(rows), *notes])


def _entries(values: np.ndarray, errors: np.ndarray) -> str:
    """Each entry down to its own error, then the largest error."""

    def nested(values: np.ndarray, errors: np.ndarray) -> str:
        if values.size == 1:
            return rounded(values.item(), errors.item())
        return f"[{', '.join(map(nested, values, errors))}]"

    return f"{nested(values, errors)} ± {errors.max():.1e}"


def _notes_name(dataset: xarray.Dataset) -> str:
    return stored_name("notes", dataset["status"].dims)
