import csv
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray

import asympt
from asympt.sweeps import points

SUBSTRATE = asympt.Case.load("substrate")
GRID = {"Pe_V": [2, 5], "gamma": [1, 2, 3]}
LONG = ["sweep", "wavy-ratchet", "--vary", "eps=0.01:0.5:40", "--tol", "1e-4"]


@pytest.fixture
def solved(monkeypatch):
    """The cases that are solved one by one in this process."""
    cases = []
    monkeypatch.setattr(
        points,
        "solve",
        lambda case, **options: cases.append(case) or asympt.solve(case, **options),
    )
    return cases


def assert_matches_solve(dataset, case, **values):
    point, alone = (
        dataset.sel(values),
        asympt.solve(case.set(**values), tol=dataset.attrs["tol"] / 10),
    )
    assert (
        np.abs(point.drift - alone.drift).max() <= point.drift_error + alone.drift_error
    )
    assert (
        np.abs(point.dispersion - alone.dispersion).max()
        <= point.dispersion_error + alone.dispersion_error
    )


@pytest.mark.parametrize(
    "name", ["ratchet", "egg-crate", "substrate", "upstream", "tube"]
)
def test_a_curve_in_Pe_shares_its_work_and_matches_single_solves(name, solved):
    case, values = asympt.Case.load(name), [3.0, 0.0, 0.5, 12.0]
    dataset = asympt.sweep(case, {"Pe": values}, tol=1e-4, workers=1)
    assert not solved
    for Pe in values:
        assert_matches_solve(dataset, case, Pe=Pe)


def test_a_curve_that_cannot_share_goes_point_by_point(ratchet, solved):
    case = ratchet.set(rotation=2)
    assert_matches_solve(
        asympt.sweep(case, {"Pe": [1, 4]}, tol=1e-4, workers=1), case, Pe=4
    )
    assert len(solved) == 2


def test_every_kind_of_worker_gives_the_same_grid():
    serial = asympt.sweep(SUBSTRATE, GRID, workers=1)
    assert serial.dispersion.dims == ("Pe_V", "gamma", "i", "j")
    assert_matches_solve(serial, SUBSTRATE, Pe_V=5, gamma=2)
    xarray.testing.assert_allclose(
        asympt.sweep(SUBSTRATE, GRID, workers=2), serial, rtol=1e-9, atol=1e-9
    )
    with ThreadPoolExecutor(2) as pool:
        xarray.testing.assert_allclose(
            asympt.sweep(SUBSTRATE, GRID, executor=pool), serial, rtol=1e-9, atol=1e-9
        )


def test_failed_points_are_marked_and_the_rest_go_on():
    dataset = asympt.sweep(
        SUBSTRATE.set(Pe=0), {"gamma": [-1, 1], "Pe_V": [1, 90]}, workers=1
    )
    assert dataset.status.values.tolist() == [["failed", "failed"], ["ok", "tolerance"]]
    assert "gamma" in dataset.message.values[0, 0]
    assert np.isnan(dataset.drift[0]).all()
    assert np.isfinite(dataset.drift[1]).all()


def test_netcdf_holds_the_case_and_loads_back(tmp_path):
    dataset = asympt.sweep(SUBSTRATE, GRID, out=tmp_path / "grid.nc", workers=1)
    loaded = asympt.load(tmp_path / "grid.nc")
    xarray.testing.assert_identical(loaded, dataset)
    assert asympt.Case.from_toml(loaded.attrs["case"]) == SUBSTRATE
    assert f"asympt {asympt.__version__}" in loaded.attrs["versions"]
    loaded.assign_attrs(format_version=99).to_netcdf(
        tmp_path / "future.nc", engine="h5netcdf"
    )
    with pytest.raises(asympt.InputError, match="newer"):
        asympt.load(tmp_path / "future.nc")


@pytest.mark.parametrize("name", ["version-1.nc", "version-1.csv"])
def test_files_of_every_format_version_still_open(name, tmp_path, solved):
    saved = Path(__file__).parent / "saved"
    (tmp_path / name).write_bytes((saved / name).read_bytes())
    original = asympt.load(saved / "version-1.nc")
    resumed = asympt.sweep(
        asympt.Case.from_toml(original.attrs["case"]),
        GRID,
        out=tmp_path / name,
        workers=1,
    )
    assert not solved
    xarray.testing.assert_equal(resumed, original)


def test_csv_has_a_row_for_each_point(tmp_path):
    dataset = asympt.sweep(SUBSTRATE, GRID, out=tmp_path / "grid.csv", workers=1)
    rows = list(csv.DictReader((tmp_path / "grid.csv").read_text().splitlines()))
    assert [
        float(row["drift_x"]) for row in rows
    ] == dataset.drift.values.ravel().tolist()
    assert (rows[4]["Pe_V"], rows[4]["gamma"]) == ("5.0", "2.0")


@pytest.mark.parametrize("name", ["grid.nc", "grid.csv"])
def test_another_file_is_refused_and_left_alone(tmp_path, name):
    out = tmp_path / name
    asympt.sweep(SUBSTRATE, {"gamma": [1]}, out=out)
    for content, case in (
        (out.read_bytes(), SUBSTRATE.set(Pe=3)),
        (b"\xff my notes", SUBSTRATE),
    ):
        out.write_bytes(content)
        with pytest.raises(asympt.InputError, match="not from this sweep"):
            asympt.sweep(case, {"gamma": [1]}, out=out)
        assert out.read_bytes() == content
        assert list(tmp_path.iterdir()) == [out]


def wait_for_points(journal, count, process):
    deadline = time.monotonic() + 120
    while not journal.exists() or journal.read_bytes().count(b"\n") <= count:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_without_redoing_points(tmp_path, solved, stop):
    out, journal = tmp_path / "long.nc", tmp_path / "long.nc.partial"
    command = [sys.executable, "-m", "asympt", *LONG, "--out", out, "--workers", "2"]
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )  # fmt: skip
    wait_for_points(journal, 3, process)
    (os.killpg if stop == signal.SIGINT else os.kill)(
        process.pid, stop
    )  # a terminal signals the whole group
    errors = process.communicate(timeout=60)[
        1
    ]  # returns once the workers have gone too
    if stop == signal.SIGINT:
        assert (process.returncode, errors) == (130, "asympt: interrupted\n")
    assert list(tmp_path.iterdir()) == [journal]
    finished = journal.read_bytes().count(b"\n") - 1
    with journal.open("a") as file:
        file.write('[[39, "ok", "", "deda')  # a line torn by the kill

    case, vary = asympt.Case.load("wavy-ratchet"), {"eps": np.linspace(0.01, 0.5, 40)}
    with pytest.raises(asympt.InputError, match="not from this sweep"):
        asympt.sweep(case.set(Pe=4), vary, tol=1e-4, out=out)
    dataset = asympt.sweep(case, vary, tol=1e-4, out=out, workers=1)
    assert len(solved) == 40 - finished
    assert (np.diff(dataset.dispersion.values.ravel()) < 0).all()
    assert list(tmp_path.iterdir()) == [out]


def test_a_local_worker_that_dies_costs_no_point(tmp_path):
    psutil = pytest.importorskip("psutil")
    command = [
        sys.executable,
        "-m",
        "asympt",
        *LONG,
        "--out",
        tmp_path / "long.nc",
        "--workers",
        "2",
    ]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    wait_for_points(tmp_path / "long.nc.partial", 3, process)
    next(
        child
        for child in psutil.Process(process.pid).children()
        if "LokyProcess" in str(child.cmdline())
    ).kill()
    assert process.wait(120) == 0
    assert (asympt.load(tmp_path / "long.nc").status == "ok").all()


def test_dask_cluster_with_a_worker_killed_mid_sweep(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    ) as cluster:
        address = cluster.scheduler_address
        worker = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
        ]
        worker += [
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--local-directory",
            tmp_path,
        ]
        workers = [
            subprocess.Popen(worker, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            cluster.wait_for_workers(2, timeout=60)
            asympt_command, remote = (
                [sys.executable, "-m", "asympt"],
                ["--scheduler", address, "--json"],
            )
            process = subprocess.Popen(
                [*asympt_command, *LONG, "--out", tmp_path / "long.nc", *remote],
                stdout=subprocess.PIPE,
            )
            wait_for_points(tmp_path / "long.nc.partial", 4, process)
            workers[0].kill()
            answer = json.loads(process.communicate(timeout=180)[0])
            simulate = [
                "simulate",
                "ratchet",
                "--particles",
                "200",
                "--time",
                "0.2",
                "--burn-in",
                "0",
            ]
            simulated = json.loads(
                subprocess.check_output(
                    [*asympt_command, *simulate, *remote], timeout=180
                )
            )
        finally:
            for process in workers:
                process.kill()
                process.wait()
    assert answer["status"] == ["ok"] * 40
    assert_matches_solve(
        asympt.load(tmp_path / "long.nc"), asympt.Case.load("wavy-ratchet"), eps=0.5
    )
    local = asympt.simulate(
        asympt.Case.load("ratchet"), particles=200, time=0.2, burn_in=0
    )
    assert simulated["drift"] == local.drift.tolist()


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
def test_bad_grids(vary, cause):
    with pytest.raises(asympt.InputError, match=cause):
        asympt.sweep(SUBSTRATE, vary)
