import mpmath
import numpy as np
import pytest
import sympy

from asympt.formulas.evaluate import evaluate
from asympt.power_series import PowerSeries

e = sympy.Symbol("e", real=True)


@pytest.mark.parametrize(
    "formula",
    [
        sympy.sin(1 + e) * sympy.cos(e**2 - 2 * e) / (2 - e) ** 3,
        sympy.exp(e) ** sympy.Float(2.5) + sympy.sqrt(2 + e) - sympy.log(3 + e),
        sympy.tan(e + 0.2) + sympy.tanh(1 - e) + sympy.sinh(e) * sympy.cosh(2 * e),
        sympy.asin(0.3 + e) + sympy.acos(e / 2) + sympy.atan(2 + e),
        sympy.erf(0.4 - e**2 + e) + sympy.atan2(0.5 + e, e**2 - 1),
        (1.5 + e) ** e + 2**e + sympy.Abs(e - 1) + e**5,
    ],
)
def test_coefficients_match_numerical_differentiation(formula):
    series = evaluate(formula, {e: PowerSeries.of(np.zeros(2), np.ones(2))})
    with mpmath.workdps(40):
        expected = mpmath.taylor(sympy.lambdify(e, formula, "mpmath"), 0, 8)
    for order, value in enumerate(expected):
        assert series[order] == pytest.approx(float(value), rel=1e-11, abs=1e-13)
