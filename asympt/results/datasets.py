"""A solution's fields as xarray's objects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..errors import InputError
from ..formulas.states import has_states
from ..plotting.tiling import tiling
from ..plotting.units import Units
from .cell_fields import CellFields
from .pixel_density import pixel_means
from .shown_fields import KINDS

#: The points of a default grid along x and y, and along each axis if it has z too.
_POINTS, _POINTS_IN_3D = 101, 33
#: The most points in a grid, and pixels in an image. They take minutes and gigabytes.
_MOST_POINTS = 20_000_000


def pixel_image(
    fields: CellFields, x: ArrayLike, y: ArrayLike, t: float | None
) -> xarray.DataArray:
    """See `Solution.pixel_density`."""
    edges = {"y": _numbers("y", y), "x": _numbers("x", x)}
    for axis, along in edges.items():
        if along.size < 2 or np.any(np.diff(along) <= 0):
            raise InputError(f"{axis} must be two or more edges of pixels, rising")
    # The work is that of the narrowest pixels, wherever they are.
    _check_size([np.ptp(along) / np.diff(along).min() for along in edges.values()])
    if t is not None and _numbers("t", t).ndim:
        raise InputError("an image takes one number for t")
    return xarray.DataArray(
        pixel_means(fields, edges["x"], edges["y"], t),
        coords={axis: (along[1:] + along[:-1]) / 2 for axis, along in edges.items()},
        name="density",
        attrs={"long_name": "density averaged over pixels"},
    )


def field_dataset(
    fields: CellFields, given: Mapping[str, ArrayLike | None], units: Units
) -> xarray.Dataset:
    """See `Solution.to_xarray`. `given` has the grid along t, z, y and x, or None."""
    case = fields.case
    chosen = {axis: _numbers(axis, x) for axis, x in given.items() if x is not None}
    grid = _default_grid(fields) | chosen
    dimensions = [axis for axis in given if axis in grid and grid[axis].ndim]
    _check_size([grid[axis].size for axis in dimensions])
    spread = np.meshgrid(*(grid[axis] for axis in dimensions), indexing="ij")
    points = grid | dict(zip(dimensions, spread, strict=True))
    x, y, z = (points.get(axis, 0.0) for axis in "xyz")
    position, t = (x, y, z), points.get("t")

    density, polar = fields.moments(position, t)
    flux = fields.flux(position, t)
    absent = np.repeat(0 * density[..., None], flux.shape[-1] - polar.shape[-1], -1)
    values = {
        "density": density,
        "polar_order": np.concatenate([polar, absent], axis=-1),
        "flux": flux,
    }
    has_flow = case.has_mean_flow or case.has("flow")
    if has_flow and not any(map(has_states, case["flow"])):
        values["flow"] = fields.flow(position, t)

    def described(long_name: str, unit: str) -> dict[str, str]:
        return {"long_name": long_name, "units": units.of(unit)}

    variables: dict[str, Any] = {}
    for name, field in values.items():
        kind = KINDS[name]
        own = [*dimensions, "component"] if kind.is_vector else dimensions
        variables[name] = own, field, described(kind.words, kind.unit)
    if fields.coarser:
        before = fields.coarser.moments(position, t, extend=True)[0]
        about = described("change in the density from the level before", "number")
        variables["density_error"] = dimensions, np.abs(density - before), about
    coordinates: dict[str, Any] = {"component": list("xyz"[: flux.shape[-1]])}
    for axis, along in grid.items():
        about = described("time", "time") if axis == "t" else described(axis, "length")
        coordinates[axis] = (axis,) * along.ndim, along, about
    return xarray.Dataset(variables, coordinates)


def _default_grid(fields: CellFields) -> dict[str, Array]:
    """Over the true cell, in the case's units."""
    case = fields.case.in_true_cell
    ranges = dict(zip(case.domain.axes, tiling(case).window, strict=False))
    if "z" in fields.basis.space.axes:
        ranges["z"] = np.array(case.domain.extent("z"))
    count = _POINTS_IN_3D if "z" in ranges else _POINTS
    return {
        axis: np.linspace(start, end, count) * case.length
        for axis, (start, end) in ranges.items()
    }


def _numbers(name: str, given: ArrayLike) -> Array:
    """One finite number or a row of them."""
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"{name} must be a finite number, or a list of them")
    return values


def _check_size(counts: list[float]) -> None:
    if np.prod(counts, dtype=float) > _MOST_POINTS:
        raise InputError(f"the grid is too fine: the limit is {_MOST_POINTS:,} points")
