"""A first look at a case: how strong its terms are, and how fine its features."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import sympy

from spectral.spaces.space import Array

from ..formulas.spectra import wave_span
from ..model.scaled import ScaledCase
from ..physics import symbols
from ..physics.effects import records_of
from ..physics.keys import TIME, Form
from ..physics.records import Coefficient, Size, Strength
from ..power_series import as_series
from ..symbolic.weak_form import RADIUS, SHEAR, STRETCH, Setting
from .coefficients import Coefficients, degree_in_q, off_the_grid, spans_of
from .detail import Detail
from .orientation_polynomial import WITHOUT_Q, Monomial, parts_in_q

SAMPLES = 4096
# Where multigrid overtakes the splitting by harmonic, as measured in `ratchet`.
_FAST_SWIMMING = 60.0
_FAST_TURNING = 100.0


@dataclass(frozen=True, kw_only=True)
class Strengths(Strength):
    """The sum of all effects' strengths, with L = 1, and the shape of the cell.

    Rates are in units of the least diffusivity, which sets the finest scales.
    """

    #: Of a mapped channel: half its width, and its walls' slope.
    half_width: float
    slope: float
    #: One over the depth of any wall layer that is thinner than the steady ones.
    steepness: float = 0.0

    @property
    def sideways(self) -> float:
        """The largest velocity along y that does not depend on q."""
        return max(self.imposed_along_y, self.sliding_along_y)

    @property
    def toward_walls(self) -> float:
        """The speed at which a particle may meet a wall: one over its layer's depth."""
        return max(self.swimming + self.imposed + self.sliding, self.steepness)

    @property
    def are_fast(self) -> bool:
        """Whether swimming or turning is too strong to iterate on without multigrid."""
        turns_fast = self.swimming > 0 and self.torque > _FAST_TURNING * self.relaxation
        return self.swimming > _FAST_SWIMMING or turns_fast


class Survey:
    """The sizes and spectra of a case's coefficients, through half a series' order.

    If it `folds`, wavenumbers count within one repeat of the formulas.
    """

    def __init__(
        self,
        case: ScaledCase,
        setting: Setting,
        order: int = 0,
        top_Pe: float = 0.0,
        steepness: float = 0.0,
        folds: bool = False,
    ) -> None:
        self._case, self._setting, self._order = case, setting, order
        self.detail = Detail(case, setting, order, folds)
        self._spectra: dict[str, Array] = {}
        self._coefficients, self._steepness = Coefficients(case, setting), steepness
        self._axes = setting.axes + "t" * ("time" in setting.effects)
        #: The highest degree in q of any formula.
        self.degree_in_q = degree_in_q(case)
        self._leading = {name: part[0] for name, part in self._sample(None).items()}
        self.strengths = self.strengths_at(top_Pe)

    def strengths_at(self, top_Pe: float) -> Strengths:
        """The strengths, if `SMALL` is Pe and takes values up to this."""
        pairs = zip(
            self._by_state(symbols.MOBILITY),
            self._by_state(symbols.ANISOTROPY),
            strict=True,
        )
        rods = [
            across.get(WITHOUT_Q, 0) * (1 + np.minimum(0, excess.get(WITHOUT_Q, 0)))
            for across, excess in pairs
        ]
        mobilities = np.concatenate(rods, axis=None)
        # A sample may fall in a solid, where a formula need make no sense.
        least = float(np.min(mobilities, initial=np.inf, where=mobilities > 0))

        total = Strength(
            swimming=self._bound(symbols.SPEED) / least + top_Pe / least,
            relaxation=self._bound(symbols.ROTATIONAL_DIFFUSIVITY) / least,
        )
        for effect in records_of(self._setting.effects):
            total += effect.strength(
                *(self._size(c, least) for c in effect.coefficients)
            )
        # Flips keep the particle's axis, so they smooth nothing in angle. But on a line
        # they are tumbles.
        if self._case.dimension == 1:
            total += Strength(relaxation=total.flipping)
        wall_slope = self.detail.wall_slope if self._setting.mapped else 0.0
        return Strengths(
            **asdict(total),
            half_width=self._bound(STRETCH),
            slope=max(self._bound(SHEAR), wall_slope),
            steepness=self._steepness / math.sqrt(least),
        )

    def _size(self, coefficient: Coefficient, diffusivity: float) -> Size:
        """With any rate or speed in units of this diffusivity."""
        key = coefficient.key
        if key.form is Form.ANGLE:
            return Size(self._case[key.name].loss(self._case.dimension))
        names = coefficient.gradient if key.by_gradient else coefficient.components
        names = list(
            sympy.Matrix([symbols.MEAN_FLOW if coefficient.is_solved_for else names])
        )
        unit = diffusivity if key.unit.has(TIME) else 1.0
        return Size(
            largest=self._bound(*names) / unit,
            with_q=self._bound(*names, only_with_q=True) / unit,
            along_y=self._bound(*names[1:2]) / unit,
            gradient=self._bound(*coefficient.gradient) / unit,
        )

    def _by_state(self, name: sympy.Symbol) -> list[dict[Monomial, Array]]:
        """A symbol's values by monomial, in each internal state."""
        parts = self._leading.get(name.name, {}).items()
        return [
            {m._replace(state=None): v for m, v in parts if m.state in (None, state)}
            for state in range(len(self._case.states) or 1)
        ]

    def _bound(self, *names: sympy.Symbol, only_with_q: bool = False) -> float:
        """A bound on the largest of these symbols, at the origin of any series."""
        bounds = [0.0]
        for parts in (own for name in names for own in self._by_state(name)):
            counted = (v for m, v in parts.items() if any(m.powers) or not only_with_q)
            bound = sum(map(np.abs, counted))
            bounds.append(np.max(bound, initial=0, where=np.isfinite(bound)))
        return float(max(bounds))

    def _sample(self, fine: str | None) -> dict[str, list[Mapping[Monomial, Array]]]:
        """Coefficients by order and monomial, on a grid that is fine along one axis.

        That axis comes first.
        """
        spans = {a: self.detail.period(a) for a in [*spans_of(self._case), "t"]}
        axes = sorted(self._axes, key=lambda axis: axis != fine)
        grids = []
        for axis in axes:
            count = SAMPLES if axis == fine else 23 if len(axes) < 3 else 5
            turn = (np.arange(count) + 0.37) / count
            if axis in spans:
                grids.append(turn * spans[axis])
            else:  # across a channel: a cosine makes Chebyshev modes of Fourier ones
                ends = (-1, 1) if self._setting.mapped else self._case.extent(axis)
                grids.append(np.interp(np.cos(2 * np.pi * turn), (-1, 1), ends))
        points = dict(zip(axes, np.ix_(*grids), strict=True))
        with np.errstate(all="ignore"):
            cartesian = self.detail.within_reach(off_the_grid(self._case, points))
            values = self._coefficients.at(cartesian)
            del values[RADIUS.name]
            orders = range((self._order + 1) // 2 + 1)
            return {
                name: [parts_in_q(as_series(value)[j]) for j in orders]
                for name, value in values.items()
            }

    def bandwidth(self, axis: str, tolerance: float) -> int:
        """The highest wavenumber along an axis that may matter in any coefficient."""
        # A corner's spectrum never ends, and is left to the refinement.
        least = 0.2 * self._case.has_field_kinks
        return last_that_matters(self._spectrum(axis), tolerance, least)

    def step(self, axis: str) -> int:
        """How many wavenumbers in a row are sure to include one that a field holds."""
        return wave_span(self._spectrum(axis))

    def _spectrum(self, axis: str) -> Array:
        """By wavenumber, its largest share in the variation of any coefficient."""
        if axis not in self._spectra:
            orders = (one for name in self._sample(axis).values() for one in name)
            varying = (v for one in orders for v in one.values() if np.ndim(v))
            self._spectra[axis] = joint_spectrum(varying)
        return self._spectra[axis]


def joint_spectrum(samples: Iterable[Array]) -> Array:
    """By wavenumber, its largest share in the variation of any of these samples.

    Each has `SAMPLES` values along its first axis, unless it is constant there.
    """
    joint = np.zeros(SAMPLES // 2 + 1)
    for lines in (one.reshape(SAMPLES, -1) for one in samples if len(one) == SAMPLES):
        lines = lines[:, np.isfinite(lines).all(axis=0)]
        spectrum = np.abs(np.fft.rfft(lines, axis=0)).max(axis=1, initial=0)
        # Terms that cancel leave a level floor of rounding, however small their sum.
        floor = 10 * np.median(spectrum[len(spectrum) // 2 :])
        spectrum[spectrum <= max(floor, 1e-12 * spectrum[0])] = 0
        spectrum[0] = 0
        joint = np.maximum(joint, spectrum / (spectrum.max() or 1.0))
    return joint


def last_that_matters(spectrum: Array, tolerance: float, least: float = 0.0) -> int:
    """The highest wavenumber of a `joint_spectrum` that counts, if above `least`."""
    # Errors in U and D go as the square of those in the fields.
    share = max(least, 0.3 * math.sqrt(tolerance), 1e-7)
    return int(np.flatnonzero(spectrum > share).max(initial=0))


class Surveys:
    """One case's `Survey` in each setting, made when it is first asked for."""

    def __init__(
        self,
        case: ScaledCase,
        order: int = 0,
        top_Pe: float = 0.0,
        steepness: float = 0.0,
        folds: bool = False,
    ) -> None:
        self._make = partial(
            Survey, case, order=order, top_Pe=top_Pe, steepness=steepness, folds=folds
        )
        self._made: dict[Setting, Survey] = {}

    def of(self, setting: Setting) -> Survey:
        """The survey in this setting."""
        if setting not in self._made:
            self._made[setting] = self._make(setting)
        return self._made[setting]
