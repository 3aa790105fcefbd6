"""Cells that are given by two vectors: their units, their checks and their notes."""

import numpy as np
import pytest

from asympt import Case, Channel, Disc, Fields, InputError, Lattice, Open, Particle
from asympt.model.notes import summary
from asympt.model.scaling import scale

HEXAGONAL = [[2, 0], [1, "sqrt(3)"]]
#: The multiples of the two vectors that a point is.
U, V = "(x - y/sqrt(3))/2", "y/sqrt(3)"


def with_fields(period=HEXAGONAL, **fields):
    return Case(Open(period), fields=Fields(**fields))


def test_vectors_along_the_axes_are_the_rectangular_cell():
    def scaled(period):
        fields = Fields(potential="abs(sin(pi*x/3))", velocity=["step(y - 0.2)"])
        cell = Lattice([Disc([4, -1], 0.2)], period)
        return scale(Case(cell, Particle(speed=2, gamma=1), fields))

    assert scaled([[3, 0], ["cos(pi/2)", 0.7]]) == scaled([3, 0.7])


def test_the_first_vector_is_the_unit():
    swimmer = Particle(speed=2, rotational_diffusivity=4)
    case = Case(Lattice([Disc([0, 0], 1)], [[3, 4], [-5, 1]]), swimmer)
    assert (case.get("period"), case.get("Pe"), case.get("gamma")) == (5, 10, 10)
    assert scale(case).domain.periodicity.vectors == ((0.6, 0.8), (-1, 0.2))
    assert scale(case).domain.layout.porosity == pytest.approx(
        1 - np.pi / 23, abs=1e-12
    )
    assert "period (3, 4) and (-5, 1), 1 obstacle, porosity 0.8634" in summary(case)
    assert Case.from_toml(case.to_toml()) == case


def test_one_number_resizes_the_cell():
    case = Case(Open([[0, -2], ["shift", 1]]), parameters={"shift": 3})
    assert case.set(period=4).cell.period == ((0, -4), (6, 2))
    assert case.set(period=4, shift=1).cell.period == ((0, -4), (2, 2))
    assert case.set(period=[1, 2]).cell.period == (1, 2)
    with pytest.raises(InputError, match="period must be positive"):
        case.set(period="-shift")


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ([[1, 2], [-2, -4]], "parallel, so they span no cell"),
        ([[1, 0], [1, 1e-5]], "nearly parallel"),
        ([[0, 0], [0, 1]], "first vector is zero"),
        ([[1, 0], [0, "0*pi"]], "second vector is zero"),
        ([[1, 0], [1e4, 1]], "limit"),
        ([[1, 0], 1], "two vectors"),
        ([[1, 0]], "two vectors"),
        (np.eye(3), "two vectors"),
        ([[1, 0], ["x", 1]], "period: cannot depend on x"),
    ],
)
def test_bad_vectors(period, message):
    with pytest.raises(InputError, match=message):
        Case(Open(period))


def test_a_channel_has_one_period():
    with pytest.raises(InputError, match="period must be a number"):
        Channel(0.5, period=HEXAGONAL)


def test_a_field_must_repeat_along_both_vectors():
    case = with_fields(potential=f"cos(2*pi*{U}) + sin(2*pi*{V})")
    assert not scale(case).has_field_kinks
    assert case.notes() == []
    with pytest.raises(InputError, match=r"not periodic along the vector \(1, 1.732"):
        with_fields(potential="cos(pi*x)")
    with pytest.raises(InputError, match=r"not periodic along the vector \(1, 1\)"):
        with_fields([[1, 1], [0, 1]], potential="cos(pi*x)")


def test_a_formula_describes_the_parallelogram():
    arch = f"{U}*(1 - {U})"
    case = with_fields(
        potential=f"sqrt(0.01 + {arch})"
    )  # not real in the box's corners
    assert scale(case).kinked_seams == ("x",)
    assert (
        "corner where it meets its next period along the vector (2, 0)"
        in (case.notes()[0])
    )
    with pytest.raises(InputError, match="potential"):
        with_fields(potential=f"1/(0.2 - {arch})")


def test_every_jump_in_space_is_curved():
    for formula in ("where(1.2 < x < 1.6, 1, 0)", "step(y - 1)", f"floor(2*{U})"):
        scaled = scale(with_fields(velocity=[formula]))
        assert scaled.has_curved_jumps
        assert scaled.field_kinks("x") == scaled.field_kinks("y") == []
    with pytest.raises(InputError, match="potential: it jumps in space"):
        with_fields(potential="where(1.2 < x < 1.6, 1, 0)")


def test_steps_in_time_keep_their_planes():
    scaled = scale(with_fields(velocity=["step(t - 1)"], time_period=4))
    assert not scaled.has_curved_jumps
    assert scaled.field_kinks("t") == pytest.approx([0, 0.25])


def test_stripes_that_the_cell_cuts_off_are_noted():
    (note,) = with_fields(velocity=["step(sin(pi*x))"]).notes()
    assert "do not repeat with the vector (1, 1.73205)" in note
    assert with_fields(velocity=["step(sin(2*pi*x))"]).notes() == []
