"""`optimise`: the best design within bounds."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from ..cases.case import Case, require_case
from ..errors import InputError, Interrupted, ToleranceError
from ..model.scaling import scale
from ..options import checked_workers, whole_number
from ..options.cluster import SchedulerLost
from ..progress import Display
from ..results.provenance import recorded
from ..solving.discretisation import check_tolerance
from ..solving.engines import choose_engine
from .box import Box
from .objective import Objective
from .pool import pool_for
from .problem import Problem
from .report import leader, optimum_of, status
from .result import Optimum
from .search import Search

#: Each start that is under way has a thread of its own.
MAX_STARTS = 1000


class SearchCutOff(SchedulerLost):
    """The scheduler was lost. `result` is the best design so far, or None."""

    def __init__(self, message: str, result: Optimum | None = None) -> None:
        super().__init__(message)
        self.result = result


@recorded
def optimise(
    case: Case,
    *,
    maximise: str | None = None,
    minimise: str | None = None,
    vary: Mapping[str, tuple[float, float]],
    starts: int = 1,
    seed: int = 0,
    tol: float = 1e-4,
    engine: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Optimum:
    """Find the values, within bounds, that make a formula in U and D greatest or least.

    It follows the adjoint gradient, steps back from designs that are invalid, and
    confirms its optimum by a tighter solve. The optimum is local.

    Parameters
    ----------
    case : Case
        The first start, and everything that does not vary.
    maximise, minimise : str
        One of them: a formula in the parameters, the varied keys, and the entries of U
        and D along periodic directions: `drift_x`, `drift_y`, `drift_z`, and
        `dispersion_xx`, `dispersion_xy` and so on to `dispersion_zz`. `drift` and
        `dispersion` are those along x.
    vary : mapping of str to (float, float)
        The lowest and the highest value of each varied parameter or scalar key.
        Derived parameters follow them, unless they are varied themselves.
    starts : int
        The number of searches. All but the first start at random.
    seed : int
        Of all that is random. The result does not depend on the workers.
    tol : float
        The relative tolerance of each solve. The search ends when less is left to gain
        than such a change in U and D would make.
    engine : {"spectral", "elements", "dedalus"}, optional
        As in `gradient`.
    workers : int, optional
        The number of local processes for the starts. By default, one for each core.
    executor : concurrent.futures.Executor, optional
        Does the solves in place of local processes, such as a Dask client's.
    progress : bool, optional
        By default a search of over two seconds reports on standard error. True makes
        it do so at once, and False never.

    Returns
    -------
    Optimum
        The best values, the case that has them, its U and D, and the end of each start.

    Raises
    ------
    InputError
        If the request is invalid, or no valid design is found within the bounds.
    ToleranceError
        If the best design is not confirmed as an optimum. It is the error's `result`.
    KeyboardInterrupt
        After Ctrl-C. Its `result` is the best design so far, or None.
    ConnectionError
        If the Dask scheduler is lost. It has such a `result` too.

    Examples
    --------
    A free swimmer has D = 1 + Pe²/2, so D/Pe is least at Pe = √2:

    >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
    >>> best = asympt.optimise(free, minimise="dispersion/Pe", vary={"Pe": (1, 3)})
    >>> print(f"{best.parameters['Pe']:.2f}, {best.objective:.4f}")
    1.41, 1.4142
    """
    require_case(case, "optimise")
    check_tolerance(tol)
    choose_engine(scale(case), engine)
    starts = whole_number("starts", starts, 1, MAX_STARTS)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    workers = checked_workers(workers, executor)
    box = Box.checked(case, vary)
    objective = Objective.checked(case, box.names, maximise, minimise)
    problem = Problem(case, box, objective, tol, engine)
    searches = [Search(problem, number, seed) for number in range(starts)]

    try:
        with (
            Display(lambda: status(searches), progress),
            pool_for(problem, starts, executor, workers) as pool,
        ):
            pool.run(searches)
            best = leader(searches)
            if best and best.ending and best.ending.shortfall is None:
                best.confirm()
    except KeyboardInterrupt:
        raise Interrupted(_best_so_far(searches)) from None
    except SchedulerLost as error:
        raise SearchCutOff(str(error), _best_so_far(searches)) from None

    if best is None or best.ending is None:
        raise _no_start(searches[0])
    optimum = optimum_of(best, searches, is_final=True)
    if shortfall := best.ending.shortfall:
        raise ToleranceError(f"the search did not converge: {shortfall}", optimum)
    return optimum


def _best_so_far(searches: Sequence[Search]) -> Optimum | None:
    best = leader(searches)
    return optimum_of(best, searches, is_final=False) if best else None


def _no_start(search: Search) -> InputError | ToleranceError:
    """The error for a search whose every start failed."""
    failures = search.failures
    first = next((one for one in failures if not one.is_invalid), failures[0])
    lack = "is valid" if first.is_invalid else "gave a result"
    message = (
        f"none of {len(failures)} designs tried within the bounds {lack}: "
        f"{first.reason}"
    )
    return InputError(message) if first.is_refusal else ToleranceError(message)
