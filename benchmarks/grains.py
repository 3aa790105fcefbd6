"""From an image of irregular grains to D: time over the single LBVP's, and memory."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image, ImageDraw

import asympt
from asympt import Case, Lattice, ObstacleImage, Particle
from spectral.spaces.space import Array

from .measure import Cost, cost_alone
from .ratios import Row

GRAINS, PIXELS, TOLERANCE = 50, 1024, 1e-3
#: In pixels: the range of the grains' outer radii, and the least gap between grains.
_RADII, _GAP = (35, 65), 4


def _outline(radius: float, rng: np.random.Generator) -> Array:
    """A grain round the origin, as complex points: angular or rounded, by chance."""
    if rng.uniform() < 0.5:
        corners = rng.integers(5, 9)
        turns = (np.arange(corners) + rng.uniform(0, 0.6, corners)) / corners
        radii = rng.uniform(0.75, 1, corners)
    else:
        turns, lobes = np.arange(360) / 360, np.arange(2, 6)
        waves = np.cos(2 * np.pi * (np.outer(turns, lobes) + rng.uniform(size=4)))
        radii = 1 + waves @ (rng.uniform(0, 0.35, 4) / lobes)
    return radius * radii / radii.max() * np.exp(2j * np.pi * (turns + rng.uniform()))


def grains(count: int, side: int, seed: int = 0) -> list[Array]:
    """Outlines that lie apart in a periodic square, the largest placed first."""
    rng = np.random.default_rng(seed)
    radii, centres = np.sort(rng.uniform(*_RADII, count))[::-1], np.empty((0, 2))
    while (placed := len(centres)) < count:
        centre = rng.uniform(0, side, 2)
        offsets = (centres - centre + side / 2) % side - side / 2
        if np.all(np.hypot(*offsets.T) > radii[:placed] + radii[placed] + _GAP):
            centres = np.vstack([centres, centre])
    pairs = zip(centres @ [1, 1j], radii, strict=True)
    return [centre + _outline(radius, rng) for centre, radius in pairs]


def draw(path: Path, count: int, seed: int = 0) -> None:
    """Save a black and white mask. Its size grows with the count, and no grain's."""
    side = round(PIXELS * (count / GRAINS) ** 0.5)
    image = Image.new("L", (side, side), "white")
    pen = ImageDraw.Draw(image)
    for outline in grains(count, side, seed):
        for column, row in np.ndindex(3, 3):
            copy = outline + side * complex(column - 1, row - 1)
            pen.polygon(copy.view(float).tolist(), fill="black")
    image.save(path)


def _solve(path: Path, particle: Particle) -> None:
    case = Case(Lattice(ObstacleImage(path)), particle)
    asympt.solve(case, tol=TOLERANCE, progress=False)


def _cost(folder: Path, count: int, particle: Particle) -> Cost:
    """With reading, tracing and meshing. The warm-up is a smaller image."""
    small, path = folder / "warm-up.png", folder / f"{count}.png"
    draw(small, 4)
    draw(path, count)
    return cost_alone(
        partial(_solve, small, Particle()), partial(_solve, path, particle)
    )


def rows(lbvp_seconds: float) -> Iterator[Row]:
    """Each solve runs once, in a process of its own."""
    with TemporaryDirectory() as name:
        few, many = (_cost(Path(name), n, Particle()) for n in (GRAINS, 10 * GRAINS))
    work = f"a tracer in a {PIXELS:,}² image of {GRAINS} grains"
    detail = f"{few.seconds:.3g} s / {lbvp_seconds:.3g} s"
    ratio = few.seconds / lbvp_seconds
    yield Row(f"{work}, to {TOLERANCE:.0e} / single LBVP", detail, ratio, 0.07)
    yield Row("its peak memory in GB", f"{few.peak:.0f} MB", few.peak / 1e3, 2)

    work = f"{10 * GRAINS} grains / {GRAINS}"
    detail = f"{many.seconds:.3g} s / {few.seconds:.3g} s"
    yield Row(f"{work}: time", detail, many.seconds / few.seconds, 15)
    detail = f"{many.rise:.0f} MB / {few.rise:.0f} MB"
    yield Row(f"{work}: added memory", detail, many.rise / few.rise, 15)
