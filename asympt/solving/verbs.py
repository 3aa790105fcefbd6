"""`solve` and `expand`, which check their options and choose an engine."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from .. import limits
from ..cases.case import Case, require_case
from ..errors import InputError
from ..model.slender_walls import walls_meet
from ..options import whole_number
from ..progress import showing_progress
from ..results.double_series import DoubleSeries
from ..results.noting import noted
from ..results.provenance import recorded
from ..results.series import Series
from ..results.solution import Solution
from .discretisation import check_tolerance
from .expansion import own_series
from .extras import Wanted
from .full import own_solution
from .series_request import SeriesRequest

Result = TypeVar("Result", bound=Solution | Series | DoubleSeries)


@recorded
def solve(
    case: Case,
    *,
    tol: float = 1e-6,
    engine: str | None = None,
    cumulants: int | None = None,
    average: str | Sequence[str] | None = None,
    tilts: Sequence[float] | None = None,
    progress: bool | None = None,
) -> Solution:
    """Solve the cell problem for the long-time drift U and dispersion D.

    Parameters
    ----------
    case : Case
        The swimmer, the cell and the fields.
    tol : float
        The error allowed in U and in D, relative to the largest entry of each. For the
        drift, which may vanish, that is at least 0.01 (U_s + D_T / L).
    engine : {"spectral", "elements", "dedalus"}, optional
        By default, the one that suits the case. Where Dedalus does not apply, another
        takes over and a note says so.
    cumulants : int, optional
        Also give the growth rates of this many cumulants of the displacement along x.
    average : str or list of str, optional
        Formulas in position, time, orientation and state. The solution's `averages`
        are their means over the steady density g of the free particles.
    tilts : list of float, optional
        For each κ, the solution's `growth_rates` give lim ln⟨exp(κX)⟩ / t, where X is
        the displacement along the first period.
    progress : bool, optional
        False keeps a solve of over two seconds from reporting on standard error.

    Returns
    -------
    Solution
        U and D with their estimated errors, and the fields g and b in the cell.

    Raises
    ------
    InputError
        If an option is invalid, or the case is beyond the solver's limits.
    ToleranceError
        If the limits come before the tolerance. Its `result` is the best solution.

    Examples
    --------
    >>> result = asympt.solve(asympt.Case.load("ratchet"), tol=1e-5)
    >>> print(f"U = {result.drift[0]:.4f}, D = {result.dispersion[0, 0]:.2f}")
    U = 0.1632, D = 33.30
    """
    require_case(case, "solve")
    count = 0
    if cumulants is not None:
        count = whole_number("cumulants", cumulants, 1, limits.MAX_CUMULANTS)
    wanted = Wanted.checked(case, count, average, tilts)

    def by_dedalus() -> Solution:
        from ..symbolic.dedalus.scope import NotCovered
        from .dedalus.engine import solve_by_dedalus

        if wanted.averages or wanted.tilts:
            raise NotCovered("averages" if wanted.averages else "tilts")
        return solve_by_dedalus(case, tol, count)

    own = partial(own_solution, case, tol, engine, wanted)
    return _run(own, by_dedalus, engine, case.notes, progress)


@recorded
def expand(
    case: Case,
    name: str | Sequence[str],
    *,
    order: int | Sequence[int],
    about: float | Sequence[float] = 0.0,
    symbols: str | Sequence[str] | None = None,
    tol: float = 1e-6,
    engine: str | None = None,
    progress: bool | None = None,
) -> Any:
    """Find the Taylor coefficients of U and D, from the hierarchy of cell problems.

    Parameters
    ----------
    case : Case
        The swimmer, the cell and the fields.
    name : str or list of str
        What to expand in: "Pe", a parameter of the walls or the fields, or a scalar
        key such as "rotation". If the walls meet where it is zero, this gives the
        long-wave series, whose leading order is Fick–Jacobs. "1/gamma" gives the series
        for fast turning. Two names, as a list or with a comma, give a double series.
        Derived parameters follow the variable. A series in a derived parameter holds
        those that it follows fixed, so they cannot be variables or symbols beside it.
    order : int or list of int
        The highest power of each.
    about : float or list of float
        The series is in powers of (`name` − `about`), in the case's units. The case
        must be valid there, so "gamma", for one, needs a value above zero.
    symbols : str or list of str, optional
        Parameters or keys to keep as symbols. The coefficients are then exact formulas.
        An empty list gives exact numbers.
    tol : float
        The error allowed in each order, relative to its largest entry, with a floor for
        coefficients that vanish.
    engine : {"spectral", "elements", "dedalus"}, optional
        As for `solve`.
    progress : bool, optional
        As for `solve`.

    Returns
    -------
    Series, DoubleSeries or ExactSeries
        The coefficients, their estimated errors, and the radius of convergence. A
        long-wave series also has `diverges` and `truncation(value)`.

    Raises
    ------
    InputError
        If U and D have no series in `name` that asympt can find.
    ToleranceError
        If the limits come before the tolerance. Its `result` is the best series.

    Examples
    --------
    >>> series = asympt.expand(asympt.Case.load("ratchet"), "Pe", order=2)
    >>> print(f"U = {series.drift[2, 0]:.3e} Pe²")
    U = 1.424e-03 Pe²
    >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
    >>> series = asympt.expand(free, "gamma", order=2, about=1)  # D = 1 + 2/gamma²
    >>> series.dispersion[:, 0, 0].round(6).tolist()
    [3.0, -4.0, 6.0]
    >>> print(asympt.expand(free, "Pe", order=2, symbols="gamma").dispersion[2, 0, 0])
    1/(2*gamma**2)
    """
    require_case(case, "expand")
    request = SeriesRequest.checked(
        case, name, order, about, is_exact=symbols is not None
    )
    if symbols is not None:
        from .exact_series import exact_series

        check_tolerance(tol)
        if engine is not None:
            raise InputError(
                "an exact series uses no engine: leave out engine or symbols"
            )
        return exact_series(case, request, symbols, progress)

    def own() -> Series | DoubleSeries:
        if not request.is_plain:
            from .graded_series import graded_series

            return graded_series(case, request, tol, engine)
        ((name, order, about),) = request.variables
        if not about and walls_meet(case, name):
            from .long_wave.series import long_wave_series

            return long_wave_series(case, name, order, tol, engine)
        return own_series(case, name, order, about, tol, engine)

    def by_dedalus() -> Series:
        from ..symbolic.dedalus.scope import NotCovered
        from .dedalus.engine import expand_by_dedalus

        if not request.is_plain:
            raise NotCovered(f"a series in {' and '.join(request.names)}")
        ((name, order, about),) = request.variables
        if about:
            raise NotCovered("a series about a value other than zero")
        return expand_by_dedalus(case, name, order, tol)

    return _run(own, by_dedalus, engine, lambda: request.notes(case), progress)


def _run(
    own: Callable[[], Result],
    by_dedalus: Callable[[], Result],
    engine: str | None,
    notes: Callable[[], list[str]],
    progress: bool | None,
) -> Result:
    """The result with its notes. Dedalus has the first try, if it was asked for."""
    with showing_progress(progress):
        if engine == "dedalus":
            from .dedalus.engine import or_else

            return noted(partial(or_else, by_dedalus, own), notes)
        return noted(own, notes)
