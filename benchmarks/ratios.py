"""The speed and memory targets. Both sides of a ratio are measured in one run."""

import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import asympt
from asympt.model.scaling import scale
from asympt.solving import transport
from asympt.solving.discretisation import Discretisation

from .measure import Cost, cost_alone, timed

RATCHET = asympt.Case.load("ratchet")


class Row(NamedTuple):
    """A measured figure beside its bound, which is an upper one unless `at_least`."""

    work: str
    detail: str
    figure: float
    bound: float
    at_least: bool = False

    @property
    def met(self) -> bool:
        """Whether the target is met."""
        return self.figure >= self.bound if self.at_least else self.figure <= self.bound


def _relative(
    work: str,
    job: Callable[[], Any],
    unit: Callable[[], Any],
    bound: float,
    repeats: int,
) -> Row:
    (seconds, _), (unit_seconds, _) = timed(job, repeats), timed(unit, repeats)
    return Row(
        work, f"{seconds:.3g} s / {unit_seconds:.3g} s", seconds / unit_seconds, bound
    )


def speed(lbvp_seconds: float) -> Iterator[Row]:
    """Ratios of times. The least of some repeats leaves out imports and compiling."""
    solve = partial(asympt.solve, RATCHET)
    seconds, _ = timed(solve, 7)
    detail = f"{lbvp_seconds:.3g} s / {seconds:.3g} s"
    yield Row(
        "single LBVP / `ratchet` to 1e-6",
        detail,
        lbvp_seconds / seconds,
        25,
        at_least=True,
    )

    curve = partial(
        asympt.sweep,
        RATCHET,
        {"Pe": np.linspace(0.1, 20, 50)},
        workers=1,
        progress=False,
    )
    yield _relative(
        "50 values of Pe / Pe = 20",
        curve,
        partial(asympt.solve, RATCHET.set(Pe=20)),
        4,
        7,
    )
    yield _relative(
        "order-20 series / Pe = 10",
        partial(asympt.expand, RATCHET, "Pe", order=20),
        solve,
        2,
        7,
    )
    sawtooth = asympt.Case.load("sawtooth")
    fast, slow = (
        partial(asympt.solve, sawtooth.set(Pe=100), tol=1e-3),
        partial(asympt.solve, sawtooth, tol=1e-5),
    )
    yield _relative(
        "`sawtooth` at Pe = 100 to 1e-3 / at Pe = 10 to 1e-5", fast, slow, 10, 2
    )

    rates = []
    for stepper, time in (("compiled", 12), ("numpy", 1.5)):
        settings: dict[str, Any] = {
            "stepper": stepper,
            "particles": 8192,
            "dt": 1e-3,
            "burn_in": 0,
            "progress": False,
        }
        job = partial(asympt.simulate, RATCHET, time=time, **settings)
        seconds, run = timed(job, 2)
        rates.append(run.steps / seconds)
    detail = f"{rates[0]:.3g} / {rates[1]:.3g} steps per second"
    yield Row(
        "compiled stepper on all cores / NumPy",
        detail,
        rates[0] / rates[1],
        10,
        at_least=True,
    )

    def python(*words: str) -> Callable[[], Any]:
        return partial(
            subprocess.run, [sys.executable, *words], capture_output=True, check=True
        )

    usage, dedalus = (
        python("-m", "asympt", "--help"),
        python("-c", "import dedalus.public"),
    )
    yield _relative(
        "`asympt --help` / `import dedalus.public`", usage, dedalus, 0.25, 5
    )


def _with_harmonics(count: int) -> None:
    hierarchy = Discretisation(scale(RATCHET), 1e-6).hierarchy(
        {"x": 24, "y": 20, "orientation": count // 2}, 1e-9
    )
    transport.drift_and_dispersion(hierarchy.rate, 1)


def _with_points(count: int) -> None:
    vary = {"eps": np.linspace(0.01, 0.5, count)}
    asympt.sweep(asympt.Case.load("wavy-ratchet"), vary, workers=1, progress=False)


def _with_particles(count: int) -> None:
    asympt.simulate(
        RATCHET, particles=count, time=1, dt=1e-3, burn_in=0, progress=False
    )


def scaling() -> Iterator[Row]:
    """The cost of ten times the work. Memory is its rise, counted from 1 MB."""
    for what, job, tiny, count in (
        ("harmonics", _with_harmonics, 4, 40),
        ("sweep points", _with_points, 2, 100),
        ("particles", _with_particles, 512, 20_000),
    ):
        # The small job runs before and after the large one, in case the machine's speed
        # drifts.
        before, large, after = (
            cost_alone(partial(job, tiny), partial(job, n * count)) for n in (1, 10, 1)
        )
        small = Cost(*np.mean([before, after], axis=0))
        work = f"{10 * count:,} / {count:,} {what}"
        yield Row(
            f"{work}: time",
            f"{large.seconds:.3g} s / {small.seconds:.3g} s",
            large.seconds / small.seconds,
            13,
        )
        rises = max(large.rise, 1), max(small.rise, 1)
        yield Row(
            f"{work}: added memory",
            f"{rises[0]:.0f} MB / {rises[1]:.0f} MB",
            rises[0] / rises[1],
            13,
        )
        if job is _with_points:
            yield Row(
                f"{work}: peak memory",
                f"{large.peak:.0f} MB / {small.peak:.0f} MB",
                large.peak / small.peak,
                1.1,
            )


def memory(sources: Sequence[str]) -> Iterator[Row]:
    """The largest peak of a whole process that solves one of the cases to 1e-6."""
    cases = [case for case in map(asympt.Case.load, sources) if case.get("Pe") <= 30]
    peak, name = max(
        (cost_alone(dict, partial(_solve, case)).peak, case.name) for case in cases
    )
    yield Row(
        f"peak memory in GB, worst of {len(cases)} cases", f"`{name}`", peak / 1e3, 1
    )


def _solve(case: asympt.Case) -> None:
    asympt.solve(case)
