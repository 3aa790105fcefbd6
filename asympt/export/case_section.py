"""The section of a document that gives a case's states, wall keys and diameter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr

from ..cases.case import Case
from ..errors import InputError
from ..formulas.distance import WALL_NAMES
from ..formulas.exact import exact_number
from ..formulas.expressions import ORIENTATION, Formula, Value, parse
from ..formulas.functions import Step
from ..formulas.states import has_states, of_state
from ..messages import listed
from ..model.scaled import ScaledCase
from ..model.scaled_keys import ExactKeys
from ..physics.effects import COEFFICIENTS, KEYS
from ..physics.keys import Components, Key, Role
from ..physics.quantities import Kind, Notation, Quantity
from ..physics.records import Coefficient
from ..plotting.latex import latex_name
from ..symbolic.formula_latex import equation_rows, pieces_of
from .document import Block, Heading, Rows

#: nx, ny and nz are written as slopes, since a document's n points the other way.
_OF_NEAREST_WALL = {
    name: Quantity(
        Notation(name, rf"(\partial_{axis} h)" if axis else "h", Kind.SCALAR)
    )
    for name, axis in WALL_NAMES.items()
}
_DIAMETER = (
    "The particle has the diameter ${}$, so the walls in these equations are those "
    "that its centre meets, half a diameter from the true ones, while any flow is that "
    "of the true geometry, taken at the centre."
)
_DEPTH = (
    r"The walls include two plates at $z = \pm {}$, on which any Stokes flow has no "
    "slip."
)
#: What a sentence explains, if a formula holds any of these.
_LEGENDS = {
    tuple(_OF_NEAREST_WALL.values()): "$h$ is the distance to the nearest true wall",
    (Step,): r"$\Theta$ is the unit step",
}


#: The components of q, as the equations write them.
_OF_ORIENTATION = {one: sympy.Symbol(f"q_{one.name[-1]}") for one in ORIENTATION}
#: A float becomes a fraction or a multiple of π, if that takes no more letters.
_SHORT_NUMBER = 8


@dataclass(frozen=True)
class _Entry:
    """The formula of a coefficient, under its LaTeX, in one state or in all."""

    name: str
    formula: Expr
    state: int | None = None

    def rows(self, end: str) -> list[str]:
        """The equation, which ends with a comma or a full stop."""
        pieces = pieces_of(self.formula.xreplace(_OF_ORIENTATION))
        if self.state is not None:
            pieces.append(rf"\quad \text{{for }} i = {self.state + 1}")
        pieces[-1] += end
        return equation_rows(self.name, pieces)


class _PrintedKeys(ExactKeys):
    """Reads the keys in the case's units, and as exactly as each formula allows."""

    def components(self, key: Key) -> Components:
        """Its formulas."""
        return self._read(key)

    def _value(self, formula: Formula, names: Mapping[str, Value], label: str) -> Expr:
        names = {**_OF_NEAREST_WALL, **names}
        try:
            return super()._value(formula, names, label)
        except InputError:  # such as a comparison, which has no exact form
            value = parse(formula, names, label)
        exact = {one: exact_number(float(one)) for one in value.atoms(sympy.Float)}
        return value.xreplace(
            {one: new for one, new in exact.items() if len(str(new)) <= _SHORT_NUMBER}
        )


def case_section(
    case: Case, scaled: ScaledCase, printed: sympy.Basic
) -> Iterator[Block]:
    """Nothing, for a case without such keys. `printed` holds the document's terms."""
    has_sizes = scaled.has("diameter") or scaled.has("depth")
    if not (scaled.states or scaled.wall_keys() or has_sizes):
        return
    keys = _PrintedKeys(case, {})
    sentences = list(_sentences(scaled, keys))
    entries = list(_rates(keys, len(scaled.states)))
    for coefficient in COEFFICIENTS:
        if printed.has(coefficient.quantity) and _is_listed(coefficient, scaled):
            entries += _values(coefficient, keys, len(scaled.states))
    yield Heading("The case")
    if not entries:
        yield " ".join(sentences)
        return
    yield " ".join([*sentences, "In the units of the case,"])
    *others, last = entries
    rows = [row for entry in others for row in entry.rows(",")]
    yield Rows("case", rows + last.rows("."))
    values = sympy.Tuple(*(entry.formula for entry in entries))
    if legends := [text for parts, text in _LEGENDS.items() if values.has(*parts)]:
        yield f"Here {listed(legends)}."


def _sentences(scaled: ScaledCase, keys: _PrintedKeys) -> Iterator[str]:
    if scaled.has("depth"):
        yield _DEPTH.format(_decimal(keys.scalar("depth") / 2))
    if scaled.has("diameter"):
        yield _DIAMETER.format(_decimal(keys.scalar("diameter")))
    if scaled.absorbs_all:
        yield "The reactivity of the walls is infinite."
    if scaled.has("reflection"):
        yield "The walls are mirrors."
    if scaled.states:
        numbered = enumerate(scaled.states, 1)
        names = [f"${latex_name(name)}$ ($i = {i}$)" for i, name in numbered]
        yield f"The states are {listed(names)}. Any $w_{{ij}}$ not given is zero."


def _decimal(number: Expr) -> str:
    return sympy.latex(sympy.Float(f"{float(number):.12g}"), full_prec=False)


def _rates(keys: _PrintedKeys, count: int) -> Iterator[_Entry]:
    """The w_ij that are not zero."""
    for source in range(count):
        for target, rates in enumerate(keys.components(KEYS["rates"])):
            if (rate := of_state(rates, source)) != 0:
                yield _Entry(f"w_{{{source + 1},{target + 1}}}", rate)


def _is_listed(coefficient: Coefficient, scaled: ScaledCase) -> bool:
    """Those of the walls are, and any other that differs between the states."""
    key = coefficient.key
    differs = any(map(has_states, scaled.formulas[key.name]))
    return key.role is Role.AT_WALLS or (differs and key.role is not Role.SWITCHING)


def _values(
    coefficient: Coefficient, keys: _PrintedKeys, count: int
) -> Iterator[_Entry]:
    """Each component, for each state if it differs between them."""
    given, quantity = keys.components(coefficient.key), coefficient.quantity
    differs = any(map(has_states, given))
    for state in range(count if differs else 1):
        where = state if differs else None
        value = coefficient.formula(tuple(of_state(one, state) for one in given))
        if not isinstance(value, tuple):
            yield _Entry(quantity.typeset(), value, where)
            continue
        for axis, part, in_all_states in zip("xyz", value, given, strict=True):
            if in_all_states != 0:
                yield _Entry(quantity.typeset(axis), part, where)
