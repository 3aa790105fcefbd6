"""What a case's formulas tell of the orders of a series that were not computed.

No number of vanishing coefficients shows that a series ends: a potential a⁷ cos 2πx
first changes D at order 14. So both the end of a series, and the order by which all of
its terms have begun, are read from the formulas.
"""

from dataclasses import dataclass

import numpy as np
import sympy

from ..formulas.evaluate import evaluate
from ..formulas.expressions import ORIENTATION, SMALL, T, X, Y, Z
from ..formulas.turns import Turn
from ..geometry.walls import SmoothWall
from ..model.scaled import ScaledCase
from ..model.slender import SlenderCase
from ..physics.keys import Role
from ..power_series import PowerSeries, as_series

#: Stands for the whole orientation, among the variables of the motion.
_Q = sympy.Dummy("q")
#: The Stokes flow between straight walls, which keeps its shape as they move.
_PROFILE = sympy.Dummy("profile")
#: Terms that cancel are followed through this many powers, as in 1 − cos a.
_MOST_CANCELLED = 8
#: A potential of this many kT is not weak: in v cos 2πx, D has poles at |v| = 2.4.
_STRONG_POTENTIAL = 2.0
#: The force of that potential, which is the like limit for a velocity or a rate.
_STRONG_RATE = 2 * np.pi * _STRONG_POTENTIAL
#: The keys whose part in the translation `_laws_of_motion` knows.
_KNOWN_KEYS = {
    "Pe",
    "activity",
    "potential",
    "velocity",
    "flow",
    "mean_flow",
    "mobility",
}


@dataclass(frozen=True)
class Onsets:
    """The powers of `SMALL` at which the first and the last term of a formula begin.

    a + a⁶ has 1 and 6. exp(a) has 0 and 1, since its higher powers follow from a.
    """

    first: int = 0
    last: int = 0

    @property
    def spread(self) -> int:
        """The last onset, counted from the first."""
        return self.last - self.first


def onsets(formula: sympy.Basic) -> Onsets:
    """Where the terms of a formula begin."""
    if formula == SMALL:
        return Onsets(1, 1)
    if not formula.has(SMALL):
        return Onsets()
    if isinstance(formula, Turn):
        return Onsets(0, onsets(formula.law).last)
    parts = [onsets(part) for part in formula.args]
    if formula.is_Mul:
        first = sum(part.first for part in parts)
        return Onsets(first, first + max(part.spread for part in parts))
    if isinstance(formula, sympy.Pow) and formula.exp.is_number:
        first = round(float(parts[0].first * formula.exp))
        return Onsets(first, first + parts[0].spread)
    first = min(part.first for part in parts) if formula.is_Add else 0
    if first == 0 and isinstance(formula, sympy.Expr):
        first = _leading_power(formula)
    return Onsets(first, max(first, *(part.last for part in parts)))


def _leading_power(formula: sympy.Expr) -> int:
    """How many Taylor coefficients vanish."""
    for power in range(_MOST_CANCELLED):
        if sympy.expand_mul(formula.xreplace({SMALL: sympy.S.Zero})) != 0:
            return power
        formula = formula.diff(SMALL)
    return _MOST_CANCELLED


def last_onset(case: ScaledCase) -> int:
    """The highest power at which a term of the walls or the fields begins."""
    formulas = [*_field_formulas(case), case["potential"], *case.domain.heights]
    return max(1, *(onsets(formula).last for formula in formulas))


@dataclass(frozen=True)
class SlenderOnsets:
    """When the terms of a long-wave case begin, with y counted as a power of δ."""

    #: The highest power at which a term of the walls or the fields begins.
    last: int
    #: The order by which every term has acted on D.
    felt_by: int
    #: One over the δ at which the terms of the walls or the fields cease to be weak.
    strength: float


def slender_onsets(limit: SlenderCase) -> SlenderOnsets:
    """D feels a potential or a wall squared, and a velocity u as (u × width)²."""
    case, section = limit.scaled, _Section.of(limit.scaled)
    of_fields = max(onsets(section.mapped(f)).last for f in _field_formulas(case))
    of_potential = onsets(section.mapped(case["potential"])).last
    of_walls = max(onsets(section.half_width).spread, onsets(section.centre).last)
    last = max(of_fields, of_potential, of_walls)
    return SlenderOnsets(
        last=last,
        felt_by=2 * max(of_fields + limit.power, of_potential, of_walls),
        strength=_strength(limit, last) if last > 1 else 0.0,
    )


def _strength(limit: SlenderCase, last: int) -> float:
    """The largest (coefficient of δᵏ / strong size)^(1/k), for k up to `last`."""
    case = limit.scaled
    # Places and times that no formula favours.
    x, s, t = np.ix_(np.arange(37) / 37, np.linspace(-1, 1, 6), np.arange(7) / 7)
    where = limit.where(x, s, t * (case.time_period or 0))
    where |= dict.fromkeys(ORIENTATION, 3**-0.5)

    def series_of(formula: sympy.Expr) -> PowerSeries:
        return as_series(evaluate(formula, where))

    section = limit.section(x)
    relative = [section.half_width.regular, series_of(case.mobility.along)]
    relative.append(series_of(case.mobility.across))
    shares = [series / series[0] for series in relative]
    shares.append(section.centre * (2 * np.pi))  # its slope
    shares.append(series_of(case["potential"]) / _STRONG_POTENTIAL)
    rates = (one for one in _field_formulas(case) if not isinstance(one, Turn))
    shares += [series_of(rate) / _STRONG_RATE for rate in rates]
    powers = range(1, last + 1)
    roots = [np.max(np.abs(share[k])) ** (1 / k) for share in shares for k in powers]
    return float(np.nanmax(roots) / abs(limit.unit))


def _field_formulas(case: ScaledCase) -> list[sympy.Expr]:
    """Everything but the potential and the walls."""
    others = (parts for key, parts in case.formulas.items() if key != "potential")
    return [case.local("Pe"), *(one for parts in others for one in parts)]


@dataclass(frozen=True)
class _Section:
    """The fluid between smooth walls: y = centre + s × half_width, for |s| ≤ 1."""

    centre: sympy.Expr
    half_width: sympy.Expr
    is_tube: bool

    @classmethod
    def of(cls, case: ScaledCase) -> "_Section":
        top, bottom = case.domain.heights
        if case.domain.is_tube:
            return cls(sympy.S.Zero, top, is_tube=True)
        return cls((top + bottom) / 2, (top - bottom) / 2, is_tube=False)

    def mapped(self, formula: sympy.Expr) -> sympy.Expr:
        """The formula with `Y` standing for s, and in a tube `Z` likewise."""
        across = {Y: self.centre + self.half_width * Y}
        if self.is_tube:
            across[Z] = self.half_width * Z
        return formula.xreplace(across)


def proved_degree(case: ScaledCase) -> int | None:
    """An order beyond which U and D have no terms, or None if none is proved.

    The velocity along the cell depends on some variables of the motion, its drivers.
    If they move in the same way for every `SMALL`, U is the velocity's mean and D the
    integral of its autocorrelation. So a velocity of degree p gives D the degree 2p.
    """
    laws = _laws_of_motion(case)
    if laws is None:
        return None
    along = [formula for axis in (X, Y, Z)[: case.directions] for formula in laws[axis]]
    drivers = _variables_of(along)
    for _ in laws:  # the drivers' own drivers
        drivers |= _variables_of([f for driver in drivers for f in laws[driver]])
    if not any(formula.has(SMALL) for driver in drivers for formula in laws[driver]):
        degree = _degree(along)
        return None if degree is None else 2 * degree
    return _degree_of_taylor_dispersion(case, along) if drivers <= {Y, Z} else None


def _degree_of_taylor_dispersion(
    case: ScaledCase, along: list[sympy.Expr]
) -> int | None:
    """Plain diffusion across takes a time width², and D gains that factor."""
    drifts_across = any(one != 0 for one in (*case["velocity"][1:], *case["flow"][1:]))
    diffuses_plainly = case["potential"] == 0 and case.mobility.along == 1
    if drifts_across or not diffuses_plainly or len(case.domain.heights) != 2:
        return None
    section = _Section.of(case)
    of_velocity = _degree([section.mapped(formula) for formula in along])
    of_width = _degree([section.half_width])
    if of_velocity is None or of_width is None:
        return None
    return 2 * (of_velocity + of_width)


def _laws_of_motion(case: ScaledCase) -> dict[sympy.Symbol, list[sympy.Expr]] | None:
    """The formulas that move each variable, or None where they cannot be told apart.

    Only their variables and their degrees in `SMALL` have a meaning.
    """
    walls, heights = case.domain.walls, case.domain.heights
    has_straight_walls = all(
        isinstance(wall, SmoothWall) and not wall.height.has(X) for wall in walls
    )
    # A rod turns the push of a wall or of a potential to the side.
    is_deflected = not case.mobility.is_isotropic and (walls or case["potential"] != 0)
    if case.domain.obstacles or not has_straight_walls or is_deflected:
        return None
    moving = {key.name for key in case.set_keys() if key.role is Role.TRANSLATION}
    if not moving <= _KNOWN_KEYS or case.states or case.wall_keys():
        return None

    mobility = [case.mobility.along, case.mobility.across]
    if not case.mobility.is_isotropic:
        mobility.append(_Q)
    laws: dict[sympy.Symbol, list[sympy.Expr]] = {T: []}
    for i, axis in enumerate((X, Y, Z)):
        # Not the slope of the potential, which would miss its steps.
        pushing = [
            term for term in sympy.Add.make_args(case["potential"]) if term.has(axis)
        ]
        laws[axis] = [
            case.local("Pe") * _Q,
            case["velocity"][i],
            case["flow"][i],
            *mobility,
            *(case.mobility.along * term for term in pushing),
        ]
    profile = _PROFILE if walls else sympy.S.One
    stokes_flow = case.mean_flow * profile
    laws[X].append(stokes_flow)
    laws[Y].append(sympy.S(case.mean_flow_y or 0))
    turning = (
        case.formulas[key.name] for key in case.set_keys() if key.name not in moving
    )
    laws[_Q] = [
        *(one for parts in turning for one in parts),
        *case["flow"],
        stokes_flow,
    ]
    laws[Y] += heights
    if case.domain.is_tube or case.domain.is_oblique:
        # The wall, or the way back into the cell, mixes two axes.
        first, second = (Y, Z) if case.domain.is_tube else (X, Y)
        laws[first] = laws[second] = laws[first] + laws[second]
    return laws


def _variables_of(formulas: list[sympy.Expr]) -> set[sympy.Symbol]:
    together = sympy.Tuple(*formulas)
    variables = {symbol for symbol in (X, Y, Z, T, _Q) if together.has(symbol)}
    if together.has(*ORIENTATION):
        variables.add(_Q)
    if together.has(_PROFILE):
        variables.add(Y)
    return variables


def _degree(formulas: list[sympy.Expr]) -> int | None:
    """The highest degree in `SMALL`, or None unless all are polynomials in it."""
    varying = [sympy.expand(formula) for formula in formulas if formula.has(SMALL)]
    if not all(formula.is_polynomial(SMALL) for formula in varying):
        return None
    return max((int(sympy.degree(f, SMALL)) for f in varying if f != 0), default=0)


def is_in_equilibrium(case: ScaledCase) -> bool:
    """Whether a passive particle feels only a steady potential, so that U = 0."""
    is_driven = case.orientation_matters or case.has_mean_flow or case.time_period
    if is_driven or case.states or case.absorbs:
        return False
    return set(case.present_fields()) <= {"potential", "mobility"}
