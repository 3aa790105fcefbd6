"""Cases between plates in which two levels agree by luck, or that would not fit."""

import numpy as np
import pytest
from depth_trials import distance_among_posts, distance_in_a_duct
from sections import Duct
from study import MARGIN, outcome_of

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Polygon
from asympt.model.scaling import scale
from asympt.solving import reach_between_plates
from asympt.solving.discretisation import Discretisation
from spectral.estimates import Level
from spectral.refinement import Axis, refine

POSTS = Lattice([Disc([0.5, 0.5], 0.3)], depth=0.25)


def test_the_errors_of_a_flow_count_where_they_cancel_in_the_dispersion():
    """In this strip, orders 4 and 5 give the same D, which is off by 1e-4."""
    strip = Polygon([[-0.1, 0], [1.1, 0], [1.1, 0.5], [-0.1, 0.5]])
    case = Case(Lattice([strip], depth=0.25), fields=Fields(mean_flow=120))
    result = asympt.solve(case, tol=1e-3)
    exact = 1 + 120**2 * Duct(0.25, 0.125).modes().taylor()
    error = abs(result.dispersion[0, 0] - exact)
    assert error < MARGIN * result.dispersion_errors[0, 0]


def test_the_estimate_covers_the_ridges_of_the_distance_in_a_duct():
    """An area (2 − 2d)(1 − 2d) lies beyond the distance d, so its mean is 5/24."""
    case = Case(Channel(1, depth=1), fields=Fields(mean_flow=30))
    try:
        result = asympt.solve(case, tol=1e-5, average="distance")
    except asympt.ToleranceError as miss:
        result = miss.result
    assert abs(result.averages[0] - 5 / 24) < MARGIN * result.average_errors[0]


def test_a_corner_in_the_distance_lies_along_the_plates_too():
    case = Case(POSTS, Particle(mobility="1 + max(0, 1 - distance/0.03)"))
    planes = np.abs(scale(case).field_kinks("z"))
    assert np.sum(np.isclose(planes, 0.125 - 0.03)) == 2


def test_the_tolerance_that_should_fit_leaves_swimmers_enough_iterations():
    """At 1e-4 the third level has 2.5 million unknowns, and does not converge."""
    case = Case(POSTS, Particle(Pe=20, gamma=1, dimension=3), Fields(mean_flow=20))
    with pytest.raises(asympt.InputError, match=r"--tol 0\.001 should fit"):
        asympt.solve(case)


def test_a_flow_that_would_not_fit_is_refused_before_it_is_solved(monkeypatch):
    monkeypatch.setattr(reach_between_plates, "_MAX_FLOW_BYTES", 1e6)
    with pytest.raises(asympt.InputError, match=r"at tol = 0\.01 .*asympt simulate"):
        asympt.solve(Case(POSTS, fields=Fields(mean_flow=20)), tol=1e-2)


def test_a_level_that_was_not_solved_does_not_replace_the_one_before():
    values = {2: 1.01, 4: 1.001, 6: 5.0}

    def compute(sizes, _):
        size, one = sizes["x"], np.ones(1)
        return Level(values[size] * one, one, one, 0.1 * (size == 6), {"x": 0}, None)

    refined = refine(compute, {"x": Axis(2, 100)}, 1e-6)
    assert refined.failure == "the linear solver did not converge"
    assert refined.level.values[0] == 1.001
    assert refined.relative_error == pytest.approx(0.009)


def test_where_a_jump_lies_askew_the_elements_of_a_layer_shrink_too():
    case = Case(
        Channel(0.5, depth=0.2), fields=Fields(potential="exp(-distance/0.002)")
    )
    discretisation = Discretisation(scale(case), 1e-2)
    crossing, first = (
        discretisation._resolution.crossings["z"],
        discretisation.axes["z"],
    )
    coarse, fine = (
        np.diff(crossing.interval(axis.size).ends) for axis in (first, first.grown(0))
    )
    assert fine[:4].sum() < 0.9 * coarse[:4].sum()


def test_a_slanted_jump_on_a_large_mesh_is_refused_at_once():
    """Its second level would take over a minute, and nearly 6 GB."""
    outcome = outcome_of(distance_among_posts, 4)
    assert outcome.no_answer.startswith("at tol = 0.01 the case is beyond")


def test_the_ridges_are_not_taken_for_rounding():
    assert "rounding" not in outcome_of(distance_in_a_duct, 7).no_answer
