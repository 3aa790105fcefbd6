import ast
import json
import os
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import asympt

ROOT = Path(__file__).parents[2]
#: The parts of asympt. Each imports only from those before it.
LAYERS = [
    "errors", "messages", "text", "limits", "options", "process_state", "power_series",
    "progress",
    "physics", "formulas", "geometry", "io", "model", "plotting", "cases", "symbolic",
    "results", "solving", "export", "brownian", "sweeps", "design", "comparison",
    "recomputing", "cli", "__main__",
]  # fmt: skip

SOLVER_SIDE = (
    "spectral",
    "asympt.solving",
    "asympt.physics",
    "asympt.symbolic",
    "asympt.export",
)


def imports(path):
    """Every name that a file imports, in functions and for type checkers too."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def layer(name):
    return LAYERS.index(name.split(".")[1])


def test_imports_run_one_way():
    for path in (ROOT / "spectral").rglob("*.py"):
        assert not [
            name for name in imports(path) if name.startswith(("asympt", "sympy"))
        ], path
    for path in set((ROOT / "asympt").rglob("*.py")) - {
        ROOT / "asympt" / "__init__.py"
    }:
        own = layer(module_name(path))
        used = {name for name in imports(path) if name.startswith("asympt.")} - {
            "asympt.__version__"
        }
        assert all(layer(name) <= own for name in used), path


def test_no_files_import_in_a_circle():
    files = {
        module_name(path).removesuffix(".__init__"): path
        for package in ("asympt", "spectral")
        for path in (ROOT / package).rglob("*.py")
    }
    del files["asympt"]  # it names every public object, and imports each on first use
    # An imported name is a module, or belongs to one.
    used = {
        module: {
            name if name in files else name.rpartition(".")[0] for name in imports(path)
        }
        - {module}
        for module, path in files.items()
    }
    order = list(TopologicalSorter(used).static_order())  # or a CycleError names them
    assert order.index("asympt.model.scaling") < order.index("asympt.cases.case")


def test_simulation_takes_only_the_flow_from_the_solvers():
    names = {
        name
        for path in (ROOT / "asympt" / "brownian").rglob("*.py")
        for name in imports(path)
    }
    shared = {name for name in names if name.startswith(SOLVER_SIDE)}
    # The types in which the model describes a cell.
    shapes = {
        "spectral.spaces.outline.Curve",
        "spectral.spaces.periodicity.Periodicity",
    }
    flow = {"asympt.solving.flow.Drive", "asympt.solving.flow.sample_unit_flows"}
    assert shared == flow | shapes


def test_the_citation_has_this_version_and_points_to_the_paper():
    lines = (ROOT / "CITATION.cff").read_text().splitlines()
    assert f"version: {asympt.__version__}" in lines
    (paper,) = (line.split()[-1] for line in lines if line.startswith("  url:"))
    assert paper in (ROOT / "README.md").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("extra", ["", "[dedalus]"])
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_the_main_job(source, extra, tmp_path):
    def run(*command, **environment):
        return subprocess.check_output(
            command, cwd=tmp_path, env=os.environ | environment, text=True
        )

    url = f"git+file://localhost{ROOT}"  # after "name @", older pips insist on a host
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (wheel,) = tmp_path.glob("*.whl")
        assert "asympt/py.typed" in zipfile.ZipFile(wheel).namelist()
        url = wheel.as_uri()
    run(sys.executable, "-m", "venv", "clean")
    run(
        "clean/bin/pip",
        "install",
        "--quiet",
        f"asympt{extra} @ {url}",
        CC="mpicc" if extra else "false",
    )
    answer = json.loads(
        run("clean/bin/asympt", "compare", "ratchet", "--particles", "512", "--json")
    )
    assert answer["series"]["engine"] == "spectral"
    assert answer["solves"]["drift"][-1] == pytest.approx([0.16318028], rel=1e-5)
    assert (tmp_path / answer["figure"]).exists()
