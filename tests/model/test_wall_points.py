"""Both kinds of wall give points within a tolerance, and their range of heights."""

import numpy as np
import pytest
import shapely

from asympt import Case, Channel
from asympt.model.scaling import scale


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize(
    "top",
    [
        "0.3 + 0.1*sin(2*pi*x)",
        "0.3 + 0.1*abs(sin(pi*x - 1))",
        "0.3 + 0.1*exp(-((x - 0.4321)/1e-4)^2)",
    ],
)
def test_chords_follow_a_formula(top, tolerance):
    wall = scale(Case(Channel(top))).domain.walls[0]
    points = wall.points(tolerance)
    x = np.append(np.linspace(0, 1, 1501), np.linspace(0.4318, 0.4324, 501))
    line = shapely.LineString(points)
    assert shapely.distance(line, shapely.points(x, wall.at(x))).max() <= tolerance
    assert len(points) < 5 / tolerance**0.5
    assert points[-1] - points[0] == pytest.approx([1, 0], abs=0)
    assert set(wall.kinks) <= set(points[:, 0])
    assert wall.height_range()[1] == pytest.approx(0.4, abs=1e-6)


def test_a_polyline_loses_only_what_makes_no_difference():
    case = scale(Case(Channel([[0, 0.1], [0, 0.5], [0.5, 0.3001], [1, 0.1]], 0)))
    assert (
        len(case.domain.walls[0].points())
        == len(case.domain.walls[0].points(1e-5))
        == 4
    )
    assert case.domain.walls[0].points(1e-3).tolist() == [[0, 0.1], [0, 0.5], [1, 0.1]]
    assert case.domain.extent("y") == (0, 0.5)
