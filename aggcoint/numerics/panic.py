"""Bai and Ng's (2004) PANIC: common factors from principal components of the differences."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.components import principal_components
from aggcoint.numerics.linalg import Array, combine, transpose
from aggcoint.numerics.trends import centred

_TOLERANCE = 1e-9


class Panic(NamedTuple):
    """Differences, split into common shocks and idiosyncratic components."""

    shocks: Array  # (..., factor, time), with unit variance
    loadings: Array  # (..., series, factor)
    idiosyncratic: Array  # (..., series, time), net of the terms
    converged: bool


def panic(
    net: Array,
    n_factors: int,
    sizes: Array | float = 1.0,
    observe: Callable[[Array], Array] | None = None,
    most_rounds: int = 500,
) -> Panic:
    """Split the differences ``net`` ``(..., series, time)``, which have lost their terms.

    The components are those of ``net / sizes``. Where terms or spans differ by series,
    ``observe`` is the projection M that leaves what the data say about the factors: it removes
    the terms, and all outside a span. The rest is then filled in from the factors, and they from
    it in turn, as in Bai and Carrion-i-Silvestre (2009), so that neither takes the other's part.
    """
    if n_factors == 0:
        return Panic(net[..., :0, :], net[..., :0], net, True)
    steps, converged = net / sizes, True
    basis = principal_components(steps, n_factors)
    if observe is not None:
        known, tolerance = steps, _TOLERANCE * np.abs(steps).max()
        for _ in range(most_rounds):
            moving = centred(steps)
            # One step of subspace iteration is enough, since the series move as well.
            basis = transpose(np.linalg.qr(transpose(moving) @ (moving @ transpose(basis)))[0])
            fitted = steps - moving + moving @ transpose(basis) @ basis
            previous, steps = steps, fitted - observe(fitted) + known  # c + M(Δy - c)
            if converged := bool(np.abs(steps - previous).max() <= tolerance):
                break
        net = centred(steps) * sizes
        basis = principal_components(centred(steps), n_factors)
    scores, root = net @ transpose(basis), np.sqrt(net.shape[-1])
    return Panic(root * basis, scores / root, net - combine(scores, basis), converged)
