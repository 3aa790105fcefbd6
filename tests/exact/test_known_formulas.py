"""Formulas from the literature, which the exact series must give symbolically."""

import pytest
import sympy
from sympy import S, besseli, coth, pi, symbols

import asympt
from asympt import Case, Channel, Fields, Open, Particle

Pe, gamma, W, a = symbols("Pe gamma W a")
rotation, tumble_rate, reversal_rate = symbols("rotation tumble_rate reversal_rate")
SWIMMER = Particle(Pe=1, gamma=1)


def same(first, second):
    return sympy.simplify(first - second) == 0


def at_order_zero(case, *names):
    """D of a uniform case, which is exact in every symbol."""
    case = case.set(a=0.1, potential="a*cos(2*pi*x)")
    return asympt.expand(case, "a", order=0, symbols=names).dispersion[0]


def free(**keys):
    return Case(Open([1, 1]), SWIMMER, parameters={"a": 0.1}).set(**keys)


def test_the_swim_diffusivity_with_chirality_and_tumbles():
    case = free(rotation=2, tumble_rate=1, reversal_rate=1)
    D = at_order_zero(case, Pe, gamma, rotation, tumble_rate, reversal_rate)
    rate = gamma**2 + tumble_rate + 2 * reversal_rate
    assert same(D[0, 0], 1 + Pe**2 * rate / (2 * (rate**2 + rotation**2)))
    assert D[1, 1] == D[0, 0] and D[0, 1] == 0


def test_tumbles_through_an_angle_on_the_sphere():
    """Lovely and Dahlquist: a tumble keeps the mean cosine of the direction."""
    case = free(dimension=3, tumble_rate=1, tumble_angle=1)
    D = at_order_zero(case, Pe, gamma, tumble_rate, "tumble_angle")
    rate = 2 * gamma**2 + tumble_rate * (1 - sympy.cos(symbols("tumble_angle")))
    assert same(D[0, 0], 1 + Pe**2 / (3 * rate))


def test_the_telegraph_process_on_a_line():
    runner = Particle(Pe=1, dimension=1, tumble_rate=2)
    D = at_order_zero(Case(Open(), runner, parameters={"a": 1}), Pe, tumble_rate)
    assert same(D[0, 0], 1 + Pe**2 / tumble_rate)


def test_taylor_dispersion_ends_at_second_order():
    case = Case(Channel("W"), fields=Fields(mean_flow=1), parameters={"W": 0.5})
    series = asympt.expand(case, "mean_flow", order=4, symbols="W")
    assert list(series.dispersion.flat) == [1, 0, 2 * W**2 / 105, 0, 0]
    assert list(series.drift.flat) == [0, 1, 0, 0, 0]


def test_the_series_of_lifson_and_jackson():
    ripple = Fields(potential="a*cos(2*pi*x)")
    case = Case(Open(), fields=ripple, parameters={"a": 0.1})
    D = asympt.expand(case, "a", order=8, symbols=[]).sum().dispersion[0, 0]
    I0 = sum((a / 2) ** (2 * n) / sympy.factorial(n) ** 2 for n in range(5))
    assert abs((I0 - besseli(0, a)).subs(a, 0.1)) < 1e-15
    assert same(D, (1 / I0**2).series(a, 0, 9).removeO())


def test_a_tracer_between_wavy_walls_has_both_known_limits():
    case = Case(Channel("W*(1 + a*cos(2*pi*x))"), parameters={"W": 0.3, "a": 0.1})
    series = asympt.expand(case, "a", order=2, symbols=W)
    assert series.dispersion[2, 0, 0] == -pi * W * coth(2 * pi * W)
    # Fick–Jacobs: D = 1 / (⟨h⟩⟨1/h⟩) = √(1 − a²).
    assert series.leading(W, 0).dispersion[2, 0, 0] == -S.Half


def test_a_narrow_channel_is_a_substrate_with_the_potential_minus_log_width():
    """To third order in a, for the drift, only the linear part of the log counts."""
    shape = "(sin(2*pi*x) + sin(4*pi*x)/4)"
    values = {"W": 0.3, "a": 0.1}
    channel = Case(Channel(f"W*(1 + a*{shape})"), SWIMMER, parameters=values)
    substrate = Case(Open(), SWIMMER, Fields(potential=f"-a*{shape}"), {"a": 0.1})
    narrow = asympt.expand(channel, "Pe,a", order=(2, 3), symbols="gamma,W")
    expected = asympt.expand(substrate, "Pe,a", order=(2, 3), symbols="gamma")
    assert expected.drift[2, 3, 0] != 0
    assert same(narrow.leading(W, 0).drift[2, 3, 0], expected.drift[2, 3, 0])


@pytest.mark.parametrize("constant", ["sqrt(2)/3", "pi^2", "0.1", sympy.sqrt(2) / 3])
@pytest.mark.parametrize("as_parameter", [False, True])
def test_constants_stay_exact(constant, as_parameter):
    values = {"a": 0.01} | ({"c": constant} if as_parameter else {})
    ripple = f"a*({'c' if as_parameter else constant})*cos(2*pi*x)"
    case = Case(Open(), fields=Fields(potential=ripple), parameters=values)
    D = asympt.expand(case, "a", order=2, symbols=[]).dispersion[2, 0, 0]
    assert -(sympy.sympify(constant, rational=True) ** 2) / 2 == D
