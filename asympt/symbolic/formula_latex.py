"""Exact coefficients as lines of LaTeX that fit a page."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy
from sympy import Expr
from sympy.printing.latex import LatexPrinter

from ..plotting.latex import latex_name
from .exact.tidy import Re
from .printing import fill, typeset_width

#: Letters that fit on a line of the article class, and in a sum within a fraction.
_LINE, _WITHIN_FRACTION = 56, 40
_FUNCTION = re.compile(r"\\((?:sin|cos|tan|cot)h?|exp|log)\b")
#: The letter under which a key is typeset, unless the case has another use for it.
_LETTERS = {
    "speed": "U_s",
    "diffusivity": "D_T",
    "rotational_diffusivity": "D_R",
    "rotation": "Omega",
    "tumble_rate": "alpha",
    "tumble_angle": "phi",
    "reversal_rate": "beta",
    "shape_factor": "B",
    "mean_flow": "u",
    "period": "L",
}


class _Printer(LatexPrinter):
    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return latex_name(symbol.name)

    def _print_Step(self, step: Expr, exp: str | None = None) -> str:
        power = f"^{{{exp}}}" if exp else ""
        return rf"\Theta{power}\left({self._print(step.args[0])}\right)"

    def _print_Floor(self, floor: Expr, exp: str | None = None) -> str:
        return self._print_floor(floor, exp)


def _latex(formula: Expr) -> str:
    return _Printer({"inv_trig_style": "full", "fold_func_brackets": False}).doprint(
        formula
    )


def _width(latex: str) -> float:
    """A fraction is as wide as the wider of its two parts."""
    latex = _FUNCTION.sub(r"\1", latex)  # whose name is set letter by letter
    start = latex.find(r"\frac{")
    if start < 0:
        return typeset_width(latex)
    above, rest = _braced(latex[start + len(r"\frac") :])
    below, rest = _braced(rest)
    return (
        typeset_width(latex[:start])
        + max(_width(above), _width(below))
        + 1
        + _width(rest)
    )


def _braced(text: str) -> tuple[str, str]:
    """What stands in the braces with which the text starts, and what follows them."""
    depth = 0
    for end, letter in enumerate(text):
        depth += {"{": 1, "}": -1}.get(letter, 0)
        if not depth:
            return text[1:end], text[end + 1 :]
    raise ValueError(f"unbalanced braces in {text}")


def pieces_of(formula: Expr, room: float = _LINE - 8) -> list[str]:
    """A formula as pieces between which a line may break. Each term has its sign."""
    pieces = []
    for term in formula.as_ordered_terms():
        is_negative = term.as_coeff_Mul()[0] < 0
        first, *others = _product(-term if is_negative else term, room)
        pieces += [f"{'-' if is_negative else '+'} {first}", *others]
    return pieces


def _product(term: Expr, room: float) -> list[str]:
    """If it is too wide, its long sums follow the rest in brackets that may break."""
    if _width(whole := _latex(term)) <= room:
        return [whole]
    factors = sympy.Mul.make_args(term)
    long = [f for f in factors if _width(_latex(f)) > _WITHIN_FRACTION]
    if not long:  # but there are many factors
        above, below = (sympy.Mul.make_args(part) for part in sympy.fraction(term))
        long = [
            max(
                [*above, *(1 / one for one in below if one != 1)],
                key=lambda f: _width(_latex(f)),
            )
        ]
    rest = (
        sympy.Mul(*(f for f in factors if f not in long))
        if set(long) <= set(factors)
        else term / long[0]
    )
    pieces = [] if rest == 1 else _product(rest, room)
    for factor in long:
        first, *others = _bracketed(factor, room)
        pieces += [rf"\times {first}" if pieces else first, *others]
    return pieces


def _bracketed(factor: Expr, room: float) -> list[str]:
    base, power = factor.as_base_exp()
    opening = r"\operatorname{Re}\Bigl[" if isinstance(base, Re) else r"\Bigl["
    if not (base.is_Add or isinstance(base, Re)):
        return [_latex(factor)]
    pieces = pieces_of(base.args[0] if isinstance(base, Re) else base, room)
    pieces[0] = f"{opening} {pieces[0].removeprefix('+ ')}"
    pieces[-1] += r" \Bigr]" + ("" if power == 1 else f"^{{{sympy.sstr(power)}}}")
    return pieces


def equation_rows(left: str, pieces: Sequence[str]) -> list[str]:
    """left = pieces, as rows of an aligned block."""
    first, *others = pieces
    start = f"{left} = {first.removeprefix('+ ')}"
    head, *rest = fill([start, *others], _LINE - 4, _width)
    return [f"& {head}", *(rf"& \qquad {{}} {row}" for row in rest)]


class FormulaRows:
    """Typesets a series in variables with these origins, through these orders.

    `symbols` are the other names that its coefficients may hold.
    """

    def __init__(
        self, abouts: Mapping[str, Expr], orders: Sequence[int], symbols: Sequence[str]
    ) -> None:
        names = [*abouts, *symbols]
        taken = set(map(latex_name, names))
        self._letters = {
            name: _LETTERS[name]
            for name in names
            if name in _LETTERS and latex_name(_LETTERS[name]) not in taken
        }
        self._variables = []
        for name, about in abouts.items():
            letter = latex_name(self._letters.get(name, name))
            offset = " ".join(pieces_of(-about))
            self._variables.append(f"({letter} {offset})" if about else letter)
        pairs = zip(self._variables, orders, strict=True)
        self._left_out = ", ".join(f"{name}^{{{order + 1}}}" for name, order in pairs)

    def of(
        self,
        entries: Iterable[tuple[str, Mapping[tuple[int, ...], Expr]]],
        parts: Mapping[sympy.Symbol, Expr],
    ) -> list[str]:
        """Each entry as a sum, then its coefficients, the named parts and letters."""
        rows = [row for label, terms in entries for row in self._entry(label, terms)]
        for name, part in parts.items():
            rows += self._definition(_latex(name), part)
        for key, letter in self._letters.items():
            spelled = key.replace("_", r"\_")
            rows.append(rf"& {latex_name(letter)} = \texttt{{{spelled}}}")
        return rows

    def _definition(self, left: str, formula: Expr) -> list[str]:
        letters = {
            sympy.Symbol(key): sympy.Symbol(letter)
            for key, letter in self._letters.items()
        }
        return equation_rows(left, pieces_of(formula.xreplace(letters)))

    def _entry(
        self, label: str, terms: Mapping[tuple[int, ...], Expr]
    ) -> Iterator[str]:
        """A rational coefficient stands in the sum, and any other has a name there."""
        pieces, named = [], {}
        for powers, formula in terms.items():
            pairs = zip(self._variables, powers, strict=True)
            factors = [name + f"^{{{j}}}" * (j > 1) for name, j in pairs if j]
            if formula.is_Rational:
                (coefficient,) = pieces_of(formula)
                coefficient = (
                    coefficient[0] if factors and abs(formula) == 1 else coefficient
                )
            else:
                name = f"{label}^{{({','.join(map(str, powers))})}}"
                coefficient, named[name] = f"+ {name}", formula
            pieces.append(
                coefficient
                + r" \," * (len(coefficient) > 1 and bool(factors))
                + " "
                + r"\,".join(factors)
            )
        yield from equation_rows(label, [*pieces, f"+ O({self._left_out})"])
        for name, formula in named.items():
            yield from self._definition(name, formula)
