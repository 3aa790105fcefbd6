"""What a solution lacks: its residual in a richer basis than the one it was solved in.

Two levels agree on whatever both miss. The residual r of a field shows it: a function
outside the basis would take about the energy r² / K, where K is its own stiffness.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .basis import Basis, Term
from .hierarchy import MASS, Hierarchy, Powers
from .linalg.slowest_mode import SlowestMode
from .spaces.space import Array
from .spaces.tensor import TensorSpace

#: Fields with less than this share of the energy of order zero may be rounding.
_ROUNDING_ENERGY = 1e-14


@dataclass(frozen=True, eq=False)
class Solved:
    """Fields by their powers, on a basis whose space is a `TensorSpace`."""

    basis: Basis
    fields: Mapping[Powers, Array]
    #: The slowest mode, if it decays.
    mode: SlowestMode | None = None

    def mapped(self, basis: Basis, move: Callable[[Array], Array]) -> "Solved":
        """The same on another basis, to which `move` takes a field."""
        mode = self.mode and replace(self.mode, left=move(self.mode.left))
        return Solved(basis, {p: move(one) for p, one in self.fields.items()}, mode)

    def up_to(self, degree: int) -> "Solved":
        """Without the harmonics above a degree."""
        basis = self.basis
        used = basis.used[basis.harmonics.degrees[basis.used] <= degree]
        lower = Basis(basis.space, basis.harmonics, used, basis.time)
        return self.mapped(lower, lambda field: field[:, : lower.shape[1]])


def shares_outside(
    solved: Solved, terms: Sequence[Term], basis: Basis
) -> dict[str, float]:
    """For each axis and for "time", the share of the energy that lies beyond `solved`.

    The first functions of `basis`, along each axis, must be those of `solved`. Of a
    series, order zero counts, and the first order on which all the terms have acted.
    """
    known = np.max(list(solved.fields), axis=0)
    terms = [t for t in terms if sum(t.powers[:-1]) <= 1 and t.powers[-1] <= known[-1]]
    top = max(term.powers[-1] for term in terms)
    inner, outer = _shape(solved.basis), _shape(basis)
    widths = [(0, new - old) for old, new in zip(inner, outer, strict=True)]
    fields = {p: field for p, field in solved.fields.items() if p[-1] <= top}
    padded = replace(solved, fields=fields).mapped(
        basis, lambda field: np.pad(field.reshape(inner), widths).reshape(basis.shape)
    )
    hierarchy = Hierarchy(terms, basis, 0.0, known=padded.fields, mode=padded.mode)
    norm = _Energy(terms, basis)
    names = [*(_space(basis).axes or [""]), "orientation", "time"]
    sizes = list(enumerate(zip(inner, outer, strict=True)))
    shares = {names[i]: 0.0 for i, (old, new) in sizes if new > old}
    faint = 0.0
    for order in sorted({0, top}):
        group = [powers for powers in fields if powers[-1] == order]
        whole = faint + norm.of(np.hstack([hierarchy.field(one) for one in group]))
        faint = _ROUNDING_ENERGY * whole
        residuals = (basis.allowed(hierarchy.residual(p), True) for p in group)
        squares = np.sum([basis.free(one) ** 2 for one in residuals], axis=0)
        lacking = squares.reshape(_shape(basis)) / norm.stiffness
        for i, (old, new) in sizes:
            if new > old:
                beyond = float(np.moveaxis(lacking, i, 0)[old:].sum())
                shares[names[i]] = max(shares[names[i]], beyond / (whole + beyond))
    return shares


class _Energy:
    """∫ μ |∇f|² + μ̄ f², with the diffusion coefficient μ that the terms hold."""

    def __init__(self, terms: Sequence[Term], basis: Basis) -> None:
        self._space, time = _space(basis), basis.time
        weights = self._space.weights
        #: By derivative, the coefficient's mean over q and time, times the weights.
        self._weights = {d: np.zeros(weights.shape) for d in ("", *self._space.axes)}
        for term in terms:
            diffuses = term.test == term.trial != ""
            is_plain = not any(term.powers) and term.region is None
            if is_plain and (diffuses or term.part == MASS):
                steady = (np.atleast_1d(term.coefficient) * time.weights).sum(axis=-1)
                self._weights[term.test] += weights * steady * term.orientation[0, 0]
        self._weights = {name: abs(one) for name, one in self._weights.items()}
        mass = self._space.diagonal(self._weights[""], "")
        totals = [one.sum() for one in self._weights.values()]
        self._weights[""] *= min(totals[1:], default=totals[0]) / totals[0]

        steady = np.sum(
            [self._space.diagonal(w, d) for d, w in self._weights.items()], 0
        )
        frequencies = abs(time.derivative).sum(axis=1)
        #: The diagonal of the operator, with axes of space, orientation and time.
        self.stiffness = (steady[..., None] + mass[..., None] * frequencies)[
            ..., None, :
        ]

    def of(self, field: Array) -> float:
        """The energy of fields that stand side by side."""
        return sum(
            float(np.vdot(weights, (self._space.values(field, name) ** 2).sum(axis=-1)))
            for name, weights in self._weights.items()
        )


def _space(basis: Basis) -> TensorSpace:
    assert isinstance(basis.space, TensorSpace)
    return basis.space


def _shape(basis: Basis) -> tuple[int, ...]:
    return (*_space(basis).shape, basis.used.size, basis.time.size)
