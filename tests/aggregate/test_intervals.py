"""Intervals and tests for the departure and the slope."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.iolib.summary2 import summary_col

import aggcoint as ac
from aggcoint.aggregate.bootstrap import AggregateDraws, DepartureDraws
from aggcoint.aggregate.intervals import SlopeUncertainty
from tests.support import refused

methods = pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])


@cache
def fit(departure, method="bootstrap", n_regressors=1):
    sample = ac.simulate.micro_panel(
        n_regressors=n_regressors, n_factors=n_regressors + 1, departure=departure, rng=0
    )
    y, x = sample.data["y"], sample.data.drop(columns="y")
    model = ac.AggregateCointegration(y, x, factors=sample.factors, seasons=None)
    return model.fit(method=method, reps=199, rng=0)


def test_intervals_cover_under_a_departure_where_those_under_the_null_do_not():
    covered = []
    for seed in range(50):
        sample = ac.simulate.micro_panel(n_entities=5, departure=0.2, rng=seed)
        model = ac.AggregateCointegration(
            sample.data["y"], sample.data["x"], factors=sample.factors
        )
        result = model.fit(reps=39, bias_correction=False, rng=seed)
        intervals = [result.conf_int(under_null=flag).loc["x"] for flag in (False, True)]
        truths = [sample.params.item(), sample.params.item(), 0.2]
        pairs = zip([*intervals, result.departure_conf_int()], truths, strict=True)
        covered.append([low <= truth <= high for (low, high), truth in pairs])
    slope, under_null, departure = np.mean(covered, axis=0)
    assert min(slope, departure) >= 0.8
    assert under_null <= 0.6


def test_a_trend_that_the_factors_miss_raises_the_upper_end():
    sample = ac.simulate.micro_panel(n_periods=1000, slopes=1, departure=None, rng=0)
    steps = np.random.default_rng(0).standard_normal(1000)
    scale = np.linalg.norm(sample.loadings.sum(axis=0)) / 2  # so that D is 1/5
    data = sample.data.assign(y=sample.data["y"] + np.tile(steps.cumsum(), 10) * scale / 10)
    results = [
        ac.AggregateCointegration(frame["y"], frame["x"], factors=sample.factors).fit(
            reps=39, rng=0
        )
        for frame in (sample.data, data, data * [1e9, -1e-9])
    ]
    clean, hidden, rescaled = (result.departure_conf_int()[1] for result in results)
    assert clean < 0.02
    assert results[1].departure < 0.1 < 0.2 < hidden < 0.6
    assert rescaled == pytest.approx(hidden, rel=0.3)  # the residuals' signs are drawn anew


@methods
@pytest.mark.parametrize("departure", [0, 0.2])
@pytest.mark.parametrize("alpha", [0.01, 0.1])
def test_intervals_are_symmetric_never_narrower_and_agree_with_t_tests(method, departure, alpha):
    result = fit(departure, method, 2)
    limits, under_null = result.conf_int(alpha), result.conf_int(alpha, under_null=True)
    assert_allclose(limits.mean(axis=1), result.params)
    assert (limits[1] >= under_null[1] - 1e-12).all()
    inside, outside = (result.t_test((np.eye(2), limits[1] + step)) for step in (-1e-9, 1e-9))
    assert (inside.pvalue > alpha).all()
    assert (outside.pvalue <= alpha).all()


@methods
def test_the_slopes_attributes_agree(method):
    result = fit(0.2, method, 2)
    cov, test = result.cov_params(), result.t_test(np.eye(2))
    assert_allclose(np.diag(cov), result.bse**2)
    assert_allclose([test.statistic, test.pvalue], [result.tvalues, result.pvalues])
    gap = result.t_test("x1 - 2 * x2 = 1")
    assert gap.effect == pytest.approx(result.params @ [1, -2])
    assert gap.sd**2 == pytest.approx(np.array([1, -2]) @ cov @ [1, -2])
    scaled = result.t_test("3 * x1 = 3").pvalue
    assert scaled == result.t_test("x1 = 1").pvalue


def test_summary_col_takes_the_result():
    results = [fit(0), fit(0.2, "asymptotic")]
    table = str(summary_col(results, stars=True))
    assert all(
        f"{r.params.item():.4f}" in table and f"({r.bse.item():.4f})" in table for r in results
    )


def test_the_departures_interval_is_symmetric_in_the_angle():
    result = fit(0.2)
    angles = np.arcsin(np.sqrt(result.departure_conf_int()))
    assert angles.mean() == pytest.approx(np.arcsin(np.sqrt(result.departure)))
    assert result.departure_conf_int(0.2)[1] < result.departure_conf_int()[1]
    assert result.departure_conf_int(0.001).tolist() == [0, 1]  # 199 draws cannot reach that level


def test_the_departures_interval_starts_at_zero_unless_the_test_rejects():
    data = ac.simulate.micro_panel(departure=0.2, rng=0).data
    model = ac.AggregateCointegration(data["y"], data["x"])
    lasting, undecided = (model.fit(reps=99, rng=0, half_life=h) for h in (1, 200))
    assert lasting.departure_conf_int()[0] > 0
    assert undecided.departure_conf_int().tolist() == [0, lasting.departure_conf_int()[1]]
    assert "A cycle may remain" in str(undecided.test_tolerance(0.5))


def test_a_tolerance_is_shown_exactly_beyond_the_upper_end():
    result = fit(0.2)
    high = result.departure_conf_int(0.1)[1]
    assert (
        result.test_tolerance(high + 1e-9).pvalue <= 0.1 < result.test_tolerance(high - 1e-9).pvalue
    )
    assert result.test_tolerance(result.departure / 2).pvalue == 1
    with refused("between 0 and 1", error=ValueError):
        result.test_tolerance(0)


def test_where_the_null_draws_are_the_wider_the_interval_is_bootstrap_t():
    rng, errors = np.random.default_rng(0), np.array([3.0, 0.2])
    scales = rng.uniform(0.5, 2, (199, 2))  # each draw's own standard errors
    tvalues = rng.standard_normal((199, 2))
    null = AggregateDraws(None, tvalues * scales, tvalues)
    narrow = DepartureDraws(1e-3 * rng.standard_normal((199, 2)), None)
    estimate = fit(0, "bootstrap", 2)._estimate.sums._replace(slope_errors=errors)
    known = SlopeUncertainty(estimate, null, narrow, 0)
    margins = known.t_distribution(None).critical_value(0.05) * known.errors(None)
    assert_allclose(margins, np.sort(np.abs(tvalues), axis=0)[-10] * errors)


@methods
def test_the_wald_statistic_is_the_quadratic_form_and_for_one_constraint_the_t_test(method):
    result = fit(0.2, method, 2)
    rows, constants = np.array([[1, 1], [1, -2]]), np.array([2, -0.5])
    gap = rows @ result.params - constants
    expected = gap @ np.linalg.solve(rows @ result.cov_params().to_numpy() @ rows.T, gap)
    joint = result.wald_test((rows, constants))
    assert (joint.statistic, joint.df) == (pytest.approx(expected), 2)
    assert joint.pvalue_asymptotic == pytest.approx(stats.chi2.sf(expected, 2))
    assert result.wald_test((np.eye(2), result.params)).pvalue == 1

    near = f"x1 = {result.params['x1'] + result.bse['x1']:.6f}"
    wald, t = result.wald_test(near), result.t_test(near)
    assert (wald.statistic, wald.pvalue) == (pytest.approx(t.statistic**2), t.pvalue)
    assert 0.1 < wald.pvalue < 0.6


@methods
def test_the_joint_wald_test_has_size_and_power_under_a_departure(method):
    pvalues = []
    for seed in range(30):
        sample = ac.simulate.micro_panel(
            n_entities=5, n_regressors=2, n_factors=3, departure=0.1, rng=seed
        )
        y, x = sample.data["y"], sample.data.drop(columns="y")
        model = ac.AggregateCointegration(y, x, factors=sample.factors, seasons=None)
        result = model.fit(method=method, reps=39, bias_correction=False, rng=seed)
        pvalues.append([result.wald_test((np.eye(2), sample.params + s)).pvalue for s in (0, 0.5)])
    true, false = np.transpose(pvalues)
    assert (true <= 0.05).sum() <= 4
    assert 0.35 < true.mean() < 0.7
    assert (false <= 0.05).sum() >= 24
