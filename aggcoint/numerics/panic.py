"""Bai and Ng's (2004) PANIC: common factors from principal components of the differences."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from aggcoint.numerics.components import principal_components
from aggcoint.numerics.linalg import Array, combine, transpose
from aggcoint.numerics.trends import centred

# From weights (series, k) and rows (k, time), the part of their product that the data do not show.
Hidden: TypeAlias = Callable[[Array, Array], Array]


class Panic(NamedTuple):
    """Differences, split into common shocks and idiosyncratic components."""

    shocks: Array  # (..., factor, time), with unit variance
    loadings: Array  # (..., series, factor)
    idiosyncratic: Array  # (..., series, time), net of the terms
    converged: bool


def _fill(
    known: Array, basis: Array, hidden: Hidden, most_rounds: int, precision: float
) -> tuple[Array, bool]:
    """Iterate Δy ← MΔy + (I - M)c, for c the fit on a constant and the components ``basis``."""
    steps, tolerance, slowest = known, precision * np.abs(known).max(), 0
    constant = np.full_like(basis[..., :1, :], basis.shape[-1] ** -0.5)
    basis = centred(basis)
    for _ in range(most_rounds):
        # One step of subspace iteration is enough, since the series move as well. With the
        # constant first, QR centres the components, so the series need no centring.
        rows = np.concatenate([constant, basis @ transpose(steps) @ steps], axis=-2)
        rows = np.ascontiguousarray(transpose(np.linalg.qr(transpose(rows))[0]))
        basis = rows[..., 1:, :]
        previous, steps = steps, hidden(steps @ transpose(rows), rows)
        steps += known
        if abs(steps.flat[slowest] - previous.flat[slowest]) <= tolerance:  # else spare the pass
            change = np.abs(steps - previous)
            if change.flat[slowest := int(change.argmax())] <= tolerance:
                return steps, True
    return steps, False


def panic(
    net: Array,
    n_factors: int,
    sizes: Array | float = 1.0,
    hidden: Hidden | None = None,
    most_rounds: int = 500,
    precision: float = 1e-9,
) -> Panic:
    """Split the differences ``net`` ``(..., series, time)``, which have lost their terms.

    The components are those of ``net / sizes``. Where terms or spans differ by series, a
    projection M removes the terms and all outside a span, and ``hidden`` applies I - M. That
    part is filled in from the factors, and they from it in turn, as in Bai and
    Carrion-i-Silvestre (2009), so that neither takes the other's part.
    """
    if n_factors == 0:
        return Panic(net[..., :0, :], net[..., :0], net, True)
    steps, converged = net / sizes, True
    basis = principal_components(steps, n_factors)
    if hidden is not None:
        steps, converged = _fill(steps, basis, hidden, most_rounds, precision)
        net = centred(steps) * sizes
        basis = principal_components(centred(steps), n_factors)
    scores, root = net @ transpose(basis), np.sqrt(net.shape[-1])
    return Panic(root * basis, scores / root, net - combine(scores, basis), converged)
