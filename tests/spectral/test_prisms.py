"""The space between plates: its short sums and factors against assembled matrices."""

from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from asympt import Case, Channel
from asympt.model.scaling import scale
from asympt.solving.meshes import element_space, outline_of
from spectral.linalg.mirror import Parity
from spectral.linalg.operators import DiscreteOperator, Product, Role
from spectral.linalg.prism_smoother import SweepAlongZ
from spectral.linalg.stacked import stacked
from spectral.spaces.interval import Interval
from spectral.spaces.mesh import MeshSizes
from spectral.spaces.prism_walls import PrismWalls
from spectral.spaces.prisms import PrismSpace

ONE = np.ones(())
WIDTH, DEPTH = 0.6, 0.4
#: With and without a node in the middle.
LINES = {"two elements": ([-0.2, 0, 0.2], 2), "one element": ([-0.2, 0.2], 3)}


@cache
def prisms(line="two elements"):
    outline = outline_of(scale(Case(Channel(WIDTH / 2))).domain)
    ends, order = LINES[line]
    plane = element_space(outline, MeshSizes(0.4, 0.4), 2)
    return PrismSpace(plane, Interval("z", np.array(ends, float), order))


def random(*shape):
    return np.random.default_rng(0).normal(size=shape)


def diffusion(space):
    x, y, z = (space.matrix(ONE, axis, axis) for axis in "xyz")
    return x + y + z


def test_integrals_of_polynomials_are_exact():
    space = prisms()
    y, z, one = space.points["y"], space.points["z"], space.constant
    volume = one @ (space.matrix(y**2 + y**2 * z**2, "", "") @ one)
    assert volume == pytest.approx(WIDTH**3 / 12 * (DEPTH + DEPTH**3 / 12))
    walls = PrismWalls(space)
    area = one @ (walls.matrix(walls.points["z"] ** 2, "", "") @ one)
    assert area == pytest.approx(2 * DEPTH**3 / 12 + 2 * WIDTH * DEPTH**2 / 4)


def test_a_short_sum_acts_as_its_assembled_matrix():
    space = prisms()
    coefficient = np.exp(space.points["y"] * space.points["z"] + space.points["x"])
    matrix, columns = space.matrix(coefficient, "z", "y"), random(space.size, 3)
    assembled = matrix.tocsr()
    assert matrix @ columns == pytest.approx(assembled @ columns)
    assert matrix.T @ columns == pytest.approx(assembled.T @ columns)
    assert matrix.diagonal() == pytest.approx(assembled.diagonal())
    # ∫ c ∂f/∂z ∂g/∂y, straight from the values on the quadrature.
    f, g = space.values(columns[:, 0], "z"), space.values(columns[:, 1], "y")
    integral = np.sum(space.weights * coefficient * f * g)
    assert columns[:, 0] @ assembled @ columns[:, 1] == pytest.approx(integral)


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("drift", ["none", "even in z", "along z"])
def test_factors_by_groups_solve_the_whole_problem(line, drift):
    space = prisms(line)
    operator, mass = diffusion(space), space.matrix(ONE, "", "")
    if drift == "even in z":
        operator += space.matrix(30 * space.points["z"] ** 2, "y", "")
    if drift == "along z":
        operator += space.matrix(3 * ONE, "z", "")
    weights, pinned = np.array([[1, 0], [1, 2 + 3j]]), np.array([True, False])
    solves = space.factorise([operator, mass], weights, pinned)
    pin = sparse.csr_array(([1.0], ([0], [0])), shape=(space.size, space.size))
    wholes = operator.tocsr() + pin, operator.tocsr() + (2 + 3j) * mass.tocsr()
    sources = random(space.size, 2)
    for solve, whole in zip(solves, wholes, strict=True):
        assert whole @ solve(sources, False) == pytest.approx(sources, abs=1e-8)
        assert whole.T @ solve(sources, True) == pytest.approx(sources, abs=1e-8)


@pytest.mark.parametrize("line", LINES)
def test_half_of_the_heights_give_the_operator_on_an_even_field(line):
    space = prisms(line)
    same, swap = sparse.eye_array(2, format="csr"), sparse.csr_array([[0, 1.0], [2, 0]])
    shear = space.points["z"] * (1 + space.points["y"])
    matrices = {
        space.matrix(ONE, "z", "z"): same,
        space.matrix(ONE, "z", ""): swap,
        space.matrix(shear, "x", ""): swap,
        PrismWalls(space).matrix(ONE, "", ""): same,
    }
    products = (Product(s, modes, ONE, Role.MOVES) for s, modes in matrices.items())
    operator = DiscreteOperator(tuple(products))
    on_mirror = int(np.sum(space.mirror_image == np.arange(space.size)))
    parity = Parity(on_mirror, (space.size + on_mirror) // 2, np.array([1.0, -1.0]))
    half = parity.folded(random(space.size, 2))
    whole = operator @ parity.unfolded(half)
    assert parity.unfolded(stacked(operator, parity) @ half) == pytest.approx(whole)


@pytest.mark.parametrize("transposed", [False, True])
def test_a_sweep_is_exact_for_swimming_in_any_direction(transposed):
    space = prisms()
    swimming = [space.matrix(ONE, axis, "") for axis in "xz"]
    matrices = [diffusion(space), space.matrix(ONE, "", ""), *swimming]
    weights = np.array([[1, 5, 4, 0], [1, 5, -2, 3], [1, 5, 1, -4]], float)
    sources = random(space.size, 3)
    solved = SweepAlongZ(space, matrices, weights).solve(sources, np.eye(3), transposed)
    for row, source, found in zip(weights, sources.T, solved.T, strict=True):
        whole = sum(w * one.tocsr() for w, one in zip(row, matrices, strict=True))
        exact = spsolve(whole.T if transposed else whole, source)
        # The factors have single precision, and a condition number of about a hundred.
        assert np.abs(found - exact).max() < 1e-4 * np.abs(exact).max()
