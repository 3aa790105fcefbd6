"""The command line: a thin layer on the Python API."""

import gc
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from importlib import import_module

from ..errors import InputError, ToleranceError, out_of_memory
from .parser import build_parser
from .signals import sigterm_as_ctrl_c
from .streams import guarded_streams

DONE, SYSTEM_REFUSED, BAD_INPUT, TOLERANCE_MISSED, INTERRUPTED = 0, 1, 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    with guarded_streams() as output:
        status = _status_of(arguments)
        # A broken pipe only means that the reader, such as `head`, has seen enough.
        if output.failure and not isinstance(output.failure, BrokenPipeError):
            _say(f"error: standard output: {output.failure.strerror}")
            return INTERRUPTED if status == INTERRUPTED else SYSTEM_REFUSED
    return status


def _run(arguments: Sequence[str] | None) -> None:
    options = build_parser().parse_args(arguments)
    # Where a program reads the result, whatever else is printed goes to standard error.
    options.result_stream = sys.stdout
    result_alone = options.json or options.command == "derive"
    with redirect_stdout(sys.stderr if result_alone else sys.stdout):
        # Imported only now, so that --help loads no numerical library.
        with _without_collection():
            command = import_module(f".commands.{options.command}", __name__)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            with _naming_the_simulation(options):
                command.run(options)


@contextmanager
def _naming_the_simulation(options: Namespace) -> Iterator[None]:
    """Where a refusal suggests a simulation, give the command for this very case."""
    try:
        yield
    except InputError as error:
        if getattr(options, "case", None) and not getattr(options, "vary", None):
            settings = (word for one in options.set for word in ("--set", one))
            whole = shlex.join(["asympt", "simulate", options.case, *settings])
            error.args = (str(error).replace("`asympt simulate`", f"`{whole}`"),)
        raise


@contextmanager
def _without_collection() -> Iterator[None]:
    """Imports make no garbage, and looking for it takes a tenth of their time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _status_of(arguments: Sequence[str] | None) -> int:
    """Run the command, and turn each way of failing into one line and a status."""
    try:
        with sigterm_as_ctrl_c():
            _run(arguments)
    except SystemExit as error:
        if error.code:  # otherwise --help or --version has been answered
            raise
    except InputError as error:
        _say(f"error: {error}", error)
        return BAD_INPUT
    except ToleranceError as error:
        _say(str(error), error)
        return TOLERANCE_MISSED
    except MemoryError as error:
        _say(f"error: {out_of_memory(error)}", error)
        return SYSTEM_REFUSED
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        _say(f"error: {cause}", error)
        return SYSTEM_REFUSED
    except BaseException as error:
        if not _from_ctrl_c(error):
            raise
        _say("interrupted")
        return INTERRUPTED
    return DONE


def _from_ctrl_c(error: BaseException | None) -> bool:
    """Compiled libraries may wrap a KeyboardInterrupt in an error of their own."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _from_ctrl_c(error.__context__)
    )


def _say(message: str, error: BaseException | None = None) -> None:
    """One line on standard error, with any advice that was added to the error."""
    whole = "; ".join([message, *getattr(error, "__notes__", [])])
    sys.stderr.write(f"asympt: {' '.join(whole.split())}\n")
