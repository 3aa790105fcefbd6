"""The distance to the nearest wall, and its derivatives, as parts of a formula."""

from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any, Protocol

import numpy as np
import sympy

from ..power_series import PowerSeries, as_series

#: By name, the axes along which the distance is differentiated, since n = ∇ distance.
#: A parameter of the same name wins.
WALL_NAMES = {"distance": "", "nx": "x", "ny": "y", "nz": "z"}


class Walls(Protocol):
    """What a formula asks of a cell's solids: see `geometry.distance`."""

    #: Equal for equal walls, in every process.
    fingerprint: str
    #: The coordinates on which the distance depends.
    axes: str
    #: Between two straight walls, the y at which the nearest one changes.
    middle: float | None
    #: The z at which formulas in the distance are examined.
    some_height: float

    def derivative(self, axes: str, x: Any, y: Any, z: Any) -> Any:
        """The distance, differentiated along none, one or two axes, at points."""


class WallDistance(sympy.Function):
    """The scaled distance from (x, y, z) to some `walls`, differentiated along `axes`.

    In a solid the distance is zero, and the derivatives are those at the nearest wall.
    The arguments are the three coordinates, with 0 for one that plays no part.
    """

    is_real = True
    walls: Walls
    axes: str

    def __new__(cls, walls: Walls, axes: str, *point: sympy.Expr) -> "WallDistance":
        # SymPy's own constructor has a cache, which would know only the arguments.
        self: WallDistance = sympy.Expr.__new__(cls, *map(sympy.sympify, point))
        self.walls, self.axes = walls, "".join(sorted(axes))
        return self

    @classmethod
    def of(cls, walls: Walls, axes: str, *point: sympy.Expr) -> sympy.Expr:
        """The same, but plainly zero where the shape of the walls makes it so."""
        is_flat = walls.axes == "y" and len(axes) > 1
        if is_flat or not {*axes} <= {*walls.axes}:
            return sympy.S.Zero
        pairs = zip("xyz", point, strict=True)
        return cls(walls, axes, *(x if a in walls.axes else 0 for a, x in pairs))

    @property
    def func(self) -> Callable[..., "WallDistance"]:
        """SymPy calls this with new arguments, and reads its name."""
        rebuild = partial(WallDistance, self.walls, self.axes)
        return update_wrapper(rebuild, WallDistance, updated=())

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        """The derivative between the ridges on which the nearest wall changes."""
        return self.of(self.walls, self.axes + "xyz"[argindex - 1], *self.args)

    def at(self, x: Any, y: Any, z: Any) -> Any:
        """The values at points. Of a power series, only two terms are known."""
        if not any(isinstance(one, PowerSeries) for one in (x, y, z)):
            return self.walls.derivative(self.axes, x, y, z)
        path = dict(zip("xyz", map(as_series, (x, y, z)), strict=True))

        def along(axes: str) -> Any:
            return self.walls.derivative(axes, *(one[0] for one in path.values()))

        def term(order: int) -> Any:
            if order == 1:
                return sum(along(self.axes + a) * path[a][1] for a in self.walls.axes)
            return np.nan if order else along(self.axes)

        return PowerSeries(term)

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.walls.fingerprint, self.axes, *self.args)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.walls, self.axes, *self.args)

    def _eval_evalf(self, _: int) -> None:
        return None

    def _sympystr(self, _: Any) -> str:
        if len(self.axes) < 2:
            return f"n{self.axes}" if self.axes else "distance"
        return f"dn{self.axes[0]}_d{self.axes[1:]}"

    def _latex(self, _: Any, exp: str | None = None) -> str:
        text = f"n_{{{self.axes[0]}}}" if self.axes else "d"
        if len(self.axes) > 1:
            text = rf"\left(\partial_{{{self.axes[1:]}}} {text}\right)"
        return f"{text}^{{{exp}}}" if exp else text
