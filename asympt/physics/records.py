"""What the record of a physical effect holds. The records are in effects.py."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import sympy
from sympy import Expr, ImmutableMatrix, S

from .keys import Components, Key
from .quantities import FORCE, Kind, Notation, Quantity


def _vector_of_symbols(stem: str) -> ImmutableMatrix:
    return ImmutableMatrix([sympy.Symbol(f"{stem}_{i}", real=True) for i in "xyz"])


@dataclass(frozen=True, kw_only=True)
class Coefficient:
    """A scalar or a vector in the equations, which a key supplies.

    Attributes
    ----------
    key
        The key of a case that gives it.
    notation
        How it is printed. Its kind is `Kind.SCALAR` or `Kind.VECTOR`.
    code_name
        Its name in the solver's generated code: "H" gives H_x, H_y and H_z.
    with_gradient
        True if its gradient enters beside itself.
    is_solved_for
        True if the case gives only its size, and the solver computes the field.
    read
        Its formula, given the key's components. By default it is the key's own.
    """

    key: Key
    notation: Notation
    code_name: str
    with_gradient: bool = False
    is_solved_for: bool = False
    read: Callable[[Components], Expr] | None = None

    def formula(self, given: Components) -> Expr | Components:
        """Its formula, or a vector's three, from the key's scaled components."""
        if self.read:
            return self.read(given)
        return given if self.is_vector else given[0]

    def is_set(self, given: Components) -> bool:
        """Whether the key's scaled components make it differ from its absent value."""
        if self.read:
            return (self.read(given) - self.read(self.key.when_absent)) != 0
        return self.key.is_set(given)

    @cached_property
    def quantity(self) -> Quantity:
        """Its symbol in the vector form."""
        return Quantity(self.notation)

    @property
    def is_vector(self) -> bool:
        """False for a scalar."""
        return self.notation.kind is Kind.VECTOR

    @cached_property
    def components(self) -> sympy.Symbol | ImmutableMatrix:
        """Its symbol in generated code, or a column of three for a vector."""
        if self.is_vector:
            return _vector_of_symbols(self.code_name)
        return sympy.Symbol(self.code_name, real=True)

    @cached_property
    def gradient(self) -> ImmutableMatrix:
        """The symbols of its gradient. For a vector u, entry (i, j) is ∂u_i/∂x_j."""
        if self.is_vector:
            rows = [_vector_of_symbols(f"d{part}").T for part in self.components]
            return ImmutableMatrix.vstack(*rows)
        return _vector_of_symbols(f"d{self.code_name}")


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """What an effect puts into the Smoluchowski equation, in vector form:

        storage + ∇·j_T + ∇_R·j_R = jumps,
        j_T = (U_s speed_factor q + velocity) P − D_T mobility·(∇P − force P),
        j_R = angular_velocity P − D_R noise_factor ∇_R P,

    and on the walls, where n points out of the fluid and σ is the density stuck there:

        n·j_T = absorbed + sticking,    ∂σ/∂t = ∫ sticking dq.

    Each is written with the operators of calculus.py, and may hold q. The defaults
    change nothing. Factors multiply, mobilities compose, and the rest add.

    Attributes
    ----------
    speed_factor, noise_factor
        Pure numbers.
    velocity
        A velocity that carries the particle, whatever its mobility.
    force
        A force over kT.
    mobility
        The relative mobility tensor, given by its product with the vector `FORCE`.
    angular_velocity
        The ω in dq/dt = ω × q.
    jumps
        The net gain from jumps in orientation or in state. It is linear in `P`, and
        its integral over orientations and states must vanish.
    storage
        The term ∂P/∂t, which the cell problem has only if the coefficients vary in
        time.
    absorbed, sticking
        The flux that a wall removes for good, and the net flux that it holds.
    constraint
        What must vanish on the walls. The condition on n·j_T then holds only for the
        part that the constraint leaves free.
    """

    speed_factor: Expr = S.One
    noise_factor: Expr = S.One
    velocity: Expr = S.Zero
    force: Expr = S.Zero
    mobility: Expr = FORCE
    angular_velocity: Expr = S.Zero
    jumps: Expr = S.Zero
    storage: Expr = S.Zero
    absorbed: Expr = S.Zero
    sticking: Expr = S.Zero
    constraint: Expr = S.Zero


@dataclass(frozen=True)
class Size:
    """Bounds on a coefficient in the cell. Rates are over the least diffusivity.

    Of a key that acts by its gradient, they are those of the gradient.
    """

    largest: float = 0.0
    #: Of the part that depends on q, of the y component, and of a vector's gradient.
    with_q: float = 0.0
    along_y: float = 0.0
    gradient: float = 0.0


@dataclass(frozen=True)
class Strength:
    """How strong each kind of term is. Their sum sets the first resolution."""

    #: Velocities that depend on q.
    swimming: float = 0.0
    #: Velocities that do not, and that down a potential; and their parts along y.
    imposed: float = 0.0
    sliding: float = 0.0
    imposed_along_y: float = 0.0
    sliding_along_y: float = 0.0
    #: The mean speed of a flow that vanishes at the walls.
    flow: float = 0.0
    #: The rates at which the orientation is forgotten, and at which only its sign is.
    relaxation: float = 0.0
    flipping: float = 0.0
    #: The rate at which it is turned.
    torque: float = 0.0
    #: The part of the torque, and of the jumps, that favours some orientations.
    aligning: float = 0.0
    #: The rate at which the internal state changes.
    switching: float = 0.0

    def __add__(self, other: "Strength") -> "Strength":
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Strength(*(own + more for own, more in pairs))


@dataclass(frozen=True, kw_only=True)
class Effect:
    """Everything that the model, derivations and solvers know of a physical effect.

    Attributes
    ----------
    name
        Its name in `derive(effects=...)` and in `Setting.effects`.
    meaning
        A clause that explains its symbols in a document, with inline LaTeX.
    coefficients
        What it reads from a case. The first of them switches it on.
    terms
        Its terms, given the quantities of `coefficients` in their order.
    strength
        How strong they are, given the `Size` of each coefficient.
    replaces
        The name of an effect whose place it takes, if a case has both.
    without_q
        If its coefficients depend on q, the name of its plain form.
    """

    name: str
    meaning: str
    coefficients: tuple[Coefficient, ...]
    terms: Callable[..., Contribution]
    strength: Callable[..., Strength] = lambda *sizes: Strength()
    replaces: str = ""
    without_q: str = ""

    def with_q(self, terms: Callable[..., Contribution] | None = None) -> "Effect":
        """The effect with coefficients that depend on q. That may change its terms."""
        return replace(
            self,
            name=f"{self.name}_with_q",
            terms=terms or self.terms,
            replaces=self.replaces and f"{self.replaces}_with_q",
            without_q=self.name,
        )

    @cached_property
    def contribution(self) -> Contribution:
        """Its terms, in the symbols of its coefficients."""
        return self.terms(*(coefficient.quantity for coefficient in self.coefficients))
