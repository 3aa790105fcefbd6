"""What `compare` found, which its table and its figure show."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import xarray

from ..brownian.result import Simulation
from ..results.provenance import Recorded
from ..results.series import Series
from ..results.solution import Solution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings(Recorded):
    """The attributes of a `Comparison`, which describes them."""

    series: Series
    solves: xarray.Dataset
    simulations: Mapping[float, Simulation]
    solution: Solution
    #: The values that are simulated, unless the simulation is left out.
    _marked: tuple[float, ...]
    dedalus_series: Series | None = None
    dedalus_solutions: Mapping[float, Solution] = field(default_factory=dict)
    is_logarithmic: bool = False
    notes: tuple[str, ...] = ()
    decay_solutions: Mapping[float, Solution] = field(default_factory=dict)
