"""The Python module that the solver runs, printed from the weak form."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy

from .weak_form import UNCHANGED, Setting, WeakTerm, volume_element, weak_form

#: The functions `terms` and `volume` of a generated module.
GeneratedCode = tuple[Callable[..., list[tuple]], Callable[..., Any]]

_HEADER = '''\
def terms(c, q):
    """The Smoluchowski operator with grad -> grad + kappa, in weak form.

    `c` holds the coefficients at the quadrature points, as arrays or as power series of arrays, and
    `q` the matrices on orientation harmonics. Each row is

        (part, powers of kappa, derivative of the test function, derivative of the density,
         coefficient in space, matrix on harmonics).
    """
    return [
'''


def _spatial(expression: sympy.Expr) -> str:
    return str(
        expression.xreplace(
            {s: sympy.Symbol(f"c.{s.name}") for s in expression.free_symbols}
        )
    )


def _orientational(term: WeakTerm) -> str:
    summands = []
    for on_test, monomial, on_trial in term.orientation:
        number, monomial = monomial.as_coeff_Mul()
        factors = [f"q.{on_test}.T"] if on_test != UNCHANGED else []
        for component in sorted(monomial.free_symbols, key=str):
            factors += [component.name.replace("_", ".")] * int(
                sympy.degree(monomial, component)
            )
        factors += [f"q.{on_trial}"] if on_trial != UNCHANGED else []
        size = "" if abs(number) == 1 else f"{abs(number)} * "
        summands.append(
            f"{'-' if number < 0 else '+'} {size}{' @ '.join(factors or [f'q.{UNCHANGED}'])}"
        )
    text = " ".join(summands)
    return text[2:] if text.startswith("+") else "-" + text[2:]


def row_source(term: WeakTerm) -> str:
    """One term as a row of `terms(c, q)`."""
    names = f"{term.part!r}, {term.kappa}, {term.test!r}, {term.trial!r}"
    return f"({names}, {_spatial(term.space)}, {_orientational(term)})"


def weak_form_source(setting: Setting) -> str:
    """Source code that defines `terms(c, q)` and `volume(c)`. It holds no text from a user."""
    rows = "".join(f"        {row_source(term)},\n" for term in weak_form(setting))
    return (
        f"{_HEADER}{rows}    ]\n\n\n"
        'def volume(c):\n    """The weight of integrals over the cell."""\n'
        f"    return {_spatial(volume_element(setting))}\n"
    )


@lru_cache(maxsize=64)
def compiled_weak_form(setting: Setting) -> GeneratedCode:
    """Generate the module and run it."""
    module: dict[str, Any] = {}
    exec(compile(weak_form_source(setting), "<asympt weak form>", "exec"), module)
    return module["terms"], module["volume"]
