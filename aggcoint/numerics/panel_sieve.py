"""A sieve for a whole panel, in which no entity has a stationary combination of its levels.

Each entity's differences follow a VAR. Coefficients are ``(..., entity, m, m * order)`` for m
variables, with the first lag first.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.lags import stack_lags
from aggcoint.numerics.linalg import Array, cholesky, diagonal, gram, transpose
from aggcoint.numerics.sieve import Sieve, stabilize, subtract_bias
from aggcoint.numerics.trends import centred, centred_differences, cumulate

_BIAS_TERMS = 30
_RIDGE = 1e-9  # a series that is pegged nearly throughout has lags that never vary


class _Autoregression(NamedTuple):
    """Least-squares VARs with a constant."""

    coefs: Array
    precision: Array  # the inverse moments of the centred regressors
    covariance: Array  # of the residuals
    variances: Array  # White's, of each coefficient


def _fit_autoregression(steps: Array, counts: Array, order: int) -> _Autoregression:
    n_vars, nobs = steps.shape[-2], counts - order
    rows = centred(stack_lags(steps, order), nobs[:, None])
    past, present = rows[..., :-n_vars, :], rows[..., -n_vars:, :]
    precision = np.linalg.inv(gram(past) + _RIDGE * np.eye(n_vars * order))
    influence = precision @ past
    coefs = present @ transpose(influence)
    resid = present - coefs @ past
    df_resid = (nobs - n_vars * order - 1)[:, None, None]
    variances = resid**2 @ transpose(influence**2) * nobs[:, None, None] / df_resid
    return _Autoregression(coefs, precision, gram(resid) / df_resid, variances)


def _shrink(coefs: Array, variances: Array) -> Array:
    """Leave each lag's coefficients only the spread across entities that noise does not explain.

    Otherwise the draws are more heterogeneous than the panel, and their tails too long.
    """
    n_entities, n_vars = coefs.shape[-3:-1]
    mean = coefs.mean(axis=-3, keepdims=True)
    spread, noise = (
        part.reshape(*part.shape[:-1], -1, n_vars).sum(axis=(-4, -3, -1))  # (..., lag)
        for part in ((coefs - mean) ** 2, variances)
    )
    kept = np.sqrt(_share_above(spread, (1 - 1 / n_entities) * noise))
    return mean + np.repeat(kept, n_vars, axis=-1)[..., None, None, :] * (coefs - mean)


def _share_above(total: Array, noise: Array | float) -> Array:
    """max(0, 1 - noise / total)."""
    return 1 - noise / np.maximum(total, noise)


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


class PanelSieve(NamedTuple):
    """A panel in which no entity has a stationary combination of its series."""

    sieve: Sieve  # of the whitened differences
    drift: Array  # (..., entity, m), whitened too
    colour: Array  # from whitened differences to the panel's variables
    first: Array  # (..., entity, m, 1): each entity's first observation

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Left-aligned panels ``(size, ..., entity, variable, time)``."""
        steps = self.sieve.draw(rng, size, self.sieve.resid.shape[-1], wild=True)
        return self.first + cumulate(self.colour @ (steps + self.drift[..., None]))


def fit_panel_sieve(
    panel: Array, starts: Array, lengths: Array, order: int, keeps_drift: bool
) -> PanelSieve:
    """Fit the null to a left-aligned panel, whose entities begin at the dates ``starts``."""
    counts = lengths - 1
    # With y last, its whitened difference is what the regressors leave of it, whatever the slope.
    ordered = np.roll(panel, -1, axis=-2)
    steps = centred_differences(ordered, lengths)
    root = cholesky(gram(steps) / counts[:, None, None])
    whiten = np.linalg.inv(root)
    steps = whiten @ steps

    fit = _fit_autoregression(steps, counts, order)
    coefs = stabilize(_shrink(fit.coefs, fit.variances))
    coefs = subtract_bias(coefs, _pope_bias(coefs, fit))
    from_rest = np.concatenate([np.zeros((*steps.shape[:-1], order)), steps], axis=-1)
    resid = steps - coefs @ stack_lags(from_rest, order)[..., : coefs.shape[-1], :]

    drift = np.zeros(panel.shape[:-1])
    if keeps_drift:
        inside = np.arange(steps.shape[-1]) < counts[:, None, None]
        means = (whiten @ np.diff(ordered)).mean(axis=-1, where=inside)
        drift = _drift(means, counts, coefs, fit.covariance)
    each = np.ones(panel.shape[:-2], dtype=int)
    sieve = Sieve(coefs, resid, counts * each, 0 * each, starts * each)
    return PanelSieve(sieve, drift, np.roll(root, 1, axis=-2), panel[..., :1])
