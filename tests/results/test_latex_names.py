import shutil
import subprocess
from dataclasses import replace

import pytest
from matplotlib.mathtext import MathTextParser

import asympt
from asympt.plotting.latex import latex_name

EXPECTED = {
    "Pe": r"\mathrm{Pe}",
    "eps": r"\epsilon",
    "Omega": r"\Omega",
    "λ": r"\lambda",
    "µ": r"\mu",
    "ϕ": r"\phi",
    "Δ": r"\Delta",
    "Δp": r"\Delta p",
    "Α": "A",
    "V0": "V_{0}",
    "V₀": "V_{0}",
    "Pe_V": r"\mathrm{Pe}_{V}",
    "α_1": r"\alpha_{1}",
    "k2_β_max": r"k_{2,\beta,\mathrm{max}}",
    "_a": r"\_a",
    "höhe": r"\mathrm{hohe}",
    "ж": r"\mathrm{zhe}",
}
GREEK_BLOCK = [chr(code) for code in range(0x370, 0x400) if chr(code).isalpha()]
NAMES = [*EXPECTED, *GREEK_BLOCK, "a__b", "a_", "速度", "Ø", "ß"]


@pytest.fixture(scope="module")
def blocks():
    series = asympt.expand(asympt.Case.load("substrate"), "Pe", order=2)
    return [replace(series, name=name).latex() for name in NAMES]


def test_names_are_set_as_a_physicist_would_write_them():
    assert {name: latex_name(name) for name in EXPECTED} == EXPECTED


def test_every_name_is_ascii_that_a_figure_can_draw(blocks):
    assert all(block.isascii() for block in blocks)
    MathTextParser("path").parse("$" + "+".join(map(latex_name, NAMES)) + "$")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_name_compiles(blocks, tmp_path):
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    body = "\n".join(rf"\[{block}\]" for block in blocks)
    (tmp_path / "names.tex").write_text(preamble + body + r"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "names.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-500:]
