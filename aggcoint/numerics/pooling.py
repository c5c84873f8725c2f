"""Pool the p-values of independent tests, one per entity along ``axis``.

The p-values come as logs or as normal scores Φ⁻¹(p), so that none rounds to zero.
"""

import numpy as np

from aggcoint.numerics.linalg import Array


def fisher(log_pvalues: Array, axis: int = -1) -> Array:
    """P = -2 Σ ln p of Maddala and Wu (1999); large values reject."""
    return -2 * log_pvalues.sum(axis=axis)


def fisher_normal(log_pvalues: Array, axis: int = -1) -> Array:
    """(P - 2N) / √(4N) of Choi (2001); standard normal, and large values reject."""
    n_entities = log_pvalues.shape[axis]
    return (fisher(log_pvalues, axis) - 2 * n_entities) / np.sqrt(4 * n_entities)


def inverse_normal(scores: Array, axis: int = -1) -> Array:
    """Σ Φ⁻¹(p) / √N of Choi (2001); standard normal, and small values reject."""
    return scores.sum(axis=axis) / np.sqrt(scores.shape[axis])
