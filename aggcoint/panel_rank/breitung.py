"""Breitung's (2005) pooled cointegrating vectors and his LM test of the rank.

The entities share β = (I, B')', but keep their own loadings, dynamics and deterministic
coefficients δ. R1 splits into the restricted terms g, the first r variables a, and the others b.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.linalg import (
    Array,
    complete_basis,
    gram,
    orthonormal_rows,
    regress,
    solve,
    transpose,
)
from aggcoint.numerics.vecm_moments import Moments

MOST_ITERATIONS = 1000
_TOLERANCE = 1e-10


class Regressions(NamedTuple):
    """Each entity's Johansen regression, net of the lagged differences and the free terms."""

    levels: Array  # R1, as (..., entity, g a b, column): columns stand for the periods
    steps: Array  # R0
    vectors: Array  # the entity's own, the largest first
    nobs: Array
    lags: Array
    units: Array  # (entity, variable, 1): to units that all entities share


def gather(
    groups: Iterable[tuple[Array, Moments]], batch: tuple[int, ...], units: Array
) -> Regressions:
    """Put systems of different lag orders back in the order of their panels."""
    n_vars, positions, pieces = units.shape[1], [], []
    for members, moments in groups:
        regression = moments.johansen()
        rows, lags = regression.concentrated, np.full(len(members), moments.lags)
        vectors = regression.leading_vectors(n_vars - 1)
        pieces.append((rows[:, :-n_vars], rows[:, -n_vars:], vectors, moments.nobs, lags))
        positions.append(members)
    order = np.argsort(np.concatenate(positions)).reshape(batch)
    levels, steps, vectors, nobs, lags = (
        np.concatenate(field)[order] for field in zip(*pieces, strict=True)
    )
    return Regressions(levels, steps, vectors, nobs, lags, units / units.max(axis=0))


def _round(vectors: Array, levels: Array, steps: Array, regressors: Array) -> tuple[Array, Array]:
    """Breitung's two steps: each entity's loadings, and from them the new vectors."""
    first, rank = levels.shape[-2] - steps.shape[-2], vectors.shape[-1]
    g, a, b = np.split(levels, [first, first + rank], axis=-2)
    alpha, resid = regress(steps, transpose(vectors) @ levels)
    weighted = transpose(solve(gram(resid), alpha))  # alpha'Ω⁻¹
    z = solve(weighted @ alpha, weighted @ steps) - a
    target = z - transpose(vectors[..., :first, :]) @ g
    totals = [(regressors @ transpose(x)).sum(-3, keepdims=True) for x in (regressors, target)]
    slopes = solve(*totals)  # B, as (..., 1, d, r)
    vectors = vectors.copy()
    vectors[..., :first, :] = transpose(regress(z - transpose(slopes) @ b, g)[0])
    vectors[..., first + rank :, :] = slopes
    return vectors, alpha


def pool(
    regressions: Regressions, rank: int, iterations: int, unit_free: bool
) -> tuple[Array, Array, bool]:
    """Each entity's (δ', β')' and the last round's loadings, both for its own standard form.

    Last comes whether the rounds converged. Each panel's stop once its own vectors stand still.
    """
    batch, units = regressions.nobs.shape, regressions.units
    levels, steps, vectors = (x.reshape(-1, batch[-1], *x.shape[-2:]) for x in regressions[:3])
    first = levels.shape[-2] - steps.shape[-2]
    scales = np.concatenate([np.ones((len(units), first, 1)), units], axis=1)
    levels = levels * scales  # (panel, entity, g a b, column), in the shared units
    g, b = levels[..., :first, :], levels[..., first + rank :, :]
    regressors = regress(b, g)[1] if unit_free else b

    vectors = vectors[..., :rank] / scales
    vectors = vectors @ np.linalg.inv(vectors[..., first : first + rank, :])
    alpha, moving = np.empty((*steps.shape[:-1], rank)), np.arange(len(levels))
    for _ in range(min(iterations, MOST_ITERATIONS) + 1):
        previous = vectors[moving]
        updated, alpha[moving] = _round(previous, levels, steps, regressors)
        vectors[moving] = updated
        change, size = (np.abs(x * scales).max(axis=-2) for x in (updated - previous, updated))
        if not (moved := (change > _TOLERANCE * size).any(axis=(1, 2))).all():
            moving, levels, steps, regressors = (
                x[moved] for x in (moving, levels, steps, regressors)
            )
        if not moving.size:
            break
    vectors, alpha = (x.reshape(*batch, -1, rank) for x in (vectors * scales, alpha))
    return vectors, alpha, not moving.size


def lm_statistic(
    regressions: Regressions, rank: int, iterations: int, unit_free: bool, scales: Array
) -> Array:
    """LM = n tr(S_uu⁻¹ S_uw S_ww⁻¹ S_wu), for u = alpha⊥'R0 and w = (g, β⊥'y).

    β⊥ is orthogonal to β once the series are multiplied by ``scales``.
    """
    u, w = regressions.steps, regressions.levels
    if rank:
        n_vars = u.shape[-2]
        vectors, alpha, _ = pool(regressions, rank, iterations, unit_free)
        beta_perp = scales * complete_basis(vectors[..., -n_vars:, :] / scales)[..., rank:]
        u = transpose(complete_basis(alpha)[..., rank:]) @ u
        w = np.concatenate([w[..., :-n_vars, :], transpose(beta_perp) @ w[..., -n_vars:, :]], -2)
    correlations = orthonormal_rows(u) @ transpose(orthonormal_rows(w))
    return regressions.nobs * (correlations**2).sum(axis=(-2, -1))
