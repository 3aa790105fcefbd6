"""Following particles for their tracks, and writing those as a table."""

import io
from dataclasses import replace

import numpy as np

from ...io.writing import write_whole
from ...model.scaled import ScaledCase
from ..arrays import Array
from ..ensemble import Crew, gather
from ..estimates import require_finite
from ..system import System
from ..transport import Transport
from .request import TrackRequest
from .run import TrackRun, Tracks


def write_tracks(
    system: System,
    transport: Transport,
    wanted: TrackRequest,
    rng: np.random.Generator,
    crew: Crew,
) -> None:
    """Follow fresh particles, with the step and the burn-in of the run for U and D."""
    scaled, plan, scales = system.scaled, transport.plan, transport.scales
    if system.space == 1 < scaled.dimension:  # U and D had no need of y
        system = replace(system, least_space=2)
    interval = wanted.interval_for(plan, scales, scaled.time_period, scaled.time_unit)
    times = interval * np.arange(wanted.frames, dtype=float)
    run = TrackRun.of(
        system, plan, scales.method, wanted.particles, times, crew.stepper
    )
    tracks = gather(run, rng, crew)
    require_finite(tracks.positions)
    write_whole(wanted.path, _table(tracks, times, scaled))


def _table(tracks: Tracks, times: Array, scaled: ScaledCase) -> bytes:
    """With a row for each particle and frame, in the case's units."""
    axes = "xyz" if "z" in scaled.domain.axes else "xy"
    particle, frame = np.nonzero(tracks.is_present)
    positions = tracks.positions[particle, frame, : len(axes)] * scaled.length
    text = io.BytesIO()
    np.savetxt(
        text,
        np.column_stack([particle, frame, times[frame] * scaled.time_unit, positions]),
        fmt=["%d", "%d", *["%.10g"] * (1 + len(axes))],
        delimiter=",",
        header=",".join(["particle", "frame", "t", *axes]),
        comments="",
    )
    return text.getvalue()
