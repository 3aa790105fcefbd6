"""Formulas as polynomials in the orientation q."""

from collections import defaultdict
from functools import lru_cache, reduce
from itertools import product

import sympy

from ..errors import InputError
from ..limits import MAX_ORIENTATION_DEGREE
from .evaluate import parts_of

QX, QY, QZ = ORIENTATION = sympy.symbols("qx qy qz", real=True)

Powers = tuple[int, int, int]
Polynomial = dict[Powers, sympy.Expr]
_POWERS = {QX: (1, 0, 0), QY: (0, 1, 0), QZ: (0, 0, 1)}


def check_polynomial(expression: sympy.Expr) -> None:
    """Refuse a formula that is no polynomial in q, or whose degree is too high."""
    degrees: dict[sympy.Expr, int] = {}
    for part in parts_of(expression):
        inner = [degrees[argument] for argument in part.args]
        if not any(inner):
            degrees[part] = int(part in _POWERS)
        elif part.is_Add or part.is_Mul:
            degrees[part] = max(inner) if part.is_Add else sum(inner)
        elif part.is_Pow and part.exp.is_Integer and part.exp > 0:
            degrees[part] = inner[0] * int(part.exp)
        else:
            place = type(part).__name__.lower()
            if part.is_Pow:
                place = "a divisor, a root or an exponent"
            elif place == "step":
                place = "a step or a comparison"
            raise InputError(
                f"must be a polynomial in qx, qy and qz, but has them inside {place}"
            )
    if degrees[expression] > MAX_ORIENTATION_DEGREE:
        raise InputError(
            f"is a polynomial of degree {degrees[expression]} in qx, qy and qz, above "
            f"the limit of {MAX_ORIENTATION_DEGREE}"
        )


def split_by_orientation(expression: sympy.Expr) -> Polynomial:
    """By (i, j, k), the function of space and time that multiplies qxⁱ qyʲ qzᵏ.

    Terms that are zero are left out, and the functions are not expanded.
    """
    terms = _split(sympy.sympify(expression))
    return {powers: factor for powers, factor in terms.items() if not factor.is_zero}


@lru_cache(maxsize=1024)
def _split(part: sympy.Expr) -> Polynomial:
    if part in _POWERS:
        return {_POWERS[part]: sympy.S.One}
    if not part.has(*ORIENTATION):
        return {(0, 0, 0): part}
    if part.is_Add:
        return _collected([term for one in part.args for term in _split(one).items()])
    factors = [part.base] * int(part.exp) if part.is_Pow else part.args
    assert part.is_Pow or part.is_Mul, "not a polynomial in q"
    return reduce(_times, map(_split, factors))


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    pairs = product(left.items(), right.items())
    return _collected(
        [((i + a, j + b, k + c), f * g) for ((i, j, k), f), ((a, b, c), g) in pairs]
    )


def _collected(terms: list[tuple[Powers, sympy.Expr]]) -> Polynomial:
    alike = defaultdict(list)
    for powers, factor in terms:
        alike[powers].append(factor)
    return {powers: sympy.Add(*factors) for powers, factors in alike.items()}
