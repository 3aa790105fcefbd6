"""Make device.png, which stands in for a micrograph of one cell of a pillar array."""

from pathlib import Path

import numpy as np
import shapely
from PIL import Image
from scipy import ndimage

WIDTH, HEIGHT = 60, 40  # µm
PIXEL = 0.2  # µm
BLUR = 0.25  # µm
#: Each pixel averages this many points along each side.
SAMPLES = 3

wedge = shapely.Polygon([(8, 9), (34, 20), (8, 31)])
post = shapely.Point(47, 0).buffer(8, quad_segs=64)
dust = shapely.MultiPoint([(20, 36), (52, 23)]).buffer(0.33)
solid = shapely.union_all([wedge, post, dust])

rows, columns = round(HEIGHT / PIXEL), round(WIDTH / PIXEL)
y, x = (np.mgrid[: rows * SAMPLES, : columns * SAMPLES] + 0.5) * PIXEL / SAMPLES
is_solid = shapely.contains_xy(solid, x, y) | shapely.contains_xy(solid, x, y - HEIGHT)
cover = is_solid.reshape(rows, SAMPLES, columns, SAMPLES).mean(axis=(1, 3))

blurred = ndimage.gaussian_filter(cover, BLUR / PIXEL, mode="wrap")
grey = 190 - 120 * blurred + np.random.default_rng(7).normal(0, 6, cover.shape)
picture = Image.fromarray(np.rint(grey[::-1]).astype(np.uint8))
picture.save(Path(__file__).with_name("device.png"))
