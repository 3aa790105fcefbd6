"""What `spread` found, which its table and its figure show."""

from collections.abc import Mapping
from dataclasses import dataclass

from spectral.spaces.space import Array

from ..cases.case import Case
from .provenance import Recorded

#: The variance has settled once it stays within this share of its long-time law.
SETTLED = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Moments(Recorded):
    """The attributes of a `Spreading`, which describes them."""

    case: Case
    start: str
    times: Array
    mean: Array
    variance: Array
    mean_error: Array
    variance_error: Array
    drift: Array
    dispersion: Array
    drift_errors: Array
    dispersion_errors: Array
    short_time_dispersion: Array
    settling_time: float
    settling_time_error: float
    engine: str
    resolution: Mapping[str, int]
    converged: bool
    notes: tuple[str, ...] = ()
