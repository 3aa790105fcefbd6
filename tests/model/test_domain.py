"""What a domain answers, and that the source of a shape plays no part."""

import ezdxf
import numpy as np
import pytest

import asympt
from asympt import (
    Case,
    Channel,
    Disc,
    Lattice,
    ObstacleFile,
    Open,
    Particle,
    Polygon,
    Tube,
)
from asympt.geometry.symmetry import mirror_line
from asympt.model.scaling import scale


def domain(cell):
    return scale(Case(cell)).domain


@pytest.mark.parametrize("period", [1, [[1, 0], [0.4, 0.9]]])
def test_the_nearest_wall_among_discs(period):
    discs = np.array([[0.1, 0.2, 0.15], [0.7, 0.6, 0.2]])
    lattice = domain(Lattice([Disc(row[:2], row[2]) for row in discs], period))
    points = np.random.default_rng(0).uniform(-2, 2, (2, 500))
    x, y = points[:, lattice.is_fluid(*points)]
    shifts = np.mgrid[-5:6, -5:6].reshape(2, -1).T @ lattice.sides @ [1, 1j]
    centers = np.add.outer(shifts, discs[:, :2] @ [1, 1j])
    offsets = np.subtract.outer(x + 1j * y, centers)
    gaps = (np.abs(offsets) - discs[:, 2]).reshape(len(x), -1)
    away = offsets.reshape(gaps.shape)[np.arange(len(x)), gaps.argmin(axis=1)]

    nearest = lattice.nearest_wall(x, y, reach=0.5)
    assert nearest.distance == pytest.approx(gaps.min(axis=1), abs=1e-7)
    assert nearest.normal @ [1, 1j] == pytest.approx(away / np.abs(away), abs=1e-5)


def test_the_nearest_wall_between_walls():
    x, y = np.array([0.3, 7.2, -0.4]), np.array([0.45, 0.01, 0.2])
    in_channel = domain(Channel(0.5, -0.05)).nearest_wall(x, y, reach=0.1)
    assert in_channel.distance == pytest.approx([0.05, 0.06, np.inf])
    assert in_channel.normal[:, 1] == pytest.approx([-1, 1, 0])
    in_tube = domain(Tube(0.5)).nearest_wall(x, y, reach=1)  # whose axis is no wall
    assert in_tube.distance == pytest.approx(0.5 - y)
    assert np.isinf(domain(Open()).nearest_wall(x, y, reach=1).distance).all()


def test_wrapping_moves_points_by_whole_periods_into_the_cell():
    cell = domain(Open([[1, 0], [0.4, 0.9]]))
    points = np.random.default_rng(1).uniform(-3, 3, (2, 50))
    before, after = (
        cell.periodicity.fractions(np.transpose(one))
        for one in (points, cell.wrapped(*points))
    )
    assert after == pytest.approx(before % 1)


def test_typed_shapes_and_those_of_files_behave_alike(tmp_path):
    diamond = [[0.2, 0.5], [0.5, 0.3], [0.9, 0.5], [0.5, 0.7]]
    drawing = ezdxf.new()
    drawing.modelspace().add_lwpolyline(diamond, close=True)
    drawing.saveas(tmp_path / "diamond.dxf")
    (tmp_path / "discs.csv").write_text("x,y,radius\n0.5,0.5,0.3\n")
    pairs = {"diamond.dxf": Polygon(diamond), "discs.csv": Disc([0.5, 0.5], 0.3)}
    for name, typed in pairs.items():
        cells = Lattice([typed]), Lattice(ObstacleFile(tmp_path / name))
        assert [mirror_line(domain(cell)) for cell in cells] == pytest.approx(
            [0.5, 0.5]
        )
        first, second = (
            asympt.simulate(Case(cell, Particle(Pe=2, gamma=1)), particles=64, time=1)
            for cell in cells
        )
        assert first.dt == pytest.approx(second.dt, rel=0.02)
