"""The Python module that the solver runs, printed from the weak form."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import sympy

from ..physics.symbols import orientation
from .weak_form import (
    UNCHANGED,
    Coupling,
    Setting,
    WeakTerm,
    flux_form,
    volume_element,
    wall_form,
    weak_form,
)


class GeneratedCode(NamedTuple):
    """The functions of a generated module. Plain walls need no `wall_terms`."""

    terms: Callable[..., list[tuple]]
    volume: Callable[..., Any]
    wall_terms: Callable[..., list[tuple]] | None = None


_SOURCE = '''\
def terms(c, q):
    """The Smoluchowski operator with grad -> grad + kappa, in weak form.

    `c` holds the coefficients at the quadrature points, as arrays or as power series
    of arrays, and `q` the matrices on orientation harmonics. Each row is

        (part, powers of kappa, derivative of the test function,
         derivative of the density, coefficient in space, matrix on harmonics).
    """
    return [
{rows}
    ]


def volume(c):
    """The weight of integrals over the cell."""
    return {volume}
'''
_WALL_SOURCE = '''

def wall_terms(c, q):
    """Rows as those of `terms`, for integrals over the walls."""
    return [
{rows}
    ]
'''


def _spatial(expression: sympy.Expr) -> str:
    """With each symbol as an attribute of `c`."""
    names = {s: sympy.Symbol(f"c.{s.name}") for s in expression.free_symbols}
    return str(expression.xreplace(names))


def _product(coupling: Coupling) -> str:
    """A coupling as a product of the matrices of `q`, after its sign."""
    number, monomial = coupling.monomial.as_coeff_Mul()
    factors = [f"q.{coupling.on_test}.T"] if coupling.on_test != UNCHANGED else []
    for axis, component in zip("xyz", orientation(3), strict=True):
        factors += [f"q.{axis}"] * int(sympy.degree(monomial, component))
    factors += [f"q.{coupling.on_trial}"] if coupling.on_trial != UNCHANGED else []
    sign = "-" if number < 0 else "+"
    size = "" if abs(number) == 1 else f"{abs(number)} * "
    return f"{sign} {size}{' @ '.join(factors or [f'q.{UNCHANGED}'])}"


def _orientational(term: WeakTerm) -> str:
    sign, rest = " ".join(map(_product, term.orientation)).split(" ", 1)
    return rest if sign == "+" else f"-{rest}"


def row_source(term: WeakTerm) -> str:
    """One term as a row of `terms(c, q)`."""
    names = f"{term.part!r}, {term.kappa}, {term.test!r}, {term.trial!r}"
    return f"({names}, {_spatial(term.space)}, {_orientational(term)})"


def weak_form_source(setting: Setting) -> str:
    """Source that defines `terms(c, q)` and `volume(c)`, with no text from a user."""

    def rows(terms: list[WeakTerm]) -> str:
        return "\n".join(f"        {row_source(term)}," for term in terms)

    volume = _spatial(volume_element(setting))
    source = _SOURCE.format(rows=rows(weak_form(setting)), volume=volume)
    on_walls = wall_form(setting)
    return source + _WALL_SOURCE.format(rows=rows(on_walls)) if on_walls else source


@lru_cache(maxsize=64)
def compiled_weak_form(setting: Setting) -> GeneratedCode:
    """Generate the module and run it."""
    module: dict[str, Any] = {}
    exec(compile(weak_form_source(setting), "<asympt weak form>", "exec"), module)
    return GeneratedCode(module["terms"], module["volume"], module.get("wall_terms"))


@lru_cache(maxsize=16)
def compiled_flux(setting: Setting) -> Callable[..., list[tuple]]:
    """As `terms(c, q)`, for the rows of `flux_form`."""
    rows = ", ".join(map(row_source, flux_form(setting)))
    return eval(compile(f"lambda c, q: [{rows}]", "<asympt flux>", "eval"), {})
