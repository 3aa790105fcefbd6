"""Fast flows past posts, whose thin wakes cross the whole cell."""

import numpy as np
import pytest

from asympt import Case, Disc, Fields, Lattice, solve


@pytest.mark.slow
@pytest.mark.parametrize("flow", [[400, 170], [3000, 600]])
def test_the_errors_cover_the_difference_of_a_cell_and_its_supercell(flow):
    height = 3**0.5 / 2
    posts = [Disc((0, 0), 0.3), Disc((0.5, height), 0.3)]
    cells = (
        Lattice(posts[:1], period=[[1, 0], [0.5, height]]),
        Lattice(posts, period=[1, 2 * height]),
    )
    one, other = (
        solve(Case(cell, fields=Fields(mean_flow=flow)), tol=1e-3) for cell in cells
    )
    difference = np.abs(one.dispersion - other.dispersion).max()
    assert difference <= one.dispersion_error + other.dispersion_error
