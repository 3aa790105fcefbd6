"""A document gives a case's walls and states, and all that cannot do so refuses."""

import math
from dataclasses import replace

import pytest
from test_derived_documents import assert_compiles, needs_latex

import asympt
from asympt import Case, Channel, Particle, States, Walls

WAVY = Channel("0.3*(1 + eps*sin(2*pi*x))")
PLAIN = Case(WAVY, Particle(Pe=1, gamma=1), parameters={"eps": 0.1})
RUN_AND_REST = States(names=["run", "rest"], rates=[[0, "4 + qx"], [12, 0]])
#: By the key that a refusal names.
CASES = {
    "reactivity": replace(PLAIN, walls=Walls(reactivity=math.inf)),
    "adsorption": replace(PLAIN, walls=Walls(adsorption=1, desorption=2)),
    "reflection": replace(PLAIN, walls=Walls(reflection="mirror")),
    "rates": replace(PLAIN, states=RUN_AND_REST),
}
EVERYTHING = replace(PLAIN, states=RUN_AND_REST).set(
    activity="run",
    velocity=["rest*exp(-distance)"],
    diameter=0.05,
    reactivity="where(x < 0.5, 2, 0)",
    desorption=10,
    adsorption="3*run*(1 + nx^2)",
    reflection="mirror",
)


def test_the_section_on_the_case_gives_its_keys():
    section = (
        asympt.derive("cell-problem", case=EVERYTHING).latex().split("The case")[1]
    )
    for text in (
        "the diameter $0.05$",
        "The walls are mirrors",
        r"$\mathrm{run}$ ($i = 1$) and $\mathrm{rest}$ ($i = 2$)",
        "w_{1,2} = q_{x} + 4,",
        "w_{2,1} = 12,",
        r"a = 0 \quad \text{for } i = 2,",
        r"v_x = e^{- h} \quad \text{for } i = 2,",
        r"k_r = 2 \Theta\left(\frac{1}{2} - x\right),",
        r"k_a = 3 (\partial_x h)^{2} + 3 \quad \text{for } i = 1,",
        "k_d = 10.",
        r"$\Theta$ is the unit step",
    ):
        assert text in " ".join(section.split())


def test_a_case_without_such_keys_has_no_such_section():
    text = asympt.derive("nearly-flat", order=0, case=PLAIN).latex()
    assert "The case" not in text
    assert "In this case" not in text  # the walls' shape w is not a rate that vanishes


def test_a_document_with_states_ends_with_their_exact_coefficients():
    states = States(names=["run", "rest"], rates=[[0, "k"], [1, 0]])
    particle = Particle(Pe=1, gamma=1, activity="run")
    case = Case(asympt.Open(), particle, parameters={"k": 2}, states=states)
    assert "Exact coefficients" in asympt.derive("weak-swimming", case=case).latex()


@needs_latex
def test_a_case_with_everything_compiles(tmp_path):
    derivation = asympt.derive("weak-swimming", order=1, case=EVERYTHING)
    assert_compiles(derivation.latex(), tmp_path)


@pytest.mark.parametrize("key", CASES)
def test_formats_without_the_key_refuse_it(key):
    derivation = asympt.derive("cell-problem", case=CASES[key])
    for write in (derivation.python, derivation.dedalus, derivation.components):
        with pytest.raises(asympt.InputError, match=key):
            write()


@pytest.mark.parametrize("key", [*CASES, "diameter"])
def test_series_in_the_walls_refuse_the_key(key):
    case = CASES.get(key) or PLAIN.set(diameter=0.05)
    for kind in ("nearly-flat", "long-wave"):
        with pytest.raises(asympt.InputError, match=key):
            asympt.derive(kind, case=case)
    with pytest.raises(asympt.InputError, match=key):
        asympt.closed_form("drift").of(case)


@pytest.mark.parametrize("key", CASES)
def test_a_generated_module_refuses_the_key_whatever_it_claims(key):
    effects = asympt.derive("cell-problem", case=CASES[key]).effects
    with pytest.raises(asympt.InputError, match=key):
        asympt.Equations("cell-problem", effects=effects).run(CASES[key])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"effects": ["absorption", "mirror"]}, "mirror cannot act"),
        ({"effects": ["sticking"], "dimension": 1}, "sticking needs walls"),
    ],
)
def test_effects_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(asympt.InputError, match=cause):
        asympt.derive("cell-problem", **options)
