"""Formulas give the value that a reader would expect, or one line that says why not."""

import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from asympt import Case, Channel, InputError
from asympt.formulas.evaluate import evaluate
from asympt.formulas.expressions import X, parse
from asympt.formulas.functions import FUNCTIONS
from asympt.model.scaling import scale
from asympt.power_series import PowerSeries

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
NAMES = {"x": X, "a": 1.5, "lambda": 2.0, "μ": 3.0, "V0": 4.0}
x, pi = 0.3, math.pi


def value(text):
    return evaluate(parse(text, NAMES, "top"), {X: np.float64(x)})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + 2**x", x**2 + 2**x),
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("2^-x", 2**-x),
        ("1 - x - a", 1 - x - 1.5),
        ("6/x/2*a", 6 / x / 2 * 1.5),
        ("1 − 2×x·a ÷ 4", 1 - 2 * x * 1.5 / 4),
        ("x²a + 10⁻³ + sin(x)¹²", x**2 * 1.5 + 1e-3 + math.sin(x) ** 12),
        ("2x + 2pi x + 2(x+1)", 2 * x + 2 * pi * x + 2 * (x + 1)),
        ("sin(2πx)cos(x)/4", math.sin(2 * pi * x) * math.cos(x) / 4),
        ("x(1-x)(2-x)", x * (1 - x) * (2 - x)),
        ("1/2 + 3x", 0.5 + 3 * x),
        ("(1/2)x", x / 2),
        ("ln(x) + log10(x) + arctan(x)", math.log(x) + math.log10(x) + math.atan(x)),
        ("2e^x + e + 2e-1", 2 * math.exp(x) + math.e + 0.2),
        ("1e−3\u00a0+\u202f.5 +\n 007.", 7.501),
        ("SIN(2*Pi*x) + np.cos(math.pi)", math.sin(2 * pi * x) - 1),
        ("lambda*µ*V₀", 24),
        ("√(x) + abs(x - 1)", math.sqrt(x) + 0.7),
        ("min(x, 0.1) + max(x, 0.1) + max(1, 2)", 2.4),
        ("tan(x + pi/2)", math.tan(x + pi / 2)),
        ("2.*cos(pi.*x).^2./a;", 2 * math.cos(pi * x) ** 2 / 1.5),
        ("Cos[2 Pi x] + Sech[x]^2", math.cos(2 * pi * x) + math.cosh(x) ** -2),
        ("1/2 Sin[\\[Pi] x] + 2*^-1", math.sin(pi * x) / 2 + 0.2),
        ("E^(-x^2) Power[x, 2] ArcTan[x]", math.exp(-x * x) * x * x * math.atan(x)),
        ("pow(sin(M_PI*x), 2) + 0.5f*fabs(-x)", math.sin(pi * x) ** 2 + x / 2),
        ("std::erf(x) + Math.pow(2, x) + erfc(a)", math.erf(x) + 2**x + math.erfc(1.5)),
        ("1d0 + 2.5D-1*x**2 + dcos(x) + 1._dp", 2 + x * x / 4 + math.cos(x)),
        ("atan2(x, -a) + np.arctan2(1, 2)", math.atan2(x, -1.5) + math.atan(0.5)),
        ("asin(-sin(9x)) + acos(cos(20x))", (9 * x - pi) + (2 * pi - 20 * x)),
        ("max(min(x, 0.1), x) + min(max(x, 1), x)", 2 * x),
        ("+".join(["x"] * 900), 900 * x),
    ],
)
def test_notation(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/2x", "ambiguous"),
        ("1/2 (x)", "ambiguous"),
        ("1/x²a", "ambiguous"),
        ("e^-2x", "ambiguous"),
        ("0,3", "write 0.3"),
        ("sin(0,3)", "write 0.3"),
        ("sin(x, a)", "sin takes one argument"),
        ("ArcTan[x, a]", r"write atan2\(y, x\)"),
        ("besselj(0, x)", "unknown function 'besselj'"),
        ("Gamma[x]", "unknown function 'Gamma'"),
        ("fmod(x, 1)", "write mod"),
        ("sech x", "needs brackets"),
        ("Sin[x)", "has no"),
        ("2*E", "unknown name 'E'"),
        ("2f", "unknown name 'f'"),
        (r"\cos(2\pi x)", "LaTeX"),
        ("e^{-x}", "LaTeX"),
        ("sin x", "needs brackets"),
        ("sin^2(x)", "needs brackets"),
        ("1 000", "operator is missing"),
        ("1e -3", "operator is missing"),
        ("1½", "cannot read"),
        ("max(x)", "two arguments"),
        ("", "empty"),
        ("x +", "missing at the end"),
        ("x // 2", "missing before"),
        ("(x", "never closed"),
        ("x)", "has no"),
        ("|x|", "abs"),
        ("lamda", "did you mean 'lambda'"),
        ("X", "did you mean 'x'"),
        ("width", r"\[parameters\]"),
        ("sinn(x)", "unknown function 'sinn'; did you mean 'sin'"),
        ("x < 1", "belongs first in where"),
        ("x % 1", "write mod"),
        ("y", "cannot depend on y"),
        ("x/(a - 1.5)", "divides by zero"),
        ("sqrt(-1)", "no finite real value"),
        ("(-8)^(1/3)", "no finite real value"),
        ("sqrt(-x^2)", "no finite real value"),
        ("1e999", "overflows"),
        ("9**9**9**9", "overflows"),
        ("exp(exp(exp(100)))", "overflows"),
        ("(x - x + 9)**9**9**9", "overflows"),
        ("x**1e9", "exponent"),
        ("((x + x)^200)^200", "exponent|overflows"),
        ("(" * 100 + "x" + ")" * 100, "nested"),
        ("-" * 500 + "x", "nested"),
        ("x^" * 4000 + "x", "nested|chains"),
        ("max(x, " * 30 + "x" + ")" * 30, "more terms"),
        ("1+" * 6000 + "1", "longer"),
        ("__import__('os').getcwd()", "cannot read"),
        ("x.__class__", "cannot read"),
        ("[x for x in ()]", "round brackets"),
    ],
    ids=lambda text: text[:24],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=f"^top: .*({message})"):
        value(text)


@pytest.mark.parametrize(
    "text", ["abs(sqrt(2 + sin(x)) - 2)", "max(log(x), 1/x)", "abs(x - 1)^1.5", "2^x"]
)
def test_derivatives_can_be_evaluated(text):
    formula = parse(text, NAMES, "top")
    ends = evaluate(formula, {X: x + np.array([-1e-6, 1e-6])})
    assert evaluate(formula.diff(X), {X: np.float64(x)}) == pytest.approx(
        np.diff(ends)[0] / 2e-6, rel=1e-7
    )


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("sech", "sech(x)", 2 * x),
        ("pow", "pow(1 + x)", 2 + 2 * x),
        ("Erf", "Erf + erf(0)", 2),
        ("atan2", "3atan2", 6),
        ("M_PI", "M_PI", 2),
        ("E", "E^x", 2**x),
        ("d", "1d-3", -1),
        ("d0", "3d0", 6),
        ("f", "0.5f", 1),
    ],
)
def test_a_parameter_wins_over_newer_spellings(name, text, expected):
    cell = Channel(f"5 + {text.replace('x', str(x))}")
    top = scale(Case(cell, parameters={name: 2})).domain.walls[0]
    assert float(top.height) == pytest.approx(5 + expected)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "where"])
def test_the_forms_of_each_function_agree(name):
    function = FUNCTIONS[name]
    arguments = ["x/2 + 0.3", "1 - x^2"][: function.arity]
    formula = parse(f"{function.name}({', '.join(arguments)})", NAMES, "top")

    def scalar(x):
        return function.scalar(*[x / 2 + 0.3, 1 - x * x][: function.arity])

    series = evaluate(formula, {X: PowerSeries.of(np.float64(x), 1.0)})
    slope = (scalar(x + 1e-6) - scalar(x - 1e-6)) / 2e-6
    assert [evaluate(formula, {X: x}), series[0]] == pytest.approx([scalar(x)] * 2)
    assert [evaluate(formula.diff(X), {X: x}), series[1]] == pytest.approx([slope] * 2)


def test_a_triangle_wave_has_a_finite_slope_beside_its_corner():
    slope = parse("asin(sin(2*pi*x))", NAMES, "top").diff(X)
    beside = evaluate(slope, {X: 0.25 + np.array([-1e-12, 1e-12])})
    assert beside == pytest.approx([2 * pi, -2 * pi], rel=1e-13)


def _combine(operands):
    def binary(left, right, form):
        return form[0].format(left[0], right[0]), form[1](left[1], right[1])

    forms = [
        ("({} + {})", lambda u, v: u + v),
        ("({} − {})", lambda u, v: u - v),
        ("({})({})", lambda u, v: u * v),
        ("({}/(1 + ({})²))", lambda u, v: u / (1 + v * v)),
        ("min({}, {})", min),
        ("(sin({}) × tanh({}))", lambda u, v: math.sin(u) * math.tanh(v)),
    ]
    return st.builds(binary, operands, operands, st.sampled_from(forms))


LEAVES = st.sampled_from(
    [("x", x), ("a", 1.5), ("π", pi), ("2x", 2 * x), ("-0.25", -0.25), ("1e-2", 0.01)]
)


@SEEDED
@given(st.recursive(LEAVES, _combine, max_leaves=6))
def test_random_formulas_have_their_value(pair):
    text, expected = pair
    assert value(text) == pytest.approx(expected, abs=1e-11)


PIECES = [*"xaeπ09.,()()+-*/^² ", "sin(", "sqrt(", "log(", "max(", "1e308"]
PIECES += ["Cos[", "]", "atan2(", "pow(", "1d", "asin("]


@settings(SEEDED, max_examples=400)
@given(
    st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=9).map("".join)
)
def test_any_text_gives_an_expression_or_one_line(text):
    try:
        assert parse(text, NAMES, "top").free_symbols <= {X}
        assert not parse(text, NAMES, "top").has(
            sympy.I, sympy.zoo, sympy.nan, sympy.oo
        )
    except InputError as error:
        assert len(str(error).splitlines()) == 1
