"""The script that a user takes away, at a resolution that suits the case."""

import math

from ...cases.case import Case
from ...errors import InputError
from ...model.description import parameters_of
from ...model.scaling import scale
from ...symbolic.dedalus.scope import scope_of
from ...symbolic.dedalus.script import ACCURACY, Script
from ..coefficients import effects_of
from .hierarchies import MAX_ORDERS, hierarchy_for
from .resolution import resolution_for

#: The resolution is a forecast, so it aims this many digits beyond the script's check.
_SPARE_DIGITS = 1.3


def script_text(kind: str, case: Case, order: int, name: str | None) -> str:
    """`name` is the walls' amplitude for "nearly-flat", if it is not to be found."""
    if name is not None and kind != "nearly-flat":
        raise InputError(
            f"only the nearly-flat script takes a name, not the {kind} one"
        )
    if kind == "nearly-flat":
        if order > MAX_ORDERS[kind]:
            raise InputError(
                f"a nearly-flat Dedalus script goes to order {MAX_ORDERS[kind]} at "
                "most, since its high derivatives magnify rounding; `expand` goes on"
            )
        name = wall_amplitude(case) if name is None else name
        scaled, case = scale(case, name), case.set(**{name: 0.0})
        if hierarchy_for(scaled, name).kind != kind:
            raise InputError(f"the walls do not depend on {name!r}")
    else:
        scaled = scale(case)
    script = Script(kind, scaled, effects_of(scaled), order, name or "Pe")
    digits = _SPARE_DIGITS - math.log10(ACCURACY)
    return script.text(resolution_for(script, case, digits).sizes)


def wall_amplitude(case: Case) -> str:
    """eps, or else the one parameter in which the walls are nearly flat."""
    if "eps" in case.parameters:
        return "eps"
    scope_of(scale(case))  # a cell that is not covered is told so
    names = [name for name in case.parameters if _flattens(case, name)]
    # A derived parameter that flattens them may only pass on another's zero.
    names = [one for one in names if not parameters_of(case).sources_of(one) & {*names}]
    if len(names) != 1:
        found = f"{' and '.join(names)} do" if names else "none in this case does"
        raise InputError(
            "the nearly-flat script needs one parameter that flattens the walls where "
            f"it is zero, but {found}; call the walls' amplitude eps"
        )
    return names[0]


def _flattens(case: Case, name: str) -> bool:
    try:
        scaled = scale(case, name)
        scope = scope_of(scaled)
        return hierarchy_for(scaled, name).kind == "nearly-flat" and "x" in scope.axes
    except InputError:
        return False
