"""A sweep beside other programs, and beside names that its results use."""

import csv
import multiprocessing
import os
import signal
import subprocess
from pathlib import Path

import h5py
import pytest

import asympt

FREE = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
GAMMAS = {"gamma": [1, 2]}


def test_a_daemon_does_the_work_itself(monkeypatch):
    """A worker of multiprocessing.Pool is one, and may not start processes."""
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    grid = asympt.sweep(FREE, GAMMAS, workers=2)
    assert grid.dispersion.values.ravel() == pytest.approx([3, 1.5])
    search = {"minimise": "dispersion", "vary": {"Pe": (1, 3)}}
    best = asympt.optimise(FREE, starts=2, workers=2, **search)
    assert best.parameters == {"Pe": 1}


def test_a_file_that_is_open_elsewhere_loads_and_resumes(tmp_path, solved):
    fcntl = pytest.importorskip("fcntl")
    out = tmp_path / "grid.nc"
    first = asympt.sweep(FREE, GAMMAS, out=out, workers=1)
    with out.open("r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # as HDF5 does in a program that may write
        with pytest.raises(OSError, match="lock"):
            h5py.File(out)
        assert asympt.load(out).equals(first)
        assert asympt.sweep(FREE, GAMMAS, out=out, workers=1).equals(first)
    assert len(solved) == 2


@pytest.mark.parametrize("name", ["grid.nc", "grid.csv"])
def test_a_file_that_cannot_be_opened_is_not_foreign(tmp_path, monkeypatch, name):
    out, path_open = tmp_path / name, Path.open
    asympt.sweep(FREE, GAMMAS, out=out, workers=1)

    def as_on_windows(path, *arguments, **options):
        if path == out:
            raise PermissionError(13, "Permission denied")
        return path_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", as_on_windows)
    with pytest.raises(asympt.InputError, match="cannot read .* has it open"):
        asympt.sweep(FREE, GAMMAS, out=out, workers=1)


@pytest.mark.parametrize("name", ["drift_x", "dispersion_xx", "drift_errors_x"])
def test_a_heading_gives_way_to_a_varied_name(tmp_path, solved, name):
    fields = asympt.Fields(velocity=[f"2*{name}"])
    case = asympt.Case(asympt.Open(), fields=fields, parameters={name: 1})
    out = tmp_path / "grid.csv"
    first = asympt.sweep(case, {name: [3]}, out=out)
    header, row = csv.reader(out.read_text().splitlines())
    assert len(set(header)) == len(header) and f"{name}_" in header
    assert float(row[header.index(name)]) == 3

    # The file resumes, and so does one of an earlier release, with the heading twice.
    for heading in (f"{name}_", name):
        out.write_text(out.read_text().replace(f",{name}_,", f",{heading},"))
        assert asympt.sweep(case, {name: [3]}, out=out).equals(first)
    assert len(solved) == 1


@pytest.mark.slow
def test_sigterm_to_every_process_keeps_the_journal(long_sweep, tmp_path):
    process = long_sweep("--workers=2", stderr=subprocess.PIPE, start_new_session=True)
    process.terminate()
    os.killpg(process.pid, signal.SIGTERM)
    errors = process.communicate(timeout=60)[1].splitlines()
    assert process.returncode == 130
    assert [one for one in errors if not one.startswith("sweep: ")] == [
        "asympt: interrupted"
    ]
    journal = (tmp_path / "long.nc.partial").read_text()
    assert '"ok"' in journal and '"failed"' not in journal
