from functools import reduce

import numpy as np
import pytest

from spectral.linalg.kronecker import apply_factors


@pytest.mark.parametrize("columns", [(), (1,), (3,), (2, 3), (40,)])
@pytest.mark.parametrize("sizes", [(20,), (4, 5), (18, 21), (17, 3, 19)])
def test_factors_act_as_their_kronecker_product(sizes, columns):
    """Long factors with few columns take another route than the rest."""
    rng = np.random.default_rng(0)
    factors = [rng.normal(size=(size + 2, size)) for size in sizes]
    whole = reduce(np.kron, factors)
    vectors = rng.normal(size=(whole.shape[1], *columns))
    expected = np.tensordot(whole, vectors, 1)
    assert apply_factors(factors, vectors) == pytest.approx(expected, abs=1e-10)
