"""Checks of the internal states, and of how formulas name them."""

import numpy as np
import sympy
from scipy.sparse.csgraph import shortest_path

from ..errors import InputError
from ..formulas.parameters import names_within
from ..formulas.states import has_states
from ..messages import located
from ..physics.effects import KEYS
from ..physics.keys import Form
from .description import Description, given_keys, written
from .field_checks import check_field
from .fluid import Fluid
from .scaled import ScaledCase


def check_state_names(case: Description) -> None:
    """Refuse a state's name in a key that is one number."""
    states, values = set(case.states.names), written(case)
    for key in given_keys(case) if states else ():
        if key.is_field or key.form is Form.WORD:
            continue
        names = names_within(values[key.name], {*states, *case.parameters})
        if named := states & names:
            raise InputError(
                f"{key.name} cannot depend on the state {min(named)}; a state may "
                "enter the keys that vary in the cell, such as activity, mobility and "
                "rotational_mobility"
            )


def check_states(scaled: ScaledCase, fluid: Fluid) -> None:
    """Refuse a field that is invalid in some state, and states that do not connect."""
    differing = [
        name
        for name in scaled.present_fields()
        if any(map(has_states, scaled.formulas[name])) or name == "rates"
    ]
    for state, own in zip(scaled.states, scaled.by_state(), strict=False):
        for name in differing:
            with located(f"{name}, in the state {state}"):
                check_field(fluid, label_of(scaled, name), own.formulas[name])
    if scaled.states:
        _check_connected(scaled, fluid)


def label_of(scaled: ScaledCase, name: str) -> str:
    """The key by whose range a field is checked. Any other label has no range."""
    is_free = KEYS[name].is_signed_by_state and has_states(scaled[name])
    return f"signed {name}" if is_free else name


def _check_connected(scaled: ScaledCase, fluid: Fluid) -> None:
    def happens(rate: sympy.Expr) -> bool:
        if rate.is_Number:
            return bool(rate > 0)
        return fluid.size_of(rate) > 0 or bool(fluid.minimum(-rate).least < 0)

    links = np.array([list(map(happens, own["rates"])) for own in scaled.by_state()])
    for source, target in np.argwhere(np.isinf(shortest_path(links))):
        raise InputError(
            f"rates: no switches lead from {scaled.states[source]} to "
            f"{scaled.states[target]}, so the states do not all connect"
        )
