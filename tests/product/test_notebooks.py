import os
import runpy
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager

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


@pytest.fixture(scope="session")
def kernel():
    """One serves many notebooks, which spares each its imports and generated code.

    Only one notebook is about Dedalus. The others must also run without it.
    """
    quick = {"ASYMPT_QUICK": "1", "LOKY_MAX_CPU_COUNT": "1"}
    environment = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"} | quick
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
    monkeypatch.setenv("ASYMPT_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    execute = runpy.run_path(FOLDER / "regenerate.py")["execute"]
    stored = nbformat.read(path, as_version=4)
    fresh = execute(path, None if "dedalus" in path.stem else kernel)
    assert any(shown(stored))
    assert shown(fresh) == shown(stored)
    assert not [
        output
        for cell in stored.cells
        for output in cell.get("outputs", ())
        if output.get("name") == "stderr"
    ]
