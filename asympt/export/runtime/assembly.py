"""Printed equations on the solver's own spaces, harmonics and refinement."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import cast

import sympy

from spectral.basis import Basis, Term, excited_harmonics
from spectral.hierarchy import Hierarchy
from spectral.linalg.operators import DiscreteOperator
from spectral.spaces.harmonics import Harmonics
from spectral.spaces.space import Space

from ...formulas.expressions import SMALL
from ...model.scaled import ScaledCase
from ...physics import quantities
from ...physics.symbols import FLOW, FLOW_GRADIENT
from ...power_series import as_series
from ...solving.discretisation import Discretisation
from ...solving.engines import choose_engine
from ...solving.terms import terms_of_rows
from ...symbolic.codegen import GeneratedCode, row_source
from ...symbolic.linear_forms import LinearForms
from ...symbolic.statements import Statement
from ...symbolic.weak_form import Setting, WeakTerm
from ..cases import Modulation
from .balances import LevelBalances
from .flat_walls import FlatWalls
from .stepping import Direction, SteppedHierarchy, directions
from .steps import Form, Place, schedule

#: Equations with a flow also serve a case without one.
_NO_FLOW = {symbol.name: 0.0 for symbol in (*FLOW, *FLOW_GRADIENT)}
# Derivatives on a flat wall magnify the linear solver's error, which must not pass for
# a source that does not add up.
_FLAT_WALL_TOLERANCE = 1e-12


class _CompiledForm:
    """A form as code, like that which the solver runs. It holds no text from a user."""

    def __init__(self, terms: Sequence[WeakTerm]) -> None:
        #: The coefficients that it reads.
        self.symbols = {symbol for term in terms for symbol in term.space.free_symbols}
        rows = ", ".join(row_source(replace(term, kappa=(0,))) for term in terms)
        self._rows: Callable[..., Iterable[tuple]] = eval(f"lambda c, q: [{rows}]")

    def terms(
        self, values: SimpleNamespace, harmonics: Harmonics, is_open: bool
    ) -> list[Term]:
        """Its terms, given the coefficients at the quadrature points."""
        return terms_of_rows(self._rows(values, harmonics), harmonics, 0, is_open)


class PrintedWeakForm(Discretisation):
    """The solver, with the functions `terms` and `volume` of a generated module."""

    def __init__(self, case: ScaledCase, tolerance: float, code: GeneratedCode) -> None:
        # The code is in the coordinates of one engine, so no other can take over.
        super().__init__(case, tolerance, choose_engine(case, None))
        self._code = code

    def hierarchy(
        self, resolution: Mapping[str, int], solver_tolerance: float
    ) -> Hierarchy:
        """The discrete problem at one resolution."""
        return self.hierarchy_of(self._code, self.frame(resolution), solver_tolerance)


class PrintedEquations(Discretisation):
    """The solver, with the statements of a generated module.

    With `walls`, they are posed on the flat channel. `levels` keeps the integrals of
    the sources at every resolution that was tried.
    """

    def __init__(
        self,
        case: ScaledCase,
        tolerance: float,
        statements: Sequence[Statement],
        order: int,
        walls: Modulation | None,
    ) -> None:
        super().__init__(case, tolerance, order=order)
        self.levels: list[LevelBalances] = []
        self._walls = walls
        self._schedule = schedule(
            statements, walled=case.domain.is_bounded, flat=walls is not None
        )
        self._compiled: dict[Setting, dict[tuple[Direction, Form], _CompiledForm]] = {}
        turning = float(case["rotational_diffusivity"])
        self._constants: dict[sympy.Expr, float] = {
            quantities.d: case.dimension,
            quantities.SPHERE: Harmonics(case.dimension, 0).measure,
            quantities.U_S: float(case.Pe.subs(SMALL, 0)),
            quantities.D_T: 1.0,
            quantities.D_R: turning,
            quantities.GAMMA: turning**0.5,
        }
        if walls:
            self._constants[quantities.W] = float(walls.half_width)

    def _forms(self) -> dict[tuple[Direction, Form], _CompiledForm]:
        """Every form along every direction, in the present engine's coordinates."""
        if self.setting not in self._compiled:
            compiled = {}
            for direction in directions(self.case.directions):
                forms = LinearForms(
                    self.setting, direction.vector, self._schedule.vectors
                )
                for form in sorted(self._schedule.forms, key=str):
                    if form.place is Place.FLAT_WALLS:
                        terms = forms.on_flat_walls(form.term)
                    else:
                        terms = forms.in_cell(form.term, form.place is Place.CELL_MEAN)
                    compiled[direction, form] = _CompiledForm(terms)
            self._compiled[self.setting] = compiled
        return self._compiled[self.setting]

    def hierarchy(
        self, resolution: Mapping[str, int], solver_tolerance: float
    ) -> Hierarchy:
        """The printed equations, solved at one resolution."""
        frame, forms = self.frame(resolution), self._forms()
        leading = {name: as_series(value)[0] for name, value in frame.values.items()}
        spaces = dict.fromkeys(Place, frame.space)
        values = dict.fromkeys(Place, SimpleNamespace(**_NO_FLOW | leading))
        if self._walls:
            solver_tolerance = min(solver_tolerance, _FLAT_WALL_TOLERANCE)
            walls = FlatWalls(resolution, self._walls)
            symbols = {
                symbol
                for (_, form), code in forms.items()
                if form.place is Place.FLAT_WALLS
                for symbol in code.symbols
            }
            spaces[Place.FLAT_WALLS] = cast(Space, walls)
            values[Place.FLAT_WALLS] = SimpleNamespace(
                **{
                    s.name: walls.values(s, self.case, frame.time.points)
                    for s in symbols
                }
            )

        is_open = not self.case.domain.has_solids
        terms = {
            (direction, form): code.terms(values[form.place], frame.harmonics, is_open)
            for (direction, form), code in forms.items()
        }
        everything = [term for group in terms.values() for term in group]
        used = excited_harmonics(frame.harmonics, everything, 0)
        bases = {
            place: Basis(space, frame.harmonics, used, frame.time)
            for place, space in spaces.items()
        }
        operators: dict[Direction, dict[Form, DiscreteOperator]] = {}
        for (direction, form), group in terms.items():
            operators.setdefault(direction, {})[form] = bases[form.place].assemble(
                group
            )

        steps, basis = self._schedule.steps, bases[Place.CELL]
        solved = SteppedHierarchy(
            steps, operators, self._constants, basis, solver_tolerance
        )
        self.levels.append(LevelBalances(dict(resolution), solved.balances))
        return solved
