"""Fourier and Legendre lines, from Dedalus's bases, derivative operators and transforms."""

import logging
import os
import threading
import warnings
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from .lines import Line
from .space import Array

# Quadrature points per mode: enough for coefficients as wide in spectrum as the basis itself.
_DEALIAS = 2
_LOCK = threading.Lock()


def dedalus_is_installed() -> bool:
    """Whether Dedalus can be found, without the cost of importing it."""
    return find_spec("dedalus") is not None


def import_dedalus() -> Any:
    """`dedalus.public`, leaving logging, warnings and the environment as they were."""
    root, environment = logging.getLogger(), dict(os.environ)
    level, handlers, disabled = root.level, root.handlers[:], root.manager.disable
    logging.disable(logging.WARNING)
    # A lone process needs neither Open MPI's daemon nor its search for network cards.
    if "OMPI_COMM_WORLD_SIZE" not in os.environ:
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
        os.environ.setdefault("OMPI_MCA_pml", "ob1")
        os.environ.setdefault("OMPI_MCA_btl", "self")
    try:
        with warnings.catch_warnings():
            import dedalus.public
    finally:
        logging.disable(disabled)
        root.setLevel(level)
        root.handlers[:] = handlers
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
    return dedalus.public


@cache
def _distributor() -> tuple[Any, Any, Any]:
    """One distributor for the whole process, since each new one leaks an MPI communicator."""
    d3 = import_dedalus()
    from mpi4py import MPI

    coordinates = d3.CartesianCoordinates("mode", "position")
    return d3, coordinates, d3.Distributor(coordinates, dtype=np.float64, comm=MPI.COMM_SELF)


def _tabulate(kind: str, bounds: tuple[float, float], coefficients: Array) -> tuple[Array, Array, Array]:
    """Grid, values and slopes of the functions whose Dedalus coefficients are the given columns."""
    with _LOCK:
        d3, coordinates, distributor = _distributor()
        size, count = coefficients.shape
        basis = getattr(d3, kind)(coordinates["position"], size=size, bounds=bounds, library="matrix")
        functions = distributor.Field(bases=(d3.Legendre(coordinates["mode"], count, (0, 1)), basis))
        functions["c"] = coefficients.T
        tables = []
        for field in (functions, d3.Differentiate(functions, coordinates["position"]).evaluate()):
            field.change_scales((1, _DEALIAS))
            tables.append(field[distributor.layouts[1]].T.copy())  # on the grid along "position" only
        return distributor.local_grid(basis, scale=_DEALIAS).ravel(), tables[0], tables[1]


def _last_modes(least: int, weights: Array, values: Array, slopes: Array) -> Array:
    """The last eighth of the modes, weighted by their norms. Symmetry may empty fewer than `least`."""
    return np.diag(np.sqrt(weights @ (values**2 + slopes**2)))[-max(least, values.shape[1] // 8) :]


def fourier_line(wavenumbers: int, period: float) -> Line:
    """1 and the cosines and sines of the first `wavenumbers` harmonics."""
    modes = np.delete(np.eye(2 * wavenumbers + 2), 1, axis=1)  # Dedalus keeps a slot for sin 0x
    points, values, slopes = _tabulate("RealFourier", (0, period), modes)
    weights = np.full(points.size, period / points.size)
    finest = _last_modes(4, weights, values, slopes)
    return Line(True, points, weights, values, slopes, finest, partial(_fourier_table, wavenumbers, period))


def _fourier_table(wavenumbers: int, period: float, points: Array, differentiate: bool) -> Array:
    ik = 2j * np.pi / period * np.arange(wavenumbers + 1)
    waves = np.exp(np.outer(points, ik)) * (ik if differentiate else 1)
    return np.delete(waves.conj().view(float), 1, axis=1)  # Dedalus's modes are cos and −sin


def legendre_line(degree: int) -> Line:
    """1, s and the integrals of Legendre polynomials, which keep the Galerkin matrices banded."""
    n = np.arange(degree + 1)
    norm = np.sqrt(np.where(n < 2, 1, 4 * n - 2))
    series = (np.eye(n.size) - np.eye(n.size, k=2)) / norm
    points, values, slopes = _tabulate("Legendre", (-1, 1), series / np.sqrt(n + 0.5)[:, None])
    weights = np.polynomial.legendre.leggauss(points.size)[1]
    finest, rounding = _last_modes(2, weights, values, slopes), 3e-14 + 3e-16 * degree**2
    return Line(False, points, weights, values, slopes, finest, partial(_legendre_table, series), rounding)


def _legendre_table(series: Array, points: Array, differentiate: bool) -> Array:
    series = np.polynomial.legendre.legder(series, int(differentiate))
    return np.polynomial.legendre.legvander(points, len(series) - 1) @ series
