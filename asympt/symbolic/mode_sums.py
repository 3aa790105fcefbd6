"""The leading effects of small wall modulations, as sums over Fourier amplitudes.

A pair of walls is a mirror-symmetric part (σ = 1) plus a serpentine one (σ = −1). The
serpentine solution is the symmetric one with cosh and sinh exchanged, which turns each
tanh into tanh^σ. The walls' means drop out: they only change W, and the lower orders
in ε do not depend on W.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import prod
from typing import Any, NamedTuple

import sympy
from sympy import Expr

from ..physics.quantities import Quantity, W, d
from .wall_modes import WallModes, Wave
from .wave_profiles import ALPHA, FLAT, Mode


class SeriesTerm(NamedTuple):
    """The coefficient of Pe^pe_order ε^eps_order in U or D."""

    rate: Quantity
    pe_order: int
    eps_order: int


@dataclass(frozen=True)
class WavyChannel:
    """The values for a sum, as SymPy expressions or as mpmath numbers.

    `top[n]` and `bottom[n]` are the walls' amplitudes, for each n in `harmonics`.
    """

    half_width: Any
    alpha: Any
    harmonics: Sequence[int]
    top: Any
    bottom: Any


@dataclass(frozen=True)
class ModeWeight:
    """The weight K of |aₙ|², with one mode, or of Im(aₘ aₙ conj(aₘ₊ₙ)), with three.

    It is `factor` times the sum of `terms`.
    """

    modes: tuple[Mode, ...]
    factor: Expr
    terms: tuple[Expr, ...]

    @property
    def expression(self) -> Expr:
        """In the modes' symbols, W, α, tanh αW and d."""
        return self.factor * sympy.Add(*self.terms)

    def summands(
        self, library: Any, channel: WavyChannel
    ) -> Iterator[tuple[dict[Expr, Any], Any]]:
        """For each choice of harmonics and signs σ, K's symbols and what K multiplies.

        `library` is SymPy or a context of mpmath.
        """
        width, alpha = channel.half_width, channel.alpha
        common = {W: width, ALPHA: alpha, FLAT.tanh_mu: library.tanh(alpha * width)}
        for harmonics, signs in self._choices(channel.harmonics):
            values, amplitudes = dict(common), []
            for mode, n, sign in zip(self.modes, harmonics, signs, strict=True):
                k = 2 * library.pi * n
                mu = library.sqrt(k**2 + alpha**2)
                tanh = library.tanh if sign > 0 else library.coth
                values |= {mode.k: k, mode.tanh_k: tanh(k * width)}
                values |= {mode.mu: mu, mode.tanh_mu: tanh(mu * width)}
                amplitudes.append((channel.top[n] - sign * channel.bottom[n]) / 2)
            *others, last = amplitudes
            if others:
                yield values, _imaginary(prod(others) * last.conjugate())
            else:
                yield values, abs(last) ** 2

    def _choices(self, present: Sequence[int]) -> Iterator[tuple[tuple[int, ...], ...]]:
        """A harmonic for each mode, and a sign σ for each."""
        if len(self.modes) == 1:
            return product([(n,) for n in present], [(1,), (-1,)])
        triads = [(m, n, m + n) for m in present for n in present if m + n in present]
        # The other products change sign when the channel is turned upside down.
        signs = [three for three in product((1, -1), repeat=3) if prod(three) > 0]
        return product(triads, signs)


def _imaginary(value: Any) -> Any:
    return sympy.im(value, evaluate=False) if isinstance(value, Expr) else value.imag


def _collect(expression: Expr, modes: tuple[Mode, ...]) -> ModeWeight:
    """Gather like terms, using μ² = k² + α² and k₃ = k₁ + k₂."""
    tanhs = [FLAT.tanh_mu, *(t for mode in modes for t in (mode.tanh_k, mode.tanh_mu))]
    resonance = {modes[2].k: modes[0].k + modes[1].k} if len(modes) == 3 else {}
    # Each term is a shape, in W, the tanhs and odd μ, times a rational function of k.
    rationals: dict[Expr, Expr] = {}
    for term in sympy.Add.make_args(sympy.expand(expression)):
        rational, shape = term.as_independent(W, *tanhs, as_Add=False)
        for mode in modes:
            power = rational.as_coeff_exponent(mode.mu)[1]
            rational *= mode.mu_squared ** ((power + 1) // 2) / mode.mu**power
            shape /= mode.mu ** (power % 2)
        rationals[shape] = rationals.get(shape, 0) + rational.xreplace(resonance)

    short_names = {value: name for name, value in resonance.items()}
    short_names |= {mode.mu_squared: mode.mu**2 for mode in modes}
    products = (
        sympy.factor(rational).xreplace(short_names) * shape
        for shape, rational in rationals.items()
    )
    terms = [term for term in products if term]
    common = prod(
        symbol ** min(term.as_powers_dict()[symbol] for term in terms)
        for symbol in (W, d, ALPHA)
    )
    ordered = sorted((term / common for term in terms), key=sympy.count_ops)
    return ModeWeight(modes, common, tuple(ordered))


@cache
def mode_weight(term: SeriesTerm) -> ModeWeight:
    """The weight K for a term of second or third order in ε.

    With w = Re Σ aₙ exp(i kₙ x), each wave has the amplitude aₙ/2 or its conjugate. The
    numbers also count the orderings of the waves, over Taylor's factorial.
    """
    if term.eps_order == 2:
        modes: tuple[Mode, ...] = (Mode.named(""),)
        waves, number = [Wave(1, modes[0]), Wave(-1, modes[0])], sympy.Rational(1, 4)
    else:
        modes = tuple(Mode.named(index) for index in "123")
        waves, number = list(map(Wave, (1, 1, -1), modes)), sympy.I / 8
    share = WallModes(*waves).coefficient(term.rate, term.pe_order)
    return _collect(number * share, modes)
