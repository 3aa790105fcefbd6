"""Thin regions between steps or corners that no element's edge follows.

A level that is coarser than such a region may miss it, and so may the next. Its size
and its contrast then bound the error from below. Lines across the cell show both.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from spectral.estimates import Breach
from spectral.spaces.space import Array

from ..formulas.distance import WallDistance
from ..formulas.expressions import SMALL, X, Y, Z
from ..formulas.probes import even_fractions, switches_in
from ..formulas.sampling import AXES, sample
from ..formulas.steps import switches
from ..model.beside_walls import is_ridge_of_plates
from ..model.features import SOME_DIRECTION, Features
from ..model.scaled import ScaledCase
from ..physics.symbols import MOBILITY
from .breaks import Breaks
from .coefficients import field_formulas
from .wall_fields import ON_WALLS

#: Lines that are spread evenly, and at most as many through the features' probes.
_LINES = 96
#: A finite stand-in for the series' variable, so that its terms show.
_SOME_SMALL = 0.1


@dataclass(frozen=True, eq=False)
class _Chords:
    """The stretches between switches, on the lines along one axis."""

    axis: str
    #: As shares of the axis.
    lengths: Array
    #: The share of the cell across the axis for which the chord's line stands.
    breadths: Array
    #: How much the resistance 1/μ or its inverse, and any other coefficient, differs.
    of_mobility: Array
    of_others: Array

    def effect(self, spacing: float) -> float:
        """The relative error from losing all that are shorter than the spacing."""
        volumes = self.lengths * self.breadths * (self.lengths < spacing)
        # However tight a membrane is, particles go round it if it is short.
        extent = self.breadths[(volumes > 0) & (self.of_mobility > 0)].sum()
        blocked = min(volumes @ self.of_mobility, extent**2)
        return float(min(1.0, blocked + volumes @ self.of_others))


@dataclass(frozen=True, eq=False)
class _Cut:
    """Lines along one axis, cut into chords. Places are shares of the cell."""

    #: The row of that axis, among x, y, z and t.
    row: int
    lengths: Array
    middles: Array
    #: For each chord, the index of its line.
    lines: Array


def _cut_at_switches(steps: list[sympy.Expr], lines: Array, row: int) -> _Cut:
    """Cut the lines, each given by a point (a column), wherever a step switches."""
    faces = np.hstack([lines, lines])
    faces[row] = np.repeat([0.0, 1.0], lines.shape[1])
    ends = np.hstack([faces, switches(steps, lines, row, 0.0, 1.0)])

    # Ends that agree in the other coordinates lie on one line. The faces come first, so
    # the `first` such end has the index of that line.
    across = np.delete(ends, row, axis=0)
    _, first, line = np.unique(across, axis=1, return_index=True, return_inverse=True)

    # Sorted by line and then along it, two neighbours on one line bound a chord.
    order = np.lexsort([ends[row], line])
    ends, line = ends[:, order], line[order]
    is_chord = line[1:] == line[:-1]
    return _Cut(
        row=row,
        lengths=np.diff(ends[row])[is_chord],
        middles=((ends[:, 1:] + ends[:, :-1]) / 2)[:, is_chord],
        lines=first[line[1:][is_chord]],
    )


class ThinRegions:
    """The chords of a case. An oblique cell is seen in fractions of its vectors."""

    def __init__(self, case: ScaledCase, features: Features, breaks: Breaks) -> None:
        self._case, self._features, self._breaks = case, features, breaks
        self._edges = np.diag((features.region.high - features.region.low).ravel())
        self._origin = features.region.low.copy()
        self._origin[:2, 0], self._edges[:2, :2] = (
            case.domain.corner,
            case.domain.sides.T,
        )

    def breach(self, spacings: Mapping[str, float]) -> Breach:
        """Given the distance between unknowns, as a share of each axis."""
        effects = (one.effect(spacings.get(one.axis, 0.0)) for one in self._chords)
        return Breach(max(effects, default=0.0), "a layer is thinner than the grid")

    @cached_property
    def _chords(self) -> list[_Chords]:
        if not self._case.has_field_kinks:
            return []
        formulas = field_formulas(self._case)
        known = {**SOME_DIRECTION, SMALL: sympy.Float(_SOME_SMALL)}
        if self._case.domain.is_tube:  # y stands for the radius
            known[Z] = sympy.S.Zero
        everything = sympy.Tuple(*formulas.values()).xreplace(known)
        by_symbol = dict(zip(formulas, everything, strict=True))
        in_fluid = switches_in(
            sympy.Tuple(*(by_symbol[s] for s in by_symbol.keys() - ON_WALLS))
        )
        steps = [
            step
            for step in filter(self._is_askew, switches_in(everything))
            if step in in_fluid or not self._only_tells_walls_apart(step)
        ]
        places = self._origin.ravel() + self._edges @ np.array(AXES)
        steps = [one.xreplace(dict(zip(AXES, places, strict=True))) for one in steps]
        rows = [row for row, a in enumerate(AXES) if sympy.Tuple(*steps).has(a)]
        return [
            self._along(row, steps, by_symbol, lines, widths)
            for row in rows
            for lines, widths in self._lines()
        ]

    def _is_askew(self, step: sympy.Expr) -> bool:
        # Where a plate becomes the nearest wall, no thin region begins.
        if self._breaks.wall_fields.follows(step) or is_ridge_of_plates(step):
            return False
        is_oblique = self._case.domain.is_oblique and step.has(X, Y)
        return is_oblique or len(step.free_symbols & {*AXES}) > 1

    def _only_tells_walls_apart(self, step: sympy.Expr) -> bool:
        """Whether it is constant on each plate and each side, as nz > 0 is."""
        is_of_normal = self._case.domain.depth and step.has(WallDistance)
        return bool(is_of_normal) and not self._breaks.switches_on_a_wall(step)

    def _lines(self) -> Iterator[tuple[Array, Array | None]]:
        """Points on even lines; then on the probes', with the widths of their boxes."""
        yield even_fractions(_LINES), None
        probes = self._features.probes
        chosen = np.flatnonzero(~probes.is_even)
        if chosen.size:
            chosen = chosen[:: 1 + len(chosen) // _LINES]
            offsets = probes.points[:, chosen] - self._origin
            yield np.linalg.solve(self._edges, offsets) % 1, probes.widths[:, chosen]

    def _along(
        self,
        row: int,
        steps: list[sympy.Expr],
        formulas: Mapping[sympy.Symbol, sympy.Expr],
        lines: Array,
        widths: Array | None,
    ) -> _Chords:
        """The chords of the lines along one axis, with their contrasts."""
        cut = _cut_at_switches(steps, lines, row)
        breadths = np.full(len(cut.lengths), 1 / _LINES)
        if widths is not None:  # a probe's line stands only for the probe's box
            of_boxes = np.delete(widths, row, axis=0).prod(axis=0)
            breadths = np.minimum(of_boxes[cut.lines], breadths)

        logarithm = sympy.log(formulas.get(MOBILITY, 1), evaluate=False)
        of_mobility = np.expm1(self._contrast(logarithm, cut))
        of_others = np.zeros(len(cut.lengths))
        for symbol, formula in formulas.items():
            if symbol != MOBILITY and formula.has(*AXES):
                of_others += self._contrast(formula, cut)
        return _Chords("xyzt"[row], cut.lengths, breadths, of_mobility, of_others)

    def _contrast(self, formula: sympy.Expr, cut: _Cut) -> Array:
        """The lesser difference between each chord's middle and its two sides."""
        values = []
        for shift in (-2, 0, 2):
            shares = cut.middles.copy()
            shares[cut.row] = (shares[cut.row] + shift * cut.lengths) % 1
            values.append(self._in_fluid(formula, shares))
        return np.nan_to_num(np.fmin(*np.abs(np.diff(values, axis=0))))

    def _in_fluid(self, formula: sympy.Expr, shares: Array) -> Array:
        points = self._origin + self._edges @ shares
        values = sample(formula, *points)
        return np.where(
            self._case.domain.is_fluid(points[0], points[1]), values, np.nan
        )
