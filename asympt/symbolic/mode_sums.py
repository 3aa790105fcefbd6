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

from ..formulas.expressions import X
from ..physics.quantities import Quantity, U, W, d
from ..physics.symbols import DIFFUSIVITY, ROTATIONAL_DIFFUSIVITY, SPEED
from .exact.hierarchy import ExactHierarchy
from .exact.modes import Waves
from .exact.numbers import Algebra
from .exact.terms import ExactProblem
from .exact.tidy import Tidier
from .weak_form import Setting

#: The decay rate of polar order at a flat wall, α = √(d − 1) γ, and tanh αW.
ALPHA, TANH_ALPHA = sympy.symbols("alpha tau0", positive=True)


class Mode(NamedTuple):
    """A wavenumber k, the rate μ = √(k² + α²), and tanh kW and tanh μW."""

    k: Expr
    mu: Expr
    tanh_k: Expr
    tanh_mu: Expr

    @classmethod
    def named(cls, index: str) -> "Mode":
        """A mode whose symbols carry this index."""
        return cls(
            *sympy.symbols(f"k{index} mu{index} t{index} tau{index}", positive=True)
        )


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
        common = {W: width, ALPHA: alpha, TANH_ALPHA: library.tanh(alpha * width)}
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


@cache
def mode_weight(term: SeriesTerm) -> ModeWeight:
    """The weight K for a term of second or third order in ε.

    It is the exact coefficient for a wall of one wave, or of three whose wavenumbers
    k₁, k₂ and k₁ + k₂ are symbols. Through Pe² only the polar order takes part, and so
    the dimension enters only by α and by a factor 1/d.
    """
    modes = tuple(map(Mode.named, [""] if term.eps_order == 2 else "123"))
    free = [mode.k for mode in modes[:2]]
    wavenumbers = [*free, sum(free)][: len(modes)]
    wall = sum(sympy.cos(k * X) for k in free)
    share = (2 / d) ** (term.pe_order // 2)
    if len(modes) == 3:  # Im(a₁ a₂ conj a₃) is then 1, and is counted in both orders
        wall, share = wall + sympy.sin(sum(free) * X), share / 2
    formula = _coefficient(term, wall, free)

    names = {sympy.tanh(ALPHA * W): TANH_ALPHA}
    roots: dict[sympy.Expr, sympy.Expr] = {}
    for mode, k in zip(modes, wavenumbers, strict=True):
        square = sympy.expand(k**2 + ALPHA**2)
        roots |= {square: mode.mu**2, k: mode.k}
        names |= {
            sympy.tanh(mode.k * W): mode.tanh_k,
            sympy.tanh(mode.mu * W): mode.tanh_mu,
        }
    formula = formula.xreplace(roots).replace(sympy.coth, lambda u: 1 / sympy.tanh(u))
    terms = [share * one for one in sympy.Add.make_args(formula.xreplace(names))]
    common = prod(
        symbol ** min(one.as_powers_dict()[symbol] for one in terms)
        for symbol in (W, d, ALPHA)
    )
    ordered = sorted((one / common for one in terms), key=sympy.count_ops)
    return ModeWeight(modes, common, tuple(ordered))


def _coefficient(term: SeriesTerm, wall: Expr, wavenumbers: Sequence[Expr]) -> Expr:
    """On the circle, between the walls y = ±W (1 + ε wall)."""
    Pe, eps = sympy.symbols("Pe eps", cls=sympy.Dummy)
    top = W * (1 + eps * wall)
    problem = ExactProblem(
        setting=Setting(mapped=True),
        formulas={
            SPEED: Pe,
            DIFFUSIVITY: sympy.S.One,
            ROTATIONAL_DIFFUSIVITY: ALPHA**2,
        },
        walls=(top, -top),
        waves=Waves(
            basis=[sympy.Matrix([k, 0, 0]) for k in wavenumbers],
            multiples=lambda vector: [vector[0].diff(k) for k in wavenumbers],
            has_walls=True,
        ),
        variables=(Pe, eps),
        orders=(term.pe_order, term.eps_order),
    )
    algebra, kappa_order = Algebra(), 1 if term.rate == U else 2
    rate = ExactHierarchy(problem, algebra, kappa_order).rate(
        (kappa_order, *problem.orders)
    )
    tidier = Tidier(algebra)
    (formula,), parts = tidier.named([tidier.tidied(rate if term.rate == U else -rate)])
    return formula.xreplace(parts)
