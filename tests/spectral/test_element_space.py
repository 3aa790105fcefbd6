from itertools import pairwise

import numpy as np
import pytest

from asympt.solving.meshes import element_space
from spectral.spaces.meshing import MeshSizes
from spectral.spaces.outline import Outline, circle, graph, segment
from spectral.stokes import Metric, stokes_flows


def staggered_discs(radius, order):
    """No straight cut misses these discs, so some cross the mesh's edges."""
    outline = Outline(
        [[circle((0, 0), radius)], [circle((0.5, 0.5), radius)]], (1.0, 1.0)
    )
    return element_space(outline, MeshSizes(0.3, 0.3), order)


def integral(space, values):
    return space.constant @ (space.matrix(values, "", "") @ space.constant)


def test_curved_triangles_converge_to_the_area():
    errors = [
        abs(integral(staggered_discs(0.33, p), np.ones(1)) - (1 - 2 * np.pi * 0.33**2))
        for p in (2, 3, 4)
    ]
    assert errors[0] > 100 * errors[1] > 1e4 * errors[2]


def test_walls_that_lie_on_the_convex_hull():
    """Rounding leaves such walls' points not quite in line, which crashed Triangle."""
    top = [
        segment(*np.array(ends))
        for ends in pairwise(
            [(1.5655000000000001, 0.3), (1.4655, 0.17099999999999999), (0.5655, 0.3)]
        )
    ]
    bottom = [graph(lambda x: -0.22, 0, 1)]
    space = element_space(
        Outline([bottom, top], (1.0,)), MeshSizes(0.3, 0.1, corner_error=1e-3), 2
    )
    assert integral(space, np.ones(1)) == pytest.approx(0.22 + (0.3 + 0.171) / 2)


def test_values_and_slopes_at_any_point():
    space = staggered_discs(0.33, 8)
    wave = np.sin(2 * np.pi * (space.points["x"] + space.points["y"]))
    load = space.matrix(wave, "", "") @ space.constant
    (solve,) = space.factorise(
        [space.matrix(np.ones(1), "", "")], np.ones((1, 1)), [False]
    )
    x, y = np.random.default_rng(0).uniform(-2, 2, (2, 2000))
    values, inside = space.evaluate(solve(load, False)[:, None], {"x": x, "y": y})
    slopes, _ = space.evaluate(solve(load, False)[:, None], {"x": x, "y": y}, "y")
    distances = [
        np.hypot((x - c + 0.5) % 1 - 0.5, (y - c + 0.5) % 1 - 0.5) for c in (0, 0.5)
    ]
    assert np.array_equal(inside, np.minimum(*distances) > 0.33)
    assert values[inside, 0] == pytest.approx(
        np.sin(2 * np.pi * (x + y))[inside], abs=1e-6
    )
    assert slopes[inside, 0] == pytest.approx(
        2 * np.pi * np.cos(2 * np.pi * (x + y))[inside], abs=1e-3
    )


def test_stokes_drag_of_a_square_array():
    """The drag over μ times the superficial velocity, by Sangani and Acrivos."""
    c = 0.02
    space = element_space(
        Outline([[circle((0.3, 0.1), (c / np.pi) ** 0.5)]], (1.0, 1.0)),
        MeshSizes(0.3, 0.3),
        6,
    )
    (flow,) = stokes_flows(space, Metric())
    dissipation = sum(
        integral(space, space.values(u, axis) ** 2) for u in flow.T for axis in "xy"
    )
    series = 4 * np.pi / (-np.log(c) / 2 - 0.738 + c - 0.887 * c**2 + 2.038 * c**3)
    assert dissipation / (1 - c) ** 2 == pytest.approx(
        series, rel=4e-4
    )  # the series has three decimals
