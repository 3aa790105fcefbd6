"""The series in a width that vanishes: against closed forms, open cells and solves."""

import json
import math
import warnings

import mpmath
import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure

import asympt
from asympt import Channel, Tube
from asympt.cli import main
from asympt.errors import ConvergenceWarning
from asympt.power_series import PowerSeries

SHAPE = "(1 + 0.4*(sin(2*pi*x) + sin(4*pi*x)/4))"
WALL = f"delta*{SHAPE}"
BENT = Channel(f"0.1*cos(2*pi*x) + {WALL}", "0.1*cos(2*pi*x) - delta/2")
SWIMMER = {"Pe": 3, "gamma": 1.5}
ON_SPHERE = SWIMMER | {"dimension": 3}


def slender(cell=None, delta=0.1, **keys):
    case = asympt.Case(cell or Channel(WALL), parameters={"delta": delta})
    return case.set(**keys)


def rates(result):
    return np.stack([result.drift[..., 0], result.dispersion[..., 0, 0]], axis=-1)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def local_diffusivity(is_tube, R, R1, R2, R3):
    """The section, and the orders δ² and δ⁴ of D(x), from R and its derivatives.

    Kalinay and Percus, Phys. Rev. E 74, 041203 (2006). In a channel, R is the distance
    from a flat floor or the mirror plane to the wall.
    """
    if is_tube:
        second = R1 * (18 * R1**3 + 3 * R * R1 * R2 - R**2 * R3) / 48
        return R**2, -(R1**2) / 2, second
    return R, -(R1**2) / 3, R1 * (9 * R1**3 + R * R1 * R2 - R**2 * R3) / 45


@pytest.mark.parametrize("is_tube", [False, True])
def test_the_terms_of_kalinay_and_percus_follow_from_laplaces_equation(is_tube):
    """A steady density is Σ c_k (−δ² r² ∂²/∂x²)^k a(x), with a its value on the axis.

    It has no flux through the wall if its current is the same at every x. And D(x) is
    defined by: current = −A D(x) ∂(mean density)/∂x.
    """
    x, across = sympy.Symbol("x"), 1 + is_tube
    R = sympy.Function("R")(x)
    c = [sympy.Rational(-1, 4), sympy.Rational(1, 64)]  # of a Bessel function,
    if not is_tube:
        c = [sympy.Rational(-1, 2), sympy.Rational(1, 24)]  # or of a cosine
    # The means of c_k r^2k over the section.
    m1, m2 = (c[k - 1] * R ** (2 * k) * across / (2 * k + across) for k in (1, 2))
    # The orders of da/dx, for which the mean of ∂/∂x is 1/A.
    s0 = R**-across
    s1 = -m1 * s0.diff(x, 2)
    s2 = -m1 * s1.diff(x, 2) - m2 * s0.diff(x, 4)
    # The orders of 1/D(x), which is A times the slope of the mean.
    r1 = (s1 + (m1 * s0.diff(x)).diff(x)) / s0
    r2 = (s2 + (m1 * s1.diff(x) + m2 * s0.diff(x, 3)).diff(x)) / s0
    _, first, second = local_diffusivity(is_tube, *(R.diff(x, n) for n in range(4)))
    assert sympy.expand(first + r1) == 0
    assert sympy.expand(second - r1**2 + r2) == 0


def kalinay_percus(is_tube):
    """D through δ⁴, from their D(x) in the formula of Lifson and Jackson."""
    x = sympy.Symbol("x")
    grid = np.arange(256) / 256
    wall = (sympy.lambdify(x, sympy.S(SHAPE).diff(x, n))(grid) for n in range(4))
    area, first, second = local_diffusivity(is_tube, *wall)
    # 1/D = ⟨A⟩⟨1/(A D(x))⟩.
    r0, r2, r4 = (
        area.mean() * np.mean(f / area) for f in (1, -first, first**2 - second)
    )
    return [1 / r0, 0, -r2 / r0**2, 0, r2**2 / r0**3 - r4 / r0**2]


@pytest.mark.parametrize("cell", [Channel(WALL), Channel(WALL, 0), Tube(WALL)])
def test_a_passive_particle_has_the_terms_of_kalinay_and_percus(cell):
    series = asympt.expand(slender(cell), "delta", order=4, tol=1e-9)
    expected = kalinay_percus(isinstance(cell, Tube))
    assert series.dispersion.ravel() == pytest.approx(expected, rel=1e-9, abs=1e-10)
    assert np.all(np.abs(series.drift.ravel()) <= series.drift_error)


def test_a_straight_channel_has_the_dispersion_of_taylor_and_aris_and_no_more():
    for keys in ({"mean_flow": 10}, {"flow": ["15*(1 - (y/delta)^2)"]}):
        series = asympt.expand(slender(Channel("delta"), **keys), "delta", order=2)
        expected = [[10, 1], [0, 0], [0, 200 / 105]]
        assert rates(series) == pytest.approx(np.array(expected), abs=1e-10)
        assert series.radius == np.inf and series.diverges is False


def test_a_series_that_converges_has_its_radius():
    """Sedimentation at the speed v leaves the partition function sinh(vδ)/vδ."""
    case = slender(Channel("delta"), mean_flow=5, velocity=[0, -3])
    series = asympt.expand(case, "delta", order=16)
    assert series.diverges is False
    assert series.radius == pytest.approx(np.pi / 3, rel=0.2)


@pytest.mark.parametrize(
    ("cell", "keys"),
    [
        (Channel(WALL), SWIMMER | {"rotation": 2, "tumble_rate": "1 + qx/2"}),
        (Tube(WALL), ON_SPHERE),
        (Channel(WALL), SWIMMER | {"activity": "1 + sin(2*pi*(t - x))/2"}),
        slow(Channel(WALL), {"Pe": 400, "gamma": 3}),
        slow(Channel(WALL), {"Pe": 200, "gamma": 3, "dimension": 3}),
    ],
)
def test_the_leading_order_is_a_swimmer_in_the_entropic_potential(cell, keys):
    keys = keys | {"time_period": 1}
    series = asympt.expand(slender(cell, **keys), "delta", order=0)
    potential = f"-{1 + isinstance(cell, Tube)}*log{SHAPE}"
    on_axis = asympt.Case(asympt.Open()).set(potential=potential, **keys)
    expected = rates(asympt.solve(on_axis, tol=1e-7))
    assert abs(expected[0]) > 1e-4  # it already rectifies
    assert rates(series)[0] == pytest.approx(expected, rel=1e-5)


RODS = {"mobility": ["2 + cos(2*pi*x)/2", 1], "orienting": [1, "2 + y"], "rotation": 1}
PULSING = {"mobility": "1 + sin(2*pi*t)/4", "velocity": ["3*cos(2*pi*t) + 1", 2]}
TAXIS = {"tumble_rate": "1 + qx/2 + y", "activity": "1 + y*cos(2*pi*x)"}


@pytest.mark.parametrize(
    ("cell", "keys", "order", "power"),
    [
        (Channel(WALL), SWIMMER, 2, 4),
        slow(Channel(WALL, 0), SWIMMER | TAXIS | {"velocity": [1, -4]}, 2, 3),
        slow(BENT, {"mean_flow": 3, "potential": "sin(2*pi*x + y)"}, 2, 3),
        slow(BENT, SWIMMER, 3, 4),
        slow(BENT, PULSING | {"time_period": 1}, 2, 3),
        slow(Channel(WALL), SWIMMER | RODS, 0, 2),
        slow(Channel(WALL, 0), SWIMMER | RODS, 1, 2),
        slow(Channel(WALL), SWIMMER | {"mean_flow": 3, "shape_factor": 0.6}, 2, 4),
        slow(Channel(WALL), ON_SPHERE | {"orienting": [0, 1]}, 2, 4),
        slow(Tube(WALL), ON_SPHERE | {"potential": "9*(y^2 + z^2)*sin(2*pi*x)"}, 2, 4),
        slow(Tube(WALL), {"mean_flow": 5}, 2, 4),
        slow(
            Channel(f"10*sin(delta)^2*{SHAPE}"),
            SWIMMER | {"potential": "9*delta*sin(2*pi*x)"},
            2,
            3,
        ),
    ],
)
def test_the_error_of_a_sum_falls_as_the_next_power(cell, keys, order, power):
    case = slender(cell, **keys)
    series = asympt.expand(case, "delta", order=order, tol=1e-8)
    errors = []
    for delta in (0.008, 0.004):
        solution = asympt.solve(case.set(delta=delta), tol=1e-10, engine="spectral")
        powers = delta ** np.arange(order + 1)
        errors.append(abs(powers @ rates(series) - rates(solution))[1])
    assert np.log2(errors[0] / errors[1]) == pytest.approx(power, abs=0.15)


def test_units_and_the_own_value_of_the_parameter_do_not_matter():
    plain = asympt.expand(slender(**SWIMMER), "delta", order=4)
    L, D_T = 2e-5, 3e-13
    wall = f"-2*w*{SHAPE}".replace("x", "x/L")
    physical = asympt.Case(
        Channel(f"1e-6 + {wall}", f"1e-6 - ({wall})", period="L"),
        asympt.Particle(
            speed=3 * D_T / L, rotational_diffusivity=2.25 * D_T / L**2, diffusivity=D_T
        ),
        parameters={"w": -3e-6, "L": L},
    )
    series = asympt.expand(physical, "w", order=4)
    units = np.outer((-2 / L) ** np.arange(5), [D_T / L, D_T])
    assert rates(series) / units == pytest.approx(rates(plain), rel=1e-6, abs=1e-7)
    other = asympt.expand(slender(delta=0.7, **SWIMMER), "delta", order=4)
    assert np.array_equal(rates(other), rates(plain))


def test_a_fitted_wall_may_be_scaled_by_the_parameter():
    x = np.linspace(0, 1, 21)
    points = np.column_stack([x, sympy.lambdify("x", SHAPE)(x)])
    wall = asympt.WallFile(points=points, harmonics=2, scale=[1, "delta"])
    series = asympt.expand(slender(Channel(wall, [[0, 0], [1, 0]])), "delta", order=4)
    assert series.dispersion.ravel() == pytest.approx(kalinay_percus(False), abs=1e-6)


@pytest.fixture(scope="module")
def ratchet():
    return asympt.expand(slender(Pe=5, gamma=1), "delta", order=10)


@pytest.mark.parametrize("delta", [slow(0.05), 0.1, slow(0.2)])
def test_the_best_truncation_is_about_the_best_and_as_good_as_it_says(ratchet, delta):
    assert ratchet.diverges and ratchet.radius == 0
    solved = rates(asympt.solve(ratchet.case.set(delta=delta), tol=1e-8))
    sums = np.cumsum(rates(ratchet) * delta ** np.arange(11)[:, None], axis=0)
    best = ratchet.truncation(delta)
    assert [best.drift, best.dispersion] == pytest.approx(sums[best.order])
    errors = np.abs(sums[best.order] - solved)
    expected = np.array([best.drift_error, best.dispersion_error])
    assert np.all(errors < expected) and np.all(expected < 30 * errors)
    assert errors[1] < 5 * np.abs(sums - solved)[:, 1].min()
    assert not best.higher_order_helps and ratchet.truncation(0.02).higher_order_helps
    if delta < 0.2:
        assert abs(rates(ratchet.pade()(delta)) - solved)[1] < expected[1]


def test_a_sum_warns_only_where_it_is_too_long(ratchet):
    with pytest.warns(ConvergenceWarning, match="grow after order"):
        ratchet([0.01, 0.2])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ratchet([0, 0.03])
        ratchet.truncate(ratchet.truncation(0.2).order)(0.2)
    assert ratchet.plot(figure=Figure()).axes[0].lines[0].get_xdata().min() == 0


def test_the_command_says_where_to_truncate(tmp_path, capsys):
    path = tmp_path / "slender.toml"
    path.write_text(slender(delta=0.25).to_toml())
    command = ["expand", str(path), "--in", "delta", "--order", "12"]
    assert main(command) == 0
    text = capsys.readouterr().out
    assert main([*command, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    order = answer["truncation"]["order"]
    assert answer["diverges"] and 0 < order < 12
    assert f"at delta = 0.25, truncate after order {order}" in text
    assert "diverges" in text and "radius" not in text


def exact_passive_terms(order, points=128):
    """D by even order, in integers with 200 binary places, by another method.

    A steady flux has a harmonic stream function that is ±1 on the walls. So its slope
    a(x) on the axis obeys Σ (−δ²)ᵏ h^(2k + 1) ∂ₓ²ᵏa / (2k + 1)! = 1, and 1/D = ⟨h⟩⟨a⟩.
    Functions are held as their Taylor series in 2πx, about each of the points.
    """
    one, mp = 1 << 200, mpmath.MPContext()
    mp.prec = 250

    def wall(j, x):
        waves = mp.sinpi(2 * x + j / 2) + 2**j * mp.sinpi(4 * x + j / 2) / 4
        return int(one * ((j == 0) + 2 * waves / (5 * mp.factorial(j))))

    def times(a, b):
        count = min(len(a), len(b))
        return np.array([(a[: j + 1] * b[j::-1]).sum(0) // one for j in range(count)])

    grid = [mp.mpf(i) / points for i in range(points)]
    h = np.array([[wall(j, x) for x in grid] for j in range(order + 1)], dtype=object)
    inverse = [one * one // h[0]]
    for j in range(1, order + 1):
        inverse.append(-sum(h[k] * inverse[j - k] for k in range(1, j + 1)) // h[0])
    slopes, powers = [np.array(inverse)], [times(h, h)]
    for n in range(1, order // 2 + 1):
        total, left = 0, range(order + 1 - 2 * n)
        for k, (a, power) in enumerate(zip(slopes[::-1], powers, strict=True), start=1):
            derivative = np.array(
                [a[j + 2 * k] * math.perm(j + 2 * k, 2 * k) for j in left]
            )
            total -= (-1) ** k * times(power, derivative) // math.factorial(2 * k + 1)
        slopes.append(total)
        powers.append(times(powers[-1], powers[0]))
    means = [
        sum(a[0]) * (2 * mp.pi) ** (2 * n) / (one * points)
        for n, a in enumerate(slopes)
    ]
    return np.array([(1 / PowerSeries.of(*means))[n] for n in range(len(means))], float)


@pytest.mark.parametrize(
    ("order", "tol"), [(22, 1e-8), slow(30, 1e-6), slow(30, 1e-11)]
)
def test_the_errors_cover_the_rounding_of_high_orders(order, tol):
    with pytest.raises(asympt.ToleranceError, match="the orders through") as missed:
        asympt.expand(slender(), "delta", order=order, tol=tol, progress=False)
    series, exact = missed.value.result, exact_passive_terms(order)
    errors = np.abs(series.dispersion[::2, 0, 0] - exact)
    estimates = series.dispersion_error[::2]
    assert np.all(errors <= estimates) and estimates[-1] < 300 * errors[-1]
    assert np.all(estimates[:4] < 1e-9 * np.abs(exact[:4]))  # low orders are unharmed


@pytest.mark.parametrize(
    ("cell", "keys", "cause"),
    [
        (Channel("delta*(1 + abs(sin(2*pi*x)))"), {}, "top has corners"),
        (
            Channel([[0, "delta"], [0.5, "2*delta"], [1, "delta"]]),
            {},
            "top has corners",
        ),
        (Channel("delta", obstacles=[asympt.Disc((0.5, 0), 0.02)]), {}, "obstacles"),
        (Channel("delta + sin(pi*x)^2/9"), {}, "at delta = 0: the channel is closed"),
        (Channel("delta^2 + delta*sin(pi*x)^2"), {}, "vanishes faster"),
        (Channel(f"sqrt(delta)*{SHAPE}"), {}, "no Taylor series"),
        (Channel(f"abs(delta)*{SHAPE}"), {}, "no Taylor series"),
        (Channel("delta", period="10*delta"), {}, "period depends on it"),
        (None, {"potential": "abs(y)"}, "potential has a step or a corner"),
        (
            None,
            {"velocity": ["step(t - 0.5)"], "time_period": 1},
            "velocity has a step",
        ),
        (None, {"potential": "(y/delta)^2"}, "the force of potential"),
        (None, {"velocity": ["1/delta"]}, "velocity has no Taylor series"),
        (None, {"mobility": "delta"}, "mobility vanishes"),
        (None, {"Pe": 1, "gamma": "delta"}, "gamma and tumble_rate"),
        (None, SWIMMER | {"flow": ["y/delta"]}, "its mean shear"),
    ],
)
def test_what_has_no_series_is_refused_by_name(cell, keys, cause):
    case = slender(cell, **keys)
    with pytest.raises(asympt.InputError, match=cause):
        asympt.expand(case, "delta", order=2)


def test_other_engines_refuse_or_hand_over():
    with pytest.raises(asympt.InputError, match="elements engine"):
        asympt.expand(slender(), "delta", order=0, engine="elements")
    series = asympt.expand(slender(), "delta", order=0, engine="dedalus")
    assert series.engine == "spectral" and "long-wave" in series.notes[0]
