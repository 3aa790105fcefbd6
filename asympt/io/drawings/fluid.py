"""The solids of a drawing whose outlines bound the fluid."""

import numpy as np
import shapely

from ...formulas.sampling import Array
from ...geometry.chains import Chain, disc_chain
from ...geometry.source_shapes import SourceShapes
from .segments import Circle, Stroke, as_line, round_outline, solid_chain

#: A shape with less than this share of its area beyond an edge only touches the edge.
_TOUCHING = 1e-3


def solids_round_fluid(
    discs: Array, outlines: list[Stroke], notes: list[str]
) -> SourceShapes:
    """An outline within the fluid's is a post, and one within a post is fluid again.

    All that no outline surrounds is one solid, with the fluid's pieces as its holes.
    """
    circles = [round_outline(Circle(complex(x, y), r)) for x, y, r in discs]
    areas = shapely.make_valid(
        [shapely.Polygon(as_line(one)) for one in circles + outlines]
    )
    sizes = shapely.area(areas)
    inner, outer = shapely.STRtree(areas).query(areas, "intersects")
    shares = (
        shapely.area(shapely.intersection(areas[inner], areas[outer])) / sizes[inner]
    )
    is_within = (shares > 1 - _TOUCHING) & (
        sizes[outer] > (1 + _TOUCHING) * sizes[inner]
    )

    is_post = np.zeros(len(areas), bool)
    # From the largest container down, so that the smallest one has the last word.
    for pair in np.flatnonzero(is_within)[np.argsort(-sizes[outer[is_within]])]:
        is_post[inner[pair]] = not is_post[outer[pair]]
    overlaps = (shares > _TOUCHING) & (shares < 1 - _TOUCHING) & ~is_post[outer]
    is_apart = is_post & ~np.isin(np.arange(len(areas)), inner[overlaps])
    if np.any(overlaps & ~is_post[inner]):
        notes.append(
            "outlines of the fluid overlap, and are merged; a post must lie wholly "
            "within one, or be cut out of it"
        )

    chains: list[Chain] = [disc_chain(disc[:2], disc[2]) for disc in discs]
    chains += map(solid_chain, outlines)
    surroundings = tuple(
        chain if is_post[k] else chain.reversed()
        for k, chain in enumerate(chains)
        if not is_apart[k]
    )
    posts = [(chains[k],) for k in np.flatnonzero(is_apart) if k >= len(discs)]
    return SourceShapes(
        discs[is_apart[: len(discs)]], (*posts, surroundings), tuple(notes)
    )
