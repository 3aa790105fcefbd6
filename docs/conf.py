"""Sphinx's settings for the manual. Neither the build nor the site needs a network."""

import sys
from importlib.resources import files
from pathlib import Path

import asympt

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "asympt"
release = asympt.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "gallery",
    "reference",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # the notebooks are shown with their stored outputs
nb_render_markdown_format = "myst"

default_role = "py:obj"  # `name` in a docstring links to that name, if it is public
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_custom_sections = [("Attributes", "params_style")]  # for entries "a, b : …"
napoleon_use_param = False  # which would repeat the text of "a, b : …" for each name
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"asympt {release}"
html_show_copyright = False
html_copy_source = False
html_css_files = ["manual.css"]

# This build of MathJax is one file, with its fonts and all its TeX packages.
mathjax_path = "tex-svg-full.js"
_mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / mathjax_path
html_static_path = ["_static", str(_mathjax)]
