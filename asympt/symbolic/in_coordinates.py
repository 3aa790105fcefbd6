"""Equations in vector form as scalar ones, in SymPy's own functions and derivatives.

A tensor is an array with three entries on each axis. The orientation is
q = (cos θ, sin θ) on the circle, (cos θ, sin θ cos ψ, sin θ sin ψ) on the sphere, and
the symbol q = ±1 on a line.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
import sympy
from sympy import Expr, S, cos, pi, sin

from ..physics import calculus, quantities
from ..physics.calculus import Operator, factor_rank
from ..physics.effects import COEFFICIENTS
from ..physics.quantities import Kind, Quantity

Tensor = np.ndarray
_PLACE = dict(zip("xyzt", sympy.symbols("x y z t"), strict=True))
_THETA, _PSI, _SIGN = sympy.symbols("theta psi q")
_W, _L = sympy.symbols("W L")
_OF_KEYS = {one.quantity: one for one in COEFFICIENTS}


@dataclass(frozen=True)
class Coordinates:
    """What the fields of a derivation depend on.

    Attributes
    ----------
    axes
        Those of x, y, z and t on which anything depends.
    periodic
        Those of them that have a period.
    is_straight
        Whether the fluid lies between the walls y = ±W.
    has_solids
        Whether it has any other edge.
    with_q
        The coefficients that depend on q.
    known
        For some coefficients, the formula of each component. Only its zeros and its
        coordinates count.
    """

    dimension: int
    axes: str
    periodic: str
    is_straight: bool
    has_solids: bool
    with_q: frozenset[Quantity]
    known: Mapping[Quantity, tuple[Expr, ...]]


def _tensor(entries: Any) -> Tensor:
    return np.array(entries, object)


def _each(function: Callable[[Expr], Expr], tensor: Tensor) -> Tensor:
    return np.vectorize(lambda entry: function(S(entry)), otypes=[object])(tensor)


def _contracted(vector: Tensor, tensor: Tensor) -> Tensor:
    """On the first index."""
    return _tensor(np.tensordot(vector, tensor, 1))


def _cross(first: Tensor, second: Tensor) -> Tensor:
    pairs = (1, 2), (2, 0), (0, 1)
    return _tensor([first[i] * second[j] - first[j] * second[i] for i, j in pairs])


class InCoordinates:
    """Writes out the equations of one derivation."""

    def __init__(self, coordinates: Coordinates) -> None:
        self._on = coordinates
        self._place = [_PLACE[axis] for axis in coordinates.axes]
        dimension = coordinates.dimension
        self._angles = [[_SIGN], [_THETA], [_THETA, _PSI]][dimension - 1]
        around = (cos(_PSI), sin(_PSI)) if dimension == 3 else (1, 0)
        self._q = _tensor([cos(_THETA), *(sin(_THETA) * part for part in around)])
        if dimension == 1:
            self._q = _tensor([_SIGN, 0, 0])
        self._operators = self._operator_rules()

    def equations(
        self, label: str, equation: sympy.Eq
    ) -> Iterator[tuple[str, sympy.Eq]]:
        """Each distinct component that says anything, with its axes after the label."""
        sides = np.broadcast_arrays(self.of(equation.lhs), self.of(equation.rhs))
        for index in combinations_with_replacement(range(3), sides[0].ndim):
            left, right = (sympy.expand_mul(S(side[index])) for side in sides)
            if left != right:
                axes = "".join("xyz"[i] for i in index)
                yield f"{label} {axes}".strip(), sympy.Eq(left, right, evaluate=False)

    def of(self, term: Expr) -> Tensor:
        """The components of an expression. A product of tensors is their dyad."""
        if isinstance(term, Quantity):
            return _tensor(self._quantity(term))
        if term.is_Atom:
            return _tensor(term)
        if term.is_Add:
            return _tensor(sum(map(self.of, term.args)))
        if term.is_Mul or (term.is_Pow and self.of(term.base).ndim):
            factors = term.args if term.is_Mul else [term.base] * int(term.exp)
            tensors = map(self.of, sorted(factors, key=factor_rank))
            return _tensor(reduce(np.multiply.outer, tensors))
        if term.is_Pow:
            return _tensor(self.of(term.base).item() ** term.exp)
        if isinstance(term, calculus.traceless):
            return self._traceless(term.argument)
        if isinstance(term, calculus.div_R) and term.has(calculus.grad_R):
            (slope,) = term.atoms(calculus.grad_R)  # whose factor has no q
            laplacian = _each(self._laplacian_in_q, self.of(slope.argument))
            return _tensor(self.of(term.argument / slope) * laplacian)
        argument, *counts = term.args
        return _tensor(self._operators[term.func](self.of(argument), *counts))

    def _quantity(self, quantity: Quantity) -> Any:
        base, on, kind = quantity.base, self._on, quantity.notation.kind
        name = quantity.name.replace("[", "_").replace("]", "")
        unit, wall = np.eye(3, dtype=int), sympy.Function("w")(_PLACE["x"])
        fixed = {
            quantities.d: on.dimension,
            quantities.SPHERE: [2, 2 * pi, 4 * pi][on.dimension - 1],
            quantities.q: self._q,
            quantities.IDENTITY: unit * (np.arange(3) < on.dimension),
            **dict(
                zip((quantities.E_X, quantities.E_Y, quantities.E_Z), unit, strict=True)
            ),
            quantities.SHAPE: wall,
            quantities.SLOPE: wall.diff(_PLACE["x"]),
        }
        if quantity in fixed:
            return fixed[quantity]
        if kind is Kind.CONSTANT:
            return sympy.Symbol(name)
        if kind is Kind.HARMONIC:
            return self._weight(int(name.removeprefix("Y")))
        if base == quantities.NORMAL:
            return self._normal(name, is_of_series=quantity.order is not None)
        if quantity.moment is not None:
            return self._function(
                name, quantity.moment.degree, self._place, on.dimension
            )
        rank = int(kind in (Kind.VECTOR, Kind.TENSOR))
        if base in _OF_KEYS:
            return self._coefficient(quantity, rank)
        has_q = base != quantities.U_EXT or base in on.with_q
        return self._function(name, rank, self._place + self._angles * has_q, 3)

    def _coefficient(self, quantity: Quantity, rank: int) -> Tensor:
        angles = self._angles * (quantity in self._on.with_q)
        key = _OF_KEYS[quantity].key
        may_vary = key.is_field or _OF_KEYS[quantity].is_solved_for
        names = (
            [f"{quantity.name}_{axis}" for axis in "xyz"] if rank else [quantity.name]
        )
        entries = []
        for index, name in enumerate(names):
            place = self._place * may_vary
            if formulas := self._on.known.get(quantity):
                held = {symbol.name for symbol in formulas[index].free_symbols}
                place = [axis for axis in place if axis.name in held]
            is_zero = formulas and formulas[index] == 0
            entries.append(
                S.Zero if is_zero else self._function(name, 0, place + angles, 3).item()
            )
        return _tensor(entries if rank else entries[0])

    def _normal(self, name: str, is_of_series: bool) -> Tensor:
        if self._on.is_straight and not is_of_series:
            return _tensor([0, sympy.Symbol("n_y"), 0])
        place = [axis for axis in self._place if axis.name != "t"]
        return self._function(
            name,
            1,
            place[:1] if is_of_series else place,
            3 if "z" in self._on.axes else 2,
        )

    @staticmethod
    def _function(name: str, rank: int, arguments: list[Expr], extent: int) -> Tensor:
        """A symmetric tensor of unknown functions, with `extent` axes in use."""
        tensor = np.zeros((3,) * rank, object)
        for index in product(range(extent), repeat=rank):
            axes = "".join(sorted("xyz"[i] for i in index))
            full = f"{name}_{axes}" if axes else name
            tensor[index] = (
                sympy.Function(full)(*arguments) if arguments else sympy.Symbol(full)
            )
        return tensor

    def _operator_rules(self) -> dict[type[Operator], Callable[..., Any]]:
        x, y = _PLACE["x"], _PLACE["y"]

        def slope(f: Tensor, axis: Expr, count: int = 1) -> Tensor:
            return _each(lambda entry: entry.diff(axis, count), f)

        def grad(f: Tensor) -> Tensor:
            return _tensor([slope(f, _PLACE[axis]).tolist() for axis in "xyz"])

        def curl(u: Tensor) -> Tensor:
            spin = grad(u) - grad(u).T
            return _tensor([spin[1, 2], spin[2, 0], spin[0, 1]])

        def div_R(flux: Tensor) -> Expr:
            return sum(self._rotations(S(flux[i]))[i] for i in range(3))

        def total(f: Tensor) -> Tensor:
            return _each(self._total, f)

        def torque(f: Tensor, degree: Expr) -> Tensor:
            turning = div_R(self.of(quantities.OMEGA) * f.item())
            return total(self._weight(int(degree)) * turning)

        def across_walls(f: Expr) -> Expr:
            top, bottom = (
                f.subs(sympy.Function("w")(x), sympy.Function(f"w_{side}")(x)).subs(
                    y, height
                )
                for side, height in (("top", _W), ("bottom", -_W))
            )
            return self._mean(top - bottom, self._on.periodic)

        return {
            calculus.along: lambda f: f[0],
            calculus.across: lambda f: f[1],
            calculus.grad: grad,
            calculus.div: lambda f: np.trace(grad(f)),
            calculus.dt: lambda f: slope(f, _PLACE["t"]),
            calculus.dx: lambda f: slope(f, x),
            calculus.dy: lambda f, count: slope(f, y, count),
            calculus.curl: curl,
            calculus.strain_on_q: lambda u: (
                _contracted(self._q, grad(u) + grad(u).T) / S(2)
            ),
            calculus.normal: lambda f: _contracted(self.of(quantities.NORMAL), f),
            calculus.q_dot: lambda f: _contracted(self._q, f),
            calculus.q_cross: lambda f: _cross(self._q, f),
            calculus.grad_R: lambda f: self._rotations(f.item()),
            calculus.div_R: div_R,
            calculus.total: total,
            calculus.torque: torque,
            calculus.reverse: lambda f: _each(self._reversed, f),
            calculus.scatter: lambda f: _each(self._scattered, f),
            calculus.average: lambda f: _each(self._over_cell, f),
            calculus.flat_average: lambda f: _each(self._over_flat_channel, f),
            calculus.walls: lambda f: _each(across_walls, f),
        }

    def _rotations(self, f: Expr) -> Tensor:
        """q × ∂f/∂q."""
        along_theta = _each(lambda one: one.diff(_THETA), self._q)
        slope = along_theta * f.diff(_THETA)
        if self._on.dimension == 3:
            slope += _tensor([0, -sin(_PSI), cos(_PSI)]) * f.diff(_PSI) / sin(_THETA)
        squares = {cos(angle) ** 2: 1 - sin(angle) ** 2 for angle in (_THETA, _PSI)}
        return _each(
            lambda one: one.expand().xreplace(squares).expand(), _cross(self._q, slope)
        )

    def _laplacian_in_q(self, f: Expr) -> Expr:
        if self._on.dimension == 2:
            return f.diff(_THETA, 2)
        polar = f.diff(_THETA, 2) + cos(_THETA) / sin(_THETA) * f.diff(_THETA)
        return polar + f.diff(_PSI, 2) / sin(_THETA) ** 2

    def _total(self, f: Expr) -> Expr:
        if f == 0 or self._on.dimension == 1:
            return f.subs(_SIGN, 1) + f.subs(_SIGN, -1)
        if self._on.dimension == 2:
            return sympy.Integral(f, (_THETA, 0, 2 * pi))
        return sympy.Integral(f * sin(_THETA), (_THETA, 0, pi), (_PSI, 0, 2 * pi))

    def _reversed(self, f: Expr) -> Expr:
        opposites = [
            {_SIGN: -_SIGN},
            {_THETA: _THETA + pi},
            {_THETA: pi - _THETA, _PSI: _PSI + pi},
        ]
        return f.subs(opposites[self._on.dimension - 1], simultaneous=True)

    def _scattered(self, f: Expr) -> Expr:
        """∫ K(q·q′) f(q′) dq′, whose kernel K has the integral 1."""
        earlier = {angle: sympy.Symbol(f"{angle}_0") for angle in self._angles}
        cosine = sum(one * S(one).xreplace(earlier) for one in self._q)
        # The integral runs over the earlier angles, so the two sets change places.
        swap = earlier | {new: old for old, new in earlier.items()}
        return self._total(sympy.Function("K")(cosine) * f).xreplace(swap)

    def _weight(self, degree: int) -> Tensor:
        """Y_l, the traceless part of l factors q."""
        return self._harmonic_part(
            _tensor(reduce(np.multiply.outer, [self._q] * degree))
        )

    def _traceless(self, argument: Expr) -> Tensor:
        tensor = self.of(argument)
        if quantities.IDENTITY not in sympy.Mul.make_args(argument):
            return self._harmonic_part(tensor)
        return _tensor([self._harmonic_part(part).tolist() for part in tensor])

    def _harmonic_part(self, tensor: Tensor) -> Tensor:
        """The symmetric traceless part: the harmonic part of its polynomial."""
        rank, count = tensor.ndim, self._on.dimension
        u = sympy.symbols(f"u:{count}", cls=sympy.Dummy)
        indices = list(product(range(count), repeat=rank))
        term = sum(tensor[index] * math.prod(u[i] for i in index) for index in indices)
        whole, radius_squared = S.Zero, sum(one**2 for one in u)
        for j in range(1, rank // 2 + 2):
            whole += radius_squared ** (j - 1) * term
            laplacian = sum(S(term).diff(one, 2) for one in u)
            term = -laplacian / ((2 * j * (count + 2 * rank - 2 - 2 * j)) or 1)
        result = np.zeros(tensor.shape, object)
        for index in indices:
            result[index] = reduce(
                sympy.diff, [u[i] for i in index], whole
            ) / math.factorial(rank)
        return result

    def _mean(self, f: Expr, axes: str) -> Expr:
        """Over the periods along these axes."""
        for axis in axes:
            period = (
                _L if axis == "x" else sympy.Symbol("T" if axis == "t" else f"L_{axis}")
            )
            if f.has(_PLACE[axis]):
                f = sympy.Integral(f, (_PLACE[axis], 0, period)) / period
        return f

    def _over_flat_channel(self, f: Expr) -> Expr:
        y = _PLACE["y"]
        across = sympy.Integral(f, (y, -_W, _W)) / (2 * _W) if f.has(y) else f
        return self._mean(across, self._on.periodic)

    def _over_cell(self, f: Expr) -> Expr:
        """Unless the walls are straight, `fluid` is 1 in the fluid and else 0."""
        if self._on.is_straight:
            return self._over_flat_channel(f)
        if not (self._on.has_solids and f.has(*self._place)):
            return self._mean(f, self._on.periodic)
        fluid = sympy.Function("fluid")(
            *(one for one in self._place if one.name != "t")
        )
        across = [
            (one, -sympy.oo, sympy.oo)
            for one in self._place
            if one.name not in self._on.periodic
        ]
        above, below = (
            self._mean(
                sympy.Integral(part, *across) if across else part, self._on.periodic
            )
            for part in (fluid * f, fluid)
        )
        return above / below
