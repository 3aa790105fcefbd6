"""The Smoluchowski equation, written once:

    ∂P/∂t + ∇·j_T + ∇_R·j_R = tumbling,      ∇_R = q × ∂/∂q.

Every cell problem, hierarchy, document and solver term is derived from the functions here.
Vectors have three components; on the circle q_z = 0 and only the z component of ∇_R acts.
"""

from collections.abc import Collection

import sympy
from sympy import Matrix

#: The effects that a derivation may include, beyond swimming and diffusion. With "activity" the
#: speed U_s varies in space, and with "time" the coefficients are periodic in time.
EFFECTS = (
    "activity",
    "potential",
    "velocity",
    "orienting",
    "rotation",
    "flow",
    "tumbling",
    "time",
)


def _vector(name: str) -> Matrix:
    return Matrix(sympy.symbols(f"{name}_x {name}_y {name}_z", real=True))


SPEED, D_T, D_R = sympy.symbols("U_s D_T D_R", real=True)
TUMBLE_RATE, SHAPE_FACTOR, ROTATION = sympy.symbols("tumble_rate B Omega", real=True)
POTENTIAL_GRADIENT = _vector("dV")  # ∇(V / kT)
EXTERNAL_VELOCITY = _vector("U_ext")
ORIENTING = _vector("H")  # ω₀Ĥ
FLOW = _vector("u")
FLOW_GRADIENT = Matrix.vstack(
    *(_vector(f"du_{i}").T for i in "xyz")
)  # entry (i, j) is ∂u_i/∂x_j


def orientation(dimension: int) -> Matrix:
    """The unit vector q, on the circle (2) or the sphere (3)."""
    q = _vector("q")
    return q if dimension == 3 else Matrix([q[0], q[1], 0])


def translational_flux(
    density: sympy.Expr, gradient: Matrix, q: Matrix, effects: Collection[str]
) -> dict[str, Matrix]:
    """The parts of j_T, whose sum it is, given P and ∇P."""
    carried = sympy.zeros(3, 1)
    if "potential" in effects:
        carried -= D_T * POTENTIAL_GRADIENT
    if "velocity" in effects:
        carried += EXTERNAL_VELOCITY
    if "flow" in effects:
        carried += FLOW
    return {
        "swimming": SPEED * q * density,
        "external": carried * density,
        "diffusive": -D_T * gradient,
    }


def angular_velocity(q: Matrix, effects: Collection[str]) -> Matrix:
    """ω, with dq/dt = ω × q."""
    omega = sympy.zeros(3, 1)
    if "orienting" in effects:
        omega += q.cross(ORIENTING)
    if "rotation" in effects:
        omega += Matrix([0, 0, ROTATION])
    if (
        "flow" in effects
    ):  # Jeffery's equation: half the vorticity, and alignment by the strain
        spin, strain = (
            (FLOW_GRADIENT - FLOW_GRADIENT.T) / 2,
            (FLOW_GRADIENT + FLOW_GRADIENT.T) / 2,
        )
        omega += Matrix([spin[2, 1], spin[0, 2], spin[1, 0]]) + SHAPE_FACTOR * q.cross(
            strain * q
        )
    return omega


def rotational_flux(
    density: sympy.Expr, gradient: Matrix, q: Matrix, effects: Collection[str]
) -> Matrix:
    """j_R, given P and ∇_R P."""
    return angular_velocity(q, effects) * density - D_R * gradient


def tumbling(
    density: sympy.Expr, mean: sympy.Expr, effects: Collection[str]
) -> sympy.Expr:
    """The net gain from jumps to a random orientation, given P and its mean over orientations."""
    return TUMBLE_RATE * (mean - density) if "tumbling" in effects else sympy.S.Zero
