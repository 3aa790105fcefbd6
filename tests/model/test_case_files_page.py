"""The manual's page on case files: its cases load and its code runs."""

import re
from pathlib import Path

import pytest

from asympt import Case

PAGE = (Path(__file__).parents[2] / "docs" / "case-files.md").read_text(
    encoding="utf-8"
)


@pytest.mark.parametrize(
    "text", re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL), ids=lambda _: "case"
)
def test_cases_load(text):
    case = Case.from_toml(text)
    assert Case.from_toml(case.to_toml()) == case


def test_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), namespace)
    assert namespace["faster"].get("speed") == pytest.approx(0.6)
