"""Print error against time, the speed ratios and peak memory, as Markdown tables."""

import argparse
import os
import sys
from itertools import chain
from pathlib import Path

GROUPS = (
    *("speed", "commands", "fast", "simulation", "grains", "exact", "spreading"),
    *("gradients", "walls", "depth", "scaling", "memory"),
)


def main() -> int:
    """Run everything, and return 1 if a target is missed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "cases",
        nargs="*",
        help="cases for the peak memory (default: the shipped examples)",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw error against time"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        choices=GROUPS,
        metavar="GROUP",
        help=f"the single LBVP and these tables: {', '.join(GROUPS)}",
    )
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = (
        "1"  # as Dedalus advises for the baseline; before NumPy loads
    )

    from asympt.cases.case_file import example_names

    from . import (
        accuracy,
        commands,
        depth,
        exact_series,
        fast_swimmers,
        gradients,
        grains,
        pixel_peer,
        ratios,
        simulation,
        spreading,
        walls,
    )

    print("| Method | Setting | Time (s) | Error in U |\n|---|---|---|---|")
    runs = []
    for run in accuracy.lbvp_runs() if options.only else accuracy.runs():
        print(
            f"| {run.method} | {run.setting} | {run.seconds:.3g} | {run.error:.0e} |",
            flush=True,
        )
        runs.append(run)
    if options.plot:
        accuracy.plot(runs, options.plot)

    print("\n| Work | Measured | Figure | Target |\n|---|---|---|---|")
    lbvp_seconds = [run.seconds for run in runs if run.method == accuracy.LBVP][-1]
    missed = False
    tables = {
        "speed": ratios.speed(lbvp_seconds),
        "commands": commands.rows(lbvp_seconds),
        "fast": fast_swimmers.rows(lbvp_seconds),
        "simulation": simulation.rows(lbvp_seconds),
        "grains": chain(grains.rows(lbvp_seconds), pixel_peer.rows()),
        "exact": exact_series.rows(lbvp_seconds),
        "spreading": spreading.rows(),
        "gradients": gradients.rows(),
        "walls": walls.rows(lbvp_seconds),
        "depth": depth.rows(lbvp_seconds),
        "scaling": ratios.scaling(),
        "memory": ratios.memory(options.cases or example_names()),
    }
    for row in chain(*(tables[name] for name in options.only or GROUPS)):
        target = f"{'≥' if row.at_least else '≤'} {row.bound:g}" + (
            "" if row.met else ", MISSED"
        )
        print(
            f"| {row.work} | {row.detail} | {row.figure:.3g} | {target} |", flush=True
        )
        missed |= not row.met
    return missed


if __name__ == "__main__":
    sys.exit(main())
