"""The basis in space for a case, at any resolution."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from spectral.spaces.lines import Line
from spectral.spaces.space import Space
from spectral.spaces.spectral_lines import fourier_line, legendre_line
from spectral.spaces.tensor import TensorSpace

from .resolution import Resolution

if TYPE_CHECKING:
    from spectral.spaces.meshing import MeshSizes
    from spectral.spaces.outline import Outline


class Spaces:
    """Builds an engine's spaces. The mesher is imported only when it is needed."""

    def __init__(self, resolution: Resolution, engine: str) -> None:
        self._resolution, self._engine = resolution, engine
        self._case, self._setting = resolution.case, resolution.setting

    @cached_property
    def _outline(self) -> "Outline":
        from .meshes import outline_of

        return outline_of(self._case, mirrored=self._resolution.wants_multigrid)

    @cached_property
    def _mesh_sizes(self) -> "MeshSizes":
        return self._resolution.mesh_sizes()

    @property
    def has_corners(self) -> bool:
        """Whether the walls have any."""
        return bool(self._outline.corners[1].size)

    def at(self, sizes: Mapping[str, int]) -> Space:
        """The space with the given size along each kind of resolution."""
        if self._resolution.is_meshed:
            from .meshes import element_space

            corner_error = 10.0 ** -sizes.get("corners", 0)
            mesh_sizes = replace(self._mesh_sizes, corner_error=corner_error)
            return element_space(self._outline, mesh_sizes, sizes["order"])
        return TensorSpace({a: self._line(a, sizes[a]) for a in self._setting.axes})

    def _line(self, axis: str, size: int) -> Line:
        if axis == "y" and self._setting.mapped:
            if (layer := self._resolution.layer) is None:
                return legendre_line(size)
            from spectral.spaces.graded_line import graded_line

            return graded_line(
                size,
                layer / self._resolution.survey.strengths.half_width,
                both_ends=not self._setting.tube,
            )
        period = self._case.periods["xyz".index(axis)]
        follows_kinks = self._setting.mapped and self._case.has_field_kinks
        if self._engine == "spectral" and not follows_kinks:
            return fourier_line(size, period)
        from spectral.spaces.element_lines import element_line

        return element_line(size, period, self._case.field_kinks(axis))
