"""The recurrence with exact numbers, in two small parameters."""

import sympy
from sympy import Matrix, Rational, S, ones

from spectral.recurrence import Recurrence

#: A random walk on a ring of three sites, whose columns add up to zero, and changes.
OPERATORS = {
    (0, 0): Matrix([[3, -1, -2], [-2, 2, -1], [-1, -1, 3]]),
    (1, 0): Matrix([[0, 1, 0], [0, 0, 2], [-1, 0, 1]]),
    (0, 1): Matrix([[1, 0, 0], [-1, 2, 0], [0, 1, 5]]),
    (1, 1): Matrix([[0, 0, 3], [1, 0, 0], [0, 0, 0]]),
}
MASSES = {(0, 0): sympy.diag(1, 2, Rational(1, 2)), (0, 1): sympy.diag(1, 0, -3)}


class Ring(Recurrence):
    def __init__(self):
        super().__init__(OPERATORS, MASSES)
        # The sum of the equations is zero, so the mass may be added to each.
        self.inverse = (OPERATORS[0, 0] + ones(3, 3) * MASSES[0, 0]).inv()

    def apply(self, powers, field):
        return OPERATORS[powers] * field

    def apply_mass(self, powers, field):
        return MASSES[powers] * field

    def mean(self, field):
        return sum(field)

    def steady_state(self):
        return self.inverse * ones(3, 1)

    def solve(self, powers, source):
        assert sum(source) == 0
        return self.inverse * source


def test_the_rate_is_a_root_of_the_characteristic_polynomial():
    ring, (a, b), order = Ring(), sympy.symbols("a b"), 3

    def summed(terms):
        parts = [term * a**i * b**j for (i, j), term in terms.items()]
        return sum(parts[1:], parts[0])

    rates = {
        (i, j): S(ring.rate((i, j))) for i in range(order + 1) for j in range(order + 1)
    }
    assert all(rate.is_Rational for rate in rates.values())
    eigenvalue = sympy.Symbol("eigenvalue")
    determinant = (summed(OPERATORS) - eigenvalue * summed(MASSES)).det()
    left = sympy.Poly(determinant.subs(eigenvalue, summed(rates)), a, b)
    assert min(max(powers) for powers in left.monoms()) == order + 1
    assert ring.residual((2, 1)).is_zero_matrix
