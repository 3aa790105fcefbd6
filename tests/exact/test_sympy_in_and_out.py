"""SymPy expressions as formulas, equations in components, and Padé's polynomials."""

import numpy as np
import pytest
import sympy
from sympy import Function, cos, cosh, pi, sin, sinh
from sympy.core.function import AppliedUndef

import asympt
from asympt import Case, Channel, Disc, Fields, InputError, Lattice, Open, Particle
from asympt.physics.calculus import Operator

x, y, z, a, W, gamma, qx = sympy.symbols("x y z a W gamma qx")
theta, psi, D_T, D_R, U_s = sympy.symbols("theta psi D_T D_R U_s")
SWIMMER = Particle(Pe=1, gamma=1)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (a * sin(2 * pi * x) / 3, "a*sin(2*pi*x)/3"),
        (
            sympy.exp(cos(2 * pi * x)).diff(x) * a,
            "-2*pi*a*sin(2*pi*x)*exp(cos(2*pi*x))",
        ),
        (sympy.Abs(sin(pi * x)), "abs(sin(pi*x))"),
        (sympy.Max(cos(2 * pi * x), 0, a), "max(cos(2*pi*x), a)"),
        (
            sympy.Piecewise((x, x < 0.5), (1 - x, True)),
            "where(x < 0.5, x, 1 - x)",
        ),
        (sympy.E * cos(2 * pi * sympy.Symbol("x", real=True)), "exp(1)*cos(2*pi*x)"),
    ],
)
def test_an_expression_is_the_same_as_its_text(expression, text):
    cases = [
        Case(Open(), Particle(), Fields(potential=one), {"a": 0.4})
        for one in (expression, text)
    ]
    first, second = (asympt.solve(case).dispersion for case in cases)
    assert first == pytest.approx(second, 1e-10) and first < 0.999


def test_every_kind_of_key_takes_one_and_is_saved(tmp_path):
    def cases(read):
        keys = {"Pe": "1/2", "gamma": "sqrt(2)", "activity": "1 + a*cos(2*pi*x)"}
        particle = Particle(**{key: read(text) for key, text in keys.items()})
        fields = Fields(velocity=[read("a*qx"), 0])
        cells = [
            Channel(read("1/4 + a*sin(2*pi*x)")),
            Open([read("1"), read("sqrt(3)")]),
            Lattice([Disc([read("1/2"), 0.5], read("2*a"))]),
        ]
        return [Case(one, particle, fields, {"a": read("1/10")}) for one in cells]

    for case, typed in zip(cases(sympy.sympify), cases(str), strict=True):
        (tmp_path / "case.toml").write_text(case.to_toml())
        found = asympt.solve(Case.load(tmp_path / "case.toml"), tol=1e-3).dispersion
        assert found == pytest.approx(
            asympt.solve(typed, tol=1e-3).dispersion, abs=1e-9
        )


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (Function("f")(x), "function f"),
        (sympy.I * x, "real"),
        (sympy.Piecewise((x, x < 1)), "condition True"),
    ],
)
def test_expressions_that_are_no_formula_are_refused(expression, message):
    with pytest.raises(InputError, match=f"potential.*{message}"):
        Case(Open(), fields=Fields(potential=expression))


def test_dsolve_gives_the_polar_order_at_a_flat_wall():
    derivation = asympt.derive("weak-swimming", case=Case(Channel(1), SWIMMER))
    equations = derivation.components()
    m = Function("m_0_1_y")(y)
    general = sympy.dsolve(equations["m_0[1] y"]).rhs
    wall = equations["m_0[1] wall y"].subs(m, general).subs("n_y", 1).doit()
    constants = sympy.solve([wall.subs(y, side) for side in (W, -W)], "C1", "C2")
    expected = sinh(gamma * y) / (2 * gamma * cosh(gamma * W))
    assert sympy.simplify((general.subs(constants) - expected).rewrite(sympy.exp)) == 0


def residual(equation, fields):
    """left − right, with these formulas for its unknown functions."""
    difference = equation.lhs - equation.rhs
    values = {f: fields[f.name] for f in difference.atoms(AppliedUndef)}
    return difference.subs(values).doit()


def assert_zero(expression):
    rng = np.random.default_rng(0)
    symbols = sorted(expression.free_symbols, key=str)
    assert abs(expression.subs({one: rng.uniform(0.5, 1.5) for one in symbols})) < 1e-11


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_equation_for_g_is_the_textbook_one(dimension):
    """An orienting field h turns q down the slope of −h·q."""
    effects = {"potential", "orienting"}
    derivation = asympt.derive("cell-problem", effects=effects, dimension=dimension)
    is_sphere = dimension == 3
    q = [cos(theta), sin(theta) * (cos(psi) if is_sphere else 1)]
    q.append(sin(theta) * sin(psi) * int(is_sphere))
    V, h = x**2 * y, [x, y * x, x + y]
    g = sympy.exp(x * y) * (2 + q[0] * q[1] + x * q[2] + y * q[0])
    energy = -sum(hi * qi for hi, qi in zip(h, q, strict=True))
    area = sin(theta) if is_sphere else 1

    def around(angle):
        return -g * energy.diff(angle) - D_R * g.diff(angle)

    expected = (area * around(theta)).diff(theta) / area + around(psi).diff(
        psi
    ) / area**2
    for axis, along in zip((x, y), q, strict=False):
        flux = U_s * along * g - D_T * (g.diff(axis) + g * V.diff(axis))
        expected += flux.diff(axis)
    fields = {"g": g, "V": V, "H_x": h[0], "H_y": h[1], "H_z": h[2]}
    equations = derivation.components()
    defined = [key for key in equations if key.startswith(("omega", "U_ext"))]
    written_out = equations["g"].subs([equations[key].args for key in defined])
    assert_zero(residual(written_out, fields) - expected)


def test_the_equations_of_moments_are_integrals_of_that_for_g():
    equations = asympt.derive("weak-swimming", dimension=2).components()
    q = {"x": cos(theta), "y": sin(theta)}
    weights = {("rho", ""): 1} | {("m", i): q[i] for i in q}
    weights |= {
        ("Q", i + j): q[i] * q[j] - int(i == j) / sympy.S(2) for i in q for j in q
    }
    fields = {"g_1": x**2 * y * q["x"] + y**3 * x * q["y"]}
    fields["g_2"] = x * y**2 + x**3 * cos(2 * theta) + x * y**3 * sin(2 * theta)

    def moment(f, weight):
        angles = 2 * pi * np.arange(8) / 8  # exact through the seventh harmonic
        return sum((f * weight).subs(theta, one) for one in angles) * pi / 4

    for order in (1, 2):
        for (name, axes), weight in weights.items():
            full = f"{name}_0_{order}_{axes}".rstrip("_")
            fields[full] = moment(fields[f"g_{order}"], weight)
    whole = residual(equations["g[2]"], fields)
    for name, axes in (("rho", ""), ("Q", "xx"), ("Q", "xy")):
        own = residual(equations[f"{name}_0[2] {axes}".strip()], fields)
        assert own != 0
        assert_zero(own - moment(whole, weights[name, axes]))


@pytest.mark.parametrize(
    ("kind", "dimension"),
    [
        *(("cell-problem", dimension) for dimension in (1, 2, 3)),
        ("nearly-flat", 2),
        ("weak-swimming", 1),
        pytest.param("weak-swimming", 2, marks=pytest.mark.slow),
        pytest.param("weak-swimming", 3, marks=pytest.mark.slow),
    ],
)
def test_no_opaque_operator_is_left(kind, dimension):
    effects = {"potential", "tumbling", "reversals", "activity", "time"}
    if dimension > 1:
        effects |= {"prescribed_flow", "angled_tumbling", "anisotropy", "rotation"}
    order = {} if kind == "cell-problem" else {"order": 1}
    derivation = asympt.derive(kind, effects=effects, dimension=dimension, **order)
    equations = sympy.Tuple(*derivation.components().values())
    assert equations.has(sympy.Derivative) and not equations.has(Operator)
    assert {type(symbol) for symbol in equations.free_symbols} == {sympy.Symbol}


def test_pade_recovers_a_rational_function_and_its_poles():
    """D = 1 + (Pe²/2)/(1 + rotation²) for gamma = 1."""
    series = asympt.expand(Case(Open(), Particle(Pe=2, gamma=1)), "rotation", order=6)
    approximant = series.pade(2, 2)
    D = approximant.dispersion[0, 0]
    assert D.numerator == pytest.approx([3, 0, 1], abs=1e-9)
    assert D.denominator == pytest.approx([1, 0, 1], abs=1e-9)
    assert approximant.poles == pytest.approx([-1j, 1j], abs=1e-9)
    assert r"\frac{3 + 1\,\mathrm{rotation}^{2}}" in approximant.latex()
    assert series.pade(4, 0).poles.size == 0
    with pytest.raises(InputError, match="numerator must be"):
        series.pade(4, 4)
