"""The symbols by which the solver knows the coefficients, in Cartesian components.

Generated code reads each one's values by its name, as `c.U_s` or `c.dV_x`. Vectors
have three components; on the circle q_z = 0.
"""

import sympy
from sympy import ImmutableMatrix

from .effects import EFFECTS

#: The local swim speed and rotational diffusivity: U_s and D_R times their factors.
SPEED = sympy.Symbol("U_s", real=True)
ROTATIONAL_DIFFUSIVITY = sympy.Symbol("D_R", real=True)
DIFFUSIVITY = sympy.Symbol("D_T", real=True)

# Short names for those that the solver looks at. A new effect needs no line here.
_OF = {name: e.coefficients[0] for name, e in EFFECTS.items() if e.coefficients}
MOBILITY = _OF["mobility"].components
ANISOTROPY = _OF["anisotropy"].components
POTENTIAL_GRADIENT = _OF["potential"].gradient
#: The operator `scatter`. As a coefficient, it multiplies each harmonic by a number.
SCATTERING = _OF["angled_tumbling"].components
#: The operator `switch`. As a coefficient, it is a matrix on the internal states.
SWITCHING = _OF["switching"].components
#: The Stokes flow.
FLOW = _OF["flow"].components
#: Entry (i, j) is ∂u_i/∂x_j.
FLOW_GRADIENT = _OF["flow"].gradient
#: The size of the flow, which is what a case gives.
MEAN_FLOW = sympy.Symbol("mean_flow")


def orientation(dimension: int) -> ImmutableMatrix:
    """The unit vector q, on the line (1), the circle (2) or the sphere (3)."""
    components = sympy.symbols("q_x q_y q_z", real=True)
    return ImmutableMatrix([*components[:dimension], 0, 0][:3])
