"""The variable of a series, as a case has it."""

import numpy as np

from ..cases.case import Case

#: The variable of the series for fast turning.
FAST_TURNING = "1/gamma"


def own_value(case: Case, name: str) -> float:
    """That of a series' variable, in the case itself."""
    if name == FAST_TURNING:
        return 1 / gamma if (gamma := case.get("gamma")) else np.inf
    return case.get(name)
