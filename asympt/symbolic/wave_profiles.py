"""Functions of y that go with one wave exp(ikx): powers of y times cosh and sinh.

A density relaxes at the rate k and a polar order at μ = √(k² + α²). Each cosh and sinh
is divided by the cosh at the wall y = W, so that values there are 1 and tanh.
"""

from dataclasses import dataclass

import sympy
from sympy import Expr, S, cosh, sinh

from ..physics.quantities import W

#: The distance from the middle of the channel.
HEIGHT = sympy.Symbol("y", real=True)
#: The decay rate of polar order at a flat wall: α² = (d − 1) γ².
ALPHA = sympy.Symbol("alpha", positive=True)


@dataclass(frozen=True)
class Mode:
    """A wavenumber k, the rate μ = √(k² + α²), and tanh kW and tanh μW."""

    k: Expr
    mu: Expr
    tanh_k: Expr
    tanh_mu: Expr

    @classmethod
    def named(cls, index: str) -> "Mode":
        """A mode whose symbols carry this index."""
        names = ("k", "mu", "t", "tau")
        return cls(*(sympy.Symbol(name + index, positive=True) for name in names))

    @property
    def mu_squared(self) -> Expr:
        """μ², in terms of k and α."""
        return self.k**2 + ALPHA**2

    def at_wall(self, profile: Expr) -> Expr:
        """The value at y = W, of one profile or of a matrix of them."""
        y = HEIGHT
        values = {cosh(self.mu * y): 1, sinh(self.mu * y): self.tanh_mu, y: W}
        if self.k:
            values |= {cosh(self.k * y): 1, sinh(self.k * y): self.tanh_k}
        return profile.xreplace(values)

    def particular_solution(self, source: Expr, rate: Expr) -> Expr:
        """An f with rate² f − f″ = source.

        Each pass removes the source's term with the highest power of y.
        """
        y, solution = HEIGHT, S.Zero
        while weights := self._by_shape(source):
            leading = max(weights, key=lambda shape: shape.as_powers_dict()[y])
            is_resonant = leading.has(rate * y)
            trial = y * leading.diff(y) if is_resonant else leading
            image = self._by_shape(rate**2 * trial - trial.diff(y, 2))
            gain = sympy.factor(image[leading]).subs(self.mu_squared, self.mu**2)
            amount = weights[leading] / gain
            solution += amount * trial
            remaining = [
                (weights.get(shape, 0) - amount * image.get(shape, 0)) * shape
                for shape in {*weights, *image} - {leading}
            ]
            source = sympy.Add(*remaining)
        return solution

    def _by_shape(self, profile: Expr) -> dict[Expr, Expr]:
        """A profile as {function of y: its weight}, without the weights that vanish."""
        weights: dict[Expr, Expr] = {}
        for term in sympy.Add.make_args(sympy.expand(profile)):
            weight, shape = term.as_independent(HEIGHT, as_Add=False)
            weights[shape] = weights.get(shape, 0) + weight
        reduced = {shape: self._reduced(weight) for shape, weight in weights.items()}
        return {shape: weight for shape, weight in reduced.items() if weight != 0}

    def _reduced(self, expression: Expr) -> Expr:
        """Expanded, with the positive powers of μ brought below the second."""
        expression = sympy.expand(expression)
        lowered = {
            power: self.mu_squared ** (power.exp // 2) * self.mu ** (power.exp % 2)
            for power in expression.atoms(sympy.Pow)
            if power.base == self.mu and power.exp > 1
        }
        return expression.xreplace(lowered).expand()


#: The mode that does not vary along x.
FLAT = Mode(S.Zero, ALPHA, S.Zero, sympy.Symbol("tau0", positive=True))
