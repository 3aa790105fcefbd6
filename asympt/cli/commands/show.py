"""`asympt show`."""

from argparse import Namespace

from ...model.drawing import draw_case
from ...model.notes import gamma_of, summary
from ...model.scaling import scale
from ..arguments import read_case
from ..output import case_stem, figure_path, print_result, save_figure


def run(options: Namespace) -> None:
    case = read_case(options)
    path = figure_path("--out", options.out or f"{case_stem(options)}-cell.png")
    save_figure(path, lambda figure: draw_case(case, figure.subplots()))
    scaled = scale(case)
    data = {
        "kind": scaled.kind,
        "period": [case.get("period") * ratio for ratio in scaled.periods],
        "Pe": case.get("Pe"),
        "gamma": gamma_of(case),
        "diffusivity": scaled.diffusivity,
        "dimension": scaled.dimension,
        "notes": [],
        "figure": str(path),
    }
    print_result(options, f"{summary(case)}\nfigure: {path}", data, case)
