"""One record for each physical effect, beyond swimming and diffusion.

The cell problems, the hierarchies, the documents and the solver's weak form are all
derived from these. The simulation's Langevin terms are not, so that they check them.
"""

from sympy import S

from .calculus import curl, dt, grad, q_cross, strain_on_q, total
from .quantities import E_Z, SPHERE, Kind, Notation, P, vector_notation
from .records import LENGTH, TIME, Coefficient, Contribution, Effect

_RECORDS = (
    Effect(
        key="activity",
        meaning=r"the activity $a$ multiplies the swim speed",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "a",
                    "a",
                    Kind.SCALAR,
                    glossary="The activity, which multiplies the swim speed.",
                ),
                key="activity",
                unit=S.One,
                code_name="activity",
                absent=1,
            ),
        ),
        flux=lambda a: Contribution(speed_factor=a),
    ),
    Effect(
        key="potential",
        meaning=r"$V$ is the potential in units of $k_BT$",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "V", "V", Kind.SCALAR, glossary="The potential over kT."
                ),
                key="potential",
                unit=S.One,
                code_name="V",
                by_gradient=True,
            ),
        ),
        flux=lambda V: Contribution(force=-grad(V)),
    ),
    Effect(
        key="velocity",
        meaning=r"$\boldsymbol{v}$ is the imposed velocity",
        coefficients=(
            Coefficient(
                notation=vector_notation("v", "v", glossary="The imposed velocity."),
                key="velocity",
                unit=LENGTH / TIME,
                code_name="U_ext",
            ),
        ),
        flux=lambda v: Contribution(velocity=v),
    ),
    Effect(
        key="flow",
        meaning=(
            r"$\boldsymbol{u}$ is the flow, $\boldsymbol{E}$ its rate of strain and "
            r"$B$ the shape factor"
        ),
        coefficients=(
            Coefficient(
                notation=vector_notation("u", "u", glossary="The Stokes flow."),
                key="mean_flow",
                unit=LENGTH / TIME,
                code_name="u",
                is_solved_for=True,
            ),
            Coefficient(
                notation=Notation("B", "B", Kind.SCALAR, glossary="The shape factor."),
                key="shape_factor",
                unit=S.One,
                code_name="B",
            ),
        ),
        # Jeffery's equation: half the vorticity, and alignment by the strain.
        flux=lambda u, B: Contribution(
            velocity=u, angular_velocity=curl(u) / 2 + B * q_cross(strain_on_q(u))
        ),
    ),
    Effect(
        key="orienting",
        meaning=(
            r"$\boldsymbol{H} = \omega_0 \hat{\boldsymbol{H}}$ is the orienting field"
        ),
        coefficients=(
            Coefficient(
                notation=vector_notation("H", "H", glossary="The orienting field."),
                key="orienting",
                unit=1 / TIME,
                code_name="H",
            ),
        ),
        flux=lambda H: Contribution(angular_velocity=q_cross(H)),
    ),
    Effect(
        key="rotation",
        meaning=r"$\Omega_0$ is the intrinsic angular velocity",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "Omega",
                    r"\Omega_0",
                    Kind.SCALAR,
                    glossary="The intrinsic angular velocity.",
                ),
                key="rotation",
                unit=1 / TIME,
                code_name="Omega",
            ),
        ),
        flux=lambda rate: Contribution(angular_velocity=rate * E_Z),
    ),
    Effect(
        key="tumbling",
        meaning=r"$\lambda$ is the rate of tumbles",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "tumble_rate",
                    r"\lambda",
                    Kind.SCALAR,
                    glossary="The rate of jumps to a random orientation.",
                ),
                key="tumble_rate",
                unit=1 / TIME,
                code_name="tumble_rate",
            ),
        ),
        flux=lambda rate: Contribution(jumps=rate * (total(P) / SPHERE - P)),
    ),
    # It has no key of its own: a case has it if any other coefficient depends on t.
    Effect(
        key="time",
        meaning="the fields are periodic in time",
        coefficients=(),
        flux=lambda: Contribution(storage=dt(P)),
    ),
)

#: The records by key, in the order in which a document explains them.
EFFECTS = {effect.key: effect for effect in _RECORDS}


def all_coefficients() -> list[Coefficient]:
    """The coefficients of every effect."""
    return [
        coefficient
        for effect in EFFECTS.values()
        for coefficient in effect.coefficients
    ]
