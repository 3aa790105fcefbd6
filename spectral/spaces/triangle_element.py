"""A Lagrange triangle of any order for scikit-fem, whose own stop at order four."""

import numpy as np
from scipy import special
from skfem.element import ElementH1
from skfem.refdom import RefTri

from .lines import within_shares
from .space import Array


def _orthogonal_polynomials(order: int, points: Array) -> Array:
    """Dubiner's polynomials by rising degree, as (value or ∂x or ∂y, point, which)."""
    x, y = points.T
    zero, one = 0 * x, 0 * x + 1

    def times(f: Array, g: Array) -> Array:
        return np.array([f[0] * g[0], *(f[1:] * g[0] + f[0] * g[1:])])

    linear, square = (
        np.array([2 * x + y - 1, 2 * one, one]),
        np.array([(1 - y) ** 2, zero, 2 * y - 2]),
    )
    legendre = [np.array([one, zero, zero]), linear]
    for i in range(1, order):
        legendre.append(
            (
                (2 * i + 1) * times(linear, legendre[i])
                - i * times(square, legendre[i - 1])
            )
            / (i + 1)
        )
    polynomials = []
    for degree in range(order + 1):
        for i in range(degree + 1):
            j, a = degree - i, 2 * i + 1
            slope = (
                (j + a + 1) * special.eval_jacobi(j - 1, a + 1, 1, 2 * y - 1)
                if j
                else zero
            )
            jacobi = np.array([special.eval_jacobi(j, a, 0, 2 * y - 1), zero, slope])
            polynomials.append(
                np.sqrt(2 * a * (degree + 1)) * times(legendre[i], jacobi)
            )
    return np.stack(polynomials, axis=-1)


def triangle_quadrature(count: int) -> tuple[Array, Array]:
    """count² points in the reference triangle and weights, exact below 2 count."""
    (a, a_weights), (b, b_weights) = (
        special.roots_legendre(count),
        special.roots_jacobi(count, 1, 0),
    )
    x, y = np.outer(1 + a, 1 - b) / 4, np.outer(np.ones(count), 1 + b) / 2
    return np.column_stack([x.ravel(), y.ravel()]), np.outer(
        a_weights, b_weights
    ).ravel() / 8


def scattered_quadrature(count: int, along: float, up: float) -> Array:
    """Those points, each moved to given fractions of the region that it stands for."""
    nodes, weights = special.roots_legendre(count)
    a = within_shares(nodes, weights, along)
    b_weights = special.roots_jacobi(count, 1, 0)[1]
    area_below = (np.cumsum(b_weights) - (1 - up) * b_weights) / 2
    width = np.sqrt(1 - area_below)
    x, y = np.outer(1 + a, width) / 2, np.outer(np.ones(count), 1 - width)
    return np.column_stack([x.ravel(), y.ravel()])


class LobattoTriangle(ElementH1):
    """Nodes on Blyth and Pozrikidis's Lobatto grid: vertices, edges, the interior."""

    refdom = RefTri
    nodal_dofs = 1

    def __init__(self, order: int) -> None:
        self.maxdeg = order
        self.facet_dofs, self.interior_dofs = order - 1, (order - 1) * (order - 2) // 2
        self.dofnames = ["u"] * (1 + self.facet_dofs + self.interior_dofs)
        inner = range(1, order)
        indices = np.array([
            (0, 0), (order, 0), (0, order),
            *((k, 0) for k in inner),
            *((order - k, k) for k in inner),
            *((0, k) for k in inner),
            *((i, j) for j in inner for i in range(1, order - j)),
        ])  # fmt: skip
        within = special.roots_jacobi(order - 1, 1, 1)[0] if order > 1 else np.empty(0)
        lobatto = np.concatenate([[0], (1 + within) / 2, [1]])
        u, v, w = (
            lobatto[indices[:, 0]],
            lobatto[indices[:, 1]],
            lobatto[order - indices.sum(axis=1)],
        )
        self.doflocs = np.column_stack([1 + 2 * u - v - w, 1 + 2 * v - u - w]) / 3
        #: The nodes along an edge, from 0 to 1.
        self.edge_nodes = lobatto
        #: From nodal values to the coefficients of orthonormal polynomials, and those
        #: polynomials' degrees.
        self.to_modes = np.linalg.inv(_orthogonal_polynomials(order, self.doflocs)[0])
        self.mode_degrees = np.repeat(np.arange(order + 1), np.arange(1, order + 2))

    def tables(self, points: Array) -> Array:
        """The basis at points (rows), indexed (value or ∂x or ∂y, point, function)."""
        return _orthogonal_polynomials(self.maxdeg, points) @ self.to_modes
