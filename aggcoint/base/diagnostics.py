"""Single-series checks from statsmodels, on terms that hold across its releases."""

import inspect
import warnings

import numpy as np
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import adfuller

from aggcoint.critical_values._tables import engle_granger_law
from aggcoint.numerics.linalg import Array

_MOST_TABULATED_REGRESSORS = 5
_PLAIN_TUPLE = (
    {"result_object": False} if "result_object" in inspect.signature(adfuller).parameters else {}
)


def adf(series: Array, trend: str) -> tuple[float, float]:
    """The augmented Dickey-Fuller statistic and p-value, with lags chosen by AIC."""
    # statsmodels' rule for the longest lag, but leaving a short sample some degrees of freedom.
    longest = min(int(np.ceil(12 * (len(series) / 100) ** 0.25)), max(len(series) // 2 - 3, 0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a trial lag order may fit exactly
        outcome = adfuller(series / series.std(), longest, trend, "AIC", **_PLAIN_TUPLE)
    return float(outcome[0]), float(outcome[1])


def engle_granger(resid: Array, n_regressors: int, trend: str) -> tuple[float, float]:
    """The Engle-Granger statistic and p-value for a regression's residuals.

    This is statsmodels' ``coint``, with a simulated law where it has no table.
    """
    statistic = adf(resid, "n")[0]
    if trend == "n" or n_regressors > _MOST_TABULATED_REGRESSORS:
        return statistic, float(engle_granger_law(n_regressors, trend).pvalue(statistic))
    return statistic, float(mackinnonp(statistic, regression=trend, N=n_regressors + 1))
