"""What no other software confirms: lags that differ by entity, and invariances."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.stattools import coint

import aggcoint as ac
from tests.pretests.support import ASYMPTOTIC, cointegration, unit_root, walks

TRIM = {0: (7, 0), 2: (3, 5)}
LAGS = {"e00": 0, "e01": 3, "e02": 1, "e03": 2, "e04": 0, "e05": 3}


def long_run(series, bandwidth):
    u = series.dropna().to_numpy()
    weighted = sum((1 - j / (bandwidth + 1)) * u[j:] @ u[:-j] for j in range(1, bandwidth + 1))
    return (u @ u + 2 * weighted) / len(u)


def plain_error_correction(own, lags, bandwidth):
    dy, dx = own["y"].diff(), own["x1"].diff()
    rest = own.shift().assign(one=1, **{f"dy{j}": dy.shift(j) for j in range(1, lags + 1)})
    terms = rest.assign(**{f"dx{j}": dx.shift(j) for j in range(-1, lags + 1)})
    fit = sm.OLS(dy, terms, missing="drop").fit()
    u = dy - rest @ fit.params[rest.columns]
    return fit, np.sqrt(long_run(u, bandwidth) / long_run(dy, bandwidth))


def test_westerlund_with_each_entitys_own_lags():
    frame = walks(trim=TRIM)
    result = cointegration(frame, k_ar_diff=LAGS, leads=1, bandwidth=2).fit(**ASYMPTOTIC)
    groups = frame.groupby("id")
    own = [plain_error_correction(rows, LAGS[name], 2) for name, rows in groups]
    common = [plain_error_correction(rows, 1, 2) for _, rows in groups]
    b = np.array([1 / fit.normalized_cov_params.loc["y", "y"] for fit, _ in common])
    alpha = b @ [fit.params["y"] / scale for fit, scale in common] / b.sum()
    df = np.mean([fit.df_resid for fit, _ in common])
    expected = [
        np.mean([fit.tvalues["y"] for fit, _ in own]),
        np.mean([fit.df_resid * fit.params["y"] / scale for fit, scale in own]),
        alpha * np.sqrt(df * b.sum() / np.mean([fit.ssr / scale**2 for fit, scale in common])),
        df * alpha,
    ]
    assert_allclose(result.tests["value"].filter(like="westerlund"), expected)
    assert_allclose(result.unit_tests["ecm_t"], [fit.tvalues["y"] for fit, _ in own])
    pooled = cointegration(frame, k_ar_diff=1, bandwidth=2).fit(**ASYMPTOTIC)
    assert_allclose(result.tests.loc["kao_adf"], pooled.tests.loc["kao_adf"])


def test_cadf_with_each_entitys_own_lags():
    frame = walks(n_vars=1, trim=TRIM)
    wide = frame["y"].unstack("id").dropna()
    mean, expected = wide.mean(axis=1), []
    for name, y in wide.items():
        terms = [y.shift(), mean.shift(), mean.diff(), 0 * y + 1]
        terms += [z.diff().shift(j) for z in (y, mean) for j in range(1, LAGS[name] + 1)]
        fit = sm.OLS(y.diff().to_numpy(), np.transpose(terms), missing="drop").fit()
        expected.append(fit.tvalues[0])
    result = unit_root(frame, k_ar_diff=LAGS).fit(**ASYMPTOTIC)
    assert_allclose(result.unit_tests["cadf"], expected)
    pvalue = ac.critical_values.cips_pvalue(np.mean(expected), 6, len(wide) - 2)
    assert result.tests.loc["cips", "pvalue"] == pytest.approx(pvalue)


def test_each_entity_has_statsmodels_engle_granger_test():
    frame = walks(n_vars=3, trim=TRIM)
    result = cointegration(frame, k_ar_diff="aic", maxlags=3, trend="ct").fit(**ASYMPTOTIC)
    expected = [
        coint(own["y"], own[["x1", "x2"]], "ct", maxlag=3)[:2] for _, own in frame.groupby("id")
    ]
    assert_allclose(result.unit_tests[["adf", "pvalue"]], expected)
    own = frame.loc["e02"].assign(one=1, time=np.arange(32))
    assert_allclose(result.resid["e02"], sm.OLS(own["y"], own.drop(columns="y")).fit().resid)


def test_asymptotic_pvalues_look_at_the_right_tail():
    tests = unit_root(walks()).fit(**ASYMPTOTIC).tests
    z = tests["statistic"]
    expected = [stats.norm.cdf(z["ips"]), stats.chi2.sf(z["fisher"], 12)]
    expected += [stats.norm.sf(z["fisher_normal"]), stats.norm.cdf(z["inverse_normal"])]
    assert_allclose(tests["pvalue"].drop("cips"), [*expected, stats.norm.sf(z["panic"])])
    tests = cointegration(walks()).fit(**ASYMPTOTIC).tests
    z = tests["statistic"].to_numpy()
    assert_allclose(tests["pvalue"], stats.norm.cdf(np.r_[-z[0], z[1:]]))


@pytest.mark.parametrize("build", [unit_root, cointegration])
def test_units_and_levels_do_not_matter(build):
    frame = walks(trim=TRIM)
    changed = (frame + 1e6) * [1e12, 1e-12]
    results = [build(data).fit(reps=19, rng=0) for data in (frame, changed)]
    assert_allclose(*(result.tests for result in results), rtol=1e-6)
    assert_allclose(*(result.null_distribution for result in results), atol=1e-6)


def test_the_slopes_do_not_matter_to_the_headline():
    frame = walks()
    tilted = frame.assign(y=frame["y"] + np.repeat(np.arange(6), 40) * frame["x1"])
    results = [cointegration(data).fit(reps=19, rng=0) for data in (frame, tilted)]
    assert_allclose(*(result.null_distribution for result in results), atol=1e-8)
    assert_allclose(*(result.unit_tests for result in results), atol=1e-8)
