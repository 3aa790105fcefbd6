"""How a search is going: one line on a terminal, and an occasional line in a log."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from tqdm import tqdm

from ..solving.progress import PATIENCE
from .search import Search

#: Seconds between looks on a terminal, and at most between the lines of a log.
_REFRESH, _LONGEST_PAUSE = 0.3, 120.0


@contextmanager
def watching(searches: Sequence[Search], progress: bool | None) -> Iterator[None]:
    """Report on standard error from a thread, so that a slow design delays no line."""
    if progress is False or sys.stderr is None:
        yield
        return
    stopped = threading.Event()
    first_pause = 0.0 if progress else PATIENCE
    thread = threading.Thread(
        target=_report, args=(searches, stopped, first_pause), daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()


def _report(searches: Sequence[Search], stopped: threading.Event, pause: float) -> None:
    stream = sys.stderr
    if stopped.wait(pause):
        return
    with suppress(OSError, ValueError):  # a stream that is closed or full
        if stream.isatty() or "ipykernel" in type(stream).__module__:
            with tqdm(bar_format="{desc}", file=stream, leave=False) as line:
                while not stopped.wait(_REFRESH):
                    line.set_description_str(status(searches))
            return
        while True:
            print(status(searches), file=stream, flush=True)
            pause = min(max(1.5 * pause, PATIENCE), _LONGEST_PAUSE)
            if stopped.wait(pause):
                return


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
