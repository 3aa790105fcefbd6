"""Dedalus's part in `compare`, and ranges that span decades."""

import importlib.util
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import asympt
from asympt.comparison import by_dedalus

CASE = asympt.Case(
    asympt.Open(period=1),
    asympt.Particle(Pe=2, gamma=3),
    asympt.Fields(potential="sin(2*pi*x) + sin(4*pi*x)/4"),
)
BRIEF = {"particles": 256, "time": 0.5}


def rows(comparison):
    lines = repr(comparison).splitlines()
    return [line.split() for line in lines if line.startswith(("U ", "D "))]


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.fixture
def without_dedalus(monkeypatch):
    monkeypatch.setattr(by_dedalus, "is_installed", lambda: False)


@pytest.mark.skipif(importlib.util.find_spec("dedalus") is None, reason="needs Dedalus")
def test_dedalus_joins_the_table_the_figure_and_the_json():
    comparison = asympt.compare(CASE, order=6, **BRIEF)
    answer = json.loads(json.dumps(comparison.to_dict()))
    assert answer["dedalus_series"]["engine"] == "dedalus" and "notes" not in answer
    assert answer["dedalus_series"]["drift"] == pytest.approx(
        comparison.series.drift, rel=1e-5, abs=1e-10
    )
    assert [one["value"] for one in answer["dedalus_solves"]] == [0.5, 1, 1.5, 2]
    assert {one["engine"] for one in answer["dedalus_solves"]} == {"dedalus"}

    assert len(rows(comparison)) == 8
    for *_, own_sum, other_sum, _, own, other, simulated, _, error, z in rows(
        comparison
    ):
        assert float(other_sum) == pytest.approx(float(own_sum), rel=1e-4)
        assert float(other) == pytest.approx(float(own), rel=1e-4)
        score = (float(simulated) - float(own)) / float(error)
        assert float(z) == pytest.approx(score, rel=0.1, abs=0.1)
    labels = legend_of(comparison.plot(Figure()))
    assert {"Dedalus, full solve", "Dedalus, series to order 6"} <= set(labels)


def test_one_line_says_how_to_get_dedalus(without_dedalus):
    comparison = asympt.compare(CASE, order=2, **BRIEF)
    (line,) = (line for line in repr(comparison).splitlines() if "Dedalus" in line)
    assert "pip install" in line and comparison.to_dict()["notes"] == [line]
    assert not any("Dedalus" in label for label in legend_of(comparison.plot(Figure())))


def test_one_line_says_why_dedalus_does_not_apply(monkeypatch):
    monkeypatch.setattr(by_dedalus, "is_installed", lambda: True)
    series = asympt.expand(asympt.Case.load("tube"), "Pe", order=2, tol=1e-2)
    results = by_dedalus.dedalus_results(series, [1.0, 2.0], 1e-2)
    assert results.notes == (
        "Dedalus gives no series and no solves: its scripts do not cover a tube.",
    )


def test_a_wide_range_shows_each_series_only_where_it_holds(without_dedalus):
    comparison = asympt.compare(CASE, to=300, particles=256, time=0.05)
    radius, values = comparison.series.radius, comparison.solves["Pe"].values
    assert comparison.is_logarithmic and values[0] < radius < values[-1] / 10
    assert values[-1] == 300 and np.ptp(np.diff(np.log(values))) < 0.15
    assert [float(row[1]) for row in rows(comparison)] == 2 * values[-4:].tolist()
    lower = [row.split() for row in repr(comparison).splitlines() if row[:4] == "  D "]
    assert [row[2] == "–" for row in lower] == (values[:-4] > radius).tolist()

    ax = comparison.plot(Figure()).axes[1]
    assert ax.get_xscale() == ax.get_yscale() == "log"
    curves = {line.get_label(): line.get_data() for line in ax.lines}
    Pe, sums = curves["series to order 12"]
    assert np.array_equal(np.isfinite(sums), Pe <= radius)
    Pe, approximant = curves["Padé"]
    last = np.flatnonzero(np.isfinite(approximant))[-1]
    solved = asympt.solve(CASE.set(Pe=Pe[last]), tol=1e-3).dispersion[0, 0]
    assert Pe[last] > radius and approximant[last] == pytest.approx(solved, rel=0.2)
