"""Names, numbers and sums in LaTeX. Names also suit Matplotlib's mathtext."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import combinations_with_replacement

_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi "
    "pi rho varsigma sigma tau upsilon phi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"

#: The name of the LaTeX command for each Greek letter that has one.
_COMMANDS = {
    **dict(zip("αβγδεζηθικλμνξπρςστυφχψω", _SMALL_GREEK.split(), strict=True)),
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITAL_GREEK.split(), strict=True)),
}
#: The other Greek letters have no command, since they look like Latin ones.
_LOOK_ALIKES = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")
#: Words that stand for a symbol.
_SPELLED = {name: name for name in (*_COMMANDS.values(), "hbar", "ell")}
_SPELLED["eps"] = "epsilon"


def latex_name(name: str) -> str:
    r"""The name in ASCII LaTeX, to which a power may be added.

    Greek letters, typed or spelled, become symbols, and words stand upright. What
    follows an underscore is a subscript, and so are final digits: `α_1` gives
    `\alpha_{1}`, `V0` gives `V_{0}`, and `Pe_V` gives `\mathrm{Pe}_{V}`.
    """
    if name.startswith("1/"):
        return f"(1/{latex_name(name[2:])})"
    # Decomposing turns V₀ into V0 and ϕ into φ, and parts accents from their letters.
    decomposed = unicodedata.normalize("NFKD", name).translate(_LOOK_ALIKES)
    plain = "".join(c for c in decomposed if not unicodedata.combining(c))
    base, *subscripts = plain.split("_")
    if not all([base, *subscripts]):  # as in _a or a__b: the underscores are literal
        return r"\_".join(map(_word, [base, *subscripts]))
    if numbered := re.fullmatch(r"(.*[^0-9])([0-9]+)", base):
        base, subscripts = numbered[1], [numbered[2], *subscripts]
    if not subscripts:
        return _word(base)
    return _word(base) + "_{" + ",".join(map(_word, subscripts)) + "}"


def _word(word: str) -> str:
    """A part of a name without underscores, as runs of ASCII and other letters."""
    return " ".join(map(_symbol, re.findall(r"[A-Za-z]+|[0-9]+|.", word)))


def _symbol(text: str) -> str:
    if command := _COMMANDS.get(text) or _SPELLED.get(text):
        return "\\" + command
    if not (text.isascii() and text.isalnum()):
        # pdflatex has no other alphabet in formulas, so ж is spelled out as "zhe".
        spelled = re.split("[ -]", unicodedata.name(text, "x"))[-1]
        text = spelled if text.isupper() else spelled.lower()
    return text if len(text) == 1 or text.isdigit() else rf"\mathrm{{{text}}}"


def latex_number(text: str) -> str:
    """A number such as 1.5e-07, with its power of ten written out."""
    mantissa, _, exponent = text.partition("e")
    return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")


def latex_offset(name: str, about: float) -> str:
    """The variable of a series, less its origin."""
    distance = f"{'-' if about > 0 else '+'} {latex_number(f'{abs(about):.12g}')}"
    return f"({latex_name(name)} {distance})" if about else latex_name(name)


def entry_labels(directions: int) -> dict[str, tuple[int, ...]]:
    """The index of each entry of U, and then of each distinct entry of D."""
    if directions == 1:
        return {"U": (0,), "D": (0, 0)}
    pairs = combinations_with_replacement(range(directions), 2)
    labels: dict[str, tuple[int, ...]] = {
        f"U_{'xyz'[i]}": (i,) for i in range(directions)
    }
    return labels | {f"D_{{{'xyz'[i]}{'xyz'[j]}}}": (i, j) for i, j in pairs}


def aligned_sum(label: str, terms: Sequence[str]) -> str:
    """label = terms, each of which has its sign, with three on a line."""
    rows = (" ".join(terms[start : start + 3]) for start in range(0, len(terms), 3))
    return f"{label} &= " + " \\\\\n&\\quad ".join(rows).removeprefix("+ ")


def aligned(lines: Sequence[str]) -> str:
    """Lines as one block, for use in a displayed equation."""
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
