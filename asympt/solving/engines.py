"""Which spatial discretisation solves a case."""

from spectral.dedalus_lines import dedalus_is_installed

from ..errors import InputError
from ..model.formula import SMALL, X
from ..model.scaled import ScaledCase, SmoothWall
from .coefficients import has_kinks, wall_heights

ENGINES = ("dedalus", "elements")
_GET_DEDALUS = (
    "Dedalus, which is not installed: use ./run in the source tree, or install MPI and FFTW and then "
    "the extra with `CC=mpicc pip install '.[dedalus]'`"
)


def choose_engine(case: ScaledCase, requested: str | None) -> str:
    """The requested engine if it can do the job; by default Dedalus for smooth channels and open cells."""
    if requested not in (None, *ENGINES):
        raise InputError(f"unknown engine {requested!r}: choose {' or '.join(ENGINES)}")
    walls = [wall for wall in (case.top, case.bottom) if wall is not None]
    smooth = case.kind != "lattice" and all(isinstance(wall, SmoothWall) and not wall.kinks for wall in walls)
    if any(height.has(SMALL) for height in wall_heights(case)):
        _check_wall_series(case, requested, smooth)
        return "dedalus"
    if requested == "dedalus":
        if not smooth:
            raise InputError(
                "the dedalus engine cannot represent corners or obstacles: use the elements engine"
            )
        if not dedalus_is_installed():
            raise InputError(f"the dedalus engine needs {_GET_DEDALUS}")
    suits_dedalus = smooth and case.kind != "tube" and not (case.kind == "open" and has_kinks(case))
    return requested or ("dedalus" if suits_dedalus and dedalus_is_installed() else "elements")


def engines_for(case: ScaledCase, requested: str | None) -> list[str]:
    """The engines to try in turn. Elements can follow a wall too steep or detailed for one mapped domain."""
    first = choose_engine(case, requested)
    shaped = [height for height in wall_heights(case) if height.has(X)]
    may_mesh = (
        requested is None
        and first == "dedalus"
        and shaped
        and not any(h.has(SMALL) for h in wall_heights(case))
    )
    return [first, "elements"] if may_mesh else [first]


def _check_wall_series(case: ScaledCase, requested: str | None, smooth: bool) -> None:
    what = "a series in a parameter of the walls"
    if not smooth:
        raise InputError(f"{what} needs smooth walls: with corners there is no Taylor series")
    if case.mean_flow != 0:
        raise InputError(f"{what} is not supported together with mean_flow")
    if requested == "elements":
        raise InputError(f"{what} is not supported by the elements engine: it needs the dedalus engine")
    if not dedalus_is_installed():
        raise InputError(f"{what} needs {_GET_DEDALUS}")
