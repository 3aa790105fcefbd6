"""Exact coefficients of random models against those of the numerical hierarchy."""

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, Open, Particle

OPEN_CELLS = {
    "x": (2, ["x/2"]),
    "xy": ([1, "3/2"], ["x", "2*y/3"]),
    "oblique": ([[1, 0], ["1/2", "sqrt(3)/2"]], ["x - y/sqrt(3)", "2*y/sqrt(3)"]),
    "xyz": ([1, 1, 2], ["x", "y", "z/2"]),
}


class Random:
    """Formulas and models from one seed. `a` multiplies whatever is not uniform."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def number(self):
        return self.pick("1/2", "0.7", "sqrt(2)/3", "pi/4", "1", "(-3/5)")

    def wave(self, phases):
        phase = f"2*pi*{self.pick(1, 1, 2)}*({self.pick(*phases)})"
        shift = self.pick("", "", " + pi/3", " + 1")
        return f"{self.number()}*{self.pick('sin', 'cos')}({phase}{shift})"

    def keys(self, phases, dimension, across):
        """A few effects. `across` is a factor that a field between walls may have."""

        def field():
            return (
                f"a*({self.wave(phases)} + {self.wave(phases)}{self.pick('', *across)})"
            )

        def vector():
            return [field(), field()][: 1 + (len(phases) > 1 or bool(across))]

        q = self.pick(*["qx", "qy", "qx*qy", "qz"][: [1, 3, 4][dimension - 1]])
        effects = {
            "potential": field(),
            "velocity": self.pick(vector(), [f"{field()}*{q}"], ["3/2"]),
            "activity": f"1 + {field()}{self.pick('', f'*{q}')}",
            "mobility": self.pick(f"2 + {field()}", ["1 + a", 1]),
            "tumble_rate": self.pick("3/2", f"2 + {field()}*{q}"),
            "reversal_rate": self.pick(1, f"1 + {field()}"),
        }
        if dimension > 1:
            effects |= {
                "orienting": vector(),
                "rotation": self.pick(2, field()),
                "flow": vector(),
                "rotational_mobility": f"1/2 + {field()}",
                "tumble_angle": self.pick(
                    "pi/3", "pi/2 + a", {"density": "1 + cos(angle)"}
                ),
            }
        chosen = self.rng.choice(list(effects), 3, replace=False)
        keys = {"potential": field()} if self.pick(0, 1) else {}
        keys |= {str(key): effects[key] for key in chosen}
        if "flow" in keys:
            keys["shape_factor"] = "3/5"
        if "tumble_angle" in keys or dimension == 1:
            keys.setdefault("tumble_rate", 2)
        return keys


def random_case(kind, seed):
    random = Random([seed, len(kind)])
    if kind in OPEN_CELLS:
        period, phases = OPEN_CELLS[kind]
        cell, across = Open(period), ()
        dimension = {"x": random.pick(1, 2, 3), "xyz": 3}.get(kind, random.pick(2, 3))
    else:
        phases, dimension = ["x"], random.pick(2, 2, 3)
        across = ("*y", "*y^2", "*cos(3*y)", "*exp(y)")
        cell = Channel("W", random.pick(None, 0))
        if kind == "wavy":
            bottom = random.pick(None, f"-1/5 + a*{random.wave(phases)}/4")
            cell = Channel(f"W*(1 + a*{random.wave(phases)})", bottom)
    keys = random.keys(phases, dimension, across)
    if kind == "straight" and random.pick(0, 1):
        keys |= {"mean_flow": "2*a", "shape_factor": "1/2"}
    keys["diffusivity"] = random.pick(1, "3/2")
    turning = {"tumble_rate": 2} if dimension == 1 else {"gamma": 1.5}
    swimmer = Particle(Pe=1, dimension=dimension, **turning)
    return Case(cell, swimmer, parameters={"a": 0.05, "W": 0.3}).set(**keys)


def assert_agree(exact, numbers, **values):
    """Within the numerical series' own errors, and the rounding of a double."""
    for name, found in zip(
        ("drift", "dispersion"), exact.evaluate(**values), strict=True
    ):
        expected, errors = getattr(numbers, name), getattr(numbers, f"{name}_errors")
        assert np.all(np.abs(found.astype(float) - expected) <= errors + 1e-13), name


KINDS = [*OPEN_CELLS, "straight", "wavy"]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))]
)
@pytest.mark.parametrize("kind", KINDS)
def test_random_models(kind, seed):
    case = random_case(kind, seed)
    walled = kind not in OPEN_CELLS
    orders = (2, 1) if walled and seed % 2 == 0 else (1, 2) if walled else (2, 2)
    values = {"tumble_rate" if case.particle.dimension == 1 else "gamma": 2.25}
    if "tumble_rate" in values and "a" in str(case.particle.tumble_rate):
        values = {}
    values |= {"W": 0.4} if walled and case.cell.bottom in (None, 0) else {}
    try:
        exact = asympt.expand(case, "Pe,a", order=orders, symbols=list(values))
    except asympt.InputError as error:  # two slow cases, which then follow its advice
        assert seed and "outgrow the limit" in str(error)
        orders = (1, 1)
        exact = asympt.expand(case, "Pe,a", order=orders, symbols=list(values))
    numbers = asympt.expand(case.set(**values), "Pe,a", order=orders, tol=1e-7)
    assert np.count_nonzero(exact.dispersion) > case.particle.dimension // 3
    assert_agree(exact, numbers, **values)
