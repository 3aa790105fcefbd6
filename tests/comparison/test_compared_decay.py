"""`compare` between walls that absorb."""

import pytest
from matplotlib.figure import Figure

import asympt


@pytest.mark.slow
def test_the_decay_rate_is_shown_beside_drift_and_dispersion():
    case = asympt.Case(
        asympt.Channel(top=1, period=2),
        asympt.Particle(Pe=8, gamma=4),
        walls=asympt.Walls(reactivity=1),
    )
    comparison = asympt.compare(case, order=2, tol=1e-3, particles=512, time=12)
    lines = [line for line in repr(comparison).splitlines() if "decay rate" in line]
    rows = [line.split()[2:] for line in lines]
    assert [float(row[0]) for row in rows] == [2, 4, 6, 8]
    assert float(rows[-1][1]) == pytest.approx(asympt.solve(case).decay_rate, rel=1e-3)
    assert all(abs(float(row[-1])) < 4 for row in rows)

    numbers = comparison.to_dict()
    assert all(run["decay_rate"] for run in numbers["simulations"])
    rates = [solve["decay_rate"] for solve in numbers["decay_solves"]]
    panel = comparison.plot(Figure()).axes[2]
    assert panel.get_title("left") == "(c) Decay rate"
    assert panel.lines[0].get_ydata() == pytest.approx(rates)  # in the case's units
