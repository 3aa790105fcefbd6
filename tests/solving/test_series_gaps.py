"""Series whose orders have gaps: their radius, their end and their truncation error."""

import json
import warnings

import numpy as np
import pytest
from scipy import special

import asympt
from asympt import Case, Channel, Open, Tube
from asympt.cli import main
from asympt.errors import ConvergenceWarning
from asympt.results.pade import Pade, Transport

#: In the potential v cos 2πx, D = 1/I₀(v)², whose nearest poles are at |v| = this.
BESSEL_ZERO = special.jn_zeros(0, 1)[0]
SWIMMER = {"Pe": 2, "gamma": 1}
X = np.arange(128) / 128


def with_a(cell=None, **keys):
    return Case(cell or Open(), parameters={"a": 0.5}).set(**keys)


def in_cosine(amplitude, order):
    case = with_a(potential=f"({amplitude})*cos(2*pi*x)")
    return asympt.expand(case, "a", order=order)


def slender(top="delta", delta=0.1, **keys):
    return Case(Channel(top), parameters={"delta": delta}).set(**keys)


@pytest.mark.parametrize(("power", "order"), [(2, 9), (3, 10), (3, 14), (5, 24)])
def test_a_power_of_the_variable_has_the_root_of_the_radius(power, order):
    series = in_cosine(f"a^{power}", order)
    assert series.radius == pytest.approx(BESSEL_ZERO ** (1 / power), rel=0.25)
    assert series.to_dict()["ends"] is False
    with pytest.warns(ConvergenceWarning, match="beyond the series' radius"):
        series(2)


@pytest.mark.parametrize(
    ("amplitude", "order"),
    [("a^7", 6), ("a^7", 13), ("a + a^6", 5), ("a + 99*(1 - cos(a))^4", 6), ("a", 1)],
)
def test_too_few_terms_give_no_radius_and_every_value_warns(amplitude, order):
    series = in_cosine(amplitude, order)
    assert np.isnan(series.radius) and "unknown at this order" in str(series)
    for approximation in (series, series.pade()):
        with pytest.warns(ConvergenceWarning, match="too few terms"):
            approximation([0, 0.9])
        with warnings.catch_warnings(action="error"):
            assert approximation(0).dispersion == pytest.approx(1)


def test_a_negative_sum_is_nan_and_the_other_values_remain():
    with pytest.warns(ConvergenceWarning, match="D is NaN"):
        near, far = in_cosine("a^3", 8)([0.5, 1.2]).dispersion.ravel()
    assert near == pytest.approx(special.i0(0.5**3) ** -2, abs=1e-4)
    assert np.isnan(far)  # 1 − 1.2⁶/2 < 0, though within the radius


def test_an_approximant_that_is_negative_along_a_diagonal_is_nan():
    """D = [[1, a], [a, 1]] has the eigenvalues 1 ± a."""
    dispersion = np.array([np.eye(2), 1 - np.eye(2)])
    approximant = Pade("a", Transport(np.ones((2, 2)), dispersion), radius=np.inf)
    with pytest.warns(ConvergenceWarning, match="D is NaN"):
        result = approximant([1, 2])
    assert result.dispersion[0] == pytest.approx(np.ones((2, 2)))
    assert np.isnan(result.dispersion[1]).all() and np.all(result.drift[1] == 3)


@pytest.mark.parametrize(
    ("case", "order"),
    [
        (with_a(Pe="a^2", gamma=1), 4),
        (with_a(Channel(0.25), mean_flow="a"), 2),
        (with_a(velocity=["a*sin(2*pi*t)^2"], time_period=1), 2),
        pytest.param(with_a(Tube(0.3), mean_flow="a"), 2, marks=pytest.mark.slow),
        pytest.param(
            with_a(Channel(0.25), Pe=1, gamma=1, velocity=["a*y^2", -1]),
            2,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_series_that_is_proved_to_end_holds_far_away(case, order):
    series = asympt.expand(case, "a", order=order)
    assert series.radius == np.inf and series.to_dict()["ends"]
    solved = asympt.solve(case.set(a=5))
    with warnings.catch_warnings(action="error"):
        assert series(5).dispersion == pytest.approx(solved.dispersion, rel=1e-5)
    assert np.isnan(asympt.expand(case, "a", order=order - 1).radius)


@pytest.mark.parametrize(
    "case",
    [
        with_a(Pe="sin(a^7)", gamma=1),
        with_a(Pe=1, gamma="1 + a^7"),
        with_a(Channel(0.25), mean_flow="a^7", **SWIMMER),
        with_a(Channel(0.25), mean_flow=1, velocity=[0, "a^7"]),
        with_a(Channel("0.25*(1 + a^7*sin(2*pi*x))")),
    ],
)
def test_vanishing_orders_prove_no_end(case):
    assert np.isnan(asympt.expand(case, "a", order=6).radius)


def test_the_command_tells_an_unknown_radius_from_an_infinite_one(tmp_path, capsys):
    path = tmp_path / "gaps.toml"
    path.write_text(with_a(potential="a^7*cos(2*pi*x)").to_toml())
    assert main(["expand", str(path), "--in", "a", "--order", "8", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["radius"] is None and answer["ends"] is False


def test_a_comparison_shows_no_negative_sum():
    case = with_a(potential="a^3*cos(2*pi*x)")
    options = {"particles": 256, "time": 0.05, "dt": 1e-3}
    with warnings.catch_warnings(action="ignore"):  # of so short a simulation
        text = repr(
            asympt.compare(case, "a", to=1.6, order=6, engine="spectral", **options)
        )
    rows = [line.split() for line in text.splitlines() if line.startswith("D ")]
    assert rows[-1][2] == "–" and "left out where its D is negative" in text


def test_a_long_wave_error_counts_the_terms_beyond_a_gap():
    """Fick–Jacobs gives D = 1/(⟨A⟩⟨1/A⟩), where A is the mean of exp(−V) across."""
    s, weights = np.polynomial.legendre.leggauss(20)
    area = np.exp(-np.outer(np.cos(2 * np.pi * X), s**4)) @ weights
    true_error = 1 - 1 / (area.mean() * np.mean(1 / area))
    case = slender(potential="1e4*y^4*cos(2*pi*x)")
    series = asympt.expand(case, "delta", order=4)
    best = series.truncation()
    assert best.dispersion == pytest.approx(1) and best.higher_order_helps
    assert true_error / 3 < best.dispersion_error < 3 * true_error
    assert not np.isinf(series.radius) and best.drift_error < 1e-9


@pytest.mark.parametrize(
    "keys",
    [
        {"potential": "1e8*y^8*cos(2*pi*x)"},
        {"top": "delta*(1 + 5e5*delta^6*sin(2*pi*x))"},
        {"top": "delta*(1 + sin(2*pi*x)/9)", "potential": "1e8*delta^8*cos(2*pi*x)"},
    ],
)
def test_a_long_wave_error_is_unknown_until_every_term_has_acted(keys):
    series = asympt.expand(slender(**keys), "delta", order=2)
    assert series.truncation().dispersion_error == np.inf
    assert series.truncation(0).dispersion_error < 1e-5
    assert np.isnan(series.radius) and "± unknown; too few terms" in str(series)
    assert series.to_dict()["truncation"]["dispersion_error"] is None
    with pytest.warns(ConvergenceWarning, match="too few terms"):
        series(0.1)


def random_potential(rng):
    """Σ c aᵖ cos(2πkx + φ) as a formula, as a function of a on `X`, and its last p."""
    powers = rng.choice(np.arange(1, 8), size=rng.integers(1, 4), replace=False)
    sizes = np.round(10 ** rng.uniform(-1, 1, len(powers)), 2)
    waves = rng.integers(1, 4, len(powers))
    phases = np.round(rng.uniform(0, 6, len(powers)), 2)
    formula = " + ".join(
        f"{c}*a^{p}*cos({2 * k}*pi*x + {phase})"
        for c, p, k, phase in zip(sizes, powers, waves, phases, strict=True)
    )
    shapes = sizes[:, None] * np.cos(2 * np.pi * np.outer(waves, X) + phases[:, None])
    return formula, lambda a: np.power.outer(a, powers) @ shapes, powers.max()


def nearest_pole(potential):
    """Of D = 1/(⟨exp V⟩⟨exp −V⟩): on a circle around one, a mean winds about zero."""
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 257))
    for radius in 0.05 * 1.04 ** np.arange(200):
        V = potential(radius * circle)
        for mean in (np.exp(V).mean(axis=1), np.exp(-V).mean(axis=1)):
            if np.angle(mean[1:] / mean[:-1]).sum() > np.pi:
                return radius
    raise AssertionError("no pole")


def seeds(quick, total):
    slow = (pytest.param(s, marks=pytest.mark.slow) for s in range(quick, total))
    return [*range(quick), *slow]


def best_series(case, name, order):
    try:
        return asympt.expand(case, name, order=order)
    except asympt.ToleranceError as error:
        return error.result


@pytest.mark.parametrize("seed", seeds(3, 200))
def test_the_radius_of_a_random_potential_with_gaps(seed):
    """Within a factor 2, so that half the radius is always inside the true one."""
    rng = np.random.default_rng(seed)
    formula, potential, last_power = random_potential(rng)
    order = int(2 * last_power + rng.integers(0, 10))
    series = best_series(with_a(potential=formula), "a", order)
    assert 0.5 < series.radius / nearest_pole(potential) < 2

    values = series.radius * np.linspace(-2, 2, 41)
    with warnings.catch_warnings(action="ignore"):
        assert not np.any(series(values).dispersion < 0)
        assert not np.any(series.pade()(values).dispersion < 0)


def random_slender_case(rng):
    """At δ = 0.05, with a strong field or ripple that begins as a power of δ."""
    power = int(rng.integers(1, 6))
    size = f"{rng.uniform(0.2, 1.5) * 20**power:.4g}"
    term = f"{size}*{rng.choice(['y', 'delta'])}^{power}"
    wave = f"cos(2*pi*x + {rng.uniform(0, 6):.2f})"
    top = f"delta*(1 + {rng.choice([0, 0.1, 0.3])}*sin(2*pi*x))"
    keys = [
        {"potential": f"{term}*{wave}"},
        {"potential": f"{term}*{wave}", "velocity": [2]},
        {"velocity": [f"5*{term}*(0.5 + {wave})"]},
        {"mobility": f"exp({term}*{wave}/2)"},
        {"top": f"{top} + 0.3*{size}*delta^{power + 1}*{wave}"},
    ][rng.integers(5)]
    return slender(**{"top": top, "delta": 0.05} | keys), power


@pytest.mark.parametrize("seed", seeds(2, 150))
def test_the_best_sum_of_a_random_long_wave_case_is_within_three_estimates(seed):
    rng = np.random.default_rng(seed)
    case, power = random_slender_case(rng)
    order = int(2 * power + rng.integers(-2, 5))  # so that every term has acted
    best = best_series(case, "delta", order).truncation()
    solved = asympt.solve(case, tol=1e-8, engine="spectral")
    assert np.isfinite(best.dispersion_error) and best.dispersion > 0
    for quantity in ("drift", "dispersion"):
        gap = abs(getattr(best, quantity) - getattr(solved, quantity).item())
        errors = (getattr(result, f"{quantity}_error") for result in (best, solved))
        assert gap <= 3 * sum(errors)
