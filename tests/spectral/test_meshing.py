"""Wall layers, mirrored meshes, and the guards around Triangle."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from asympt import Case, Channel, Disc, Lattice, Particle, Polygon
from asympt.model.scaling import scale
from asympt.solving.meshes import element_space, outline_of
from spectral.linalg import sparse_lu
from spectral.spaces.elements import ElementSpace
from spectral.spaces.meshing import MeshSizes, build_mesh
from spectral.spaces.outline import Outline, graph
from spectral.spaces.space import TooLarge

LAYERED = MeshSizes(0.3, 0.3, layer=1e-4)
STAGGERED = [Disc((0, 0.1), 0.33), Disc((0.5, 0.6), 0.33)]
ARROW = [(0.1, 0.8), (0.9, 1.0), (0.1, 1.2), (0.3, 1.0)]


def outline(cell):
    return outline_of(scale(Case(cell, Particle(Pe=0, gamma=1))).domain, mirrored=True)


@pytest.mark.parametrize(
    ("cell", "area", "has_mirror"),
    [
        (Channel([(0, 0.1), (0, 0.5), (1, 0.1)]), 0.6, True),
        (Channel("1 + 0.7*sin(2*pi*x)", "-0.6 - 0.7*sin(2*pi*x)"), 1.6, True),
        (Channel("0.3 + 0.2*sin(2*pi*x)", "0.1 + 0.2*sin(2*pi*x)"), 0.2, False),
        (Lattice(STAGGERED), 1 - 2 * np.pi * 0.33**2, True),
        (Lattice([Polygon(ARROW)]), 1 - 0.12, True),
        (Lattice([Polygon(ARROW), Disc((0.5, 0.4), 0.1)]), 0.88 - np.pi / 100, False),
    ],
)
def test_layers_fill_the_fluid_once(cell, area, has_mirror):
    space = element_space(outline(cell), LAYERED, 5)
    mass = space.matrix(np.ones(1), "", "")
    assert mass.sum() == pytest.approx(area, rel=1e-7)
    assert (space.mirror_image is not None) == has_mirror
    if has_mirror:
        image = space.mirror_image
        assert abs(mass[image][:, image] - mass).max() < 1e-12


def test_a_thinner_layer_costs_only_its_logarithm():
    discs = outline(Lattice(STAGGERED))
    sizes = (replace(LAYERED, layer=layer) for layer in (1e-3, 1e-5, 1e-7))
    first, second, third = (len(build_mesh(discs, size).triangles) for size in sizes)
    assert third - second == pytest.approx(second - first, rel=0.3)


def test_an_unpaired_vertex_on_the_seam_is_no_false_wall():
    mesh = build_mesh(outline(Channel("0.3 + 0.1*sin(2*pi*x)")), LAYERED)
    mesh.points[np.flatnonzero(mesh.on_seam(0, far=True))[-1], 1] += 1e-6
    with pytest.raises(RuntimeError, match="does not match"):
        ElementSpace(mesh, 3)


def in_a_fresh_process(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    return done.stdout + done.stderr


def test_triangle_is_stopped_before_it_exhausts_memory():
    """Filling this channel would take a hundred million triangles."""
    walls = [[graph(lambda x: -0.5, 0, 1)], [graph(lambda x: 0.5, 1, 0)]]
    with pytest.raises(TooLarge, match="triangles"):
        build_mesh(Outline(walls, (1.0,)), MeshSizes(1.5e-4, 1.5e-4))


def test_meshing_neither_needs_nor_changes_the_locale():
    code = """
import locale, os, asympt
os.environ["LC_ALL"] = "C.UTF-8"
before = locale.setlocale(locale.LC_ALL, "")
result = asympt.solve(asympt.Case.load("discs").set(Pe=0), tol=1e-2, progress=False)
print(result.converged, locale.setlocale(locale.LC_ALL) == before)
"""
    assert in_a_fresh_process(code) == "True True\n"


def test_superlu_out_of_memory_is_not_called_singular(monkeypatch):
    def exhausted(*_, **__):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()")

    monkeypatch.setattr(sparse_lu, "splu", exhausted)
    with pytest.raises(MemoryError, match="out of memory"):
        sparse_lu.sparse_lu(np.eye(2))
