"""The record of finished points from which a stopped sweep resumes.

It is a file of JSON lines beside the output: a header, then one line for each finished
task. Appending costs the same however long the sweep is, and a line torn by a kill or a
full disk is dropped. A journal of an older format gains a second header, which holds
for the lines after it.
"""

import errno
import json
import os
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..io.writing import naming
from .grid import Grid
from .points import Point
from .versions import FORMAT_VERSION, AnotherSweep, check_origin, upgraded

if sys.platform != "win32":
    import fcntl

_HEADER_START = b'{"format_version": '


class Journal:
    """The journal for the output file `out`. One process at a time has it open."""

    def __init__(self, out: Path, grid: Grid) -> None:
        self.path = out.with_name(out.name + ".partial")
        self._grid = grid
        #: The points that the file held when it was opened.
        self.earlier: dict[int, Point] = {}
        #: The version of the file's last header, if it has one.
        self._version: int | None = None
        self._worth_keeping = True

    def __enter__(self) -> "Journal":
        self._file = self._open_alone()
        try:
            self._read()
        except BaseException:
            self._file.close()
            raise
        self._worth_keeping = bool(self.earlier)
        return self

    def __exit__(self, *error: object) -> None:
        if sys.platform == "win32":  # which cannot remove an open file
            self._file.close()
        # Elsewhere the file goes while it is locked, before a waiting copy gets it.
        with self._file:
            if not self._worth_keeping and not self._file_is_replaced():
                self.path.unlink(missing_ok=True)

    def start(self) -> None:
        """Make the file ready for this sweep's points."""
        if self._version != FORMAT_VERSION:
            header = {"format_version": FORMAT_VERSION, "sweep_id": self._grid.identity}
            self._write_line(header)

    def append(self, points: Mapping[int, Point]) -> None:
        """Record finished points."""
        lacking = self._grid.lacking
        entries = ({"number": n, **vars(point)} for n, point in points.items())
        self._write_line(
            [{k: v for k, v in one.items() if k not in lacking} for one in entries]
        )
        self._worth_keeping = True

    def finish(self) -> None:
        """The output holds every point, so the journal goes when it is closed."""
        self._worth_keeping = False

    def _write_line(self, content: object) -> None:
        text = json.dumps(content, default=lambda array: array.tolist())
        line = text.encode() + b"\n"
        with naming(self.path):
            while line:  # a disk that is filling up takes only a part
                line = line[self._file.write(line) :]
            os.fsync(self._file.fileno())

    def _open_alone(self) -> BinaryIO:
        """Open and lock the file, after waiting for any other copy of this sweep."""
        while True:
            self._file = self.path.open("a+b", buffering=0)
            try:
                if not _lock(self._file, wait=False):
                    self._file.seek(0)
                    self._check_header(self._file.readline())
                    message = f"another sweep is using {self.path}: waiting for it"
                    warnings.warn(message, stacklevel=1)
                    _lock(self._file, wait=True)
                if not self._file_is_replaced():
                    return self._file
            except BaseException:
                self._file.close()
                raise
            self._file.close()  # the other copy has finished, and removed it

    def _file_is_replaced(self) -> bool:
        """Whether the path has stopped leading to the open file."""
        if self._file.closed:
            return False
        try:
            return not os.path.samestat(self.path.stat(), os.fstat(self._file.fileno()))
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ESTALE):
                raise
            return True

    def _check_header(self, line: bytes) -> int | None:
        """The format version if the line is a header, which must be this sweep's."""
        try:
            header = json.loads(line)
            version, identity = int(header["format_version"]), header["sweep_id"]
        except (ValueError, TypeError, KeyError):
            return None
        check_origin(self.path, self._grid, version, identity)
        return version

    def _read(self) -> None:
        """Take in the points, and cut off what cannot be used."""
        self._file.seek(0)
        content = self._file.read()
        *lines, torn = content.split(b"\n")
        if not lines or self._check_header(lines[0]) is None:
            self._start_afresh(content)
            return
        for line in lines:
            if line.startswith(_HEADER_START):
                self._version = self._check_header(line) or self._version
            else:
                with suppress(ValueError, TypeError, LookupError):  # a damaged line
                    self.earlier |= self._points_in(line)
        self._file.truncate(len(content) - len(torn))

    def _start_afresh(self, content: bytes) -> None:
        """Empty a journal that has no header. A file that is no journal is refused."""
        written = content.strip(b"\0")  # a power cut can leave zeros
        torn_header = b"\n" not in written and _HEADER_START.startswith(
            written[: len(_HEADER_START)]
        )
        if self._holds_only_points(written):
            message = f"{self.path} does not say which sweep it is from: not using it"
            warnings.warn(message, stacklevel=1)
        elif not torn_header:
            raise AnotherSweep(self.path)
        self._file.truncate(0)

    def _holds_only_points(self, content: bytes) -> bool:
        """Two copies of a sweep could leave such a journal in format version 1."""
        try:
            entries = json.loads(content.partition(b"\n")[0])
            return entries[0][1] in ("ok", "tolerance", "failed")
        except (ValueError, TypeError, LookupError):
            return False

    def _points_in(self, line: bytes) -> dict[int, Point]:
        points = {}
        for entry in json.loads(line):
            if self._version == 1:
                number, point = entry[0], _version_1_point(entry, self._grid.directions)
            else:
                number, notes = entry.pop("number"), tuple(entry.pop("notes"))
                point = Point(notes=notes, **entry)
            points[number] = point
        return points


def _version_1_point(entry: list[Any], directions: int) -> Point:
    """From a list, whose numbers are U, the rows of D and the two errors, or none."""
    _, status, message, engine, numbers = entry
    if not numbers:
        return Point(status=status, message=message)
    *rates, drift_error, dispersion_error = numbers
    point = Point(
        status=status,
        message=message,
        engine=engine,
        drift=rates[:directions],
        dispersion=np.reshape(rates[directions:], (directions, directions)),
        drift_error=drift_error,
        dispersion_error=dispersion_error,
    )
    return upgraded(point, 1)


def _lock(file: BinaryIO, wait: bool) -> bool:
    """Lock a file until it is closed or the process ends. False if another has it.

    Some cluster file systems have no locks. Two copies of a sweep then repeat each
    other's work, but each appends whole lines to a file that it holds open.
    """
    if sys.platform != "win32":
        try:
            # Unlike flock, this lock does not pass to forked workers that outlive us.
            fcntl.lockf(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:
            return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
