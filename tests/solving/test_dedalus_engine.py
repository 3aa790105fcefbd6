"""engine="dedalus": its results, and the handover where it has none."""

import importlib.util

import numpy as np
import pytest
from matplotlib.figure import Figure

import asympt
from asympt import Case, Channel, Fields, Open, Particle
from asympt.solving.dedalus import levels

needs_dedalus = pytest.mark.skipif(
    importlib.util.find_spec("dedalus") is None, reason="needs Dedalus"
)
CHANNEL = Case(
    Channel(top="0.6 + 0.1*sin(pi*x)", bottom="-0.4", period=2),
    Particle(speed=3, diffusivity=1.5, rotational_diffusivity=2),
    Fields(velocity=[1, 0.5]),
)
SPHERE = Case(
    Open(period=[1, 1]),
    Particle(Pe=2, gamma=3, dimension=3),
    Fields(potential="0.5*sin(2*pi*y)", orienting=[1, 2, 3]),
)
SUBSTRATE = Case(
    Open(period=2),
    Particle(speed=1, diffusivity=3, rotational_diffusivity=1),
    Fields(potential="sin(pi*x) + sin(2*pi*x)/4"),
)


@needs_dedalus
@pytest.mark.parametrize("case", [CHANNEL, SPHERE], ids=["channel", "sphere"])
def test_a_whole_solution_comes_back(case, agree):
    result = asympt.solve(case, engine="dedalus", tol=1e-5)
    expected = asympt.solve(case, tol=1e-9)
    assert (result.engine, result.notes, result.converged) == ("dedalus", (), True)
    agree(result, expected)
    for parts in ("drift_parts", "dispersion_parts"):
        for name, part in getattr(expected, parts).items():
            assert getattr(result, parts)[name] == pytest.approx(part, abs=1e-5)

    where = np.array([0.1, 0.7, 1.6]), np.array([-0.3, 0.1, 0.45])
    angles = {"theta": 2.0, "psi": 0.7}
    for field, keywords in (("polar_order", {}), ("g", angles), ("b", angles)):
        ours, theirs = (
            getattr(r, field)(*where, **keywords) for r in (result, expected)
        )
        assert ours == pytest.approx(theirs, abs=1e-5)
    assert result.plot(ax=Figure().subplots()).collections


@needs_dedalus
@pytest.mark.parametrize(
    ("case", "name", "order"),
    [
        (SUBSTRATE, "speed", 6),
        pytest.param(
            Case.load("wavy-ratchet").set(Pe=1), "eps", 2, marks=pytest.mark.slow
        ),
    ],
)
def test_a_series_is_within_its_errors(case, name, order):
    series = asympt.expand(case, name, order=order, engine="dedalus", tol=1e-4)
    expected = asympt.expand(case, name, order=order, tol=1e-9)
    assert series.engine == "dedalus"
    for key in ("drift", "dispersion"):
        gaps = np.abs(getattr(series, key) - getattr(expected, key)).ravel()
        errors = getattr(series, f"{key}_error") + getattr(expected, f"{key}_error")
        assert np.all(gaps <= errors)
    if name == "speed":
        assert series.radius == pytest.approx(expected.radius, rel=1e-3)


@needs_dedalus
def test_workers_of_a_sweep_label_each_point_truly():
    sweep = asympt.sweep(
        SUBSTRATE, {"Pe": [1, 2, 400]}, engine="dedalus", tol=1e-3, workers=2
    )
    assert sweep["engine"].values.tolist() == ["dedalus", "dedalus", "spectral"]


@pytest.mark.parametrize(
    ("case", "options", "cause"),
    [
        (Case.load("tube"), {}, "a tube"),
        (Case.load("rocked"), {}, "vary in time"),
        (SUBSTRATE, {"cumulants": 3}, "cumulants"),
        (SUBSTRATE, {"tol": 1e-11}, "below 1e-09"),
        (SUBSTRATE.set(Pe=400), {}, "Pe = 400"),
    ],
)
def test_the_handover_starts_no_process(case, options, cause, monkeypatch):
    monkeypatch.setattr(levels, "is_installed", lambda: True)
    monkeypatch.setattr(levels, "child_process", None)
    result = asympt.solve(case, engine="dedalus", **{"tol": 1e-2} | options)
    assert result.engine == "spectral" and cause in result.notes[-1]


def test_other_series_are_handed_over():
    series = asympt.expand(SUBSTRATE, "rotation", order=2, engine="dedalus")
    assert series.engine == "spectral" and "series in rotation" in series.notes[-1]


def test_a_missed_tolerance_keeps_the_note(monkeypatch):
    monkeypatch.setattr(levels, "is_installed", lambda: False)
    with pytest.raises(asympt.ToleranceError) as caught:
        asympt.solve(SUBSTRATE, engine="dedalus", tol=1e-17)
    assert "not installed" in caught.value.result.notes[-1]
