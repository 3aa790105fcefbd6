"""`compare` without Dedalus or the simulation, and with a number of workers."""

import json

import pytest
from matplotlib.figure import Figure

import asympt
from asympt import Case, Channel, InputError, Open, Particle, Walls
from asympt.cli import main
from asympt.comparison import study

FREE = Case(Open(), Particle(Pe=2, gamma=1))
ALONE = {"without": "dedalus,simulation", "order": 2, "workers": 1}


@pytest.fixture(autouse=True)
def never_dedalus(monkeypatch):
    monkeypatch.delattr(study, "dedalus_results")


def test_the_series_and_the_solves_stand_alone(monkeypatch):
    monkeypatch.delattr(study, "simulate")
    comparison = asympt.compare(FREE, **ALONE)
    text = repr(comparison)
    rows = [line.split() for line in text.splitlines() if line.startswith("D ")]
    solved = {float(row[1]): float(row[-1]) for row in rows}
    assert solved == {Pe: 1 + Pe**2 / 2 for Pe in (0.5, 1, 1.5, 2)}

    answer = comparison.to_dict()
    assert answer["simulations"] == answer["dedalus_solves"] == []
    assert asympt.recompute(answer["provenance"], workers=1).to_dict() == answer

    figure = comparison.plot(Figure())
    text += " ".join(entry.get_text() for entry in figure.legends[0].get_texts())
    assert "simulation" not in text and "Dedalus" not in text


def test_the_workers_reach_the_simulations_and_the_sweep(monkeypatch):
    asked = []

    def watched(verb):
        def call(*given, **named):
            asked.append((verb.__name__, named["workers"]))
            return verb(*given, **named | {"workers": 1})

        return call

    for verb in (asympt.simulate, asympt.sweep):
        monkeypatch.setattr(study, verb.__name__, watched(verb))
    brief = {"order": 2, "particles": 16, "time": 0.1}
    comparison = asympt.compare(FREE, without=["dedalus"], workers=3, **brief)
    assert asked == [("simulate", 3)] * 4 + [("sweep", 3)]
    assert "z is (simulation" in repr(comparison)


@pytest.mark.slow
def test_a_decay_rate_without_the_simulation():
    case = Case(Channel(0.5), Particle(Pe=1, gamma=1), walls=Walls(reactivity=1))
    comparison = asympt.compare(case, **ALONE)
    rows = [row for row in repr(comparison).splitlines() if row.startswith("decay")]
    assert [len(row.split()) for row in rows] == [4] * 4
    assert len(comparison.plot(Figure()).axes[2].lines) == 1


@pytest.mark.slow
def test_the_command_line_notes_an_idle_option(tmp_path, capsys):
    words = "compare ratchet --without dedalus --without simulation --workers 2 --dt 1"
    assert main([*words.split(), "--out", str(tmp_path), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["notes"] == ["dt has no effect without the simulation."]
    assert (tmp_path / "ratchet-compare.png").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"without": "series"}, "series.*dedalus, simulation"),
        ({"without": 3}, "without must be"),
        ({"without": "dedalus", "engine": "dedalus"}, "engine cannot be"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        asympt.compare(FREE, **options)
