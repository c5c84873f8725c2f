"""The estimator and its tests against plain formulas and arch, and their invariances."""

import numpy as np
import pandas as pd
import pytest
from arch.unitroot.cointegration import CanonicalCointegratingReg
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.tsa.stattools import kpss
from statsmodels.tsa.tsatools import detrend

import aggcoint as ac
from tests.support import dataset

BETA = np.array([[1, 0], [0, 1], [-1, 0.5], [0.3, -1]])
DATA = ac.simulate.cointegrated_system(BETA, n_periods=170, ar=0.5, correlation=0.5, rng=0).data
SUBSPACE = np.c_[BETA, [0, 0, 1, 1]] + 0.02


def fit(data=DATA, rank=2, **options):
    return ac.ModifiedPC(data, rank=rank, **options).fit(method="asymptotic")


def plain(x, rank, trend, lags):
    """Harris's estimator with a Bartlett kernel: vectors, Ω*, and the modified series."""

    def clean(values):
        return values if trend == "n" else detrend(values, len(trend) - 1)

    x = clean(x)
    beta, perp = np.split(np.linalg.eigh(x.T @ x)[1], [rank], axis=1)
    w = np.diff(x, axis=0) @ perp
    w = w if trend == "n" else w - w.mean(axis=0)
    zeta, n = np.c_[x[1:] @ beta, w], len(w)
    gammas = [(1 - j / (lags + 1)) * zeta[: n - j].T @ zeta[j:] / n for j in range(lags + 1)]
    delta = sum(gammas)
    omega = delta + delta.T - gammas[0]
    bias = omega[:rank, rank:] @ inv(omega[rank:, rank:])
    star = clean(x[1:] - w @ (beta @ bias).T - zeta @ (perp @ delta[rank:] @ inv(gammas[0])).T)
    vectors = np.linalg.eigh(star.T @ star)[1]
    turn = beta.T @ vectors[:, :rank]
    return vectors, turn.T @ (omega[:rank, :rank] - bias @ omega[rank:, :rank]) @ turn, star, beta


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_plain_computation(trend):
    result = fit(trend=trend, kernel="bartlett", bandwidth=4)
    vectors, omega, star, first = plain(DATA.to_numpy(), 2, trend, 4)
    beta, perp, n = vectors[:, :2], vectors[:, 2:], len(star)
    s, sums = star.T @ star / n, (star @ beta).cumsum(axis=0)
    assert_allclose(np.abs(result.beta), np.abs(beta))
    assert_allclose(np.abs(result.beta_perp), np.abs(perp))
    assert_allclose(np.abs(result.beta_pc), np.abs(first))
    assert_allclose(result.rank_test().statistic, np.trace(inv(omega) @ sums.T @ sums) / n**2)

    j = linalg.null_space(SUBSPACE.T)
    subspace = n * np.trace(inv(omega) @ beta.T @ j @ inv(j.T @ inv(s) @ j) @ j.T @ beta)
    test = result.test_subspace(SUBSPACE)
    assert_allclose([test.statistic, test.pvalue], [subspace, stats.chi2.sf(subspace, 2)])
    for h in (BETA, BETA[:, :1]):
        middle = h.T @ perp @ inv(perp.T @ inv(s) @ perp) @ perp.T @ h
        expected = n * np.trace(inv(h.T @ beta @ omega @ beta.T @ h) @ middle)
        test = result.test_vectors(h)
        assert (test.statistic, test.df) == (pytest.approx(expected), 2 * h.shape[1])

    def free(stacked):
        b = stacked.reshape(2, 4).T
        return -(b[2:] @ inv(b[:2])).T.ravel()

    jacobian = optimize.approx_fprime(beta.T.ravel(), free)
    variance = np.kron(omega, perp @ inv(perp.T @ s @ perp) @ perp.T) / n
    assert_allclose(result.params, free(beta.T.ravel()))
    assert_allclose(result.cov_params(), jacobian @ variance @ jacobian.T, rtol=1e-4)
    assert_allclose(result.bse**2, np.diag(result.cov_params()))


@pytest.mark.filterwarnings("ignore::Warning")
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_one_series_gives_the_kpss_test(trend):
    result = fit(DATA[["x1"]], 1, trend=trend, kernel="bartlett", bandwidth=5)
    assert_allclose(result.rank_test().statistic, kpss(DATA["x1"], trend, nlags=5)[0])


def test_one_relation_agrees_with_canonical_cointegrating_regression():
    sample = ac.simulate.cointegrated_system(
        [1, -2, 0.5], n_periods=3000, ar=0.5, correlation=0.7, rng=0
    ).data
    result = fit(sample, 1)
    ccr = CanonicalCointegratingReg(sample["x1"], sample[["x2", "x3"]]).fit("quadratic-spectral")
    assert (np.abs(result.params - ccr.params[:2]) < 0.5 * result.bse).all()
    assert_allclose(result.bse, ccr.std_errors[:2], rtol=0.2)


@given(
    order=st.permutations(range(4)),
    seed=st.integers(0, 99),
    scale=st.sampled_from([1e-12, 1.0, -3.0, 1e12]),
    statistic=st.sampled_from(["kernel", "filtered"]),
)
def test_column_order_and_the_basis_of_h_do_not_matter(order, seed, scale, statistic):
    def statistics(data, vectors, subspace):
        result = ac.ModifiedPC(data, rank=2).fit(method="asymptotic", rank_statistic=statistic)
        tests = [result.test_vectors(vectors), result.test_subspace(subspace), result.rank_test()]
        params = result.normalize(["x1", "x2"]).params.sort_index()
        return [*(test.statistic for test in tests), result.test_exclusion("x4").statistic, *params]

    rng = np.random.default_rng(seed)
    mixed = [(h @ rng.standard_normal((h.shape[1],) * 2))[order] for h in (BETA, SUBSPACE)]
    changed = statistics(scale * DATA.iloc[:, order], *mixed)
    assert_allclose(changed, statistics(DATA, BETA, SUBSPACE), rtol=1e-6)


@pytest.mark.parametrize("statistic", ["kernel", "filtered"])
def test_the_rank_test_has_its_limit_law_in_long_samples(statistic):
    def pvalue(seed):
        data = ac.simulate.cointegrated_system(BETA, n_periods=1000, error_scale=[1, 3], rng=seed)
        model = ac.ModifiedPC(data.data, rank=2, seasons=None)
        return model.fit(method="asymptotic", rank_statistic=statistic).rank_test().pvalue

    assert stats.kstest([pvalue(seed) for seed in range(120)], "uniform").pvalue > 0.001


@pytest.mark.reference
def test_the_great_ratios():
    data = dataset("kpsw.csv").query("quarter >= '1949'")
    result = fit(data, time="quarter")
    pd.testing.assert_series_equal(
        result.params, pd.Series({"c:y": 1.063, "i:y": 1.005}, name="params"), atol=1e-3
    )
    assert result.rank_test().statistic == pytest.approx(0.35, abs=0.01)
    assert result.rank_test(bandwidth="andrews").statistic == pytest.approx(0.16, abs=0.01)
