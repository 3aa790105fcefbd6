"""No-slip Stokes flow through a pattern between two plates, in three dimensions.

u_x, u_y and the pressure are even in z, and u_z is odd. The velocity is expanded in the
eigenfunctions of ∂²/∂z² that vanish on the plates, so viscosity is one Helmholtz
problem in the plane for each. Conjugate gradients then find the pressure that makes the
flow solenoidal. Brinkman's flow, which keeps only the slowest eigenfunction,
preconditions the pressure's mean over the depth.
"""

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from .linalg.prism_factors import Modes, even_and_odd
from .linalg.sparse_lu import factorise_sums, sparse_lu
from .spaces.interval import Interval
from .spaces.prisms import PrismSpace
from .spaces.space import Array, Solve, TooLarge
from .stokes import MAX_STOKES_ENTRIES

#: The divergence that is left, as a share of that which the force alone would give.
_CONVERGED = 1e-11
_MOST_ITERATIONS = 3000
#: As in `stokes.py`, and in units of the permeability between the plates.
_COMPRESSIBILITY = 1e-8
_ONE = np.ones(())


def flows_between_plates(space: PrismSpace, directions: Array) -> Array:
    """As `stokes_flows`, indexed (direction, function, u_x or u_y or u_z)."""
    problem = _Problem(space)
    flows = np.array([problem.driven_along(one) for one in directions])
    # The permeability: the mean velocity (columns) for each pressure gradient.
    integral = space.matrix(_ONE, "", "") @ space.constant
    permeability = integral @ flows[..., :2] @ directions.T / integral.sum()
    return np.tensordot(np.linalg.inv(permeability), flows, 1)


class _Viscosity:
    """The inverse of −∇² on some modes in z, times the plane's inner functions."""

    def __init__(self, space: PrismSpace, span: Array, matrices: list[Any]) -> None:
        is_inside = ~span[space.across.on_walls].any(axis=0)
        self.modes = Modes.within(space.across, span[:, is_inside])
        rates = self.modes.eigenvalues
        weights = np.column_stack([np.ones(rates.size), rates])
        self._solves = factorise_sums(matrices, weights, np.zeros(rates.size, bool))

    def solve(self, loads: Array) -> Array:
        """For loads that are indexed (mode, function, component)."""
        pairs = zip(self._solves, loads, strict=True)
        return np.array([solve(load, False) for solve, load in pairs])


class _Problem:
    """The factorised problem."""

    def __init__(self, space: PrismSpace) -> None:
        plane, across = space.plane, space.across
        self._space, self._inner = space, plane.vanishing(on_axis=True)
        mass = plane.matrix(_ONE, "", "")
        if mass.nnz > MAX_STOKES_ENTRIES:
            raise TooLarge(
                f"the flow's matrices would pass {MAX_STOKES_ENTRIES:,} entries"
            )
        stiffness = sum((plane.matrix(_ONE, a, a) for a in plane.axes), 0 * mass)
        self._matrices = [
            sparse.csr_array(self._inner.T @ one @ self._inner)
            for one in (stiffness, mass)
        ]
        even, odd = even_and_odd(across)
        self._along = _Viscosity(space, even, self._matrices)
        in_z = across.weights @ across.values(self._along.modes.functions)
        self._push = np.outer(in_z, self._inner.T @ (mass @ plane.constant))
        # Along a straight duct or a plain slit the pressure only falls evenly.
        self._pressure = None
        if not isinstance(plane, Interval):
            self._normal = _Viscosity(space, odd, self._matrices)
            self._pressure = _Pressure(space, self._along.modes, self._normal.modes)
            self._brinkman = self._factorise_brinkman(self._pressure)

    def driven_along(self, direction: Array) -> Array:
        """The flow for a unit force, indexed (function, component)."""
        along = self._along.solve(self._push[..., None] * direction)
        velocity = np.zeros((self._space.size, 3))
        if pressure := self._pressure:
            held, normal = self._pushed_by(self._balancing(pressure, along), pressure)
            along -= held
            velocity[:, 2:] = -self._on_space(normal, self._normal.modes)
        velocity[:, :2] = self._on_space(along, self._along.modes)
        return velocity

    def _on_space(self, field: Array, modes: Modes) -> Array:
        whole = np.array([self._inner @ one for one in field])
        return np.tensordot(modes.functions, whole, 1).reshape(self._space.size, -1)

    def _pushed_by(self, values: Array, pressure: "_Pressure") -> tuple[Array, Array]:
        """The flow in the plane and along z that a pressure drives."""
        along, normal = pressure.loads(values)
        return self._along.solve(along), self._normal.solve(normal)

    def _balancing(self, pressure: "_Pressure", along: Array) -> Array:
        """The pressure whose flow has the divergence of this one in the plane."""
        source = pressure.divergence(along, None)

        def divergence(flat: Array) -> Array:
            flow = self._pushed_by(flat.reshape(source.shape), pressure)
            return pressure.divergence(*flow).ravel()

        def precondition(flat: Array) -> Array:
            residual = flat.reshape(source.shape)
            result = pressure.solve_mass(residual.T, False).T
            result[0] = self._brinkman(residual[0], False)
            return result.ravel()

        # Where the force alone leaves no divergence, all that is left is rounding.
        gross = np.linalg.norm(pressure.gross_divergence(along))
        shape = (source.size, source.size)
        values, failed = cg(
            LinearOperator(shape, divergence, dtype=float),
            source.ravel(),
            rtol=_CONVERGED,
            atol=1e-14 * gross,
            maxiter=_MOST_ITERATIONS,
            M=LinearOperator(shape, precondition, dtype=float),
        )
        if failed:
            raise np.linalg.LinAlgError("the Stokes flow did not converge")
        return values.reshape(source.shape)

    def _factorise_brinkman(self, pressure: "_Pressure") -> Solve:
        """From a divergence to the pressure that gives Brinkman's flow as much."""
        (stiffness, mass), drag = self._matrices, self._along.modes.eigenvalues[0]
        viscous = sparse.block_diag([stiffness + drag * mass] * 2)
        divergence = sparse.hstack(pressure.slopes)
        give = _COMPRESSIBILITY / (1 + drag) * pressure.mass.diagonal()
        system = [[viscous, divergence.T], [divergence, -sparse.diags_array(give)]]
        solve = sparse_lu(sparse.block_array(system), pivoting=0.0)
        count, volumes = viscous.shape[0], pressure.mass.sum(axis=1)

        def solve_for_pressure(source: Array, _: bool) -> Array:
            # A uniform pressure drives nothing, and rounding must not feed it.
            source = source - source.sum() / volumes.sum() * volumes
            values = -solve(np.concatenate([np.zeros(count), source]), False)[count:]
            return values - values @ volumes / volumes.sum()

        return solve_for_pressure


class _Pressure:
    """One order lower in the plane, and two lower and discontinuous along z.

    Its values are indexed (function of z, function in the plane). The functions of z
    are even and orthonormal, and the first is constant.
    """

    def __init__(self, space: PrismSpace, along: Modes, normal: Modes) -> None:
        plane: Any = space.plane
        inner, own = plane.vanishing(on_axis=True), plane.pressures()
        whole = plane.matrix(_ONE, "", "")
        self.mass = own.T @ whole @ own
        self.solve_mass = sparse_lu(self.mass)
        #: From the velocity's functions in the plane: ∂/∂x, ∂/∂y, and the value.
        self.slopes = [own.T @ plane.matrix(_ONE, "", a) @ inner for a in "xy"]
        self._value = own.T @ whole @ inner
        across = space.across
        tests = _even_pressures(across).T * across.weights
        self._of_along = tests @ across.values(along.functions)
        self._of_normal = tests @ across.values(normal.functions, "z")

    def divergence(self, along: Array, normal: Array | None) -> Array:
        """That of a flow in the plane and along z, tested with each function."""
        in_plane = sum(one @ along[..., i].T for i, one in enumerate(self.slopes))
        total = self._of_along @ np.transpose(in_plane)
        if normal is not None:
            total += self._of_normal @ (self._value @ normal[..., 0].T).T
        return total

    def gross_divergence(self, along: Array) -> Array:
        """The sum of the magnitudes that add up to the divergence of a level flow."""
        speeds = np.abs(self._of_along) @ np.linalg.norm(along, axis=2)
        return np.add(*(abs(one) @ speeds.T for one in self.slopes))

    def loads(self, values: Array) -> tuple[Array, Array]:
        """The transpose of `divergence`."""
        level, upward = (values.T @ one for one in (self._of_along, self._of_normal))
        along = np.array([one.T @ level for one in self.slopes]).T
        return along, (self._value.T @ upward).T[..., None]


def _even_pressures(across: Interval) -> Array:
    """The pressure's functions of z (columns), at the quadrature points."""
    elements = len(across.ends) - 1
    nodes = legendre.leggauss(across.places.size // elements)[0]
    pieces = linalg.block_diag(
        *[legendre.legvander(nodes, across.order - 2)] * elements
    )
    roots = np.sqrt(across.weights)[:, None]
    even = roots * (pieces + pieces[::-1])
    even /= np.linalg.norm(roots * pieces, axis=0)
    constant = roots / np.linalg.norm(roots)
    others = linalg.svd(even - constant @ (constant.T @ even), full_matrices=False)
    return np.hstack([constant, others[0][:, others[1] > 1e-8]]) / roots
