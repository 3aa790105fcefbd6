"""An operator between plates, arranged to be applied many times.

At each height of the quadrature it is an operator in the plane, with few matrices
however its coefficients vary with z. A field of one parity needs half of the heights.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..spaces.space import Array
from .mirror import Parity
from .operators import DiscreteOperator, Product
from .prism_matrix import PrismMatrix


@dataclass(frozen=True, eq=False)
class _Group:
    """The terms that differentiate alike along z."""

    #: The test and the trial functions (columns) at the heights.
    tests: Array
    trials: Array
    #: On the plane's functions at all of those heights.
    operator: Any


@dataclass(frozen=True, eq=False)
class OperatorByLevels:
    """It takes and gives the halves that hold fields of one parity."""

    groups: tuple[_Group, ...]
    #: The terms on the walls.
    others: DiscreteOperator
    parity: Parity
    #: Those of the result.
    signs: Array

    @classmethod
    def of(
        cls,
        operator: DiscreteOperator,
        parity: Parity,
        stack: Callable[[DiscreteOperator, Parity], Any],
    ) -> "OperatorByLevels":
        """`stack` gives the fastest form of an operator with sparse matrices."""
        by_slopes: dict[tuple[bool, bool], list[Product]] = {}
        others = []
        for product in operator.products:
            matrix: Any = product.space
            if (own := matrix.profiles) is None:
                others.append(product)
                continue
            slopes = own.test_has_slope, own.trial_has_slope
            by_slopes.setdefault(slopes, []).append(product)

        patterns = matrix.patterns
        across = patterns.across
        shares = np.ones(across.places.size)
        if parity.has_mirror:
            shares = (1 + np.sign(np.arange(shares.size) - (shares.size - 1) / 2)) / 2
        heights = np.flatnonzero(shares)
        pattern = sparse.block_diag([patterns.plane] * heights.size, "csr")
        whole = Parity(pattern.shape[0], pattern.shape[0], parity.signs)

        def at_heights(matrix: PrismMatrix) -> sparse.csr_array:
            assert matrix.profiles is not None
            weights = (matrix.profiles.values * across.weights * shares)[:, heights]
            entries = (weights.T @ matrix.entries).ravel()
            return sparse.csr_array((entries, pattern.indices, pattern.indptr))

        groups = []
        for slopes, products in by_slopes.items():
            tests, trials = (across.on_quadrature("z" * one)[heights] for one in slopes)
            level = tuple(replace(p, space=at_heights(p.space)) for p in products)  # type: ignore[arg-type]
            groups.append(_Group(tests, trials, stack(DiscreteOperator(level), whole)))
        return cls(tuple(groups), DiscreteOperator(tuple(others)), parity, parity.signs)

    def __matmul__(self, half: Array) -> Array:
        field = self.parity.unfolded(half)
        result = np.zeros((len(field), len(self.signs)))
        for group in self.groups:
            heights, nodes = group.trials.shape
            values = group.trials @ field.reshape(nodes, -1)
            image = group.operator @ values.reshape(-1, field.shape[1])
            result += (group.tests.T @ image.reshape(heights, -1)).reshape(result.shape)
        result = replace(self.parity, signs=self.signs).folded(result)
        if self.others.products:
            result += (self.others @ field)[: len(result)]
        return result

    def block(self, rows: slice, columns: Array | slice) -> "OperatorByLevels":
        """The part that takes the modes `columns` to the first few, `rows`."""
        groups = (
            replace(one, operator=one.operator.block(rows, columns))
            for one in self.groups
        )
        others, parity = self.others.block(rows, columns), self.parity.of_modes(columns)
        return OperatorByLevels(tuple(groups), others, parity, self.signs[rows])
