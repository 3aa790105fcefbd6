"""The table of known values in docs/validation.md. As a script, this prints it."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import i0, i1

import asympt
from asympt import Case, Channel, Fields, Lattice, Open, Particle, Polygon, Tube

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
#: The table's rounding, relative to a value.
TEN_DIGITS = 5e-10


class Known(NamedTuple):
    name: str
    case: Case
    symbol: str
    value: float


PASSIVE, SWIMMER = Particle(Pe=0, gamma=1), Particle(Pe=1, gamma=1)
FLAT = Case(Channel(0.25), Particle(Pe=5, gamma=1))
PLATES = Case(Channel(0.5), PASSIVE, Fields(mean_flow=20))
PIPE = Case(Tube(0.25), Particle(Pe=0, gamma=1, dimension=3), Fields(mean_flow=20))
DUCT = Case(Channel(1, depth=1), fields=Fields(mean_flow=30))
WELLS = Case(Open(), PASSIVE, Fields(potential="3*cos(2*pi*x)"))
ALIGNED = Case(Open(), SWIMMER, Fields(orienting=[1]))
CHIRAL = Case(Open(), SWIMMER, Fields(rotation=3)).set(tumble_rate=2)
SQUARES = Case(Lattice([Polygon([[0, 0], [0.5, 0], [0.5, 0.5], [0, 0.5]])]), PASSIVE)

#: U and D of some examples, from a separate high-order element solver.
EXAMPLES = {
    "ratchet": (0.163180279914, 33.3015192129),
    "substrate": (-2.11658973723, 164.275315857),
    "rocked": (-0.126846318963, 4.22812608702),
    "upstream": (-6.93577567808, 1.29301481886),
    "tube": (0.0541166109443, 2.30632884177),
    "sawtooth": (1.00351948356, 18.449348286),
}
KNOWN = [
    Known("Flat channel, Pe = 5", FLAT, "D", 1 + 25 / 2),
    Known("Taylor, plane Poiseuille flow", PLATES, "D", 1 + 400 / 210),
    Known("Aris, pipe flow", PIPE, "D", 1 + 25 / 48),
    Known("Rectangular duct", DUCT, "D", 15.542688533),
    Known("Lifson–Jackson", WELLS, "D", i0(3) ** -2),
    Known("Tilted washboard", WELLS.set(velocity=["6*pi"]), "D", 1.99230996884),
    Known("Bessel drift", ALIGNED, "U", i1(1) / i0(1)),
    Known("Langevin drift", ALIGNED.set(dimension=3), "U", 1 / np.tanh(1) - 1),
    Known("Free chiral tumbler", CHIRAL, "D", 1 + 1 / 12),
    Known("Rayleigh, discs", Case.load("discs").set(Pe=0), "D", 0.70891871),
    Known("Obnosov, squares", SQUARES, "D", 4 / 27**0.5),
    *(
        Known(f"`{name}`", Case.load(name), symbol, value)
        for name, values in EXAMPLES.items()
        for symbol, value in zip("UD", values, strict=True)
    ),
]

solve = cache(asympt.solve)


def solved(known):
    """Our value, and its error estimate."""
    result = solve(known.case)
    if known.symbol == "U":
        return result.drift[0], result.drift_error
    return result.dispersion[0, 0], result.dispersion_error


def start_of_row(known):
    return f"| {known.name} | {known.symbol} | {known.value:.10g} |"


def test_the_solver_meets_the_known_values_as_the_page_says():
    lines = PAGE.read_text().splitlines()
    for known in KNOWN:
        value, error = solved(known)
        assert value == pytest.approx(known.value, rel=1e-6), known.name

        (row,) = [line for line in lines if line.startswith(start_of_row(known))]
        printed, printed_error = map(float, row.split("|")[4:6])
        allowed = error + printed_error + TEN_DIGITS * abs(value)
        assert abs(value - printed) <= allowed, known.name


if __name__ == "__main__":
    for known in KNOWN:
        value, error = solved(known)
        print(f"{start_of_row(known)} {value:.10g} | {error:.0e} |")
