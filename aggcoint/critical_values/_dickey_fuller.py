"""The limit distributions of Dickey-Fuller t-ratios, for whole arrays of statistics."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special
from statsmodels.tsa import adfvalues

from aggcoint.critical_values._tables import engle_granger_distribution
from aggcoint.numerics.linalg import Array

_MOST_TABULATED_REGRESSORS = 5
_LARGEST_T = 10.0  # without a constant the fitted curve has no upper end
_BRIDGE_TERMS = 8
_BRIDGE_RANGE = (-1000.0, -0.3)  # where those terms suffice, and scipy computes them


def _surface(name: str, trend: str, n_regressors: int) -> Array:
    """One of the coefficients of MacKinnon (1994) that statsmodels keeps."""
    table = getattr(adfvalues, name.format("nc" if trend == "n" else trend))
    return np.asarray(table[n_regressors])


def _valid_range(trend: str, n_regressors: int) -> tuple[Array, Array]:
    return _surface("tau_min_{}", trend, n_regressors), _surface("tau_max_{}", trend, n_regressors)


def mackinnon_score(statistic: Array, trend: str, n_regressors: int = 0) -> Array:
    """The normal quantile of MacKinnon's (1994) p-value, finite for every statistic."""
    lowest, highest = _valid_range(trend, n_regressors)
    t = np.clip(statistic, lowest, min(float(highest), _LARGEST_T))
    left = polyval(t, _surface("tau_{}_smallp", trend, n_regressors))
    right = polyval(t, _surface("tau_{}_largep", trend, n_regressors))
    return np.where(t <= _surface("tau_star_{}", trend, n_regressors), left, right)


def mackinnon_pvalue(statistic: Array, trend: str, n_regressors: int = 0) -> Array:
    """As statsmodels' ``mackinnonp``: 0 and 1 beyond the range that the curves cover."""
    lowest, highest = _valid_range(trend, n_regressors)
    inside = special.ndtr(mackinnon_score(statistic, trend, n_regressors))
    return np.where(statistic < lowest, 0.0, np.where(statistic > highest, 1.0, inside))


def brownian_bridge_log_pvalue(statistic: Array) -> Array:
    """The log p-value of a t-ratio whose limit is -1 / (2 √∫B²), for a Brownian bridge B.

    ∫B² has the Cramér-von Mises distribution, which is summed here as a series of Bessel functions.
    """
    w = 1 / (4 * np.clip(statistic, *_BRIDGE_RANGE) ** 2)
    j = np.arange(_BRIDGE_TERMS)
    z = (4 * j + 1) ** 2 / (16 * w[..., None])
    weights = special.comb(2 * j, j) / 4.0**j * np.sqrt(4 * j + 1)
    # kve is e^z K(z); the first term's e^(-2z) is taken out of the sum, lest it underflow.
    terms = weights * special.kve(0.25, z) * np.exp(2 * (z[..., :1] - z))
    return np.log(terms.sum(axis=-1) / (np.pi * np.sqrt(w))) - 2 * z[..., 0]


def engle_granger_pvalue(statistic: Array, trend: str, n_regressors: int) -> Array:
    """As statsmodels' ``coint``, with a simulated distribution where that has no table."""
    if trend == "n" or n_regressors > _MOST_TABULATED_REGRESSORS:
        return engle_granger_distribution(n_regressors, trend).pvalue(statistic)
    return mackinnon_pvalue(statistic, trend, n_regressors)
