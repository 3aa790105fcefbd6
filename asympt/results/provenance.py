"""The record of the call that made a result, from which it can be computed again."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, Self, TypeVar

import numpy as np
import sympy

from .. import __version__
from ..cases.case import Case
from ..cases.case_file import write_case
from ..formulas.from_sympy import formula_text

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

#: Arguments that say where the work is done or what is written, and change no number.
_OF_TRACKS = ("tracks", "track_particles", "frames", "frame_interval")
_UNRECORDED = ("progress", "workers", "executor", "out", *_OF_TRACKS)
#: Options whose default depends on the case, and whose value a result may report.
_CHOSEN = ("engine", "particles", "time", "dt", "burn_in")


@dataclass(frozen=True, eq=False)
class Call:
    """A public function's name, and the arguments that decide its result."""

    command: str
    case: Case
    options: Mapping[str, Any]
    version: str = __version__

    def provenance(self, result: object = None) -> dict[str, Any]:
        """Plain text, lists and numbers. `result` tells what the defaults came to."""
        left_open = (name for name in _CHOSEN if self.options.get(name, "") is None)
        chosen = {
            name: getattr(result, name) for name in left_open if hasattr(result, name)
        }
        return {
            "version": self.version,
            "command": self.command,
            "case": write_case(self.case, as_written=True),
            **_plain(self.options),
            **({"chosen": _plain(chosen)} if chosen else {}),
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recorded:
    """A result that knows the call that made it."""

    _call: Call | None = field(default=None, repr=False)

    @property
    def provenance(self) -> dict[str, Any] | None:
        """The record from which `recompute` computes this result again.

        It holds asympt's "version", the "command", the text of the whole "case", and
        each option as it was given. "chosen" tells what the engine, the particles and
        the times came to where they were None. A part of a result, such as a truncated
        series, has the record of the whole. It is None for the result of a module from
        `derive`, whose equations may have been edited.
        """
        return self._call.provenance(self) if self._call else None

    def _made_by(self, call: Call) -> Self:
        return replace(self, _call=call)

    def _with_provenance(self, numbers: dict[str, Any]) -> dict[str, Any]:
        return numbers | ({"provenance": self.provenance} if self._call else {})


def without_provenance(numbers: dict[str, Any]) -> dict[str, Any]:
    """The JSON of a part of a result, so that the whole holds its case only once."""
    return {name: value for name, value in numbers.items() if name != "provenance"}


def recorded(verb: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Give a function's result its provenance, also where an error carries it."""
    signature = inspect.signature(verb)

    @wraps(verb)
    def recording(*given: Arguments.args, **named: Arguments.kwargs) -> Result:
        values: Any = [_repeatable(value) for value in given]
        keywords: Any = {name: _repeatable(value) for name, value in named.items()}

        def with_call(result: Any) -> Any:
            arguments = signature.bind(*values, **keywords)
            arguments.apply_defaults()
            options = {
                name: value
                for name, value in arguments.arguments.items()
                if name not in _UNRECORDED
            }
            case = options.pop("case")
            return result._made_by(Call(verb.__name__, case, _plain(options)))

        try:
            result = verb(*values, **keywords)
        except BaseException as error:
            if isinstance(best := getattr(error, "result", None), Recorded):
                vars(error)["result"] = with_call(best)
            raise
        return with_call(result)

    return recording


def _repeatable(value: Any) -> Any:
    """A generator could not be read again for the record."""
    return list(value) if isinstance(value, Iterator) else value


def _plain(value: Any) -> Any:
    """A copy that JSON can hold, and that means the same as an argument."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, sympy.Expr):
        return float(value) if value.is_number else formula_text(value)
    if isinstance(value, Mapping):
        return {str(name): _plain(one) for name, one in value.items()}
    if hasattr(value, "__array__"):
        return _plain(np.asarray(value).tolist())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(one) for one in value]
    return str(value)
