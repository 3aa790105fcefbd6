import runpy
from pathlib import Path

import nbformat
import pytest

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


@NOTEBOOKS
@pytest.mark.usefixtures("one_worker")
def test_a_smaller_run_shows_what_the_stored_notebook_does(path, monkeypatch):
    monkeypatch.setenv("ASYMPT_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # One notebook is about Dedalus. The others must also run without it, and sooner.
    hide = "import sys; sys.modules['dedalus'] = None"
    execute = runpy.run_path(FOLDER / "regenerate.py")["execute"]
    stored = nbformat.read(path, as_version=4)
    fresh = execute(path) if "dedalus" in path.stem else execute(path, hide)
    assert any(shown(stored))
    assert shown(fresh) == shown(stored)
    assert not [
        output
        for cell in stored.cells
        for output in cell.get("outputs", ())
        if output.get("name") == "stderr"
    ]
