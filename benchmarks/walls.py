"""The cost of walls that act, of a particle's size and of internal states."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Polygon, States

from .measure import cost_alone
from .ratios import Row

_ALONG_WALL = "(qx*nx + qy*ny)*(qx*ny - qy*nx)"


def _requests() -> dict[str, tuple[Case, float, dict[str, Any]]]:
    ratchet, plates = Case.load("ratchet"), Case(Channel(0.5))
    rods = plates.set(Pe=5, gamma=1, shape_factor=0.5, mean_flow=4)
    fast_rods = rods.set(
        speed=1, rotational_diffusivity=1, diffusivity=1e-3, shape_factor=1, mean_flow=2
    )
    sticky = ratchet.set(Pe=8, adsorption="3 + 1.5*cos(2*pi*x)", desorption=10)
    swimmer, torque = Particle(Pe=10, gamma=1), f"-60*exp(-distance/0.04)*{_ALONG_WALL}"
    aligning = Case(
        Lattice(obstacles=[Disc((0.5, 0.5), 0.3)]), swimmer, Fields(rotation=torque)
    )
    beads = Case(Lattice(obstacles=[Disc((0.5, 0.5), 0.25)])).set(
        diameter=0.16, mean_flow=[20, 4]
    )
    square = Polygon([(0.3, 0.3), (0.7, 0.3), (0.7, 0.7), (0.3, 0.7)])
    wide = Case(Lattice(obstacles=[square]), Particle(Pe=5, gamma=1, diameter=0.2))
    flashing = Case(
        Open(),
        fields=Fields(potential="on*8*min(x/0.9, (1 - x)/0.1)"),
        states=States(names=["on", "off"], rates=[[0, 30], [40, 0]]),
    )
    rates: Any = [[0, "4 + 2*qx*sin(2*pi*x)"], [12, 0]]
    resting = replace(ratchet, states=States(names=["run", "rest"], rates=rates))
    resting = resting.set(activity="run", rotational_mobility="run + 20*rest")
    return {
        "rods in a flow, reactive walls": (rods.set(reactivity=2), 1e-6, {}),
        "an absorbing ratchet": (ratchet.set(Pe=6, reactivity=inf), 1e-5, {}),
        "Golay": (plates.set(adsorption=2, desorption=5, mean_flow=10), 1e-6, {}),
        "a sticky ratchet": (sticky, 1e-5, {}),
        "a mirror ratchet": (ratchet.set(Pe=5, reflection="mirror"), 1e-4, {}),
        "fast rods, mirror walls": (fast_rods.set(reflection="mirror"), 1e-4, {}),
        "aligning posts": (aligning, 1e-4, {}),
        "a bead among posts": (beads, 1e-5, {}),
        "a wide swimmer among squares": (wide, 1e-4, {}),
        "a randomly flashing ratchet": (flashing, 1e-6, {}),
        "run and rest in a ratchet": (resting, 1e-5, {}),
        "three averages": (ratchet, 1e-5, {"average": ["qx^2-qy^2", "y^2", "qy*y"]}),
        "three tilts": (ratchet, 1e-5, {"tilts": [-0.3, 0.1, 0.4]}),
    }


def _bacteria(plain: Case) -> dict[str, Case]:
    """In micrometres and seconds."""
    states = States(names=["run", "rest"], rates=[[0, 0.2], [1, 0]])
    near = f"exp(-distance/2)*{_ALONG_WALL}"
    return {
        "a wall that aligns at 2 rad/s": plain.set(rotation=f"-2*{near}"),
        "a wall that aligns at 10 rad/s": plain.set(rotation=f"-10*{near}"),
        "a sticky wall": plain.set(adsorption=1, desorption=0.1),
        "a mirror wall": plain.set(reflection="mirror"),
        "a reactive wall": plain.set(reactivity=0.01),
        "two states": replace(plain, states=states).set(activity="run"),
    }


def _seconds(case: Case, tol: float, **options: Any) -> float:
    """In a fresh process, since a case's flow and its distances would be kept."""
    warm_up = partial(asympt.solve, Case.load("janus"), tol=0.1, progress=False)
    job = partial(asympt.solve, case, tol=tol, progress=False, **options)
    return cost_alone(warm_up, job).seconds


def rows(lbvp_seconds: float) -> Iterator[Row]:
    """Small cases against the single LBVP, and `e-coli` against its plain self."""
    for label, (case, tol, options) in _requests().items():
        seconds = _seconds(case, tol, **options)
        detail = f"{seconds:.3g} s / {lbvp_seconds:.3g} s"
        work = f"{label}, to {tol:.0e} / single LBVP".replace("e-0", "e-")
        yield Row(work, detail, seconds / lbvp_seconds, 0.5)
    plain = Case.load("e-coli")
    plain_seconds = _seconds(plain, 1e-3)
    for label, case in _bacteria(plain).items():
        seconds = _seconds(case, 1e-3)
        detail = f"{seconds:.3g} s / {plain_seconds:.3g} s"
        work = f"`e-coli` with {label} / without, to 1e-3"
        yield Row(work, detail, seconds / plain_seconds, 4)
