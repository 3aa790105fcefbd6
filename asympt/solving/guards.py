"""Floors on a level's error that do not rest on its agreement with another level."""

from dataclasses import replace
from functools import partial

import numpy as np

from spectral.estimates import Level, Payload
from spectral.hierarchy import Hierarchy
from spectral.outside import Solved, shares_outside
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import TooLarge
from spectral.spaces.tensor import TensorSpace

from ..errors import InputError
from ..physics.symbols import FLOW_GRADIENT, MOBILITY
from ..power_series import as_series
from ..symbolic.codegen import GeneratedCode
from .frames import Frame, Frames
from .invariants import breach_at_corners, breach_of_fields
from .orientation_polynomial import parts_in_q
from .plate_ridges import breach_at_ridges
from .resolution import Resolution
from .spaces import Spaces
from .thin_regions import ThinRegions


class Guards:
    """The guards of one case in one setting."""

    def __init__(self, resolution: Resolution, spaces: Spaces, frames: Frames) -> None:
        self._resolution, self._spaces, self._frames = resolution, spaces, frames
        self._case, self._detail = resolution.case, resolution.survey.detail
        self._thin_regions = ThinRegions(
            self._case, self._detail.along_depth, resolution.breaks
        )

    def on(
        self,
        level: Level[Payload],
        hierarchy: Hierarchy,
        code: GeneratedCode,
        frame: Frame,
    ) -> Level[Payload]:
        """The level with its invariants checked, and a way to look beyond its basis."""
        breach = max(
            level.breach,
            breach_of_fields(hierarchy, frame.values, self._case),
            breach_at_corners(hierarchy, self._case),
            self._thin_regions.breach(self._spacings(frame)),
        )
        if not self._resolution.breaks.curved:  # whose estimate allows for more
            ridges = breach_at_ridges(self._case, frame.space)
            breach = max(breach, ridges)
            # Even with uniform fields, what then changes between levels is no rounding.
            tails = {
                axis: max(tail, ridges.share**2) for axis, tail in level.tails.items()
            }
            level = replace(level, tails=tails)
        # The coefficient of order N pairs fields of orders j and N − j.
        half = (self._resolution.order + 1) // 2
        fields = {
            powers: field
            for powers, field in hierarchy.known_fields().items()
            if sum(powers[:-1]) <= 1 and powers[-1] <= half
        }
        solved = Solved(hierarchy.basis, fields, hierarchy.mode)
        outside = partial(self._outside, code, frame, solved)
        noise = max(level.solver_error, self._detail.rounding)
        if isinstance(frame.space, PrismSpace):
            noise = max(noise, frame.space.rounding * _peak_of_mobility(frame))
        level = replace(level, input_energy=self._dissipation(frame) or 1.0)
        return replace(level, solver_error=noise, breach=breach, outside=outside)

    def _dissipation(self, frame: Frame) -> float:
        """∫|∇u|² of a flow on a mesh between plates, at its strongest. Else zero.

        That flow is singular where the walls meet the plates, and g and b hardly are.
        """
        is_meshed = self._resolution.is_meshed and self._resolution.crossings
        if not (is_meshed and self._case.has_mean_flow):
            return 0.0
        total, weights = 0.0, frame.space.weights
        for symbol in FLOW_GRADIENT:
            slope = as_series(frame.values[symbol.name])
            strongest = np.abs(np.atleast_1d(slope[0] + slope[1])).max(axis=-1)
            total += float(np.sum(weights * strongest**2))
        return total

    def _spacings(self, frame: Frame) -> dict[str, float]:
        """The thinnest layer that a level is sure to show, as a share of each axis."""
        space = frame.space
        counts = dict.fromkeys(space.axes, space.size**0.5)
        if isinstance(space, TensorSpace):
            counts = dict(zip(space.axes, space.shape, strict=False))
        if isinstance(space, PrismSpace):
            plane = space.plane
            counts = {axis: plane.size ** (1 / len(plane.axes)) for axis in plane.axes}
            counts["z"] = space.across.size
        counts["t"] = frame.time.size
        # Beside a corner, a layer's contrast is small, and quadrature finds it sooner.
        share = 1.0 if self._resolution.breaks.curved else 0.25
        return {a: share / n / self._detail.repeats(a) for a, n in counts.items()}

    def _outside(
        self, code: GeneratedCode, frame: Frame, solved: Solved
    ) -> dict[str, float]:
        """See `Level.outside`. Without a richer basis that fits, nothing is seen."""
        sizes, setting = self._spaces.richer(frame.resolution), self._resolution.setting
        if sizes == frame.resolution:
            return {}
        # A missed feature drives the harmonics that the terms reach from the constant.
        solved = solved.up_to(2 + self._resolution.survey.degree_in_q)
        try:
            space, time = self._spaces.at(sizes, True), self._spaces.in_time(sizes)
            richer = Frame(
                sizes, space, frame.harmonics, time, {}, self._frames.walls(space)
            )
            basis = self._frames.basis(richer, solved.basis.used)
        except TooLarge:
            return {}
        values = self._frames.values(space, time)
        if "flow" in setting.effects:
            from .flow import flow_coefficients, metric_of, padded_flows

            flows = partial(padded_flows, frame.space, metric_of(setting, frame.values))
            case = self._frames.coefficients.case
            times = time.points % time.period
            values |= flow_coefficients(case, space, setting, values, times, flows)
        try:
            terms = self._frames.terms(code, replace(richer, values=values))
        except InputError:  # one of the new points lies on a formula's 0/0
            return {}
        return shares_outside(solved, terms, basis)


def _peak_of_mobility(frame: Frame) -> float:
    """Its greatest value over its mean, by which the largest stiffnesses grow."""
    parts = parts_in_q(as_series(frame.values.get(MOBILITY.name, 1.0))[0])
    sizes = np.atleast_1d(sum(map(np.abs, parts.values()))).max(axis=-1)
    weights = frame.space.weights
    return float(sizes.max() * weights.sum() / np.sum(sizes * weights))
