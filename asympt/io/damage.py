"""What the libraries that decode files raise, log or need, as one-line errors."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec

from ..errors import InputError
from ..process_state import shared, warnings_ignored

_LOGS = ("ezdxf", "tifffile", "imagecodecs")


def require(package: str, extra: str, what: str) -> None:
    """Refuse to read `what` without the package that an extra installs."""
    if find_spec(package) is None:
        raise InputError(
            f"reading {what} needs {package}: install the extra, with "
            f"`pip install '.[{extra}]'` in the source tree"
        )


@contextmanager
def damage_reported(what: str = "file") -> Iterator[None]:
    """Turn whatever a decoder raises into one line, and keep its remarks quiet."""
    try:
        with _quiet_logs(), warnings_ignored():
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each decoder fails in ways of its own
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"the {what} is damaged or cut short ({reason})") from None


@shared
@contextmanager
def _quiet_logs() -> Iterator[None]:
    with ExitStack() as undo:
        for log in map(logging.getLogger, _LOGS):
            undo.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        yield
