"""Cases are values: immutable, comparable, and scaled the same way in any units."""

import dataclasses
import pickle

import numpy as np
import pytest
import sympy

from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    InputError,
    Lattice,
    Open,
    Particle,
    Polygon,
    Tube,
)
from asympt.formulas.evaluate import evaluate
from asympt.formulas.expressions import SMALL, T, X
from asympt.model.scaling import scale

SWIMMER = Particle(Pe=2, gamma=1)


def test_arrays_and_lists_give_the_same_immutable_case():
    points, parameters = [[0, 0.1], [0, 0.5], [1, 0.1]], {"a": 1}
    case = Case(Channel(points), SWIMMER, Fields(velocity=[1, 0]), parameters)
    twin = Case(
        Channel(np.array(points), period=np.array(1)),
        Particle(Pe=np.float32(2), gamma=np.int64(1), dimension=np.float64(2)),
        Fields(velocity=np.array([1, 0])),
        {"a": np.float64(1)},
        name="twin",
    )
    points[0][1] = parameters["a"] = 9
    assert len({case, twin, pickle.loads(pickle.dumps(case))}) == 1
    assert case != case.set(a=2)
    with pytest.raises(TypeError):
        case.parameters["a"] = 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        case.particle.Pe = 2
    with pytest.raises(ValueError, match="read-only"):
        scale(case).domain.walls[0].vertices[0, 0] = 1


@pytest.mark.parametrize(
    ("length", "diffusivity"), [(1, 1), (2e-6, 3e-13), (1e4, 1e-3)]
)
def test_units_scale_out(length, diffusivity):
    case = Case(
        Channel("L*(0.3 + 0.1*sin(2*pi*x/L))", period="L"),
        Particle(
            speed="5*D/L",
            rotational_diffusivity="4*D/L^2",
            diffusivity="D",
            tumble_rate="3*D/L^2",
        ),
        Fields(
            potential="cos(2*pi*x/L)",
            velocity=["D/L*sin(4*pi*t*D/L^2)"],
            orienting=[0, "6*D/L^2"],
            rotation="7*D/L^2",
            mean_flow="-8*D/L",
            time_period="L^2/D/2",
        ),
        {"L": length, "D": diffusivity},
    )
    s = scale(case)
    formulas = [
        s.Pe,
        s["rotational_diffusivity"],
        s["tumble_rate"],
        s["orienting"][1],
        s["rotation"],
        s.mean_flow,
    ]
    assert all(formula.is_Number for formula in formulas)
    formulas += [
        s.domain.walls[0].height,
        s.domain.walls[1].height,
        s["potential"],
        s["velocity"][0],
    ]
    values = [evaluate(formula, {X: 0.25, T: 0.125}) for formula in formulas]
    assert values == pytest.approx([5, 4, 3, 6, 7, -8, 0.4, -0.4, 0, 1])
    assert (s.time_period, case.get("Pe"), case.get("gamma")) == pytest.approx(
        (0.5, 5, 2)
    )
    assert s["velocity"][1] is sympy.S.Zero


def test_set_and_get():
    case = Case(
        Open([2, 4]),
        Particle(speed=3, rotational_diffusivity=1, diffusivity=0.5),
        name="mine",
    )
    changed = case.set(pe=8, gamma=4, dimension=3.0, rotation="2*pi", period=1)
    assert changed == Case(
        Open([1, 2]),
        Particle(Pe=8, gamma=4, diffusivity=0.5, dimension=3),
        Fields(rotation="2*pi"),
    )
    assert changed.name == "mine"
    names = [
        "speed",
        "rotational_diffusivity",
        "rotation",
        "period",
        "dimension",
        "activity",
    ]
    assert [changed.get(name) for name in names] == pytest.approx(
        [4, 8, 2 * np.pi, 1, 3, 1]
    )
    assert changed.set(speed=1).get("Pe") == 2


def test_set_checks_only_the_end_result():
    case = Case(Channel("a", "b"), SWIMMER, parameters={"a": 1, "b": 0})
    assert scale(case.set(b=2, a=3)).domain.walls[1].height == 2.0


def test_keywords_and_greek_letters_name_parameters():
    case = Case(
        Channel("lambda*ε*µ*e"),
        SWIMMER,
        parameters={"lambda": "1/2", "ϵ": 2, "μ": 3, "e": 0.5},
    )
    assert scale(case.set(ε=4)).domain.walls[0].height == 3.0
    assert Case.from_toml(case.to_toml()) == case


WAVY = Case.load("wavy-ratchet")


def swimmer(**keys):
    return Case(Open(), Particle(**{"Pe": 1, "gamma": 1} | keys), parameters={"a": -1})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Case(Open(), Particle(Pe=1)), "swims needs gamma"),
        (lambda: swimmer(rotational_diffusivity=1), "not both"),
        (lambda: swimmer(Pe=-1), "Pe must not be negative"),
        (lambda: swimmer(gamma="a"), "gamma must not be negative"),
        (lambda: swimmer(Pe=np.nan), "Pe must be finite"),
        (lambda: swimmer(Pe=10**400), "Pe overflows"),
        (lambda: swimmer(Pe=1e300), "Pe .* above the limit"),
        (lambda: swimmer(Pe=True), "Pe must be a number"),
        (lambda: swimmer(Pe=np.True_), "Pe must be a number"),
        (lambda: swimmer(Pe=1j), "Pe must be a number"),
        (lambda: swimmer(Pe="1 + x"), "Pe: cannot depend on x"),
        (lambda: swimmer(diffusivity=0), "diffusivity must be positive"),
        (lambda: swimmer(diffusivity="a + 1"), "diffusivity must be positive"),
        (lambda: swimmer(diffusivity=1e-320), "change the units"),
        (lambda: swimmer(gamma=0), "gamma .* must be positive"),
        (lambda: swimmer(shape_factor="2a"), "between -1 and 1"),
        (lambda: swimmer(dimension=2.5), "dimension must be a whole number"),
        (lambda: Open([1, 1, 1, 1]), "period must be"),
        (lambda: Open(0), "period must be positive"),
        (lambda: Case(Open([1, 1e9]), SWIMMER), "period: the entries differ"),
        (lambda: Channel([[0, 0, 1], [1, 1]]), "top, point 1 must be a pair"),
        (lambda: Channel("wall.csv"), "file = "),
        (lambda: Fields(velocity=1), "velocity must be a list"),
        (lambda: Lattice([{"radius": 1}]), "discs and polygons"),
        (lambda: Case(SWIMMER, Open()), "the cell must be"),
        (lambda: Case(Open(), SWIMMER, parameters={"x": 1}), "parameter 'x'"),
        (lambda: Case(Open(), SWIMMER, parameters={"sin": 1}), "parameter 'sin'"),
        (lambda: Case(Open(), SWIMMER, parameters={"a b": 1}), "parameter 'a b'"),
        (lambda: Case(Open(), SWIMMER, parameters={"gamma": 1}), "name of a key"),
        (
            lambda: Case(Open(), SWIMMER, parameters={"a": 1, "b": "2b"}),
            "'b' is circular",
        ),
        (lambda: WAVY.set(esp=1), "did you mean 'eps'"),
        (lambda: WAVY.set(top="esp"), "did you mean 'eps'"),
        (lambda: WAVY.set(gama=1), "did you mean 'gamma'"),
        (lambda: WAVY.set(eps=np.inf), "'eps' must be finite"),
        (lambda: WAVY.set(eps=2), "closed"),
        (lambda: WAVY.set(Pe=1, speed=1), "not both"),
        (lambda: WAVY.get("top"), "not one number"),
        (lambda: WAVY.get("time_period"), "has no time_period"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_tumbler_needs_no_rotational_diffusion():
    assert (
        scale(swimmer(gamma=0, tumble_rate=1))["rotational_diffusivity"] is sympy.S.Zero
    )


def test_keys_without_effect_are_noted():
    case = WAVY.set(shape_factor=0.5, time_period=1)
    assert scale(case).time_period is None
    assert [note.split()[0] for note in case.notes()] == ["time_period", "shape_factor"]
    assert WAVY.notes() == []


def test_small_is_in_the_units_of_the_case():
    case = Case(
        Channel(1, period=4),
        Particle(speed=3, gamma=1, diffusivity=2),
        Fields(mean_flow=1),
    )
    assert scale(case, "Pe").Pe == SMALL
    assert scale(case.set(Pe=1), "speed").Pe == 2.0 * SMALL
    assert (
        scale(case, "tumble_rate")["tumble_rate"]
        == scale(case, "rotation")["rotation"]
        == 8.0 * SMALL
    )
    assert scale(case, "mean_flow").mean_flow == 2.0 * SMALL
    assert scale(case, "shape_factor")["shape_factor"] == SMALL


def test_small_walls_keep_their_kinks():
    case = Case(Channel("0.3 + a*abs(cos(pi*x))"), SWIMMER, parameters={"a": 0.1})
    scaled = scale(case, "a")
    assert (
        scaled.domain.walls[0].height.subs(SMALL, 0.1)
        == scale(case).domain.walls[0].height
    )
    assert scaled.domain.walls[1].height == -scaled.domain.walls[0].height
    assert (
        scaled.domain.walls[0].kinks
        == scaled.domain.walls[1].kinks
        == pytest.approx([0.5])
    )


@pytest.mark.parametrize(
    ("cell", "keys", "name", "message"),
    [
        (Open(), {}, "b", "unknown quantity"),
        (Open(), {}, "gamma", "other than 0"),
        (Open(), {}, "a", "nothing in the case depends on it"),
        (Channel(1), {}, "shape_factor", "nothing in the case depends on it"),
        (Open("a"), {}, "a", "period depends on it"),
        (Open(), {"diffusivity": "1 + a"}, "a", "diffusivity depends on it"),
        (Open(), {"time_period": "a"}, "a", "time_period depends on it"),
        (Channel([[0, 1], [0.5, "1 + a"], [1, 1]]), {}, "a", "a vertex of top depends"),
        (Lattice([Disc([0, 0], "a/4")]), {}, "a", "an obstacle depends"),
        (
            Lattice([Polygon([[0, 0], ["a/2", 0], [0, 0.5]])]),
            {},
            "a",
            "an obstacle depends",
        ),
        (Channel("a"), {}, "a", "at a = 0: the channel is closed"),
        (Open(), {"gamma": "a"}, "a", "at a = 0: gamma"),
        (Channel("1 + sin(2*pi*a*x)/2"), {}, "a", "not periodic"),
        (Open(), {"potential": "sin(2*pi*a*x)"}, "a", "not periodic"),
        (Open(), {"potential": "sqrt(a)*sin(2*pi*x)"}, "a", "no Taylor series"),
        (Channel("1 + abs(a + sin(2*pi*x))"), {}, "a", "no Taylor series"),
        (Open(), {"rotation": "sin(2*pi*x)"}, "rotation", "not one number"),
        (Open(), {}, "mean_flow", "needs walls"),
        (Tube(1), {}, "rotation", "not supported in a tube"),
        (Open([1, 1, 1]), {"dimension": 2, "Pe": 0}, "Pe", "three periods"),
    ],
)
def test_expansions_refused(cell, keys, name, message):
    case = Case(cell, Particle(Pe=1, gamma=1, dimension=3), parameters={"a": 1}).set(
        **keys
    )
    with pytest.raises(InputError, match=message):
        scale(case, name)
