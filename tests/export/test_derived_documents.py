"""The LaTeX compiles cleanly, and the Markdown keeps its mathematics intact."""

import re
import shutil
import subprocess

import pytest
import sympy

import asympt
from asympt.physics.effects import EFFECTS
from asympt.physics.wall_effects import WALL_EFFECTS

needs_latex = pytest.mark.skipif(
    not shutil.which("pdflatex"), reason="pdflatex is not installed"
)
#: Absorption goes with no other effect of the walls.
MOST = [effect for effect in EFFECTS if effect != "absorption"]
ACTING = ["switching", "switching_with_q", *(effect.name for effect in WALL_EFFECTS)]
PLAIN = [effect for effect in EFFECTS if effect not in ACTING]
WITHOUT_FLOW = [effect for effect in PLAIN if effect != "flow"]


def assert_compiles(document, folder):
    (folder / "appendix.tex").write_text(document, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "appendix.tex"]
    log = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, errors="replace"
    ).stdout
    assert "Output written" in log, log[-1000:]
    assert "Overfull" not in log


@needs_latex
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("cell-problem", {}),
        ("cell-problem", {"effects": PLAIN, "dimension": 2}),
        pytest.param("cell-problem", {"effects": MOST}, marks=pytest.mark.slow),
        ("weak-swimming", {"order": 5}),
        ("weak-swimming", {"order": 1, "effects": PLAIN, "dimension": 3}),
        ("weak-swimming", {"effects": ["sticking", "mirror", "switching"]}),
        ("weak-swimming", {"order": 1, "effects": ["absorption", "potential"]}),
        ("weak-swimming", {"effects": ["tumbling", "reversals"], "dimension": 1}),
        ("nearly-flat", {"order": 5}),
        ("nearly-flat", {"order": 2, "effects": WITHOUT_FLOW}),
        pytest.param(
            "weak-swimming", {"order": 3, "effects": PLAIN}, marks=pytest.mark.slow
        ),
        pytest.param("weak-swimming", {"effects": MOST}, marks=pytest.mark.slow),
        pytest.param(
            "weak-swimming",
            {"effects": [effect for effect in MOST if "reaction" not in effect]},
            marks=pytest.mark.slow,
        ),
        pytest.param("weak-swimming", {"order": 16}, marks=pytest.mark.slow),
        pytest.param(
            "nearly-flat",
            {"order": 16, "effects": WITHOUT_FLOW},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_latex_compiles_without_overfull_boxes(kind, options, tmp_path):
    assert_compiles(asympt.derive(kind, **options).latex(), tmp_path)


@needs_latex
def test_closed_forms_compile_without_overfull_boxes(tmp_path):
    preamble = asympt.derive("cell-problem").latex().partition(r"\begin{document}")
    names = ("passive-dispersion", "dispersion", "drift")
    body = "".join(rf"\[{asympt.closed_form(name).latex()}\]" for name in names)
    assert_compiles("".join(preamble[:2]) + body + r"\end{document}", tmp_path)


@pytest.mark.parametrize(
    ("kind", "effects"),
    [
        ("cell-problem", WITHOUT_FLOW),
        ("weak-swimming", WITHOUT_FLOW),
        ("nearly-flat", WITHOUT_FLOW),
        ("weak-swimming", ["reaction", "sticking", "mirror", "switching"]),
    ],
)
def test_markdown_has_nothing_that_markdown_would_consume(kind, effects):
    derivation = asympt.derive(kind, order=1, effects=effects)
    text = derivation.markdown()
    assert derivation._repr_markdown_() == text
    assert not re.search(r"\\[^a-zA-Z]|[*<>|`]|[^\w ]_|_[^\w ]", text)
    for paragraph in text.strip().split("\n\n"):
        if paragraph.startswith("$$"):
            assert all(
                line.startswith(("&", "\\", "$$")) for line in paragraph.splitlines()
            )
        else:
            assert paragraph.count("$") % 2 == 0


@pytest.mark.parametrize("effect", EFFECTS)
def test_each_effect_alone_changes_the_equations(effect):
    plain, changed = (
        asympt.derive("weak-swimming", order=1, effects=e).equations
        for e in ([], [effect])
    )
    label = "g[1] wall" if EFFECTS[effect] in WALL_EFFECTS else "g[1]"
    assert changed[label] != plain[label]


def test_equations_typeset_on_their_own():
    equation = asympt.derive("weak-swimming").equations["m_0[1]"]
    assert r"\nabla^2 \boldsymbol{m}_{0}^{(1)}" in sympy.latex(equation)
