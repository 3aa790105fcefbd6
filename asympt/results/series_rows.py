"""What a series holds for each power, in one variable or in two."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..text import table, with_error

#: Only a case whose walls absorb has these.
_OF_DECAY = ("decay_rate", "decay_rate_error")


def by_power(series: Any, names: Sequence[str]) -> dict[str, Any]:
    """These attributes by name, and those of the decay rate if there is one."""
    every = (*names, *(_OF_DECAY if series.decay_rate is not None else ()))
    return {name: getattr(series, name) for name in every}


def table_of_powers(series: Any, heading: str) -> str:
    """A row for each power, or pair of powers."""
    columns = {
        "drift U": (series.drift, series.drift_errors),
        "dispersion D": (series.dispersion, series.dispersion_errors),
    }
    if series.decay_rate is not None:
        columns["decay rate"] = series.decay_rate, series.decay_rate_error
    rows = [
        (
            ", ".join(map(str, powers)),
            *(
                with_error(one[powers], error[powers])
                for one, error in columns.values()
            ),
        )
        for powers in np.ndindex(series.drift.shape[:-1])
    ]
    return table([(heading, *columns), *rows])
