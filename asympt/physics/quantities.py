"""The named quantities of the derivations, as SymPy symbols that know their notation.

Those that belong to one effect, such as the potential, are in its record in effects.py.
"""

from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cache

import sympy


class Kind(IntEnum):
    """What a quantity is. The factors of a product are written in this order."""

    #: It depends on neither position, orientation nor time.
    CONSTANT = auto()
    #: A scalar that an effect brings, which may vary.
    SCALAR = auto()
    WALL_SHAPE = auto()
    #: A unit vector, or the identity.
    DIRECTION = auto()
    VECTOR = auto()
    #: The weight of a moment.
    HARMONIC = auto()
    #: A distribution over position and orientation, or its density.
    DENSITY = auto()
    #: A vector or a tensor that is made from a distribution: a flux or a moment.
    TENSOR = auto()


@dataclass(frozen=True)
class Notation:
    """How a quantity is written.

    Attributes
    ----------
    name
        Its name in a generated Python module.
    latex
        Its symbol in a document.
    kind
        What it is.
    glossary
        A sentence on it for the head of a generated module, if it needs one.
    component
        The LaTeX of a vector's component, with # for the axis. Without one, the
        component is written as a dot product.
    superscript
        LaTeX that follows the symbol, unless the order of a series stands there.
    """

    name: str
    latex: str
    kind: Kind
    glossary: str = ""
    component: str = ""
    superscript: str = ""


@dataclass(frozen=True)
class Moment:
    """Which traceless orientational moment of which distribution."""

    field: "Quantity"
    degree: int


class Quantity(sympy.Symbol):
    """A symbol with a notation. An index is an order of a series: `g[2]` is g⁽²⁾."""

    __slots__ = ("moment", "notation", "order")
    __iter__ = None  # indexed by order, but not a sequence

    notation: Notation
    order: int | None
    moment: Moment | None

    def __new__(
        cls, notation: Notation, order: int | None = None, moment: Moment | None = None
    ) -> "Quantity":
        name = notation.name if order is None else f"{notation.name}[{order}]"
        quantity = sympy.Symbol.__xnew__(cls, name)
        quantity.notation, quantity.order, quantity.moment = notation, order, moment
        return quantity

    def __getnewargs_ex__(self) -> tuple[tuple, dict]:
        return (self.notation, self.order, self.moment), {}

    def __getitem__(self, order: int | None) -> "Quantity":
        return Quantity(self.notation, order, self.moment)

    @property
    def base(self) -> "Quantity":
        """The quantity without its order: g for g[2]."""
        return self[None]

    @property
    def is_constant_everywhere(self) -> bool:
        """True if it depends on neither position, orientation nor time."""
        return self.notation.kind is Kind.CONSTANT

    @property
    def is_scalar_field(self) -> bool:
        """True for a scalar that may vary."""
        return self.notation.kind in (Kind.SCALAR, Kind.WALL_SHAPE, Kind.DENSITY)

    def typeset(self, axis: str = "") -> str:
        """The LaTeX of the quantity, or of its component along an axis."""
        notation = self.notation
        symbol = notation.component.replace("#", axis) if axis else notation.latex
        if self.order is None:
            return symbol + notation.superscript
        return f"{symbol}^{{({self.order})}}"

    def _latex(self, printer: object) -> str:
        return self.typeset()


def bold(letter: str) -> str:
    """The LaTeX of a vector or a tensor."""
    return rf"\boldsymbol{{{letter}}}"


def vector_notation(
    name: str, letter: str, kind: Kind = Kind.VECTOR, glossary: str = ""
) -> Notation:
    """The notation of a vector that is one bold letter."""
    return Notation(name, bold(letter), kind, glossary, component=f"{letter}_#")


def _constant(name: str, latex: str, glossary: str = "") -> Quantity:
    return Quantity(Notation(name, latex, Kind.CONSTANT, glossary))


def _rate(name: str) -> Quantity:
    return Quantity(Notation(name, name, Kind.CONSTANT, superscript=r"^\mathrm{eff}"))


def _direction(name: str, latex: str) -> Quantity:
    return Quantity(Notation(name, latex, Kind.DIRECTION))


def _distribution(name: str) -> Quantity:
    return Quantity(Notation(name, name, Kind.DENSITY))


def _of_distribution(name: str, letter: str, index: int) -> Notation:
    """A vector that belongs to g (index 0) or to b (index 1)."""
    latex, component = f"{bold(letter)}_{{{index}}}", f"{letter}_{{{index},#}}"
    return Notation(name, latex, Kind.TENSOR, component=component)


d = _constant("d", "d", "The number of components of q.")
SPHERE = _constant(
    "S", r"\lvert\mathbb{S}\rvert", "The measure of all orientations: 2, 2 pi or 4 pi."
)
PE = _constant("Pe", r"\mathit{Pe}")
GAMMA = _constant("gamma", r"\gamma")
U_S = _constant("U_s", "U_s")
D_T = _constant("D_T", "D_T")
D_R = _constant("D_R", "D_R")
#: The half width of the flat channel, the period, and the area over the flat one's.
W, L, AREA = _constant("W", "W"), _constant("L", "L"), _constant("A", "A")
#: The drift and the dispersion coefficient.
U, D = _rate("U"), _rate("D")
#: The rate at which absorbing walls thin out the particles, at long times.
DECAY = _constant("Lambda", r"\Lambda")

SHAPE = Quantity(
    Notation(
        "w",
        r"w_\pm",
        Kind.WALL_SHAPE,
        "The modulation of the top or the bottom wall, and w_x its slope.",
    )
)
SLOPE = Quantity(Notation("w_x", r"w_\pm^\prime", Kind.WALL_SHAPE))
#: The slope with which the edge of a slender cell's section moves outward along x.
FLARE = Quantity(Notation("sigma", r"\sigma", Kind.WALL_SHAPE))

NORMAL = Quantity(vector_notation("n", "n", Kind.DIRECTION))
q = Quantity(vector_notation("q", "q", Kind.DIRECTION))
E_X, E_Y, E_Z = (_direction(f"e_{axis}", f"{bold('e')}_{axis}") for axis in "xyz")
IDENTITY = _direction("I", bold("I"))

#: The sums of all effects' velocities and angular velocities.
U_EXT = Quantity(
    Notation(
        "U_ext", bold("U"), Kind.VECTOR, component="U_#", superscript=r"^\mathrm{ext}"
    )
)
OMEGA = Quantity(vector_notation("omega", r"\omega"))
#: Stands for the vector on which a mobility acts.
FORCE = Quantity(vector_notation("F", "F"))
#: The density of the particles that are stuck to a wall, for a unit of its area.
STUCK = Quantity(Notation("P_w", "P_w", Kind.DENSITY))
#: The translational and the rotational flux of P.
J_T, J_R = (Quantity(Notation(f"j_{i}", f"{bold('j')}_{i}", Kind.VECTOR)) for i in "TR")

#: The probability density, the average field and the displacement field.
P, g, b = _distribution("P"), _distribution("g"), _distribution("b")
#: The left eigenfunction beside g, which is 1 unless the walls absorb.
PHI = Quantity(Notation("phi", r"\varphi", Kind.DENSITY))
#: The part of each of those that belongs to the stuck particles.
STUCK_OF = {P: STUCK} | {
    one: Quantity(Notation(f"{one}_w", f"{one.typeset()}_w", Kind.DENSITY))
    for one in (PHI, g, b)
}
#: Stands for whichever distribution a term acts on.
FIELD = _distribution("f")
#: The translational fluxes of g and b.
FLUX = {
    field: Quantity(_of_distribution(f"j_{index}", "j", index))
    for index, field in enumerate((g, b))
}


@cache
def moment(field: Quantity, degree: int) -> Quantity:
    """The traceless orientational moment of g or b: ρ, m, Q, then M3, M4, …"""
    index = (g, b).index(field)
    if degree == 0:
        notation = Notation(f"rho_{index}", rf"\rho_{{{index}}}", Kind.DENSITY)
    elif degree == 1:
        notation = _of_distribution(f"m_{index}", "m", index)
    elif degree == 2:
        notation = Notation(f"Q_{index}", f"{bold('Q')}_{{{index}}}", Kind.TENSOR)
    else:
        latex = f"{bold('M')}_{{{index},{degree}}}"
        notation = Notation(f"M{degree}_{index}", latex, Kind.TENSOR)
    return Quantity(notation, moment=Moment(field, degree))


@cache
def harmonic(degree: int) -> Quantity:
    """Y_l, the traceless part of l factors q, which is the weight of a moment."""
    return Quantity(Notation(f"Y{degree}", f"{bold('Y')}_{{{degree}}}", Kind.HARMONIC))


@cache
def scattering_factor(degree: int) -> Quantity:
    """k_l, by which the operator `scatter` multiplies a moment."""
    return _constant(f"k_{degree}", f"k_{{{degree}}}")


#: The quantities above, in the order in which those of one kind are written.
COMMON = (
    *(d, SPHERE, PE, GAMMA, U_S, D_T, D_R, W, L, AREA, U, D, DECAY, SHAPE, SLOPE),
    *(NORMAL, q, IDENTITY, E_X, E_Y, E_Z, U_EXT, OMEGA, J_T, J_R, PHI, P, g, b),
    *STUCK_OF.values(),
    *FLUX.values(),
    *(moment(field, degree) for field in (g, b) for degree in range(3)),
)


def in_state(number: int) -> sympy.Symbol:
    """In a scaled formula: 1 in this internal state, and 0 in the others."""
    return sympy.Symbol(f"_in_state_{number}", real=True)


def to_state(number: int) -> sympy.Symbol:
    """Marks the rate of switches to this state, in the formula of all switches."""
    return sympy.Symbol(f"_to_state_{number}", real=True)
