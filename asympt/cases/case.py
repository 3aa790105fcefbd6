"""One problem: a cell, a particle and the fields."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..io.text import read_text
from ..io.writing import user_path
from ..messages import located, quote, unknown
from ..model.description import Description, given_keys
from ..model.notes import notes_on, summary
from ..model.scaling import geometry_for, scale
from ..plotting.units import Units
from .case_file import example_names, example_text, parse_case, write_case

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..plotting.tiling import Tiles


@dataclass(frozen=True)
class Case(Description):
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
    parameters : mapping of str to float or str, optional
        The numbers that formulas may name, in the case's units. One may be derived: a
        formula in other parameters, such as "2*pi/L", which it follows in `set`,
        sweeps, series and gradients. It may not name a coordinate, a key or, through
        others, itself. As an attribute, this mapping gives their values.
    walls : Walls, optional
        What the walls do. By default they only keep the particle out.
    states : States, optional
        The particle's internal states. By default it has one.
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

    def __post_init__(self) -> None:
        super().__post_init__()
        scale(self)  # which checks it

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
        return write_case(self)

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

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        tiles: "Tiles" = None,
        units: tuple[str, str] | None = None,
    ) -> "Axes":
        """Draw the cell as it was understood, and print Pe, gamma and the notes.

        Measured points are drawn over their wall, and the fields in the fluid.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        tiles : int or pair of int, optional
            How many cells to draw along each period.
        units : (str, str), optional
            The names of the case's units of length and time, such as ("µm", "s").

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
        return draw_case(self, ax, tiles, Units.named(units))


def require_case(case: object, command: str) -> None:
    """Refuse what is no case, such as a file's name, and keys that a command lacks."""
    if not isinstance(case, Case):
        raise InputError(
            "case must be a Case, such as Case.load('ratchet'), "
            f"not {type(case).__name__}"
        )
    for key in given_keys(case):
        if command not in key.commands:
            raise InputError(f"{command} does not support {key.name}")
        if command in key.steady_in and key.name in scale(case).present_fields():
            raise InputError(
                f"{command} does not support a {key.name} that depends on t"
            )


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name too long, or a folder that may not be entered
        return False
