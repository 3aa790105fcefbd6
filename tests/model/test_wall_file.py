"""Measured walls: reading tables, closing the period and fitting harmonics."""

import dataclasses
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asympt import Case, Channel, InputError, Particle
from asympt.formulas.evaluate import evaluate
from asympt.formulas.expressions import X
from asympt.io.columns import choose_columns
from asympt.io.tables import read_table
from asympt.io.text import decode
from asympt.io.wall_file import WallFile
from asympt.model.scaling import scale

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=200)
FLOATS = st.floats(-99, 99)
DIALECTS = [(separator, ".") for separator in (",", ", ", " , ", ";", "\t", "   ", "|")]
DIALECTS += [(separator, ",") for separator in (";", "; ", "\t", " ", ", ")]


def read_points(text, columns=None):
    table = read_table(text)
    x, y = choose_columns(table, columns)
    return table.values((x.index, y.index))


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
        "0\t\t-0.5\n1.5 \t2",
        "Date 12 03 2024\nPoints 2 of 2\nSize 1 2\nx y\n0 -0.5\n1.5 2",
        ",x,y\n0,0,-0.5\n1,1.5,2",
        ",0,1\n0,0,-0.5\n1,1.5,2",
        '"x" "y"\n"1" 0 -0.5\n"2" 1.5 2',
        "1 0 -0,5\n2 1,5 2",
        "Nr.;Y;X\n7;-0,5;0\n9;2;1,5",
        " ,Area,Mean,X,Y\n1,0,17,0,-0.5\n2,0,19,1.5,2",
        "x,y,note\n0,-0.5,\n1.5,2,peak",
        "x\ty\tz\n0\t4\t-0.5\n1.5\t4\t2",
        "x,y,note\n0,-0.5,a; b\tc\n1.5,2,ok",
        ",x,y\n-,-,-\n0,0,-0.5\n1,1.5,2",
        "Height (um),Lateral (um)\n-0.5,0\n2,1.5",
        "0 -0.5 0\n1.5 2 0",
        "# x y sigma\n0 -0.5 0.1\n1.5 2 0.2",
    ],
)
def test_untidy_tables(text):
    assert read_points(decode(text.encode())) == ((0, -0.5), (1.5, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0,0,3\n0,5,0,4", "line 2: expected two columns.*decimal commas"),
        ("0 1 2\n1 1 2", "which of the columns 1, 2, 3 .*`columns`"),
        ("x,top,bottom\n0,1,-1\n1,2,-1", "'x', 'top', 'bottom' .*`columns`"),
        ("x,y,z\n0,1,1\n1,2,3", "`columns`"),
        ("x,y\n0,1,,\n0,5,2,25,,\n1,0,2,5,,", "line 3: .*decimal commas"),
        ("0,0,5\n1,1,5", "`columns`.*decimal commas"),
        ("0,1\n0.5,1,3\n0.7,1\n1,1", "line 2: expected two columns"),
        (",x,y\n0,0.0,\n1,0.5,1\n2,1.0,1", "line 2: column 3 is empty"),
        (",x,y\n0,0.0,nan\n1,0.5,1\n2,1.0,1", "line 2: 'nan'"),
        (",x,y\n0,0.0,1\n1,0,5,1\n2,1.0,1", "line 3: expected 3 columns"),
        ("n x y\n1 0.0 1\n2 1\n3 1.0 1\n4 2 1", "line 3: expected 3 columns"),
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
    ],
)
def test_faulty_tables(text, message):
    with pytest.raises(InputError, match=message):
        read_points(text)


def test_a_file_is_found_beside_its_case_and_travels_with_it(tmp_path):
    wall = tmp_path / "wall.csv"
    wall.write_text("x;r\n2;0,2\n0;1\n0;0,2\n", encoding="utf-16")
    text = "[particle]\nPe=1\ngamma=1\ndimension=3\n"
    text += "[cell]\nkind='tube'\nperiod=2\nradius={file='wall.csv'}"
    (tmp_path / "case.toml").write_text(text)
    case = Case.load(tmp_path / "case.toml")
    assert case.cell.radius == WallFile(wall)
    wall.unlink()
    assert Case.from_toml(case.to_toml()) == case
    assert scale(case.set(Pe=2)).domain.walls[0].vertices.tolist() == [
        [0, 0.1],
        [0, 0.5],
        [1, 0.1],
    ]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_closing_point_may_be_left_out(direction):
    case = channel(np.arange(4)[::direction] / 4, [1, 2, 1, 3][::direction])
    assert sorted((x % 1, y) for x, y in scale(case).domain.walls[0].vertices[:-1]) == [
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
    assert evaluate(scale(case).domain.walls[0].height, {X: x}) == pytest.approx(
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
        (np.linspace(0, 50, 21), 2, "`period`.* 50 periods"),
        (np.linspace(0, 1, 9), 4, "too few or too uneven"),
        (np.append(np.linspace(0, 0.5, 99), 1), 8, "too few or too uneven"),
        (np.linspace(0, 1, 9), 10**9, "harmonics must be a whole number"),
    ],
)
def test_refusals(x, harmonics, message):
    with pytest.raises(InputError, match=message):
        channel(x, np.ones_like(x), harmonics)


def wall_from(tmp_path, text, **keys):
    (tmp_path / "wall.csv").write_text(text, encoding="utf-8")
    return WallFile(tmp_path / "wall.csv", **keys)


@pytest.mark.parametrize(
    "columns", [["position", "upper"], ["Position (µm)", 4], np.array([2, 4])]
)
def test_columns_by_header_or_number(tmp_path, columns):
    text = "n;Position (µm);lower;upper;note\n1;0;;1;\n2;0,5;n/a;2;top\n3;1;-1;1;ok"
    wall = wall_from(tmp_path, text, columns=columns)
    assert wall.points == ((0, 1), (0.5, 2), (1, 1))
    assert dataclasses.replace(wall, harmonics=0).points == wall.points


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": ["x", "uper"]}, "unknown column 'uper'; did you mean 'upper'"),
        ({"columns": [0, 1]}, "counted from 1"),
        ({"columns": [1, 4]}, "no column 4"),
        ({"columns": [1, "x"]}, "twice"),
        ({"columns": "x"}, "two headers"),
        ({"scale": [1, 2, 3]}, "scale must be a number, or a pair"),
    ],
)
def test_faulty_keys(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        wall_from(tmp_path, "x,lower,upper\n0,-1,1\n1,-1,1", **keys)


@pytest.mark.parametrize(
    ("header", "differ"),
    [
        ("x (µm),y (nm)", True),
        ("x [mm];Height [um]", True),
        ("x_um,z_nm", True),
        ("x / µm\ty / Å", True),
        ("x (mm)  y (microns)", True),
        ("x in px,y in mm", True),
        ("x,y\num,nm", True),
        ("x,y\n[mm],[µm]", True),
        ("# x(um) y(nm)", True),
        ("X Units: mm\nZ Units: nm\nx,z", True),
        ("x (µm),y (um)", False),
        ("x (microns),y [μm]", False),
        ("x (mm),y", False),
        ("x (mm),wall a", False),
    ],
)
def test_different_units_need_a_scale(tmp_path, header, differ):
    text = f"{header}\n0,300\n1,300"
    assert len(wall_from(tmp_path, text, scale=[1, 1e-3]).points) == 2
    with pytest.raises(InputError, match="scale") if differ else nullcontext():
        assert len(wall_from(tmp_path, text).points) == 2


def test_scale_comes_before_offset_and_both_travel_with_the_case(tmp_path):
    keys = {"scale": [2, "-h/1000"], "offset": [1, 1]}
    wall = wall_from(tmp_path, "0,300\n1,100\n2,300", **keys)
    case = Case(Channel(wall, period=4), parameters={"h": 2})
    expected = np.array([[1, 0.4], [3, 0.8], [5, 0.4]])
    assert 4 * scale(case).domain.walls[0].vertices == pytest.approx(expected)
    assert Case.from_toml(case.to_toml()) == case
    assert scale(case.set(h=0)).domain.extent("y") == (-0.25, 0.25)


def ratchet(x):
    return 0.3 + 0.1 * np.sin(2 * np.pi * x) + 0.03 * np.sin(4 * np.pi * x)


RANDOM = np.random.default_rng(2)
ONCE = np.linspace(0, 1, 41)
THERE_AND_BACK = np.append(ONCE, ONCE[::-1])
OUTLINE = np.append(0.5 + ratchet(ONCE), 0.5 - ratchet(ONCE[::-1]))
SHUFFLE = RANDOM.permutation(82)
SCAN = np.linspace(0.2, 3.5, 150)


@pytest.mark.parametrize(
    "x", [RANDOM.uniform(-0.05, 1.05, 60), SCAN, SCAN[::-1], THERE_AND_BACK]
)
def test_a_fit_takes_any_order_and_more_than_a_period(x):
    wall = scale(channel(x, ratchet(x), harmonics=2)).domain.walls[0]
    assert wall.at(ONCE) == pytest.approx(ratchet(ONCE), abs=1e-13)


@pytest.mark.parametrize(
    ("x", "y", "harmonics", "message"),
    [
        (THERE_AND_BACK, OUTLINE, 3, "outline"),
        (THERE_AND_BACK, OUTLINE, None, "outline"),
        (THERE_AND_BACK[SHUFFLE], OUTLINE[SHUFFLE], 3, "outline"),
        (THERE_AND_BACK, 5 + OUTLINE / 50, 3, "outline"),
        (THERE_AND_BACK, ratchet(THERE_AND_BACK) + np.repeat([0.06, 0], 41), 3, "outl"),
        (SCAN, ratchet(SCAN / 1.2), 3, "3.3 periods.*`period`"),
        (1000 * SCAN, ratchet(SCAN), 3, "`scale`"),
        (ONCE, ratchet(3 * ONCE), 2, "raise `harmonics`"),
    ],
)
def test_a_fit_must_describe_its_points(x, y, harmonics, message):
    with pytest.raises(InputError, match=message):
        channel(x, y, harmonics)


@pytest.mark.parametrize("count", [20, 60, 1000])
def test_noise_and_smoothing_are_no_faults(count):
    x, random = np.arange(count) / count, np.random.default_rng(count)
    for y in [
        0.3 + 0.01 * random.normal(size=count),  # a flat wall
        0.3 + 0.001 * random.integers(2, size=count),  # the same, in pixels
        ratchet(x) + 0.02 * random.normal(size=count),
        0.3 + 0.1 * np.sign(x - 0.499),  # a step
        0.3 + 0.2 * x,  # a sawtooth
    ]:
        assert channel(x, y, harmonics=2).fit_residuals()["top"] < 0.05


def test_a_noisy_polyline_is_told_at_once_to_use_harmonics(recwarn):
    x = np.arange(300) / 300
    channel(x, ratchet(x))
    assert not recwarn
    with pytest.warns(UserWarning, match="top: its 300 corners .*`harmonics`"):
        case = channel(
            x, ratchet(x) + 0.002 * np.random.default_rng(3).normal(size=300)
        )
    assert "`harmonics`" in case.notes()[-1]
