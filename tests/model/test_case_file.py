"""Case files as people save and type them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asympt import Case, Channel, Disc, InputError, Lattice, Particle
from asympt.cases.case_file import example_names, example_text
from asympt.limits import MAX_FILE_BYTES

TEXT = """# 5 µm × 2
[particle]
Pe = 2
gamma = 1
[cell]
kind = "channel"
top = "0.3 + 0.1×sin(2*pi*x)"
bottom = -1
"""
CASE = Case(Channel("0.3 + 0.1×sin(2*pi*x)", -1), Particle(Pe=2, gamma=1))


@pytest.mark.parametrize("name", example_names())
def test_examples_load_and_round_trip(name):
    case = Case.load(name)
    assert case.name == name
    assert example_text(name).startswith("# ")
    assert Case.from_toml(case.to_toml()) == case


def test_equal_cases_give_equal_text():
    first = Case(
        CASE.cell,
        Particle(Pe=0, gamma=1),
        parameters={"a": 1, "b": 0.1 + 0.2},
        name="first",
    )
    second = Case(
        CASE.cell, Particle(Pe=-0.0, gamma=1.0), parameters={"b": 0.1 + 0.2, "a": 1.0}
    )
    assert first.to_toml() == second.to_toml() != second.set(b=0.3).to_toml()


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
)
def test_encodings(tmp_path, encoding, newline):
    path = tmp_path / "my case.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert Case.load(path) == Case.load(tmp_path / "my case") == CASE
    assert Case.load(path).name == "my case"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Pe", "PE"),
        ("[cell]", "[Cell]"),
        ("channel", "Channel"),
        ('"channel"', "“channel”"),
        ("-1", "−1"),
        (" = ", "\u00a0= "),
        ("= 2", '= "2"'),
    ],
)
def test_typing(old, new):
    case = Case.from_toml(TEXT.replace(old, new))
    assert (case.cell, case.get("Pe")) == (CASE.cell, 2)


def test_title_and_obstacle_tables():
    text = (
        'Title = "A “b”\\n$c$"\n'
        + TEXT.split("kind")[0]
        + "kind = 'lattice'\n[[cell.obstacles]]\nCentre = [0, 0]\nradius = 0.1"
    )
    case = Case.from_toml(text)
    assert (case.name, case.cell) == ("A “b” $c$", Lattice([Disc([0, 0], 0.1)]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gamma", "gama", r"\[particle\]: unknown key 'gama'; did you mean 'gamma'"),
        ("[cell]", "[cells]", "unknown table 'cells'; did you mean 'cell'"),
        ("channel", "chanel", "did you mean 'channel'"),
        ('kind = "channel"', "", "kind is missing"),
        ('"channel"', '"tube"', 'top belongs in a .cell. with kind = "channel"'),
        ("top", "#", "top is missing"),
        ("[particle]\n", "", r"Pe belongs in \[particle\]"),
        ("Pe = 2", "Pe = 2\nrotation = 1", r"rotation belongs in \[fields\]"),
        ("Pe = 2", "Pe = 2\npe = 3", "Pe is given twice"),
        ("Pe = 2", "Pe = 2\nPe = 3", "line 4.*once"),
        ("Pe = 2", "Pe = 2,5", "line 3.*decimals with a point"),
        ("Pe = 2", "Pe = .5", "digit on both sides"),
        ("Pe = 2", "Pe = 2*pi", "in quotes"),
        ("Pe = 2", "ε = 2", "in quotes"),
        ("Pe = 2", "Pe = true", "Pe must be a number"),
        ("Pe = 2", "Pe = inf", "Pe must be finite"),
        ("Pe = 2", "Pe = " + "9" * 5000, "not valid TOML"),
        ("Pe = 2", "Pe = " + "[" * 5000, "nested too deeply"),
        ("-1", '{ file = "none.csv" }', "bottom: .*none.csv: cannot read the file"),
        ("-1", '{ file = "a.csv", harmonic = 2 }', "did you mean 'harmonics'"),
        ("-1", "{ harmonics = 2 }", "give either file"),
        (TEXT, "", r"\[cell\] table is missing"),
        ("0.1×sin", r"0.1\sin", "LaTeX"),
        ("0.1×sin(2*pi*x)", r"\frac{x}{2}", "LaTeX"),
        ("0.1×sin", r"0.1*\tanh", "LaTeX"),
        ("-1", r'{ file = "data\wall.csv" }', "paths with /"),
        ("-1", "-1\nharmonics = 3", "harmonics belongs in the braces of a wall"),
        ("Pe = 2", "a." * 20_000 + "a = 2", "line 3: a key has more parts"),
        ("[cell]", "[" + "'a b' . " * 20_000 + "a]", "a key has more parts"),
        ("-1", "{" + '"a".' * 20_000 + "a = 1}", "a key has more parts"),
        ("Pe = 2", "".join(f"[a{n}]\n" for n in range(30_000)), "more keys"),
        (TEXT, "PK\3\4\0\0\1 a spreadsheet", "not a text file"),
        (TEXT, "#" * (MAX_FILE_BYTES + 1), "larger than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(tmp_path, old, new, message):
    path = tmp_path / "bad.toml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        Case.load(path)


def test_missing_sources(tmp_path):
    for source, message in [
        ("rachet", "did you mean 'ratchet'"),
        ("no.toml", "cannot read"),
        (tmp_path, "folder"),
    ]:
        with pytest.raises(InputError, match=message):
            Case.load(source)
    with pytest.raises(InputError, match="unknown example"):
        example_text("../limits")


VALUES = st.recursive(
    st.sampled_from(
        [
            "0",
            "1",
            "-1",
            "0.3",
            "1e308",
            "5e-324",
            "nan",
            "true",
            '"x"',
            '""',
            "1979-05-27",
            "{}",
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda entries: f"[{', '.join(entries)}]")
        | st.builds(
            "{{ {} = {} }}".format,
            st.sampled_from(["file", "points", "vertices", "center"]),
            inner,
        )
    ),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.sampled_from(example_names()), VALUES, st.data())
def test_any_value_gives_a_case_that_round_trips_or_one_line(name, value, data):
    lines = example_text(name).splitlines()
    index = data.draw(
        st.sampled_from([index for index, line in enumerate(lines) if "=" in line])
    )
    lines[index] = f"{lines[index].split('=')[0]}= {value}"
    try:
        case = Case.from_toml("\n".join(lines))
    except InputError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert Case.from_toml(case.to_toml()) == case


def test_inline_tables_may_span_lines_as_in_toml_1_1():
    head = '[cell]\nkind = "lattice"\nobstacles = '
    spread = "[{\n  center = [0.5, 0.5],  # a remark\n  radius = 0.2,\n}]"
    on_one_line = "[{ center = [0.5, 0.5], radius = 0.2 }]"
    assert Case.from_toml(head + spread) == Case.from_toml(head + on_one_line)
