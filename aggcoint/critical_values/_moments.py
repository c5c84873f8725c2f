"""The published means and variances that standardise panel statistics."""

from functools import cache

import numpy as np

from aggcoint.critical_values._tables import read_table
from aggcoint.numerics.linalg import Array

MOST_PEDRONI_REGRESSORS = 7
MOST_WESTERLUND_REGRESSORS = 6
_MOST_IPS_LAGS = 8


def cointegration_moments(author: str, statistic: str, trend: str, n_regressors: int) -> Array:
    """The mean and variance of one of Pedroni's or Westerlund's statistics."""
    return read_table(f"{author}_moments", 2)[trend, str(n_regressors), statistic]


@cache
def _ips_columns(trend: str, lags: int) -> Array:
    """The tabulated numbers of rows, the means and the variances."""
    table = read_table("ips_moments", 2).items()
    return np.transpose(
        [[int(key[2]), *row] for key, row in table if key[:2] == (trend, str(lags))]
    )


def ips_moments(trend: str, lags: Array, nobs: Array) -> Array:
    """The mean and variance of each ADF t-ratio, linear in its regression's ``nobs`` rows."""
    orders = np.minimum(lags, _MOST_IPS_LAGS)
    moments = np.empty((2, *orders.shape))
    for order in np.unique(orders):
        knots, *columns = _ips_columns(trend, int(order))
        chosen = orders == order
        moments[:, chosen] = [np.interp(nobs[chosen], knots, column) for column in columns]
    return moments
