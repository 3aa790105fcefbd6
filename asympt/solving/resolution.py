"""The resolution from which refinement starts, and its limits.

Two coarse levels can agree because both miss a fine feature. So the first level already holds every
wavenumber that matters in the walls and the fields.
"""

import math
from typing import Any

import numpy as np

from spectral.refinement import Axis

from ..model.scaled import ScaledCase
from ..power_series import as_series
from ..symbolic.weak_form import Setting
from .coefficients import Coefficients

MAX_WAVENUMBER = 1000
MAX_WALL_DEGREE = 200
MAX_ORIENTATION_DEGREE = {2: 1000, 3: 400}
MAX_TIME_HARMONIC = 250
MAX_ELEMENT_ORDER = 14
MAX_CORNER_DECADES = 14
_SAMPLES = 4096


class Survey:
    """The spectra and sizes of a case's coefficients, through half the order of a series."""

    def __init__(
        self, case: ScaledCase, setting: Setting, order: int, tolerance: float
    ) -> None:
        self._case, self._setting, self._order = case, setting, order
        self._coefficients = Coefficients(case, setting)
        self._threshold = max(
            0.2 if case.has_field_kinks else 0.0, 0.3 * math.sqrt(tolerance), 1e-7
        )
        self._axes = setting.axes + "t" * ("time" in setting.effects)
        self._coarse = self._sample(None)

    def _sample(self, fine: str | None) -> dict[str, list[Any]]:
        """Coefficients by order, on a grid that is fine along one axis, which comes first."""
        spans = dict(zip("xyz", self._case.periods, strict=False)) | {
            "t": self._case.time_period or 1.0
        }
        axes = sorted(self._axes, key=lambda axis: axis != fine)
        grids = []
        for axis in axes:
            count = _SAMPLES if axis == fine else 23 if len(axes) < 3 else 5
            turn = (np.arange(count) + 0.37) / count
            if axis in spans:
                grids.append(turn * spans[axis])
            else:  # across a channel: a cosine makes Chebyshev modes out of Fourier ones
                ends = (-1, 1) if self._setting.mapped else self._case.y_range()
                grids.append(np.interp(np.cos(2 * np.pi * turn), (-1, 1), ends))
        with np.errstate(all="ignore"):
            values = self._coefficients.at(dict(zip(axes, np.ix_(*grids), strict=True)))
            orders = range((self._order + 1) // 2 + 1)
            return {
                name: [as_series(value)[j] for j in orders]
                for name, value in values.items()
                if name != "r"
            }

    def size(self, *prefixes: str) -> float:
        """The largest magnitude of the coefficients whose names start so, before any expansion."""
        sizes = [
            np.abs(orders[0])
            for name, orders in self._coarse.items()
            if name.startswith(prefixes)
        ]
        return max(
            (float(np.max(size, initial=0, where=np.isfinite(size))) for size in sizes),
            default=0.0,
        )

    def bandwidth(self, axis: str) -> int:
        """The highest wavenumber along an axis with a share in any coefficient that may matter."""
        highest = 0
        for orders in self._sample(axis).values():
            for values in orders:
                if np.ndim(values) and len(values) > 1:
                    lines = values.reshape(_SAMPLES, -1)
                    lines = lines[:, np.isfinite(lines).all(axis=0)]
                    spectrum = np.abs(np.fft.rfft(lines, axis=0)).max(axis=1, initial=0)
                    floor = max(
                        self._threshold * spectrum[1:].max(), 1e-12 * spectrum[0]
                    )
                    highest = max(
                        highest, int(np.flatnonzero(spectrum > floor).max(initial=0))
                    )
        return highest


def first_axes(
    case: ScaledCase,
    setting: Setting,
    survey: Survey,
    speed: float,
    order: int,
    tolerance: float,
) -> dict[str, Axis]:
    """The starting size and the limit of each kind of resolution, for swimming speeds up to `speed`."""
    digits = min(12, -math.log10(tolerance)) + min(
        2, order // 2
    )  # high orders need more to reach the same tolerance
    relaxation = survey.size("D_R") + survey.size("tumble_rate")
    torque = survey.size("H_") + 6 * survey.size("mean_flow")
    # These guesses only save time: refinement corrects them.
    persistence = min(math.sqrt(speed / relaxation**0.5), 2.5 * math.sqrt(speed))
    degree = min(
        40,
        2 + (digits + 3) / 9 * (1 + 1.6 * persistence + math.sqrt(torque / relaxation)),
    )
    sizes = {
        "orientation": (
            max(round(degree), (order + 1) // 2 + 2),
            MAX_ORIENTATION_DEGREE[case.dimension],
        )
    }
    if "time" in setting.effects:
        sizes["time"] = (2 * survey.bandwidth("t") + 3, MAX_TIME_HARMONIC)

    meshed = case.kind != "open" and not setting.mapped
    for axis in "" if meshed else setting.axes:
        bandwidth = survey.bandwidth(axis)
        if axis == "y" and setting.mapped:
            layers = math.sqrt(
                (speed + survey.size("U_ext_y", "dV_y")) * survey.size("stretch")
            )
            sizes[axis] = (round(bandwidth + 2 + digits + layers), MAX_WALL_DEGREE)
        else:
            steepness = survey.size("shear") * 5 + math.sqrt(survey.size("dV_")) / 2
            sizes[axis] = (
                round(bandwidth + min(bandwidth, 6) + 2 + steepness * digits / 6),
                MAX_WAVENUMBER,
            )
    axes = {name: Axis(size, limit) for name, (size, limit) in sizes.items()}
    if meshed:
        axes["order"] = Axis(
            int(np.clip(round(digits) - 1, 3, 7)), MAX_ELEMENT_ORDER, 1, geometric=False
        )
        axes["corners"] = Axis(
            max(1, round(digits) - 2), MAX_CORNER_DECADES, 1, geometric=False
        )
    return axes
