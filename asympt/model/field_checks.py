"""Checks of the fields, on points spread through the fluid and one time period."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
import sympy

from ..errors import InputError
from ..limits import MAX_MAGNITUDE
from .formulas.functions import Guard, Hazard
from .formulas.sampling import AXES, Array, guards, sample, vanishes
from .formulas.seams import Seam, seam_of
from .geometry.cell_geometry import Geometry

# A low-discrepancy sequence in the unit hypercube, and round points, at which
# singularities tend to sit.
_SPREAD = np.outer(np.sqrt([2, 3, 5, 7]), np.arange(1, 2049)) % 1
_UNIT_POINTS = np.hstack([_SPREAD, np.round(4 * _SPREAD[:, :256]) / 4])


class Fluid:
    """Checks on points of the fluid, held as rows x, y, z and t.

    In a tube they have z = 0 and y ≥ 0.
    """

    def __init__(
        self, geometry: Geometry, time_period: float | None, time_unit: float
    ) -> None:
        self._geometry = geometry
        self._units = np.array([geometry.length] * 3 + [time_unit])
        self._periods = dict(enumerate(geometry.periods))
        if time_period:
            self._periods[3] = time_period
        self._low, self._high = np.zeros((2, 4, 1))
        self._high[list(self._periods), 0] = list(self._periods.values())
        if geometry.walls:
            top, bottom = geometry.outlines
            self._low[1], self._high[1] = bottom[:, 1].min(), top[:, 1].max()

    @cached_property
    def _points(self) -> Array:
        points = [self._inside(self._low + (self._high - self._low) * _UNIT_POINTS)]
        for outline in self._geometry.outlines if self._geometry.walls else ():
            edge = outline[(outline[:, 0] >= 0) & (outline[:, 0] <= 1)]
            edge = edge[:: len(edge) // 200 + 1].T
            points.append(
                np.vstack([edge, self._high[2:] * _SPREAD[2:, : edge.shape[1]]])
            )
        return np.hstack(points)

    def _inside(self, points: Array) -> Array:
        return points[:, self._geometry.is_fluid(points[0], points[1])]

    def _describe(self, expression: sympy.Expr, point: Array) -> str:
        values = zip(AXES, np.round(point, 7) * self._units + 0.0, strict=True)
        return ", ".join(
            f"{axis} = {value:.4g}" for axis, value in values if expression.has(axis)
        )

    def check_finite(self, expression: sympy.Expr) -> None:
        """Refuse a field that is infinite or complex anywhere in the fluid."""
        values = sample(expression, *self._points)
        if not np.all(usable := np.abs(values) <= MAX_MAGNITUDE):
            where = self._describe(expression, self._points[:, np.argmin(usable)])
            raise InputError(
                f"not finite and real (or above {MAX_MAGNITUDE:g} in scaled units) "
                f"at {where}"
            )
        for guard in guards(expression):
            self._check_guard(expression, guard)

    def _check_guard(self, expression: sympy.Expr, guard: Guard) -> None:
        if guard.hazard is Hazard.KINK:
            return
        if guard.hazard is Hazard.EDGE:
            point, least, nearby = self._minimum(guard.expression, np.positive)
            if least < 0 and not vanishes(least, nearby):
                where = self._describe(guard.expression, point)
                raise InputError(f"not real near {where}")
        elif (zero := self.zero_of(guard.expression)) is not None:
            where = self._describe(guard.expression, zero)
            if guard.hazard is Hazard.POLE:
                raise InputError(f"infinite or undefined near {where}")
            above, below = (
                sample(expression.xreplace({guard.part: angle}), *self._points)
                for angle in (sympy.pi, -sympy.pi)
            )
            if not np.allclose(above, below, rtol=1e-9, atol=1e-12):
                raise InputError(
                    f"atan2 makes it jump near {where}; formulas must be continuous"
                )

    def check_not_negative(self, expression: sympy.Expr) -> None:
        """Refuse a field that is negative anywhere in the fluid."""
        values = sample(expression, *self._points)
        if values.min() > 0.05 * np.ptp(values):
            return
        point, least, _ = self._minimum(expression, np.positive)
        if least < -1e-12 * np.abs(values).max():
            where = self._describe(expression, point)
            raise InputError(f"must not be negative, but is {least:.3g} at {where}")

    def check_symmetries(
        self, key: str, components: tuple[sympy.Expr, ...], small: float = 0.0
    ) -> dict[str, Seam]:
        """Refuse a field that lacks the cell's symmetries when SMALL is `small`.

        Returns the field's worst seam along each axis on which it is not smooth.
        """
        seams: dict[str, Seam] = {}
        for axis in self._periods:
            varying = [one for one in components if one.has(AXES[axis])]
            for one in varying:
                if seam := self._seam(one, axis, key, small):
                    name = AXES[axis].name
                    seams[name] = max(seam, seams.get(name, seam))
        if self._geometry.is_tube:
            self._check_axisymmetric(components, small)
        return seams

    def zero_of(self, guard: sympy.Expr) -> Array | None:
        """A point of the fluid, if any, at which an expression vanishes."""
        point, least, nearby = self._minimum(guard, np.abs)
        changes_sign = np.ptp(np.sign(sample(guard, *self._points))) > 0
        return point if changes_sign or vanishes(least, nearby) else None

    def _seam(self, expression: sympy.Expr, axis: int, key: str, small: float) -> Seam:
        """How a field meets itself across the faces of the cell, if it may do so."""
        size = np.abs(sample(expression, *self._points, small=small)).max()
        face = np.hstack([self._points[:, :256], self._points[:, 256::8]])
        face[axis] = 0
        period = self._periods[axis]
        seam = seam_of(expression, self._inside(face), axis, period, size, small)
        name = AXES[axis].name
        faces = f"{name} = 0 and {name} = {period * self._units[axis]:g}"
        if seam is Seam.JUMP:
            advice = "check `time_period`" if name == "t" else "check `period`"
            if key == "potential" and name != "t":
                advice += ", and give a tilt (a constant force) as `velocity`"
            raise InputError(
                f"not periodic in {name}: its value differs between {faces}; {advice}"
            )
        if seam is Seam.CUSP and not expression.has(sympy.Abs):
            raise InputError(f"its slope is infinite where {faces} meet")
        return seam

    def _check_axisymmetric(
        self, components: tuple[sympy.Expr, ...], small: float
    ) -> None:
        """Refuse a field that changes on turning about the x axis, or that swirls."""
        x, r, z, t = self._points
        angle = np.arange(len(x), dtype=float)
        cos, sin = np.cos(angle), np.sin(angle)
        plane = np.array([sample(one, x, r, z, t, small=small) for one in components])
        turned = np.array(
            [sample(one, x, r * cos, r * sin, t, small=small) for one in components]
        )
        if len(components) == 1:
            expected, form = plane, "a function"
        else:
            expected = np.array([plane[0], plane[1] * cos, plane[1] * sin])
            form = "[a, b*y, b*z] (no swirl), with a and b functions"
        with np.errstate(all="ignore"):
            size = np.abs(plane[np.isfinite(plane)]).max(initial=0)
            if np.any(np.abs(turned - expected) > 1e-7 * size):
                raise InputError(
                    f"in a tube it must be axisymmetric: {form} of x, y^2 + z^2 and t"
                )

    def _minimum(
        self, expression: sympy.Expr, measure: Callable[[Array], Array]
    ) -> tuple[Array, Array, Array]:
        """Where an expression's measure is least, that least, and its size close by.

        A pattern search with shrinking steps starts from the lowest samples.
        """
        moves = [(0, -1, 1) if expression.has(axis) else (0,) for axis in AXES]
        stencil = (self._high - self._low) * np.array(list(product(*moves))).T
        low, high = self._low[..., None], self._high[..., None]
        starts = np.argsort(measure(sample(expression, *self._points)))[:12]
        best, rows = self._points[:, starts], np.arange(len(starts))
        for step in 0.1 * 0.6 ** np.arange(52):
            trials = (best[..., None] + step * stencil[:, None]).clip(low, high)
            values = measure(sample(expression, *trials))
            in_fluid = self._geometry.is_fluid(*trials[:2].reshape(2, -1))
            allowed = in_fluid.reshape(values.shape)
            allowed[:, 0] = True  # staying put
            values = np.where(allowed & ~np.isnan(values), values, np.inf)
            best = trials[:, rows, values.argmin(axis=1)]
        values = measure(sample(expression, *best))
        point = best[:, values.argmin()]
        around = sample(expression, *(point[:, None] + 1e-4 * stencil))
        return point, values.min(), np.abs(around[np.isfinite(around)]).max(initial=0)


fluid_of = lru_cache(maxsize=32)(Fluid)


@lru_cache(maxsize=128)
def check_field(
    fluid: Fluid, key: str, components: tuple[sympy.Expr, ...]
) -> dict[str, Seam]:
    """Check a scalar or a vector field, once for each fluid, and return its seams."""
    for component in components:
        if component.free_symbols:
            fluid.check_finite(component)
            if key == "activity":
                fluid.check_not_negative(component)
    return fluid.check_symmetries(key, components)
