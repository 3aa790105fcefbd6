"""Meshes of walls that nearly meet, meet at a cusp, or cross."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from spectral.spaces.mesh import MeshSizes
from spectral.spaces.mesher import Mesher
from spectral.spaces.outline import Outline, circle, graph, segment
from spectral.spaces.period import one_period
from spectral.spaces.space import Unmeshable

SIZES = MeshSizes(0.3, 0.3)


def area(chains, periods=(1, 1), sizes=SIZES):
    return Mesher(Outline(chains, periods)).space(sizes, 5).weights.sum()


def test_chords_of_a_hollow_wall_do_not_cut_the_disc_inside_it():
    """A chord of the outer circle would pass 0.012 inside it."""
    ring = [[circle((0.5, 0.5), 0.4).reversed()], [circle((0.501, 0.5), 0.398)]]
    assert area(ring) == pytest.approx(np.pi * (0.4**2 - 0.398**2), rel=1e-7)


@pytest.mark.parametrize("layer", [None, 1e-3])
def test_a_fillet_leaves_a_cusp(layer):
    """Half a disc stands on a floor that is tangent to it."""
    half = circle((0.5, 0.2), 0.2).between(0.25, 0.75)
    start, foot, top, end = np.array([(0, 0), (0.5, 0), (0.5, 0.4), (1, 0)])
    floor = [segment(start, foot), half, segment(top, end)]
    ceiling = [graph(lambda x: 0.6, 1, 0)]
    found = area([floor, ceiling], (1,), MeshSizes(0.3, 0.3, layer=layer))
    assert found == pytest.approx(0.6 - 0.1 - 0.02 * np.pi, rel=1e-7)


def test_walls_that_cross_are_refused_with_their_place():
    with pytest.raises(Unmeshable) as caught:
        area([[circle((0.35, 0.5), 0.2)], [circle((0.65, 0.5), 0.2)]])
    x, y = caught.value.place % 1
    assert (x, abs(y - 0.5)) == pytest.approx((0.5, 0.0175**0.5), abs=1e-3)


def test_edges_end_at_knots_and_so_hold_a_spline_exactly():
    knots = np.linspace(0, 1, 8)
    heights = [0, 0.05, -0.03, 0.04, 0.1, 0, -0.05, 0]
    spline = CubicSpline(knots, heights, bc_type="periodic")
    floor = replace(graph(spline, 0, 1), knots=tuple(knots))
    found = area([[floor], [graph(lambda x: 0.5, 1, 0)]], (1,))
    assert found == pytest.approx(0.5 - spline.integrate(0, 1), abs=1e-13)


def test_a_seam_avoids_meeting_a_wall_at_a_glance():
    """The widest gaps between vertices are along the wedge's sides, at 20° to x."""
    corners = np.array([(0.1, 0.3), (0.1, 0.7), (0.65, 0.5), (0.1, 0.3)])
    wedge = [segment(*ends) for ends in pairwise(corners)]
    outline = Outline([wedge, [circle((0.8, 0.1), 0.15)]], (1, 0.7))
    assert not 0.3 < one_period(outline).origin[1] % 0.7 < 0.7


def test_a_higher_order_keeps_the_mesh():
    mesher = Mesher(Outline([[circle((0, 0), 0.3)]], (1, 1)))
    finer = MeshSizes(0.3, 0.3, corner_error=0.1)
    assert mesher.space(SIZES, 2).mesh is mesher.space(finer, 3).mesh
