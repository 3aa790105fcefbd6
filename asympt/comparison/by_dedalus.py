"""Dedalus's part in a comparison."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from spectral.threads import in_parallel

from ..results.noting import with_notes
from ..results.series import Series
from ..results.solution import Solution
from ..solving.dedalus.engine import expand_by_dedalus, reason_for, solve_by_dedalus
from ..solving.dedalus.process import DedalusFailed, is_installed
from ..symbolic.dedalus.scope import NotCovered
from .curves import orders_shown

NOT_INSTALLED = (
    "To add Dedalus's series and solves, install it: "
    "pip install '.[dedalus]' in asympt's clone, with MPI and FFTW."
)
#: For each result, so that a check does not take longer than what it checks.
_WORK = 1.5e7
#: Each order of the nearly-flat hierarchy needs GMRES, and finer modes than the last.
_MAX_WALL_ORDER = 4


@dataclass(frozen=True, eq=False)
class DedalusResults:
    """What Dedalus could solve, and lines that say why it could not do more."""

    series: Series | None
    solutions: Mapping[float, Solution]
    notes: tuple[str, ...]


def dedalus_results(
    own: Series,
    values: Iterable[float],
    tol: float,
    meanwhile: Callable[[], None] = lambda: None,
) -> DedalusResults:
    """The series, and the full problem at each value until one is out of reach.

    The caller's own work, `meanwhile`, goes on beside them if there is a core for it.
    """
    if not is_installed():
        meanwhile()
        return DedalusResults(None, {}, (NOT_INSTALLED,))
    case, name, order = own.case, own.name, own.order
    if name not in ("Pe", "speed") and order > _MAX_WALL_ORDER:
        affordable = [n for n in orders_shown(own) if n <= _MAX_WALL_ORDER]
        order = max(affordable, default=_MAX_WALL_ORDER)

    series, solutions = list[Series](), {}
    #: What is missing, and why.
    gaps: dict[str, str] = {}

    def expand() -> None:
        try:
            found = expand_by_dedalus(case, name, order, tol, work=_WORK)
            series.append(with_notes(found, case.notes()))
        except (NotCovered, DedalusFailed) as error:
            gaps["series"] = reason_for(error)

    def solve() -> None:
        for value in values:
            try:
                at_value = case.set(**{name: value})
                solution = solve_by_dedalus(at_value, tol, work=_WORK)
                solutions[value] = with_notes(solution, at_value.notes())
            except (NotCovered, DedalusFailed) as error:
                what = f"solves from {name} = {value:g} on" if solutions else "solves"
                gaps[what] = reason_for(error)
                return

    # Dedalus works in other processes, so a thread has only to wait for it.
    in_parallel(lambda job: job(), [meanwhile, solve, expand])
    missing: dict[str, list[str]] = {}  # by reason
    for what in sorted(gaps):
        missing.setdefault(gaps[what], []).append(what)
    notes = tuple(
        f"Dedalus gives no {' and no '.join(what)}: {reason}."
        for reason, what in missing.items()
    )
    return DedalusResults(next(iter(series), None), solutions, notes)
