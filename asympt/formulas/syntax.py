"""Mathematics as people type it, read into a syntax tree. Nothing runs the text."""

import ast
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from ..errors import InputError
from ..limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from ..messages import NOT_LATEX, quote, unknown
from .functions import FUNCTIONS
from .tokens import RAISED, Token, tokens_of, words_in

NEEDS_WHERE = (
    "a comparison belongs first in where, as in where(x < 0.5, 1, 0), or in brackets "
    "of its own, as in (x < 0.5)*x"
)
#: Functions of other languages, and how to write them.
_REWRITE = {
    **dict.fromkeys(("fmod", "rem"), "mod(a, b), which has the sign of b"),
    **dict.fromkeys(("frac", "sawtooth"), "mod(a, 1)"),
    "round": "floor(a + 0.5)",
    "square": "sign(sin(a)) for a square wave",
    "piecewise": "where(a < b, c, d)",
}
#: The signs of a condition, and Python's for them.
_LOGIC = {sign: sign for sign in ("<", "<=", ">", ">=", "==", "!=")}
_LOGIC |= {"≤": "<=", "≥": ">=", "≠": "!=", "~=": "!="}
_LOGIC |= {"&": " and", "&&": " and", "|": " or", "||": " or"}
_OPERATORS = {sign: sign for sign in ("+", "-", "*", "/", "**")}
_OPERATORS |= {"^": "**", RAISED: "**"}
_VALUES = ("number", "constant", "name")
_CLOSING = {"(": ")", "[": "]"}
_ADVICE = {
    "|": "write abs(...)",
    **dict.fromkeys("=@", "give only the right-hand side"),
    **dict.fromkeys("[]{}", "use round brackets"),
    **dict.fromkeys(("<", "<=", ">", ">=", "≤", "≥", "?"), NEEDS_WHERE),
    "%": "write mod(a, b)",
}
# In quotes, TOML and Python turn the \f of \frac or the \t of \tanh into one character.
_LATEX = re.compile(r"\\(?!\[Pi\])|\$|[\^_]\{|\x08eta|\frac|\t(anh?|heta|imes)\b")
_EDGE = Token("", "")


@dataclass(frozen=True)
class Syntax:
    """A tree in which the name `v7` stands for `tokens[7]`."""

    tree: ast.expr
    tokens: tuple[Token, ...]
    #: The names that are not functions, and those of them that a bracket follows.
    names: tuple[str, ...]
    called: frozenset[str]

    def token(self, node: ast.Name) -> Token:
        """The number, name or function for which a leaf of the tree stands."""
        return self.tokens[int(node.id[1:])]


def read(text: str, parameters: Collection[str] = ()) -> Syntax:
    """Read a formula. Python's parser sees only operators, brackets, placeholders."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(
            f"the formula is longer than the limit of {MAX_FORMULA_LENGTH:,} characters"
        )
    return _read(text, frozenset(word for word in words_in(text) if word in parameters))


def check_syntax(text: str) -> None:
    """Refuse text that is no formula, whatever the parameters turn out to be."""
    try:
        read(text)
    except InputError as error:
        try:
            read(text, words_in(text[:MAX_FORMULA_LENGTH]))
        except InputError:
            raise error from None


def unknown_function(name: str, parameters: Collection[str] = ()) -> InputError:
    """The error for a name that is used as a function, and is none."""
    if name.lower() in _REWRITE:
        return InputError(f"{name} is not known; write {_REWRITE[name.lower()]}")
    if name.lower() in FUNCTIONS:
        return InputError(f"{name} is a parameter here; rename it to use the function")
    choices = f"choose from {', '.join(FUNCTIONS)}"
    return unknown("function", name, [*FUNCTIONS, *parameters], choices)


def needs_brackets(name: str) -> InputError:
    """The error for a function without an argument in brackets."""
    return InputError(
        f"{name} needs brackets straight after it, as in {name}(x) or {name}(x)^2"
    )


@lru_cache(maxsize=4096)
def _read(text: str, parameters: frozenset[str]) -> Syntax:
    if _LATEX.search(text):
        raise InputError(NOT_LATEX)
    tokens = tokens_of(text, parameters)
    try:
        tree = ast.parse(_Writer(tokens).source(), mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(
            "the formula chains more operations than can be read"
        ) from None
    names = dict.fromkeys(token.text for token in tokens if token.kind == "name")
    called = {token.text for token, after in pairwise(tokens) if after.kind == "("}
    return Syntax(tree, tuple(tokens), tuple(names), frozenset(called & names.keys()))


@dataclass
class _Bracket:
    """What has been seen inside one pair of brackets."""

    opening: str = ""
    #: What stands before the bracket: a function, if it is a call.
    head: Token = _EDGE
    arguments: int = 1
    #: The "/" or "^" whose operand is being read. No product without a sign may follow.
    binding: str = ""

    @property
    def arity(self) -> int:
        return FUNCTIONS[self.head.text].arity if self.head.kind == "function" else 1

    @property
    def most_arguments(self) -> int:
        function = FUNCTIONS[self.head.text] if self.head.kind == "function" else None
        return self.arity + (function.optional if function else 0)

    def miscount(self) -> InputError:
        """The error for too many or too few arguments."""
        name = self.head.text
        if self.head.kind == "name":
            return unknown_function(name)
        if self.head.kind != "function":
            return InputError("unexpected comma")
        count = ("one argument", "two arguments", "three arguments")[self.arity - 1]
        count += " or two" * (self.most_arguments > self.arity)
        advice = "; for two, write atan2(y, x)" if name == "atan" else ""
        return InputError(f"{name} takes {count}{advice}")


class _Writer:
    """Checks the order of tokens, and writes them as Python with every product sign."""

    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens
        self._brackets = [_Bracket()]
        self._after_value = False
        # Mathematica, known by its square brackets, gives 1/2 x one meaning: x/2.
        self._is_mathematica = any(token.kind == "[" for token in tokens)

    def source(self) -> str:
        pieces, padded = [], [_EDGE, *self._tokens, _EDGE]
        for index, token in enumerate(self._tokens):
            before, after = padded[index], padded[index + 2]
            self._check_known(before, token)
            if token.kind in (*_VALUES, "function", *_CLOSING):
                pieces.append(self._product_sign(before, token, after))
                self._begin_value(before, token, after)
                pieces.append("(" if token.kind in _CLOSING else f"v{index}")
            elif not self._after_value and token.kind not in ("+", "-"):
                raise InputError(f"a value is missing before {token.text!r}")
            elif token.kind in _CLOSING.values():
                pieces.append(self._close(token))
            else:
                pieces.append(self._operator(before, token, after))
        if len(self._brackets) > 1:
            raise InputError(f"a {self._brackets[-1].opening!r} is never closed")
        if not self._tokens:
            raise InputError("the formula is empty")
        if not self._after_value:
            raise InputError("a value is missing at the end")
        return "".join(pieces)

    def _check_known(self, before: Token, token: Token) -> None:
        if token.kind == "[" and before.kind == "name" and len(before.text) > 2:
            raise unknown_function(before.text)
        known = (*_VALUES, "function", *_OPERATORS, "(", ")", "]", ",")
        if token.kind in known or (token.kind, before.kind) == ("[", "function"):
            return
        # Between two comparisons in brackets, & and | need no further ones.
        joins = before.kind == ")" and token.kind in ("&", "&&", "|", "||")
        if token.kind in _LOGIC and self._after_value and (self._brackets[1:] or joins):
            return
        advice = f"; {_ADVICE[token.text]}" if token.text in _ADVICE else ""
        raise InputError(f"cannot read {token.text!r}{advice}")

    def _product_sign(self, before: Token, token: Token, after: Token) -> str:
        if not self._after_value:
            return ""
        is_power = _OPERATORS.get(after.kind) == "**"
        broken_exponent = before.kind == "number" and token.text == "e" and not is_power
        if token.kind == "number" or broken_exponent:
            raise InputError(
                f"an operator is missing between {quote(before.text)} "
                f"and {quote(token.text)}"
            )
        if (sign := self._brackets[-1].binding) and not self._is_mathematica:
            raise InputError(
                f"a{sign}b c is ambiguous; write a{sign}(b*c) or (a{sign}b)*c"
            )
        return "*"

    def _begin_value(self, before: Token, token: Token, after: Token) -> None:
        if token.kind == "function" and after.kind not in _CLOSING:
            raise needs_brackets(token.text)
        if token.kind in _CLOSING:
            self._brackets.append(_Bracket(token.kind, before))
        if len(self._brackets) > MAX_FORMULA_DEPTH:
            raise InputError(
                f"brackets are nested deeper than the limit of {MAX_FORMULA_DEPTH}"
            )
        self._after_value = token.kind in _VALUES

    def _close(self, token: Token) -> str:
        bracket = self._brackets.pop()
        if _CLOSING.get(bracket.opening) != token.kind:
            opening = "(" if token.kind == ")" else "["
            raise InputError(f"a {token.text!r} has no {opening!r}")
        if bracket.arguments < bracket.arity:
            raise bracket.miscount()
        return ")"

    def _operator(self, before: Token, token: Token, after: Token) -> str:
        bracket = self._brackets[-1]
        if token.kind == ",":
            bracket.arguments += 1
        if bracket.arguments > bracket.most_arguments:
            between_digits = before.text.isdecimal() and after.text.isdecimal()
            if between_digits and bracket.head.kind != "name":
                raise InputError("unexpected comma; write 0.3, not 0,3")
            raise bracket.miscount()
        if self._after_value and token.kind != RAISED:
            bracket.binding = token.text if token.kind in ("/", "^", "**") else ""
        self._after_value = False
        return (_OPERATORS | _LOGIC).get(token.kind, token.kind) + " "
