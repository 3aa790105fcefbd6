"""A Taylor series of U and D."""

import warnings
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..errors import ConvergenceWarning
from ..model.case import Case
from ..options import whole_number
from .latex import latex_name
from .pade import Pade, Transport
from .text import jsonable, rounded, table, with_error


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Series:
    """U = Σ drift[j] name^j and D = Σ dispersion[j] name^j, in the case's units.

    The errors hold one estimate for each order. `radius` estimates the radius of convergence: it is
    infinite for a polynomial, and NaN below order 2.
    """

    case: Case
    name: str
    drift: Array
    dispersion: Array
    drift_error: Array
    dispersion_error: Array
    radius: float
    engine: str
    converged: bool
    #: What a reader should know of how the result came about, such as a change of engine.
    notes: tuple[str, ...] = ()

    @property
    def order(self) -> int:
        """The highest power."""
        return len(self.drift) - 1

    def __call__(self, value: ArrayLike) -> Transport:
        """The sum (drift, dispersion) at one or many values. Warns beyond the radius of convergence."""
        values = np.asarray(value, dtype=float)
        if np.any(np.abs(values) > self.radius):
            warnings.warn(
                f"{self.name} = {np.abs(values).max():g} is beyond the series' radius of convergence, "
                f"about {self.radius:.3g}: use .pade() or solve()",
                ConvergenceWarning,
                stacklevel=2,
            )
        monomials = values[..., None] ** np.arange(self.order + 1)
        return Transport(
            *(np.tensordot(monomials, part, 1) for part in self._significant())
        )

    def truncate(self, order: int) -> "Series":
        """The same series through a lower order."""
        order = whole_number("order", order, 0, self.order)
        names = ("drift", "dispersion", "drift_error", "dispersion_error")
        return replace(
            self, **{name: getattr(self, name)[: order + 1] for name in names}
        )

    def pade(self) -> Pade:
        """The nearly diagonal Padé approximant of each entry, which often holds beyond the radius."""
        return Pade(self.name, *self._significant(), self.radius)

    def _significant(self) -> tuple[Array, Array]:
        """The coefficients, with zero for those that are smaller than their errors."""
        if not self.converged:
            return self.drift, self.dispersion
        return (
            self.drift * (np.abs(self.drift) > self.drift_error[:, None]),
            self.dispersion
            * (np.abs(self.dispersion) > self.dispersion_error[:, None, None]),
        )

    def latex(self) -> str:
        """The series as an `aligned` block, for use in a displayed equation."""
        drift, dispersion = self._significant()
        axes = "xyz"[: drift.shape[1]]
        lines = []
        for i, first in enumerate(axes):
            lines.append(
                self._typeset(
                    "U" if len(axes) == 1 else f"U_{first}",
                    drift[:, i],
                    self.drift_error,
                )
            )
        for i, j in combinations_with_replacement(range(len(axes)), 2):
            label = "D" if len(axes) == 1 else f"D_{{{axes[i]}{axes[j]}}}"
            lines.append(
                self._typeset(label, dispersion[:, i, j], self.dispersion_error)
            )
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _typeset(self, label: str, coefficients: Array, errors: Array) -> str:
        name = latex_name(self.name)
        terms = []
        for j in np.flatnonzero(coefficients):
            size = abs(coefficients[j])
            mantissa, _, exponent = rounded(
                size, max(errors[j], 1e-5 * size)
            ).partition("e")
            number = mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")
            power = "" if j == 0 else rf"\,{name}" + (f"^{{{j}}}" if j > 1 else "")
            terms.append(f"{'-' if coefficients[j] < 0 else '+'} {number}{power}")
        terms.append(f"+ O({name}^{{{self.order + 1}}})")
        rows = (" ".join(terms[start : start + 3]) for start in range(0, len(terms), 3))
        return f"{label} &= " + " \\\\\n&\\quad ".join(rows).removeprefix("+ ")

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def to_dict(self) -> dict[str, Any]:
        """The numbers, ready for JSON."""
        names = (
            "name",
            "drift",
            "dispersion",
            "drift_error",
            "dispersion_error",
            "radius",
            "engine",
            "converged",
        )
        notes = {"notes": self.notes} if self.notes else {}
        return jsonable({name: getattr(self, name) for name in names} | notes)

    def __repr__(self) -> str:
        rows = [
            (
                str(j),
                with_error(self.drift[j], self.drift_error[j]),
                with_error(self.dispersion[j], self.dispersion_error[j]),
            )
            for j in range(self.order + 1)
        ]
        radius = (
            "unknown at this order"
            if np.isnan(self.radius)
            else f"about {self.radius:.3g}"
        )
        return (
            f"{table([(f'power of {self.name}', 'drift U', 'dispersion D'), *rows])}\n\n"
            f"radius of convergence: {radius}\nengine: {self.engine}"
            + ("" if self.converged else "; NOT CONVERGED")
            + "".join(f"\nnote: {note}" for note in self.notes)
        )
