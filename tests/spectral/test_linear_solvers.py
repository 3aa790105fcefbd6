import numpy as np
import pytest

import asympt
from asympt.model.scaling import scale
from asympt.solving.discretisation import Discretisation
from spectral.linalg import krylov
from spectral.refinement import Axis, Level, refine
from spectral.spaces.space import TooLarge


@pytest.fixture
def system():
    rng = np.random.default_rng(0)
    return rng.normal(size=(150, 150)) / 16, rng.normal(size=150)


def test_one_arnoldi_basis_serves_every_shift(system):
    matrix, rhs = system
    basis = krylov.Arnoldi(lambda x: matrix @ x, rhs)
    basis.solve(1.0, 1e-10)
    size = basis.size
    for t in (1.0, 0.5, 0.01):
        x, estimate = basis.solve(t, 1e-10)
        exact = np.linalg.solve(np.eye(150) + t * matrix, rhs)
        assert (
            np.linalg.norm(x - exact) / np.linalg.norm(exact)
            <= 2 * estimate + 1e-14
            <= 3e-10
        )
    assert basis.size == size < 150


def test_gmres_restarts_when_the_basis_is_full(system, monkeypatch):
    monkeypatch.setattr(krylov, "MAX_BASIS_BYTES", 1)
    matrix, rhs = system
    x, _ = krylov.gmres(lambda x: matrix @ x, rhs, 1e-13)
    assert x == pytest.approx(np.linalg.solve(np.eye(150) + matrix, rhs), abs=1e-11)


@pytest.mark.parametrize(
    "fields",
    [{}, {"rotation": 2}, {"velocity": ["3*cos(2*pi*t)", 1], "time_period": 1}],
)
def test_split_solver_matches_a_dense_solve_and_its_transpose(ratchet, fields):
    discretisation = Discretisation(
        scale(asympt.Case(ratchet.cell, ratchet.particle, asympt.Fields(**fields))),
        1e-6,
    )
    hierarchy = discretisation.hierarchy(
        {"x": 2, "y": 3, "orientation": 2, "time": int("velocity" in fields)}, 1e-13
    )
    solver, shape = hierarchy.solver, hierarchy.basis.shape
    integral = solver.integral.reshape(-1, 1)
    bordered = np.block(
        [[hierarchy.operator((0, 0)).tocsc().toarray(), integral], [integral.T, 0]]
    )
    inverse = np.linalg.inv(bordered)[:-1, :-1]
    source = np.random.default_rng(1).normal(size=shape)
    assert solver.solve(source).ravel() == pytest.approx(
        inverse @ source.ravel(), abs=1e-10
    )
    assert solver.solve(source, transposed=True).ravel() == pytest.approx(
        inverse.T @ source.ravel(), abs=1e-10
    )


@pytest.mark.parametrize(
    "engine", [pytest.param("spectral", marks=pytest.mark.slow), "elements"]
)
def test_iterations_do_not_grow_with_Pe(ratchet, engine, monkeypatch):
    extend, steps = krylov.Arnoldi._extend, []
    monkeypatch.setattr(
        krylov.Arnoldi, "_extend", lambda basis: steps.append(1) or extend(basis)
    )
    discretisation = Discretisation(scale(ratchet.set(Pe=200)), 1e-6, engine)
    sizes = {"x": 12, "y": 24} if engine == "spectral" else {"order": 3}
    hierarchy = discretisation.hierarchy(sizes | {"orientation": 16}, 1e-8)
    operator, g = hierarchy.operator((0, 0)), hierarchy.field((0, 0))
    assert len(steps) < 80  # splitting by harmonic alone takes hundreds
    assert (
        np.abs(operator @ g).max()
        < 1e-6 * np.abs(operator @ hierarchy.basis.constant).max() * g.max()
    )
    assert np.vdot(hierarchy.solver.integral, g) == pytest.approx(1)


def sequence(error, tail, largest=np.inf):
    """A stand-in for a discretisation, whose exact value is 1."""

    def compute(resolution, _):
        n = resolution["n"]
        if n > largest:
            raise TooLarge("no room")
        return Level(
            np.array([1 + error(n)]), np.ones(1), np.ones(1), 0.0, {"n": tail(n)}, None
        )

    return compute


@pytest.mark.parametrize(
    "error", [lambda n: np.exp(-n), lambda n: n**-3.0, lambda n: 0.01 / n]
)
def test_estimate_covers_fast_and_slow_convergence(error):
    refined = refine(sequence(error, error), {"n": Axis(4, 10**6)}, 1e-5)
    assert refined.failure is None
    assert abs(refined.level.values[0] - 1) <= refined.errors[0] <= 1e-5


def test_two_unresolved_levels_that_agree_are_not_believed():
    refined = refine(
        sequence(lambda n: 0.1 * (n < 8), lambda n: 1e-3 * (n < 8)),
        {"n": Axis(4, 100)},
        1e-5,
    )
    assert refined.level.values[0] == 1


def test_without_room_above_the_estimate_comes_from_below():
    refined = refine(
        sequence(lambda n: 2.0**-n, lambda n: 2.0**-n, largest=10),
        {"n": Axis(10, 100)},
        1e-6,
    )
    assert refined.failure == "no room"
    assert 2.0**-10 <= refined.errors[0] < 1e-2
