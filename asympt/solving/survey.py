"""A first look at a case: how strong its terms are, and how fine its features."""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from spectral.spaces.space import Array

from ..model.formulas.expressions import SMALL
from ..model.scaled import ScaledCase
from ..physics import symbols
from ..power_series import as_series
from ..symbolic.weak_form import RADIUS, SHEAR, STRETCH, Setting
from .coefficients import Coefficients

_SAMPLES = 4096
# Where multigrid overtakes the splitting by harmonic, as measured in `ratchet`.
_FAST_SWIMMING = 60.0
_FAST_TURNING = 100.0


@dataclass(frozen=True)
class Strengths:
    """The largest size of each kind of term in the cell, with L = D_T = 1."""

    swimming: float
    #: The imposed velocity, and that down the potential.
    imposed: float
    sliding: float
    #: The part of those two that is along y.
    sideways: float
    #: The mean speed of the Stokes flow, which vanishes at the walls.
    flow: float
    #: The rate at which orientation is forgotten, and that at which it is turned.
    relaxation: float
    diffusion_in_angle: float
    torque: float
    #: The part of the torque that favours some orientations.
    aligning: float
    #: Of a mapped channel: half its width, and its walls' slope.
    half_width: float
    slope: float

    @property
    def toward_walls(self) -> float:
        """The speed at which a particle may meet a wall: one over its layer's depth."""
        return self.swimming + self.imposed + self.sliding

    @property
    def are_fast(self) -> bool:
        """Whether swimming or turning is too strong to iterate on without multigrid."""
        turns_fast = self.swimming > 0 and self.torque > _FAST_TURNING * self.relaxation
        return self.swimming > _FAST_SWIMMING or turns_fast


class Survey:
    """The sizes and spectra of a case's coefficients, through half a series' order."""

    def __init__(
        self, case: ScaledCase, setting: Setting, order: int = 0, top_Pe: float = 0.0
    ) -> None:
        self._case, self._setting, self._order = case, setting, order
        self._coefficients = Coefficients(case, setting)
        self._axes = setting.axes + "t" * ("time" in setting.effects)
        coarse = self._sample(None)

        def size(*names: sympy.Symbol) -> float:
            parts = [np.abs(coarse[n.name][0]) for n in names if n.name in coarse]
            finite = (
                np.max(part, initial=0, where=np.isfinite(part)) for part in parts
            )
            return float(max(finite, default=0.0))

        diffusion, flow = size(symbols.ROTATIONAL_DIFFUSIVITY), size(symbols.MEAN_FLOW)
        shear = 6 * flow  # about Poiseuille's at a wall
        shape_factor = float(case.shape_factor.subs(SMALL, 0))
        self.strengths = Strengths(
            swimming=size(symbols.SPEED) + top_Pe,
            imposed=size(*symbols.EXTERNAL_VELOCITY),
            sliding=size(*symbols.POTENTIAL_GRADIENT),
            sideways=size(symbols.EXTERNAL_VELOCITY[1], symbols.POTENTIAL_GRADIENT[1]),
            flow=flow,
            relaxation=diffusion + size(symbols.TUMBLE_RATE),
            diffusion_in_angle=diffusion,
            torque=size(*symbols.ORIENTING) + shear,
            aligning=size(*symbols.ORIENTING) + abs(shape_factor) * shear,
            half_width=size(STRETCH),
            slope=size(SHEAR),
        )

    def _sample(self, fine: str | None) -> dict[str, list[Array]]:
        """Coefficients by order, on a grid that is fine along its first axis."""
        spans = dict(zip("xyz", self._case.periods, strict=False))
        spans["t"] = self._case.time_period or 1.0
        axes = sorted(self._axes, key=lambda axis: axis != fine)
        grids = []
        for axis in axes:
            count = _SAMPLES if axis == fine else 23 if len(axes) < 3 else 5
            turn = (np.arange(count) + 0.37) / count
            if axis in spans:
                grids.append(turn * spans[axis])
            else:  # across a channel: a cosine makes Chebyshev modes of Fourier ones
                ends = (-1, 1) if self._setting.mapped else self._case.y_range()
                grids.append(np.interp(np.cos(2 * np.pi * turn), (-1, 1), ends))
        with np.errstate(all="ignore"):
            values = self._coefficients.at(dict(zip(axes, np.ix_(*grids), strict=True)))
            del values[RADIUS.name]
            orders = range((self._order + 1) // 2 + 1)
            return {
                name: [as_series(value)[j] for j in orders]
                for name, value in values.items()
            }

    def bandwidth(self, axis: str, tolerance: float) -> int:
        """The highest wavenumber along an axis that may matter in any coefficient."""
        # Errors in U and D go as the square of those in the fields. A corner's spectrum
        # never ends, and is left to the refinement.
        share = max(0.2 * self._case.has_field_kinks, 0.3 * math.sqrt(tolerance), 1e-7)
        highest = 0
        for orders in self._sample(axis).values():
            for values in orders:
                if np.ndim(values) and len(values) > 1:
                    lines = values.reshape(_SAMPLES, -1)
                    lines = lines[:, np.isfinite(lines).all(axis=0)]
                    spectrum = np.abs(np.fft.rfft(lines, axis=0)).max(axis=1, initial=0)
                    floor = max(share * spectrum[1:].max(), 1e-12 * spectrum[0])
                    present = np.flatnonzero(spectrum > floor)
                    highest = max(highest, int(present.max(initial=0)))
        return highest
