import pickle
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.numerics import correlation
from tests.pretests.support import ASYMPTOTIC, as_frame, unit_root, walks
from tests.support import refused, words


def weighted_correlations(wide):
    """√T_ij times the correlation, for each pair with four shared dates."""
    rho, shared = wide.corr(min_periods=4), (1.0 * wide.notna()).T @ (1.0 * wide.notna())
    return np.triu((np.sqrt(shared) * rho).fillna(0), 1)


def test_the_bootstrap_is_the_law_of_all_sign_patterns(monkeypatch):
    monkeypatch.setattr(correlation, "_PAIRS_PER_BLOCK", 21)  # three entities at a time
    y = walks(7, 30, 1, trim={0: (20, 0), 1: (0, 18), 2: (5, 5)})["y"]
    terms = weighted_correlations(y.unstack("id").diff())
    signs = np.array(list(product([1, -1], repeat=7)))
    law = np.abs((signs @ terms * signs).sum(axis=1)) / np.sqrt(20)
    assert abs(ac.cross_dependence(y, reps=30, rng=0).statistic) == pytest.approx(law[0])
    monkeypatch.undo()
    test = ac.cross_dependence(y, reps=20_000, rng=0)
    assert test.n_pairs == 20
    assert "leaves out 1 pair of" in words(test)
    assert test.pvalue == pytest.approx((law >= law[0] - 1e-9).mean(), abs=0.012)
    assert test.critical_values["10%"] == pytest.approx(np.sort(law)[-13])
    rho = y.unstack("id").diff().corr(min_periods=4).to_numpy()
    rho = [rho[pair] for pair in combinations(range(7), 2)]
    assert_allclose(test.mean_correlation, np.nanmean(rho))
    assert_allclose(test.mean_absolute_correlation, np.nanmean(np.abs(rho)))


def test_blocks_do_not_change_the_draws(monkeypatch):
    values = np.random.default_rng(0).standard_normal((7, 12))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (5, 7))
    expected = np.sqrt(12) * (signs @ np.triu(np.corrcoef(values), 1) * signs).sum(axis=1)
    monkeypatch.setattr(correlation, "_PAIRS_PER_BLOCK", 21)
    assert_allclose(correlation.PairCorrelations(values).signed_sums(signs), expected)


def test_five_entities_cannot_reject():
    rng = np.random.default_rng(0)
    steps = rng.standard_normal((6, 1, 50)) + 2 * rng.standard_normal(50)
    five, six = (as_frame(steps[:n].cumsum(axis=-1)) for n in (5, 6))
    tests = [ac.cross_dependence(five, reps=99, rng=seed) for seed in range(6)]
    assert min(test.pvalue for test in tests) == 1 / 16
    assert tests[0].critical_values["5%"] == np.inf
    assert "cannot reach 5%" in words(tests[0])
    assert "(too few entities)" in words(unit_root(five).fit(reps=19, rng=0))
    test = ac.cross_dependence(six, reps=9999, rng=0)
    assert test.pvalue == pytest.approx(1 / 32, abs=0.006)
    assert "cannot reach" not in words(test)
    assert "correlations that cancel" in words(pickle.loads(pickle.dumps(test)))


def test_a_models_cd_is_that_of_its_adf_residuals():
    frame = walks(n_vars=1, trim={0: (7, 0), 2: (3, 5)})
    lags = {"e00": 1, "e01": 3, "e02": 1, "e03": 2, "e04": 2, "e05": 3}
    resid = {}
    for name, y in frame["y"].unstack("id").items():
        terms = sm.add_constant(y.shift().to_frame())
        terms = terms.assign(**{f"d{j}": y.diff().shift(j) for j in range(1, lags[name] + 1)})
        resid[name] = sm.OLS(y.diff(), terms, missing="drop").fit().resid
    expected = weighted_correlations(pd.DataFrame(resid)).sum() / np.sqrt(15)
    result = unit_root(frame, k_ar_diff=lags).fit(**ASYMPTOTIC)
    assert result.cross_dependence.statistic == pytest.approx(expected)
    assert f"Residual CD: {expected:.2f} (p = " in words(result)


def test_notes_on_what_makes_independent_entities_look_dependent():
    def text(values, **options):
        return words(ac.cross_dependence(values, reps=99, rng=0, **options))

    y = walks(20, 80, 1, trim={0: (9, 0)})["y"]
    demeaned = (y - y.groupby("year").transform("mean")).astype("float32")
    for fragment in ("Do not rely on this test", "with about -0.053"):
        assert fragment in text(demeaned)
        assert fragment not in text(y)
    assert "may be integrated" in text(y, differences=False)
    assert "may be integrated" not in text(y.groupby("id").diff(), differences=False)
    test = ac.cross_dependence(y, **ASYMPTOTIC)
    assert f"white noise would give about {test.mean_absolute_correlation:.2f}" in words(test)


def test_refusals():
    apart = walks(2, 40, 1, trim={0: (18, 0), 1: (0, 18)})
    with refused("No two entities share 5 dates"):
        ac.cross_dependence(apart)
    assert ac.cross_dependence(apart, differences=False).n_pairs == 1
    with refused("one variable"):
        ac.cross_dependence(walks())
    with refused("only one entity"):
        ac.cross_dependence(walks(1)["y"])
    with refused("no option 'diff'", "differences", error=TypeError):
        ac.cross_dependence(apart, diff=True)
