"""Choose the variables that the relations are solved for."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from aggcoint.data.panel import listing
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array

SINGULAR, WEAK = 1e-6, 0.05


def positions_of(names: Any, variables: pd.Index) -> Array:
    """Where one name, or each of several, stands among the variables."""
    known = {name: position for position, name in enumerate(variables)}
    several = pd.api.types.is_list_like(names) and not (isinstance(names, tuple) and names in known)
    wanted = list(names) if several else [names]
    if unknown := [name for name in wanted if name not in known]:
        raise DataError(
            f"There is no variable {listing(unknown)}. Choose from {listing(variables, 50)}."
        )
    if len(set(wanted)) < len(wanted):
        raise DataError(f"{listing(wanted, 50)} names a variable twice. Name each once.")
    return np.array([known[name] for name in wanted], dtype=int)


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
