"""Coefficients that vanish over part of the cell."""

from asympt import Case, Open, Particle
from asympt.model.scaling import scale
from asympt.solving.breaks import Breaks


def test_rounding_where_a_field_vanishes_is_no_fine_feature():
    particle = Particle(Pe=2, gamma=1, activity="max(0, 0.3 + sin(2*pi*x))")
    assert Breaks(scale(Case(Open(), particle))).longest_element("x", 1e-6) > 0.1
