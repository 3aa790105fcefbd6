"""The fields in a drawing of a case, in the plane z = 0 and at one time."""

import numpy as np
import sympy
from matplotlib.axes import Axes

from .formulas.expressions import T, X, Y
from .formulas.sampling import Array, sample
from .geometry.cell_geometry import Geometry
from .scaled import ScaledCase

#: The fraction of the time period shown. Neither a sine nor a cosine vanishes there.
_PHASE = 1 / 8
_ARROW_COLOURS = {"velocity": "black", "orienting": "tab:red"}


def draw_field_curves(ax: Axes, case: ScaledCase, span: Array) -> None:
    """Every component of every field, along x. Several are each scaled to one."""
    x = np.linspace(span[0], span[1], 1301)
    curves = {}
    for key, components in case.present_fields().items():
        for axis, component in zip("xyz", components, strict=False):
            name = f"{key} {axis}" if len(components) > 1 else key
            if component != 0:
                values = _values(case, component, x, 0 * x) * _unit(case, key)
                curves[_label(name, component)] = values
    for label, values in curves.items():
        if len(curves) == 1:
            ax.plot(x * case.length, values)
            ax.set_ylabel(label)
        else:
            size = np.nanmax(np.abs(values)) or 1.0
            ax.plot(x * case.length, values / size, label=f"{label}, up to {size:.3g}")
            ax.set_ylabel("field / its largest magnitude")
    if not curves:
        ax.set_yticks([])
        ax.text(0.5, 0.5, "no walls or fields", ha="center", transform=ax.transAxes)


def draw_field_map(
    ax: Axes, case: ScaledCase, geometry: Geometry, window: Array
) -> None:
    """The first scalar field that varies, as colours, and the vectors as arrows."""
    fields = case.present_fields()

    def in_fluid(formula: sympy.Expr, x: Array, y: Array) -> Array:
        inside = _wrapped(case, x, np.abs(y) if case.kind == "tube" else y)
        is_fluid = geometry.is_fluid(*(one.ravel() for one in inside))
        return np.where(is_fluid.reshape(x.shape), _values(case, formula, x, y), np.nan)

    for key in ("potential", "activity", "rotation"):
        if key in fields and (formula := fields[key][0]).has(X, Y):
            x, y = np.meshgrid(*(np.linspace(low, high, 201) for low, high in window))
            # The colours run on under the solids, but only the fluid sets their range.
            unit, shown = _unit(case, key), in_fluid(formula, x, y)
            if np.isnan(shown).all():
                break
            image = ax.imshow(
                _values(case, formula, x, y) * unit,
                extent=tuple(window.ravel() * case.length),
                origin="lower",
                vmin=np.nanmin(shown) * unit,
                vmax=np.nanmax(shown) * unit,
                cmap="YlGnBu",
                alpha=0.75,
            )
            bar = ax.inset_axes((1.03, 0, 0.035, 1))
            ax.figure.colorbar(image, cax=bar, label=_label(key, formula))
            break

    for shift, (key, colour) in enumerate(_ARROW_COLOURS.items()):
        if key not in fields:
            continue
        fractions = (np.arange(14) + 0.3 + 0.4 * shift) / 14
        x, y = np.meshgrid(*(low + fractions * (high - low) for low, high in window))
        u, v = (in_fluid(one, x, y) * _unit(case, key) for one in fields[key][:2])
        if longest := np.nan_to_num(np.hypot(u, v)).max():
            arrows = (x * case.length, y * case.length, u / longest, v / longest)
            ax.quiver(*arrows, color=colour, pivot="middle", scale=22, width=0.003)
            label = f"{_label(key, sympy.Tuple(*fields[key]))}, up to {longest:.3g}"
            ax.plot(
                [], [], marker=r"$\rightarrow$", ms=12, ls="", c=colour, label=label
            )


def _wrapped(case: ScaledCase, x: Array, y: Array) -> tuple[Array, Array]:
    return x % 1, y % case.periods[1] if len(case.periods) > 1 else y


def _values(case: ScaledCase, formula: sympy.Expr, x: Array, y: Array) -> Array:
    time = np.full_like(x, _PHASE * (case.time_period or 0))
    return sample(formula, *_wrapped(case, x, y), np.zeros_like(x), time)


def _unit(case: ScaledCase, key: str) -> float:
    rate = 1 / case.time_unit
    units = {"velocity": case.velocity_unit, "orienting": rate, "rotation": rate}
    return units.get(key, 1.0)


def _label(name: str, formula: sympy.Basic) -> str:
    name = "potential $V/kT$" if name == "potential" else name
    return f"{name} at $t = T/{1 / _PHASE:g}$" if formula.has(T) else name
