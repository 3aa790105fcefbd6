"""Writes the reference from the code's docstrings and tables.

In a page, the line `<!-- generated: NAME -->` is replaced by what the function of that
name in `GENERATORS` returns. What stands between `<!-- unbuilt -->` and `<!-- end -->`
is for readers of the repository, and is left out of the site.
"""

import argparse
import inspect
import re
from collections.abc import Iterable, Sequence
from dataclasses import MISSING, fields

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

import asympt
import asympt.limits
from asympt.cases.case_file import example_names, example_text
from asympt.cli.parser import build_parser
from asympt.export.closed_forms import ClosedForm
from asympt.formulas.functions import FUNCTIONS, RESERVED
from asympt.physics.effects import EFFECTS, KEYS
from asympt.physics.keys import COMMANDS, Varies
from asympt.results.long_wave import LongWaveSeries
from asympt.results.pade import Pade
from asympt.results.truncation import Truncation

PLACEHOLDER = re.compile(r"^<!-- generated: (\w+) -->$", re.MULTILINE)
UNBUILT = re.compile(r"<!-- unbuilt -->.*?<!-- end -->", re.DOTALL)
#: An entry of a docstring's parameters: `names : type`, and an indented description.
PARAMETER = re.compile(r"^(\w[\w, ]*) : (.*)\n((?: .*\n?)+)", re.MULTILINE)

TABLES = {
    "particle": asympt.Particle,
    "fields": asympt.Fields,
    "walls": asympt.Walls,
    "states": asympt.States,
}
CELLS = (asympt.Channel, asympt.Tube, asympt.Open, asympt.Lattice)
#: Classes that public functions return, but that users never need to name.
RETURNED = (LongWaveSeries, Truncation, Pade, ClosedForm)
DEPENDS_ON = {
    Varies.NEVER: "",
    Varies.IN_TIME: "t",
    Varies.IN_CELL: "x, t",
    Varies.WITH_Q: "x, t, q",
}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def meanings(part: type) -> dict[str, str]:
    """What the docstring of a class says of each of its parameters."""
    return {
        name: " ".join(description.split())
        for names, _, description in PARAMETER.findall(inspect.getdoc(part))
        for name in names.split(", ")
    }


def unit(name: str) -> str:
    if name not in KEYS or KEYS[name].unit == 1:
        return ""
    return str(KEYS[name].unit).replace("**2", "²")


def depends_on(name: str) -> str:
    return DEPENDS_ON[KEYS[name].varies] if name in KEYS else ""


def default(value: object) -> str:
    return "" if value in (MISSING, None, ()) else f"`{value}`"


def keys() -> str:
    headings = ("Key", "Meaning", "Unit", "Varies with", "Default")
    sections = []
    for name, part in TABLES.items():
        defaults = {key.name: default(key.default) for key in fields(part)}
        rows = (
            (f"`{key}`", meaning, unit(key), depends_on(key), defaults[key])
            for key, meaning in meanings(part).items()
        )
        sections.append(f"## `[{name}]`\n\n{table(headings, rows)}")
    return "\n".join(sections)


def cells() -> str:
    sections = []
    for cell in CELLS:
        rows = ((f"`{key}`", meaning) for key, meaning in meanings(cell).items())
        heading = f'### `kind = "{cell.__name__.lower()}"`'
        summary = inspect.getdoc(cell).splitlines()[0]
        sections.append(f"{heading}\n\n{summary}\n\n{table(('Key', 'Meaning'), rows)}")
    return "\n".join(sections)


def refusals() -> str:
    rows = []
    for key in KEYS.values():
        if refusing := [one for one in COMMANDS if one not in key.commands]:
            rows.append((f"`{key.name}`", code(refusing)))
        if key.steady_in:
            rows.append((f"`{key.name}`, if it depends on t", code(key.steady_in)))
    return table(("Key", "Not taken by"), rows)


def effects() -> str:
    rows = (
        (
            f"`{effect.name}`",
            effect.meaning,
            code(dict.fromkeys(one.key.name for one in effect.coefficients)),
        )
        for effect in EFFECTS.values()
    )
    return table(("Effect", "Symbols", "Keys"), rows)


def functions() -> str:
    rows = []
    for name, function in sorted(FUNCTIONS.items()):
        arguments = ", ".join("abc"[: function.arity]) + "[, h]" * function.optional
        reserved = [one for one in (name, *function.spellings) if one in RESERVED]
        rows.append(
            (f"`{name}({arguments})`", code(function.spellings), code(reserved))
        )
    return table(("Function", "Other spellings", "Reserved"), rows)


def limits() -> str:
    comments = ModuleAnalyzer.for_module("asympt.limits").find_attr_docs()
    rows = (
        (
            " ".join(comments["", name]),
            f"{value:,}" if type(value) is int else f"{value:g}",
        )
        for name, value in vars(asympt.limits).items()
        if ("", name) in comments
    )
    return table(("Quantity", "Limit"), rows)


def option(action: argparse.Action) -> tuple[str, str]:
    """How an argument is written, and its help."""
    value = "|".join(map(str, action.choices or ()))
    value = value or action.metavar or action.dest.upper()
    words = [", ".join(action.option_strings), value if action.nargs != 0 else ""]
    is_required = action.required and action.option_strings
    meaning = (action.help or "").replace("<", r"\<")
    meaning = re.sub(r"--[\w-]+(=\S+)?", r"`\g<0>`", meaning)  # or -- becomes a dash
    return f"`{' '.join(words).strip()}`", meaning + " (required)" * bool(is_required)


def commands() -> str:
    # argparse has no public way to list a parser's arguments.
    (choice,) = (one for one in build_parser()._actions if one.dest == "command")
    sections = []
    for name, parser in choice.choices.items():
        actions = [one for one in parser._actions if one.dest != "help"]
        actions.sort(key=lambda one: (bool(one.option_strings), not one.required))
        options = table(("Argument", "Meaning"), map(option, actions))
        sections.append(f"## `asympt {name}`\n\n{parser.description}\n\n{options}")
    return "\n".join(sections)


def examples() -> str:
    return "\n".join(
        f"## `{name}`\n\n```toml\n{example_text(name).strip()}\n```\n"
        for name in example_names()
    )


def autodoc(things: Iterable[object]) -> str:
    lines = []
    for thing in things:
        is_public = thing.__name__ in asympt.__all__
        path = f"{'asympt' if is_public else thing.__module__}.{thing.__name__}"
        if not inspect.isclass(thing):
            lines.append(f".. autofunction:: {path}")
        elif issubclass(thing, Exception):
            lines.append(f".. autoexception:: {path}")
        else:
            # Users do not build results, so their constructors are not shown.
            is_result = "\nParameters\n" not in inspect.getdoc(thing)
            lines += [f".. autoclass:: {path}{'()' * is_result}", "   :members:"]
            lines += ["   :inherited-members:", "   :special-members: __call__"]
    return "```{eval-rst}\n" + "\n".join(lines) + "\n```\n"


def python() -> str:
    """Every public name, grouped by the package that defines it."""
    groups = {"Functions": [], "Cases": [], "Results": [], "Errors": []}
    for thing in (*(getattr(asympt, name) for name in asympt.__all__), *RETURNED):
        package = thing.__module__.split(".")[1]
        if not inspect.isclass(thing):
            groups["Functions"].append(thing)
        elif package in ("cases", "model", "io"):
            groups["Cases"].append(thing)
        else:
            groups["Errors" if package == "errors" else "Results"].append(thing)
    return "\n".join(f"## {title}\n\n{autodoc(one)}" for title, one in groups.items())


GENERATORS = {
    generator.__name__: generator
    for generator in (
        *(keys, cells, refusals, effects, functions, limits),
        *(commands, examples, python),
    )
}


def fill_in(app: Sphinx, docname: str, source: list[str]) -> None:
    text = UNBUILT.sub("", source[0])
    source[0] = PLACEHOLDER.sub(lambda found: GENERATORS[found[1]](), text)


def always_outdated(app: Sphinx, environment, *_: object) -> list[str]:
    """The reference changes with the code, which Sphinx does not watch."""
    return [name for name in environment.found_docs if name.startswith("reference/")]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill_in)
    app.connect("env-get-outdated", always_outdated)
    return {"parallel_read_safe": True}
