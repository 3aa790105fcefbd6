"""Which of asympt's own discretisations solves a case."""

import numpy as np

from ..errors import InputError
from ..formulas.expressions import SMALL, X
from ..formulas.sampling import sample
from ..model.scaled import ScaledCase
from .breaks import Breaks
from .coefficients import setting_of
from .resolution import STEEP
from .survey import Surveys

ENGINES = ("spectral", "elements", "dedalus")
#: Through a neck below this share of the greatest width, Fourier series along x take
#: minutes where a mesh takes a second.
_NECK = 0.02


def choose_engine(
    case: ScaledCase,
    requested: str | None,
    breaks: Breaks | None = None,
    surveys: Surveys | None = None,
) -> str:
    """The requested engine if it can do the job, else the one that suits the case.

    A request for "dedalus" gives the engine that takes over from it.
    """
    if requested not in (None, *ENGINES):
        raise InputError(
            f"unknown engine {requested!r}: choose from {', '.join(ENGINES)}"
        )
    if case.varies_with_depth:
        _check_between_plates(case, requested)
        return "elements"
    smooth = case.domain.is_smooth
    breaks = breaks or Breaks(case)
    askew = _has_breaks_askew(case, breaks)
    if any(height.has(SMALL) for height in case.domain.heights):
        _check_wall_series(case, requested, smooth, askew)
        return "spectral"
    if requested == "spectral" and not smooth:
        raise InputError(
            "the spectral engine cannot represent corners or obstacles: "
            "use the elements engine"
        )
    if requested == "spectral" and breaks.wall_fields.formulas:
        raise InputError(
            "the spectral engine cannot follow the distance to a wall that is not "
            "straight: use the elements engine"
        )
    if requested == "spectral" and askew:
        raise InputError(
            "the spectral engine cannot follow a step or a corner in y that is not "
            "parallel to the walls: use the elements engine"
        )
    if requested == "spectral" and _has_shaped_mirrors(case):
        raise InputError(
            "the spectral engine takes mirror walls only if nothing varies along x: "
            "use the elements engine"
        )
    if requested == "spectral" and breaks.on_faces:
        raise InputError(
            "the spectral engine cannot follow a field that has a corner on the faces "
            "of an oblique cell: use the elements engine"
        )
    if requested == "elements" or not smooth or askew or _has_shaped_mirrors(case):
        return "elements"
    if requested == "spectral":
        return "spectral"
    suits = _suits_elements(case, requested, breaks, surveys or Surveys(case))
    return "elements" if suits else "spectral"


def _check_between_plates(case: ScaledCase, requested: str | None) -> None:
    if any(height.has(SMALL) for height in case.domain.heights):
        raise InputError(
            "a series in a parameter of the walls is not supported together with depth"
        )
    if requested == "spectral":
        raise InputError(
            "the spectral engine does not support depth: use the elements engine"
        )


def _has_shaped_mirrors(case: ScaledCase) -> bool:
    """Whether the walls are mirrors, and they or the fields vary along x."""
    return case.has("reflection") and "x" in setting_of(case, "spectral").axes


def _has_breaks_askew(case: ScaledCase, breaks: Breaks) -> bool:
    """Whether a field breaks along a line that the mapped channel's grid crosses."""
    if not case.domain.walls:
        return False
    shaped = any(height.has(X, SMALL) for height in case.domain.heights)
    if breaks.wall_fields.formulas:
        return True
    return "y" in breaks.curved or (shaped and "y" in breaks.planes)


def _suits_elements(
    case: ScaledCase, requested: str | None, breaks: Breaks, surveys: Surveys
) -> bool:
    """Whether elements would solve a smooth cell sooner than the spectral engine."""
    setting = setting_of(case, "spectral")
    detail = surveys.of(setting).detail
    if not case.domain.has_solids:
        has_elements = bool({*breaks.planes, *detail.graded} - {"t"})
        return has_elements or breaks.calls_for_triangles or detail.calls_for_triangles
    if "x" not in setting.axes:  # one line across the channel is enough
        return False
    # The mapped matrices are dense along x, which makes multigrid dear.
    strengths = surveys.of(setting).strengths_at(0.0)
    if strengths.are_fast or strengths.slope > STEEP or _is_nearly_closed(case):
        return True
    if requested is not None:
        return False
    if case.states and case.orientation_matters:  # which needs multigrid too
        return True
    if detail.calls_for_triangles:
        return True
    # Triangles grade to a jump more cheaply, but not to a long, narrow feature.
    suits = case.domain.is_tube or "x" in breaks.jumping
    return suits and not detail.graded - {"t"}


def _is_nearly_closed(case: ScaledCase) -> bool:
    """Whether a channel between smooth walls has a neck far below its widest part."""
    if case.domain.is_tube:
        return False
    top, bottom = case.domain.heights
    widths = sample(top - bottom, np.linspace(0, 1, 1024, endpoint=False))
    return bool(np.min(widths) < _NECK * np.max(widths))


def engines_for(
    case: ScaledCase,
    requested: str | None,
    breaks: Breaks,
    surveys: Surveys | None = None,
) -> list[str]:
    """The engines to try in turn. Elements can follow a wall that defeats the map."""
    first = choose_engine(case, requested, breaks, surveys)
    heights = case.domain.heights
    may_mesh = (
        requested != "spectral"
        and first == "spectral"
        and not breaks.curved
        and any(height.has(X) for height in heights)
        and not any(height.has(SMALL) for height in heights)
    )
    return [first, "elements"] if may_mesh else [first]


def _check_wall_series(
    case: ScaledCase, requested: str | None, smooth: bool, askew: bool
) -> None:
    what = "a series in a parameter of the walls"
    if case.domain.obstacles:
        raise InputError(f"{what} is not supported in a channel with obstacles")
    if not smooth:
        raise InputError(
            f"{what} needs smooth walls: with corners there is no Taylor series"
        )
    if askew:
        raise InputError(
            f"{what} is not supported with a field that has a step or a corner in y"
        )
    for key in ("mean_flow", "reflection"):
        if case.has(key):
            raise InputError(f"{what} is not supported together with {key}")
    if requested == "elements":
        raise InputError(
            f"{what} is not supported by the elements engine: "
            "it needs the spectral engine"
        )
