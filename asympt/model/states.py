"""The internal states of a particle, such as running and resting."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..formulas.distance import WALL_NAMES
from ..formulas.expressions import COORDINATES, ORIENTATION_NAMES, Formula
from ..formulas.tokens import is_name, plain_name
from ..formulas.values import convert, convert_keys, is_list
from ..limits import MAX_STATES
from ..messages import quote

_TAKEN = (*COORDINATES, *ORIENTATION_NAMES, *WALL_NAMES, "pi")


@dataclass(frozen=True, kw_only=True)
class States:
    """States between which a particle switches at random.

    In any formula that may vary in the cell, a state's name is 1 in that state and 0
    in the others. A switch keeps the position and the orientation.

    Parameters
    ----------
    names : list of str
        Two or more.
    rates : list of lists of float or str
        `rates[i][j]` takes state i to state j, and the diagonal is zero. A rate may
        vary with x, y, z and t, and be a polynomial in qx, qy and qz. Every state must
        lead to every other, directly or not.

    Examples
    --------
    A particle that is carried along for a quarter of the time:

    >>> states = asympt.States(names=["bound", "free"], rates=[[0, 1], [3, 0]])
    >>> carried = asympt.Fields(velocity=["8*free"])
    >>> case = asympt.Case(asympt.Open(), fields=carried, states=states)
    >>> print(f"{asympt.solve(case).drift[0]:.4f}")
    2.0000
    """

    names: Sequence[str] = ()
    rates: Sequence[Sequence[Formula]] = ()

    def __post_init__(self) -> None:
        convert(self, _as_names, "names")
        convert_keys(self, "names")
        count = len(self.names)
        if self.rates and not count:
            raise InputError("rates needs the names of the states")
        if [len(row) for row in self.rates] != [count] * count:
            raise InputError(
                f"rates must have {count} rows of {count} entries, one for each name"
            )
        for number, name in enumerate(self.names):
            if self.rates[number][number] not in (0, "0"):
                raise InputError(
                    f"rates from {name} to itself must be 0, "
                    f"not {quote(self.rates[number][number])}"
                )


def _as_names(given: Any, key: str) -> tuple[str, ...]:
    if not is_list(given) or not all(isinstance(name, str) for name in given):
        raise InputError(
            f'{key} must be a list such as ["run", "rest"], not {quote(given)}'
        )
    names = tuple(plain_name(name) for name in given)
    if len(names) == 1 or len(names) > MAX_STATES:
        raise InputError(f"{key} must have 2 to {MAX_STATES} entries, not {len(names)}")
    for name in names:
        if name in _TAKEN or not is_name(name):
            raise InputError(
                f"state {quote(name)}: a name is a letter and then letters, digits or "
                "_, and is none that formulas already know, such as x, qx or sin"
            )
        if names.count(name) > 1:
            raise InputError(f"state {quote(name)} is named twice")
    return names
