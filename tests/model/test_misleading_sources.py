"""Pictures, drawings and tables whose plainest reading is not what is meant."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from asympt import Case, InputError, Lattice, ObstacleFile, ObstacleImage
from asympt.model.scaling import scale

Y, X = (np.mgrid[:96, :96] + 0.5) / 96


def disc(x, y, radius):
    return np.hypot(X - x, Y - y) < radius


def notes(case):
    return "\n".join(case.notes())


@pytest.fixture
def pictured(tmp_path):
    def case(levels, solid="light", **options):
        Image.fromarray(np.rint(levels).astype(np.uint8)).save(tmp_path / "cell.png")
        return Case(Lattice(ObstacleImage(tmp_path / "cell.png", solid, **options)))

    return case


@pytest.mark.parametrize("threshold", [None, 0.5])
def test_every_label_is_a_grain(pictured, threshold):
    grains = [disc((k % 4 + 0.5) / 4, (k // 4 + 0.5) / 4, 0.09) for k in range(16)]
    labels, _ = ndimage.label(sum(grains))
    case = pictured(labels, threshold=threshold)
    assert len(scale(case).domain.boundary) == 16
    assert (
        scale(case).domain.layout.porosity
        == scale(pictured(labels > 0)).domain.layout.porosity
    )
    assert "labels" in notes(case)


def test_black_and_dark_grey_shapes_on_white_are_no_labels(pictured):
    greys = 255 - 255 * disc(0.3, 0.5, 0.25) - 190 * disc(0.8, 0.5, 0.1)
    assert len(scale(pictured(greys, "dark")).domain.boundary) == 2


@pytest.mark.parametrize("blur", [0.4, 1, 4])
def test_blurred_edges_are_neither_labels_nor_faint_shapes(pictured, blur):
    case = pictured(ndimage.gaussian_filter(255.0 * disc(0.5, 0.5, 0.3), blur))
    assert len(case.notes()) == 1  # that on the tracing


def test_a_faint_shape_is_reported_and_a_threshold_takes_it_in(pictured):
    greys = 20 + 200 * disc(0.25, 0.5, 0.2) + 70 * disc(0.75, 0.5, 0.12)
    assert "left out 1 faint shape" in notes(pictured(greys))
    case = pictured(greys, threshold=55)
    assert len(scale(case).domain.boundary) == 2
    assert "faint" not in notes(case)


def test_padding_is_reported_but_not_the_space_round_whole_shapes(pictured):
    quarters = np.roll(disc(0.5, 0.5, 0.3), 48, axis=(0, 1))
    assert "margin of about 4 pixels" in notes(pictured(np.pad(quarters, 4)))
    square = np.maximum(abs(X - 0.5), abs(Y - 0.5)) < 0.45
    for whole in (disc(0.5, 0.5, 0.45), square):
        assert "margin" not in notes(pictured(whole))


@pytest.mark.parametrize("turns", range(4))
def test_a_wall_along_one_edge_equals_the_rolled_picture(pictured, turns):
    wall = np.rot90(0.2 + 0.1 * np.sin(2 * np.pi * X) > Y, turns)
    case, rolled = pictured(wall), pictured(np.roll(wall, 9, axis=(0, 1)))
    assert scale(case).domain.layout.porosity == pytest.approx(
        scale(rolled).domain.layout.porosity, abs=1e-5
    )
    assert "only one of the" in notes(case)


def test_a_hexagon_may_frame_an_oblique_cell():
    angles = np.arange(6) * np.pi / 3
    hexagon = np.column_stack([np.sin(angles), np.cos(angles), 0 * angles]) / 3**0.5
    shapes = ObstacleFile(discs=[[0, 0, 0.2]], polylines=[hexagon])
    case = Case(Lattice(shapes, period=[[1, 0], [0.5, 3**0.5 / 2]]))
    assert scale(case).domain.layout.porosity == pytest.approx(
        1 - 0.04 * np.pi / (3**0.5 / 2)
    )
    assert "frame" in notes(case)


def test_millimetres_in_a_cell_of_micrometres_are_noted():
    shapes = ObstacleFile(discs=[[0.05, 0.05, 0.03]])
    assert "check `scale`" in notes(Case(Lattice(shapes, period=100)))


def test_the_column_numbers_of_pandas_are_no_disc(tmp_path):
    path = tmp_path / "discs.csv"
    path.write_text("0,1,2\n20.0,25.5,4.0\n")
    assert ObstacleFile(path).discs == ((20, 25.5, 4),)
    path.write_text("0,1,2\n20,25.5,4\n")
    assert len(ObstacleFile(path).discs) == 2


def test_areas_are_not_taken_for_radii(tmp_path):
    path = tmp_path / "Results.csv"
    path.write_text(" ,Area,X,Y\n1,50.3,20,25\n2,78.5,70,60\n")
    with pytest.raises(InputError, match="is headed 'Area'"):
        ObstacleFile(path, size="radius")
