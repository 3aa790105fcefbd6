"""The parts of a script that hold no physics: its bases, harmonics and checks.

They are templates for `string.Template`.
"""

HEADER = '''\
"""$title, for Dedalus 3. Derived by asympt.

Run it with `python`, on one process. The last line of output is JSON with the drift
and the dispersion in the case's units. Everything else is in units of the period L
and the time L**2/D_T.

A distribution f(position, q) is a vector field with one component for each harmonic in
the orientation q, so `qx@f` is f times the x component of q. After a run,
`total($example).evaluate()["g"]` is a density at the points ($grid), to plot or save.
"""

import json
import logging
import os
from collections.abc import Callable
from functools import cache

os.environ.setdefault("OMP_NUM_THREADS", "1")  # as Dedalus advises

import dedalus.public as d3
import numpy as np
$imports
logging.getLogger().setLevel(logging.WARNING)

# Resolution. Keep the numbers of modes in space even.
$sizes
DEGREE = $degree  # of the harmonics in q

ACCURACY = $accuracy  # for the finest modes; results aim at ten times this
$solver_settings
if $any_odd:
    raise SystemExit("only even numbers of modes conserve mass: raise the odd one by 1")
'''

ITERATION_SETTINGS = """\
GMRES_TOLERANCE = $tolerance
MAX_ITERATIONS = $iterations
"""

LINE = '''\
def tabulate_harmonics(top):
    """1 and q_x, at the two directions of a line. There are no others."""
    q_x = np.array([1.0, -1.0])
    return np.array([0, 1]), np.array([q_x**0, q_x]), np.full(2, 0.5), (q_x,)
'''

CIRCLE = '''\
def tabulate_harmonics(top):
    """1, cos(n theta) and sin(n theta) up to n = top, at equally spaced directions."""
    theta = np.linspace(0, 2*np.pi, 2*top + 5, endpoint=False)
    weights = np.full(theta.size, 1/theta.size)
    degrees, table = [0], [np.ones_like(theta)]
    for n in range(1, top + 1):
        degrees += [n, n]
        table += [2**0.5*np.cos(n*theta), 2**0.5*np.sin(n*theta)]
    return np.array(degrees), np.array(table), weights, (np.cos(theta), np.sin(theta))
'''

SPHERE = '''\
def tabulate_harmonics(top):
    """Real spherical harmonics about the x axis, at the directions of a Gauss grid."""
    cosines, weights = np.polynomial.legendre.leggauss(top + 3)
    turn = np.linspace(0, 2*np.pi, 2*top + 5, endpoint=False)
    theta, psi = np.repeat(np.arccos(cosines), turn.size), np.tile(turn, cosines.size)
    weights = np.repeat(weights, turn.size)/(2*turn.size)
    degrees, table = [], []
    for n in range(top + 1):
        for m in range(-n, n + 1):
            values = sph_legendre_p(n, abs(m), theta)[0]
            values = values*(np.sin(m*psi) if m < 0 else np.cos(m*psi))
            degrees.append(n)
            table.append(values/np.sqrt(weights @ values**2))
    q = np.cos(theta), np.sin(theta)*np.cos(psi), np.sin(theta)*np.sin(psi)
    return np.array(degrees), np.array(table), weights, q
'''

HARMONICS = '''\
# Harmonics, orthonormal under the mean over q. A spare degree keeps products exact.
$tabulate

all_degrees, table, weights, q = tabulate_harmonics(DEGREE + 1)
eigenvalues = -all_degrees*(all_degrees + d - 2)  # of the Laplacian in q
degrees = all_degrees[all_degrees <= DEGREE]
harmonics = d3.CartesianCoordinates(*(f"Y{k}" for k in range(degrees.size)))


def times(values):
    """The matrix that multiplies by a function of q."""
    return (table*weights*values) @ table.T

$turning
def on_harmonics(matrix):
    """A matrix as a constant tensor, without the entries that are only rounding."""
    tensor = dist.TensorField((harmonics, harmonics))
    matrix = np.where(abs(matrix) > 1e-11, matrix, 0)[:degrees.size, :degrees.size]
    tensor["g"] = matrix.reshape(tensor["g"].shape)
    return tensor


$matrices
uniform = dist.VectorField(harmonics)  # the same for all q, with unit integral
uniform["g"][0] = 1
total = lambda f: uniform@f  # the integral over q
'''

TURNING = '''
def turning(i, j):
    """The component q_i d/dq_j - q_j d/dq_i of the gradient in orientation."""
    product = (times(q[i])*eigenvalues) @ times(q[j])
    return (product - product.T)/2

'''

FIELDS = '''\
def scalar(values):
    """A field from values on the grid or an expression, without rounding noise."""
    field = dist.Field(bases=bases)
    field["g"] = values.evaluate()["g"] if hasattr(values, "evaluate") else values
    field["c"][abs(field["c"]) < 1e-15*abs(field["c"]).max()] = 0
    return field


def distribution(expression=0):
    """An expression's value as a new field, which is zero by default."""
    field = dist.VectorField(harmonics, bases=bases)
    if expression:
        field["g"] = expression.evaluate()["g"]
    return field


def number(expression):
    return float(expression.evaluate()["g"].item())
'''

CHECKS = '''\
# Checks
fields, finest, imbalances, rates = {}, {}, {}, {}  # by name, for inspection
# How many modes count as the finest. A coefficient with many waves adds to them.
tail_modes = {$tail_modes}


$spectra

def check_shares(name):
    for key, share in finest[name].items():
        if not share <= ACCURACY:
            raise SystemExit(f"{name} has {share:.0e} in its finest modes: raise {key}")


def check_formula(name, formula):
    """Stop unless the bases hold all of a formula, also between the grid's points."""
    finest[name] = {}
    bounds = [basis.bounds for basis in bases]
    for axis, (key, basis) in enumerate(zip(tail_modes, bases)):
        spectrum = fine_spectrum(formula, axis, bounds, has_walls=$has_walls)
        is_periodic = isinstance(basis, d3.RealFourier)
        held = basis.size//2 if is_periodic else basis.size
        finest[name][key] = np.linalg.norm(spectrum[held:])
        if is_periodic:  # each wavenumber has a cosine and a sine
            tail_modes[key] = max(tail_modes[key], 2*wave_span(spectrum[:held + 1]))
    check_shares(name)


def coefficient(name, formula):
    """The field of a function of position, which must be resolved."""
    check_formula(name, $in_coordinates)
    return scalar(formula($grid))


def check_resolution(name, field, floor=1e-300):
    """Stop unless the field's finest modes are small beside its largest."""
    sizes = abs(field["c"]).reshape(-1, *field["c"].shape[-len(bases):])
    largest = max(sizes.max(), floor)
    finest[name] = {
        key: np.moveaxis(sizes, 1 + axis, 0)[-count:].max()/largest
        for axis, (key, count) in enumerate(tail_modes.items())
    }
    if field.tensorsig and d > 1:  # a Galerkin method's error is its tail squared
        tail = sizes[degrees > DEGREE - $degree_span]
        finest[name]["DEGREE"] = (tail.max()/largest)**2
    check_shares(name)


def check_solution(name, f, forcing):
    """Stop unless f is resolved, and solves its equation without help from tau_0.

    tau_0 takes up whatever mass the source and the walls fail to balance.
    """
    # A field that vanishes holds only rounding, so it is judged beside the last one.
    floor = 1e-3*abs([f, *fields.values()][-1]["c"]).max() + 1e-300
    fields[name] = f
    print("solved for", name, flush=True)
    check_resolution(name, f, floor)
    size = max(floor, *(abs(field["c"]).max() for field in (f, *forcing)))
    imbalances[name] = abs(tau_0["g"].item())/size
    if not imbalances[name] <= 10*ACCURACY:
        raise SystemExit(
            f"the equation for {name} has no solution at this resolution: "
            f"its terms leave {imbalances[name]:.0e} of the mass unbalanced"
        )


def rate(name, **parts):
    """The sum of the parts of a drift or a dispersion coefficient."""
    rates[name] = parts
    return sum(parts.values())
'''

REPEATED_DY = '''\
def Dy(f, k):
    """The k-th derivative in y. It would magnify rounding, which is removed first."""
    f = f.evaluate().copy()
    f["c"][..., kept:] = 0
    f["c"][abs(f["c"]) < rounding*abs(f["c"]).max()] = 0
    for _ in range(k):
        f = dy(f)
    return f
'''

TWO_PASSES = """\
# High derivatives on the walls magnify every error, more so with each order. So the
# hierarchy is solved twice, first with a coarser Dy, and the two must agree.
passes = []
for rounding, kept in ((1e-13, Ny - 2), (1e-14, Ny)):
    fields.clear()

$hierarchy

    passes.append(np.array([[U[n], D[n]] for n in U]))

uncertainty = abs(passes[1] - passes[0])
# A coefficient that vanishes is judged beside the largest so far.
floors = 1e-3*np.maximum.accumulate(abs(passes[1]).max(axis=1, keepdims=True))
for n, shares in enumerate(uncertainty/np.maximum(abs(passes[1]), floors)):
    if not shares.max() <= 10*ACCURACY:
        raise SystemExit(
            f"order {n} is uncertain by {shares.max():.0e}: raise Ny, or stop earlier"
        )
"""

RESULTS = """\
$leading
least = np.linalg.eigvalsh(leading + leading.T).min()/2
# Behind a high barrier, D is a tiny difference between terms of the size of D_T.
if not $noise <= 10*ACCURACY*abs(least):
    raise SystemExit("D is too small to stand clear of the errors of its terms")
if not least > 0:
    raise SystemExit(
        "D is not positive definite: raise $sizes, and check the coefficients' signs"
    )

# Results, in the case's units
velocity_unit, diffusivity = $velocity_unit, $diffusivity
$drift
$dispersion
$symmetrise
results = {$name"drift": drift.tolist(), "dispersion": dispersion.tolist()}
print(json.dumps(results))
"""
