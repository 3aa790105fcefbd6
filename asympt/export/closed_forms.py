"""Closed forms for nearly flat channels, and their values at any precision."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy
from mpmath import MPContext
from sympy import Expr

from ..cases.case import Case
from ..errors import InputError
from ..formulas.exact import without_floats
from ..formulas.expressions import X
from ..model.scaling import scale
from ..options import whole_number
from ..physics.quantities import D, U, d
from ..solving.coefficients import effects_of
from ..symbolic.exact import precise
from ..symbolic.exact.precise import Number
from ..symbolic.mode_sums import SeriesTerm, WavyChannel, mode_weight
from .cases import check_plain, modulation
from .closed_form_latex import closed_form_rows
from .document import Block, Heading, Rows, displayed

_TERMS = {
    "passive-dispersion": SeriesTerm(D, pe_order=0, eps_order=2),
    "dispersion": SeriesTerm(D, pe_order=2, eps_order=2),
    "drift": SeriesTerm(U, pe_order=2, eps_order=3),
}
MAX_HARMONICS = 128
MAX_WRITTEN_HARMONICS = 8
#: On W and γ, and on their inverses. It bounds how many digits can cancel.
MAX_SCALE = 1e8
# How many points of a wall give its amplitudes: a prime, against aliasing.
_SAMPLES = 4 * MAX_HARMONICS + 9


@dataclass(frozen=True)
class ClosedForm:
    """One Taylor coefficient in Pe and ε, for the walls y = W (±1 + ε w±(x)).

    The units have L = D_T = 1. The walls' complex amplitudes are defined by
    w±(x) = Re Σ c±ₙ exp(2πinx), for n ≥ 1. It is typeset in a notebook.

    Attributes
    ----------
    name : str
        Which coefficient it is; see `closed_form`.

    Examples
    --------
    >>> import sympy
    >>> form = asympt.closed_form("passive-dispersion")
    >>> sorted(map(str, form.expression(1).atoms(sympy.Indexed)))
    ['bottom[1]', 'top[1]']
    """

    name: str

    @property
    def _term(self) -> SeriesTerm:
        return _TERMS[self.name]

    def expression(self, harmonics: int = 2) -> Expr:
        """Write out the formula.

        Parameters
        ----------
        harmonics : int
            How many each wall has, from 1 to 8.

        Returns
        -------
        sympy.Expr
            In the symbols W, gamma and d, and the amplitudes top[n] and bottom[n].
        """
        count = whole_number("harmonics", harmonics, 1, MAX_WRITTEN_HARMONICS)
        width, gamma, dimension = sympy.symbols("W gamma d")
        top, bottom = sympy.symbols("top bottom", cls=sympy.IndexedBase)
        alpha = gamma * sympy.sqrt(dimension - 1)
        channel = WavyChannel(width, alpha, range(1, count + 1), top, bottom)
        weight = mode_weight(self._term)
        terms = [
            weight.expression.xreplace(values | {d: dimension}) * amplitudes
            for values, amplitudes in weight.summands(sympy, channel)
        ]
        return sympy.Add(*terms)

    def evaluate(
        self,
        *,
        W: Any,
        gamma: Any = 1,
        top: Sequence[Any],
        bottom: Sequence[Any] | None = None,
        dimension: int = 2,
        digits: int = 15,
    ) -> mpmath.mpf:
        """Compute the value for given amplitudes.

        For more digits than a float has, give numbers as strings, fractions, or numbers
        of mpmath or SymPy.

        Parameters
        ----------
        W : number
            The half width, over the period.
        gamma : number
            The square root of D_R L² / D_T.
        top, bottom : sequence of complex numbers
            The amplitudes c₁, c₂, … of each wall. `bottom` is by default the mirror
            image of `top`.
        dimension : {2, 3}
            Orientations on the circle or on the sphere.
        digits : int
            How many must be right, up to 1,000.

        Returns
        -------
        mpmath.mpf
            It holds all those digits, whatever mpmath's precision is.

        Examples
        --------
        >>> form = asympt.closed_form("passive-dispersion")
        >>> print(f"{float(form.evaluate(W='1/4', top=[1])):.6f}")  # −(kW/2) coth kW
        -0.856344
        """
        if dimension not in (2, 3):
            raise InputError(f"dimension must be 2 or 3, not {dimension!r}")
        given = [top] if bottom is None else [top, bottom]
        if not all(isinstance(wall, Sequence | np.ndarray) for wall in given):
            raise InputError(
                "top and bottom must be lists of amplitudes, one for each harmonic"
            )
        count = max(map(len, given))
        if count > MAX_HARMONICS:
            raise InputError(
                f"a closed form takes at most {MAX_HARMONICS} harmonics, not {count}"
            )

        def compute(context: MPContext) -> Number:
            upper = _by_harmonic(context, top, count, "top")
            lower = {n: -amplitude for n, amplitude in upper.items()}
            if bottom is not None:
                lower = _by_harmonic(context, bottom, count, "bottom")
            channel = WavyChannel(
                half_width=_positive(context, W, "W"),
                alpha=_positive(context, gamma, "gamma") * context.sqrt(dimension - 1),
                harmonics=[n for n in upper if upper[n] or lower[n]],
                top=upper,
                bottom=lower,
            )
            return self._sum(context, channel, dimension)

        return precise.converged(compute, precise.checked_digits(digits))

    def of(self, case: Case, name: str = "eps", *, digits: int = 15) -> mpmath.mpf:
        """Compute the value for a case.

        Parameters
        ----------
        case : Case
            A channel with no fields. Its Pe is not used.
        name : str
            The parameter that is ε. The walls must be linear in it, and flat at zero.
        digits : int
            How many must be right, up to 1,000.

        Returns
        -------
        mpmath.mpf
            The coefficient, in the case's units.
        """
        scaled = scale(case, name)
        check_plain("a closed form", effects_of(scaled))
        walls = modulation(scaled, name)
        if effects := effects_of(scaled):
            raise InputError(
                f"there is no closed form with {' and '.join(sorted(effects))}"
            )
        context = precise.private_context(precise.checked_digits(digits) + 20)
        value = self.evaluate(
            W=without_floats(walls.half_width),
            gamma=sympy.sqrt(without_floats(scaled["rotational_diffusivity"])),
            top=_amplitudes(context, without_floats(walls.top), digits + 5),
            bottom=_amplitudes(context, without_floats(walls.bottom), digits + 5),
            dimension=scaled.dimension,
            digits=digits,
        )
        unit = without_floats(scaled.diffusivity)
        if self._term.rate == U:
            unit /= without_floats(scaled.length)
        return precise.as_mpf(precise.number_in(context, unit, "diffusivity") * value)

    def _sum(self, context: MPContext, channel: WavyChannel, dimension: int) -> Number:
        weight = mode_weight(self._term)
        expression = weight.expression.subs(d, dimension)
        symbols = list(expression.free_symbols)
        function = precise.function_of(context, symbols, expression)
        return context.fsum(
            function(*map(values.get, symbols)) * amplitudes
            for values, amplitudes in weight.summands(context, channel)
            if amplitudes
        )

    def latex(self) -> str:
        """Typeset the formula with its abbreviations.

        Returns
        -------
        str
            An `aligned` environment.
        """
        rows = " \\\\\n".join(closed_form_rows(self._term))
        return f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}"

    def _repr_markdown_(self) -> str:
        return displayed(closed_form_rows(self._term))


def closed_form(name: str) -> ClosedForm:
    """A leading effect of small wall modulations, solved exactly.

    Parameters
    ----------
    name : {"passive-dispersion", "dispersion", "drift"}
        The coefficient of ε² in D, of Pe² ε² in D, or of Pe² ε³ in U.

    Returns
    -------
    ClosedForm
        It gives the formula, its LaTeX, and its value at any precision.

    Examples
    --------
    >>> channel = asympt.Channel(top="0.25*(1 + eps*cos(2*pi*x))")
    >>> particle = asympt.Particle(Pe=0, gamma=1)
    >>> case = asympt.Case(channel, particle, parameters={"eps": 0.1})
    >>> print(f"{float(asympt.closed_form('passive-dispersion').of(case)):.6f}")
    -0.856344
    """
    if name not in _TERMS:
        raise InputError(
            f"unknown closed form {name!r}; choose from {', '.join(_TERMS)}"
        )
    return ClosedForm(name)


def closed_form_blocks(order: int) -> Iterator[Block]:
    """Those through an order in ε, as the end of a document."""
    yield Heading("Exact coefficients")
    yield (
        r"For weak swimming these problems are solved by sums over the walls' Fourier "
        r"amplitudes, $w_\pm = \mathrm{Re} \sum_n c^\pm_n \exp(2\pi inx)$. With "
        r"$L = D_T = 1$, the coefficient of $\mathit{Pe}^m \epsilon^n$ has the "
        "superscript $(m,n)$:"
    )
    for name, term in _TERMS.items():
        if term.eps_order <= order:
            yield Rows(name, closed_form_rows(term))


def _by_harmonic(
    context: MPContext, amplitudes: Sequence[Any], count: int, label: str
) -> dict[int, Number]:
    padded = [*amplitudes, *[0] * (count - len(amplitudes))]
    return {n: precise.number_in(context, c, label) for n, c in enumerate(padded, 1)}


def _positive(context: MPContext, value: object, label: str) -> Number:
    number, lowest = precise.number_in(context, value, label), 1 / MAX_SCALE
    if number.imag or not lowest <= number.real <= MAX_SCALE:
        raise InputError(
            f"{label} must lie between {lowest:g} and {MAX_SCALE:g}, not {value!r}"
        )
    return number.real


def _amplitudes(context: MPContext, shape: Expr, digits: int) -> list[Number]:
    """The Fourier amplitudes that matter to these digits, by the trapezoidal rule."""
    function = precise.function_of(context, [X], shape)
    samples = [function(context.mpf(j) / _SAMPLES) for j in range(_SAMPLES)]
    floor = context.mpf(10) ** -digits * max(map(abs, samples))
    if not floor:
        return []
    roots, found = context.unitroots(_SAMPLES), []
    for n in range(1, _SAMPLES // 2):
        wave = (roots[-n * j % _SAMPLES] for j in range(_SAMPLES))
        found.append(context.chop(2 * context.fdot(samples, wave) / _SAMPLES, floor))
    if any(found[MAX_HARMONICS:]):
        raise InputError(
            f"a wall needs more than {MAX_HARMONICS} harmonics at this precision; "
            "ask for fewer digits"
        )
    return found[:MAX_HARMONICS]
