"""Coordinate-free linear operators, as SymPy functions.

They distribute over sums and let constants out, so equal expressions compare equal once
expanded. A product of two vectors or tensors is their dyad, with the factors in the
order of `factor_rank`. Generated modules use the operators' names and docstrings.
"""

from collections.abc import Callable

import sympy
from sympy import Expr, S
from sympy.printing.latex import LatexPrinter

from .quantities import COMMON, E_X, E_Y, IDENTITY, NORMAL, Kind, Quantity, q

_RANKS = {quantity.name: rank for rank, quantity in enumerate(COMMON)}


def is_constant(factor: Expr) -> bool:
    """True if it depends on neither position, orientation nor time."""
    constant = all(symbol.is_constant_everywhere for symbol in factor.free_symbols)
    return constant and not factor.has(Operator)


def terms_of(
    expression: Expr, outside: Callable[[Expr], bool] = is_constant
) -> dict[Expr, Expr]:
    """The expression as a sum of coefficient × rest: {rest: coefficient}."""
    found: dict[Expr, Expr] = {}
    for term in sympy.Add.make_args(sympy.expand_mul(expression)):
        coefficient, rest = sympy.sift(sympy.Mul.make_args(term), outside, binary=True)
        key = sympy.Mul(*rest)
        found[key] = found.get(key, S.Zero) + sympy.Mul(*coefficient)
    return {
        rest: coefficient for rest, coefficient in found.items() if coefficient != 0
    }


def collected(expression: Expr) -> Expr:
    """With each term once, and its coefficient factorised."""
    return sympy.Add(
        *(sympy.factor(weight) * term for term, weight in terms_of(expression).items())
    )


def factor_rank(factor: Expr) -> tuple[int, int]:
    """Where a factor stands in a product: by its kind, with operators last."""
    base = factor.as_base_exp()[0]
    base = base.argument if isinstance(base, Component) else base
    if not isinstance(base, Quantity):
        return len(Kind) + 1, 0
    return base.notation.kind, _RANKS.get(base.notation.name, len(_RANKS))


def _is_scalar(factor: Expr) -> bool:
    """True for a scalar field or a vector's component, and for their powers."""
    base = factor.as_base_exp()[0]
    if not isinstance(base, Component):
        return getattr(base, "is_scalar_field", False)
    vector = base.argument
    if not isinstance(vector, Quantity):
        return False
    return vector.moment is None or vector.moment.degree == 1


class Operator(sympy.Function):
    """A linear operator. `template` is its LaTeX, with # for the argument."""

    template = ""
    #: True if the template delimits the argument itself.
    encloses = False

    @property
    def argument(self) -> Expr:
        """What it acts on."""
        return self.args[0]

    @classmethod
    def passes(cls, factor: Expr) -> bool:
        """True for a factor that may stand outside."""
        return is_constant(factor)

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        """The value on a single term, where it has a simpler form."""
        return None

    @classmethod
    def eval(cls, argument: Expr, *rest: Expr) -> Expr | None:
        terms = terms_of(argument, cls.passes)
        if terms == {argument: 1}:
            return cls.rule(argument, *rest)
        return sympy.Add(
            *(coefficient * cls(term, *rest) for term, coefficient in terms.items())
        )

    def typeset(self, argument: str) -> str:
        """The LaTeX, given that of the argument."""
        bare = self.encloses or not (self.argument.is_Add or self.argument.is_Mul)
        return self.template.replace(
            "#", argument if bare else rf"\left({argument}\right)"
        )

    def _latex(self, printer: LatexPrinter) -> str:
        return self.typeset(printer._print(self.argument))


class Component(Operator):
    """A Cartesian component, taken on the first index."""

    axis = ""
    #: The unit vector along the axis.
    unit: Quantity

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        factors = sorted(sympy.Mul.make_args(term), key=factor_rank)
        first = next(factor for factor in factors if not _is_scalar(factor))
        if first != term:
            return cls(first) * (term / first)
        if isinstance(first, grad):
            return dx(first.argument) if cls.axis == "x" else dy(first.argument, 1)
        if isinstance(first, grad_across) and cls.axis == "x":
            return S.Zero
        keeps_index = isinstance(first, traceless) and IDENTITY in first.argument.args
        if keeps_index or isinstance(first, dx | average):
            return first.func(cls(first.argument))
        return {IDENTITY: cls.unit, E_X: S.Zero, E_Y: S.Zero, cls.unit: S.One}.get(
            first
        )

    def typeset(self, argument: str) -> str:
        vector = self.argument
        if isinstance(vector, Quantity) and vector.notation.component:
            return vector.typeset(self.axis)
        return rf"{self.unit.typeset()} \cdot {argument}"


class along(Component):
    """The x component, on the first index."""

    axis, unit = "x", E_X


class across(Component):
    """The y component, on the first index."""

    axis, unit = "y", E_Y


class Differential(Operator):
    """A derivative in space or time."""

    @classmethod
    def passes(cls, factor: Expr) -> bool:
        return is_constant(factor) or factor.as_base_exp()[0] in (along(q), across(q))

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        return S.Zero if term in (S.One, IDENTITY) else None


class grad(Differential):
    """The gradient in space."""

    template = r"\nabla #"


class div(Differential):
    """The divergence in space, on the first index."""

    template = r"\nabla \cdot #"

    @classmethod
    def passes(cls, factor: Expr) -> bool:
        return is_constant(factor)  # a flux stays whole, as in its wall condition

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        if E_X in sympy.Mul.make_args(term) and isinstance(term / E_X, Quantity):
            return dx(term / E_X)
        return super().rule(term)

    def typeset(self, argument: str) -> str:
        if isinstance(self.argument, grad):
            return argument.replace(r"\nabla", r"\nabla^2", 1)
        return super().typeset(argument)


class _Partial(Differential):
    """A derivative that is typeset as a fraction."""

    variable = ""

    def typeset(self, argument: str) -> str:
        if isinstance(self.argument, over_section):  # too tall for a numerator
            return rf"\frac{{\partial}}{{\partial {self.variable}}} {argument}"
        inside = f"({argument})" if self.argument.is_Mul else argument
        return rf"\frac{{\partial {inside}}}{{\partial {self.variable}}}"


class dt(_Partial):
    """The derivative in time."""

    variable = "t"


class dx(_Partial):
    """The derivative in x."""

    variable = "x"


class dy(Differential):
    """dy(f, k) is the k-th derivative in y."""

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        if rest[0] == 0:
            return term
        if isinstance(term, dy):
            return dy(term.argument, term.args[1] + rest[0])
        return super().rule(term)

    def typeset(self, argument: str) -> str:
        power = "" if self.args[1] == 1 else f"^{{{self.args[1]}}}"
        inside = rf"({argument})" if self.argument.is_Mul else argument
        return rf"\frac{{\partial{power} {inside}}}{{\partial y{power}}}"


class grad_across(Differential):
    """The gradient across a slender cell, in the stretched position."""

    template = r"\nabla_\perp #"


class _Sideways(Operator):
    """An operator on the part of a vector that lies across the axis."""

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        return S.Zero if E_X in sympy.Mul.make_args(term) else None


class div_across(_Sideways):
    """The divergence across a slender cell, in the stretched position."""

    template = r"\nabla_\perp \cdot #"

    def typeset(self, argument: str) -> str:
        if isinstance(self.argument, grad_across):
            return argument.replace(r"\perp", r"\perp^2", 1)
        return super().typeset(argument)


class normal_across(_Sideways):
    """The component along the outward normal of a cross-section's edge."""

    template = r"\boldsymbol{n}_\perp \cdot #"


class over_section(Operator):
    """The integral over a cross-section, in the stretched position."""

    template, encloses = r"\int_\Sigma # \,\mathrm{d}\boldsymbol{\xi}", True


class grad_R(Operator):
    """The gradient in orientation, q x d/dq."""

    template = r"\nabla_R #"


class div_R(Operator):
    """The divergence in orientation."""

    template = r"\nabla_R \cdot #"

    def typeset(self, argument: str) -> str:
        if isinstance(self.argument, grad_R):
            return argument.replace(r"\nabla_R", r"\nabla_R^2", 1)
        return super().typeset(argument)


class normal(Operator):
    """The component along a wall's outward normal, on the first index."""

    template = r"\boldsymbol{n} \cdot #"

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        return NORMAL if term == IDENTITY else None


class traceless(Operator):
    """The symmetric traceless part, leaving out the first index of the identity."""

    template, encloses = r"\left[#\right]^\circ", True


class q_cross(Operator):
    """The cross product of q with a vector."""

    template = r"\boldsymbol{q} \times #"


class q_dot(Operator):
    """The dot product of q with a vector."""

    template, encloses = r"\left(\boldsymbol{q} \cdot #\right)", True

    @classmethod
    def passes(cls, factor: Expr) -> bool:
        return is_constant(factor) or _is_scalar(factor)

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        return along(q) if term == E_X else None


class reverse(Operator):
    """The value at the opposite orientation, -q."""

    template = r"#(-\boldsymbol{q})"


class scatter(Operator):
    """The mean over the orientations from which a tumble leads to q."""

    template, encloses = r"\mathcal{K}\left[#\right]", True


class reflect(Operator):
    """The value at q', the mirror image of the orientation in a wall.

    It mirrors each index of a tensor too, and so commutes with taking moments.
    """

    template, encloses = r"\mathcal{R}\left[#\right]", True


class even(Operator):
    """The mean of a function and its `reflect`."""

    template, encloses = r"\left[#\right]_\mathrm{even}", True

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        factors = sympy.Mul.make_args(term)
        directions = [factor for factor in factors if not _is_scalar(factor)]
        return S.Zero if directions == [NORMAL] else None


class switch(Operator):
    """The gain of an internal state from all others, less its loss to them."""

    template, encloses = r"\mathcal{W}\left[#\right]", True


class switch_adjoint(Operator):
    """The rate at which switches change a function of the state, on average."""

    template, encloses = r"\mathcal{W}^\dagger\left[#\right]", True


class dot(Operator):
    """`dot(f, v)` is the dot product of a named vector v with the vector f."""

    def typeset(self, argument: str) -> str:
        return rf"{self.args[1].typeset()} \cdot {argument}"


class curl(Operator):
    """The curl in space."""

    template = r"\nabla \times #"


class strain_on_q(Operator):
    """A flow's rate of strain, applied to q."""

    template, encloses = r"\left(\boldsymbol{E}[#] \cdot \boldsymbol{q}\right)", True


class total(Operator):
    """The integral over orientations."""

    template = r"\int_{\mathbb{S}} # \,\mathrm{d}\boldsymbol{q}"

    def typeset(self, argument: str) -> str:
        return self.template.replace("#", argument)


class torque(Operator):
    """`torque(f, l)` is the moment of degree l of ∇_R·(ωf)."""

    def typeset(self, argument: str) -> str:
        return rf"\boldsymbol{{T}}_{{{self.args[1]}}}\left[{argument}\right]"


class average(Operator):
    """The mean over the cell, and over a period in time."""

    template, encloses = r"\left\langle # \right\rangle", True

    @classmethod
    def rule(cls, term: Expr, *rest: Expr) -> Expr | None:
        return term if term in (S.One, E_X, IDENTITY) else None


class flat_average(average):
    """The mean over the flat channel."""

    template = r"\left\langle # \right\rangle_0"


class on_walls(Operator):
    """The integral over the walls of one cell, over the volume of its fluid."""

    template, encloses = r"\left\langle # \right\rangle_w", True


class walls(Operator):
    """The mean over x of the value at y = W less that at y = -W."""

    template, encloses = r"\left[ # \right]_-^+", True


#: The operators that a generated module may name.
BY_NAME = {
    operator.__name__: operator
    for operator in (
        along,
        across,
        grad,
        div,
        dt,
        dx,
        dy,
        grad_R,
        div_R,
        normal,
        q_cross,
        q_dot,
        reverse,
        scatter,
        curl,
        strain_on_q,
        total,
        average,
        flat_average,
        walls,
    )
}
