"""A formula's text as tokens, in the spellings of print and of programming languages.

A parameter wins over every spelling but the `RESERVED` functions and pi. So `1d-3` is
Fortran's 0.001, unless there is a parameter d.
"""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from .functions import RESERVED, SPELLINGS

#: Stands for a superscript, whose extent is never in doubt.
RAISED = "↑"

_SIGNS = str.maketrans(
    dict.fromkeys("×·⋅∙∗", "*") | {"÷": "/", "∕": "/", "π": " pi ", "√": " sqrt"}
)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE]|\*\^)[-+]?[0-9]+)?)"
    r"|(?:(?:np|numpy|math|Math|sp|sympy)\.|std::)?(?P<name>[^\W\d]\w*)"
    r"|(?:\.(?=[*/^]))?"  # MATLAB puts a point before *, / and ^
    r"(?P<sign>\*\*|[<>=!~]=|&&|\|\||\S)"
)
_FORTRAN_EXPONENT = re.compile(r"[dD]([-+]?[0-9]+)(?![\w.])")
#: C's 0.5f and Fortran's 0.5_dp.
_PRECISION = re.compile(r"(f|_dp|_wp|_8|_real64)(?!\w)")
_C_CONSTANTS = {
    "M_PI": math.pi,
    "M_PI_2": math.pi / 2,
    "M_PI_4": math.pi / 4,
    "M_E": math.e,
    "M_SQRT2": math.sqrt(2),
}
#: E is a likely parameter to forget, so it is Euler's number only as in E^x or E^(.
_EULER_POWER = re.compile(r"\s*\^\s*[^\d\s]")
_OPENING = re.compile(r"\s*[(\[]")
#: For `str.translate`: what word processors make of signs, quotes and spaces.
PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
)


@dataclass(frozen=True)
class Token:
    """One word of a formula."""

    #: "number", "constant", "name", "function", or the sign itself.
    kind: str
    text: str
    #: The value of a number or a constant.
    value: float = math.nan


def plain_name(name: str) -> str:
    """One spelling for names that look alike, such as µ and μ, or V₀ and V0."""
    return unicodedata.normalize("NFKC", name).strip()


def is_name(text: str) -> bool:
    """Whether a formula would read the text as this one name, were it a parameter."""
    found = tokens_of(text, [text])
    return [(token.kind, token.text) for token in found] == [("name", text)]


@lru_cache(maxsize=4096)
def words_in(text: str) -> frozenset[str]:
    """Everything in the text that could be the name of a parameter."""
    matches = _TOKEN.finditer(_plain(text))
    return frozenset(match["name"] for match in matches if match["name"])


def tokens_of(text: str, parameters: Collection[str]) -> list[Token]:
    """Split a formula. `parameters` are names, whatever else they might spell."""
    text, tokens, position = _plain(text), [], 0
    while match := _TOKEN.search(text, position):
        position = match.end()
        if match["number"]:
            token, position = _number(match, parameters)
        elif match["name"]:
            token = _word(match, parameters)
        else:
            token = Token(match["sign"], match["sign"])
        tokens.append(token)
    return tokens


def _plain(text: str) -> str:
    text = _SUPERSCRIPT.sub(lambda match: f"{RAISED}({match[0]})", text)
    text = plain_name(text).replace("\\[Pi]", "π").removesuffix(";")
    return text.translate(PLAIN).translate(_SIGNS)


def _number(match: re.Match[str], parameters: Collection[str]) -> tuple[Token, int]:
    """The number with any suffix from Fortran or C, and where it ends."""
    text, end = match.string, match.end()
    digits = match["number"].lower().replace("*^", "e")
    following = _NAME.match(text, end)
    if following and following[0] not in parameters:
        if "e" not in digits and (suffix := _FORTRAN_EXPONENT.match(text, end)):
            digits, end = f"{digits}e{suffix[1]}", suffix.end()
        elif "." in digits and (suffix := _PRECISION.match(text, end)):
            end = suffix.end()
    return Token("number", text[match.start() : end], float(digits)), end


def _word(match: re.Match[str], parameters: Collection[str]) -> Token:
    text, end = match.string, match.end()
    word, folded = match["name"], match["name"].lower()
    if folded in RESERVED:
        return Token("function", SPELLINGS[folded].name)
    if folded == "pi":
        return Token("name", folded)
    if word in parameters:
        return Token("name", word)
    if folded in SPELLINGS and _OPENING.match(text, end):
        return Token("function", SPELLINGS[folded].name)
    if word in _C_CONSTANTS:
        return Token("constant", word, _C_CONSTANTS[word])
    if word == "E" and _EULER_POWER.match(text, end):
        return Token("constant", word, math.e)
    return Token("name", word)
