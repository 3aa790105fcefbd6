"""A parameter's name in a formula, for both pdflatex and Matplotlib's mathtext."""

import re
import unicodedata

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
