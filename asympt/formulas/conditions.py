"""The condition of a `where`, as factors that are exactly 0 or 1."""

import ast
from dataclasses import dataclass

from .arithmetic import Value, checked, product_of, sum_of, symbolic
from .functions import Step


@dataclass(frozen=True)
class Condition:
    """`holds` is 1 where it is true, and `fails` is 1 elsewhere.

    Both are kept, since 1 − holds would cancel in sums and lose a small branch.
    """

    holds: Value
    fails: Value

    def select(self, value: Value) -> Value:
        """The value where the condition holds, and zero elsewhere."""
        return checked(product_of([(self.holds, False), (value, False)]))

    def __invert__(self) -> "Condition":
        return Condition(self.fails, self.holds)

    def __and__(self, other: "Condition") -> "Condition":
        fails = checked(sum_of([self.fails, self.select(other.fails)]))
        return Condition(self.select(other.holds), fails)

    def __or__(self, other: "Condition") -> "Condition":
        return ~(~self & ~other)


ALWAYS = Condition(1.0, 0.0)


def compared(left: Value, sign: ast.cmpop, right: Value) -> Condition:
    """The condition left < right, or that of another sign."""
    excess = symbolic(checked(sum_of([left, -right])))
    above = Condition(checked(Step(excess, 0)), checked(Step(-excess, 1)))
    below = Condition(checked(Step(-excess, 0)), checked(Step(excess, 1)))
    if isinstance(sign, ast.Eq | ast.NotEq):
        return above | below if isinstance(sign, ast.NotEq) else ~(above | below)
    by_sign = {ast.Gt: above, ast.Lt: below, ast.GtE: ~below, ast.LtE: ~above}
    return by_sign[type(sign)]
