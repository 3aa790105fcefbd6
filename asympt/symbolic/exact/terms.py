"""The solver's weak form with exact coefficients, split by order and by mode."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import permutations

import sympy
from sympy import Expr, S

from spectral.recurrence import Powers, divisors

from ...formulas.expressions import X, Y
from ...formulas.states import TO_STATE, has_states, of_state
from ...formulas.turns import ANGLE, FixedAngle, Turn
from ...physics.symbols import SCATTERING, SWITCHING, orientation
from ..weak_form import (
    ROTATIONAL_DIFFUSION,
    ROTATIONS,
    SHEAR,
    STRETCH,
    UNCHANGED,
    Coupling,
    Setting,
    WeakTerm,
    volume_element,
    weak_form,
)
from .modes import Mode, Modes, NoFiniteSum, Waves, added, taylor_terms
from .numbers import Algebra, Number
from .orientations import Expansion, Harmonic, Orientations
from .profiles import Profiles, Shape

MASS = "mass"


@dataclass(frozen=True)
class ExactProblem:
    """A cell problem in exact formulas.

    Attributes
    ----------
    setting
        Between walls it is mapped.
    formulas
        That of each symbol of the weak form, in x, y, z, q and the `variables`.
    walls
        The heights of a channel's top and bottom, or nothing in an open cell.
    variables, orders
        The small parameters, and the highest power of each.
    fast_turning
        Which variable, if any, is 1/γ. The formulas are then those for γ = 1.
    is_oriented
        False if the translation does not depend on q.
    states
        The number of internal states.
    """

    setting: Setting
    formulas: Mapping[sympy.Symbol, Expr]
    walls: Sequence[Expr]
    waves: Waves
    variables: Sequence[sympy.Symbol]
    orders: Powers
    fast_turning: int | None = None
    is_oriented: bool = True
    states: int = 1


@dataclass(frozen=True, eq=False)
class Term:
    """κ and the variables to `powers`, times ∫ (Σ modes) (∂_test v)(∂_trial on_q f).

    `on_q` changes a harmonic's degree by at most `reach`. `to_states` maps each state
    of f on which the term acts to that of v. `symbols` are the coefficients that the
    term came from, for messages.
    """

    part: str
    powers: Powers
    test: str
    trial: str
    modes: Mapping[Mode, Number]
    on_q: Callable[[Harmonic], Expansion]
    reach: int
    to_states: Mapping[int, int]
    symbols: frozenset[sympy.Symbol] = field(default=frozenset())


class Terms:
    """Makes the terms of one problem."""

    def __init__(self, problem: ExactProblem, algebra: Algebra) -> None:
        self._problem, self._algebra = problem, algebra
        self._modes = Modes(algebra, problem.waves)
        self._orientations = Orientations(algebra, problem.setting.dimension)
        self._formulas = dict(problem.formulas)
        self._turn = self._formulas.get(SCATTERING, S.Zero)
        self._formulas[SCATTERING] = S.One
        if problem.walls:
            top, bottom = problem.walls
            y = (top + bottom) / 2 + (top - bottom) / 2 * Y
            self._formulas = {s: f.xreplace({Y: y}) for s, f in self._formulas.items()}
            self._formulas |= {STRETCH: y.diff(Y), SHEAR: y.diff(X)}
        self._factors = cache(self._scattering_factors)

    def __iter__(self) -> Iterator[Term]:
        setting, no_kappa = (
            self._problem.setting,
            (0,) * self._problem.setting.directions,
        )
        identity = (Coupling(UNCHANGED, S.One, UNCHANGED),)
        mass = WeakTerm(MASS, no_kappa, "", "", volume_element(setting), identity)
        for row in (mass, *_with_operators_apart(weak_form(setting))):
            turns = row.part in ("turning", ROTATIONAL_DIFFUSION)
            if turns and not (self._problem.is_oriented or row.space.has(SWITCHING)):
                continue
            for formula, to_states in self._by_states(row):
                for term in self._split(row, formula, to_states):
                    yield from self._in_fast_turning(term)

    def _by_states(self, row: WeakTerm) -> Iterator[tuple[Expr, Mapping[int, int]]]:
        """The row's formula for each of its parts, with the part's `to_states`."""
        formula, states = (
            row.space.xreplace(self._formulas),
            range(self._problem.states),
        )
        if row.space.has(SWITCHING):
            for source, target in permutations(states, 2):
                rate = of_state(formula, source).diff(TO_STATE[target])
                yield rate, {source: target}
                yield -rate, {source: source}
        elif has_states(formula):
            yield from ((of_state(formula, state), {state: state}) for state in states)
        else:
            yield formula, {state: state for state in states}

    def _split(
        self, row: WeakTerm, formula: Expr, to_states: Mapping[int, int]
    ) -> Iterator[Term]:
        problem = self._problem
        scatters = row.space.has(SCATTERING)
        changes = scatters and self._turn.has(*problem.variables)
        of_turn = list(divisors(problem.orders))[: None if changes else 1]
        degree = max(sympy.total_degree(one.monomial) for one in row.orientation)
        for powers, coefficient in taylor_terms(
            formula, problem.variables, problem.orders
        ):
            by_q: dict[tuple[int, ...], dict[Mode, Number]] = {}
            for mode, weight in self._modes.of(coefficient).items():
                by_q.setdefault(mode.of_q, {})[mode] = weight
            for of_q, modes in by_q.items():
                for more in of_turn:
                    on_q = partial(self._on_q, row, of_q, more if scatters else None)
                    yield Term(
                        row.part,
                        (*row.kappa, *added(powers, more)),
                        row.test,
                        row.trial,
                        modes,
                        cache(on_q),
                        reach=int(degree) + sum(of_q),
                        to_states=to_states,
                        symbols=frozenset(row.space.free_symbols),
                    )

    def _on_q(
        self,
        row: WeakTerm,
        of_q: tuple[int, ...],
        of_turn: Powers | None,
        harmonic: Harmonic,
    ) -> Expansion:
        """A coefficient's q acts first, then any tumble, then the row's couplings."""
        apply, function = self._orientations.apply, {harmonic: self._algebra.one}

        def times_q(function: Expansion, powers: Sequence[int]) -> Expansion:
            for axis, power in zip("xyz", powers, strict=True):
                for _ in range(power):
                    function = apply(axis, function)
            return function

        function = times_q(function, of_q)
        if of_turn is not None:
            zero = self._algebra.zero
            function = {
                one: weight * self._factors(one.degree).get(of_turn, zero)
                for one, weight in function.items()
            }
        result: Expansion = {}
        for on_test, monomial, on_trial in row.orientation:
            number, product = monomial.as_coeff_Mul()
            powers = [int(sympy.degree(product, q)) for q in orientation(3)]
            image = apply(on_test, times_q(apply(on_trial, function), powers))
            sign = -1 if on_test in ROTATIONS else 1  # from integrating by parts
            for one, weight in image.items():
                result[one] = self._algebra.of(sign * number) * weight + result.get(
                    one, 0
                )
        return {one: weight for one, weight in result.items() if weight}

    def _scattering_factors(self, degree: int) -> dict[Powers, Number]:
        """The Taylor coefficients of what a tumble leaves of a harmonic."""
        problem = self._problem
        factor = _scattering_factor(self._turn, problem.setting.dimension, degree)
        terms = taylor_terms(factor, problem.variables, problem.orders)
        return {powers: self._algebra.of(one) for powers, one in terms}

    def _in_fast_turning(self, term: Term) -> Iterator[Term]:
        """Scale the unknowns and the equations of all but the uniform harmonic by 1/γ.

        Rotational diffusion, which has γ², is then of order zero.
        """
        place = self._problem.fast_turning
        if place is None or term.part == ROTATIONAL_DIFFUSION:
            yield term
            return
        place += self._problem.setting.directions
        for shift in range(3):

            def on_q(harmonic: Harmonic, shift: int = shift) -> Expansion:
                image = term.on_q(harmonic).items()
                rest = shift - bool(harmonic.degree)
                return {
                    one: weight for one, weight in image if bool(one.degree) == rest
                }

            powers = (*term.powers[:place], shift, *term.powers[place + 1 :])
            yield replace(
                term, powers=powers, on_q=on_q, reach=term.reach * bool(shift)
            )


def _with_operators_apart(rows: Sequence[WeakTerm]) -> Iterator[WeakTerm]:
    """Each row as its parts with `scatter`, with `switch` and with neither."""
    operators = (SCATTERING, SWITCHING)
    for row in rows:
        yield replace(row, space=row.space.xreplace(dict.fromkeys(operators, S.Zero)))
        for operator in filter(row.space.has, operators):
            yield replace(row, space=operator * row.space.diff(operator))


def _scattering_factor(turn: Turn, dimension: int, degree: int) -> Expr:
    """k_l: the mean of cos lα on the circle, and of P_l(cos α) on the sphere."""
    polynomial = sympy.chebyshevt if dimension == 2 else sympy.legendre
    if isinstance(turn, FixedAngle):
        return polynomial(degree, sympy.cos(turn.law))
    weighted = turn.law * polynomial(degree, sympy.cos(ANGLE))
    return sympy.factor(_over_angles(weighted) / _over_angles(turn.law))


def _over_angles(integrand: Expr) -> Expr:
    """The mean over angles from 0 to π, which are a profile in α = π (1 + s) / 2."""
    algebra = Algebra()
    across = integrand.xreplace({ANGLE: sympy.pi * (1 + Y) / 2})
    try:
        modes = Modes(algebra, Waves([], lambda _: [], has_walls=True)).of(across)
    except NoFiniteSum:
        raise NoFiniteSum(integrand) from None
    profile = {Shape(mode.power, mode.growth): weight for mode, weight in modes.items()}
    mean = Profiles(algebra).mean(profile)
    return sympy.expand_mul(((mean + mean.conjugate()) / 2).expression())
