"""The plot of a field: a curve or a map, refined until it shows nothing of the mesh."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import sympy
from matplotlib.axes import Axes

from ..errors import InputError
from ..formulas.distance import WallDistance
from ..formulas.expressions import X
from ..plotting.tiling import Tiles, tiling
from .cell_fields import CellFields
from .field_curves import FieldCurve
from .field_maps import FieldMap
from .shown_fields import Shown

#: A picture is converged if it differs from the level before by less than this share of
#: its scale. Its own error is then about a third of that, which the eye does not see.
_RESOLVED = 0.03


class Picture(Protocol):
    """A field that has been sampled for drawing."""

    def change_from(self, coarser: CellFields) -> float:
        """The `typical_error` of the coarser field, as a share of the scale."""
        ...

    def draw(self, ax: Axes) -> None:
        """Draw it, with its labels."""
        ...


def plot_field(
    fields: CellFields, shown: Shown, ax: Axes | None, tiles: Tiles, refine: bool
) -> Axes:
    """See `Solution.plot`."""
    case = fields.case
    if shown.name == "flow" and not (case.has_mean_flow or case.has("flow")):
        raise InputError("there is no flow to plot: the case has no mean_flow or flow")
    sampled = _sampler(fields, shown, tiles)
    while True:
        picture = sampled(fields)
        change = picture.change_from(fields.coarser) if fields.coarser else None
        is_resolved = change is not None and change <= _RESOLVED
        if is_resolved or not refine or fields.finer is None:
            break
        fields = fields.finer

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    picture.draw(ax)
    if not is_resolved:
        _mark_as_unresolved(ax, change)
    return ax


def _sampler(
    fields: CellFields, shown: Shown, tiles: Tiles
) -> Callable[[CellFields], Picture]:
    """A curve if the cell varies along just one line, and else a map."""
    case, axes = fields.case, fields.basis.space.axes
    cells = tiling(case, tiles)
    if not case.domain.has_solids and axes in ("", "x"):
        return partial(FieldCurve.along_x, shown, cells)
    formulas = sympy.Tuple(*case.formulas.values())
    # A distance is written with x, but between straight walls it does not depend on it.
    distances = dict.fromkeys(formulas.atoms(WallDistance), sympy.Dummy())
    is_uniform = "x" not in axes or not formulas.xreplace(distances).has(X)
    if case.domain.is_straight and is_uniform and tiles is None:
        return partial(FieldCurve.across_channel, shown)
    return partial(FieldMap, shown, cells)


def _mark_as_unresolved(ax: Axes, change: float | None) -> None:
    detail = "its error is unknown"
    if change is not None:
        detail = f"the last level changed it\nby {change:.0%} of the scale"
    ax.text(
        0.03,
        0.03,
        f"not converged: {detail}",
        transform=ax.transAxes,
        verticalalignment="bottom",
        color="darkred",
        fontsize="small",
        bbox={"fc": "white", "ec": "darkred", "lw": 0.6, "alpha": 0.9},
        zorder=5,
    )
