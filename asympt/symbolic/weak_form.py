"""The weak form of the Smoluchowski operator, split into (space) ⊗ (orientation) terms.

With ∇ → ∇ + κ and no flux through the walls, a test function v and a density f give

    a(f, v) = ∫ v ∂f/∂t − (∇v − κ v)·j_T − ∇_R v·j_R − v (jumps).

Walls that act add ∮ v n·j_T. The density P_w that is stuck to them has its own balance,
∂P_w/∂t = ∫ sticking dq. That is tested with the mean of v plus a function of its own,
so that v = 1 still counts all particles.

The slowest eigenvalue is κ·U − κ·D·κ + …: order κ⁰ is the g problem and κ¹ the b
problem.

A coefficient that depends on q stays one symbol here. It multiplies f before any
operator on q acts, so the solver appends its monomials to a term's matrices.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy
from sympy import Expr, Matrix, S

from spectral.hierarchy import ABSORBED, MASS

from ..physics.calculus import (
    Operator,
    dt,
    grad,
    grad_R,
    reverse,
    scatter,
    switch,
    total,
)
from ..physics.quantities import D_R, SPHERE, STUCK, U_S, P
from ..physics.symbols import (
    ROTATIONAL_DIFFUSIVITY,
    SCATTERING,
    SPEED,
    SWITCHING,
    orientation,
)
from ..physics.vector_form import vector_fluxes
from .components import Components, Rules, cannot_evaluate

#: In mapped coordinates y = y(x, s), STRETCH is ∂y/∂s and SHEAR is ∂y/∂x. RADIUS is y
#: in a tube.
STRETCH, SHEAR, RADIUS = sympy.symbols("stretch shear r", real=True)
#: Operators on functions of q, named as the attributes of `Harmonics`: the identity,
#: the mean over q, the value at −q and the components of ∇_R.
UNCHANGED, MEAN, REVERSE = "identity", "mean", "reverse"
#: Of an `InternalBasis`: P_w, spread evenly over the orientations.
RELEASED = "stuck"
ROTATIONS = ("R_x", "R_y", "R_z")
#: The part of the weak form that D_R multiplies.
ROTATIONAL_DIFFUSION = "rotational diffusion"
#: In place of a derivative: f less its value on a tube's axis. What 1/r multiplies
#: vanishes there, but a discrete f does so only nearly.
FROM_AXIS = "from axis"
_ROTATIONS_BY_DIMENSION = {1: (), 2: ROTATIONS[2:], 3: ROTATIONS}


@dataclass(frozen=True)
class Setting:
    """Which problem to derive.

    Attributes
    ----------
    dimension
        1 for orientations on the line, 2 on the circle and 3 on the sphere.
    effects
        The names of the effects to include.
    axes
        The coordinates on which anything depends.
    directions
        The number of periodic directions.
    mapped
        True if the axis "y" is the coordinate s that runs from −1 to 1 between the
        walls.
    tube
        True if (x, y, z) is the local frame (x, r, φ) of a tube.
    """

    dimension: int = 2
    effects: frozenset[str] = frozenset()
    axes: str = "xy"
    directions: int = 1
    mapped: bool = False
    tube: bool = False


class Coupling(NamedTuple):
    """The mean over q of (on_test v) × monomial × (on_trial f)."""

    on_test: str
    monomial: Expr
    on_trial: str


@dataclass(frozen=True)
class WeakTerm:
    """κ^kappa ∫ space (∂_test v)(∂_trial f), times the sum of `orientation`.

    `part` names the flux that it comes from, and `kappa` has a power for each periodic
    direction. A derivative is named by its axis, or is "" for none.
    """

    part: str
    kappa: tuple[int, ...]
    test: str
    trial: str
    space: Expr
    orientation: tuple[Coupling, ...]


class Action(NamedTuple):
    """Derivatives of a function along these axes, under an operator on q."""

    axes: str
    operator: str


class Jet:
    """Symbols for a function and its first derivatives.

    Attributes
    ----------
    value, rate
        The function and its derivative in time.
    gradient, rotation
        ∇ and ∇_R of it, in terms of derivatives along the setting's own coordinates.
    actions
        What each symbol stands for.
    """

    def __init__(self, name: str, setting: Setting) -> None:
        self._name = name
        self.actions: dict[sympy.Symbol, Action] = {}
        self.value = self.symbol()
        self.rate = self.symbol("t")
        turning = _ROTATIONS_BY_DIMENSION[setting.dimension]
        self.rotation = Matrix(
            [self.symbol(operator=R) if R in turning else 0 for R in ROTATIONS]
        )
        f_x, f_y, f_z = (self.symbol(i) if i in setting.axes else 0 for i in "xyz")
        if setting.mapped:
            f_x, f_y = f_x - SHEAR / STRETCH * f_y, f_y / STRETCH
        if setting.tube:
            # Turning position and orientation together about the axis changes nothing.
            f_z = -self.rotation[0] / RADIUS
        self.gradient = Matrix([f_x, f_y, f_z])

    def symbol(self, axes: str = "", operator: str = UNCHANGED) -> sympy.Symbol:
        """The symbol for a derivative of the function, under an operator on q."""
        symbol = sympy.Symbol(f"{self._name}_{axes}_{operator}")
        self.actions[symbol] = Action(axes, operator)
        return symbol

    def under(self, operator: str, expression: Expr) -> Expr:
        """`MEAN` or `REVERSE` of the function times a coefficient."""
        self._check_is_plain(expression, total if operator == MEAN else reverse)
        return expression.xreplace({self.value: self.symbol(operator=operator)})

    def scattered(self, expression: Expr) -> Expr:
        """`scatter` of the function times a coefficient."""
        self._check_is_plain(expression, scatter)
        return SCATTERING * expression

    def switched(self, expression: Expr) -> Expr:
        """`switch` of the function."""
        self._check_is_plain(expression, switch)
        return SWITCHING * expression

    def _check_is_plain(self, expression: Expr, operator: type[Operator]) -> None:
        if expression.has(*orientation(3), *(self.actions.keys() - {self.value})):
            cannot_evaluate(operator)


def volume_element(setting: Setting) -> Expr:
    """The weight of integrals over the cell's coordinates."""
    stretch = STRETCH if setting.mapped else S.One
    return stretch * RADIUS if setting.tube else stretch


def weak_form(setting: Setting) -> list[WeakTerm]:
    """The terms of a(f, v), by rising power of κ."""
    f, v = Jet("f", setting), Jet("v", setting)
    wavenumbers = sympy.symbols("kappa_x kappa_y kappa_z")[: setting.directions]
    kappa = Matrix([*wavenumbers, 0, 0][:3])
    fluxes = vector_fluxes(setting.effects, on_line=setting.dimension == 1)
    meanings = {
        P: f.value,
        grad(P): f.gradient + kappa * f.value,
        grad_R(P): f.rotation,
        dt(P): f.rate,
    }
    components = Components(setting.dimension, fluxes.definitions, meanings)

    rules: Rules = {
        total: lambda term: SPHERE * f.under(MEAN, term),
        reverse: lambda term: f.under(REVERSE, term),
        scatter: f.scattered,
        switch: f.switched,
    }
    # For the solver, the local speed is one coefficient, and so is the local D_R.
    local = {U_S: SPEED / fluxes.speed_factor, D_R: D_R / fluxes.noise_factor}
    test_gradient = v.gradient - kappa * v.value
    integrands = {
        part: -test_gradient.dot(components.of(flux.xreplace(local), rules))
        for part, flux in fluxes.translational.items()
        if flux != 0
    }
    integrands["turning"] = -v.value * components.of(fluxes.jumps, rules)
    if fluxes.rotational != 0:
        rotational = components.of(fluxes.rotational.xreplace(local), rules)
        turning = sympy.expand(-v.rotation.dot(rotational))
        by_torques, by_noise = turning.as_independent(
            ROTATIONAL_DIFFUSIVITY, as_Add=True
        )
        integrands["turning"] += by_torques
        integrands[ROTATIONAL_DIFFUSION] = by_noise
    integrands["storage"] = v.value * components.of(fluxes.storage)

    volume = volume_element(setting)
    terms = [
        term
        for part, integrand in integrands.items()
        for term in weak_terms(
            part, integrand * volume, f, v, components.q, wavenumbers
        )
    ]
    return sorted(
        terms, key=lambda t: (sum(t.kappa), t.kappa[::-1], t.part, t.test, t.trial)
    )


def wall_form(setting: Setting) -> list[WeakTerm]:
    """The terms of a(f, v) on the walls, and the mass of what is stuck there."""
    f, v = Jet("f", setting), Jet("v", setting)
    fluxes = vector_fluxes(setting.effects, on_line=setting.dimension == 1)
    stuck = f.symbol(operator=RELEASED)
    components = Components(setting.dimension, {}, {P: f.value, STUCK: SPHERE * stuck})
    integrands = {ABSORBED: v.value * components.of(fluxes.absorbed)}
    if fluxes.sticking != 0:
        test = v.symbol(operator=MEAN) + v.symbol(operator=RELEASED)
        integrands["sticking"] = (v.value - test) * components.of(fluxes.sticking)
        integrands[MASS] = test * stuck
        if fluxes.storage != 0:
            integrands["storage"] = test * f.symbol("t", RELEASED)

    # A mesh has the arc length in its weights.
    area = (1 + SHEAR**2) ** 0.5 if setting.mapped else S.One
    area *= RADIUS if setting.tube else 1
    no_kappa = sympy.symbols(f"kappa:{setting.directions}")
    return [
        replace(term, space=term.space * area)
        for part, integrand in integrands.items()
        for term in weak_terms(part, integrand, f, v, components.q, no_kappa)
    ]


def flux_form(setting: Setting) -> list[WeakTerm]:
    """The terms of v j_T at a point. Each has its Cartesian axis as its `part`."""
    f, v = Jet("f", setting), Jet("v", setting)
    fluxes = vector_fluxes(setting.effects, on_line=setting.dimension == 1)
    meanings = {P: f.value, grad(P): f.gradient}
    components = Components(setting.dimension, fluxes.definitions, meanings)
    whole = sympy.Add(*fluxes.translational.values())
    flux = components.of(whole.xreplace({U_S: SPEED / fluxes.speed_factor}))
    return [
        replace(term, trial=FROM_AXIS) if term.space.has(RADIUS) else term
        for axis, part in zip("xyz", flux, strict=True)
        for term in weak_terms(axis, v.value * part, f, v, components.q, ())
    ]


def weak_terms(
    part: str,
    integrand: Expr,
    f: Jet,
    v: Jet,
    q: Matrix,
    kappa: tuple[sympy.Symbol, ...],
) -> list[WeakTerm]:
    """An integrand, bilinear in f and v, as products of space and orientation."""
    # First add up the spatial coefficients of each monomial in q.
    in_space: dict[tuple, Expr] = defaultdict(lambda: S.Zero)
    for product in sympy.Add.make_args(sympy.expand(integrand)):
        if product == 0:
            continue
        (trial,) = product.free_symbols & f.actions.keys()
        (test,) = product.free_symbols & v.actions.keys()
        powers = tuple(int(product.as_powers_dict().get(k, 0)) for k in kappa)
        rest = product.xreplace(dict.fromkeys((trial, test, *kappa), S.One))
        space, monomial = rest.as_independent(*q.free_symbols, as_Add=False)
        in_space[powers, v.actions[test], f.actions[trial], monomial] += space

    # Then join those that differ only by a number, so that they share a spatial matrix.
    couplings = defaultdict(list)
    for (powers, test, trial, monomial), coefficient in in_space.items():
        number, space = sympy.factor_terms(coefficient).as_coeff_Mul()
        coupling = Coupling(test.operator, number * monomial, trial.operator)
        couplings[powers, test.axes, trial.axes, space].append(coupling)
    return [
        WeakTerm(part, powers, test, trial, space, tuple(sorted(shared, key=str)))
        for (powers, test, trial, space), shared in couplings.items()
    ]
