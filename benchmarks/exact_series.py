"""The cost of exact and double series, against the single LBVP."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import asympt
from asympt import Case, Channel, Fields, Particle

from .measure import cost_alone
from .ratios import Row


def _requests() -> dict[str, tuple[Case, str, Any, str | None]]:
    substrate, wavy = Case.load("substrate"), Case.load("wavy-ratchet")
    runner = Particle(Pe=3, dimension=1, tumble_rate=4)
    line = Case(substrate.cell, runner, substrate.fields, substrate.parameters)
    flat = Case(Channel("W"), Particle(Pe=1, gamma=1), Fields(rotation=2), {"W": 0.5})
    tumbler = wavy.set(tumble_rate=2)
    return {
        "`substrate`": (substrate, "Pe,Pe_V", (2, 3), "gamma"),
        "`substrate`, fast turning": (substrate, "1/gamma", 6, None),
        "a runner on that substrate": (line, "Pe_V", 3, "Pe,tumble_rate"),
        "`upstream`": (
            Case.load("upstream"),
            "Pe,mean_flow",
            (2, 2),
            "gamma,shape_factor",
        ),
        "a chiral swimmer in a flat channel": (flat, "Pe", 4, "gamma,W,rotation"),
        "a tumbler in `wavy-ratchet`": (tumbler, "Pe,eps", (2, 3), "gamma,tumble_rate"),
        "the same tumbler": (tumbler, "Pe,eps", (2, 3), None),
    }


def rows(lbvp_seconds: float) -> Iterator[Row]:
    """Each series is found once, in a fresh process, so that SymPy's cache is empty."""
    for label, (case, name, order, symbols) in _requests().items():
        job = partial(
            asympt.expand, case, name, order=order, symbols=symbols, progress=False
        )
        cost = cost_alone(partial(Case.load, "ratchet"), job)
        form = f"with {symbols}" if symbols else "in numbers"
        work = f"{label}, in {name} to order {order}, {form} / single LBVP"
        detail = f"{cost.seconds:.3g} s / {lbvp_seconds:.3g} s; {cost.peak:.0f} MB"
        yield Row(work, detail, cost.seconds / lbvp_seconds, 1)
