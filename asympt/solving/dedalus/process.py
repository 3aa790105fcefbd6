"""Runs scripts where no failure of MPI or of Dedalus can harm the caller.

Open MPI aborts the process that starts it under `srun` without PMI, or when TMPDIR is
read-only. Importing Dedalus empties any log file that a dedalus.cfg names, in the
working or the home folder. So the child has a scratch folder for all three, and no sign
of a batch system in its environment.
"""

import importlib.util
import math
import os
import pickle
import selectors
import signal
import site
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from spectral.spaces.space import Array
from spectral.threads import stop_if_abandoned

#: Seconds after which a child that has not imported Dedalus is taken to hang.
START_LIMIT = 120.0
#: Variables by which an MPI library takes a process for part of a parallel job.
_LAUNCHERS = (
    *("SLURM", "PBS_", "LSB_", "SGE_", "PE_HOSTFILE", "ALPS_", "PALS_", "FLUX_"),
    *("JSM_", "PMI", "OMPI_", "ORTE_", "OPAL_MCA_", "PRTE_", "HYDRA_"),
    *("HYDI_", "I_MPI_PMI"),
)
_SETTINGS = {
    # A lone process needs neither Open MPI's daemon nor its search for network cards.
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
    # The matrices are small, and threads would only compete with those of a sweep.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}
#: Seconds between looks at whether anyone still waits for the child.
_GLANCE = 0.1


class DedalusFailed(Exception):
    """Dedalus gave no result. The message is a clause that says why."""


@dataclass(frozen=True, eq=False)
class Output:
    """What a script leaves. Dictionaries go by its names, such as "b[2]" or "D_xy".

    Attributes
    ----------
    drift, dispersion
        As in its JSON, in the case's units. All else is in scaled units.
    parts
        The swimming, external and diffusive parts of each rate.
    finest
        For each field, the share in the finest modes by "Nx", "DEGREE" and so on.
    imbalances
        For each equation, the share of its terms that leaves mass unbalanced.
    uncertainty
        For "nearly-flat", what the walls' Taylor series do to U and D at each order.
    norms, fields
        Each distribution's root mean square, and its harmonics on the grid.
    grids
        The points along each coordinate.
    directions, weighted_harmonics
        The q of a quadrature over orientations, and each harmonic × weight there.
    """

    drift: Array
    dispersion: Array
    parts: Mapping[str, Mapping[str, float]]
    finest: Mapping[str, Mapping[str, float]]
    imbalances: Mapping[str, float]
    uncertainty: Array | None
    norms: Mapping[str, float]
    fields: Mapping[str, Array]
    grids: list[Array]
    directions: Array
    weighted_harmonics: Array


def is_installed() -> bool:
    """Whether a child would find Dedalus. Nothing is imported."""
    return importlib.util.find_spec("dedalus") is not None


class Child:
    """A running child process."""

    def __init__(self, process: subprocess.Popen, log: Path) -> None:
        assert process.stdin is not None and process.stdout is not None
        self._process, self._log = process, log
        self._requests: IO[bytes] = process.stdin
        self._replies: IO[bytes] = process.stdout

    def await_start(self) -> None:
        """Return once Dedalus is imported, or raise `DedalusFailed`."""
        if not self._replies_within(START_LIMIT):
            raise DedalusFailed(f"it did not start within {START_LIMIT:g} s")
        self._reply("it could not be started")

    def _replies_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        with selectors.DefaultSelector() as selector:
            selector.register(self._replies, selectors.EVENT_READ)
            while not selector.select(_GLANCE):
                stop_if_abandoned()
                if time.monotonic() > deadline:
                    return False
        return True

    def run(self, script: str, with_fields: bool) -> Output:
        """Run one script, or raise `DedalusFailed`."""
        with suppress(BrokenPipeError):  # the missing reply will tell
            pickle.dump((script, with_fields), self._requests)
            self._requests.flush()
        self._replies_within(math.inf)
        reply = self._reply("its process ended")
        if "failure" in reply:
            raise DedalusFailed(f"its script stopped: {reply['failure']}")
        return Output(**reply)

    def _reply(self, otherwise: str) -> dict[str, Any]:
        try:
            return pickle.load(self._replies)
        except (EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)
            printed = self._log.read_text(errors="replace").splitlines()
            last = [line for line in printed if any(map(str.isalpha, line))][-1:]
            detail = "; ".join([f"exit status {self._process.returncode}", *last])
            raise DedalusFailed(f"{otherwise} ({detail.strip()[:200]})") from None


@contextmanager
def child_process() -> Iterator[Child]:
    """A child that has imported Dedalus. Leaving the block ends it and all it began."""
    with ExitStack() as stack:
        try:
            scratch = tempfile.TemporaryDirectory(
                prefix="asympt-", ignore_cleanup_errors=True
            )
            folder = Path(stack.enter_context(scratch)).resolve()
            log = folder / "output.txt"
            process = subprocess.Popen(
                # -P keeps this package's folder off the path.
                [sys.executable, "-P", Path(__file__).with_name("child.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(log.open("wb")),
                cwd=folder,
                env=_environment(folder),
                start_new_session=True,  # an abort in MPI may signal its whole group
            )
        except OSError as error:
            raise DedalusFailed(f"it could not be started ({error})") from None
        stack.callback(_end, process)
        child = Child(process, log)
        child.await_start()
        yield child


def _environment(folder: Path) -> dict[str, str]:
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_LAUNCHERS)
    }
    places = dict.fromkeys(("HOME", "TMPDIR", "TEMP", "TMP"), str(folder))
    packages = {
        "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path),
        "PYTHONUSERBASE": site.getuserbase(),
    }
    return inherited | _SETTINGS | places | packages


def _end(process: subprocess.Popen) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(BrokenPipeError):
            pipe.close()
