"""Tracers without swimming keys, SI cases without a period, and keys without effect."""

import numpy as np
import pytest
from scipy.special import i0

import asympt
from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    InputError,
    Lattice,
    Open,
    Particle,
    Tube,
)
from asympt.model.scaling import scale

TRACER = Case(Open(), fields=Fields(potential="cos(2*pi*x)"))
FREE = Case(
    Open(),
    Particle(speed=25e-6, diffusivity=2e-13, rotational_diffusivity=0.15),
    Fields(rotation=3),
)
CAPILLARY = Case(Tube(6e-5), Particle(diffusivity=5e-10), Fields(mean_flow=8e-3))


def dispersion(case):
    return asympt.solve(case).dispersion[0, 0]


def test_a_tracer_needs_no_particle():
    text = '[cell]\nkind = "open"\n[fields]\npotential = "cos(2*pi*x)"'
    assert Case.from_toml(text) == Case.from_toml(TRACER.to_toml()) == TRACER
    assert (TRACER.get("Pe"), TRACER.get("speed"), TRACER.notes()) == (0, 0, [])
    assert dispersion(TRACER) == pytest.approx(i0(1) ** -2, rel=1e-6)


def test_a_tracer_swims_only_once_it_has_gamma():
    for attempt in (lambda: TRACER.set(Pe=1), lambda: scale(TRACER, "Pe")):
        with pytest.raises(InputError, match="swims needs gamma"):
            attempt()
    with pytest.raises(InputError, match="no gamma"):
        TRACER.get("gamma")
    series = asympt.expand(Case(Open(), Particle(gamma=2)), "Pe", order=2)
    assert series.dispersion[:, 0, 0] == pytest.approx([1, 0, 1 / 8])
    with pytest.raises(InputError, match="sphere"):
        CAPILLARY.set(speed=1e-5, rotational_diffusivity=1)


def test_a_passive_particle_aligns_only_if_it_has_rotational_noise():
    assert scale(TRACER.set(orienting=[1]))["orienting"][0] == 0
    assert scale(TRACER.set(orienting=[1], gamma=1))["orienting"][0] == 1


def test_a_free_swimmer_needs_no_period():
    exact = 2e-13 + 25e-6**2 * 0.15 / (2 * (0.15**2 + 3**2))
    assert dispersion(FREE) == pytest.approx(exact, rel=1e-6, abs=0)
    series = asympt.expand(FREE, "speed", order=2)
    assert series.dispersion[2, 0, 0] == pytest.approx(0.15 / 18.045, rel=1e-6)
    # Pe and gamma still refer to the period.
    same = FREE.set(Pe=FREE.get("Pe"), gamma=FREE.get("gamma"))
    assert FREE.get("Pe") == pytest.approx(25e-6 / 2e-13)
    assert dispersion(same) == pytest.approx(exact, rel=1e-6, abs=0)
    with pytest.raises(InputError, match="set `period` near .* or expand in speed"):
        scale(FREE, "Pe")


@pytest.mark.parametrize(
    ("case", "factor"),
    [
        (CAPILLARY, 1 / 48),
        (CAPILLARY.set(Pe=0, gamma=1), 1 / 48),
        (Case(Channel(12e-5, 0), CAPILLARY.particle, CAPILLARY.fields), 2 / 105),
    ],
)
def test_a_straight_capillary_needs_no_period(case, factor):
    taylor = 5e-10 + factor * (8e-3 * 6e-5) ** 2 / 5e-10
    solution = asympt.solve(case)
    assert solution.drift[0] == pytest.approx(8e-3, rel=1e-6)
    assert solution.dispersion[0, 0] == pytest.approx(taylor, rel=1e-6, abs=0)
    assert "L = 6e-05" in case.notes()[0]


def test_the_period_stays_the_unit_where_it_matters_or_suits():
    assert scale(Case(Channel(0.05))).length == 1
    assert scale(Case(Channel("0.005*(1 + sin(2*pi*x)/2)"))).length == 1


@pytest.mark.parametrize(
    ("cell", "keys", "note"),
    [
        (Channel(0.5), {"velocity": [1, 0, 2]}, "z component of velocity"),
        (Lattice([Disc([0, 0], 0.2)]), {"velocity": [0, 0, 2]}, "z component"),
        (Open(), {"velocity": [1, "sin(2*pi*x)"]}, "`period` has no entry for y"),
        (Open(), {"potential": 3}, "potential has no effect"),
        (Open(), {"gamma": 1}, "gamma has no effect"),
        (Open(), {"Pe": 0, "gamma": 1, "rotation": 1}, "rotation has no effect"),
        (Open(), {"tumble_rate": 1, "activity": 2}, "activity, tumble_rate have no"),
    ],
)
def test_what_has_no_effect_is_noted(cell, keys, note):
    (line,) = Case(cell).set(**keys).notes()
    assert note in line


def test_an_unused_parameter_is_noted():
    case = Case(Channel("a"), parameters={"a": 1, "b": 2})
    assert case.notes() == ["no formula uses the parameter b"]


def test_zero_diffusivity_is_refused_with_a_value_that_works():
    swimmer = Particle(speed=20, rotational_diffusivity=0.1, diffusivity=0)
    wavy = Channel("30 + 10*sin(2*pi*x/100)", period=100)
    for cell, particle, fields, advice in [
        (wavy, swimmer, Fields(), "diffusivity = 0.2,"),
        (Open(), swimmer, Fields(), "diffusivity = 0.4,"),  # from the run length
        (wavy, Particle(diffusivity=0), Fields(mean_flow=-3), "diffusivity = 0.03,"),
        (wavy, Particle(Pe=5, gamma=1, diffusivity=0), Fields(), "Pe = 10000"),
    ]:
        with pytest.raises(InputError, match=f"must be positive.*{advice}"):
            Case(cell, particle, fields)
    assert np.isclose(Case(wavy).set(speed=20, gamma=1, diffusivity=0.2).get("Pe"), 1e4)
