"""The result of a simulation."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .outline import Array


@dataclass(frozen=True, eq=False)
class Simulation:
    """Drift [n] and dispersion [n][n] from Brownian dynamics, in the case's units.

    `*_errors` are standard errors, entry by entry. The values are extrapolated to dt = 0. `*_bias` is what
    doubling dt would add to them, which estimates the time-step bias that is left; `*_bias_errors` are its
    own standard errors. `warnings` lists the checks that the run failed.
    """

    drift: Array
    dispersion: Array
    drift_errors: Array
    dispersion_errors: Array
    drift_bias: Array
    dispersion_bias: Array
    drift_bias_errors: Array
    dispersion_bias_errors: Array
    seed: int
    particles: int
    time: float
    dt: float
    burn_in: float
    stepper: str
    #: The steps of length dt taken by all particles together, burn-in included.
    steps: int
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def drift_error(self) -> float:
        """One standard error of the drift: the largest over its entries."""
        return float(self.drift_errors.max())

    @property
    def dispersion_error(self) -> float:
        """One standard error of the dispersion: the largest over its entries."""
        return float(self.dispersion_errors.max())

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain numbers, strings and lists."""
        names = [
            *(field.name for field in fields(self)),
            "drift_error",
            "dispersion_error",
        ]
        return {name: np.asarray(getattr(self, name)).tolist() for name in names}

    def __str__(self) -> str:
        lines = [
            f"Brownian dynamics: {self.particles} particles for a time {self.time:.4g} after a burn-in of "
            f"{self.burn_in:.4g}, dt = {self.dt:.3g}, seed {self.seed}",
            f"{'':19}{'value ± standard error':28}time-step bias left",
        ]
        axes = "xyz"[: len(self.drift)]
        entries: list[tuple[str, str, tuple[int, ...]]] = [
            ("drift", f"U_{a}", (i,)) for i, a in enumerate(axes)
        ]
        entries += [
            ("dispersion", f"D_{a}{b}", (i, j))
            for i, a in enumerate(axes)
            for j, b in enumerate(axes)
            if i <= j
        ]
        for name, symbol, index in entries:
            value, error, bias, bias_error = (
                getattr(self, name + suffix)[index]
                for suffix in ("", "_errors", "_bias", "_bias_errors")
            )
            lines.append(
                f"  {name:11}{symbol:6}{_measured(value, error):28}{_measured(bias, bias_error)}"
            )
        return "\n".join(
            [*lines, *(f"Warning: {warning}" for warning in self.warnings)]
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _measured(value: float, error: float) -> str:
    """The value down to the second digit of its error."""
    decimals = 1 - int(np.floor(np.log10(error)))
    if 0 <= decimals <= 7:
        return f"{value:z.{decimals}f} ± {error:.{decimals}f}"
    return f"{round(float(value), decimals):z.12g} ± {error:.2g}"
