"""Whether the simulation's error bars cover the solver, on random cases with a depth.

Each kind of case is drawn in a slit, a duct, a wavy channel and among posts.
"""

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, States, Walls

KINDS = ["plain", "rods", "pulsed", "sticky", "mirror", "absorbing", "mixed"]
CASES_OF_EACH = 6


def random_case(kind: str, number: int) -> Case:
    rng = np.random.default_rng([KINDS.index(kind), number])

    def between(low, high):
        return round(float(np.exp(rng.uniform(np.log(low), np.log(high)))), 2)

    def patchy(low, high, of):
        return f"{between(low, high)}*(1 + {rng.uniform(0.3, 0.9):.2f}*{of})"

    depth = between(0.35, 0.7)
    height = f"(2*z/{depth})"
    slit, duct = Lattice([], depth=depth), Channel(between(0.25, 0.45), depth=depth)
    wavy = Channel(f"0.35 + {between(0.04, 0.08)}*sin(2*pi*x)", depth=depth)
    posts = Lattice([Disc([0.5, 0.5], between(0.2, 0.3))], depth=depth)
    cell = [slit, duct, wavy, posts, duct, slit][number]
    if kind == "mirror" and cell in (
        wavy,
        posts,
    ):  # these are beyond the solver's reach
        cell = duct
    particle = {"Pe": between(4, 8), "gamma": between(2.5, 4), "dimension": 3}
    particle["shape_factor"] = between(0.2, 0.9)
    fields, walls, states = {"mean_flow": between(3, 12)}, {}, {}

    if number >= 4:  # a bead that settles, and is turned upwards
        particle["diameter"] = between(0.05, 0.12)
        fields |= {
            "velocity": [0, 0, -between(2, 6)],
            "orienting": [0, 0, between(2, 6)],
        }
    if kind == "plain" and cell in (slit, duct):
        particle["Pe"] = between(20, 40)
        particle["gamma"] = between(6, 8)
    if kind == "rods":
        particle["mobility"] = [patchy(2, 3, f"{height}/2"), 1]
        fields["orienting"] = [between(4, 9), 0, between(4, 9)]
    if kind == "pulsed":
        particle = particle if cell in (slit, duct) else {}
        fields["mean_flow"] = f"{between(3, 9)} + {between(15, 30)}*sin(2*pi*t/0.2)"
        fields["time_period"] = 0.2
    if kind in ("sticky", "mixed"):
        walls["adsorption"] = patchy(1, 6, height)
        walls["desorption"] = patchy(20, 60, f"{height}**2")
    if kind == "mirror" or (kind == "mixed" and number in (1, 5)):
        walls["reflection"] = "mirror"
    if kind == "absorbing" or (kind == "mixed" and number >= 4):
        is_perfect = kind == "absorbing" and number < 2
        walls["reactivity"] = (
            np.inf if is_perfect else patchy(0.4, 1.5, "nz" if cell is slit else height)
        )
    if kind == "mixed" and cell in (slit, duct):
        rates = [[0, patchy(10, 40, "qz")], [between(10, 40), 0]]
        states = {"names": ["a", "b"], "rates": rates}
        particle["activity"] = f"a + {rng.uniform(-1, 0.5):.2f}*b"
    return Case(
        cell,
        Particle(**particle),
        Fields(**fields),
        walls=Walls(**walls),
        states=States(**states),
    )


def scores(case: Case, seed: int) -> list[float]:
    """(simulated − solved) / error, of U, D and any decay rate, unless a run warns."""
    exact = asympt.solve(case, tol=1e-2)
    run = asympt.simulate(case, seed=seed, particles=512)
    if run.warnings:
        return []

    def score(name, error):
        difference = getattr(run, name) - getattr(exact, name)
        error = np.hypot(error, getattr(exact, f"{name}_error"))
        return float(np.ravel(difference / error)[0])

    found = [
        score("drift", run.drift_errors),
        score("dispersion", run.dispersion_errors),
    ]
    if exact.decay_rate is not None:
        found.append(score("decay_rate", run.decay_rate_error))
    return found


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_standard_errors_are_honest(kind):
    """The rms of 8 or more standard scores lies in (0.3, 1.85) 998 times in 1,000."""
    by_case = [scores(random_case(kind, n), seed=n) for n in range(CASES_OF_EACH)]
    assert sum(map(bool, by_case)) >= 4
    every = np.concatenate(by_case)
    assert 0.3 < np.sqrt(np.mean(every**2)) < 1.85
    assert np.abs(every).max() < 4
