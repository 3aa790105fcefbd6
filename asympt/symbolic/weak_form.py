"""The weak form of the Smoluchowski operator, split into (space) ⊗ (orientation) terms.

With ∇ → ∇ + κ and no flux through the walls, a test function v and a density f give

    a(f, v) = ∫ v ∂f/∂t − (∇v − κ v)·j_T − ∇_R v·j_R − v (tumbling).

The slowest eigenvalue is κ·U − κ·D·κ + …: order κ⁰ is the g problem and κ¹ the b problem.
"""

from collections import defaultdict
from dataclasses import dataclass

import sympy
from sympy import Matrix

from ..physics import fluxes

#: In mapped coordinates y = y(x, s): STRETCH is ∂y/∂s and SHEAR is ∂y/∂x. RADIUS is y in a tube.
STRETCH, SHEAR, RADIUS = sympy.symbols("stretch shear r", real=True)
#: Operators on functions of q: the identity, the mean over q and the components of ∇_R.
IDENTITY, MEAN = "identity", "mean"
ROTATIONS = ("R_x", "R_y", "R_z")


@dataclass(frozen=True)
class Setting:
    """Which problem to derive.

    `axes` are the coordinates on which anything depends and `directions` counts the periodic ones.
    If `mapped`, the axis "y" is the coordinate s that runs from −1 to 1 between the walls.
    In a `tube`, (x, y, z) is the local frame (x, r, φ).
    """

    dimension: int = 2
    effects: frozenset[str] = frozenset()
    axes: str = "xy"
    directions: int = 1
    mapped: bool = False
    tube: bool = False


@dataclass(frozen=True)
class WeakTerm:
    """κ^kappa ∫ space · (∂_test v)(∂_trial f), coupled over orientations by a sum of products.

    Each entry of `orientation` is (operator on v, monomial in q, operator on f).
    """

    part: str
    kappa: tuple[int, ...]
    test: str
    trial: str
    space: sympy.Expr
    orientation: tuple[tuple[str, sympy.Expr, str], ...]


class Jet:
    """Symbols for a function and its first derivatives, and its gradients in terms of them."""

    def __init__(self, name: str, setting: Setting) -> None:
        self._name = name
        #: symbol -> (spatial derivative, operator on orientations)
        self.meaning: dict[sympy.Symbol, tuple[str, str]] = {}
        self.value, self.mean, self.rate = (
            self._symbol(),
            self._symbol("", MEAN),
            self._symbol("t"),
        )
        turning = ROTATIONS if setting.dimension == 3 else ROTATIONS[2:]
        self.rotation = Matrix(
            [self._symbol("", R) if R in turning else 0 for R in ROTATIONS]
        )
        dx, dy, dz = (
            self._symbol(axis) if axis in setting.axes else 0 for axis in "xyz"
        )
        if setting.mapped:
            dx, dy = dx - SHEAR / STRETCH * dy, dy / STRETCH
        if (
            setting.tube
        ):  # turning position and orientation together about the axis changes nothing
            dz = -self.rotation[0] / RADIUS
        self.gradient = Matrix([dx, dy, dz])

    def _symbol(self, derivative: str = "", operator: str = IDENTITY) -> sympy.Symbol:
        symbol = sympy.Symbol(f"{self._name}_{derivative}_{operator}")
        self.meaning[symbol] = (derivative, operator)
        return symbol


def volume_element(setting: Setting) -> sympy.Expr:
    """The weight of integrals over the cell's coordinates."""
    return (
        sympy.S.One
        * (STRETCH if setting.mapped else 1)
        * (RADIUS if setting.tube else 1)
    )


def weak_form(setting: Setting) -> list[WeakTerm]:
    """The terms of a(f, v), by rising power of κ."""
    f, v = Jet("f", setting), Jet("v", setting)
    q, effects = fluxes.orientation(setting.dimension), setting.effects
    wavenumbers = sympy.symbols("kappa_x kappa_y kappa_z")[: setting.directions]
    kappa = Matrix([*wavenumbers, 0, 0][:3])

    translation = fluxes.translational_flux(
        f.value, f.gradient + kappa * f.value, q, effects
    )
    parts = {
        part: -(v.gradient - kappa * v.value).dot(flux)
        for part, flux in translation.items()
    }
    parts["turning"] = -v.rotation.dot(
        fluxes.rotational_flux(f.value, f.rotation, q, effects)
    )
    parts["turning"] -= v.value * fluxes.tumbling(f.value, f.mean, effects)
    if "time" in effects:
        parts["storage"] = v.value * f.rate

    terms = [
        term
        for part, integrand in parts.items()
        for term in separate_terms(
            part, integrand * volume_element(setting), f, v, q, wavenumbers
        )
    ]
    return sorted(
        terms,
        key=lambda term: (
            sum(term.kappa),
            term.kappa[::-1],
            term.part,
            term.test,
            term.trial,
        ),
    )


def separate_terms(
    part: str,
    integrand: sympy.Expr,
    f: Jet,
    v: Jet,
    q: Matrix,
    kappa: tuple[sympy.Symbol, ...],
) -> list[WeakTerm]:
    """Collect a bilinear integrand into as few products of space and orientation as its form shows."""
    coefficients: dict[tuple, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for product in sympy.Add.make_args(sympy.expand(integrand)):
        if product == 0:
            continue
        (trial,), (test,) = (product.free_symbols & u.meaning.keys() for u in (f, v))
        powers = tuple(int(product.as_powers_dict().get(k, 0)) for k in kappa)
        rest = product.xreplace(dict.fromkeys((trial, test, *kappa), sympy.S.One))
        space, monomial = rest.as_independent(*q.free_symbols, as_Add=False)
        coefficients[powers, v.meaning[test], f.meaning[trial], monomial] += space

    couplings = defaultdict(list)
    for (
        powers,
        (test, on_test),
        (trial, on_trial),
        monomial,
    ), total in coefficients.items():
        number, space = sympy.factor_terms(total).as_coeff_Mul()
        couplings[powers, test, trial, space].append(
            (on_test, number * monomial, on_trial)
        )
    return [
        WeakTerm(part, *key, tuple(sorted(entries, key=str)))
        for key, entries in couplings.items()
    ]
