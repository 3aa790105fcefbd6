"""Limits on what may be asked. Each is checked before anything large is allocated."""

MAX_ORDER = 60
#: Of the two orders of a double series together.
MAX_TOTAL_ORDER = 24
MAX_CUMULANTS = 12
MAX_SWEEP_POINTS = 100_000
MAX_WORKERS = 1024
#: Cells along each period in one plot.
MAX_TILES = 20

MAX_FILE_BYTES = 10_000_000
MAX_PARAMETERS = 1_000
#: Keys and tables of a case file, and the parts of one dotted key.
MAX_KEYS = 20_000
MAX_KEY_PARTS = 16

MAX_FORMULA_LENGTH = 10_000
MAX_FORMULA_DEPTH = 40
#: Numbers and names in a formula, where each `min` or `max` counts its arguments twice.
MAX_FORMULA_TERMS = 5_000
#: Step functions and comparisons in one formula.
MAX_STEPS = 200
#: Of a formula's polynomial in the orientation.
MAX_ORIENTATION_DEGREE = 4
#: On a power of anything that varies. Powers of constants need only be finite.
MAX_EXPONENT = 200

#: Rows of a wall file, vertices of one polyline, or vertices of all obstacles together.
MAX_POINTS = 50_000
MAX_KINKS = 1_000
MAX_WALL_HARMONICS = 100
#: Discs and polygons that are typed into a case.
MAX_OBSTACLES = 1_000
#: Discs and outlines from one table, drawing or image.
MAX_SHAPES = 20_000

#: Of a drawing or a mask, with each copy of a block counted.
MAX_ENTITIES = 200_000
#: The lines, arcs and curves of which those that are read consist.
MAX_SEGMENTS = 200_000
MAX_BLOCK_DEPTH = 40
MAX_DRAWING_BYTES = 100_000_000
MAX_PIXELS = 8192 * 8192
#: The length of all the edges in an image.
MAX_EDGE_PIXELS = 4_000_000

# The rest are in units with L = D_T = 1.
MIN_GAP = 1e-4
#: Of a particle among curved walls or corners, unless it is a point.
MIN_DIAMETER = 1e-5
#: How many periods a polyline or an obstacle may reach across.
MAX_SPAN = 4
#: On the ratio of any period to the first, and on its inverse.
MAX_ASPECT_RATIO = 1e3
MAX_MAGNITUDE = 1e12
#: Of what the solvers divide by: the mobility, and the rate at which q is forgotten.
#: D grows as the inverse of that rate, and its errors and derivatives as higher powers.
MIN_MAGNITUDE = 1e-60

#: Of an exact series: its small parameters; the products of two terms, of which about a
#: million are made in a second; the terms that it keeps; and those of one numerator.
MAX_EXACT_VARIABLES = 3
MAX_EXACT_PRODUCTS = 100_000_000
MAX_EXACT_TERMS = 3_000_000
MAX_FORMULA_SIZE = 5_000
#: Each internal state adds a copy of all unknowns.
MAX_STATES = 16
#: Averages, or tilts, in one solve.
MAX_EXTRAS = 200
#: A tilt times the period. The tilted density varies as exp(tilt × x) round a wall.
MAX_TILT = 1000.0
