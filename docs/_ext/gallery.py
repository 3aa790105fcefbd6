"""Brings the notebooks into the site, and gives each a picture in the gallery.

Sphinx reads only its own folder, so each build copies the notebooks to
docs/notebooks, which git ignores. A notebook's picture is its last stored figure, or
that of the cell tagged "gallery".
"""

import base64
import re
import shutil
from pathlib import Path

import nbformat
from sphinx.application import Sphinx

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
#: An item of the gallery's list, which starts with a link to its notebook.
ENTRY = re.compile(r"^- (\[[^]]+\]\(notebooks/([\w-]+)\.ipynb\))", re.MULTILINE)


def stored(name: str, mime_type: str) -> list[str]:
    """The outputs of one type, from the cell tagged "gallery" or else from all."""
    cells = nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4).cells
    tagged = [cell for cell in cells if "gallery" in cell.metadata.get("tags", ())]
    return [
        output.data[mime_type]
        for cell in tagged or cells
        for output in cell.get("outputs", ())
        if mime_type in output.get("data", ())
    ]


def copy_notebooks(app: Sphinx) -> None:
    """Copy each notebook, and write its picture beside it."""
    folder = app.srcdir / "notebooks"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for path in NOTEBOOKS.glob("*.ipynb"):
        shutil.copy2(path, folder)
        if figures := stored(path.stem, "image/png"):
            (folder / f"{path.stem}.png").write_bytes(base64.b64decode(figures[-1]))


def picture(name: str) -> str:
    """Markdown for a notebook's picture or, without any figure, its first equation."""
    if stored(name, "image/png"):
        image = f"![A figure from the notebook](notebooks/{name}.png)"
        return f"[{image}](notebooks/{name}.ipynb)"
    equation = stored(name, "text/markdown")[0].split("$$")[1]
    return f"$${' '.join(equation.split())}$$"


def adapt_page(app: Sphinx, docname: str, source: list[str]) -> None:
    """Point links at the copies, and add the gallery's pictures and contents."""
    text = source[0].replace("](../notebooks/", "](notebooks/")
    if docname == "gallery":
        contents = "".join(f"notebooks/{name}\n" for _, name in ENTRY.findall(text))
        text = ENTRY.sub(lambda entry: f"- {picture(entry[2])}\n\n  {entry[1]}", text)
        text += f"\n```{{toctree}}\n:hidden:\n\n{contents}```\n"
    source[0] = text


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", copy_notebooks)
    app.connect("source-read", adapt_page)
    app.connect("env-get-outdated", lambda *_: ["gallery"])
    return {"parallel_read_safe": True}
