"""A SymPy expression as the text of a formula, which is then read like any other."""

import sympy
from sympy.printing.str import StrPrinter

from ..errors import InputError
from .functions import SPELLINGS

#: SymPy's functions that a formula writes in terms of others.
_RECIPROCALS = {
    "coth": "tanh",
    "csch": "sinh",
    "cot": "tan",
    "sec": "cos",
    "csc": "sin",
}


class _FormulaPrinter(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"  # since e may be a parameter

    def _print_Dummy(self, symbol: sympy.Dummy) -> str:
        return symbol.name

    def _print_Heaviside(self, step: sympy.Heaviside) -> str:
        u, at_zero = (f"({self._print(part)})" for part in step.args)
        return f"where({u} > 0, 1, where({u} < 0, 0, {at_zero}))"

    def _print_Piecewise(self, pieces: sympy.Piecewise) -> str:
        *conditional, (last, otherwise) = pieces.args
        if otherwise is not sympy.true:
            raise InputError("a Piecewise needs a last piece with the condition True")
        text = self._print(last)
        for value, condition in reversed(conditional):
            text = f"where({self._print(condition)}, {self._print(value)}, {text})"
        return text

    def _print_Relational(self, relation: sympy.Rel) -> str:
        sides = self._print(relation.lhs), self._print(relation.rhs)
        return f"({sides[0]} {relation.rel_op} {sides[1]})"

    def _print_And(self, conditions: sympy.And) -> str:
        return f"({' & '.join(map(self._print, conditions.args))})"

    def _print_Or(self, conditions: sympy.Or) -> str:
        return f"({' | '.join(map(self._print, conditions.args))})"

    def _print_LatticeOp(self, extreme: sympy.Expr) -> str:
        """Min and Max, two values at a time."""
        text, *others = map(self._print, extreme.args)
        for other in others:
            text = f"{extreme.func.__name__.lower()}({text}, {other})"
        return text

    def _print_Function(self, call: sympy.Function) -> str:
        name, arguments = call.func.__name__, ", ".join(map(self._print, call.args))
        if name in _RECIPROCALS:
            return f"(1/{_RECIPROCALS[name]}({arguments}))"
        if name.lower() not in SPELLINGS:
            raise InputError(f"a formula cannot hold SymPy's function {name}")
        return f"{SPELLINGS[name.lower()].name}({arguments})"


def formula_text(expression: sympy.Expr) -> str:
    """Its symbols count by their names. Derivatives and sums are carried out first."""
    if expression.has(sympy.Derivative, sympy.Sum, sympy.Integral):
        expression = expression.doit()
    if expression.has(sympy.Derivative, sympy.Sum, sympy.Integral):
        raise InputError("SymPy cannot carry out a derivative, sum or integral in it")
    if expression.has(sympy.I, sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise InputError("a formula must be real and finite")
    return _FormulaPrinter().doprint(expression)
