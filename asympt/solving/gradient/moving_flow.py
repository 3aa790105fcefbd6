"""How the Stokes flow of `mean_flow` changes: with its mean, and with the walls."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from spectral.adjoint import ShapeSensitivity
from spectral.spaces.space import Array, FlowSpace, Space
from spectral.stokes import Metric, StokesProblem
from spectral.stokes_shape import add_flow_sensitivity

from ...errors import InputError
from ...formulas.expressions import symbolic
from ...physics.symbols import FLOW, FLOW_GRADIENT
from ...symbolic.weak_form import Setting
from ..flow import Drive, flow_at_points, flow_coefficients
from .response import Response
from .variables import NoDerivative, Variable
from .varied_case import VariedCase


class KeptFlow:
    """The flow on one space, with the factors that it was solved by."""

    def __init__(
        self,
        varied: VariedCase,
        space: Space,
        setting: Setting,
        values: Mapping[str, Any],
    ) -> None:
        self._varied = varied
        self._mean_rates = {one: self._mean_rate(one) for one in varied.variables}
        self._means = np.array(Drive.of(varied.base).means, float)
        #: As `flow_coefficients` gives them.
        self.coefficients = flow_coefficients(
            varied.base, space, setting, values, np.zeros(1), self._solve
        )

    def _solve(self, space: FlowSpace, metric: Metric, directions: Array) -> Array:
        self._problem = StokesProblem(space, metric, directions)
        return self._problem.unit_flows.velocities

    def _mean_rate(self, variable: Variable) -> Array | None:
        """The derivative of the mean speed along each direction of the drive."""
        keys = self._varied.keys
        rates = tuple(
            symbolic(self._varied.rate(u, variable)) for u in keys["mean_flow"]
        )
        if not any(rates):
            return None
        try:
            drive = Drive.of(keys.with_keys(mean_flow=rates))
        except InputError as error:
            raise NoDerivative([variable.name], str(error)) from None
        return np.array(drive.means, float)

    def changes(self, variable: Variable) -> dict[str, Array]:
        """The derivatives of the coefficients by name, between walls that stay."""
        if (rates := self._mean_rates[variable]) is None:
            return {}
        problem = self._problem
        flow = np.tensordot(rates, problem.unit_flows.velocities, 1)
        values = flow_at_points(flow, problem.space, problem.metric)
        return {symbol.name: part[..., None] for symbol, part in values.items()}

    def add_sensitivity(self, response: Response, shape: ShapeSensitivity) -> None:
        """Add what the walls' motion does to λ through the flow."""
        if not self._means.any():
            return

        def to(symbol: sympy.Symbol) -> Array:
            return response.to_coefficients({symbol.name: 1.0})

        # The response to each component, and to each of its derivatives.
        loads = {(k, ""): to(FLOW[i]) for i, k in enumerate("xy")}
        for i, j in np.ndindex(2, 2):
            loads["xy"[i], "xy"[j]] = to(FLOW_GRADIENT[i, j])
        hoop_load = to(FLOW_GRADIENT[2, 2])
        add_flow_sensitivity(self._problem, self._means, loads, hoop_load, shape)
