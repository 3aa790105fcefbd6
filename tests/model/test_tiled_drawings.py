"""Plots of several cells, and of the sources of their obstacles."""

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from PIL import Image

from asympt import Case, Channel, Disc, InputError, Lattice, ObstacleFile, ObstacleImage
from asympt.model.scaling import scale
from asympt.plotting.case import draw_case
from asympt.plotting.tiling import solid_region, tiling

OBLIQUE = [[1, 0], [2.4, 0.9]]


@pytest.mark.parametrize(
    ("cell", "tiles"),
    [
        (Lattice([Disc([0, 0], 0.3)], OBLIQUE), (3, 2)),
        (Lattice([Disc([0, 0], 0.3), Disc([0.5, 0], 0.3)], OBLIQUE), 2),
        (Lattice([Disc([0, 0], 0.55)]), 2),
        (Channel(0.5, obstacles=[Disc([0, 0.4], 0.3), Disc([0.5, 0], 0.1)]), 3),
    ],
    ids=["oblique", "merged into a band", "closed", "channel"],
)
def test_the_solids_of_a_block_of_cells_give_the_porosity(cell, tiles):
    scaled = scale(Case(cell))
    cells = tiling(scaled, tiles)
    origin, sides = cells.outline[0], cells.outline[[1, 3]] - cells.outline[0]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    block = shapely.Polygon(origin + square * cells.counts @ sides)
    np.testing.assert_allclose(cells.window.T.ravel(), block.bounds)
    fluid = block.difference(solid_region(scaled, cells.window))
    assert fluid.area / block.area == pytest.approx(
        scaled.domain.layout.porosity, abs=1e-3
    )


@pytest.mark.parametrize("tiles", [0, 21, 1.5, True, "2", (1, 2, 3), (2, 2)])
def test_bad_tiles_are_refused(tiles):
    with pytest.raises(InputError, match="tiles must be"):
        tiling(scale(Case(Channel(0.5))), tiles)


def test_a_picture_lies_under_its_outlines(tmp_path):
    y, x = np.mgrid[:60, :60]
    Image.fromarray(np.hypot(x - 15, y - 20) > 10).save(tmp_path / "cell.png")
    case = Case(Lattice(ObstacleImage(tmp_path / "cell.png"), [[2, 0], [1, -1.5]]))
    ax = draw_case(case, Figure().subplots())
    (picture,) = ax.images
    rows, columns = np.nonzero(picture.get_array() == 0)
    onto_cell = picture.get_transform() - ax.transData
    dark = onto_cell.transform((np.array([columns.mean(), rows.mean()]) + 0.5) / 60)
    outlines = [shapely.Polygon(one.vertices) for one in ax.collections[-1].get_paths()]
    assert min(one.centroid.distance(shapely.Point(dark)) for one in outlines) < 1e-3
    assert dark[1] == pytest.approx(-1.5 * 20.5 / 60)  # the top row has the greatest y


def test_a_drawing_shows_what_was_read_and_what_was_left_out():
    frame = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    source = ObstacleFile(discs=[[0.5, 0.5, 0.2]], polylines=[frame], scale=2)
    ax = draw_case(Case(Lattice(source, 2)), Figure().subplots())
    drawn = {one.get_label(): one.get_paths()[0].vertices for one in ax.collections}
    assert np.ptp(drawn["shapes in the file"], axis=0) == pytest.approx([0.8, 0.8])
    assert np.ptp(drawn["left out"], axis=0) == pytest.approx([2, 2])
