"""Solves at high Pe and in strong flows: time over the single LBVP's, and memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle

from .measure import Cost, cost_alone
from .ratios import RATCHET, Row
from .simulation import TRACER_POSTS

_DISCS = Lattice([Disc((0.5, 0.5), 0.3)])
_RODS = Particle(Pe=2400, gamma=48, shape_factor=0.9)
RODS_IN_FLOW = Case(_DISCS, _RODS, Fields(mean_flow=2400))
SPHERE = RATCHET.set(Pe=1000, gamma=30, dimension=3)
PERSISTENT = RATCHET.set(Pe=300)
_VORTICES = Case(
    Open(["2*pi", "2*pi"]),
    Particle(diffusivity=0.001),
    Fields(velocity=["-sin(x)*cos(y)", "cos(x)*sin(y)"]),
)
_ROCKED = Case(
    Open(),
    Particle(diffusivity=0.01),
    Fields(
        potential="-(sin(2*pi*x) + sin(4*pi*x)/4)/(2*pi*0.01)",
        velocity=["sin(0.01*t)"],
        time_period="2*pi/0.01",
    ),
)


@dataclass(frozen=True)
class Job:
    """A case, its tolerance, and its target as a share of the single LBVP's time."""

    name: str
    case: Case
    tol: float
    target: float


JOBS = [
    Job("that colloid among discs", Case(_DISCS, Particle(Pe=2400, gamma=48)), 1e-3, 1),
    Job("shear, `mean_flow` = 50", RATCHET.set(mean_flow=50), 1e-4, 1),
    Job("a tracer in vortices", _VORTICES, 1e-4, 0.1),
    Job("a channel 20 periods wide", Case(Channel("10 + 5*cos(2*pi*x)")), 1e-4, 0.1),
    Job("35 kT, rocked slowly", _ROCKED, 1e-3, 0.5),
    Job("a tracer among posts", TRACER_POSTS, 1e-3, 0.5),
]


def _solve(case: Case, tol: float) -> None:
    asympt.solve(case, tol=tol, progress=False)


def cost_of(case: Case, tol: float) -> Cost:
    """That of one solve, in a process that has compiled its kernels."""
    warm_up = partial(_solve, Case.load("discs").set(Pe=1), 0.1)
    return cost_alone(warm_up, partial(_solve, case, tol))


def rows(lbvp_seconds: float) -> Iterator[Row]:
    """Each solve runs once, in a process of its own, with its code generation."""
    peaks = {}
    for job in JOBS:
        cost = cost_of(job.case, job.tol)
        peaks[job.name] = cost.peak
        detail = f"{cost.seconds:.3g} s / {lbvp_seconds:.3g} s; {cost.peak:.0f} MB"
        work = f"{job.name}, to {job.tol:.0e} / single LBVP"
        yield Row(work, detail, cost.seconds / lbvp_seconds, job.target)
    worst = max(peaks, key=peaks.__getitem__)
    yield Row("peak memory in GB, worst of those", worst, peaks[worst] / 1e3, 2.5)

    for name in ("ratchet", "sawtooth"):
        # γ² = Pe keeps the run length at one period.
        cases = (Case.load(name).set(Pe=Pe, gamma=Pe**0.5) for Pe in (1e3, 1e4))
        slow, fast = (cost_of(case, 1e-3) for case in cases)
        work = f"`{name}` at Pe = 10,000 / 1,000"
        detail = f"{fast.seconds:.3g} s / {slow.seconds:.3g} s"
        yield Row(f"{work}: time", detail, fast.seconds / slow.seconds, 4)
        detail = f"{fast.rise:.0f} MB / {slow.rise:.0f} MB"
        yield Row(f"{work}: added memory", detail, fast.rise / slow.rise, 4)
