"""The value of a printed term on a grid, by the meanings that the documents state."""

from functools import reduce

import numpy as np
import sympy
from collocation import D_R, HALF_WIDTH, SHAPE_FACTOR, T_AXIS, X_AXIS
from collocation_bases import apply, cross, vector

from asympt.physics.calculus import dot, dt, factor_rank
from asympt.physics.quantities import E_X, IDENTITY, STUCK, P

GRID_AXES = 4


def dyad(first, second):
    """The product with the indices of the first factor before those of the second."""
    count, rank = first.ndim - GRID_AXES, second.ndim - GRID_AXES
    return np.expand_dims(first, tuple(range(count, count + rank))) * second


class Reader:
    """Reads terms. `solutions` maps each order, or None, to the fields by name."""

    def __init__(self, grid, solutions):
        self.grid, self.solutions, self._known = grid, solutions, {}
        model, S = grid.model, grid.S
        self.coefficients = {
            "d": model.dimension,
            "S": S.measure,
            "U_s": model.speed,
            "Pe": model.speed,
            "D_T": model.D_T,
            "D_R": D_R,
            "gamma": D_R**0.5,
            "W": HALF_WIDTH,
            "w": grid.w,
            "w_x": apply(grid.along.derivative, grid.w, X_AXIS),
            "q": S.q,
            "n": grid.outward,
            "e_x": vector(1, 0, 0),
            "e_y": vector(0, 1, 0),
            "e_z": vector(0, 0, 1),
            "I": np.diag(np.arange(3) < model.dimension).reshape(3, 3, 1, 1, 1, 1),
            "a": grid.activity,
            "V": grid.potential,
            "v": grid.velocity,
            "u": grid.flow,
            "u_p": grid.prescribed_flow,
            "mu": grid.across_rod,
            "chi": grid.along_rod / grid.across_rod - 1,
            "reversal_rate": grid.reversal_rate,
            "Y1": S.harmonic(1)[..., None, None, None, :],
            "Y2": S.harmonic(2)[..., None, None, None, :],
            "B": SHAPE_FACTOR,
            "H": grid.orienting,
            "Omega": grid.rotation,
            "tumble_rate": grid.tumble_rate,
            "mu_R": grid.rotational_mobility,
            **{f"k_{degree}": kept for degree, kept in enumerate(grid.kept)},
            "U_ext": grid.U_ext,
            "omega": grid.omega,
        }
        self.operators = {
            "grad": grid.grad,
            "div": grid.div,
            "curl": grid.curl,
            "dt": grid.dt,
            "dx": grid.dx,
            "dy": lambda f, k: reduce(lambda h, _: grid.dy(h), range(k), f),
            "along": lambda f: f[0],
            "across": lambda f: f[1],
            "normal": lambda f: (dyad(grid.outward, np.ones(f.shape[1:])) * f).sum(0),
            "grad_R": S.grad,
            "div_R": S.div,
            "total": S.total,
            "q_cross": lambda f: cross(S.q, f),
            "q_dot": lambda f: (S.q * f).sum(axis=0),
            "reverse": S.at_minus_q,
            "scatter": grid.scatter,
            "strain_on_q": grid.strain_on_q,
            "torque": lambda f, degree: S.moment(S.div(grid.omega * f), degree),
            "average": grid.average,
            "flat_average": grid.average,
            "walls": self._walls,
        }

    def __call__(self, term):
        if term not in self._known:
            value = np.asarray(self._read(term))
            self._known[term] = value if value.ndim else value.reshape(1, 1, 1, 1)
        return self._known[term]

    def _read(self, term):
        if term.is_Number:
            return float(term)
        if term.is_Symbol:
            return self._quantity(term)
        if term.is_Add:
            return sum(map(self, term.args))
        if term == E_X**2:
            return dyad(self(E_X), self(E_X))
        if term.is_Pow:
            assert self(term.base).ndim == GRID_AXES
            return self(term.base) ** float(term.exp)
        if term.is_Mul:
            return reduce(dyad, map(self, sorted(term.args, key=factor_rank)))
        name, (argument, *counts) = term.func.__name__, term.args
        if name == "traceless":
            kept = IDENTITY in sympy.Mul.make_args(argument)
            return self._traceless(self(argument), kept)
        return self.operators[name](self(argument), *map(int, counts))

    def _quantity(self, quantity):
        if quantity.name in self.coefficients:
            return self.coefficients[quantity.name]
        fields = self.solutions[quantity.order]
        if moment := quantity.moment:
            return self.grid.S.moment(fields[moment.field.name], moment.degree)
        if quantity.name == "j_R":
            return self.grid.j_R(fields["g"])
        # g itself is a solution for P.
        of_g = {"P": "g", "P_w": "g_w", "j_T": "j_0"}
        return fields[of_g.get(quantity.name, quantity.base.name)]

    def _walls(self, f):
        jump = f[..., -1:, :] - f[..., :1, :]
        return jump.mean(axis=(T_AXIS, X_AXIS), keepdims=True)

    def _traceless(self, tensor, keeps_first):
        """The orthogonal projection on the tensors that the harmonics span."""
        degree = tensor.ndim - GRID_AXES - keeps_first
        span = self.grid.S.harmonic(degree).reshape(3**degree, -1)
        rows = tensor.reshape(3**keeps_first, 3**degree, -1)
        return (span @ np.linalg.pinv(span, 1e-10) @ rows).reshape(tensor.shape)


class ActingReader(Reader):
    """Reads the terms of walls that act and of states too, on an `ActingGrid`."""

    def __init__(self, grid, solutions):
        super().__init__(grid, solutions)
        self.coefficients |= {
            "k_r": grid.reactivity,
            "k_a": grid.adsorption,
            "k_d": grid.desorption,
        }
        self.operators |= {
            "reflect": grid.reflect,
            "even": lambda f: (f + grid.reflect(f)) / 2,
            "switch": grid.switch,
            "switch_adjoint": grid.switch_adjoint,
            "on_walls": grid.on_walls,
        }

    def _read(self, term):
        if isinstance(term, dot):
            return (self(term.args[0]) * self(term.args[1])).sum(axis=0)
        if term in (dt(P), dt(STUCK)):  # for P = g exp(−Λt)
            decay = self.solutions[None]["Lambda"]
            return super()._read(term) - decay * self(term.argument)
        return super()._read(term)
