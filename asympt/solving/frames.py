"""A case's coefficients on the quadrature of a basis, and the terms that they make."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from spectral.basis import Term
from spectral.hierarchy import MASS
from spectral.recurrence import Powers
from spectral.spaces.harmonics import Harmonics
from spectral.spaces.lines import within_shares
from spectral.spaces.space import Space
from spectral.spaces.time_modes import TimeBasis

from ..errors import InputError
from ..symbolic.codegen import GeneratedCode
from .breaks import Breaks
from .coefficients import Coefficients
from .resolution import Resolution
from .terms import terms_of_rows


@dataclass(frozen=True, eq=False)
class Frame:
    """The bases, and the coefficients by name: arrays over (space, time), or series."""

    resolution: Mapping[str, int]
    space: Space
    harmonics: Harmonics
    time: TimeBasis
    values: dict[str, Any]


class Frames:
    """Fills the frames of one case in one setting."""

    def __init__(self, resolution: Resolution, coefficients: Coefficients) -> None:
        self._resolution, self.coefficients = resolution, coefficients
        #: As for `terms_of_rows`.
        self.order: int | Mapping[int, Powers] = resolution.order

    def values(self, space: Space, time: TimeBasis) -> dict[str, Any]:
        """The coefficients, apart from a Stokes flow."""
        points = {axis: where[..., None] for axis, where in space.points.items()}
        values = self.coefficients.at(points | {"t": time.points % time.period})
        if (breaks := self._resolution.breaks).curved:
            values |= averaged(self.coefficients, breaks, space, time)
        return values

    def terms(self, code: GeneratedCode, frame: Frame) -> list[Term]:
        """The mass and the rows of the weak form, split by order in `SMALL`."""
        case, order = self._resolution.case, self.order
        rows, volume = code
        c, q = SimpleNamespace(**frame.values), frame.harmonics
        no_kappa = (0,) * self._resolution.setting.directions
        mass = (MASS, no_kappa, "", "", volume(c), q.identity)
        terms = terms_of_rows([mass, *rows(c, q)], q, order, not case.domain.has_solids)
        if not all(np.isfinite(term.coefficient).all() for term in terms):
            about = " or has no Taylor series there" if order else ""
            raise InputError(
                f"a wall or a field is not finite everywhere in the cell{about}"
            )
        return terms


#: A lattice rule: sample k lies at k × generator / count along each axis, modulo 1.
_COUNT = 21
_GENERATORS = {"x": 1, "y": 13, "z": 4, "t": 16}


def averaged(
    coefficients: Coefficients, breaks: Breaks, space: Space, time: TimeBasis
) -> dict[str, Any]:
    """The means by name, around each point, of the coefficients that jump on a curve.

    A point value counts its whole share of the element for one side of the jump, so the
    integrals would go up and down from level to level. The means converge steadily, and
    never leave the range of the values, so that a mobility stays positive.
    """
    sums: dict[str, Any] = dict.fromkeys(breaks.curved_names, 0.0)
    for k in range(_COUNT):
        # The offsets keep the samples off any diagonal on which a jump may lie.
        shares = {
            axis: (k * _GENERATORS[axis] % _COUNT + 0.5 + 0.01 * np.sqrt(n)) / _COUNT
            for n, axis in enumerate(_GENERATORS)
        }
        points = {a: where[..., None] for a, where in space.scattered(shares).items()}
        points["t"] = time.points
        if "t" in breaks.curved:
            lengths = time.period * time.weights
            points["t"] = within_shares(time.points, lengths, shares["t"])
        values = coefficients.at(points | {"t": points["t"] % time.period})
        sums = {name: values[name] + total for name, total in sums.items()}
    return {name: total * (1 / _COUNT) for name, total in sums.items()}
