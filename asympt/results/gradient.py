"""The derivatives of U and D."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from spectral.spaces.space import Array

from ..errors import InputError
from ..text import jsonable, table, with_error
from .provenance import Call, Recorded, without_provenance
from .solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Gradient(Recorded):
    """The derivatives of the drift U and the dispersion D, in the case's units.

    The first axis of each array runs over `names`.

    Attributes
    ----------
    names : tuple of str
        The parameters and keys.
    values : ndarray
        Their values, at which the derivatives are taken.
    drift, dispersion : ndarray
        The derivatives of the vector U and of the tensor D.
    drift_errors, dispersion_errors : ndarray
        The estimated absolute error of each entry.
    solution : Solution
        U, D and the fields of the case itself, from the same solve.
    converged : bool
        Whether the tolerance was met.
    notes : tuple of str
        What was left out and why, and the notes on the case.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    >>> result = asympt.gradient(asympt.Case.load("ratchet"), "Pe", tol=1e-3)
    >>> print(f"U = {result.solution.drift[0]:.3f}, dU/dPe = {result.drift[0, 0]:.3f}")
    U = 0.163, dU/dPe = 0.034
    """

    names: tuple[str, ...]
    values: Array
    drift: Array
    dispersion: Array
    drift_errors: Array
    dispersion_errors: Array
    solution: Solution
    converged: bool
    notes: tuple[str, ...] = ()
    #: For each name, about the relative change in the case for a unit of it.
    _reaches: Array

    def plot(self, axes: Any = None) -> "tuple[Axes, Axes]":
        """Draw as bars what a small step in each name does to U and to D.

        The names have different units, so each gets its own step, which stands beside
        it: a power of ten that changes the case by about one percent.

        Parameters
        ----------
        axes : pair of matplotlib.axes.Axes, optional
            Where to draw U and D. By default, on a new pyplot figure.

        Returns
        -------
        pair of matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> swimmer = asympt.Case(asympt.Open(), asympt.Particle(Pe=3, gamma=1))
        >>> left, right = asympt.gradient(swimmer, "Pe").plot(Figure().subplots(1, 2))
        >>> right.get_xlabel()
        'change in dispersion $D$'
        """
        if axes is None:
            import matplotlib.pyplot as plt

            size = figure_size(self)
            axes = plt.subplots(1, 2, figsize=size, layout="constrained")[1]
        if np.size(axes) != 2:
            raise InputError("a gradient is drawn on two axes, one for U and one for D")
        left, right = np.ravel(axes)
        steps = 10.0 ** np.round(np.log10(0.01 / self._reaches))
        along = list(enumerate("xyz"[: self.drift.shape[1]]))
        drifts = {f"$U_{x}$": (i,) for i, x in along}
        spreads = {f"$D_{{{x}{y}}}$": (i, j) for i, x in along for j, y in along[i:]}
        _draw_bars(left, drifts, self.drift, self.drift_errors, steps)
        _draw_bars(right, spreads, self.dispersion, self.dispersion_errors, steps)
        pairs = zip(self.names, steps, strict=True)
        left.set_yticklabels([f"{name} + {step:g}" for name, step in pairs])
        right.set_yticklabels([])
        left.set(xlabel="change in drift $U$", ylabel="step")
        right.set(xlabel="change in dispersion $D$")
        return left, right

    def to_dict(self) -> dict[str, Any]:
        """Give the numbers as `--json` prints them.

        Returns
        -------
        dict
            Plain lists and numbers, under the attributes' names.

        Examples
        --------
        >>> tracer = asympt.Case(asympt.Open())
        >>> asympt.gradient(tracer, "diffusivity").to_dict()["dispersion"]
        [[[1.0]]]
        """
        names = ["names", "values", "drift", "dispersion"]
        names += ["drift_errors", "dispersion_errors", "converged"]
        names += ["notes"] if self.notes else []
        numbers = jsonable({name: getattr(self, name) for name in names})
        solution = without_provenance(self.solution.to_dict())
        numbers |= {"engine": self.engine, "solution": solution}
        return self._with_provenance(numbers)

    @property
    def engine(self) -> str:
        """What solved the case."""
        return self.solution.engine

    def _made_by(self, call: Call) -> Self:
        return replace(self, _call=call, solution=self.solution._made_by(call))

    def __repr__(self) -> str:
        solution = self.solution
        drift = with_error(solution.drift, solution.drift_errors)
        dispersion = with_error(solution.dispersion, solution.dispersion_errors)
        rows = [("", "at", "drift U", "dispersion D"), ("value", "", drift, dispersion)]
        for k, name in enumerate(self.names):
            drift = with_error(self.drift[k], self.drift_errors[k])
            dispersion = with_error(self.dispersion[k], self.dispersion_errors[k])
            rows.append((f"d/d {name}", f"{self.values[k]:.6g}", drift, dispersion))
        sizes = ", ".join(f"{kind} {n}" for kind, n in solution.resolution.items())
        verdict = "" if self.converged else "; NOT CONVERGED"
        lines = [table(rows), "", f"engine: {solution.engine} ({sizes}){verdict}"]
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])


def figure_size(result: Gradient) -> tuple[float, float]:
    """In inches, with room for every name."""
    rows = len(result.names) * result.drift.shape[1] ** 0.5
    return 8.0, float(np.clip(1.2 + 0.3 * rows, 2.5, 40))


def _draw_bars(
    ax: "Axes",
    entries: Mapping[str, tuple[int, ...]],
    slopes: Array,
    errors: Array,
    steps: Array,
) -> None:
    """For each name, a bar for each entry of a vector or a tensor."""
    rows, height = np.arange(len(steps)), 0.8 / len(entries)
    for k, (label, entry) in enumerate(entries.items()):
        index: Any = (..., *entry)
        change, error = slopes[index] * steps, errors[index] * steps
        error = np.where(np.isfinite(error), error, 0)
        ax.barh(
            rows - 0.4 + (k + 0.5) * height, change, height, xerr=error, label=label
        )
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(yticks=rows, ylim=(len(rows) - 0.5, -0.5))
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(axis="x", scilimits=(-3, 4))
    ax.grid(axis="y", alpha=0.3)
    ax.set_axisbelow(True)
    if len(entries) > 1:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
