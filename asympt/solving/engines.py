"""Which of asympt's own discretisations solves a case."""

from ..errors import InputError
from ..model.formulas.expressions import SMALL, X
from ..model.scaled import ScaledCase, SmoothWall
from .coefficients import setting_of, wall_heights
from .survey import Survey

ENGINES = ("spectral", "elements", "dedalus")
_STEEP = 4.0


def choose_engine(case: ScaledCase, requested: str | None) -> str:
    """The requested engine if it can do the job, else the one that suits the case.

    A request for "dedalus" gives the engine that takes over from it.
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
            "the spectral engine cannot represent corners or obstacles: "
            "use the elements engine"
        )
    if requested == "elements" or not smooth:
        return "elements"
    if requested == "spectral":
        return "spectral"
    return "elements" if _suits_elements(case, requested) else "spectral"


def _suits_elements(case: ScaledCase, requested: str | None) -> bool:
    """Whether elements would solve a smooth cell sooner than the spectral engine."""
    if case.kind == "open":
        return case.has_field_kinks and requested is None
    setting = setting_of(case, "spectral")
    if "x" not in setting.axes:  # one line across the channel is enough
        return False
    if case.kind == "tube" and requested is None:
        return True
    # The mapped matrices are dense along x, which makes multigrid dear. And the map
    # shears so much under a steep wall that the series across the channel crawls.
    strengths = Survey(case, setting).strengths
    return strengths.are_fast or strengths.slope > _STEEP


def engines_for(case: ScaledCase, requested: str | None) -> list[str]:
    """The engines to try in turn. Elements can follow a wall that defeats the map."""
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
            f"{what} is not supported by the elements engine: "
            "it needs the spectral engine"
        )
