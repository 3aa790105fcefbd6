"""A derivation as a Python module that states the equations and solves them."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import sympy
from sympy import Expr

from ..physics.calculus import Operator
from ..physics.quantities import Quantity
from ..symbolic.codegen import weak_form_source
from ..symbolic.printing import fill, python_terms
from ..symbolic.statements import Definition, Statement
from ..symbolic.weak_form import Setting

#: The usual name of each hierarchy's small parameter.
SMALL_NAMES = {"weak-swimming": "Pe", "nearly-flat": "eps"}
_COLUMNS = 100
# Each name stands twice on its line.
_NAMES_WIDTH = 32
_HEADER = '''\
"""{title}, derived by asympt.

Run `python MODULE.py CASE{usage}`, or import the module and call `solve(case)`.

A condition is a pair (left side, right side), and an index is an order of the series.
rho_0 and m_0 are the density and the polar order of g, and rho_1 and m_1 those of b.
Lengths are in units of the period and times in units of period**2 / D_T; the results
are in the case's units. In a cell with several periods, x stands for each direction
in turn. If an edit leaves an equation without a solution, an error names it.

{glossary}
"""

import asympt

equations = asympt.Equations({arguments})
{names}
'''
_WEAK_FORM = """

# The same problem in weak form: the code that asympt.solve generates and runs, in the
# setting below. For a case with that setting, running this module solves both forms.
{source}

equations.weak_form(
    terms, volume, {keys}
)
"""
_FOOTER = '''

def solve(case, {name}tol=1e-6):
    """Solve the equations above for a Case. The result has `drift` and `dispersion`."""
    return equations.run(case, {passed}tol=tol)


if __name__ == "__main__":
    equations.main()
'''


def _sum(expression: Expr, indent: int, end: str) -> str:
    lines = fill(python_terms(expression), _COLUMNS - indent - len(end), len)
    return textwrap.indent("\n".join(lines), " " * indent) + end


def _call(start: str, arguments: Sequence[Expr], end: str, indent: int = 0) -> str:
    """On one line if it fits, else with each argument on lines of its own."""
    margin = " " * indent
    texts = (" ".join(python_terms(argument)) for argument in arguments)
    line = margin + start + ", ".join(texts) + end
    if len(line) <= _COLUMNS:
        return line
    lines = [_sum(argument, indent + 4, ",") for argument in arguments]
    return "\n".join([margin + start, *lines, margin + end])


def _statement(step: Statement) -> str:
    if isinstance(step, Definition):
        return _call("equations.define(", (step.name, step.value), ")")
    lines = [
        _call(f"{key}=(", sides, "),", indent=4) for key, sides in step.by_name.items()
    ]
    return "\n".join(["equations.solve(", f"    {step.unknown},", *lines, ")"])


def _alphabetical(name: str) -> tuple[str, str]:
    """A key that sorts v just before V."""
    return name.lower(), name.swapcase()


def _look_ups(names: Iterable[str]) -> list[str]:
    """Lines that bind these names to the operators or quantities they stand for."""
    lines = []
    for row in textwrap.wrap(" ".join(sorted(names, key=_alphabetical)), _NAMES_WIDTH):
        targets = row.replace(" ", ", ") if " " in row else f"{row},"
        lines.append(f'{targets} = equations.names("{row}")')
    return lines


def _expressions(statement: Statement) -> list[Expr]:
    if isinstance(statement, Definition):
        return [statement.name, statement.value]
    return [side for sides in statement.conditions for side in sides]


def _glossary(operators: Iterable[type[Operator]], symbols: Iterable[Quantity]) -> str:
    entries = {op.__name__: op.__doc__ for op in sorted(operators, key=str)}
    for symbol in sorted(symbols, key=lambda symbol: _alphabetical(symbol.name)):
        entries[symbol.name] = symbol.notation.glossary
    return "\n".join(f"    {name:14}{text}" for name, text in entries.items() if text)


def python_module(
    title: str,
    kind: str,
    setting: Setting,
    dimension: int | None,
    stages: Mapping[str, Sequence[Statement]],
) -> str:
    """The module's source, which holds no text from a user.

    Parameters
    ----------
    title, kind
        Those of the derivation.
    setting
        Its effects, and the coordinates of the cell problem's weak form.
    dimension
        None if the equations hold on both the circle and the sphere.
    stages
        Each comment in the module, with the statements under it.
    """
    statements = [statement for stage in stages.values() for statement in stage]
    everything = sympy.Tuple(*(e for s in statements for e in _expressions(s)))
    operators = {term.func for term in everything.atoms(Operator)}
    symbols = {symbol.base for symbol in everything.free_symbols}
    names = _look_ups(op.__name__ for op in operators) + _look_ups(map(str, symbols))
    effects = json.dumps(sorted(setting.effects))
    header = _HEADER.format(
        title=title,
        usage=" [NAME]" if kind == "nearly-flat" else "",
        glossary=_glossary(operators, symbols),
        arguments=f'"{kind}", effects={effects}, dimension={dimension}',
        names="\n".join(names),
    )

    body = ""
    for comment, stage in stages.items():
        if stage:
            body += "\n".join(["", f"# {comment}", *map(_statement, stage), ""])
    if kind == "cell-problem":
        given = {key: value for key, value in vars(setting).items() if key != "effects"}
        keys = ", ".join(f"{key}={value!r}" for key, value in given.items())
        body += _WEAK_FORM.format(source=weak_form_source(setting), keys=keys)

    if small := SMALL_NAMES.get(kind):
        footer = _FOOTER.format(name=f'name="{small}", ', passed="name, ")
    else:
        footer = _FOOTER.format(name="", passed="")
    return header + body + footer
