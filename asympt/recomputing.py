"""`recompute`: a result from its provenance alone."""

import inspect
import json
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import __version__
from .brownian.simulation import simulate
from .cases.case import Case
from .comparison.study import compare
from .design.optimisation import optimise
from .errors import InputError
from .io.text import read_text
from .io.writing import user_path
from .messages import choose, located, quote
from .solving.gradient import gradient
from .solving.spreading import spread
from .solving.verbs import expand, solve
from .sweeps.formats import read_provenance
from .sweeps.sweeping import sweep

_VERBS: tuple[Callable[..., Any], ...] = (
    *(solve, expand, spread, gradient),
    *(optimise, simulate, sweep, compare),
)
_COMMANDS = {verb.__name__: verb for verb in _VERBS}


def recompute(provenance: Mapping[str, Any] | str | Path, **changes: Any) -> Any:
    """Compute a result again from its provenance.

    It needs no other file, since the case in a provenance holds the points of its
    walls and the outlines of its obstacles. The same version of asympt gives the same
    numbers, apart from rounding, which depends on the machine. Another version warns,
    since its defaults and its random numbers may differ.

    Parameters
    ----------
    provenance : mapping, str or Path
        A result's `provenance`, or its JSON text, which is how a sweep holds it. It
        may also be a file: a sweep's .nc or .csv file, the saved Dataset of
        `Solution.to_xarray`, or the output of `--json`.
    changes : optional
        Arguments of the recorded function that replace or add to the recorded ones,
        such as a tighter `tol`, another `seed`, or `workers`.

    Returns
    -------
    object
        What the recorded function returns, such as a `Solution`.

    Raises
    ------
    InputError
        If the record is incomplete, or has an option that its function does not take.
        The limit of 10 MB on a case file holds for the record's case too.

    Examples
    --------
    >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
    >>> record = asympt.solve(free.set(Pe=4), tol=1e-4).provenance
    >>> record["command"], record["tol"]
    ('solve', 0.0001)
    >>> print(asympt.recompute(record, tol=1e-8).dispersion.round(6))
    [[9.]]
    """
    with located("provenance"):
        options = _as_record(provenance)
        verb = _COMMANDS[choose("command", options.pop("command"), _COMMANDS)]
        case, version = Case.from_toml(options.pop("case")), options.pop("version")
    options.pop("chosen", None)  # the same defaults are chosen again
    try:
        arguments = inspect.signature(verb).bind(case, **(options | changes))
    except TypeError as error:
        raise InputError(f"cannot recompute by {verb.__name__}: {error}") from None
    if version != __version__:
        warnings.warn(
            f"the result was computed by asympt {version}, and this is {__version__}",
            stacklevel=2,
        )
    return verb(*arguments.args, **arguments.kwargs)


def _as_record(given: Any) -> dict[str, Any]:
    is_text = isinstance(given, str) and given.lstrip().startswith("{")
    if isinstance(given, str | Path):
        text = str(given) if is_text else _text_in(user_path(given))
        try:
            given = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError(f"{quote(text)} is not valid JSON") from None
    if isinstance(given, Mapping):
        given = given.get("provenance", given)
    if not isinstance(given, Mapping):
        raise InputError(f"give a result's `provenance`, not a {type(given).__name__}")
    for key in ("command", "case", "version"):
        if not isinstance(given.get(key), str):
            raise InputError(f"{key} is missing, or is not text")
    return dict(given)


def _text_in(path: Path) -> str:
    if path.suffix.lower() in (".nc", ".csv"):
        return read_provenance(path)
    with located(str(path)):
        return read_text(path)
