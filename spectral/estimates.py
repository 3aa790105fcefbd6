"""What one level of resolution gives, and the error estimate from two of them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .spaces.space import Array

Payload = TypeVar("Payload")

#: The relative rounding error of a sum's terms.
ROUNDING = 20 * np.finfo(float).eps
#: Two levels with more of their energy than this in the finest modes may agree by luck.
_RESOLVED = 1e-2
#: The margin on an error that is extrapolated as one over the resolution.
_FIRST_ORDER_MARGIN = 2.0
#: A value's error falls below this share of its change before only if the tails do.
_STEEPEST_FALL = 0.02
#: Changes are taken to shrink by this ratio at worst, so that their sum stays finite.
_SLOWEST_RATIO = 0.9
#: The margin on that geometric sum, whose ratio comes from only two changes.
_GEOMETRIC_MARGIN = 1.5
#: No value's error is below this share of the worst change in any value; with
#: first-order convergence, of the worst error.
_SHARE_OF_WORST, _FIRST_ORDER_SHARE = 0.1, 0.3
#: U and D are quadratic in the fields, so their error is about the energy in the finest
#: modes: this share of it if the fields are resolved, and else this multiple.
_ERROR_PER_TAIL, _ERROR_PER_UNRESOLVED_TAIL = 0.5, 10.0
#: Tails raise an error to at most this share of the change one step before.
_SHARE_OF_EARLIER = 0.1
#: Errors of first order are extrapolated from so many earlier levels.
_LEVELS_BACK = 3


@dataclass(frozen=True, order=True)
class Breach:
    """By how much a level fails something that must hold, as a relative error."""

    share: float = 0.0
    what: str = ""
    #: True if no finer level would mend it.
    lasts: bool = False


@dataclass(frozen=True, eq=False)
class Level(Generic[Payload]):
    """What one discretisation gave."""

    values: Array
    #: What each value's error counts against, for the tolerance.
    scales: Array
    #: The sum of the magnitudes that cancel down to each value.
    gross: Array
    #: The relative error of the linear solves.
    solver_error: float
    #: For each kind of resolution, the share of the fields' energy in its finest modes.
    tails: Mapping[str, float]
    payload: Payload
    #: The size of each value on its own, if some are far below their `scales`.
    own_scales: Array | None = None
    breach: Breach = Breach()
    #: As `tails`, for the energy beyond the finest modes. It takes a while to compute.
    outside: Callable[[], Mapping[str, float]] = dict
    #: The kinds of resolution that grow only on demand, and that this level demands.
    demands: Callable[[], Collection[str]] = tuple
    #: The energy of a field that was solved for on this level, and that the terms read.
    #: Its errors may cancel in the values, but not in this.
    input_energy: float = 1.0

    @property
    def worst_tail(self) -> float:
        """The largest share of energy in the finest modes along any axis."""
        return max(self.tails.values(), default=0.0)

    @property
    def noise(self) -> Array:
        """The error from rounding and from the linear solver."""
        return (ROUNDING + self.solver_error) * self.gross

    @property
    def cancellation(self) -> float:
        """The most by which a relative error in the fields is magnified in a value."""
        return max(1.0, float(np.max(self.gross / self.scales)))


def relative_change(coarse: Level, fine: Level) -> float:
    """The largest change in any value, over its scale."""
    return float(np.max(np.abs(fine.values - coarse.values) / fine.scales))


def errors_between(coarse: Level, fine: Level, earlier_change: float) -> Array:
    """The change between two levels as the finer one's error, guarded against luck.

    `earlier_change` is the relative change in the step before, or infinity.
    """
    changes = np.abs(fine.values - coarse.values)
    change, tail = relative_change(coarse, fine), fine.worst_tail

    # If changes shrink by the ratio r, those to come add up to r / (1 − r) of this one.
    ratio = 0.0
    if earlier_change and np.any(changes > fine.noise):
        ratio = min(change / earlier_change, _SLOWEST_RATIO)
    slowness = max(1.0, _GEOMETRIC_MARGIN * ratio / (1 - ratio))

    # One value may stand still by chance, so it gets a share of the worst change. One
    # that is far below its scale gets that in proportion to its own size.
    own_scales = fine.scales if fine.own_scales is None else fine.own_scales
    own_change = float(np.max(changes / own_scales))
    worst = np.minimum(change * fine.scales, own_change * own_scales)
    shared = _SHARE_OF_WORST * slowness * worst
    # All may stand still, so a sudden drop counts only as far as the tails bear it out.
    doubt = min(_ERROR_PER_TAIL * tail, _SHARE_OF_EARLIER * earlier_change)
    if tail > _RESOLVED:
        doubt = min(1.0, _ERROR_PER_UNRESOLVED_TAIL * tail)
    doubt = max(doubt, abs(coarse.input_energy / fine.input_energy - 1))
    floor = np.maximum(shared, doubt * own_scales)
    return np.maximum(slowness * changes, floor) + fine.noise


def least_after(earlier: Level, coarse: Level, fine: Level) -> Array:
    """The least errors that are credible, one step after two levels differed.

    A value in which much cancels can stand still while the fields still change.
    """
    changes = np.abs(coarse.values - earlier.values)
    by_tails = _ERROR_PER_TAIL * fine.worst_tail * fine.gross
    return np.minimum(by_tails, _STEEPEST_FALL * changes)


def first_order_errors(earlier: Sequence[Array], fine: Level, growth: float) -> Array:
    """The errors where they fall as one over a resolution that grows by `growth`.

    A level k steps back then has growth^k times the error. Each of the last three gives
    an estimate, and the largest stands, since any one may agree by luck.
    """
    estimates = [
        np.abs(fine.values - values) / (growth**steps - 1)
        for steps, values in enumerate(earlier[::-1][:_LEVELS_BACK], start=1)
    ]
    margin = _FIRST_ORDER_MARGIN * (2 if len(estimates) == 1 else 1)
    errors = margin * np.max(estimates, axis=0)
    own_scales = fine.scales if fine.own_scales is None else fine.own_scales
    worst = np.max(errors / fine.scales)
    return np.maximum(errors, _FIRST_ORDER_SHARE * worst * own_scales)
