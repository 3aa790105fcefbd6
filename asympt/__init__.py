"""Drift and dispersion of swimmers in periodic channels, fields and pillar arrays."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# Public names load on first use, which keeps `import asympt` and `--help` instant.
_HOMES = {
    "Case": "cases.case",
    "Channel": "model.cells",
    "Comparison": "comparison.result",
    "ConvergenceWarning": "errors",
    "Derivation": "export.derivation",
    "Disc": "model.cells",
    "DoubleSeries": "results.double_series",
    "ExactSeries": "results.exact_series",
    "Equations": "export.runtime.equations",
    "Fields": "model.fields",
    "Gradient": "results.gradient",
    "InputError": "errors",
    "Lattice": "model.cells",
    "ObstacleFile": "io.obstacle_file",
    "ObstacleImage": "io.obstacle_image",
    "Open": "model.cells",
    "Optimum": "design.result",
    "Particle": "model.particle",
    "Polygon": "model.cells",
    "PowerLaw": "brownian.power_law",
    "Series": "results.series",
    "Simulation": "brownian.result",
    "Solution": "results.solution",
    "Spreading": "results.spreading",
    "States": "model.states",
    "ToleranceError": "errors",
    "Tube": "model.cells",
    "WallFile": "io.wall_file",
    "Walls": "model.wall_conditions",
    "closed_form": "export.closed_forms",
    "compare": "comparison.study",
    "derive": "export.derivation",
    "expand": "solving.verbs",
    "fit_power_law": "brownian.power_law",
    "gradient": "solving.gradient",
    "load": "sweeps.formats",
    "optimise": "design.optimisation",
    "recompute": "recomputing",
    "simulate": "brownian.simulation",
    "solve": "solving.verbs",
    "spread": "solving.spreading",
    "sweep": "sweeps.sweeping",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from .brownian.power_law import PowerLaw as PowerLaw
    from .brownian.power_law import fit_power_law as fit_power_law
    from .brownian.result import Simulation as Simulation
    from .brownian.simulation import simulate as simulate
    from .cases.case import Case as Case
    from .comparison.result import Comparison as Comparison
    from .comparison.study import compare as compare
    from .design.optimisation import optimise as optimise
    from .design.result import Optimum as Optimum
    from .errors import ConvergenceWarning as ConvergenceWarning
    from .errors import InputError as InputError
    from .errors import ToleranceError as ToleranceError
    from .export.closed_forms import closed_form as closed_form
    from .export.derivation import Derivation as Derivation
    from .export.derivation import derive as derive
    from .export.runtime.equations import Equations as Equations
    from .io.obstacle_file import ObstacleFile as ObstacleFile
    from .io.obstacle_image import ObstacleImage as ObstacleImage
    from .io.wall_file import WallFile as WallFile
    from .model.cells import Channel as Channel
    from .model.cells import Disc as Disc
    from .model.cells import Lattice as Lattice
    from .model.cells import Open as Open
    from .model.cells import Polygon as Polygon
    from .model.cells import Tube as Tube
    from .model.fields import Fields as Fields
    from .model.particle import Particle as Particle
    from .model.states import States as States
    from .model.wall_conditions import Walls as Walls
    from .recomputing import recompute as recompute
    from .results.double_series import DoubleSeries as DoubleSeries
    from .results.exact_series import ExactSeries as ExactSeries
    from .results.gradient import Gradient as Gradient
    from .results.series import Series as Series
    from .results.solution import Solution as Solution
    from .results.spreading import Spreading as Spreading
    from .solving.gradient import gradient as gradient
    from .solving.spreading import spread as spread
    from .solving.verbs import expand as expand
    from .solving.verbs import solve as solve
    from .sweeps.formats import load as load
    from .sweeps.sweeping import sweep as sweep


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'asympt' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
