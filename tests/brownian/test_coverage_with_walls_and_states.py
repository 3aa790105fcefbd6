"""Whether the simulation's error bars cover the solver, on random cases.

Each kind of case is drawn in flat and wavy channels, in tubes and among posts.
"""

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, States, Tube, Walls

KINDS = ["sticky", "mirror", "states", "absorbing", "mixed"]
CASES_OF_EACH = 8


def random_case(kind: str, number: int) -> Case:
    rng = np.random.default_rng([KINDS.index(kind), number])

    def between(low, high):
        return round(float(np.exp(rng.uniform(np.log(low), np.log(high)))), 2)

    def patchy(low, high, of="cos(2*pi*x)"):
        return f"{between(low, high)}*(1 + {rng.uniform(0, 0.9):.2f}*{of})"

    wavy = f"{between(0.3, 0.45)} + {between(0.04, 0.1)}*sin(2*pi*x)"
    posts = Lattice([Disc([0.5, 0.5], between(0.2, 0.3))])
    cell = [Channel(between(0.3, 0.5)), Channel(wavy), Tube(wavy), posts][number % 4]
    particle = {"Pe": between(5, 15), "gamma": between(2.5, 4)}
    particle["dimension"] = 3 if isinstance(cell, Tube) else 2
    fields, walls, states = {"mean_flow": between(2, 10)}, {}, {}
    particle["shape_factor"] = between(0.2, 0.9)

    if kind in ("sticky", "mixed"):
        walls["adsorption"] = patchy(1, 10, "qx*sin(2*pi*x)")
        walls["desorption"] = patchy(20, 80)
    if kind == "mirror" or (kind == "mixed" and number % 3 != 1):
        walls["reflection"] = "mirror"
    if kind == "absorbing" or (kind == "mixed" and number >= 4):
        is_perfect = kind == "absorbing" and number in (4, 7)
        walls["reactivity"] = np.inf if is_perfect else patchy(0.5, 4, "qx")
    if kind in ("states", "mixed"):
        rates = [[0, patchy(5, 40, "qx*sin(2*pi*x)")], [between(5, 40), 0]]
        states = {"names": ["a", "b"], "rates": rates}
        particle["activity"] = f"a + {rng.uniform(-1, 0.5):.2f}*b"
        particle["rotational_mobility"] = f"a + {between(0.5, 5)}*b"
        fields["potential"] = f"{between(0.3, 1)}*b*sin(2*pi*x)"
    return Case(
        cell,
        Particle(**particle),
        Fields(**fields),
        walls=Walls(**walls),
        states=States(**states),
    )


def scores(case: Case, seed: int) -> list[float]:
    """(simulated − solved) / error, of U, D and any decay rate, unless a run warns."""
    exact, run = (
        asympt.solve(case, tol=1e-3),
        asympt.simulate(case, seed=seed, particles=512),
    )
    if run.warnings:
        return []
    found = [
        (run.drift - exact.drift)[0] / run.drift_errors[0],
        ((run.dispersion - exact.dispersion) / run.dispersion_errors)[0, 0],
    ]
    if exact.decay_rate is not None:
        found.append((run.decay_rate - exact.decay_rate) / run.decay_rate_error)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_standard_errors_are_honest(kind):
    """The rms of 12 or more standard scores lies in (0.4, 1.7) 998 times in 1,000."""
    by_case = [scores(random_case(kind, n), seed=n) for n in range(CASES_OF_EACH)]
    assert sum(map(bool, by_case)) >= 0.75 * CASES_OF_EACH
    every = np.concatenate(by_case)
    assert 0.4 < np.sqrt(np.mean(every**2)) < 1.7
    assert np.abs(every).max() < 4
