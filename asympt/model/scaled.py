"""A case in units with L = D_T = 1 and all parameters put in.

This is what the solvers and the simulator read.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy

from ..formulas.distance import WallDistance
from ..formulas.expressions import COORDINATES, ORIENTATION, SMALL, T, Z
from ..formulas.functions import STEPS
from ..formulas.profiles import distinct, kinks_along
from ..formulas.states import blended, of_state
from ..formulas.turns import Turn
from ..geometry.domain import Domain
from ..physics.effects import KEYS
from ..physics.keys import OF_WALLS_AND_STATES, Components, Form, Key, Role
from .beside_walls import SOME_SLOPES, seen_from_plates


@dataclass(frozen=True)
class Mobility:
    """The diffusivity is D_T (along qq + across (I − qq))."""

    along: sympy.Expr = sympy.S.One
    across: sympy.Expr = sympy.S.One

    @property
    def is_isotropic(self) -> bool:
        """Whether it is the same in all directions."""
        return bool(self.along == self.across)


@dataclass(frozen=True)
class FieldSteps:
    """Where the step functions of some fields switch, in the fluid."""

    #: Pairs of an axis and a place on it, strictly inside the cell.
    planes: frozenset[tuple[str, float]] = frozenset()
    #: The axes along which a field jumps: on a plane, a face of the cell or a curve.
    jump_axes: frozenset[str] = frozenset()
    #: Whether a field jumps on anything but such planes and faces.
    is_curved: bool = False

    def __or__(self, other: "FieldSteps") -> "FieldSteps":
        return FieldSteps(
            self.planes | other.planes,
            self.jump_axes | other.jump_axes,
            self.is_curved or other.is_curved,
        )


@dataclass(frozen=True)
class ScaledCase:
    """Its expressions hold the scaled x, y, z and t and, for a series, `SMALL`.

    Some may be polynomials in the components of q that the dimension has, and some may
    differ between the internal states: see `by_state`.

    They describe one cell: wrap coordinates and time into it before evaluating. An
    absent key has exactly its `Key.absent` value. A particle whose orientation plays no
    part has no torques and, so that its orientations are uniform, some rotational
    diffusivity (on a line, some tumbling).
    """

    domain: Domain
    dimension: int
    #: By key. Pe includes the speed, and rotational_diffusivity includes gamma.
    formulas: Mapping[str, Components] = field(hash=False)
    #: None unless some formula depends on time.
    time_period: float | None
    #: D_T in the case's units.
    diffusivity: float
    #: The axes, "t" included, across whose faces some field is not smooth. In an
    #: oblique cell, "x" and "y" stand for the first and the second vector.
    kinked_seams: tuple[str, ...] = ()
    steps: FieldSteps = FieldSteps()
    #: The names of the internal states, if there are several.
    states: tuple[str, ...] = ()
    #: Formulas that do not act, but that a basis must resolve as it does the fields.
    watched: Components = ()

    def __getitem__(self, name: str) -> Any:
        """A key's formula, or the components of a vector or a pair."""
        components = self.formulas[name]
        is_list = KEYS[name].form in (Form.VECTOR, Form.PAIR, Form.MATRIX)
        return components if is_list else components[0]

    def has(self, name: str) -> bool:
        """Whether a key is set."""
        return KEYS[name].is_set(self.formulas[name])

    def set_keys(self) -> list[Key]:
        """The records of the keys that are set."""
        return [KEYS[name] for name in self.formulas if self.has(name)]

    def with_keys(self, **formulas: sympy.Expr | Components) -> "ScaledCase":
        """A copy with other formulas for some keys."""
        changes = {
            name: one if isinstance(one, tuple) else (sympy.S(one),)
            for name, one in formulas.items()
        }
        return replace(self, formulas={**self.formulas, **changes})

    def without(self, is_dropped: Callable[[Key], bool]) -> "ScaledCase":
        """A copy in which some keys are absent."""
        dropped = (key for key in self.set_keys() if is_dropped(key))
        return self.with_keys(**{key.name: key.when_absent for key in dropped})

    def by_state(self) -> list["ScaledCase"]:
        """The case in each internal state, with the `rates` from there to each."""
        numbers = range(len(self.states))
        return [self._mapped(of_state, number) for number in numbers] or [self]

    @cached_property
    def blended(self) -> "ScaledCase":
        """The case with one formula for all states, which has the features of each."""
        return self._mapped(blended, len(self.states)) if self.states else self

    @property
    def in_true_cell(self) -> "ScaledCase":
        """The case with the cell that the fluid fills, whatever the particle's size."""
        return replace(self, domain=self.domain.true_cell)

    def _mapped(
        self, change: Callable[[sympy.Expr, int], sympy.Expr], number: int
    ) -> "ScaledCase":
        formulas = {
            name: tuple(change(one, number) for one in components)
            for name, components in self.formulas.items()
        }
        return replace(self, formulas=formulas, states=())

    def _modifiers(self, name: str) -> list[Key]:
        return [key for key in self.set_keys() if name in key.needs]

    def local(self, name: str) -> sympy.Expr:
        """A scalar times the keys that multiply it, such as Pe times the activity."""
        factors = (self[key.name] for key in self._modifiers(name) if key.is_factor)
        return math.prod(factors, start=self[name])

    def noise_rates(self) -> dict[str, sympy.Expr]:
        """By key, the rates at which chance takes q everywhere.

        Flips do so only on a line, and jumps through one angle not for every angle.
        """
        roles = (Role.MIXING, Role.FLIPPING) if self.dimension == 1 else (Role.MIXING,)
        rates = {}
        for key in self.set_keys():
            laws = (self[one.name] for one in self._modifiers(key.name))
            turns = (law for law in laws if isinstance(law, Turn))
            mixes = all(turn.has(SMALL) or turn.mixes(self.dimension) for turn in turns)
            if key.role in roles and key.is_rate and mixes:
                rates[key.name] = self.local(key.name)
        return {name: rate for name, rate in rates.items() if rate != 0}

    @property
    def Pe(self) -> sympy.Expr:
        """The swim speed, without the activity."""
        return self["Pe"]

    @property
    def mobility(self) -> Mobility:
        """The mobilities along and across q."""
        return Mobility(self["mobility"][0], self["mobility"][-1])

    @property
    def mean_flow(self) -> sympy.Expr:
        """The mean x velocity of the Stokes flow."""
        return self["mean_flow"][0]

    @property
    def mean_flow_y(self) -> sympy.Expr | None:
        """None if the pressure gradient is along x. Else the mean y velocity."""
        return (*self["mean_flow"], None)[1]

    @property
    def directions(self) -> int:
        """How many directions are periodic."""
        return self.domain.directions

    @property
    def length(self) -> float:
        """L in the case's units."""
        return self.domain.length

    @property
    def has_mean_flow(self) -> bool:
        """Whether a pressure gradient drives a Stokes flow."""
        return self.has("mean_flow")

    @property
    def orientation_matters(self) -> bool:
        """Whether the particle's translation depends on q."""
        rates = (key.name for key in KEYS.values() if key.role in OF_WALLS_AND_STATES)
        names = ["velocity", *rates]
        formulas = sympy.Tuple(*(one for name in names for one in self.formulas[name]))
        return (
            self.Pe != 0 or not self.mobility.is_isotropic or formulas.has(*ORIENTATION)
        )

    @cached_property
    def varies_with_depth(self) -> bool:
        """Whether there are plates, and the density may depend on z.

        If it does not, U and D are those of the pattern in the plane.
        """
        if not self.domain.depth:
            return False
        is_pushed = self["velocity"][2] != 0 or self["flow"][2] != 0
        is_carried = self.has_mean_flow or self.orientation_matters
        return bool(
            is_carried or is_pushed or self.wall_keys() or self._acting_fields.has(Z)
        )

    @property
    def absorbs(self) -> bool:
        """Whether the walls remove particles."""
        return self.has("reactivity")

    @property
    def absorbs_all(self) -> bool:
        """Whether they remove every particle that touches them."""
        return self["reactivity"] is sympy.S.Infinity

    def wall_keys(self) -> list[str]:
        """The keys of the walls that are set."""
        return [key.name for key in self.set_keys() if key.role is Role.AT_WALLS]

    @property
    def velocity_unit(self) -> float:
        """D_T / L in the case's units."""
        return self.diffusivity / self.length

    @property
    def time_unit(self) -> float:
        """L² / D_T in the case's units."""
        return self.length**2 / self.diffusivity

    def present_fields(self) -> dict[str, Components]:
        """By key, the components of each field that is present and is free to vary.

        They are `blended` over the states. A rate of noise, a key of the walls and the
        mean flow count only if they do vary.
        """

        def counts(key: Key) -> bool:
            if not key.is_field:
                return sympy.Tuple(*self.formulas[key.name]).has(T)
            if key.is_noise or key.role is Role.AT_WALLS:
                return bool(self[key.name].free_symbols - {SMALL})
            return True

        formulas = self.blended.formulas
        fields = (key for key in self.set_keys() if counts(key))
        return {key.name: formulas[key.name] for key in fields}

    def is_idle(self, name: str) -> bool:
        """Whether a key lacks the others that it needs in order to act."""
        needs = KEYS[name].needs
        return bool(needs) and not any(map(self.has, needs))

    def acting_fields(self) -> dict[str, Components]:
        """`present_fields` that are not idle, and those that are `watched`."""
        fields = self.present_fields()
        acting = {name: fields[name] for name in fields if not self.is_idle(name)}
        return acting | {"average": self.watched} if self.watched else acting

    @cached_property
    def has_field_kinks(self) -> bool:
        """Whether a field may have a corner or a jump, in space or in time."""
        axes = "xyz"[: self.directions] + ("t" if self.time_period else "")
        return (
            bool(self.kinked_seams)
            or self._acting_fields.has(sympy.Abs, WallDistance, *STEPS)
            or any(self._inner_kinks(axis) for axis in axes)
        )

    @property
    def has_field_jumps(self) -> bool:
        """Whether a field jumps, in space or in time."""
        return bool(self.steps.jump_axes)

    @property
    def has_curved_jumps(self) -> bool:
        """Whether a field jumps off the planes of `field_kinks`, as at moving edges."""
        return self.steps.is_curved

    def jumps_along(self, axis: str) -> bool:
        """Whether a line along "x", "y", "z" or "t" may meet a jump of a field."""
        return axis in self.steps.jump_axes

    def field_kinks(self, axis: str) -> list[float]:
        """The planes across an axis on which a field may have a corner or a jump.

        They are sorted. On a periodic axis the first is always the seam at 0. Between
        walls or plates they lie strictly within the cell, and in a tube y is r. An
        oblique cell has none across x and y.
        """
        if axis in "xy" and self.domain.is_oblique:
            return []
        stepped = [place for name, place in self.steps.planes if name == axis]
        if axis in self.domain.bounded_axes:
            low, high = self.domain.extent(axis)
            fields = self._acting_fields
            if not self.domain.depth:
                fields = fields.xreplace({Z: sympy.S.Zero})
            elif axis == "z":  # a corner in the distance lies along the plates too
                beside_plates = seen_from_plates(
                    fields, 2 * (high + self.domain.clearance)
                )
                fields = sympy.Tuple(fields, beside_plates.xreplace(SOME_SLOPES))
            corners = kinks_along(fields, COORDINATES[axis], high - low, low)
            fractions = [(y - low) / (high - low) for y in (*stepped, *corners)]
            return (low + (high - low) * distinct([0.0, *fractions])[1:]).tolist()
        period = self.extent(axis)[1]
        fractions = [0.0, *self._inner_kinks(axis), *(one / period for one in stepped)]
        return (distinct(fractions) * period).tolist()

    @property
    def _acting_fields(self) -> sympy.Tuple:
        fields = self.acting_fields().values()
        return sympy.Tuple(*(one for parts in fields for one in parts))

    def extent(self, axis: str) -> tuple[float, float]:
        """The least and the greatest x, y, z or t in one cell and one period."""
        return (
            (0.0, self.time_period or 1.0) if axis == "t" else self.domain.extent(axis)
        )

    def _inner_kinks(self, axis: str) -> list[float]:
        """As fractions of the cell's extent along the axis."""
        start, end = self.extent(axis)
        period = end - start
        places = kinks_along(self._acting_fields, COORDINATES[axis], period, start)
        return [(place - start) / period for place in places]
