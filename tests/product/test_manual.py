"""The README and the pages of docs/: their examples print what the pages show.

A page's blocks run in order, in one folder. A `toml` block that starts with
`# NAME.toml` is saved under that name. The output of a `sh` or `python` block is shown
by a `text` block straight after it, or by comments `# prints: …`. `bash` blocks are
not run.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from printed import agrees

import asympt
from asympt.cli import main

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^```(toml|python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?",
    re.DOTALL | re.MULTILINE,
)
PROGRESS = re.compile(r"(?m)^asympt: (level|design|setting|exact).*\n")


class Block(NamedTuple):
    language: str
    code: str
    shown: str


def blocks(page):
    return [
        Block(language, code, text or "\n".join(re.findall(r"# prints: (.*)", code)))
        for language, code, text in BLOCK.findall(page.read_text())
    ]


def load_case(text):
    case = asympt.Case.from_toml(text)
    assert asympt.Case.from_toml(case.to_toml()) == case
    if named := re.match(r"# (\S+\.toml)\n", text):
        Path(named[1]).write_text(text)


def run_command(line, capsys):
    """Run a line of a shell block, and return what it printed.

    asympt runs in this process, which spares its imports.
    """
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command, comments=True)
    if program == "asympt":
        assert main(arguments) == 0
    elif program == "python":
        subprocess.run([sys.executable, *arguments], check=True)
    else:
        assert program == "pdflatex"
        if shutil.which(program):
            subprocess.run([program, "-halt-on-error", *arguments], check=True)
    printed = capsys.readouterr()
    assert not PROGRESS.sub("", printed.err)
    if target:
        Path(target).write_text(printed.out)
    return printed.out


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem
)
@pytest.mark.usefixtures("one_worker")
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    wrong = []
    for language, code, shown in blocks(page):
        printed = ""
        if language == "toml":
            load_case(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
        elif page != README:  # its commands have the test below
            output = [run_command(line, capsys) for line in code.splitlines()]
            printed = "".join(output) if shown else ""
        if not agrees(shown, printed):
            wrong.append(f"The page shows\n{shown}\nbut the code prints\n{printed}")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    "options",
    [
        "--particles 512 --without dedalus",
        pytest.param("", marks=pytest.mark.slow, id="full size"),
    ],
)
@pytest.mark.usefixtures("one_worker")
def test_the_commands_of_the_readme_run_in_a_shell(options, tmp_path):
    commands = [
        line.removeprefix("./run ").replace("compare ", f"compare {options} ")
        for block in blocks(README)
        for line in block.code.splitlines()
        if line.startswith("./run asympt")
    ]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", "\n".join(commands)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, PROGRESS.sub("", done.stderr)) == (0, "")
    assert (tmp_path / "ratchet-compare.png").exists()
    assert "U at Pe^2 Pe_V^3: -6*pi**2/(lambda_1**4*lambda_2**2)" in done.stdout

    # The last column is each simulation's distance from the solve, in standard errors.
    scores = [
        float(row.split()[-1])
        for row in done.stdout.splitlines()
        if row.startswith(("U ", "D ")) and " at " not in row
    ]
    assert len(scores) == 8 and max(map(abs, scores)) < 4


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("[0.163] 2", "[ 0.16318 ] 2\n", True),
        ("[0.163] 2", "[0.165] 2", False),
        ("[0.163] 2", "[0.163] 3", False),
        ("[0.163]", "[-0.163]", False),
        ("1.5e-06", "1.7e-06", False),
        ("U = 1.0", "D = 1.0", False),
        ("U = 1.0", "U = 1.0, D = 2.0", False),
        ("U = 1.0 ...", "U = 1.0, D = 2.0", True),
        ("33.3 ± 0.2", "33.9 ± 0.25", True),
        ("33.3 ± 0.2", "34.3 ± 0.2", False),
        ("33.3 ± 0.2", "33.3 ± 2.0", False),
        ("", "1.0", False),
    ],
)
def test_only_the_digits_that_are_shown_must_agree(shown, printed, expected):
    assert agrees(shown, printed) == expected


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_in_the_repository(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        # The build of the site checks the headings that it generates.
        if anchor and linked.parent.name != "reference":
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-")
                for text in headings
            ]


def test_every_page_and_notebook_is_listed():
    assert all(f"docs/{page.name}" in README.read_text() for page in PAGES[1:])
    gallery = (ROOT / "docs" / "gallery.md").read_text()
    assert all(path.name in gallery for path in ROOT.glob("notebooks/*.ipynb"))


def test_the_reference_is_generated_from_the_code():
    generators = runpy.run_path(ROOT / "docs" / "_ext" / "reference.py")["GENERATORS"]
    made = {name: generate() for name, generate in generators.items()}

    assert set(re.findall(r":: asympt\.(\w+)\b(?!\.)", made["python"])) == set(
        asympt.__all__
    )
    assert re.search(r"`tumble_rate` \| The rate.*1/time \| x, t, q", made["keys"])
    assert "| `reactivity` | `spread`, `gradient`, `optimise`" in made["refusals"]
    assert "`--engine spectral\\|elements\\|dedalus`" in made["commands"]
    assert "| `atan2(a, b)` | `arctan2`" in made["functions"]

    limits = [name for name in vars(asympt.limits) if name.isupper()]
    assert made["limits"].count("\n") == len(limits) + 2  # each needs its comment
