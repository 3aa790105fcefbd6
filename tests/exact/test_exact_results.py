"""What a user does with an exact series: numbers, limits, LaTeX, and refusals."""

import json
import re
import shutil
import subprocess

import mpmath
import numpy as np
import pytest
import sympy

import asympt
from asympt import Case, Channel, Fields, InputError, Open, Particle, Tube
from asympt.solving.exact_series import exact_series
from asympt.solving.series_request import SeriesRequest

SHAPE = "(sin(2*pi*x) + sin(4*pi*x)/4)"
SWIMMER = Particle(Pe=1, gamma=1.5)
SUBSTRATE = Case(Open(), SWIMMER, Fields(potential=f"a*{SHAPE}"), {"a": 0.1})
CHANNEL = Case(Channel(f"W*(1 + a*{SHAPE})"), SWIMMER, parameters={"W": 0.3, "a": 0.1})
gamma, W = sympy.symbols("gamma W")


@pytest.fixture(scope="module")
def channel():
    return asympt.expand(CHANNEL, "Pe,a", order=(2, 3), symbols="gamma,W")


def test_evaluation_survives_a_cancellation_that_ruins_doubles(channel):
    formula, point = channel.drift[2, 3, 0], {"gamma": 1e-9, "W": 1e-5}
    with mpmath.workdps(200):
        precise = {name: mpmath.mpf(str(value)) for name, value in point.items()}
        expected = sympy.lambdify([gamma, W], formula, "mpmath")(**precise)
        found = channel.evaluate(digits=30, gamma="1e-9", W="1e-5").drift[2, 3, 0]
        assert abs(found / expected - 1) < 1e-29
    in_doubles = sympy.lambdify([gamma, W], formula, "math")(**point)
    assert abs(in_doubles / expected - 1) > 1


def test_a_zero_over_zero_is_its_limit(channel):
    at_zero = channel.evaluate(W=0).drift[2, 3, 0]
    assert at_zero == pytest.approx(channel.leading("W", 0).evaluate().drift[2, 3, 0])
    with pytest.raises(InputError, match="no finite value at gamma = 0"):
        channel.evaluate(gamma=0)


@pytest.mark.parametrize("name", ["gamma", "W"])
@pytest.mark.parametrize(("to", "value"), [(0, 1e-9), ("inf", 1e9)])
def test_the_leading_terms_are_approached(channel, name, to, value):
    """Corrections are of first order in the small number, with modest factors."""
    whole = channel.evaluate(**{name: value})
    leading = channel.leading(name, to).evaluate(**{name: value})
    for exact, limit in zip(whole, leading, strict=True):
        assert limit.astype(float) == pytest.approx(exact.astype(float), 1e-6, abs=0)


def test_the_sum_approaches_a_full_solve_at_its_order():
    series = asympt.expand(SUBSTRATE, "Pe,a", order=(2, 3), symbols="gamma")

    def error(size):
        point = {"Pe": size, "a": size, "gamma": 2}
        drift = series(**point).drift[0]
        assert float(series.sum().drift[0].subs(point)) == pytest.approx(drift, 1e-12)
        return drift / asympt.solve(SUBSTRATE.set(**point), tol=1e-11).drift[0] - 1

    assert error(0.2) / error(0.1) == pytest.approx(4, rel=0.05)


def test_recurring_parts_have_names():
    series = asympt.expand(SUBSTRATE, "Pe,a", order=(2, 3), symbols="gamma")
    roots = {sympy.sqrt(gamma**2 + 4 * sympy.pi**2 * n**2) for n in (1, 2)}
    assert set(series.parts.values()) == roots
    assert series.short_drift[2, 3, 0].free_symbols == set(series.parts)
    assert not series.truncate(0, 3).parts
    assert series.truncate(2, 1).dispersion.shape == (3, 2, 1, 1)


def test_json_holds_formulas_that_sympy_reads(channel):
    saved = json.loads(json.dumps(channel.to_dict()))
    formula = sympy.sympify(saved["formulas"]["drift"][2][3][0])
    value = formula.subs({gamma: 1.5, W: 0.3}).evalf(15)
    assert float(value) == pytest.approx(saved["drift"][2][3][0], 1e-9)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_fits_the_page_of_an_article(channel, tmp_path):
    chiral = SUBSTRATE.set(rotation=1, tumble_rate=1, period=[1, 1])
    names = "gamma,rotation,tumble_rate"
    every = [channel, channel.leading("W", "inf")]
    every.append(asympt.expand(chiral, "Pe,a", order=(2, 2), symbols=names))
    rows = "\\\\\n".join(row for series in every for row in series.rows())
    appendix = asympt.derive("nearly-flat", case=CHANNEL).fragment()
    (tmp_path / "appendix.tex").write_text(appendix)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{amsmath,amssymb}\allowdisplaybreaks"
        rf"\begin{{document}}\begin{{align*}}{rows}\end{{align*}}"
        r"\eqref{eq:nearly-flat:g-1-wall}\input{appendix}\end{document}"
    )
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "paper.tex"]
    for _ in range(2):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    log = (tmp_path / "paper.log").read_text(errors="replace")
    assert not re.findall(r"undefined|multiply defined", log)
    assert not re.findall(r"Overfull \\hbox.*", log)
    assert r"\alpha = \texttt{tumble\_rate}" in rows and "rate}^" not in rows


@pytest.mark.parametrize(
    ("case", "name", "symbols", "message"),
    [
        (SUBSTRATE, "a", "gamma", "with Pe at order zero.*series in a,Pe"),
        (SUBSTRATE, "Pe", "gamma", "with potential at order zero.*series in Pe,a"),
        (CHANNEL, "Pe", "gamma", "with top at order zero.*series in Pe,a"),
        (Case(Tube(1), Particle(gamma=1, dimension=3)), "Pe", "gamma", "not a tube"),
        (Case.load("discs"), "Pe", "gamma", "open cell or a nearly flat channel"),
        (Case.load("rocked"), "Pe", [], "depend on t"),
        (SUBSTRATE.set(potential="a*exp(sin(2*pi*x))"), "Pe,a", [], "no finite sum"),
        (SUBSTRATE.set(potential="a*abs(sin(pi*x))"), "Pe,a", [], "no exact series"),
        (SUBSTRATE, "Pe,a", "potential", "not one number"),
        (SUBSTRATE, "Pe,a", "speed", "one quantity"),
        (SUBSTRATE, "Pe,a", "gama", "gamma"),
    ],
)
def test_refusals_name_the_cause(case, name, symbols, message):
    order = [2] * len(name.split(","))
    with pytest.raises(InputError, match=message):
        asympt.expand(case, name, order=order, symbols=symbols)


def test_work_past_the_limit_is_refused():
    request = SeriesRequest.checked(CHANNEL, ["Pe", "a"], [4, 4], 0, True)
    with pytest.raises(InputError, match=r"limit.*lower the order"):
        exact_series(CHANNEL, request, ["gamma", "W"], False, 10_000)


def test_numbers_may_come_from_numpy():
    case = SUBSTRATE.set(gamma=np.float64(0.5), a=np.float32(0.25))
    series = asympt.expand(case, "Pe,a", order=np.array([2, 0]), symbols="gamma")
    assert series.evaluate().dispersion[2, 0, 0, 0] == 2
    for value in (np.float64(2), np.float32(2), np.int64(2)):
        assert series.evaluate(gamma=value).dispersion[2, 0, 0, 0] == 0.125
