"""mpmath's global precision is the user's: we neither set it nor depend on it."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest

from asympt import Case, Channel, Particle, closed_form
from asympt.results.pade import Pade, Transport

WAVY = Case(
    Channel(top="0.3*(1 + eps*tanh(cos(2*pi*x + 0.4))/3)"),
    Particle(Pe=1, gamma=1.5, diffusivity=0.7),
    parameters={"eps": 0.1},
)


def pade_of_a_logarithm():
    coefficients = 1 / np.arange(1.0, 12)
    return Pade(
        "Pe", Transport(coefficients[:, None], coefficients[:, None, None]), radius=1
    )


@pytest.mark.parametrize(
    "compute",
    [
        lambda: closed_form("drift").evaluate(W="1/4", top=["1/3", 1j], digits=30),
        lambda: closed_form("dispersion").of(WAVY, digits=20),
        lambda: pade_of_a_logarithm()(0.5).drift[0],
    ],
    ids=["evaluate", "of", "pade"],
)
def test_the_global_precision_is_neither_set_nor_used(compute, monkeypatch):
    expected = compute()
    context = type(mpmath.mp)
    with mpmath.workdps(3), monkeypatch.context() as patch:
        for name in ("prec", "dps"):
            original = getattr(context, name)

            def guarded(self, value, original=original):
                assert self is not mpmath.mp
                original.fset(self, value)

            patch.setattr(context, name, property(original.fget, guarded))
        assert compute() == expected != 0


def test_threads_do_not_disturb_each_other():
    def compute(digits):
        form = closed_form("dispersion")
        return form.evaluate(W=0.25, gamma=1e-6, top=[1, 0.5], digits=digits)

    precisions, interval = [15, 300, 40, 100] * 3, sys.getswitchinterval()
    expected = {digits: compute(digits) for digits in set(precisions)}
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            values = list(pool.map(compute, precisions))
    finally:
        sys.setswitchinterval(interval)
    assert values == [expected[digits] for digits in precisions]
    assert mpmath.mp.dps == 15


def test_a_value_is_an_ordinary_mpf_with_all_its_digits():
    value = closed_form("passive-dispersion").evaluate(W=mpmath.pi, top=[1], digits=60)
    assert type(value) is mpmath.mpf
    with mpmath.workdps(70):
        kW = 2 * mpmath.pi**2
        assert abs(value + kW / 2 * mpmath.coth(kW)) < mpmath.mpf("1e-59")
