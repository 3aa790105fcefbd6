"""`asympt gradient`."""

import json
from pathlib import Path

import pytest

FREE = """
[particle]
Pe = 3
gamma = 1
[cell]
kind = "open"
period = [1, 1]
"""


@pytest.fixture
def free(tmp_path):
    (tmp_path / "free.toml").write_text(FREE)
    return str(tmp_path / "free.toml")


def test_json_and_plot(run, free):
    status, out, _ = run(
        "gradient", free, "--in", "Pe,gamma", "--json", "--plot", "g.png"
    )
    data = json.loads(out)
    assert status == 0 and data["names"] == ["Pe", "gamma"]
    assert [tensor[1][1] for tensor in data["dispersion"]] == pytest.approx([3, -9])
    assert data["solution"]["dispersion"][0][0] == pytest.approx(5.5)
    assert Path("g.png").read_bytes().startswith(b"\x89PNG")


def test_text_has_a_row_for_every_default_name(run, free):
    status, out, _ = run("gradient", free)
    names = [line.split()[1] for line in out.splitlines() if line.startswith("d/d")]
    assert status == 0 and names[:3] == ["Pe", "gamma", "diffusivity"]


def test_a_refusal_is_one_line(run):
    status, out, error = run("gradient", "ratchet", "--in", "period")
    assert (status, out) == (2, "")
    assert error.count("\n") == 1 and "no derivative in period" in error
