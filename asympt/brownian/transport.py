"""Measuring U and D: a long run, repeated if a default was inadequate, and checked."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .ensemble import Crew, gather
from .estimates import Findings, findings_of, require_finite
from .facets import has_corners
from .long_run import LongRun
from .plan import MOST_WORK, Plan, Request, make_plan
from .scales import Scales, bias_power
from .survivors.estimates import survivors_of
from .survivors.run import SurvivorRun
from .system import System
from .tiling import duals_of

#: With fewer crossings of a cell in all, the scatter between particles is not Gaussian.
_FEWEST_CROSSINGS = 100
#: The same holds for switches, rests and absorptions.
_FEWEST_EVENTS = 100
#: The bias of a finite population is corrected to first order in its luck.
_MOST_LUCK = 2.0


@dataclass(frozen=True, eq=False)
class Transport:
    """The last run, in scaled units."""

    found: Findings
    plan: Plan
    #: As corrected by the runs before it.
    scales: Scales
    doubts: list[str]


def measure_transport(
    system: System,
    scales: Scales,
    request: Request,
    rng: np.random.Generator,
    crew: Crew,
) -> Transport:
    """Run the ensemble until its checks pass, or the work allowed is spent."""
    period = system.scaled.time_period
    plan, spent = make_plan(scales, period, request), 0.0
    while True:
        found = _run(system, scales, plan, rng, crew)

        # If a default proved inadequate, improve it and start afresh, within bounds.
        better, spent = _improved(scales, found, request), spent + plan.work
        if better == scales or spent > MOST_WORK:
            break
        retry = make_plan(better, period, request)
        if retry == plan or spent + retry.work > MOST_WORK:
            break
        scales, plan = better, retry
    return Transport(found, plan, scales, _doubts(found, plan, scales, system))


def _run(
    system: System, scales: Scales, plan: Plan, rng: np.random.Generator, crew: Crew
) -> Findings:
    power = bias_power(system, scales, plan.dt)
    open_part = system.scaled.domain.onto_open
    if system.scaled.absorbs:
        populations = SurvivorRun.of(system, plan, scales.method, crew.stepper)
        readings = gather(populations, rng, crew)
        require_finite(readings.products)
        return survivors_of(readings, plan.interval, power, open_part)
    run = LongRun.of(system, plan, scales.method, crew.stepper)
    sums = gather(run, rng, crew)
    require_finite(sums.lagged)
    return findings_of(sums, plan.interval, run.schemes, power, open_part)


def _improved(scales: Scales, found: Findings, request: Request) -> Scales:
    """The scales, corrected by what a run has shown, unless the user chose."""
    if found.unsteady and request.time is None:
        scales = replace(scales, relaxation=4 * scales.relaxation)
    if found.biased and request.dt is None:
        scales = replace(scales, dt=scales.dt / 2)
    return scales


def _doubts(found: Findings, plan: Plan, scales: Scales, system: System) -> list[str]:
    """The reasons why the standard errors may not cover the true error."""
    unit, doubts = system.scaled.time_unit, []
    if min(plan.lags * plan.interval, plan.burn_in) < 4 * scales.relaxation:
        relaxation = scales.relaxation * unit
        doubts.append(
            f"the run is too short for the relaxation time of about {relaxation:.2g}: "
            f"use time >= {24 * relaxation:.2g} and burn_in >= {8 * relaxation:.2g}"
        )
    elif found.unsteady:
        doubts.append(
            "the run is too short for the particles to reach a steady state: "
            "raise time and burn_in"
        )
    if found.biased:
        doubts.append("the time-step bias may exceed the standard error: lower dt")
    elif plan.dt > 2 * scales.dt:
        doubts.append(
            f"the step does not resolve this case: use dt <= {scales.dt * unit:.2g}"
        )
    if system.confines and _crossings(found, plan, system) < _FEWEST_CROSSINGS:
        doubts.append(
            "few particles crossed a cell, so the errors are unreliable: "
            "raise particles or time"
        )
    flux_error = system.forces.flow.flux_error
    if flux_error * np.abs(found.drift.value).max() > 2 * found.drift.error.max():
        unresolved = "the gaps between the obstacles"
        if system.depth:
            unresolved = "the gaps, or the layers at the side walls"
        doubts.append(
            f"the table of the flow is coarse beside {unresolved}, "
            f"so the flow may be about {100 * flux_error:.2g}% too slow"
        )
    return doubts + _doubts_on_events(found, plan, scales, system)


def _doubts_on_events(
    found: Findings, plan: Plan, scales: Scales, system: System
) -> list[str]:
    """Those that concern the internal states, and walls that act."""
    doubts, rarest = [], scales.rarest_rate
    if found.decay and system.scaled.absorbs_all:
        rarest = min(rarest, float(found.decay.rate.value))
    if plan.particles * plan.time * rarest < _FEWEST_EVENTS:
        doubts.append(
            "few particles switched, stuck or were absorbed, so the errors are "
            "unreliable: raise particles or time"
        )
    if found.decay and found.decay.luck > _MOST_LUCK:
        # The luck falls more slowly than 1 / particles while it is large.
        enough = plan.particles * math.ceil(4 * found.decay.luck / _MOST_LUCK)
        doubts.append(
            "the populations are too small to stand for the survivors: "
            f"use particles >= {enough}"
        )
    if has_corners(system.walls, system.facets):
        doubts.append(
            "at the corners of a mirror the time-step bias falls very slowly, and may "
            "exceed the standard error: round the corners"
        )
    return doubts


def _crossings(found: Findings, plan: Plan, system: System) -> float:
    """How often particles diffused across the cell, between its least crossed faces."""
    duals = duals_of(system.cell)
    can_be_crossed = np.abs(duals @ system.scaled.domain.onto_open).max(axis=1) > 1e-9
    variances = 2 * plan.time * np.diag(duals @ found.dispersion.value @ duals.T)
    return plan.particles * float(variances[can_be_crossed].min(initial=np.inf))
