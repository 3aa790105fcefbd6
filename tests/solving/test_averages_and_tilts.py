"""Averages over the steady state, and the growth rates of tilted ensembles."""

import json
import math

import numpy as np
import pytest
from across_channel import Across, State
from scipy import integrate, special

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Tube, Walls
from asympt.cli import main

POSTS = Case(Lattice(obstacles=[Disc((0.5, 0.5), 0.3)]))
FLUID = 1 - 0.09 * math.pi
WELLS = Case(Open(period=2), fields=Fields(potential="3*cos(2*pi*x)"))
#: Their orientations have the weight exp(2 qx).
ALIGNED = Case(Open(), Particle(gamma=1), Fields(orienting=[2]))


def boltzmann(function, breaks=()):
    def weighted(f):
        def integrand(x):
            return f(x) * math.exp(-3 * math.cos(2 * math.pi * x))

        return integrate.quad(integrand, 0, 2, points=breaks, epsabs=1e-13, limit=200)[
            0
        ]

    return weighted(function) / weighted(lambda _: 1)


def von_mises(function, breaks=()):
    def integrand(angle):
        return function(math.cos(angle)) * math.exp(2 * math.cos(angle))

    total = integrate.quad(integrand, 0, math.pi, points=breaks, epsabs=1e-13)[0]
    return total / (math.pi * special.i0(2))


SPIKE = "exp(-((x - 0.7)/0.002)^2)"
AVERAGES = {
    "x over two wells": (WELLS, "x^2", boltzmann(lambda x: x * x), 1e-6),
    "a step": (WELLS, "x < 0.37", boltzmann(lambda x: x < 0.37, [0.37]), 1e-6),
    "a spike": (
        WELLS,
        SPIKE,
        boltzmann(lambda x: math.exp(-(((x - 0.7) / 0.002) ** 2)), [0.68, 0.7, 0.72]),
        1e-6,
    ),
    "a passive particle's order": (ALIGNED, "qx", special.i1(2) / special.i0(2), 1e-6),
    "a high power": (ALIGNED, "qx^7", von_mises(lambda c: c**7), 1e-6),
    "upstream": (ALIGNED, "qx < 0", von_mises(lambda c: c < 0, [math.pi / 2]), 1e-6),
    "Langevin": (ALIGNED.set(dimension=3), "qx", 1 / math.tanh(2) - 0.5, 1e-6),
    "across a tube": (Case(Tube(2, period=3)), "y^2 + qz^2 + z*qz", 4 / 3, 1e-6),
    "a wedge of a tube": (Case(Tube(0.5)), "abs(y)", 2 / (3 * math.pi), 1e-5),
    "along a straight channel": (Case(Channel(0.5)), "x*abs(y - 0.1)", 0.13, 1e-6),
    "near a post": (POSTS, "distance < 0.1", 0.07 * math.pi / FLUID, 1e-2),
    "half of a post's cell": (POSTS, "y > 0.5", 0.5, 1e-5),
    "in time": (
        Case(Open(), fields=Fields(velocity=["sin(pi*t)"], time_period=2)),
        "t^2",
        4 / 3,
        1e-6,
    ),
    "the survivors": (
        Case(Channel(0.5), walls=Walls(reactivity=math.inf)),
        "y^2",
        1 / 4 - 2 / math.pi**2,
        1e-6,
    ),
    "the free ones": (
        Case(Channel(0.5), walls=Walls(adsorption=3, desorption=1)),
        "y^2",
        1 / 12,
        1e-6,
    ),
}


@pytest.mark.parametrize("name", AVERAGES)
def test_an_average_lies_within_its_error(name):
    case, formula, expected, tol = AVERAGES[name]
    result = asympt.solve(case, average=formula, tol=tol)
    assert abs(result.averages[0] - expected) <= result.average_errors[0] + 1e-12
    assert result.average_errors[0] <= 1.01 * tol * expected


@pytest.mark.parametrize("seed", range(5))
def test_random_steps_in_orientation_lie_within_their_errors(seed):
    """A miss of the tolerance is reported, with an error that still holds."""
    edge = np.random.default_rng(seed).uniform(-0.9, 0.9)
    with pytest.raises(asympt.ToleranceError, match="abruptly") as caught:
        asympt.solve(ALIGNED, average=f"x*(qx < {edge})", tol=1e-9)
    result = caught.value.result
    expected = von_mises(lambda c: c < edge, [math.acos(edge)]) / 2
    assert not result.converged
    assert abs(result.averages[0] - expected) <= result.average_errors[0] < 1e-2


def test_the_mean_swimming_velocity_is_its_part_of_the_drift():
    result = asympt.solve(Case.load("ratchet"), average=["10*qx", 1])
    expected = [result.drift_parts["swimming"][0], 1]
    assert result.averages == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("cell", [Open(period=2), POSTS.cell], ids=["line", "posts"])
def test_tilts_obey_the_fluctuation_symmetry_of_a_washboard(cell):
    """Under a force f, the growth rate is the same at κ and at −κ − f / kT."""
    fields = Fields(potential="2*cos(2*pi*x)", velocity=[6])
    case, tilts = Case(cell, Particle(diffusivity=2), fields), np.array([0, 0.7, -1, 4])
    result = asympt.solve(case, tilts=[*tilts, *(-3 - tilts)], tol=1e-4)
    ahead, back = np.split(result.growth_rates, 2)
    errors = np.add(*np.split(result.growth_rate_errors, 2))
    assert np.all(np.abs(ahead - back) <= errors)
    assert ahead[2] < 0 < ahead[1] < ahead[3]


def test_a_free_swimmer_grows_as_mathieu_says():
    """exp(κ U cos θ) tilts its orientation."""
    tilts = np.array([0.01, -0.5, 6])
    result = asympt.solve(Case(Open(), Particle(Pe=20, gamma=1)), tilts=tilts)
    expected = tilts**2 - special.mathieu_a(0, 40 * np.abs(tilts)) / 4
    assert np.all(
        np.abs(result.growth_rates - expected) <= result.growth_rate_errors + 1e-10
    )


def test_tilts_go_along_the_first_period():
    cell = Open(period=[[3, 4], [0, 5]])
    result = asympt.solve(Case(cell, fields=Fields(velocity=[1, 2])), tilts=[2])
    assert result.growth_rates == pytest.approx([2 * 2.2 + 4])


def test_the_tilts_of_survivors_agree_with_collocation():
    walls, fields = Walls(reactivity=2), Fields(velocity=["3*y"], rotation=1)
    case = Case(Channel(0.5), Particle(Pe=3, gamma=1.5), fields, walls=walls)
    state = State(
        speed=3,
        turning=2.25,
        along=lambda y, _: 3 * y,
        rotation=lambda y, _: 1 + 0 * y,
        reactivity=lambda y, _: 2 + 0 * y,
    )
    across = Across([state])
    result = asympt.solve(case, tilts=[1.5])
    expected = across.slowest(0) - across.slowest(-1.5)
    assert abs(result.growth_rates[0] - expected) <= result.growth_rate_errors[0] + 1e-8


def test_the_command_line(capsys):
    options = [
        "--tol",
        "1e-4",
        "--average",
        "y^2",
        "--average",
        "qy*y",
        "--tilts=-0.3,0.1",
    ]
    assert main(["solve", "ratchet", *options, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    # From a separate solver with elements of high order.
    assert printed["averages"] == pytest.approx([0.05780187, 0.13112156], rel=1e-4)
    assert printed["growth_rates"] == pytest.approx([1.4646845, 0.2933155], rel=1e-4)
    assert main(["solve", "ratchet", *options, "--engine", "dedalus"]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("qy*y", "growth rate", "took over"))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"average": "t"}, "depends on t, but the case does not"),
        ({"average": "y"}, "depends on y"),
        ({"average": "1/(x - 1)"}, "infinite|not finite"),
        ({"average": "rn"}, "unknown name"),
        ({"tilts": ["a"]}, "must be numbers"),
        ({"tilts": [math.nan]}, "must lie within"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(asympt.InputError, match=message):
        asympt.solve(WELLS, **options)
