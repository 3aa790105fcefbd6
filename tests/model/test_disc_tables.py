"""Tables of discs, as people save them."""

import pickle

import numpy as np
import pytest

from asympt import Case, Channel, Disc, InputError, Lattice, ObstacleFile
from asympt.model.scaling import scale

DISCS = ((0.25, 0.5, 0.125), (0.75, 0.25, 0.0625))


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "discs.csv"
        path.write_bytes(text.encode(encoding))
        return ObstacleFile(path, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "x,y,radius\n0.25,0.5,0.125\n0.75,0.25,0.0625\n",
        "Diameter;Y;X\r\n0,25;0,5;0,25\r\n0,125;0,25;0,75\r\n",
        "# x y r\n0.25 0.5 0.125\n0.75 0.25 0.0625\n",
        ",x (µm),y (µm),d (µm)\n0,0.25,0.5,0.25\n1,0.75,0.25,0.125\n",
        "Run 4\n\nname\tcenter_x\tcenter_y\tz\tR [um]\na\t.25\t.5\t0\t.125\n"
        "b\t.75\t.25\t0\t.0625\n",
        "x,y,radius,diameter\n0.25,0.5,0.125,0.25\n0.75,0.25,0.0625,0.125\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_headed_tables_need_no_advice(table, text, encoding):
    assert table(text, encoding) == ObstacleFile(discs=DISCS)


@pytest.mark.parametrize(
    "text",
    [
        "0.25,0.5,0.125\n0.75,0.25,0.0625\n",
        "1 0.25 0.5 0.125\n2 0.75 0.25 0.0625\n",
        "# made on Monday\n0.25 0.5 0.125\n0.75 0.25 0.0625\n",
    ],
)
def test_a_size_without_a_heading_is_a_radius_and_is_noted(table, text):
    assert table(text).discs == DISCS
    assert "taken for the radius" in " ".join(Case(Lattice(table(text))).notes())
    assert table(text, size="diameter").discs[0][2] == 0.0625
    assert "radius" not in " ".join(table(text, size="radius").notes)


def test_a_row_of_totals_is_no_disc(table):
    source = table("id,x,y,r\n1,.25,.5,.125\n2,.75,.25,.0625\nTotal,1,.75,.1875\n")
    assert source.discs == DISCS
    assert "summary from line 4" in " ".join(source.notes)


def test_one_row_is_enough(table):
    assert table("x,y,r\n0.25,0.5,0.125").discs == DISCS[:1]


def test_a_column_in_another_unit_is_converted(table):
    source = table("x (mm),y (mm),diameter (µm)\n0.25,0.5,250\n")
    assert source.discs[0] == pytest.approx(DISCS[0])
    assert "converted to mm" in " ".join(source.notes)


def test_columns_scale_and_offset(table):
    text = "Area,XM,YM,Feret\n3,25,50,25\n4,75,75,12.5\n"
    options = {"columns": ["XM", "YM", 4], "size": "diameter"}
    source = table(text, scale=["s", "-s"], offset=[0, 1], **options)
    case = Case(Lattice(source), parameters={"s": 0.01})
    found = [(*disc.center, disc.radius) for disc in scale(case).domain.obstacles]
    np.testing.assert_allclose(found, DISCS)


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("x,y,size\n1,2,3\n", {}, "radii or diameters"),
        ("x,y,r\n1,2,3\n", {"size": "diameter"}, "headed 'r'"),
        ("x,y,r,d\n1,2,3,4\n", {}, "not twice"),
        ("x,y\n1,2\n3,4\n", {}, "three columns"),
        ("id,x,y\n1,1,2\n2,3,4\n", {}, "two and an index"),
        ("5,1,2,3\n2,1,2,3\n", {}, "not clear which"),
        ("x,y,r\n1,2,3\n1,2,-3\n", {}, "line 3: the radius must be positive"),
        ("x,y,r\n1,2,3\n1,,3\n", {}, "line 3: column 2 is empty"),
        ("x (px),y (px),r (um)\n1,2,3\n", {}, "mixes pixels and µm"),
        ("x,y,r\n1,2,3\n", {"columns": [1, 2]}, "three headers"),
        ("x,y,r\n1,2,3\n", {"layer": "posts"}, "only to a drawing"),
        ("x,y,r\n", {}, "found no rows"),
    ],
)
def test_doubtful_tables_are_refused(table, text, options, complaint):
    with pytest.raises(InputError, match=complaint):
        table(text, **options)


def test_a_scale_must_keep_discs_round():
    with pytest.raises(InputError, match="circles stay circles"):
        Case(Lattice(ObstacleFile(discs=DISCS, scale=[1, 2])))


def test_a_forgotten_scale_is_noted():
    source = ObstacleFile(discs=[[10.2, 3.5, 0.1], [80.7, 40.5, 0.1]])
    assert "check `scale`" in " ".join(Case(Lattice(source)).notes())


@pytest.mark.parametrize(
    "cell",
    [
        'kind = "lattice"\nperiod = [[1, 0], [0.5, 0.9]]\nobstacles = {file = "d.csv"}',
        'kind = "channel"\ntop = 1\nobstacles = [{ file = "d.csv", scale = "s" },'
        " { center = [0.5, -0.5], radius = 0.1 }]",
    ],
)
def test_a_case_needs_no_file_once_it_is_read(tmp_path, cell):
    (tmp_path / "d.csv").write_text("0.25,0.5,0.125\n0.75,0.25,0.0625\n")
    (tmp_path / "case.toml").write_text(f"[parameters]\ns = 1\n[cell]\n{cell}")
    case = Case.load(tmp_path / "case.toml")
    (tmp_path / "d.csv").unlink()
    for copy in (Case.from_toml(case.to_toml()), pickle.loads(pickle.dumps(case))):
        assert copy == case
        assert copy.to_toml() == case.to_toml()
        assert copy.set(s=0.9).notes() == case.notes()


def test_a_table_gives_the_discs_as_typed():
    typed = Case(Channel(1, obstacles=[Disc(row[:2], row[2]) for row in DISCS]))
    read = Case(Channel(1, obstacles=ObstacleFile(discs=DISCS)))
    assert scale(read).domain.obstacles == scale(typed).domain.obstacles


@pytest.mark.parametrize(
    ("obstacles", "complaint"),
    [
        ('"posts.csv"', "file = 'posts.csv'"),
        ('{ file = "cell.png" }', "name a picture as"),
        ('{ file = "absent.csv" }', "cannot read the file"),
        ('{ flie = "a.csv" }', "did you mean 'file'"),
        ('{ file = "a.csv", solid = "dark" }', "solid belongs in the braces of an im"),
        ('{ image = "a.png", scale = 2 }', "an image takes no scale"),
        ('{ file = "a.csv", discs = [[1, 2, 3]] }', "one or the other"),
        ("{ discs = [[1, 2]] }", "rows of numbers"),
        ("{ polylines = [[[0, 0, 0], [1, 1, 0]]] }", "needs three vertices"),
        ("{ outlines = [[[0, 0, 0, 1], [1, 0.5, 0, 1]]] }", "must end at its start"),
    ],
)
def test_slips_in_a_case_file_are_named(obstacles, complaint):
    with pytest.raises(InputError, match=complaint):
        Case.from_toml(f'[cell]\nkind = "lattice"\nobstacles = {obstacles}')
