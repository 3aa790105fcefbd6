"""The hierarchy refuses a source that does not add up, and no source that does."""

import pytest

import asympt
from asympt import Case, Channel, Fields, Open, Particle
from spectral.hierarchy import Hierarchy


@pytest.mark.parametrize("engine", ["spectral", "elements"])
def test_a_wrong_drift_leaves_b_without_a_solution(monkeypatch, engine):
    right = Hierarchy.rate
    monkeypatch.setattr(Hierarchy, "rate", lambda *a, **k: 1.1 * right(*a, **k))
    with pytest.raises(asympt.InputError, match="for b has no solution: its source"):
        asympt.solve(Case.load("ratchet"), engine=engine)


@pytest.mark.parametrize("engine", ["spectral", "elements"])
@pytest.mark.parametrize("cell", [Channel(top=0.3), Open()], ids=["channel", "open"])
def test_sources_that_are_only_rounding_pass(cell, engine):
    """A passive particle in a uniform stream has b = 0 and no higher cumulants."""
    stream = Fields(velocity=[1000], rotation="sin(2*pi*x)")
    case = Case(cell, Particle(Pe=0, gamma=1), stream)
    rates = asympt.solve(case, engine=engine, cumulants=3, tol=1e-4).cumulant_rates
    assert rates == pytest.approx([1000, 2, 0], rel=1e-4, abs=0.1)
