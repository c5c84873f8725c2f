"""Lags: how many a sample supports, how they are stacked, and how a criterion chooses them."""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.linalg import Array, gram

LAG_CRITERIA = ("aic", "bic", "hqic")


class LagChoice(NamedTuple):
    """Each entity's lagged differences, and how they were set."""

    limits: Array  # the lags, or the most that a criterion may choose
    rule: str | None  # "auto" or a criterion; None where the lags are given
    automatic: Array  # the most that the model's own rule allows, whatever the caller asked for

    @property
    def criterion(self) -> str | None:
        """The information criterion that chooses by entity, if any."""
        return self.rule if self.rule in LAG_CRITERIA else None


def cube_root_floor(n_periods: Array | int) -> Array:
    """The integer part of T^(1/3), exact at perfect cubes."""
    return np.floor(np.cbrt(n_periods) + 1e-9).astype(int)


def lag_cap(
    n_periods: Array | int,
    per_lag: Array | int,
    *,
    reserved: Array | int = 0,
    most: Array | float = np.inf,
    least: float = -np.inf,
) -> Array:
    """The lags that a sample supports, if each costs ``per_lag`` periods beyond those ``reserved``.

    Without ``least``, it is negative where even no lags are too many.
    """
    return np.maximum(np.minimum((n_periods - reserved) // per_lag, most), least).astype(int)


def stack_lags(series: Array, order: int) -> Array:
    """Lags 1 to ``order`` above the current values, on the periods that have them all."""
    n_periods = series.shape[-1]
    shifts = [*range(1, order + 1), 0]
    return np.concatenate([series[..., order - j : n_periods - j] for j in shifts], axis=-2)


def criterion_penalty(criterion: str, nobs: Array | int) -> Array:
    """What an information criterion adds to ln|covariance| for each coefficient."""
    count = np.asarray(nobs, dtype=float)
    if criterion == "aic":
        return 2 / count
    return (np.log(count) if criterion == "bic" else 2 * np.log(np.log(count))) / count


def best_order(factor: Array, n_fixed: int, n_vars: int, penalty: Array) -> Array:
    """How many blocks of regressors minimise an information criterion.

    ``factor`` is the Cholesky factor of the moments of ``n_fixed`` regressors,
    the optional blocks of ``n_vars`` regressors, and the ``n_vars`` targets. It
    holds the residual covariance of every order at once.
    """
    tail = factor[..., -n_vars:, n_fixed:]
    blocks = np.swapaxes(tail.reshape(*tail.shape[:-1], -1, n_vars), -2, -3)
    unexplained = np.cumsum(gram(blocks)[..., ::-1, :, :], axis=-3)[..., ::-1, :, :]
    log_det = np.linalg.slogdet(unexplained)[1]
    n_coefs = n_vars**2 * np.arange(log_det.shape[-1])
    return np.argmin(log_det + np.asarray(penalty)[..., None] * n_coefs, axis=-1)
