"""A derivation as a Python module that states the equations and solves them."""

import textwrap
from collections.abc import Collection, Mapping, Sequence

from sympy import Expr

from ..physics.calculus import Operator
from ..symbolic.codegen import weak_form_source
from ..symbolic.statements import Definition, Statement
from ..symbolic.weak_form import Setting
from .printing import fill, python_terms

#: The usual name of each hierarchy's small parameter.
SMALL_NAMES = {"weak-swimming": "Pe", "nearly-flat": "eps"}
_COLUMNS = 100
_HEADER = '''\
"""{title}, derived by asympt.

Run `python MODULE.py CASE{usage}`, or import the module and call `solve(case)`.

A condition is a pair (left side, right side), and an index is an order of the series. rho_0 and
m_0 are the density and the polar order of g, and rho_1 and m_1 those of b. Lengths are in units of
the period and times in units of period**2 / D_T; the results are in the case's units. In a cell
with several periods, x stands for each direction in turn.

{glossary}
"""

import asympt

equations = asympt.Equations({arguments})
{names}
'''
_WEAK_FORM = """

# The same problem in weak form: the code that asympt.solve generates and runs, in the setting below.
# For a case with that setting, running this module solves both forms.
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
    line = (
        margin
        + start
        + ", ".join(" ".join(python_terms(argument)) for argument in arguments)
        + end
    )
    if len(line) <= _COLUMNS:
        return line
    return "\n".join(
        [
            margin + start,
            *(_sum(argument, indent + 4, ",") for argument in arguments),
            margin + end,
        ]
    )


def _statement(step: Statement) -> str:
    if isinstance(step, Definition):
        return _call("equations.define(", (step.name, step.value), ")")
    conditions = {"equation": step.equation, "wall": step.wall, "mean": step.mean}
    lines = [
        _call(f"{key}=(", sides, "),", indent=4)
        for key, sides in conditions.items()
        if sides
    ]
    return "\n".join(["equations.solve(", f"    {step.unknown},", *lines, ")"])


def _alphabetical(name: str) -> tuple[str, str]:
    """A key that sorts v just before V."""
    return name.lower(), name.swapcase()


def _imports(names: Collection[str]) -> list[str]:
    rows = textwrap.wrap(" ".join(sorted(names, key=_alphabetical)), 32)
    return [
        f'{row.replace(" ", ", ")}{"" if " " in row else ","} = equations.names("{row}")'
        for row in rows
    ]


def python_module(
    title: str,
    kind: str,
    setting: Setting,
    dimension: int | None,
    stages: Mapping[str, Sequence[Statement]],
) -> str:
    """The source. `stages` maps a comment to the steps under it. It holds no text from a user."""
    steps = [step for stage in stages.values() for step in stage]
    expressions = [
        expression
        for step in steps
        for pair in (
            [(step.name, step.value)]
            if isinstance(step, Definition)
            else step.conditions
        )
        for expression in pair
    ]
    operators = {
        term.func for expression in expressions for term in expression.atoms(Operator)
    }
    symbols = {
        symbol.base for expression in expressions for symbol in expression.free_symbols
    }
    meanings = {op.__name__: op.__doc__ for op in sorted(operators, key=str)}

    for symbol in sorted(symbols, key=lambda symbol: _alphabetical(symbol.name)):
        if symbol.notation.glossary:
            meanings[symbol.name] = symbol.notation.glossary
    default = SMALL_NAMES.get(kind)
    header = _HEADER.format(
        title=title,
        usage=" [NAME]" if kind == "nearly-flat" else "",
        glossary="\n".join(f"    {name:14}{text}" for name, text in meanings.items()),
        arguments=f'"{kind}", effects={sorted(setting.effects)}, dimension={dimension}'.replace(
            "'", '"'
        ),
        names="\n".join(
            _imports([op.__name__ for op in operators])
            + _imports([symbol.name for symbol in symbols])
        ),
    )
    body = "".join(
        f"\n# {comment}\n" + "".join(_statement(step) + "\n" for step in stage)
        for comment, stage in stages.items()
        if stage
    )
    if kind == "cell-problem":
        keys = ", ".join(
            f"{key}={value!r}"
            for key, value in vars(setting).items()
            if key != "effects"
        )
        body += _WEAK_FORM.format(source=weak_form_source(setting), keys=keys)
    return (
        header
        + body
        + _FOOTER.format(
            name=f'name="{default}", ' * bool(default), passed="name, " * bool(default)
        )
    )
