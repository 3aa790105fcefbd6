"""Objectives in any entry of U and D."""

import numpy as np
import pytest
from scipy.special import i0, i1

from asympt import Case, Fields, InputError, Open, Particle, optimise


def test_an_entry_off_the_diagonal():
    """Across stripes D is 1 / I₀(a)², and along them 1. These lie at 45°."""
    stripes = Fields(potential="a*cos(2*pi*(x + y))")
    case = Case(Open([1, 1]), fields=stripes, parameters={"a": 0.9})
    formula = "dispersion_xy + 3*dispersion_yx + dispersion_yy - dispersion_xx"
    best = optimise(case, minimise=formula, vary={"a": (0.5, 1)}, tol=1e-3)
    assert best.active_bounds == {"a": "high"}
    assert best.objective == pytest.approx(2 * (i0(1) ** -2 - 1), rel=1e-3)
    assert best.slopes["a"] == pytest.approx(-4 * i1(1) / i0(1) ** 3, rel=1e-3)


def test_entries_along_z():
    """A tracer has U = (0, 0, w), and D = 1 / I₀(w)² along x alone."""
    fields = Fields(potential="w*cos(2*pi*x)", velocity=[0, 0, "w"])
    case = Case(Open([1, 1, 1]), Particle(dimension=3), fields, {"w": 0.9})
    formula = "drift_z + drift_x + dispersion_zz/dispersion_xx"
    best = optimise(case, maximise=formula, vary={"w": (0.5, 1)}, tol=1e-3)
    assert best.objective == pytest.approx(1 + i0(1) ** 2, rel=1e-3)
    assert best.slopes["w"] == pytest.approx(1 + 2 * i0(1) * i1(1), rel=1e-3)


@pytest.mark.parametrize(
    ("period", "name", "periodic"),
    [(1, "dispersion_xy", "x is"), ([1, 1], "drift_z", "x and y are")],
)
def test_an_entry_that_the_cell_lacks_is_refused(period, name, periodic):
    with pytest.raises(InputError, match=f"no {name}, since only {periodic}"):
        optimise(Case(Open(period)), maximise=name, vary={"diffusivity": (1, 2)})


def test_a_parameter_wins_over_the_name_of_an_entry():
    case = Case(Open(), parameters={"drift_x": 1.5})
    best = optimise(case, maximise="drift_x*dispersion", vary={"drift_x": (1, 2)})
    assert np.isclose(best.objective, 2) and np.isclose(best.slopes["drift_x"], 1)
