"""Polynomials on the cross-section of a channel or a tube, and their Neumann problem.

Lengths across are in units of δ. A polynomial's coefficients may be any expressions.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import sympy
from sympy import Expr, I, S


class CrossSection(ABC):
    """The fluid at one x.

    Attributes
    ----------
    variables
        Those of the polynomials.
    position
        The Cartesian coordinates across, y or y and z, in terms of them.
    area
        The width of a channel, or the area of a tube.
    """

    variables: tuple[sympy.Symbol, ...]
    position: tuple[Expr, ...]
    area: Expr

    def monomials(self, polynomial: Expr) -> dict[tuple[int, ...], Expr]:
        """The coefficient of each tuple of powers."""
        found: dict[tuple[int, ...], list[Expr]] = {}
        for term in sympy.Add.make_args(sympy.expand(polynomial)):
            factor, monomial = term.as_independent(*self.variables, as_Add=False)
            powers = monomial.as_powers_dict()
            key = tuple(int(powers.get(variable, 0)) for variable in self.variables)
            found.setdefault(key, []).append(factor)
        return {key: sympy.Add(*factors) for key, factors in found.items()}

    def mean(self, polynomial: Expr) -> Expr:
        """The mean over the section."""
        parts = self.monomials(polynomial).items()
        return sympy.expand(sum(self._mean(*powers) * one for powers, one in parts))

    @abstractmethod
    def _mean(self, *powers: int) -> Expr: ...

    @abstractmethod
    def gradient(self, polynomial: Expr) -> list[Expr]:
        """The derivative along each coordinate of `position`."""

    @abstractmethod
    def neumann(self, source: Expr, sideways: Sequence[Expr], along: Expr) -> Expr:
        """A u for which the flux (along, sideways − ∇u) does not cross the walls.

        The divergence of sideways − ∇u, plus `source`, is uniform over the section.
        """


class Slit(CrossSection):
    """The section centre − half_width ≤ y ≤ centre + half_width, with their slopes."""

    def __init__(
        self, centre: Expr, half_width: Expr, slopes: tuple[Expr, Expr]
    ) -> None:
        self._y = sympy.Symbol("Y")
        self.variables = self.position = (self._y,)
        self.area = 2 * half_width
        self._centre, self._half_width, self._slopes = centre, half_width, slopes

    def _mean(self, *powers: int) -> Expr:
        centre, half_width, count = self._centre, self._half_width, powers[0] + 1
        ends = (centre + half_width) ** count - (centre - half_width) ** count
        return sympy.expand(ends / (count * self.area))

    def _integral(self, polynomial: Expr) -> Expr:
        parts = self.monomials(polynomial).items()
        return sympy.Add(*(one * self._y ** (k + 1) / (k + 1) for (k,), one in parts))

    def gradient(self, polynomial: Expr) -> list[Expr]:
        """See `CrossSection.gradient`."""
        return [polynomial.diff(self._y)]

    def neumann(self, source: Expr, sideways: Sequence[Expr], along: Expr) -> Expr:
        """See `CrossSection.neumann`."""
        # The flux across is linear in y, less the integral of the source.
        gathered, line = self._integral(source), S.Zero
        place = (self._y - self._centre) / self._half_width
        for side in (1, -1):
            slope = self._slopes[0] + side * self._slopes[1]
            wall = {self._y: self._centre + side * self._half_width}
            line += (slope * along + gathered).xreplace(wall) * (1 + side * place) / 2
        return self._integral(sideways[0] + gathered - line)


class Disc(CrossSection):
    """The section y² + z² ≤ radius², in ζ = y + iz and its conjugate."""

    def __init__(self, radius: Expr, slope: Expr) -> None:
        self.variables = zeta, conjugate = sympy.symbols("zeta zeta_bar")
        self.position = (zeta + conjugate) / 2, (zeta - conjugate) / (2 * I)
        self.area = sympy.pi * radius**2
        self._radius, self._slope = radius, slope

    def _mean(self, *powers: int) -> Expr:
        j, k = powers
        return self._radius ** (2 * j) / (j + 1) if j == k else S.Zero

    def gradient(self, polynomial: Expr) -> list[Expr]:
        """See `CrossSection.gradient`."""
        first, second = (polynomial.diff(variable) for variable in self.variables)
        return [first + second, I * (first - second)]

    def neumann(self, source: Expr, sideways: Sequence[Expr], along: Expr) -> Expr:
        """See `CrossSection.neumann`."""
        (zeta, conjugate), radius = self.variables, self._radius
        laplacian = source + sum(self.gradient(f)[i] for i, f in enumerate(sideways))
        solution = S.Zero
        for (j, k), one in self.monomials(laplacian).items():  # ∇² is 4 ∂²/∂ζ∂ζ̄
            monomial = zeta ** (j + 1) * conjugate ** (k + 1)
            solution += one * monomial / (4 * (j + 1) * (k + 1))

        # What still crosses the wall, times the radius, is undone mode by mode.
        parts = zip(self.position, sideways, self.gradient(solution), strict=True)
        leak = sum(place * (flux - slope) for place, flux, slope in parts)
        for (j, k), one in self.monomials(leak - radius * self._slope * along).items():
            on_wall = one * radius ** (2 * min(j, k))
            if j == k:
                solution += on_wall * zeta * conjugate / (2 * radius**2)
            else:
                harmonic = zeta ** (j - k) if j > k else conjugate ** (k - j)
                solution += on_wall * harmonic / abs(j - k)
        return solution
