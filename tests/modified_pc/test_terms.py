"""Breaks, shifts, impulses and seasons, in the sample and in the draws."""

import pickle
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import aggcoint as ac
from aggcoint.critical_values._tables import harris_distribution
from aggcoint.modified_pc import limits
from aggcoint.modified_pc.bootstrap import SystemProcess
from aggcoint.modified_pc.diagnostics import _unit_root_pvalues
from aggcoint.modified_pc.johansen import TraceDraws, _vecm_terms, null_model
from aggcoint.modified_pc.statistic import Estimator, modified_components
from aggcoint.numerics.deterministic import Deterministics, Dummies, polynomial
from aggcoint.numerics.trends import random_walks
from aggcoint.numerics.vecm import squared_t_ratios, trace_statistics
from tests.support import refused, warned, words

TIME = np.arange(160)
QUARTERS = pd.period_range("1980Q1", periods=160, freq="Q")
DATA = ac.simulate.cointegrated_system([1, -1, -1], n_periods=160, rng=2).data.set_axis(QUARTERS)
# Each option, and the columns that it stands for.
TERMS = {
    "breaks": ("1990Q1", [TIME >= 40, np.maximum(TIME - 40, 0) / 10]),
    "shifts": (["2000Q1", "2015Q1"], [TIME >= 80, TIME >= 140]),
    "impulses": (["1980Q2", "2005Q1"], [TIME == 1, TIME == 100]),
    "seasons": (4, [(season == TIME % 4) - 0.25 for season in range(3)]),
}
pytestmark = pytest.mark.filterwarnings("ignore:The result assumes rank")


def options(*kinds):
    return {kind: TERMS[kind][0] for kind in kinds}


def columns(*kinds):
    return np.column_stack([column for kind in kinds for column in TERMS[kind][1]]).astype(float)


def with_terms(size, *kinds):
    terms = columns(*kinds)
    return DATA + size * terms @ np.random.default_rng(0).standard_normal((terms.shape[1], 3))


def dated(trend, n_periods, **dates):
    dummies = Dummies.none(1)._replace(**{kind: np.array([[n]]) for kind, n in dates.items()})
    return Deterministics(trend, n_periods, dummies)


@pytest.mark.parametrize(
    ("kinds", "trend", "statistic"),
    [
        (["breaks"], "ct", "auto"),
        (["shifts"], "c", "kernel"),
        (["impulses"], "c", "filtered"),
        (["seasons"], "c", "auto"),
        (list(TERMS), "n", "auto"),
        (list(TERMS), "ct", "kernel"),
    ],
)
def test_the_size_of_a_term_changes_nothing(kinds, trend, statistic):
    models = (
        ac.ModifiedPC(with_terms(size, *kinds), trend=trend, **options(*kinds)) for size in (0, 100)
    )
    plain, large = (model.fit(reps=19, rng=0, rank_statistic=statistic) for model in models)
    assert 0 < plain.rank < 3
    for name in ("tests", "johansen_tests", "params", "bse", "resid"):
        assert_allclose(getattr(large, name), getattr(plain, name), rtol=1e-6, atol=1e-8)
    assert_allclose(large.conf_int(), plain.conf_int(), rtol=1e-6)
    assert large.cautions == plain.cautions


def test_dates_are_regressed_out_with_the_trend_and_continued_in_predictions():
    kinds = ["breaks", "shifts", "impulses"]
    data = with_terms(10, *kinds)
    result = ac.ModifiedPC(data, rank=1, trend="ct", **options(*kinds)).fit(reps=19, rng=0)
    terms = np.column_stack([TIME**0, TIME, columns(*kinds)])
    relation = sm.OLS(data @ result.beta_normalized["x1"], terms).fit()
    assert_allclose(data["x1"] - result.fittedvalues["x1"], relation.resid, atol=1e-8)
    new = pd.DataFrame({"x2": 1.0, "x3": 0.0}, pd.PeriodIndex(["2020Q1"], freq="Q"))
    expected = result.params["x2"] + relation.predict([[1, 160, 1, 12, 1, 1, 0, 0]])
    assert_allclose(result.predict(new)["x1"], expected)


def test_the_jump_that_removal_leaves_does_not_distort_the_estimator():
    # Removing a step from the walk leaves a jump of order √T. Left in w, it would hide the part
    # of the error that the walk's shocks explain, and so inflate Ω*.
    shocks = np.random.default_rng(0).standard_normal((100, 2, 400))
    series = np.stack([0.3 * shocks[:, 0] + shocks[:, 1], 10 * shocks[:, 1].cumsum(axis=-1)], 1)
    estimator = Estimator(dated("c", 400, shifts=200), "bartlett", 0.0)
    omega = modified_components(estimator.adjusted(series), 1, estimator).components.omega
    assert np.median(omega) == pytest.approx(0.09, rel=0.25)


def spied(kind):
    return mock.patch.object(kind, "series", autospec=True, side_effect=kind.series)


def drawn(kind, **terms):
    """The process of this kind that a fit last drew from, and its series."""
    with spied(kind) as spy:
        ac.ModifiedPC(with_terms(10, *terms), trend="ct", **terms).fit(reps=19, rng=0)
    process = spy.call_args.args[0]
    return process, process.series(np.random.default_rng(0), 200)


@pytest.mark.parametrize("kind", [SystemProcess, TraceDraws])
def test_each_draw_loses_its_own_seasonal_pattern(kind):
    steps = np.diff(drawn(kind, seasons=4)[1])
    means = [steps[..., season::4].mean(axis=-1) for season in range(4)]
    assert np.ptp(means, axis=0).max() < 1e-9


def test_a_changing_pattern_leaves_johansens_sample_and_each_draw():
    growing = columns("seasons") * TIME[:, None] / 160
    with spied(TraceDraws) as spy:
        results = [
            ac.ModifiedPC(DATA + size * growing, seasons=4, shifts="2000Q1").fit(reps=19, rng=0)
            for size in (0, 20, 40)
        ]
    assert ["pattern changes" in words(result) for result in results] == [False, True, True]
    assert_allclose(results[1].johansen_tests, results[2].johansen_tests, rtol=1e-6)
    steps = np.diff(spy.call_args.args[0].series(np.random.default_rng(0), 5)).reshape(15, -1)
    regressors = np.diff(np.column_stack([growing, TIME, TIME >= 80, columns("seasons")]), axis=0)
    assert_allclose(np.linalg.lstsq(regressors, steps.T, rcond=None)[0][:3], 0, atol=1e-9)


def test_each_sieve_draw_loses_the_dates_and_has_no_jump_of_the_samples():
    kinds = ["breaks", "shifts", "impulses"]
    process, draws = drawn(SystemProcess, **options(*kinds))
    assert_allclose(draws @ columns(*kinds), 0, atol=1e-8)
    shocks = process.sieve.resid[process.rank :]
    assert np.abs(shocks / shocks.std(axis=-1, keepdims=True)).max() < 4


def test_johansens_statistic_in_a_draw_is_free_of_the_terms():
    kinds = ["breaks", "shifts", "impulses"]
    process, draws = drawn(TraceDraws, **options(*kinds))
    moved = draws[:5] + (with_terms(10, *kinds) - DATA).T.to_numpy()
    found, expected = (trace_statistics(x, process.terms, process.lags) for x in (moved, draws[:5]))
    assert_allclose(found, expected, rtol=1e-6)


def test_the_null_model_keeps_the_cosines_that_are_clear_and_the_draws_carry_them():
    waves = np.cos(np.pi * np.outer([1, 2, 3, 4], np.arange(199) + 0.5) / 199)
    shocks = np.random.default_rng(1).standard_normal((2, 199))
    series = np.pad((shocks + waves[[1, 3]]).cumsum(axis=-1), [(0, 0), (1, 0)])
    terms = _vecm_terms(polynomial("c", 200), 1)
    model, kept = null_model(series, terms, 1, 0)
    assert kept == (2, 4)
    growth = np.diff(model.simulate(np.zeros((1, *model.resid.shape)))[0])
    assert_allclose(growth[:, 3:], waves[[1, 3], 3:], atol=0.35)

    # Only a squared t-ratio above 6 counts, in any one equation.
    with mock.patch(f"{null_model.__module__}.{squared_t_ratios.__name__}") as ratios:
        ratios.return_value = np.array([[5.9, 0, 6.1, 0], [5.9, 0, 0, 0]])
        assert null_model(series, terms, 1, 0)[1] == (3,)


@pytest.mark.parametrize(("trend", "n_vars", "rank"), [("c", 3, 1), ("ct", 2, 2)])
def test_the_simulation_gives_harriss_table_without_dates(trend, n_vars, rank):
    simulated = limits._simulated_harris(limits._Grid(trend, 128), n_vars, rank)
    expected = harris_distribution(n_vars, rank, trend).critical_value([0.5, 0.1, 0.05])
    assert_allclose(simulated.critical_value([0.5, 0.1, 0.05]), expected, rtol=0.07)


def test_the_simulated_limit_has_the_mean_of_two_separate_regimes():
    # With a shift at the share s, the KPSS sum is s² and (1 - s)² times two of mean 1/6.
    limit = limits.harris_limit(1, 1, dated("c", 1000, shifts=251))
    mean = limit.critical_value(np.arange(0.0005, 1, 0.001)).mean()
    assert mean == pytest.approx((0.25**2 + 0.75**2) / 6, rel=0.04)


def test_the_rank_test_holds_its_level_with_a_break():
    def pvalue(seed):
        data = ac.simulate.cointegrated_system([1, -1], n_periods=200, ar=0.5, rng=seed).data
        model = ac.ModifiedPC(data, rank=1, trend="ct", breaks=80)
        return model.fit(reps=1, resampling="iid", rng=0)._estimate.rank_tests[0].pvalue

    assert stats.kstest([pvalue(seed) for seed in range(50)], "uniform").pvalue > 0.01


def test_walks_with_a_break_are_seldom_called_stationary():
    terms = dated("ct", 120, breaks=50)
    walks = terms.remove(random_walks(np.random.default_rng(0), (600, 120)))
    assert 0.02 < np.mean(_unit_root_pvalues(walks, terms) <= 0.05) < 0.1


def test_nothing_is_published_for_breaks_and_shifts():
    for kind in ("breaks", "shifts"):
        model = ac.ModifiedPC(DATA, rank=1, **options(kind))
        with refused("method='asymptotic'", "published", "default method", error=ValueError):
            model.fit(method="asymptotic")
    result = model.fit(reps=19, rng=0)
    assert np.isnan(result.rank_test().pvalue_asymptotic)
    assert 0 < result.rank_test().pvalue < 1
    assert "simulated for the dates" in words(result)
    assert "Rank statistic: filtered" in words(result)

    published = ac.ModifiedPC(DATA, rank=1, **options("impulses", "seasons"))
    test = published.fit(method="asymptotic").rank_test()
    assert test.pvalue_asymptotic == harris_distribution(3, 1, "c").pvalue(test.statistic)


def test_seasons_are_found_unless_the_method_is_the_published_one():
    data = with_terms(3, "seasons")
    found, given = (ac.ModifiedPC(data, seasons=s).fit(reps=19, rng=0) for s in ("auto", 4))
    pd.testing.assert_frame_equal(found.johansen_tests, given.johansen_tests)
    pd.testing.assert_frame_equal(found.conf_int(), given.conf_int())
    assert "Seasons: 4 (found in the data)" in words(found)
    assert "so it was taken out" in words(found)
    assert "eason" not in words(ac.ModifiedPC(DATA).fit(reps=19, rng=0))

    with warned("seasonal pattern", "seasons=4"):
        published = ac.ModifiedPC(data, rank=1).fit(method="asymptotic")
    plain = ac.ModifiedPC(data, rank=1, seasons=None).fit(method="asymptotic")
    pd.testing.assert_series_equal(published.params, plain.params)


def test_found_seasons_never_cost_johansens_test():
    data = with_terms(100, "seasons").iloc[:16]
    with pytest.warns(ac.exceptions.AssumptionWarning) as caught:
        result = ac.ModifiedPC(data).fit(reps=19, rng=0)
    assert any("no room" in str(warning.message) for warning in caught)
    assert result.rank_range is not None


def test_the_dates_are_shown_and_saved():
    result = ac.ModifiedPC(DATA, rank=1, **options(*TERMS)).fit(reps=19, rng=0)
    assert result.terms["kind"].tolist() == ["break", "shift", "shift", "impulse", "impulse"]
    assert result.terms["date"].iloc[0] == pd.Period("1990Q1")
    assert "Shifts: 2000Q1, 2015Q1" in words(result)
    assert "no slope is removed before the first break" in words(result)
    trends = result.plot(fig=Figure()).axes[1]
    assert np.flatnonzero(np.isnan(trends.lines[0].get_ydata())).tolist() == [1, 100]
    result.remove_data()
    loaded = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(loaded.tests, result.tests)
    pd.testing.assert_frame_equal(loaded.terms, result.terms)


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
@pytest.mark.parametrize(
    ("data", "terms", "fragments"),
    [
        (DATA, {"shifts": "1980Q1"}, ["1980Q1", "0 periods before it"]),
        (DATA, {"breaks": "2019Q3"}, ["2019Q3", "2 periods", "impulses="]),
        (DATA, {"shifts": {"x1": "1990Q1"}}, ["common to all series"]),
        (DATA, {"impulses": {"x1": "1990Q1"}}, ["common to all series"]),
        (DATA, {"shifts": "auto"}, ["auto", "PanelCointegration"]),
        (DATA.iloc[:12], {"seasons": 4}, ["3 dummies", "at least 13"]),
        (DATA.assign(x2=1.0 * (TIME >= 80)), {"shifts": "2000Q1"}, ["'x2'", "nothing but"]),
        (DATA.assign(x2=DATA["x1"] + (TIME >= 80)), {"shifts": "2000Q1"}, ["only by the dummies"]),
    ],
)
def test_terms_that_the_sample_cannot_support(data, terms, fragments):
    with refused(*fragments, error=ValueError):
        ac.ModifiedPC(data, **terms)


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
@pytest.mark.parametrize(("rank", "n_periods"), [(1, 17), ("johansen", 28)])
def test_the_shortest_samples_with_every_term(rank, n_periods):
    terms = {"breaks": 4, "shifts": 9, "impulses": 13, "seasons": 4, "trend": "ct", "rank": rank}
    result = ac.ModifiedPC(DATA.to_numpy()[:n_periods], **terms).fit(reps=19, rng=0)
    assert "n/a" not in words(result)
    with refused(f"at least {n_periods}"):
        ac.ModifiedPC(DATA.to_numpy()[: n_periods - 1], **terms)
