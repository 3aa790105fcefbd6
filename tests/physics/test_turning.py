"""Rotational noise that varies, and tumbles through an angle, in every command."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import eval_legendre

import asympt
from asympt import Case, Channel, Equations, Fields, InputError, Open, Particle
from asympt.cli import main
from asympt.model.scaling import scale

RATCHET = Fields(potential="sin(2*pi*x) + 0.3*sin(4*pi*x)")
WAVY = Channel("0.4 + eps*sin(2*pi*x)")
MODELS = {
    "landscape": {"rotational_mobility": "1 + a*sin(2*pi*x + 1)"},
    "one angle": {"tumble_rate": 4, "tumble_angle": "2*a"},
    "density": {
        "tumble_rate": "4 + 2*qx",
        "tumble_angle": {"density": "exp(-angle/a)"},
    },
}


def swimmer(cell=None, fields=None, **keys):
    particle = Particle(**{"Pe": 3, "gamma": 1, **keys})
    return Case(cell or Open(), particle, fields or Fields(), {"a": 0.5, "eps": 0.1})


def assert_same_transport(first, second):
    one, other = (asympt.solve(case, tol=1e-8) for case in (first, second))
    assert one.drift == pytest.approx(other.drift, abs=1e-7)
    assert one.dispersion == pytest.approx(other.dispersion, rel=1e-7)


def random_densities():
    """As a formula, as a function, and where it is rough."""
    rng = np.random.default_rng(5)
    for place, digits in rng.uniform([0.1, 0], [3, 4], (3, 2)):
        width = 10.0**-digits
        yield (
            f"exp(-((angle - {place})/{width})^2)",
            lambda a, p=place, w=width: np.exp(-(((a - p) / w) ** 2)),
            place + width * np.array([-6, 0, 6]),
        )
        yield (
            f"where(angle < {place}, 3, 1)",
            lambda a, p=place: 1 + 2 * (a < p),
            [place],
        )
        yield (
            f"sqrt(abs(angle - {place}))",
            lambda a, p=place: abs(a - p) ** 0.5,
            [place],
        )
    yield "1/sqrt(angle)", lambda a: a**-0.5, [1.0]
    yield "sin(angle)/angle", lambda a: np.sinc(a / np.pi), [1.0]


@pytest.mark.parametrize(("formula", "density", "rough"), list(random_densities()))
def test_a_tumble_scales_each_harmonic_by_its_mean(formula, density, rough):
    turn = scale(swimmer(tumble_angle={"density": formula}))["tumble_angle"]
    points = [angle for angle in rough if 0 < angle < np.pi]

    def integral(weight):
        options = {"points": points, "epsabs": 0, "epsrel": 1e-11, "limit": 500}
        return quad(lambda a: density(a) * (2 + weight(a)), 0, np.pi, **options)[0]

    mass = integral(lambda a: 0) / 2
    for n in (1, 2, 37):
        on_circle = integral(lambda a, n=n: np.cos(n * a)) / mass - 2
        on_sphere = integral(lambda a, n=n: eval_legendre(n, np.cos(a))) / mass - 2
        assert turn.eigenvalues(2, 40)[n] == pytest.approx(on_circle, abs=1e-9)
        assert turn.eigenvalues(3, 40)[n] == pytest.approx(on_sphere, abs=1e-9)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_free_swimmer_has_lovely_and_dahlquists_dispersion(dimension):
    case = swimmer(dimension=dimension, tumble_rate=5, tumble_angle=1.2)
    rate = dimension - 1 + 5 * (1 - np.cos(1.2))
    assert asympt.solve(case).dispersion[0, 0] == pytest.approx(
        1 + 9 / dimension / rate
    )


@pytest.mark.parametrize(("dimension", "uniform"), [(2, 1), (3, "sin(angle)")])
def test_angles_include_uniform_tumbles_and_reversals(dimension, uniform):
    plain = swimmer(Channel(0.3), RATCHET, dimension=dimension)
    tumbling = plain.set(tumble_rate="3 + qx")
    assert_same_transport(tumbling.set(tumble_angle={"density": uniform}), tumbling)
    backward = plain.set(tumble_rate=2, tumble_angle="pi")
    assert_same_transport(backward, plain.set(reversal_rate=2))


def test_noise_that_varies_in_time_has_the_integral_of_its_correlation():
    """⟨q(t)·q(t + s)⟩ = exp(−∫D_R), with D_R = 2 (1 + 0.8 cos 2πt)."""
    case = swimmer(
        fields=Fields(time_period=1),
        gamma=2**0.5,
        rotational_mobility="1 + 0.8*cos(2*pi*t)",
    )
    t = np.arange(64) / 64

    def correlation(s):
        waves = np.sin(2 * np.pi * (t + s)) - np.sin(2 * np.pi * t)
        return np.exp(-2 * (s + 0.8 * waves / (2 * np.pi))).mean()

    memory = quad(correlation, 0, 1)[0] / (1 - np.exp(-2))
    assert asympt.solve(case).dispersion[0, 0] == pytest.approx(1 + 4.5 * memory)


def test_both_keys_follow_the_units():
    scaled = swimmer(None, RATCHET, **MODELS["landscape"], **MODELS["one angle"])
    particle = Particle(
        speed=3 * 5 / 20,
        diffusivity=5,
        rotational_diffusivity=1 / 80,
        rotational_mobility="1 + 0.5*sin(2*pi*x/20 + 1)",
        tumble_rate=4 / 80,
        tumble_angle=1,
    )
    potential = RATCHET.potential.replace("x", "x/20")
    measured = Case(Open(20), particle, Fields(potential=potential))
    expected = 5 * asympt.solve(scaled).dispersion
    assert asympt.solve(measured).dispersion == pytest.approx(expected)


@pytest.mark.parametrize(
    "model", ["landscape", "one angle", pytest.param("density", marks=pytest.mark.slow)]
)
def test_series_gradients_and_curves_agree_with_solves(model):
    case = swimmer(None, RATCHET, **MODELS[model])
    assert Case.from_toml(case.to_toml()) == case
    step = 1e-3
    below, at, above = (
        asympt.solve(case.set(a=0.5 + k * step), tol=1e-11).dispersion[0, 0]
        for k in (-1, 0, 1)
    )
    slope, bend = (above - below) / (2 * step), (above + below - 2 * at) / (2 * step**2)
    series = asympt.expand(case, "a", about=0.5, order=2).dispersion.ravel()
    assert series == pytest.approx([at, slope, bend], rel=1e-4)
    assert asympt.gradient(case, "a").dispersion.item() == pytest.approx(slope, 1e-4)
    early, late = asympt.spread(case, [50, 100]).variance.ravel()
    assert (late - early) / 100 == pytest.approx(at, rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_printed_equations_give_the_solvers_series(model):
    case = swimmer(WAVY, **MODELS[model])
    derivation, module = asympt.derive("weak-swimming", case=case), {"__name__": "test"}
    assert (r"\mu_R" if model == "landscape" else "k_{1}") in derivation.latex()
    exec(derivation.python(), module)
    (equations,) = (one for one in module.values() if isinstance(one, Equations))
    expected = asympt.expand(case, "Pe", order=2, tol=1e-4).dispersion
    printed = equations.run(case, "Pe", tol=1e-4).dispersion
    assert printed == pytest.approx(expected, rel=2e-4, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "dimension"),
    [("landscape", 2), ("landscape", 3), ("one angle", 3), ("density", 2)],
)
def test_the_simulation_agrees_with_the_solver(model, dimension):
    keys = {"Pe": 8, "gamma": 2, "dimension": dimension, **MODELS[model]}
    case = swimmer(None, RATCHET, activity="1 + 0.5*cos(2*pi*x)", **keys).set(a=0.9)
    if model == "one angle":
        case = case.set(a=0.3, tumble_rate=12)
    solved = asympt.solve(case)
    simulated = asympt.simulate(case, seed=3, particles=4096, time=6, dt=1e-3)
    values = np.append(simulated.drift, simulated.dispersion)
    errors = np.append(simulated.drift_error, simulated.dispersion_error)

    def misses(solution):
        return np.abs(np.append(solution.drift, solution.dispersion) - values) / errors

    assert misses(solved).max() < 4
    without = case.set(rotational_mobility=1, tumble_angle=None)
    assert misses(asympt.solve(without)).max() > 8


@pytest.mark.parametrize("dimension", [2, 3])
def test_both_steppers_take_the_same_tumbles(dimension):
    """So many that one step often holds several."""
    case = swimmer(
        dimension=dimension,
        tumble_rate=300,
        tumble_angle={"density": "exp(-5*angle)"},
        **MODELS["landscape"],
    )
    short = {"seed": 1, "particles": 64, "time": 1, "dt": 2e-3, "burn_in": 0}
    compiled, plain = (
        asympt.simulate(case, stepper=stepper, **short)
        for stepper in ("compiled", "numpy")
    )
    assert compiled.dispersion == pytest.approx(plain.dispersion, rel=1e-8)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tumble_angle": 68}, "between 0 and pi .*radians"),
        ({"tumble_angle": "x"}, "tumble_angle: cannot depend on x"),
        ({"tumble_angle": {"densty": 1}}, "density"),
        ({"tumble_angle": {}}, "give an angle, or"),
        ({"tumble_angle": {"density": "cos(angle)"}}, "must not be negative"),
        ({"tumble_angle": {"density": 0}}, "vanishes for every angle"),
        ({"tumble_angle": {"density": "1/angle"}}, "cannot be integrated"),
        ({"tumble_angle": {"density": "sqrt(1 - angle)"}}, "not finite and real"),
        ({"tumble_angle": 1, "dimension": 1}, "tumble_angle cannot turn .* line"),
        ({"tumble_angle": "pi/2", "gamma": 0}, "keep the particle to a few directions"),
        ({"tumble_angle": "pi", "gamma": 0, "dimension": 3}, "a few directions"),
        ({"rotational_mobility": "cos(2*pi*x)"}, "rotational_mobility: must not be"),
        ({"rotational_mobility": "1 + qx"}, "cannot depend on qx"),
        ({"rotational_mobility": 0, "tumble_rate": 0}, "rotational_mobility = 0"),
        (
            {"rotational_mobility": "max(0, sin(2*pi*x) - 2)", "tumble_rate": 0},
            "rotational_mobility",
        ),
    ],
)
def test_bad_values_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        swimmer(**{"tumble_rate": 1, **keys})


def test_a_step_of_the_density_may_not_move():
    case = swimmer(tumble_rate=1, tumble_angle={"density": "where(angle < a, 1, 0)"})
    with pytest.raises(InputError, match="moves a step of tumble_angle"):
        asympt.expand(case, "a", about=0.5, order=2)
    with pytest.raises(InputError, match="moves a step of tumble_angle"):
        asympt.gradient(case, "a")


def test_a_parameter_of_a_new_keys_name_keeps_its_meaning():
    particle = Particle(Pe="tumble_angle", gamma="-rotational_mobility")
    case = Case(
        Open(), particle, parameters={"tumble_angle": 4, "rotational_mobility": -2}
    )
    assert asympt.solve(case.set(tumble_angle=8)).dispersion.item() == pytest.approx(9)


def test_idle_keys_are_noted():
    assert (
        "tumble_angle has no effect without tumble_rate"
        in swimmer(tumble_angle=1).notes()
    )
    passive = swimmer(
        Pe=0, gamma=0, tumble_rate=1, tumble_angle=0, rotational_mobility=0
    )
    assert any(
        "rotational_mobility, tumble_rate, tumble_angle have" in n
        for n in passive.notes()
    )
    assert asympt.solve(passive).dispersion.item() == pytest.approx(1)


def test_the_command_line_sets_an_angle(capsys):
    assert (
        main(
            [
                "solve",
                "substrate",
                "--set",
                "tumble_rate=2",
                "--set",
                "tumble_angle=pi/3",
            ]
        )
        == 0
    )
    assert "dispersion" in capsys.readouterr().out
