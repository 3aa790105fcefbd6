"""Series in two variables and in 1/gamma, against single series and full solves."""

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, ConvergenceWarning, Fields, InputError, Open, Particle

SWIMMER = Particle(Pe=1, gamma=1.5)
ON_SPHERE = Particle(Pe=1, gamma=1.5, dimension=3)
SHAPE = "(sin(2*pi*x) + sin(4*pi*x)/4)"
SUBSTRATE = Case(Open(), SWIMMER, Fields(potential=f"a*{SHAPE}"), {"a": 0.5})
CELLS = {
    "open": (SUBSTRATE, "a"),
    "channel": (Case.load("wavy-ratchet"), "eps"),
    "tube": (
        Case(asympt.Tube(f"0.3 + a*{SHAPE}"), ON_SPHERE, parameters={"a": 0.05}),
        "a",
    ),
    "lattice": (Case.load("discs"), "mean_flow"),
}


@pytest.mark.parametrize("cell", CELLS)
def test_each_row_is_the_slope_of_a_single_series(cell):
    """The term in Pe² B is the central difference in B of the term in Pe²."""
    (case, name), about, step = CELLS[cell], 0.04, 1e-3
    double = asympt.expand(case, ["Pe", name], order=[2, 1], about=[0, about], tol=1e-4)
    above, below = (
        asympt.expand(case.set(**{name: about + shift}), "Pe", order=2, tol=1e-6)
        for shift in (step, -step)
    )
    for part in ("drift", "dispersion"):
        found = getattr(double, part)[2]
        high, low = getattr(above, part)[2], getattr(below, part)[2]
        expected = np.array([(high + low) / 2, (high - low) / (2 * step)])
        # The differences are off by (step / about)², and both series by their tol.
        assert found == pytest.approx(
            expected, abs=1e-3 * np.abs(expected).max() + 1e-8
        )


def test_a_long_wave_series_may_have_a_second_variable():
    case = Case(Channel(f"d*(1 + 0.3*{SHAPE})"), SWIMMER, parameters={"d": 0.05})
    double = asympt.expand(case, "d,Pe", order=(2, 2))
    single = asympt.expand(case.set(Pe=0.01), "d", order=2)
    assert double.drift[:, 2] == pytest.approx(single.drift / 0.01**2, 1e-4, abs=1e-12)


@pytest.fixture(scope="module")
def double():
    return asympt.expand(SUBSTRATE, "Pe,a", order=(8, 8))


def test_the_sum_is_the_full_solve(double):
    solution, (drift, dispersion) = asympt.solve(SUBSTRATE, tol=1e-9), double(1, 0.5)
    rough = double.truncate(4, 4)(1, 0.5).dispersion
    assert drift == pytest.approx(solution.drift, 1e-2)
    error = abs(dispersion - solution.dispersion).item()
    assert error < abs(rough - solution.dispersion).item() / 10


def test_a_sum_beyond_a_radius_warns(double):
    with pytest.warns(ConvergenceWarning, match="a is beyond the radius"):
        double(0.1, 2 * double.radii[1])


def test_the_figure_names_both_variables(double):
    panel = double.plot().axes[0]
    assert "Pe" in panel.get_xlabel() and "a" in panel.get_ylabel()


def test_fast_turning_starts_passive_and_has_its_order():
    series = asympt.expand(SUBSTRATE, "1/gamma", order=4, tol=1e-9)
    passive = asympt.solve(SUBSTRATE.set(Pe=0), tol=1e-10).dispersion
    assert series.dispersion[0] == pytest.approx(passive, 1e-8)

    def error(gamma):
        full = asympt.solve(SUBSTRATE.set(gamma=gamma), tol=1e-12).dispersion.item()
        return series.dispersion[:, 0, 0] @ gamma ** -np.arange(5.0) - full

    # The next correction is a few times (4π/γ)², which is 0.025.
    assert error(80) / error(160) == pytest.approx(2**6, rel=0.1)


def test_fast_turning_is_the_same_exactly_and_in_numbers():
    exact = asympt.expand(SUBSTRATE, "1/gamma,a", order=(6, 3), symbols="Pe")
    numbers = asympt.expand(SUBSTRATE.set(Pe=3), "1/gamma,a", order=(6, 3))
    drift = exact.evaluate(Pe=3).drift.astype(float)
    assert drift[6, 3, 0] and np.all(abs(drift - numbers.drift) <= numbers.drift_errors)


@pytest.mark.parametrize(
    ("case", "name", "order", "message"),
    [
        (Case.load("ratchet"), "1/gamma", 2, "layer of width 1/gamma"),
        (SUBSTRATE, "Pe,a", 2, "one number for each"),
        (SUBSTRATE, "Pe,Pe", (2, 2), "Pe"),
        (SUBSTRATE, "Pe,a", (20, 20), "24"),
    ],
)
def test_refusals(case, name, order, message):
    with pytest.raises(InputError, match=message):
        asympt.expand(case, name, order=order)
