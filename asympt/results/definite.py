"""No dispersion or variance is negative, however large its error."""

import numpy as np

from spectral.spaces.space import Array


def not_negative(matrices: Array) -> Array:
    """Symmetric matrices without their negative eigenvalues, which are errors."""
    finite = np.where(np.isfinite(matrices), matrices, 0.0)
    rates, axes = np.linalg.eigh(finite)
    negative = (axes * np.minimum(rates, 0)[..., None, :]) @ axes.swapaxes(-1, -2)
    cleaned = matrices - np.where(matrices != 0, negative, 0.0)
    diagonal = np.eye(matrices.shape[-1], dtype=bool)
    return np.where(diagonal & (cleaned < 0), 0.0, cleaned)
