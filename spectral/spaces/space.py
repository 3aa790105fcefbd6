"""What the solvers ask of a spatial discretisation."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
#: solve(columns, transposed) for one factorised matrix
Solve = Callable[[Array, bool], Array]

MAX_FACTOR_BYTES = 2.5e9


class TooLarge(Exception):
    """A discretisation would pass a limit on size. The message names the limit."""


class FactorsTooLarge(TooLarge):
    """Factorised matrices would take too much memory."""

    def __init__(self) -> None:
        super().__init__(f"the factorisations would pass {MAX_FACTOR_BYTES / 1e9:g} GB")


class Unmeshable(TooLarge):
    """No valid triangles were found near `place`."""

    def __init__(self, place: Array) -> None:
        super().__init__("walls come too close or bend too sharply to mesh")
        self.place = place


class SpatialMatrix(Protocol):
    """A matrix on a space's basis. SciPy's sparse arrays qualify."""

    @property
    def T(self) -> "SpatialMatrix": ...

    def __matmul__(self, columns: Array, /) -> Array: ...

    def __add__(self, other: Any, /) -> "SpatialMatrix": ...

    def tocsr(self) -> sparse.csr_array: ...


class Space(Protocol):
    """A Galerkin basis with its quadrature. A derivative is an axis, or "" for none."""

    #: The axes along which the basis varies.
    axes: str
    size: int
    #: Quadrature points by axis, as arrays that broadcast together.
    points: dict[str, Array]
    #: The quadrature's weights, in the shape to which the points broadcast.
    weights: Array
    #: The coefficients of the function 1. The first is not zero.
    constant: Array
    #: The share of the fluid that each function covers, up to a common factor.
    shares: Array
    #: About the memory that one factorisation takes, or 0 if `factorise` finds out.
    factor_bytes: float
    #: About the relative error in an integral, over the tail that causes it.
    tail_weight: float
    #: If the basis is its own image in a mirror across its last axis: each function's
    #: image. Those that are their own come first, then one of each pair, then the rest.
    mirror_image: Array | None

    @property
    def elimination(self) -> Any:
        """The `Elimination` of its matrices' one sparse pattern, or else None."""
        ...

    def matrix(self, coefficient: Array, test: str, trial: str) -> SpatialMatrix:
        """∫ coefficient (∂_test φ_i)(∂_trial φ_j), by the quadrature."""
        ...

    def scattered(self, fractions: Mapping[str, float]) -> dict[str, Array]:
        """As `points`, each moved within the region for which it stands.

        Fractions that are even over [0, 1], by axis, cover the regions evenly.
        """
        ...

    def factorise(
        self, matrices: Sequence[Any], weights: Array, pinned: Array
    ) -> list[Solve]:
        """Factorise Σ_k weights[i, k] matrices[k] for each i.

        Where pinned[i], 1 is added at (0, 0), which removes a null vector.
        """
        ...

    def values(self, coefficients: Array, derivative: str = "") -> Array:
        """A function, or its derivative, at the quadrature points.

        Several functions (columns) keep their axis, which comes last.
        """
        ...

    def evaluate(
        self, columns: Array, points: Mapping[str, Array], derivative: str = ""
    ) -> tuple[Array, Array]:
        """Functions at flat arrays of points, and which points are inside.

        A point outside gets the value at a nearby wall.
        """
        ...

    def tails(self, columns: Array) -> dict[str, float]:
        """For each kind of resolution, the share of the energy in the finest modes."""
        ...

    def energies(self, columns: Array) -> Array:
        """About the squared norm of each function, up to a common factor."""
        ...


class FlowSpace(Space, Protocol):
    """A space in the plane, in which a Stokes flow can be solved."""

    def vanishing(self, on_axis: bool) -> sparse.csr_array:
        """Columns that span what vanishes on the walls and, if asked, on the axis."""
        ...

    def pressures(self) -> sparse.csr_array:
        """Columns that span a stable partner of this space in Stokes flow."""
        ...
