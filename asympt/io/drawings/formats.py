"""The formats of drawings, by the suffixes of their files."""

from collections.abc import Sequence
from pathlib import Path

from ..damage import damage_reported, require
from .sketch import Drawing, Sketch, Tally


def read_drawing(
    path: Path, layers: Sequence[str] | None, cell: str | None, is_fluid: bool
) -> Drawing:
    """The shapes on these layers, or on all that are visible."""
    sketch, suffix = Sketch(Tally(layers)), path.suffix.lower()
    # Each library is slow to import, and may be missing.
    with damage_reported("drawing"):
        if suffix == ".svg":
            from .svg import read_svg

            read_svg(path, sketch)
        elif suffix in (".dxf", ".dwg"):
            require("ezdxf", "dxf", "a DXF drawing")
            from .dxf import read_dxf

            read_dxf(path, sketch)
        else:
            require("klayout", "gds", "a GDSII mask")
            from .gds import read_gds

            read_gds(path, sketch, cell)
        return sketch.finish(has_holes=is_fluid)
