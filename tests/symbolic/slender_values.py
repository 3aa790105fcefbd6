"""The values of the long-wave derivation's terms, on fields from the weak form.

The printed equations are strong forms in the stretched position, and the fields come
from the mapped weak form. Arrays end in the axes (t, x, s, q), after any vector index.
"""

from functools import cache, reduce

import numpy as np
import sympy
from collocation_bases import (
    apply,
    chebyshev_line,
    orientations,
    periodic_line,
    vector,
)

import asympt
from asympt.model.slender import slender
from asympt.solving.long_wave.discretisation import SlenderDiscretisation
from asympt.solving.long_wave.pieces import line_across

T_AXIS, X_AXIS, S_AXIS = -4, -3, -2
#: The case has D_T = 1. Multiplying every rate by this leaves the fields as they are.
D_T = 0.7
PE, GAMMA, DEGREE, ACROSS = 1.5, 3.0, 6, 8
HALF_WIDTH, CENTRE = "1 + sin(2*pi*x)/4", "0.3 + cos(2*pi*x + 1)/5"
NAMES = x, y, z, t, qx, qy, qz = sympy.symbols("x y z t qx qy qz")


class SlenderReader:
    """For a channel. `keys` are formulas by the keys of a case, without any flow."""

    is_tube = False
    #: The points across that lie on a wall.
    walls = (0, -1)

    def __init__(self, keys, order):
        self.keys = keys
        self.S = orientations(2 + self.is_tube, DEGREE)
        self.is_steady = not sympy.Tuple(*sympy.flatten(sympy.S([*keys.values()]))).has(
            t
        )
        self.times = periodic_line(1 if self.is_steady else 11)
        self.along, self.across = periodic_line(41), chebyshev_line(ACROSS + 3)
        self.t = self.times.points[:, None, None, None] / (2 * np.pi)
        self.x = self.along.points[:, None, None] / (2 * np.pi)
        self.s = self.across.points[:, None]
        self.h = self.on_axis(HALF_WIDTH)
        self.xi, self.shear = self.position(), self.position("x")
        self.formulas = self._formulas()
        self._solve(order)
        #: The order of g whose mean stands for f.
        self.mean_order = 0

    def position(self, axes=""):
        """ξ, or its derivative at fixed s."""
        return self.on_axis(CENTRE, axes) + self.on_axis(HALF_WIDTH, axes) * self.s

    def _case(self):
        walls = [f"delta*({CENTRE} {sign} ({HALF_WIDTH}))" for sign in "+-"]
        cell = asympt.Channel(*walls)
        if self.is_tube:
            cell = asympt.Tube(f"delta*({HALF_WIDTH})")
        particle = asympt.Particle(Pe=PE, gamma=GAMMA, dimension=2 + self.is_tube)
        fields = asympt.Fields(time_period=None if self.is_steady else 1)
        case = asympt.Case(cell, particle, fields, parameters={"delta": 0.05})
        self.case = case.set(**self.keys)
        return self.case

    def _formulas(self):
        """The coefficients, as the documents define them."""
        defaults = {
            "rotational_mobility": 1,
            "activity": 1,
            "mobility": 1,
            "velocity": [0],
            "orienting": [0],
        }

        def given(key):
            return sympy.S(self.keys.get(key, defaults.get(key, 0)))

        def given_vector(key):
            return sympy.Matrix([*given(key), 0, 0][:3])

        q = sympy.Matrix([qx, qy, qz])
        along, across = (sympy.flatten([given("mobility")]) * 2)[:2]
        force = -sympy.Matrix([given("potential").diff(axis) for axis in (x, y, z)])
        pushed = across * force + (along - across) * q * q.dot(force)
        spin = sympy.Matrix([0, 0, given("rotation")])
        return {
            "a": given("activity"),
            "mu": across,
            "mu_R": given("rotational_mobility"),
            "chi": along / across - 1,
            "tumble_rate": D_T * given("tumble_rate"),
            "reversal_rate": D_T * given("reversal_rate"),
            "U_ext": D_T * (given_vector("velocity") + pushed),
            "omega": D_T * (q.cross(given_vector("orienting")) + spin),
            "h": sympy.S(HALF_WIDTH),
            "c": sympy.S(CENTRE),
            "phi": -(1 + self.is_tube) * sympy.log(sympy.S(HALF_WIDTH)),
        }

    def on_axis(self, formula, axes=""):
        formula = sympy.S(formula)
        if formula.is_Matrix:
            return vector(*(self.on_axis(part, axes) for part in formula))
        formula = reduce(sympy.diff, map(sympy.Symbol, axes), formula)
        values = sympy.lambdify(NAMES, formula)(self.x, 0, 0, self.t, *self.S.q)
        return D_T ** axes.count("t") * values * np.ones((1, 1, 1, 1))

    def _solve(self, order):
        limit = slender(self._case(), "delta")
        # No mode of the fields through order + 1 is left out, with twice that order.
        discretisation = SlenderDiscretisation(limit, 2 * order, 1e-6)
        sizes = {"x": 20, "y": ACROSS, "orientation": DEGREE}
        sizes["time"] = self.times.points.size // 2
        hierarchy = discretisation.hierarchy(sizes, 1e-12)
        basis, modes = hierarchy.basis, hierarchy.basis.modes
        q_x, q_y, q_z = self.S.q.reshape(3, -1)
        angles = np.arctan2(q_y, q_x), 0 * q_x
        if self.is_tube:
            angles = np.arccos(q_x), np.arctan2(q_z, q_y)
        in_q = basis.harmonics.evaluate(modes.harmonic, *angles)
        in_s = line_across(ACROSS, self.is_tube).table(self.s[:, 0], 0)[:, modes.across]
        in_t = basis.time.evaluate(self.t.ravel())

        def part(kappa, n, is_fast):
            field = hierarchy.field((kappa, max(n, 0))) * (n >= 0)
            in_x = basis.space.evaluate(field, {"x": self.x.ravel()})[0]
            in_x = in_x.reshape(len(in_x), modes.across.size, -1)
            chosen = in_s * (modes.is_fast == is_fast)
            return np.einsum(
                "xmk,tk,sm,qm->txsq", in_x, in_t, chosen, in_q, optimize=True
            )

        self.fields, self.means = {}, {}
        mass = self.average(self.S.total(part(0, 0, False)))
        for n in range(order + 2):
            size = mass * limit.unit**n
            self.means[n] = part(0, n, False)[:, :, :1] / size
            for kappa, name in enumerate("gb"):
                whole = part(kappa, n, False) + part(kappa, n - 1, True)
                self.fields[f"{name}[{n}]"] = whole / size
            for kappa, name in ((1, "U"), (2, "D")):
                rate = -((-1) ** kappa) * hierarchy.rate((kappa, n))
                self.fields[f"{name}[{n}]"] = D_T * rate / limit.unit**n

    def d_xi(self, f):
        return apply(self.across.derivative, f, S_AXIS) / self.h

    def dx(self, f):
        slope = 2 * np.pi * apply(self.along.derivative, f, X_AXIS)
        return slope if f.shape[S_AXIS] == 1 else slope - self.shear * self.d_xi(f)

    def dt(self, f):
        return D_T * 2 * np.pi * apply(self.times.derivative, f, T_AXIS)

    def grad_across(self, f):
        return vector(0, self.d_xi(f), 0)

    def div_across(self, f):
        return self.d_xi(f[1])

    def over_section(self, f):
        weights = 2 * self.h * self.across.weights[:, None]
        return (f * weights).sum(axis=S_AXIS, keepdims=True)

    def average(self, f):
        along = self.over_section(f).mean(axis=(T_AXIS, X_AXIS), keepdims=True)
        return along / self.area.mean()

    @property
    def area(self):
        return 2 * self.h

    def _quantity(self, quantity):
        S, (name, _, axes) = self.S, quantity.name.partition(",")
        plain = {
            "U_s": D_T * PE,
            "D_T": D_T,
            "D_R": D_T * GAMMA**2,
            "S": S.measure,
            "q": S.q,
            "e_x": vector(1, 0, 0),
            "sigma": np.sign(self.s) * self.shear,
            **dict(zip(("q_x", "q_y", "q_z"), S.q, strict=True)),
            **self.fields,
        }
        if name in plain:
            return plain[name]
        if name in ("f", "p"):
            mean = self.means[self.mean_order] * (self.area if name == "p" else 1)
            steps = {"x": self.dx, "t": self.dt}
            return reduce(lambda f, axis: steps[axis](f), axes, mean)
        if quantity.moment:
            return S.total(self.fields[f"{quantity.moment.field}[{quantity.order}]"])
        if (k := quantity.order) is not None:
            slope = self.on_axis(self.formulas[quantity.base.name], "y" * k)
            return self.xi**k / float(sympy.factorial(k)) * slope
        if name.startswith("U_ext_"):
            return self.on_axis(self.formulas["U_ext"]["xyz".index(name[-1])], axes)
        return self.on_axis(self.formulas[name], axes)

    def __call__(self, term):
        return self._cached(term, self.mean_order)

    @cache  # noqa: B019
    def _cached(self, term, mean_order):
        return self._read(term) * np.ones((1, 1, 1, 1))

    def _read(self, term):
        if term.is_number:
            return float(term)
        if term.is_Symbol:
            return self._quantity(term)
        if term.is_Add:
            return sum(map(self, term.args))
        if term.is_Pow:
            return self(term.base) ** float(term.exp)
        if term.is_Mul:  # no term has two vectors
            return reduce(np.multiply, map(self, term.args))
        operators = {
            "dt": self.dt,
            "dx": self.dx,
            "along": lambda f: f[0],
            "grad_across": self.grad_across,
            "div_across": self.div_across,
            "normal_across": lambda f: np.sign(self.s) * f[1],
            "over_section": self.over_section,
            "average": self.average,
            "grad_R": self.S.grad,
            "div_R": self.S.div,
            "total": self.S.total,
            "reverse": self.S.at_minus_q,
            "q_dot": lambda f: (self.S.q * f).sum(axis=0),
        }
        return operators[term.func.__name__](self(term.args[0]))


class TubeReader(SlenderReader):
    """Values on the half-plane z = 0, y = r.

    Turning the position and q together about the axis changes nothing. So the
    derivative in the position's azimuth is minus that in the azimuth of q.
    """

    is_tube = True
    walls = (-1,)

    def position(self, axes=""):
        return self.on_axis(HALF_WIDTH, axes) * (1 + self.s) / 2

    @property
    def area(self):
        return np.pi * self.h**2

    def d_xi(self, f):
        return 2 * super().d_xi(f)

    def _over_radius(self, f):
        """By l'Hôpital's rule on the axis, where f vanishes."""
        on_axis = self.xi == 0
        return np.where(on_axis, self.d_xi(f), f / np.where(on_axis, 1, self.xi))

    def grad_across(self, f):
        return vector(0, self.d_xi(f), self._over_radius(-self.S.grad(f)[0]))

    def div_across(self, f):
        return self.d_xi(f[1]) + self._over_radius(f[1] - self.S.grad(f[2])[0])

    def over_section(self, f):
        """Going round the axis keeps only the part of f that is a function of q_x."""
        root = np.sqrt(self.S.weights)
        powers = np.vander(self.S.q[0].ravel(), DEGREE + 1)
        projection = powers @ np.linalg.pinv(root[:, None] * powers) * root
        weights = 2 * np.pi * self.xi * self.h * self.across.weights[:, None]
        return (apply(projection, f, -1) * weights).sum(axis=S_AXIS, keepdims=True)
