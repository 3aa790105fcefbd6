"""Parameters that follow others, against closed forms and formulas written out."""

import json
import pickle

import numpy as np
import pytest
import sympy
from scipy.special import i0, i1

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
)
from asympt.cli import main

SWIMMER = Particle(Pe=2, gamma=3)
#: D = 1 + Pe² / (2 gamma²) = 1 + 2 a⁴, through two derived parameters.
FREE = Case(
    Open(), Particle(Pe="v", gamma=1), Fields(), {"v": "2*u", "u": "a^2", "a": 1}
)
#: A tracer in it has D = 1 / I₀(V)², whatever the period.
WAVE = Case(
    Open("L"),
    fields=Fields(potential="V*cos(k*x)"),
    parameters={"k": "2*pi/L", "V": "h/L", "L": 2, "h": 1},
)
slow = pytest.mark.slow


def pair(build, derived, **free):
    """A case with a derived parameter q, and one with its formula in place of q."""
    return (
        Case(*build("q"), parameters={"q": derived, **free}),
        Case(*build(f"({derived})"), parameters=free),
    )


def assert_same(first, second):
    """The same formulas reach the solver, so only rounding may differ."""
    for name in ("drift", "dispersion"):
        np.testing.assert_allclose(
            getattr(first, name), getattr(second, name), rtol=1e-8, atol=1e-9
        )


def test_they_follow_set_until_they_are_set_themselves():
    assert WAVE.set(L=4).parameters == {"k": np.pi / 2, "V": 0.25, "L": 4, "h": 1}
    assert WAVE.set(V=3).set(L=4).get("V") == 3
    assert WAVE.set(V="2*h").set(h=4).get("V") == 8
    assert WAVE.set(V=0.5) != WAVE  # whose V is 0.5 too


def test_they_survive_files_pickles_and_sympy():
    by_sympy = WAVE.set(V=sympy.Symbol("h") / sympy.Symbol("L"))
    for copy in (Case.from_toml(WAVE.to_toml()), pickle.loads(pickle.dumps(WAVE))):
        assert copy == WAVE == by_sympy
        assert copy.set(L=4).get("V") == 0.25


def test_the_command_line_sets_numbers_and_formulas(tmp_path, capsys):
    (path := tmp_path / "free.toml").write_text(FREE.to_toml())
    assert main(["solve", str(path), "--set", "a=2", "--set", "v=u", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["dispersion"][0] == pytest.approx([9])


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"a": "2*a"}, "'a' is circular: a uses a"),
        (
            {"a": "b", "b": "c", "c": "a + d", "d": 1},
            "a uses b, which uses c, which uses a",
        ),
        ({"a": "2*lenght", "length": 1}, "parameter 'a'.*lenght.*length"),
        ({"a": "sin(x)"}, "parameter 'a': cannot depend on x"),
        ({"a": "t"}, "cannot depend on t"),
        ({"a": "qx"}, "cannot depend on qx"),
        ({"a": "distance"}, "cannot depend on distance"),
        ({"a": "2*pi/period"}, "cannot depend on the key period"),
        ({"a": "1/b", "b": 0}, "parameter 'a'.*divides by zero"),
        ({"a0": 1} | {f"a{n + 1}": f"a{n}*a{n}" for n in range(20)}, "written out"),
        ({"a0": 1} | {f"a{n + 1}": f"sin(a{n})" for n in range(99)}, "written out"),
    ],
)
def test_what_cannot_be_a_parameter_is_named(parameters, cause):
    with pytest.raises(InputError, match=cause):
        Case(Open(), parameters=parameters)


def test_only_the_end_of_an_unused_chain_is_noted():
    assert WAVE.notes() == []
    assert FREE.set(Pe=1).notes() == ["no formula uses the parameter v"]


def test_a_sweep_of_the_period_keeps_the_wave_periodic():
    periods = np.array([1, 3])
    found = asympt.sweep(WAVE, {"L": periods}, workers=1).dispersion.values.ravel()
    assert found == pytest.approx(np.i0(1 / periods) ** -2, rel=1e-6)


def test_a_gradient_is_total_in_a_source_and_partial_in_a_derived_parameter():
    found = asympt.gradient(FREE, "a,u,v")
    # D = 1 + 2 a⁴ = 1 + 2 u² = 1 + v²/2
    assert found.dispersion[:, 0, 0] == pytest.approx([8, 4, 2], rel=1e-6)
    assert found.values.tolist() == [1, 1, 2]


def test_a_gradient_in_the_period_stretches_the_wave():
    found = asympt.gradient(WAVE, tol=1e-5)
    assert found.names[:2] == ("L", "h") and not {"k", "V"} & {*found.names}
    along_V = -2 * i1(0.5) / i0(0.5) ** 3
    expected = [-along_V / 4, along_V / 2]
    assert found.dispersion[:2, 0, 0] == pytest.approx(expected, rel=1e-5)
    with pytest.raises(InputError, match="no derivative in k"):
        asympt.gradient(WAVE, "k")  # alone, it would break the period


def test_a_gradient_moves_the_obstacles():
    cases = pair(lambda q: [Lattice([Disc([0.5, 0.5], q)])], "sqrt(phi/pi)", phi=0.1)
    found, written_out = (asympt.gradient(case, "phi", tol=1e-2) for case in cases)
    assert_same(found, written_out)
    # Maxwell's D = 1 / (1 + phi) is off by O(phi⁴).
    assert found.dispersion[0, 0, 0] == pytest.approx(-1 / 1.1**2, rel=1e-2)


def test_series_in_a_source_and_in_a_derived_parameter():
    in_a = asympt.expand(FREE, "a", order=4, about=1).dispersion[:, 0, 0]
    assert in_a == pytest.approx([3, 8, 12, 8, 2], rel=1e-6)
    in_u = asympt.expand(FREE, "u", order=2).dispersion[:, 0, 0]
    assert in_u == pytest.approx([1, 0, 2], abs=1e-6)


def wavy(q):
    return Channel(f"0.3 + {q}*cos(2*pi*x)"), SWIMMER


def slender(q):
    return [Channel(f"{q}*(1 + c*cos(2*pi*x))")]


@pytest.mark.parametrize(
    ("build", "derived", "name", "order"),
    [
        (wavy, "c*sin(a)", "a", 2),
        (slender, "a/2 + a^2", "a", 2),
        pytest.param(wavy, "c*sin(a)", "Pe,a", [2, 2], marks=slow),
        pytest.param(slender, "a/2 + a^2", "a,c", [2, 2], marks=slow),
    ],
)
def test_series_that_move_the_walls(build, derived, name, order):
    cases = pair(build, derived, a=0.1, c=0.2)
    found, written_out = (asympt.expand(c, name, order=order, tol=1e-3) for c in cases)
    assert type(found) is type(written_out) and np.any(found.dispersion[2])
    assert_same(found, written_out)


def test_an_exact_series_is_a_formula_in_the_sources():
    L, v = sympy.symbols("L v")
    # 1 / I₀(V)² = 1 − V²/2 + …
    series = asympt.expand(WAVE, "h", order=2, symbols="L")
    assert series.dispersion[2, 0, 0] == -1 / (2 * L**2)
    in_Pe = asympt.expand(FREE.set(Pe=1, gamma="v"), "Pe", order=2, symbols="v")
    assert in_Pe.dispersion[2, 0, 0] == 1 / (2 * v**2)


def test_a_series_refuses_what_follows_its_variable():
    with pytest.raises(InputError, match="period depends on it"):
        asympt.expand(WAVE.set(L="1 + h"), "h", order=1)
    with pytest.raises(InputError, match="v follows a"):
        asympt.expand(FREE, "a,v", order=[1, 1])
    with pytest.raises(InputError, match="V follows h"):
        asympt.expand(WAVE, "h", order=1, symbols="V")


def test_an_objective_follows_them():
    # D / v = 1/v + v/2 is least at v = 2 a² = √2.
    best = asympt.optimise(FREE, minimise="dispersion/v", vary={"a": (0.7, 1)})
    assert best.objective == pytest.approx(2**0.5, rel=1e-4)
    assert best.case.get("v") == pytest.approx(2**0.5, rel=2e-2)
    with pytest.raises(InputError, match="does not depend on a"):
        asympt.optimise(FREE, minimise="dispersion", vary={"a": (0, 1), "v": (0, 1)})


def test_a_simulation_follows_them():
    found = asympt.simulate(FREE.set(a=2), particles=16, time=0.1, burn_in=0)
    plain = asympt.simulate(FREE.set(Pe=8), particles=16, time=0.1, burn_in=0)
    assert found.dispersion == plain.dispersion


@slow
@pytest.mark.parametrize("form", ["markdown", "dedalus"])
def test_a_derivation_is_that_of_the_case_written_out(form, tmp_path, capsys):
    texts = []
    for case in pair(wavy, "0.3*a", a=0.1):
        (path := tmp_path / "wavy.toml").write_text(case.to_toml())
        assert main(["derive", "nearly-flat", str(path), "--format", form]) == 0
        texts.append(capsys.readouterr().out)
    assert texts[0] == texts[1]
