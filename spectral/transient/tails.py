"""How well a discretisation resolves the transient fields."""

import numpy as np

from ..spaces.space import Array
from .projection import Projection

#: The finest features at a time t are those of the Laplace transform at this over t.
_SHIFT = 5.0


def transient_tails(
    projection: Projection, time: float, growth: float
) -> list[tuple[str, float]]:
    """The tails of each r_j and of p at a time, by kind of resolution.

    Each is weighed by its field's share in `growth`, which is the variance over time.
    """
    equations = projection.equations
    shifted = projection.operator + np.eye(projection.size) * _SHIFT / time

    def response(source: Array) -> Array:
        return projection.field(np.linalg.solve(shifted, projection.projected(source)))

    fields = [response(source) for source in equations.displacement_sources]
    rates = [np.abs(np.tensordot(equations.velocity, r, 2)).max() for r in fields]
    shares = [min(1.0, float(rate) / growth) for rate in rates]
    if equations.uniform:
        fields.append(equations.start + response(equations.density_source))
        shares.append(max(shares))
    return [
        (name, share * tail)
        for field, share in zip(fields, shares, strict=True)
        for name, tail in equations.basis.tails(field).items()
    ]
