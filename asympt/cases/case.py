"""One problem: a cell, a particle and the fields."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..formulas.expressions import Formula, value_of, varies
from ..formulas.tokens import plain_name
from ..formulas.values import Parameters, as_formula, check_range, is_list
from ..io.text import read_text
from ..io.writing import user_path
from ..messages import choose, located, quote, unknown
from ..model.cells import Cell, has_vectors
from ..model.fields import Fields
from ..model.notes import notes_on, summary
from ..model.particle import ALTERNATIVES, Particle
from ..model.periods import periodicity_of
from ..model.scaling import geometry_for, scale
from ..model.units import first_period
from .case_file import example_names, example_text, keys_of, parse_case, write_case

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..plotting.tiling import Tiles

_OTHER_FORM = {key: other for pair in ALTERNATIVES for key, other in (pair, pair[::-1])}
#: The keys whose names no parameter may take. This list is closed: a parameter wins
#: over any other, so that adding a key never changes the meaning of a case file.
_RESERVED = (
    *("Pe", "gamma", "speed", "rotational_diffusivity", "diffusivity", "dimension"),
    *("activity", "tumble_rate", "shape_factor", "potential", "velocity", "orienting"),
    *("rotation", "mean_flow", "time_period", "period"),
)


@dataclass(frozen=True)
class Case:
    """A particle in a periodic cell: one whole problem.

    A case is immutable, hashable and valid. Whatever is wrong with it raises
    `InputError` when it is built.

    Parameters
    ----------
    cell : Channel, Tube, Open or Lattice
        Where the particle moves.
    particle : Particle, optional
        By default a passive tracer with D_T = 1.
    fields : Fields, optional
        What pushes and turns it. By default nothing does.
    parameters : mapping of str to float, optional
        The numbers that formulas may name.
    name : str, default "case"
        Labels output, and plays no part in comparisons.

    Examples
    --------
    >>> cell = asympt.Channel("0.3*(1 + eps*sin(2*pi*x))")
    >>> swimmer = asympt.Particle(Pe=5, gamma=1)
    >>> case = asympt.Case(cell, swimmer, parameters={"eps": 0.4})
    >>> case.set(eps=0.2).get("eps")
    0.2
    """

    cell: Cell
    particle: Particle = field(default_factory=Particle)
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
        """Read a case file, or the shipped example of that name.

        Parameters
        ----------
        source : str or Path
            A TOML file, whose suffix may be left out, or an example's name.

        Returns
        -------
        Case

        Examples
        --------
        >>> asympt.Case.load("ratchet").name
        'ratchet'
        """
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"a case is a path or the name of an example, not {quote(source)}"
            )
        path, given = user_path(source), os.fspath(source)
        if (
            not _is_file(path)
            and _is_file(user_path(f"{given}.toml"))
            and given not in example_names()
        ):
            path = user_path(f"{given}.toml")
        if not _is_file(path) and given == Path(given).stem:
            if given.lower() not in example_names():
                raise unknown("case file or example", given, example_names())
            return cls(**parse_case(example_text(given), Path(), given.lower()))
        with located(given[:200]):
            return cls(**parse_case(read_text(path), path.parent, path.stem))

    @classmethod
    def from_toml(cls, text: str) -> "Case":
        """Read the text of a case file.

        Parameters
        ----------
        text : str
            TOML. The paths of wall files are relative to the working directory.

        Returns
        -------
        Case

        Examples
        --------
        >>> asympt.Case.from_toml('cell = { kind = "tube", radius = 0.5 }').cell
        Tube(radius=0.5, period=1.0)
        """
        return cls(**parse_case(text, Path(), cls.name))

    def to_toml(self) -> str:
        """Write a case file that holds everything but the name, wall data included.

        Returns
        -------
        str
            TOML. Equal cases give equal text.

        Examples
        --------
        >>> print(asympt.Case(asympt.Open()).to_toml())
        [cell]
        kind = "open"
        period = 1.0
        """
        return write_case(self.cell, self.particle, self.fields, self.parameters)

    def set(self, /, **values: Any) -> "Case":
        """Make a copy with new values for parameters or keys.

        Parameters
        ----------
        values : float, str or list
            By name. Pe replaces speed and gamma replaces rotational_diffusivity, and
            the other way round. One number for a list of periods or of vectors sets the
            length of the first, and keeps the cell's shape.

        Returns
        -------
        Case

        Examples
        --------
        >>> tracer = asympt.Case(asympt.Open(period=2))
        >>> tracer.set(speed=3, gamma=1).get("Pe")
        6.0
        """
        changes: dict[str, dict[str, Any]] = {
            "parameters": {},
            "particle": {},
            "cell": {},
            "fields": {},
        }
        spellings: dict[tuple[str, str], str] = {}
        for name, value in values.items():
            part, key = self._locate(name)
            if (earlier := spellings.setdefault((part, key), name)) != name:
                raise InputError(f"{key} is set twice, as {earlier} and as {name}")
            if key in _OTHER_FORM:
                changes[part].setdefault(_OTHER_FORM[key], None)
            changes[part][key] = value
        parameters = {**self.parameters, **changes.pop("parameters")}
        if "period" in changes["cell"]:
            changes["cell"]["period"] = _resized(
                self.cell, changes["cell"]["period"], Parameters(parameters)
            )
        parts = {
            part: replace(getattr(self, part), **keys)
            for part, keys in changes.items()
            if keys
        }
        return replace(self, parameters=parameters, **parts)

    def get(self, name: str) -> float:
        """Look up one number, in the case's units.

        Parameters
        ----------
        name : str
            A parameter or a scalar key. `period` gives the first period, or the first
            vector's length. Pe and speed follow from each other, as do gamma and
            rotational_diffusivity.

        Returns
        -------
        float

        Examples
        --------
        >>> swimmer = asympt.Particle(Pe=1, gamma=3)
        >>> asympt.Case(asympt.Open(), swimmer).get("rotational_diffusivity")
        9.0
        """
        part, key = self._locate(name)
        if part == "parameters":
            return self.parameters[key]
        if key == "period":
            return first_period(self)
        value = getattr(getattr(self, part), key)
        if value is None and key in _OTHER_FORM:
            return self._from_other_form(key)
        if value is None:
            raise InputError(f"the case has no {key}")
        is_formula = isinstance(value, int | Formula)
        if not is_formula or varies(value, self.parameters):
            raise InputError(
                f"{key} is not one number in this case; use a parameter in it instead"
            )
        return self._number(value, key)

    def notes(self) -> list[str]:
        """Say what is worth knowing about how the case was understood.

        Returns
        -------
        list of str
            One line each: how files were used, obstacles that were merged, directions
            that are closed, corners on the faces of the cell, keys that have no effect,
            and a diffusivity that seems to be forgotten. Every result carries them.

        Examples
        --------
        >>> asympt.Case.load("ratchet").set(shape_factor=0.5).notes()
        ['shape_factor has no effect without mean_flow or flow']
        """
        return notes_on(self)

    def fit_residuals(self) -> dict[str, float]:
        """Say how closely the walls that have `harmonics` follow their points.

        Returns
        -------
        dict of str to float
            The root-mean-square residual by wall, in the case's units.

        Examples
        --------
        >>> wall = asympt.WallFile(points=[[0, 1], [0.5, 1.3], [1, 1]], harmonics=0)
        >>> asympt.Case(asympt.Channel(wall)).fit_residuals()
        {'top': 0.1414...}
        """
        return dict(geometry_for(self).residuals)

    def plot(self, ax: "Axes | None" = None, *, tiles: "Tiles" = None) -> "Axes":
        """Draw the cell as it was understood, and print Pe, gamma and the notes.

        Measured points are drawn over their wall, and the fields in the fluid.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        tiles : int or pair of int, optional
            How many cells to draw along each period.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> tube = asympt.Case(asympt.Tube("0.3 + 0.1*sin(2*pi*x)"), name="pore")
        >>> ax = tube.plot(Figure().subplots())
        pore: tube, period 1
        Pe = 0 (passive), D_T = 1
        """
        from ..plotting.case import draw_case  # Matplotlib is slow to import

        print("\n".join([summary(self), *(f"note: {note}" for note in self.notes())]))
        return draw_case(self, ax, tiles)

    def _from_other_form(self, key: str) -> float:
        """Pe from the speed, gamma from D_R, or the other way round."""
        other = getattr(self.particle, _OTHER_FORM[key])
        if other is None and key in ("Pe", "speed"):
            return 0.0
        if other is None:
            state = "on a line" if self.particle.dimension == 1 else "passive"
            raise InputError(f"the case has no {key}, since its particle is {state}")
        value = self._number(other, _OTHER_FORM[key])
        length, diffusivity = first_period(self), self.get("diffusivity")
        slowness = length / diffusivity
        return {
            "Pe": value * slowness,
            "speed": value * (diffusivity / length),
            "gamma": (value * (length * slowness)) ** 0.5,
            "rotational_diffusivity": value * value / (length * slowness),
        }[key]

    def _number(self, formula: Formula, key: str) -> float:
        return float(value_of(formula, self.parameters, key))

    def _locate(self, name: str) -> tuple[str, str]:
        """The part of the case that holds a parameter or key, and its spelling."""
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
            "case must be a Case, such as Case.load('ratchet'), "
            f"not {type(case).__name__}"
        )


def _resized(cell: Cell, period: Any, parameters: Parameters) -> Any:
    """A new value of `period`. One number for a list keeps the cell's shape."""
    if is_list(period) or not is_list(cell.period):
        return period
    length = value_of(as_formula(period, "period"), parameters, "period")
    vectors = check_range(length, "period") * periodicity_of(cell, parameters).matrix
    return (vectors if has_vectors(cell) else vectors.diagonal()).tolist()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long, or a folder that may not be entered
        return False
