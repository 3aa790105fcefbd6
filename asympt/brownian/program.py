"""Formulas as instructions for one fixed kernel, which works on a row of particles at a time.

No source is generated, and a new case compiles nothing.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ..errors import InputError
from ..model.formulas.expressions import T, X, Y, Z
from .forces import FLOW, ORIENTING, FlowTable, Forces
from .jit import kernel
from .outline import Array

(ADD, MULTIPLY, DIVIDE, SQRT, SIN, COS, ABS, SIGN,
 POWER, TAN, EXP, LOG, SINH, COSH, TANH, ASIN, ACOS, ATAN) = range(18)  # fmt: skip
_OPERATIONS = {
    sympy.Add: ADD, sympy.Mul: MULTIPLY, sympy.Pow: POWER, sympy.sin: SIN, sympy.cos: COS, sympy.tan: TAN,
    sympy.exp: EXP, sympy.log: LOG, sympy.sinh: SINH, sympy.cosh: COSH, sympy.tanh: TANH,
    sympy.asin: ASIN, sympy.acos: ACOS, sympy.atan: ATAN, sympy.Abs: ABS, sympy.sign: SIGN,
}  # fmt: skip
_INPUTS = (X, Y, Z, T, *FLOW)
#: Taylor coefficients of sin(πr) / r in r², highest first: exact to rounding for |r| ≤ 1/2.
_SINE = tuple(
    (-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1)
    for k in range(9, -1, -1)
)


class Program(NamedTuple):
    """Instructions (operation, target, left, right) on registers that start as `initial`."""

    code: NDArray[np.int64]
    initial: Array
    #: The register of each formula of the `Forces`.
    outputs: NDArray[np.int64]
    #: The number of leading instructions that give the velocity and the speed.
    translation: int
    time_period: float
    flow: FlowTable


def translate(forces: Forces) -> Program:
    """Turn the formulas into instructions, computing each shared subexpression once."""
    registers: dict[sympy.Expr, int] = {symbol: k for k, symbol in enumerate(_INPUTS)}
    initial = [0.0] * len(registers)
    code: list[tuple[int, int, int, int]] = []

    def allocate(value: float = 0.0) -> int:
        initial.append(value)
        return len(initial) - 1

    def emit(operation: int, left: int, right: int = 0) -> int:
        code.append((operation, allocate(), left, right))
        return code[-1][1]

    def build(formula: sympy.Expr) -> int:
        if not formula.free_symbols:
            return allocate(float(formula))
        if formula.is_Pow and formula.exp.is_number:
            base, exponent = formula.base, float(formula.exp)
            if exponent < 0:
                return emit(DIVIDE, visit(sympy.S.One), visit(base**-formula.exp))
            if exponent == 0.5:
                return emit(SQRT, visit(base))
            if exponent in range(1, 9):
                return reduce(
                    lambda a, b: emit(MULTIPLY, a, b), [visit(base)] * int(exponent)
                )
        if formula.func not in _OPERATIONS:
            raise InputError(
                f"simulate cannot evaluate {formula.func.__name__} in a field or its gradient"
            )
        operation, arguments = (
            _OPERATIONS[formula.func],
            [visit(argument) for argument in formula.args],
        )
        if len(arguments) == 1:
            return emit(operation, arguments[0])
        return reduce(lambda a, b: emit(operation, a, b), arguments)

    def visit(formula: sympy.Expr) -> int:
        if formula not in registers:
            registers[formula] = build(formula)
        return registers[formula]

    outputs = [visit(formula) for formula in forces.formulas[:ORIENTING]]
    translation = len(code)
    outputs += [visit(formula) for formula in forces.formulas[ORIENTING:]]
    instructions = np.array(code, dtype=np.int64).reshape(-1, 4)
    return Program(
        instructions,
        np.array(initial),
        np.array(outputs, np.int64),
        translation,
        forces.time_period,
        forces.flow,
    )


@kernel
def run(
    program: Program, length: int, position: Array, time: float, registers: Array
) -> None:
    """Carry out the first `length` instructions for particles at `position` (3, m)."""
    count, phase = position.shape[1], time % program.time_period
    for k in range(3):
        for i in range(count):
            registers[k, i] = position[k, i]
    for i in range(count):
        registers[3, i] = phase
    if program.flow.values.size:
        _interpolate(program.flow, registers)
    code = program.code
    for line in range(length):
        operation = code[line, 0]
        out, a, b = (
            registers[code[line, 1]],
            registers[code[line, 2]],
            registers[code[line, 3]],
        )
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
            for i in range(count):
                out[i] = _apply(operation, a[i], b[i])


@kernel
def _sin_pi(x: float) -> float:
    """sin(πx) without a branch or a library call, so that a loop over it uses vector instructions."""
    r = x - 2 * np.rint(x / 2)
    r = math.copysign(0.5 - abs(0.5 - abs(r)), r)
    total = 0.0
    for coefficient in _SINE:
        total = total * (r * r) + coefficient
    return total * r


@kernel
def _apply(operation: int, a: float, b: float) -> float:
    if operation == POWER:
        return a**b
    if operation == TAN:
        return math.tan(a)
    if operation == EXP:
        return math.exp(a)
    if operation == LOG:
        return math.log(a)
    if operation == SINH:
        return math.sinh(a)
    if operation == COSH:
        return math.cosh(a)
    if operation == TANH:
        return math.tanh(a)
    if operation == ASIN:
        return math.asin(a)
    if operation == ACOS:
        return math.acos(a)
    if operation == ATAN:
        return math.atan(a)
    return abs(a) if operation == ABS else np.sign(a)


@kernel
def _interpolate(flow: FlowTable, registers: Array) -> None:
    """Put the bilinear interpolant of the flow table into its registers."""
    table = flow.values
    for i in range(registers.shape[1]):
        y = (
            math.sqrt(registers[1, i] ** 2 + registers[2, i] ** 2)
            if flow.tube
            else registers[1, i]
        )
        u, v = (
            registers[0, i] * flow.columns_per_length,
            (y - flow.bottom) * flow.rows_per_length,
        )
        column, row = (
            max(0, min(int(u), table.shape[0] - 2)),
            max(0, min(int(v), table.shape[1] - 2)),
        )
        u, v = u - column, v - row
        for k in range(6):
            left = (1 - v) * table[column, row, k] + v * table[column, row + 1, k]
            right = (1 - v) * table[column + 1, row, k] + v * table[
                column + 1, row + 1, k
            ]
            registers[4 + k, i] = (1 - u) * left + u * right
