"""The error estimate for formulas in the distance, on random cells with ridges."""

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Polygon, Tube
from asympt.errors import ToleranceError

TORQUE = "(qx*nx + qy*ny)*(qx*ny - qy*nx)"


def wave(rng):
    first, second, phase = rng.uniform([0.03, 0, 0], [0.13, 0.04, 6])
    return f"0.3 + {first}*sin(2*pi*x) + {second}*sin(4*pi*x + {phase})"


def teeth(rng):
    low, high, tip = rng.uniform([0.1, 0.3, 0.55], [0.2, 0.5, 0.95])
    return [[0, low], [tip, high], [1, low]]


def star(rng):
    angles = rng.uniform(0, 6) + np.arange(6) * np.pi / 3
    radii = np.tile([0.35, 0.13], 3) * rng.uniform(0.8, 1.2, 6)
    return Polygon(0.5 + (radii * [np.cos(angles), np.sin(angles)]).T)


def discs(rng, count=2):
    return [Disc(rng.uniform(0, 1, 2), rng.uniform(0.07, 0.22)) for _ in range(count)]


CELLS = {
    "discs": lambda rng: Lattice(discs(rng)),
    "oblique": lambda rng: Lattice(discs(rng), [[1, 0], [rng.uniform(0.1, 0.5), 0.9]]),
    "star": lambda rng: Lattice([star(rng)]),
    "wavy": lambda rng: Channel(wave(rng)),
    "one wavy wall": lambda rng: Channel(wave(rng), -0.1),
    "sawtooth": lambda rng: Channel(teeth(rng), -0.1),
    "post": lambda rng: Channel(0.6, -0.1, obstacles=discs(rng, 1)),
    "tube": lambda rng: Tube(wave(rng)),
}


def random_case(seed):
    rng = np.random.default_rng(seed)
    cell = list(CELLS.values())[seed % len(CELLS)](rng)
    depth = float(np.exp(rng.uniform(np.log(0.004), np.log(0.3))))
    decay, edge = f"exp(-distance/{depth})", rng.uniform(0.05, 0.15)
    particle = {"diameter": rng.choice([0, 0, 0.04])}
    fields = {"velocity": [rng.uniform(0, 5)]}
    swimmer = {"Pe": rng.uniform(2, 8), "gamma": 2}
    match rng.integers(7):
        case 0:
            fields["potential"] = f"{rng.uniform(-3, 3)}*{decay}"
        case 1:
            particle["mobility"] = f"1 - 0.9*{decay}"
        case 2:
            fields["velocity"] = [f"10*{decay}*(1 - nx^2)", f"-10*{decay}*nx*ny"]
            if isinstance(cell, Tube):
                fields["velocity"].append(f"-10*{decay}*nx*nz")
        case 3:
            fields["potential"] = f"3*max(0, 1 - distance/{edge})"
        case 4:
            particle["mobility"] = f"where(distance < {edge}, 0.2, 1)"
        case 5:
            fields["potential"] = f"2*exp(-((distance - {edge})/0.02)^2)"
        case 6 if isinstance(cell, Tube):
            particle |= swimmer | {"dimension": 3}
            fields = {"orienting": [f"20*{decay}*n{axis}" for axis in "xyz"]}
        case 6:
            particle |= swimmer
            fields = {"rotation": f"-40*{decay}*{TORQUE}"}
    return Case(cell, Particle(**particle), Fields(**fields))


def best(case, tol):
    try:
        return asympt.solve(case, tol=tol)
    except ToleranceError as error:
        return error.result


def excess(case, tol):
    """The largest error over its estimate, against a solve that is far finer."""
    found, finer = best(case, tol), best(case, tol / 1000)
    errors = [found.drift - finer.drift, found.dispersion - finer.dispersion]
    allowed = [
        found.drift_errors + finer.drift_errors,
        found.dispersion_errors + finer.dispersion_errors,
    ]
    assert found.converged
    assert "mesh" not in found.resolution  # as it is where no ridge can be traced
    return max(np.max(abs(a) / b) for a, b in zip(errors, allowed, strict=True))


# A converged result must lie within three times its estimate, as for any other case.
@pytest.mark.parametrize("seed", [1, 3, 5, 6, 15, 20, 42])
def test_the_estimate_holds(seed):
    assert excess(random_case(seed), 1e-3) < 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 132))
def test_the_estimate_holds_in_more_cells(seed):
    assert excess(random_case(seed), 10.0 ** -(2 + seed // 8 % 2)) < 3
