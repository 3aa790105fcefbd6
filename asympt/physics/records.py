"""What the record of a physical effect holds. The records are in effects.py."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy
from sympy import Expr, ImmutableMatrix, S

from .quantities import FORCE, Kind, Notation, Quantity

#: Every unit is a product of powers of these two.
LENGTH, TIME = sympy.symbols("length time", positive=True)


def _vector_of_symbols(stem: str) -> ImmutableMatrix:
    return ImmutableMatrix([sympy.Symbol(f"{stem}_{i}", real=True) for i in "xyz"])


@dataclass(frozen=True, kw_only=True)
class Coefficient:
    """A scalar or a vector that a case supplies.

    Attributes
    ----------
    notation
        How it is printed. Its kind is `Kind.SCALAR` or `Kind.VECTOR`.
    key
        The key of a case, and the attribute of `ScaledCase`, that gives it.
    unit
        Its physical unit, in `LENGTH` and `TIME`.
    code_name
        Its name in the solver's generated code: "H" gives H_x, H_y and H_z.
    absent
        Its value in a case that does not set it.
    by_gradient
        True if only its gradient enters, so that the solver is given that.
    with_gradient
        True if its gradient enters too.
    is_solved_for
        True if the case gives only its size, and the solver computes the field.
    read
        Its formula, given the value of the key.
    """

    notation: Notation
    key: str
    unit: Expr
    code_name: str
    absent: int = 0
    by_gradient: bool = False
    with_gradient: bool = False
    is_solved_for: bool = False
    read: Callable[[Any], Any] = lambda given: given

    def formula(self, case: Any) -> Any:
        """Its formula in a scaled case; of a vector, those of the three components."""
        return self.read(getattr(case, self.key))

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
        j_R = angular_velocity P − D_R ∇_R P.

    Each is written with the operators of calculus.py, and may hold q. The defaults
    change nothing. Speed factors multiply, mobilities compose, and the rest add.

    Attributes
    ----------
    speed_factor
        A pure number.
    velocity
        A velocity that carries the particle, whatever its mobility.
    force
        A force over kT.
    mobility
        The relative mobility tensor, given by its product with the vector `FORCE`.
    angular_velocity
        The ω in dq/dt = ω × q.
    jumps
        The net gain from jumps in orientation. It is linear in `P`, and its integral
        over orientations must vanish.
    storage
        The term ∂P/∂t, which the cell problem has only if the coefficients vary in
        time.
    """

    speed_factor: Expr = S.One
    velocity: Expr = S.Zero
    force: Expr = S.Zero
    mobility: Expr = FORCE
    angular_velocity: Expr = S.Zero
    jumps: Expr = S.Zero
    storage: Expr = S.Zero


@dataclass(frozen=True, kw_only=True)
class Effect:
    """Everything that the derivations and the solvers know of one physical effect.

    Attributes
    ----------
    key
        Its name in `derive(effects=...)` and in `Setting.effects`.
    meaning
        A clause that explains its symbols in a document, with inline LaTeX.
    coefficients
        What it reads from a case.
    flux
        Its terms, given the quantities of `coefficients` in their order.
    without_q
        If its coefficients depend on q, the key of the plain effect that it replaces.
    """

    key: str
    meaning: str
    coefficients: tuple[Coefficient, ...]
    flux: Callable[..., Contribution]
    without_q: str = ""

    def with_q(self, flux: Callable[..., Contribution] | None = None) -> "Effect":
        """The effect with coefficients that depend on q. That may change its `flux`."""
        return replace(
            self,
            key=f"{self.key}_with_q",
            flux=flux or self.flux,
            without_q=self.key,
        )

    @cached_property
    def contribution(self) -> Contribution:
        """Its terms, in the symbols of its coefficients."""
        return self.flux(*(coefficient.quantity for coefficient in self.coefficients))

    def acts(self, is_set: Callable[[Coefficient], bool]) -> bool:
        """Whether any term is left when only some of the coefficients are set."""
        values = [
            coefficient.quantity if is_set(coefficient) else S(coefficient.absent)
            for coefficient in self.coefficients
        ]
        return self.flux(*values) != Contribution()
