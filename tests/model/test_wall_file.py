"""Measured walls: reading tables, closing the period and fitting harmonics."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asympt import Case, Channel, InputError, Particle
from asympt.model.files.text import decode
from asympt.model.files.wall_file import WallFile, read_points
from asympt.model.formulas.evaluate import evaluate
from asympt.model.formulas.expressions import X
from asympt.model.scaling import scale

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=200)
FLOATS = st.floats(-99, 99)
DIALECTS = [(separator, ".") for separator in (",", ", ", " , ", ";", "\t", "   ", "|")]
DIALECTS += [(separator, ",") for separator in (";", "; ", "\t", " ", ", ")]


def channel(x, y, harmonics=None, period=1):
    wall = WallFile(points=np.column_stack([x, y]), harmonics=harmonics)
    return Case(Channel(wall, period=period), Particle(Pe=1, gamma=1))


@SEEDED
@given(
    st.lists(st.tuples(FLOATS, FLOATS), min_size=2, max_size=5),
    st.sampled_from(DIALECTS),
    st.sampled_from(
        ["", "x{}y\n", "Scan 3\n\nx (µm){}height (µm)\n", "# 1{}2\n", "sep={}\n"]
    ),
    st.sampled_from(["{}", '"{}"']),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
def test_any_dialect_gives_the_same_points(
    points, dialect, header, cell, newline, encoding
):
    separator, mark = dialect
    rows = (
        separator.join(cell.format(repr(value).replace(".", mark)) for value in row)
        for row in points
    )
    text = (header.format(separator) + "\n".join(rows)).replace("\n", newline)
    assert read_points(decode(text.encode(encoding))) == tuple(points)


@SEEDED
@given(st.binary(max_size=30) | st.text('019.,;-e"x \t\n', max_size=30).map(str.encode))
def test_any_bytes_give_points_or_one_line(data):
    try:
        assert np.isfinite(read_points(decode(data))).all()
    except InputError as error:
        assert len(str(error).splitlines()) == 1


@pytest.mark.parametrize(
    "text",
    [
        '0,"−0,5"\n"1,5",2',
        "x,y,,\n,,,\n0,-.5,,\n1.5,2,,\n",
        "y;x\n-0,5;0\n2;1,5",
        "Period: 1.5 mm\n0 -5D-1  # start\n1.5 +2.",
        "Scan 3\n0, -0.5,\n1.5, 2,",
        "0,-0.5\n1.5,2\n\x1a",
    ],
)
def test_untidy_tables(text):
    assert read_points(decode(text.encode())) == ((0, -0.5), (1.5, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0,0,3\n0,5,0,4", "line 2: expected two columns.*decimal commas"),
        ("0 1 2\n1 1 2", "line 1: expected two columns"),
        ("0,1\n0.5,\n1,1", "line 2: expected two columns"),
        ("0,1\n0.5,n/a\n1,1", "line 2: 'n/a' is not a plain number"),
        ("0,nan\n0.5,1\n1,1", "line 1: 'nan'"),
        ("x,y\nO,1\n0.5,1\n1,1", "line 2: 'O'"),
        ("0;1e999\n1;1", "line 1: .*overflows"),
        ("0;0,5\n1.000;0,5", "line 2 has a decimal point and line 1 a decimal comma"),
        ("0\t950\n1\t1,050", "line 2: '1,050' may have a thousands separator"),
        ("x,y\n", "found no rows"),
        ("x,y\n,1\n0.5,1\n1,1", "line 2: expected two columns"),
        ("x\ty\n\t1\n0.5\t1\n1\t1", "line 2: expected two columns"),
        ("x,y\nabout 0,1\n0.5,1\n1,1", "line 2: 'about 0'"),
        ("0,1\n#DIV/0!,1\n1,1", "line 2: '#DIV/0!'"),
        ("x,y,note\n0,1,a\n1,1,b", "line 2: expected two columns"),
    ],
)
def test_faulty_tables(text, message):
    with pytest.raises(InputError, match=message):
        read_points(text)


def test_a_file_is_found_beside_its_case_and_travels_with_it(tmp_path):
    wall = tmp_path / "wall.csv"
    wall.write_text("x;r\n2;0,2\n0;1\n0;0,2\n", encoding="utf-16")
    text = "[particle]\nPe=1\ngamma=1\ndimension=3\n[cell]\nkind='tube'\nperiod=2\nradius={file='wall.csv'}"
    (tmp_path / "case.toml").write_text(text)
    case = Case.load(tmp_path / "case.toml")
    assert case.cell.radius == WallFile(wall)
    wall.unlink()
    assert Case.from_toml(case.to_toml()) == case
    assert scale(case.set(Pe=2)).top.vertices.tolist() == [[0, 0.1], [0, 0.5], [1, 0.1]]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_closing_point_may_be_left_out(direction):
    case = channel(np.arange(4)[::direction] / 4, [1, 2, 1, 3][::direction])
    assert sorted((x % 1, y) for x, y in scale(case).top.vertices[:-1]) == [
        (0, 1),
        (0.25, 2),
        (0.5, 1),
        (0.75, 3),
    ]
    assert "joined" in case.notes()[0]


@pytest.mark.parametrize("noise", [0, 0.01])
def test_fit_recovers_a_wall_from_uneven_samples(noise):
    def wall(x):
        return 0.3 + 0.1 * np.sin(2 * np.pi * x) + 0.02 * np.cos(6 * np.pi * x)

    random = np.random.default_rng(1)
    x = 0.4 + random.random(2000)
    case = channel(
        5e-6 * x,
        5e-6 * (wall(x) + noise * random.normal(size=len(x))),
        harmonics=4,
        period=5e-6,
    )
    assert evaluate(scale(case).top.height, {X: x}) == pytest.approx(
        wall(x), abs=noise / 4 + 1e-13
    )
    assert case.fit_residuals()["top"] == pytest.approx(
        5e-6 * noise, rel=0.05, abs=1e-19
    )
    assert "residual" in case.notes()[0]
    assert Case.from_toml(case.to_toml()) == case


@pytest.mark.parametrize(
    ("x", "harmonics", "message"),
    [
        (np.linspace(0, 0.8, 50), None, "not one period"),
        (np.linspace(0, 0.8, 50), 2, "not one period"),
        (np.linspace(0, 20, 50), 2, "not one period"),
        (np.linspace(0, 1, 9), 4, "too few or too uneven"),
        (np.append(np.linspace(0, 0.5, 99), 1), 8, "too few or too uneven"),
        (np.linspace(0, 1, 9), 10**9, "harmonics must be a whole number"),
    ],
)
def test_refusals(x, harmonics, message):
    with pytest.raises(InputError, match=message):
        channel(x, np.ones_like(x), harmonics)
