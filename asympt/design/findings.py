"""What `optimise` found, which its table and its figure show."""

from collections.abc import Mapping
from dataclasses import dataclass

from spectral.spaces.space import Array

from ..cases.case import Case
from ..results.provenance import Recorded


@dataclass(frozen=True, eq=False, kw_only=True)
class Start:
    """One start's search. If it solved no design, it has no values."""

    #: The varied values at which it began, and those at which it ended.
    initial: Mapping[str, float]
    parameters: Mapping[str, float]
    objective: float
    converged: bool
    #: Why it did not converge, or nothing.
    message: str
    #: The objective of each design that it tried, with NaN for one that failed.
    history: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings(Recorded):
    """The attributes of an `Optimum`, which describes them."""

    case: Case
    goal: str
    formula: str
    objective: float
    objective_error: float
    remaining_gain: float
    parameters: Mapping[str, float]
    parameter_errors: Mapping[str, float]
    slopes: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]
    active_bounds: Mapping[str, str]
    edge: str | None
    drift: Array
    dispersion: Array
    drift_error: float
    dispersion_error: float
    drift_errors: Array
    dispersion_errors: Array
    starts: tuple[Start, ...]
    engine: str
    converged: bool
    notes: tuple[str, ...] = ()
