"""`compare` in a lattice whose fluid does not go on along x."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from matplotlib.figure import Figure

import asympt


@pytest.mark.slow
def test_a_cell_that_is_open_only_along_y_is_shown_along_y():
    """Between straight walls along y, a tracer has D_yy = 1 and drifts freely."""
    wall = asympt.Polygon([[0.3, -0.1], [0.7, -0.1], [0.7, 1.1], [0.3, 1.1]])
    case = asympt.Case(
        asympt.Lattice(period=1, obstacles=[wall]),
        fields=asympt.Fields(velocity=[0, "v"]),
        parameters={"v": 2},
    )
    with ThreadPoolExecutor(1) as executor:
        comparison = asympt.compare(
            case, "v", order=2, tol=1e-3, particles=64, time=0.5, executor=executor
        )
    assert "Components along y" in repr(comparison)
    rows = [line.split() for line in repr(comparison).splitlines()[1:9]]
    assert [float(row[2]) for row in rows] == pytest.approx([0.5, 1, 1.5, 2] + [1] * 4)

    drift, dispersion = comparison.plot(Figure()).axes[:2]
    assert "U_y" in drift.get_ylabel() and "D_{yy}" in dispersion.get_ylabel()
    values, solved = drift.lines[0].get_data()
    assert solved == pytest.approx(values, rel=1e-3)
