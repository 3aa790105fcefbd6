"""`gradient`: from a case and some names to the result."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spectral.refinement import Refined

from ...cases.case import Case, require_case
from ...errors import InputError
from ...progress import showing_progress
from ...results.gradient import Gradient
from ...results.noting import with_notes
from ...results.provenance import recorded
from .. import transport
from ..discretisation import check_tolerance
from ..full import solution_of
from ..full_level import Details
from .levels import measure_derivatives, turns_opening
from .nearby import Trials
from .planning import Plan, PlannedDiscretisation
from .variables import NoDerivative, default_variables, variables_named


@recorded
def gradient(
    case: Case,
    names: str | Iterable[str] | None = None,
    *,
    tol: float = 1e-6,
    engine: str | None = None,
    progress: bool | None = None,
) -> Gradient:
    """Differentiate the drift U and the dispersion D in parameters and scalar keys.

    Each derivative is that of ``solve(case.set(name=value))``, in the case's units,
    with all else held as it is written. The adjoint method gives them all for the
    cost of a few solves.

    Parameters
    ----------
    case : Case
        The swimmer, the cell and the fields.
    names : str or list of str, optional
        Parameters and scalar keys; in one text, separated by commas. By default, all
        parameters and all keys that can act. Any of those that has no derivative is
        then left out, with a note. Derived parameters follow the others, and are
        differentiated in only if named, with the parameters that they follow fixed.
    tol : float
        The error allowed in U and D, as in `solve`, and in each derivative of them,
        relative to its largest entry or to a floor for one that vanishes.
    engine : {"spectral", "elements"}, optional
        By default, the one that suits the case.
    progress : bool, optional
        False keeps work of over two seconds from reporting on standard error.

    Returns
    -------
    Gradient
        The derivatives with their estimated errors, and the solution itself.

    Raises
    ------
    InputError
        If a name that was asked for has no derivative, or an option is invalid.
    ToleranceError
        If the limits come before the tolerance. Its `result` is the best gradient.

    Notes
    -----
    A name has no derivative if any other value makes the case invalid, or if it sits on
    a corner or a jump of a formula. Nor has it one if it creates, splits or bends a
    step of a field, or moves a step that is curved, travels or lies in an oblique cell,
    or the walls or periods of a cell with such a step. It must not part edges that
    coincide, or turn the only open direction of a lattice that has `mean_flow`.

    Examples
    --------
    A free swimmer has D = 1 + Pe² / (2 γ²):

    >>> swimmer = asympt.Case(asympt.Open(), asympt.Particle(Pe=3, gamma=1))
    >>> asympt.gradient(swimmer, ["Pe", "gamma"]).dispersion[:, 0, 0].round(6)
    array([ 3., -9.])
    """
    require_case(case, "gradient")
    check_tolerance(tol)
    notes, trials = [], Trials()
    if engine == "dedalus":
        notes.append("Dedalus has no adjoint problem here, so another engine took over")
    variables = (
        default_variables(case) if names is None else variables_named(case, names)
    )
    with showing_progress(progress):
        while True:
            try:
                return _solved(Plan(case, variables, trials), tol, engine, notes)
            except NoDerivative as refusal:
                message = f"no derivative in {', '.join(refusal.names)}: {refusal}"
                variables = [one for one in variables if one.name not in refusal.names]
                if names is not None or not variables:
                    raise InputError(message) from None
                notes.append(message)


def _solved(
    plan: Plan, tol: float, engine: str | None, notes: Sequence[str]
) -> Gradient:
    case, scaled, variables = plan.varied.case, plan.varied.base, plan.varied.variables
    turning = [v.name for n, v in enumerate(variables) if turns_opening(plan, n)]
    if turning and scaled.has_mean_flow:
        raise NoDerivative(
            turning, "it turns the only direction that mean_flow can take"
        )
    discretisation = PlannedDiscretisation(plan, tol, engine)

    def result(refined: Refined[Details]) -> Gradient:
        def in_case_units(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rows = flat.reshape(1 + len(variables), -1)[1:]
            drift, dispersion = transport.unpack(rows, scaled.directions)
            return drift * scaled.velocity_unit, dispersion * scaled.diffusivity

        drift, dispersion = in_case_units(refined.level.values)
        drift_errors, dispersion_errors = in_case_units(refined.errors)
        own = slice(refined.errors.size // (1 + len(variables)))
        level = replace(refined.level, values=refined.level.values[own])
        alone = replace(refined, level=level, errors=refined.errors[own])
        solution = solution_of(case, scaled, discretisation, tol, engine, 0, alone)
        case_notes = case.notes()
        return Gradient(
            names=tuple(one.name for one in variables),
            values=np.array([one.value for one in variables]),
            drift=drift,
            dispersion=dispersion,
            drift_errors=drift_errors,
            dispersion_errors=dispersion_errors,
            solution=with_notes(solution, case_notes),
            converged=refined.failure is None,
            notes=(*notes, *case_notes),
            _reaches=plan.reaches,
        )

    measure = partial(measure_derivatives, plan, discretisation)
    return discretisation.result(measure, result)
