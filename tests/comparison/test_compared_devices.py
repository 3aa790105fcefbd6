"""Oblique cells and channels with obstacles: `compare`, Dedalus and the derivations."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import asympt
from asympt.cli import main
from asympt.comparison import by_dedalus

POST = asympt.Case(
    asympt.Channel("0.4 + eps*sin(2*pi*x)", obstacles=[asympt.Disc((0.5, 0), 0.15)]),
    parameters={"eps": 0.0},
)
OBLIQUE = asympt.Case(
    asympt.Open(period=[[1, 0], [0.5, 1]]),
    fields=asympt.Fields(potential="cos(2*pi*(x - y/2))"),
)
DEVICES = pytest.mark.parametrize(
    ("case", "cause"), [(POST, "obstacles"), (OBLIQUE, "oblique")]
)


@DEVICES
def test_dedalus_hands_over_and_says_why(case, cause):
    result = asympt.solve(case, engine="dedalus", tol=1e-3)
    assert result.engine != "dedalus" and cause in result.notes[-1]
    assert result.dispersion[0, 0] < 0.95  # it would be 1 in an empty cell


@DEVICES
@pytest.mark.parametrize("kind", ["cell-problem", "weak-swimming"])
def test_no_script_is_written(case, cause, kind):
    with pytest.raises(asympt.InputError, match=cause):
        asympt.derive(kind, order=0, case=case).dedalus()


def test_a_channel_with_obstacles_is_not_nearly_flat():
    with pytest.raises(asympt.InputError, match="obstacles"):
        asympt.derive("nearly-flat", case=POST)


def test_a_bad_count_of_tiles_is_refused_before_the_work(tmp_path, capsys):
    assert main(["compare", "ratchet", "--tiles", "2,2", "--out", str(tmp_path)]) == 2
    assert "tiles" in capsys.readouterr().err


@pytest.mark.slow
@DEVICES
def test_the_figure_tiles_the_density(case, cause, monkeypatch):
    monkeypatch.setattr(by_dedalus, "is_installed", lambda: True)
    brief = {"particles": 256, "time": 0.5, "tol": 1e-2}
    comparison = asympt.compare(case.set(Pe=1, gamma=2), order=2, **brief)
    assert cause in comparison.notes[0] and not comparison.dedalus_solutions
    one, two, three = (
        np.ptp(comparison.plot(Figure(), tiles=count).axes[3].get_xlim())
        for count in (1, 2, 3)
    )
    # Each tile adds a cell, and any margin that shows a wall stays as it is.
    assert three - two == pytest.approx(two - one)
    assert two - one == pytest.approx(one) or two - one == pytest.approx(one / 1.08)
