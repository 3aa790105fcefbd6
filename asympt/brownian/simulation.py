"""`simulate`: drift and dispersion from an ensemble of Langevin trajectories."""

import sys
from concurrent.futures import Executor
from numbers import Real
from typing import Literal

import numpy as np

from ..errors import InputError
from ..model.case import Case, require_case
from ..model.scaling import scale
from ..options import checked_workers, whole_number
from .ensemble import STEPPERS, gather
from .estimates import Estimates, estimate
from .plan import MAX_PARTICLES, MIN_PARTICLES, MOST_WORK, Plan, make_plan
from .result import Simulation
from .scales import Scales, scales_of
from .system import System

#: A step may be this many times the default at most.
MAX_STEP_RATIO = 1000


def simulate(
    case: Case,
    *,
    seed: int = 0,
    particles: int | None = None,
    time: float | None = None,
    dt: float | None = None,
    burn_in: float | None = None,
    stepper: Literal["compiled", "numpy"] = "compiled",
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Estimate the drift and the dispersion by Brownian dynamics.

    Each of `particles` takes steps `dt`, and is measured for `time` after `burn_in`, all in the case's units.
    What is not given is chosen from the case's own scales. The work goes to `executor`, or else to `workers`
    threads (default: one per core), and the result depends on neither. The progress bar is shown on a
    terminal unless `progress` says otherwise. Read the result's `warnings` before trusting its errors.
    """
    seed = whole_number("seed", _integer(seed), 0, 2**63 - 1)
    if particles is not None:
        particles = whole_number(
            "particles", _integer(particles), MIN_PARTICLES, MAX_PARTICLES
        )
    workers = checked_workers(_integer(workers), executor)
    if not isinstance(stepper, str) or stepper not in STEPPERS:
        raise InputError(f"stepper must be 'compiled' or 'numpy', not {stepper!r}")
    require_case(case)
    scaled = scale(case)
    unit = scaled.time_unit
    times = [
        _duration(name, value, unit)
        for name, value in (("time", time), ("dt", dt), ("burn_in", burn_in))
    ]

    system = System.of(scaled)
    scales, rng, spent = scales_of(system), np.random.default_rng(seed), 0.0
    if dt is not None and dt > MAX_STEP_RATIO * scales.dt * unit:
        raise InputError(
            f"dt = {dt:g} is far too long for this case, whose default is {scales.dt * unit:.2g}"
        )
    plan = make_plan(scales, scaled.time_period, particles, *times)
    while True:
        moments = gather(system, plan, rng, stepper, workers, executor, progress)
        if not np.isfinite(moments.lagged).all():
            raise InputError(
                "the trajectories are not finite: a field is singular, or dt is far too long"
            )
        found = estimate(
            moments, plan.interval, system.schemes(plan.dt), system.bias_order(plan.dt)
        )
        # If a default proves inadequate, improve it and start afresh, as long as the work stays bounded.
        better = scales._replace(
            relaxation=scales.relaxation
            * (4 if found.unsteady and time is None else 1),
            dt=scales.dt / (2 if found.biased and dt is None else 1),
        )
        spent += plan.work
        if better == scales or spent > MOST_WORK:
            break
        retry = make_plan(better, scaled.time_period, particles, *times)
        if retry == plan or spent + retry.work > MOST_WORK:
            break
        scales, plan = better, retry

    velocity, diffusivity = scaled.velocity_unit, scaled.diffusivity
    return Simulation(
        drift=found.drift.value * velocity,
        dispersion=found.dispersion.value * diffusivity,
        drift_errors=found.drift.error * velocity,
        dispersion_errors=found.dispersion.error * diffusivity,
        drift_bias=found.drift_bias.value * velocity,
        dispersion_bias=found.dispersion_bias.value * diffusivity,
        drift_bias_errors=found.drift_bias.error * velocity,
        dispersion_bias_errors=found.dispersion_bias.error * diffusivity,
        seed=seed,
        particles=plan.particles,
        time=plan.time * unit,
        dt=plan.dt * unit,
        burn_in=plan.burn_in * unit,
        stepper=stepper,
        steps=plan.steps,
        warnings=tuple(_doubts(found, plan, scales, system)),
    )


def _doubts(found: Estimates, plan: Plan, scales: Scales, system: System) -> list[str]:
    """The reasons why the standard errors may not cover the true error."""
    unit, doubts = system.scaled.time_unit, []
    window, relaxation = plan.lags * plan.interval, scales.relaxation * unit
    if window < 4 * scales.relaxation or plan.burn_in < 4 * scales.relaxation:
        doubts.append(
            f"the run is too short for the relaxation time of about {relaxation:.2g}: "
            f"use time >= {24 * relaxation:.2g} and burn_in >= {8 * relaxation:.2g}"
        )
    elif found.unsteady:
        doubts.append(
            "the run is too short for the particles to reach a steady state: raise time and burn_in"
        )
    if found.biased:
        doubts.append("the time-step bias may exceed the standard error: lower dt")
    elif plan.dt > 2 * scales.dt:
        doubts.append(
            f"the step does not resolve this case: use dt <= {scales.dt * unit:.2g}"
        )
    crossings = (
        2
        * np.diag(found.dispersion.value)
        * plan.particles
        * plan.time
        / np.square(system.scaled.periods)
    )
    if system.confines and crossings.min() < 100:
        doubts.append(
            "few particles crossed a cell, so the errors are unreliable: raise particles or time"
        )
    return doubts


def _integer(value: object) -> object:
    """A float such as 1e4 as an integer, and anything else as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _duration(name: str, value: float | None, unit: float) -> float | None:
    """The value in scaled units. Only the burn-in may be zero."""
    if value is None:
        return None
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not 0 <= value <= sys.float_info.max
        or (value / unit == 0 and name != "burn_in")
    ):
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value) / unit
