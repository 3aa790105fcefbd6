"""One problem: a cell, a particle and the fields."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .cells import Cell, periods_of
from .fields import Fields
from .files.case_file import keys_of, read_case, write_case
from .files.examples import example_names, example_text
from .files.text import read_text
from .formulas.expressions import COORDINATES, Formula, names_in, value_of
from .formulas.syntax import plain_name
from .geometry.cell_geometry import geometry_of
from .messages import choose, located, quote, unknown
from .particle import ALTERNATIVES, Particle
from .scaling import scale
from .values import Parameters, as_formula, is_list

_OTHER_FORM = {key: other for pair in ALTERNATIVES for key, other in (pair, pair[::-1])}
_RESERVED = (*keys_of(Particle), *keys_of(Fields), "period")


@dataclass(frozen=True)
class Case:
    """A swimmer in a periodic cell. `parameters` are the numbers that formulas may name.

    A case is immutable and valid: whatever is wrong with it raises `InputError` on construction.
    `name` labels output and plays no part in comparisons.
    """

    cell: Cell
    particle: Particle
    fields: Fields = field(default_factory=Fields)
    parameters: Mapping[str, float] = field(default_factory=dict)
    name: str = field(default="case", compare=False, kw_only=True)

    def __post_init__(self) -> None:
        for label, value, kind, expected in (
            ("cell", self.cell, Cell, "a Channel, Tube, Open or Lattice"),
            ("particle", self.particle, Particle, "a Particle"),
            ("fields", self.fields, Fields, "a Fields"),
            ("title", self.name, str, "text"),
        ):
            if not isinstance(value, kind):
                raise InputError(f"the {label} must be {expected}, not {quote(value)}")
        printable = "".join(
            letter if letter.isprintable() else " " for letter in self.name
        )
        object.__setattr__(self, "name", " ".join(printable.split()) or "case")
        object.__setattr__(self, "parameters", Parameters(self.parameters))
        for name in self.parameters:
            if name in _RESERVED:
                raise InputError(
                    f"parameter {name!r} has the name of a key; call it {name}_0, say"
                )
        scale(self)

    @classmethod
    def load(cls, source: str | Path) -> "Case":
        """Read a case file, or the shipped example of that name."""
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"a case is a path or the name of an example, not {quote(source)}"
            )
        path, given = Path(source), os.fspath(source)
        if (
            not _is_file(path)
            and _is_file(Path(f"{given}.toml"))
            and given not in example_names()
        ):
            path = Path(f"{given}.toml")
        if not _is_file(path) and given == path.stem:
            if given.lower() not in example_names():
                raise unknown("case file or example", given, example_names())
            return cls(**read_case(example_text(given), Path(), given.lower()))
        with located(given[:200]):
            return cls(**read_case(read_text(path), path.parent, path.stem))

    @classmethod
    def from_toml(cls, text: str) -> "Case":
        """Read the text of a case file. Wall files are relative to the working directory."""
        return cls(**read_case(text, Path(), cls.name))

    def to_toml(self) -> str:
        """A case file that holds everything but the name, wall data included. Equal cases give equal text."""
        return write_case(self.cell, self.particle, self.fields, self.parameters)

    def set(self, /, **values: Any) -> "Case":
        """Return a copy with new values for parameters or keys.

        Pe replaces speed and gamma replaces rotational_diffusivity, and the other way round. One number for
        `period` sets the first period and keeps the ratios of the others to it.
        """
        changes: dict[str, dict[str, Any]] = {
            "parameters": {},
            "particle": {},
            "cell": {},
            "fields": {},
        }
        for name, value in values.items():
            part, key = self._locate(name)
            if key in _OTHER_FORM:
                changes[part].setdefault(_OTHER_FORM[key], None)
            if key == "period" and is_list(self.cell.period) and not is_list(value):
                length, periods = (
                    self._number(as_formula(value, key), key),
                    scale(self).periods,
                )
                value = [length * ratio for ratio in periods]
            changes[part][key] = value
        parameters = {**self.parameters, **changes.pop("parameters")}
        parts = {
            part: replace(getattr(self, part), **keys)
            for part, keys in changes.items()
            if keys
        }
        return replace(self, parameters=parameters, **parts)

    def get(self, name: str) -> float:
        """The value of a parameter or a scalar key, in the case's units. `period` gives the first one."""
        part, key = self._locate(name)
        if part == "parameters":
            return self.parameters[key]
        value = (
            periods_of(self.cell)[0]
            if key == "period"
            else getattr(getattr(self, part), key)
        )
        if value is None and key in _OTHER_FORM:
            scaled = scale(self)
            return {
                "Pe": float(scaled.Pe),
                "speed": float(scaled.Pe) * scaled.velocity_unit,
                "gamma": float(scaled.rotational_diffusivity) ** 0.5,
                "rotational_diffusivity": float(scaled.rotational_diffusivity)
                / scaled.time_unit,
            }[key]
        if value is None:
            raise InputError(f"the case has no {key}")
        if not isinstance(value, int | Formula) or COORDINATES.keys() & names_in(value):
            raise InputError(
                f"{key} is not one number in this case; use a parameter in it instead"
            )
        return self._number(value, key)

    def notes(self) -> list[str]:
        """Lines worth showing with a result: how wall files were used, and keys that have no effect."""
        scaled, notes = scale(self), list(geometry_of(self.cell, self.parameters).notes)
        if self.fields.time_period is not None and scaled.time_period is None:
            notes.append("time_period has no effect, since nothing depends on t")
        if scaled.shape_factor != 0 and scaled.mean_flow == 0:
            notes.append("shape_factor has no effect without mean_flow")
        return notes

    def fit_residuals(self) -> dict[str, float]:
        """The root-mean-square residual of each wall fitted with `harmonics`, in the case's units."""
        return dict(geometry_of(self.cell, self.parameters).residuals)

    def _number(self, formula: Formula, key: str) -> float:
        return float(value_of(formula, self.parameters, key))

    def _locate(self, name: str) -> tuple[str, str]:
        """The part of the case that holds a parameter or key, and its proper spelling."""
        if plain_name(name) in self.parameters:
            return "parameters", plain_name(name)
        homes = {
            key: part
            for part in ("particle", "cell", "fields")
            for key in keys_of(getattr(self, part))
        }
        key = choose("parameter or key", name, homes, also=self.parameters)
        return homes[key], key


def require_case(case: object) -> None:
    """Refuse anything else where a case is due, such as a file's name."""
    if not isinstance(case, Case):
        raise InputError(
            f"case must be a Case, such as Case.load('ratchet'), not {type(case).__name__}"
        )


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long, or a folder that may not be entered
        return False
