"""GDSII masks: the polygons, boxes and paths of one cell, in micrometres."""

from pathlib import Path
from typing import Any

import klayout.db

from ...errors import InputError
from ...limits import MAX_DRAWING_BYTES
from ...messages import quote, unknown
from ..text import read_bytes
from .segments import Affine, polygon
from .sketch import Sketch, check_depth, check_entities

#: Every GDSII file starts with a record of six bytes that is a HEADER.
_HEADER = b"\x00\x06\x00\x02"
_LISTED = 20


def read_gds(path: Path, sketch: Sketch, cell: str | None) -> None:
    """Add the shapes of a cell, by default the only top one, and of all within it."""
    data = read_bytes(path, MAX_DRAWING_BYTES)
    if not data.startswith(_HEADER):
        raise InputError("this is not a GDSII file")
    layout, options = klayout.db.Layout(), klayout.db.LoadLayoutOptions()
    options.warn_level = 0
    layout.read_bytes(data, options)
    top = _chosen_cell(layout, cell)

    below = {top.cell_index(), *top.called_cells()}
    layers = {}
    for index in layout.layer_indexes():
        info = layout.get_info(index)
        name = f"{info.layer}/{info.datatype}"
        is_used = any(layout.cell(one).shapes(index).size() for one in below)
        if is_used and sketch.tally.wants(name, str(info.layer)):
            layers[index] = name
    check_entities(_count(top, list(layers), {}, depth=0))
    for index, name in layers.items():
        for found in top.begin_shapes_rec(index).each():
            if (shape := found.shape().dpolygon) is None:
                sketch.tally.unread["TEXT"] += 1
                continue
            sketch.tally.read[name] += 1
            hull = [complex(one.x, one.y) for one in shape.each_point_hull()]
            sketch.add_fill([polygon(hull)], _affine(found.dtrans()))


def _chosen_cell(layout: Any, name: str | None) -> Any:
    if name is not None:
        if (cell := layout.cell(name)) is None:
            names = [one.name for one in layout.each_cell()]
            raise unknown("cell", name, names, f"choose from {_listed(names)}")
        return cell
    tops = [one for one in layout.top_cells() if not one.is_empty()]
    if not tops:
        raise InputError("the mask has no shapes")
    if len(tops) > 1:
        listed = _listed([one.name for one in tops])
        raise InputError(
            f"the mask has {len(tops)} top cells ({listed}); choose one with `cell`"
        )
    return tops[0]


def _count(cell: Any, layers: list[int], known: dict[int, int], depth: int) -> int:
    """The shapes, with those of each copy of a cell. `known` remembers them."""
    check_depth(depth)
    if cell.is_ghost_cell():
        raise InputError(
            f"the mask refers to a cell {quote(cell.name)}, which it does not hold"
        )
    if (index := cell.cell_index()) not in known:
        known[index] = sum(cell.shapes(layer).size() for layer in layers) + sum(
            copies.size() * _count(copies.cell, layers, known, depth + 1)
            for copies in cell.each_inst()
        )
    return known[index]


def _affine(transformation: Any) -> Affine:
    images = (transformation * klayout.db.DVector(*one) for one in ((1, 0), (0, 1)))
    return Affine(*(complex(one.x, one.y) for one in (*images, transformation.disp)))


def _listed(names: list[str]) -> str:
    return ", ".join([*map(quote, names[:_LISTED]), *["..."] * (len(names) > _LISTED)])
