"""Each formula against a direct simulation of the regression that it describes."""

import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import aggcoint as ac
from aggcoint import theory
from tests.support import refused

SLOPES = np.array([0.5, 1.0, 2.0, 1.2])
LOADINGS = np.array([[1.0, 0.2], [0.4, 0.9], [-0.1, 1.3], [0.8, 0.5]])


def sums_of(slopes, loadings, n_periods, size, noise=0.1, seed=0):
    """The sums of y and of x as (sample, time, variable), and the factors."""
    rng = np.random.default_rng(seed)
    slopes = slopes.reshape(len(slopes), -1)
    loadings = loadings.reshape(*slopes.shape, -1)
    z = rng.standard_normal((size, n_periods, loadings.shape[-1])).cumsum(axis=1)
    x = np.einsum("epk,stk->step", loadings, z)
    x += noise * rng.standard_normal(x.shape)
    y = (x * slopes).sum(axis=-1) + noise * rng.standard_normal(x.shape[:-1])
    return y.sum(axis=2)[..., None], x.sum(axis=2), z


def ols(y, x, trend="c"):
    terms = np.vander(np.linspace(0, 1, x.shape[1]), {"n": 0, "c": 1, "ct": 2}[trend])
    design = np.concatenate([x, np.broadcast_to(terms, (len(x), *terms.shape))], axis=2)
    return np.linalg.solve(design.swapaxes(1, 2) @ design, design.swapaxes(1, 2) @ y)[
        :, : x.shape[2]
    ]


def same_law(first, second):
    return stats.ks_2samp(np.ravel(first), np.ravel(second)).pvalue > 0.001


def test_the_departure_is_the_angle_of_the_regression_on_the_factors():
    y, x, z = sums_of(SLOPES, LOADINGS, 5000, 1)
    b, a = ols(y, z).ravel(), ols(x, z).ravel()
    angle = np.arccos(a @ b / np.linalg.norm(a) / np.linalg.norm(b))
    result = theory.departure(SLOPES, LOADINGS)
    assert_allclose([result.sin2, result.tan2], [np.sin(angle) ** 2, np.tan(angle) ** 2], rtol=0.01)


@pytest.mark.parametrize(
    ("slopes", "loadings", "expected"),
    [
        (SLOPES, LOADINGS, False),
        (np.ones(4), LOADINGS, True),
        (SLOPES, np.outer(SLOPES, [1, 2]), True),
    ],
)
def test_the_rank_condition_says_whether_ols_converges(slopes, loadings, expected):
    assert theory.departure(slopes, loadings).cointegrates is expected
    assert (ols(*sums_of(slopes, loadings, 500, 50)[:2]).std() < 0.01) == expected


def test_weights_scale_the_loadings():
    weights = np.array([1, 0, 2, 0.5])
    expected = theory.departure(SLOPES, LOADINGS * weights[:, None]).sin2
    assert theory.departure(SLOPES, LOADINGS, weights=weights).sin2 == pytest.approx(expected)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_the_law_of_the_slope(trend):
    direct = ols(*sums_of(SLOPES, LOADINGS, 200, 3000)[:2], trend)
    assert same_law(theory.slope_distribution(SLOPES, LOADINGS, trend=trend, rng=1), direct)
    mean, variance = theory.slope_moments(SLOPES, LOADINGS, trend=trend)
    assert mean.item() == pytest.approx(direct.mean(), abs=0.03)
    assert variance.item() == pytest.approx(direct.var(), rel=0.15)
    low, high = theory.slope_interval(SLOPES, LOADINGS, trend=trend, alpha=0.1, rng=1)[0]
    assert_allclose([(direct < low).mean(), (direct > high).mean()], 0.05, atol=0.015)


def test_the_moments_of_two_slopes():
    sample = ac.simulate.micro_panel(
        n_entities=4, n_regressors=2, n_factors=4, departure=0.1, rng=1
    )
    direct = ols(*sums_of(sample.slopes, sample.loadings, 200, 3000, noise=0.01)[:2])[..., 0]
    mean, covariance = theory.slope_moments(sample.slopes, sample.loadings)
    assert_allclose(mean, direct.mean(axis=0), atol=0.06 * direct.std(axis=0).max())
    assert_allclose(covariance, np.cov(direct.T), atol=0.12 * covariance.max())


def test_one_trend():
    direct = ols(*sums_of(SLOPES, LOADINGS[:, 0], 2000, 10)[:2])
    assert_allclose(direct, theory.one_trend_slope(SLOPES, LOADINGS[:, 0]), atol=0.002)


@pytest.mark.parametrize("covariance", [np.array([0.1, 0.2]), np.array([0.3, -0.1])])
def test_many_entities(covariance):
    spread = np.random.default_rng(0).standard_normal(40)
    spread = (spread - spread.mean()) / spread.std()
    slopes, loadings = 1 + spread, np.array([1, 2]) + np.outer(spread, covariance)
    direct = ols(*sums_of(slopes, loadings, 100, 600)[:2])
    limit = theory.large_panel_limit([1], [[1, 2]], covariance, rng=1)
    assert 1 + limit.covariance_term.item() == pytest.approx(direct.mean(), abs=0.01)
    assert direct.std() < 0.002 if limit.draws is None else same_law(limit.draws, direct)


def observed_statistics(slopes, n_periods, size, seed=0):
    y, x, z = sums_of(slopes, LOADINGS, n_periods, size, noise=1, seed=seed)
    b, a = ols(y, z)[..., 0], ols(x, z)[..., 0]
    return n_periods**2 * (1 - (a * b).sum(1) ** 2 / (a * a).sum(1) / (b * b).sum(1))


def test_the_null_and_local_laws_with_observed_factors():
    equal, near = np.ones(4), 1 + 0.08 * (SLOPES - 1)
    null, local = observed_statistics(equal, 200, 2000), observed_statistics(near, 200, 2000, 1)
    for slopes, direct in [(equal, null), (near, local)]:
        assert same_law(
            theory.statistic_distribution(slopes, LOADINGS, n_periods=200, rng=2), direct
        )
    power = theory.power(near, LOADINGS, n_periods=200, rng=2)
    assert 0.1 < power < 0.9
    assert power == pytest.approx((local > np.quantile(null, 0.95)).mean(), abs=0.07)


@pytest.mark.parametrize("gap", [0, 0.2])
def test_the_laws_with_estimated_factors(gap):
    rng, slopes = np.random.default_rng(0), 1 + gap * (SLOPES - 1)
    keys = {"entity": np.repeat(range(4), 100), "time": np.tile(range(100), 4), "n_factors": 2}

    def statistic():
        x = LOADINGS @ rng.standard_normal((2, 100)).cumsum(axis=1) + rng.standard_normal((4, 100))
        y = slopes[:, None] * x + rng.standard_normal((4, 100))
        model = ac.AggregateCointegration(y.ravel(), x.ravel(), seasons=None, **keys)
        return model.fit(
            method="asymptotic", statistic="angle", bias_correction=False, reps=1
        ).statistic

    options = {"n_periods": 100, "factors": "estimated", "reps": 2000, "rng": 1}
    draws = theory.statistic_distribution(slopes, LOADINGS, **options)
    assert same_law(draws, [statistic() for _ in range(200)])


def test_the_decomposition_describes_the_slope():
    parts = theory.decompose(SLOPES, LOADINGS)
    direct = ols(*sums_of(SLOPES, LOADINGS, 200, 6000, noise=0)[:2], "n")
    f = (direct - parts.intercept) / (np.linalg.norm(SLOPES) * parts.measure)
    assert_allclose([f.mean(), f.var()], [0.5, 0.222], atol=0.02)


@pytest.mark.reference
def test_the_working_papers_example():
    slopes = [0.046, 0.037, 0.254, 0.53, 0.807]
    loadings = [[0.98, 0.49], [0.76, 0.38], [0.60, 0.30], [0.61, 0.43], [0.60, 0.38]]
    parts = theory.decompose(slopes, loadings)
    assert parts.cosine == pytest.approx(0.55, abs=0.005)
    # The paper's figures omit the division by the rotated sum, 2.874.
    assert_allclose(
        2.874 * np.r_[np.linalg.norm(parts.h0), parts.measure], [0.158, 0.088], atol=1e-3
    )


def test_labelled_arguments_are_matched_by_entity():
    names, weights = list("abcd"), np.array([1, 0, 2, 0.5])
    expected = theory.departure(SLOPES, LOADINGS, weights=weights).sin2
    slopes, loadings = pd.Series(SLOPES, names), pd.DataFrame(LOADINGS, names)
    backwards = pd.Series(weights, names)[::-1]
    for arguments, keyed in [
        ((slopes, LOADINGS), backwards),
        ((SLOPES, loadings), backwards.to_dict()),
        ((slopes, loadings[::-1]), weights),
    ]:
        assert theory.departure(*arguments, weights=keyed).sin2 == pytest.approx(expected)
    with refused("slopes and weights", "'d'", error=ValueError):
        theory.departure(slopes, LOADINGS, weights=backwards.rename({"d": "e"}))


def test_the_large_panel_limit_matches_factors_and_regressors_by_label():
    loadings = pd.DataFrame(LOADINGS[:3].T, ["p", "q"], list("uvw"))
    slope, covariance = pd.Series([1, 2], loadings.index), pd.Series([1, 2, 4], loadings.columns)

    def limit(*arguments):
        return theory.large_panel_limit(*arguments, reps=1).mean

    assert_allclose(
        limit(slope, loadings[::-1], covariance[::-1]), limit([1, 2], LOADINGS[:3].T, [1, 2, 4])
    )
    assert_allclose(
        limit(1, loadings.loc["p"], covariance[::-1]), limit(1, LOADINGS[:3, 0], [1, 2, 4])
    )


def test_power_says_when_the_draws_are_too_few():
    with pytest.warns(ac.exceptions.AssumptionWarning, match="reps=19"):
        assert theory.power(SLOPES, LOADINGS, n_periods=100, reps=10) == 0


def test_the_records_source_can_be_read():
    assert "class Departure" in inspect.getsource(theory.Departure)


def test_bad_populations():
    with refused("one regressor and two factors", error=ValueError):
        theory.decompose(SLOPES, np.c_[LOADINGS, SLOPES])
    with refused("(3,) and (4, 2)", error=ValueError):
        theory.departure(SLOPES[:3], LOADINGS)
    with refused("no stochastic trend", error=ValueError):
        theory.departure([1, 2], [[1, 1], [-1, -1]])
