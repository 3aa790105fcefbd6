"""A mean flow at any angle through a lattice."""

import numpy as np
import pytest

import asympt
from asympt import Case, Disc, Fields, Lattice, Particle, Polygon
from asympt.model.scaling import scale
from asympt.solving.flow import sample_unit_flows

WEDGES = Lattice([Polygon([(0.2, 0.2), (0.8, 0.5), (0.4, 0.7)])])
DISCS = Lattice([Disc((0.5, 0.5), 0.25)])


def test_a_tracer_has_the_mean_velocity():
    """Behind skew obstacles, a pressure gradient along x also drives a flow along y."""

    def drift(mean_flow):
        case = Case(WEDGES, Particle(), Fields(mean_flow=mean_flow))
        return asympt.solve(case, tol=1e-3).drift

    assert drift([2, 0]) == pytest.approx([2, 0], abs=2e-3)
    along, across = drift(2)
    assert along == pytest.approx(2, abs=2e-3) and abs(across) > 0.05


def test_a_square_lattice_looks_the_same_after_a_quarter_turn():
    scaled = scale(Case(DISCS, Particle(), Fields(mean_flow=[3, 3])))
    point, turn = np.array([[0.3, 0.1]]), np.array([[0, -1], [1, 0]])
    points = 0.5 + np.vstack([point, point @ turn.T])
    along_x, along_y = sample_unit_flows(scaled, points)
    velocity, gradient = 3 * along_x.velocity[0], 3 * along_x.gradient[0]
    turned, turned_gradient = 3 * along_y.velocity[1], 3 * along_y.gradient[1]
    assert turned == pytest.approx(turn @ velocity, abs=1e-4)
    assert turned_gradient == pytest.approx(turn @ gradient @ turn.T, abs=1e-2)


def test_a_series_in_the_angle():
    fields = Fields(mean_flow=["2*cos(a)", "2*sin(a)"])
    case = Case(DISCS, Particle(), fields, {"a": 0.1})
    series = asympt.expand(case, "a", order=2, tol=1e-3)
    assert series.drift == pytest.approx(np.array([[2, 0], [0, 2], [-1, 0]]), abs=2e-3)


def test_rods_against_a_separate_element_solver():
    rods = Particle(speed=5, rotational_diffusivity=1, shape_factor=0.5)
    cell = Lattice([Disc((0.75, 0.5), 0.3)], period=[1.5, 1])
    result = asympt.solve(Case(cell, rods, Fields(mean_flow=[3, 1.5])), tol=1e-3)
    dispersion = [[3.06535428835, 0.0760835312233], [0.0760835312233, 3.66068504991]]
    drift = [1.87005968774, 0.620529756389]
    assert np.abs(result.drift - drift).max() <= result.drift_error
    assert np.abs(result.dispersion - dispersion).max() <= result.dispersion_error
