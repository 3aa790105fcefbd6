"""How each variable moves the cell: its periods, its walls and its obstacles.

A point x of the cell moves with the velocity B x + W(x). The strain B follows the
periods, and W is periodic. Here W is found on the walls.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from spectral.spaces.curve_search import ON_CURVE, Hits, hits_on, projected
from spectral.spaces.elements import ElementSpace
from spectral.spaces.mesh_motion import WallNodes
from spectral.spaces.outline import SAME_POINT, Curve
from spectral.spaces.space import Array

from ...errors import InputError
from ...formulas.expressions import X, symbolic
from ...geometry.chains import wall_chain
from ...geometry.walls import SmoothWall
from ...model.cells import walls_of
from ...model.scaling import scale
from .given_shapes import (
    GivenShapes,
    ShapeDifference,
    difference_of,
    has_image,
    names_in_shapes,
)
from .variables import NoDerivative, Variable
from .varied_case import VariedCase, partial_derivative

#: Speeds that differ by less than this share are equal.
SAME_SPEED = 1e-5
#: The relative change in the period, for the difference of a fit.
_FIT_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class MovingGraph:
    """A wall y = height(x), and for each variable the rate at which it rises."""

    wall: SmoothWall
    height: sympy.Expr
    rises: list[sympy.Expr]

    def mirrored(self) -> "MovingGraph":
        """The image under y → −y."""
        rises = [-rise for rise in self.rises]
        return MovingGraph(self.wall.mirrored(), -self.height, rises)


class CellMotion:
    """The motions of a cell. Lists and last axes run over the variables.

    Attributes
    ----------
    strains, time_strains
        The matrices B, and the relative growth of the period in time.
    graphs
        Under "top" and "bottom", the walls that are formulas or fits.
    differences
        By the number of a variable, how it moves the polylines and obstacles.
    """

    def __init__(self, varied: VariedCase) -> None:
        self._varied, case, base = varied, varied.case, varied.base
        self.strains = [self._strain(one) for one in varied.variables]
        self.time_strains = [self._time_strain(one) for one in varied.variables]

        names = names_in_shapes(case)
        frame = sympy.Tuple(*varied.vectors, *varied.heights.values()).free_symbols
        self.differences: dict[int, ShapeDifference] = {
            number: difference_of(case, self._shapes, one, base.length)
            for number, one in enumerate(varied.variables)
            if (one.name in names and not one.is_key)
            or (one.symbol in frame and has_image(case))
            or (self.strains[number].any() and self._shapes.gaps)
        }
        self.graphs: dict[str, MovingGraph] = {}
        walls = zip(
            ("top", "bottom"), walls_of(case.cell), base.domain.walls, strict=False
        )
        for side, key, wall in walls:
            if isinstance(wall, SmoothWall):
                self.graphs[side] = self._graph(wall, key)
        if "top" in self.graphs and list(walls_of(case.cell)) == ["top"]:
            self.graphs["bottom"] = self.graphs["top"].mirrored()

    def moving(self) -> list[str]:
        """The names of the variables that move a wall or an obstacle."""
        return [
            variable.name
            for number, variable in enumerate(self._varied.variables)
            if self.strains[number].any()
            or number in self.differences
            or any(graph.rises[number] != 0 for graph in self.graphs.values())
        ]

    @cached_property
    def _shapes(self) -> GivenShapes:
        case = self._varied.case
        return GivenShapes(case, case.parameters, self._varied.base.length)

    def _strain(self, variable: Variable) -> Array:
        vectors = self._varied.vectors
        rates = [self._varied.rate(entry, variable) for entry in vectors]
        matrix = self._varied.base.domain.periodicity.matrix
        return np.linalg.solve(matrix, np.reshape(rates, vectors.shape)).T

    def _time_strain(self, variable: Variable) -> float:
        if (period := self._varied.time_period) is None:
            return 0.0
        return self._varied.rate(period, variable) / self._varied.at(period, {})

    def _graph(self, wall: SmoothWall, key: str) -> MovingGraph:
        varied = self._varied
        if key not in varied.heights:
            numbers = range(len(varied.variables))
            return MovingGraph(
                wall, wall.height, [self._refit(key, n) for n in numbers]
            )
        height = varied.heights[key]
        rises = [partial_derivative(height, one.symbol) for one in varied.variables]
        return MovingGraph(wall, height, rises)

    def _refit(self, key: str, number: int) -> sympy.Expr:
        """The rise of a wall that is fitted to points, which a variable may move."""
        varied, strain = self._varied, self.strains[number][0, 0]
        variable = varied.variables[number]
        if strain:
            step = _FIT_STEP / strain
        elif number in self.differences:
            step = self.differences[number].step
        else:
            return sympy.S.Zero

        def height(value: float) -> sympy.Expr:
            nearby = scale(varied.case.set(**{variable.name: value}))
            factor = nearby.length / varied.base.length / (2 * step)
            wall = nearby.domain.walls[key == "bottom"]
            assert isinstance(wall, SmoothWall)
            return wall.height * symbolic(float(factor))

        try:
            return height(variable.value + step) - height(variable.value - step)
        except InputError as error:
            raise NoDerivative([variable.name], f"nearby, {error}") from None

    def moves(self, number: int) -> bool:
        """Whether a variable moves anything in space."""
        rises = any(graph.rises[number] != 0 for graph in self.graphs.values())
        shifts = number in self.differences and bool(self.differences[number].curves)
        return rises or shifts or bool(self.strains[number].any())

    def moving_vertices(self) -> Array:
        """The ends of the straight curves that move, collinear ones included."""
        numbers = {n for one in self.differences.values() for n in one.curves}
        curves = (self._shapes.curves[number] for number in sorted(numbers))
        ends = [curve.at([0, 1]) for curve in curves if curve.straight]
        return np.reshape(ends, (-1, 2))

    def normal_speeds(self, space: ElementSpace, walls: WallNodes) -> Array:
        """W · n at the nodes of a mesh's walls, indexed (edge, node, variable)."""
        variables = self._varied.variables
        speeds = np.zeros((*walls.normals.shape[:2], len(variables)))
        movers = [one.name for n, one in enumerate(variables) if self.moves(n)]
        if not movers or not len(speeds):
            return speeds
        distances = np.array(
            [0 if e.curve.is_axis else np.inf for e in space.mesh.walls]
        )
        lengths = np.linalg.norm(walls.places[:, -1] - walls.places[:, 0], axis=-1)
        owners = self._owners
        for hits in hits_on(
            list(owners), walls.middles, self._varied.base.domain.periodicity
        ):
            edges, owner = hits.points, list(owners.values())[hits.curve]
            if isinstance(owner, MovingGraph):
                found = self._on_graph(owner, walls, edges)
            else:
                found = self._on_curve(owner, walls, hits)
            coincide = np.maximum(distances[edges], hits.distances) < SAME_POINT
            coincide &= lengths[edges] > ON_CURVE
            self._check_alike(speeds[edges[coincide]], found[coincide])
            nearer = hits.distances < distances[edges]
            speeds[edges[nearer]] = found[nearer]
            distances[edges[nearer]] = hits.distances[nearer]
        if np.isinf(distances).any():
            raise NoDerivative(movers, "a wall was altered in merging it with another")
        return speeds

    @cached_property
    def _owners(self) -> dict[Curve, MovingGraph | int]:
        """Each curve that may bound the fluid: its graph, or its number as given."""
        owners: dict[Curve, MovingGraph | int] = {
            curve: number
            for number, curve in enumerate(self._shapes.curves)
            if np.ptp(curve.at([0, 0.5]), axis=0).max() > SAME_POINT
        }
        for graph in self.graphs.values():
            owners |= dict.fromkeys(wall_chain(graph.wall).curves, graph)
        return owners

    def _on_graph(self, graph: MovingGraph, walls: WallNodes, edges: Array) -> Array:
        # A rise jumps at a kink that moves, so it is read just within each edge.
        x = walls.places[edges, :, 0]
        x = x + np.clip((walls.middles[edges, :1] - x) / 2, -1e-12, 1e-12)
        rises = [self._varied.at(rise, {X: x % 1}) for rise in graph.rises]
        return np.stack([rise * walls.normals[edges, :, 1] for rise in rises], axis=-1)

    def _on_curve(self, number: int, walls: WallNodes, hits: Hits) -> Array:
        places = walls.places[hits.points] + hits.shifts[:, None]
        curve = self._shapes.curves[number]
        fractions = projected(curve, places, hits.fractions[:, None])
        velocities = np.zeros((*places.shape, len(self.strains)))
        for index, strain in enumerate(self.strains):
            n = len(strain)
            velocities[..., :n, index] = -places[..., :n] @ strain.T
        for index, difference in self.differences.items():
            if number in difference.curves:
                velocities[..., index] += difference.velocity(number, fractions)
        return np.einsum("enk,enkm->enm", walls.normals[hits.points], velocities)

    def _check_alike(self, first: Array, second: Array) -> None:
        """Refuse to part two solids whose edges lie on one another."""
        for index, difference in self.differences.items():
            gap = np.abs(first - second)[..., index].max(initial=0)
            if gap > SAME_SPEED * difference.reach > 0:
                name = self._varied.variables[index].name
                raise NoDerivative(
                    [name], "it parts two edges that coincide, so U and D have a corner"
                )
