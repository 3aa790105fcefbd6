"""The ways in which a request can fail."""

from typing import Any


class InputError(ValueError):
    """The request is invalid or unsupported. The message is one line that names the cause."""


class ToleranceError(RuntimeError):
    """The tolerance was not reached within the limits. `result` holds the best value and its error."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result)


class ConvergenceWarning(UserWarning):
    """A series or an approximant was evaluated where it cannot be trusted."""
