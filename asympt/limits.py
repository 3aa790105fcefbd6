"""Limits on what may be asked. Each is checked before anything large is allocated.

The manual lists each limit with the comment above it.
"""

#: The order of a series.
MAX_ORDER = 60
#: The sum of the two orders of a double series.
MAX_TOTAL_ORDER = 24
#: Cumulants in one solve.
MAX_CUMULANTS = 12
#: Points of a sweep.
MAX_SWEEP_POINTS = 100_000
#: Local workers.
MAX_WORKERS = 1024
#: Cells along each period in one plot.
MAX_TILES = 20

#: Bytes of a case file or a table.
MAX_FILE_BYTES = 10_000_000
#: Parameters of a case.
MAX_PARAMETERS = 1_000
#: Keys and tables of a case file.
MAX_KEYS = 20_000
#: Parts of one dotted key.
MAX_KEY_PARTS = 16

#: Characters in a formula.
MAX_FORMULA_LENGTH = 10_000
#: Levels of nesting in a formula.
MAX_FORMULA_DEPTH = 40
#: Numbers and names in a formula, where each `min` or `max` counts its arguments twice.
MAX_FORMULA_TERMS = 5_000
#: Step functions and comparisons in one formula.
MAX_STEPS = 200
#: The degree of a formula's polynomial in the orientation.
MAX_ORIENTATION_DEGREE = 4
#: The exponent of anything that varies. Powers of constants need only be finite.
MAX_EXPONENT = 200

#: Rows of a wall file, vertices of one polyline, or vertices of all obstacles together.
MAX_POINTS = 50_000
#: Corners of a formula wall, or switches of a formula's steps along one axis.
MAX_KINKS = 1_000
#: Harmonics in the fit of a measured wall.
MAX_WALL_HARMONICS = 100
#: Discs and polygons that are typed into a case.
MAX_OBSTACLES = 1_000
#: Discs and outlines from one table, drawing or image.
MAX_SHAPES = 20_000

#: Entities of a drawing or a mask, with each copy of a block counted.
MAX_ENTITIES = 200_000
#: Lines, arcs and curves on the layers that are read.
MAX_SEGMENTS = 200_000
#: Levels of nested blocks in a drawing.
MAX_BLOCK_DEPTH = 40
#: Bytes of a drawing or a mask.
MAX_DRAWING_BYTES = 100_000_000
#: Pixels of an image, with any mirror images.
MAX_PIXELS = 8192 * 8192
#: The length of all the edges in an image, in pixels.
MAX_EDGE_PIXELS = 4_000_000

#: The narrowest gap, neck or obstacle, over L.
MIN_GAP = 1e-4
#: The least diameter of a particle among curved walls or corners, over L, if not zero.
MIN_DIAMETER = 1e-5
#: How many periods a polyline or an obstacle may reach across.
MAX_SPAN = 4
#: The ratio of any period to the first, and its inverse.
MAX_ASPECT_RATIO = 1e3
#: Any value, in units with L = D_T = 1.
MAX_MAGNITUDE = 1e12
# The solvers divide by these. D grows as the inverse of the rate, and its errors and
# derivatives as higher powers.
#: The least mobility, and the least rate at which q is forgotten, with L = D_T = 1.
MIN_MAGNITUDE = 1e-60

#: Variables of an exact series.
MAX_EXACT_VARIABLES = 3
#: Products of two terms in an exact series, which makes about a million in a second.
MAX_EXACT_PRODUCTS = 100_000_000
#: Terms that an exact series stores.
MAX_EXACT_TERMS = 3_000_000
#: Terms in one numerator of an exact series.
MAX_FORMULA_SIZE = 5_000
#: Internal states, each of which adds a copy of all unknowns.
MAX_STATES = 16
#: Averages, or tilts, in one solve.
MAX_EXTRAS = 200
#: A tilt times the period. The tilted density varies as exp(tilt × x) round a wall.
MAX_TILT = 1000.0
