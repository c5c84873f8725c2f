"""The VECM's trace test, fit and draws, against statsmodels."""

import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen, select_order

from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.vecm import fit_vecm, select_lags, squared_t_ratios, trace_statistics

DETERMINISTIC = {1: "n", 2: "ci", 3: "co", 4: "coli", 5: "colo"}


@pytest.fixture(scope="module")
def series():
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((3, 122))
    walks = (0.3 + shocks[:, 2:] + 0.6 * shocks[:, :-2]).cumsum(axis=1)
    walks[0] = walks[1] - walks[2] + rng.standard_normal(120)
    return walks + np.array([[5.0], [-3.0], [9.0]])


def terms(series, case):
    return Deterministics(("n", "c", "ct")[case // 2], series.shape[-1], restricted=case % 2 == 0)


@pytest.mark.parametrize(("case", "det_order"), [(1, -1), (3, 0)])
def test_trace_statistics_match_statsmodels(series, case, det_order):
    expected = coint_johansen(series.T, det_order, 2).lr1
    np.testing.assert_allclose(trace_statistics(series[None], terms(series, case), 2)[0], expected)


def test_lags_match_statsmodels(series):
    assert select_lags(series, terms(series, 3), 4) == select_order(series.T, 4, "n").aic == 2
    assert select_lags(series, terms(series, 3), 4, least=3) >= 3


@pytest.mark.parametrize("case", DETERMINISTIC)
def test_the_residuals_match_statsmodels_and_give_the_data_back(series, case):
    fit = fit_vecm(series, terms(series, case), 2, 1)
    expected = VECM(series.T, k_ar_diff=2, deterministic=DETERMINISTIC[case]).fit().resid
    np.testing.assert_allclose(fit.resid.T, expected, atol=1e-7)
    np.testing.assert_allclose(fit.simulate(fit.resid[None])[0], series, atol=1e-7)


@pytest.mark.filterwarnings("ignore:the matrix subclass")  # inside older statsmodels
@pytest.mark.parametrize("case", DETERMINISTIC)
def test_further_regressors_match_statsmodels(series, case):
    further = np.cos(np.outer([0.03, 0.1], np.arange(120)))
    expected = VECM(series.T, further.T, k_ar_diff=2, deterministic=DETERMINISTIC[case]).fit()
    fit = fit_vecm(series, terms(series, case), 2, 1, further[:, 1:])
    np.testing.assert_allclose(fit.resid.T, expected.resid, atol=1e-7)
    np.testing.assert_allclose(fit.simulate(fit.resid[None])[0], series, atol=1e-7)

    # statsmodels divides by the number of rows, and we by the degrees of freedom.
    n_regressors = 1 + 6 + expected.det_coef.shape[1]
    squares = expected.tvalues_det_coef[:, -2:] ** 2 * (1 - n_regressors / expected.nobs)
    found = squared_t_ratios(series, terms(series, case), 2, 1, further[:, 1:])
    np.testing.assert_allclose(found, squares, rtol=1e-6)


def test_an_explosive_fit_gives_draws_that_do_not_explode():
    noise = np.random.default_rng(0).standard_normal((2, 150))
    series = noise.cumsum(axis=1) + np.array([[1], [0]]) * 1.05 ** np.arange(150)
    fit = fit_vecm(series, terms(series, 3), 1, 1)
    kicked = fit.resid.copy()
    kicked[:, 0] += 1
    draws = fit.simulate(np.stack([fit.resid, kicked]))
    assert np.abs(draws[1] - draws[0])[:, -1].max() < 10  # the data's root would give 1,400
