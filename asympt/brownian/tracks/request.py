"""The file of tracks that the user asks for, and how much goes into it."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...io.writing import prepare_file, user_path
from ...options import whole_number
from ..plan import MAX_STEPS, Plan
from ..scales import Scales

#: The defaults, which make a file of about 1 MB.
_PARTICLES, _FRAMES = 100, 200
#: The file is put together in memory, and every frame interrupts the stepper.
_MOST_ROWS, _MOST_FRAMES = 5_000_000, 100_000
#: By default about so many frames span a relaxation time or a period of the fields, and
#: at least so many the mean life of a particle between absorbing walls.
_FRAMES_TO_RELAX, _FRAMES_TO_DECAY = 10, 50
#: In scaled units. In less time, a displacement is lost in the digits of the file.
_SHORTEST_INTERVAL = 1e-14


@dataclass(frozen=True)
class TrackRequest:
    """Checked settings. The interval is in scaled units, and None by default."""

    path: Path
    particles: int
    frames: int
    interval: float | None

    def interval_for(
        self, plan: Plan, scales: Scales, period: float | None, unit: float
    ) -> float:
        """By default a round number in the case's units, within the measured time."""
        if self.interval is not None:
            return self.interval
        interval = max(scales.relaxation, period or 0) / _FRAMES_TO_RELAX
        interval = min(interval, plan.time / _FRAMES)
        if scales.decay_rate:
            interval = min(interval, 1 / (_FRAMES_TO_DECAY * scales.decay_rate))
        decade = 10.0 ** math.floor(math.log10(interval * unit))
        first_digit = max(
            n for n in (1, 2, 5) if n == 1 or n * decade <= interval * unit
        )
        return first_digit * decade / unit

    def check_affordable(self, dt: float) -> None:
        """Refuse tracks that last too long, before any work is done."""
        if self.particles * self.frames * (self.interval or 0) > MAX_STEPS * dt:
            raise InputError(
                f"these tracks need over {MAX_STEPS:.0e} steps: ask for fewer frames "
                "or a shorter frame_interval"
            )


def track_request(
    tracks: str | os.PathLike[str] | None,
    particles: object,
    frames: object,
    interval: float | None,
    unit: float,
) -> TrackRequest | None:
    """None if no tracks are wanted. Raises an InputError if they cannot be written."""
    if tracks is None:
        given = {"track_particles": particles, "frames": frames}
        for name, value in (given | {"frame_interval": interval}).items():
            if value is not None:
                raise InputError(f"{name} belongs to the file of `tracks`: give tracks")
        return None
    path = user_path(tracks)
    if path.suffix.lower() != ".csv":
        raise InputError(f"tracks takes a file that ends in .csv, not {str(tracks)!r}")
    particles = _PARTICLES if particles is None else particles
    particles = whole_number("track_particles", particles, 1, _MOST_ROWS // 2)
    frames = whole_number(
        "frames", _FRAMES if frames is None else frames, 2, _MOST_FRAMES
    )
    if particles * frames > _MOST_ROWS:
        raise InputError(
            f"{particles:,} tracks of {frames:,} frames are over {_MOST_ROWS:,} rows: "
            "lower track_particles or frames"
        )
    if interval is not None and interval < _SHORTEST_INTERVAL:
        least = _SHORTEST_INTERVAL * unit
        raise InputError(f"frame_interval must be at least {least:.2g} for this case")
    prepare_file(path)
    return TrackRequest(path, particles, frames, interval)
