"""A Taylor series of U and D in two variables."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import ConvergenceWarning
from ..options import whole_number
from ..process_state import warnings_ignored
from ..text import jsonable
from .pade import Transport, warn_of, without_negative_dispersion
from .provenance import Recorded
from .series import PLOTTED_POINTS, typeset_series
from .series_rows import by_power, table_of_powers
from .series_variable import own_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The attributes whose first two indices are the powers.
_BY_POWER = ("drift", "dispersion", "drift_errors", "dispersion_errors")
#: A figure spans this share of a radius of convergence at most.
_PLOTTED_SHARE = 0.8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DoubleSeries(Recorded):
    """U = Σ drift[i, j] Aⁱ Bʲ, and likewise D, in the case's units.

    A and B are the two variables, less their origins. Calling a series sums it. In a
    notebook it is typeset.

    Attributes
    ----------
    case : Case
        What was expanded.
    names, about : tuple
        The variables, and their values at the origin of the series.
    drift, dispersion : ndarray
        The coefficients, with the two powers as their first indices.
    drift_errors, dispersion_errors : ndarray
        The estimated absolute error of each entry.
    decay_rate, decay_rate_error : ndarray or None
        If the walls absorb: the coefficients of the decay rate, and their errors.
    radii : tuple of float
        An estimate of the radius of convergence in each variable, while the other is
        small. It is NaN if the orders are too few to tell.
    engine : str
        What solved the hierarchy.
    converged : bool
        Whether the tolerance was met.
    notes : tuple of str
        What a reader should know of how it came about.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    >>> ripple = asympt.Fields(potential="a*cos(2*pi*x)")
    >>> case = asympt.Case(asympt.Open(), asympt.Particle(gamma=1), ripple, {"a": 0.2})
    >>> series = asympt.expand(case, ["Pe", "a"], order=[2, 4])
    >>> series.dispersion[::2, ::2, 0, 0].round(5).tolist()[0]  # 1/I₀(a)², at Pe = 0
    [1.0, -0.5, 0.15625]
    >>> series.truncate(2, 2).orders
    (2, 2)
    """

    case: Case
    names: tuple[str, ...]
    about: tuple[float, ...]
    drift: Array
    dispersion: Array
    drift_errors: Array
    dispersion_errors: Array
    radii: tuple[float, ...]
    engine: str
    converged: bool
    notes: tuple[str, ...] = ()
    decay_rate: Array | None = None
    decay_rate_error: Array | None = None

    @property
    def orders(self) -> tuple[int, ...]:
        """The highest power of each variable."""
        return tuple(count - 1 for count in self.drift.shape[:2])

    def __call__(self, first: ArrayLike, second: ArrayLike) -> Transport:
        """Sum the series. It warns beyond a radius of convergence, or if that is NaN.

        A D that would be negative is NaN, with a warning.

        Parameters
        ----------
        first, second : array_like
            Values of the variables themselves, which are broadcast together.

        Returns
        -------
        Transport
            The pair (drift, dispersion), after the axes of the values.
        """
        values = np.broadcast_arrays(
            np.asarray(first, float), np.asarray(second, float)
        )
        offsets = [
            value - about for value, about in zip(values, self.about, strict=True)
        ]
        a, b = (
            offset[..., None] ** np.arange(order + 1)
            for offset, order in zip(offsets, self.orders, strict=True)
        )
        monomials = a[..., :, None] * b[..., None, :]
        sums = (np.tensordot(monomials, part, 2) for part in self._significant())
        result, is_negative = without_negative_dispersion(Transport(*sums))
        doubts = map(self._doubt, self.names, offsets, self.radii)
        warn_of("; ".join(filter(None, doubts)), is_negative, "the sum")
        return result

    @staticmethod
    def _doubt(name: str, offsets: Array, radius: float) -> str | None:
        farthest = np.nanmax(np.abs(offsets), initial=0)
        if farthest and np.isnan(radius):
            return f"the terms in {name} are too few to tell a radius of convergence"
        if farthest > radius:
            return f"{name} is beyond the radius of convergence, about {radius:.3g}"
        return None

    def _significant(self) -> Transport:
        """The coefficients, with zero for those that are smaller than their errors."""
        if not self.converged:
            return Transport(self.drift, self.dispersion)
        return Transport(
            self.drift * (np.abs(self.drift) > self.drift_errors),
            self.dispersion * (np.abs(self.dispersion) > self.dispersion_errors),
        )

    def truncate(self, first: int, second: int) -> "DoubleSeries":
        """Drop the higher powers.

        Parameters
        ----------
        first, second : int
            The highest power of each variable to keep.

        Returns
        -------
        DoubleSeries
            The same series through those orders.
        """
        pairs = zip((first, second), self.orders, strict=True)
        kept = tuple(slice(whole_number("order", n, 0, most) + 1) for n, most in pairs)
        rows = by_power(self, _BY_POWER).items()
        return replace(self, **{name: one[kept] for name, one in rows})

    def plot(
        self,
        first: ArrayLike | None = None,
        second: ArrayLike | None = None,
        figure: "Figure | None" = None,
        *,
        quantity: str | None = None,
        ax: "Axes | None" = None,
    ) -> Any:
        """Draw the sums for U and D along x, as maps over the two variables.

        Parameters
        ----------
        first, second : array_like, optional
            Values of each variable. By default they run from its origin to the case's
            own value, within the radius of convergence.
        figure : matplotlib.figure.Figure, optional
            Where to draw both maps. By default, a new one.
        quantity : {"drift", "dispersion"}, optional
            Draw only this map.
        ax : matplotlib.axes.Axes, optional
            Where to draw that one map. By default, on a new figure.

        Returns
        -------
        matplotlib.figure.Figure or matplotlib.axes.Axes
            The figure, or with a `quantity` its axes.
        """
        from .series_plot import Panels, draw_double_series  # Matplotlib is slow

        x, y = (
            self._values_to_plot(axis) if given is None else np.sort(np.ravel(given))
            for axis, given in enumerate((first, second))
        )
        with warnings_ignored(ConvergenceWarning):
            sums = self(*np.meshgrid(x, y))
        panels = Panels.of(figure, quantity, ax)
        draw_double_series(panels, self.names, self.orders, (x, y), sums)
        return panels.drawn

    def _values_to_plot(self, axis: int) -> Array:
        about, radius = self.about[axis], self.radii[axis]
        reach = own_value(self.case, self.names[axis]) - about or 1.0
        if 0 < _PLOTTED_SHARE * radius < abs(reach):
            reach = np.copysign(_PLOTTED_SHARE * radius, reach)
        return about + np.linspace(0, reach, PLOTTED_POINTS)

    def latex(self) -> str:
        """Typeset the series.

        Returns
        -------
        str
            An `aligned` block, for use in a displayed equation.
        """
        errors = Transport(self.drift_errors, self.dispersion_errors)
        abouts = dict(zip(self.names, self.about, strict=True))
        return typeset_series(abouts, self._significant(), errors)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def to_dict(self) -> dict[str, Any]:
        """Give the numbers as `--json` prints them.

        Returns
        -------
        dict
            Plain lists and numbers, under the attributes' names. "drift_error" and
            "dispersion_error" are the largest errors at each pair of powers.
        """
        names = (
            "names",
            "about",
            *by_power(self, _BY_POWER),
            "radii",
            "engine",
            "converged",
        )
        largest = {
            "drift_error": self.drift_errors.max(axis=-1),
            "dispersion_error": self.dispersion_errors.max(axis=(-2, -1)),
        }
        notes = {"notes": self.notes} if self.notes else {}
        numbers = {name: getattr(self, name) for name in names} | largest | notes
        return self._with_provenance(jsonable(numbers))

    def __repr__(self) -> str:
        pairs = zip(self.names, self.about, strict=True)
        variables = (
            f"({name} {-about:+.12g})" if about else name for name, about in pairs
        )
        rows = table_of_powers(self, f"powers of {', '.join(variables)}")
        radii = (
            f"{'unknown' if np.isnan(radius) else f'about {radius:.3g}'} in {name}"
            for name, radius in zip(self.names, self.radii, strict=True)
        )
        lines = [rows, "", f"radius of convergence: {', '.join(radii)}"]
        lines.append(
            f"engine: {self.engine}{'' if self.converged else '; NOT CONVERGED'}"
        )
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])
