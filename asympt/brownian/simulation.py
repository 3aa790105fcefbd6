"""`simulate`: drift and dispersion from an ensemble of Langevin trajectories."""

import os
import sys
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..cases.case import Case, require_case
from ..errors import InputError
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from ..options import checked_workers, whole_number
from ..results.definite import not_negative
from ..results.provenance import recorded
from .curves.estimates import Curves
from .curves.measurement import measure_curves
from .curves.plan import check_affordable
from .curves.request import CurveRequest, curve_request
from .ensemble import STEPPERS, Crew
from .plan import MAX_PARTICLES, MIN_PARTICLES, Request, make_plan
from .result import Simulation
from .scales import Scales, scales_of
from .system import System
from .tracks.request import track_request
from .tracks.writing import write_tracks
from .transport import measure_transport

#: A step may be this many times the default at most.
MAX_STEP_RATIO = 1000

_ENOUGH_PARTICLES = 256


@recorded
def simulate(
    case: Case,
    *,
    seed: int = 0,
    particles: int | None = None,
    time: float | None = None,
    dt: float | None = None,
    burn_in: float | None = None,
    times: ArrayLike | None = None,
    start: Literal["steady", "uniform"] | None = None,
    tracks: str | os.PathLike[str] | None = None,
    track_particles: int | None = None,
    frames: int | None = None,
    frame_interval: float | None = None,
    stepper: Literal["compiled", "numpy"] = "compiled",
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Estimate the drift and the dispersion by Brownian dynamics.

    What is not given is chosen from the case's own scales. Read the result's
    `warnings` before trusting its errors. With `times`, further particles give the
    displacement's mean and variance at those times, as `spread` does.

    In a tube and between plates the particles move in three dimensions. If anything
    varies with z the default step resolves the depth, so a shallow cell costs more.

    Parameters
    ----------
    case : Case
        The particle, its cell and the fields.
    seed : int
        Fixes the result, however the work is shared.
    particles : int, optional
        How many are followed, from 16 to 2,000,000, and at least 256 if walls absorb.
        With `times` and no `time`, U and D get no more than their default number.
    time : float, optional
        For how long each is measured for U and D, in the case's units.
    dt : float, optional
        The time step. The result is extrapolated from it to dt = 0. Short `times` are
        reached in shorter steps.
    burn_in : float, optional
        For how long each moves before it is measured, and before a steady `start`.
    times : array_like, optional
        Up to 1,000 times in the case's units, in any order, from 0 up. The fields must
        be steady, and the walls must not absorb.
    start : {"steady", "uniform"}, optional
        How the particles are spread at the time 0 of `times`: as in the long run (the
        default), or evenly over the fluid, over orientations and over internal states.
    tracks : str or Path, optional
        A CSV file for the trajectories of further particles, which trackpy reads. Its
        columns are `particle`, `frame`, `t`, `x` and `y`, and also `z` in a tube,
        between plates and with three periods. Positions are unwrapped and in the case's
        units, and on a line y is 0. The tracks start after the burn-in, and take steps
        of at most `dt` without extrapolation. A stuck particle lies on its wall. Where
        walls absorb there is no burn-in, and a track ends when its particle is
        absorbed. The result is the same with tracks as without.
    track_particles : int, optional
        How many tracks are written; 100 by default.
    frames : int, optional
        How many frames each has, from 2 to 100,000; 200 by default. The file may have
        up to 5,000,000 rows.
    frame_interval : float, optional
        The time between frames, in the case's units. By default it is a round number
        below a tenth of the relaxation time, or of a longer `time_period`.
    stepper : {"compiled", "numpy"}
        Numba's machine code, or the plain reference code that it is tested against.
    workers : int, optional
        The number of threads; by default one for each core.
    executor : concurrent.futures.Executor, optional
        Runs the blocks of particles in place of the threads, as on a Dask cluster.
    progress : bool, optional
        Whether to show progress; by default only on a terminal or in a notebook.

    Returns
    -------
    Simulation
        U and D with their standard errors, the decay rate if walls absorb, the curves
        at `times`, and the checks that the run failed.

    Raises
    ------
    InputError
        If a setting is out of range, a field is not finite in the fluid, or the
        mobility jumps on anything but parallel planes. If `start` has no `times`, or
        `times` meets fields that vary in time or walls that absorb. If the file of
        `tracks` cannot be written, which is checked before the run.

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
    require_case(case, "simulate")
    scaled = scale(case)
    unit = scaled.time_unit
    request = Request(
        particles=particles,
        time=_duration("time", time, unit),
        dt=_duration("dt", dt, unit),
        burn_in=_duration("burn_in", burn_in, unit),
    )
    wanted = curve_request(times, start, scaled)
    interval = _duration("frame_interval", frame_interval, unit)
    wanted_tracks = track_request(
        tracks, _integer(track_particles), _integer(frames), interval, unit
    )

    system = System.of(scaled)
    _ = system.interfaces  # refuses a curved jump before its features are searched
    scales = scales_of(system, bounded_work=dt is None)
    if request.dt is not None and request.dt > MAX_STEP_RATIO * scales.dt:
        raise InputError(
            f"dt = {dt:g} is far too long for this case, "
            f"whose default is {scales.dt * unit:.2g}"
        )
    rng, crew = np.random.default_rng(seed), Crew(stepper, workers, executor, progress)
    long_request = request
    if wanted is not None:
        check_affordable(wanted, scales, request, unit)
        long_request = _beside_curves(request, system, scales)
    if wanted_tracks is not None:
        wanted_tracks.check_affordable(request.dt or scales.dt)
    transport = measure_transport(system, scales, long_request, rng, crew)
    if wanted_tracks is not None:  # from random numbers that nothing else draws
        write_tracks(system, transport, wanted_tracks, rng.spawn(1)[0], crew)

    found, plan = transport.found, transport.plan
    velocity, diffusivity = scaled.velocity_unit, scaled.diffusivity
    result = Simulation(
        drift=found.drift.value * velocity,
        dispersion=not_negative(found.dispersion.value) * diffusivity,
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
        warnings=tuple(transport.doubts),
        notes=tuple(case.notes()),
    )
    if found.decay:
        result = replace(
            result,
            decay_rate=float(found.decay.rate.value) / unit,
            decay_rate_error=float(found.decay.rate.error) / unit,
            decay_rate_bias=float(found.decay.bias.value) / unit,
            decay_rate_bias_error=float(found.decay.bias.error) / unit,
        )
    if wanted is None:
        return result
    spreading = measure_curves(system, transport, wanted, request, rng, crew)
    result = replace(
        result,
        steps=result.steps + spreading.steps,
        warnings=(*result.warnings, *spreading.doubts),
    )
    return _with_curves(result, spreading.curves, wanted, scaled)


def particles_for_one_of_many(case: Case) -> int | None:
    """Half the default number of particles, if that leaves enough for sound errors."""
    scaled = scale(case)
    unset = Request(particles=None, time=None, dt=None, burn_in=None)
    system = System.of(scaled)
    plan = make_plan(scales_of(system), scaled.time_period, unset)
    if scaled.absorbs:  # smaller populations would be biased
        return None
    return plan.particles // 2 if plan.particles >= 2 * _ENOUGH_PARTICLES else None


def _beside_curves(request: Request, system: System, scales: Scales) -> Request:
    """The request for U and D. Short curves can afford far more particles than they."""
    if request.particles is None or request.time is not None:
        return request
    usual = make_plan(
        scales, system.scaled.time_period, replace(request, particles=None)
    )
    return replace(request, particles=min(request.particles, usual.particles))


def _with_curves(
    result: Simulation, curves: Curves, wanted: CurveRequest, scaled: ScaledCase
) -> Simulation:
    """The result with the curves, in the case's units and in the order asked for."""
    order, length, area = wanted.order, scaled.length, scaled.length**2
    return replace(
        result,
        times=wanted.given,
        start=wanted.start,
        mean=curves.mean.value[order] * length,
        variance=not_negative(curves.variance.value[order]) * area,
        mean_error=curves.mean.error[order] * length,
        variance_error=curves.variance.error[order] * area,
        mean_bias=curves.mean_bias.value[order] * length,
        variance_bias=curves.variance_bias.value[order] * area,
        mean_bias_error=curves.mean_bias.error[order] * length,
        variance_bias_error=curves.variance_bias.error[order] * area,
        particles_at_times=curves.particles[order],
    )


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
