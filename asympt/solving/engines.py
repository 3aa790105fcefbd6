"""Which of asympt's own discretisations solves a case."""

from ..errors import InputError
from ..model.formulas.expressions import SMALL, X
from ..model.scaled import ScaledCase, SmoothWall
from .coefficients import wall_heights

ENGINES = ("spectral", "elements", "dedalus")


def choose_engine(case: ScaledCase, requested: str | None) -> str:
    """ "spectral" or "elements": the requested one if it can do the job, else the one that suits the cell.

    A request for "dedalus" gives the engine that takes over where Dedalus does not apply.
    """
    if requested not in (None, *ENGINES):
        raise InputError(
            f"unknown engine {requested!r}: choose from {', '.join(ENGINES)}"
        )
    walls = [wall for wall in (case.top, case.bottom) if wall is not None]
    smooth = case.kind != "lattice" and all(
        isinstance(wall, SmoothWall) and not wall.kinks for wall in walls
    )
    if any(height.has(SMALL) for height in wall_heights(case)):
        _check_wall_series(case, requested, smooth)
        return "spectral"
    if requested == "spectral" and not smooth:
        raise InputError(
            "the spectral engine cannot represent corners or obstacles: use the elements engine"
        )
    if requested == "elements" or not smooth:
        return "elements"
    suits_elements = case.kind == "tube" or (
        case.kind == "open" and case.has_field_kinks
    )
    return "elements" if suits_elements and requested is None else "spectral"


def engines_for(case: ScaledCase, requested: str | None) -> list[str]:
    """The engines to try in turn. Elements can follow a wall too steep or detailed for one mapped domain."""
    first = choose_engine(case, requested)
    heights = wall_heights(case)
    may_mesh = (
        requested != "spectral"
        and first == "spectral"
        and any(height.has(X) for height in heights)
        and not any(height.has(SMALL) for height in heights)
    )
    return [first, "elements"] if may_mesh else [first]


def _check_wall_series(case: ScaledCase, requested: str | None, smooth: bool) -> None:
    what = "a series in a parameter of the walls"
    if not smooth:
        raise InputError(
            f"{what} needs smooth walls: with corners there is no Taylor series"
        )
    if case.mean_flow != 0:
        raise InputError(f"{what} is not supported together with mean_flow")
    if requested == "elements":
        raise InputError(
            f"{what} is not supported by the elements engine: it needs the spectral engine"
        )
