"""Choose the variables that the relations are solved for."""

import numpy as np
from scipy import linalg

from aggcoint.modified_pc.estimate import SystemSpecification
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


def first_if_possible(beta: Array, scales: Array) -> Array:
    """The first variables, unless their block is singular."""
    first = np.arange(beta.shape[1])
    return first if strength(beta, scales, first) > SINGULAR else strongest(beta, scales)


def with_param_names(specification: SystemSpecification, on: Array) -> SystemSpecification:
    """Name the free coefficients of relations that are solved for the variables at ``on``."""
    variables = specification.panel.variables.tolist()
    right = [name for position, name in enumerate(variables) if position not in on]
    names = right if len(on) == 1 else [f"{variables[a]}:{b}" for a in on for b in right]
    return specification._replace(options=specification.options._replace(param_names=names))
