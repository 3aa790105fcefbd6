import numpy as np
import pytest

from spectral.spaces.periodicity import Periodicity


def test_a_skewed_basis_reduces_to_the_hexagonal_one():
    a, b = np.array([[1, 0], [0.5, 3**0.5 / 2]])
    skewed = Periodicity.of(np.array([5 * a + 3 * b, 3 * a + 2 * b]))
    reduced = skewed.reduced()
    assert reduced.lengths == pytest.approx((1, 1))
    assert np.linalg.det(reduced.matrix) == pytest.approx(3**0.5 / 2)
    multiples = reduced.fractions(skewed.matrix)
    assert multiples == pytest.approx(multiples.round())


def test_wrapping_moves_points_into_the_cell_by_whole_vectors():
    cell = Periodicity(((1.0, 0.2), (-0.3, 1.0)))
    inside = np.random.default_rng(0).random((20, 2)) @ cell.matrix
    assert cell.wrapped(inside + [3, -2] @ cell.matrix) == pytest.approx(inside)


def test_only_a_rectangular_cell_has_periods():
    assert Periodicity.along_axes([1, 2.5]).periods == (1, 2.5)
    with pytest.raises(RuntimeError, match="oblique"):
        _ = Periodicity(((1.0, 0.2), (0.0, 1.0))).periods
