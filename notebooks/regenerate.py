"""Run all notebooks, or those named, at full size and store their outputs."""

import sys
from pathlib import Path

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent


def execute(
    notebook: nbformat.NotebookNode, kernel: KernelManager | None = None
) -> nbformat.NotebookNode:
    """Give the notebook fresh outputs, from a new kernel or from a running one."""
    if kernel:
        notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    resources = {"metadata": {"path": str(FOLDER)}}
    client = NotebookClient(
        notebook, kernel, timeout=1800, record_timing=False, resources=resources
    )
    client.execute()
    if kernel:
        client.kc.stop_channels()
        del notebook.cells[0]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [one for one in cell.outputs if not _is_progress(one)]
    return notebook


def _is_progress(output: nbformat.NotebookNode) -> bool:
    """Whether it is a line of progress, which a live notebook clears."""
    lines = [line.strip() for line in output.get("text", "").splitlines()]
    shown = (
        "asympt: level",
        "asympt: design",
        "asympt: exact series",
        "asympt: setting up",
        "sweep:",
        "simulating:",
    )
    is_transient = all(line.startswith(shown) for line in lines if line)
    return output.get("name") == "stderr" and is_transient


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or sorted(FOLDER.glob("*.ipynb"))):
        print(path.name, flush=True)
        nbformat.write(execute(nbformat.read(path, as_version=4)), path)
