"""The printed equations of walls that act and of states, on a numerical solution."""

import re
from dataclasses import replace

import pytest
from printed_checks import ALL, NOTHING, check, model_for, reader, size

import asympt

#: One force and one torque, so that no symmetry hides a term.
FIELDS = "potential orienting"
EVERY_PLAIN = " ".join(sorted(name for name in ALL if not name.endswith("_with_q")))
EVERY = " ".join(sorted(ALL - {"time"}))
SWIM_FLUX = r"U_s\*even\(normal\((a\*)?[gb]\*q\)\)"


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def checked(kind, effects, dimension=2, order=2):
    """The derivation and its model, and the terms that vanish on the solution."""
    derivation = asympt.derive(
        kind, order=order, effects=effects.split(), dimension=dimension
    )
    model = replace(model_for(kind, effects.split(), dimension), walled=dimension > 1)
    return derivation, model, set(map(str, check(derivation, model)))


@pytest.mark.parametrize(
    ("effects", "dimension"),
    [
        (f"reaction {FIELDS}", 2),
        (f"absorption {FIELDS}", 2),
        (f"sticking {FIELDS}", 2),
        (f"mirror {FIELDS}", 2),
        (f"switching activity {FIELDS}", 2),
        ("reaction_with_q sticking_with_q mirror switching_with_q", 2),
        slow(f"reaction sticking mirror switching {EVERY_PLAIN}", 2),
        slow(f"sticking mirror switching time {FIELDS}", 2),
        slow(f"absorption switching_with_q {EVERY}", 2),
        slow(f"reaction_with_q sticking_with_q mirror velocity_with_q {FIELDS}", 3),
        slow(f"sticking mirror switching {FIELDS}", 3),
    ],
    ids=lambda value: str(value)[:50],
)
def test_every_term_of_the_cell_problem_is_right(effects, dimension):
    *_, vanishing = checked("cell-problem", effects, dimension)
    # On a mirror wall a field is even, so that its swim flux is odd.
    swim_fluxes = {term for term in vanishing if re.fullmatch(SWIM_FLUX, term)}
    assert vanishing - swim_fluxes <= {"dt(P)", "dt(P_w)"}


@pytest.mark.parametrize(
    ("effects", "dimension"),
    [
        ("reaction sticking potential", 2),
        slow("switching_with_q tumbling_with_q velocity potential", 1),
        slow(f"absorption activity {FIELDS}", 2),
        slow(f"reaction_with_q sticking mirror switching time activity {FIELDS}", 2),
        slow(f"sticking_with_q mirror switching_with_q anisotropy {FIELDS}", 2),
        slow(f"sticking mirror {FIELDS}", 3),
    ],
)
def test_every_order_in_Pe_is_right(effects, dimension):
    checked("weak-swimming", effects, dimension)


@pytest.mark.parametrize(
    ("effects", "dimension"),
    [
        slow("sticking mirror activity", 2),
        ("sticking", 2),
        slow("switching", 2),
        slow("mirror activity rotation", 3),
        slow("sticking mirror switching activity potential tumbling", 2),
    ],
)
def test_closed_moments_are_right_and_those_left_out_vanish(effects, dimension):
    derivation, model, _ = checked("weak-swimming", effects, dimension, order=3)
    read = reader(model, "speed", 3)
    for order, fields in read.solutions.items():
        for index, field in enumerate("gb"):
            for degree, letter in enumerate(("rho", "m", "Q", "M3")):
                if f"{letter}_{index}[{order}]" not in derivation.equations:
                    assert size(read.grid.S.moment(fields[field], degree)) < NOTHING


def test_mirror_walls_rectify_at_no_order():
    equations = asympt.derive("weak-swimming", order=5, effects=["mirror"]).equations
    assert [equations[f"U[{n}]"].rhs for n in range(6)] == [0] * 6


def test_the_check_finds_a_drift_that_forgets_the_slope_of_phi():
    derivation, model, _ = checked("cell-problem", f"reaction {FIELDS}")
    drift = derivation.equations["U"]
    (slope,) = (term for term in drift.rhs.args if "dx(phi)" in str(term))
    derivation.equations["U"] = drift.func(drift.lhs, drift.rhs - slope)
    with pytest.raises(AssertionError, match="U is false"):
        check(derivation, model)
