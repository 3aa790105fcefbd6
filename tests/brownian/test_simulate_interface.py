"""Reproducibility, executors, memory, warnings and bad input."""

import json
import multiprocessing
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from asympt import Case, Channel, Fields, InputError, Open, Particle, simulate
from asympt.brownian import ensemble, plan, simulation
from asympt.brownian.power_law import fit_power_law
from asympt.brownian.scales import bias_power, scales_of
from asympt.brownian.system import System
from asympt.model.scaling import scale

CASE = Case(
    Channel("0.3 + 0.1*sin(2*pi*x)"),
    Particle(Pe=5, gamma=3),
    Fields(potential="cos(2*pi*x)"),
)
SMALL = {"particles": 100, "time": 2.0, "burn_in": 0.5, "dt": 2e-3}


@pytest.fixture(scope="module")
def result():
    return simulate(CASE, workers=1, **SMALL)


def test_a_seed_fixes_the_result_whatever_runs_it(result):
    assert simulate(CASE, workers=3, **SMALL).to_dict() == result.to_dict()
    spawn = multiprocessing.get_context("spawn")
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, mp_context=spawn)):
        with pool:
            assert simulate(CASE, executor=pool, **SMALL).to_dict() == result.to_dict()
    assert simulate(CASE, seed=1, **SMALL).drift != result.drift


def test_a_dask_executor_gives_the_same_result(result):
    distributed = pytest.importorskip("distributed")
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, **local) as client:
        assert (
            simulate(CASE, executor=client.get_executor(), **SMALL).to_dict()
            == result.to_dict()
        )


def test_both_steppers_give_the_same_estimate():
    case = Case(Open(), Particle(Pe=5, gamma=5), Fields(potential="cos(2*pi*x)"))
    fast, plain = (
        simulate(case, particles=100, time=0.5, stepper=name)
        for name in ("compiled", "numpy")
    )
    assert plain.dispersion == pytest.approx(fast.dispersion, rel=1e-6)


def test_the_result_is_plain_data_and_readable_text(result):
    data = json.loads(json.dumps(result.to_dict()))
    assert (
        data["dispersion"] == result.dispersion.tolist()
        and data["drift_error"] == result.drift_error > 0
    )
    assert (data["particles"], data["dt"], data["steps"]) == (
        100,
        2e-3,
        100 * round((result.time + result.burn_in) / 2e-3),
    )
    assert data["time"] == pytest.approx(2, rel=0.05)
    assert "D_xx" in str(result) and "±" in str(result)


def test_progress_goes_to_stderr_and_only_when_asked(capsys):
    simulate(CASE, **SMALL)
    assert capsys.readouterr() == ("", "")
    simulate(CASE, progress=True, **SMALL)
    out, err = capsys.readouterr()
    assert not out and "simulating" in err


def test_memory_is_flat_in_steps_and_at_most_linear_in_particles(result):
    def peak(particles, time):
        tracemalloc.start()
        simulate(
            Case(Open(), Particle(Pe=1, gamma=3)),
            particles=particles,
            time=time,
            burn_in=0,
            workers=1,
        )
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    base = peak(512, 2)
    assert peak(512, 20) < 1.2 * base
    assert peak(5120, 2) < 10 * base


def test_an_interrupt_stops_the_running_batches(monkeypatch):
    """Left alone, the blocks would run for hours."""
    calls = iter(range(10**9))

    def advance(*arguments):
        if next(calls) == 20:
            interrupt.set()

    def wait(future):
        interrupt.wait()
        raise KeyboardInterrupt

    interrupt, before = threading.Event(), set(threading.enumerate())
    monkeypatch.setitem(ensemble.STEPPERS, "compiled", advance)
    monkeypatch.setattr(ensemble.Future, "result", wait)
    with pytest.raises(KeyboardInterrupt):
        simulate(CASE, particles=64, time=1e7, workers=2)
    for thread in set(threading.enumerate()) - before:
        if not thread.daemon:
            thread.join(60)
            assert not thread.is_alive()


def test_a_short_run_and_rare_crossings_are_flagged():
    assert "too short" in simulate(CASE, particles=64, time=0.2).warnings[0]
    trapped = Case(Open(), Particle(Pe=0, gamma=1), Fields(potential="10*cos(2*pi*x)"))
    assert any(
        "crossed" in warning for warning in simulate(trapped, particles=64).warnings
    )


def test_an_unforeseen_slow_mode_lengthens_a_default_run_and_is_flagged_in_a_given_one(
    monkeypatch,
):
    case = Case(Open(), Particle(Pe=6, gamma=1), Fields(orienting=[1]))
    monkeypatch.setattr(
        simulation,
        "scales_of",
        lambda system, **how: replace(scales_of(system, **how), relaxation=0.05),
    )
    assert "steady state" in simulate(case, particles=2048, time=3.6).warnings[0]
    assert simulate(case, particles=2048).time > 10


@pytest.mark.parametrize(
    "case",
    [
        Case(Open(), Particle(Pe=1000, gamma=1), Fields(potential="3*sin(2*pi*x)")),
        Case(Channel([[0, 0.1], [0, 0.5], [1, 0.1]]), Particle(Pe=100, gamma=1)),
        Case(Channel("0.3 + 0.299*sin(2*pi*x)"), Particle(Pe=1, gamma=0.01)),
        Case(Open(), Particle(Pe=0, gamma=1), Fields(potential="20*cos(4*pi*x)")),
        Case(
            Open(),
            Particle(Pe=1, gamma=1),
            Fields(velocity=["sin(2*pi*t/1e-7)"], time_period=1e-7),
        ),
        Case(
            Open(),
            Particle(Pe=1, gamma=1),
            Fields(velocity=["sin(2*pi*t/5e4)"], time_period=5e4),
        ),
    ],
)
def test_default_work_is_bounded(case):
    system = System.of(scale(case))
    chosen = plan.make_plan(
        scales_of(system), system.scaled.time_period, plan.Request()
    )
    assert chosen.work <= 1.5 * plan.MOST_WORK


def test_the_work_does_not_grow_with_pe_at_a_fixed_run_length():
    def steps(Pe):
        case = Case(CASE.cell, Particle(Pe=Pe, gamma=Pe**0.5))
        scales = scales_of(System.of(scale(case)))
        return plan.make_plan(scales, None, plan.Request(particles=16)).steps

    assert steps(100_000) == pytest.approx(steps(1000), rel=0.2)


@pytest.mark.parametrize(
    ("potential", "power"),
    [
        ("sin(2*pi*x)", 2),
        ("tanh(20*sin(2*pi*x))", 2),
        ("abs(sin(2*pi*x) - 0.3)", 1),
        ("asin(sin(2*pi*x))", 1),
        ("4*x*(1 - x)", 1),
    ],
)
def test_a_kink_anywhere_in_the_potential_lowers_the_power_of_the_bias(
    potential, power
):
    case = Case(Open(), Particle(Pe=0, gamma=1), Fields(potential=potential))
    system = System.of(scale(case))
    scales = scales_of(system)
    assert bias_power(system, scales, scales.dt) == power


def test_a_tracer_needs_no_particle():
    result = simulate(Case(Channel("0.5"), fields=Fields(mean_flow=20)), particles=128)
    assert (
        abs(result.dispersion[0, 0] - (1 + 20**2 / 210)) < 4 * result.dispersion_error
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"particles": 1}, "particles"),
        ({"particles": 10**12}, "particles"),
        ({"particles": 100.5}, "particles"),
        ({"seed": -1}, "seed"),
        ({"seed": True}, "seed"),
        ({"time": 0}, "time"),
        ({"time": float("nan")}, "time"),
        ({"time": "long"}, "time"),
        ({"time": 1e300}, "steps"),
        ({"time": 10**400}, "time"),
        ({"time": 1, "dt": 1e-300}, "steps"),
        ({"time": 0.01, "dt": 0.001}, "times dt"),
        ({"dt": -1}, "dt"),
        ({"dt": 1e6}, "far too long"),
        ({"burn_in": float("inf")}, "burn_in"),
        ({"stepper": "fast"}, "stepper"),
        ({"workers": 0}, "workers"),
        ({"executor": 2}, "executor"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, cause):
    with pytest.raises(InputError, match=cause):
        simulate(CASE, **settings)


def test_power_law_intervals_cover_the_exponent():
    rng, x = np.random.default_rng(0), np.geomspace(1, 8, 6)
    fits = [
        fit_power_law(x, -0.5 * x**2 + rng.normal(size=6), np.ones(6))
        for _ in range(300)
    ]
    assert (
        0.92
        < np.mean([low < 2 < high for low, high in (fit.interval for fit in fits)])
        < 0.995
    )
    exact = fit_power_law(x, -0.5 * x**2, np.ones(6))
    assert exact.exponent == pytest.approx(2) and exact(3) == pytest.approx(-4.5)


def test_a_poor_power_law_widens_its_interval():
    x = np.geomspace(1, 8, 6)
    good, poor = (
        fit_power_law(x, values, 0.01 * values) for values in (x**2, x**2 + 3)
    )
    assert poor.misfit > 50 and np.ptp(poor.interval) > 7 * np.ptp(good.interval)


@pytest.mark.parametrize(
    "data",
    [
        ([1, 2], [1, 4], [1, 1]),
        ([1, 2, 3], [1, 4], [1, 1, 1]),
        ([0, 2, 3], [1, 4, 9], [1, 1, 1]),
        ([1, 2, 3], [1, 4, 9], [1, 0, 1]),
        ([1, 2, 3], [1, -1, 1], [5, 5, 5]),
    ],
)
def test_data_that_give_no_exponent_are_refused(data):
    with pytest.raises(InputError):
        fit_power_law(*data)
