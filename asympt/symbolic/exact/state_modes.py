"""The modes into which switches mix the internal states, across a channel.

There the states of one wave and harmonic obey B f − f″ = source, with a matrix B. On
each eigenspace of B that is the equation of a single state, with λ² the eigenvalue.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy

from .numbers import Algebra, Number

Matrix = Sequence[Sequence[Number]]


class NoStateModes(Exception):
    """The eigenvalues have no formula that is kept here, or lack their eigenvectors."""


class StateMode(NamedTuple):
    """An eigenvalue, and the projection on its eigenspace."""

    eigenvalue: Number
    projection: Matrix


def state_modes(matrix: Matrix, algebra: Algebra) -> list[StateMode]:
    """The projection for μ is Sylvester's product of (B − ν) / (μ − ν) over ν ≠ μ."""
    size = range(len(matrix))
    identity = [[algebra.of(int(i == j)) for j in size] for i in size]
    if len(matrix) == 1:
        return [StateMode(matrix[0][0], identity)]

    def times_shifted(left: Matrix, shift: Number, scale: Number) -> Matrix:
        """left (B − shift) × scale."""
        products = (
            (algebra.total(row[k] * matrix[k][j] for k in size) for j in size)
            for row in left
        )
        return [
            [(one - own * shift) * scale for one, own in zip(new, row, strict=True)]
            for new, row in zip(products, left, strict=True)
        ]

    modes, eigenvalues = [], _eigenvalues(matrix, algebra)
    for own in eigenvalues:
        projection: Matrix = identity
        for other in eigenvalues:
            if other is not own:
                projection = times_shifted(projection, other, 1 / (own - other))
        rest = times_shifted(projection, own, algebra.one)
        if not all(entry.vanishes() for row in rest for entry in row):
            raise NoStateModes
        modes.append(StateMode(own, projection))
    return modes


def _eigenvalues(matrix: Matrix, algebra: Algebra) -> list[Number]:
    """Each once. They must be rational in the entries, unless there are two states."""
    unknown = sympy.Dummy()
    entries = sympy.Matrix([[entry.expression() for entry in row] for row in matrix])
    determinant = (entries - unknown * sympy.eye(len(matrix))).det(method="berkowitz")
    numerator = sympy.numer(sympy.together(determinant))
    eigenvalues = []
    for factor in sympy.Mul.make_args(sympy.factor(numerator)):
        match sympy.Poly(factor.as_base_exp()[0], unknown).all_coeffs():
            case [_]:
                pass
            case [slope, offset]:
                eigenvalues.append(algebra.of(sympy.factor(-offset / slope)))
            case _ if len(matrix) == 2:
                return _of_two_states(matrix, algebra)
            case _:
                raise NoStateModes
    return eigenvalues


def _of_two_states(matrix: Matrix, algebra: Algebra) -> list[Number]:
    """By the root of (a − d)² + 4bc, where bc > 0 is the product of the rates.

    A root is taken to be real for all values of the symbols, so a − d must be real.
    """
    (a, b), (c, d) = matrix
    if not (a - d - (a - d).conjugate()).vanishes():
        raise NoStateModes
    above, below = sympy.fraction(sympy.factor(((a - d) ** 2 + 4 * b * c).expression()))
    # Squares are taken out, so that the root has one form wherever it comes again.
    outside, inside = 1 / below, sympy.S.One
    content, product = sympy.factor(above * below).as_coeff_Mul()
    for base, power in product.as_powers_dict().items():
        outside, inside = outside * base ** (power // 2), inside * base ** (power % 2)
    gap = algebra.of(outside * sympy.sqrt(abs(content)))
    gap *= algebra.root(algebra.of(sympy.expand(sympy.sign(content) * inside)))
    return [(a + d - gap) / 2, (a + d + gap) / 2]
