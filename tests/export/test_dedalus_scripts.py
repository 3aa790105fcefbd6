"""The scripts that `derive` writes for Dedalus, run where asympt cannot be imported."""

import ast
import importlib.util
import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, Fields, Open, Particle
from asympt.formulas.functions import FUNCTIONS
from asympt.model.scaling import scale
from asympt.physics.effects import EFFECTS
from asympt.physics.quantities import P
from asympt.physics.records import Contribution
from asympt.symbolic.dedalus.script import Script

needs_dedalus = pytest.mark.skipif(
    importlib.util.find_spec("dedalus") is None, reason="needs Dedalus"
)
WITHOUT_ASYMPT = (
    "import runpy, sys; sys.modules.update(asympt=None, spectral=None, sympy=None);"
    "runpy.run_path('script.py', run_name='__main__')"
)
SLOW = pytest.mark.slow
TUMBLER = Case(
    Open(period=1),
    Particle(Pe=4, gamma=1, tumble_rate=2),
    Fields(potential="sin(2*pi*x) + sin(4*pi*x)/4"),
)
CASES = {
    "ratchet": Case.load("ratchet"),
    "wavy-ratchet": Case.load("wavy-ratchet"),
    "unequal walls, fields and units": Case(
        Channel(top="6 + sin(2*pi*x/20)", bottom="-5 + cos(2*pi*x/20)/2", period=20),
        Particle(
            speed=0.3,
            diffusivity=2,
            rotational_diffusivity=0.02,
            tumble_rate=0.01,
            activity="1 + y/20",
        ),
        Fields(potential="y*sin(2*pi*x/20)/10", velocity=[0.1, "y/100"], rotation=0.01),
    ),
    "sphere in two periods": Case(
        Open(period=[1, 1.5]),
        Particle(Pe=2, gamma=3, dimension=3),
        Fields(potential="0.3*cos(2*pi*(x + y/1.5))", orienting=[1, 2, 3], rotation=2),
    ),
    "three periods": Case(
        Open(period=[1, 1, 2]),
        Particle(Pe=2, gamma=3, dimension=3),
        Fields(potential="0.3*cos(2*pi*x + pi*z)", velocity=[1, 1, 0]),
    ),
    "uniform": Case(
        Open(period=[1, 1]), Particle(Pe=3, gamma=1), Fields(orienting=[1, 2])
    ),
    "rods in flow": Case(
        Channel(top="0.3 + 0.02*sin(2*pi*x)"),
        Particle(Pe=2, gamma=3, shape_factor=0.7),
        Fields(mean_flow=1),
    ),
    "line": Case(
        Open(),
        Particle(Pe=5, dimension=1, tumble_rate="4 + qx*cos(2*pi*x)", reversal_rate=1),
        Fields(potential="sin(2*pi*x)"),
    ),
    "rod with taxis": Case(
        Channel(top=0.3),
        Particle(
            Pe=2,
            gamma=2,
            mobility=["1.4 + y", "0.8 + y**2"],
            activity="1 + qx*qy/2",
            tumble_rate="2 + qx*y",
            reversal_rate="1 + y",
            shape_factor=0.5,
        ),
        Fields(potential="y", flow=["1 - 4*y**2"], orienting=["qx"]),
    ),
    "rod in a wavy channel": Case.load("wavy-ratchet").set(mobility=[1.5, 0.75]),
    "flat, with flow": Case.load("upstream"),
    "nearly flat, with fields": Case(
        Channel(top="0.4 + a*sin(2*pi*x)", bottom="a*(0.3 + cos(2*pi*x))"),
        Particle(Pe=2, gamma=2, tumble_rate=1),
        Fields(velocity=["1 + y", 0.5], rotation=1),
        parameters={"a": 0.05},
    ),
}


def run(script, folder):
    (folder / "script.py").write_text(script)
    return subprocess.run(
        [sys.executable, "-c", WITHOUT_ASYMPT],
        cwd=folder,
        capture_output=True,
        text=True,
    )


def answer_of(script, folder):
    done = run(script, folder)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def script_for(case, kind="cell-problem", order=2):
    return asympt.derive(kind, case=case, order=order).dedalus()


@needs_dedalus
@pytest.mark.parametrize(
    ("kind", "name", "order"),
    [
        ("weak-swimming", "ratchet", 4),
        ("nearly-flat", "wavy-ratchet", 2),
        ("cell-problem", "unequal walls, fields and units", 0),
        ("cell-problem", "sphere in two periods", 0),
        ("cell-problem", "flat, with flow", 0),
        ("weak-swimming", "uniform", 2),
        pytest.param("cell-problem", "rod with taxis", 0, marks=SLOW),
        pytest.param("cell-problem", "ratchet", 0, marks=SLOW),
        pytest.param("cell-problem", "line", 0, marks=SLOW),
        pytest.param("cell-problem", "rod in a wavy channel", 0, marks=SLOW),
        pytest.param("nearly-flat", "rod in a wavy channel", 2, marks=SLOW),
        pytest.param("weak-swimming", "rod with taxis", 2, marks=SLOW),
        pytest.param("cell-problem", "wavy-ratchet", 0, marks=SLOW),
        pytest.param("cell-problem", "three periods", 0, marks=SLOW),
        pytest.param("cell-problem", "rods in flow", 0, marks=SLOW),
        pytest.param("weak-swimming", "unequal walls, fields and units", 3, marks=SLOW),
        pytest.param("weak-swimming", "sphere in two periods", 2, marks=SLOW),
        pytest.param("nearly-flat", "wavy-ratchet", 3, marks=SLOW),
        pytest.param("nearly-flat", "wavy-ratchet", 6, marks=SLOW),
        pytest.param("nearly-flat", "nearly flat, with fields", 3, marks=SLOW),
    ],
)
def test_a_script_matches_the_spectral_engine(kind, name, order, tmp_path):
    case = CASES[name]
    answer = answer_of(script_for(case, kind, order), tmp_path)
    if kind == "cell-problem":
        expected = asympt.solve(case, tol=1e-8)
    else:
        expected = asympt.expand(case, answer["name"], order=order, tol=1e-8)
    for key in ("drift", "dispersion"):
        assert np.shape(answer[key]) == getattr(expected, key).shape
        assert answer[key] == pytest.approx(getattr(expected, key), rel=1e-5, abs=1e-9)


def assert_script_is_right(case, folder, kind="cell-problem", order=2):
    """A script keeps its last modes below 1e-4 of a field, so its errors are 1e-5."""
    answer = answer_of(script_for(case, kind, order), folder)
    if kind == "cell-problem":
        expected = asympt.solve(case, tol=1e-8)
    else:
        expected = asympt.expand(case, answer["name"], order=order, tol=1e-8)
    for key in ("drift", "dispersion"):
        assert answer[key] == pytest.approx(getattr(expected, key), rel=1e-5, abs=1e-7)


def random_case(seed):
    """Waves in the walls, the potential or the mobility, often with a common factor."""
    rng = np.random.default_rng(seed)

    def waves(size, factor=1):
        return " + ".join(
            f"{size * rng.uniform(0.3, 1):.3f}"
            f"*cos(2*pi*{factor * k}*x + {rng.uniform(0, 6):.2f})"
            for k in rng.choice([1, 2, 3], 2, replace=False)
        )

    particle = Particle(Pe=round(rng.uniform(0.5, 3), 2), gamma=rng.integers(1, 3))
    if seed % 2:
        walls = Channel(top=f"0.3 + {waves(0.04)}", bottom=f"-0.2 + {waves(0.03)}")
        return Case(walls, particle)
    factor = rng.integers(1, 6)
    particle = replace(particle, mobility=f"exp({waves(0.4, factor)})")
    return Case(Open(), particle, Fields(potential=waves(1, factor)))


@needs_dedalus
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=SLOW) for seed in range(2, 24))]
)
def test_scripts_of_random_cases_run_as_written(seed, tmp_path):
    kind = "cell-problem" if seed % 4 in (0, 3) else "weak-swimming"
    assert_script_is_right(random_case(seed), tmp_path, kind, order=2 + seed % 3)


@needs_dedalus
@SLOW
def test_the_fourth_order_under_a_wall_of_three_harmonics(tmp_path):
    top = "0.34 + 0.08*sin(2*pi*x) + 0.03*cos(4*pi*x) + 0.045*cos(6*pi*x)"
    walls = Channel(top=top, bottom="-0.16 + 0.05*cos(2*pi*x)")
    case = Case(walls, Particle(Pe=5, gamma=1))
    assert_script_is_right(case, tmp_path, "weak-swimming", order=4)


@needs_dedalus
def test_a_script_knows_every_function_that_is_smooth_in_the_cell(tmp_path):
    """No argument reaches a corner or a jump, and the force holds every derivative."""
    wave = "(0.5 + 0.2*cos(2*pi*x))"
    second = {1: "", 2: ", 0.9", 3: " > 0, sin(2*pi*x), 2"}
    calls = {name: f"{name}({wave}{second[f.arity]})" for name, f in FUNCTIONS.items()}
    smooth = []
    for name, call in calls.items():
        try:
            script_for(Case(Open(), fields=Fields(potential=call)))
        except asympt.InputError as refusal:
            assert re.search("step|corner", str(refusal)), name
        else:
            smooth.append(name)
    assert {"erf", "erfc", "sech", "atan2", "log10", "pow"} <= set(smooth)
    total = " + ".join(calls[name] for name in smooth)
    fields = Fields(potential=f"0.5*({total})", velocity=[f"0.1*({total})"])
    assert_script_is_right(Case(Open(), fields=fields), tmp_path)


@needs_dedalus
def test_a_script_stops_if_its_grid_misses_the_waves_of_a_field(tmp_path):
    case = Case(Open(), fields=Fields(potential="2*cos(40*pi*x)"))
    assert_script_is_right(case, tmp_path)
    done = run(re.sub(r"Nx = \d+", "Nx = 16", script_for(case)), tmp_path)
    assert done.returncode == 1 and "raise Nx" in done.stderr


@needs_dedalus
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (r"Nx = \d+", "Nx = 14", "finest modes: raise Nx"),
        (r"DEGREE = \d+", "DEGREE = 2", "finest modes: raise DEGREE"),
        (r"MAX_ITERATIONS = \d+", "MAX_ITERATIONS = 3", "did not converge for g"),
        (r"U\*g", "100*U*g", "the equation for b has no solution"),
    ],
)
def test_a_script_stops_rather_than_print_a_wrong_number(old, new, message, tmp_path):
    script, changes = re.subn(old, new, script_for(TUMBLER))
    done = run(script, tmp_path)
    assert changes == 1 and done.returncode == 1
    assert message in done.stderr and "drift" not in done.stdout


@needs_dedalus
def test_a_dispersion_that_is_lost_in_rounding_is_not_printed(tmp_path):
    barrier = Case(
        Open(period=1), Particle(Pe=0, gamma=1), Fields(potential="15*cos(2*pi*x)")
    )
    assert "D is too small" in run(script_for(barrier), tmp_path).stderr


@needs_dedalus
def test_the_equations_follow_the_records_of_the_effects(tmp_path, monkeypatch):
    expected = asympt.solve(TUMBLER.set(tumble_rate=6))
    tumbling = EFFECTS["tumbling"]

    def with_jumps(jumps):
        record = replace(tumbling, terms=lambda rate: Contribution(jumps=jumps(rate)))
        monkeypatch.setitem(EFFECTS, "tumbling", record)
        script = Script("cell-problem", scale(TUMBLER), {"potential", "tumbling"})
        return script.text({"x": 40, "orientation": 10})

    tripled = with_jumps(lambda rate: 3 * tumbling.terms(rate).jumps)
    answer = answer_of(tripled, tmp_path)
    assert answer["dispersion"] == pytest.approx(expected.dispersion, rel=1e-6)
    with_sink = with_jumps(lambda rate: -rate * P)
    assert "the equation for g has no solution" in run(with_sink, tmp_path).stderr


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (None, "needs a case"),
        (Case.load("tube"), "not a tube"),
        (Case.load("discs"), "not a lattice"),
        (Case.load("sawtooth"), "corners"),
        (Case.load("rocked"), "vary in time"),
        (TUMBLER.set(potential="abs(sin(pi*x))"), "corner .* in potential"),
        (TUMBLER.set(mobility="1 + step(sin(2*pi*x))"), "step .* in mobility"),
        (Case.load("ratchet").set(Pe=8000), "Pe = 8000"),
        (CASES["ratchet"].set(mean_flow=5000), "flow as fast as 5000"),
    ],
)
def test_what_no_script_covers_is_refused_by_name(case, cause):
    with pytest.raises(asympt.InputError, match=cause):
        script_for(case)


def test_the_walls_amplitude_is_found_or_asked_for():
    with pytest.raises(asympt.InputError, match="none in this case"):
        script_for(CASES["ratchet"], "nearly-flat")
    case = Case(
        Channel(top="0.3 + a*c*sin(2*pi*x)"),
        Particle(Pe=1, gamma=1),
        parameters={"a": 0.1, "c": 1},
    )
    derivation = asympt.derive("nearly-flat", case=case, order=1)
    with pytest.raises(asympt.InputError, match="a and c do"):
        derivation.dedalus()
    assert "\"name\": 'c'" in derivation.dedalus("c")


def test_no_text_of_the_user_becomes_code():
    case = Case.from_toml(
        'title = "\\"\\"\\"\\nraise Intruder"\n'
        "parameters = {exit = 0.1}\n"
        "particle = {Pe = 1, gamma = 1}\n"
        'cell = {kind = "channel", top = "0.3 + exit*sin(2*pi*x)"}\n'
    )
    script = script_for(case, "nearly-flat", 1)
    nodes = list(ast.walk(ast.parse(script)))
    assert "Intruder" not in script
    assert "exit" not in {node.id for node in nodes if isinstance(node, ast.Name)}
