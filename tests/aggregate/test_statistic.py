"""The aggregate statistics against a plain computation, and their invariances."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.stattools import coint

import aggcoint as ac
from tests.aggregate import plain

SAMPLE = ac.simulate.micro_panel(
    n_entities=6, n_periods=70, n_regressors=2, n_factors=4, departure=0.03, ar=0.5, rng=2
)
WEIGHTS = pd.Series([3, 1, 0.5, 2, 0, 1], range(6, 0, -1))


def fit(data=SAMPLE.data, **options):
    options.setdefault("n_factors", 4 if options.get("factors") is None else "auto")
    model = ac.AggregateCointegration(data["y"], data.drop(columns="y"), **options)
    return model.fit(method="asymptotic", statistic="studentized", bias_correction=False, reps=1)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("factors", [None, SAMPLE.factors], ids=["estimated", "observed"])
@pytest.mark.parametrize(("weighted", "whiten"), [(False, True), (True, True), (True, False)])
def test_plain_computation(trend, factors, weighted, whiten):
    weights = WEIGHTS if weighted else WEIGHTS * 0 + 1
    sums = SAMPLE.data.mul(weights, level="entity", axis=0).groupby("time").sum()
    z = plain.components(SAMPLE.data, 4, trend) if factors is None else factors
    sums, z = plain.detrended(sums, trend), plain.detrended(z, trend)
    slope, departure, studentized = plain.estimate(sums, plain.whitened(z) if whiten else z)
    result = fit(factors=factors, trend=trend, weights=WEIGHTS if weighted else None, whiten=whiten)
    assert_allclose(result.params, slope)
    assert_allclose(result.departure, departure)
    assert_allclose(result.tests["statistic"], [studentized, 70**2 * departure])
    assert_allclose(result.pvalue, stats.chi2.sf(studentized, 2))


@given(
    scales=st.lists(st.sampled_from([1e-12, -0.1, 1.0, 30.0, 1e12]), min_size=3, max_size=3),
    seed=st.integers(0, 99),
    observed=st.booleans(),
)
def test_row_order_units_and_the_factors_basis_do_not_matter(scales, seed, observed):
    rng = np.random.default_rng(seed)
    basis = rng.standard_normal((4, 4)) * [1e-6, 1, 1, 1e6]
    mixed = (SAMPLE.factors @ basis).sample(frac=1, random_state=seed)
    changed = (SAMPLE.data * scales).sample(frac=1, random_state=seed)
    result = fit(changed, factors=mixed if observed else None)
    expected = fit(factors=SAMPLE.factors if observed else None)
    assert_allclose(
        [result.departure, result.statistic], [expected.departure, expected.statistic], 1e-6
    )
    assert_allclose(result.params * scales[1:] / scales[0], expected.params, 1e-6)
    assert_allclose(result.contributions, expected.contributions, atol=1e-6)


def test_homogeneous_slopes_give_no_departure():
    data = ac.simulate.micro_panel(n_periods=400, rng=0).data
    data["y"] = 2 * data["x"] + np.random.default_rng(1).standard_normal(len(data))
    assert fit(data, n_factors=2).departure < 1e-4


@pytest.mark.parametrize("observed", [False, True])
def test_the_departure_converges_to_its_population_value(observed):
    sample = ac.simulate.micro_panel(n_periods=60_000, n_factors=3, departure=0.1, rng=0)
    result = fit(sample.data, n_factors=3, factors=sample.factors if observed else None)
    assert result.departure == pytest.approx(0.1, abs=0.01)
    assert_allclose(result.params, sample.params, atol=0.03)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_regressions_and_tests_are_those_of_statsmodels(trend):
    result, data = fit(trend=trend), SAMPLE.data.reset_index()
    terms = "time" if trend == "ct" else "1"

    def slopes(rows, others=terms):
        return sm.OLS.from_formula(f"y ~ x1 + x2 + {others}", rows).fit().params[["x1", "x2"]]

    for entity, rows in data.groupby("entity"):
        assert_allclose(result.unit_params.loc[entity], slopes(rows))
        expected = coint(rows["y"], rows[["x1", "x2"]], trend=trend)[:2]
        assert_allclose(result.unit_tests.loc[entity], expected, atol=1e-9)
    assert_allclose(
        result.ols_params["aggregate"], slopes(data.groupby("time", as_index=False).sum())
    )
    assert_allclose(
        result.ols_params["pooled"], slopes(data, "C(entity)" + " * time" * (trend == "ct"))
    )
    assert_allclose(result.ols_params["mean_group"], result.unit_params.mean())


def test_contributions_point_at_the_entity_that_breaks_the_sums():
    sample = ac.simulate.micro_panel(n_periods=300, rng=0)
    data = sample.data.assign(y=sample.data["x"] + np.random.default_rng(0).normal(size=3000))
    sums = sample.loadings.sum(axis=0)[0]
    odd = 1 + int(np.abs(sample.loadings[:, 0] @ [sums[1], -sums[0]]).argmax())
    data.loc[[odd], "y"] += data.loc[[odd], "x"]
    shares = fit(data, n_factors=2).contributions
    assert shares.sum() == pytest.approx(1)
    assert shares.idxmax() == odd


def test_contributions_follow_their_formula():
    result = fit(weights=WEIGHTS)
    b, gamma = result.loadings.iloc[0], result.loadings.iloc[1:].to_numpy()
    outside = np.eye(4) - np.linalg.pinv(gamma) @ gamma
    for entity, rows in SAMPLE.data.groupby("entity"):
        own = np.linalg.lstsq(result.factors, rows, rcond=None)[0] @ np.r_[1, -result.params]
        share = WEIGHTS[entity] * own @ outside @ b / (b @ outside @ b)
        assert result.contributions[entity] == pytest.approx(share)
