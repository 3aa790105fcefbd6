"""A batch queue ends a job with SIGTERM, which counts as Ctrl-C."""

import json
import signal
from importlib import import_module

import pytest

import asympt
from asympt.brownian.jit import interruptible_compilation
from asympt.cli.signals import sigterm_as_ctrl_c
from asympt.design import problem


def terminate():
    # Without a handler the signal would end the whole run of tests.
    assert callable(signal.getsignal(signal.SIGTERM))
    signal.raise_signal(signal.SIGTERM)


def test_a_search_keeps_its_best_design(run, monkeypatch, tmp_path):
    designs = []

    def gradient(case, *arguments, **options):
        designs.append(case)
        if len(designs) == 2:
            terminate()
        return asympt.gradient(case, *arguments, **options)

    monkeypatch.setattr(problem, "gradient", gradient)
    free = asympt.Case(asympt.Open(), asympt.Particle(Pe=2, gamma=1))
    (tmp_path / "free.toml").write_text(free.to_toml())
    search = ["optimise", "free.toml", "--minimise=dispersion/Pe", "--vary=Pe=1:3"]
    status, output, errors = run(*search, "--out=best.toml", "--json")
    assert status == 130 and errors.endswith("asympt: interrupted\n")
    assert json.loads(output)["converged"] is False
    assert asympt.Case.load("best.toml") == designs[0]
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_repeat_does_not_cut_the_saving_short(run, monkeypatch):
    def command(options):
        try:
            terminate()
        finally:
            terminate()
            print("saved")

    monkeypatch.setattr(import_module("asympt.cli.commands.example"), "run", command)
    assert run("example")[:2] == (130, "saved\n")


def test_the_compiler_is_not_interrupted_within_a_pass():
    has_finished = False
    with (
        pytest.raises(KeyboardInterrupt),
        sigterm_as_ctrl_c(),
        interruptible_compilation(),
    ):
        terminate()
        has_finished = True
    assert has_finished
