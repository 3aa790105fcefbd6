"""Where a case's coefficients are not smooth."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import sympy

from spectral.spaces.space import Array

from ..formulas.distance import WallDistance
from ..formulas.evaluate import evaluate
from ..formulas.expressions import COORDINATES, SMALL
from ..formulas.functions import STEPS, Floor
from ..model.beside_walls import SLOPES, SOME_SLOPES, follows_shapes
from ..model.features import SOME_DIRECTION
from ..model.scaled import ScaledCase
from ..physics.symbols import POTENTIAL_GRADIENT
from ..power_series import PowerSeries, as_series
from .coefficients import field_formulas, off_the_grid, spans_of, within_cell
from .wall_fields import ON_WALLS, WallFields

#: Values this far to either side of a plane, in periods, show whether it has a jump.
_BESIDE, _JUMP = 1e-10, 1e-5
_SAMPLES = 1024


class Breaks:
    """The planes and curves on which a coefficient jumps or has a corner.

    An oblique cell has no planes in space, and its axes are those of `spans_of`.

    Attributes
    ----------
    planes
        For each axis that has any, "t" included, the planes across it.
    curved
        The axes along which some jump is on no such plane.
    curved_names
        The coefficients that have such a jump.
    on_faces
        Whether an oblique open cell has corners on its faces and no curved jump. A mesh
        is then cut along those faces.
    wall_fields
        The coefficients that depend on the nearest wall, and the curves on which they
        break by more than `tolerance`. Those that a mesh follows are not `curved`.
    """

    def __init__(self, case: ScaledCase, tolerance: float = 0.0) -> None:
        self._case = case
        #: The axes that lie along the edges of an oblique cell.
        self._oblique = {"x", "y"} if case.domain.is_oblique else set()
        self._oblique_seams = self._oblique & {*case.kinked_seams}
        periods = spans_of(case)
        if case.time_period:
            periods["t"] = case.time_period
        self._periods = periods
        self._spans = {axis: (0.0, period) for axis, period in periods.items()}
        self._spans |= {a: case.domain.extent(a) for a in case.domain.bounded_axes}
        self.planes: dict[str, list[float]] = {}
        self.curved, self.curved_names = "", set[str]()
        self.on_faces = False
        self._formulas = field_formulas(case) if case.has_field_kinks else {}
        self.wall_fields = WallFields(case, self._formulas, tolerance)
        if not case.has_field_kinks:
            return
        # A ridge may lie on a face of the cell, and must not be taken for a seam.
        shaped = sympy.Tuple(*filter(follows_shapes, self._formulas.values()))
        self._frozen = {
            part: SOME_SLOPES[SLOPES[part.axes]]
            for part in shaped.atoms(WallDistance)
            if part.axes
        }
        everything = sympy.Tuple(*self._formulas.values())
        varying = self._axes_of(everything)
        self._spans = {a: span for a, span in self._spans.items() if a in varying}
        self._candidates = {
            axis: [] if axis in self._oblique else case.field_kinks(axis)
            for axis in self._spans
        }
        straight = [axis for axis in self._spans if axis not in self._oblique]
        self.planes = {a: found for a in straight if (found := self._planes(a))}
        bent = {s.name: self._jumps_askew(s, f) for s, f in self._formulas.items()}
        has_seams = not case.domain.has_solids and bool(self._oblique_seams)
        self.on_faces = has_seams and not any(bent.values())
        for symbol, formula in self._formulas.items():
            if self._oblique and not self.on_faces and self._jumps_at_faces(formula):
                bent[symbol.name] |= self._oblique
        self.curved_names = {name for name, axes in bent.items() if axes}
        self.curved = "".join(sorted(set().union(*bent.values())))

    def _planes(self, axis: str) -> list[float]:
        planes, (low, high) = self._candidates[axis], self._spans[axis]
        if axis not in self._periods:
            margin = 1e-9 * (high - low)
            return [plane for plane in planes if low + margin < plane < high - margin]
        has_seam = axis in self._case.kinked_seams or self._jumps_at(axis, [0.0])
        return [plane for plane in planes if plane or has_seam]

    @cached_property
    def jumping(self) -> set[str]:
        """The axes across whose planes some coefficient jumps."""
        return {a for a, planes in self.planes.items() if self._jumps_at(a, planes)}

    @cached_property
    def mobility_jumps(self) -> bool:
        """Whether it may. The fields are then strongly singular where planes cross.

        A jump in velocity gives only r log r there, and smoother adjoint fields.
        """
        mobility = self._case.mobility
        both = sympy.Tuple(mobility.along, mobility.across)
        return both.has(*STEPS) or any(part.axes for part in both.atoms(WallDistance))

    @property
    def calls_for_triangles(self) -> bool:
        """Whether, in x and y, a jump is curved or crosses another very singularly.

        The faces of an oblique cell need them too.
        """
        both = {"x", "y"}
        if self.on_faces:
            return True
        return both <= set(self.curved) or (
            self.mobility_jumps and both <= self.jumping
        )

    def _jumps_askew(self, symbol: sympy.Symbol, formula: sympy.Expr) -> set[str]:
        """The axes along which a coefficient jumps on no plane.

        The case knows where its fields jump, but their slopes also jump at corners.
        """
        steps, slopes = formula.atoms(*STEPS), formula.atoms(sympy.sign)
        if symbol in POTENTIAL_GRADIENT:
            slopes |= steps
        if symbol in ON_WALLS:
            steps = set(filter(self.switches_on_a_wall, steps))
        steps = {step for step in steps if not self.wall_fields.follows(step)}
        axes = set[str]().union(*map(self._bends_along, slopes))
        if symbol in self.wall_fields.formulas and self.wall_fields.creases is None:
            axes |= {"x", "y"}
        if self._case.has_curved_jumps:
            axes.update(*(own for own in map(self._axes_of, steps) if len(own) > 1))
        return axes

    def switches_on_a_wall(self, step: sympy.Expr) -> bool:
        """Whether a step has both values on one smooth piece of the walls."""
        if step.has(COORDINATES["t"]):
            return True
        pieces = (within_cell(self._case, one) for one in self._pieces_of_walls())
        return any(np.ptp(self._at_cartesian(step, one)[0]) for one in pieces)

    def _pieces_of_walls(self) -> Iterator[dict[str, Array]]:
        """Points on each curve of the walls, at all heights, and on each plate."""
        domain, shares = self._case.domain, (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        fractions = np.random.default_rng(0).uniform(size=(_SAMPLES * 64, 2))
        heights = (domain.depth or 0.0) * (fractions[:_SAMPLES, 0] - 0.5)
        for curve in (one for chain in domain.boundary for one in chain.curves):
            if not curve.is_axis:
                yield dict(zip("xyz", [*curve.at(shares).T, heights], strict=True))
        if domain.depth:
            x, y = (domain.corner + fractions @ domain.sides).T
            is_clear = domain.nearest_wall(x, y).distance > 0
            for plate in domain.extent("z"):
                yield {"x": x[is_clear], "y": y[is_clear], "z": np.array(plate)}

    def _jumps_at_faces(self, formula: sympy.Expr) -> bool:
        """Whether a formula differs between opposite faces of an oblique cell."""
        case = self._case
        if not (case.has_curved_jumps or self._oblique_seams):
            return False
        along, other, when = np.random.default_rng(0).uniform(size=(3, _SAMPLES))
        beside = np.full(_SAMPLES, _BESIDE)
        # Fractions of the vectors: by the near faces, by the far ones, and inside.
        near, far = ([[face, along], [along, face]] for face in (beside, 1 - beside))
        fractions = np.array([near, far, [[along, other]] * 2]).swapaxes(-1, -2)
        x, y = np.moveaxis(fractions @ case.domain.periodicity.matrix, -1, 0)
        points = {"x": x, "y": y, "t": when * self._periods.get("t", 0.0)}
        for values in self._at_cartesian(formula.xreplace(self._frozen), points):
            values = np.broadcast_to(np.where(np.isfinite(values), values, 0), x.shape)
            if np.abs(values[0] - values[1]).max() > _JUMP * np.abs(values).max():
                return True
        return False

    def _axes_of(self, formula: sympy.Expr) -> set[str]:
        axes = {axis for axis in self._spans if formula.has(COORDINATES[axis])}
        return axes | self._oblique if axes & self._oblique else axes

    def _bends_along(self, call: sympy.Expr) -> set[str]:
        """The axes of the curve on which a step or a corner lies, if it is no plane."""
        switches = [call]
        if not isinstance(call, Floor):  # a product changes sign with its factors
            switches = [sympy.sign(one) for one in sympy.Mul.make_args(call.args[0])]
        axes: set[str] = set()
        for switch in switches:
            if self.wall_fields.follows(switch):
                continue
            if len(own := self._axes_of(switch)) > 1 and self._varies(switch, own):
                axes |= own
        return axes

    def _varies(self, step: sympy.Expr, axes: set[str]) -> bool:
        shares = np.random.default_rng(0).uniform(size=(len(axes), 100_000))
        points = {
            axis: np.interp(share, (0, 1), self._spans[axis])
            for axis, share in zip(sorted(axes), shares, strict=True)
        }
        values = self._values(step, points)[0]
        return np.unique(values[np.isfinite(values)]).size > 1

    def _jumps_at(self, axis: str, planes: list[float]) -> bool:
        offset = _BESIDE * np.ptp(self._spans[axis])
        places = np.add.outer([-offset, offset], planes).ravel()
        places = np.append(places, self._coarse(axis))  # these give the size
        if axis in self._periods:
            places %= self._periods[axis]
        for lines in self._along(axis, places):
            before, after = np.split(lines[: 2 * len(planes)], 2)
            if np.any(np.abs(after - before) > _JUMP * np.abs(lines).max(initial=0)):
                return True
        return False

    def _coarse(self, axis: str) -> Array:
        """A few places along an axis, with some between its planes."""
        low, high = self._spans[axis]
        stops = np.unique(np.clip([low, *self._candidates[axis], high], low, high))
        between = (stops[:-1] + 0.43 * np.diff(stops))[:: 1 + len(stops) // 8]
        return np.append(low + (high - low) * (np.arange(7) + 0.37) / 7, between)

    def _along(self, axis: str, places: Array) -> Iterator[Array]:
        """Each coefficient that varies along an axis, on some lines (columns)."""
        others = [other for other in self._spans if other != axis]
        grids = np.ix_(places, *map(self._coarse, others))
        points = dict(zip([axis, *others], grids, strict=True))
        for formula in self._formulas.values():
            if axis in self._axes_of(formula):
                for values in self._values(formula.xreplace(self._frozen), points):
                    if values.ndim and len(values) == len(places):
                        lines = values.reshape(len(places), -1)
                        yield lines[:, np.isfinite(lines).all(axis=0)]

    def _values(self, formula: sympy.Expr, points: Mapping[str, Array]) -> list[Array]:
        """A formula's first terms in `SMALL`, at points along the axes."""
        if self._oblique:
            points = within_cell(self._case, off_the_grid(self._case, points))
        return self._at_cartesian(formula, points)

    def _at_cartesian(
        self, formula: sympy.Expr, points: Mapping[str, Array]
    ) -> list[Array]:
        along_q = {symbol.name: value for symbol, value in SOME_DIRECTION.items()}
        named = {**along_q, **points, SMALL.name: PowerSeries.of(0.0, 1.0)}
        where = {symbol: named.get(symbol.name, 0.0) for symbol in formula.free_symbols}
        with np.errstate(all="ignore"):
            series = as_series(evaluate(formula, where))
            return [np.asarray(series[j], float) for j in range(3)]
