"""The one-dimensional equation of a slender channel or tube, written out by order.

The density is P = f + δP₁ + δ²P₂ + …, where f(x, q, t) is its mean across. Each Pₙ is
a polynomial across with mean zero, which the problems across give in terms of f. The
Smoluchowski equation, integrated across, is then closed:

    ∂(A f)/∂t + ∂(A J)/∂x = A G,

with the section A, the mean flux J along the axis, and the mean gain G from turning.
"""

import math
from itertools import product

import sympy
from sympy import Expr, ImmutableMatrix, S

from ..physics.calculus import div_R, grad, grad_R, q_dot, reverse, scatter, total
from ..physics.quantities import OMEGA, U_EXT, Kind, Notation, P, Quantity, q
from ..physics.vector_form import VectorFluxes
from ..power_series import PowerSeries
from .axis_values import AxisValues
from .cross_sections import CrossSection, Disc, Slit
from .interpret import expansion, interpret
from .long_wave import varying_coefficients

MEAN = Notation("f", "f", Kind.DENSITY)
PER_LENGTH = Notation("p", "p", Kind.DENSITY)
ENTROPIC = Notation("phi", r"\phi", Kind.WALL_SHAPE)
HALF_WIDTH = Notation("h", "h", Kind.WALL_SHAPE)
CENTRE = Notation("c", "c", Kind.WALL_SHAPE)
#: Each order is several times as long as the last. None follows one with more terms.
_MOST_TERMS = 20


class ReducedEquation:
    """J and G through `order`, or as far as they are short enough to read.

    Parameters
    ----------
    fluxes
        The terms of the Smoluchowski equation.
    order
        The highest power of δ.
    is_tube, is_mirrored
        The walls are r = δh, or else y = δ(c ± h), with c = 0 if they are mirrored.

    Attributes
    ----------
    area
        A.
    flux, gain
        The orders of J and of G.
    leading_flux
        A J at order zero, in terms of p = A f and the potential φ = −ln A.
    """

    def __init__(
        self, fluxes: VectorFluxes, order: int, is_tube: bool, is_mirrored: bool
    ) -> None:
        self._fluxes, self._is_tube = fluxes, is_tube
        self._values = values = AxisValues(is_steady=fluxes.storage == 0)
        h, h_x = values.symbol(HALF_WIDTH), values.symbol(HALF_WIDTH, "x")
        c, c_x = (0 if is_mirrored else values.symbol(CENTRE, a) for a in ("", "x"))
        self._section: CrossSection = (
            Disc(h, h_x) if is_tube else Slit(c, h, (c_x, h_x))
        )
        self.area = self._section.area
        self._axes = "yz"[: len(self._section.position)]
        #: The series of the equation's symbols, apart from P and its gradient.
        self._meanings: dict[Expr, PowerSeries] = {}
        self._slopes = sympy.symbols("P_x P_y P_z")
        self._components = self._flux_components()
        self._profiles: list[Expr] = [values.symbol(MEAN, with_q=True)]
        self._add_first_profile()

        # A rod's has a denominator, which factors keep simple.
        leading = sympy.Add(*map(sympy.factor, self._mean_flux(0).args))
        self.flux, self.gain = [leading], [self._mean_gain(0)]
        self.leading_flux = self._per_length(self.flux[0])
        # If diffusion across depends on q, a polynomial in q no longer inverts it.
        is_isotropic = not self._components[0].has(self._slopes[1])
        for n in range(1, order + 1 if is_isotropic else 0):
            if n > 2 and max(len(one.args) for one in self.flux) > _MOST_TERMS:
                break
            if n > 1:
                self._add_profile(n)
            self.flux.append(self._mean_flux(n))
            self.gain.append(self._mean_gain(n))

    def _flux_components(self) -> ImmutableMatrix:
        """j_T in symbols, whose series are put into `_meanings`."""
        fluxes = self._fluxes

        def component(vector: Quantity, axis: str, kind: Kind) -> Notation:
            return Notation(f"{vector.name}_{axis}", vector.typeset(axis), kind)

        directions = (component(q, axis, Kind.DIRECTION) for axis in "xyz")
        unit = ImmutableMatrix(
            [self._values.symbol(n, with_q=True) for n in directions]
        )
        velocity = [component(U_EXT, axis, Kind.SCALAR) for axis in "xyz"]
        for name in varying_coefficients(fluxes):
            with_q = name in fluxes.with_q or name == OMEGA
            for notation in velocity if name == U_EXT else [name.notation]:
                series = self._taylor(notation, with_q, velocity)
                self._meanings[Quantity(notation)] = series
        count = 1 + len(self._axes)
        vectors = {
            q: unit,
            U_EXT: ImmutableMatrix([Quantity(notation) for notation in velocity]),
            grad(P): ImmutableMatrix([*self._slopes[:count], 0][:3]),
        }
        flux = sympy.Add(*fluxes.translational.values())
        rules = {q_dot: unit.dot}
        return interpret(flux, vectors, lambda kind, vector: rules[kind](vector))

    def _taylor(
        self, notation: Notation, with_q: bool, velocity: list[Notation]
    ) -> PowerSeries:
        """A coefficient's Taylor series about the axis."""

        def on_axis(counts: tuple[int, ...]) -> Expr:
            own = notation
            if self._is_tube and not with_q:
                # The symmetry about the axis mirrors y or z, and swaps them.
                odd = tuple(int(own == part) for part in velocity[1:])
                if tuple(count % 2 for count in counts) != odd:
                    return S.Zero
                if odd[1] or (not odd[0] and counts[1] > counts[0]):
                    own, counts = velocity[1] if odd[1] else own, counts[::-1]
            axes = "".join(a * k for a, k in zip(self._axes, counts, strict=True))
            return self._values.symbol(own, axes, with_q)

        def term(counts: tuple[int, ...]) -> Expr:
            powers = zip(self._section.position, counts, strict=True)
            return math.prod(y**k / sympy.factorial(k) for y, k in powers) * on_axis(
                counts
            )

        def order(n: int) -> Expr:
            every = product(range(n + 1), repeat=len(self._axes))
            return sympy.Add(*(term(counts) for counts in every if sum(counts) == n))

        return PowerSeries(order)

    def _series(self, expression: Expr) -> PowerSeries:
        """That of a term of the equation, from the profiles that are known so far."""
        values, density = self._values, PowerSeries.of(*self._profiles)
        meanings = {**self._meanings, P: density}
        meanings[self._slopes[0]] = density.map(lambda f: values.derivative(f, "x"))
        # Derivatives across come an order early.
        gradients = [self._section.gradient(f) for f in self._profiles[1:]]
        for i, slope in enumerate(self._slopes[1 : 1 + len(self._axes)]):
            meanings[slope] = PowerSeries.of(*(one[i] for one in gradients))
        on_q = {
            kind: lambda f, kind=kind: f.map(lambda term: values.on_q(kind, term))
            for kind in (div_R, grad_R, total, reverse, scatter)
        }
        return expansion(expression, meanings, on_q)

    def _gain(self, n: int) -> Expr:
        return S(self._series(self._fluxes.jumps - div_R(self._fluxes.rotational))[n])

    def _mean_gain(self, n: int) -> Expr:
        return self._section.mean(self._gain(n))

    def _mean_flux(self, n: int) -> Expr:
        return self._section.mean(self._series(self._components[0])[n])

    def _add_with_mean_zero(self, profile: Expr) -> None:
        self._profiles.append(sympy.expand(profile - self._section.mean(profile)))

    def _add_first_profile(self) -> None:
        """At order zero nothing drives a flux across, so P₁ is a plane."""
        slopes = self._slopes[1 : 1 + len(self._axes)]
        unknowns = sympy.symbols("slope_y slope_z")[: len(slopes)]
        sideways = self._components[1 : 1 + len(slopes), 0].subs(
            zip(slopes, unknowns, strict=True)
        )
        balances = [self._series(part)[0] for part in sideways]
        matrix, right = sympy.linear_eq_to_matrix(balances, unknowns)
        solved = matrix.adjugate() * right / sympy.factor(matrix.det())
        self._add_with_mean_zero(solved.dot(self._section.position))

    def _add_profile(self, n: int) -> None:
        """Solve the problem across at order n."""
        values, parts = self._values, self._components
        along = S(self._series(parts[0])[n - 2])
        source = values.derivative(along, "x") - self._gain(n - 2)
        source += values.derivative(self._profiles[n - 2], "t")
        sideways = [
            S(self._series(parts[1 + i])[n - 1]) for i in range(len(self._axes))
        ]
        diffusivity = self._series(-parts[1].diff(self._slopes[1]))[0]
        profile = self._section.neumann(source, sideways, along) / diffusivity
        self._add_with_mean_zero(profile)

    def _per_length(self, flux: Expr) -> Expr:
        """A times a flux that is linear in f and its slope, in terms of p and φ."""
        symbol = self._values.symbol
        p, force = symbol(PER_LENGTH), symbol(ENTROPIC, "x")
        # A ∂f/∂x = ∂p/∂x + p ∂φ/∂x.
        slope = symbol(PER_LENGTH, "x") + p * force
        return flux.xreplace({symbol(MEAN): p, symbol(MEAN, "x"): slope})
