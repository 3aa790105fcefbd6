"""A case's coefficients on the quadrature of a basis, and the terms that they make."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from spectral.basis import Basis, Term, excited_harmonics
from spectral.constraints import Constraint, Mirrored, Vanishing
from spectral.hierarchy import MASS
from spectral.recurrence import Powers
from spectral.spaces.harmonics import Harmonics, tidy
from spectral.spaces.internal import InternalBasis
from spectral.spaces.lines import within_shares
from spectral.spaces.prism_walls import PrismWalls
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import Array, Space
from spectral.spaces.time_modes import TimeBasis
from spectral.spaces.walls import OffWalls, Walls, walls_of

from ..errors import InputError
from ..physics.calculus import reflect
from ..physics.effects import records_of
from ..physics.quantities import P
from ..symbolic.codegen import GeneratedCode
from .breaks import Breaks
from .coefficients import Coefficients
from .resolution import Resolution
from .terms import terms_of_rows

#: By what an effect's record says must vanish on the walls.
_CONSTRAINTS: dict[sympy.Expr, type[Constraint]] = {
    P: Vanishing,
    P - reflect(P): Mirrored,
}


@dataclass(frozen=True, eq=False)
class Frame:
    """The bases, and the coefficients by name: arrays over (space, time), or series."""

    resolution: Mapping[str, int]
    space: Space
    harmonics: Harmonics
    time: TimeBasis
    values: dict[str, Any]
    #: Only if they do more than keep the particle out.
    walls: Walls | None = None


class Frames:
    """Fills the frames of one case in one setting."""

    def __init__(self, resolution: Resolution, coefficients: Coefficients) -> None:
        self._resolution, self.coefficients = resolution, coefficients
        #: As for `terms_of_rows`.
        self.order: int | Mapping[int, Powers] = resolution.order

    def harmonics(self, degree: int) -> Harmonics:
        """Those up to a degree, with the case's states and stuck particles."""
        case = self._resolution.case
        plain, stick = Harmonics(case.dimension, degree), case.has("adsorption")
        if not (case.states or stick):
            return plain
        return InternalBasis(plain, len(case.states) or 1, stick)

    def walls(self, space: Space) -> Walls | None:
        """Those of a space, if they act."""
        case = self._resolution.case
        if not case.wall_keys():
            return None
        if isinstance(space, PrismSpace):
            return PrismWalls(space)
        return walls_of(space, case.domain.is_tube)

    def values(self, space: Space, time: TimeBasis) -> dict[str, Any]:
        """The coefficients, apart from a Stokes flow."""
        values = self.coefficients.at(on_quadrature(space, time))
        if (breaks := self._resolution.breaks).curved:
            values |= averaged(self.coefficients, breaks, space, time)
        return values

    def samples(self, space: Space, time: TimeBasis) -> Iterator[dict[Any, Any]]:
        """The formulas' variables on the quadrature, or round it for a curved jump."""
        breaks, points = self._resolution.breaks, [on_quadrature(space, time)]
        for some in scattered(breaks, space, time) if breaks.curved else points:
            yield self.coefficients.placed(some)[0]

    def terms(self, code: GeneratedCode, frame: Frame) -> list[Term]:
        """The mass and the rows of the weak form, split by order in `SMALL`."""
        case, order = self._resolution.case, self.order
        c, q = SimpleNamespace(**frame.values), frame.harmonics
        no_kappa = (0,) * self._resolution.setting.directions
        mass = (MASS, no_kappa, "", "", code.volume(c), q.identity)
        rows = [mass, *code.terms(c, q)]
        terms = terms_of_rows(rows, q, order, not case.domain.has_solids)
        if code.wall_terms and (walls := frame.walls):
            values = self.coefficients.at(on_quadrature(walls, frame.time))
            rows = code.wall_terms(SimpleNamespace(**values), q)
            terms += terms_of_rows(rows, q, order, False, walls)
            if q.is_stuck.any():  # off the walls that density has no equation
                stuck = tidy(sparse.diags_array(1.0 * q.is_stuck))
                zero = min(term.powers for term in terms)
                terms.append(
                    Term("sticking", zero, "", "", np.ones(()), stuck, OffWalls(walls))
                )
        if not all(np.isfinite(term.coefficient).all() for term in terms):
            about = " or has no Taylor series there" if order else ""
            raise InputError(
                f"a wall or a field is not finite everywhere in the cell{about}"
            )
        return terms

    def basis(self, frame: Frame, used: Array) -> Basis:
        """With these harmonics, and any constraint on the walls."""
        kind, constraint = self._constraint, None
        is_oriented = frame.harmonics.degrees[used[-1]] > 0
        if kind and frame.walls and (kind.fixes_all or is_oriented):
            constraint = kind(frame.walls, frame.harmonics, used)
        return Basis(frame.space, frame.harmonics, used, frame.time, constraint)

    def excited(self, frame: Frame, terms: list[Term], kappa_order: int) -> Array:
        """The harmonics that the terms and any constraint reach."""
        kind = self._constraint
        ties = (
            kind.links(frame.walls, frame.harmonics) if kind and frame.walls else None
        )
        return excited_harmonics(frame.harmonics, terms, kappa_order, ties)

    @cached_property
    def _constraint(self) -> type[Constraint] | None:
        effects = records_of(self._resolution.setting.effects)
        vanishing = sum(effect.contribution.constraint for effect in effects)
        return _CONSTRAINTS[vanishing] if vanishing != 0 else None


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
    sums: dict[str, Any] = {}
    for points in scattered(breaks, space, time):
        values = coefficients.at(points)
        names = breaks.curved_names & values.keys()
        sums = {name: values[name] + sums.get(name, 0.0) for name in names}
    return {name: total * (1 / _COUNT) for name, total in sums.items()}


def on_quadrature(region: Space | Walls, time: TimeBasis) -> dict[str, Array]:
    """The points by axis, with time as the last."""
    points = {axis: where[..., None] for axis, where in region.points.items()}
    return points | {"t": time.points % time.period}


def scattered(
    breaks: Breaks, space: Space, time: TimeBasis
) -> Iterator[dict[str, Array]]:
    """Such points again and again, moved within the regions for which they stand."""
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
        yield points | {"t": points["t"] % time.period}
