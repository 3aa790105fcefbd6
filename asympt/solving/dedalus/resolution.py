"""How many modes a script needs.

Dedalus's tau method must resolve the fields themselves. Their spectra are read off a
solution by the spectral engine, which takes a fraction of Dedalus's time, and continued
geometrically. They only set the resolution: no value passes into the script.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from spectral.spaces.space import Array

from ...cases.case import Case
from ...errors import ToleranceError
from ...formulas.evaluate import evaluate
from ...formulas.expressions import COORDINATES, ORIENTATION, X
from ...progress import showing_progress
from ...symbolic.dedalus.scope import NotCovered, Scope
from ...symbolic.dedalus.script import ACCURACY, Script
from ..coefficients import degree_in_q
from ..extras import Wanted
from ..full import own_solution
from .waves import waves_along

#: GMRES takes two to three iterations for each unit of Pe, and keeps them all.
MAX_SPEED = 300.0
#: A faster flow has layers that a single basis along each of two axes cannot hold.
MAX_CARRYING_SPEED = 1000.0
#: The unknowns of one LBVP, whose factors are nearly dense along the periods.
MAX_LBVP_SIZE = 10_000
#: The matrices on the harmonics are dense.
MAX_HARMONICS = 1000
#: Spectra are read down to this many digits at most, and continued from there.
_READ_DIGITS = 5
#: The series in Pe is resolved like a solution near its radius of convergence. That is
#: at about this Pe or, if it is larger, at the root of the rate of turning.
_TYPICAL_PE = 4.0
#: A script judges no field beside less than this share of the one before it.
_VANISHING = 1e-3
#: The faint end of a spectrum is believed up to this multiple of a geometric forecast.
_MAX_SLOWING = 2.0
_POINTS_ALONG, _POINTS_ACROSS = 1024, 4
#: A spectrum on `_POINTS_ALONG` points is free of aliasing if its top eighth is empty.
_LAST_READABLE = 7 * _POINTS_ALONG // 16
#: On the sphere, θ runs round this great circle, which is in no plane of symmetry.
_PSI = 0.5
#: A function of scaled x, y and z, and of the angle θ.
_Sampler = Callable[[dict[str, Array]], Array]


@dataclass(frozen=True)
class Forecast:
    """A script's resolution, by axis and for "orientation"."""

    sizes: dict[str, int]
    #: How many wavenumbers or degrees in a row are sure to include one of the solution.
    spans: dict[str, int]


def speed_of(script: Script) -> float:
    """The largest swim speed that GMRES has to deal with."""
    if script.kind == "weak-swimming":
        return 0.0
    scope = script.scope
    return _largest(scope.case.local("Pe"), scope)


def _largest(formula: sympy.Expr, scope: Scope) -> float:
    return float(np.abs(_sampler(formula)(_points(scope, scope.axes[0]))).max())


def _check_speeds(script: Script) -> None:
    """Refuse at once what would only prove too large after a long forecast."""
    scope = script.scope
    if (speed := speed_of(script)) > MAX_SPEED:
        raise NotCovered(f"a swimmer as fast as Pe = {speed:g} (above {MAX_SPEED:g})")
    carrying = (*scope.case["velocity"], *scope.case["flow"], scope.case.mean_flow)
    speed = max(_largest(formula, scope) for formula in carrying)
    if len(scope.axes) > 1 and speed > MAX_CARRYING_SPEED:
        raise NotCovered(
            f"a flow as fast as {speed:.4g} D_T/L (above {MAX_CARRYING_SPEED:g})"
        )


def resolution_for(script: Script, case: Case, digits: float) -> Forecast:
    """Sizes by axis at which the finest modes should be 10^−digits of the largest.

    For "nearly-flat", `case` has flat walls. Raises `NotCovered` for a fast swimmer,
    and for a feature that is too narrow.
    """
    _check_speeds(script)
    scope, order = script.scope, script.orders[-1] or 0
    # However few digits are asked for, no feature of a formula may go unseen.
    remainder = min(ACCURACY / 2, 10 ** (1 - digits))
    waves = {axis: waves_along(script, axis, remainder) for axis in scope.axes}
    read = min(digits, _READ_DIGITS)
    fields = [
        field
        for typical in _typical_cases(script, case)
        for field in _fields_of(typical, scope, read)
    ]

    highest = {}
    for axis, given in waves.items():
        spectra = [_spectrum(field, scope, axis) for field in fields]
        if any(_last_mode(one, read) + given.span > _LAST_READABLE for one in spectra):
            raise NotCovered(
                f"a solution with more than {_LAST_READABLE} waves along {axis}"
            )
        solved = [_continued(one, digits, given.span, script.kind) for one in spectra]
        highest[axis] = max(given.highest, *solved)
    # The error from the harmonics is the square of their tail.
    spectra = [_spectrum(field, scope, "theta") for field in fields]
    degree = 2 + max(_last_mode(one, min(digits / 2, read)) for one in spectra)
    if script.kind == "weak-swimming":
        highest = {axis: mode * (1 + order / 30) for axis, mode in highest.items()}
        # Without a torque, order n ends at degree n.
        degree = order + (max(degree, 4) if script.iterates else 2)
    if script.kind == "nearly-flat":
        highest = _with_modulation(highest, scope, order, digits)
        degree += math.ceil(order * digits / 10)

    degree += max(degree_in_q(scope.case), script.degree_span - 2)
    degree = 1 if scope.case.dimension == 1 else degree

    # Each axis has room for the wavenumbers or polynomials that the script checks.
    spans = {axis: given.span for axis, given in waves.items()}
    sizes = {axis: math.ceil(mode) + spans[axis] + 1 for axis, mode in highest.items()}
    for axis, size in sizes.items():
        # Only an even number of polynomials conserves mass exactly.
        sizes[axis] = 2 * size if axis in scope.directions else size + size % 2
    resolution = {"orientation": degree, **sizes}
    check_size(scope, resolution)
    return Forecast(resolution, spans | {"orientation": script.degree_span})


def _typical_cases(script: Script, case: Case) -> list[Case]:
    """The cases whose fields look like those that the script solves for."""
    if script.kind != "weak-swimming":
        return [case]
    scaled = script.scope.case
    turning = _largest(sympy.Add(*scaled.noise_rates().values()), script.scope)
    # Order 0 is the passive particle, whose b is lost beside that of a swimmer.
    return [case.set(Pe=Pe) for Pe in (0.0, max(_TYPICAL_PE, math.sqrt(turning)))]


def check_size(scope: Scope, resolution: Mapping[str, int]) -> int:
    """The number of unknowns, or `NotCovered` if the matrices would be too large."""
    degree, sizes = resolution["orientation"], [resolution[a] for a in scope.axes]
    harmonics = {1: 2, 2: 2 * degree + 1, 3: (degree + 1) ** 2}[scope.case.dimension]
    if harmonics > MAX_HARMONICS:
        raise NotCovered(f"a case that needs as many as {harmonics:,} harmonics")
    if math.prod(sizes) > MAX_LBVP_SIZE:
        modes = " × ".join(map(str, sizes))
        raise NotCovered(f"a case that needs as many as {modes} modes")
    return harmonics * math.prod(sizes)


def _with_modulation(
    flat: dict[str, float], scope: Scope, order: int, digits: float
) -> dict[str, float]:
    """The last modes at an order of the nearly-flat hierarchy, given those at zero."""
    assert scope.walls is not None
    walls, x = scope.walls, np.arange(_POINTS_ALONG) / _POINTS_ALONG
    shapes = (walls.top_modulation, walls.bottom_modulation)
    values = [np.broadcast_to(evaluate(shape, {X: x}), x.shape) for shape in shapes]
    shape = np.abs(np.fft.fft(values)).max(axis=0)
    shape = np.fft.fftshift(shape * (shape > 1e-14 * shape.max()))
    wavenumbers = np.abs(np.arange(_POINTS_ALONG) - _POINTS_ALONG // 2)
    # Each order multiplies by the wall's shape, and takes a derivative.
    spectrum = shape
    for _ in range(order - 1):
        spectrum = np.convolve(spectrum * (1 + wavenumbers), shape, "same")
        spectrum /= spectrum.max()
    along = wavenumbers[spectrum > 10**-digits * spectrum.max()].max()

    # A wave k decays from a wall as exp(−2πkW(1 − s)), whose Legendre series falls
    # as exp(−n²/4πkW). The low orders need more digits, for their high derivatives.
    half_width = float(walls.top - walls.bottom) / 2
    layers = math.sqrt(4 * math.pi * along * half_width * digits * math.log(10))
    across = max(layers, flat["y"] * (1 + order / 6)) + 2
    return {axis: mode + along for axis, mode in flat.items()} | {"y": across}


def _fields_of(case: Case, scope: Scope, digits: float) -> list[_Sampler]:
    """g, and b along each direction, to about this many digits."""
    tolerance = 10 ** (1 - 2 * digits)  # U and D have twice the digits of the fields
    try:
        with showing_progress(False):
            solution = own_solution(case, tolerance, "spectral", Wanted())
    except ToleranceError as error:
        if error.result is None:
            raise
        solution = error.result

    def sampler(field: Callable[..., Array]) -> _Sampler:
        def sample(points: dict[str, Array]) -> Array:
            position = (points[axis] * scope.case.length for axis in "xyz")
            return field(*position, theta=points["theta"], psi=_PSI)

        return sample

    return [sampler(solution.g), sampler(solution.b)]


def _sampler(formula: sympy.Expr) -> _Sampler:
    def sample(points: dict[str, Array]) -> Array:
        along, across = np.cos(points["theta"]), np.sin(points["theta"])
        q = (along, across * np.cos(_PSI), across * np.sin(_PSI))
        where = {COORDINATES[axis]: points[axis] for axis in "xyz"}
        values = evaluate(formula, where | dict(zip(ORIENTATION, q, strict=True)))
        return values + 0 * sum(points.values())

    return sample


def _points(scope: Scope, fine: str) -> dict[str, Array]:
    """A grid that is fine along one axis, which comes first and is a whole turn."""
    axes = sorted([*"xyz", "theta"], key=lambda axis: axis != fine)
    counts = {
        axis: _POINTS_ACROSS if axis in (*scope.axes, "theta") else 1 for axis in axes
    }
    counts[fine] = _POINTS_ALONG
    turns = np.ix_(*((np.arange(counts[axis]) + 0.03) / counts[axis] for axis in axes))
    spans = dict(zip("xyz", scope.case.domain.periods, strict=False)) | {
        "theta": 2 * np.pi
    }
    points = {
        axis: turn * spans.get(axis, 1) for axis, turn in zip(axes, turns, strict=True)
    }
    if scope.walls:  # a cosine makes Fourier modes out of Chebyshev ones
        top, bottom = (
            evaluate(wall, {X: points["x"]})
            for wall in (scope.walls.top, scope.walls.bottom)
        )
        across = np.cos(2 * np.pi * points["y"])
        points["y"] = (top + bottom) / 2 + (top - bottom) / 2 * across
    return points


def _spectrum(sample: _Sampler, scope: Scope, axis: str) -> Array:
    """The largest amplitude of each mode along an axis."""
    values = sample(_points(scope, axis))
    modes = np.fft.rfft(values.reshape(len(values), -1), axis=0)
    return np.abs(modes).max(axis=1) / len(values)


def _last_mode(spectrum: Array, digits: float) -> int:
    """The highest mode with more than 10^−digits of the largest."""
    floor = max(10**-digits * spectrum.max(), 1e-13)  # b may be mere rounding
    return int(np.flatnonzero(spectrum > floor).max(initial=0))


def _continued(spectrum: Array, digits: float, span: int, kind: str) -> float:
    """The mode at which a solution's spectrum will have fallen by this many digits."""
    fallen = min(digits, _READ_DIGITS)
    last = _last_mode(spectrum, fallen)
    if kind == "weak-swimming" and last:
        # An order may lack the mean, and is then judged beside its own waves.
        fallen += math.log10(max(spectrum[1:].max() / spectrum.max(), _VANISHING))
    geometric = (last + 1) * digits / fallen
    # A spectrum may fall ever more slowly. Its faint end shows that, but may also be
    # the solution's error, and so it is believed only up to a point.
    seen = min(_last_mode(spectrum, digits), _MAX_SLOWING * geometric)
    # The first wave that is too faint to read may lie a whole span further on.
    return max(geometric, seen, last + span - 1)
