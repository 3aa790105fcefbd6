"""Checks of the fields: finite, of the right sign, and with the cell's symmetries."""

from functools import lru_cache

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.distance import WallDistance
from ..formulas.expressions import ORIENTATION, split_by_orientation
from ..formulas.functions import Guard, Hazard
from ..formulas.sampling import AXES, Array, guards, sample, vanishes
from ..formulas.seams import Seam, seam_of
from ..formulas.steps import steps_in
from ..formulas.values import range_of
from ..limits import MAX_MAGNITUDE
from ..physics.effects import KEYS
from ..physics.keys import Range
from .fluid import Fluid

#: A mobility or a rate this far below its largest value counts as zero.
_NEGLIGIBLE = 1e-12
#: A smooth field whose samples stay this share of its range above 0 needs no search.
_CLEAR_OF_ZERO = 0.05


@lru_cache(maxsize=128)
def check_field(
    fluid: Fluid, key: str, components: tuple[sympy.Expr, ...]
) -> dict[str, Seam]:
    """Check a scalar or a vector field, once for each fluid, and return its seams."""
    for component in components:
        if component.free_symbols:
            check_finite(fluid, component)
            if range_of(key) is not Range.ANY:
                _check_sign(fluid, key, component)
    return check_symmetries(fluid, key, components)


def check_symmetries(
    fluid: Fluid, key: str, components: tuple[sympy.Expr, ...], small: float = 0.0
) -> dict[str, Seam]:
    """Refuse a field that lacks the cell's symmetries when SMALL is `small`.

    Returns the field's worst seam along each axis on which it is not smooth. In an
    oblique cell, x and y stand for its two vectors.
    """
    seams: dict[str, Seam] = {}
    for axis in fluid.periods:
        varying = [one for one in components if one.has(*fluid.changed_by(axis))]
        for one in varying:
            if seam := _seam(fluid, one, axis, key, small):
                name = AXES[axis].name
                seams[name] = max(seam, seams.get(name, seam))
    if fluid.domain.is_tube:
        _check_axisymmetric(fluid, components, small)
    return seams


def seams_of(fluid: Fluid, formulas: tuple[sympy.Expr, ...]) -> dict[str, Seam]:
    """As `check_symmetries`, for formulas that need have none."""
    seams = {}
    for axis in fluid.periods:
        if worst := max(_seam_at(fluid, one, axis, 0.0) for one in formulas):
            seams[AXES[axis].name] = worst
    return seams


def check_noise_suffices(fluid: Fluid, rate: sympy.Expr, dimension: int) -> None:
    """Refuse a rate of noise that, as the only one, leaves some q for ever."""
    mean = sympy.S.Zero
    for powers, factor in split_by_orientation(rate).items():
        monomial = sympy.Mul(*map(sympy.Pow, ORIENTATION, powers))
        mean += float(sample(factor, *fluid.points).mean()) * monomial
    size = fluid.size_of(mean)
    point, least, _ = fluid.minimum(mean)
    # On a line, a particle that comes to keep one direction has a steady state.
    if size == 0 or (dimension > 1 and least <= _NEGLIGIBLE * size):
        place = fluid.describe(mean, point)
        raise InputError(
            f"vanishes everywhere{' at ' if place else ''}{place}, and no rotational "
            "diffusion turns the particle instead"
        )


def check_finite(fluid: Fluid, expression: sympy.Expr) -> None:
    """Refuse a field that is infinite or complex anywhere in the fluid."""
    values = sample(expression, *fluid.points)
    if not np.all(usable := np.abs(values) <= MAX_MAGNITUDE):
        where = fluid.describe(expression, fluid.points[:, np.argmin(usable)])
        raise InputError(
            f"not finite and real (or above {MAX_MAGNITUDE:g} in scaled units) "
            f"at {where}"
        )
    for guard in guards(expression):
        _check_guard(fluid, expression, guard)


def _check_guard(fluid: Fluid, expression: sympy.Expr, guard: Guard) -> None:
    if guard.hazard in (Hazard.KINK, Hazard.JUMP):
        return
    if guard.hazard is Hazard.EDGE:
        point, least, nearby = fluid.minimum(guard.expression)
        if least < 0 and not vanishes(least, nearby):
            raise InputError(f"not real near {fluid.describe(guard.expression, point)}")
    elif (zero := fluid.zero_of(guard.expression)) is not None:
        where = fluid.describe(guard.expression, zero)
        if guard.hazard is Hazard.POLE:
            raise InputError(f"infinite or undefined near {where}")
        above, below = (
            sample(expression.xreplace({guard.part: angle}), *fluid.points)
            for angle in (sympy.pi, -sympy.pi)
        )
        if not np.allclose(above, below, rtol=1e-9, atol=1e-12):
            raise InputError(
                f"atan2 makes it jump near {where}; write a jump with step or where"
            )


def _check_sign(fluid: Fluid, key: str, expression: sympy.Expr) -> None:
    """Refuse a field that has the wrong sign at any place, time and orientation."""
    values = sample(expression, *fluid.points)
    is_plain = not expression.has(*ORIENTATION) and not steps_in(expression)
    may_vanish = range_of(key) is not Range.POSITIVE
    if is_plain and may_vanish and values.min() > _CLEAR_OF_ZERO * np.ptp(values):
        return
    check_sign_at(fluid, key, expression, fluid.minimum(expression).point[:, None])


def check_sign_at(
    fluid: Fluid, key: str, expression: sympy.Expr, points: Array
) -> None:
    """Refuse a field that has the wrong sign for its key at any of these points."""
    if (allowed := range_of(key)) is Range.ANY or not points.size:
        return
    values = sample(expression, *points)
    value, point = values.min(), points[:, values.argmin()]
    may_vanish = allowed is not Range.POSITIVE
    rounding = _NEGLIGIBLE * fluid.size_of(expression)
    if value < -rounding or (value <= rounding and not may_vanish):
        shown = value if abs(value) > rounding else 0
        where = fluid.describe(expression, point)
        raise InputError(f"{allowed.value}, but is {shown:.3g} at {where}")


def _seam_at(fluid: Fluid, expression: sympy.Expr, axis: int, small: float) -> Seam:
    size = fluid.size_of(expression, small)
    face = np.hstack([fluid.points[:, :256], fluid.points[:, 256::8]])
    face = fluid.inside(fluid.on_face(face, axis))
    return seam_of(expression, face, fluid.periods[axis], size, small)


def _seam(
    fluid: Fluid, expression: sympy.Expr, axis: int, key: str, small: float
) -> Seam:
    """How a field meets itself across the faces of the cell, if it may do so."""
    seam, period = _seam_at(fluid, expression, axis, small), fluid.periods[axis]
    name = AXES[axis].name
    faces = f"{name} = 0 and {name} = {period[axis, 0] * fluid.units[axis]:g}"
    direction = f"in {name}"
    if vector := fluid.vector_name(axis):
        direction, faces = f"along {vector}", "opposite faces of the cell"
    is_tilted = key in KEYS and KEYS[key].by_gradient and name != "t"
    has_steps = any(step.has(*fluid.changed_by(axis)) for step in steps_in(expression))
    if seam is Seam.JUMP and has_steps and is_tilted:
        raise InputError(
            f"it jumps in space, where {faces} meet, which is an infinite force; make "
            "it continuous, and give a tilt (a constant force) as `velocity`"
        )
    if seam is Seam.JUMP and not has_steps:
        advice = "check `time_period`" if name == "t" else "check `period`"
        if is_tilted:
            advice += ", and give a tilt (a constant force) as `velocity`"
        raise InputError(
            f"not periodic {direction}: its value differs between {faces}; {advice}"
        )
    if seam is Seam.CUSP and not expression.has(sympy.Abs):
        raise InputError(f"its slope is infinite where {faces} meet")
    return seam


def _check_axisymmetric(
    fluid: Fluid, components: tuple[sympy.Expr, ...], small: float
) -> None:
    """Refuse a field that changes on turning about the x axis, or that swirls.

    Position and orientation turn together. A swirl shows in the mirror z → −z.
    """
    points = fluid.points.copy()
    field = sympy.Tuple(*components)
    if steps_in(field):
        points[1] *= 1 - 1e-9  # off any step at a round radius
    if field.has(WallDistance):  # off the axis, where the normal has no direction
        points[1] = points[1].clip(1e-9)
    angle = np.arange(points.shape[1], dtype=float)
    cos, sin = np.cos(angle), np.sin(angle)
    is_vector = len(components) == 3

    def turned(vector: Array, mirror: int) -> Array:
        x, y, z = vector[0], vector[1], mirror * vector[2]
        return np.array([x, y * cos - z * sin, y * sin + z * cos])

    plane = np.array([sample(one, *points, small=small) for one in components])
    size = np.abs(plane[np.isfinite(plane)]).max(initial=0)
    for mirror in (1, -1):
        images = (*turned(points[:3], mirror), points[3], *turned(points[4:], mirror))
        found = np.array([sample(one, *images, small=small) for one in components])
        with np.errstate(all="ignore"):
            misfit = np.abs(found - (turned(plane, mirror) if is_vector else plane))
        if not np.any(misfit > 1e-7 * size):
            continue
        form, variables = "a function", "x, y^2 + z^2 and t"
        if is_vector:
            form = "[a, b*y, b*z] (no swirl), with a and b functions"
        if field.has(*ORIENTATION):
            variables = "x, y^2 + z^2, t, qx and y*qy + z*qz"
            if is_vector:
                form = "[a, b*y + c*qy, b*z + c*qz], with a, b and c functions"
        raise InputError(f"in a tube it must be axisymmetric: {form} of {variables}")
