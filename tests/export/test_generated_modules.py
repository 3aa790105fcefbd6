"""Generated modules solve their printed equations; the solver uses the weak form."""

import re
import subprocess
import sys
from functools import cache
from subprocess import PIPE

import numpy as np
import pytest
from numpy.testing import assert_allclose

import asympt
from asympt import Case, Channel, Fields, Open, Particle

RATCHET = Channel(top="0.3 + 0.08*(sin(2*pi*x) + sin(4*pi*x)/4)")
TOP = "0.25*(1 + eps*(0.3 + sin(2*pi*x) + sin(4*pi*x)/4))"
BOTTOM = "0.25*(-0.8 + eps*(0.7*cos(2*pi*x + 0.4) + 0.3*sin(4*pi*x + 1)))"


def swimmer(**options):
    return Particle(**{"Pe": 2, "gamma": 1.5} | options)


def wavy(top=TOP, bottom=BOTTOM, fields=None, **particle):
    return Case(
        Channel(top=top, bottom=bottom),
        swimmer(**particle),
        fields or Fields(),
        {"eps": 0.1},
    )


@cache
def source(kind, order=2, **options):
    return asympt.derive(kind, order=order, **options).python()


def run(code, *arguments):
    module = {"__name__": "generated"}
    exec(code, module)
    return module["solve"](*arguments)


def edited(code, old, new):
    assert old in code
    return code.replace(old, new, 1)


def assert_same(result, expected):
    assert_allclose(result.drift, expected.drift, rtol=2e-6, atol=1e-8)
    assert_allclose(result.dispersion, expected.dispersion, rtol=2e-6, atol=1e-8)


FIELDS = Fields(
    potential="0.5*sin(2*pi*x)*(1 + y)",
    velocity=["1 + y**2", -0.5],
    orienting=[1, "cos(2*pi*x)"],
    rotation=1,
)
LANDSCAPE = {"activity": "1 + y*sin(2*pi*x)", "tumble_rate": 1}
SHEARED = Fields(potential="0.5*cos(2*pi*x) + 0.4*sin(2*pi*(x + y/1.5))")
ROCKED = Fields(
    potential="sin(2*pi*x) + sin(4*pi*x)/4",
    velocity=["3*sin(10*pi*t)"],
    time_period=0.2,
)
ROD = {
    "mobility": ["1.5 + 0.3*sin(2*pi*x)", "0.8 + y**2"],
    "activity": "1 + qx*qy/2",
    "tumble_rate": "2 + qx*y",
    "reversal_rate": "1 + y",
    "shape_factor": 0.5,
}
STIRRED = Fields(potential="y*sin(2*pi*x)", flow=["1 - y**2"], velocity=["qx*qy*y"])
TAXIS = {"tumble_rate": "4 + qx*cos(2*pi*x)", "mobility": "1 + sin(2*pi*x)/2"}
CASES = {
    "line": Case(Open(), Particle(Pe=5, dimension=1, reversal_rate=1, **TAXIS)),
    "circle": Case(RATCHET, swimmer()),
    "sphere": Case(RATCHET, swimmer(dimension=3, activity=2)),
    "fields": Case(RATCHET, swimmer(**LANDSCAPE), FIELDS),
    "flow": Case(
        Channel(top=0.4), swimmer(shape_factor=0.7, dimension=3), Fields(mean_flow=1)
    ),
    "tensor": Case(Open(period=[1, 1.5]), swimmer(), SHEARED),
    "time": Case(Open(), swimmer(), ROCKED),
    "units": Case(
        Channel(top="5 + sin(pi*x/10)", period=20),
        Particle(speed=0.1, diffusivity=0.4, gamma=1),
    ),
    "tube": Case(asympt.Tube(radius="0.3 + 0.05*sin(2*pi*x)"), swimmer(dimension=3)),
}


@pytest.mark.parametrize("name", CASES)
def test_weak_swimming_module_matches_expand(name):
    case = CASES[name]
    assert_same(
        run(source("weak-swimming", 4, case=case), case),
        asympt.expand(case, "Pe", order=4),
    )


@pytest.mark.parametrize("name", ["sphere", "fields", "tensor", "time", "line"])
def test_cell_problem_module_matches_solve(name):
    case = CASES[name]
    assert_same(run(source("cell-problem", case=case), case), asympt.solve(case))


@pytest.mark.parametrize(
    ("case", "order"),
    [
        pytest.param(wavy(), 5, id="unequal walls with a mean"),
        pytest.param(wavy(dimension=3), 4, id="sphere"),
        pytest.param(
            wavy("0.25 + eps*sin(2*pi*x)/4", "-0.25 + eps*sin(2*pi*x)/4"),
            4,
            id="serpentine",
        ),
        pytest.param(
            wavy("0.25 + eps*sin(2*pi*x)/4", None, STIRRED, **ROD),
            1,
            id="rod",
            marks=pytest.mark.slow,
        ),
        pytest.param(wavy(bottom=0), 3, id="one flat wall"),
        pytest.param(
            wavy(fields=FIELDS, **LANDSCAPE), 3, id="fields", marks=pytest.mark.slow
        ),
        pytest.param(
            wavy("0.3 + eps", -0.2, Fields(orienting=[1, 1])),
            4,
            id="constant modulation",
        ),
        pytest.param(
            wavy(
                "0.25 + eps*sin(2*pi*x)/4",
                None,
                Fields(velocity=["1 + sin(10*pi*t)"], time_period=0.2),
            ),
            2,
            id="time",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_nearly_flat_module_matches_expand(case, order):
    assert_same(
        run(source("nearly-flat", order, case=case), case),
        asympt.expand(case, "eps", order=order),
    )


@pytest.mark.parametrize(
    ("particle", "message"),
    [
        ({"tumble_rate": "2 + qx"}, "leave out tumbling_with_q"),
        ({"activity": "2 + qx"}, "leave out activity_with_q"),
        ({"reversal_rate": 1}, "leave out reversals"),
        ({"mobility": [2, 3]}, "leave out anisotropy and mobility"),
        ({"dimension": 1, "gamma": None, "tumble_rate": 1}, "for dimension 2 or 3"),
    ],
)
def test_a_module_refuses_a_model_that_it_leaves_out(particle, message):
    code = source("cell-problem", effects=("activity", "tumbling"))
    with pytest.raises(asympt.InputError, match=message):
        run(code, Case(Open(), swimmer(**particle)))


@pytest.mark.parametrize("effect", ["tumbling", "tumbling_with_q"])
def test_a_module_with_tumbles_takes_a_rate_that_varies_in_space(effect):
    case = Case(Open(), swimmer(tumble_rate="3 + 2*sin(2*pi*x)"))
    assert_same(run(source("cell-problem", effects=effect), case), asympt.solve(case))


def test_a_rate_that_depends_on_q_may_not_be_moved_out_of_its_integral():
    code = source("cell-problem", effects="tumbling_with_q")
    code = edited(code, "total(tumble_rate * g)", "tumble_rate * total(g)")
    with pytest.raises(asympt.InputError, match="use total where it cannot be"):
        run(code, Case(Open(), swimmer(tumble_rate="2 + qx")))


def test_a_module_is_silent_when_its_reader_has_gone(tmp_path):
    (tmp_path / "module.py").write_text(source("cell-problem", effects="potential"))
    command = [sys.executable, tmp_path / "module.py", "substrate"]
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_the_drift_starts_at_third_order():
    drift = run(source("nearly-flat", 3), wavy()).drift[:, 0]
    assert abs(drift[2]) < 1e-10 < 0.01 < abs(drift[3])


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        (  # the paper's D[2]
            "nearly-flat",
            "D_T * walls(w_x * rho_1[1]) / 2",
            "D_T * W * walls(w_x * rho_1[1])",
        ),
        ("weak-swimming", "2 * dx(g[1])", "dx(g[1])"),
        ("weak-swimming", "normal(e_x * g[0])", "0"),
        (
            "weak-swimming",
            "gamma**2 * div_R(grad_R(g[1]))",
            "2 * gamma**2 * div_R(grad_R(g[1]))",
        ),
        ("weak-swimming", "(average(rho_0[2]), 0)", "(average(rho_0[2]), 1)"),
    ],
)
def test_changing_a_printed_term_changes_the_result(kind, old, new):
    right, wrong = (
        run(code, wavy().set(eps=0.4)).dispersion[2]
        for code in (source(kind), edited(source(kind), old, new))
    )
    assert abs(wrong / right - 1) > 1e-3


@pytest.mark.parametrize(
    ("kind", "old", "new", "unknown"),
    [
        ("weak-swimming", "U[2] * g[0]", "100 * U[2] * g[0]", "b[2]"),
        ("weak-swimming", "U[2] * g[0]", "1.001 * U[2] * g[0]", "b[2]"),
        ("weak-swimming", "define(U[2], -", "define(U[2], ", "b[2]"),
        ("weak-swimming", "normal(e_x * g[2])", "0", "b[2]"),
        ("cell-problem", " - D_T * average(dx(rho_0))", "", "b"),
        # The term that the paper omits
        ("nearly-flat", "- U_s * W * w * across(q) * dy(g[0], 1)", "", "g[1]"),
    ],
)
def test_a_source_that_does_not_add_up_is_refused(kind, old, new, unknown):
    cause = re.escape(f"the equation for {unknown} has no solution: its source")
    with pytest.raises(asympt.InputError, match=cause):
        run(edited(source(kind), old, new), wavy().set(eps=0.4))


@pytest.mark.parametrize(
    ("effects", "old", "new", "unknown"),
    [
        ((), "div_R(grad_R(g[1]))", "div_R(grad_R(g[1])) + g[1] / 10**6", "g[1]"),
        (("tumbling",), "total(b[0])", "total(b[0]) * 0.999", "b[0]"),
    ],
)
def test_an_operator_that_loses_mass_is_refused(effects, old, new, unknown):
    code = edited(source("weak-swimming", effects=effects), old, new)
    case = Case(RATCHET, swimmer(tumble_rate=len(effects)))
    cause = re.escape(f"for {unknown} has no solution: its operator does not conserve")
    with pytest.raises(asympt.InputError, match=cause):
        run(code, case)


@pytest.mark.parametrize(
    ("kind", "old", "new", "unknown"),
    [
        ("weak-swimming", "U[2] * g[0]", "100 * U[2] * g[0]", "b[2]"),
        ("cell-problem", "q.R_z.T @ q.R_z", "q.R_z.T @ q.R_z + q.identity", "g"),
    ],
)
def test_a_script_names_the_equation_and_fails(
    kind, old, new, unknown, monkeypatch, capsys
):
    monkeypatch.setattr(sys, "argv", ["module.py", "ratchet", "--tol", "1e-2"])
    with pytest.raises(SystemExit) as stop:
        exec(edited(source(kind), old, new), {"__name__": "__main__"})
    assert stop.value.code == 2
    assert f"error: the equation for {unknown} has no" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("kind", "order", "case", "tol"),
    [
        pytest.param("nearly-flat", 4, wavy(Pe=6), 0.5, id="coarse levels"),
        pytest.param("nearly-flat", 3, wavy(Pe=0), 1e-6, id="sources of rounding"),
        pytest.param(
            "weak-swimming",
            3,
            Case(Open(), swimmer(), Fields(potential="7*sin(2*pi*x) + sin(4*pi*x)")),
            1e-3,
            id="deep potential",
        ),
    ],
)
def test_right_equations_are_not_refused(kind, order, case, tol):
    name = "eps" if kind == "nearly-flat" else "Pe"
    result = run(source(kind, order, case=case), case, name, tol)
    expected = asympt.expand(case, name, order=order, tol=min(tol, 1e-3))
    misfit = abs(result.dispersion - expected.dispersion).ravel()
    assert np.all(misfit <= result.dispersion_error + expected.dispersion_error)


def test_only_the_symmetric_part_of_the_dispersion_is_reported():
    """A free chiral swimmer's ⟨m₁⟩ has an antisymmetric part, which spreads nothing."""
    case = Case(Open(period=[1, 1]), swimmer(Pe=1, gamma=1), Fields(rotation=1))
    code = source("cell-problem", case=case)
    assert_allclose(run(code, case).dispersion, 1.25 * np.eye(2), atol=1e-12)
    sideways = edited(code, "along(m_1)", "equations.names('across')[0](m_1)")
    assert abs(run(sideways, case).dispersion[0, 0] - 1) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("code", "arguments", "cause"),
    [
        (("weak-swimming", {}), [CASES["time"]], "potential and time and velocity"),
        (("weak-swimming", {"dimension": 3}), [CASES["circle"]], "dimension 3"),
        (("weak-swimming", {}), [wavy(), "eps"], "series in Pe"),
        (("cell-problem", {"case": CASES["time"]}), [CASES["circle"]], "without walls"),
        (("nearly-flat", {}), [wavy("0.3 + eps**2*sin(2*pi*x) + eps")], "linear"),
        (("nearly-flat", {}), [wavy("0.3 + (0.1 + eps)*sin(2*pi*x)/2")], "not flat"),
        (("nearly-flat", {}), [wavy(Pe="1 + eps")], "only the walls"),
    ],
)
def test_a_module_refuses_a_case_that_it_does_not_describe(code, arguments, cause):
    with pytest.raises(asympt.InputError, match=cause):
        run(source(code[0], **code[1]), *arguments)


def test_the_cell_problem_runs_as_a_script_in_both_forms(tmp_path):
    script = tmp_path / "module.py"
    script.write_text(source("cell-problem"), encoding="ascii")
    output = subprocess.run(
        [sys.executable, script, "ratchet"], capture_output=True, text=True, check=True
    )
    solution = asympt.solve(Case.load("ratchet"))
    printed = [float(number) for number in re.findall(r"[UD] = (\S+)", output.stdout)]
    assert printed == pytest.approx(
        [solution.drift[0], solution.dispersion[0, 0]] * 2, rel=2e-6
    )


def test_a_users_names_do_not_reach_the_output():
    case = Case(
        Channel(top="0.3 + my_amplitude*sin(2*pi*x)"),
        swimmer(),
        parameters={"my_amplitude": 0.1},
    )
    derivation = asympt.derive("nearly-flat", case=case)
    assert "amplitude*" not in derivation.python()
    general, exact = derivation.latex().split("Exact coefficients")
    assert "my" not in general and "amplitude" in exact  # the case's own series
    assert_same(
        run(derivation.python(), case, "my_amplitude"),
        asympt.expand(case, "my_amplitude", order=2),
    )
