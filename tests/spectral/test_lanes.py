"""The kernels in vector lanes, against dense linear algebra."""

import numpy as np
import pytest
from llvmlite import binding
from scipy import sparse

from spectral.linalg import lanes, stacked
from spectral.linalg.lanes import Elimination, LaneFactors, in_groups
from spectral.linalg.mirror import Parity
from spectral.linalg.operators import DiscreteOperator, Product, Role
from spectral.linalg.smoother_factors import factors_by_stage
from spectral.linalg.sparse_lu import factorise_sums


def random_matrices(random, size, count):
    """Unsymmetric, on one symmetric pattern that has the diagonal."""
    links = random.random((size, size)) < 3 / size
    pattern = sparse.csr_array(links | links.T | np.eye(size, dtype=bool))
    layout = pattern.indices, pattern.indptr
    values = random.uniform(-1, 1, (count, pattern.nnz))
    return pattern, [sparse.csr_array((one, *layout)) for one in values]


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_solves_agree_with_dense_ones_and_are_exactly_linear(seed, transposed):
    random = np.random.default_rng(seed)
    size, count = random.integers(1, 90), random.integers(1, 30)
    pattern, matrices = random_matrices(random, size, 3)
    matrices.append(sparse.eye_array(size, format="csr"))
    weights = np.column_stack([random.uniform(-1, 1, (count, 3)), np.full(count, 12)])
    factors = LaneFactors(Elimination(pattern), matrices, weights)

    def solved(sources):
        factors.substitute(vectors := in_groups(sources), transposed)
        return vectors.transpose(0, 2, 1).reshape(-1, size)[:count]

    first, second = random.normal(size=(2, count, size))
    dense = np.tensordot(weights, [one.toarray() for one in matrices], 1)
    dense = dense.transpose(0, 2, 1) if transposed else dense
    expected = np.linalg.solve(dense, first[..., None])[..., 0]
    # The factors are rounded to 6e-8, and these matrices are well conditioned.
    np.testing.assert_allclose(solved(first), expected, atol=1e-6)
    np.testing.assert_allclose(
        solved(first + 3 * second), solved(first) + 3 * solved(second), atol=1e-14
    )
    assert factors.are_sound()


@pytest.mark.parametrize("pivot", [0, 1e-30])
def test_a_small_pivot_is_left_to_superlu(pivot):
    swap = sparse.csr_array(np.ones((2, 2)))
    swap.setdiag(0)
    matrices = [swap, sparse.eye_array(2, format="csr")]
    weights = np.array([[1, 3.0]] * 8 + [[1, pivot]])

    class Space:
        elimination, factorise = Elimination(swap), staticmethod(factorise_sums)

    assert not LaneFactors(Space.elimination, matrices, weights).are_sound()
    (factors,) = factors_by_stage(Space, matrices, weights, stages=1)
    found = factors.solve(np.array([[1.0], [2.0]]), np.ones((1, 9)), False)
    np.testing.assert_allclose(found[:, [0, 8]], [[1 / 8, 2], [5 / 8, 1]], rtol=1e-6)


@pytest.mark.parametrize("modes", [1, 5, 8, 13, 30])
@pytest.mark.parametrize("terms", [2, 7])
def test_a_stacked_operator_is_the_sum_of_kronecker_products(modes, terms, monkeypatch):
    monkeypatch.setattr(stacked, "_WORTH_A_THREAD", 1)
    random = np.random.default_rng(modes)
    _, spaces = random_matrices(random, 40, terms)
    mixings = [random_matrices(random, modes, 1)[1][0] for _ in spaces]
    spaces += [2 * spaces[0], spaces[1]]  # which are merged, in space and on the modes
    mixings += [mixings[1].T.tocsr(), -3 * mixings[0]]
    pairs = list(zip(spaces, mixings, strict=True))
    operator = DiscreteOperator(tuple(Product(*one, 1, Role.MOVES) for one in pairs))
    fast = stacked.stacked(operator, Parity(40, 40, np.ones(modes)))
    field = random.normal(size=(40, modes))
    for rows, columns in [(modes, modes), (1 + modes // 2, 1 + modes // 3)]:
        some = field[:, :columns]
        expected = sum(S @ some @ M[:rows, :columns].T for S, M in pairs)
        found = fast.block(slice(rows), slice(columns)) @ some
        np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("triple", "processor", "vector_instruction"),
    [
        ("aarch64-unknown-linux-gnu", "neoverse-n1", ".2d"),
        ("x86_64-unknown-linux-gnu", "haswell", "ymm"),
        ("x86_64-unknown-linux-gnu", "x86-64", "mulpd"),
    ],
)
def test_the_kernels_compile_to_vectors_on_each_processor(
    triple, processor, vector_instruction
):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    try:
        target = binding.Target.from_triple(triple)
    except RuntimeError:
        pytest.skip("this build of LLVM knows only its own processor")
    machine = target.create_target_machine(processor)
    for kernel in (
        lanes._factorising(),
        lanes._substituting(),
        stacked._multiplying(3),
    ):
        module = binding.parse_assembly(kernel.source)
        assert vector_instruction in machine.emit_assembly(module)
