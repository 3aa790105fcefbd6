"""`compare` where the walls meet at the start of the range."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from matplotlib.figure import Figure

import asympt


@pytest.mark.slow
def test_the_range_leaves_out_widths_that_cannot_be_solved():
    wall = asympt.Channel("delta^2*(1 + sin(2*pi*x)/3)")
    case = asympt.Case(wall, parameters={"delta": 0.2})
    with ThreadPoolExecutor(1) as executor:
        comparison = asympt.compare(
            case, "delta", order=16, particles=256, time=0.05, executor=executor
        )
    assert not comparison.is_logarithmic
    assert 0.2 / 32 < comparison.solves["delta"].min() < 0.02
    best = comparison.series.truncation(0.2)
    gap = abs(best.dispersion - comparison.solution.dispersion[0, 0])
    assert gap < best.dispersion_error + comparison.solution.dispersion_error < 1e-4

    assert list(comparison.simulations) == pytest.approx([0.15, 0.2])
    rows = [line.split() for line in repr(comparison).splitlines() if line[:2] == "D "]
    assert [row[1] for row in rows] == ["0.05", "0.1", "0.15", "0.2"]
    assert "best sum" in repr(comparison) and "radius" not in repr(comparison)
    assert json.loads(json.dumps(comparison.to_dict()))["series"]["diverges"]
    legend = [text.get_text() for text in comparison.plot(Figure()).legends[0].texts]
    assert {"series to order 0", "series at its best order"} <= set(legend)
    assert "radius of convergence" not in legend
