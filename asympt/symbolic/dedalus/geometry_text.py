"""The part of a script that sets up the bases, the derivatives and the coefficients."""

from collections.abc import Mapping

from sympy import Expr, Symbol

from .algebra import Varying
from .code import formula_code, statement
from .scope import Scope, WallShapes

_MAPPED = """\
# The map y = centre(x) + h(x)*s. dxi is the derivative in x at constant s.
height = lambda x, s: (top_at(x)*(1 + s) + bottom_at(x)*(1 - s))/2
check_formula("the walls", height)
top, bottom, y = top_at(x), bottom_at(x), height(x, s)
dxi = lambda f: d3.Differentiate(f, coords["x"])
ds = lambda f: d3.Differentiate(f, coords["s"])
h = scalar((top - bottom)/2)
shear = scalar(dxi(scalar(y)))  # on a wall, its slope
h_x, shear_x = scalar(dxi(h)), scalar(dxi(shear))
slant, squeeze = scalar(shear/h), scalar(1/h)
dx = lambda f: dxi(f) - slant*ds(f)
dy = lambda f: squeeze*ds(f)
volume = number(d3.Integrate(h))
average = lambda f: number(d3.Integrate(h*f))/volume"""

_MODULATION = """\
w = coefficient(  # each on its own wall
    "the walls",
    lambda {axes}: (w_top({x})*(y - bottom) + w_bottom({x})*(top - y))/(2*W),
)
walls = lambda f: number({difference})"""


def wall_places(scope: Scope) -> tuple[str, str]:
    """The arguments that interpolate a field to the top and to the bottom wall."""
    return ("s=1", "s=-1") if scope.is_mapped else ("y=top", "y=bottom")


def bases(scope: Scope) -> str:
    """Fourier series along the periods, and Legendre polynomials across a channel."""
    names, walls = scope.coordinates, scope.walls
    quoted = ", ".join(f'"{name}"' for name in names)
    lines = [
        "# Bases",
        f"coords = d3.CartesianCoordinates({quoted})",
        "dist = d3.Distributor(coords, dtype=np.float64)",
    ]
    if walls and not walls.are_curved:
        heights = f"{formula_code(walls.top)}, {formula_code(walls.bottom)}"
        lines.append(f"top, bottom = {heights}")
    periods = dict(zip("xyz", scope.case.domain.periods, strict=False))
    for name in names:
        if name in periods:
            kind, bounds = "RealFourier", f"0, {float(periods[name])!r}"
        else:
            kind, bounds = "Legendre", "-1, 1" if name == "s" else "bottom, top"
        arguments = f'coords["{name}"], size=N{name}, bounds=({bounds})'
        lines.append(f"{name}basis = d3.{kind}({arguments})")
    comma = "," if len(names) == 1 else ""
    lines += [
        f"bases = ({', '.join(f'{name}basis' for name in names)}{comma})",
        f"({', '.join(names)}{comma}) = dist.local_grids(*bases)",
    ]
    if walls:
        # Legendre taus have no mean, and so conserve mass. With Chebyshev polynomials
        # and the usual lift to the derivative's basis, the drift loses four digits.
        lines += [
            "wall_bases = bases[:-1]",
            f"lift = lambda tau, n: d3.Lift(tau, {names[-1]}basis, n)",
        ]
    return "\n".join(lines)


def derivatives(scope: Scope, nearly_flat: bool) -> str:
    """The walls, the Cartesian derivatives and the average over the cell."""
    walls = scope.walls
    if walls and walls.are_curved:
        lower = _second(walls.bottom, walls.top, "top_at(x)")
        return "\n".join(
            [
                "# Walls",
                statement("top_at = lambda x: ", formula_code(walls.top)),
                statement("bottom_at = lambda x: ", lower),
                "",
                _MAPPED,
            ]
        )
    lines = ["# Derivatives, and the average over the cell"]
    lines += [
        f'd{axis} = lambda f: d3.Differentiate(f, coords["{axis}"])'
        for axis in scope.axes
    ]
    lines.append("volume = number(d3.Integrate(scalar(1)))")
    lines.append("average = lambda f: number(d3.Integrate(f))/volume")
    if walls and nearly_flat:
        lines += ["", *_modulation(walls, "x" in scope.axes)]
    return "\n".join(lines)


def _second(formula: Expr, first: Expr, name: str) -> str:
    """The bottom wall's formula, in terms of the top one's if they are mirrored."""
    return f"-{name}" if (formula + first).expand() == 0 else formula_code(formula)


def _modulation(walls: WallShapes, along_x: bool) -> list[str]:
    upper, lower = walls.top_modulation, walls.bottom_modulation
    jump = "f(y=top) - f(y=bottom)"
    x = "x" if along_x else "0"
    return [
        "# The true walls are y = top + eps*W*w_top and y = bottom + eps*W*w_bottom.",
        "W = (top - bottom)/2",
        statement("w_top = lambda x: ", formula_code(upper)),
        statement("w_bottom = lambda x: ", _second(lower, upper, "w_top(x)")),
        _MODULATION.format(
            axes="x, y" if along_x else "y",
            x=x,
            difference=f'd3.Integrate({jump}, "x")' if along_x else jump,
        ),
        *(["w_x = scalar(dx(w))"] if along_x else []),
    ]


def parameters(scope: Scope, formulas: Mapping[Symbol, Expr]) -> str:
    """The coefficients that are constants."""
    lines = [
        f"{symbol} = {formula_code(formulas[symbol])}"
        for symbol in sorted(formulas, key=str)
        if not isinstance(symbol, Varying)
    ]
    lines.append(f"d = {scope.case.dimension}  # the number of components of q")
    if scope.has_flow:
        lines.append(f"mean_flow = {formula_code(scope.case.mean_flow)}")
    return "\n".join(["# Parameters. In these units the swim speed U_s is Pe.", *lines])


def coefficient_fields(scope: Scope, formulas: Mapping[Symbol, Expr]) -> str:
    """The coefficients that vary, if there are any."""
    lines = []
    for symbol in sorted(formulas, key=str):
        if isinstance(symbol, Varying):
            function = (
                f"lambda {', '.join(scope.axes)}: {formula_code(formulas[symbol])}"
            )
            arguments = f'"{symbol}", {function}'
            lines.append(statement(f"{symbol} = coefficient(", arguments, ")"))
    return "\n".join(["# Coefficients that vary", *lines]) if lines else ""
