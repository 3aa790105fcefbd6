"""A Taylor series of U and D."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import ConvergenceWarning, InputError
from ..formulas.values import check_range
from ..options import whole_number
from ..plotting.latex import (
    aligned,
    aligned_sum,
    entry_labels,
    latex_number,
    latex_offset,
)
from ..process_state import warnings_ignored
from ..text import jsonable, rounded
from .pade import Degrees, Pade, Transport, warn_of, without_negative_dispersion
from .provenance import Recorded
from .series_rows import by_power, table_of_powers
from .series_variable import FAST_TURNING, own_value

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .solution import Solution

#: The points on each curve of a figure, unless the values are given.
PLOTTED_POINTS = 201
#: The attributes whose first index is the power.
_BY_POWER = (
    "drift",
    "dispersion",
    "drift_error",
    "dispersion_error",
    "drift_errors",
    "dispersion_errors",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Series(Recorded):
    """U = Σ drift[j] (name − about)^j, and likewise D, in the case's units.

    Calling a series sums it. In a notebook it is typeset.

    Attributes
    ----------
    case : Case
        What was expanded.
    name : str
        The variable.
    about : float
        The variable's value at the origin of the series.
    drift, dispersion : ndarray
        The coefficients, with the power as their first index.
    drift_errors, dispersion_errors : ndarray
        The estimated absolute error of each entry.
    drift_error, dispersion_error : ndarray
        The largest of those at each power.
    decay_rate, decay_rate_error : ndarray or None
        If the walls absorb: the coefficients of the decay rate, and their errors.
    radius : float
        An estimate of the radius of convergence, measured from `about`. It is infinite
        only if the series is proved to end, and NaN if the orders are too few to tell.
    engine : str
        What solved the hierarchy.
    converged : bool
        Whether the tolerance was met.
    notes : tuple of str
        What a reader should know of how it came about, such as a change of engine.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    >>> series = asympt.expand(asympt.Case.load("ratchet"), "Pe", order=12)
    >>> print(f"{series(3).drift[0]:.5f}, {series.truncate(2)(3).drift[0]:.5f}")
    0.01307, 0.01282
    >>> print(f"{series.pade()(10).drift[0]:.2f}")  # beyond the radius
    0.16
    """

    case: Case
    name: str
    about: float = 0.0
    drift: Array
    dispersion: Array
    drift_error: Array
    dispersion_error: Array
    drift_errors: Array
    dispersion_errors: Array
    radius: float
    engine: str
    converged: bool
    notes: tuple[str, ...] = ()
    decay_rate: Array | None = None
    decay_rate_error: Array | None = None

    @property
    def order(self) -> int:
        """The highest power."""
        return len(self.drift) - 1

    @property
    def _reach(self) -> str:
        """The radius of convergence in words."""
        origin = f" around {self.name} = {self.about:.12g}" if self.about else ""
        return f"about {self.radius:.3g}{origin}"

    def _offset(self, name: str, distance: str) -> str:
        """(name − about), given the text of the name and of |about|."""
        sign = "-" if self.about > 0 else "+"
        return f"({name} {sign} {distance})" if self.about else name

    def __call__(self, value: ArrayLike) -> Transport:
        """Sum the series. It warns beyond the radius of convergence, or if that is NaN.

        A D that would be negative is NaN, with a warning.

        Parameters
        ----------
        value : array_like
            One or many values of the variable itself, not of its offset from `about`.

        Returns
        -------
        Transport
            The pair (drift, dispersion), after the axes of `value`.
        """
        values = np.asarray(value, dtype=float)
        offsets = values - self.about
        doubt = None
        if not np.isnan(offsets).all():
            farthest = values.flat[np.nanargmax(np.abs(offsets))]
            doubt = self._warning_at(float(farthest))
        monomials = offsets[..., None] ** np.arange(self.order + 1)
        sums = (np.tensordot(monomials, part, 1) for part in self._significant())
        result, is_negative = without_negative_dispersion(Transport(*sums))
        warn_of(doubt, is_negative, "the sum")
        return result

    @property
    def _too_short(self) -> str | None:
        """The warning for a series whose orders tell nothing of those left out."""
        if not np.isnan(self.radius):
            return None
        return (
            "the series has too few terms to tell its radius of convergence: "
            "use a higher order or solve()"
        )

    def _warning_at(self, value: float) -> str | None:
        """Why the sum is not to be trusted at a value, if so."""
        if self._too_short and value != self.about:
            return self._too_short
        if not abs(value - self.about) > self.radius:
            return None
        return (
            f"{self.name} = {value:g} is beyond the series' radius of convergence, "
            f"{self._reach}: use .pade() or solve()"
        )

    def _convergence_lines(self) -> list[str]:
        radius = self._reach
        if np.isnan(self.radius):
            radius = "unknown at this order, which shows too few terms"
        elif np.isinf(self.radius):
            radius = "infinite, since the series ends"
        return [f"radius of convergence: {radius}"]

    def truncate(self, order: int) -> "Series":
        """Drop the higher powers.

        Parameters
        ----------
        order : int
            The highest power to keep.

        Returns
        -------
        Series
            The same series through that order.
        """
        order = whole_number("order", order, 0, self.order)
        rows = by_power(self, _BY_POWER).items()
        return replace(self, **{name: one[: order + 1] for name, one in rows})

    def pade(
        self, numerator: int | None = None, denominator: int | None = None
    ) -> Pade:
        """Continue the series by a Padé approximant of each entry.

        Parameters
        ----------
        numerator, denominator : int, optional
            Their degrees, which add up to the series' order at most. Given one, the
            other is the highest that fits. By default they are nearly equal, and the
            denominator's is lowered if it would put a pole where the series has none.

        Returns
        -------
        Pade
            Call it as the series is called. It often holds beyond the radius. It has
            `drift` and `dispersion`, whose entries have the coefficients `numerator`
            and `denominator`; and `poles` and `latex()`.

        Examples
        --------
        >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
        >>> pade = asympt.expand(free, "tumble_rate", order=2).pade(1, 1)
        >>> pade.dispersion[0, 0].numerator.round(6).tolist()  # D = (3 + λ) / (1 + λ)
        [3.0, 1.0]
        >>> pade.poles.real.round(6).tolist()
        [-1.0]
        """
        degrees = None
        if numerator is not None or denominator is not None:
            below = whole_number("denominator", denominator or 0, 0, self.order)
            above = self.order - below
            if numerator is not None:
                above = whole_number("numerator", numerator, 0, above)
            degrees = Degrees(
                above, self.order - above if denominator is None else below
            )
        known = Transport(*self._significant())
        return Pade(self.name, known, self.radius, self.about, self._too_short, degrees)

    def plot(
        self,
        values: ArrayLike | None = None,
        figure: "Figure | None" = None,
        *,
        solves: "xarray.Dataset | Sequence[Solution] | None" = None,
        quantity: str | None = None,
        ax: "Axes | None" = None,
    ) -> Any:
        """Draw U and D along x: the sum, a lower truncation and the Padé approximant.

        Parameters
        ----------
        values : array_like, optional
            Of the variable. By default they span the radius of convergence, or the
            origin and the `solves`.
        figure : matplotlib.figure.Figure, optional
            Where to draw both panels. By default, a new one.
        solves : xarray.Dataset or list of Solution, optional
            Full solves to show beside the series, with their errors: a `sweep` of the
            variable alone, or solutions at several of its values.
        quantity : {"drift", "dispersion"}, optional
            Draw only this panel.
        ax : matplotlib.axes.Axes, optional
            Where to draw that one panel. By default, on a new figure.

        Returns
        -------
        matplotlib.figure.Figure or matplotlib.axes.Axes
            The figure, or with a `quantity` its axes.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
        >>> series = asympt.expand(free, "gamma", order=4, about=1)
        >>> len(series.plot(figure=Figure()).axes)
        2
        >>> solves = [asympt.solve(free.set(gamma=gamma)) for gamma in (0.8, 1.5, 2.5)]
        >>> ax = Figure().subplots()
        >>> series.plot(solves=solves, quantity="dispersion", ax=ax) is ax
        True
        """
        # Matplotlib is slow to import.
        from .series_plot import Panels, Solves, draw_series, warn_of_other_cases

        points = None if solves is None else Solves.of(solves, self.name)
        if points is not None:
            warn_of_other_cases(solves, self.case, self.name)
        if values is not None:
            x = np.sort(np.ravel(values))
        elif points is not None:
            ends = [self.about, *points.values]
            x = np.linspace(min(ends), max(ends), PLOTTED_POINTS)
        else:
            x = self._values_to_plot()
        # Two orders lower, since every other coefficient may vanish.
        orders = [order for order in (self.order, self.order - 2) if order >= 0]
        with warnings_ignored(ConvergenceWarning):  # the figure shows as much
            curves = {f"series to order {n}": self.truncate(n)(x) for n in orders}
            curves["Padé"] = self.pade()(x)
        panels = Panels.of(figure, quantity, ax)
        draw_series(panels, self.name, self.about, x, curves, points)
        return panels.drawn

    def _values_to_plot(self) -> Array:
        """Most of the disc of convergence, as far as a key may take those values."""
        reach = 0.8 * self.radius
        if not np.isfinite(reach):
            reach = abs(self.about) or abs(own_value(self.case, self.name)) or 1.0
        values = self.about + np.linspace(-reach, reach, PLOTTED_POINTS)
        if self.name in self.case.parameters:
            return values
        if self.name == FAST_TURNING:
            return values[values >= 0]
        return values[[_is_allowed(value, self.name) for value in values]]

    def _significant(self) -> tuple[Array, Array]:
        """The coefficients, with zero for those that are smaller than their errors."""
        if not self.converged:
            return self.drift, self.dispersion
        return (
            self.drift * (np.abs(self.drift) > self.drift_errors),
            self.dispersion * (np.abs(self.dispersion) > self.dispersion_errors),
        )

    def latex(self) -> str:
        """Typeset the series.

        Returns
        -------
        str
            An `aligned` block, for use in a displayed equation.
        """
        errors = Transport(self.drift_errors, self.dispersion_errors)
        variables = {self.name: self.about}
        return typeset_series(variables, Transport(*self._significant()), errors)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def to_dict(self) -> dict[str, Any]:
        """Give the numbers as `--json` prints them.

        Returns
        -------
        dict
            Plain lists and numbers, under the attributes' names. "ends" tells an
            infinite radius from an unknown one, since both are None.
        """
        names = (
            "name",
            "about",
            *by_power(self, _BY_POWER),
            "radius",
            "engine",
            "converged",
        )
        notes = {"notes": self.notes} if self.notes else {}
        ends = {"ends": bool(np.isinf(self.radius))}
        numbers = {name: getattr(self, name) for name in names} | ends | notes
        return self._with_provenance(jsonable(numbers))

    def __repr__(self) -> str:
        variable = self._offset(self.name, f"{abs(self.about):.12g}")
        rows = table_of_powers(self, f"power of {variable}")
        verdict = "" if self.converged else "; NOT CONVERGED"
        lines = [rows, "", *self._convergence_lines()]
        lines.append(f"engine: {self.engine}{verdict}")
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])


def entry_of(parts: Transport, index: tuple[int, ...]) -> Any:
    """An entry of U, for one index, or of D, for two, at every order."""
    selection: Any = (..., *index)
    return parts[len(index) - 1][selection]


def typeset_series(
    abouts: Mapping[str, float], coefficients: Transport, errors: Transport
) -> str:
    """An `aligned` block. The leading axes of the arrays belong to these variables."""
    names = [latex_offset(name, about) for name, about in abouts.items()]
    counts = coefficients.drift.shape[:-1]
    left_out = ", ".join(
        f"{name}^{{{n}}}" for name, n in zip(names, counts, strict=True)
    )
    lines = []
    for label, index in entry_labels(coefficients.drift.shape[-1]).items():
        values, bounds = (entry_of(one, index) for one in (coefficients, errors))
        terms = []
        for powers in map(tuple, np.argwhere(values)):
            size = abs(values[powers])
            number = latex_number(rounded(size, max(bounds[powers], 1e-5 * size)))
            factors = (
                rf"\,{name}" + (f"^{{{j}}}" if j > 1 else "")
                for name, j in zip(names, powers, strict=True)
                if j
            )
            terms.append(
                f"{'-' if values[powers] < 0 else '+'} {number}{''.join(factors)}"
            )
        lines.append(aligned_sum(label, [*terms, f"+ O({left_out})"]))
    return aligned(lines)


def _is_allowed(value: float, key: str) -> bool:
    try:
        check_range(value, key)
    except InputError:
        return False
    return True
