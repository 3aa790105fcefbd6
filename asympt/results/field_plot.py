"""The plot of a field: a curve or a map, refined until it shows nothing of the mesh."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..formulas.distance import WallDistance
from ..formulas.expressions import X
from ..model.scaled import ScaledCase
from ..plotting.figures import one_panel, sized_figure
from ..plotting.tiling import Tiles, tiling
from .cell_fields import CellFields, is_between_plates
from .field_curves import FieldCurve
from .field_maps import FieldMap
from .sections import CrossSection, TopView
from .shown_fields import Shown


class Picture(Protocol):
    """A field that has been sampled for drawing."""

    #: The Cartesian axes along which it runs.
    axes: str
    #: The `typical_error` of the level before, if any, as a share of the scale.
    change: float | None
    #: With no more change than this, the picture is converged.
    allowed_change: float
    #: The greatest of its values less the least.
    span: float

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
        picture = sampled(shown, fields)
        is_flat = picture.span < shown.least_range(case)
        has_pattern = _is_resolved(picture) and not is_flat
        if not has_pattern and shown.is_nearly_uniform(case, picture.span):
            picture = sampled(replace(shown, as_uniform=True), fields)
        if _is_resolved(picture) or not refine or fields.finer is None:
            break
        fields = fields.finer

    ax = one_panel(ax)
    picture.draw(ax)
    if caption := shown.caption(fields, picture.axes):
        _write_above(ax, caption)
    if not _is_resolved(picture):
        _mark_as_unresolved(ax, picture.change)
    return ax


def _is_resolved(picture: Picture) -> bool:
    return picture.change is not None and picture.change <= picture.allowed_change


def _sampler(
    fields: CellFields, shown: Shown, tiles: Tiles
) -> Callable[[Shown, CellFields], Picture]:
    """A curve if the cell varies along just one line, and else a map."""
    case, axes = fields.case, fields.basis.space.axes
    _check_cut(case, shown, tiles)
    is_plain = tiles is None and shown.x is None and shown.z is None
    if axes == "z" and case.domain.depth and is_plain:
        return partial(FieldCurve.across, "z")
    if shown.x is not None or (axes == "yz" and case.domain.depth and is_plain):
        return partial(FieldMap, CrossSection(case, (shown.x or 0) / case.length))
    if not case.domain.has_solids and axes in ("", "x"):
        return partial(FieldCurve.along_x, tiling(case, tiles))
    formulas = sympy.Tuple(*case.formulas.values())
    # A distance is written with x, but between straight walls it does not depend on it.
    distances = dict.fromkeys(formulas.atoms(WallDistance), sympy.Dummy())
    is_uniform = "x" not in axes or not formulas.xreplace(distances).has(X)
    if case.domain.is_straight and is_uniform and tiles is None:
        return partial(FieldCurve.across, "y")
    return partial(FieldMap, TopView(case, tiles))


def _check_cut(case: ScaledCase, shown: Shown, tiles: Tiles) -> None:
    domain = case.domain.true_cell if shown.name == "flow" else case.domain
    if shown.x is not None and not domain.depth:
        raise InputError("a cross-section at x needs a cell with a depth")
    if shown.x is not None and tiles is not None:
        raise InputError("a cross-section shows one cell, so leave out tiles")
    if shown.z and domain.is_tube:
        raise InputError("a tube is drawn in the plane z = 0")
    if shown.z and not is_between_plates(domain, np.array(shown.z / case.length)):
        limit = domain.extent("z")[1] * case.length
        raise InputError(f"z must be between {-limit:g} and {limit:g}, not {shown.z:g}")


def plot_overview(
    fields: CellFields, shown: Shown, figure: Figure | None, tiles: Tiles, refine: bool
) -> Axes:
    """Fill a figure. A pattern between plates gets a cross-section beside its plan."""
    case = fields.case
    is_uncut = shown.x is None and shown.z is None
    if not (case.domain.depth and fields.basis.space.axes == "xyz" and is_uncut):
        return plot_field(
            fields, shown, figure.subplots() if figure else None, tiles, refine
        )
    tiling(case, tiles)  # a bad count is refused before there is a figure
    plan, side = sized_figure(figure, 11, 4.4).subplots(1, 2)
    # Without a margin, the first drawing cuts off the label beside a square map.
    plan.figure.get_layout_engine().set(wspace=0.1, rect=(0.015, 0, 0.985, 1))
    plot_field(fields, shown, plan, tiles, refine)
    x = _middle_with_fluid(case) * case.length
    plot_field(fields, replace(shown, x=x), side, None, refine)
    plan.axvline(x, color="white", linestyle=":", linewidth=1, zorder=1.3)
    return plan


def _middle_with_fluid(case: ScaledCase) -> float:
    """The x nearest to the cell's middle at which a cross-section holds fluid."""
    x, y = np.meshgrid(*(np.linspace(a, b, 41) for a, b in tiling(case).window))
    found = x.ravel()[case.domain.is_fluid(x.ravel(), y.ravel())]
    return float(min(found, key=lambda place: abs(place - x.mean()), default=x.mean()))


def _mark_as_unresolved(ax: Axes, change: float | None) -> None:
    detail = "its error is unknown"
    if change is not None:
        detail = f"the last level changed it\nby {change:.1%} of the scale"
    ax.annotate(
        f"not converged: {detail}",
        (0, 0),
        (7, 7),
        xycoords="axes fraction",
        textcoords="offset points",
        verticalalignment="bottom",
        color="darkred",
        fontsize="small",
        bbox={"fc": "white", "ec": "darkred", "lw": 0.5, "alpha": 0.9, "pad": 2},
        zorder=5,
    )


def _write_above(ax: Axes, text: str) -> None:
    """As the label of an upper axis, so that a user's title goes above it."""
    upper = ax.secondary_xaxis("top")
    upper.set_ticks([])
    upper.set_xlabel(text)
