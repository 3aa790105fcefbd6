"""A document of prose and equations, and its LaTeX and Markdown."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sympy import Expr

from ..symbolic.printing import fill, latex_terms, typeset_width

_LINE = 54  # letters that fit beside an equation's number, in the article class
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


@dataclass(frozen=True)
class Rows:
    """Lines of mathematics that are typeset already. Each starts with &."""

    label: str
    rows: Sequence[str]


#: A heading, prose, or equations shown together. Prose has mathematics between dollar
#: signs, and refers to an equation as [[label|words for it]].
Block = Heading | str | list[Equation] | Rows
_REFERENCE = re.compile(r"\[\[([^|]+)\|([^\]]+)\]\]")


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


def to_latex(title: str, blocks: Sequence[Block], prefix: str) -> str:
    """A whole document for pdflatex. Its labels start with the prefix."""
    heading = rf"\begin{{center}}\Large\bfseries {title}\end{{center}}"
    body = _latex_blocks(blocks, prefix, "section")
    return "\n".join(
        [_PREAMBLE, r"\begin{document}", heading, *body, r"\end{document}", ""]
    )


def to_fragment(title: str, blocks: Sequence[Block], prefix: str) -> str:
    """One section, for another document to input."""
    start = [
        "% This needs the packages amsmath and amssymb.",
        rf"\section{{{title}}}\label{{sec:{prefix}}}",
        r"\begingroup\allowdisplaybreaks",
    ]
    return "\n".join(
        [*start, *_latex_blocks(blocks, prefix, "subsection"), r"\endgroup", ""]
    )


def _latex_blocks(blocks: Sequence[Block], prefix: str, level: str) -> Iterator[str]:
    """A label that comes again gets a number, and prose refers to the latest."""
    counts: Counter[str] = Counter()

    def key(label: str) -> str:
        words = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")
        again = f":{counts[label]}" if counts[label] > 1 else ""
        return f"eq:{prefix}:{words}{again}"

    def labelled(label: str, rows: list[str]) -> str:
        counts[label] += 1
        return rf"{_unnumbered_but_last(rows)} \label{{{key(label)}}}"

    for before, block in zip(["", *blocks], blocks, strict=False):
        if isinstance(block, Heading):
            yield f"\n\\{level}{{\\boldmath {block.text}}}"
        elif isinstance(block, str):
            text = _REFERENCE.sub(lambda m: rf"{m[2]}~\eqref{{{key(m[1])}}}", block)
            text = textwrap.fill(
                text, 100, break_on_hyphens=False, break_long_words=False
            )
            yield f"\n{text}" if isinstance(before, str) else text
        elif isinstance(block, Rows):
            body = labelled(block.label, list(block.rows))
            yield f"\\begin{{align}}\n{body}\n\\end{{align}}"
        else:
            pairs = zip(block, _punctuated(block), strict=True)
            body = " \\\\\n".join(labelled(one.label, rows) for one, rows in pairs)
            display = f"\\begin{{align}}\n{body}\n\\end{{align}}"
            together = f"\\begin{{subequations}}\n{display}\n\\end{{subequations}}"
            yield together if block[1:] else display


def to_markdown(title: str, blocks: Sequence[Block]) -> str:
    """Markdown for GitHub and Jupyter."""
    parts = [f"# {title}"]
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"## {block.text}")
        elif isinstance(block, str):
            parts.append(_without_emphasis(_REFERENCE.sub(r"\2", block)))
        elif isinstance(block, Rows):
            parts.append(displayed(block.rows))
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
