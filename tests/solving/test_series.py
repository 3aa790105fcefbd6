import numpy as np
import pytest
from scipy import special

import asympt
from asympt import Case, Channel, Fields, Open, Particle


@pytest.fixture(scope="module")
def in_Pe(ratchet):
    return asympt.expand(ratchet, "Pe", order=20)


def wavy(top, bottom=None, Pe=3, **options):
    return Case(
        Channel(top, bottom),
        Particle(Pe=Pe, gamma=1, **options),
        parameters={"eps": 0.1},
    )


UNEQUAL = wavy(
    "0.25*(1 + eps*(0.2 + sin(2*pi*x) + sin(4*pi*x)/4))",
    "0.25*(-1 + eps*(0.7*cos(2*pi*x + 0.4) + 0.3*sin(4*pi*x + 1)))",
)


def truncation_slopes(series, case, values, orders):
    """For each order, the log-log slope of the errors in U and D between two values."""
    solves = [
        asympt.solve(case.set(**{series.name: value}), tol=1e-11) for value in values
    ]
    for order in orders:
        drift, dispersion = series.truncate(order)(values)
        errors = [
            (drift[k, 0] - s.drift[0], dispersion[k, 0, 0] - s.dispersion[0, 0])
            for k, s in enumerate(solves)
        ]
        yield np.log(np.divide(*np.abs(errors))) / np.log(values[0] / values[1])


def test_weak_swimming_coefficients(in_Pe):
    """Against a separate high-order element solver."""
    drift = [
        0,
        0.00142415500822,
        2.90615047121e-06,
        3.68394768275e-08,
        -1.83300603806e-09,
    ]
    dispersion = [
        0.842579201802,
        0.356348335282,
        -0.000312658318494,
        -4.10707404134e-06,
        1.43940043869e-07,
    ]
    assert in_Pe.drift[:9:2, 0] == pytest.approx(drift, rel=1e-6, abs=1e-16)
    assert in_Pe.dispersion[:9:2, 0, 0] == pytest.approx(dispersion, rel=1e-6, abs=0)
    assert not in_Pe.drift[1::2].any()


def test_even_order_N_errs_as_Pe_to_N_plus_2(ratchet):
    series = asympt.expand(ratchet, "Pe", order=6, tol=1e-10)
    for order, slopes in zip(
        (2, 4, 6),
        truncation_slopes(series, ratchet, [0.6, 1.2], (2, 4, 6)),
        strict=True,
    ):
        assert slopes == pytest.approx(order + 2, abs=0.15)


def test_radius_warning_and_pade(in_Pe):
    assert in_Pe.radius == pytest.approx(7.28, rel=0.01)
    with pytest.warns(asympt.ConvergenceWarning, match="radius"):
        assert abs(in_Pe(10).drift[0] - 0.163180279914) > 1
    drift, dispersion = in_Pe.pade()(10)
    assert drift[0] == pytest.approx(0.163180279914, rel=1e-3)
    assert dispersion[0, 0] == pytest.approx(33.3015192129, rel=1e-3)


def test_pade_avoids_a_spurious_pole():
    """The diagonal approximant has one at Pe = 2.65, and is 3% off at 7.5."""
    case = Case.load("substrate").set(Pe=7.5)
    assert asympt.expand(case, "Pe", order=12).pade()(7.5).dispersion == pytest.approx(
        asympt.solve(case).dispersion, rel=1e-2
    )


def test_the_radius_is_in_the_parameter_s_own_units():
    def radius(unit):
        case = Case(
            Channel(f"0.25*(1 + a/{unit}*sin(2*pi*x))"),
            Particle(Pe=1, gamma=1),
            parameters={"a": 0},
        )
        return asympt.expand(case, "a", order=6).radius

    assert radius(1e-6) == pytest.approx(1e-6 * radius(1), rel=1e-4)


def test_a_polynomial_has_no_radius_and_is_its_own_pade():
    series = asympt.expand(Case(Channel(0.25), Particle(Pe=1, gamma=1)), "Pe", order=8)
    assert series.radius == np.inf
    assert series(100).dispersion == pytest.approx(5001)
    assert series.pade()(100).dispersion == pytest.approx(5001)
    assert r"D &= 1 + 0.5\,\mathrm{Pe}^{2} + O(\mathrm{Pe}^{9})" in series.latex()


def test_passive_nearly_flat_closed_form():
    series = asympt.expand(wavy("0.25*(1 + eps*cos(2*pi*x))", Pe=0), "eps", order=2)
    kW = np.pi / 2
    assert series.dispersion[:, 0, 0] == pytest.approx(
        [1, 0, -kW / 2 / np.tanh(kW)], abs=1e-8
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_second_order_drift_vanishes_for_random_walls(seed):
    rng = np.random.default_rng(seed)
    top, bottom = (
        "+".join(
            f"({rng.normal():.3f})*cos({2 * k}*pi*x + {rng.uniform(0, 6):.3f})"
            for k in range(4)
        )
        for _ in "tb"
    )
    case = wavy(
        f"0.25*(1 + eps*({top}))", f"0.25*(-1 + eps*({bottom}))", dimension=2 + seed % 2
    )
    drift = asympt.expand(case, "eps", order=3).drift[:, 0]
    assert np.abs(drift[:3]).max() < 1e-9 * abs(drift[3])


def test_a_constant_modulation_is_a_wider_channel():
    """A sheared force makes U and D depend on the width."""
    case = wavy("0.25*(1 + eps)", -0.25).set(velocity=["40*y^2"])
    series, wider = (
        asympt.expand(case, "eps", order=10, tol=1e-9),
        asympt.solve(case.set(eps=0.2), tol=1e-10),
    )
    assert abs(series.dispersion[1, 0, 0]) > 1e-3
    assert series(0.2).drift == pytest.approx(wider.drift, rel=1e-9)
    assert series(0.2).dispersion == pytest.approx(wider.dispersion, rel=1e-9)


def test_nearly_flat_truncation_errors_fall_at_the_right_power():
    series = asympt.expand(UNEQUAL, "eps", order=5, tol=1e-10)
    for order, slopes in enumerate(
        truncation_slopes(series, UNEQUAL, [0.015, 0.03], range(1, 6)), 1
    ):
        # The next coefficient may be small by chance, so the error may fall faster, but
        # never slower.
        assert np.all(slopes > [max(order, 2) + 0.75, order + 0.75])
        assert np.all(slopes < order + 2.3)


@pytest.mark.parametrize(
    "case",
    [
        wavy("0.2 + eps*sin(2*pi*x)/4", "-0.2 + eps*sin(2*pi*x)/4"),
        wavy("0.25*exp(eps*sin(2*pi*x + eps))", -0.25).set(
            potential="y*cos(2*pi*x)", velocity=[1]
        ),
        Case(
            asympt.Tube("0.3*(1 + eps*sin(2*pi*x))"),
            Particle(Pe=2, gamma=1, dimension=3),
            parameters={"eps": 0.1},
        ),
    ],
    ids=["serpentine", "nonlinear with fields", "tube"],
)
def test_nearly_flat_series_sum_to_the_full_solve(case):
    summed, full = (
        asympt.expand(case, "eps", order=9)(0.1),
        asympt.solve(case, tol=1e-8),
    )
    assert summed.dispersion == pytest.approx(full.dispersion, rel=2e-7)
    assert summed.drift == pytest.approx(full.drift, abs=2e-7)


def test_a_weak_potential_gives_the_series_of_lifson_jackson():
    case = Case(
        Open(), Particle(Pe=0, gamma=1), Fields(potential="a*cos(2*pi*x)"), {"a": 1}
    )
    series = asympt.expand(case, "a", order=16)
    assert series.dispersion[:5, 0, 0] == pytest.approx(
        [1, 0, -1 / 2, 0, 5 / 32], abs=1e-12
    )
    assert series.pade()(2).dispersion == pytest.approx(special.i0(2) ** -2, rel=1e-6)
    assert series.radius == pytest.approx(special.jn_zeros(0, 1)[0], rel=0.1)


def test_a_weak_torque_gives_the_series_of_langevin():
    case = Case(
        Open(), Particle(Pe=1, gamma=1, dimension=3), Fields(orienting=["h"]), {"h": 1}
    )
    drift = asympt.expand(case, "h", order=5).drift[:, 0]
    assert drift == pytest.approx([0, 1 / 3, 0, -1 / 45, 0, 2 / 945], abs=1e-12)


@pytest.mark.parametrize(
    ("case", "name", "options", "cause"),
    [
        (UNEQUAL, "eps", {"order": 100000}, "order"),
        (UNEQUAL, "esp", {"order": 2}, "eps"),
        (UNEQUAL, "eps", {"order": 2, "engine": "elements"}, "spectral"),
        (UNEQUAL.set(mean_flow=1), "eps", {"order": 2}, "mean_flow"),
        (wavy("0.3 + eps*abs(sin(pi*x))"), "eps", {"order": 2}, "corners"),
    ],
)
def test_refusals(case, name, options, cause):
    with pytest.raises(asympt.InputError, match=cause):
        asympt.expand(case, name, **options)
