"""Fields must be finite in the fluid and share the cell's symmetries."""

import pytest

from asympt import (
    Case,
    Channel,
    Disc,
    InputError,
    Lattice,
    Open,
    Particle,
    Polygon,
    Tube,
)

PLANE, FLAT, PIPE = Open([1, 2]), Channel(0.5), Tube("0.3 + 0.1*sin(2*pi*x)")
TEETH = Channel([[0, 0.1], [0, 0.5], [1, 0.1]])
PILLAR = Lattice([Disc([0.5, 0.5], 0.2)])
CENTRAL_POLE = "1/(2 + cos(2*pi*x) + cos(2*pi*y))"


def build(cell, keys):
    return Case(cell, Particle(Pe=1, gamma=1, dimension=3)).set(**keys)


@pytest.mark.parametrize(
    ("cell", "keys"),
    [
        (PLANE, {"potential": "sin(2*pi*x + pi*y) + abs(sin(pi*x))"}),
        (PLANE, {"activity": "exp(-((x - 0.5)^2 + (y - 1)^2)/0.005)"}),
        (PLANE, {"activity": "1 + sin(2*pi*x + 0.3)"}),
        (PLANE, {"activity": "sqrt(1 + cos(2*pi*x))"}),
        (FLAT, {"potential": "-log(0.26 - y^2) + 3*y", "activity": "0.5 + y"}),
        (TEETH, {"potential": "1/(0.6 - y)", "velocity": ["y"]}),
        (Channel("0.1 + sin(2*pi*x)", "sin(2*pi*x)"), {"activity": "y - sin(2*pi*x)"}),
        (PILLAR, {"potential": CENTRAL_POLE}),
        (
            Lattice([Polygon([[0.3, 0.3], [0.8, 0.5], [0.3, 0.7]])]),
            {"potential": CENTRAL_POLE},
        ),
        (PILLAR, {"mean_flow": -1}),
        (PILLAR, {"activity": "1 + cos(4*atan2(y - 0.5, x - 0.5))"}),
        (
            PIPE,
            {
                "potential": "sqrt(y^2 + z^2)*cos(2*pi*x)",
                "orienting": ["y^2 + z^2", "-y", "-z"],
            },
        ),
        (Open(), {"velocity": ["sin(2*pi*(x - t/0.3))"], "time_period": 0.6}),
        (Open([1, 1, 1]), {"potential": "cos(2*pi*z)", "dimension": 2, "Pe": 0}),
    ],
)
def test_accepted(cell, keys):
    case = build(cell, keys)
    assert Case.from_toml(case.to_toml()) == case != build(cell, {})


@pytest.mark.parametrize(
    ("cell", "keys", "message"),
    [
        (
            Open(),
            {"potential": "cos(2*pi*x) - 3*x"},
            "potential: not periodic in x: its value.*`velocity`",
        ),
        (PLANE, {"rotation": "sin(pi*y/4)"}, "rotation: not periodic in y: its value"),
        (Open(), {"potential": "sqrt(x*(1 - x))"}, "slope is infinite"),
        (Open(), {"potential": "atan2(sin(2*pi*x), cos(2*pi*x))"}, "jump near x = 0.5"),
        (FLAT, {"potential": "atan2(y, cos(2*pi*x))"}, "undefined"),
        (TEETH, {"velocity": ["x*y"]}, "velocity: not periodic in x"),
        (PILLAR, {"potential": "y"}, "not periodic in y"),
        (Open(), {"potential": "cos(2*pi*y)"}, "no entry for y"),
        (PLANE, {"orienting": ["cos(2*pi*z)"]}, "no entry for z"),
        (FLAT, {"potential": "z"}, "channel is uniform along z"),
        (PILLAR, {"activity": "z^2"}, "lattice is uniform along z"),
        (Open(), {"velocity": ["sin(t)"]}, "velocity depends on t.*time_period"),
        (
            Open(),
            {"velocity": ["sin(t)"], "time_period": 1},
            "not periodic in t.*time_period",
        ),
        (Open(), {"time_period": 0}, "time_period must be positive"),
        (FLAT, {"mean_flow": "y"}, "mean_flow: cannot depend on y"),
        (
            FLAT,
            {"mean_flow": "sin(t)*y", "time_period": "2*pi"},
            "mean_flow: cannot depend on y",
        ),
        (Open(), {"activity": -1}, "activity must not be negative"),
        (
            PLANE,
            {"activity": "1.9999 + sin(2*pi*x + 1) + sin(pi*y + 1)"},
            "activity: must not be negative",
        ),
        (FLAT, {"activity": "0.4999 + y"}, "activity: must not be negative"),
        (FLAT, {"potential": "log(0.25 - y^2)"}, "not finite"),
        (FLAT, {"potential": "1/(y - 0.123)"}, "infinite or undefined near y = 0.123"),
        (Open(), {"potential": "sqrt(sin(2*pi*x))"}, "not finite and real"),
        (
            PLANE,
            {"potential": "sqrt(1.99999 + sin(2*pi*x + 1) + sin(pi*y + 1))"},
            "not real",
        ),
        (
            PLANE,
            {"potential": "log(2 + sin(2*pi*x + 1) + sin(pi*y + 1))"},
            "infinite or undefined",
        ),
        (
            Lattice([Disc([0.1, 0.1], 0.2)]),
            {"potential": CENTRAL_POLE},
            "not finite|infinite",
        ),
        (PIPE, {"potential": "y^2"}, "axisymmetric"),
        (PIPE, {"velocity": [0, 1]}, "axisymmetric"),
        (PIPE, {"velocity": [0, "-z", "y"]}, "no swirl"),
        (PIPE, {"potential": "log(y^2 + z^2)"}, "not finite"),
        (PIPE, {"rotation": 1}, "rotation is not supported in a tube"),
        (PIPE, {"dimension": 2}, "tube needs orientations on the sphere"),
        (PLANE, {"mean_flow": 1}, "mean_flow needs walls or obstacles"),
        (Lattice([]), {"mean_flow": 1}, "mean_flow needs walls or obstacles"),
        (PLANE, {"orienting": [0, 0, 1], "dimension": 2}, "z component"),
        (Open([1, 1, 1]), {"dimension": 2}, "three periods"),
    ],
)
def test_refused(cell, keys, message):
    with pytest.raises(InputError, match=message):
        build(cell, keys)
