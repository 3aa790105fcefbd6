"""From the text of options to values."""

import logging
import re
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..cases.case import Case
from ..errors import InputError
from ..formulas.expressions import value_of
from ..limits import MAX_SWEEP_POINTS
from ..options.cluster import SchedulerLost, supervised

_RANGE_FORMS = "NAME=FIRST:LAST:COUNT[:log] or NAME=A,B,C"
_BOUNDS_FORM = "NAME=LOW:HIGH"
_CONNECT_SECONDS = 10


def _assignments(option: str, texts: list[str], form: str) -> dict[str, str]:
    found = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{option} takes {form}, not {text[:80]!r}")
        if name in found:
            raise InputError(f"{option} names {name} twice")
        found[name] = value
    return found


def _number_or_formula(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def read_case(options: Namespace) -> Case:
    """The case that CASE names, with --set applied."""
    settings = _assignments("--set", options.set, "NAME=VALUE")
    values = {name: _number_or_formula(text) for name, text in settings.items()}
    return Case.load(options.case).set(**values)


def read_ranges(texts: list[str]) -> dict[str, np.ndarray]:
    """The values that each --vary asks for."""
    ranges = _assignments("--vary", texts, _RANGE_FORMS)
    return {
        name: _read_range(text, f"--vary {name}", _RANGE_FORMS)
        for name, text in ranges.items()
    }


def read_times(text: str) -> np.ndarray:
    """The times that --times asks for."""
    return _read_range(text, "--times", "FIRST:LAST:COUNT[:log] or A,B,C")


def read_tilts(text: str) -> np.ndarray:
    """The values that --tilts asks for."""
    return _read_range(text, "--tilts", "FIRST:LAST:COUNT or A,B,C")


def read_bounds(texts: list[str]) -> dict[str, tuple[float, float]]:
    """The lowest and the highest value that each --vary allows."""
    bounds = {}
    for name, text in _assignments("--vary", texts, _BOUNDS_FORM).items():
        ends = text.split(":")
        if len(ends) != 2:
            raise InputError(f"--vary takes {_BOUNDS_FORM}, not {name}={text[:80]}")
        low, high = (_number(end, f"--vary {name}") for end in ends)
        bounds[name] = (low, high)
    return bounds


def _number(word: str, option: str) -> float:
    return float(value_of(word, {}, option))


def _read_range(text: str, option: str, forms: str) -> np.ndarray:
    if ":" not in text:
        return np.array([_number(word, option) for word in text.split(",")])
    words = [word.strip() for word in text.split(":")]
    logarithmic = words[3:] == ["log"]
    if len(words) != (4 if logarithmic else 3) or not words[2].isdecimal():
        raise InputError(f"{option} takes {forms} with a whole COUNT, not {text[:80]}")
    first, last = _number(words[0], option), _number(words[1], option)
    count = int(words[2][:20])  # twenty digits are far beyond the limit
    if count > MAX_SWEEP_POINTS:
        raise InputError(
            f"{option} asks for {count:,} points, more than the limit of "
            f"{MAX_SWEEP_POINTS:,}"
        )
    if not logarithmic:
        return np.linspace(first, last, count)
    if not first * last > 0:
        raise InputError(
            f"{option}: a log range needs ends of one sign, and neither may be 0"
        )
    return np.geomspace(first, last, count)


def read_tiles(text: str | None) -> int | tuple[int, int] | None:
    """How many cells --tiles asks for: along both periods, or along each."""
    if text is None:
        return None
    words = [word.strip() for word in re.split("[,x×]", text)]
    if len(words) > 2 or not all(w.isdecimal() and len(w) < 10 for w in words):
        raise InputError(f"--tiles takes whole numbers, as N or N,M, not {text[:80]!r}")
    return int(words[0]) if len(words) == 1 else (int(words[0]), int(words[1]))


@contextmanager
def scheduler(address: str | None) -> Iterator[Executor | None]:
    """A supervised executor on the Dask scheduler at the address, if there is one."""
    if address is None:
        yield None
        return
    if find_spec("distributed") is None:
        raise InputError(
            "--scheduler needs Dask: install the extra, "
            "with `pip install '.[dask]'` in the source tree"
        )
    from distributed import Client

    with ExitStack() as stack:
        # Dask logs pages of tracebacks about what the supervisor says in one line.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address}: {error}"
            ) from None
        stack.callback(_close, client)
        try:
            yield stack.enter_context(supervised(client.get_executor(pure=False)))
        except SchedulerLost as error:
            if not hasattr(error, "__notes__"):  # a sweep has said how it resumes
                error.add_note("run the same command again when it is back")
            raise


def _close(client: Any) -> None:
    """Close a Dask client. Trouble in doing so must not hide the result."""
    with suppress(Exception):
        client.close(timeout=2)


def pick(options: Namespace, *names: str) -> dict[str, Any]:
    """The named options, as keyword arguments."""
    return {name: getattr(options, name) for name in names}
