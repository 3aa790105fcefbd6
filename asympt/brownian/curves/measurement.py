"""Measuring the curves: each cohort, repeated if its step proved too long."""

from dataclasses import dataclass, replace

import numpy as np

from ..ensemble import Crew, gather
from ..estimates import require_finite
from ..plan import MOST_WORK, Request
from ..scales import Scales, bias_power
from ..system import System
from ..transport import Transport
from .estimates import Curves, curves_of
from .plan import Cohort, plan_cohorts
from .request import CurveRequest
from .run import CurveRun

#: With fewer particles, the mean of their squared displacements is not Gaussian.
_ENOUGH_PARTICLES = 100


@dataclass(frozen=True, eq=False)
class CurveMeasurement:
    """The curves at 0 and at the distinct times, and how they were come by."""

    curves: Curves
    steps: int
    doubts: list[str]


def measure_curves(
    system: System,
    transport: Transport,
    wanted: CurveRequest,
    request: Request,
    rng: np.random.Generator,
    crew: Crew,
) -> CurveMeasurement:
    """Follow fresh particles, with the scales that the run for U and D has tried."""
    scales, spent = transport.scales, 0.0
    cohorts = plan_cohorts(wanted, scales, request)
    while True:
        power = _bias_power(system, scales, request.dt or scales.dt)
        parts = []
        for cohort in cohorts:
            run = CurveRun.of(system, cohort, wanted.start, scales.method, crew.stepper)
            sums = gather(run, rng, crew)
            require_finite(sums.products)
            times = np.array([stretch.end for stretch in cohort.stretches])
            parts.append(curves_of(sums, times, system.reorientation_rate, power))
        curves = Curves.from_zero(parts, system.scaled.directions)
        if request.dt is not None or not curves.is_biased(power):
            break

        # The default step proved too long: halve it and start afresh, within bounds.
        spent += sum(cohort.work for cohort in cohorts)
        finer = replace(scales, dt=scales.dt / 2)
        retry = plan_cohorts(wanted, finer, request)
        if spent + sum(cohort.work for cohort in retry) > MOST_WORK:
            break
        scales, cohorts = finer, retry

    doubts = _doubts(cohorts, wanted.start, scales, system.scaled.time_unit)
    if curves.is_biased(power):
        doubts.append("the curves' time-step bias may exceed their errors: lower dt")
    return CurveMeasurement(curves, sum(cohort.steps for cohort in cohorts), doubts)


def _bias_power(system: System, scales: Scales, dt: float) -> float:
    """Turns are half a step ahead of moves, which shows where the step changes."""
    power = bias_power(system, scales, dt)
    return min(power, 1.0) if system.forces.is_oriented else power


def _doubts(
    cohorts: list[Cohort], start: str, scales: Scales, unit: float
) -> list[str]:
    doubts = []
    if start == "steady" and any(c.burn_in < 4 * scales.relaxation for c in cohorts):
        doubts.append(
            "the burn-in is too short for the curves to start from the steady state: "
            f"use burn_in >= {8 * scales.relaxation * unit:.2g}"
        )
    if any(cohort.particles < _ENOUGH_PARTICLES for cohort in cohorts):
        doubts.append(
            "few particles reached the last of the times, so the curves' errors are "
            f"unreliable: use particles >= {_ENOUGH_PARTICLES}"
        )
    return doubts
