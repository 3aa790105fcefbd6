"""The recurrence in exact numbers, about a state that is uniform in space.

There the operator leaves each wave to itself. So every order is a finite sum of waves,
harmonics, states and profiles across, and is solved one wave at a time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import sympy

from spectral.recurrence import Powers, Recurrence, minus

from ...errors import InputError
from ...limits import MAX_EXACT_TERMS
from .modes import Mode, Wave, added
from .numbers import TOO_LARGE, Algebra, Number
from .orientations import UNIFORM, Harmonic
from .profiles import CONSTANT, Profile, Profiles, Shape
from .state_modes import StateMode, state_modes
from .terms import MASS, ExactProblem, Term, Terms

#: Order zero may couple harmonics over so many degrees. More means that it has no end.
_MOST_COUPLED_DEGREES = 4


class Place(NamedTuple):
    """One wave times one harmonic, in one internal state."""

    wave: Wave
    harmonic: Harmonic
    state: int = 0

    def in_state(self, state: int) -> "Place":
        """The same wave and harmonic."""
        return self._replace(state=state)


class NotUniform(Exception):
    """Order zero has no finite solution. The argument is the coefficients to blame."""


@dataclass(frozen=True)
class Field:
    """A profile for each wave, harmonic and state."""

    profiles: Mapping[Place, Profile]

    def __add__(self, other: "Field") -> "Field":
        sums = {place: dict(profile) for place, profile in self.profiles.items()}
        for place, profile in other.profiles.items():
            own = sums.setdefault(place, {})
            for shape, weight in profile.items():
                own[shape] = weight + own.get(shape, 0)
        return Field(sums)

    def __sub__(self, other: "Field") -> "Field":
        return self + -1 * other

    def __rmul__(self, factor: Any) -> "Field":
        items = self.profiles.items() if factor else ()
        return Field({p: {s: factor * w for s, w in one.items()} for p, one in items})


class _Entry(NamedTuple):
    """A part of order zero's image of one wave and harmonic."""

    image: Place
    #: Whether the test function and the field are differentiated across the channel.
    test_across: bool
    trial_across: bool
    shape: Shape


class ExactHierarchy(Recurrence):
    """Coefficients through a total power `kappa_order` of κ, and the problem's orders.

    A field holds only those waves and harmonics which can still act on those
    coefficients. `report` is told the powers of each field as its turn comes.
    """

    def __init__(
        self,
        problem: ExactProblem,
        algebra: Algebra,
        kappa_order: int = 2,
        report: Callable[[Powers], None] = lambda powers: None,
    ) -> None:
        self._problem, self._algebra, self._report = problem, algebra, report
        self._profiles = Profiles(algebra)
        self._operator: dict[Powers, list[Term]] = defaultdict(list)
        self._mass: dict[Powers, list[Term]] = defaultdict(list)
        for term in Terms(problem, algebra):
            (self._mass if term.part == MASS else self._operator)[term.powers].append(
                term
            )
        super().__init__(set(self._operator), set(self._mass))
        self._uniform = Place((0,) * len(problem.waves.basis), UNIFORM)
        self._states = range(problem.states)
        #: The places that make up the mean.
        self._counted = [self._uniform.in_state(state) for state in self._states]
        self._budget = (kappa_order, *problem.orders)
        self._is_wanted: Callable[[Place], bool] = lambda place: True
        self._rates: dict[Powers, Number] = {}
        self._stored_terms = 0
        #: In an open cell, the real rates λ² that damp the harmonics above the first.
        self.dampings: list[Number] = []
        self._slope = cache(self._slope_along)
        self._returning = cache(self._returning_within)
        self._entries = cache(self._entries_of)
        self._diffusion = cache(self._diffusion_across)
        self._modes = cache(self._modes_across)

    def apply(self, powers: Powers, field: Field) -> Field:
        return self._applied(self._operator[powers], field, self._is_wanted)

    def apply_mass(self, powers: Powers, field: Field) -> Field:
        return self._applied(self._mass[powers], field, lambda place: True)

    def mean(self, field: Field) -> Number:
        profiles = (field.profiles.get(place, {}) for place in self._counted)
        return self._algebra.total(map(self._profiles.mean, profiles))

    def rate(self, powers: Powers) -> Number:
        if not any(powers[: self._problem.setting.directions]):
            return self._algebra.zero  # since probability is conserved
        if powers not in self._rates:
            rate = self._wanting(self._counted.__contains__, super().rate, powers)
            is_zero = not rate or rate.vanishes()
            self._rates[powers] = self._algebra.zero if is_zero else rate
        return self._rates[powers]

    def _next_field(self, powers: Powers) -> Field:
        self._report(powers)
        waves, degree = self._returning(minus(self._budget, self._cost(powers)))

        def is_wanted(place: Place) -> bool:
            return place.harmonic.degree <= degree and (
                not waves or place.wave in waves
            )

        field = self._wanting(is_wanted, super()._next_field, powers)
        weights = (w for profile in field.profiles.values() for w in profile.values())
        self._stored_terms += sum(len(weight.terms) for weight in weights)
        if self._stored_terms > MAX_EXACT_TERMS:
            raise InputError(TOO_LARGE.format(MAX_EXACT_TERMS, "terms"))
        return field

    def _wanting(
        self, is_wanted: Callable[[Place], bool], work: Callable, powers: Powers
    ) -> Any:
        """Do some work, in which `apply` gives only the places that are wanted."""
        before, self._is_wanted = self._is_wanted, is_wanted
        try:
            return work(powers)
        finally:
            self._is_wanted = before

    def _cost(self, powers: Powers) -> Powers:
        """With the total power of κ in place of those along each direction."""
        count = self._problem.setting.directions
        return (sum(powers[:count]), *powers[count:])

    def _returning_within(self, budget: Powers) -> tuple[frozenset[Wave], float]:
        """The waves, and the highest degree, that terms can still make uniform.

        No waves stand for all.
        """
        waves, degree, any_wave = {self._uniform.wave}, 0.0, False
        for powers, terms in (*self._operator.items(), *self._mass.items()):
            if min(left := minus(budget, self._cost(powers))) < 0:
                continue
            shifts = {mode.wave for term in terms for mode in term.modes}
            reach = max((term.reach for term in terms), default=0)
            if not any(powers):  # which may act any number of times
                any_wave |= any(map(any, shifts))
                degree = max(degree, float("inf") if reach else 0)
                continue
            later_waves, later_degree = self._returning(left)
            waves |= {minus(wave, shift) for wave in later_waves for shift in shifts}
            degree = max(degree, later_degree + reach)
        return frozenset(() if any_wave else waves), degree

    def _slope_along(self, axis: str, wave: Wave) -> Number:
        """What a derivative multiplies a wave by. One across a channel is left out."""
        if not axis or self._is_across(axis):
            return self._algebra.one
        k = self._problem.waves.vector(wave)["xyz".index(axis)]
        return self._algebra.of(sympy.I * k)

    def _is_across(self, axis: str) -> bool:
        return axis == "y" and bool(self._problem.walls)

    def _images(
        self, term: Term, place: Place, is_wanted: Callable[[Place], bool]
    ) -> Iterator[tuple[_Entry, Number]]:
        """What a term makes of a wave and a harmonic, but for derivatives across."""
        state = term.to_states.get(place.state)
        if state is None or not (from_trial := self._slope(term.trial, place.wave)):
            return
        across = self._is_across(term.test), self._is_across(term.trial)
        for harmonic, from_q in term.on_q(place.harmonic).items():
            for mode, weight in term.modes.items():
                image = Place(added(place.wave, mode.wave), harmonic, state)
                if is_wanted(image) and (
                    from_test := self._slope(term.test, image.wave)
                ):
                    sign = -1 if term.test and not across[0] else 1  # by parts
                    factor = sign * from_test * from_trial * from_q * weight
                    yield _Entry(image, *across, Shape(mode.power, mode.growth)), factor

    def _applied(
        self, terms: list[Term], field: Field, is_wanted: Callable[[Place], bool]
    ) -> Field:
        profiles = self._profiles
        #: By image: the terms that multiply v, and those that multiply dv/dy.
        parts: dict[Place, tuple[list, list]] = defaultdict(lambda: ([], []))
        for place, profile in field.profiles.items():
            factors = self._summed(
                one for t in terms for one in self._images(t, place, is_wanted)
            )
            slope = cache(lambda f=profile: profiles.summed(profiles.slope(f.items())))
            for entry, factor in factors.items():
                given = slope() if entry.trial_across else profile
                parts[entry.image][entry.test_across].extend(
                    (
                        shape.times(entry.shape.power, entry.shape.growth),
                        factor * weight,
                    )
                    for shape, weight in given.items()
                )
        result = {}
        for image, (plain, of_slope) in parts.items():
            # ∫ v′ u = v u on the walls − ∫ v u′.
            flux = profiles.summed(of_slope).items()
            plain += [(shape, -weight) for shape, weight in profiles.slope(flux)]
            plain += [(Shape(wall=s), s * profiles.on_wall(flux, s)) for s in (1, -1)]
            result[image] = profiles.summed(plain)
        return Field(result)

    def _summed(self, images: Iterable[tuple[_Entry, Number]]) -> dict[_Entry, Number]:
        sums: dict[_Entry, Number] = {}
        for entry, factor in images:
            sums[entry] = factor + sums.get(entry, 0)
        return {entry: factor for entry, factor in sums.items() if factor}

    def _entries_of(self, place: Place) -> dict[_Entry, Number]:
        """Order zero's image of a wave and a harmonic, if that can be inverted."""
        terms = self._operator[self.zero]
        sums = self._summed(one for t in terms for one in self._images(t, place, bool))
        entries = {
            entry: factor for entry, factor in sums.items() if not factor.vanishes()
        }
        for entry in entries:
            is_plain = (
                entry.shape == CONSTANT and entry.test_across == entry.trial_across
            )
            stays = (
                entry.image.in_state(place.state) == place
                if self._problem.walls
                else entry.image.wave == place.wave
            )
            if not (is_plain and stays):
                self._blame(place, entry.__eq__)
        return entries

    def _blame(self, place: Place, is_faulty: Callable[[_Entry], bool]) -> None:
        blamed = (
            term.symbols
            for term in self._operator[self.zero]
            for state in self._states
            for entry, _ in self._images(term, place.in_state(state), bool)
            if is_faulty(entry)
        )
        raise NotUniform(frozenset().union(*blamed))

    def _blame_for_raising(self, place: Place) -> None:
        self._blame(place, lambda e: e.image.harmonic.degree > place.harmonic.degree)

    def steady_state(self) -> Field:
        # The constant, and whatever order zero adds to it.
        constant = Field({self._uniform: {CONSTANT: self._algebra.one}})
        self._entries(self._uniform)
        field = constant - self._solved(self.apply(self.zero, constant))
        share: Any = 1 / self.mean(self.apply_mass(self.zero, field))
        return share * field

    def solve(self, powers: Powers, source: Field) -> Field:
        field = self._solved(source)
        if len(self._states) == 1:  # then it has no mean already
            return field
        excess: Any = self.mean(self.apply_mass(self.zero, field))
        return field - excess * self.field(self.zero)

    def _solved(self, source: Field) -> Field:
        """A solution at order zero, which may hold any multiple of the steady state."""
        by_wave: dict[Wave, dict[Place, Profile]] = defaultdict(dict)
        for place, profile in source.profiles.items():
            if self._is_wanted(place) and any(profile.values()):
                by_wave[place.wave][place] = profile
        solve = self._between_walls if self._problem.walls else self._in_open_cell
        return Field(
            {p: one for part in by_wave.values() for p, one in solve(part).items()}
        )

    def _between_walls(self, source: dict[Place, Profile]) -> dict[Place, Profile]:
        """Each harmonic obeys damping × f − diffusion × f″ = source."""
        profiles = self._profiles
        parts: dict[Place, list[tuple[Shape, Number]]] = defaultdict(list)
        (mass,) = self._mass[self.zero]
        half_width = self._algebra.factored(mass.modes[Mode(self._uniform.wave)], 1)
        for first in dict.fromkeys(place.in_state(0) for place in source):
            places = [first.in_state(state) for state in self._states]
            scaled = [
                {
                    s: w / self._diffusion(place)
                    for s, w in source.get(place, {}).items()
                }
                for place in places
            ]
            for eigenvalue, projection in self._modes(first):
                rate = profiles.rate(eigenvalue / half_width**2, half_width)
                if rate is None and first != self._uniform:
                    raise ZeroDivisionError
                for place, row in zip(places, projection, strict=True):
                    share = profiles.summed(
                        (shape, entry * weight)
                        for entry, profile in zip(row, scaled, strict=True)
                        for shape, weight in profile.items()
                    )
                    parts[place] += profiles.solve(share, rate).items()
        return {place: profiles.summed(terms) for place, terms in parts.items()}

    def _diffusion_across(self, place: Place) -> Number:
        entry = self._entries(place)[_Entry(place, True, True, CONSTANT)]
        return self._algebra.factored(entry, 1)

    def _modes_across(self, first: Place) -> list[StateMode]:
        """Those of damping / diffusion, in which switches couple a place's states."""
        places = [first.in_state(state) for state in self._states]

        def damping(image: Place, place: Place) -> Number:
            entry = _Entry(image, False, False, CONSTANT)
            return self._entries(place).get(entry, self._algebra.zero)

        matrix = [
            [damping(image, place) / self._diffusion(image) for place in places]
            for image in places
        ]
        return state_modes(matrix, self._algebra)

    def _in_open_cell(self, source: dict[Place, Profile]) -> dict[Place, Profile]:
        """Gauss and Jordan's elimination, among the places that one wave couples."""
        places = self._coupled_to(list(source))
        zero = self._algebra.zero
        rows = {place: dict.fromkeys(places, zero) for place in places}
        for place in places:
            for entry, factor in self._entries(place).items():
                if entry.image in rows:
                    rows[entry.image][place] = factor
        right = {place: source.get(place, {}).get(CONSTANT, zero) for place in places}
        for place, row in rows.items():
            pivot = row.pop(place)
            is_alone = len(self._entries(place)) == 1
            if is_alone and place.harmonic.degree and pivot == pivot.conjugate():
                self.dampings.append(pivot)
            inverse = 1 / pivot
            row.update({column: inverse * entry for column, entry in row.items()})
            right[place] *= inverse
            for other, its_row in rows.items():
                if other != place and (factor := its_row.pop(place)):
                    its_row.update({c: its_row[c] - factor * row[c] for c in row})
                    right[other] -= factor * right[place]
        return {place: {CONSTANT: value} for place, value in right.items() if value}

    def _coupled_to(self, places: list[Place]) -> list[Place]:
        """Those and all that order zero leads to, but one, since the mean is free."""
        highest = max(place.harmonic.degree for place in places) + _MOST_COUPLED_DEGREES
        for place in places:  # which grows meanwhile
            if place.harmonic.degree > highest:
                self._blame_for_raising(place)
            images = dict.fromkeys(entry.image for entry in self._entries(place))
            places += [image for image in images if image not in places]
        return [place for place in places if place != self._uniform]
