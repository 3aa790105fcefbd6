"""A document of prose and equations, and its LaTeX and Markdown."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sympy import Expr

from ..symbolic.printing import fill, latex_terms, typeset_width

_LINE = 60  # letters that fit between the indent and the equation's number
_INDENT = 4
_PREAMBLE = r"""\documentclass[11pt,fleqn]{article}
\usepackage[letterpaper,margin=1in]{geometry}
\usepackage{amsmath,amssymb}
\allowdisplaybreaks
\setlength{\emergencystretch}{3em}
\setlength{\jot}{5pt}
"""


@dataclass(frozen=True)
class Equation:
    """left = right. `where` is LaTeX that says where it holds."""

    label: str
    left: Expr
    right: Expr
    where: str = ""

    def rows(self) -> list[str]:
        """The equation in lines, broken at = if that is enough, else between terms."""
        left, right = latex_terms(self.left), latex_terms(self.right)
        right[0] = f"= {right[0]}"
        right[-1] += rf" \quad \text{{at }} {self.where}" if self.where else ""
        return broken(left, right) if left[1:] and right[1:] else broken(left + right)


def broken(*runs: Sequence[str]) -> list[str]:
    """Terms filled into lines.

    If one line is not enough, each run starts a new one, and later lines are indented.
    """
    lines = fill([term for run in runs for term in run], _LINE, typeset_width)
    if len(lines) > 1:
        room = _LINE - _INDENT
        lines = [line for run in runs for line in fill(run, room, typeset_width)]
    first, *rest = lines
    return [re.sub("^-", "{-}", first), *(rf"\qquad {{}} {row}" for row in rest)]


@dataclass(frozen=True)
class Heading:
    """The start of a section. Its text may hold inline mathematics."""

    text: str


#: A heading, prose with mathematics between dollar signs, or equations shown together.
Block = Heading | str | list[Equation]


def _punctuated(equations: list[Equation]) -> Iterator[list[str]]:
    for equation in equations:
        *rows, last = equation.rows()
        yield [
            f"& {row}"
            for row in (*rows, last + ("." if equation is equations[-1] else ","))
        ]


def _unnumbered_but_last(rows: list[str]) -> str:
    """Only a long equation may run over the end of a page."""
    return (" \\notag \\\\" + "*" * (len(rows) < 5) + "\n").join(rows)


def to_latex(title: str, blocks: Sequence[Block]) -> str:
    """A whole document for pdflatex."""
    parts = [
        _PREAMBLE,
        r"\begin{document}",
        rf"\begin{{center}}\Large\bfseries {title}\end{{center}}",
    ]
    for before, block in zip(["", *blocks], blocks, strict=False):
        if isinstance(block, Heading):
            parts.append(f"\n\\section{{\\boldmath {block.text}}}")
        elif isinstance(block, str):
            text = textwrap.fill(
                block, 100, break_on_hyphens=False, break_long_words=False
            )
            parts.append(f"\n{text}" if isinstance(before, str) else text)
        else:
            body = " \\\\\n".join(map(_unnumbered_but_last, _punctuated(block)))
            display = f"\\begin{{align}}\n{body}\n\\end{{align}}"
            parts.append(
                f"\\begin{{subequations}}\n{display}\n\\end{{subequations}}"
                if block[1:]
                else display
            )
    return "\n".join([*parts, r"\end{document}", ""])


def to_markdown(title: str, blocks: Sequence[Block]) -> str:
    """Markdown for GitHub and Jupyter."""
    parts = [f"# {title}"]
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"## {block.text}")
        elif isinstance(block, str):
            parts.append(_without_emphasis(block))
        else:
            parts.append(
                displayed([row for rows in _punctuated(block) for row in rows])
            )
    return "\n\n".join(parts) + "\n"


def _without_emphasis(text: str) -> str:
    """Spaces keep an underscore in mathematics from opening or closing emphasis."""
    return re.sub(r"(?<!\w)_|_(?!\w)", " _ ", text)


def displayed(rows: Sequence[str]) -> str:
    """Aligned rows for Markdown, which would eat a backslash before punctuation."""
    body = _without_emphasis(" \\cr\n".join(rows)).replace(r"\,", r"\thinspace ")
    return f"$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n$$"
