"""Text as people save it: the one place where case and wall files are decoded."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..limits import MAX_FILE_BYTES

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """The text of a file in any usual encoding."""
    return decode(read_bytes(path, MAX_FILE_BYTES))


def read_bytes(path: Path, limit: int) -> bytes:
    """The contents of a file that has at most `limit` bytes."""
    with opened(path) as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"the file is larger than the limit of {limit:,} bytes")
    return data


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A file to read from. The system's complaints become input errors."""
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file")
        with path.open("rb") as file:
            yield file
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read the file ({getattr(error, 'strerror', None) or error})"
        ) from None


def decode(data: bytes, code_page: str = "cp1252") -> str:
    """Decode UTF-8, -16 or -32, with or without a byte-order mark, or a code page."""
    encoding = next(
        (name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8"
    )
    if encoding == "utf-8" and data.rstrip(b"\0").count(0) > len(data) / 4:
        encoding = (
            "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
        )
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits and signs, so a wrong guess garbles only words.
        text = data.decode(code_page, errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is not a text file; save it as plain text or CSV")
    return plain_lines(text)


def plain_lines(text: str) -> str:
    """The text with Unix line ends and without byte-order marks."""
    return (
        text.replace("\ufeff", "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )
