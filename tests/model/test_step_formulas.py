"""Steps in formulas: their values, their planes, and the jumps that are refused."""

import numpy as np
import pytest

from asympt import Case, Channel, Fields, InputError, Open, Particle, Tube
from asympt.formulas.evaluate import evaluate
from asympt.formulas.expressions import X, parse
from asympt.model.scaling import scale

x = np.arange(-8, 9) / 8
SQUARE = Open([1, 1])
DISC = "0.09 - (x - 0.5)^2 - (y - 0.5)^2"


def formula(text):
    return parse(text, {"x": X, "a": 0.0}, "top")


def lit(activity, cell=SQUARE, **parameters):
    swimmer = Particle(Pe=1, gamma=1, dimension=3, activity=activity)
    return Case(cell, swimmer, Fields(time_period=1), parameters)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("step(x)", x >= 0),
        ("heaviside(x)", np.heaviside(x, 0.5)),
        ("np.heaviside(x, 1) + heaviside(x - 0.5, 0)", 1 * (x >= 0) + (x > 0.5)),
        ("(x<0.25).*x./2 + (x>=0.25).*(1-x)", np.where(x < 0.25, x / 2, 1 - x)),
        ("2*(x > 0)*(x < 0.5)/4 - (x == 0)", (x > 0) * (x < 0.5) / 2 - (x == 0)),
        ("(x > 0.5) | (x < 0)", (x > 0.5) | (x < 0)),
        (
            "x*((x > 0) & (x < 0.5)) + exp(x > 0)",
            x * (x > 0) * (x < 0.5) + np.exp(1.0 * (x > 0)),
        ),
        ("(x > 0.5)*sqrt(x - 0.5)", np.sqrt((x - 0.5).clip(0))),
        ("sign(x)", np.sign(x)),
        ("floor(2x) + ceil(4x)", np.floor(2 * x) + np.ceil(4 * x)),
        ("mod(x, 0.375) + mod(x, -0.5)", x % 0.375 + x % -0.5),
        ("where(x < 0.5, 1, 0) + where(x <= -0.5, 2, 0)", (x < 0.5) + 2 * (x <= -0.5)),
        ("where(x > 0.5, 1, 0) + where(x ≥ -0.5, 2, 0)", (x > 0.5) + 2 * (x >= -0.5)),
        (
            "where(floor(2x) == 1, 1, where(x != 0, 2, 3))",
            2 - (x // 0.5 == 1) + (x == 0),
        ),
        ("where(0 < x <= 0.5, 1, 0)", (x > 0) & (x <= 0.5)),
        (
            "where((x > 0) & (x < 0.5) | x < -0.5, 1, 0)",
            (x > 0) & (x < 0.5) | (x < -0.5),
        ),
        ("where(x < 0, 1e-30, 1)", np.where(x < 0, 1e-30, 1)),
        ("where(a > 0, 1/a, x)", x),
    ],
)
def test_values_are_exact_on_the_steps_too(text, expected):
    assert evaluate(formula(text), {X: x}).tolist() == (1.0 * expected).tolist()


@pytest.mark.parametrize(
    "branch", ["sqrt(x)", "log(x)", "1/x", "x^x", "asin(x - 0.2)", "exp(-900*x)"]
)
def test_the_branch_not_taken_gives_no_nan_in_value_or_slope(branch):
    whole, inner = formula(f"where(x > 0, {branch}, 3*x)"), formula(branch)
    for order, otherwise in enumerate([3 * x, 3 + 0 * x]):
        with np.errstate(all="ignore"):
            taken = evaluate(inner.diff(X, order), {X: x})
        found = evaluate(whole.diff(X, order), {X: x})
        assert found == pytest.approx(np.where(x > 0, taken, otherwise))


@pytest.mark.parametrize(
    ("activity", "planes", "jumps"),
    [
        ("where(x < 0.2, 1, where(x < 0.6, 0.5, 0.1))", {"x": [0.2, 0.6]}, "x"),
        ("step(sin(2*pi*t) - 0.5)", {"t": [1 / 12, 5 / 12]}, "t"),
        ("step(1e-6 - abs(y - 0.3))", {"y": [0.299999, 0.3, 0.300001]}, "y"),
        ("mod(x, 1)", {}, "x"),
        ("step(sin(2*pi*x)*sin(2*pi*y))", {"x": [0.5], "y": [0.5]}, "xy"),
        ("step(x - 0.3 - 0.2*step(t - 0.4))", {"x": [0.3, 0.5], "t": [0.4]}, "xt"),
        ("where(x < 0.3, x/0.3, (1 - x)/0.7)", {"x": [0.3]}, ""),
        (f"where({DISC} > 0, {DISC}, 0)", {}, ""),
    ],
)
def test_planes_are_found_to_rounding(activity, planes, jumps):
    scaled = scale(lit(activity))
    for axis in "xyt":
        expected = [0, *planes.get(axis, [])]
        assert scaled.field_kinks(axis) == pytest.approx(expected, abs=1e-14)
        assert scaled.jumps_along(axis) == (axis in jumps)
    assert scaled.has_field_kinks
    assert not scaled.has_curved_jumps


@pytest.mark.parametrize(
    "activity",
    [
        f"step({DISC})",
        "step(1e-8 - (x - 0.31)^2 - (y - 0.53)^2)",
        "step(sin(2*pi*(x + y)))",
        "step(sin(2*pi*(x - t)))",
    ],
)
def test_curved_slanted_and_moving_jumps(activity):
    assert scale(lit(activity)).has_curved_jumps


def test_planes_between_walls_in_si_units():
    tube = scale(lit("step(4e-12 - y^2 - z^2)", Tube(3e-6, period=1e-5)))
    assert tube.field_kinks("y") == pytest.approx([0.2], abs=1e-14)
    assert not tube.has_curved_jumps
    channel = scale(lit("where(x > 2e-6, 1e-6/x, step(y))", Channel(3e-6, period=1e-5)))
    assert channel.field_kinks("x") == pytest.approx([0, 0.2], abs=1e-14)
    assert channel.field_kinks("y") == pytest.approx([0], abs=1e-14)
    assert not scale(lit("step(y + 0.4)", Channel(0.3))).has_field_jumps


@pytest.mark.parametrize(
    ("activity", "message"),
    [
        ("x*step(y - 0.5)", "not periodic in x"),
        ("where(abs(x - 0.3) < 1e-6, -1, 1)", "must not be negative"),
        ("where(x > 0.4, sqrt(x - 0.5), 0)", "not finite and real"),
        (
            "where(x > 0.1, (1e7*x - 2.1e6)^-2, 1)",
            "infinite or undefined near x = 0.21",
        ),
        ("step(sin(2*pi*2000*x))", "more steps"),
        ("mod(x, 0)", "divides by zero"),
        ("where(x, 1, 2)", "needs a comparison"),
        ("2*(x > 0.2) & (x < 0.5)", "one on each side"),
        ("exp(-|x|)", "write abs"),
        ("heaviside(x - 0,5)", "value at zero, from 0 to 1"),
        ("heaviside(x, 1, x)", "takes one argument or two"),
        ("mod(2*" * 30 + "x" + ", 1)" * 30, "more terms"),
    ],
    ids=lambda text: text[:24],
)
def test_refusals(activity, message):
    with pytest.raises(InputError, match=f"^activity: .*{message}"):
        lit(activity)


@pytest.mark.parametrize(
    "potential", ["step(x - 0.2) - step(x - 0.4)", "mod(y, 1)", f"step({DISC})"]
)
def test_a_potential_may_not_jump_in_space(potential):
    with pytest.raises(InputError, match="^potential: it jumps in space"):
        Case(SQUARE, fields=Fields(potential=potential))


def test_a_continuous_potential_may_be_switched():
    fields = Fields(potential="abs(mod(2*x, 1) - 0.5)*step(t - 0.1)", time_period=0.3)
    scaled = scale(Case(Open(), fields=fields))
    assert scaled.field_kinks("x") == pytest.approx([0, 0.25, 0.5, 0.75])
    assert scaled.field_kinks("t") == pytest.approx([0, 0.1])
    assert (scaled.jumps_along("x"), scaled.jumps_along("t")) == (False, True)


def test_a_flow_may_jump_only_where_it_turns_nothing():
    tracer = Case(SQUARE, fields=Fields(flow=["step(y - 0.5)"]))
    assert tracer.notes() == []
    with pytest.raises(InputError, match="^flow: it jumps in space, at y = 0.5"):
        tracer.set(Pe=1, gamma=1)


def test_walls_may_have_corners_but_no_jumps():
    wall = scale(Case(Channel("0.3 + where(x < 0.3, x/3, (1 - x)/7)"))).domain.walls[0]
    assert wall.kinks == pytest.approx((0, 0.3))
    for top in ("0.3 + 0.1*step(sin(2*pi*x))", "0.3 + 0.1*mod(x, 1)"):
        with pytest.raises(InputError, match="^top: it jumps.*polyline"):
            Case(Channel(top))


def test_a_series_may_scale_a_step_but_not_move_it():
    case = lit("1 + depth*step(x - 0.5 - shift)", depth=0.5, shift=0)
    assert scale(case, "depth").jumps_along("x")
    with pytest.raises(InputError, match="it moves a step of activity"):
        scale(case, "shift")


@pytest.mark.parametrize("pattern", ["step(sin(2*pi*x/p))", "step(mod(x, p) - 0.1)"])
def test_a_pattern_that_does_not_fit_the_cell_is_noted(pattern):
    def is_noted(p):
        return any("do not repeat" in note for note in lit(pattern, p=p).notes())

    assert is_noted(0.7)
    assert not is_noted(0.25)
