"""A sieve for a whole panel, in which no entity has a stationary combination of its levels.

Each entity's differences follow a VAR. Coefficients are ``(..., entity, m, m * order)`` for m
variables, with the first lag first, and zero beyond an entity's own order.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.lags import stack_lags
from aggcoint.numerics.linalg import (
    Array,
    cholesky,
    combine,
    diagonal,
    gram,
    inverse_root,
    transpose,
)
from aggcoint.numerics.long_run import bartlett_variance
from aggcoint.numerics.sieve import Sieve, run_var, stabilize, subtract_bias
from aggcoint.numerics.trends import centred_differences, cumulate
from aggcoint.numerics.vecm import integrated_form

_BIAS_TERMS = 30
_GROWTH_COSINES = 2
_CLEAR_GROWTH = 2.0  # the median squared t-ratio of the mean difference; 0.45 without growth
_RIDGE = 1e-9  # a series that is pegged nearly throughout has lags that never vary


class _Autoregression(NamedTuple):
    """Least-squares VARs with a constant."""

    coefs: Array
    precision: Array  # the inverse moments of the centred regressors
    covariance: Array  # of the residuals
    variances: Array  # White's, of each coefficient


def _fit_autoregression(rows: Array, counts: Array, orders: Array, used: Array) -> _Autoregression:
    """``rows`` are the lags above the differences, and ``used`` ``(entity, lag)`` marks those."""
    n_vars, nobs = rows.shape[-2] - used.shape[-1], (counts - orders)[:, None, None]
    periods = np.arange(rows.shape[-1])
    inside = (periods >= orders[:, None, None]) & (periods < counts[:, None, None])
    rows = (rows - (rows * inside).sum(axis=-1, keepdims=True) / nobs) * inside
    past, present = rows[..., :-n_vars, :] * used[..., None], rows[..., -n_vars:, :]
    precision = np.linalg.inv(gram(past) + _RIDGE * np.eye(used.shape[-1])) * used[..., None]
    influence = precision @ past
    coefs = present @ transpose(influence)
    resid = present - coefs @ past
    df_resid = nobs - n_vars * orders[:, None, None] - 1
    variances = resid**2 @ transpose(influence**2) * nobs / df_resid
    return _Autoregression(coefs, precision, gram(resid) / df_resid, variances)


def _shrink(coefs: Array, variances: Array, used: Array) -> Array:
    """Leave each lag's coefficients only the spread across entities that noise does not explain.

    Otherwise the draws are more heterogeneous than the panel, and their tails too long.
    """
    n_vars, n_users = coefs.shape[-2], used.sum(axis=0)
    mean = coefs.sum(axis=-3, keepdims=True) / n_users * used[:, None]
    spread, noise = (
        part.reshape(*part.shape[:-1], -1, n_vars).sum(axis=(-4, -3, -1))  # (..., lag)
        for part in ((coefs - mean) ** 2, variances * (1 - 1 / n_users))
    )
    kept = np.sqrt(_share_above(spread, noise))
    return mean + np.repeat(kept, n_vars, axis=-1)[..., None, None, :] * (coefs - mean)


def _share_above(total: Array, noise: Array | float) -> Array:
    """max(0, 1 - noise / total)."""
    return 1 - noise / np.maximum(total, noise + 1e-300)


def _pope_bias(coefs: Array, fit: _Autoregression) -> Array:
    """Pope's (1990) bias of least squares, with its inverses as power series."""
    n_vars, size = coefs.shape[-2:]
    companion = np.zeros((*coefs.shape[:-2], size, size)) + np.eye(size, k=-n_vars)
    companion[..., :n_vars, :] = coefs
    power, total = np.eye(size), np.zeros_like(coefs)
    for j in range(_BIAS_TERMS):
        following = power @ transpose(companion)
        weight = 1 + j % 2 + diagonal(following).sum(axis=-1)
        total += weight[..., None, None] * power[..., :n_vars, :]
        power = following
    return -fit.covariance @ total @ fit.precision


def _drift(means: Array, counts: Array, coefs: Array, covariance: Array) -> Array:
    """The mean differences ``(..., entity, m)``, less the share that is noise in the panel."""
    n_vars = means.shape[-1]
    lag_sum = coefs.reshape(*coefs.shape[:-1], -1, n_vars).sum(axis=-2)
    impact = np.linalg.inv(np.eye(n_vars) - lag_sum)
    long_run = diagonal(impact @ covariance @ transpose(impact))
    signal = (counts[:, None] * means**2 / long_run).mean(axis=-2, keepdims=True)
    return means * np.sqrt(_share_above(signal, 1.0))


def _whitening(covariance: Array) -> Array:
    """The map to unit covariance, for variables with y last.

    The regressors get the symmetric root of their correlations, so that their order does not
    matter. y gets what they leave of it, so that no slope does.
    """
    whiten = np.linalg.inv(cholesky(covariance))
    if covariance.shape[-1] > 2:
        whiten[..., :-1, :-1] = inverse_root(covariance[..., :-1, :-1])
    return whiten


def smooth_growth(panel: Array, lengths: Array, bandwidth: int) -> tuple[Array, Array]:
    """The differences' fit on a constant and two slow cosines; and which variables grow.

    ``panel`` is ``(..., entity, variable, time)``, and the second result ``(..., variable)``.
    """
    n, periods = (lengths - 1)[:, None, None], np.arange(panel.shape[-1] - 1)
    k = np.arange(1 + _GROWTH_COSINES)[:, None]
    # Orthonormal over each entity's own differences: (entity, k, time)
    basis = np.cos(np.pi * k * (periods + 0.5) / n) * np.sqrt(np.where(k, 2, 1) / n) * (periods < n)
    steps = np.diff(panel) * (periods < n)
    coefs = steps @ transpose(basis)
    growth = coefs @ basis
    noise = bartlett_variance(steps - growth, bandwidth, n[..., 0]).two_sided
    return growth, np.median(coefs[..., 0] ** 2 / noise, axis=-2) > _CLEAR_GROWTH


class PanelSieve(NamedTuple):
    """A panel in which no entity has a stationary combination of its series."""

    sieve: Sieve  # of the whitened differences
    drift: Array  # (..., entity, m), whitened too
    colour: Array  # from whitened differences to the panel's variables
    path: Array  # (..., entity, m, 1 or time): the first observation, plus any smooth growth

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Left-aligned panels ``(size, ..., entity, variable, time)``."""
        n_steps = self.sieve.resid.shape[-1]
        shocks = self.sieve.shocks(rng, size, n_steps, wild=True)
        walks = run_var(integrated_form(self.sieve.coefs), shocks)  # quicker than summing steps
        trend = self.path + self.colour @ self.drift[..., None] * np.arange(n_steps + 1)
        panels = np.empty((size, *trend.shape))
        panels[..., 0] = trend[..., 0]
        np.add(combine(self.colour, walks), trend[..., 1:], out=panels[..., 1:])
        return panels


def fit_panel_sieve(
    panel: Array,
    starts: Array,
    lengths: Array,
    order: Array | int,
    keeps_drift: bool,
    growth: Array | None = None,
) -> PanelSieve:
    """Fit the null to a left-aligned panel, whose entities begin at the dates ``starts``.

    ``order`` may differ by entity. ``growth`` is taken out of the differences, and every draw
    gets it back as it is.
    """
    counts, orders, path = lengths - 1, order + 0 * lengths, panel[..., :1]
    if growth is not None:
        path = path + cumulate(growth)
        panel = panel - path
    ordered = np.roll(panel, -1, axis=-2)
    steps = centred_differences(ordered, lengths)
    whiten = _whitening(gram(steps) / counts[:, None, None])
    steps = whiten @ steps

    most, n_vars = int(orders.max()), panel.shape[-2]
    rows = stack_lags(np.concatenate([np.zeros((*steps.shape[:-1], most)), steps], axis=-1), most)
    used = np.arange(most * n_vars) // n_vars < orders[:, None]
    fit = _fit_autoregression(rows, counts, orders, used)
    coefs = stabilize(_shrink(fit.coefs, fit.variances, used))
    coefs = subtract_bias(coefs, _pope_bias(coefs, fit))
    resid = steps - coefs @ rows[..., :-n_vars, :]

    drift = np.zeros(panel.shape[:-1])
    if keeps_drift:
        inside = np.arange(steps.shape[-1]) < counts[:, None, None]
        means = (whiten @ np.diff(ordered)).mean(axis=-1, where=inside)
        drift = _drift(means, counts, coefs, fit.covariance)
    each = np.ones(panel.shape[:-2], dtype=int)
    sieve = Sieve(coefs, resid, counts * each, 0 * each, starts * each)
    return PanelSieve(sieve, drift, np.roll(np.linalg.inv(whiten), 1, axis=-2), path)
