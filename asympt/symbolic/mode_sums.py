"""The leading effects of small wall modulations, as sums over the walls' Fourier amplitudes.

A pair of walls is a mirror-symmetric part (σ = 1) plus a serpentine one (σ = −1). The serpentine
solution is the symmetric one with cosh and sinh exchanged, which turns each tanh into tanh^σ.
The walls' means drop out: they only change W, and the lower orders in ε do not depend on W.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import prod
from typing import Any

import sympy
from sympy import Expr

from ..physics.quantities import Quantity, W, d
from .wall_modes import ALPHA, FLAT, Mode, WallModes, mode


@dataclass(frozen=True)
class Kernel:
    """The weight of |aₙ|², with one mode, or of Im(aₘ aₙ conj(aₘ₊ₙ)), with three.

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
        self, library: Any, width: Any, alpha: Any, present: Sequence[int], walls: Any
    ) -> Iterator[Any]:
        """For each choice of harmonics and signs σ, the symbols' values and the amplitudes' product.

        `library` is SymPy or mpmath, and `walls` holds the top and bottom amplitudes by harmonic.
        """
        choices: list[tuple[int, ...]] = [(n,) for n in present]
        if len(self.modes) == 3:
            choices = [
                (m, n, m + n) for m in present for n in present if m + n in present
            ]
        for harmonics, signs in product(
            choices, product((1, -1), repeat=len(self.modes))
        ):
            if signs[1:] and prod(signs) < 0:
                continue  # it changes sign when the channel is turned upside down
            values, amplitudes = (
                {W: width, ALPHA: alpha, FLAT.tanh_mu: library.tanh(alpha * width)},
                [],
            )
            for own, n, sign in zip(self.modes, harmonics, signs, strict=True):
                k = 2 * library.pi * n
                mu = library.sqrt(k**2 + alpha**2)
                tanh = library.tanh if sign > 0 else library.coth
                values |= {
                    own.k: k,
                    own.mu: mu,
                    own.tanh_k: tanh(k * width),
                    own.tanh_mu: tanh(mu * width),
                }
                amplitudes.append((walls[0][n] - sign * walls[1][n]) / 2)
            *others, last = amplitudes
            yield (
                values,
                _imaginary(prod(others) * last.conjugate())
                if others
                else abs(last) ** 2,
            )


def _imaginary(value: Any) -> Any:
    return sympy.im(value, evaluate=False) if isinstance(value, Expr) else value.imag


def _collect(expression: Expr, modes: tuple[Mode, ...]) -> Kernel:
    """Gather like terms, using μ² = k² + α² and k₃ = k₁ + k₂."""
    hyperbolic = [
        symbol
        for own in (*modes, FLAT)
        for symbol in (own.tanh_k, own.tanh_mu)
        if symbol
    ]
    resonance = {modes[2].k: modes[0].k + modes[1].k} if modes[1:] else {}
    weights: dict[Expr, Expr] = {}
    for term in sympy.Add.make_args(sympy.expand(expression)):
        weight, shape = term.as_independent(W, *hyperbolic, as_Add=False)
        for own in modes:
            power = weight.as_coeff_exponent(own.mu)[1]
            weight *= (own.k**2 + ALPHA**2) ** ((power + 1) // 2) / own.mu**power
            shape /= own.mu ** (power % 2)
        weights[shape] = weights.get(shape, 0) + weight.xreplace(resonance)
    names = {value: name for name, value in resonance.items()} | {
        m.k**2 + ALPHA**2: m.mu**2 for m in modes
    }
    terms = [
        sympy.factor(weight).xreplace(names) * shape
        for shape, weight in weights.items()
    ]
    common = prod(
        s ** min(term.as_powers_dict()[s] for term in terms if term)
        for s in (W, d, ALPHA)
    )
    return Kernel(
        modes,
        common,
        tuple(sorted((term / common for term in terms if term), key=sympy.count_ops)),
    )


@cache
def kernel(rate: Quantity, pe_order: int, eps_order: int) -> Kernel:
    """The kernel of U or D at these orders.

    With w = Re Σ aₙ exp(i kₙ x), each wave has the amplitude aₙ/2 or its conjugate. The weights count
    the orderings of the waves, over the factorial in Taylor's series.
    """
    if eps_order == 2:
        modes: tuple[Mode, ...] = (mode(""),)
        return _collect(
            WallModes((1, modes[0]), (-1, modes[0])).coefficient(rate, pe_order) / 4,
            modes,
        )
    modes = (mode("1"), mode("2"), mode("3"))
    return _collect(
        sympy.I
        / 8
        * WallModes(*zip((1, 1, -1), modes, strict=True)).coefficient(rate, pe_order),
        modes,
    )
