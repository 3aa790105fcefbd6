"""SVG drawings as Inkscape, Illustrator and Matplotlib write them."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import asympt
from asympt import Case, InputError, Lattice, ObstacleFile

PAGE = 'width="10mm" height="10mm" viewBox="0 0 100 100"'
SPACES = (
    'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
    'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'
)
POST = '<circle cx="30" cy="40" r="20"/>'


@pytest.fixture
def svg(tmp_path):
    def read(body, page=PAGE, head="", encoding="utf-8", **options):
        path = tmp_path / "cell.svg"
        path.write_text(f"{head}<svg {SPACES} {page}>{body}</svg>", encoding=encoding)
        return ObstacleFile(path, **options)

    return read


@pytest.mark.parametrize(
    "body",
    [
        POST,
        '<circle cx="30%" cy="40%" r="20" fill="none" stroke="red" stroke-width=".1"/>',
        '<ellipse cx="30" cy="40" rx="20" ry="20"/>',
        '<rect x="10" y="20" width="40" height="40" rx="20"/>',
        '<path d="M10 40a20 20 0 1 1 20 20A20 20 0 0 1 10 40z"/>',
        '<g transform="translate(30 40) rotate(17)">'
        '<circle r="5" transform="scale(4)"/></g>',
        '<use xlink:href="#a" x="30" y="40"/><defs><circle id="a" r="20"/></defs>',
        '<symbol id="a" viewBox="-1 -1 2 2"><circle r="1"/></symbol>'
        '<use href="#a" x="10" y="20" width="40" height="40"/>',
        '<svg x="10" y="20" width="40" height="40" viewBox="0 0 2 2">'
        '<circle cx="1" cy="1" r="1"/></svg>',
        f'<rect width="100%" height="100%" fill="#fff"/>{POST}<text>7</text>',
        f'{POST}<circle cx="80" cy="80" r="9" fill="white"/><circle cx="130" r="9"/>',
        f'{POST}<g style="display:none"><circle r="9"/></g><circle r="9" opacity="0"/>',
        f'<style>.st0{{fill:none;}}</style>{POST}<circle class="a st0" r="9"/>',
        f'{POST}<g visibility="hidden"><circle r="9"/></g>'
        '<marker><circle r="9"/></marker>',
        f'<g clip-path="url(#c)">{POST}<circle cx="80" cy="80" r="9"/></g>'
        '<clipPath id="c"><rect width="60" height="70"/></clipPath>',
        '<g fill="none" stroke="black" stroke-width=".1">'
        '<path d="M10 40A20 20 0 0 0 50 40"/><path d="M10 40A20 20 0 0 1 50 40"/></g>',
    ],
    ids=range(16),
)
def test_every_way_to_show_one_post(svg, body):
    source = svg(body)
    np.testing.assert_allclose(source.discs, [[30, 60, 20]], atol=1e-9)
    assert not source.polylines


@pytest.mark.parametrize(
    ("page", "y"),
    [('viewBox="-50 -50 100 100"', -40), ('width="96" height="1in"', 56), ("", -40)],
)
def test_y_is_turned_upwards_within_the_page(svg, page, y):
    assert svg(POST, page).discs == ((30, y, 20),)


@pytest.mark.parametrize(
    ("body", "area"),
    [
        (
            '<ellipse cx="50" cy="50" rx="30" ry="10" transform="skewX(20)"/>',
            300 * np.pi,
        ),
        ('<path d="M20 50A30 10 40 0 0 65.96266659 88.56725658z"/>', 150 * np.pi),
        ('<path d="M20 20Q50 80 80 20z"/>', 2 / 3 * 60 * 30),
        ('<path d="M20 20C20 60 80 60 80 20"/>', 3 / 5 * 60 * 40),
        ('<path d="M20 20C20 20 80 60 80 20"/>', 3 / 10 * 60 * 40),
        ('<polygon points="20,20 80,30 40,75"/>', 1550),
        ('<path d="M10 10h40v40h-40zM30 30h40v40h-40z"/>', 2800),
        ('<path d="M10 10h60v60h-60zM30 30h9v9h-9z" fill-rule="evenodd"/>', 3600),
    ],
    ids=range(8),
)
def test_curves_and_fills_have_their_exact_areas(svg, solid_area, body, area):
    # An arc of half a turn moves by the square root of its ends' rounding.
    assert solid_area(svg(body), 100) == pytest.approx(area / 1e4, abs=2e-6)


def test_a_cubic_that_stands_still_at_its_end_is_solved(svg):
    def dispersion(handle):
        source = svg(f'<path d="M20 20C{handle} 80 60 80 20"/>')
        return asympt.solve(Case(Lattice(source, 100)), tol=1e-4).dispersion

    # The second has its control point moved by 1e-4 of the period.
    np.testing.assert_allclose(
        dispersion("20 20"), dispersion("20.01 20.01"), atol=3e-4
    )


def test_a_figure_of_matplotlib(tmp_path, solid_area):
    figure = Figure(figsize=(1, 1))
    ax = figure.add_axes((0, 0, 1, 1))
    ax.set_axis_off()
    for centre in [(0, 0), (1, 0), (0, 1), (1, 1), (0.5, 0.4)]:
        ax.add_patch(Circle(centre, 0.2, lw=0))
    figure.savefig(tmp_path / "cell.svg")
    source = ObstacleFile(tmp_path / "cell.svg", scale=1 / 72)
    # Matplotlib's eight cubics stay within 4e-6 of the radius.
    assert solid_area(source) == pytest.approx(0.08 * np.pi, rel=1e-5)


def test_layers_are_labels_or_ids_of_groups(svg):
    body = (
        f'<g inkscape:label="Säulen" id="layer1">{POST}</g>'
        '<g id="old" style="display:none"><circle r="9"/></g>'
    )
    assert svg(body, layer="säulen", encoding="utf-16") == svg(body)
    assert svg(body, layer="old").discs == ((0, 100, 9),)


def test_white_shapes_are_holes_in_dark_ones(svg, solid_area):
    body = (
        '<rect width="100" height="100"/><circle cx="50" cy="0" r="20" fill="white"/>'
    )
    assert solid_area(svg(body, drawn="fluid"), 100) == pytest.approx(0.04 * np.pi)
    with pytest.raises(InputError, match="white shape paints over the edge"):
        svg(f'{POST}<circle cx="50" cy="40" r="9" fill="white"/>')


def test_wide_strokes_are_noted_or_refused(svg):
    outlined = POST.replace("/>", ' stroke="black" stroke-width="2"/>')
    assert "middle of each stroke" in " ".join(svg(outlined).notes)
    with pytest.raises(InputError, match="stroke of width 5.*convert it to a path"):
        svg(f'{POST}<line x1="70" x2="70" y2="50" stroke="black" stroke-width="5"/>')


def test_nothing_outside_the_file_is_opened_or_expanded(svg, tmp_path):
    (tmp_path / "more.svg").write_text('<circle id="a" r="9"/>')

    def declared(entities):
        return f"<!DOCTYPE svg [{entities}]>"

    assert svg(POST.replace("20", "&r;"), head=declared('<!ENTITY r "20">')) == svg(
        POST
    )
    doubling = "".join(
        f'<g id="g{k + 1}"><use href="#g{k}"/><use href="#g{k}"/></g>'
        for k in range(19)
    )
    for body, head, complaint in [
        (
            "&m;",
            declared(f'<!ENTITY m SYSTEM "{tmp_path}/more.svg">'),
            "undefined entity",
        ),
        ("&b;", declared('<!ENTITY a "aa"><!ENTITY b "&a;&a;">'), "entities that hold"),
        ('<use href="more.svg#a"/>', "", "links to 'more.svg'"),
        ('<g id="a"><use href="#a"/></g>', "", "holds itself"),
        (f'<g id="g0">{POST}</g>{doubling}', "", "more than the limit"),
        ("<circle", "", "damaged"),
        ('<path d="M0 0L1"/>', "", "damaged"),
    ]:
        with pytest.raises(InputError, match=complaint):
            svg(POST + body, head=head)
