"""One problem: a cell, a particle and the fields."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from .cells import Cell, Channel, Disc, Lattice, Open, Polygon, Tube
from .fields import Fields
from .particle import Particle


@dataclass(frozen=True)
class Case:
    """A swimmer in a periodic cell. `parameters` are the numbers that formulas may name."""

    cell: Cell
    particle: Particle
    fields: Fields = field(default_factory=Fields)
    parameters: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def load(cls, source: str | Path) -> "Case":
        """Read a case file, or the shipped example of that name."""
        path = Path(source)
        if not path.is_file():
            path = Path(__file__).parent.parent / "examples" / f"{source}.toml"
        data = tomllib.loads(path.read_text())
        cell = data["cell"]
        kind = {"channel": Channel, "tube": Tube, "open": Open, "lattice": Lattice}[cell.pop("kind")]
        if kind is Lattice:
            cell["obstacles"] = [Disc(**o) if "radius" in o else Polygon(**o) for o in cell["obstacles"]]
        return cls(kind(**cell), Particle(**data["particle"]), Fields(**data.get("fields", {})), data.get("parameters", {}))

    def set(self, /, **values: float) -> "Case":
        """Return a copy with new values for parameters or scalar keys."""
        case = self
        for name, value in values.items():
            if name in case.parameters:
                case = replace(case, parameters={**case.parameters, name: value})
            elif hasattr(case.particle, name):
                case = replace(case, particle=replace(case.particle, **{name: value}))
            else:
                case = replace(case, fields=replace(case.fields, **{name: value}))
        return case
