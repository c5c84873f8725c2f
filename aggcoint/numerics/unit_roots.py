"""Unit-root statistics that statsmodels lacks, or does not batch."""

import numpy as np

from aggcoint.numerics.linalg import Array, cholesky, regress, sum_of_squares, transpose


def dickey_fuller(series: Array) -> Array:
    """The Dickey-Fuller t-statistic without lags or deterministic terms."""
    past = series[..., None, :-1]
    coef, resid = regress(np.diff(series)[..., None, :], past)
    variance = sum_of_squares(resid) / (resid.shape[-1] - 1)
    return (coef[..., 0] / np.sqrt(variance / sum_of_squares(past)))[..., 0]


def lag_moments(series: Array) -> tuple[Array, Array]:
    """Σ Y[t] Y[t-1]' and Σ Y[t-1] Y[t-1]'."""
    past = transpose(series[..., :-1])
    return series[..., 1:] @ past, series[..., :-1] @ past


def mq_statistic(cross: Array, lagged: Array, n_periods: int) -> Array:
    """Bai and Ng's (2004) T(v - 1), for the smallest root v of the symmetrised VAR(1)."""
    inverse = np.linalg.inv(cholesky(lagged))
    symmetric = inverse @ (cross + transpose(cross)) @ transpose(inverse) / 2
    return n_periods * (np.linalg.eigvalsh(symmetric)[..., 0] - 1)
