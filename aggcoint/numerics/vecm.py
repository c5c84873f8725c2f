"""The vector error-correction model: its fit, its residuals and its draws.

    Δy(t) = Π y(t-1) + Γ_1 Δy(t-1) + ... + Γ_k Δy(t-k) + terms + e(t),   Π = αβ'.

Its ``dynamics`` are the matrices Π, Γ_1, ..., Γ_k, as ``(..., 1 + k, m, m)``.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.deterministic import Deterministics, RegressionTerms
from aggcoint.numerics.linalg import (
    Array,
    complete_basis,
    diagonal,
    gram,
    orthonormal_rows,
    regress,
    solve,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.reduced_rank import ReducedRank
from aggcoint.numerics.sieve import run_var, stabilize
from aggcoint.numerics.vecm_moments import Moments, by_lag_order, compute_moments, design


class Estimates(NamedTuple):
    """Each system's model at one rank; lags that a system lacks have zeros."""

    dynamics: Array
    vectors: Array  # (..., restricted term then variable, rank)
    covariance: Array


def _blocks(coefs: Array) -> Array:
    """Square matrices that stand side by side, as a stack."""
    return np.swapaxes(coefs.reshape(*coefs.shape[:-1], -1, coefs.shape[-2]), -2, -3)


def _side_by_side(blocks: Array) -> Array:
    return np.swapaxes(blocks, -2, -3).reshape(*blocks.shape[:-3], blocks.shape[-2], -1)


def estimate(
    panels: Array,
    deterministics: Deterministics,
    lags: Array,
    rank: int,
    vectors: Array | None = None,
) -> Estimates:
    """Johansen's estimates for ``(..., entity, variable, time)``, or those given ``vectors``."""
    batch, n_vars = panels.shape[:-2], panels.shape[-2]
    n_levels = n_vars + deterministics.regression_terms(int(lags.max())).n_restricted
    shapes = [(1 + lags.max(), n_vars, n_vars), (n_levels, rank), (n_vars, n_vars)]
    fit = Estimates(*(np.zeros((np.prod(batch), *shape)) for shape in shapes))
    if vectors is not None:
        fit.vectors[:] = vectors.reshape(fit.vectors.shape)
    for systems, moments in by_lag_order(panels, deterministics, lags):
        regression = moments.johansen()
        if vectors is None:
            fit.vectors[systems] = regression.leading_vectors(rank)
        coefs, residual_moments = regression.fit(fit.vectors[systems])
        blocks = np.roll(_blocks(moments.dynamics(coefs)), 1, axis=1)
        fit.dynamics[systems, : 1 + moments.lags] = blocks
        fit.covariance[systems] = residual_moments / moments.nobs[:, None, None]
    return Estimates(*(field.reshape(batch + field.shape[1:]) for field in fit))


def levels_form(dynamics: Array) -> Array:
    """The same model as a VAR in levels, as ``run_var`` takes it."""
    blocks = np.zeros_like(dynamics)
    blocks[..., 0, :, :] = np.eye(dynamics.shape[-1]) + dynamics[..., 0, :, :]
    blocks[..., :-1, :, :] += dynamics[..., 1:, :, :]
    blocks[..., 1:, :, :] -= dynamics[..., 1:, :, :]
    return _side_by_side(blocks)


def integrated_form(coefs: Array) -> Array:
    """The ``levels_form`` of a VAR in differences, which is the model with Π = 0."""
    no_levels = np.zeros((*coefs.shape[:-1], coefs.shape[-2]))
    return levels_form(_blocks(np.concatenate([no_levels, coefs], axis=-1)))


def stable_levels_form(dynamics: Array, basis: Array, rank: int) -> Array:
    """One model's ``levels_form``, with all roots but its unit roots shrunk to at most 0.98.

    The first ``rank`` columns of the orthonormal ``basis`` span β.
    """
    rotated = _blocks(levels_form(basis.T @ dynamics @ basis))
    trends = np.eye(len(basis))[:, rank:]
    # Dividing the trends' columns of A(L) by 1 - L gives a VAR in β'y and the trends' differences.
    rotated[..., rank:] = np.cumsum(rotated[..., rank:], axis=0) - trends
    rotated = _blocks(stabilize(_side_by_side(rotated)))
    rotated[..., rank:] = np.diff(rotated[..., rank:] + trends, axis=0, prepend=0)
    return _side_by_side(basis @ rotated @ basis.T)


def residuals(
    series: Array, deterministics: Deterministics, lags: Array, var: Array, vectors: Array
) -> tuple[Array, Array]:
    """Split A(L)y(t), for ``(entity, variable, time)``, into residuals and the rest.

    The residuals are zero in an entity's first k + 1 periods, and after its last. The rest
    makes ``run_var`` give the starting values, and then adds the terms that fit this ``var``.
    """
    n_vars, n_periods = series.shape[1:]
    blocks, filtered = _blocks(var), series.copy()
    for lag in range(1, blocks.shape[1] + 1):
        filtered[..., lag:] -= blocks[:, lag - 1] @ series[..., :-lag]
    free, restricted = deterministics.entity_terms(lags)
    resid = filtered - filtered @ transpose(free) @ free
    if vectors.shape[-1] and restricted.size:
        levels = blocks.sum(axis=1) - np.eye(n_vars)
        alpha = levels @ np.linalg.pinv(transpose(vectors[:, -n_vars:]))
        resid -= alpha @ transpose(vectors[:, :-n_vars]) @ restricted
    periods = np.arange(n_periods)
    resid *= ((periods > lags[:, None]) & (periods < deterministics.lengths[:, None]))[:, None]
    return resid, filtered - resid


def system_moments(series: Array, terms: Deterministics, lags: int) -> Moments:
    """The moments of systems ``(..., variable, time)`` that all have one entity's terms."""
    systems = series.reshape(-1, *series.shape[-2:])
    systems = systems - systems[..., :1] * (terms.case > 1)
    return compute_moments(systems, terms, np.zeros(len(systems), dtype=int), lags)


def select_lags(
    series: Array, terms: Deterministics, most: int, least: int = 0, criterion: str = "aic"
) -> int:
    """The lagged differences of one system ``(variable, time)`` that minimise a criterion."""
    return int(system_moments(series, terms, most).best_lags(criterion, least)[0])


def trace_statistics(series: Array, terms: Deterministics, lags: int) -> Array:
    """LR(0), ..., LR(m - 1), as ``(..., null rank)``, of series ``(..., variable, time)``."""
    moments = system_moments(series, terms, lags)
    sums = np.cumsum(moments.johansen().log_ratios()[:, ::-1], axis=-1)[:, ::-1]
    return (moments.nobs[:, None] * sums).reshape(series.shape[:-1])


class Vecm(NamedTuple):
    """One system's stable model at some rank."""

    var: Array
    forcing: Array  # (variable, time): gives the starting values, then the deterministic terms
    origin: Array
    resid: Array  # (variable, time - lags - 1)

    def simulate(self, shocks: Array) -> Array:
        """Series ``(draw, variable, time)`` from the observed start; shocks are like ``resid``."""
        # The draws' axis is last in memory, as run_var wants it.
        forcing = np.repeat(self.forcing.T[..., None], len(shocks), axis=-1).T
        forcing[..., -shocks.shape[-1] :] += shocks
        series = run_var(self.var, forcing)
        series += self.origin
        return series


def squared_t_ratios(
    series: Array, terms: Deterministics, lags: int, rank: int, further: Array
) -> Array:
    """t², as ``(equation, regressor)``, of ``further`` unrestricted regressors at one rank.

    They are ``(regressor, time)``, on the dates of the differences. β is estimated with them.
    """
    basis, n_free, n_restricted = terms.regression_terms(lags)
    own_free, restricted = (
        rows[rows.any(axis=-1)]
        for rows in np.split(basis[0, : n_free + n_restricted, lags + 1 :], [n_free])
    )
    lagged, levels, steps = np.split(design(series, lags), [-2 * len(series), -len(series)])
    free, levels = np.vstack([further[:, lags:], own_free, lagged]), np.vstack([restricted, levels])
    regression = ReducedRank(gram(np.vstack([free, levels, steps])), len(free), len(series))
    regressors = np.vstack([free, regression.leading_vectors(rank).T @ levels])
    coefs, resid = regress(steps, regressors)
    variances = sum_of_squares(resid) / (resid.shape[-1] - len(regressors))
    inflation = diagonal(solve(gram(regressors), np.eye(len(regressors))))
    return (coefs**2 / np.outer(variances, inflation))[:, : len(further)]


class _WithFurther(Deterministics):
    """One system's terms, and further unrestricted regressors on the dates of its differences."""

    def __init__(self, terms: Deterministics, further: Array) -> None:
        super().__init__(terms.trend, terms.lengths, terms.dummies, terms.restricted)
        self._further = further

    def regression_terms(self, lags: int) -> RegressionTerms:
        basis, n_free, n_restricted = super().regression_terms(lags)
        further = np.pad(self._further[None, :, lags:], [(0, 0), (0, 0), (lags + 1, 0)])
        rows = np.concatenate([basis[:, :n_free], further, basis[:, n_free:]], axis=1)
        return RegressionTerms(orthonormal_rows(rows), n_free + len(self._further), n_restricted)


def fit_vecm(
    series: Array, terms: Deterministics, lags: int, rank: int, further: Array | None = None
) -> Vecm:
    """Johansen's estimates for one system ``(variable, time)``, with explosive roots shrunk.

    ``further`` are unrestricted regressors, as in `squared_t_ratios`, which the draws carry.
    """
    if further is not None and len(further):
        terms = _WithFurther(terms, further)
    origin = series[:, :1] * (terms.case > 1)
    sample = (series - origin)[None], terms
    orders = np.array([lags])
    dynamics, vectors, _ = estimate(*sample, orders, rank)
    resid = residuals(*sample, orders, levels_form(dynamics), vectors)[0]
    basis = complete_basis(vectors[0, -len(series) :]) if rank else np.eye(len(series))
    var = stable_levels_form(dynamics[0], basis, rank)
    forcing = residuals(*sample, orders, var[None], vectors)[1]
    return Vecm(var, forcing[0], origin, resid[0, :, lags + 1 :])
