"""From a syntax tree to a value, within the limits on its size."""

import ast
from collections.abc import Mapping
from functools import reduce
from itertools import pairwise

from ..errors import InputError
from ..limits import MAX_FORMULA_DEPTH, MAX_FORMULA_TERMS, MAX_STEPS
from .arithmetic import Value, call, checked, power, product_of, sum_of
from .conditions import ALWAYS, Condition, compared
from .functions import FUNCTIONS, STEPS
from .syntax import Syntax


class Builder:
    """Turns one syntax tree into a value, within the limits on its size."""

    def __init__(self, syntax: Syntax, names: Mapping[str, Value]) -> None:
        self._syntax, self._names = syntax, names
        self._terms = 0
        #: For ("min" or "max", its value): all the values that it chooses from.
        self._choices: dict[tuple[str, Value], set[Value]] = {}
        #: Where the branch that is being built is taken, and the terms that say so.
        self._branch, self._branch_terms = ALWAYS, 0
        self._steps: set[Value] = set()

    def build(self, node: ast.expr, depth: int, copies: int) -> Value:
        """The value of a node, which will stand `copies` times in the whole."""
        _check_depth(depth)
        return checked(self._unchecked(node, depth, copies))

    def _unchecked(self, node: ast.expr, depth: int, copies: int) -> Value:
        def inner(part: ast.expr, times: int = 1) -> Value:
            return self.build(part, depth + 1, copies * times)

        def divisor(part: ast.expr) -> Value:
            return self._guarded(inner(part), 1.0, copies)

        match node:
            case ast.Name():
                return self._leaf(node, copies)
            case ast.Constant():
                return 1.0
            case ast.UnaryOp(op=ast.UAdd()):
                return inner(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return -inner(node.operand)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = _chain(node, ast.Add, ast.Sub)
                return sum_of([-inner(t) if minus else inner(t) for t, minus in terms])
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                factors = _chain(node, ast.Mult, ast.Div)
                if split := _split_off_condition(factors):
                    return self._where(*split, None, depth + 1, copies)
                return product_of(
                    [
                        (divisor(f) if divides else inner(f), divides)
                        for f, divides in factors
                    ]
                )
            case ast.BinOp(op=ast.Pow()):
                return self._power(inner(node.left), inner(node.right), copies)
            case ast.Call(func=ast.Name() as head):
                name = self._syntax.token(head).text
                if name == "where":
                    test, first, second = node.args
                    return self._where(test, first, second, depth + 1, copies)
                arguments = [inner(one, FUNCTIONS[name].copies) for one in node.args]
                return self._call(name, arguments, copies)
            case ast.Compare() | ast.BoolOp():
                return self._condition(node, depth, copies).holds
        raise InputError("cannot read the formula")

    def _call(self, name: str, arguments: list[Value], copies: int) -> Value:
        if name in ("min", "max"):
            return self._extreme(name, *arguments)
        if name == "pow":
            return self._power(arguments[0], arguments[1], copies)
        if name == "heaviside" and not all(map(_is_fraction, arguments[1:])):
            raise InputError(
                "the second argument of heaviside is its value at zero, from 0 to 1"
            )
        function = FUNCTIONS[name]
        for index, harmless in enumerate(function.harmless):
            times = copies * function.copies
            arguments[index] = self._guarded(arguments[index], harmless, times)
        value = call(name, *arguments)
        if name in ("step", "heaviside", "sign", "floor", "ceil", "mod"):
            self._count_step(value)
        return value

    def _power(self, base: Value, exponent: Value, copies: int) -> Value:
        if isinstance(exponent, float) and exponent >= 0 and exponent.is_integer():
            return power(base, exponent)
        return power(
            self._guarded(base, 1.0, copies), self._guarded(exponent, 0.0, copies)
        )

    def _where(
        self,
        test: ast.expr,
        first: ast.expr,
        second: ast.expr | None,
        depth: int,
        copies: int,
    ) -> Value:
        """where(c, a, b) as [c] a + [not c] b. A branch never taken is not built.

        Without a second branch, b is zero.
        """

        def value(branch: ast.expr | None) -> Value:
            return 0.0 if branch is None else self.build(branch, depth, copies)

        terms_before = self._terms
        condition = self._condition(test, depth, 2 * copies)
        if isinstance(condition.holds, float):
            return value(first if condition.holds else second)
        outer, outer_terms = self._branch, self._branch_terms
        self._branch_terms += (self._terms - terms_before) // copies
        terms = []
        for taken, branch in ((condition, first), (~condition, second)):
            self._branch = outer & taken
            terms.append(taken.select(value(branch)))
        self._branch, self._branch_terms = outer, outer_terms
        return sum_of(terms)

    def _condition(self, node: ast.expr, depth: int, copies: int) -> Condition:
        _check_depth(depth)
        if isinstance(node, ast.BoolOp):
            times = copies * len(node.values)
            parts = [self._condition(one, depth + 1, times) for one in node.values]
            is_and = isinstance(node.op, ast.And)
            return reduce(Condition.__and__ if is_and else Condition.__or__, parts)
        if not isinstance(node, ast.Compare):
            raise InputError(
                "where needs a comparison first, as in where(x < 1, 2, 3), and & and | "
                "one on each side; for a magnitude, write abs(...)"
            )
        has_equality = any(isinstance(op, ast.Eq | ast.NotEq) for op in node.ops)
        times = copies * len(node.ops) * (2 if has_equality else 1)
        sides = [
            self.build(side, depth + 1, times)
            for side in (node.left, *node.comparators)
        ]
        condition = ALWAYS
        for sign, (left, right) in zip(node.ops, pairwise(sides), strict=True):
            link = compared(left, sign, right)
            self._count_step(link.holds)
            condition &= link
        return condition

    def _guarded(self, value: Value, harmless: float, copies: int) -> Value:
        """An argument that is `harmless` wherever its branch is not taken.

        So that branch gives no NaN, in its value or in any derivative.
        """
        if self._branch is ALWAYS or isinstance(value, float):
            return value
        self._count_terms(copies * self._branch_terms)
        return sum_of([self._branch.select(value), (~self._branch).select(harmless)])

    def _count_step(self, value: Value) -> None:
        if not isinstance(value, float) and value.has(*STEPS):
            self._steps.add(value)
        if len(self._steps) > MAX_STEPS:
            raise InputError(
                f"the formula has more steps than the limit of {MAX_STEPS}"
            )

    def _count_terms(self, count: int) -> None:
        self._terms += count
        if self._terms > MAX_FORMULA_TERMS:
            raise InputError(
                f"the formula has more terms than the limit of {MAX_FORMULA_TERMS:,}"
            )

    def _leaf(self, node: ast.Name, copies: int) -> Value:
        self._count_terms(copies)
        token = self._syntax.token(node)
        return self._names[token.text] if token.kind == "name" else token.value

    def _extreme(self, name: str, *pair: Value) -> Value:
        """min or max, with max(max(a, b), b) kept as max(a, b)."""
        choices = [self._choices.get((name, value), {value}) for value in pair]
        together = choices[0] | choices[1]
        if together in choices:
            return pair[choices.index(together)]
        value = checked(call(name, *pair))
        if not isinstance(value, float):
            self._choices[name, value] = together
        return value


def _check_depth(depth: int) -> None:
    if depth > MAX_FORMULA_DEPTH:
        raise InputError(
            f"the formula is nested deeper than the limit of {MAX_FORMULA_DEPTH}"
        )


def _is_fraction(value: Value) -> bool:
    return isinstance(value, float) and 0 <= value <= 1


def _split_off_condition(
    factors: list[tuple[ast.expr, bool]],
) -> tuple[ast.expr, ast.expr] | None:
    """The first comparison among some factors, and the product of the others.

    (x > 0)*sqrt(x) is then where(x > 0, sqrt(x), 0), which is finite everywhere.
    """
    for index, (test, divides) in enumerate(factors):
        if isinstance(test, ast.Compare | ast.BoolOp) and not divides:
            rest: ast.expr = ast.Constant(1)
            for factor, is_divisor in factors[:index] + factors[index + 1 :]:
                rest = ast.BinOp(rest, ast.Div() if is_divisor else ast.Mult(), factor)
            return test, rest
    return None


def _chain(node: ast.expr, direct: type, inverse: type) -> list[tuple[ast.expr, bool]]:
    """The operands of a - b + c or a / b * c, each with whether - or / precedes it."""
    operands = []
    while isinstance(node, ast.BinOp) and type(node.op) in (direct, inverse):
        operands.append((node.right, type(node.op) is inverse))
        node = node.left
    return [(node, False), *reversed(operands)]
