"""DXF drawings: their circles and closed polylines, wherever blocks put them."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..formulas.sampling import Array
from ..limits import MAX_BLOCK_DEPTH, MAX_DRAWING_BYTES, MAX_ENTITIES
from ..messages import quote, unknown
from ..process_state import shared
from .arcs import as_disc, transformed, without_repeats
from .text import read_bytes

#: The names of the usual entities, as they stand in a text or a binary file.
_ENTITY = re.compile(
    rb"[\n\0](?:CIRCLE|(?:LW)?POLYLINE|LINE|ARC|INSERT|SPLINE|ELLIPSE|POINT|M?TEXT"
    rb"|HATCH|SOLID|3DFACE)[\r\n\0]"
)
#: Entities that may be parts of an obstacle's edge.
_EDGES = ("LINE", "ARC", "SPLINE", "ELLIPSE", "open LWPOLYLINE", "open POLYLINE")
#: A polyline whose ends are this close, as a share of its size, is closed.
_CLOSED = 1e-7


@dataclass
class Drawing:
    """What was read from a drawing, in its own units."""

    #: Rows x, y, radius.
    discs: list[Array] = field(default_factory=list)
    #: Each has rows x, y, bulge.
    polylines: list[Array] = field(default_factory=list)
    #: Points along those entities that were not read and can be drawn.
    unread_lines: list[Array] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_drawing(path: Path, layers: Sequence[str] | None) -> Drawing:
    """The shapes of the model space: on these layers, or on all that are visible."""
    if find_spec("ezdxf") is None:
        raise InputError(
            "reading a DXF drawing needs ezdxf: install the extra, with "
            "`pip install '.[dxf]'` in the source tree"
        )
    import ezdxf.filemanagement

    _check_file(read_bytes(path, MAX_DRAWING_BYTES))
    with _damage_reported():
        document = ezdxf.filemanagement.readfile(path)
        _check_count(_count(document.modelspace(), {}, depth=0))
        reader = _Reader(document, layers)
        reader.read(document.modelspace(), np.eye(4), inherited="0")
    return reader.finish()


def _check_file(data: bytes) -> None:
    if data.startswith(b"AC10"):
        raise InputError("this is a DWG file; export the drawing as DXF")
    if b"SECTION" not in data:
        raise InputError("this is not a DXF drawing")
    if b"EOF" not in data.rstrip(b"\0\x1a \r\n")[-1000:]:
        raise InputError("the drawing is damaged: it is cut short")
    _check_count(sum(1 for _ in _ENTITY.finditer(data)))


def _check_count(count: int) -> None:
    if count > MAX_ENTITIES:
        raise InputError(
            f"the drawing has {count:,} entities, more than the limit of "
            f"{MAX_ENTITIES:,}; it should hold one cell"
        )


def _count(entities: Iterable[Any], in_block: dict[str, int], depth: int) -> int:
    """The entities, with those of each copy of a block. `in_block` remembers them."""
    if depth > MAX_BLOCK_DEPTH:
        raise InputError(
            "the drawing is damaged: a block holds itself, or blocks are nested deeper "
            f"than the limit of {MAX_BLOCK_DEPTH}"
        )
    total = 0
    for entity in entities:
        if entity.dxftype() != "INSERT":
            total += 1
            continue
        name = entity.dxf.name
        if entity.block() is None:
            raise InputError(f"the drawing is damaged: it has no block {quote(name)}")
        if name not in in_block:
            in_block[name] = _count(entity.block(), in_block, depth + 1)
        copies = max(1, entity.dxf.row_count) * max(1, entity.dxf.column_count)
        total += copies * (1 + in_block[name])
    return total


@contextmanager
def _damage_reported() -> Iterator[None]:
    """Turn whatever the parser raises into one line, and keep its log quiet."""
    try:
        with _quiet_log():
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # damage shows in every kind of exception
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"the drawing is damaged ({reason})") from None


@shared
@contextmanager
def _quiet_log() -> Iterator[None]:
    log = logging.getLogger("ezdxf")
    level = log.level
    try:
        log.setLevel(logging.CRITICAL)
        yield
    finally:
        log.setLevel(level)


class _Reader:
    """Walks through entities and blocks, and tallies what it leaves."""

    def __init__(self, document: Any, layers: Sequence[str] | None) -> None:
        self._wanted = None if layers is None else {one.lower(): one for one in layers}
        table = {layer.dxf.name.lower(): layer for layer in document.layers}
        self._frozen = {name for name, layer in table.items() if layer.is_frozen()}
        self._hidden = self._frozen | {k for k, one in table.items() if one.is_off()}
        self._drawing = Drawing()
        self._layers_in_use: dict[str, str] = {}
        self._layers_read: Counter[str] = Counter()
        self._unread: Counter[str] = Counter()
        self._unseen: Counter[str] = Counter()
        self._with_width = 0

    def read(self, entities: Iterable[Any], placing: Array, inherited: str) -> None:
        """`placing` takes rows (x, y, z, 1) of these entities to the model space."""
        for entity in entities:
            # What a block has on layer 0 is on the layer of its reference.
            layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
            layer = inherited if layer == "0" else layer
            is_block = entity.dxftype() == "INSERT"
            if not is_block:
                self._layers_in_use[layer.lower()] = layer
            hidden = self._frozen if is_block else self._hidden
            if self._wanted is None and layer.lower() in hidden:
                self._unseen[layer] += 1
            elif is_block:
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    matrix = np.array(list(copy.matrix44().rows()))
                    self.read(entity.block(), matrix @ placing, layer)
            elif self._wanted is None or layer.lower() in self._wanted:
                if kind := self._take(entity, placing):
                    self._unread[kind] += 1
                    self._sketch(entity, placing)
                else:
                    self._layers_read[layer] += 1

    def _take(self, entity: Any, placing: Array) -> str | None:
        """Add the entity's shape, or else say what kind of entity it is."""
        kind = entity.dxftype()
        if kind == "CIRCLE":
            x, y, z = entity.dxf.center
            radius = abs(entity.dxf.radius)
            rows, is_closed = [(x - radius, y, 1), (x + radius, y, 1)], True
        elif kind == "LWPOLYLINE":
            rows, is_closed = entity.get_points("xyb"), entity.closed
            z = entity.dxf.elevation
        elif kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
            # A polyline fitted to a spline also lists the spline's control points.
            on_line = [one.dxf for one in entity.vertices if not one.dxf.flags & 16]
            rows = [(*one.location.vec2, one.bulge) for one in on_line]
            is_closed, z = entity.is_closed, entity.dxf.elevation[2]
        else:
            return kind
        if entity.dxf.invisible:
            return f"invisible {kind}"
        vertices = np.array(rows, float).reshape(-1, 3)
        if not np.isfinite(vertices).all():
            raise InputError(f"the drawing is damaged: a {kind} is not at finite x, y")
        size = np.ptp(vertices[:, :2], axis=0).max() if len(vertices) else 0
        if size == 0:
            return f"{kind} of no size"
        if (
            not is_closed
            and np.abs(vertices[-1] - vertices[0])[:2].max() > _CLOSED * size
        ):
            return f"open {kind}"
        vertices = without_repeats(vertices, _CLOSED * size)
        if len(vertices) < 3 and not vertices[:, 2].any():
            return f"{kind} of no size"

        # An entity has axes of its own: mirrored ones if its extrusion is along −z.
        axes = entity.ocs()
        to_model = np.array([axes.ux, axes.uy, axes.uz]) @ placing[:3, :2]
        linear, shift = to_model[:2], z * to_model[2] + placing[3, :2]
        longest, shortest = np.linalg.svd(linear, compute_uv=False)
        if shortest <= longest * (1 - 1e-9 if vertices[:, 2].any() else 1e-9):
            return f"stretched or tilted {kind}"
        self._with_width += kind != "CIRCLE" and bool(entity.has_width)
        if kind == "CIRCLE":  # without the rounding of a way round through its vertices
            disc = np.append((x, y) @ linear + shift, radius * np.hypot(*linear[0]))
            self._drawing.discs.append(disc)
        elif (found := as_disc(placed := transformed(vertices, linear, shift))) is None:
            self._drawing.polylines.append(placed)
        else:
            self._drawing.discs.append(found)
        return None

    def _sketch(self, entity: Any, placing: Array) -> None:
        """Keep points along an entity that is not read, to show it."""
        from ezdxf.path import make_path

        is_curve = entity.dxftype() in (*_EDGES, "CIRCLE", "LWPOLYLINE", "POLYLINE")
        if not is_curve or len(self._drawing.unread_lines) >= 5000:
            return
        try:
            points = np.array(list(make_path(entity).flattening(np.inf, segments=12)))
        except (TypeError, ValueError, ArithmeticError):  # such as a mesh
            return
        if len(points):
            self._drawing.unread_lines.append(points @ placing[:3, :2] + placing[3, :2])

    def finish(self) -> Drawing:
        """The drawing with its notes, unless it has no shapes."""
        for folded, name in (self._wanted or {}).items():
            if folded not in self._layers_in_use:
                names = list(self._layers_in_use.values())[:20] or [
                    "none, all are empty"
                ]
                raise unknown("or empty layer", name, names)
        notes = self._drawing.notes
        if self._unread:
            notes.append(f"entities that are not read: {_tally(self._unread)}")
            if any(kind in _EDGES for kind in self._unread):
                notes[-1] += "; join any that bound an obstacle into a closed polyline"
        if self._unseen:
            unseen = ", ".join(map(quote, list(self._unseen)[:8]))
            notes.append(f"layers that are off or frozen, and are not read: {unseen}")
        if not self._layers_read:
            where = "" if self._wanted is None else " on that layer"
            problem = f"the drawing has no circle or closed polyline{where}"
            raise InputError("; ".join([problem, *notes]))
        if self._wanted is None and len(self._layers_read) > 1:
            layers = Counter(
                {f"on {quote(k)}": n for k, n in self._layers_read.items()}
            )
            notes.append(
                f"the shapes come from several layers ({_tally(layers)}); `layer` "
                "chooses among them"
            )
        if self._with_width:
            notes.append("the widths of polylines are ignored")
        return self._drawing


def _tally(counts: Counter[str]) -> str:
    listed = [f"{count:,} {kind}" for kind, count in counts.most_common(20)]
    return ", ".join(listed + ["..."] * (len(counts) > 20))
