"""A closed form as rows of LaTeX, with its abbreviations."""

import sympy

from ..symbolic.mode_sums import ALPHA, TANH_ALPHA, SeriesTerm, mode_weight
from .document import broken

#: The sum over modes, by the order in ε.
_SUMS = {
    2: (
        r"\sum_{n \geq 1} \sum_{\sigma = \pm 1} K \lvert a_{n,\sigma} \rvert^2, "
        r"\quad k = 2 \pi n"
    ),
    3: (
        r"\sum_{m,n \geq 1} \sum_{\sigma_1 \sigma_2 \sigma_3 = 1} K "
        r"\,\mathrm{Im}(a_{m,\sigma_1} a_{n,\sigma_2} \bar a_{m+n,\sigma_3}), "
        r"\quad (k_1, k_2, k_3) = 2 \pi (m, n, m + n)"
    ),
}
_AMPLITUDES = r"a_{n,\sigma} = (c^+_n - \sigma c^-_n) / 2, \quad t = (\tanh kW)^\sigma"
_POLAR_ORDER = (
    rf"\tau = (\tanh \mu W)^\sigma, \quad {sympy.latex(TANH_ALPHA)}"
    r" = \tanh \alpha W, "
    r"\quad \mu^2 = k^2 + \alpha^2, \quad \alpha^2 = (d - 1) \gamma^2"
)


def closed_form_rows(term: SeriesTerm) -> list[str]:
    """The rows of an `aligned` environment."""
    weight = mode_weight(term)
    if len(weight.terms) == 1:
        pieces = [f"K = {sympy.latex(weight.expression)}"]
    else:
        first, *others = map(sympy.latex, weight.terms)
        pieces = [rf"K = {sympy.latex(weight.factor)} \Bigl[ {first}"]
        pieces += [text if text[0] == "-" else f"+ {text}" for text in others]
        pieces[-1] += r" \Bigr]"
    name = rf"{term.rate.name}^{{({term.pe_order},{term.eps_order})}}"
    rows = [f"{name} = {_SUMS[term.eps_order]}", *broken(pieces), _AMPLITUDES]
    if weight.expression.has(ALPHA):
        rows.append(_POLAR_ORDER)
    return [f"& {row}" for row in rows]
