"""Adding notes to a result, whether it is returned or comes with an error."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from ..errors import Interrupted, ToleranceError

#: A dataclass that has `notes`.
Result = TypeVar("Result", bound=Any)


def with_notes(result: Result, notes: Iterable[str]) -> Result:
    """The result with these notes before its own, and none twice."""
    return replace(result, notes=tuple(dict.fromkeys([*notes, *result.notes])))


def noted(job: Callable[[], Result], notes: Callable[[], Iterable[str]]) -> Result:
    """The job's result with the notes. So has the best one of a job that stops short.

    The notes are asked for afterwards, so that any refusal comes from the job.
    """
    try:
        result = job()
    except (ToleranceError, Interrupted) as error:
        if error.result is not None:
            error.result = with_notes(error.result, notes())
        raise
    return with_notes(result, notes())
