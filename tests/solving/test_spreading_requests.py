"""`spread` as it is used: units, closed cells, refusals, misses and the command."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import asympt
from asympt import Case, Channel, Fields, InputError, Lattice, Open, Particle, Polygon
from asympt.cli import main
from asympt.errors import Interrupted
from asympt.solving.spreading.levels import Levels
from spectral.transient import ladder, projection

WASHBOARD = Case(Open(), Particle(), Fields(potential="2*cos(2*pi*x)", velocity=[30]))


def box(left, right, bottom, top):
    return Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


def between_walls(times, width):
    """The variance of a passive particle's displacement across a slit."""
    n = np.arange(1, 20_000, 2)
    decayed = -np.expm1(-np.outer(times, (n * np.pi / width) ** 2))
    return 16 * width**2 / np.pi**4 * decayed @ n**-4.0


def test_times_may_be_zero_repeated_and_in_any_order():
    result = asympt.spread(WASHBOARD, [1, 0, 0.01, 1])
    ordered = asympt.spread(WASHBOARD, (0.01, 1))
    assert result.times.tolist() == [1, 0, 0.01, 1]
    assert result.variance[[2, 0, 3]] == pytest.approx(ordered.variance[[0, 1, 1]])
    assert not result.variance[1].any() and not result.variance_error[1].any()
    assert not result.mean[1].any()


def test_results_are_in_the_cases_units():
    L, D_T = 2e-5, 3e-13
    fields = Fields(potential=f"2*cos(2*pi*x/{L})", velocity=[30 * D_T / L])
    case, unit = Case(Open(L), Particle(diffusivity=D_T), fields), L**2 / D_T
    result = asympt.spread(case, [0.01 * unit, unit], start="uniform")
    scaled = asympt.spread(WASHBOARD, [0.01, 1], start="uniform")
    assert result.mean / L == pytest.approx(scaled.mean)
    assert result.variance / L**2 == pytest.approx(scaled.variance)
    assert result.short_time_dispersion / D_T == pytest.approx(np.eye(1))
    assert result.settling_time / unit == pytest.approx(scaled.settling_time)


def test_a_mobility_sets_the_short_time_law():
    """In equilibrium, the steady start averages it with Boltzmann's weight."""
    particle = Particle(mobility="2 + cos(2*pi*x)")
    case = Case(Open(), particle, Fields(potential="-log(2 + cos(2*pi*x))"))
    for start, mean_mobility in (("steady", 2.25), ("uniform", 2)):
        result = asympt.spread(case, 1e-9, start=start)
        assert result.short_time_dispersion[0, 0] == pytest.approx(mean_mobility)
        assert result.variance[0, 0, 0] / 2e-9 == pytest.approx(mean_mobility)


def test_a_closed_direction_levels_off_and_has_no_say_in_the_settling():
    times = [1e-3, 0.1, 1e9]
    result = asympt.spread(Case(Lattice([box(-0.1, 1.1, 0.7, 0.9)])), times, tol=1e-5)
    assert result.variance[:, 0, 0] == pytest.approx(2 * result.times)
    assert result.variance[:, 1, 1] == pytest.approx(between_walls(times, 0.8), 1e-5)
    assert result.settling_time == 0
    assert "along y" in " ".join(result.notes)


def test_a_blocked_channel_settles_on_its_plateau():
    case = Case(Channel(top=0.3, obstacles=[box(0.4, 0.6, -0.5, 0.5)]))
    result = asympt.spread(case, [0.01, 1e12], tol=1e-4)
    miss = result.variance[:, 0, 0] - between_walls(result.times, 0.8)
    assert np.all(np.abs(miss) <= result.variance_error[:, 0, 0])
    plateau = 0.8**2 / 6
    assert between_walls([result.settling_time], 0.8) == pytest.approx(
        0.9 * plateau, 1e-4
    )
    assert "plateau" in str(result)


def test_an_oblique_cell_describes_the_same_stripes():
    fields = Fields(potential="2*cos(2*pi*x)", velocity=[30, 0])
    case = Case(Open([[1, 0], [1, 0.7]]), Particle(), fields)
    result, plain = (asympt.spread(one, 0.05) for one in (case, WASHBOARD))
    assert result.variance[0] == pytest.approx(np.diag([plain.variance.item(), 0.1]))


@pytest.mark.parametrize(
    ("times", "options", "named"),
    [
        ([1, -2], {}, "not -2"),
        ([np.nan], {}, "not nan"),
        ([], {}, "from 1 to 10,000"),
        (np.ones(10_001), {}, "not 10,001"),
        ("1,2", {}, "list of numbers"),
        ([[1, 2], [3]], {}, "list of numbers"),
        ([1e200], {}, "not 1e\\+200"),
        ([1], {"start": "point"}, "steady or uniform"),
        ([1], {"tol": 0}, "tol"),
        ([1], {"engine": "fast"}, "unknown engine"),
    ],
)
def test_bad_requests_are_refused_by_name(times, options, named):
    with pytest.raises(InputError, match=named):
        asympt.spread(WASHBOARD, times, **options)


def test_fields_that_vary_in_time_are_refused():
    with pytest.raises(InputError, match=r"steady fields.*; solve gives"):
        asympt.spread(Case.load("flashing"), 1)


def test_a_very_short_time_in_a_wavy_channel_sees_the_walls():
    """A wall takes 8 t^(3/2) n_x² / 3√π from the variance, per length over area."""
    time, x = 1e-8, np.arange(64) / 64
    slope = 0.2 * np.pi * np.cos(2 * np.pi * x)
    facing = np.mean(slope**2 / np.hypot(1, slope)) / 0.3
    result = asympt.spread(Case(Channel(top="0.3 + 0.1*sin(2*pi*x)")), time)
    loss = 2 * time - result.variance[0, 0, 0]
    assert result.engine == "elements"
    assert loss == pytest.approx(8 / 3 * facing * time**1.5 / np.pi**0.5, rel=1e-2)


def test_dedalus_hands_over_with_a_note():
    result = asympt.spread(WASHBOARD, 1, engine="dedalus")
    assert result.engine == "spectral"
    assert "took over from Dedalus" in result.to_dict()["notes"][0]


def test_a_miss_carries_the_best_result_with_honest_errors(monkeypatch):
    times = [0.003, 0.03]
    best = asympt.spread(WASHBOARD, times)
    monkeypatch.setattr(projection, "MAX_FIELDS", 8)
    with pytest.raises(asympt.ToleranceError, match="over 8 fields") as caught:
        asympt.spread(WASHBOARD, times)
    result = caught.value.result
    assert "NOT CONVERGED" in str(result)
    assert np.all(np.abs(result.variance - best.variance) <= result.variance_error)


def test_solvers_that_are_not_kept_give_the_same_curves(monkeypatch):
    kept = asympt.spread(WASHBOARD, 0.003)
    monkeypatch.setattr(ladder, "MAX_FACTOR_BYTES", 0)
    assert asympt.spread(WASHBOARD, 0.003).variance == pytest.approx(kept.variance)


def test_ctrl_c_carries_the_first_level(monkeypatch):
    measure, calls = Levels.measure, []

    def interrupted_after_one(*arguments):
        if calls:
            raise KeyboardInterrupt
        calls.append(measure(*arguments))
        return calls[0]

    expected = asympt.spread(WASHBOARD, [0, 1]).variance
    monkeypatch.setattr(Levels, "measure", interrupted_after_one)
    with pytest.raises(Interrupted) as caught:
        asympt.spread(WASHBOARD, [0, 1])
    result = caught.value.result
    assert result.variance == pytest.approx(expected, rel=1e-3)
    assert "NOT CONVERGED" in str(result)
    assert result.to_dict()["variance_error"] == [[[0]], [[None]]]


@pytest.mark.parametrize("quantity", ["variance", "dispersion", "drift"])
def test_a_plot_has_the_curve_its_limit_and_the_settling_time(quantity):
    result = asympt.spread(WASHBOARD, [1, 0, 0.01])
    ax = result.plot(quantity, ax=Figure().subplots())
    times, values = ax.containers[0][0].get_data()
    expected = {
        "variance": result.variance[0, 0, 0],
        "dispersion": result.variance[0, 0, 0] / 2,
        "drift": result.mean[0, 0],
    }
    assert (list(times), values[1]) == ([0.01, 1], expected[quantity])
    labels = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert "long times" in labels and f"{result.settling_time:.3g}" in labels


def test_the_command_prints_json_text_and_a_figure(tmp_path, capsys):
    path, image = tmp_path / "case.toml", tmp_path / "curves.png"
    path.write_text(WASHBOARD.set(shape_factor=0.5).to_toml())
    assert main(["spread", str(path), "--times", "0.01:1:3:log", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    expected = asympt.spread(WASHBOARD, [0.01, 0.1, 1])
    assert np.array(printed["variance"]) == pytest.approx(expected.variance)

    options = ["--times", "0,1", "--start", "uniform", "--plot", str(image)]
    assert main(["spread", str(path), *options]) == 0
    text = capsys.readouterr().out
    assert "start: uniform" in text and text.count("shape_factor") == 1
    assert image.stat().st_size
