"""From a case as the user wrote it to the scaled case."""

from typing import TYPE_CHECKING

import numpy as np
import sympy

from .cells import Channel, Disc, Lattice, Tube
from .formula import COORDINATES, SMALL, T, X, Y, Z, parse
from .scaled import PolylineWall, ScaledCase, ScaledDisc, ScaledPolygon, SmoothWall

if TYPE_CHECKING:
    from .case import Case


def scale(case: "Case", small: str | None = None) -> ScaledCase:
    """Scale to L = D_T = 1. The parameter or scalar key named `small` stays as the symbol `SMALL`."""
    cell, particle, fields = case.cell, case.particle, case.fields
    names = {k: SMALL if k == small else sympy.Float(v) for k, v in case.parameters.items()}

    def number(value):
        return float(parse(value, names, ""))

    periods = [number(p) for p in np.atleast_1d(cell.period).tolist()]
    length, diffusivity = periods[0], number(particle.diffusivity)
    tau = length**2 / diffusivity
    inside = names | {"x": length * X, "y": length * Y, "z": length * Z, "t": tau * T}

    def field(value, unit=1.0, key=None):
        expression = (SMALL if key and key == small else parse(value, inside, "")) * unit
        return sympy.S.Zero if expression.is_zero else expression

    def vector(values, unit):
        return tuple(field(v, unit) for v in [*values, 0, 0, 0][:3])

    def points(values):
        return np.array([[number(c) for c in point] for point in values]) / length

    def wall(value, sign=1):
        if isinstance(value, str | int | float):
            return SmoothWall(field(value, sign / length))
        return PolylineWall(points(value) * [1, sign])

    top = bottom = None
    if isinstance(cell, Channel):
        top, bottom = wall(cell.top), wall(cell.top, -1) if cell.bottom is None else wall(cell.bottom)
    if isinstance(cell, Tube):
        top = wall(cell.radius)
    obstacles = tuple(
        ScaledDisc(tuple(points([o.center])[0]), number(o.radius) / length)
        if isinstance(o, Disc) else ScaledPolygon(points(o.vertices))
        for o in (cell.obstacles if isinstance(cell, Lattice) else ())
    )
    return ScaledCase(
        kind=type(cell).__name__.lower(), periods=tuple(p / length for p in periods),
        top=top, bottom=bottom, obstacles=obstacles, dimension=particle.dimension,
        Pe=field(particle.Pe, key="Pe") if particle.Pe is not None or small == "Pe"
        else field(particle.speed, length / diffusivity, "speed"),
        activity=field(particle.activity),
        rotational_diffusivity=field(particle.gamma) ** 2 if particle.gamma is not None
        else field(particle.rotational_diffusivity, tau),
        tumble_rate=field(particle.tumble_rate, tau, "tumble_rate"),
        shape_factor=field(particle.shape_factor, key="shape_factor"),
        potential=field(fields.potential), velocity=vector(fields.velocity, length / diffusivity),
        orienting=vector(fields.orienting, tau), rotation=field(fields.rotation, tau, "rotation"),
        mean_flow=field(fields.mean_flow, length / diffusivity, "mean_flow"),
        time_period=None if fields.time_period is None else number(fields.time_period) / tau,
        length=length, diffusivity=diffusivity,
    )
