"""A DXF file as programs save it, made into a document of ezdxf."""

import io
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import ezdxf.filemanagement
from ezdxf import recover
from ezdxf.lldxf.const import DXFStructureError
from ezdxf.tools.codepage import toencoding

from ...errors import InputError
from ...limits import MAX_DRAWING_BYTES
from ..text import decode, read_bytes
from .sketch import Tally, check_entities

#: The names of the usual entities, as they stand in a text or a binary file.
_ENTITY = re.compile(
    rb"[\n\0](?:CIRCLE|(?:LW)?POLYLINE|LINE|ARC|INSERT|SPLINE|ELLIPSE|POINT|M?TEXT"
    rb"|HATCH|SOLID|3DFACE)[\r\n\0]"
)
_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE\s+3\s+([\w-]+)")
#: The subclass markers of the entities that ezdxf cannot load without them.
_MARKERS = {
    "LWPOLYLINE": "AcDbPolyline",
    "HATCH": "AcDbHatch",
    "SPLINE": "AcDbSpline",
    "ELLIPSE": "AcDbEllipse",
    "MTEXT": "AcDbMText",
}
#: The group codes that all entities share, of line type, layer, visibility and space.
_COMMON_CODES = ("6", "8", "60", "67")


def load_dxf(path: Path, tally: Tally) -> Any:
    """The document in a text or a binary file."""
    data = read_bytes(path, MAX_DRAWING_BYTES)
    if data.startswith(b"AC10"):
        raise InputError("this is a DWG file; export the drawing as DXF")
    if data.startswith(b"AutoCAD Binary DXF"):
        _check_whole(data)
        return ezdxf.filemanagement.readfile(path)
    code_page = _CODE_PAGE.search(data)
    text = decode(data, toencoding(code_page[1].decode() if code_page else ""))
    _check_whole(text.encode())
    text = _with_markers(text.lstrip())
    try:
        return ezdxf.filemanagement.read(io.StringIO(text))
    except DXFStructureError as fault:
        document, auditor = recover.read(io.BytesIO(text.encode()))
        reason = " ".join(str(fault).split())[:80]
        # After a bad group code, ezdxf would only guess where the next tag starts.
        if auditor.has_errors or "group code" in reason or _has_lost(document, text):
            raise
        tally.note(
            f"the file has a fault ({reason}), which ezdxf repaired; check the shapes "
            "with `asympt show`"
        )
        return document


def _check_whole(data: bytes) -> None:
    if b"SECTION" not in data:
        raise InputError("this is not a DXF drawing")
    if b"EOF" not in data.rstrip(b"\0\x1a \r\n")[-1000:]:
        raise InputError("the drawing is damaged: it is cut short")
    check_entities(sum(1 for _ in _ENTITY.finditer(data)))


def _has_lost(document: Any, text: str) -> bool:
    """Whether a repair has thrown entities away."""
    kept = (one.dxftype() for block in document.blocks for one in block)
    names = "".join(f"\n{name}\n" for name in kept).encode()
    return len(_ENTITY.findall(names)) < len(_ENTITY.findall(text.encode()))


def _with_markers(text: str) -> str:
    """The text with subclass markers in the entities that lack and need them."""
    lines = text.split("\n")
    codes = [code.strip() for code in lines[:-1:2]]
    starts = [k for k, code in enumerate(codes) if code == "0"]
    tags = ["\n".join(lines[2 * k : 2 * k + 2]) for k in range(len(codes))]
    for start, end in pairwise(starts):
        marker = _MARKERS.get(lines[2 * start + 1].strip())
        if marker and "100" not in codes[start:end]:
            inner = range(start + 1, end)
            common = [tags[k] for k in inner if codes[k] in _COMMON_CODES]
            own = [tags[k] for k in inner if codes[k] not in _COMMON_CODES]
            head = [tags[start], "100\nAcDbEntity", *common, f"100\n{marker}", *own]
            tags[start:end] = ["\n".join(head), *[""] * len(inner)]
    return "".join(f"{tag}\n" for tag in tags if tag)
