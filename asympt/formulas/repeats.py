"""How often a periodic formula repeats itself within its period."""

import math

import sympy

from .evaluate import parts_of

_WAVES = (sympy.sin, sympy.cos, sympy.tan)


def repeats_of(formula: sympy.Basic, coordinate: sympy.Symbol, period: float) -> int:
    """The common divisor of its wavenumbers, if the coordinate enters only in waves.

    It is read off the formula and not off samples, so no faint term is overlooked.
    """
    waves = [part for part in parts_of(formula) if isinstance(part, _WAVES)]
    opaque = {wave: sympy.Dummy(real=True) for wave in waves if wave.has(coordinate)}
    divisor = 0
    for wave in opaque:
        slope = wave.args[0].xreplace(opaque).diff(coordinate)
        if not slope.is_number:
            return 1
        half_waves = abs(float(slope)) * period / math.pi
        if abs(half_waves - round(half_waves)) > 1e-13 * half_waves:
            return 1
        divisor = math.gcd(divisor, round(half_waves))
        if divisor in (1, 2):
            return 1
    if not divisor or formula.xreplace(opaque).has(coordinate):
        return 1
    # The waves repeat after 2/divisor periods, and the formula also after one period.
    return divisor if divisor % 2 else divisor // 2
