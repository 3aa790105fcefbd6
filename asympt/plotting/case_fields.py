"""The fields in a drawing of a case, in the plane z = 0 at chosen t, q and state."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, product
from typing import Any

import numpy as np
import sympy
from matplotlib.axes import Axes

from ..formulas.expressions import ORIENTATION, QX, QY, QZ, T, X, Y, Z
from ..formulas.sampling import Array, sample
from ..formulas.states import has_states, of_state
from ..formulas.steps import steps_in
from ..model.scaled import ScaledCase
from ..physics.effects import KEYS
from ..physics.keys import OF_WALLS_AND_STATES, Components, Form

_ARROW_COLOURS = ("black", "tab:purple", "tab:red")
_VECTORS = [key.name for key in KEYS.values() if key.form is Form.VECTOR]
_DASHES = ("-", "--", ":", "-.")
#: By the last component of q that a field has: the orientations at which it is drawn.
_ORIENTATIONS: dict[sympy.Symbol, dict[str, tuple[float, ...]]] = {
    QZ: {r"$q \parallel (1, 1, 1)$": (3**-0.5,) * 3},
    QY: {r"$q \parallel (1, 1)$": (2**-0.5, 2**-0.5, 0)},
    QX: {"$q_x = 1$": (1, 0, 0), "$q_x = -1$": (-1, 0, 0)},
}


@dataclass(frozen=True)
class Snapshot:
    """A field in the case's units, at one time and for one orientation."""

    label: str
    components: tuple[sympy.Expr, ...]


def drawn_fields(case: ScaledCase) -> dict[str, Components]:
    """Those that move or turn the particle in the fluid, with their states."""
    return {
        name: case.formulas[name]
        for name in case.present_fields()
        if KEYS[name].role not in OF_WALLS_AND_STATES
    }


def draw_field_curves(ax: Axes, case: ScaledCase, span: Array) -> None:
    """Every component of every field, along x. Several are each scaled to one."""
    x = np.linspace(span[0], span[1], 1301)
    curves: dict[str, dict[str, Array]] = {}
    for key, components in drawn_fields(case).items():
        for name, component in zip(names_of(key, components), components, strict=True):
            if component != 0:
                curves[name] = {
                    shot.label: _values(case, shot.components[0], x, 0 * x)
                    for shot in snapshots(case, key, name, (component,))
                }
    # Scaled curves often coincide, so each is thinner than those beneath it.
    widths = np.linspace(1.3, 4, len(curves))[::-1]
    for number, (name, shots) in enumerate(curves.items()):
        style: dict[str, Any] = {"color": f"C{number}", "linewidth": widths[number]}
        size = np.nanmax(np.abs(list(shots.values()))) or 1.0
        for (label, values), dashes in zip(shots.items(), cycle(_DASHES)):
            if len(curves) > 1:
                values, label = values / size, f"{label}, up to {size:.3g}"
                ax.set_ylabel("field / its largest magnitude")
            elif len(shots) > 1:
                ax.set_ylabel(name)
            else:
                ax.set_ylabel(label)
                label = ""
            ax.plot(x * case.length, values, dashes, label=label, **style)
    if not curves:
        ax.set_yticks([])
        ax.text(0.5, 0.5, "no walls or fields", ha="center", transform=ax.transAxes)


def draw_field_map(ax: Axes, case: ScaledCase, window: Array) -> None:
    """The first scalar field that varies, as colours, and the vectors as arrows."""
    fields = drawn_fields(case)

    def in_fluid(formula: sympy.Expr, x: Array, y: Array) -> Array:
        inside = case.domain.wrapped(x, np.abs(y) if case.domain.is_tube else y)
        is_fluid = case.domain.is_fluid(*(one.ravel() for one in inside))
        return np.where(is_fluid.reshape(x.shape), _values(case, formula, x, y), np.nan)

    def most_varied(key: str, name: str, count: int, x: Array, y: Array) -> Snapshot:
        def spread(shot: Snapshot) -> float:
            values = np.array([in_fluid(one, x, y) for one in shot.components])
            return float(np.ptp(np.append(values[np.isfinite(values)], 0)))

        if case.domain.depth and sympy.Tuple(*fields[key][:count]).has(Z):
            name += " at $z = 0$"
        return max(snapshots(case, key, name, fields[key][:count]), key=spread)

    for key in sorted(fields, key=lambda key: key != "potential"):
        if key not in _VECTORS and fields[key][0].has(X, Y):
            x, y = np.meshgrid(*(np.linspace(low, high, 201) for low, high in window))
            shot = most_varied(key, names_of(key, fields[key])[0], 1, x, y)
            (formula,) = shot.components
            # The colours run on under the solids, but only the fluid sets their range.
            shown = in_fluid(formula, x, y)
            if np.isnan(shown).all():
                break
            image = ax.imshow(
                _values(case, formula, x, y),
                extent=tuple(window.ravel() * case.length),
                origin="lower",
                vmin=np.nanmin(shown),
                vmax=np.nanmax(shown),
                cmap="YlGnBu",
                alpha=0.75,
            )
            bar = ax.inset_axes((1.03, 0, 0.035, 1))
            ax.figure.colorbar(image, cax=bar, label=shot.label)
            break

    for shift, (key, colour) in enumerate(zip(_VECTORS, cycle(_ARROW_COLOURS))):
        if key not in fields:
            continue
        fractions = (np.arange(14) + (0.3 + 0.4 * shift) % 1) / 14
        x, y = np.meshgrid(*(low + fractions * (high - low) for low, high in window))
        shot = most_varied(key, key, 2, x, y)
        u, v = (in_fluid(one, x, y) for one in shot.components)
        if longest := np.nan_to_num(np.hypot(u, v)).max():
            arrows = (x * case.length, y * case.length, u / longest, v / longest)
            ax.quiver(*arrows, color=colour, pivot="middle", scale=22, width=0.003)
            label = f"{shot.label}, up to {longest:.3g}"
            ax.plot(
                [], [], marker=r"$\rightarrow$", ms=12, ls="", c=colour, label=label
            )


def _values(case: ScaledCase, formula: sympy.Expr, x: Array, y: Array) -> Array:
    return sample(formula, *case.domain.wrapped(x, y), np.zeros_like(x))


def names_of(key: str, components: tuple[sympy.Expr, ...]) -> list[str]:
    if len(components) == 1:
        return ["potential $V/kT$" if key == "potential" else key]
    return [f"{key} {part}" for part in KEYS[key].parts or "xyz"]


def snapshots(
    case: ScaledCase, key: str, name: str, components: tuple[sympy.Expr, ...]
) -> Iterator[Snapshot]:
    """The field at T/8, where no sine or cosine vanishes, and if switched at 5T/8."""
    field = sympy.Tuple(*components)
    if has_states(field):
        for number, state in enumerate(case.states):
            own = tuple(of_state(one, number) for one in components)
            yield from snapshots(case, key, f"{name} ({state})", own)
        return
    times = {" at $t = T/8$" if field.has(T) else "": 1 / 8}
    if any(step.has(T) for step in steps_in(field)):
        times[" at $t = 5T/8$"] = 5 / 8
    choices = (shown for q, shown in _ORIENTATIONS.items() if field.has(q))
    orientations = next(choices, {"": (1, 0, 0)})
    unit = KEYS[key].unit_in(case.length, case.time_unit)
    for (when, phase), (which, q) in product(times.items(), orientations.items()):
        fixed = {T: phase * (case.time_period or 0)}
        fixed.update(zip(ORIENTATION, q, strict=True))
        numbers = {symbol: sympy.Float(value) for symbol, value in fixed.items()}
        label = f"{name}{when} for {which}" if which else f"{name}{when}"
        yield Snapshot(label, tuple(unit * one.xreplace(numbers) for one in components))
