"""From the text of options to values."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.case import Case
from ..model.formulas.expressions import value_of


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
    return Case.load(options.case).set(
        **{name: _number_or_formula(text) for name, text in settings.items()}
    )


def read_ranges(texts: list[str]) -> dict[str, np.ndarray]:
    """The values that each --vary asks for."""
    from ..sweeps.grid import check_size

    form, ranges = "NAME=FIRST:LAST:COUNT[:log] or NAME=A,B,C", {}
    for name, text in _assignments("--vary", texts, form).items():
        listed, words = ":" not in text, [word.strip() for word in text.split(":")]
        if not listed and (
            len(words) < 3 or not words[2].isdecimal() or words[3:] not in ([], ["log"])
        ):
            raise InputError(
                f"--vary takes {form} with a whole COUNT, not {name}={text[:80]}"
            )
        numbers = [
            float(value_of(word, {}, f"--vary {name}"))
            for word in (text.split(",") if listed else words[:2])
        ]
        if listed:
            ranges[name] = np.array(numbers)
            continue
        count = int(words[2][:20])
        check_size(count)
        if words[3:] and not numbers[0] * numbers[1] > 0:
            raise InputError(
                f"--vary {name}: a log range needs ends of one sign, and neither may be 0"
            )
        ranges[name] = (np.geomspace if words[3:] else np.linspace)(
            numbers[0], numbers[1], count
        )
    return ranges


@contextmanager
def scheduler(address: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask scheduler at the address, if there is one."""
    if address is None:
        yield None
        return
    if find_spec("distributed") is None:
        raise InputError(
            "--scheduler needs Dask: install the extra, with `pip install '.[dask]'` in the source tree"
        )
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}"
        ) from None
    with client:
        yield client.get_executor(pure=False)


def pick(options: Namespace, *names: str) -> dict[str, Any]:
    """The named options, as keyword arguments."""
    return {name: getattr(options, name) for name in names}
