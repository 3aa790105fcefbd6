"""Valid input that only looks like the input that the limits refuse."""

import numpy as np
import pytest

from asympt import Case
from asympt.cases import case_file
from asympt.formulas.evaluate import evaluate, parts_of
from asympt.formulas.expressions import X, parse

CELL = '[cell]\nkind = "channel"\n'


def test_the_derivative_of_a_long_product_is_short():
    phases, x = np.arange(1, 121) / 1000, 0.05
    text = "*".join(f"cos(x + {phase})" for phase in phases)
    slope = parse(text, {"x": X}, "top").diff(X)
    expected = -np.cos(x + phases).prod() * np.tan(x + phases).sum()
    assert evaluate(slope, {X: x}) == pytest.approx(expected, rel=1e-12)
    assert sum(len(part.args) for part in parts_of(slope)) < 20 * len(phases)


def test_points_in_strings_and_comments_make_no_key():
    top = "3" + "-0.1" * 20
    case = Case.from_toml(f'# {"-." * 30}\n{CELL}top = "{top}"')
    assert case.get("top") == pytest.approx(1)


def test_comments_and_lists_over_many_lines_count_as_no_keys(monkeypatch):
    monkeypatch.setattr(case_file, "MAX_KEYS", 5)
    rows = "".join(f"[\n{x},  # x = {x}\n1,\n],\n" for x in np.linspace(0, 1, 9))
    assert len(Case.from_toml(f"{CELL}top = [\n{rows}]").cell.top) == 9
