"""The README and the pages of docs/: their code runs and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import asympt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

WITHOUT_DEDALUS = """asympt() {
    python -c "import sys; sys.modules['dedalus'] = None; import asympt.cli
sys.exit(asympt.cli.main())" "$@"
}"""


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE
    )


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda page: page.stem
    )


@pages_with("python")
@pytest.mark.usefixtures("one_worker")
def test_python_blocks_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(
        compile("\n".join(blocks(page, "python")), page.name, "exec"),
        {"__name__": "manual"},
    )
    assert capsys.readouterr().out


@pages_with("toml")
def test_case_files_load(page):
    for text in blocks(page, "toml"):
        case = asympt.Case.from_toml(text)
        assert asympt.Case.from_toml(case.to_toml()) == case


@pages_with("sh")
@pytest.mark.usefixtures("one_worker")
def test_commands_run(page, tmp_path):
    # Dedalus takes most of the README's comparison, and joins it in the slow test.
    setup = WITHOUT_DEDALUS if page.name == "README.md" else ""
    run_commands(page, tmp_path, "--particles 512", setup)


@pytest.mark.slow
def test_the_main_job_at_full_size(tmp_path):
    run_commands(PAGES[0], tmp_path, "")


def run_commands(page, tmp_path, compare_options, setup=""):
    lines = [
        line.removeprefix("./run ")
        for block in blocks(page, "sh")
        for line in block.splitlines()
    ]
    commands = [
        line.replace("asympt compare ", f"asympt compare {compare_options} ")
        for line in lines
        if line.startswith("asympt")
    ]
    script = (
        "pdflatex() { ! type -P pdflatex || command pdflatex -halt-on-error $1; }\n"
        + "\n".join([setup, *commands])
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    complaints = re.sub(
        r"(?m)^asympt: (level|design|setting|exact).*\n", "", done.stderr
    )
    assert (done.returncode, complaints) == (0, "")
    assert list(tmp_path.iterdir())
    if (
        page.name == "README.md"
    ):  # the main job: simulation within its error bars of the solves
        scores = [
            float(row.split()[-1])
            for row in done.stdout.splitlines()
            if row.startswith(("U ", "D ")) and " at " not in row
        ]
        assert "U at Pe^2 Pe_V^3: -6*pi**2/(lambda_1**4*lambda_2**2)" in done.stdout
        assert len(scores) == 8 and max(map(abs, scores)) < 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-")
                for text in headings
            ]


def test_every_page_and_public_name_is_listed():
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])
    reference = (ROOT / "docs" / "python-api.md").read_text()
    assert all(
        f"`{name}" in reference and getattr(asympt, name) for name in asympt.__all__
    )
