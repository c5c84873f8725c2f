"""The rank statistics against a plain computation, and their invariances."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.vecm import VECM

import aggcoint as ac
from aggcoint.panel_rank.factor_tests import mq_corrected, mq_filtered

PANEL = ac.simulate.panel_var(n_entities=6, n_periods=60, psi=(0.6, 1, 1), ar=0.3, rng=4).data


def residuals(targets, regressors):
    return targets - regressors @ np.linalg.lstsq(regressors, targets, rcond=None)[0]


def johansen(y, lags, trend):
    """Eigenvalues, vectors and the regression's variables, for rows of time."""
    times, steps = np.arange(lags + 1, len(y)), np.vstack([0 * y[:1], np.diff(y, axis=0)])
    ones = np.ones((len(times), 1))
    restricted = {"n": [], "c": [ones], "ct": [times[:, None]]}[trend]
    free = np.hstack([ones[:, : trend == "ct"], *(steps[times - j] for j in range(1, lags + 1))])
    levels = np.hstack([y[times - 1], *restricted])
    r0, r1 = (residuals(part, free) if free.size else part for part in (steps[times], levels))
    values, vectors = linalg.eigh(r1.T @ r0 @ np.linalg.solve(r0.T @ r0, r0.T @ r1), r1.T @ r1)
    return values[::-1], vectors[:, ::-1], steps[times], levels, free


def plain_trace(y, lags, rank, trend):
    n_periods, m = y.shape
    _, vectors, steps, levels, free = johansen(y, lags, trend)
    regressors = np.hstack([levels @ vectors[:, :rank], free])
    coefs = np.linalg.pinv(regressors) @ steps if regressors.size else np.zeros((0, m))
    errors = steps - regressors @ coefs
    pi = (vectors[:m, :rank] @ coefs[:rank]).T
    gammas = [block.T for block in coefs[rank + (trend == "ct") :].reshape(-1, m, m)]
    blocks = [-np.eye(m) - pi, *gammas, np.zeros((m, m))]
    polynomial = [np.eye(m), *(blocks[j] - blocks[j + 1] for j in range(lags + 1))]
    whiten = np.linalg.inv(np.linalg.cholesky(errors.T @ errors))
    big = sum(np.kron(np.eye(n_periods, k=-j), whiten @ a) for j, a in enumerate(polynomial))
    terms = np.kron(np.vander(np.arange(1, n_periods + 1), len(trend)), np.eye(m))
    mu = np.linalg.lstsq(big @ terms, big @ y.ravel(), rcond=None)[0]
    values = johansen(y - (terms @ mu).reshape(y.shape), lags, "n")[0]
    return -(n_periods - lags - 1) * np.log(1 - values[rank:]).sum()


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("lags", [0, 1, 3])
def test_without_factors(trend, lags):
    result = ac.PanelSLRank(PANEL, n_factors=0, trend=trend, k_ar_diff=lags).fit(reps=9, rng=0)
    expected = [
        [plain_trace(rows.to_numpy(), lags, rank, trend) for rank in range(3)]
        for _, rows in PANEL.groupby("entity")
    ]
    assert_allclose(result.unit_statistics, expected, rtol=1e-7)


@pytest.mark.parametrize("estimator", ["johansen", "pc"])
@pytest.mark.parametrize(("unit_free", "standardize"), [(True, True), (False, False)])
def test_with_factors(estimator, unit_free, standardize):
    options = {"trend_estimator": estimator, "unit_free": unit_free, "standardize": standardize}
    result = ac.PanelSLRank(PANEL, n_factors=2, k_ar_diff=1, **options).fit(method="asymptotic")
    wide = PANEL.unstack("entity").swaplevel(axis=1)
    steps = wide.diff().dropna() - wide.diff().mean()
    shocks = np.linalg.svd(steps / steps.std() if standardize else steps)[0][:, :2]
    common = np.vstack([np.zeros(18), (shocks @ shocks.T @ steps.to_numpy()).cumsum(axis=0)])
    for entity in range(1, 7):
        y = (wide - common)[entity].to_numpy()
        assert_allclose(result.defactored.loc[entity], y, atol=1e-9)
        own_steps = np.diff(y, axis=0) - np.diff(y, axis=0).mean(axis=0)
        scale = own_steps.std(axis=0) if unit_free else 1
        y, cumulated = y / scale, (own_steps / scale).cumsum(axis=0)
        expected = [plain_trace(y, 1, 0, "ct")]
        for rank in (1, 2):
            perp = linalg.null_space(johansen(y, 1, "ct")[1][:3, :rank].T)
            if estimator == "pc":
                perp = np.linalg.eigh(cumulated.T @ cumulated)[1][:, rank:]
            expected.append(plain_trace(y @ perp, 1, 0, "ct"))
        assert_allclose(result.unit_statistics.loc[entity], expected, rtol=1e-7)


@given(
    scales=st.lists(st.sampled_from([1e-8, -0.1, 1.0, 30.0, 1e9]), min_size=3, max_size=3),
    order=st.permutations(range(3)),
    seed=st.integers(0, 99),
    ragged=st.booleans(),
)
def test_units_order_and_linear_trends_do_not_matter(scales, order, seed, ragged):
    panel = PANEL.iloc[7:-5] if ragged else PANEL
    entity, time = (panel.index.get_level_values(level).to_numpy() for level in (0, 1))
    level, slope = np.random.default_rng(seed).normal(0, 5, (2, 7, 3))[:, entity]
    changed = ((panel + level + slope * time[:, None]) * scales).iloc[:, order]
    ours, expected = (ac.PanelSLRank(p).fit(method="asymptotic") for p in (changed, panel))
    assert ours.n_factors == expected.n_factors > 0
    assert_allclose(ours.unit_statistics, expected.unit_statistics, rtol=1e-6)
    assert_allclose(ours.combined_tests, expected.combined_tests, rtol=1e-5, atol=1e-8)


def test_simes_and_logs_of_tiny_pvalues():
    result = ac.PanelSLRank(PANEL).fit(method="asymptotic")
    ordered = np.sort(result.unit_pvalues, axis=0)
    expected = (6 * ordered / np.arange(1, 7)[:, None]).min(axis=0)
    assert_allclose(result.combined_tests.loc["simes", "pvalue"], expected)
    noise = ac.simulate.panel_var(n_entities=2, n_periods=4000, psi=(0, 0, 0), n_factors=0, rng=0)
    extreme = ac.PanelSLRank(noise.data, n_factors=0, k_ar_diff=0).fit(method="asymptotic")
    assert (extreme.unit_pvalues[0] == 0).all()
    assert np.isfinite(extreme.combined_tests).all(axis=None)


def test_vectors_are_those_of_statsmodels_vecm():
    panel = ac.simulate.panel_var(psi=(0.3, 0.3, 1), rng=0).data
    result = ac.PanelSLRank(panel, n_factors=2, k_ar_diff=1).fit(method="asymptotic")
    assert result.rank == 2
    for entity, rows in result.defactored.groupby("entity"):
        vecm = VECM(rows.to_numpy(), k_ar_diff=1, coint_rank=result.rank, deterministic="coli")
        assert_allclose(result.beta.loc[entity], vecm.fit().beta, atol=1e-6)


def test_ragged_spans_recover_the_factors():
    sample = ac.simulate.panel_var(n_entities=30, psi=(0.6, 1, 1), rng=0)
    ragged = sample.data.query("time > entity % 3 * 10 and time <= 100 - entity % 4 * 5")
    result = ac.PanelSLRank(ragged).fit(reps=39, rng=0)
    assert (result.n_factors, result.rank) == (2, 1)
    assert result.defactored.index.equals(ragged.index)
    truth, found = (f.diff().dropna().assign(one=1) for f in (sample.factors, result.factors))
    assert residuals(truth.to_numpy(), found.to_numpy()).var(axis=0).max() < 0.03


def test_mq_statistics_follow_their_formula():
    y = np.random.default_rng(0).standard_normal((100, 2)).cumsum(axis=0)
    errors = residuals(y[1:], y[:-1])
    sigma = sum((1 - j / 5) * errors[:-j].T @ errors[j:] for j in range(1, 5))

    def statistic(z, correction):
        cross = z[1:].T @ z[:-1] - correction
        return len(z) * (linalg.eigvalsh((cross + cross.T) / 2, z[:-1].T @ z[:-1])[0] - 1)

    assert_allclose(mq_corrected(y.T), statistic(y, sigma))
    steps = np.diff(y, axis=0)
    coefs = np.linalg.lstsq(np.c_[steps[:-1], np.ones(98)], steps[1:], rcond=None)[0][:2]
    assert_allclose(mq_filtered(y.T), statistic(y[1:] - y[:-1] @ coefs, 0))


@pytest.mark.filterwarnings("ignore:adfuller:FutureWarning")
@pytest.mark.parametrize(("root", "n_trends"), [(1, 2), (0.3, 0)])
def test_stochastic_trends_among_the_factors(root, n_trends):
    panel = ac.simulate.panel_var(n_entities=40, n_periods=200, factor_root=root, rng=0).data
    result = ac.PanelSLRank(panel).fit(method="asymptotic")
    test = result.test_factors()
    assert test.n_trends_by_test[["MQ_c", "MQ_f"]].tolist() == [n_trends] * 2
    expected = [adfuller(factor, regression="ct")[:2] for _, factor in result.factors.items()]
    assert_allclose(test.tests.loc["ADF", ["statistic", "pvalue"]], expected, atol=1e-8)


def test_asymptotic_critical_values_are_normal():
    values = ac.PanelSLRank(PANEL).fit(method="asymptotic").critical_values
    pd.testing.assert_index_equal(values.columns, pd.Index(["10%", "5%", "1%"]))
    assert_allclose(values.loc[1], stats.norm.isf([0.1, 0.05, 0.01]))
