"""Operators on functions of q, with rational entries in a basis of complex harmonics.

On the circle the harmonics are exp(imθ), and on the sphere P_l^m(q_z) exp(imφ), which
are not normalised. On the line they are 1 and q_x.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from .numbers import Algebra, Number


class Harmonic(NamedTuple):
    """Its degree l, and its order m about the z axis."""

    degree: int = 0
    order: int = 0


UNIFORM = Harmonic()
#: A function of q, by its harmonics.
Expansion = dict[Harmonic, Number]


class Orientations:
    """The operators of the weak form, by the names that it gives them."""

    def __init__(self, algebra: Algebra, dimension: int) -> None:
        self._algebra, self._dimension = algebra, dimension

    def apply(self, name: str, function: Mapping[Harmonic, Number]) -> Expansion:
        """A component of q or of ∇_R, "identity", "mean" or "reverse"."""
        result: Expansion = {}
        for harmonic, weight in function.items():
            for image, factor in self._image(name, harmonic).items():
                if abs(image.order) <= image.degree:
                    result[image] = weight * factor + result.get(image, 0)
        return {harmonic: weight for harmonic, weight in result.items() if weight}

    def _image(
        self, name: str, harmonic: Harmonic
    ) -> Mapping[Harmonic, Number | Fraction | int]:
        degree, order = harmonic
        match name:
            case "identity":
                return {harmonic: 1}
            case "mean":
                return {} if degree else {harmonic: 1}
            case "reverse":
                return {harmonic: (-1) ** degree}
            case "R_z":
                return {harmonic: self._algebra.i * order}
            case "R_x" | "R_y":  # ∇_R is i times the angular momentum
                image = self._from_ladders(name[-1], harmonic, _angular_momentum)
                return {one: self._algebra.i * factor for one, factor in image.items()}
            case "x" if self._dimension == 1:
                return {Harmonic(1 - degree): 1}
            case "z":
                return {
                    Harmonic(degree + 1, order): Fraction(
                        degree - order + 1, 2 * degree + 1
                    ),
                    Harmonic(degree - 1, order): Fraction(
                        degree + order, 2 * degree + 1
                    ),
                }
        ladder = _on_circle if self._dimension == 2 else _on_sphere
        return self._from_ladders(name, harmonic, ladder)

    def _from_ladders(
        self, axis: str, harmonic: Harmonic, ladder: Callable[[Harmonic, int], Mapping]
    ) -> Expansion:
        """The x or y component of a vector v, given v_x ± i v_y."""
        half = self._algebra.of(Fraction(1, 2))
        return {
            image: factor * (half if axis == "x" else -sign * self._algebra.i * half)
            for sign in (1, -1)
            for image, factor in ladder(harmonic, sign).items()
        }


def _on_circle(harmonic: Harmonic, sign: int) -> dict[Harmonic, int]:
    """q_x ± i q_y times a harmonic."""
    return {Harmonic(abs(harmonic.order + sign), harmonic.order + sign): 1}


def _on_sphere(harmonic: Harmonic, sign: int) -> dict[Harmonic, Fraction]:
    """q_x ± i q_y times a harmonic, with the sign of Condon and Shortley."""
    n, m = harmonic
    up, down = -1, 1
    if sign < 0:
        up, down = (n - m + 1) * (n - m + 2), -(n + m - 1) * (n + m)
    return {
        Harmonic(n + 1, m + sign): Fraction(up, 2 * n + 1),
        Harmonic(n - 1, m + sign): Fraction(down, 2 * n + 1),
    }


def _angular_momentum(harmonic: Harmonic, sign: int) -> dict[Harmonic, int]:
    """L_x ± i L_y on a harmonic."""
    n, m = harmonic
    return {Harmonic(n, m + sign): 1 if sign > 0 else (n + m) * (n - m + 1)}
