"""`simulate`: drift and dispersion from an ensemble of Langevin trajectories."""

import sys
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Real
from typing import Literal

import numpy as np

from ..errors import InputError
from ..model.case import Case, require_case
from ..model.cells import Disc, Polygon, obstacles_of
from ..model.scaling import scale
from ..options import checked_workers, whole_number
from ..options.cluster import supervised
from .ensemble import STEPPERS, Job, gather
from .estimates import Findings, findings_of
from .plan import MAX_PARTICLES, MIN_PARTICLES, MOST_WORK, Plan, Request, make_plan
from .result import Simulation
from .scales import Scales, bias_power, scales_of
from .system import System
from .tiling import duals_of

#: A step may be this many times the default at most.
MAX_STEP_RATIO = 1000
#: With fewer crossings of a cell in all, the scatter between particles is not Gaussian.
_FEWEST_CROSSINGS = 100

_ENOUGH_PARTICLES = 256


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

    What is not given is chosen from the case's own scales. Read the result's
    `warnings` before trusting its errors.

    Parameters
    ----------
    case : Case
        The particle, its cell and the fields.
    seed : int
        Fixes the result, however the work is shared.
    particles : int, optional
        How many are followed, from 16 to 2,000,000.
    time : float, optional
        For how long each is measured, in the case's units.
    dt : float, optional
        The time step. The result is extrapolated from it to dt = 0.
    burn_in : float, optional
        For how long each moves before it is measured.
    stepper : {"compiled", "numpy"}
        Numba's machine code, or the plain reference code that it is tested against.
    workers : int, optional
        The number of threads; by default one for each core.
    executor : concurrent.futures.Executor, optional
        Runs the blocks of particles in place of the threads, as on a Dask cluster.
    progress : bool, optional
        Whether to show a progress bar; by default only on a terminal.

    Returns
    -------
    Simulation
        U and D with their standard errors, and the checks that the run failed.

    Raises
    ------
    InputError
        If a setting is out of range, a field is not finite in the fluid, or the
        mobility jumps on anything but parallel planes.

    Examples
    --------
    >>> result = asympt.simulate(asympt.Case.load("ratchet"), seed=1, particles=64)
    >>> bool(abs(result.dispersion[0, 0] - 33.3015) < 4 * result.dispersion_error)
    True
    >>> result.warnings
    ()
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
    request = Request(
        particles=particles,
        time=_duration("time", time, unit),
        dt=_duration("dt", dt, unit),
        burn_in=_duration("burn_in", burn_in, unit),
    )

    system = System.of(scaled, _has_obstacle_file(case))
    scales = scales_of(system)
    if request.dt is not None and request.dt > MAX_STEP_RATIO * scales.dt:
        raise InputError(
            f"dt = {dt:g} is far too long for this case, "
            f"whose default is {scales.dt * unit:.2g}"
        )
    plan = make_plan(scales, scaled.time_period, request)
    rng, spent = np.random.default_rng(seed), 0.0
    while True:
        job = Job.of(system, plan, scales.method, stepper)
        with supervised(executor) as watched:
            sums = gather(job, rng, workers, watched, progress)
        if not np.isfinite(sums.lagged).all():
            raise InputError(
                "the trajectories are not finite: "
                "a field is singular, or dt is far too long"
            )
        power = bias_power(system, scales, plan.dt)
        found = findings_of(sums, plan.interval, job.schemes, power, system.open_part)

        # If a default proved inadequate, improve it and start afresh, within bounds.
        better, spent = _improved(scales, found, request), spent + plan.work
        if better == scales or spent > MOST_WORK:
            break
        retry = make_plan(better, scaled.time_period, request)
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


def particles_for_one_of_many(case: Case) -> int | None:
    """Half the default number of particles, if that leaves enough for sound errors."""
    scaled = scale(case)
    unset = Request(particles=None, time=None, dt=None, burn_in=None)
    system = System.of(scaled, _has_obstacle_file(case))
    plan = make_plan(scales_of(system), scaled.time_period, unset)
    return plan.particles // 2 if plan.particles >= 2 * _ENOUGH_PARTICLES else None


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
        doubts.append(
            "the table of the flow is coarse beside the gaps between the obstacles, "
            f"so the flow may be about {100 * flux_error:.2g}% too slow"
        )
    return doubts


def _crossings(found: Findings, plan: Plan, system: System) -> float:
    """How often particles diffused across the cell, between its least crossed faces."""
    duals = duals_of(system.cell)
    can_be_crossed = np.abs(duals @ system.open_part).max(axis=1) > 1e-9
    variances = 2 * plan.time * np.diag(duals @ found.dispersion.value @ duals.T)
    return plan.particles * float(variances[can_be_crossed].min(initial=np.inf))


def _has_obstacle_file(case: Case) -> bool:
    return not all(isinstance(one, Disc | Polygon) for one in obstacles_of(case.cell))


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
