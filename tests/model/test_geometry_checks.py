"""Walls and obstacles: what is accepted, the form it takes, and what is refused."""

import numpy as np
import pytest

from asympt import Case, Channel, Disc, InputError, Lattice, Particle, Polygon, Tube
from asympt.model.scaling import scale

SAWTOOTH = [[0, 0.1], [0, 0.5], [1, 0.1]]
HOOK = [[0, 0.2], [0.6, 0.2], [0.3, 0.5], [1.2, 0.5], [1.1, 0.3], [0.9, 0.3], [1, 0.2]]
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
ELL = [[0.1, 0.1], [0.9, 0.1], [0.9, 0.3], [0.3, 0.3], [0.3, 0.9], [0.1, 0.9]]


def scaled(cell):
    return scale(Case(cell, Particle(Pe=1, gamma=1, dimension=3)))


@pytest.mark.parametrize(
    ("top", "kinks"),
    [
        ("0.3 + 0.1*tanh(20*sin(2*pi*x))", []),
        ("0.3 + 0.1*tanh(5000*sin(2*pi*x))", []),
        ("1/(2 + sin(2*pi*x))", []),
        ("0.3 - 0.2*exp(-(x - 0.5)^2/0.005)", []),
        ("0.3 - 0.2/cosh(100*(x - 0.5))", []),
        ("0.3 + 0.1*abs(1 + sin(2*pi*x))", []),
        ("0.3 + 0.1*abs(sin(pi*x))", [0]),
        ("0.3 + 0.1*abs(sin(2*pi*x - 1))", [0.5 / np.pi, 0.5 / np.pi + 0.5]),
        ("0.3 + 0.1*sqrt(cos(pi*x)^2)", [0.5]),
        ("0.3 + 0.1*sqrt(1 - cos(2*pi*x - 1))", [0.5 / np.pi]),
        ("0.3 + 0.1*asin(sin(2*pi*x))", [0.25, 0.75]),
        ("max(0.3, 0.2 + 0.2*sin(2*pi*x))", [1 / 12, 5 / 12]),
        ("max(0.4, 1/(2 + sin(2*pi*x)))", [1 / 12, 5 / 12]),
        ("min(0.3, 0.2 + 1000*abs(x - 0.4))", [0.3999, 0.4, 0.4001]),
        ("0.3 + x^2*(1 - x)^2", [0]),
        ("0.3 + x*(1 - x)", [0]),
        ("1 + sin(pi*x)", [0]),
        ("sqrt(0.36 - (x - 0.5)^2)", [0]),
        ("0.3 - 0.2*exp(-((x - 0.5)/0.2)^2)", [0]),
        ("0.3 + 0.1*acos(cos(2*pi*x))", [0, 0.5]),
        ("0.3 + 0.1*atan2(sin(2*pi*x), 2 + cos(2*pi*x))", []),
        ("0.3 + 0.01*atan2(sin(2*pi*x), cos(2*pi*x))^2", [0.5]),
        ("1 + " + "max(" * 8 + "sin(2*pi*x)" + ", cos(2*pi*x))" * 8, [0.125, 0.625]),
        # The same argument in disguise, so that only rounding tells the two apart.
        ("1 + max(max(sin(2*pi*x), cos(2*pi*x)), sin(2*pi*x + pi/2))", [0.125, 0.625]),
    ],
)
def test_kinks(top, kinks):
    assert scaled(Channel(top)).domain.walls[0].kinks == pytest.approx(kinks, abs=1e-13)


@pytest.mark.parametrize(
    "points",
    [
        SAWTOOTH[::-1],
        np.add(SAWTOOTH, [-7, 0]),
        [[0, 0.5], [1, 0.1], [1, 0.5]],
        [[0, 0.1], [0, 0.1], [0, 0.3], [0, 0.5], [0.25, 0.4], [1, 0.1], [1, 0.1]],
        [[0.5, 0.3], [1, 0.1], [1, 0.5], [1.5, 0.3]],
        [[0, 0.3], [0, 0.5], [0.999999, 0.1], [0.999999, 0.3]],
    ],
)
def test_every_way_to_write_a_sawtooth(points):
    case = scaled(Channel(np.multiply(points, 1e-6), period=1e-6))
    vertices = case.domain.walls[0].vertices
    assert np.array(
        sorted((x % 1, y) for x, y in vertices[:-1].round(12))
    ) == pytest.approx(np.array(SAWTOOTH[:2]))
    assert vertices[-1] - vertices[0] == pytest.approx([1, 0])
    assert np.array_equal(case.domain.walls[1].vertices, vertices * [1, -1])


def test_overhangs_flat_polylines_and_serpentines():
    assert scaled(Tube(HOOK)).domain.walls[0].vertices.tolist() == HOOK
    assert scaled(Channel([[0, 1], [0.4, 1], [1, 1]])).domain.walls[
        0
    ].vertices.tolist() == [
        [0, 1],
        [1, 1],
    ]
    assert (
        scaled(
            Channel(
                [[0, 0.1], [0.25, 1.2], [0.75, -0.7], [1, 0.1]], "sin(2*pi*x) - 0.2"
            )
        ).domain.name
        == "channel"
    )


def test_obstacles_are_moved_into_the_cell_and_wound_anticlockwise():
    case = scaled(
        Lattice(
            [Disc([-0.6, 3.2], 0.4), Polygon(2 * np.array([ELL[0], *ELL[::-1]]) + 4)],
            period=2,
        )
    )
    disc, polygon = case.domain.obstacles
    assert case.domain.periods == (1, 1)
    assert (*disc.center, disc.radius) == pytest.approx((0.7, 0.6, 0.2))
    x, y = polygon.vertices.T
    assert (
        len(x),
        x.min(),
        np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) / 2,
    ) == pytest.approx((6, 0.1, 0.28))


def test_a_slanted_obstacle_may_be_longer_than_the_cell():
    assert (
        len(
            scaled(
                Lattice([Polygon([[0, 0], [2.5, 0.5], [2.5, 0.55]])])
            ).domain.obstacles
        )
        == 1
    )


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (Channel("0.1 + 0.2*sin(2*pi*x)"), "closed.* x = 0.75"),
        (Channel("1 + sin(2*pi*x + 0.123)"), "closed"),
        (
            Channel("0.3 + 0.1*sin(2*pi*x) - 0.5*exp(-((x - 0.4321)/1e-6)^2)"),
            "closed.* x = 0.4321",
        ),
        (Channel("0.3 + tanh(1e7*(x - 0.30002)) - tanh(1e7*(x - 0.3))"), "closed"),
        (Channel(-1), "closed"),
        (Channel(0, 1), "closed"),
        (Channel("1.00001 + sin(2*pi*x)"), "too narrow"),
        (Channel("1e-6*(2 + sin(2*pi*x))"), "too narrow"),
        (Tube("sin(2*pi*x)"), "radius must be positive"),
        (Channel("1 + x"), "top: not periodic: it is 1 at x = 0 but 2"),
        (Channel("4 + atan2(sin(2*pi*x), cos(2*pi*x))"), "jump at x = 0.5"),
        (Channel(1, "sin(2*pi*x)/2", period=1.4), "bottom: not periodic"),
        (Channel("1 + y"), "top: cannot depend on y"),
        (Tube("2 + sin(t)"), "radius: cannot depend on t"),
        (Channel("1 + sqrt(sin(2*pi*x))"), "not finite and real"),
        (Channel("1 + sqrt(abs(sin(pi*x + 1)))"), "slope is infinite"),
        (Channel("1 + abs(sin(pi*x))^0.9"), "slope is infinite"),
        (Channel("1 + sqrt(x*(1 - x))"), "slope is infinite"),
        (Channel("1 + tan(pi*x + 0.1)^2"), "infinite or undefined|not finite"),
        (Channel("1 + 1e-9/(1 - cos(2*pi*x - 1))"), "infinite or undefined|not finite"),
        (Channel("2 + atan(tan(pi*x))"), "infinite or undefined at x = 0.5"),
        (Channel("1 + abs(sin(1500*pi*x))"), "more corners"),
        (Channel([[0, 1], [2, 1]]), "not one period"),
        (Channel([[0, 0.5], [1, 0.1]]), r"add the point \(1, 0.5\) at the end"),
        (
            Channel([[0, 1], [0.8, 2], [0.8, 1.5], [0.2, 2], [1, 1]]),
            r"crosses .* near \(0.56, 1.7\)",
        ),
        (Channel([[0, 1], [0.2, 2], [1.5, 1.5], [1, 1]]), "crosses"),
        (Channel([[0, 1], [0, 2], [1, 2], [1, 1]]), "touches itself"),
        (
            Channel([[0, 1], [0.5, 1], [0.5, 2], [0.50001, 2], [0.50001, 1], [1, 1]]),
            "too narrow",
        ),
        (Channel([[0, 0], [0, 0.5], [1, 0]]), "closed"),
        (Channel(SAWTOOTH, 2), "closed"),
        (Channel(SAWTOOTH, "0.2*sin(2*pi*x + 3)"), "closed"),
        (Channel(SAWTOOTH, 0.09999), "too narrow"),
        (Channel(np.add(SAWTOOTH, [0.5, 0]), [[0, 0], [0.45, 0.2], [1, 0]]), "closed"),
        (Tube([[0, 0], [0, 0.5], [1, 0]]), "radius must be positive"),
        (Lattice([Disc([0.5, 0.5], 0.5)]), "own periodic image touch at"),
        (Lattice([Disc([0.5, 0.5], 1e9)]), "there is no fluid"),
        (Lattice([Disc([0.5, 0.5], 0.49999)]), "gap of 2e-05 .* too narrow"),
        (Lattice([Disc([0.5, 0.5], -1)]), "obstacle 1: radius must be positive"),
        (Lattice([Disc([0.5, 0.5], 1e-7)]), "too narrow"),
        (
            Lattice([Polygon(0.5 * SQUARE[[0, 2, 1, 3]])]),
            r"crosses .* near \(0.25, 0.25\)",
        ),
        (Lattice([Polygon([[0, 0], [0.1, 0.1], [0.2, 0.2]])]), "not on one line"),
        (Lattice([Polygon([[0, 0]] * 3)]), "not on one line"),
        (Lattice([Polygon(SQUARE * [0.5, 1e-6])]), "too narrow"),
        (Lattice([Polygon(SQUARE * 100)]), "limit"),
    ],
)
def test_refusals(cell, message):
    with pytest.raises(InputError, match=message):
        scaled(cell)
