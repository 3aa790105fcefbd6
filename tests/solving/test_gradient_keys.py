"""The gradient knows every key: one that it overlooked would have no effect on it."""

from dataclasses import fields

import pytest

from asympt import Case, Disc, Fields, Lattice, Particle
from asympt.formulas.expressions import COORDINATES
from asympt.formulas.turns import Turn
from asympt.model.scaling import scale
from asympt.physics.effects import KEYS
from asympt.solving.gradient.variables import variables_named
from asympt.solving.gradient.varied_case import VariedCase

#: A formula in `a` for each key of Particle and Fields. A new key needs one.
PARTICLE = {
    "diffusivity": "0.7",
    "activity": "1 + a",
    "tumble_rate": "2*a",
    "reversal_rate": "3*a",
    "shape_factor": "a",
    "rotational_mobility": "1 + a*sin(pi*x)",
    "tumble_angle": "4*a",
    "mobility": ["1 + a", "2 - a"],
}
FIELDS = {
    "potential": "a*cos(pi*x)",
    "velocity": ["a*sin(2*pi*t)", "a^2"],
    "orienting": ["4*a", "a"],
    "rotation": "5*a",
    "flow": ["a*cos(pi*y)", "6*a"],
    "mean_flow": ["7*a", "a"],
    "time_period": 1,
}
SWIMMING = (
    {"Pe": "8*a", "gamma": "9*a"},
    {"speed": "8*a", "rotational_diffusivity": "9*a"},
)


def formulas_of(scaled):
    """Every formula of a scaled case, by its key and its component."""
    return {
        (name, index): part.law if isinstance(part, Turn) else part
        for name, parts in scaled.formulas.items()
        for index, part in enumerate(parts)
    }


def test_every_key_has_a_formula_here():
    keys = {field.name for part in (Particle, Fields) for field in fields(part)}
    keys -= {key.name for key in KEYS.values() if "gradient" not in key.commands}
    assert keys == {"dimension", *PARTICLE, *FIELDS, *SWIMMING[0], *SWIMMING[1]}


def everything(swimming):
    cell = Lattice([Disc([1, 1], 0.4)], 2)
    return Case(cell, Particle(**PARTICLE, **swimming), Fields(**FIELDS), {"a": 0.3})


@pytest.mark.parametrize("swimming", SWIMMING)
def test_the_varied_formulas_are_those_of_the_case_at_another_value(swimming):
    case = everything(swimming)
    (a,) = variables_named(case, "a")
    varied = formulas_of(VariedCase(case, [a]).keys)
    where = dict.fromkeys(COORDINATES.values(), 0.13) | {a.symbol: 0.4}
    for name, formula in formulas_of(scale(case.set(a=0.4))).items():
        expected = float(formula.subs(where))
        assert float(varied[name].subs(where)) == pytest.approx(expected), name
