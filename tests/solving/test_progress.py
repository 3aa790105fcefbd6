"""Long solves report on standard error, and Ctrl-C keeps the best value."""

import io
import json
import re
import time

import pytest

import asympt
from asympt import progress
from asympt.cli import main
from asympt.errors import Interrupted
from asympt.solving import full


@pytest.fixture
def slow_solve(monkeypatch):
    """Make every solve overdue before its first level ends."""
    measure = full.measure_level

    def when_due(*arguments):
        display = progress.current_progress().display
        while display._stream is not None and not display._is_due:
            time.sleep(0.01)
        return measure(*arguments)

    monkeypatch.setattr(progress, "PATIENCE", 0.0)
    monkeypatch.setattr(full, "measure_level", when_due)


def test_a_short_solve_is_silent(ratchet, capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 600.0)
    asympt.solve(ratchet)
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_a_line_for_each_level(ratchet, slow_solve, capsys):
    asympt.solve(ratchet, tol=1e-9)
    printed, logged = capsys.readouterr()
    levels = re.findall(r"^asympt: level (\d+), [\d,]+ unknowns", logged, re.MULTILINE)
    assert sorted(set(map(int, levels))) == list(range(1, int(levels[-1]) + 1))
    assert "so far U = 0.163" in logged and "\r" not in logged and not printed
    asympt.solve(ratchet, progress=False)
    assert capsys.readouterr() == ("", "")


def test_a_terminal_gets_one_line_that_is_cleared(ratchet, slow_solve, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    asympt.solve(ratchet)
    *_, last_shown, blanks, end = terminal.getvalue().split("\r")
    assert "level" in last_shown and "\n" not in terminal.getvalue()
    assert (blanks, end) == (" " * len(last_shown.rstrip()), "")


@pytest.fixture
def ctrl_c_in_the_third_level(monkeypatch):
    measure, calls = full.measure_level, []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return measure(*arguments)

    monkeypatch.setattr(full, "measure_level", interrupted)


def test_ctrl_c_keeps_the_best_value(ratchet, ctrl_c_in_the_third_level):
    with pytest.raises(Interrupted) as caught:
        asympt.solve(ratchet.set(Pe=10), tol=1e-12)
    best = caught.value.result
    assert not best.converged
    assert best.drift[0] == pytest.approx(0.16318028, rel=1e-6)


def test_the_command_prints_it(ctrl_c_in_the_third_level, capsys):
    assert main(["solve", "ratchet", "--tol", "1e-12", "--json"]) == 130
    answer = json.loads(capsys.readouterr().out)
    assert not answer["converged"]
    assert answer["dispersion"][0][0] == pytest.approx(33.30151922, rel=1e-6)
