"""The swimmer."""

from dataclasses import dataclass

from .formula import Formula


@dataclass(frozen=True, kw_only=True)
class Particle:
    """An active Brownian particle. Give `Pe` or `speed`, and `gamma` or `rotational_diffusivity`."""

    Pe: Formula | None = None
    gamma: Formula | None = None
    speed: Formula | None = None
    rotational_diffusivity: Formula | None = None
    diffusivity: Formula = 1.0
    dimension: int = 2
    activity: Formula = 1.0
    tumble_rate: Formula = 0.0
    shape_factor: Formula = 0.0
