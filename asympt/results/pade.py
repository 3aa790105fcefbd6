"""Padé approximants of a series."""

import warnings
from typing import NamedTuple

import mpmath
import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..errors import ConvergenceWarning, InputError
from ..plotting.latex import (
    aligned,
    aligned_sum,
    entry_labels,
    latex_number,
    latex_offset,
)
from ..power_series import PowerSeries

# The linear system for the denominator is badly conditioned.
_DIGITS = 50
#: Along a closed direction D vanishes, to within this share of its largest eigenvalue.
_CLOSED = 1e-9
#: Longer polynomials get lines of their own.
_TERMS_IN_A_FRACTION = 3


class Transport(NamedTuple):
    """U and D, after any leading axes of the values at which they were asked for."""

    drift: Array
    dispersion: Array


def without_negative_dispersion(sums: Transport) -> tuple[Transport, bool]:
    """NaN for every D that is negative along some direction, and whether any was."""
    finite = np.nan_to_num(sums.dispersion, posinf=1e300, neginf=-1e300)
    eigenvalues = np.linalg.eigvalsh(finite)
    is_negative = eigenvalues[..., 0] < -_CLOSED * eigenvalues[..., -1].clip(min=0)
    dispersion = np.where(is_negative[..., None, None], np.nan, sums.dispersion)
    return Transport(sums.drift, dispersion), bool(is_negative.any())


def warn_of(doubt: str | None, is_negative: bool, source: str) -> None:
    """One warning, for the caller of a series or of an approximant."""
    reasons = [doubt] if doubt else []
    if is_negative:
        reasons.append(f"D is NaN where {source} makes it negative")
    if reasons:
        warnings.warn("; ".join(reasons), ConvergenceWarning, stacklevel=3)


class Degrees(NamedTuple):
    """Those of an approximant's two polynomials."""

    numerator: int
    denominator: int


class Ratio:
    """One entry's approximant, x^lead p(x^step) / q(x^step), with x = value − about.

    Taking out the zeros of an even series keeps the Padé table regular. Unless
    `degrees` are given, the denominator has the highest degree, up to about the
    numerator's, that puts no pole well inside the radius of convergence, where the
    function has none.
    """

    def __init__(
        self, coefficients: Array, radius: float, degrees: Degrees | None
    ) -> None:
        present = np.flatnonzero(coefficients)
        self._lead = int(present[0]) if present.size else 0
        self._step = int(np.gcd.reduce(present - self._lead)) if present.size > 1 else 1
        # mpmath's global precision is the user's, and all threads share it.
        context = mpmath.MPContext()
        context.dps = _DIGITS
        series = [context.mpf(c) for c in coefficients[self._lead :: self._step]]
        if degrees and degrees.numerator < self._lead:
            raise InputError(
                f"an entry starts at order {self._lead}, so the numerator's degree "
                "must be at least that"
            )
        most_below = degrees.denominator // self._step if degrees else len(series) // 2
        for below in range(most_below, -1, -1):
            above = len(series) - 1 - below
            if degrees:
                above = (degrees.numerator - self._lead) // self._step
            try:
                p, q = _approximant(context, series, above, below)
            except (ZeroDivisionError, TypeError):
                continue  # singular: a lower denominator fits as well
            self._p, self._q = np.array(p, dtype=float), np.array(q, dtype=float)
            poles = polynomial.polyroots(self._q)
            if degrees or not np.any(np.abs(poles) < (radius / 2) ** self._step):
                break

    @property
    def numerator(self) -> Array:
        """The coefficients, by rising power of x."""
        return self._spread(self._p, self._lead)

    @property
    def denominator(self) -> Array:
        """The coefficients, by rising power of x. The first is 1."""
        return self._spread(self._q, 0)

    def _spread(self, coefficients: Array, lead: int) -> Array:
        spread = np.zeros(lead + self._step * (len(coefficients) - 1) + 1)
        spread[lead :: self._step] = coefficients
        return spread

    def __call__(self, x: Array) -> Array:
        u = x**self._step
        return (
            x**self._lead
            * polynomial.polyval(u, self._p)
            / polynomial.polyval(u, self._q)
        )

    def passes_pole(self, x: Array) -> bool:
        """Whether a pole that no zero beside it cancels lies between 0 and any x."""
        poles, zeros = polynomial.polyroots(self._q), polynomial.polyroots(self._p)
        u = x**self._step
        return any(
            np.any(u / pole.real >= 1)
            and np.abs(zeros - pole).min(initial=np.inf) > 1e-4 * abs(pole)
            for pole in poles[poles.imag == 0]
        )


def _approximant(
    context: mpmath.MPContext, series: list, above: int, below: int
) -> tuple[list, list]:
    """The numerator and the denominator. mpmath takes no numerator of degree zero."""
    if not below:
        return series[: above + 1], [1]
    if above:
        return context.pade(series, above, below)
    inverse = 1 / PowerSeries.of(*series)
    return series[:1], [series[0] * inverse[n] for n in range(below + 1)]


class Pade:
    """Rational functions that match a series through its order. Call it like one.

    Attributes
    ----------
    drift, dispersion : ndarray of Ratio
        The approximant of each entry, with its `numerator` and its `denominator`.
    """

    def __init__(
        self,
        name: str,
        coefficients: Transport,
        radius: float,
        about: float = 0.0,
        doubt: str | None = None,
        degrees: Degrees | None = None,
    ) -> None:
        """`doubt` says why no value away from `about` is to be trusted, if so."""
        self._doubt, self._name, self._about = doubt, name, about
        self._directions = n = coefficients.drift.shape[1]
        self._entries = [
            Ratio(column, radius, degrees)
            for part in coefficients
            for column in part.reshape(len(part), -1).T
        ]
        self.drift = np.array(self._entries[:n])
        self.dispersion = np.array(self._entries[n:]).reshape(n, n)

    def _distinct(self) -> dict[str, Ratio]:
        parts, labels = (self.drift, self.dispersion), entry_labels(self._directions)
        return {label: parts[len(index) - 1][index] for label, index in labels.items()}

    @property
    def poles(self) -> np.ndarray:
        """The complex values of the variable where any entry has one, nearest first."""
        roots = (
            polynomial.polyroots(one.denominator) for one in self._distinct().values()
        )
        offsets = np.concatenate(list(roots)).astype(complex)
        return self._about + offsets[np.lexsort((offsets.imag, np.abs(offsets)))]

    def latex(self) -> str:
        """Typeset the approximants, as an `aligned` block for a displayed equation."""
        name = latex_offset(self._name, self._about)

        def terms(coefficients: Array) -> list[str]:
            return [
                f"{'-' if value < 0 else '+'} {latex_number(f'{abs(value):.6g}')}"
                + rf"\,{name}" * (j > 0)
                + f"^{{{j}}}" * (j > 1)
                for j, value in enumerate(coefficients)
                if value
            ] or ["0"]

        lines = []
        for label, ratio in self._distinct().items():
            above, below = terms(ratio.numerator), terms(ratio.denominator)
            if len(below) == 1:
                lines.append(aligned_sum(label, above))
            elif max(len(above), len(below)) <= _TERMS_IN_A_FRACTION:
                top, bottom = (
                    " ".join(one).removeprefix("+ ") for one in (above, below)
                )
                lines.append(rf"{label} &= \frac{{{top}}}{{{bottom}}}")
            else:
                lines += [
                    f"{label} &= p/q",
                    aligned_sum("p", above),
                    aligned_sum("q", below),
                ]
        return aligned(lines)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def __call__(self, value: ArrayLike) -> Transport:
        """(drift, dispersion) at one or many values. Warns past a spurious pole.

        A D that would be negative is NaN, with a warning.
        """
        x, n = np.asarray(value, dtype=float) - self._about, self._directions
        doubt = self._doubt if x.any() else None
        if any(entry.passes_pole(x) for entry in self._entries):
            doubt = (
                f"the Padé approximant has a spurious pole before this {self._name}: "
                "try another order"
            )
        values = np.stack([entry(x) for entry in self._entries], axis=-1)
        result, is_negative = without_negative_dispersion(
            Transport(values[..., :n], values[..., n:].reshape(*x.shape, n, n))
        )
        warn_of(doubt, is_negative, "the Padé approximant")
        return result
