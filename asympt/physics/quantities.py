"""The named quantities of the derivations, as SymPy symbols that know their LaTeX."""

import re
from typing import Any

import sympy


def _bold(letter: str) -> str:
    return rf"\boldsymbol{{{letter}}}"


_CONSTANTS = {
    "d": "d", "S": r"\lvert\mathbb{S}\rvert", "eps": r"\epsilon", "Pe": r"\mathit{Pe}", "gamma": r"\gamma",
    "U_s": "U_s", "D_T": "D_T", "D_R": "D_R", "W": "W", "L": "L", "A": "A", "U": "U", "D": "D",
}  # fmt: skip
_SCALARS = {
    "tumble_rate": r"\lambda", "B": "B", "Omega": r"\Omega_0", "a": "a",
    "w": r"w_\pm", "w_x": r"w_\pm^\prime",
}  # fmt: skip
_VECTORS = {
    "n": _bold("n"), "q": _bold("q"), "e_x": _bold("e") + "_x", "e_y": _bold("e") + "_y",
    "e_z": _bold("e") + "_z", "I": _bold("I"),
    "U_ext": _bold("U") + r"^\mathrm{ext}", "omega": _bold(r"\omega"), "v": _bold("v"), "u": _bold("u"),
    "H": _bold("H"), "j_T": _bold("j") + "_T", "j_R": _bold("j") + "_R",
}  # fmt: skip
_FIELDS = {"V": "V", "P": "P", "g": "g", "b": "b", "f": "f"}
#: The LaTeX of each name, in the order in which factors are written.
SYMBOLS = _CONSTANTS | _SCALARS | _VECTORS | _FIELDS


class Quantity(sympy.Symbol):
    """A symbol whose name is Python: `g[2]` is g⁽²⁾, and `m_1[2]` the polar order of b⁽²⁾."""

    __iter__ = None  # indexed by order, but not a sequence

    @property
    def stem(self) -> str:
        """The name without its order."""
        return self.name.partition("[")[0]

    @property
    def is_constant_everywhere(self) -> bool:
        """True if it depends on neither position, orientation nor time."""
        return self.stem in _CONSTANTS

    @property
    def is_scalar_field(self) -> bool:
        """True for a scalar that may vary."""
        return self.stem in _SCALARS | _FIELDS or self.stem.startswith("rho")

    def __getitem__(self, order: int) -> "Quantity":
        return Quantity(f"{self.name}[{order}]")

    def _latex(self, printer: Any = None, component: str = "") -> str:
        order = self.name.partition("[")[2][:-1]
        power = (
            f"^{{({order})}}"
            if order
            else r"^\mathrm{eff}"
            if self.name in ("U", "D")
            else ""
        )
        if self.stem in SYMBOLS:
            text = SYMBOLS[self.stem]
            return (
                re.sub(r"\\boldsymbol\{(.+?)\}", rf"\1_{component}", text)
                if component
                else text
            ) + power
        letter, degree, index = re.findall(r"(\D+)(\d*)_(\d)", self.stem)[0]
        letter = r"\rho" if letter == "rho" else letter if component else _bold(letter)
        return (
            f"{letter}_{{{','.join(filter(None, [index, degree, component]))}}}{power}"
        )


def quantities(names: str) -> list[Quantity]:
    """The quantities with these space-separated names."""
    return [Quantity(name) for name in names.split()]


d, SPHERE, PE, GAMMA, U_S, D_T, D_R, W, L, U, D = quantities(
    "d S Pe gamma U_s D_T D_R W L U D"
)
NORMAL, q, E_X, E_Y, IDENTITY, U_EXT, OMEGA, g, b = quantities(
    "n q e_x e_y I U_ext omega g b"
)
SHAPE, SLOPE = quantities("w w_x")


def moment(field: Quantity, degree: int) -> Quantity:
    """The traceless orientational moment of g or b: ρ, m, Q, then M3, M4, …"""
    letter = ("rho", "m", "Q")[degree] if degree < 3 else f"M{degree}"
    return Quantity(f"{letter}_{(g, b).index(field)}")
