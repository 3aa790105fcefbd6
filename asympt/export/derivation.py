"""`derive`: the cell problem or a hierarchy, as equations, documents and a program."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import sympy

from ..errors import InputError
from ..model.case import Case, require_case
from ..model.scaling import scale
from ..options import whole_number
from ..physics.calculus import collected
from ..physics.effects import EFFECTS
from ..physics.quantities import D, U, b, d, g
from ..symbolic.cell_problem import CellProblem
from ..symbolic.nearly_flat import NearlyFlat
from ..symbolic.statements import Definition, Statement
from ..symbolic.weak_form import Setting
from ..symbolic.weak_swimming import WeakSwimming
from . import appendix
from .cases import solver_setting
from .document import Block, to_latex, to_markdown
from .python_module import python_module

TITLES = {
    "cell-problem": "The cell problem for drift and dispersion",
    "weak-swimming": "The weak-swimming hierarchy",
    "nearly-flat": "The hierarchy for a nearly flat channel",
}
MAX_DERIVED_ORDER = 16


class Derivation:
    """The result of `derive`. It is typeset in a notebook."""

    def __init__(
        self,
        kind: str,
        order: int,
        setting: Setting,
        dimension: int | None,
        has_walls: bool,
    ) -> None:
        self.kind, self.order, self.effects, self.dimension = (
            kind,
            order,
            setting.effects,
            dimension,
        )
        self._setting, cell = setting, CellProblem(setting.effects, has_walls)
        stages: dict[str, list[Statement]] = {
            "The external velocity and the angular velocity": [
                Definition(*definition)
                for definition in cell.fluxes.definitions.items()
            ]
        }
        if kind == "cell-problem":
            blocks = appendix.cell_problem(cell, dimension)
            stages["The average field and the drift"] = [
                cell.problems[g],
                Definition(U, cell.general[U]),
            ]
            stages["The displacement field and the dispersion"] = [
                cell.problems[b],
                Definition(D, cell.general[D]),
            ]
        elif kind == "weak-swimming":
            slow = WeakSwimming(cell, order)
            blocks = appendix.weak_swimming(slow, dimension)
            for n, pair in enumerate(slow.orders):
                stages[f"Order Pe**{n}"] = [
                    step for one in pair for step in one.statements
                ]
        else:
            flat = NearlyFlat(cell, order)
            blocks = appendix.nearly_flat(flat, dimension)
            stages[
                "The walls are y = W (+-1 + eps w), and the area is 2 W (1 + eps A[1])"
            ] = [flat.area]
            for n, both in enumerate(flat.orders):
                stages[f"Order eps**{n}"] = [s for one in both for s in one.statements]

        self._blocks: Sequence[Block] = [
            [
                replace(e, left=self._fixed(e.left), right=self._fixed(e.right))
                for e in block
            ]
            if isinstance(block, list)
            else block
            for block in blocks
        ]
        self._stages = stages

    @cached_property
    def equations(self) -> Mapping[str, sympy.Eq]:
        """The SymPy equations, by labels such as "g[1]", "g[1] wall", "m_0[1]" and "U[2]"."""
        return {
            equation.label: sympy.Eq(
                collected(equation.left), collected(equation.right), evaluate=False
            )
            for block in self._blocks
            if isinstance(block, list)
            for equation in block
        }

    def _fixed(self, expression: sympy.Expr) -> sympy.Expr:
        return sympy.sympify(expression).xreplace(
            {d: sympy.sympify(self.dimension or d)}
        )

    def latex(self) -> str:
        """A whole document for pdflatex."""
        return to_latex(TITLES[self.kind], self._blocks)

    def markdown(self) -> str:
        """The same document for GitHub and Jupyter."""
        return to_markdown(TITLES[self.kind], self._blocks)

    def python(self) -> str:
        """A module that states the equations order by order, and solves them for a case."""
        return python_module(
            TITLES[self.kind], self.kind, self._setting, self.dimension, self._stages
        )

    _repr_markdown_ = markdown

    def __repr__(self) -> str:
        order = "" if self.kind == "cell-problem" else f" to order {self.order}"
        return f"<Derivation: {self.kind}{order}, {len(self.equations)} equations>"


def derive(
    kind: str,
    *,
    order: int = 2,
    case: Case | None = None,
    effects: Iterable[str] | None = None,
    dimension: int | None = None,
) -> Derivation:
    """Derive the "cell-problem", or the "weak-swimming" or "nearly-flat" hierarchy up to `order`.

    A `case` sets the effects, the dimension and whether there are walls. Without one there are walls,
    `effects` names the terms to include, and the dimension d stays a symbol unless it is given.
    """
    if kind not in TITLES:
        raise InputError(
            f"unknown derivation {kind!r}; choose from {', '.join(TITLES)}"
        )
    order = whole_number("a derivation's order", order, 0, MAX_DERIVED_ORDER)
    if dimension not in (None, 2, 3):
        raise InputError(f"dimension must be 2 or 3, not {dimension!r}")
    chosen, cell = (
        frozenset([effects] if isinstance(effects, str) else effects or ()),
        "channel",
    )
    if unknown := sorted(chosen - set(EFFECTS), key=str):
        raise InputError(
            f"unknown effect {unknown[0]!r}; choose from {', '.join(EFFECTS)}"
        )
    setting = Setting(dimension or 2, chosen, mapped=True)
    if case is not None:
        require_case(case)
        if effects is not None or dimension is not None:
            raise InputError(
                "a case sets the effects and the dimension; give it or them, not both"
            )
        scaled = scale(case)
        setting, dimension, cell = solver_setting(scaled), scaled.dimension, scaled.kind
    if kind == "nearly-flat" and cell != "channel":
        raise InputError(
            f"the nearly-flat derivation needs a channel, and this cell's kind is {cell!r}"
        )
    if kind == "nearly-flat" and "flow" in setting.effects:
        raise InputError(
            "the nearly-flat derivation does not support flow (mean_flow), which changes with the walls"
        )
    return Derivation(kind, order, setting, dimension, has_walls=cell != "open")
