import numpy as np
import pytest

import aggcoint as ac

VECTORS = np.array([[1.0, 0], [0, 1], [-1, -1]])


def fit(seed, truth=VECTORS, n_periods=100, reps=19, **options):
    design = {"ar": 0.5, "error_scale": [1, 3], "correlation": 0.5, "n_periods": n_periods}
    data = ac.simulate.cointegrated_system(truth, rng=seed, **design).data
    return ac.ModifiedPC(data, rank=2).fit(reps=reps, rng=seed, **options)


@pytest.mark.parametrize("resampling", ["iid", "wild"])
def test_the_bootstrap_mends_the_size_of_the_chi_squared_test(resampling):
    fits = [fit(seed, resampling=resampling) for seed in range(60)]
    vectors = [result.test_vectors(VECTORS) for result in fits]
    assert sum(test.pvalue_asymptotic <= 0.05 for test in vectors) >= 15
    assert sum(test.pvalue <= 0.05 for test in vectors) <= 9
    assert sum(result.test_subspace(VECTORS).pvalue <= 0.05 for result in fits) <= 9
    assert sum(result.wald_test((np.eye(2), 1)).pvalue <= 0.05 for result in fits) <= 9


def test_false_vectors_are_rejected():
    truth = VECTORS - [[0, 0], [0, 0], [0.3, 0]]
    assert (
        sum(fit(seed, truth, 200).test_vectors(VECTORS).pvalue <= 0.05 for seed in range(20)) >= 17
    )


def test_intervals_and_tests_agree():
    result = fit(0, reps=199)
    low, high = result.conf_int(0.1).loc["x1:x3"]
    for value, inside in [(low - 1e-6, 0), (low + 1e-6, 1), (high - 1e-6, 1), (high + 1e-6, 0)]:
        single, joint = (test(f"x1:x3 = {value}") for test in (result.t_test, result.wald_test))
        assert (single.pvalue > 0.1) == inside
        assert (joint.statistic, joint.pvalue) == (
            pytest.approx(single.statistic**2),
            single.pvalue,
        )
    np.testing.assert_array_equal(result.t_test(np.eye(2)).pvalue, result.pvalues)


def test_the_rank_test_ignores_the_method():
    assert fit(0).rank_test().pvalue == fit(0, method="asymptotic").rank_test().pvalue
