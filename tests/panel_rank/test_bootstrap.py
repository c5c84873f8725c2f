import pytest
from numpy.testing import assert_allclose

import aggcoint as ac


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
