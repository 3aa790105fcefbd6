"""`asympt show`."""

from argparse import Namespace

import numpy as np

from ...cases.case import require_case
from ...model.notes import gamma_of, summary
from ...model.scaling import scale
from ...plotting.case import draw_case
from ..arguments import read_case, read_tiles
from ..output import case_stem, figure_path, print_result, save_figure


def run(options: Namespace) -> None:
    case = read_case(options)
    require_case(case, "show")
    path = figure_path("--out", options.out or f"{case_stem(options)}-cell.png")
    tiles = read_tiles(options.tiles)
    save_figure(path, lambda figure: draw_case(case, figure.subplots(), tiles))
    scaled = scale(case)
    periodicity, depth = scaled.domain.periodicity, scaled.domain.true_cell.depth
    ratios = periodicity.matrix if periodicity.is_oblique else periodicity.periods
    data = {
        "kind": scaled.domain.name,
        "period": (case.get("period") * np.array(ratios)).tolist(),
        "depth": depth and depth * scaled.length,
        "Pe": case.get("Pe"),
        "gamma": gamma_of(case),
        "diffusivity": scaled.diffusivity,
        "dimension": scaled.dimension,
        "porosity": scaled.domain.true_cell.layout.porosity,
        "notes": [],
        "figure": str(path),
    }
    print_result(options, f"{summary(case)}\nfigure: {path}", data, case)
