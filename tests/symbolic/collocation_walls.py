"""collocation.py for walls that act and for internal states, with nothing from asympt.

The first axis of the grid runs over the states as well as over time. An unknown is one
flat array, of the density in the fluid and then that on the two walls. U and D come
from the eigenvalue alone, so that they check the formulas which hold φ.
"""

from functools import cached_property

import numpy as np
from collocation import D_R, T_AXIS, X_AXIS, Y_AXIS, Grid
from collocation_bases import Line, apply, vector
from scipy.sparse.linalg import LinearOperator, gmres

WALLS = np.s_[..., [0, -1], :]
#: Newton's method squares its error, so after so small a step none is left.
LAST_STEP = 1e-6


def at_each_point(matrices, f):
    """Real matrices on the orientations, which differ from point to point."""
    parts = matrices @ np.stack([f.real, f.imag], axis=-1)
    return parts @ [1, 1j] if np.iscomplexobj(f) else parts[..., 0]


class ActingGrid(Grid):
    """A grid on which every coefficient differs between the states."""

    def __init__(self, model):
        self.has = {name.removesuffix("_with_q") for name in model.effects}
        self.states = 3 if "switching" in self.has else 1
        super().__init__(model)
        self.absorbs = bool(self.has & {"reaction", "absorption"})
        self.stuck_shape = (*self.shape[:2], 2, 1)
        self.reactivity = self.wave("reaction", 0.9, 14)
        self.adsorption = self.wave("sticking", 1.1, 15)
        self.desorption = 2 + self.wave("sticking", 1, 16, with_q=False)
        #: rates[step] takes each state that many places further, round a ring.
        steps = range(1, self.states)
        self.rates = {
            step: self.wave("switching", 2 / step, 16 + step) for step in steps
        }

    def time_line(self):
        line = super().time_line()
        offsets = 2.0 * np.arange(self.states)
        return Line(
            np.add.outer(offsets, line.points).ravel(),
            np.kron(np.eye(self.states), line.derivative),
            np.tile(line.weights, self.states),
        )

    def average(self, f):
        return self.states * super().average(f)

    def on_walls(self, f):
        """The integral over both walls, over the area between them."""
        along = self.wall_values(f) * np.sqrt(1 + self.shear[WALLS] ** 2)
        width = 2 * self.stretch.mean()
        mean = along.mean(axis=(T_AXIS, X_AXIS), keepdims=True)
        return self.states * mean.sum(axis=Y_AXIS, keepdims=True) / width

    def wall_values(self, f):
        return (f + np.zeros((1, 1, self.shape[2], 1)))[WALLS]

    def _shifted(self, f, step):
        """In each state, the value in the one that is `step` places before it."""
        f = f + np.zeros((self.shape[0], 1, 1, 1))
        return np.roll(f, step * self.shape[0] // self.states, T_AXIS)

    def switch(self, f):
        leaving = {step: rate * f for step, rate in self.rates.items()}
        return sum(self._shifted(out, step) - out for step, out in leaving.items())

    def switch_adjoint(self, f):
        return sum(w * (self._shifted(f, -step) - f) for step, w in self.rates.items())

    @cached_property
    def _mirrors(self):
        """For each point, the matrix that gives the values at the mirrored q."""
        n = self.outward
        mirrored = self.S.q - 2 * n * (n * self.S.q).sum(axis=0)
        return self.S.values_at(mirrored)[0]

    def reflect(self, f):
        """At the mirrored q, or with each index of a moment mirrored."""
        if f.shape[-1] > 1:
            return at_each_point(self._mirrors, f)
        for index in range(f.ndim + T_AXIS):
            f = np.moveaxis(f, index, -5)
            f = f - 2 * self.outward * (self.outward * f).sum(axis=-5, keepdims=True)
            f = np.moveaxis(f, -5, index)
        return f

    def split(self, unknown):
        """The density, and the stuck one spread over the half of the cell beside it."""
        count = np.prod(self.shape)
        stuck = unknown[count:].reshape(self.stuck_shape)
        is_upper = self.across.points > 0
        return unknown[:count].reshape(self.shape), stuck[:, :, is_upper.astype(int)]

    def joined(self, fluid, stuck):
        stuck = self.wall_values(stuck) + np.zeros(self.stuck_shape)
        return np.concatenate([fluid.ravel(), stuck.ravel()])

    def _with_walls(self, in_fluid, on_walls, f):
        """The rows of the walls hold their balance, and any constraint on f."""
        if "absorption" in self.has:
            on_walls = f
        if "mirror" in self.has:
            on_walls = (on_walls + self.reflect(on_walls) + f - self.reflect(f)) / 2
        if self.model.walled:
            in_fluid[WALLS] = on_walls[WALLS]
        return apply(self.S.up_to[-1], in_fluid, -1)

    def forward(self, unknown, kappa=0):
        """The operator of the Smoluchowski equation, with ∇ + κ e_x for ∇."""
        P, stuck = self.split(unknown)
        flux = self.j_T(P, kappa)
        caught = self.adsorption * P - self.desorption * stuck / self.S.measure
        through = (self.outward * flux).sum(axis=0) - self.reactivity * P - caught
        in_fluid = self.in_fluid(P, flux, kappa) - self.switch(P)
        resting = self.dt(stuck) - self.S.total(caught)
        return self.joined(self._with_walls(in_fluid, through, P), resting)

    def backward(self, unknown):
        """Minus the generator of the particle's path, as Kolmogorov would write it."""
        phi, stuck = self.split(unknown)
        slope, turn = self.grad(phi), self.S.grad(phi)
        generator = (
            self.dt(phi)
            + (self.drift * slope).sum(axis=0)
            + self.div(self.diffusivity(slope))
            + (self.omega * turn).sum(axis=0)
            + D_R * self.rotational_mobility * self.S.div(turn)
            + self.tumble_rate * (self.scatter(phi) - phi)
            + self.reversal_rate * (self.S.at_minus_q(phi) - phi)
            + self.switch_adjoint(phi)
        )
        rising = (self.outward * self.diffusivity(slope)).sum(axis=0)
        through = -rising - self.reactivity * phi - self.adsorption * (phi - stuck)
        released = self.S.total(phi) / self.S.measure - stuck
        resting = -self.dt(stuck) - self.desorption * released
        if "sticking" not in self.has:
            resting = stuck * self.desorption
        return self.joined(self._with_walls(-generator, through, phi), resting)

    def stored(self, unknown):
        """What a rate of growth multiplies."""
        P, stuck = self.split(unknown)
        return self.joined(self.inside(P), stuck * ("sticking" in self.has))

    def overlap(self, unknown, weight=None):
        """The amount in the fluid and on the walls, with any weight."""
        P, stuck = self.split(unknown if weight is None else unknown * weight)
        return self.mass(P) + self.on_walls(stuck).item()

    @cached_property
    def _inverses(self):
        """For parts of a function of q, the inverses of diffusion in the flat cell."""
        by_degree = np.diff([0 * self.S.up_to[0], *self.S.up_to], axis=0)
        flipped = self.S.values_at(self.S.q * vector(1, -1, 1))[0, 0, 0]
        held = 0 * flipped + np.eye(len(flipped)) * ("absorption" in self.has)
        if "mirror" in self.has:
            held = (np.eye(len(flipped)) - flipped) / 2
        blocks = self.diffusion_blocks(frequency=np.zeros(1))
        free = np.linalg.inv(blocks)
        blocks[..., [0, -1], :] = np.eye(self.shape[2])[[0, -1]]
        return [
            (inverse, part)
            for degree, one, other in zip(
                by_degree, free, np.linalg.inv(blocks), strict=True
            )
            for inverse, part in ((one, degree - held @ degree), (other, held @ degree))
            if np.abs(part).max() > 1e-9
        ]

    @cached_property
    def _frames(self):
        """The matrices to and from the orientations in which the walls look flat."""
        (n_x, n_y, _), (x, y, z) = self.upward, self.S.q
        return [
            self.S.values_at(vector(n_y * x + sine * y, n_y * y - sine * x, z))
            for sine in (n_x, -n_x)
        ]

    def _preconditioned(self, source):
        P, stuck = self.split(source)
        to_flat, from_flat = self._frames
        waves = np.fft.fft(at_each_point(to_flat, P), axis=X_AXIS)
        waves = sum(inverse @ waves @ part.T for inverse, part in self._inverses)
        P = at_each_point(from_flat, np.fft.ifft(waves, axis=X_AXIS))
        return self.joined(P, stuck / 3)

    def solved(self, operator, decay, border, source):
        """The x with (operator − decay) x + overlap(x) border = source."""

        def bordered(values):
            x = self._preconditioned(values)
            return operator(x) - decay * self.stored(x) + self.overlap(x) * border

        matrix = LinearOperator((source.size,) * 2, bordered, dtype=complex)
        values, failed = gmres(matrix, source, rtol=1e-10, restart=300, maxiter=2)
        assert not failed
        return self._preconditioned(values)


def slowest_mode(grid):
    """g and its decay rate, by Newton's method."""
    g, decay = grid.joined(np.ones(grid.shape), 0), 0
    while True:
        source = grid.stored(g) / grid.overlap(g)
        g = grid.solved(grid.forward, decay, source, source)
        if not grid.absorbs:
            return g / grid.overlap(g), 0
        step = 1 / grid.overlap(g) - 1
        g, decay = g / grid.overlap(g), decay + step
        if abs(step) < LAST_STEP:
            return g, decay


def acting_solution(model):
    """As `collocation.solution`, with Λ, φ and the stuck densities."""
    grid = ActingGrid(model)
    g, decay = slowest_mode(grid)
    growing = grid.stored(g)

    def by_kappa(unknown):
        up, middle, down = (grid.forward(unknown, kappa) for kappa in (1, 0, -1))
        return (up - down) / 2, (up + down) / 2 - middle

    def driven_by(source):
        """Its overlap is the rate of growth with which the source can be balanced."""
        return grid.solved(grid.forward, decay, growing, source)

    phi = grid.joined(np.ones(grid.shape), 1)
    if grid.absorbs:
        phi = grid.solved(grid.backward, decay, growing, growing)
        phi /= grid.overlap(g, phi)
    first, second = by_kappa(g)
    driven = driven_by(first)
    U = grid.overlap(driven)
    b = g * grid.overlap(driven, phi) - driven
    D = -grid.overlap(driven_by(by_kappa(b)[0] + second - U * grid.stored(b)))

    found = {"U": U, "D": D, "Lambda": decay}
    for name, unknown in {"g": g, "b": b, "phi": phi}.items():
        found[name], found[f"{name}_w"] = grid.split(unknown)
    g, b = found["g"], found["b"]
    return found | {
        "j_0": grid.j_T(g),
        "j_1": grid.j_T(b) + grid.j_T(g, 1) - grid.j_T(g),
    }
