"""Runs the trials. As a script, it prints the table in docs/validation.md.

With the argument `depth` it prints the rows for plates and pulsed flows.
"""

import sys
from dataclasses import dataclass

import numpy as np
from depth_trials import DEPTH_TRIALS
from trials import TRIALS

import asympt

#: The promise: a converged result lies within this many times its estimate.
MARGIN = 3
#: The rounding of the quadrature behind an exact answer, relative to the largest value.
EXACT_TO = 1e-13


@dataclass(frozen=True)
class Outcome:
    """One case: its worst true error over its estimate, or why it got no answer."""

    seed: int
    excess: float = 0.0
    #: The estimate over the true error of D, if that error is above rounding.
    caution: float = np.nan
    no_answer: str = ""


def outcome_of(trial, seed):
    rng = np.random.default_rng([seed, *trial.__name__.encode()])
    try:
        claims = list(trial(rng, tol=10.0 ** -int(rng.integers(2, 8))))
    except (asympt.InputError, asympt.ToleranceError) as error:
        return Outcome(seed, no_answer=str(error))
    excess, caution = 0.0, np.nan
    for claim in claims:
        errors = np.abs(claim.values - claim.truth)
        doubt = claim.doubt + EXACT_TO * max(1, np.abs(claim.truth).max())
        excess = max(excess, np.max((errors - doubt) / (claim.estimates + 1e-300)))
        is_known = errors.max() > np.max(doubt)
        caution = np.max(claim.estimates) / errors.max() if is_known else np.nan
    return Outcome(seed, float(excess), caution)


def row(name, outcomes):
    answered = [one for one in outcomes if not one.no_answer]
    worst = max(one.excess for one in answered)
    cautions = [one.caution for one in answered if np.isfinite(one.caution)]
    median = f"{np.median(cautions):.2g}" if cautions else "-"
    return f"| {name} | {len(outcomes)} | {len(answered)} | {worst:.2f} | {median} |"


if __name__ == "__main__":
    everything = []
    for trial, count in (DEPTH_TRIALS if "depth" in sys.argv else TRIALS).items():
        outcomes = [outcome_of(trial, seed) for seed in range(count)]
        print(row(trial.__name__.replace("_", " "), outcomes), flush=True)
        everything += outcomes
    print(row("all", everything))
