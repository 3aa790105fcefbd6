"""Each printed equation of the long-wave hierarchy holds on numbers, term for term."""

import shutil
import subprocess

import numpy as np
import pytest
import sympy
from collocation_bases import apply
from slender_values import S_AXIS, SlenderReader, TubeReader

import asympt
from asympt.cli import main

FIELDS = {
    "potential": "sin(2*pi*x + 2*y)/3 + y**2",
    "velocity": ["1 + y", "cos(2*pi*x) - 1 + y"],
    "orienting": ["1 + y", "2*y + sin(2*pi*x)"],
    "tumble_rate": "2 + y + qx*cos(2*pi*x + y)",
}
EVERYTHING = FIELDS | {
    "activity": "1 + sin(2*pi*x + y)/3",
    "rotation": "1 + y",
    "rotational_mobility": "1 + sin(2*pi*x + y)/4",
    "reversal_rate": "1 + sin(2*y)/2",
    "mobility": "1 + sin(2*pi*x + y)/8",
}
IN_TIME = {"activity": "1 + (1 + y)*sin(2*pi*x - 2*pi*t)/20"}
ROD = FIELDS | {"mobility": ["1.3 + y/2", "1 + sin(2*pi*x + y)/8"]}
IN_TUBE = {
    "potential": "(y**2 + z**2)*(2 + sin(2*pi*x))",
    "orienting": ["1 + y**2 + z**2", "2*y", "2*z"],
    "activity": "1 + (y*qy + z*qz)/2 + y**2 + z**2",
}
#: Relative to an equation's largest term. A term below it counts as vanishing.
TOLERANCE = 2e-5


def size(value):
    return np.abs(value).max()


def terms_of(expression):
    return filter(None, sympy.Add.make_args(sympy.expand_mul(expression)))


def assert_balanced(label, values, read):
    """The values add up to zero. Returns how many are large enough to count."""
    # The equations of the highest harmonics lack those that were cut off.
    values = [apply(read.S.up_to[2], value, -1) for value in values]
    largest = max(map(size, values), default=0)
    assert size(sum(values)) < TOLERANCE * largest + 1e-9, f"{label} is false"
    return sum(size(value) > 10 * TOLERANCE * largest for value in values)


def check_hierarchy(derivation, read):
    """Returns how many terms were large enough to be checked."""
    equations = {k: e for k, e in derivation.equations.items() if "[" in k}
    for label, equation in equations.items():
        if label.startswith("j_"):  # these are held by their use in the others
            read.fields[label] = read(equation.rhs)
    count = 0
    for label, equation in equations.items():
        if label[0] in "gbUD":
            values = [read(term) for term in terms_of(equation.lhs - equation.rhs)]
            if label.endswith("wall"):
                values = [value.take(read.walls, axis=S_AXIS) for value in values]
            count += assert_balanced(label, values, read)
    return count


def check_reduced(derivation, read):
    """Order n of the equation pairs J and G of order k with f of order n − k."""
    equations = derivation.equations
    np.testing.assert_allclose(read(equations["A"].rhs), read.area)
    last = max(n for n in range(derivation.order + 1) if f"J[{n}]" in equations)
    for n in range(last + 1):
        values = [read.dt(read.area * read.means[n])]
        for k in range(n + 1):
            read.mean_order = n - k
            fluxes, gains = (terms_of(equations[f"{one}[{k}]"].rhs) for one in "JG")
            values += [read.dx(read.area * read(term)) for term in fluxes]
            values += [-read.area * read(term) for term in gains]
        assert_balanced(f"order {n} of the reduced equation", values, read)

    read.mean_order = 0
    read.fields["flux"] = read(equations["F"].rhs)
    per_length = terms_of(equations["p"].lhs - equations["p"].rhs)
    assert_balanced("p", [read(term) for term in per_length], read)
    return last


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("keys", "order", "written"),
    [
        (FIELDS, 2, 2),
        slow(EVERYTHING, 2, 2),
        slow(IN_TIME, 3, 3),
        slow(ROD, 2, 0),
        slow({}, 4, 4),
    ],
    ids=["fields", "everything", "time", "rod", "plain"],
)
def test_the_equations_of_a_channel_are_right(keys, order, written):
    read = SlenderReader(keys, order)
    derivation = asympt.derive("long-wave", order=order, case=read.case)
    assert check_hierarchy(derivation, read) > 15 * order
    assert check_reduced(derivation, read) == written


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "order"), [(IN_TUBE, 2), ({}, 4)])
def test_the_equations_of_a_tube_are_right(keys, order):
    read = TubeReader(keys, order)
    derivation = asympt.derive("long-wave", order=order, case=read.case)
    assert check_hierarchy(derivation, read) > 15 * order
    assert check_reduced(derivation, read) == order


@pytest.mark.slow
def test_the_checks_find_a_wrong_factor():
    read = SlenderReader({}, 2)
    derivation = asympt.derive("long-wave", case=read.case)
    for label, check in (("J[2]", check_reduced), ("g[2] wall", check_hierarchy)):
        left, right = derivation.equations[label].args
        derivation.equations[label] = sympy.Eq(left, 1.01 * right, evaluate=False)
        with pytest.raises(AssertionError, match="is false"):
            check(derivation, read)


@pytest.mark.parametrize(("example", "share"), [("ratchet", 3), ("tube", 2)])
def test_the_passive_flux_has_the_first_correction_to_fick_jacobs(example, share):
    """Zwanzig's D (1 − h′²/3) in a channel, and D (1 − h′²/2) in a tube."""
    flux = asympt.derive("long-wave", case=asympt.Case.load(example)).equations["J[2]"]
    symbols = {symbol.name: symbol for symbol in flux.free_symbols}
    expected = symbols["D_T"] * symbols["h,x"] ** 2 * symbols["f,x"] / share
    assert flux.rhs.subs(symbols["U_s"], 0) == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--format", "python"], "no python format"),
        (["ratchet", "--format", "dedalus"], "no dedalus format"),
        (["--effects", "flow"], "mean_flow"),
        (["--dimension", "1"], "a channel or a tube"),
        (["discs"], "a channel or a tube"),
        (["sawtooth"], "corners"),
    ],
)
def test_what_is_not_derived_is_refused_by_name(arguments, cause, capsys):
    assert main(["derive", "long-wave", *arguments, "--order", "0"]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("extra", ["time", "anisotropy"])
def test_the_document_compiles_and_fits_the_page(extra, tmp_path):
    effects = ["potential", "orienting", "tumbling_with_q", "mobility", extra]
    derivation = asympt.derive("long-wave", effects=effects)
    assert "reduced one-dimensional equation" in derivation.markdown()
    (tmp_path / "long.tex").write_text(derivation.latex())
    command = ["pdflatex", "-interaction=batchmode", "long.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "Overfull" not in (tmp_path / "long.log").read_text()
