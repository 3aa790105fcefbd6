"""A series of U and D whose coefficients are formulas."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from ..cases.case import Case
from ..errors import InputError
from ..messages import choose
from ..options import whole_number
from ..plotting.latex import aligned, entry_labels
from ..symbolic.exact import precise
from ..symbolic.exact.leading import leading_term
from ..symbolic.exact.numbers import Algebra
from ..symbolic.exact.tidy import Tidier, written_out
from ..symbolic.formula_latex import FormulaRows
from ..text import jsonable
from .pade import Transport
from .provenance import Recorded
from .series import entry_of
from .series_variable import FAST_TURNING, own_value

Formulas = NDArray[np.object_]


def _each(function: Callable[[Any], Any], array: Formulas) -> Formulas:
    return np.vectorize(function, otypes=[object])(array)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExactSeries(Recorded):
    """A series whose coefficients are SymPy expressions, in the case's units.

    In a notebook it is typeset.

    Attributes
    ----------
    case : Case
        What was expanded.
    names, about : tuple
        The variables, and their values at the origin of the series.
    symbols : tuple of sympy.Symbol
        What the coefficients are formulas in. They carry no assumptions, so that
        `sympy.Symbol("gamma")` is the same symbol.
    drift, dispersion : ndarray of sympy.Expr
        The coefficients, with the power of each variable as their first indices.
    short_drift, short_dispersion : ndarray of sympy.Expr
        The same with names for their recurring parts, and with `Re` for a real part.
    parts : dict
        What each of those names stands for.
    notes : tuple of str
        What a reader should know of how it came about.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    Taylor's dispersion between plates at y = ±W:

    >>> flow = asympt.Fields(mean_flow=1)
    >>> case = asympt.Case(asympt.Channel("W"), fields=flow, parameters={"W": 0.5})
    >>> series = asympt.expand(case, "mean_flow", order=2, symbols="W")
    >>> series.dispersion[2, 0, 0]
    2*W**2/105
    >>> print(series.evaluate(W=3, digits=20).dispersion[2, 0, 0] * 35)
    6.0
    """

    case: Case
    names: tuple[str, ...]
    about: tuple[Expr, ...]
    symbols: tuple[sympy.Symbol, ...]
    short_drift: Formulas
    short_dispersion: Formulas
    parts: Mapping[sympy.Symbol, Expr]
    notes: tuple[str, ...] = ()

    @cached_property
    def drift(self) -> Formulas:
        """The coefficients of U, written out."""
        return _each(lambda one: written_out(one, self.parts), self.short_drift)

    @cached_property
    def dispersion(self) -> Formulas:
        """The coefficients of D, written out."""
        return _each(lambda one: written_out(one, self.parts), self.short_dispersion)

    @property
    def orders(self) -> tuple[int, ...]:
        """The highest power of each variable."""
        return tuple(count - 1 for count in self.short_drift.shape[:-1])

    def sum(self) -> Transport:
        """Add up the series, as formulas in its variables and its symbols.

        Returns
        -------
        Transport
            The pair (drift, dispersion) of arrays of SymPy expressions.
        """
        offsets = [
            1 / sympy.Symbol("gamma")
            if name == FAST_TURNING
            else sympy.Symbol(name) - about
            for name, about in zip(self.names, self.about, strict=True)
        ]
        monomials = {p: math.prod(map(pow, offsets, p)) for p in self._powers()}
        drift, dispersion = (
            np.asarray(sum(part[powers] * one for powers, one in monomials.items()))
            for part in (self.drift, self.dispersion)
        )
        return Transport(drift, dispersion)

    def _powers(self) -> Iterator[tuple[int, ...]]:
        return np.ndindex(self.short_drift.shape[:-1])

    def evaluate(self, *, digits: int = 15, **values: Any) -> Transport:
        """Compute the coefficients, however many digits their terms cancel.

        Where a formula is 0/0, as it may be at a special value, this gives its limit.

        Parameters
        ----------
        digits : int
            How many must be right, up to 1,000.
        values : number, str, Fraction, or a number of mpmath or SymPy
            Of the symbols, by name. By default, the case's own.

        Returns
        -------
        Transport
            The pair (drift, dispersion) of arrays of `mpmath.mpf`.
        """
        return Transport(
            *self._evaluated((self.drift, self.dispersion), values, digits)
        )

    def _evaluated(
        self, arrays: Any, values: Mapping[str, Any], digits: int
    ) -> list[Formulas]:
        digits = precise.checked_digits(digits)
        symbols = sympy.Tuple(
            *self.symbols, *(f for one in arrays for f in one.flat)
        ).free_symbols
        known = sorted(symbol.name for symbol in symbols)
        given = {choose("symbol", name, known): value for name, value in values.items()}
        exact = {
            sympy.Symbol(name): given[name] if name in given else self.case.get(name)
            for name in known
        }
        return [
            _each(lambda one: precise.value_of(one, exact, digits), a) for a in arrays
        ]

    def __call__(self, **values: Any) -> Transport:
        """Sum the series in numbers. It does not tell how far that holds.

        Parameters
        ----------
        values : number
            Of the variables and the symbols, by name. By default, the case's own.
            For the variable 1/gamma, give gamma.

        Returns
        -------
        Transport
            The pair (drift, dispersion).
        """
        unused = {
            name: values.pop(name, None) for name in self.names if name != FAST_TURNING
        }
        offsets = []
        for name, about in zip(self.names, self.about, strict=True):
            value = unused.get(name)
            if name == FAST_TURNING and "gamma" in values:
                value = 1 / float(values.pop("gamma"))
            offsets.append(
                (own_value(self.case, name) if value is None else float(value))
                - float(about)
            )
        weights = [math.prod(map(pow, offsets, powers)) for powers in self._powers()]
        count = len(self.names)
        parts = (part.astype(float) for part in self.evaluate(**values))
        return Transport(
            *(np.tensordot(weights, p.reshape(-1, *p.shape[count:]), 1) for p in parts)
        )

    def leading(self, symbol: str | sympy.Symbol, to: Any) -> "ExactSeries":
        """Find each coefficient's leading behaviour, as one symbol gets small or large.

        Parameters
        ----------
        symbol : str or sympy.Symbol
            One of `symbols`. It is taken to be positive.
        to : {0, inf}
            Where it goes. "inf" and SymPy's `oo` also stand for infinity.

        Returns
        -------
        ExactSeries
            Each coefficient is a power of the symbol, times a formula in the others.

        Examples
        --------
        >>> wall = asympt.Channel("W*(1 + eps*cos(2*pi*x))")
        >>> case = asympt.Case(wall, parameters={"W": 0.3, "eps": 0.1})
        >>> series = asympt.expand(case, "eps", order=2, symbols="W")
        >>> series.dispersion[2, 0, 0]
        -pi*W*coth(2*pi*W)
        >>> [series.leading("W", to).dispersion[2, 0, 0] for to in (0, "inf")]
        [-1/2, -pi*W]
        """
        name = choose("symbol", str(symbol), [one.name for one in self.symbols])
        if str(to) not in ("0", "0.0", "inf", "oo"):
            raise InputError(f"to must be 0 or inf, not {to!r}")
        is_large, variable = str(to) in ("inf", "oo"), sympy.Symbol(name)
        algebra = Algebra({one: self.case.get(one.name) for one in self.symbols})
        tidier = Tidier(algebra, taken=[*self.case.parameters, *map(str, self.symbols)])

        def leading(formula: Expr) -> Expr:
            if formula == 0:
                return formula
            term = leading_term(formula, variable, is_large, algebra)
            return tidier.tidied(term.coefficient) * variable ** sympy.S(term.power)

        named, parts = tidier.named(
            map(leading, [*self.drift.flat, *self.dispersion.flat])
        )
        drift, dispersion = np.split(np.array(named, object), [self.drift.size])
        limit = (
            f"only the leading terms as {name} goes to {'infinity' if is_large else 0}"
        )
        return replace(
            self,
            short_drift=drift.reshape(self.drift.shape),
            short_dispersion=dispersion.reshape(self.dispersion.shape),
            parts=parts,
            notes=(*self.notes, limit),
        )

    def truncate(self, *orders: int) -> "ExactSeries":
        """Drop the higher powers.

        Parameters
        ----------
        orders : int
            The highest power of each variable to keep.

        Returns
        -------
        ExactSeries
            The same series through those orders.
        """
        if len(orders) != len(self.names):
            raise InputError(f"give one order for each of {', '.join(self.names)}")
        pairs = zip(orders, self.orders, strict=True)
        kept = tuple(slice(whole_number("order", n, 0, most) + 1) for n, most in pairs)
        drift, dispersion = self.short_drift[kept], self.short_dispersion[kept]
        used = sympy.Tuple(*drift.flat, *dispersion.flat).free_symbols
        parts = {name: part for name, part in self.parts.items() if name in used}
        return replace(
            self, short_drift=drift, short_dispersion=dispersion, parts=parts
        )

    def _entries(self) -> Iterator[tuple[str, dict[tuple[int, ...], Expr]]]:
        """For each distinct entry of U and D: its label, and its terms by power."""
        parts = Transport(self.short_drift, self.short_dispersion)
        for label, index in entry_labels(self.short_drift.shape[-1]).items():
            formulas = entry_of(parts, index)
            yield label, {p: formulas[p] for p in self._powers() if formulas[p] != 0}

    def rows(self) -> list[str]:
        """Typeset the series, line by line.

        Returns
        -------
        list of str
            The lines of `latex`, each of which starts with &.
        """
        abouts = dict(zip(self.names, self.about, strict=True))
        printer = FormulaRows(abouts, self.orders, list(map(str, self.symbols)))
        return printer.of(self._entries(), self.parts)

    def latex(self) -> str:
        """Typeset the series, in lines that fit a page, and then its named parts.

        Returns
        -------
        str
            An `aligned` block, for use in a displayed equation. One that is too long
            for a page can go into an `align*` environment by its `rows`.
        """
        return aligned(self.rows())

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def to_dict(self) -> dict[str, Any]:
        """Give the series as `--json` prints it.

        Returns
        -------
        dict
            "formulas" holds "drift" and "dispersion" as text for `sympy.sympify`.
            The keys of those names beside it are their values in the case itself.
        """
        formulas = {"drift": self.drift, "dispersion": self.dispersion}
        result: dict[str, Any] = {
            "names": self.names,
            "about": list(map(float, self.about)),
            "symbols": list(map(str, self.symbols)),
            "formulas": {key: _each(_as_text, one) for key, one in formulas.items()},
        }
        for key, array in formulas.items():
            result[key] = _each(self._own_value, array)
        result |= {"notes": self.notes} if self.notes else {}
        return self._with_provenance(jsonable(result))

    def _own_value(self, formula: Expr) -> float | None:
        """None where the case's own values make it infinite."""
        try:
            return float(self._evaluated([np.array([formula], object)], {}, 17)[0][0])
        except InputError:
            return None

    def __repr__(self) -> str:
        pairs = zip(self.names, self.about, strict=True)
        variables = [
            f"({sympy.Symbol(name) - about})" if about or "/" in name else name
            for name, about in pairs
        ]
        lines = []
        for label, terms in self._entries():
            plain = label.replace("{", "").replace("}", "")
            lines += [] if terms else [f"{plain} = 0 through this order"]
            for powers, formula in terms.items():
                factors = (
                    f"{name}^{j}" for name, j in zip(variables, powers, strict=True)
                )
                lines.append(f"{plain} at {' '.join(factors)}: {formula}")
        lines += [""] * bool(self.parts)
        lines += [f"{name} = {part}" for name, part in self.parts.items()]
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])


def _as_text(formula: Expr) -> str:
    """With Symbol('gamma') for a name that `sympify` would read as something else."""
    spelled = {}
    for symbol in formula.free_symbols:
        try:
            is_plain = sympy.sympify(symbol.name) == symbol
        except (sympy.SympifyError, TypeError):
            is_plain = False
        if not is_plain:
            spelled[symbol] = sympy.Symbol(f"Symbol({symbol.name!r})")
    return str(formula.xreplace(spelled))
