"""Properties that hold in any cell."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asympt


def numbers(low, high):
    return st.integers(0, 1000).map(lambda n: round(low + (high - low) * n / 1000, 4))


@st.composite
def cells(draw, kinds=("channel", "open", "polyline", "lattice")):
    """A function that builds one random case in any units, and with any shift."""
    kind, Pe, gamma = (
        draw(st.sampled_from(kinds)),
        draw(numbers(0, 8)),
        draw(numbers(0.5, 3)),
    )
    a, b, c = draw(st.tuples(*[numbers(-1, 1)] * 3))
    rotation, force = draw(numbers(-2, 2)), draw(numbers(-2, 2))

    def build(length=1.0, diffusivity=1.0, shift=0.0):
        x, potential = f"2*pi*(x/{length} - {shift})", 0
        if kind == "channel":
            top, bottom = (
                f"0.3 + {a}*sin({x})/8 + {b}*cos(2*{x})/25",
                f"-0.2 + {c}*cos({x})/10",
            )
            cell = asympt.Channel(f"{length}*({top})", f"{length}*({bottom})", length)
        elif kind == "open":
            cell = asympt.Open([length, length])
            potential = (
                f"{a}*sin({x}) + {b}*cos({x} + 2*pi*y/{length}) + {c}*cos(2*{x})"
            )
        elif kind == "polyline":
            wall = np.array([[0, 0.3], [0.5 + 0.4 * a, 0.3 + 0.15 * b], [1, 0.3]]) + (
                shift,
                0,
            )
            cell = asympt.Channel(length * wall, length * (c / 10 - 0.2), length)
        else:
            disc = asympt.Disc((length * shift, length * a), length * (0.25 + 0.15 * b))
            cell = asympt.Lattice([disc], [length, length * (1.2 + 0.3 * c)])
        rate = diffusivity / length**2
        particle = asympt.Particle(
            speed=Pe * rate * length,
            rotational_diffusivity=gamma**2 * rate,
            diffusivity=diffusivity,
        )
        fields = asympt.Fields(
            potential=potential,
            rotation=rotation * rate,
            velocity=[force * rate * length],
        )
        return asympt.Case(cell, particle, fields)

    return build


@settings(max_examples=10)
@given(cells(), st.integers(-7, 3), st.integers(-14, 2))
def test_dispersion_is_positive_and_units_rescale(
    build, length_power, diffusivity_power
):
    length, diffusivity = 3 * 10.0**length_power, 10.0**diffusivity_power
    plain, scaled = (
        asympt.solve(build(), tol=1e-4),
        asympt.solve(build(length, diffusivity), tol=1e-4),
    )
    assert np.linalg.eigvalsh(plain.dispersion).min() > 0
    assert scaled.drift * length / diffusivity == pytest.approx(
        plain.drift, abs=plain.drift_error
    )
    assert scaled.dispersion / diffusivity == pytest.approx(
        plain.dispersion, abs=plain.dispersion_error
    )


@settings(max_examples=10)
@given(build=cells(), shift=numbers(0.01, 0.99))
def test_a_shift_changes_nothing(agree, build, shift):
    agree(asympt.solve(build(), tol=1e-4), asympt.solve(build(shift=shift), tol=1e-4))


@settings(max_examples=16)
@given(
    cells(), st.sampled_from([1e-2, 1e-3, 1e-4]), st.sampled_from([None, "elements"])
)
def test_the_estimate_covers_the_true_error(build, tol, engine):
    rough, fine = (
        asympt.solve(build(), tol=tol, engine=engine),
        asympt.solve(build(), tol=tol / 300),
    )
    assert (
        np.abs(rough.drift - fine.drift).max() <= rough.drift_error + fine.drift_error
    )
    assert (
        np.abs(rough.dispersion - fine.dispersion).max()
        <= rough.dispersion_error + fine.dispersion_error
    )
