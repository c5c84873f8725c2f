"""Choose the variables that the relations are solved for."""

import numpy as np
from scipy import linalg

from aggcoint.numerics.linalg import Array

SINGULAR, WEAK = 1e-6, 0.05


def _unit_free(beta: Array, scales: Array) -> Array:
    return np.linalg.qr(beta * scales[:, None])[0]


def strength(beta: Array, scales: Array, on: Array) -> float:
    """From 0 to 1: how far the block of these variables is from singular, in any units."""
    return (
        float(np.linalg.svd(_unit_free(beta, scales)[on], compute_uv=False).min())
        if len(on)
        else 1.0
    )


def strongest(beta: Array, scales: Array) -> Array:
    """A well-conditioned choice of variables."""
    return np.sort(linalg.qr(_unit_free(beta, scales).T, pivoting=True)[2][: beta.shape[1]])
