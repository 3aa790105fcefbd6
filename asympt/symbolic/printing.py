"""Expressions as LaTeX or Python, with fluxes gathered under their divergence."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cache

import sympy
from sympy import Expr

from ..physics.calculus import (
    Operator,
    div,
    div_across,
    div_R,
    dt,
    even,
    factor_rank,
    grad,
    grad_across,
    grad_R,
    normal,
    normal_across,
    terms_of,
)
from ..physics.quantities import E_X, OMEGA, U_EXT, W, d

_GATHERED = (div, div_across, div_R, normal, normal_across, even)
_LEADING = (dt, *_GATHERED)
#: A sum such as (d − 1) is written just after d.
_SUM_RANK = (*factor_rank(d), 1)
#: Typeset widths, in small letters. A sign includes the space around it.
_WIDTHS = dict.fromkeys(".,()[]", 0.45) | dict.fromkeys("+-=", 2.1)
_CAPITAL_WIDTH = 1.3
#: A line cannot break within a bracket, which must leave room for "at the wall".
_BRACKET_WIDTH = 46


def _place(term: Expr, weight: Expr) -> tuple[object, ...]:
    """Sort as the paper does: ∂/∂t, the divergences, the rest, and diffusion last."""
    kind = _LEADING.index(term.func) if term.func in _LEADING else len(_LEADING)
    diffusive = isinstance(term, grad | grad_across | grad_R)
    negative = weight.could_extract_minus_sign()
    name = re.sub(r"\d+", lambda digits: digits[0].zfill(3), str(term))
    return (
        kind,
        term != 1,
        weight.as_coeff_exponent(W)[1],
        diffusive,
        negative,
        term.has(U_EXT, OMEGA),
        name,
    )


def _brackets(fluxes: list[Expr], width: float) -> list[Expr]:
    """The sum of the fluxes, as several sums if one would be typeset wider."""

    def fits(flux: Expr) -> bool:
        return typeset_width(" ".join(latex_terms(flux))) <= width

    if math.isinf(width) or fits(sympy.Add(*fluxes)):
        return [sympy.Add(*fluxes)]
    first, *others = sorted(fluxes, key=str)
    sums = [first]
    for flux in others:
        sums[-1:] = [sums[-1] + flux] if fits(sums[-1] + flux) else [sums[-1], flux]
    return sums


def _arrange(expression: Expr, width: float) -> list[tuple[Expr, Expr]]:
    terms = terms_of(expression)
    for kind in _GATHERED:
        alike = [term for term in terms if isinstance(term, kind)]
        if len(alike) > 1:
            fluxes = [terms.pop(term) * term.args[0] for term in alike]
            for flux in _brackets(fluxes, width):
                terms[kind(flux, evaluate=False)] = sympy.S.One
    parts = [
        (term, part) for term, weight in terms.items() for part in _addends(weight)
    ]
    return sorted(parts, key=lambda pair: (*_place(*pair), pair[1].count_ops()))


@cache
def _addends(weight: Expr) -> list[Expr]:
    """A constant as a sum of products, with its dependence on d factorised."""
    found: dict[Expr, Expr] = {}
    for addend in sympy.Add.make_args(weight):
        rest, number = sympy.factor(addend).as_independent(*(weight.free_symbols - {d}))
        found[number] = found.get(number, 0) + rest
    return [
        sympy.factor(rest) * product for product, rest in found.items() if rest != 0
    ]


def _signed(
    expression: Expr,
    product: Callable[[list[Expr], list[Expr], list[Expr]], str],
    width: float = math.inf,
) -> list[str]:
    """The terms with their signs.

    `product` prints one from the factors above the line, those below, and the rest.
    `width` is that of the widest bracket in which fluxes are gathered.
    """

    def place(factor: Expr) -> tuple[object, ...]:
        rank = _SUM_RANK if factor.is_Add else factor_rank(factor)
        return not factor.is_Number, rank, str(factor)

    def factors(term: Expr) -> list[Expr]:
        return sorted((f for f in sympy.Mul.make_args(term) if f != 1), key=place)

    texts: list[str] = []
    for term, weight in _arrange(expression, width):
        negative = weight.as_coeff_Mul()[0] < 0
        above, below = sympy.fraction(-weight if negative else weight)
        sign = ("- " if negative else "+ ") if texts else "-" if negative else ""
        texts.append(sign + product(factors(above), factors(below), factors(term)))
    return texts or ["0"]


def _latex_factor(factor: Expr) -> str:
    if isinstance(factor, Operator):
        return factor.typeset(" ".join(latex_terms(factor.args[0])))
    if factor == E_X**2:  # a dyad
        return f"{E_X.typeset()} {E_X.typeset()}"
    if factor.is_Pow and isinstance(factor.base, Operator):
        return f"{_latex_factor(factor.base)}^{{{factor.exp}}}"
    return f"({sympy.latex(factor)})" if factor.is_Add else sympy.latex(factor)


def _latex_product(above: list[Expr], below: list[Expr], rest: list[Expr]) -> str:
    def join(factors: list[Expr]) -> str:
        return " ".join(map(_latex_factor, factors)).replace("{Pe} ", r"{Pe}\, ")

    if below:
        under = sympy.latex(below[0]) if len(below) == 1 else join(below)
        return rf"\frac{{{join(above) or 1}}}{{{under}}} {join(rest)}".strip()
    return join(above + rest) or "1"


def latex_terms(expression: Expr) -> list[str]:
    """The terms as LaTeX, each with its sign."""
    return _signed(expression, _latex_product, _BRACKET_WIDTH)


def _python_factor(factor: Expr) -> str:
    if isinstance(factor, Operator):
        arguments = [" ".join(python_terms(factor.args[0])), *map(str, factor.args[1:])]
        return f"{factor.func}({', '.join(arguments)})"
    return f"({factor})" if factor.is_Add else str(factor)


def _python_product(above: list[Expr], below: list[Expr], rest: list[Expr]) -> str:
    text = " * ".join(map(_python_factor, above + rest)) or "1"
    if not below:
        return text
    under = " * ".join(map(_python_factor, below))
    return f"{text} / {under}" if len(below) == 1 else f"{text} / ({under})"


def python_terms(expression: Expr) -> list[str]:
    """The terms as Python, each with its sign."""
    return _signed(expression, _python_product)


def typeset_width(latex: str) -> float:
    """Roughly how wide a formula is set, in letters."""
    text = re.sub(r"\\(boldsymbol|math[a-z]+|text)\{([^{}]*)\}", r"\2", latex)
    text = re.sub(r"\\(left|right)", ".", text)
    text = re.sub(r"\\q?quad", lambda space: "xx" * (len(space[0]) - 4), text)
    text = re.sub(r"\\frac", "/", text)
    text = re.sub(r"\\(cdot|times|in)\b", "xx", text)
    text = re.sub(r"\\[a-zA-Z]+", "x", text).replace(" ", "")
    # A subscript and a superscript stand above one another.
    script = r"[_^](?:\{([^{}]*)\}|([^{]))"
    text = re.sub(
        f"{script}(?:{script})?",
        lambda m: "." * (max(map(len, m.groups(""))) + 1),
        text,
    )

    def measure(part: str) -> float:
        return sum(_WIDTHS.get(c, _CAPITAL_WIDTH if c.isupper() else 1) for c in part)

    # A fraction is as wide as the wider of its parts.
    text = re.sub(
        r"/\{([^{}]*)\}\{([^{}]*)\}", lambda m: max(m.groups(), key=measure) + ".", text
    )
    return measure(text.replace("{", "").replace("}", ""))


def fill(
    pieces: Iterable[str], limit: float, width: Callable[[str], float]
) -> list[str]:
    """Join pieces into as few lines as fit within the limit."""
    lines: list[str] = []
    for piece in pieces:
        if lines and width(f"{lines[-1]} {piece}") <= limit:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return lines
