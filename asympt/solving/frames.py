"""A case's coefficients on the quadrature of a basis, and the terms that they make."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from spectral.basis import Term
from spectral.hierarchy import MASS
from spectral.spaces.harmonics import Harmonics
from spectral.spaces.space import Space
from spectral.spaces.time_modes import TimeBasis

from ..errors import InputError
from ..symbolic.codegen import GeneratedCode
from .averaging import averaged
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

    def values(self, space: Space, time: TimeBasis) -> dict[str, Any]:
        """The coefficients, apart from a Stokes flow."""
        points = {axis: where[..., None] for axis, where in space.points.items()}
        values = self.coefficients.at(points | {"t": time.points % time.period})
        if (breaks := self._resolution.breaks).curved:
            values |= averaged(self.coefficients, breaks, space, time)
        return values

    def terms(self, code: GeneratedCode, frame: Frame) -> list[Term]:
        """The mass and the rows of the weak form, split by order in `SMALL`."""
        case, order = self._resolution.case, self._resolution.order
        rows, volume = code
        c, q = SimpleNamespace(**frame.values), frame.harmonics
        no_kappa = (0,) * self._resolution.setting.directions
        mass = (MASS, no_kappa, "", "", volume(c), q.identity)
        terms = terms_of_rows([mass, *rows(c, q)], q, order, case.kind == "open")
        if not all(np.isfinite(term.coefficient).all() for term in terms):
            about = " or has no Taylor series there" if order else ""
            raise InputError(
                f"a wall or a field is not finite everywhere in the cell{about}"
            )
        return terms
