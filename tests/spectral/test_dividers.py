"""Meshes with edges on given planes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from spectral.spaces.elements import ElementSpace
from spectral.spaces.meshing import MeshSizes, build_mesh
from spectral.spaces.outline import Outline, circle, graph, segment

TOP = graph(lambda x: 0.4 + 0.2 * np.sin(2 * np.pi * x), 0, 1).reversed()
BOTTOM = graph(lambda x: -0.4 - 0.2 * np.sin(2 * np.pi * x), 0, 1)
AXIS = replace(segment(np.zeros(2), np.eye(2)[0]), is_axis=True)
DISC = [[circle((0.5, 0.5), 0.25)]]
CORNERS = np.array([(0.3, 0.3), (0.3, 0.7), (0.7, 0.7), (0.7, 0.3), (0.3, 0.3)])
SQUARE = [[segment(*ends) for ends in pairwise(CORNERS)]]
HALF_WAVE = 0.2 + 0.2 / np.pi

#: Each outline, and the area of the fluid between its two planes of constant x.
OUTLINES = {
    "channel": (
        Outline([[BOTTOM], [TOP]], (1,), None, ([0, 0.5], [0.1])),
        2 * HALF_WAVE,
    ),
    "on the mirror": (
        Outline([[BOTTOM], [TOP]], (1,), 0.0, ([0, 0.5], [0, 0.5])),
        2 * HALF_WAVE,
    ),
    "tube": (Outline([[AXIS], [TOP]], (1,), None, ([0, 0.5], [0.2])), HALF_WAVE),
    "tangent": (Outline(DISC, (1, 1), None, ([0.25, 0.75], [])), 0.5 - np.pi / 16),
    "through": (Outline(DISC, (1, 1), 0.5, ([0, 0.5], [0, 0.5])), 0.5 - np.pi / 32),
    "flush": (Outline(SQUARE, (1, 1), None, ([0.3, 0.6], [0.4, 0.7])), 0.18),
}


@pytest.mark.parametrize("layer", [None, 0.003])
@pytest.mark.parametrize("name", OUTLINES)
def test_a_step_on_the_planes_is_integrated_exactly(name, layer):
    """The space itself refuses a mesh with a slit, or with unpaired edges."""
    outline, area = OUTLINES[name]
    space = ElementSpace(build_mesh(outline, MeshSizes(0.3, 0.3, layer=layer)), 4)
    left, right = outline.planes[0]
    x = space.points["x"] % 1
    between = space.matrix((left < x) & (x < right), "", "")
    assert between.sum() == pytest.approx(area, rel=1e-7)
    for plane in outline.planes[1]:
        heights = space.points["y"] - plane
        if len(outline.periods) == 2:
            heights -= np.round(heights.mean(axis=1, keepdims=True))
        assert np.all(heights.min(axis=1) * heights.max(axis=1) > 0)


def test_planes_have_layers_on_both_sides():
    outline = Outline([], (1, 1), None, ([0.3], []))
    x = build_mesh(outline, MeshSizes(0.3, 0.3, layer=1e-4)).points[:, 0] % 1
    for side in (-1, 1):
        assert np.abs(x - 0.3 - side * 1e-4).min() < 1e-12
