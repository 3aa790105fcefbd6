"""The displacement's mean and variance at finite times."""

import json
import pickle
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    InputError,
    Lattice,
    Open,
    Particle,
    Tube,
    simulate,
    spread,
)
from asympt.brownian import simulation
from asympt.brownian.curves.plan import plan_cohorts
from asympt.brownian.curves.request import curve_request
from asympt.brownian.plan import MOST_WORK, Request
from asympt.brownian.scales import scales_of
from asympt.brownian.system import System
from asympt.cli import main
from asympt.model.scaling import scale

FREE = Case(Open(), Particle(Pe=4, gamma=1))
WAVY = Case(Channel("0.3 + 0.1*sin(2*pi*x)"), Particle(Pe=10, gamma=3))
WELLS = Case(Open(), fields=Fields(potential="4*cos(2*pi*x)", velocity=[20]))


def curves(case, times, particles, time=0.02, **settings):
    """With a run for U and D that is too short to matter."""
    return simulate(case, times=times, particles=particles, time=time, **settings)


def sigmas(result, mean, variance):
    """The largest distance from the given curves, in standard errors."""
    return max(
        np.abs((result.mean - mean) / result.mean_error).max(),
        np.abs((result.variance - variance) / result.variance_error).max(),
    )


def doubts_of_curves(result):
    return [warning for warning in result.warnings if "curves" in warning]


@pytest.mark.parametrize(
    ("turning", "rate"),
    [
        ({"rotational_diffusivity": 3}, 3),
        ({"rotational_diffusivity": 1, "dimension": 3, "tumble_rate": 1}, 3),
        ({"dimension": 1, "tumble_rate": 3}, 3),
    ],
    ids=["circle", "sphere", "line"],
)
def test_a_free_swimmer_follows_its_exact_curve_over_six_decades(turning, rate):
    speed, diffusivity, wind, t = 30, 0.5, 7, np.geomspace(3e-6, 3, 7)
    particle = Particle(speed=speed, diffusivity=diffusivity, **turning)
    case = Case(Open(2.0), particle, Fields(velocity=[wind]))
    result = curves(case, t, 2048, start="uniform", burn_in=0)
    swimming = 2 * speed**2 / turning.get("dimension", 2) / rate**2
    variance = 2 * diffusivity * t + swimming * (rate * t + np.expm1(-rate * t))
    assert sigmas(result, wind * t[:, None], variance[:, None, None]) < 4
    assert np.all(result.variance_error[:, 0, 0] < 0.03 * variance)
    assert not doubts_of_curves(result)


@pytest.mark.slow
def test_the_errors_match_the_scatter_while_tumbles_are_still_rare():
    case = Case(Open(), Particle(Pe=40, dimension=1, tumble_rate=2))
    t = np.array([1e-4, 1e-3, 1e-2, 0.1, 1])
    exact = 2 * t + 800 * (2 * t + np.expm1(-2 * t))
    runs = [curves(case, t, 256, start="uniform", burn_in=0, seed=k) for k in range(8)]
    scores = [(r.variance[:, 0, 0] - exact) / r.variance_error[:, 0, 0] for r in runs]
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.slow
def test_each_start_has_its_own_mean_in_an_orienting_field():
    """A steady swimmer already drifts at U. A uniform one must first turn."""
    case = Case(Open(), Particle(Pe=20, gamma=2), Fields(orienting=[8]))
    times = [0.01, 0.1, 0.5]
    for start, other in (("steady", "uniform"), ("uniform", "steady")):
        result = curves(case, times, 1024, start=start)
        right, wrong = (spread(case, times, start=one) for one in (start, other))
        assert sigmas(result, right.mean, right.variance) < 4
        assert sigmas(result, wrong.mean, wrong.variance) > 10


RATCHET = {
    "steady": (
        [0.00163180279907, 0.0489540839723, 1.63180279908],
        [0.021075506865, 3.19867252226, 601.335821693],
    ),
    "uniform": (
        [-1.23356597735e-05, 0.0354637576557, 1.61831136409],
        [0.0231536085813, 3.30245668135, 601.73276115],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("start", RATCHET)
def test_the_ratchet_matches_values_from_a_separate_element_solver(start):
    result = curves(Case.load("ratchet"), [0.01, 0.3, 10], 1024, start=start)
    mean, variance = np.array(RATCHET[start])
    assert sigmas(result, mean[:, None], variance[:, None, None]) < 4
    assert np.all(result.variance_error[:, 0, 0] < 0.05 * variance)
    assert not doubts_of_curves(result)


SLOW = {
    "channel": (WAVY.set(Pe=20), [1e-4, 0.01, 0.1], 0.01),
    "sliding": (WAVY.set(Pe=150, gamma=8), [1e-4, 2e-3, 0.02], 0.002),
    "tube": (
        Case(Tube("0.3"), Particle(Pe=15, gamma=3, dimension=3), Fields(mean_flow=20)),
        [1e-3, 0.02, 0.2],
        0.01,
    ),
    "oblique": (
        Case(
            Lattice([Disc([0.5, 0.5], 0.3)], [[1, 0.2], [0, 1]]),
            fields=Fields(velocity=[8, 8]),
        ),
        [1e-3, 0.02, 0.2],
        0.01,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SLOW)
def test_both_starts_agree_with_spread_and_differ_from_each_other(name):
    case, times, time = SLOW[name]
    exact = {one: spread(case, times, start=one, tol=1e-3) for one in RATCHET}
    for start, other in (("steady", "uniform"), ("uniform", "steady")):
        particles = 4096 if start == "steady" else 16384
        result = curves(case, times, particles, time, start=start)
        assert sigmas(result, exact[start].mean, exact[start].variance) < 4
        assert sigmas(result, exact[other].mean, exact[other].variance) > 5
        assert not doubts_of_curves(result)


@pytest.fixture(scope="module")
def result():
    return curves(WAVY, [0.02, 0, 1e-3, 0.02], 100, burn_in=0.1, workers=1)


def test_times_keep_their_order_and_may_repeat_or_be_zero(result):
    assert result.times.tolist() == [0.02, 0, 1e-3, 0.02]
    variance = result.variance[:, 0, 0]
    assert variance[0] == variance[3] > variance[2] > variance[1] == 0
    assert not simulate(FREE, times=0, particles=16).variance.any()


class Pickling(Executor):
    """Sends tasks and results as a cluster does."""

    def submit(self, function, /, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_a_seed_fixes_the_curves_whatever_runs_them(result):
    settings = {"case": WAVY, "times": result.times, "particles": 100, "burn_in": 0.1}
    assert curves(**settings, workers=3).to_dict() == result.to_dict()
    assert curves(**settings, executor=Pickling()).to_dict() == result.to_dict()


def test_the_steppers_give_the_same_curves():
    fast, plain = (
        curves(WAVY, [1e-4, 5e-3], 32, start="uniform", burn_in=0, stepper=stepper)
        for stepper in ("compiled", "numpy")
    )
    np.testing.assert_allclose(fast.variance, plain.variance, rtol=1e-6)


def test_times_leave_the_drift_and_the_dispersion_as_they_are(result):
    alone = curves(WAVY, None, 100, burn_in=0.1).to_dict()
    both = result.to_dict()
    assert "times" not in alone and both["steps"] > alone["steps"]
    assert all(
        both[key] == alone[key]
        for key in alone.keys() - {"steps", "warnings", "provenance"}
    )


def test_many_particles_for_short_curves_do_not_lengthen_the_run_for_d():
    result = simulate(Case(Open()), times=[1e-3], particles=20000)
    assert result.particles < result.particles_at_times[0] == 20000


def test_a_short_burn_in_few_particles_and_a_long_step_are_flagged(result):
    assert "burn-in is too short" in doubts_of_curves(result)[0]
    few = curves(FREE, [0.1], 16, start="uniform")
    assert "few particles" in doubts_of_curves(few)[0]
    coarse = curves(WELLS, [1], 512, 1, start="uniform", burn_in=0, dt=5e-3)
    assert "time-step bias" in doubts_of_curves(coarse)[0]


def test_a_default_step_that_proves_too_long_is_halved(monkeypatch):
    def hasty(system, **how):
        return replace(scales_of(system, **how), dt=5e-3)

    monkeypatch.setattr(simulation, "scales_of", hasty)
    result = curves(WELLS, [1], 512, start="uniform", burn_in=0)
    exact = spread(WELLS, [1], start="uniform")
    assert sigmas(result, exact.mean, exact.variance) < 4
    assert not doubts_of_curves(result)


def test_six_decades_are_hit_exactly_within_the_bound_on_the_work():
    system, times = System.of(scale(Case.load("ratchet"))), np.geomspace(1e-4, 100, 50)
    wanted = curve_request(times, "uniform", system.scaled)
    cohorts = plan_cohorts(wanted, scales_of(system), Request())
    reached = [
        np.cumsum([4 * one.rounds * one.dt for one in cohort.stretches])
        for cohort in cohorts
    ]
    np.testing.assert_allclose(np.concatenate(reached), times, rtol=1e-12)
    assert cohorts[0].particles > 10 * cohorts[-1].particles >= 2560
    assert sum(cohort.work for cohort in cohorts) < MOST_WORK / 2


def test_the_curves_print_and_plot(result):
    heading, first = str(result).split("± standard error:\n")[1].splitlines()[:2]
    assert heading.split() == ["time", "mean", "x", "variance", "xx", "particles"]
    assert first.split()[0] == "0.02" and first.count("±") == 2
    ax = Figure().subplots()
    assert result.plot("dispersion", ax=ax) is ax
    (points,) = ax.containers
    expected = result.variance[[0, 2, 3], 0, 0] / (2 * result.times[[0, 2, 3]])
    assert points.has_yerr and points[0].get_ydata() == pytest.approx(expected)
    with pytest.raises(InputError, match="give `times`"):
        simulate(FREE, particles=16).plot()


def test_the_command_gives_the_curves_as_json_and_as_a_figure(tmp_path, capsys):
    figure = tmp_path / "curves.png"
    short = ["simulate", "ratchet", "--particles", "16", "--time", "0.1"]
    more = ["--times", "0:0.02:3", "--start", "uniform", "--plot", str(figure)]
    assert main([*short, *more, "--burn-in", "0", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["times"] == [0, 0.01, 0.02] and data["start"] == "uniform"
    assert np.shape(data["mean"]) == np.shape(data["mean_error"]) == (3, 1)
    assert np.shape(data["variance"]) == np.shape(data["variance_error"]) == (3, 1, 1)
    assert "drift" in data and figure.stat().st_size
    for option in (more[2:4], more[4:]):
        assert main([*short, *option]) != 0
        assert "needs --times" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": "uniform"}, "start .* give times"),
        ({"times": [1], "start": "even"}, "start must be"),
        ({"times": [1, -1]}, "not negative"),
        ({"times": [np.nan]}, "finite"),
        ({"times": []}, "1 to 1,000"),
        ({"times": np.arange(1001)}, "1 to 1,000"),
        ({"times": "1,2"}, "list of numbers"),
        ({"times": [[1], [2, 3]]}, "list of numbers"),
        ({"times": [1e-30]}, "at least"),
        ({"times": [1e7]}, "too long .* give particles"),
        ({"times": [1e300], "particles": 16}, "steps"),
    ],
)
def test_bad_times_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(FREE, **settings)


def test_fields_that_vary_in_time_are_refused():
    rocked = Case(Open(), fields=Fields(velocity=["sin(2*pi*t)"], time_period=1))
    with pytest.raises(InputError, match="steady fields"):
        simulate(rocked, times=[1])
