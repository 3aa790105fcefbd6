"""Values at the ends of double precision get an answer or a refusal by name."""

import pytest

import asympt
from asympt import Case, Channel, Open, Particle

FREE = Case(Open(), Particle(Pe=2, gamma=1))
STRAIGHT = Case(Channel(0.5), Particle(speed=1, rotational_diffusivity=1))


@pytest.mark.parametrize(
    ("case", "values", "cause"),
    [
        (FREE, {"gamma": 1e-200}, "gamma.* is 1.00e-400 .* below the limit"),
        (STRAIGHT, {"rotational_diffusivity": 5e-324}, "rotational_diffusivity.*below"),
        (FREE, {"gamma": 0, "tumble_rate": 5e-324}, "tumble_rate .* below"),
        (FREE, {"gamma": 0, "tumble_rate": "1e-300*(2 + qx)"}, "tumble_rate .* below"),
        (FREE, {"dimension": 1, "reversal_rate": 5e-324}, "reversal_rate .* below"),
        (FREE, {"mobility": 5e-324}, "mobility .* below"),
        (FREE, {"mobility": "1e-300*(2 + cos(2*pi*x))"}, "mobility .* below"),
        (STRAIGHT, {"period": 1e-200}, "period and diffusivity"),
        (STRAIGHT, {"period": 5e-324}, "period and diffusivity"),
    ],
)
def test_what_cannot_be_divided_by_is_refused(case, values, cause):
    with pytest.raises(asympt.InputError, match=cause):
        case.set(**values)


@pytest.mark.parametrize(
    ("values", "dispersion"),
    [({"Pe": 0}, 1), ({"tumble_rate": 1}, 3)],  # 1 + Pe² / (2 tumble_rate)
)
def test_a_tiny_gamma_that_does_not_matter_is_solved(values, dispersion):
    solution = asympt.solve(FREE.set(gamma=1e-200, **values))
    assert solution.dispersion.item() == pytest.approx(dispersion, rel=1e-6)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_gradient_at_the_least_double_does_not_overflow():
    slopes = asympt.gradient(FREE.set(tumble_rate=5e-324), "tumble_rate")
    assert slopes.dispersion.item() == pytest.approx(-2, rel=1e-6)


def test_spread_refuses_a_decay_that_rounding_would_hide():
    with pytest.raises(asympt.InputError, match="forgets its orientation"):
        asympt.spread(STRAIGHT.set(rotational_diffusivity=1e-30), [1])
