"""Each printed equation holds on a separate numerical solution, term for term."""

import pytest
from collocation import Model
from printed_checks import ALL, NOTHING, SMALL, check, model_for, reader, size

import asympt

#: Those whose coefficients and diffusivity do not depend on q.
PLAIN = frozenset(key for key in ALL if not key.endswith("_with_q")) - {"anisotropy"}
BASIC = PLAIN - {
    "mobility",
    "prescribed_flow",
    "reversals",
    "angled_tumbling",
    "rotational_mobility",
}
#: Those with which the moments close.
CLOSING = PLAIN - {"flow", "prescribed_flow", "orienting"}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize("kind", ["cell-problem", *SMALL])
@pytest.mark.parametrize(
    ("effects", "dimension", "steady"),
    [
        slow(BASIC, 2, False),
        (ALL, 2, True),
        slow(BASIC, 3, True),
        slow(PLAIN, 3, False),
        slow(ALL, 2, False),
        slow(ALL, 3, True),
    ],
    ids=lambda value: {BASIC: "basic", PLAIN: "plain", ALL: "all"}.get(
        value, str(value)
    ),
)
def test_with_all_effects_every_term_is_right(kind, effects, dimension, steady):
    effects -= {"time" if steady else "", "flow" if kind == "nearly-flat" else ""}
    derivation = asympt.derive(kind, effects=effects, dimension=dimension)
    vanishing = check(derivation, model_for(kind, effects, dimension))
    assert set(map(str, vanishing)) == ({"dt(P)"} if steady else set())


@pytest.mark.parametrize(
    ("kind", "dimension"),
    [
        ("cell-problem", 2),
        ("cell-problem", 3),
        ("nearly-flat", 2),
        slow("nearly-flat", 3),
    ],
)
def test_without_effects_the_reduced_formulas_are_right(kind, dimension):
    check(asympt.derive(kind), model_for(kind, (), dimension))


@pytest.mark.parametrize(
    ("effects", "dimension"),
    [
        slow((), 3),
        (("reversals", "rotation", "tumbling"), 2),
        (("angled_tumbling", "rotational_mobility"), 2),
        slow(CLOSING, 2),
        slow((), 2),
        slow(CLOSING, 3),
        *(slow((effect,), n) for effect in sorted(CLOSING) for n in (2, 3)),
    ],
    ids=lambda value: str(value) if value in (2, 3) else "+".join(sorted(value)),
)
def test_closed_moments_are_right_and_those_left_out_vanish(effects, dimension):
    derivation = asympt.derive("weak-swimming", order=3, effects=effects)
    model = model_for("weak-swimming", effects, dimension)
    check(derivation, model)
    read = reader(model, "speed", 3)
    for order, fields in read.solutions.items():
        for index, field in enumerate("gb"):
            for degree, letter in enumerate(("rho", "m", "Q", "M3")):
                if f"{letter}_{index}[{order}]" not in derivation.equations:
                    assert size(read.grid.S.moment(fields[field], degree)) < NOTHING


@pytest.mark.parametrize("kind", ["cell-problem", "weak-swimming"])
def test_the_equations_of_an_open_cell_are_right(kind):
    fields = asympt.Fields(potential="sin(2*pi*x)", orienting=[1])
    case = asympt.Case(asympt.Open(), asympt.Particle(Pe=1, gamma=1), fields)
    derivation = asympt.derive(kind, case=case)
    check(derivation, Model(derivation.effects, 2, walled=False))


@pytest.mark.parametrize("kind", ["cell-problem", "weak-swimming"])
@pytest.mark.parametrize("suffix", [slow(""), "_with_q"])
def test_the_equations_on_a_line_are_right(kind, suffix):
    effects = {f"{key}{suffix}" for key in ("activity", "velocity", "tumbling")}
    effects |= {"potential", "mobility", "reversals", "prescribed_flow"}
    derivation = asympt.derive(kind, effects=effects, dimension=1)
    check(derivation, Model(derivation.effects, 1, walled=False))
    assert "nabla_R" not in derivation.latex()


def test_the_check_finds_a_tumbling_term_that_is_seven_times_too_large():
    effects = ("reversals", "rotation", "tumbling")
    derivation = asympt.derive("weak-swimming", order=3, effects=effects)
    equation = derivation.equations["Q_0[2]"]
    (rate,) = (name for name in equation.free_symbols if name.name == "tumble_rate")
    derivation.equations["Q_0[2]"] = equation.xreplace({rate: 7 * rate})
    with pytest.raises(AssertionError, match=r"Q_0\[2\] is false"):
        check(derivation, model_for("weak-swimming", effects, 2))
