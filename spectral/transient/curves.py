"""The moments as continuous functions of time, from the modes of a projection."""

from dataclasses import dataclass

import numpy as np

from ..spaces.space import Array
from .exponentials import Bounded, ExponentialSum
from .projection import Projection

#: Two rates this close, relative to their real part, act as a double one. That is off
#: by the square of this, and keeping them apart would magnify rounding by its inverse.
_DOUBLE = 1e-5


@dataclass(frozen=True, eq=False)
class Curves:
    """The rates of change of <Y> and of <Y Y>, where Y = X − U t."""

    first: ExponentialSum
    second: ExponentialSum

    def lead(self, times: Array) -> Bounded:
        """The mean of Y."""
        return self.first.integral(times)

    def variance(self, times: Array) -> Bounded:
        """The covariance of Y, and so of X."""
        lead, square = self.lead(times), self.second.integral(times)

        def effect(error: Array) -> Array:
            product = np.abs(lead.values)[:, :, None] * error[:, None]
            return product + product.transpose(0, 2, 1)

        return Bounded(
            square.values - lead.values[:, :, None] * lead.values[:, None],
            square.rounding + effect(lead.rounding),
            square.spurious + effect(lead.spurious),
        )


def curves_of(projection: Projection, dispersion: Array, middle_rate: float) -> Curves:
    """Solve the projected equations, whose long-time limit is `dispersion`.

    The modes are most accurate around `middle_rate`.
    """
    equations, size = projection.equations, projection.size
    # Those of the inverse lose fewer digits, where the rates span many decades.
    inverse = np.linalg.inv(projection.operator + middle_rate * np.eye(size))
    eigenvalues, modes = np.linalg.eig(inverse)
    found = 1 / eigenvalues.astype(complex) - middle_rate
    to_modes = np.linalg.inv(modes)
    # No true mode grows. One that does here is reflected, and keeps its final value.
    rates = np.abs(found.real) + 1j * found.imag

    def final(sources: Array) -> Array:
        """Where each mode (rows) ends, under each projected source (columns)."""
        return to_modes @ sources / found[:, None]

    def symmetric(products: Array) -> Array:
        return products + products.transpose(0, 2, 1)

    velocity = (projection.projected(equations.velocity) @ modes).T
    displacement = final(projection.projected(equations.displacement_sources).T)
    weights = symmetric(velocity[:, :, None] * displacement[:, None])
    ramps, lead = np.zeros_like(weights), np.zeros_like(velocity)

    if equations.uniform:  # p = p₀ + Σ_l density_l (1 − exp(−λ_l t)) mode_l
        density = final(projection.projected(equations.density_source)[:, None])
        lead = -density * velocity
        diffusion = projection.projected(equations.diffusion) @ modes
        weights = weights - density[..., None] * np.moveaxis(diffusion, -1, 0)
        for axis, coupling in enumerate(projection.couplings):
            fed = final(coupling @ modes * density.T)
            more, more_ramps = _through_two_modes(rates, velocity, fed)
            for total, part in ((weights, more), (ramps, more_ramps)):
                total[:, :, axis] += part
                total[:, axis, :] += part

    def at_start(rows: Array) -> Array:
        return np.tensordot(rows, equations.start, 2)

    grows, speed = found.real <= 0, at_start(equations.velocity) * equations.uniform
    return Curves(
        ExponentialSum(rates, lead, 0 * lead, speed, 0 * speed, grows),
        ExponentialSum(
            rates, weights, ramps, at_start(equations.diffusion), 2 * dispersion, grows
        ),
    )


def _through_two_modes(
    rates: Array, velocity: Array, fed: Array
) -> tuple[Array, Array]:
    """The weights and ramps in −w·r, as mode l of p brings mode k of r to fed[k, l].

    On its way, that part of r falls short by the share

        (λ_k exp(−λ_l t) − λ_l exp(−λ_k t)) / (λ_k − λ_l),

    which is (1 + λ t) exp(−λ t) for a double rate.
    """
    own, driving = rates[:, None], rates[None, :]
    is_double = np.abs(own - driving) < _DOUBLE * own.real
    gap = np.where(is_double, 1.0, own - driving)
    on_own = np.where(is_double, 0.5, -driving / gap) * fed
    on_driving = np.where(is_double, 0.5, own / gap) * fed
    ramp = is_double * (own + driving) / 4 * fed  # half on each of the two
    weights = on_own.sum(axis=1)[:, None] * velocity + on_driving.T @ velocity
    ramps = ramp.sum(axis=1)[:, None] * velocity + ramp.T @ velocity
    return weights, ramps
