"""From searches, finished or not, to their result."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from spectral.spaces.space import Array

from .edges import MARGIN
from .findings import Start
from .problem import Trial
from .result import Optimum
from .search import Ending, Search

_UNFINISHED = "it was stopped"


def ending_of(search: Search) -> Ending | None:
    """Where a search ended or, if it has not, its best design so far."""
    return search.ending or search.so_far(_UNFINISHED)


def leader(searches: Sequence[Search]) -> Search | None:
    """The search with the best design. Among equals, the first that converged."""
    endings = {search: end for search in searches if (end := ending_of(search))}
    if not endings:
        return None
    lowest = min(endings, key=lambda search: endings[search].trial.cost)
    as_good = endings[lowest].trial.cost + endings[lowest].trial.resolution
    converged = (
        search
        for search, ending in endings.items()
        if ending.shortfall is None and ending.trial.cost <= as_good
    )
    return next(converged, lowest)


def optimum_of(best: Search, searches: Sequence[Search], is_final: bool) -> Optimum:
    """The result. Unless it `is_final`, it has not been confirmed."""
    problem, ending = best.problem, ending_of(best)
    assert ending is not None
    box, objective, trial = problem.box, problem.objective, ending.trial
    converged = is_final and ending.shortfall is None
    stretches = box.stretches(trial.point)

    gain, distances = np.nan, np.full(len(stretches), np.nan)
    if converged:
        gain = _remaining_gain(ending)
    if converged and ending.curvature and not (ending.edges or ending.is_flat):
        distances = ending.curvature.distance_errors(trial)
    # The search stops short of an edge, and the optimum may lie on it.
    beyond = sum(2 * MARGIN * abs(trial.slopes @ edge.normal) for edge in ending.edges)

    # The gain counts twice, since the curvature is known only roughly.
    unreached = 2 * np.nan_to_num(gain) + beyond

    def by_name(numbers: Array) -> dict[str, float]:
        return dict(zip(box.names, numbers.tolist(), strict=True))

    return Optimum(
        case=problem.case_at(trial.point),
        goal=objective.goal,
        formula=objective.formula,
        objective=objective.sign * trial.cost + 0.0,
        objective_error=float(trial.error + unreached),
        remaining_gain=gain,
        parameters=box.values(trial.point),
        parameter_errors=by_name(distances * stretches),
        slopes=by_name(objective.sign * trial.slopes / stretches + 0.0),
        bounds={one.name: (one.low, one.high) for one in box.ranges},
        active_bounds={
            name: "high" if place else "low"
            for name, place in by_name(trial.point).items()
            if place in (0, 1)
        },
        edge=ending.edges[-1].reason if ending.edges else None,
        **asdict(trial.rates),
        starts=tuple(map(_start_of, searches)),
        converged=converged,
        notes=_notes(ending, searches),
    )


def _remaining_gain(ending: Ending) -> float:
    if ending.curvature is None:  # the cost cannot fall below zero
        return ending.trial.cost
    return ending.curvature.prospect(ending.trial, ending.edges).gain


def _start_of(search: Search) -> Start:
    box, sign = search.problem.box, search.problem.objective.sign
    costs = [one.cost if isinstance(one, Trial) else np.nan for one in search.history]
    ending = ending_of(search)
    if ending is None:
        failures = search.failures
        message = f"it solved no design: {failures[0].reason}" if failures else None
    else:
        message = ending.shortfall or ""
    return Start(
        initial=box.values(search.trials[0].point) if ending else {},
        parameters=box.values(ending.trial.point) if ending else {},
        objective=sign * ending.trial.cost if ending else np.nan,
        converged=message == "",
        message=_UNFINISHED if message is None else message,
        history=sign * np.array(costs),
    )


def _notes(ending: Ending, searches: Sequence[Search]) -> tuple[str, ...]:
    problem = searches[0].problem
    notes = [
        f"the case's {one.name} = {value:g} is outside its bounds, so the first start "
        "is on the nearer one"
        for one in problem.box.ranges
        if not one.low <= (value := problem.case.get(one.name)) <= one.high
    ]
    notes += [note for search in searches for note in search.notes]
    if ending.edges:
        notes.append(
            f"the optimum presses against invalid designs, and stops {MARGIN:.1%} of "
            f"the ranges short of them: {ending.edges[-1].reason}"
        )
    if ending.shortfall is None and ending.curvature is None:
        notes.append(
            "the objective has reached zero, which no design can better, though "
            "others may match it"
        )
    if ending.is_flat:
        notes.append(
            "the optimum is not one point: some designs well away from it are as good, "
            "within the tolerance and the errors"
        )
    return (*notes, *ending.trial.notes)


def status(searches: Sequence[Search]) -> str:
    """The designs tried, the starts that have ended, and the best design so far."""
    text = f"asympt: design {sum(len(search.history) for search in searches) + 1}"
    if len(searches) > 1:
        ended = sum(search.ending is not None for search in searches)
        text += f", {ended} of {len(searches)} starts done"
    trials = [trial for search in searches for trial in search.trials]
    if not trials:
        return text
    best, problem = min(trials, key=lambda trial: trial.cost), searches[0].problem
    values = problem.box.values(best.point).items()
    where = ", ".join(f"{name} = {value:.4g}" for name, value in values)
    return f"{text}; best so far {problem.objective.sign * best.cost:.6g} at {where}"
