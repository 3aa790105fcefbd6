import json
import os
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import image

import asympt
from asympt.cases.case_file import example_names
from asympt.cli.parser import build_parser

BRIEF = ["--particles", "400", "--time", "2", "--dt", "0.002"]


def python(code, **environment):
    clean = {
        name: value
        for name, value in os.environ.items()
        if name not in ("DISPLAY", "OMP_NUM_THREADS")
    }
    return subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        env=clean | environment,
    )


def test_solve_as_json(run):
    status, output, errors = run(
        "solve", "egg-crate", "--set", "Pe=2*pi", "--cumulants", 3, "--json"
    )
    answer = json.loads(output)
    expected = asympt.solve(asympt.Case.load("egg-crate").set(Pe=2 * np.pi))
    assert (status, errors, answer["engine"]) == (0, "", "spectral")
    assert answer["dispersion"] == pytest.approx(expected.dispersion, rel=1e-6)
    parts = list(answer["drift_parts"].values())
    assert np.sum(parts, axis=0) == pytest.approx(answer["drift"])
    assert answer["cumulant_rates"][:2] == pytest.approx(
        [answer["drift"][0], 2 * answer["dispersion"][0][0]]
    )


def test_readable_results(run):
    assert "0.16318" in run("solve", "ratchet")[1]
    assert "0.35634" in run("expand", "ratchet", "--in", "Pe", "--order", 2)[1]
    assert "33.3015" in run("sweep", "ratchet", "--vary", "Pe=1,10")[1]
    assert "standard error" in run("simulate", "ratchet", *BRIEF)[1]


def test_json_shapes(run):
    def shapes(answer):
        return np.shape(answer["drift"]), np.shape(answer["dispersion"])

    _, series, _ = run("expand", "egg-crate", "--in", "Pe", "--order", 2, "--json")
    assert shapes(json.loads(series)) == ((3, 2), (3, 2, 2))
    vary = ["--vary", "Pe=1:100:3:log", "--vary", "gamma=1:2:2"]
    grid = json.loads(run("sweep", "substrate", *vary, "--workers", 1, "--json")[1])
    assert grid["coords"] == {"Pe": pytest.approx([1, 10, 100]), "gamma": [1, 2]}
    assert shapes(grid) == ((3, 2, 1), (3, 2, 1, 1))


@pytest.mark.parametrize(
    ("form", "mark"),
    [("latex", r"\end{document}"), ("markdown", "$$"), ("python", "def ")],
)
def test_derive(run, form, mark):
    status, output, _ = run(
        "derive", "weak-swimming", "substrate", "--order", 1, "--format", form
    )
    assert status == 0 and mark in output


def test_an_example_is_a_case_to_start_from(run, tmp_path):
    assert all(name in run("example")[1] for name in example_names())
    (tmp_path / "mine.toml").write_text(run("example", "tube")[1])
    assert asympt.Case.load("mine.toml") == asympt.Case.load("tube")


def test_a_missed_tolerance_gives_the_best_value_and_status_3(run):
    status, output, errors = run(
        "solve", "substrate", "--set", "Pe=0", "--set", "Pe_V=90", "--json"
    )
    assert status == 3 and errors.count("\n") == 1 and "not reached" in errors
    assert json.loads(output)["converged"] is False
    status, output, _ = run(
        "sweep", "substrate", "--vary", "gamma=-1,1", "--workers", 1, "--json"
    )
    assert status == 3 and json.loads(output)["drift"][0] == [None]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "COMMAND"),
        ("solve rachet", "ratchet"),
        ("solve missing.toml", "missing.toml"),
        ("solve ratchet --set Pe", "NAME=VALUE"),
        ("solve ratchet --set gama=1", "gamma"),
        ("solve ratchet --set Pe=-1", "Pe"),
        ("solve ratchet --set Pe=nan", "Pe"),
        ("solve ratchet --set diffusivity=0", "diffusivity"),
        ("solve ratchet --set Pe=9**9**9**9", "Pe"),
        ("solve ratchet --set top=0.1*sin(2*pi*x)", "closed"),
        ("solve ratchet --set top=0.3+x/9", "not periodic"),
        ("solve ratchet --set top=0.3+a", "'a'"),
        ("solve ratchet --tol nan", "tol"),
        ("solve ratchet --plot figure.txt", ".png"),
        ("expand ratchet --in Pe --order 100000", "order"),
        ("derive nearly-flat --order 100000", "order"),
        ("simulate ratchet --particles 0", "particles"),
        ("sweep ratchet --vary Pe=1:2", "COUNT"),
        ("sweep ratchet --vary Pe=0:2:5:log", "log"),
        ("sweep ratchet --vary Pe=1:2:99999999999999999999999", "limit"),
        ("sweep ratchet --vary Pe=1,2 --out curve.xlsx", ".nc"),
        ("compare ratchet --set Pe=0", "--to"),
        ("example nothing", "nothing"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, words, cause, tmp_path):
    status, output, errors = run(*words.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["Pe", pytest.param("eps", marks=pytest.mark.slow)])
@pytest.mark.usefixtures("one_worker")
def test_compare_without_dedalus_shows_three_methods(run, tmp_path, name, monkeypatch):
    monkeypatch.setitem(sys.modules, "dedalus", None)
    title = r"title = '$\\frac{$ 100% <b>'" + "\n"
    (tmp_path / "my case.toml").write_text(title + run("example", "wavy-ratchet")[1])
    words = ["--in", name, "--set", "eps=0.3", "--out", "new/folder", *BRIEF, "--json"]
    status, output, _ = run("compare", "my case.toml", *words)
    answer = json.loads(output)
    assert status == 0 and image.imread(answer["figure"]).std() > 0.05
    solved, last = answer["solves"]["dispersion"][-1][0][0], answer["simulations"][-1]
    summed = np.polynomial.polynomial.polyval(
        last["value"], np.ravel(answer["series"]["dispersion"])
    )
    assert summed == pytest.approx(solved, rel=1e-3)
    difference = abs(last["dispersion"][0][0] - solved)
    assert difference < 4 * last["dispersion_error"] < 0.2 * solved


@pytest.mark.parametrize(
    "name", ["ratchet", "sawtooth", "tube", "wedges", "substrate", "egg-crate"]
)
def test_every_field_plots_in_every_kind_of_cell(name):
    from matplotlib.figure import Figure

    result = asympt.solve(asympt.Case.load(name), tol=1e-2)
    for field in ("density", "polar_order", "g", "b"):
        ax = result.plot(field, ax=Figure().subplots(), refine=False)
        drawn = (
            ax.collections[0].get_array() if ax.collections else ax.lines[0].get_ydata()
        )
        assert np.isfinite(drawn).all() and np.ptp(drawn) > 0
        assert ax.get_xlabel() and ax.get_ylabel()


def test_compare_chooses_its_own_tolerance():
    assert build_parser().parse_args(["compare", "e-coli"]).tol is None


def test_help_and_version_load_no_numerical_library():
    done = python(
        "import atexit, sys; from asympt.cli import main\n"
        "atexit.register(lambda: print({'numpy', 'sympy'} & set(sys.modules)))\n"
        "main(['--version'])"
    )
    assert done.stdout == f"asympt {asympt.__version__}\nset()\n"


def test_solving_and_plotting_leave_the_process_as_it_was(tmp_path):
    done = python(
        f"""
import logging, os, warnings
import matplotlib, numpy, scipy.linalg, scipy.optimize, scipy.special, sympy
def state():
    root, settings = logging.getLogger(), dict.copy(matplotlib.rcParams)
    return root.level, root.handlers[:], dict(os.environ), settings, numpy.geterr()
before, filters = state(), warnings.filters[:]
import asympt
assert warnings.filters == filters
from asympt.cli import main
figure = {str(tmp_path / "cell.pdf")!r}
assert main(["solve", "ratchet", "--json", "--plot", figure]) == 0
assert state() == before
""",
        MPLBACKEND="TkAgg",
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["engine"] == "spectral"
    assert (tmp_path / "cell.pdf").read_bytes().startswith(b"%PDF")
