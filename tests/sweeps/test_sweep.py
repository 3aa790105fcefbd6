import io
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
import xarray

import asympt
from asympt import progress
from asympt.cli import main
from asympt.errors import Interrupted
from asympt.sweeps import points
from asympt.sweeps.dataset import to_dataset
from asympt.sweeps.display import to_text
from asympt.sweeps.grid import Grid

GRID = {"Pe_V": [2, 5], "gamma": [1, 2, 3]}


@pytest.mark.parametrize(
    "name", ["ratchet", "egg-crate", "substrate", "upstream", "tube"]
)
def test_a_curve_in_Pe_shares_its_work_and_matches_single_solves(
    name, solved, assert_matches_solve
):
    case, values = asympt.Case.load(name), [3.0, 0.0, 0.5, 12.0]
    dataset = asympt.sweep(case, {"Pe": values}, tol=1e-4, workers=1)
    assert not solved
    for Pe in values:
        assert_matches_solve(dataset, case, Pe=Pe)


def test_a_curve_that_cannot_share_goes_point_by_point(
    ratchet, solved, assert_matches_solve
):
    case = ratchet.set(rotation=2)
    dataset = asympt.sweep(case, {"Pe": [1, 4]}, tol=1e-4, workers=1)
    assert_matches_solve(dataset, case, Pe=4)
    assert len(solved) == 2


@pytest.mark.parametrize(
    ("engine", "tasks"), [(None, [[1, 0]]), ("dedalus", [[0], [1]])]
)
def test_dedalus_is_asked_for_each_point_of_a_curve(ratchet, engine, tasks):
    grid = Grid.checked(ratchet, {"Pe": [2, 1]}, 1e-6, engine)
    assert list(grid.tasks([0, 1])) == tasks


def test_every_kind_of_worker_gives_the_same_grid(substrate, assert_matches_solve):
    serial = asympt.sweep(substrate, GRID, workers=1)
    assert serial.dispersion.dims == ("Pe_V", "gamma", "i", "j")
    assert_matches_solve(serial, substrate, Pe_V=5, gamma=2)
    with ThreadPoolExecutor(2) as pool:
        for options in ({"workers": 2}, {"executor": pool}):
            parallel = asympt.sweep(substrate, GRID, **options)
            xarray.testing.assert_allclose(parallel, serial, rtol=1e-9, atol=1e-9)


def test_failed_points_are_marked_and_the_rest_go_on(substrate):
    vary = {"gamma": [-1, 1], "Pe_V": [1, 90]}
    dataset = asympt.sweep(substrate.set(Pe=0), vary, workers=1)
    assert dataset.status.values.tolist() == [["failed", "failed"], ["ok", "tolerance"]]
    assert "gamma" in dataset.message.values[0, 0]
    assert np.isnan(dataset.drift[0]).all()
    assert np.isfinite(dataset.drift[1]).all()


def test_a_point_that_runs_out_of_memory_says_so(substrate, monkeypatch):
    def solve(case, **options):
        if case.get("gamma") == 2:
            raise MemoryError
        return asympt.solve(case, **options)

    monkeypatch.setattr(points, "solve", solve)
    dataset = asympt.sweep(substrate, {"gamma": [1, 2, 3]}, workers=1)
    assert dataset.status.values.tolist() == ["ok", "failed", "ok"]
    assert dataset.message.values[1].startswith("out of memory")


def test_ctrl_c_does_not_pass_off_one_point_as_the_sweep(substrate, monkeypatch):
    def solve(case, **options):
        raise Interrupted("one point's best value")

    monkeypatch.setattr(points, "solve", solve)
    with pytest.raises(KeyboardInterrupt) as caught:
        asympt.sweep(substrate, {"gamma": [1]})
    assert not hasattr(caught.value, "result")


def test_each_entry_has_its_own_error():
    case = asympt.Case.load("egg-crate")
    point = asympt.sweep(case, {"gamma": [2]}, tol=1e-3).sel(gamma=2)
    alone = asympt.solve(case.set(gamma=2), tol=1e-3)
    assert np.ptp(alone.dispersion_errors) > 0
    np.testing.assert_allclose(point.drift_errors, alone.drift_errors)
    np.testing.assert_allclose(point.dispersion_errors, alone.dispersion_errors)


def test_the_table_shows_a_small_entry_beside_a_large_error():
    point = points.Point(
        status="ok",
        drift=[0, 0],
        dispersion=[[5e4, 0], [0, 0.68]],
        drift_errors=0,
        dispersion_errors=[[3, 0], [0, 0.01]],
        dispersion_error=3,
    )
    grid = Grid.checked(asympt.Case.load("egg-crate"), {"Pe": [1]}, 1e-4, None)
    assert "[[50000, 0], [0, 0.68]]" in to_text(to_dataset(grid, {0: point}))


@pytest.mark.parametrize("out", ["notes.nc", "notes.csv"])
def test_notes_are_kept_and_shown_once_and_are_no_failure(
    out, tmp_path, monkeypatch, capsys
):
    def solve(case, **options):
        notes = ("=everywhere", "here, only")[: int(case.get("gamma"))]
        return replace(asympt.solve(case, **options), notes=notes)

    monkeypatch.setattr(points, "solve", solve)
    words = ["sweep", "substrate", "--vary", "gamma=1,2", "--workers", "1"]
    words += ["--out", str(tmp_path / out)]
    assert main(words) == 0
    shown = ["note: =everywhere", "note: here, only (1 of 2 points)"]
    assert capsys.readouterr().out.splitlines()[3:] == shown

    monkeypatch.delattr(points, "solve")  # so these come from the file
    assert main([*words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["notes"] == ["=everywhere", "here, only"]


@pytest.mark.parametrize("out", ["mine.nc", "mine.csv"])
def test_a_parameter_may_have_the_name_of_a_newer_variable(out, substrate, tmp_path):
    case = asympt.Case.from_toml(substrate.to_toml().replace("Pe_V", "notes"))
    first, again = (
        asympt.sweep(case, {"notes": [2]}, out=tmp_path / out) for _ in range(2)
    )
    assert first.notes.values.tolist() == [2] and first.notes_.item() == ""
    xarray.testing.assert_identical(first, again)


@pytest.mark.parametrize("engine", ["spectral", "dedalus"])
def test_dedalus_is_credited_only_if_it_solved_a_point(engine, substrate, monkeypatch):
    solution = replace(asympt.solve(substrate), engine=engine)
    monkeypatch.setattr(points, "solve", lambda case, **options: solution)
    dataset = asympt.sweep(substrate, {"gamma": [1]}, engine="dedalus")
    expected = engine == "dedalus" and find_spec("dedalus") is not None
    assert ("dedalus" in dataset.attrs["versions"]) == expected


def test_a_log_gets_a_line_even_while_a_point_is_being_solved(substrate, monkeypatch):
    lines, written = [], threading.Event()

    class Log(io.StringIO):
        def write(self, text):
            lines.append(text)
            written.set()

    def solve(case, **options):
        assert written.wait(60)
        return asympt.solve(case, **options)

    monkeypatch.setattr(points, "solve", solve)
    monkeypatch.setattr(progress, "_FIRST_PAUSE", 0.01)
    with redirect_stderr(Log()):
        asympt.sweep(substrate, {"gamma": [1, 2]}, workers=1)
        assert lines[0].startswith("sweep: 0 of 2 points after ")
        lines.clear()
        asympt.sweep(substrate, {"gamma": [1, 2]}, workers=1, progress=False)
        assert not lines


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({}, "nothing to vary"),
        ({"gama": [1]}, "gamma"),
        ({"Pe": []}, "one or more"),
        ({"Pe": [1, np.nan]}, "finite"),
        ({"Pe": [1, 1]}, "repeat"),
        ({"Pe": ["a"]}, "numbers"),
        ({"Pe": [1], "speed": [1]}, "same thing"),
        ({"Pe": range(10**12)}, "limit"),
    ],
)
def test_bad_grids(substrate, vary, cause):
    with pytest.raises(asympt.InputError, match=cause):
        asympt.sweep(substrate, vary)
