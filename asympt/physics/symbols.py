"""The symbols by which the solver knows the coefficients, in Cartesian components.

Generated code reads each one's values by its name, as `c.U_s` or `c.dV_x`. Vectors
have three components; on the circle q_z = 0.
"""

import sympy
from sympy import ImmutableMatrix

from .effects import all_coefficients

#: The local swim speed: U_s times the speed factors of all effects.
SPEED = sympy.Symbol("U_s", real=True)
DIFFUSIVITY = sympy.Symbol("D_T", real=True)
ROTATIONAL_DIFFUSIVITY = sympy.Symbol("D_R", real=True)

# Short names for those that the solver looks at. A new effect needs no line here.
_BY_KEY = {coefficient.key: coefficient for coefficient in all_coefficients()}
TUMBLE_RATE = _BY_KEY["tumble_rate"].components
POTENTIAL_GRADIENT = _BY_KEY["potential"].gradient
EXTERNAL_VELOCITY = _BY_KEY["velocity"].components
ORIENTING = _BY_KEY["orienting"].components
FLOW = _BY_KEY["mean_flow"].components
#: Entry (i, j) is ∂u_i/∂x_j.
FLOW_GRADIENT = _BY_KEY["mean_flow"].gradient
#: The size of the flow, which is what a case gives.
MEAN_FLOW = sympy.Symbol("mean_flow")


def orientation(dimension: int) -> ImmutableMatrix:
    """The unit vector q, on the circle (2) or the sphere (3)."""
    components = sympy.symbols("q_x q_y q_z", real=True)
    return ImmutableMatrix([*components[:dimension], 0, 0][:3])
