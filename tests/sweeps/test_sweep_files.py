"""A sweep's NetCDF and CSV files, in every format version."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import asympt

SAVED = Path(__file__).parent / "saved"
GRID = {"Pe_V": [2, 5], "gamma": [1, 2, 3]}
IN_EVERY_VERSION = ["drift", "dispersion", "drift_error", "dispersion_error", "status"]


def test_netcdf_holds_the_case_and_loads_back(substrate, tmp_path):
    dataset = asympt.sweep(substrate, GRID, out=tmp_path / "grid.nc", workers=1)
    loaded = asympt.load(tmp_path / "grid.nc")
    xarray.testing.assert_identical(loaded, dataset)
    assert asympt.Case.from_toml(loaded.attrs["case"]) == substrate
    assert f"asympt {asympt.__version__}" in loaded.attrs["versions"]

    future = tmp_path / "future.nc"
    loaded.assign_attrs(format_version=99).to_netcdf(future, engine="h5netcdf")
    with pytest.raises(asympt.InputError, match="newer"):
        asympt.load(future)
    with pytest.raises(asympt.InputError, match="newer"):
        asympt.sweep(substrate, GRID, out=future)


def test_csv_has_a_row_for_each_point_and_a_column_for_each_entry(tmp_path):
    case, vary = asympt.Case.load("egg-crate"), {"Pe": [1, 2], "gamma": [-1, 3]}
    options = {"tol": 1e-2, "out": tmp_path / "grid.csv", "workers": 1}
    dataset = asympt.sweep(case, vary, **options)
    *_, row = csv.DictReader(options["out"].read_text().splitlines())
    point = dataset.sel(Pe=2, gamma=3)
    assert (row["Pe"], row["gamma"], row["format_version"]) == ("2.0", "3.0", "4")
    assert float(row["drift_y"]) == point.drift.sel(i="y")
    assert float(row["dispersion_errors_xy"]) == point.dispersion_errors[0, 1]
    xarray.testing.assert_identical(asympt.sweep(case, vary, **options), dataset)


def test_load_shows_version_1_as_it_was_written():
    raw = xarray.load_dataset(SAVED / "version-1.nc", engine="h5netcdf")
    xarray.testing.assert_identical(asympt.load(SAVED / "version-1.nc"), raw)


@pytest.mark.parametrize("suffix", ["nc", "csv"])
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_files_of_every_format_version_resume(version, suffix, tmp_path, solved):
    out = shutil.copy(SAVED / f"version-{version}.{suffix}", tmp_path)
    original = asympt.load(SAVED / f"version-{version}.nc")
    case = asympt.Case.from_toml(original.attrs["case"])
    for _ in ("as it was saved", "as the first pass wrote it again"):
        resumed = asympt.sweep(case, GRID, out=out, workers=1)
        assert not solved
        xarray.testing.assert_equal(
            resumed[IN_EVERY_VERSION], original[IN_EVERY_VERSION]
        )
        assert (resumed.engine == "spectral").all()
        assert "dedalus" not in resumed.attrs["versions"]
        if version == 1:
            assert (resumed.drift_errors == original.drift_error).all()
            assert (resumed.dispersion_errors == original.dispersion_error).all()
        else:
            xarray.testing.assert_equal(resumed, original)


def resume_stopped(out, engine):
    """The sweep that wrote the saved journals. Its first point fails."""
    case, vary = asympt.Case.load("egg-crate"), {"gamma": [-1, 1, 2]}
    return asympt.sweep(case, vary, tol=1e-3, engine=engine, out=out, workers=1)


@pytest.mark.parametrize("engine", ["dedalus", "spectral"])
def test_a_version_1_journal_resumes_under_either_name(engine, tmp_path, solved):
    journal = Path(shutil.copy(SAVED / "version-1-stopped.nc.partial", tmp_path))
    ((*_, numbers),) = json.loads(journal.read_text().splitlines()[-1])
    point = resume_stopped(journal.with_suffix(""), engine).sel(gamma=2)
    assert not solved and point.engine == "spectral"
    assert [*point.drift.values, *point.dispersion.values.flat] == numbers[:-2]
    assert point.drift_errors.values.tolist() == [numbers[-2]] * 2
    assert point.dispersion_errors.values.tolist() == [[numbers[-1]] * 2] * 2


def test_a_version_2_journal_resumes(tmp_path, solved):
    journal = Path(shutil.copy(SAVED / "version-2-stopped.nc.partial", tmp_path))
    (entry,) = json.loads(journal.read_text().splitlines()[-1])
    with pytest.raises(asympt.InputError, match="not from this sweep"):
        resume_stopped(journal.with_suffix(""), "dedalus")
    point = resume_stopped(journal.with_suffix(""), "spectral").sel(gamma=2)
    assert not solved
    for name in ("drift", "dispersion", "drift_errors", "dispersion_errors"):
        assert point[name].values.tolist() == entry[name]


def test_a_version_1_journal_can_be_stopped_again(tmp_path, solved, monkeypatch):
    *kept, _ = (SAVED / "version-1-stopped.nc.partial").read_text().splitlines(True)
    (tmp_path / "twice.nc.partial").write_text("".join(kept))

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("asympt.sweeps.formats.write", interrupt)
        resume_stopped(tmp_path / "twice.nc", "spectral")
    dataset = resume_stopped(tmp_path / "twice.nc", "spectral")
    assert [case.get("gamma") for case in solved] == [2]
    assert dataset.drift.values[1].tolist() == json.loads(kept[-1])[0][-1][:2]
    assert np.ptp(dataset.dispersion_errors.values[2]) > 0


@pytest.mark.parametrize("name", ["grid.nc", "grid.csv"])
def test_another_file_is_refused_and_left_alone(substrate, tmp_path, name):
    out = tmp_path / name
    asympt.sweep(substrate, {"gamma": [1]}, out=out)
    others = [(out.read_bytes(), substrate.set(Pe=3)), (b"\xff my notes", substrate)]
    for content, case in others:
        out.write_bytes(content)
        with pytest.raises(asympt.InputError, match="not from this sweep"):
            asympt.sweep(case, {"gamma": [1]}, out=out)
        assert out.read_bytes() == content
        assert list(tmp_path.iterdir()) == [out]


def test_a_file_that_was_sorted_by_hand_is_not_resumed(substrate, tmp_path):
    out, vary = tmp_path / "grid.nc", {"gamma": [2, 1]}
    dataset = asympt.sweep(substrate, vary, out=out, workers=1)
    dataset.sortby("gamma").to_netcdf(out, engine="h5netcdf")
    with pytest.raises(asympt.InputError, match="not from this sweep"):
        asympt.sweep(substrate, vary, out=out)
