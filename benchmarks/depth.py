"""Solves between plates: time over the single LBVP's, and memory."""

from collections.abc import Iterator

from asympt import Case, Channel, Disc, Fields, Lattice, Particle

from .fast_swimmers import Job, cost_of
from .ratios import Row

_MOST_GIGABYTES = 4

_POSTS = Case(Lattice([Disc((0.5, 0.5), 0.3)], depth=0.25), fields=Fields(mean_flow=20))
_RODS = Particle(Pe=5, gamma=2, dimension=3, shape_factor=0.8)
_CORRUGATED = Channel("0.3 + 0.08*sin(2*pi*x)", depth=0.25)
#: In micrometres and seconds.
_BACTERIUM = Particle(
    speed=20,
    diffusivity=0.25,
    rotational_diffusivity=0.06,
    tumble_rate=1,
    dimension=3,
    shape_factor=0.9,
)

JOBS = [
    Job("a tracer in a duct", Case(Channel(1, depth=1)).set(mean_flow=30), 1e-5, 0.5),
    Job(
        "rods in a duct",
        Case(Channel(0.5, depth=0.5), _RODS, Fields(mean_flow=2)),
        1e-4,
        0.5,
    ),
    Job(
        "a tracer in a shallow channel", Case(_CORRUGATED).set(mean_flow=60), 1e-4, 0.5
    ),
    Job("a tracer among shallow posts", _POSTS, 1e-3, 1),
    Job(
        "*E. coli* in a duct",
        Case(Channel(50, period=100, depth=30), _BACTERIUM, Fields(mean_flow=40)),
        1e-2,
        2,
    ),
    Job(
        "rods at Pe = 20 among those posts",
        _POSTS.set(Pe=20, gamma=1, dimension=3, shape_factor=0.8),
        1e-2,
        4,
    ),
]


def rows(lbvp_seconds: float) -> Iterator[Row]:
    """Each job's time, and the greatest memory of any."""
    costs = [cost_of(job.case, job.tol) for job in JOBS]
    for job, cost in zip(JOBS, costs, strict=True):
        work = f"{job.name}, to {job.tol:.0e} / single LBVP".replace("e-0", "e-")
        detail = f"{cost.seconds:.3g} s / {lbvp_seconds:.3g} s; {cost.peak:.0f} MB"
        yield Row(work, detail, cost.seconds / lbvp_seconds, job.target)
    peak = max(cost.peak for cost in costs) / 1000
    yield Row("peak memory between plates, in GB", "", peak, _MOST_GIGABYTES)
