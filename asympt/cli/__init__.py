"""The command line: a thin layer on the Python API."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from ..errors import InputError, ToleranceError
from .parser import build_parser

BAD_INPUT, TOLERANCE_MISSED, INTERRUPTED = 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        options = build_parser().parse_args(arguments)
        # Imported only now, so that --help loads no numerical library.
        command = import_module(f".commands.{options.command}", __name__)

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            command.run(options)
        sys.stdout.flush()
    except InputError as error:
        _say(f"error: {error}")
        return BAD_INPUT
    except ToleranceError as error:
        _say(str(error))
        return TOLERANCE_MISSED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, MemoryError) as error:
        _say(f"error: {error or 'out of memory'}")
        return 1
    except BaseException as error:
        if not _from_ctrl_c(error):
            raise
        _say("interrupted")
        return INTERRUPTED
    return 0


def _from_ctrl_c(error: BaseException | None) -> bool:
    """Compiled libraries may wrap a KeyboardInterrupt in an error of their own."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _from_ctrl_c(error.__context__)
    )


def _say(message: str) -> None:
    print("asympt:", " ".join(message.split()), file=sys.stderr)
