"""Fast swimmers in a flow: threads, torques in the smoother, and local refinement."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import asympt
from asympt import Case, Disc, Fields, Lattice, Particle, Polygon
from asympt.model.scaling import scale
from asympt.solving.discretisation import Discretisation
from asympt.solving.full_level import measure_level
from asympt.sweeps import workers
from spectral import threads
from spectral.linalg import smoother

POSTS = Lattice([Disc([0.5, 0.5], 0.3)])
RODS = Case(POSTS, Particle(Pe=100, gamma=2, shape_factor=0.9), Fields(mean_flow=300))
COARSE = {"orientation": 8, "order": 3}


def solved(case, sizes, tolerance):
    scaled = scale(case)
    hierarchy = Discretisation(scaled, 1e-3).hierarchy(sizes, tolerance)
    return hierarchy, measure_level(scaled, 0, hierarchy)


def test_any_number_of_threads_gives_the_same_values(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(3), raising=False)
    levels = []
    for count in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", count)
        levels.append(solved(RODS, COARSE, 1e-6)[1])
    assert np.all(np.abs(levels[0].values - levels[1].values) <= levels[0].noise)


def test_a_task_in_an_executor_starts_no_threads(monkeypatch):
    monkeypatch.setattr(threads, "available_cores", lambda: 4)
    with ThreadPoolExecutor(2) as pool, workers.submitter(pool, 2) as (submit, _):
        assert submit(threads.thread_count).result() == 1
    assert threads.thread_count() == 4


def test_a_solve_for_the_torques_halves_the_iterations(monkeypatch):
    quick, level = solved(RODS, COARSE, 1e-4)
    source = quick.mass @ (level.payload.b[0] + level.payload.b[1])
    adjoint = quick.solver.solve(source, transposed=True)
    monkeypatch.setattr(smoother, "_STRONG_TORQUE", np.inf)
    plain, same = solved(RODS, COARSE, 1e-4)
    other = plain.solver.solve(source, transposed=True)
    assert np.all(np.abs(level.values - same.values) <= 3 * (level.noise + same.noise))
    assert np.linalg.norm(adjoint - other) < 1e-3 * np.linalg.norm(other)
    assert quick.solver.iterations < plain.solver.iterations / 2


@pytest.mark.parametrize("tol", [1e-2, pytest.param(1e-3, marks=pytest.mark.slow)])
def test_bacteria_among_pillars_get_a_finer_mesh_and_not_a_high_order(tol):
    result = asympt.solve(Case.load("coli-in-flow"), tol=tol)
    if tol == 1e-3:
        assert result.resolution["refinements"] == 1
        assert result.resolution["order"] <= 5
    # From order 5 on an even mesh of 878 triangles, which order 4 matches to 2e-5.
    assert abs(result.drift[0] - 37.9443) < 3 * result.drift_error
    misses = np.abs(np.diag(result.dispersion) - [729.82, 58.27])
    assert misses.max() < 3 * result.dispersion_error


def random_device(seed):
    """A fast rod in a flow past a post, which may lie at an angle to the lattice."""
    random = np.random.default_rng(seed)
    Pe = 10 ** random.uniform(3, 3.6)
    particle = Particle(
        Pe=Pe,
        gamma=(Pe * random.uniform(0.2, 0.6)) ** 0.5,
        tumble_rate=Pe * random.uniform(1, 3),
        shape_factor=random.uniform(0, 0.9),
    )
    flow = Pe * random.uniform(1.5, 4) * np.array([1, 0.3 * (seed % 4 == 3)])
    cell = Lattice([Disc([0.5, 0.5], random.uniform(0.15, 0.35))])
    return Case(cell, particle, Fields(mean_flow=flow.tolist()))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_estimate_holds_on_random_devices(seed):
    case = random_device(seed)
    result = asympt.solve(case, tol=3e-3)
    # The reference is on an even mesh, with a higher degree than the result's.
    scaled = scale(case)
    discretisation = Discretisation(scaled, 1e-3)
    spaces = discretisation._spaces
    spaces._mesh_sizes = replace(spaces._mesh_sizes, bulk=0.06)
    sizes = {"orientation": result.resolution["orientation"] + 4, "order": 5}
    values = measure_level(scaled, 0, discretisation.hierarchy(sizes, 1e-5)).values
    misses = np.abs(np.append(result.drift, result.dispersion) - values)
    errors = np.append(result.drift_errors, result.dispersion_errors)
    assert np.all(misses <= 3 * errors)


def test_rippling_wakes_demand_a_mesh_that_is_finer_in_the_bulk():
    scaled = scale(Case.load("coli-in-flow"))
    discretisation = Discretisation(scaled, 1e-3)
    sizes = {"orientation": 10, "order": 3}
    tails = []
    for refinements, demands in enumerate([["refinements"], []]):
        sizes["refinements"] = refinements
        hierarchy = discretisation.hierarchy(sizes, 1e-2)
        level = measure_level(scaled, 0, hierarchy)
        assert (
            discretisation._with_demands(level, hierarchy, sizes).demands() == demands
        )
        tails.append(level.tails["order"])
    assert tails[1] < tails[0] / 2


@pytest.mark.parametrize(
    ("obstacle", "fields"),
    [
        (Polygon([[0, 0.7], [1, 0.7], [1, 1], [0, 1]]), Fields(velocity=["10*y"])),
        (Disc([0, 0], 0.3), Fields(potential="0.1/(sin(pi*x)^2 + sin(pi*y)^2)")),
    ],
    ids=["jump", "pole"],
)
def test_what_a_formula_does_in_a_solid_does_not_refine_the_mesh(obstacle, fields):
    plain, with_field = (
        Discretisation(scale(Case(Lattice([obstacle]), fields=one)), 1e-4)
        for one in (Fields(), fields)
    )
    assert (
        with_field._resolution.mesh_sizes().bulk == plain._resolution.mesh_sizes().bulk
    )
