"""Random functions of period 1, as formulas, and a quadrature of their own."""

from dataclasses import dataclass

import numpy as np

_NUMPY = {"min": np.minimum, "max": np.maximum}
_NUMPY |= {
    name: getattr(np, name)
    for name in ("pi", "sin", "cos", "exp", "tanh", "abs", "mod", "where")
}


@dataclass(frozen=True)
class Profile:
    """A formula in S, and the places of its corners, jumps and narrow features."""

    text: str
    places: tuple[float, ...] = ()

    def of(self, argument):
        return "(" + self.text.replace("S", f"({argument})") + ")"

    def at(self, s):
        return eval(self.text.replace("^", "**"), {**_NUMPY, "S": s}) + 0 * s

    def __add__(self, other):
        return Profile(f"{self.text} + {other.text}", self.places + other.places)


def quadrature(*profiles):
    """Gauss points and weights, on panels that shrink toward every marked place."""
    offsets = np.append(0, np.outer([-1, 1], np.geomspace(1e-8, 0.1, 60)))
    places = [place for profile in profiles for place in profile.places]
    graded = np.add.outer(places, offsets).ravel() % 1
    ends = np.unique([*np.linspace(0, 1, 2001), *graded])
    nodes, weights = np.polynomial.legendre.leggauss(16)
    widths = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + widths * (1 + nodes)).ravel(), (widths * weights).ravel()


def _number(rng, low, high):
    return float(f"{rng.uniform(low, high):.3g}")


def _width(rng, least, most):
    return float(f"{10 ** rng.uniform(np.log10(least), np.log10(most)):.2g}")


def _origin(rng):
    """Often on the face of the cell, where a corner is easily lost."""
    return 0.0 if rng.random() < 0.3 else _number(rng, 0, 1)


def wave(rng, k=1):
    return Profile(f"{_number(rng, 0.2, 1)}*cos(2*pi*{k}*S + {_number(rng, 0, 6)})")


def few_waves(rng):
    return wave(rng, rng.integers(1, 4)) + wave(rng, rng.integers(1, 6))


def many_waves(rng):
    k = rng.integers(4, 25)
    return wave(rng, k) + wave(rng, k * rng.integers(1, 4))


def two_scales(rng):
    return wave(rng, rng.integers(1, 3)) + wave(rng, rng.integers(9, 70))


def barrier(rng, least=1e-5):
    centre, height = _origin(rng), _number(rng, -3, 5)
    distance = f"(sin(pi*(S - {centre}))/{_width(rng, least, 0.1)})^2"
    shape = rng.choice([f"exp(-{distance})", f"1/(1 + {distance})"])
    return Profile(f"{height}*{shape}", (centre,))


def soft_steps(rng):
    centre, width = _origin(rng), _width(rng, 1e-4, 0.3)
    text = f"{_number(rng, 0.3, 1.5)}*tanh(sin(2*pi*(S - {centre}))/{width})"
    return Profile(text, (centre, centre + 0.5))


def corners(rng):
    centre, k, peak = _origin(rng), rng.integers(1, 4), _number(rng, 0.1, 0.9)
    saw = f"mod({k}*(S - {centre}), 1)"
    shapes = [
        f"abs(sin(pi*{k}*(S - {centre})))",
        f"max(0, sin(2*pi*{k}*(S - {centre})))",
        f"min({saw}/{peak}, (1 - {saw})/(1 - {peak}))",
    ]
    places = centre + np.add.outer(np.arange(k), [0, 0.5, peak]).ravel() / k
    return Profile(f"{_number(rng, 0.5, 2.5)}*{rng.choice(shapes)}", tuple(places))


def band(rng):
    centre, half = _number(rng, 0.2, 0.8), _width(rng, 1e-5, 0.15)
    text = f"where(abs(mod(S, 1) - {centre}) < {half}, {_number(rng, -5, 3)}, 0)"
    return Profile(text, (centre - half, centre + half))


def barrier_on_waves(rng):
    return barrier(rng) + few_waves(rng)


SMOOTH = (few_waves, many_waves, two_scales, barrier, soft_steps, barrier_on_waves)
CONTINUOUS = (*SMOOTH, corners)
ANY = (*CONTINUOUS, band)


def draw(rng, kinds):
    return kinds[rng.integers(len(kinds))](rng)
