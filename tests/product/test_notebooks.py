import os
import runpy
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from smaller_notebooks import EDITS

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem
)


def shown(notebook):
    """For each code cell, the kinds of rich output that it has."""
    cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    return [
        sorted(kind for output in cell.outputs for kind in output.get("data", ()))
        for cell in cells
    ]


def smaller(path):
    """The notebook with the edits that reduce its size."""
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for full, reduced in EDITS[path.stem].items():
        assert sum(cell.source.count(full) for cell in cells) == 1, full
        for cell in cells:
            cell.source = cell.source.replace(full, reduced)
    return notebook


@pytest.fixture(scope="session")
def kernel():
    """One serves many notebooks, which spares each its imports and generated code.

    Only one notebook is about Dedalus. The others must also run without it.
    """
    environment = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"}
    environment["LOKY_MAX_CPU_COUNT"] = "1"
    hide = "import sys; sys.modules['dedalus'] = None"
    manager = KernelManager(client_class="jupyter_client.AsyncKernelClient")
    manager.start_kernel(
        cwd=FOLDER,
        env=environment,
        extra_arguments=[f"--IPKernelApp.exec_lines={[hide]}"],
    )
    yield manager
    manager.shutdown_kernel(now=True)


@NOTEBOOKS
@pytest.mark.usefixtures("one_worker")
def test_a_smaller_run_shows_what_the_stored_notebook_does(path, kernel, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    execute = runpy.run_path(FOLDER / "regenerate.py")["execute"]
    stored = nbformat.read(path, as_version=4)
    fresh = execute(smaller(path), None if "dedalus" in path.stem else kernel)
    assert any(shown(stored))
    assert shown(fresh) == shown(stored)
    assert not [
        output
        for cell in stored.cells
        for output in cell.get("outputs", ())
        if output.get("name") == "stderr"
    ]
