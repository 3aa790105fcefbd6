"""The response of λ to a change in the coefficients, from the generated weak form.

The form is the one in Cartesian coordinates, whatever the space. Run on symbols in
place of arrays, its code gives each row's coefficient as a formula to differentiate.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from spectral.adjoint import Pairings, ShapeSensitivity
from spectral.hierarchy import MASS, Hierarchy, Powers
from spectral.spaces.harmonics import tidy
from spectral.spaces.space import Array

from ...formulas.evaluate import evaluate
from ...power_series import as_series
from ...symbolic.codegen import compiled_weak_form
from ...symbolic.weak_form import Setting
from ..orientation_polynomial import Monomial, parts_in_q
from .varied_case import partial_derivative


class _Symbols:
    """Stands in for the coefficients: each attribute is the symbol of its name."""

    def __getattr__(self, name: str) -> sympy.Symbol:
        return sympy.Symbol(name)


@dataclass(frozen=True, eq=False)
class _Row:
    """A term of A − λ M. Its coefficient is `factor` times `formula`."""

    part: str
    kappa: Powers
    test: str
    trial: str
    formula: sympy.Expr
    orientation: sparse.csr_array
    factor: float = 1.0


class Response:
    """Linear maps from changes in the coefficients to the change in λ.

    Coefficients come by name, as arrays over (points, time) or polynomials in q of
    those. Results are indexed (power of κ, points): their sum over points is δλ.
    """

    def __init__(
        self,
        setting: Setting,
        hierarchy: Hierarchy,
        pairings: Pairings,
        values: Mapping[str, Any],
    ) -> None:
        self._pairings, self._harmonics = pairings, hierarchy.basis.harmonics
        self._values = {
            sympy.Symbol(name): as_series(one)[0] for name, one in values.items()
        }
        self.shape = (len(pairings.outputs), *hierarchy.basis.space.weights.shape)
        code, symbols = compiled_weak_form(setting), _Symbols()
        self._rows = [
            _Row(part, (*kappa, 0), test, trial, sympy.S(formula), tidy(on_q))
            for part, kappa, test, trial, formula, on_q in code.terms(
                symbols, self._harmonics
            )
        ]
        volume, identity = sympy.S(code.volume(symbols)), self._harmonics.identity
        self._rows += [
            _Row(MASS, powers, "", "", volume, identity, -hierarchy.rate(powers))
            for powers in pairings.outputs
        ]
        self._kept: dict[tuple[_Row, Monomial, bool], Array] = {}

    def to_coefficients(self, changes: Mapping[str, Any]) -> Array:
        """The response to changes in some coefficients."""
        total = np.zeros(self.shape)
        for row in self._rows:
            symbols = [one for one in row.formula.free_symbols if one.name in changes]
            for symbol in sorted(symbols, key=str):
                slope = evaluate(partial_derivative(row.formula, symbol), self._values)
                self._add(total, row, slope * changes[symbol.name])
        return total

    def to_stretch_of_time(self, stretch: Any) -> Array:
        """The response as dt grows by a share. ∫ v ∂f/∂t dt does not change."""
        total = np.zeros(self.shape)
        for row in self._rows:
            if row.trial != "t":
                self._add(total, row, evaluate(row.formula, self._values) * stretch)
        return total

    def add_stress(self, shape: ShapeSensitivity) -> None:
        """Add the response to a strain: volumes grow, and δ(∂_j) = −(∂_j V_k) ∂_k."""
        for row in self._rows:
            coefficient = evaluate(row.formula, self._values)
            own = np.zeros(self.shape)
            self._add(own, row, coefficient)
            shape.add_integrand(own)
            for k in shape.axes:
                for j, turned in (
                    (row.test, (k, row.trial)),
                    (row.trial, (row.test, k)),
                ):
                    if j == k:
                        shape.stress[k, j] -= own
                    elif j and j in shape.axes:
                        self._add(shape.stress[k, j], row, -coefficient, turned)

    def _add(
        self,
        total: Array,
        row: _Row,
        coefficient: Any,
        derivatives: tuple[str, str] | None = None,
    ) -> None:
        """Add a row's integrand with this coefficient, and any other derivatives."""
        for monomial, values in parts_in_q(coefficient).items():
            if not np.any(values):
                continue
            timed = np.ndim(values) > 0 and np.shape(values)[-1] > 1
            key = row, monomial, timed
            if derivatives:
                density = self._density(*key, *derivatives)
            elif key in self._kept:
                density = self._kept[key]
            else:
                density = self._kept[key] = self._density(*key, row.test, row.trial)
            total += row.factor * (density * values).sum(axis=-1)

    def _density(
        self, row: _Row, monomial: Monomial, timed: bool, test: str, trial: str
    ) -> Array:
        matrix = monomial.applied_before(row.orientation, self._harmonics)
        return self._pairings.density(row.kappa, test, trial, matrix, timed)
