"""A + s M, by each of the solver's methods, against a sparse factorisation."""

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

from asympt import Case, Channel, Particle
from asympt.model.scaling import scale
from asympt.solving.discretisation import Discretisation
from spectral.linalg.solver import CellSolver


@pytest.mark.parametrize(
    ("top", "engine", "fast", "sizes"),
    [
        (0.3, "spectral", False, {"y": 8}),
        ("0.3 + 0.1*sin(2*pi*x)", "spectral", False, {"x": 3, "y": 5}),
        ("0.3 + 0.1*sin(2*pi*x)", "elements", True, {"order": 2}),
    ],
)
def test_a_shifted_operator_is_inverted(top, engine, fast, sizes):
    case = scale(Case(Channel(top), Particle(Pe=70, gamma=3)))
    hierarchy = Discretisation(case, 1e-3, engine).hierarchy(
        {"orientation": 4, **sizes}, 1e-8
    )
    basis, mass = hierarchy.basis, hierarchy.mass
    operator = hierarchy.operator((0, 0)).shifted(200, mass)
    solver = CellSolver(operator, mass, basis, 1e-10, fast)
    assert solver.uses_multigrid == fast
    source = mass @ np.random.default_rng(0).normal(1, 1, basis.shape)
    for transposed, matrix in enumerate([operator.tocsc(), operator.tocsc().T]):
        found = solver.solve(source, bool(transposed)).ravel()
        assert found == pytest.approx(spsolve(matrix, source.ravel()), abs=1e-8)
