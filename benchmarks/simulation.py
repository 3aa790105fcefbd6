"""The targets for Brownian dynamics, at its default settings."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

import asympt

from . import plain_numpy
from .ratios import Row

Result = TypeVar("Result")

TRACER_POSTS = asympt.Case(
    asympt.Lattice([asympt.Disc([15, 10], 5)], [30, 20]),
    asympt.Particle(speed=0, gamma=1, diffusivity=0.43),
    asympt.Fields(mean_flow=100),
)
SHALLOW_POSTS = asympt.Case(
    asympt.Lattice([asympt.Disc([0.5, 0.5], 0.3)], depth=0.25),
    fields=asympt.Fields(mean_flow=20),
)
#: The exact values, from a high-order element solver. A tracer drifts with the flow.
JANUS_U, E_COLI_D, RATCHET_D, TRACER_U = 207.045, 151.31093, 33.30151922, 100.0
SHALLOW_D = 3.5382825

#: Each has about the longest step, and the shortest run, that leave a bias under 1%.
PLAIN_SCRIPTS = {
    "ratchet": plain_numpy.Script(10, 1, 0, dt=1e-3, rebound=2, relaxation=1),
    "e-coli": plain_numpy.Script(8e3, 2400, 4e4, dt=5e-7, rebound=1, relaxation=6e-5),
}
#: Enough that NumPy's overhead does not count, and few enough to stay in the cache.
PLAIN_PARTICLES = 8192


@dataclass(frozen=True)
class _Timed(Generic[Result]):
    result: Result
    seconds: float
    #: Added up over the cores.
    processor_seconds: float


def rows(lbvp_seconds: float) -> Iterator[Row]:
    """Times are on two threads, and leave out the compilation."""
    asympt.simulate(asympt.Case.load("ratchet"), particles=16, time=1, progress=False)

    janus, e_coli = _simulate("janus"), _simulate("e-coli")
    for name, run in (("janus", janus), ("e-coli", e_coli)):
        detail = f"{run.seconds:.3g} s / {lbvp_seconds:.3g} s"
        work = f"simulate `{name}` / single LBVP"
        yield Row(work, detail, run.seconds / lbvp_seconds, 1)
    yield _accuracy("`janus`: U", janus.result, "drift", JANUS_U, 1)
    yield _accuracy("`e-coli`: D", e_coli.result, "dispersion", E_COLI_D, 3)
    tracer = asympt.simulate(TRACER_POSTS, workers=2, progress=False)
    yield _accuracy("a tracer among posts: U", tracer, "drift", TRACER_U, 3)

    ratchet = _simulate("ratchet")
    yield _ratchet_bias(ratchet.result.dt)
    dye = asympt.simulate(SHALLOW_POSTS, workers=2, progress=False)
    yield _accuracy("dye among shallow posts: D", dye, "dispersion", SHALLOW_D, 3)
    chip = _timed(lambda: asympt.simulate(_coli_in_chip(), workers=2, progress=False))
    detail = f"{chip.seconds:.3g} s / {lbvp_seconds:.3g} s"
    work = "simulate `coli-in-flow` 20 µm deep / single LBVP"
    # A costly case may take four times the usual work.
    yield Row(work, detail, chip.seconds / lbvp_seconds, 4)

    runs = (janus.result, e_coli.result, tracer, ratchet.result, dye, chip.result)
    warnings = sum(len(run.warnings) for run in runs)
    yield Row("warnings of default simulations", f"in {len(runs)} runs", warnings, 0)

    yield _against_plain_numpy("ratchet", ratchet, RATCHET_D)
    yield _against_plain_numpy("e-coli", e_coli, E_COLI_D)


def _coli_in_chip() -> asympt.Case:
    case = asympt.Case.load("coli-in-flow")
    cell = asympt.Lattice([asympt.Disc([25, 25], 15)], 50, depth=20)
    return replace(case, cell=cell, particle=replace(case.particle, dimension=3))


def _timed(job: Callable[[], Result]) -> _Timed[Result]:
    clock, processor = time.perf_counter(), time.process_time()
    result = job()
    return _Timed(result, time.perf_counter() - clock, time.process_time() - processor)


def _simulate(name: str) -> _Timed[asympt.Simulation]:
    case = asympt.Case.load(name)
    return _timed(lambda: asympt.simulate(case, workers=2, progress=False))


def _accuracy(
    what: str,
    run: asympt.Simulation,
    quantity: Literal["drift", "dispersion"],
    exact: float,
    percent: float,
) -> Row:
    """The true error, or two standard errors if that is more: luck must not pass."""
    value = getattr(run, quantity).flat[0]
    error = getattr(run, f"{quantity}_errors").flat[0]
    figure = 100 * max(abs(value - exact), 2 * error) / exact
    detail = f"{value:.5g} ± {error:.2g}, for {exact:.5g}"
    return Row(f"simulated {what}, error in %", detail, figure, percent)


def _ratchet_bias(default_dt: float) -> Row:
    """Too small to see directly, so it is measured at a longer step and scaled back.

    After the extrapolation it varies as dt^(3/2).
    """
    stretch = 10
    case, dt = asympt.Case.load("ratchet"), stretch * default_dt
    run = asympt.simulate(case, dt=dt, particles=8192, workers=2, progress=False)
    percent = 100 * (run.dispersion[0, 0] / RATCHET_D - 1)
    error = 100 * run.dispersion_error / RATCHET_D
    detail = f"{percent:.2f} ± {error:.2f}% at {stretch} dt"
    return Row("bias of D in `ratchet`, %", detail, abs(percent) / stretch**1.5, 0.05)


def _against_plain_numpy(
    name: str, ours: _Timed[asympt.Simulation], exact: float
) -> Row:
    """Processor time to a standard error of 1% in D, which varies as 1 / error²."""
    script = PLAIN_SCRIPTS[name]
    plain = _timed(lambda: plain_numpy.dispersion(script, PLAIN_PARTICLES, seed=0))
    value, error = plain.result
    theirs = plain.processor_seconds * (100 * error / value) ** 2
    own = ours.processor_seconds * (100 * ours.result.dispersion_error / exact) ** 2
    work = f"plain NumPy / simulate, to 1% in D of `{name}`"
    return Row(work, f"{theirs:.3g} s / {own:.3g} s", theirs / own, 1, at_least=True)
