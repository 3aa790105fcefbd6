"""The record of finished points from which a stopped sweep resumes.

It is a file of JSON lines beside the output: a header, then one line for each finished task.
Appending costs the same however long the sweep is, and a line torn by a kill is simply dropped.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError
from ..files import replacing
from .formats import FORMAT_VERSION, another_sweep
from .points import Point


class Journal:
    """The journal for the output file `out` of the sweep with the given identity."""

    def __init__(self, out: Path, identity: str) -> None:
        self.path = out.with_name(out.name + ".partial")
        self._header = (
            json.dumps(
                {"format_version": FORMAT_VERSION, "sweep_id": identity}
            ).encode()
            + b"\n"
        )

    def resume(self) -> dict[int, Point]:
        """The points finished so far. Leaves the file ready for appending."""
        if not self.path.exists():
            with replacing(self.path) as temporary:
                temporary.write_bytes(self._header)
        points = {}
        with self.path.open("rb+") as file:
            if file.readline(len(self._header)) != self._header:
                raise InputError(another_sweep(self.path))
            whole = file.tell()
            for line in file:
                if not line.endswith(b"\n"):
                    break
                try:
                    for number, status, message, engine, numbers in json.loads(line):
                        points[number] = Point(status, message, engine, tuple(numbers))
                except (ValueError, TypeError):
                    break
                whole += len(line)
            file.truncate(whole)
        return points

    def append(self, points: Mapping[int, Point]) -> None:
        """Record finished points."""
        with self.path.open("a", encoding="utf-8") as file:
            file.write(
                json.dumps([[number, *point] for number, point in points.items()])
                + "\n"
            )
            file.flush()
            os.fsync(file.fileno())
