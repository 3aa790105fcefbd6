"""Closed forms for nearly flat channels, and their values at any precision."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy import Expr

from ..errors import InputError
from ..model.case import Case
from ..model.formulas.expressions import X
from ..model.scaling import scale
from ..physics.quantities import D, U, d
from ..solving.coefficients import effects_of
from ..symbolic.mode_sums import Kernel, kernel
from ..symbolic.wall_modes import ALPHA, FLAT
from .cases import modulation
from .document import broken, displayed

#: Each name's rate, and its orders in Pe and ε.
_TERMS = {"passive-dispersion": (D, 0, 2), "dispersion": (D, 2, 2), "drift": (U, 2, 3)}
MAX_HARMONICS = 128
MAX_WRITTEN_HARMONICS = 8
MAX_DIGITS = 1000
#: On W and γ, and on their inverses. It bounds how many digits can cancel.
MAX_SCALE = 1e8


@dataclass(frozen=True)
class ClosedForm:
    """One Taylor coefficient in Pe and ε, for the walls y = W (±1 + ε w±(x)) and with L = D_T = 1.

    The walls' complex amplitudes are defined by w±(x) = Re Σ c±ₙ exp(2πinx), for n ≥ 1.
    """

    name: str

    @property
    def _kernel(self) -> Kernel:
        return kernel(*_TERMS[self.name])

    def expression(self, harmonics: int = 2) -> Expr:
        """The formula for walls with this many harmonics.

        Its symbols are W, gamma and d, and the indexed amplitudes top[n] and bottom[n].
        """
        if (
            not isinstance(harmonics, int)
            or not 1 <= harmonics <= MAX_WRITTEN_HARMONICS
        ):
            raise InputError(
                f"harmonics must be from 1 to {MAX_WRITTEN_HARMONICS}, not {harmonics!r}"
            )
        width, gamma, dimension = sympy.symbols("W gamma d")
        walls, alpha = (
            sympy.symbols("top bottom", cls=sympy.IndexedBase),
            gamma * sympy.sqrt(dimension - 1),
        )
        terms = [
            self._kernel.expression.xreplace(values | {d: dimension}) * size
            for values, size in self._kernel.summands(
                sympy, width, alpha, range(1, harmonics + 1), walls
            )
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
        """The value for the amplitudes c₁, c₂, … of each wall; `bottom` defaults to the mirror image.

        For more digits than a float has, give numbers as strings, fractions or mpmath numbers.
        """
        if dimension not in (2, 3):
            raise InputError(f"dimension must be 2 or 3, not {dimension!r}")
        if not all(
            isinstance(wall, Sequence | np.ndarray)
            for wall in (top, () if bottom is None else bottom)
        ):
            raise InputError(
                "top and bottom must be lists of amplitudes, one for each harmonic"
            )
        count = max(len(top), 0 if bottom is None else len(bottom))
        if count > MAX_HARMONICS:
            raise InputError(
                f"a closed form takes at most {MAX_HARMONICS} harmonics, not {count}"
            )

        def compute() -> mpmath.mpf:
            upper = [_number(c, "top") for c in top]
            lower = (
                [-c for c in upper]
                if bottom is None
                else [_number(c, "bottom") for c in bottom]
            )
            walls = [
                [0, *wall] + [mpmath.mpf(0)] * (count - len(wall))
                for wall in (upper, lower)
            ]
            alpha = _positive(gamma, "gamma") * mpmath.sqrt(dimension - 1)
            return self._sum(_positive(W, "W"), alpha, dimension, walls)

        return _converged(compute, digits)

    def of(self, case: Case, name: str = "eps", *, digits: int = 15) -> mpmath.mpf:
        """The value for a case whose parameter `name` is ε, in the case's units. Its Pe is not used."""
        scaled = scale(case, name)
        walls = modulation(scaled, name)
        if effects := effects_of(scaled):
            raise InputError(
                f"there is no closed form with {' and '.join(sorted(effects))}"
            )
        _check_digits(digits)
        with mpmath.workdps(digits + 20):
            top, bottom = (
                _amplitudes(_exact(shape), digits + 5)
                for shape in (walls.top, walls.bottom)
            )
            value = self.evaluate(
                W=_exact(walls.half_width),
                gamma=sympy.sqrt(_exact(scaled.rotational_diffusivity)),
                top=top,
                bottom=bottom,
                dimension=scaled.dimension,
                digits=digits,
            )
            unit = _exact(scaled.diffusivity) / (
                _exact(scaled.length) if self.name == "drift" else 1
            )
            return value * _number(unit, "diffusivity")

    def _sum(
        self, width: Any, alpha: Any, dimension: int, walls: list[list[Any]]
    ) -> mpmath.mpf:
        present = [n for n, pair in enumerate(zip(*walls, strict=True)) if any(pair)]
        symbols = list(self._kernel.expression.free_symbols - {d})
        function = sympy.lambdify(
            symbols, self._kernel.expression.subs(d, dimension), "mpmath", cse=True
        )
        return mpmath.fsum(
            function(*map(values.get, symbols)) * size
            for values, size in self._kernel.summands(
                mpmath, width, alpha, present, walls
            )
            if size
        )

    def _rows(self) -> list[str]:
        (rate, pe_order, eps_order), form = _TERMS[self.name], self._kernel
        if eps_order == 2:
            total = r"\sum_{n \geq 1} \sum_{\sigma = \pm 1} K \lvert a_{n,\sigma} \rvert^2, \quad k = 2 \pi n"
        else:
            total = (
                r"\sum_{m,n \geq 1} \sum_{\sigma_1 \sigma_2 \sigma_3 = 1} K \,\mathrm{Im}(a_{m,\sigma_1} "
                r"a_{n,\sigma_2} \bar a_{m+n,\sigma_3}), \quad (k_1, k_2, k_3) = 2 \pi (m, n, m + n)"
            )
        terms = [
            text if text[0] == "-" else f"+ {text}"
            for text in map(sympy.latex, form.terms)
        ]
        terms[0] = (
            rf"K = {sympy.latex(form.factor)} \Bigl[ {terms[0].removeprefix('+ ')}"
        )
        terms[-1] += r" \Bigr]"
        rows = [
            rf"{rate.name}^{{({pe_order},{eps_order})}} = {total}",
            *broken(terms if terms[1:] else [f"K = {sympy.latex(form.expression)}"]),
            r"a_{n,\sigma} = (c^+_n - \sigma c^-_n) / 2, \quad t = (\tanh kW)^\sigma",
        ]
        if form.expression.has(ALPHA):
            rows.append(
                rf"\tau = (\tanh \mu W)^\sigma, \quad {sympy.latex(FLAT.tanh_mu)} = \tanh \alpha W, \quad "
                r"\mu^2 = k^2 + \alpha^2, \quad \alpha^2 = (d - 1) \gamma^2"
            )
        return [f"& {row}" for row in rows]

    def latex(self) -> str:
        """The formula with its abbreviations, as an `aligned` environment."""
        return "\\begin{aligned}\n" + " \\\\\n".join(self._rows()) + "\n\\end{aligned}"

    def _repr_markdown_(self) -> str:
        return displayed(self._rows())


def closed_form(name: str) -> ClosedForm:
    """Derive "passive-dispersion" (ε² in D), "dispersion" (Pe² ε² in D) or "drift" (Pe² ε³ in U)."""
    if name not in _TERMS:
        raise InputError(
            f"unknown closed form {name!r}; choose from {', '.join(_TERMS)}"
        )
    return ClosedForm(name)


def _number(value: Any, label: str) -> Any:
    try:
        number = mpmath.mpmathify(
            value.evalf(mpmath.mp.dps) if isinstance(value, Expr) else value
        )
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{label}: {value!r} is not a number") from None
    if not mpmath.isfinite(number):
        raise InputError(f"{label} must be finite, not {value!r}")
    return number


def _positive(value: Any, label: str) -> mpmath.mpf:
    number = _number(value, label)
    if number.imag or not 1 / MAX_SCALE <= number.real <= MAX_SCALE:
        raise InputError(
            f"{label} must lie between {1 / MAX_SCALE:g} and {MAX_SCALE:g}, not {value!r}"
        )
    return number.real


def _exact(value: Any) -> Expr:
    """With each float read as the simple multiple of π, short decimal or fraction that it stands for."""

    def recognised(number: sympy.Float) -> Expr:
        for unit, denominator in ((sympy.pi, 1000), (sympy.S.One, 10**7)):
            guess = (
                sympy.Rational(float(number / unit)).limit_denominator(denominator)
                * unit
            )
            if abs(float(guess) - float(number)) <= 1e-15 * abs(float(number)):
                return guess
        return sympy.Rational(number)

    expression = sympy.sympify(value)
    return expression.xreplace(
        {number: recognised(number) for number in expression.atoms(sympy.Float)}
    )


def _check_digits(digits: int) -> None:
    if not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise InputError(
            f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits!r}"
        )


def _converged(compute: Callable[[], mpmath.mpf], digits: int) -> mpmath.mpf:
    """Raise the working precision until the digits stand still, since terms cancel."""
    _check_digits(digits)
    before = mpmath.inf
    for guard in (60, 90, 200):
        with mpmath.workdps(digits + guard):
            value = compute()
            if value and abs(value - before) <= mpmath.mpf(10) ** -digits * abs(value):
                return value
        before = value
    return mpmath.mpf(0)  # nothing but rounding is left


def _amplitudes(shape: Expr, digits: int) -> list[Any]:
    """The Fourier amplitudes that matter to these digits, by the trapezoidal rule."""
    function, points = (
        sympy.lambdify(X, shape, "mpmath"),
        4 * MAX_HARMONICS + 9,
    )  # a prime, against aliasing
    samples = [function(mpmath.mpf(j) / points) for j in range(points)]
    roots, floor = (
        mpmath.unitroots(points),
        mpmath.mpf(10) ** -digits * max(map(abs, samples)),
    )
    found = [
        2
        * mpmath.fdot(samples, (roots[-n * j % points] for j in range(points)))
        / points
        for n in range(1, points // 2)
    ]
    found = [mpmath.chop(amplitude, floor) for amplitude in found] if floor else []
    if any(found[MAX_HARMONICS:]):
        raise InputError(
            f"a wall needs more than {MAX_HARMONICS} harmonics at this precision; ask for fewer digits"
        )
    return found[:MAX_HARMONICS]
