"""DXF drawings: what a CAD program shows of the model space, from above."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import Matrix44
from ezdxf.xclip import XClip

from ...errors import InputError
from ...messages import located, quote
from .dxf_file import load_dxf
from .dxf_shapes import SHAPES, seen_from_above
from .regions import filled
from .segments import mapped, polygon
from .sketch import Sketch, Tally, check_depth, check_entities

#: Entities that may be solids, and whose outlines cannot be read.
_OPAQUE = re.compile(r"REGION|BODY|3DSOLID|\w*SURFACE|MESH|MLINE|mesh POLYLINE")
#: The line types of centre lines and other aids, which bound nothing.
_DASHED = re.compile(r"(?i)CENTER|PHANTOM|DASH|HIDDEN|DOT|DIVIDE|BORDER|ACAD_ISO")


@dataclass(frozen=True)
class _Place:
    """Where some entities stand: in which file, and within which block references."""

    path: Path
    document: Any
    #: To the model space of the first file.
    matrix: Matrix44
    #: What a block has on layer 0 is on the layer of its reference.
    layer: str = "0"
    #: Whether a reference was asked for by its layer, and all that it shows is wanted.
    is_wanted: bool = False
    depth: int = 0


def read_dxf(path: Path, sketch: Sketch) -> None:
    """Add the shapes of the layers that are wanted, or of all that are visible."""
    reader = _Reader(sketch.tally)
    place = _Place(path, reader.document(path), Matrix44())
    check_entities(reader.count(place.document.modelspace(), place))
    reader.read(place.document.modelspace(), place, sketch)


class _Reader:
    """Walks through entities, blocks and linked drawings."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._documents: dict[Path, Any] = {}
        #: The names of the layers that are frozen, off or dashed, in lower case.
        self._frozen: set[str] = set()
        self._hidden: set[str] = set()
        self._dashed: set[str] = set()
        self._counts: dict[tuple[Path, str], int] = {}

    def document(self, path: Path) -> Any:
        """The document in a file, which is loaded once."""
        if path not in self._documents:
            self._documents[path] = load_dxf(path, self._tally)
            for layer in self._documents[path].layers:
                name = decode_dxf_unicode(layer.dxf.name).casefold()
                if _DASHED.match(layer.dxf.linetype):
                    self._dashed.add(name)
                if name in (self._tally.wanted or ()):
                    continue
                if layer.is_frozen():
                    self._frozen.add(name)
                if layer.is_frozen() or layer.is_off():
                    self._hidden.add(name)
        return self._documents[path]

    def count(self, entities: Iterable[Any], place: _Place) -> int:
        """The entities, with those of each copy of a block that is shown."""
        total = 0
        for entity in entities:
            if entity.dxftype() != "INSERT" or not self._is_shown(entity, place):
                total += 1
                continue
            if (key := (place.path, entity.dxf.name)) not in self._counts:
                self._counts[key] = self.count(*self._block(entity, place))
            copies = max(1, entity.dxf.row_count) * max(1, entity.dxf.column_count)
            total += copies * (1 + self._counts[key])
        return total

    def read(self, entities: Iterable[Any], place: _Place, sketch: Sketch) -> None:
        """Add the shapes of some entities."""
        for entity in entities:
            layer = _layer_of(entity, place)
            if entity.dxftype() != "INSERT":
                is_wanted = self._tally.wants(layer) or place.is_wanted
                if is_wanted and self._is_shown(entity, place):
                    self._take(entity, place, sketch)
            elif self._is_shown(entity, place):
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    self._insert(entity, copy.matrix44(), place, sketch)

    def _is_shown(self, entity: Any, place: _Place) -> bool:
        # A reference on a layer that is merely off still shows its other layers.
        hidden = self._frozen if entity.dxftype() == "INSERT" else self._hidden
        if (layer := _layer_of(entity, place)).casefold() in hidden:
            self._tally.hidden[layer] += 1
            return False
        if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
            self._tally.note("entities that are marked invisible are not read")
            return False
        return True

    def _block(self, reference: Any, place: _Place) -> tuple[Iterable[Any], _Place]:
        """The entities of a reference's block, or of the drawing that it links to."""
        check_depth(place.depth + 1)
        inner = replace(place, layer=_layer_of(reference, place), depth=place.depth + 1)
        if (block := reference.block()) is None:
            name = quote(reference.dxf.name)
            raise InputError(f"the drawing is damaged: it has no block {name}")
        if not (block.block.is_xref or block.block.is_xref_overlay) or len(block):
            return block, inner
        path = _linked_file(block.block.dxf.xref_path, place.path.parent)
        with located(path.name):
            document = self.document(path)
        return document.modelspace(), replace(inner, path=path, document=document)

    def _insert(
        self, reference: Any, matrix: Matrix44, place: _Place, sketch: Sketch
    ) -> None:
        entities, inner = self._block(reference, place)
        in_block = matrix * place.matrix
        base = (0, 0, 0)
        if inner.document is not place.document:
            base = inner.document.header.get("$INSBASE", base)
        inner = replace(
            inner, matrix=Matrix44.translate(*(-x for x in base)) * in_block
        )
        clip = XClip(reference)
        shown = Sketch(self._tally) if clip.is_clipping_enabled else sketch

        before = self._tally.read.total()
        self.read(entities, inner, shown)
        is_named = self._tally.wanted and inner.layer != "0" and not inner.is_wanted
        if self._tally.wants(inner.layer) and is_named:
            if self._tally.read.total() == before:
                self.read(entities, replace(inner, is_wanted=True), shown)
            elif not all(self._tally.wants(_layer_of(one, inner)) for one in entities):
                self._tally.note(
                    f"block {quote(reference.dxf.name)} also has entities on other "
                    "layers, which are not read"
                )
        if clip.is_clipping_enabled:
            boundary = clip.get_block_clipping_path()
            corners = [complex(x, y) for x, y in boundary.inner_polygon()]
            window = mapped(polygon(corners), seen_from_above(in_block))
            window = tuple(side for side in window if side.start != side.end)
            sketch.add_clipped(shown, filled([window]), boundary.is_inverted_clip)

    def _take(self, entity: Any, place: _Place, sketch: Sketch) -> None:
        kind, layer = entity.dxftype(), _layer_of(entity, place)
        if kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
            kind = "mesh POLYLINE"
        if _OPAQUE.fullmatch(kind):
            raise InputError(
                f"layer {quote(layer)} has a {kind}, whose outline cannot be read; "
                "explode it in the CAD program, or choose other layers with `layer`"
            )
        if kind in ("LINE", "ARC") and self._is_dashed(entity, layer):
            kind = f"dashed {kind}"
        if kind in SHAPES:
            SHAPES[kind](entity, place.matrix, sketch)
            self._tally.read[layer] += 1
        else:
            self._tally.unread[kind] += 1

    def _is_dashed(self, entity: Any, layer: str) -> bool:
        if entity.dxf.linetype.upper() == "BYLAYER":
            return layer.casefold() in self._dashed
        return _DASHED.match(entity.dxf.linetype) is not None


def _layer_of(entity: Any, place: _Place) -> str:
    layer = entity.dxf.layer if entity.dxf.is_supported("layer") else "0"
    return place.layer if layer == "0" else decode_dxf_unicode(layer)


def _linked_file(link: str, folder: Path) -> Path:
    """Where a link leads. A drawing that was moved is looked for beside its host."""
    given = Path(link.replace("\\", "/"))
    for path in (folder / given, folder / given.name):
        if path.is_file():
            return path.resolve()
    raise InputError(
        f"the linked drawing {quote(given.name)} is missing; put it beside this one, "
        "or bind it in the CAD program"
    )
