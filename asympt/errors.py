"""The ways in which a request can fail."""

from typing import Any


class InputError(ValueError):
    """The request is invalid or unsupported.

    The message is one line that names the cause. The command line exits with 2.

    Examples
    --------
    >>> try:
    ...     asympt.Case.load("ratchet").set(gama=2)
    ... except asympt.InputError as error:
    ...     print("gamma" in str(error))
    True
    """


class ToleranceError(RuntimeError):
    """The tolerance was not reached within the limits on resolution.

    The command line prints the best value and exits with 3.

    Parameters
    ----------
    message : str
        Which limit came first.
    result : Solution, Series, Comparison or None
        The best value and its error, if there is one. It is kept as `result`.

    Examples
    --------
    >>> deep_wells = asympt.Case.load("substrate").set(Pe=0, Pe_V=90)
    >>> try:
    ...     best = asympt.solve(deep_wells)
    ... except asympt.ToleranceError as error:
    ...     best = error.result
    >>> best.converged
    False
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` is the best value so far, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)


class ConvergenceWarning(UserWarning):
    """A series or an approximant was evaluated where it cannot be trusted.

    Examples
    --------
    >>> import warnings
    >>> series = asympt.expand(asympt.Case.load("substrate"), "Pe", order=6)
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     far_outside = series(1000)
    >>> caught[0].category
    <class 'asympt.errors.ConvergenceWarning'>
    """


def out_of_memory(error: MemoryError) -> str:
    """A message for a MemoryError, which often has no text of its own."""
    detail = str(error)
    if "out of memory" in detail.lower():
        return detail
    cause = f"out of memory ({detail})" if detail else "out of memory"
    return f"{cause}: ask for less, such as a looser tolerance, or use fewer workers"
