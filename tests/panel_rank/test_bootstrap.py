import numpy as np
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.panel_rank.bootstrap import Systems, fit_error_correction, fit_null_model
from aggcoint.panel_rank.statistic import Procedure


def test_the_bootstrap_mends_a_size_that_the_published_test_loses():
    fits = [
        ac.PanelSLRank(
            ac.simulate.panel_var(n_entities=25, n_periods=40, ar=0.5, rng=seed).data, k_ar_diff=1
        ).fit(reps=19, rng=seed)
        for seed in range(25)
    ]
    assert sum(fit.pvalue[0] <= 0.05 for fit in fits) <= 4
    assert sum(fit.pvalue_asymptotic[0] <= 0.05 for fit in fits) >= 15


@pytest.mark.parametrize("resampling", ["iid", "wild"])
@pytest.mark.parametrize("n_factors", [0, 2])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_the_rank_is_found(rank, n_factors, resampling):
    psi = [0.5] * rank + [1] * (3 - rank)
    panel = ac.simulate.panel_var(n_entities=15, psi=psi, n_factors=n_factors, rng=0).data
    result = ac.PanelSLRank(panel, n_factors=n_factors).fit(reps=99, resampling=resampling, rng=0)
    assert result.select_rank(0.01) == rank
    assert (result.combined_tests.xs(0, level="null_rank")["pvalue"] <= 0.05).all()


def test_pvalues_count_the_draws():
    result = ac.PanelSLRank(ac.simulate.panel_var(rng=1).data).fit(reps=39, rng=0)
    draws = result.null_distribution
    assert_allclose(result.pvalue, (1 + (draws >= result.statistic).sum()) / (1 + len(draws)))
    assert_allclose((draws > result.critical_values["5%"]).mean(), 0.05, atol=0.001)
    assert_allclose(result.unit_pvalues * 40, (result.unit_pvalues * 40).round())


def null_model(series, lags, rank, wild=False, criterion=None):
    count, _, n_periods = series.shape
    lengths, zeros = np.full(count, n_periods), np.zeros(count, int)
    systems = Systems(series, lengths, zeros, zeros + lags, zeros + 2)
    return fit_null_model(systems, rank, Procedure("ct", criterion, None, True), wild, 0, 0)


def as_array(frame, n_entities):
    return frame.to_numpy().reshape(n_entities, -1, frame.shape[1]).swapaxes(1, 2)


def test_draws_have_the_fitted_error_correction_model():
    sample = ac.simulate.panel_var(n_entities=1, n_periods=20_000, psi=(0.7, 1, 1), ar=0.4, rng=0)
    series = as_array(sample.idiosyncratic, 1) * np.array([[1], [5], [0.2]])
    drawn = null_model(series, 1, 1).simulate(np.random.default_rng(0), 1)[0]
    units = np.array([[1], [5], [0.2]])
    fit = fit_error_correction(drawn / units, np.array([20_000]), np.array([1]), "ct", 1)
    assert_allclose(fit.levels[0], np.diag([-0.3 * 0.6, 0, 0]), atol=0.03)
    assert_allclose(fit.lagged[0], np.diag([0.7 * 0.4, 0.4, 0.4]), atol=0.04)


def test_bias_correction_moves_the_coefficients_to_the_truth():
    panel = ac.simulate.panel_var(n_entities=300, n_periods=30, n_factors=0, ar=0.5, rng=0).data
    series = as_array(panel, 300)
    plain = fit_error_correction(series, np.full(300, 30), np.full(300, 1), "ct", 0).lagged
    corrected = null_model(series, 1, 0).sieve.coefs[..., :3]
    before, after = (abs(np.diag(coefs.mean(axis=0)).mean() - 0.5) for coefs in (plain, corrected))
    assert after < before / 2


def test_wild_draws_keep_the_correlation_between_entities():
    one = as_array(ac.simulate.panel_var(n_entities=1, n_factors=0, rng=0).data, 1)
    for wild, expected in [(True, 1), (False, 0)]:
        model = null_model(np.concatenate([one, one]), 0, 0, wild)
        steps = np.diff(model.simulate(np.random.default_rng(0), 50))
        correlation = np.corrcoef(steps[:, 0].ravel(), steps[:, 1].ravel())[0, 1]
        assert correlation == pytest.approx(expected, abs=0.05)
