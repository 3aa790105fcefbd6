"""The ridges, rays and contours that a mesh follows."""

from dataclasses import replace

import numpy as np
import pytest

from asympt import Case, Channel, Disc, Lattice, Particle, Polygon, Tube
from asympt.geometry.creases import creases_of
from asympt.model.scaling import scale
from asympt.solving.meshes import element_space, outline_of
from spectral.spaces.mesh import MeshSizes

WAVY = "0.3 + 0.15*sin(2*pi*x) + 0.04*sin(4*pi*x)"
SLOT = [[0, 0.1], [0.4, 0.1], [0.4, 0.5], [0.6, 0.5], [0.6, 0.1], [1, 0.1]]
CHEVRON = Polygon([[0.1, 0.1], [0.7, 0.4], [0.1, 0.7], [0.35, 0.4]])
CELLS = {
    "wavy": Channel(WAVY, -0.1),
    "tube": Tube(WAVY),
    "slot": Channel(SLOT),
    "hexagonal": Lattice([Disc([0, 0], 0.3)], [[1, 0], [0.5, 0.75**0.5]]),
    "merged": Lattice([CHEVRON, Disc([0.75, 0.45], 0.15)]),
    "slight corner": Channel([[0, 0.2], [0.3, 0.3], [0.6, 0.398], [1, 0.2]], 0),
}


def domain_of(cell, diameter=0):
    return scale(Case(cell, Particle(diameter=diameter))).domain


def test_the_ridge_between_unequal_discs_is_a_hyperbola():
    discs = Lattice([Disc([0.3, 0.5], 0.05), Disc([0.6, 0.5], 0.15)])
    (ridge,) = creases_of(domain_of(discs), 0.1).curves
    points = (ridge.at(np.linspace(0, 1, 50)) % 1) @ [1, 1j]
    first, second = abs(points - 0.3 - 0.5j) - 0.05, abs(points - 0.6 - 0.5j) - 0.15
    assert first == pytest.approx(second, abs=1e-8)
    assert first[[0, -1]] == pytest.approx(0.1, abs=1e-8)


def test_a_ridge_fades_at_the_centre_of_curvature():
    foci = creases_of(domain_of(Channel("0.4 + 0.2*cos(2*pi*x)", 0)), 1.0).foci
    x, y, _ = foci[foci[:, 2].argmin()]
    assert (x + 0.5) % 1 == pytest.approx(0.5, abs=1e-3)
    assert y == pytest.approx(0.6 - 1 / (0.2 * (2 * np.pi) ** 2), abs=1e-3)


@pytest.mark.parametrize("name", CELLS)
@pytest.mark.parametrize(("diameter", "layer"), [(0, None), (0.04, 0.005)])
def test_no_triangle_lies_across_a_crease(name, diameter, layer):
    """Gauss's rule then integrates the normal, which is a gradient, as it should."""
    domain = domain_of(CELLS[name], diameter)
    creases = creases_of(domain, 1.0, (0.06,))
    corners = np.pad(creases.foci, [(0, 0), (0, 1)], constant_values=1)
    outline = replace(
        outline_of(domain), creases=creases.curves, crease_corners=corners
    )
    space = element_space(outline, MeshSizes(0.3, 0.3, 0.5, 1e-3, layer), order=6)
    nearest = domain.nearest_wall(space.points["x"], space.points["y"])

    is_near = nearest.distance < 0.06
    assert np.all(is_near.all(axis=1) | ~is_near.any(axis=1))
    # ∫ ∂/∂x of any function of the distance is the same as if that were constant.
    force = nearest.normal[..., 0] * (1 + is_near)
    assert np.sum(space.weights * force) == pytest.approx(0, abs=1e-6)


def test_contours_that_touch_are_not_followed():
    assert creases_of(domain_of(Lattice([Disc([0.5, 0.5], 0.3)])), 1.0, (0.2,)) is None
