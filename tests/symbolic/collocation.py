"""The Smoluchowski equation solved by collocation, with nothing taken from asympt.

g, b, U and D come from perturbing the slowest eigenpair in κ, and their series from
Cauchy's integral over complex Pe or ε, so that no derived formula is used. Arrays end
in the axes (t, x, y, q), after any Cartesian indices. Every period is 2π.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from collocation_bases import (
    apply,
    chebyshev_line,
    cross,
    orientations,
    periodic_line,
    vector,
)
from numpy.polynomial import chebyshev
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import eval_legendre

# Time and orientation may be coarse: the equations hold exactly for what they resolve.
TIMES, POINTS_ALONG, POINTS_ACROSS = 3, 15, 17
HALF_WIDTH, D_R, SHAPE_FACTOR, TUMBLE_ANGLE = 0.9, 1.3, 0.6, 1.1
T_AXIS, X_AXIS, Y_AXIS = -4, -3, -2


@dataclass(frozen=True)
class Model:
    """A swimmer between the walls y = W (±1 + eps w±), or in an open cell."""

    effects: frozenset
    dimension: int
    walled: bool = True
    speed: complex = 1.1
    eps: complex = 0.2
    D_T: float = 1.0

    @property
    def degree(self):
        """The highest in q. A rod's nematic order feels the moment of degree 4."""
        return 4 if "anisotropy" in self.effects else 3


class Grid:
    """The points of a model's cell, its derivatives, and its coefficients there."""

    def __init__(self, model):
        self.model, self.S = model, orientations(model.dimension, model.degree)
        self.times = self.time_line()
        # A mobility that varies multiplies the highest derivatives.
        self.along = periodic_line(POINTS_ALONG + 6 * ("mobility" in model.effects))
        self.across = (chebyshev_line if model.walled else periodic_line)(POINTS_ACROSS)
        t = self.times.points[:, None, None, None]
        x = self.along.points[None, :, None, None]
        s = self.across.points[None, None, :, None]
        self.shape = (t.size, x.size, s.size, self.S.weights.size)

        top, bottom = 0.3 + np.sin(x + 0.5), 0.2 - 0.6 * np.cos(x) + 0.2 * np.sin(2 * x)
        #: The modulation of the nearer wall.
        self.w = np.where(s > 0, top, bottom)
        self.y, self.stretch, self.shear = s + 0 * x, 1 + 0 * x, 0 * x
        if model.walled:
            self.y = HALF_WIDTH * (
                s + model.eps * (top * (1 + s) + bottom * (1 - s)) / 2
            )
            self.stretch = (self.y[:, :, -1:] - self.y[:, :, :1]) / 2
            self.shear = apply(self.along.derivative, self.y, X_AXIS)
        #: On a wall: the unit normal that points up, and the one that points out.
        self.upward = vector(-self.shear, 1, 0) / np.sqrt(1 + self.shear**2)
        self.outward = self.upward * np.sign(s)
        self.t, self.x = t, x
        self._set_coefficients()

    def time_line(self):
        return periodic_line(TIMES if "time" in self.model.effects else 1)

    def wave(self, effect, mean, phase, with_q=True):
        """A smooth function without any symmetry, or zero."""
        t, x, y, q, effects = self.t, self.x, self.y, self.S.q, self.model.effects
        varying = np.sin(x + phase + t) + np.cos(y + 2 * phase) * (1 + np.cos(x) / 2)
        if f"{effect}_with_q" not in effects:
            return (effect in effects) * (mean + 0.25 * varying)
        in_q = q[0] * np.cos(x + phase) + q[0] * q[1] * np.sin(y + phase) + q[2]
        return mean + 0.25 * varying + (0.3 * in_q if with_q else 0)

    def _set_coefficients(self):
        q, effects, wave = self.S.q, self.model.effects, self.wave

        def waves(effect, phase):
            x, y, z = (wave(effect, 0.4 - 0.3 * i, phase + i) for i in range(3))
            return vector(x, y, z * (self.model.dimension == 3))

        self.activity = 1 + wave("activity", 0.1, 0)
        self.potential = wave("potential", 0, 1)
        self.rotation = wave("rotation", 0.7, 2)
        is_angled = any(effect.startswith("angled") for effect in effects)
        self.tumble_rate = wave("angled_tumbling" if is_angled else "tumbling", 0.9, 3)
        #: By degree, what a tumble leaves of a harmonic.
        degrees = np.arange(self.model.degree + 1)
        self.kept = np.cos(degrees * TUMBLE_ANGLE)
        if self.model.dimension == 3:
            self.kept = eval_legendre(degrees, np.cos(TUMBLE_ANGLE))
        if not is_angled:
            self.kept = 1.0 * (degrees == 0)
        self.rotational_mobility = 1 + wave("rotational_mobility", 0.1, 13)
        self.velocity, self.flow = waves("velocity", 4), waves("flow", 5.5)
        self.orienting = waves("orienting", 7)
        self.prescribed_flow = waves("prescribed_flow", 8.5)
        self.reversal_rate = wave("reversals", 0.8, 10)
        self.across_rod = 1 + wave("mobility", 0.1, 11) / 2
        self.along_rod = self.across_rod * (1 + wave("anisotropy", 0.6, 12) / 2)

        flow = self.flow + self.prescribed_flow
        self.U_ext = self.velocity + flow - self.diffusivity(self.grad(self.potential))
        self.omega = (
            cross(q, self.orienting)
            + vector(0, 0, self.rotation)
            + self.curl(flow) / 2
            + SHAPE_FACTOR * cross(q, self.strain_on_q(flow))
        )
        self.drift = self.model.speed * self.activity * q + self.U_ext

    def diffusivity(self, force):
        """The tensor D_T (along qq + across (I − qq)), times a vector."""
        lengthwise = self.S.q * (self.S.q * force).sum(axis=0)
        sideways = force - lengthwise
        return self.model.D_T * (
            self.along_rod * lengthwise + self.across_rod * sideways
        )

    def dt(self, f):
        return apply(self.times.derivative, f, T_AXIS)

    def dy(self, f):
        return apply(self.across.derivative, f, Y_AXIS) / self.stretch

    def dx(self, f):
        return apply(self.along.derivative, f, X_AXIS) - self.shear * self.dy(f)

    def grad(self, f):
        return vector(self.dx(f), self.dy(f), 0)

    def div(self, flux):
        return self.dx(flux[0]) + self.dy(flux[1])

    def curl(self, u):
        slope = self.grad(u)
        return vector(*(slope[i, j] - slope[j, i] for i, j in ((1, 2), (2, 0), (0, 1))))

    def strain_on_q(self, u):
        slope = self.grad(u)
        return ((slope + slope.swapaxes(0, 1)) * self.S.q).sum(axis=1) / 2

    def average(self, f):
        weights = (
            self.stretch * self.across.weights[:, None]
            + np.zeros(self.shape[:3])[..., None]
        )
        axes = (T_AXIS, X_AXIS, Y_AXIS)
        return (f * weights).sum(axis=axes, keepdims=True) / weights.sum()

    def j_T(self, P, kappa=0):
        gradient = self.grad(P) + vector(kappa, 0, 0) * P
        return self.drift * P - self.diffusivity(gradient)

    def j_R(self, P):
        return self.omega * P - D_R * self.rotational_mobility * self.S.grad(P)

    def scatter(self, f):
        by_degree = np.diff([0 * self.S.up_to[0], *self.S.up_to], axis=0)
        return apply(np.tensordot(self.kept, by_degree, 1), f, -1)

    def in_fluid(self, P, flux, kappa):
        """The equation with ∇ + κ e_x for ∇, given the flux."""
        leaving = self.tumble_rate * P
        jumps = self.scatter(leaving) - leaving
        jumps = jumps + self.reversal_rate * (self.S.at_minus_q(P) - P)
        result = self.dt(P) + self.div(flux) + kappa * flux[0]
        return result + self.S.div(self.j_R(P)) - jumps

    def residual(self, P, kappa=0):
        """That equation, or on a wall the flux through it."""
        flux = self.j_T(P, kappa)
        result = self.in_fluid(P, flux, kappa)
        if self.model.walled:
            result[:, :, [0, -1]] = (self.outward * flux).sum(axis=0)[:, :, [0, -1]]
        return apply(self.S.up_to[-1], result, -1)

    def inside(self, f):
        """f, but zero on the walls."""
        f = f * np.ones(self.shape)
        if self.model.walled:
            f[:, :, [0, -1]] = 0
        return f

    def mass(self, P):
        return self.average(self.S.total(P)).item()

    def diffusion_blocks(self, frequency):
        """Diffusion in the flat cell, by degree and by wave in t and x."""
        d_dy = self.across.derivative / self.stretch.mean().real
        k = np.fft.fftfreq(self.shape[1], 1 / self.shape[1])
        degree = np.arange(self.model.degree + 1)
        turning = D_R * degree * (degree + self.model.dimension - 2) + 0.3
        rates = turning[:, None, None] + 1j * frequency[:, None] + self.model.D_T * k**2
        blocks = (
            rates[..., None, None] * np.eye(len(d_dy)) - self.model.D_T * d_dy @ d_dy
        )
        if self.model.walled:
            blocks[..., [0, -1], :] = self.model.D_T * np.array([d_dy[0], -d_dy[-1]])
        return blocks

    @cached_property
    def _diffusion_inverses(self):
        frequency = np.fft.fftfreq(self.shape[0], 1 / self.shape[0])
        return np.linalg.inv(self.diffusion_blocks(frequency))

    def _precondition(self, source):
        waves = np.fft.fft2(source.reshape(self.shape), axes=(0, 1))
        by_degree = np.diff([0 * self.S.up_to[0], *self.S.up_to], axis=0)
        pairs = zip(self._diffusion_inverses, by_degree, strict=True)
        return np.fft.ifft2(
            sum(inverse @ waves @ part.T for inverse, part in pairs), axes=(0, 1)
        )

    def solve(self, source):
        """The P with residual(P) + mass(P) = source, which is regular."""

        def operator(values):
            P = self._precondition(values)
            return (
                self.residual(P) + self.inside(self.mass(P) / self.S.measure)
            ).ravel()

        matrix = LinearOperator((source.size,) * 2, operator, dtype=complex)
        values, failed = gmres(
            matrix, source.ravel(), rtol=1e-10, restart=80, maxiter=2
        )
        assert not failed
        return self._precondition(values)

    def on_flat_channel(self, f):
        """f at the points of the channel with eps = 0."""
        middle = (self.y[:, :, -1:] + self.y[:, :, :1]) / 2
        s = (HALF_WIDTH * self.across.points[:, None] - middle) / self.stretch
        nodes = chebyshev.chebvander(self.across.points, POINTS_ACROSS - 1)
        return (
            chebyshev.chebvander(s[0, :, :, 0], POINTS_ACROSS - 1)
            @ np.linalg.inv(nodes)
            @ f
        )


def solution(model):
    """g, b, U and D, where P = exp((−κU + κ²D) t) (g + κb + …), and the fluxes."""
    grid = Grid(model)

    def by_kappa(P):
        """The parts of the residual in κ and in κ²."""
        up, middle, down = (grid.residual(P, kappa) for kappa in (1, 0, -1))
        return (up - down) / 2, (up + down) / 2 - middle

    g = grid.solve(grid.inside(1.0))
    g /= grid.mass(g)
    growing, (first, second) = grid.solve(grid.inside(g)), by_kappa(g)
    driven = grid.solve(first)
    U = grid.mass(driven) / grid.mass(growing)
    b = U * growing - driven
    driven = grid.solve(by_kappa(b)[0] + second - U * grid.inside(b))
    D = -grid.mass(driven) / grid.mass(growing)
    flux_of_b = grid.j_T(b) + grid.j_T(g, 1) - grid.j_T(g)
    return {"g": g, "b": b, "U": U, "D": D, "j_0": grid.j_T(g), "j_1": flux_of_b}


def series(model, parameter, order, solution=solution):
    """The Taylor coefficients of `solution` in "speed" or "eps", by order."""
    radius = {"speed": 0.06, "eps": 0.03}[parameter]
    # Half of six points on a circle. The other half give the complex conjugates.
    points = radius * np.exp(1j * np.pi * np.array([1, 3, 5]) / 6)
    samples = []
    for point in points:
        moved = replace(model, **{parameter: point})
        sample = solution(moved)
        if parameter == "eps":
            grid = Grid(moved)
            for name in ("g", "b", "j_0", "j_1"):
                sample[name] = grid.on_flat_channel(sample[name])
            sample |= {"n": grid.upward, "A": grid.stretch.mean() / HALF_WIDTH}
        samples.append(sample)
    pairs = list(zip(samples, points, strict=True))
    return [
        {
            name: np.mean([s[name] / z**n for s, z in pairs], axis=0).real
            for name in samples[0]
        }
        for n in range(order + 1)
    ]
