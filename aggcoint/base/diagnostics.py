"""Checks on single series, as statsmodels makes them, for whole batches at once."""

from typing import NamedTuple

import numpy as np

from aggcoint.critical_values._dickey_fuller import engle_granger_pvalue, mackinnon_pvalue
from aggcoint.numerics.lags import lag_cap
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.runner import batch_size
from aggcoint.numerics.unit_roots import adf_regression, select_adf_lags


class SeriesTests(NamedTuple):
    """One test for each series: arrays with the batch's shape, or scalars for one series."""

    statistic: Array
    pvalue: Array


def _adf_statistic(series: Array, trend: str) -> Array:
    n_periods = series.shape[-1]
    # statsmodels' rule for the longest lag, but leaving a short sample some degrees of freedom.
    usual = np.ceil(12 * (n_periods / 100) ** 0.25)
    longest = int(lag_cap(n_periods, 2, reserved=6, most=usual, least=0))
    flat = series.reshape(-1, n_periods)
    statistics = np.empty(len(flat))
    size = batch_size(n_periods * (longest + 1))  # the lags of a whole panel would fill the memory
    for start in range(0, len(flat), size):
        part = flat[start : start + size]
        peaks = np.abs(part).max(axis=-1, keepdims=True)
        part = part / np.where(peaks > 0, peaks, 1)
        lags = select_adf_lags(part, trend, longest, "aic")
        statistics[start : start + size] = adf_regression(part, trend, lags).tvalue
    return statistics.reshape(series.shape[:-1])


def adf(series: Array, trend: str) -> SeriesTests:
    """The augmented Dickey-Fuller test of each series ``(..., time)``, with lags by AIC."""
    statistic = _adf_statistic(series, trend)
    return SeriesTests(statistic[()], mackinnon_pvalue(statistic, trend)[()])


def engle_granger(resid: Array, n_regressors: int, trend: str) -> SeriesTests:
    """The Engle-Granger test of each regression's residuals ``(..., time)``, with lags by AIC."""
    statistic = _adf_statistic(resid, "n")
    return SeriesTests(statistic[()], engle_granger_pvalue(statistic, trend, n_regressors)[()])
