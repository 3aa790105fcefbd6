"""An effect's record is checked, and is all that derivations and solvers need."""

import math
import pickle
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import sympy

import asympt
from asympt import Case, Channel, Fields, Open, Particle, States, Walls
from asympt.cli import main
from asympt.formulas.states import of_state
from asympt.formulas.turns import Turn
from asympt.model.scaling import scale
from asympt.physics import calculus
from asympt.physics.effects import COEFFICIENTS, EFFECTS, KEYS
from asympt.physics.keys import LENGTH, TIME
from asympt.physics.quantities import (
    D_R,
    D_T,
    FORCE,
    SPHERE,
    STUCK,
    U_S,
    P,
    g,
    moment,
    to_state,
)
from asympt.physics.records import Contribution
from asympt.physics.vector_form import vector_fluxes
from asympt.solving.coefficients import effects_of
from asympt.symbolic.codegen import compiled_weak_form

ROOT = Path(__file__).parents[2]
SPEED = LENGTH / TIME
#: The effects that their first coefficient alone does not switch on.
OTHERWISE = ("time", "angled_tumbling_with_q")
IN_SPACE = (calculus.grad, calculus.div, calculus.curl, calculus.strain_on_q)
IN_TIME = (calculus.dt, calculus.switch)
#: By code name, the coefficients that are 1 or 0, and what a case gives for 1.
FLAGS = {"absorbs": math.inf, "mirrors": "mirror"}


def unit_of(expression):
    """The unit that all terms share, with P as a pure number."""
    units = {U_S: SPEED, D_T: LENGTH**2 / TIME, D_R: 1 / TIME}
    units |= {c.quantity: c.key.unit for c in COEFFICIENTS}
    units[STUCK] = LENGTH  # for a unit of area, where P is for one of volume
    if expression.is_Atom:
        return units.get(expression, sympy.S.One)
    if expression.is_Add:
        (unit,) = {unit_of(term) for term in expression.args}
        return unit
    if expression.is_Mul:
        return sympy.Mul(*map(unit_of, expression.args))
    if expression.is_Pow:
        return unit_of(expression.base) ** expression.exp
    per = LENGTH if isinstance(expression, IN_SPACE) else 1
    return unit_of(expression.argument) / (
        TIME if isinstance(expression, IN_TIME) else per
    )


@pytest.mark.parametrize("key", EFFECTS)
def test_every_term_of_an_effect_has_the_unit_of_its_place(key):
    places = {
        "speed_factor": 1,
        "noise_factor": 1,
        "velocity": SPEED,
        "force": 1 / LENGTH,
        "mobility": 1,
        "angular_velocity": 1 / TIME,
        "jumps": 1 / TIME,
        "storage": 1 / TIME,
        "absorbed": SPEED,
        "sticking": SPEED,
        "constraint": 1,
    }
    contribution = EFFECTS[key].contribution
    assert contribution != Contribution()
    for place in fields(contribution):
        if (term := getattr(contribution, place.name)) != 0:
            assert unit_of(term) == places[place.name], place.name


def test_the_whole_equation_is_a_rate():
    fluxes = vector_fluxes(EFFECTS)
    flux = sum(fluxes.translational.values())
    balance = calculus.div(flux) + calculus.div_R(fluxes.rotational)
    balance += fluxes.storage - fluxes.jumps
    assert unit_of(balance.xreplace(fluxes.definitions).expand()) == 1 / TIME


def with_only(coefficient, value):
    """A case with L = 2 and D_T = 5, so that its unit of time is 0.8."""
    given = (
        [value] if coefficient.is_vector and not coefficient.is_solved_for else value
    )
    if coefficient.code_name == "chi":
        given = [1 + value, 1]
    particle = Particle(Pe=1, gamma=1, diffusivity=5)
    case = Case(Channel(top=1, period=2), particle)
    if coefficient.code_name == "switching":
        states = States(names=["on", "off"], rates=[[0, value], [value, 0]])
        return scale(replace(case, states=states))
    if coefficient.code_name == "adsorption":
        case = case.set(desorption=1)
    given = FLAGS.get(coefficient.code_name, given)
    return scale(case.set(**{coefficient.key.name: given}))


@pytest.mark.parametrize(
    "coefficient",
    [one for one in COEFFICIENTS if one.code_name not in FLAGS],
    ids=lambda one: one.code_name,
)
def test_a_case_is_scaled_by_the_unit_in_the_record(coefficient):
    given = with_only(coefficient, 0.3).formulas[coefficient.key.name]
    scaled = coefficient.read(given) if coefficient.read else given[0]
    scaled = scaled.law if isinstance(scaled, Turn) else scaled
    scaled = of_state(scaled, 0).subs(to_state(1), 1)
    unit = coefficient.key.unit.subs({LENGTH: 2, TIME: 0.8})
    assert float(scaled * unit) == pytest.approx(0.3)


@pytest.mark.parametrize("key", [key for key in EFFECTS if key not in OTHERWISE])
def test_an_effect_is_switched_on_by_its_own_key(key):
    first, *others = EFFECTS[key].coefficients
    value = "0.3*(1 + qx/2)" if EFFECTS[key].without_q else 0.3
    assert effects_of(with_only(first, value)) == {key}
    for coefficient in others:  # as a shape factor does nothing without a flow
        assert key not in effects_of(with_only(coefficient, 0.3))


def test_quantities_keep_their_notation_through_pickling():
    polar = pickle.loads(pickle.dumps(moment(g, 1)[2]))
    assert (polar, polar.typeset("x")) == (moment(g, 1)[2], "m_{0,x}^{(2)}")


@pytest.fixture
def rewrite(monkeypatch):
    """Gives an effect another flux, for the length of one test."""

    def with_flux(key, flux):
        monkeypatch.setitem(EFFECTS, key, replace(EFFECTS[key], terms=flux))
        compiled_weak_form.cache_clear()

    yield with_flux
    compiled_weak_form.cache_clear()


def test_a_new_flux_reaches_the_solver_and_the_documents(rewrite):
    """With a mobility m in a potential V, D = 1 / (⟨exp(V)/m⟩ ⟨exp(−V)⟩)."""
    rewrite("rotation", lambda m: Contribution(mobility=(1 + m) * FORCE))
    given = Fields(potential="sin(2*pi*x)", rotation="0.5*sin(2*pi*x + 1)")
    case = Case(Open(), Particle(Pe=0, gamma=1), given)
    phase = 2 * np.pi * np.arange(64) / 64
    weight, mobility = np.exp(np.sin(phase)), 1 + 0.5 * np.sin(phase + 1)
    expected = 1 / (np.mean(weight / mobility) * np.mean(1 / weight))
    assert asympt.solve(case).dispersion[0, 0] == pytest.approx(expected, rel=1e-6)
    latex = asympt.derive("cell-problem", case=case).latex()
    assert r"D_T \Omega_0 \nabla P" in latex


@pytest.mark.parametrize("engine", ["spectral", "elements"])
@pytest.mark.parametrize("strength", [1, sympy.Rational(1, 10**9)])
def test_a_sink_is_refused(rewrite, engine, strength):
    rewrite("tumbling", lambda rate: Contribution(jumps=-strength * rate * P))
    case = Case.load("ratchet").set(tumble_rate=1)
    with pytest.raises(asympt.InputError, match=r"for g has no .* not conserve mass"):
        asympt.solve(case, engine=engine)


def test_a_sink_is_named_by_its_order_on_the_command_line(rewrite, capsys):
    def leaky(rate):
        return Contribution(jumps=rate * (calculus.total(P) / SPHERE - 2 * P))

    rewrite("tumbling", leaky)
    assert main(["expand", "ratchet", "--in", "tumble_rate", "--order", "2"]) == 2
    printed = capsys.readouterr()
    assert "the equation for g[1] has no solution" in printed.err
    assert not printed.out


def test_every_key_of_a_case_has_a_record():
    parts = (Particle, Fields, Walls, States)
    keys = {field.name for part in parts for field in fields(part)}
    assert keys | {"depth"} == {"dimension", "names", *KEYS}


def test_a_key_is_refused_where_its_record_does_not_allow_it(monkeypatch):
    key = replace(KEYS["reversal_rate"], commands=frozenset({"solve"}))
    monkeypatch.setitem(KEYS, key.name, key)
    case = Case(Open(), Particle(Pe=2, gamma=1, reversal_rate=0.5))
    assert asympt.solve(case).dispersion.item() == pytest.approx(2)
    with pytest.raises(
        asympt.InputError, match="spread does not support reversal_rate"
    ):
        asympt.spread(case, [1])


@pytest.mark.parametrize(
    "key", ["reversal_rate", "tumble_angle", "rotational_mobility"]
)
def test_an_effect_is_known_to_few_files(key):
    files = [
        path for path in (ROOT / "asympt").rglob("*.py") if key in path.read_text()
    ]
    assert 0 < len(files) <= 6
