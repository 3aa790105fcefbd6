"""Coefficients that vanish over part of the cell."""

from asympt import Case, Open, Particle
from asympt.model.features import Features
from asympt.model.scaling import scale


def test_rounding_where_a_field_vanishes_is_no_fine_feature():
    particle = Particle(Pe=2, gamma=1, activity="max(0, 0.3 + sin(2*pi*x))")
    assert Features(scale(Case(Open(), particle))).finest("x") > 0.1
