"""The fields in a drawing of a case, along a line from the floor to the ceiling."""

from collections.abc import Iterator

import numpy as np
import sympy
from matplotlib.axes import Axes

from ..formulas.expressions import X, Y, Z
from ..formulas.sampling import Array, sample
from ..model.scaled import ScaledCase
from ..physics.effects import KEYS
from ..physics.keys import Form
from .case_fields import Snapshot, drawn_fields, names_of, snapshots
from .units import Units

#: The line is chosen among so many along each side of the cell.
_LINES = 15
#: The thickness with which the plates are drawn, as a share of the depth.
_PLATE = 0.06


def fields_along_z(case: ScaledCase) -> list[Snapshot]:
    """The components that a plan does not show, as they vary or point along z."""
    return list(_along_z(case)) if case.domain.depth else []


def _along_z(case: ScaledCase) -> Iterator[Snapshot]:
    for key, components in drawn_fields(case).items():
        names = names_of(key, components)
        for axis, name, one in zip("xyz", names, components, strict=False):
            is_upright = KEYS[key].form is Form.VECTOR and axis == "z" and one != 0
            if is_upright or one.has(Z):
                yield from snapshots(case, key, name, (one,))


def is_plain_slit(case: ScaledCase) -> bool:
    """Whether there are plates, and nothing to draw in the plane."""
    fields = sympy.Tuple(*sympy.flatten(drawn_fields(case).values()))
    return bool(case.domain.depth and not (case.domain.has_solids or fields.has(X, Y)))


def draw_field_profiles(ax: Axes, case: ScaledCase, units: Units) -> None:
    """The plates, and the fields between them. Several are each scaled to one."""
    shots, z = fields_along_z(case), np.linspace(*case.extent("z"), 801)
    x, y = _most_varied_line(case, shots, z)
    for shot in shots:
        values = sample(shot.components[0], x + 0 * z, y + 0 * z, z)
        size, label = np.nanmax(np.abs(values)) or 1.0, shot.label
        if len(shots) > 1:
            values, label = values / size, f"{label}, up to {size:.3g}"
        ax.plot(values, z * case.length, label=label)
    if len(shots) > 1:
        ax.set_xlabel("field / its largest magnitude")
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4}
        ax.legend(frameon=False, fontsize="small", **below)  # type: ignore[call-overload]
    elif shots:
        ax.set_xlabel(shots[0].label)
    else:
        ax.set_xticks([])
        ax.text(0.5, 0.5, "nothing varies along z", ha="center", transform=ax.transAxes)
    if any(shot.components[0].has(X, Y) for shot in shots):
        place = f"at x = {x * case.length:.3g}, y = {y * case.length:.3g}"
        ax.set_title(place, fontsize="small")

    inner = case.domain.true_cell.extent("z")[1] * case.length
    outer = inner * (1 + 2 * _PLATE)
    for side in (-1, 1):
        ax.axhspan(side * inner, side * outer, fc="0.85", ec="black")
    ax.set(ylim=(-outer, outer), ylabel=units.label("$z$", "length"))
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)


def _most_varied_line(case: ScaledCase, shots: list[Snapshot], z: Array) -> Array:
    """The x and y of a line in the fluid, on which the fields show the most."""
    domain, shares = case.domain, (np.arange(_LINES) + 0.5) / _LINES
    fractions = np.reshape(np.meshgrid(shares, shares), (2, -1)).T
    places = domain.corner + fractions @ domain.sides
    is_fluid = domain.is_fluid(*places.T)
    places = places[is_fluid] if is_fluid.any() else places
    points = np.broadcast_arrays(places[:, :1], places[:, 1:], z[::20])
    scores = np.zeros(len(places))
    for shot in shots:
        values = np.nan_to_num(sample(shot.components[0], *points))
        spreads = (
            np.ptp(values, axis=1) if np.ptp(values, axis=1).any() else values[:, 0]
        )
        scores += np.abs(spreads) / (np.abs(spreads).max() or 1.0)
    return places[scores.argmax()]
