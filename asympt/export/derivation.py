"""`derive`: the cell problem or a hierarchy, as equations, documents and a program."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from ..cases.case import Case, require_case
from ..errors import InputError
from ..model.cells import Tube, walls_of
from ..model.scaling import scale
from ..model.wall_names import wall_names_in
from ..options import whole_number
from ..physics.calculus import collected
from ..physics.effects import EFFECTS, records_of
from ..physics.keys import OnLine, Role
from ..physics.quantities import D, U, b, d, g
from ..physics.wall_effects import WALL_EFFECTS
from ..symbolic.cell_problem import CellProblem
from ..symbolic.dedalus.script import TITLES
from ..symbolic.in_coordinates import Coordinates, InCoordinates
from ..symbolic.long_wave import LongWave
from ..symbolic.nearly_flat import NearlyFlat
from ..symbolic.statements import Definition, Order, Statement
from ..symbolic.weak_form import Setting
from ..symbolic.weak_swimming import WeakSwimming
from . import appendix
from .cases import check_plain, check_point_in_plane, check_slender, solver_setting
from .closed_forms import closed_form_blocks
from .document import Block, to_fragment, to_latex, to_markdown
from .long_wave_appendix import long_wave
from .of_the_case import coordinates_of, specialised
from .python_module import python_module

MAX_DERIVED_ORDER = 16


@dataclass(frozen=True)
class _Content:
    """A derivation as the blocks of a document, and as statements under headings."""

    blocks: Iterable[Block]
    stages: dict[str, list[Statement]]


def _cell_problem(cell: CellProblem, order: int, dimension: int | None) -> _Content:
    stages: dict[str, list[Statement]] = {
        heading: [cell.problems[field], Definition(rate, cell.general[rate])]
        for heading, field, rate in (
            ("The average field and the drift", g, U),
            ("The displacement field and the dispersion", b, D),
        )
    }
    return _Content(appendix.cell_problem(cell, dimension), stages)


def _weak_swimming(cell: CellProblem, order: int, dimension: int | None) -> _Content:
    slow = WeakSwimming(cell, order)
    stages = _by_order("Pe", slow.orders)
    return _Content(appendix.weak_swimming(slow, dimension), stages)


def _nearly_flat(cell: CellProblem, order: int, dimension: int | None) -> _Content:
    flat = NearlyFlat(cell, order)
    walls = "The walls are y = W (+-1 + eps w), and the area is 2 W (1 + eps A[1])"
    stages: dict[str, list[Statement]] = {walls: [flat.area]}
    stages |= _by_order("eps", flat.orders)
    return _Content(appendix.nearly_flat(flat, dimension), stages)


def _by_order(variable: str, orders: Sequence[Order]) -> dict[str, list[Statement]]:
    return {
        f"Order {variable}**{n}": [step for one in pair for step in one.statements]
        for n, pair in enumerate(orders)
    }


def _long_wave(
    cell: CellProblem, order: int, dimension: int | None, case: Case | None
) -> _Content:
    """It has no program, and so no stages. A case says what shape the walls have."""
    is_tube = case is not None and isinstance(case.cell, Tube)
    is_mirrored = case is not None and "bottom" not in walls_of(case.cell)
    blocks = long_wave(LongWave(cell, order), dimension, is_tube, is_mirrored)
    return _Content(blocks, {})


_TITLES = {**TITLES, "long-wave": "The long-wave hierarchy"}
_CONTENTS = {
    "cell-problem": _cell_problem,
    "weak-swimming": _weak_swimming,
    "nearly-flat": _nearly_flat,
}


class Derivation:
    """The result of `derive`, which makes it. It is typeset in a notebook.

    Parameters
    ----------
    kind : str
        "cell-problem", "weak-swimming", "nearly-flat" or "long-wave".
    order : int
        The last order of a hierarchy.
    setting : Setting
        The effects, and the weak form that a generated module holds.
    dimension : int or None
        1 on the line, 2 on the circle, 3 on the sphere, or None to keep the symbol d.
    has_walls : bool
        False for an open cell.
    case : Case, optional
        The case, which a Dedalus script needs.

    Attributes
    ----------
    effects : frozenset of str
        The terms included, beyond swimming and diffusion.
    equations : mapping of str to sympy.Eq
        By labels such as "g[1]", "g[1] wall", "m_0[1]" and "U[2]".

    Examples
    --------
    >>> derivation = asympt.derive("weak-swimming", order=1)
    >>> derivation.equations["U[1]"]
    Eq(U[1], 0)
    >>> "documentclass" in derivation.latex()
    True
    """

    def __init__(
        self,
        kind: str,
        order: int,
        setting: Setting,
        dimension: int | None,
        has_walls: bool,
        case: Case | None = None,
    ) -> None:
        self.kind, self.order, self.dimension = kind, order, dimension
        self.effects, self._setting, self._case = setting.effects, setting, case
        cell = CellProblem(setting.effects, has_walls, on_line=dimension == 1)
        if kind == "long-wave":
            content = _long_wave(cell, order, dimension, case)
        else:
            content = _CONTENTS[kind](cell, order, dimension)
        definitions = [Definition(*pair) for pair in cell.fluxes.definitions.items()]
        self._stages: Mapping[str, Sequence[Statement]] = {
            "The external velocity and the angular velocity": definitions,
            **content.stages,
        }
        self._blocks = [self._in_dimension(block) for block in content.blocks]
        self._with_q = cell.fluxes.with_q

    def _coordinates(self, dimension: int) -> Coordinates:
        return coordinates_of(
            self.kind, self._case, dimension, self.effects, self._with_q
        )

    @cached_property
    def _document(self) -> list[Block]:
        """The blocks as they hold for the case, and then any exact coefficients."""
        if self._case is not None and self.dimension:
            on = self._coordinates(self.dimension)
            return list(
                specialised(self._blocks, self.kind, self._case, self.order, on)
            )
        if self.kind != "nearly-flat" or self.effects or self.order < 2:
            return self._blocks
        return [*self._blocks, *closed_form_blocks(self.order)]

    def _in_dimension(self, block: Block) -> Block:
        """With the number in place of d, if the dimension is known."""
        if not isinstance(block, list):
            return block

        def fixed(side: sympy.Expr) -> sympy.Expr:
            return sympy.sympify(side).xreplace({d: sympy.sympify(self.dimension or d)})

        return [replace(e, left=fixed(e.left), right=fixed(e.right)) for e in block]

    @cached_property
    def equations(self) -> Mapping[str, sympy.Eq]:
        """The SymPy equations, by their labels."""
        return {
            equation.label: sympy.Eq(
                collected(equation.left), collected(equation.right), evaluate=False
            )
            for block in self._blocks
            if isinstance(block, list)
            for equation in block
        }

    def components(self) -> dict[str, sympy.Eq]:
        """Write the equations out in components, with SymPy's own derivatives.

        Fields are undefined functions such as `m_0_1_y(y)`, for the y component of
        `m_0[1]`, so that `dsolve` and `subs` work on them. With a case, they hold only
        the coordinates on which anything depends. The orientation is `theta`, on the
        sphere also `psi`, and on a line `q`.

        Returns
        -------
        dict of str to sympy.Eq
            By the labels of `equations`, followed by any axes, as in "m_0[1] wall y".

        Examples
        --------
        >>> import sympy
        >>> case = asympt.Case(asympt.Channel(1), asympt.Particle(Pe=1, gamma=1))
        >>> equations = asympt.derive("weak-swimming", case=case).components()
        >>> sympy.dsolve(equations["m_0[1] y"])
        Eq(m_0_1_y(y), C1*exp(-gamma*y) + C2*exp(gamma*y))
        """
        if self.kind == "long-wave":
            raise InputError(
                "the long-wave derivation has no components; its reduced equation, in "
                "`equations`, is a scalar one already"
            )
        check_plain("writing in components", self.effects)
        if self.dimension is None:
            raise InputError("components need a dimension: give `dimension` or a case")
        written = InCoordinates(self._coordinates(self.dimension))
        pairs = self.equations.items()
        return dict(one for label, eq in pairs for one in written.equations(label, eq))

    def fragment(self) -> str:
        r"""Typeset the derivation as one section, for a paper to `\input`.

        Returns
        -------
        str
            LaTeX without a preamble. The equation "g[1] wall" of the weak-swimming
            derivation has the label `eq:weak-swimming:g-1-wall`, here and in `latex`.
        """
        return to_fragment(_TITLES[self.kind], self._document, self.kind)

    def latex(self) -> str:
        """Typeset the derivation.

        Returns
        -------
        str
            A whole document for pdflatex.
        """
        return to_latex(_TITLES[self.kind], self._document, self.kind)

    def markdown(self) -> str:
        """Typeset the derivation for GitHub and Jupyter.

        Returns
        -------
        str
            The document of `latex`, in Markdown.
        """
        return to_markdown(_TITLES[self.kind], self._document)

    def python(self) -> str:
        """Write a module that states the equations, and solves them with asympt.

        Returns
        -------
        str
            The module's source. Its `solve` takes any case with the same effects.
        """
        self._check_has_programs("python")
        return python_module(
            _TITLES[self.kind], self.kind, self._setting, self.dimension, self._stages
        )

    def dedalus(self, name: str | None = None) -> str:
        """Write a script that solves the equations for the case, with Dedalus alone.

        It covers smooth channels and open cells with steady fields. Writing it does
        not need Dedalus.

        Parameters
        ----------
        name : str, optional
            For "nearly-flat", the parameter that is the walls' amplitude. By default
            it is "eps", or else the only one that flattens the walls where it is zero.

        Returns
        -------
        str
            The script's source. It prints U and D as JSON, in the case's units.

        Raises
        ------
        InputError
            If the derivation has no case, or one that no script covers.

        Examples
        --------
        >>> case = asympt.Case.load("substrate")
        >>> script = asympt.derive("cell-problem", case=case).dedalus()
        >>> "d3.LBVP" in script
        True
        """
        from ..solving.dedalus.take_away import script_text

        self._check_has_programs("dedalus")
        if self._case is None:
            raise InputError("a Dedalus script needs a case, for its walls and fields")
        return script_text(self.kind, self._case, self.order, name)

    def _check_has_programs(self, format: str) -> None:
        if self.kind == "long-wave":
            raise InputError(
                f"the long-wave derivation has no {format} format, only latex and "
                "markdown; `expand` computes its series"
            )
        check_plain(f"the {format} format", self.effects)

    _repr_markdown_ = markdown

    def __repr__(self) -> str:
        order = "" if self.kind == "cell-problem" else f" to order {self.order}"
        return f"<Derivation: {self.kind}{order}, {len(self.equations)} equations>"


def _check_on_line(effects: frozenset[str]) -> None:
    """Refuse the effects that need a wall, or do nothing but turn the particle."""
    for effect in records_of(effects):
        if any(c.key.role is Role.AT_WALLS for c in effect.coefficients):
            raise InputError(f"{effect.name} needs walls, and a line has none")
        if any(c.key.on_line is not OnLine.ACTS for c in effect.coefficients[:1]):
            raise InputError(
                f"{effect.name} cannot turn a particle on a line (dimension = 1)"
            )


def _check_walls_agree(effects: frozenset[str]) -> None:
    """Refuse any other condition on a wall that absorbs all."""
    of_walls = [one.name for one in records_of(effects) if one in WALL_EFFECTS]
    if "absorption" in of_walls and len(of_walls) > 1:
        other = next(name for name in of_walls if name != "absorption")
        raise InputError(
            f"with absorption no particle leaves a wall, so {other} cannot act"
        )


def derive(
    kind: str,
    *,
    order: int = 2,
    case: Case | None = None,
    effects: Iterable[str] | None = None,
    dimension: int | None = None,
) -> Derivation:
    """Derive the cell problem, or a hierarchy of them, from the Smoluchowski equation.

    Parameters
    ----------
    kind : str
        "cell-problem", "weak-swimming" (powers of Pe), "nearly-flat" (powers of the
        walls' amplitude) or "long-wave" (powers of the width).
    order : int
        The last order of a hierarchy.
    case : Case, optional
        Sets the effects, the dimension and whether there are walls. Without a case
        there are walls, except on a line.
    effects : iterable of str, optional
        Without a case, the terms to include, such as "potential" and "tumbling".
    dimension : int, optional
        Without a case, 1, 2 or 3. By default it stays the symbol d, for 2 or 3.

    Returns
    -------
    Derivation
        The equations, which can be written as documents and programs.

    Examples
    --------
    >>> asympt.derive("nearly-flat", order=1, dimension=2).equations["D[1]"]
    Eq(D[1], 0)
    """
    if kind not in _TITLES:
        raise InputError(
            f"unknown derivation {kind!r}; choose from {', '.join(_TITLES)}"
        )
    order = whole_number("a derivation's order", order, 0, MAX_DERIVED_ORDER)
    if dimension not in (None, 1, 2, 3):
        raise InputError(f"dimension must be 1, 2 or 3, not {dimension!r}")
    chosen = frozenset([effects] if isinstance(effects, str) else effects or ())
    if unknown := sorted(chosen - set(EFFECTS), key=str):
        raise InputError(
            f"unknown effect {unknown[0]!r}; choose from {', '.join(EFFECTS)}"
        )
    _check_walls_agree(chosen)
    setting, cell = Setting(dimension or 2, chosen, mapped=True), "channel"
    if dimension == 1:
        _check_on_line(chosen)
        setting, cell = Setting(1, chosen, axes="x"), "open"
    if case is not None:
        require_case(case, "derive")
        if effects is not None or dimension is not None:
            raise InputError(
                "a case sets the effects and the dimension; give it or them, not both"
            )
        scaled = scale(case)
        setting, dimension, cell = (
            solver_setting(scaled),
            scaled.dimension,
            scaled.domain.name,
        )
        if kind == "nearly-flat" and cell == "channel" and scaled.domain.obstacles:
            raise InputError("the nearly-flat derivation does not support obstacles")
    if kind in ("nearly-flat", "long-wave"):
        check_plain(f"the {kind} derivation", setting.effects)
        if case is not None:
            check_point_in_plane(f"the {kind} derivation", scale(case))
            if names := wall_names_in(case):  # which would change with the walls
                raise InputError(f"the {kind} derivation does not support {names[0]}")
    if kind == "nearly-flat" and cell != "channel":
        raise InputError(
            "the nearly-flat derivation needs a channel, "
            f"and this cell's kind is {cell!r}"
        )
    if kind == "nearly-flat" and "flow" in setting.effects:
        raise InputError(
            "the nearly-flat derivation does not support flow (mean_flow), "
            "which changes with the walls"
        )
    if kind == "long-wave":
        check_slender(cell, setting.effects, None if case is None else scale(case))
    return Derivation(kind, order, setting, dimension, cell != "open", case)
