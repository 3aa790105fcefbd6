"""Mathematics as people type it, read into a Python syntax tree. Nothing here runs the text."""

import ast
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ...errors import InputError
from ...limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from ..files.text import PLAIN
from ..messages import quote

FUNCTIONS = (
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh",
    "exp", "log", "log10", "sqrt", "abs", "min", "max",
)  # fmt: skip
ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
SMOOTH_STEP = "formulas must be continuous: for a step use tanh of a multiple, as in tanh(20*sin(2*pi*x))"

_SIGNS = str.maketrans(
    dict.fromkeys("×·⋅∙∗", "*") | {"÷": "/", "∕": "/", "π": " pi ", "√": " sqrt"}
)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?:(?:np|numpy|math)\.)?(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|\S)"
)
_RAISED = "↑"  # stands for a superscript, whose extent is never in doubt
_OPERATORS = {
    "+": "+",
    "-": "-",
    "*": "*",
    "/": "/",
    "^": "**",
    "**": "**",
    _RAISED: "**",
}
_ADVICE = (
    {
        "|": "write abs(...)",
        "=": "give only the right-hand side",
        "\\": "write plain text, not LaTeX",
    }
    | dict.fromkeys("[]{}", "use round brackets")
    | dict.fromkeys("<>%?", SMOOTH_STEP)
)


@dataclass(frozen=True)
class Syntax:
    """A tree in which the name `v7` stands for `leaves[7]`: a number, a name or a function."""

    tree: ast.expr
    leaves: tuple[float | str, ...]
    #: The names that are not functions, and those of them that a bracket follows.
    names: tuple[str, ...]
    called: frozenset[str]


def plain_name(name: str) -> str:
    """One spelling for names that look alike, such as µ and μ, or V₀ and V0."""
    return unicodedata.normalize("NFKC", name).strip()


def is_name(text: str) -> bool:
    """Whether a formula would read the text as exactly this one name."""
    return _tokens(text) == [("name", text)]


def _tokens(text: str) -> list[tuple[str, str]]:
    text = _SUPERSCRIPT.sub(lambda match: f"{_RAISED}({match[0]})", text)
    tokens = []
    for match in _TOKEN.finditer(plain_name(text).translate(PLAIN).translate(_SIGNS)):
        kind = str(match.lastgroup)
        word, folded = match[kind], match[kind].lower()
        if folded in FUNCTIONS or folded in ALIASES:
            kind, word = "function", ALIASES.get(folded, folded)
        elif folded == "pi":
            word = folded
        tokens.append((word if kind == "sign" else kind, word))
    return tokens


@dataclass
class _Bracket:
    """What has been seen inside one pair of brackets."""

    commas_left: int = 0
    #: The "/" or "^" whose operand is being read: a product without a sign is ambiguous after it.
    binding: str = ""


def _python_source(tokens: list[tuple[str, str]]) -> str:
    """Check the order of the tokens and write them as Python, with every product explicit."""
    source, brackets, after_value = [], [_Bracket()], False
    padded = [("start", ""), *tokens, ("end", "")]
    for index, (kind, word) in enumerate(tokens):
        (kind_before, before), (kind_after, _), bracket = (
            padded[index],
            padded[index + 2],
            brackets[-1],
        )
        if kind in ("number", "name", "function", "("):
            if after_value:
                exponent_typo = (
                    kind_before == "number"
                    and word == "e"
                    and _OPERATORS.get(kind_after) != "**"
                )
                if kind == "number" or exponent_typo:
                    raise InputError(
                        f"an operator is missing between {quote(before)} and {quote(word)}"
                    )
                if bracket.binding:
                    sign = bracket.binding
                    raise InputError(
                        f"a{sign}b c is ambiguous; write a{sign}(b*c) or (a{sign}b)*c"
                    )
                source.append("*")
            if kind == "function" and kind_after != "(":
                raise InputError(
                    f"{word} needs brackets straight after it, as in {word}(x) or {word}(x)^2"
                )
            if kind == "(":
                brackets.append(_Bracket(commas_left=int(before in ("min", "max"))))
            source.append("(" if kind == "(" else f"v{index}")
            after_value = kind in ("number", "name")
        elif kind not in (*_OPERATORS, ")", ","):
            raise InputError(
                f"cannot read {word!r}"
                + (f"; {_ADVICE[word]}" if word in _ADVICE else "")
            )
        elif not after_value and kind not in "+-":
            raise InputError(f"a value is missing before {word!r}")
        elif kind == ")":
            if len(brackets) == 1:
                raise InputError("a ')' has no '('")
            if brackets.pop().commas_left:
                raise InputError("min and max take two arguments")
            source.append(")")
        else:
            if kind == ",":
                if not bracket.commas_left:
                    raise InputError(
                        "unexpected comma; write 0.3, not 0,3 (only min and max take two values)"
                    )
                bracket.commas_left -= 1
            if after_value and kind != _RAISED:
                bracket.binding = word if kind in ("/", "^", "**") else ""
            source.append(_OPERATORS.get(kind, kind))
            after_value = False
        if len(brackets) > MAX_FORMULA_DEPTH:
            raise InputError(
                f"brackets are nested deeper than the limit of {MAX_FORMULA_DEPTH}"
            )
    if len(brackets) > 1:
        raise InputError("a '(' is never closed")
    if not after_value:
        raise InputError(
            "a value is missing at the end" if tokens else "the formula is empty"
        )
    return " ".join(source)


@lru_cache(maxsize=4096)
def read(text: str) -> Syntax:
    """Read a formula. Python's parser sees only operators, brackets and placeholders."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(
            f"the formula is longer than the limit of {MAX_FORMULA_LENGTH:,} characters"
        )
    tokens = _tokens(text)
    try:
        tree = ast.parse(_python_source(tokens), mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(
            "the formula chains more operations than can be read"
        ) from None
    pairs = zip(tokens, tokens[1:], strict=False)
    return Syntax(
        tree,
        leaves=tuple(
            float(word) if kind == "number" else word for kind, word in tokens
        ),
        names=tuple(dict.fromkeys(word for kind, word in tokens if kind == "name")),
        called=frozenset(
            word for (kind, word), (after, _) in pairs if (kind, after) == ("name", "(")
        ),
    )
