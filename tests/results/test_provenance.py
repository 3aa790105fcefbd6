"""Each result is computed again from its provenance alone, in another folder."""

import csv
import json
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import sympy
import xarray
from PIL import Image

import asympt
from asympt import Case, Channel, Fields, InputError, Open, Particle
from asympt.cli import main

FREE = Case(Open(), Particle(Pe=2, gamma=1))
#: Its parameters are not in alphabetical order, and one is not a decimal.
WAVY = Case(
    Open(),
    Particle(Pe=2, gamma=3),
    Fields(potential="b*sin(2*pi*x) + a*sin(4*pi*x)"),
    parameters={"b": "sqrt(2)/3", "a": 0.1},
)
SLENDER = Case(Channel("d*(1 + 0.2*cos(2*pi*x))"), parameters={"d": 0.1})
BRIEF = "--seed 5 --particles 32 --time 0.1 --dt 0.002"


@pytest.fixture
def answer_of(tmp_path, monkeypatch, capsys, one_worker):
    """Run a command on case.toml, then delete its folder and move to another."""
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir(), second.mkdir()
    monkeypatch.chdir(first)

    def run(command):
        verb, *options = command.split()
        assert main([verb, "case.toml", *options, "--json"]) == 0
        monkeypatch.chdir(second)
        shutil.rmtree(first)
        return json.loads(capsys.readouterr().out)

    return run


def assert_repeats(answer):
    """To the last bit, since the same code does the same work."""
    again = json.loads(json.dumps(asympt.recompute(answer["provenance"]).to_dict()))
    assert again == {key: answer[key] for key in again}
    assert "provenance" in again and len(again) > 3


@pytest.mark.parametrize(
    ("case", "command"),
    [
        (WAVY, "solve --set a=0.3 --tol 1e-3 --cumulants 3 --average qx --tilts 0.5"),
        (WAVY, "expand --in Pe --order 2 --about 1 --tol 1e-3"),
        (WAVY, "expand --in Pe,a --order 2,1 --tol 1e-3"),
        (WAVY, "expand --in 1/gamma --order 2 --tol 1e-3"),
        (FREE, "spread --set Pe=3 --times 0.1,1 --start uniform --tol 1e-3"),
        (WAVY, "gradient --in b,Pe --tol 1e-2"),
        (
            FREE,
            "optimise --minimise dispersion/Pe --vary Pe=1.3:1.5 --seed 4 --tol 1e-2",
        ),
        (WAVY, f"simulate {BRIEF} --burn-in 0.02"),
        (SLENDER, "expand --in d --order 2 --tol 1e-3"),
        pytest.param(WAVY, "simulate --times 0.1,1", marks=pytest.mark.slow),
        pytest.param(
            WAVY, "compare --order 2 --seed 3 --without dedalus", marks=pytest.mark.slow
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_command_repeats(case, command, answer_of):
    Path("case.toml").write_text(case.to_toml())
    answer = answer_of(command)
    assert answer["provenance"]["version"] == asympt.__version__
    assert json.dumps(answer).count('"provenance"') == 1
    assert_repeats(answer)


@pytest.mark.slow
def test_a_solve_by_dedalus_repeats_to_rounding():
    """Its last bits vary from run to run."""
    if find_spec("dedalus") is None:
        pytest.skip("needs Dedalus")
    first = asympt.solve(WAVY, engine="dedalus")
    again = asympt.recompute(first.provenance)
    assert again.engine == "dedalus"
    assert again.dispersion == pytest.approx(first.dispersion, rel=1e-12)


def write_table():
    x = np.linspace(0, 1, 9)
    np.savetxt("wall.txt", np.column_stack([x, 3 + np.cos(2 * np.pi * x) / 3]))
    wall = 'file = "wall.txt", harmonics = 1, scale = [1, 0.1]'
    return f'kind = "channel"\ntop = {{ {wall} }}'


def lattice_of(source):
    return f'kind = "lattice"\nobstacles = {{ {source} }}'


def write_discs():
    Path("discs.csv").write_text("x,y,diameter\n4,5,5\n")
    return lattice_of('file = "discs.csv", scale = 0.1')


def write_picture():
    y, x = np.mgrid[:32, :32]
    Image.fromarray(np.hypot(x - 31.5, y - 31.5) < 15).save("post.png")
    return lattice_of('image = "post.png", solid = "light", mirror = true')


def write_svg():
    page = 'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100"'
    Path("post.svg").write_text(f'<svg {page}><circle cx="40" cy="50" r="25"/></svg>')
    return lattice_of('file = "post.svg", scale = 0.01')


def write_dxf():
    drawing = pytest.importorskip("ezdxf").new()
    drawing.modelspace().add_circle((40, 50), 25, dxfattribs={"layer": "posts"})
    drawing.modelspace().add_circle((85, 85), 5)
    drawing.saveas("post.dxf")
    return lattice_of('file = "post.dxf", layer = "posts", scale = 0.01')


def write_mask():
    db = pytest.importorskip("klayout.db")
    layout = db.Layout()
    layout.create_cell("top").shapes(layout.layer(1, 0)).insert(db.DBox(20, 30, 60, 70))
    layout.write("post.gds")
    return lattice_of('file = "post.gds", scale = 0.01')


@pytest.mark.parametrize(
    "write",
    [
        *(write_table, write_discs, write_svg),
        *(
            pytest.param(write, marks=pytest.mark.slow)
            for write in (write_picture, write_dxf, write_mask)
        ),
    ],
)
def test_a_result_outlives_the_files_of_its_cell(write, answer_of):
    Path("case.toml").write_text(f"[cell]\n{write()}")
    answer = answer_of("solve --set diffusivity=2 --tol 1e-2")
    assert 1 < answer["dispersion"][0][0] < 1.999  # the walls hinder the tracer
    assert_repeats(answer)


def test_an_exact_series_keeps_its_constants_and_sympy_arguments():
    Pe, gamma = sympy.symbols("Pe gamma")
    case = Case(Open(), Particle(Pe=1, gamma=1), Fields(rotation="w"), {"w": "2^(1/3)"})
    series = asympt.expand(case, Pe, order=np.int64(2), symbols=iter([gamma]))
    again = asympt.recompute(json.dumps(series.provenance))
    assert again.dispersion[2, 0, 0] == series.dispersion[2, 0, 0]
    assert again.dispersion[2, 0, 0].has(sympy.cbrt(4))


def test_a_gradient_keeps_the_order_of_its_rows():
    found = asympt.gradient(WAVY, tol=1e-2)
    assert found.names[:2] == ("b", "a")
    assert asympt.recompute(found.solution.provenance).names == found.names


def test_defaults_are_recorded_with_what_they_came_to():
    result = asympt.simulate(FREE, particles=16, time=0.1, burn_in=0, workers=1)
    record = result.provenance
    assert (record["seed"], record["particles"], record["dt"]) == (0, 16, None)
    assert record["chosen"] == {"dt": result.dt}
    assert "workers" not in record


def test_a_result_that_missed_its_tolerance_has_its_provenance():
    wells = Case.load("substrate").set(Pe=0, Pe_V=90)
    with pytest.raises(asympt.ToleranceError) as missed:
        asympt.solve(wells)
    assert Case.from_toml(missed.value.result.provenance["case"]) == wells


@pytest.mark.parametrize("suffix", ["nc", "csv"])
def test_a_sweep_repeats_from_its_file_and_its_json(suffix, answer_of, tmp_path):
    Path("case.toml").write_text(FREE.to_toml())
    out = tmp_path / f"grid.{suffix}"
    answer = answer_of(f"sweep --set gamma=2 --vary Pe=1:2:2 --tol 1e-3 --out {out}")
    Path("answer.json").write_text(json.dumps(answer))
    again = asympt.recompute(out)
    assert again.dispersion.values.tolist() == answer["dispersion"]
    assert again.dispersion.values.ravel() == pytest.approx([1 + 1 / 8, 1 + 4 / 8])
    xarray.testing.assert_identical(asympt.recompute("answer.json"), again)
    xarray.testing.assert_identical(asympt.recompute(again.provenance), again)


def test_a_long_provenance_fits_the_cells_of_a_spreadsheet(tmp_path):
    x = np.linspace(0, 1, 900)
    wall = asympt.WallFile(points=np.c_[x, np.full_like(x, 1 / 3)], harmonics=0)
    case = Case(Channel(wall), parameters={"provenance_2": 1})
    options = {"vary": {"provenance_2": [1]}, "out": tmp_path / "a.csv", "workers": 1}
    dataset = asympt.sweep(case, **options)
    header, row = csv.reader(options["out"].read_text().splitlines())
    assert header[-2:] == ["provenance", "provenance_2_"]
    assert max(map(len, row)) < 32_767
    xarray.testing.assert_identical(asympt.sweep(case, **options), dataset)  # resumed
    xarray.testing.assert_identical(
        asympt.recompute(options["out"], workers=1), dataset
    )


def test_recompute_takes_changes_and_warns_of_another_version():
    record = asympt.solve(FREE).provenance | {"version": "0.0.1"}
    with pytest.warns(UserWarning, match="by asympt 0.0.1"):
        assert asympt.recompute(record, tol=1e-3).provenance["tol"] == 1e-3


def test_recompute_names_what_is_wrong():
    result = asympt.solve(FREE)
    record, saved = result.provenance, Path(__file__).parents[1] / "sweeps" / "saved"
    for given, cause in [
        (result, "not a Solution"),
        (record | {"command": "derive"}, "unknown command"),
        (record | {"case": None}, "case is missing"),
        (record | {"seed": 1}, "seed"),
        ("{oops", "not valid JSON"),
        ("absent.json", "absent.json: cannot read"),
        (saved / "version-3.nc", "no provenance"),
        (saved / "version-3.csv", "no provenance"),
    ]:
        with pytest.raises(InputError, match=cause):
            asympt.recompute(given)
