"""Tables of discs as simulations, trackers and image analysis write them."""

import numpy as np
import pytest

from asympt import InputError, ObstacleFile

DISCS = np.array([[0.25, 0.3, 0.16], [0.7, 0.35, 0.2], [0.45, 0.76, 0.17]])


@pytest.fixture
def table(tmp_path):
    def read(text, **options):
        (tmp_path / "discs.txt").write_text(text)
        return ObstacleFile(tmp_path / "discs.txt", **options)

    return read


def rows(form, discs=DISCS, **more):
    return "".join(
        form.format(n=n, x=x, y=y, r=r, d=2 * r, a=np.pi * r * r, **more) + "\n"
        for n, (x, y, r) in enumerate(np.asarray(discs).tolist(), start=1)
    )


def dump(headings, body, bounds="pp pp pp\n0 1\n0 1\n-0.5 0.5"):
    return (
        f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS {bounds}\n"
        f"ITEM: ATOMS {headings}\n{body}"
    )


TILTED = np.column_stack(
    [(DISCS[:, :2] + 1) @ np.linalg.inv([[2, 0], [-1, 4]]), DISCS[:, 2]]
)
XYZ = '3\nLattice="1 0 0 0 1 0 0 0 1" Properties={} pbc="T T F"\n'
TRACKMATE = (
    "LABEL,ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,RADIUS\n"
    "Label,Spot ID,X,Y,Z,T,Frame,Radius\nLabel,Spot ID,X,Y,Z,T,Frame,R\n"
    ",,(micron),(micron),(micron),(sec),,(micron)\n"
)
CLEAR = {
    "dump": dump("id type x y z radius", rows("{n} 1 {x} {y} 0 {r}")),
    "dump, unwrapped": dump("id diameter xu yu element", rows("{n} {d} {x} {y} C")),
    "dump, scaled and tilted": dump(
        "id xs ys zs radius",
        rows("{n} {x} {y} 0.5 {r}", TILTED),
        "xy xz yz pp pp pp\n-2 1 -1\n-1 3 0\n-1 1 0",
    ),
    "xyz": XYZ.format("species:S:1:pos:R:3:radius:R:1") + rows("A {x} {y} 0 {r}"),
    "xyz of OVITO": XYZ.format("id:I:1:Radius:R:1:Color:R:3:pos:R:3")
    + rows("{n} {r} 1 0 1 {x} {y} 0"),
    "ImageJ": " ,Area,Mean,X,Y\n" + rows("{n},{a},255,{x},{y}"),
    "ImageJ's centre of mass": " \tArea\tXM\tYM\n" + rows("{n}\t{a}\t{x}\t{y}"),
    "row, col": "row,col,radius\n" + rows("{y},{x},{r}"),
    "scikit-image": ",label,area,centroid-0,centroid-1\n" + rows("{n},{n},{a},{y},{x}"),
    "its diameter": "centroid-0,centroid-1,equivalent_diameter_area\n"
    + rows("{y},{x},{d}"),
    "TrackMate": TRACKMATE + rows("ID{n},{n},{x},{y},0,0,0,{r}"),
    "remark": "# centre and radius of each post\n" + rows("{x} {y} {r}"),
    "remark from x": "# x and y, then the radius\n" + rows("{x} {y} {r}"),
    "short remark": "# radii in microns\n" + rows("{x} {y} {r}"),
    "title": "Centres and radii of the posts\n" + rows("{x} {y} {r}"),
    "lead-in": "# columns: y x radius mass\n" + rows("{y} {x} {r} 0.05"),
    "lead-in with commas": "# Columns: diameter, x, y\n" + rows("{d}, {x}, {y}"),
    "lead-in without a colon": "# posts x y radius mass\n" + rows("{x} {y} {r} 0.05"),
    "Tecplot": 'VARIABLES = "X" "Y" "D"\n' + rows("{x} {y} {d}"),
    "words after": "# x y diameter in pixels\n" + rows("{x} {y} {d}"),
    "count": "3\n" + rows("{x} {y} {r}"),
}


@pytest.mark.parametrize("kind", CLEAR)
def test_each_kind_gives_the_same_discs(table, kind):
    source = table(CLEAR[kind])
    np.testing.assert_allclose(source.discs, DISCS, atol=1e-14)
    assert "frames" not in " ".join(source.notes)


LATER = DISCS + [0.015, 0, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            CLEAR["dump"] + dump("id x y radius", rows("{n} {x} {y} {r}", LATER)),
            "frames",
        ),
        (CLEAR["xyz"] * 2, "several frames"),
        (CLEAR["TrackMate"] + rows("ID{n},{n},{x},{y},0,2,1,{r}", LATER), "2 frames"),
        (
            "X,Y,Area,Slice\n" + rows("{x},{y},{a},2", LATER) + rows("{x},{y},{a},1"),
            "2 frames",
        ),
        ("1.0 1.0 0.297\n" + rows("{x} {y} {r}"), "line 1 gives the box"),
        ("1 1 1\n" + rows("{x} {y} {r}"), "line 1 gives the box"),
        ("1 0.9 0\n" + rows("{x} {y} {r}"), "line 1 gives the box"),
        ("3 1.0 1.0\n" + rows("{x} {y} {r}"), "line 1 gives the box"),
        ("x y z r\n" + rows("{x} {y} {r} {r}"), "z varies by 0.04"),
        (CLEAR["dump, scaled and tilted"], r"period = [[2, 0], [-1, 4]]"),
        ("Area,X,Y,AR\n" + rows("{a},{x},{y},{n}"), "not round"),
    ],
)
def test_what_is_left_out_is_said(table, text, words):
    source = table(text)
    np.testing.assert_allclose(source.discs, DISCS, atol=1e-14)
    assert words in " ".join(source.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 1 0.1\n" + rows("{x} {y} {r}"), "if it gives the box"),
        (rows("{x} {y} {r}") + rows("{x} {y} {r}", LATER), "several frames"),
        (("x,y,r\n" + rows("{x},{y},{r}")) * 2, "several frames"),
        (
            "id,x,y,r\n" + rows("{n},{x},{y},{r}") + rows("{n},{y},{x},{d}"),
            "several frames",
        ),
    ],
)
def test_rows_in_doubt_are_noted(table, text, words):
    assert words in " ".join(table(text).notes)


@pytest.mark.parametrize("seed", range(20))
def test_no_disc_of_a_random_table_is_left_out(table, seed):
    random = np.random.default_rng(seed)
    discs = random.uniform([0, 0, 0.02], [1, 1, 0.2], (random.integers(2, 6), 3))
    discs = discs[np.argsort(-discs[:, :2].sum(axis=1))]
    np.testing.assert_array_equal(table(rows("{x} {y} {r}", discs)).discs, discs)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("X,Y,Z,R\n" + rows("{x},{y},{x},{r}"), "z varies by 0.45.*spheres"),
        (
            "centroid-0,centroid-1,centroid-2,area\n" + rows("{n},{x},{y},{a}"),
            "spheres",
        ),
        ("3\nplain XYZ\n" + rows("C {x} {y} {r}"), "only positions"),
        (dump("id type x y z", rows("{n} 1 {x} {y} 0")), "radi"),
        (CLEAR["dump"].rsplit("\n", 2)[0], "cut short"),
        (CLEAR["dump"].replace("0.76", "O.76"), "line 12: 'O.76'"),
        ("ITEM: TIMESTEP\n0\n", "header is damaged"),
        (
            "# centre and diameter of each post\n" + rows("{x} {y} {d}"),
            'size = "diameter"',
        ),
        ("# radius and centre of each post\n" + rows("{r} {x} {y}"), "size first"),
    ],
)
def test_tables_of_no_plane_discs_are_refused(table, text, complaint):
    with pytest.raises(InputError, match=complaint):
        table(text)


def test_chosen_columns_overrule_z_with_a_note(table):
    source = table("X,Y,Z,R\n" + rows("{x},{y},{x},{r}"), columns=["X", "Y", "R"])
    np.testing.assert_array_equal(source.discs, DISCS)
    assert "z varies" in " ".join(source.notes)
