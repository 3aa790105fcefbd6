"""Error against time for the ratchet's drift, by our engines and the baselines."""

import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

import asympt

from . import single_lbvp
from .measure import timed

#: From a separate high-order element solver, good to 2e-12.
DRIFT = 0.163180279914
LBVP = "one Dedalus LBVP (g only)"
LBVP_SIZES = ((10, 24, 8), (14, 32, 12), (18, 48, 16))


class Run(NamedTuple):
    """One method at one setting, with the relative error in U."""

    method: str
    setting: str
    seconds: float
    error: float


def _freefem(cells: int) -> float:
    script = Path(__file__).with_name("p2_elements.edp")
    # Where Debian keeps the plug-ins.
    environment = {"FF_LOADPATH": "/usr/lib/freefem++", **os.environ}
    command = ["FreeFem++-nw", "-v", "0", str(script), str(cells)]
    output = subprocess.check_output(command, text=True, env=environment)
    return float(output.split("drift")[-1].split()[0])


def lbvp_runs() -> Iterator[Run]:
    """The single LBVP. Its time at the last size is the unit of the other tables."""
    single_lbvp.drift(6, 12, 6)
    for size in LBVP_SIZES:
        seconds, drift = timed(partial(single_lbvp.drift, *size))
        yield Run(LBVP, " × ".join(map(str, size)), seconds, abs(drift / DRIFT - 1))


def runs() -> Iterator[Run]:
    """Every method, from its coarsest setting to its finest."""
    ratchet = asympt.Case.load("ratchet")

    def run(
        method: str, setting: str, job: Callable[[], float], repeats: int = 1
    ) -> Run:
        seconds, drift = timed(job, repeats)
        return Run(method, setting, seconds, abs(drift / DRIFT - 1))

    def solve(engine: str, tol: float) -> float:
        result = asympt.solve(ratchet, tol=tol, engine=engine, progress=False)
        assert result.engine == engine, result.notes
        return result.drift[0]

    for engine in ("spectral", "elements"):
        solve(engine, 1e-2)
        for tol in (1e-2, 1e-4, 1e-6, 1e-8):
            yield run(
                f"asympt, {engine} (g and b)",
                f"tol {tol:g}",
                partial(solve, engine, tol),
                5,
            )
    for tol in (1e-3, 1e-5, 1e-7):
        job = partial(solve, "dedalus", tol)
        yield run("asympt, dedalus (g and b)", f"tol {tol:g}", job)
    yield from lbvp_runs()
    if shutil.which("FreeFem++-nw"):
        for cells in (8, 12, 16, 20):
            yield run(
                "FreeFem++, P2 (g only)",
                f"{4 * cells**3:,} unknowns",
                partial(_freefem, cells),
            )


def plot(results: list[Run], path: Path) -> None:
    """Draw error against time."""
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    ax = figure.subplots()
    for method, marker in zip(
        dict.fromkeys(run.method for run in results), "osD^v", strict=False
    ):
        points = [(run.seconds, run.error) for run in results if run.method == method]
        ax.loglog(*zip(*points, strict=True), marker=marker, label=method)
    ax.set(
        xlabel="time on one core (s)",
        ylabel="relative error in $U$",
        title="The ratchet at Pe = 10",
    )
    ax.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, fontsize="small")
    figure.savefig(path, dpi=130)
