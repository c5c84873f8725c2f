import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import cramervonmises
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import adfuller, coint

from aggcoint.base.diagnostics import adf, engle_granger
from aggcoint.critical_values._dickey_fuller import (
    brownian_bridge_log_pvalue,
    mackinnon_pvalue,
    mackinnon_score,
)
from aggcoint.numerics.deterministic import detrend
from aggcoint.numerics.linalg import regress
from aggcoint.numerics.processes import arma
from aggcoint.numerics.unit_roots import adf_regression, select_adf_lags


def walks(*shape):
    return arma(np.random.default_rng(0), shape, 0.5, -0.2).cumsum(axis=-1)


def statsmodels_adf(series, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # about the type that it will return
        return adfuller(series, *arguments)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("n_regressors", range(6))
def test_pvalues_are_statsmodels(trend, n_regressors):
    grid = np.r_[-40:-6:1.7, -6:3:0.3, 3:12:2]
    expected = [mackinnonp(t, trend, n_regressors + 1) for t in grid]
    assert_allclose(mackinnon_pvalue(grid, trend, n_regressors), expected, rtol=1e-10)
    assert np.isfinite(mackinnon_score(np.array([-np.inf, np.inf]), trend, n_regressors)).all()


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_each_series_has_its_own_lags_and_length(trend):
    series, lags, lengths = walks(4, 60), np.array([0, 3, 1, 2]), np.array([60, 41, 25, 59])
    own = [row[:length] for row, length in zip(series, lengths, strict=True)]
    expected = [statsmodels_adf(row, p, trend, None)[0] for row, p in zip(own, lags, strict=True)]
    assert_allclose(adf_regression(series, trend, lags, lengths).tvalue, expected)
    for criterion in ("aic", "bic"):
        chosen = [statsmodels_adf(row, 4, trend, criterion)[2] for row in own]
        assert list(select_adf_lags(series, trend, 4, criterion, lengths)) == chosen


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize(("n_periods", "longest"), [(12, 3), (100, 12)])
def test_a_batch_of_adf_tests_is_statsmodels(trend, n_periods, longest):
    series = walks(2, 2, n_periods)
    expected = [statsmodels_adf(row, longest, trend)[:2] for row in series.reshape(4, -1)]
    assert_allclose(np.reshape(adf(series, trend), (2, 4)).T, expected, rtol=1e-7)
    assert_allclose(adf(1e-200 * series[0, 0], trend), expected[0], rtol=1e-7)


def test_a_large_mean_and_slope_cost_no_digits():
    series = walks(3, 80)
    assert_allclose(adf(series + 1e8 + 1e6 * np.arange(80), "ct"), adf(series, "ct"), rtol=1e-5)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_a_batch_of_engle_granger_tests_is_statsmodels(trend):
    panel = walks(3, 3, 100)
    centred = detrend(panel, trend)
    resid = regress(centred[:, :1], centred[:, 1:])[1][:, 0]
    expected = [coint(system[0], system[1:].T, trend)[:2] for system in panel]
    assert_allclose(np.transpose(engle_granger(resid, 2, trend)), expected, rtol=1e-7)


def test_the_brownian_bridge_law_is_cramer_von_mises():
    # scipy's p-value for a huge sample is the upper tail of the limit law.
    sample = (np.arange(200_000) + 0.5) / 200_000
    for shift in (0.0004, 0.001, 0.002):
        test = cramervonmises(sample + shift, "uniform")
        t = np.array(-0.5 / np.sqrt(test.statistic))
        assert_allclose(np.exp(brownian_bridge_log_pvalue(t)), 1 - test.pvalue, rtol=1e-4)
    extreme = brownian_bridge_log_pvalue(np.array([-np.inf, -60, 0, np.inf]))
    assert np.isfinite(extreme).all()
    assert (extreme < 0).all()
