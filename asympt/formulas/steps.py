"""Where the step functions of a formula switch, and whether it jumps there."""

import numpy as np
import sympy
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_KINKS
from .evaluate import parts_of
from .expressions import SMALL, X, symbolic
from .functions import STEPS
from .profiles import extrema
from .sampling import AXES, Array, sample

#: Samples on each of many lines, and on a single one. The numbers of intervals are
#: prime, so that no usual harmonic is aliased.
_SAMPLES, _SAMPLES_OF_ONE_LINE = 1022, 16_382
#: Halvings that narrow an interval between samples down to rounding.
_HALVINGS = 44


def steps_in(formula: sympy.Basic) -> list[sympy.Expr]:
    """The step functions of a formula, innermost first."""
    return [part for part in parts_of(formula) if isinstance(part, STEPS)]


def frozen_at(formula: sympy.Expr, point: Array) -> sympy.Expr:
    """The smooth piece of a formula that holds at a point."""
    values = {step: float(sample(step, *point)) for step in steps_in(formula)}
    return formula.xreplace({step: symbolic(value) for step, value in values.items()})


def state_of(steps: list[sympy.Expr]) -> sympy.Expr:
    """One number that changes whenever any step does: a sum with random weights."""
    weights = (1 + np.random.default_rng(0).random(len(steps))).tolist()
    return sympy.Add(*(w * step for w, step in zip(weights, steps, strict=True)))


def switches(
    steps: list[sympy.Expr], lines: Array, axis: int, start: float, end: float
) -> Array:
    """The points at which any of the steps switches, on lines along an axis.

    `lines` has a point of each line as a column. The lines' ends are left out.
    """
    state = state_of(steps)

    def state_at(points: Array, places: Array) -> Array:
        rows = list(points)
        rows[axis] = places
        return np.nan_to_num(sample(state, *np.broadcast_arrays(*rows)))

    # Each line is also sampled at its own point, which may lie in a small spot.
    count = _SAMPLES if lines.shape[1] > 1 else _SAMPLES_OF_ONE_LINE
    shared = _places_to_sample(steps, AXES[axis], start, end, count)
    own = lines[axis, :, None].clip(shared[0], shared[-1])
    places = np.sort(np.hstack([np.tile(shared, (len(own), 1)), own]))
    states = state_at(lines[..., None], places)
    line, interval = np.nonzero(states[:, 1:] != states[:, :-1])
    points = lines[:, line]
    left, stop = places[line, interval], places[line, interval + 1]
    found = [lines[:, :0]]
    while len(left):
        total = sum(one.shape[1] for one in found) + len(left)
        if total > MAX_KINKS * lines.shape[1] or len(found) > 20:
            raise InputError(
                f"it has more steps along {AXES[axis]} than the limit of "
                f"{MAX_KINKS:,}, or they crowd together"
            )
        before, right = state_at(points, left), stop
        for _ in range(_HALVINGS):
            middle = (left + right) / 2
            is_before = state_at(points, middle) == before
            left = np.where(is_before, middle, left)
            right = np.where(is_before, right, middle)
        points[axis] = right
        found.append(points)
        # An interval may hold further switches. Those within rounding count as one.
        left = np.minimum(right + 1e-13 * (end - start), stop)
        has_more = state_at(points, left) != state_at(points, stop)
        points, left, stop = points[:, has_more], left[has_more], stop[has_more]
    return np.hstack(found)


def jumps_at(
    formula: sympy.Expr, points: Array, across: Array, size: float, small: float = 0.0
) -> NDArray[np.bool_]:
    """At which points a formula of this typical size jumps.

    `across` is a vector as long as the cell. A difference that shrinks with the
    distance is a steep slope, and no jump.
    """

    def difference(distance: float) -> Array:
        after = sample(formula, *(points + distance * across), small=small)
        before = sample(formula, *(points - distance * across), small=small)
        return np.abs(after - before)

    near, far = difference(1e-12), difference(1e-10)
    return (near > 1e-9 * size) & (near > 0.5 * far)


def _places_to_sample(
    steps: list[sympy.Expr],
    coordinate: sympy.Symbol,
    start: float,
    end: float,
    count: int,
) -> Array:
    """Even places, and the extrema of the steps' arguments, where thin stripes lie."""
    fractions = [np.linspace(0, 1, count)]
    shapes = {
        step.args[0].as_coeff_Add()[1]
        for step in steps
        if step.args[0].free_symbols - {SMALL} == {coordinate}
    }
    for shape in {-one if one.could_extract_minus_sign() else one for one in shapes}:
        if shape.as_coeff_Mul()[1] != coordinate:
            position = symbolic(start) + (end - start) * X
            fractions.append(extrema(shape.xreplace({coordinate: position})))
    inside = np.unique(np.concatenate(fractions).clip(1e-11, 1 - 1e-11))
    return start + (end - start) * inside
