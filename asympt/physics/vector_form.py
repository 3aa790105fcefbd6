"""The fluxes in coordinate-free form, recognised from their components."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, Matrix

from . import fluxes
from .calculus import curl, grad, grad_R, q_cross, strain_on_q, total
from .quantities import D_R, D_T, OMEGA, SPHERE, U_EXT, U_S, Quantity, q, quantities

P, _V, _IMPOSED, _FLOW, _H, _E_Z = quantities("P V v u H e_z")
#: The scalar coefficients of the fluxes that keep their meaning in the notation.
SCALARS = {
    fluxes.TUMBLE_RATE: Quantity("tumble_rate"),
    fluxes.SHAPE_FACTOR: Quantity("B"),
    fluxes.ROTATION: Quantity("Omega"),
}


def carrying_forms() -> dict[Expr, Matrix]:
    """The vectors of which the external velocity may be made, and their components."""
    return {
        grad(_V): fluxes.POTENTIAL_GRADIENT,
        _IMPOSED: fluxes.EXTERNAL_VELOCITY,
        _FLOW: fluxes.FLOW,
    }


def turning_forms(unit: Matrix) -> dict[Expr, Matrix]:
    """The same for the angular velocity, given the components of q."""
    shear = fluxes.FLOW_GRADIENT
    return {
        q_cross(_H): unit.cross(fluxes.ORIENTING),
        _E_Z: Matrix([0, 0, 1]),
        curl(_FLOW): Matrix(
            [shear[k, j] - shear[j, k] for j, k in ((1, 2), (2, 0), (0, 1))]
        ),
        q_cross(strain_on_q(_FLOW)): unit.cross((shear + shear.T) * unit / 2),
    }


@dataclass(frozen=True)
class VectorFluxes:
    """The terms of the Smoluchowski equation for P. `definitions` gives the U_ext and ω that they use."""

    translational: dict[str, Expr]
    rotational: Expr
    tumbling: Expr
    definitions: dict[Quantity, Expr]


def _recognise(vector: Matrix, forms: Mapping[Expr, Matrix]) -> Expr:
    """Write a vector as a combination of the given forms, with scalar weights."""
    weights = sympy.symbols(f"weight:{len(forms)}")
    misfit = sum(
        (weight * form for weight, form in zip(weights, forms.values(), strict=True)),
        -vector,
    )
    components = set().union(*(form.free_symbols for form in forms.values()))
    conditions = [
        c for entry in misfit for c in sympy.Poly(entry, *components).coeffs()
    ]
    (values,) = sympy.linsolve(
        conditions, weights
    )  # fails if a new term of the fluxes has no form here
    return sum(value * name for value, name in zip(values, forms, strict=True))


def vector_fluxes(effects: Collection[str]) -> VectorFluxes:
    """The fluxes with these effects. They hold on the sphere, and on the circle with q_z = 0."""
    unit, slope = fluxes.orientation(3), Matrix(sympy.symbols("slope:3"))
    speed = U_S * Quantity("a") if "activity" in effects else U_S
    scalars = SCALARS | {fluxes.SPEED: speed, fluxes.D_T: D_T, fluxes.D_R: D_R}
    moving = {q: unit, grad(P): slope} | carrying_forms()
    turning = {grad_R(P): slope} | turning_forms(unit)
    parts = fluxes.translational_flux(P, slope, unit, effects)
    translational = {
        name: _recognise(part, moving).xreplace(scalars) for name, part in parts.items()
    }
    rotational = _recognise(
        fluxes.rotational_flux(P, slope, unit, effects), turning
    ).xreplace(scalars)

    diffusing = rotational.coeff(grad_R(P)) * grad_R(P)
    carried = {
        U_EXT: translational["external"] / P,
        OMEGA: (rotational - diffusing) / P,
    }
    definitions = {
        name: value.expand() for name, value in carried.items() if value != 0
    }
    translational["external"] = U_EXT * P if U_EXT in definitions else sympy.S.Zero
    return VectorFluxes(
        translational,
        diffusing + (OMEGA * P if OMEGA in definitions else 0),
        fluxes.tumbling(P, total(P) / SPHERE, effects).xreplace(scalars),
        definitions,
    )
