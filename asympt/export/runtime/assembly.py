"""Printed equations on the solver's own spaces, harmonics and refinement."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from spectral.hierarchy import Hierarchy
from spectral.linalg.kronecker import KroneckerSum
from spectral.linalg.operators import Basis, Term, excited_harmonics
from spectral.spaces.harmonics import TimeModes, tidy
from spectral.spaces.space import Array, Space
from spectral.spaces.spectral_lines import fourier_line, legendre_line

from ...model.formulas.evaluate import evaluate
from ...model.formulas.expressions import SMALL, T, X, Y, Z
from ...model.scaled import ScaledCase
from ...physics import quantities
from ...power_series import as_series
from ...solving.coefficients import case_formulas
from ...solving.discretisation import Discretisation
from ...symbolic.codegen import row_source
from ...symbolic.linear_forms import (
    PRIME,
    WALL_SHAPE,
    WALL_SLOPE,
    LinearForms,
)
from ...symbolic.statements import Statement
from ...symbolic.weak_form import WeakTerm
from ..cases import Modulation
from .stepping import MASS, SteppedHierarchy, directions
from .steps import CELL_MEAN, WALL, WALL_MEAN, plan

_SIDES = np.array([1.0, -1.0])


class _FlatWalls:
    """Integrals along the top wall less those along the bottom one, with derivatives of any order in y."""

    def __init__(self, resolution: Mapping[str, int], half_width: float) -> None:
        self._along = fourier_line(resolution.get("x", 0), 1.0)
        self._across, self._half_width = legendre_line(resolution["y"]), half_width
        self.size, self.points = (
            self._along.size * self._across.size,
            self._along.points,
        )
        self.constant = np.eye(1, self.size)[0]

    def matrix(self, coefficient: Array, test: str, trial: str) -> KroneckerSum:
        line, count = self._along, trial.count("y")
        values, slopes = (self._across.table(_SIDES, order) for order in (0, count))
        weights = (
            np.broadcast_to(coefficient, (line.points.size, 2))
            * line.weights[:, None]
            * _SIDES
        )
        columns = (
            line.slopes if "x" in trial else line.values
        ) / self._half_width**count
        products = [
            (
                line.values.T @ (weights[:, [side]] * columns),
                np.outer(values[side], slopes[side]),
            )
            for side in (0, 1)
        ]
        return KroneckerSum(tuple(products))


def _rows(forms: Iterable[WeakTerm]) -> Callable[..., list[tuple]]:
    """The forms as code, like that which the solver runs. It holds no text from a user."""
    rows = (row_source(replace(form, kappa=(0,))) for form in forms)
    return eval(f"lambda c, q: [{', '.join(rows)}]")


def _terms(rows: Iterable[tuple]) -> list[Term]:
    return [
        Term(
            part,
            (*kappa, 0),
            test,
            trial,
            np.asarray(coefficient, dtype=float),
            tidy(orientation),
        )
        for part, kappa, test, trial, coefficient, orientation in rows
        if np.any(coefficient)
    ]


class _Values(SimpleNamespace):
    """Coefficients by name. Those of a flow that the case does not have are zero."""

    def __getattr__(self, name: str) -> float:
        if name.startswith(("u_", "du_")):
            return 0.0
        raise AttributeError(name)


class PrintedWeakForm(Discretisation):
    """The solver, with the functions `terms` and `volume` of a generated module."""

    def __init__(
        self, case: ScaledCase, tolerance: float, terms: Callable, volume: Callable
    ) -> None:
        super().__init__(case, tolerance)
        self._generated = terms, volume

    def hierarchy(
        self, resolution: Mapping[str, int], solver_tolerance: float
    ) -> Hierarchy:
        """The discrete problem at one resolution."""
        return self.hierarchy_of(
            self._generated, self.frame(resolution), solver_tolerance
        )


class PrintedEquations(Discretisation):
    """The statements of a generated module. With `walls`, they are posed on the flat channel."""

    def __init__(
        self,
        case: ScaledCase,
        tolerance: float,
        statements: Sequence[Statement],
        order: int,
        walls: Modulation | None,
    ) -> None:
        super().__init__(case, tolerance, order=order)
        self._walls = walls
        self._steps, vectors = plan(
            statements, walled=case.kind != "open", flat=walls is not None
        )
        shapes = {MASS} | {
            s.shape for step in self._steps for s in step.balance + step.mean if s.shape
        }
        self._forms = {}
        for axes, direction in directions(len(case.periods)).items():
            forms = LinearForms(self.setting, direction, vectors)
            for place, term in sorted(shapes, key=str):
                on_walls = place in (WALL, WALL_MEAN)
                found = (
                    forms.on_flat_walls(term)
                    if on_walls
                    else forms.in_cell(term, place == CELL_MEAN)
                )
                self._forms[axes, (place, term)] = (
                    on_walls,
                    _rows(found),
                    {s for t in found for s in t.space.free_symbols},
                )
        turning = float(case.rotational_diffusivity)
        self._constants = {
            quantities.d: case.dimension,
            quantities.SPHERE: 2 * np.pi * (case.dimension - 1),
            quantities.U_S: float(case.Pe.subs(SMALL, 0)),
            quantities.D_T: 1.0,
            quantities.D_R: turning,
            quantities.GAMMA: turning**0.5,
        } | ({quantities.W: float(walls.half_width)} if walls else {})

    def _wall_value(self, name: str, x: Array, time: TimeModes) -> Any:
        """A coefficient at x, on the top and the bottom wall, and in time."""
        walls = cast(Modulation, self._walls)
        height = float(walls.centre) + float(walls.half_width) * _SIDES[:, None]
        at = partial(
            evaluate, values={X: x[:, None, None], Y: height, Z: 0.0, T: time.points}
        )
        if name in (WALL_SHAPE.name, WALL_SLOPE.name):
            top, bottom = (
                at(w.diff(X, int(name == WALL_SLOPE.name)))
                for w in (walls.top, walls.bottom)
            )
            return np.where(_SIDES[:, None] > 0, top, bottom)
        formulas = {s.name: f for s, f in case_formulas(self.case).items()}
        return at(formulas[name.replace(PRIME, "")].diff(Y, name.count(PRIME)))

    def hierarchy(
        self, resolution: Mapping[str, int], solver_tolerance: float
    ) -> Hierarchy:
        """The printed equations, solved at one resolution."""
        space, harmonics, time, expanded = self.frame(resolution)
        in_cell: SimpleNamespace = _Values(
            **{name: as_series(value)[0] for name, value in expanded.items()}
        )
        spaces, values = {False: space}, {False: in_cell}
        if self._walls:
            edges = _FlatWalls(resolution, float(self._walls.half_width))
            names = {
                s.name
                for on_walls, _, symbols in self._forms.values()
                if on_walls
                for s in symbols
            }
            spaces[True] = cast(Space, edges)
            values[True] = SimpleNamespace(
                **{name: self._wall_value(name, edges.points, time) for name in names}
            )
        terms = {
            key: _terms(rows(values[on_walls], harmonics))
            for key, (on_walls, rows, _) in self._forms.items()
        }
        used = excited_harmonics(
            harmonics, [term for group in terms.values() for term in group], 0
        )
        bases = {
            on_walls: Basis(where, harmonics, used, time)
            for on_walls, where in spaces.items()
        }
        operators: dict[Any, dict] = {axes: {} for axes, _ in terms}
        for (axes, shape), group in terms.items():
            operators[axes][shape] = bases[self._forms[axes, shape][0]].assemble(group)
        return SteppedHierarchy(
            self._steps, operators, self._constants, bases[False], solver_tolerance
        )
