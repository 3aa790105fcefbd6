"""A field drawn as a curve: along x, or as a profile from wall to wall."""

import numpy as np
from matplotlib.axes import Axes

from spectral.spaces.space import Array

from ..model.scaled import ScaledCase
from ..plotting.case import REACH_COLOUR, reach_label
from ..plotting.tiling import Tiling, tiling
from .cell_fields import CellFields
from .sections import WALL_SHOWN
from .shown_fields import Shown, typical_error

#: The intervals of a curve, in one cell.
_INTERVALS = 600
#: Further points beside each wall, as shares of the width, to follow any thin layer.
_BESIDE_WALLS = np.geomspace(1e-7, 0.02, 80)


class FieldCurve:
    """A field at `places` along one axis, in the case's units."""

    #: About the width of the line.
    allowed_change = 0.005

    def __init__(
        self, shown: Shown, fields: CellFields, axis: str, places: Array
    ) -> None:
        self._shown, self._case = shown, fields.case
        self.axes, self._places = axis, places
        self._values = self._sampled(fields)
        least, most = np.nanmin(self._values), np.nanmax(self._values)
        self._is_logarithmic = shown.is_logarithmic(fields.case, least, most)
        self._least_range = shown.least_range(fields.case)
        if shown.kind.is_vector:
            least, most = min(least, 0), max(most, 0)
        self.span = float(most - least)
        self._range = max(self.span, self._least_range)
        self.change = self._change_from(fields.coarser) if fields.coarser else None

    @classmethod
    def along_x(cls, cells: Tiling, shown: Shown, fields: CellFields) -> "FieldCurve":
        """Over a row of open cells."""
        start, end = cells.window[0]
        x = np.linspace(start, end, _INTERVALS * cells.counts[0] + 1)
        return cls(shown, fields, "x", x * fields.case.length)

    @classmethod
    def across(cls, axis: str, shown: Shown, fields: CellFields) -> "FieldCurve":
        """From wall to wall, as far as the particle or the flow reaches."""
        case = fields.case
        walls = _walls(case.in_true_cell if shown.name == "flow" else case, axis)
        even = np.linspace(0, 1, _INTERVALS + 1)
        shares = np.unique([*even, *_BESIDE_WALLS, *(1 - _BESIDE_WALLS)])
        return cls(shown, fields, axis, np.interp(shares, (0, 1), walls))

    def _sampled(self, fields: CellFields) -> Array:
        return self._shown.at(fields, **{self.axes: self._places})

    def _change_from(self, coarser: CellFields) -> float:
        values = self._values
        change = np.linalg.norm(values - self._sampled(coarser), axis=-1)
        if self._is_logarithmic:
            return typical_error(change / values[:, 0] / np.ptp(np.log(values)))
        return typical_error(change / self._range)

    def draw(self, ax: Axes) -> None:
        """See `Picture.draw`. A vector gets a line for each component that it has."""
        shown, places = self._shown, self._places
        for axis, values, style in zip(
            "xyz", self._values.T, ("-", "--", ":"), strict=False
        ):
            if axis != "x" and not values.any():
                continue
            label = f"along ${axis}$" if shown.kind.is_vector else None
            ax.plot(places, values, style, label=label)
        ax.set_xlabel(shown.units.label(f"${self.axes}$", "length"))
        ax.set(ylabel=shown.label(), xlim=places[[0, -1]])
        if shown.kind.is_vector:  # which also brings zero into view
            ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        if self._is_logarithmic:
            ax.set_yscale("log")
        elif self._range == self._least_range:
            ax.set_ylim(np.nanmean(self._values) + self._range * np.array([-1, 1]))
            ax.ticklabel_format(axis="y", useOffset=False)
        if self.axes != "x":
            self._draw_walls(ax)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize="small")

    def _draw_walls(self, ax: Axes) -> None:
        walls = _walls(self._case.in_true_cell, self.axes)
        reach = self._places[[0, -1]]
        ends = walls + WALL_SHOWN * np.ptp(walls) * np.array([-1, 1])
        for side, label in enumerate((reach_label(self._case), None)):
            ax.axvspan(ends[side], walls[side], fc="0.88", ec="black", lw=0.8)
            if reach[side] != walls[side]:
                tint = (REACH_COLOUR, 0.3)
                ax.axvspan(walls[side], reach[side], fc=tint, label=label)
        ax.set_xlim(*ends)


def _walls(case: ScaledCase, axis: str) -> Array:
    """The ends of the domain along y or z, in the case's units."""
    ends = tiling(case).window[1] if axis == "y" else case.domain.extent(axis)
    return np.array(ends) * case.length
