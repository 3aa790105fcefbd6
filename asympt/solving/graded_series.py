"""Series in two variables, and the series for fast turning.

A sketch of the case, in which every variable is a multiple of `SMALL`, sets the method
and the resolution. The coefficients come from another case, in which each product of
the variables is a power of `SMALL` of its own.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy
from scipy import sparse

from spectral.basis import Term
from spectral.recurrence import Powers, divisors
from spectral.refinement import Refined
from spectral.spaces.harmonics import Harmonics, tidy
from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import InputError
from ..formulas.expressions import SMALL, symbolic
from ..messages import located
from ..model.scaled import ScaledCase
from ..model.scaling import fluid_for, scale, scale_along
from ..model.slender_walls import walls_meet
from ..results.definite import not_negative
from ..results.double_series import DoubleSeries
from ..results.series import Series
from ..results.series_variable import FAST_TURNING
from ..symbolic.codegen import GeneratedCode
from ..symbolic.weak_form import ROTATIONAL_DIFFUSION
from . import transport
from .coefficients import Coefficients
from .discretisation import Discretisation
from .expansion import (
    CARE,
    decay_of,
    growths_of,
    measure_series,
    radius_of,
    series_of_levels,
)
from .frames import Frame, Frames
from .resolution import Resolution
from .series_request import SeriesRequest

#: In the sketch, the variables are these shares of their own values, so that no two
#: cancel.
_SHARES = (1.0, 0.7316)
_ASYMPTOTIC = (
    f"the series in {FAST_TURNING} is as a rule asymptotic: its radius is where the "
    "last terms cease to fall, and shrinks as the order grows"
)


@dataclass(frozen=True)
class _Plan:
    """The two cases, and the powers of the variables for each power of `SMALL`."""

    sketch: ScaledCase
    solved: ScaledCase
    orders: Mapping[int, Powers]
    fast_turning: int | None


def graded_series(
    case: Case, request: SeriesRequest, tol: float, engine: str | None
) -> Series | DoubleSeries:
    """By asympt's own engines."""
    if request.fast_turning is not None:
        check_fast_turning(case)
    elif any(
        not about and walls_meet(case, name) for name, _, about in request.variables
    ):
        from .long_wave.double import double_long_wave_series

        return double_long_wave_series(case, request, tol, engine)
    plan = _plan(case, request)
    sketch, orders = plan.sketch, request.orders
    discretisation = _GradedDiscretisation(plan, orders, tol, engine)
    notes = () if request.fast_turning is None else (_ASYMPTOTIC,)

    def series(refined: Refined[Array]) -> Series | DoubleSeries:
        if len(orders) == 1:
            single = series_of_levels(
                refined, case, sketch, FAST_TURNING, discretisation.engine
            )
            return replace(single, notes=notes if np.isfinite(single.radius) else ())
        shape = (*(order + 1 for order in orders), -1)
        drift, dispersion = transport.in_case_units(
            refined.level.values.reshape(shape), sketch
        )
        dispersion[0, 0] = not_negative(dispersion[0, 0])
        errors = transport.in_case_units(refined.errors.reshape(shape), sketch)
        return DoubleSeries(
            case=case,
            names=request.names,
            about=request.abouts,
            drift=drift,
            dispersion=dispersion,
            drift_errors=errors[0],
            dispersion_errors=errors[1],
            radii=_radii(refined.level.payload, sketch),
            engine=discretisation.engine,
            converged=refined.failure is None,
            notes=notes,
            **decay_of(refined, sketch, *shape[:-1]),
        )

    return discretisation.result(partial(measure_series, sketch, orders), series, CARE)


def check_fast_turning(case: Case) -> None:
    """Refuse a case whose U and D have no series in 1/γ."""
    with located(f"cannot expand in {FAST_TURNING}"):
        if case.particle.dimension == 1:
            raise InputError("gamma has no effect on a line")
        scaled = scale(case.set(gamma=1))
        if scaled.domain.is_bounded:
            raise InputError(
                "a wall or an obstacle has a layer of width 1/gamma, which leaves no "
                "such series; it needs an open cell, so use a sweep in gamma"
            )
        if scaled.has_field_kinks:
            raise InputError(
                "a step or a corner of a field has a layer of width 1/gamma, which "
                "leaves no such series; use a sweep in gamma"
            )
        for own in scaled.by_state():
            noise = own.local("rotational_diffusivity")
            if noise == 0 or (
                noise.free_symbols and fluid_for(own).zero_of(noise) is not None
            ):
                raise InputError(
                    "the rotational diffusivity must be positive everywhere"
                )


def _plan(case: Case, request: SeriesRequest) -> _Plan:
    given = [one for one in request.variables if one.name != FAST_TURNING]
    base = case if request.fast_turning is None else case.set(gamma=1)
    # With K above the total order, Aⁱ Bʲ is the power (i + j) K + j and no other is.
    stride = sum(request.orders) + 1
    exponents = [stride, stride + 1] if len(given) == 2 else [1] * len(given)
    offsets = [SMALL**exponent for exponent in exponents]
    multiples = [
        symbolic(share * (abs(base.get(one.name)) or 1.0)) * SMALL
        for one, share in zip(given, _SHARES, strict=False)
    ]

    def along(offsets: list[sympy.Expr]) -> ScaledCase:
        pairs = zip(given, offsets, strict=True)
        values = {one.name: symbolic(one.about) + offset for one, offset in pairs}
        return scale_along(base, values) if values else scale(base)

    sketch, solved = along(multiples), along(offsets)
    orders = {
        int(np.dot(powers, exponents)): powers
        for powers in divisors(tuple(one.order for one in given))
    }
    if (place := request.fast_turning) is not None:
        if not solved.orientation_matters:
            raise InputError(
                f"cannot expand in {FAST_TURNING}: the particle is passive"
            )
        orders = {j: (*p[:place], 0, *p[place:]) for j, p in orders.items()}
        sketch = sketch.with_keys(Pe=sketch.Pe * SMALL)  # a run is Pe/γ² long
    return _Plan(sketch, solved, orders, request.fast_turning)


class _GradedFrames(Frames):
    """Terms with a power for each variable."""

    def __init__(self, resolution: Resolution, plan: _Plan) -> None:
        super().__init__(resolution, Coefficients(plan.solved, resolution.setting))
        self.order, self._plan = plan.orders, plan

    def terms(self, code: GeneratedCode, frame: Frame) -> list[Term]:
        terms = super().terms(code, frame)
        if self._plan.fast_turning is None:
            return terms
        place = self._plan.sketch.directions + self._plan.fast_turning
        return [
            one
            for term in terms
            for one in _in_fast_turning(term, frame.harmonics, place)
        ]


def _in_fast_turning(term: Term, harmonics: Harmonics, place: int) -> Iterator[Term]:
    """Scale the unknowns and the equations of all but the uniform harmonic by 1/γ.

    Rotational diffusion, which has γ², is then of order zero. That order is a passive
    particle, beside harmonics that are only damped.
    """
    if term.part == ROTATIONAL_DIFFUSION:
        yield term
        return
    entries = sparse.coo_array(term.orientation)
    is_scaled = (harmonics.degrees > 0).astype(int)
    shifts = is_scaled[entries.row] + is_scaled[entries.col]
    for shift in np.unique(shifts).tolist():
        block = entries.copy()
        block.data = block.data * (shifts == shift)
        powers = (*term.powers[:place], shift, *term.powers[place + 1 :])
        yield replace(term, powers=powers, orientation=tidy(block))


class _GradedDiscretisation(Discretisation):
    """Chooses its method for the sketch, and solves the other case."""

    def __init__(
        self, plan: _Plan, orders: Powers, tol: float, engine: str | None
    ) -> None:
        self._plan = plan
        # In finding the harmonics, every variable but the last counts as κ does.
        kappa_order = 1 + sum(orders[:-1])
        super().__init__(
            plan.sketch,
            tol,
            engine,
            order=sum(orders),
            kappa_order=kappa_order,
            folds=True,
        )

    def _frames_for(self, resolution: Resolution) -> Frames:
        return _GradedFrames(resolution, self._plan)


def _radii(sizes: Array, sketch: ScaledCase) -> tuple[float, ...]:
    """For each variable, from the norms of the fields where the other is small too."""
    radii = []
    for axis, growth in enumerate(growths_of(sizes)[::-1]):
        by_order = np.moveaxis(sizes, axis, 0)
        weights = (4 * growth) ** -np.arange(by_order.shape[1], dtype=float)
        radii.append(radius_of(np.einsum("ijk,j->ik", by_order, weights), sketch))
    return tuple(radii)
