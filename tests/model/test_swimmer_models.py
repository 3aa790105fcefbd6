"""Mobility, flows, reversals, the line, and orientation in formulas."""

import pickle

import pytest
import sympy
from matplotlib.figure import Figure

from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    InputError,
    Lattice,
    Open,
    Particle,
    Tube,
)
from asympt.formulas.expressions import QX, QY, SMALL, X, split_by_orientation
from asympt.model.scaling import scale

SWIMMER = Case(Open(), Particle(Pe=3, gamma=1))
IN_TUBE = Case(Tube(0.4), Particle(Pe=3, gamma=1, dimension=3))
IN_CHANNEL = Case(Channel("0.3 + 0.1*sin(2*pi*x)"), SWIMMER.particle)
IN_LATTICE = Case(Lattice([Disc([0, 0], 0.3)]), SWIMMER.particle)
ON_LINE = Case(Open(), Particle(Pe=3, dimension=1, reversal_rate=2))
TRACER = Case(Open())


def test_new_keys_scale_from_si_units_and_round_trip():
    particle = Particle(
        speed=2e-5,
        diffusivity=1e-12,
        rotational_diffusivity=0.1,
        tumble_rate="2 - qx",
        reversal_rate=0.5,
        mobility=[2, "1 + x*(1e-5 - x)/1e-10"],
    )
    cell = Lattice([Disc([0, 0], 2e-6)], period=1e-5)
    case = Case(cell, particle, Fields(flow=[0, 3e-6], mean_flow=[1e-6, -2e-6]))
    assert Case.from_toml(case.to_toml()) == case == pickle.loads(pickle.dumps(case))
    scaled = scale(case)  # the units of time and speed are 100 s and 1e-7 m/s
    found = (
        *(
            scaled["tumble_rate"].subs(QX, -1),
            scaled["reversal_rate"],
            scaled["flow"][1],
        ),
        *(scaled.mean_flow, scaled.mean_flow_y, scaled.mobility.across.subs(X, 0.5)),
    )
    assert list(map(float, found)) == pytest.approx([300, 50, 30, 10, -20, 1.25])


def test_a_free_tumbler_in_si_units_needs_no_period():
    keys = {"speed": 2e-5, "diffusivity": 1e-12, "gamma": 0}
    case = Case(Open(), Particle(**keys, tumble_rate="1 - 0.5*qx"))
    assert 1e-7 < scale(case).length < 1e-5


def test_parameters_win_over_new_names():
    names = {"qx": 2, "step": 3, "mod": 5, "flow": 7, "reversal_rate": 11}
    swimmer = Particle(Pe="qx*step(2) + mod*flow + reversal_rate", gamma=1)
    case = Case(Open(), swimmer, parameters=names)
    assert case.get("Pe") == 58
    assert case.set(flow=0).get("Pe") == 23
    series = scale(case, "reversal_rate")
    assert series["reversal_rate"] == 0
    assert series.Pe.has(SMALL)


def test_splitting_by_orientation_keeps_the_formula():
    wave = sympy.sin(X)
    formula = (1 + wave * QX) ** 3 * (QY - X) + 2
    terms = split_by_orientation(formula)
    assert terms[3, 1, 0] == wave**3
    total = sum(factor * QX**i * QY**j for (i, j, _), factor in terms.items())
    assert sympy.expand(total - formula) == 0


@pytest.mark.parametrize(
    ("dimension", "shape", "least"),
    [
        (1, "qx*sin(2*pi*x)", 1),
        (2, "qx^3*qy*cos(2*pi*x)", 27**0.5 / 16),
        (3, "qx*qy*qz*sin(2*pi*x)", 27**-0.5),
        (3, "qx^4 + qy^4 + qz^4 - 1", 2 / 3),
    ],
)
def test_a_rate_is_refused_just_where_it_turns_negative(dimension, shape, least):
    SWIMMER.set(dimension=dimension, tumble_rate=f"{least} + {shape}")
    with pytest.raises(InputError, match="^tumble_rate: must not be negative.* qx ="):
        SWIMMER.set(dimension=dimension, tumble_rate=f"{least - 1e-6} + {shape}")


@pytest.mark.parametrize(
    ("case", "keys", "message"),
    [
        (SWIMMER, {"activity": "abs(qx)"}, "activity: must be a polynomial"),
        (SWIMMER, {"rotation": "1/(2 + qx)"}, "rotation: must be a polynomial"),
        (SWIMMER, {"velocity": ["qx^3*(1 + qy)^2"]}, "degree 5"),
        (SWIMMER, {"reversal_rate": "1 + qx"}, "reversal_rate: cannot depend on qx"),
        (SWIMMER, {"velocity": ["x*qx*qy"]}, "not periodic in x"),
        (SWIMMER, {"reversal_rate": "sin(2*pi*x)"}, "must not be negative"),
        (SWIMMER, {"mobility": "1 + sin(2*pi*x)"}, "must be positive.*x = 0.75"),
        (SWIMMER, {"mobility": [1, 0]}, "mobility must be positive"),
        (SWIMMER, {"mobility": [1, 2, 3]}, "along, across"),
        (SWIMMER, {"mobility": "[1, 2]"}, "is a list, not text"),
        (SWIMMER, {"gamma": 0, "reversal_rate": 1}, "reversals alone"),
        (SWIMMER, {"gamma": 0, "tumble_rate": "1 - qx"}, "vanishes everywhere at qx"),
        (SWIMMER, {"flow": [0, 0, "sin(2*pi*x)"]}, "dimension = 3"),
        (SWIMMER, {"mean_flow": [0, 1]}, "needs walls or obstacles"),
        (TRACER, {"mobility": [2, 1]}, "two mobilities needs gamma"),
        (TRACER, {"velocity": ["qx^2"]}, "orientation needs gamma"),
        (ON_LINE, {"reversal_rate": 0}, "never flips"),
        (ON_LINE, {"rotation": 1}, "rotation cannot turn"),
        (IN_CHANNEL, {"dimension": 1}, "open cell with one period"),
        (IN_CHANNEL, {"mean_flow": [1, 1]}, "for a lattice"),
        (IN_TUBE, {"activity": "1 + qy"}, "axisymmetric"),
        (IN_TUBE, {"velocity": [0, "qz", "-qy"]}, "axisymmetric"),
        (IN_TUBE, {"flow": [0, "z", "-y"]}, "no swirl"),
    ],
)
def test_refusals(case, keys, message):
    with pytest.raises(InputError, match=message):
        case.set(**keys)


@pytest.mark.parametrize(
    ("case", "keys", "note"),
    [
        (SWIMMER, {"activity": "1 + qz"}, "qz is zero on the circle"),
        (SWIMMER, {"flow": ["sin(2*pi*x)"]}, "not solenoidal"),
        (TRACER, {"flow": ["step(x - 0.5)"]}, "x component jumps"),
        (IN_CHANNEL, {"flow": [1]}, "crosses a wall, at a speed of 0.532"),
        (IN_LATTICE, {"flow": [1]}, "crosses obstacle 1"),
        (ON_LINE, {"gamma": 1}, "gamma has no effect on a line"),
        (ON_LINE, {"mobility": [2, 1]}, "across q has no effect"),
        (TRACER, {"reversal_rate": 1}, "reversal_rate has no effect"),
    ],
)
def test_notes(case, keys, note):
    (found,) = case.set(**keys).notes()
    assert note in found


def test_sound_models_have_no_notes():
    height, slope = "(0.3 + 0.1*sin(2*pi*x))", "0.2*pi*cos(2*pi*x)"
    along_walls = [f"1/{height}", f"y*{slope}/{height}^2"]  # its stream function is y/h
    for case in (
        IN_CHANNEL.set(flow=along_walls, shape_factor=0.8, mean_flow=[1, 0]),
        IN_TUBE.set(activity="1 + y*qy + z*qz", velocity=["qx^2", "qx*qy", "qx*qz"]),
        SWIMMER.set(gamma=0, tumble_rate="1 - qx*sin(2*pi*x)"),
        TRACER.set(mobility=[2, 1], gamma=1, rotation=1),
        ON_LINE,
    ):
        assert case.notes() == []


def test_orientation_matters_exactly_where_translation_depends_on_it():
    assert not scale(TRACER.set(mobility="2 + sin(2*pi*x)")).orientation_matters
    rod = scale(TRACER.set(mobility=[2, 1], gamma=3))
    assert rod.orientation_matters
    assert float(rod["rotational_diffusivity"]) == 9
    assert scale(ON_LINE.set(gamma=3))["rotational_diffusivity"] == 0


def test_a_drawing_shows_both_directions_and_both_phases():
    def curves(name):
        lines, labels = (
            Case.load(name).plot(Figure().subplots()).get_legend_handles_labels()
        )
        return dict(zip(labels, (line.get_ydata() for line in lines), strict=True))

    forward, backward = curves("chemotaxis").values()
    assert forward + backward == pytest.approx(40)
    assert forward.min() == pytest.approx(2)
    on, off = curves("flashing").values()
    assert (on.max(), off.max()) == pytest.approx((8, 0))
