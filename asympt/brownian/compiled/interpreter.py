"""Formulas as bytecode, for one interpreter that works on a row of particles at a time.

No source is generated, and a new case compiles nothing.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from inspect import isfunction
from typing import NamedTuple

import numpy as np
import sympy

from ...formulas.expressions import ORIENTATION, T, X, Y, Z
from ...formulas.functions import PRIMITIVES, Function
from ...formulas.states import IN_STATE
from ..arrays import Array, Indices
from ..distances import NEAREST, DistanceTable, in_table_terms
from ..flow_table import FLOW, FlowTable
from ..forces import ORIENTING, SWITCHES, Forces
from ..jit import inlined, jitted, merged, optional
from ..layers import level_at
from ..tiling import Tiling
from .distances import measure_distances
from .parts import Part, Parts
from .vectors import into_parallelogram, radius, read, write

#: The operations with loops of their own. The k-th of the model's primitive functions
#: is the operation CALL + k, which goes to the mathematical library.
ADD, MULTIPLY, DIVIDE, SQRT, SIN, COS, POWER, CALL = range(8)
_OPERATIONS = {
    **{symbolic: CALL + k for k, symbolic in enumerate(PRIMITIVES)},
    sympy.Add: ADD,
    sympy.Mul: MULTIPLY,
    sympy.Pow: POWER,
    sympy.sin: SIN,
    sympy.cos: COS,
}
#: What the first registers hold. One for each internal state follows.
_INPUTS = (X, Y, Z, T, *FLOW, *ORIENTATION, *NEAREST)
STATE_REGISTER = len(_INPUTS)
_TIME_REGISTER, _FLOW_REGISTER = _INPUTS.index(T), _INPUTS.index(FLOW[0])
_HEADING_REGISTER = _INPUTS.index(ORIENTATION[0])
_NEAREST_REGISTER = _INPUTS.index(NEAREST[0])
#: Up to this power, repeated multiplication is faster than the library.
_MOST_FACTORS = 8
#: Taylor coefficients of sin(πr) / r in r², highest first. For |r| ≤ 1/2 they are
#: exact to rounding.
_SINE = tuple(
    (-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1)
    for k in range(9, -1, -1)
)


class Bytecode(NamedTuple):
    """Instructions on registers that start as `initial`."""

    #: Rows (operation, target, left, right).
    code: Indices
    initial: Array
    #: The register of each formula of the `Forces`.
    outputs: Indices
    #: The numbers of leading instructions that translation needs, and that need no q.
    translation: int
    unoriented: int
    holds_orientation: bool
    time_period: float
    flow: FlowTable
    has_distances: bool
    #: None in a stepper that lacks the part.
    distances: DistanceTable | None
    domain: Tiling
    #: Those of the stepper that runs it.
    parts: Parts = Parts()


def translate(forces: Forces, distances: DistanceTable) -> Bytecode:
    """Turn the formulas into instructions, computing each shared part once."""
    inputs = (*_INPUTS, *IN_STATE[: math.isqrt(len(forces.formulas[SWITCHES]))])
    registers: dict[sympy.Expr, int] = {symbol: k for k, symbol in enumerate(inputs)}
    initial = [0.0] * len(registers)
    code: list[list[int]] = []

    def allocate(value: float = 0.0) -> int:
        initial.append(value)
        return len(initial) - 1

    def emit(operation: int, left: int, right: int = 0) -> int:
        target = allocate()
        code.append([operation, target, left, right])
        return target

    def build(formula: sympy.Expr) -> int:
        if not formula.free_symbols:
            return allocate(float(formula))
        if formula.is_Pow and formula.exp.is_number:
            base, exponent = formula.base, float(formula.exp)
            if exponent < 0:
                return emit(DIVIDE, visit(sympy.S.One), visit(base**-formula.exp))
            if exponent == 0.5:
                return emit(SQRT, visit(base))
            if exponent in range(1, _MOST_FACTORS + 1):
                return reduce(partial(emit, MULTIPLY), [visit(base)] * int(exponent))
        operation = _OPERATIONS[formula.func]
        arguments = [visit(argument) for argument in formula.args]
        if len(arguments) == 1:
            return emit(operation, arguments[0])
        return reduce(partial(emit, operation), arguments)

    def visit(formula: sympy.Expr) -> int:
        if formula not in registers:
            registers[formula] = build(formula)
        return registers[formula]

    formulas = [in_table_terms(one, distances.tube) for one in forces.formulas]
    outputs = [visit(formula) for formula in formulas[:ORIENTING]]
    for_translation = len(code)
    outputs += [visit(formula) for formula in formulas[ORIENTING:]]

    # What depends on q goes last, so that it alone is repeated when q changes.
    oriented = {registers[symbol] for symbol in ORIENTATION}
    for _, target, left, right in code:
        if left in oriented or right in oriented:
            oriented.add(target)
    is_unoriented = [target not in oriented for _, target, _, _ in code]
    code.sort(key=lambda line: line[1] in oriented)
    return Bytecode(
        code=np.array(code, np.int64).reshape(-1, 4),
        initial=np.array(initial),
        outputs=np.array(outputs, np.int64),
        translation=sum(is_unoriented[:for_translation]),
        unoriented=sum(is_unoriented),
        holds_orientation=forces.hold_orientation(),
        time_period=forces.time_period,
        flow=forces.flow,
        has_distances=distances.arcs.size > 0,
        distances=distances,
        domain=forces.domain,
    )


@jitted
def execute(
    bytecode: Bytecode, with_turns: bool, position: Array, time: float, registers: Array
) -> None:
    """Evaluate the formulas without q, for particles at `position` (3, m).

    Unless `with_turns`, only those that translation needs are brought up to date.
    """
    flow = bytecode.flow
    length = bytecode.unoriented if with_turns else bytecode.translation
    count, phase = position.shape[1], time % bytecode.time_period
    for k in range(3):
        for i in range(count):
            registers[k, i] = position[k, i]
    for i in range(count):
        registers[_TIME_REGISTER, i] = phase
    if flow.values.size:
        entries = flow.values.shape[-1] if with_turns else flow.velocities
        _interpolate(bytecode.parts.flow, flow, entries, registers)
    if bytecode.has_distances:
        nearest = registers[_NEAREST_REGISTER:]
        measure_distances(
            bytecode.parts.distances, bytecode.distances, position, nearest
        )
    if bytecode.domain.oblique:
        for i in range(count):
            write(registers, i, into_parallelogram(read(position, i), bytecode.domain))
    _run(
        bytecode.parts.formulas,
        bytecode.parts.library,
        bytecode.code[:length],
        registers,
    )


@merged
def update(
    bytecode: Bytecode, position: Array, heading: Array, time: float, registers: Array
) -> None:
    """Evaluate every formula, for particles at `position` with this `heading`."""
    execute(bytecode, True, position, time, registers)
    if bytecode.holds_orientation:
        orient(bytecode.parts.oriented, bytecode, heading, registers)


@optional
def orient(part: Part, bytecode: Bytecode, heading: Array, registers: Array) -> None:
    """Bring the formulas that depend on q up to date with `heading` (3, m)."""
    for k in range(3):
        for i in range(heading.shape[1]):
            registers[_HEADING_REGISTER + k, i] = heading[k, i]
    _run(part, bytecode.parts.library, bytecode.code[bytecode.unoriented :], registers)


@optional
def _run(part: Part, library: Part, code: Indices, registers: Array) -> None:
    count = registers.shape[1]
    for line in range(len(code)):
        operation, out = code[line, 0], registers[code[line, 1]]
        a, b = registers[code[line, 2]], registers[code[line, 3]]
        if operation == ADD:
            for i in range(count):
                out[i] = a[i] + b[i]
        elif operation == MULTIPLY:
            for i in range(count):
                out[i] = a[i] * b[i]
        elif operation == DIVIDE:
            for i in range(count):
                out[i] = a[i] / b[i]
        elif operation == SQRT:
            for i in range(count):
                out[i] = math.sqrt(a[i])
        elif operation in (SIN, COS):
            shift = 0.5 if operation == COS else 0.0
            for i in range(count):
                out[i] = _sin_pi(a[i] * (1 / math.pi) + shift)
        else:
            _call_library(library, operation, a, b, out)


@optional
def _call_library(part: Part, operation: int, a: Array, b: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = _call(operation, a[i], b[i])


@jitted
def _sin_pi(x: float) -> float:
    """sin(πx) without a branch or a library call, which would prevent vectorising."""
    r = x - 2 * np.rint(x / 2)
    r = math.copysign(0.5 - abs(0.5 - abs(r)), r)
    total = 0.0
    for coefficient in _SINE:
        total = total * (r * r) + coefficient
    return total * r


_Call = Callable[[int, float, float], float]


@jitted
def _power(operation: int, a: float, b: float) -> float:
    return a**b


def _with_function(otherwise: _Call, function: Function) -> _Call:
    """Add one `if` to a chain, since Numba cannot look a function up in a table."""
    own, scalar = _OPERATIONS[function.symbolic], function.scalar
    if isfunction(scalar):  # written in Python, and so unknown to Numba
        scalar = jitted(scalar)

    def unary(operation: int, a: float, b: float) -> float:
        return scalar(a) if operation == own else otherwise(operation, a, b)

    def binary(operation: int, a: float, b: float) -> float:
        return scalar(a, b) if operation == own else otherwise(operation, a, b)

    return jitted(unary if function.arity == 1 else binary)


_call = reduce(_with_function, PRIMITIVES.values(), _power)


@optional
def _interpolate(part: Part, flow: FlowTable, entries: int, registers: Array) -> None:
    """Put the linear interpolant of the table's first entries into their registers."""
    table = flow.values
    columns, rows, layers, _ = table.shape
    for i in range(registers.shape[1]):
        point = read(registers, i)
        y = radius(point) if flow.tube else point[1]
        column = _interval((point[0] - flow.left) * flow.columns_per_length, columns)
        row = _interval((y - flow.bottom) * flow.rows_per_length, rows)
        if layers == 1:
            for k in range(entries):
                value = _in_layer(table, column, row, np.uint64(0), k)
                registers[_FLOW_REGISTER + k, i] = value
            continue
        layer = _interval(level_at(flow.layers, point[2]) * (layers - 1), layers)
        for k in range(entries):
            below = _in_layer(table, column, row, layer.low, k)
            above = _in_layer(table, column, row, layer.high, k)
            registers[_FLOW_REGISTER + k, i] = below + layer.share * (above - below)


class _Interval(NamedTuple):
    """Two neighbouring nodes of a table's axis, and the share of the way between."""

    low: np.uint64
    high: np.uint64
    share: float


@inlined
def _interval(place: float, nodes: int) -> _Interval:
    low = max(0, min(int(place), nodes - 2))
    return _Interval(np.uint64(low), np.uint64(low + 1), place - low)


@inlined
def _in_layer(
    table: Array, column: _Interval, row: _Interval, layer: np.uint64, k: int
) -> float:
    u, v = column.share, row.share
    left, right = table[column.low], table[column.high]
    on_left = (1 - v) * left[row.low, layer, k] + v * left[row.high, layer, k]
    on_right = (1 - v) * right[row.low, layer, k] + v * right[row.high, layer, k]
    return (1 - u) * on_left + u * on_right
