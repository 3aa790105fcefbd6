"""Every result carries the notes on its case, and shows each once."""

import json
import pickle

import pytest

import asympt
from asympt import Case, Channel, Fields, Open, Particle
from asympt.cli import main
from asympt.errors import Interrupted
from asympt.results.noting import noted

CASE = Case(Open(), Particle(Pe=2, gamma=1, shape_factor=0.5))
NOTE = "shape_factor has no effect without mean_flow or flow"
BRIEF = {"particles": 16, "time": 5, "dt": 0.1}
VERBS = {
    "solve": lambda: asympt.solve(CASE),
    "expand": lambda: asympt.expand(CASE, "Pe", order=2),
    "spread": lambda: asympt.spread(CASE, [1]),
    "gradient": lambda: asympt.gradient(CASE, "Pe"),
    "solution of a gradient": lambda: asympt.gradient(CASE, "Pe").solution,
    "simulate": lambda: asympt.simulate(CASE, stepper="numpy", **BRIEF),
    "optimise": lambda: asympt.optimise(
        CASE, minimise="dispersion", vary={"Pe": (1, 3)}
    ),
}


def assert_noted_once(result):
    assert result.notes.count(NOTE) == result.to_dict()["notes"].count(NOTE) == 1
    assert str(result).count(f"note: {NOTE}") == 1


@pytest.mark.parametrize("verb", VERBS)
def test_a_result_has_the_note(verb):
    assert_noted_once(VERBS[verb]())


@pytest.mark.slow
def test_a_comparison_and_its_parts_have_the_note():
    comparison = asympt.compare(CASE, order=2, **BRIEF)
    parts = [comparison.series, comparison.solution, *comparison.simulations.values()]
    for result in (comparison, *parts, *comparison.dedalus_solutions.values()):
        assert_noted_once(result)


def test_each_point_of_a_sweep_has_the_notes_of_its_own_case():
    values = [0, 1, 2, 60]  # the first three are solved together
    grid = asympt.sweep(CASE, {"Pe": values}, workers=1)
    assert grid.notes.values.tolist() == [CASE.set(Pe=Pe).notes()[0] for Pe in values]


def test_a_series_has_the_notes_of_the_case_at_its_origin():
    assert asympt.expand(CASE.set(Pe=0), "Pe", order=1, about=1).notes == (NOTE,)


@pytest.mark.parametrize("error", [Interrupted(), asympt.ToleranceError("missed")])
def test_the_best_result_so_far_has_the_note(error):
    def stop_short():
        error.result = asympt.solve(CASE.set(shape_factor=0))
        raise error

    with pytest.raises(type(error)):
        noted(stop_short, CASE.notes)
    assert error.result.notes == (NOTE,)


@pytest.mark.parametrize(
    "command",
    [
        "solve",
        "expand --in Pe --order 2",
        "spread --times 1",
        "gradient --in Pe",
        "simulate --stepper numpy --particles 16 --time 5 --dt 0.1",
        "optimise --minimise dispersion --vary Pe=1:3",
        "sweep --vary Pe=1,2",
    ],
)
def test_a_command_prints_the_note_once(command, tmp_path, capsys):
    (path := tmp_path / "case.toml").write_text(CASE.to_toml())
    assert main([*command.split(), str(path)]) == 0
    assert capsys.readouterr().out.count(NOTE) == 1
    assert main([*command.split(), str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["notes"] == [NOTE]


def lacks_diffusivity(case):
    return any("diffusivity is not given" in note for note in case.notes())


@pytest.mark.parametrize(
    "case",
    [
        Case(Channel(2e-5, period=1e-4), Particle(Pe=5, gamma=1)),
        Case(Channel(5e-5), fields=Fields(mean_flow=1e-4)),
        Case(Open(), Particle(speed=2e-5, rotational_diffusivity=0.1)),
        Case(Open(period=100), Particle(speed=20, rotational_diffusivity=0.1)),
    ],
)
def test_a_case_with_units_is_told_of_a_missing_diffusivity(case):
    assert lacks_diffusivity(case)
    assert lacks_diffusivity(pickle.loads(pickle.dumps(case.set(activity=1))))
    assert not lacks_diffusivity(case.set(diffusivity=1))
    assert "\ndiffusivity" not in case.to_toml()  # a sweep's fingerprint rests on that


@pytest.mark.parametrize(
    "case",
    [
        CASE.set(gamma=1e5),
        Case(Channel(0.05), fields=Fields(mean_flow=1e-4)),
        Case(Open(period="2*pi"), Particle(speed=3, rotational_diffusivity=1)),
        Case(Open(period=100), Particle(Pe=5, gamma=1)),
    ],
)
def test_a_dimensionless_case_is_not(case):
    assert not lacks_diffusivity(case)
