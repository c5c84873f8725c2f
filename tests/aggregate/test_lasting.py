"""The default test: cycles set aside, the two later steps, and the verdict."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import aggcoint as ac
from aggcoint.aggregate.cycles import largest_root_quantile
from aggcoint.aggregate.terms import CommonTerms
from tests.aggregate import plain
from tests.support import dataset, refused, words


def panel(seed=0, **design):
    return ac.simulate.micro_panel(**{"n_entities": 15, "ar": 0.5} | design, rng=seed).data


def model(data, **options):
    return ac.AggregateCointegration(data["y"], data.drop(columns="y"), **options)


CYCLICAL = panel(n_periods=200, cycle=0.3, departure=0.1)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("n_regressors", [1, 2])
def test_plain_computation(trend, n_regressors):
    n_trends = n_regressors + 1
    data = panel(n_periods=200, cycle=0.3, n_regressors=n_regressors, n_factors=n_trends)
    result = model(data, trend=trend).fit(reps=19, rng=0)
    assert result.n_factors == n_trends
    assert result.n_cycles > 0

    z = plain.components(data, n_trends + result.n_cycles, trend)
    trends = plain.whitened(z @ plain.canonical(z, trend)[1][:, :n_trends])
    sums = plain.detrended(data.groupby("time").sum(), trend)
    slope, departure, studentized = plain.estimate(sums, trends)
    persistence = plain.persistence(trends @ np.linalg.lstsq(trends, sums, rcond=None)[0])[0]
    assert_allclose(result.params, slope)
    line = np.arange(200.0)[:, None] if trend == "ct" else None
    third, pvalue = plain.low_frequency(sums, trends, result.half_life, line)
    expected = [studentized, 200**2 * departure, persistence, third]
    assert_allclose(result.tests["statistic"], expected)
    assert_allclose(result.tests.loc["low_frequency", ["pvalue", "pvalue_asymptotic"]], pvalue)


@pytest.mark.parametrize(("n_periods", "trend"), [(50, "c"), (50, "ct"), (600, "c")])
def test_walks_are_taken_for_cycles_one_time_in_twenty(n_periods, trend):
    walks = np.random.default_rng(1).standard_normal((600, n_periods, 3)).cumsum(axis=1)
    roots = np.array([plain.canonical(z, trend)[0][-1] for z in walks])
    share = (-np.log1p(-roots) > largest_root_quantile(3, CommonTerms(trend, n_periods))).mean()
    assert share == pytest.approx(0.05, abs=0.03)


def test_units_and_row_order_do_not_matter():
    changed = (CYCLICAL * [1e12, -1e-12]).sample(frac=1, random_state=0)
    first, second = (model(data).fit(reps=19, rng=0) for data in (CYCLICAL, changed))
    assert first.n_cycles == second.n_cycles == 1
    assert_allclose(second.tests["statistic"], first.tests["statistic"], rtol=1e-6)
    assert_allclose(second.tests.loc["persistence"], first.tests.loc["persistence"], rtol=1e-6)


def test_a_cycle_fools_the_studentized_test_and_not_the_default():
    models = [model(panel(seed, cycle=0.7)) for seed in range(20)]
    by_name = [m.fit(reps=19, rng=0, statistic="studentized").verdict for m in models[:5]]
    assert by_name == ["lasting departure"] * 5
    verdicts = [m.fit(reps=39, rng=seed).verdict for seed, m in enumerate(models)]
    assert verdicts.count("lasting departure") <= 3


@pytest.mark.parametrize(
    ("design", "verdict", "rejections", "sentence"),
    [
        ({}, "no departure found", [False], "no proof"),
        ({"departure": 0.2}, "lasting departure", [True] * 3, "half-life is over 7.94 periods"),
        ({"n_factors": 1, "cycle": 0.5}, "undecided", [True, False], "A cycle may remain"),
    ],
)
def test_the_three_verdicts(design, verdict, rejections, sentence):
    result = model(panel(n_periods=250, **design)).fit(reps=99, rng=0)
    steps = result.tests.loc[["studentized", "persistence", "low_frequency"]]
    assert (steps["pvalue"] <= 0.05).tolist()[: len(rejections)] == rejections
    assert result.verdict == verdict
    assert [result.pvalue, result.pvalue_asymptotic] == steps.max().tolist()[1:3]
    assert [result.statistic, *result.critical_values] == steps.iloc[0, [0, 3, 4, 5]].tolist()
    assert f"Verdict: {verdict}" in words(result)
    assert "persistence" in words(result) or len(rejections) == 1
    assert sentence in words(result)


def hidden_cycle(seed, slopes=1):
    """Smooth trends, and a cycle in y that is too weak in each entity to become a component."""
    rng = np.random.default_rng(seed)
    trends = rng.standard_normal((3, 120)).cumsum(axis=1).cumsum(axis=1) / 10
    x = rng.normal(0.5, 1, (15, 3)) @ trends
    cycle = lfilter([1], [1, -0.8], rng.standard_normal(170))[50:]
    y = slopes * x + rng.standard_normal(x.shape) + cycle / 4
    x = x + 0.1 * rng.standard_normal(x.shape)
    index = pd.MultiIndex.from_product([range(15), range(1901, 2021)], names=["entity", "time"])
    return model(pd.DataFrame({"y": y.ravel(), "x": x.ravel()}, index), n_factors=3)


def test_the_third_step_holds_back_a_cycle_that_no_component_holds():
    results = [hidden_cycle(seed).fit(reps=19, rng=seed) for seed in range(40)]
    third = np.array([result.tests.loc["low_frequency", "pvalue"] for result in results])
    assert (third <= 0.05).mean() <= 0.1
    held_back = [
        result
        for result, pvalue in zip(results, third, strict=True)
        if result.tests.loc[["studentized", "persistence"], "pvalue"].max() <= 0.05 < pvalue
    ]
    assert held_back
    for result in held_back:
        assert result.verdict == result.sensitivity([3]).loc[3, "verdict"] == "undecided"
        assert result.pvalue == result.tests.loc["low_frequency", "pvalue"]
        assert "which the factors miss" in words(result)
    slopes = np.random.default_rng(0).normal(1, 0.5, (15, 1))
    assert hidden_cycle(0, slopes).fit(reps=19, rng=0).verdict == "lasting departure"


def test_power_and_sensitivity_heed_a_third_step_that_cannot_reject():
    # Beside the trends there are T / h = 10 cosines, and nine impulses leave one.
    data = model(panel(n_periods=300, departure=0.5), impulses=range(15, 280, 30), n_factors=2)
    result = data.fit(reps=39, rng=0, half_life=30)
    assert result.tests.loc["low_frequency", ["pvalue", "5%"]].tolist() == [1, np.inf]
    assert result.power(0.5) == 0 < data.fit(reps=39, rng=0, half_life=25).power(0.5)
    assert result.sensitivity([3]).loc[3, "pvalue"] == 1


def test_a_longer_half_life_is_harder_to_outlast():
    data = model(panel(departure=0.1))
    default, short, long = (data.fit(reps=99, rng=0, half_life=h) for h in (None, 1, 200))
    assert default.half_life == pytest.approx(100 ** (2 / 3) / 5)
    critical = [result.tests.loc["persistence", "5%"] for result in (short, default, long)]
    assert critical == sorted(critical)
    assert (short.verdict, long.verdict) == ("lasting departure", "undecided")


@pytest.mark.parametrize("half_life", [0, -1, np.inf, np.nan, "4", True])
def test_a_half_life_is_a_positive_number(half_life):
    with refused("positive number of periods", error=ValueError):
        model(CYCLICAL).fit(half_life=half_life)


def test_which_test_runs():
    sample = ac.simulate.micro_panel(n_periods=200, cycle=0.3, rng=0)
    observed = model(sample.data, factors=sample.factors)
    assert observed.fit(reps=19).tests.index.tolist() == ["studentized", "angle"]
    with refused('statistic="lasting"', error=ValueError):
        observed.fit(half_life=3)
    assert observed.fit(reps=19, statistic="lasting", half_life=3).half_life == 3

    def counts(statistic="auto", **options):
        result = model(sample.data, **options).fit(reps=19, rng=0, statistic=statistic)
        return result.n_factors, result.n_cycles

    assert counts() == (2, 1)
    assert counts(n_factors=3) == counts("studentized") == counts("angle") == (3, 0)


@pytest.mark.parametrize(
    ("statistic", "used", "reason"),
    [("auto", 2, "a test needs"), ("studentized", 1, "the regressors need")],
)
def test_a_raised_count_is_not_credited_to_the_criterion(statistic, used, reason):
    result = model(CYCLICAL, max_factors=0).fit(reps=19, rng=0, statistic=statistic)
    assert result.n_factors == used
    assert f"Factors: {used}, the fewest that {reason}; raised from 0 (by" in words(result)


def test_sensitivity_sets_cycles_aside_as_the_fit_did():
    automatic, given = (model(CYCLICAL, n_factors=k).fit(reps=19, rng=0) for k in ("auto", 2))
    table = automatic.sensitivity([2, 3, 5])
    refit = [given.departure, given.statistic, given.pvalue, given.verdict]
    assert table.loc[2].tolist() == [*refit, 2, 0]
    assert table.loc[3, ["n_trends", "n_cycles"]].tolist() == [2, 1]
    assert table.loc[3, "departure"] == automatic.departure
    assert table.loc[5, "departure"] == pytest.approx(automatic.departure, rel=0.15)
    kept = model(CYCLICAL, n_factors=3).fit(reps=19, rng=0).departure
    assert given.sensitivity([3]).loc[3, "departure"] == kept != automatic.departure


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_power_is_that_of_all_steps(method):
    data = model(panel(n_periods=120))
    both = data.fit(method=method, reps=399, rng=0).power([0, 0.1])
    assert both[0] < 0.08
    # The study of this design finds about half; the first step alone finds nearly all.
    assert 0.35 < both[0.1] < 0.7
    assert data.fit(method=method, reps=99, rng=0, half_life=60).power(0.1) < 0.25
    assert data.fit(method=method, reps=99, rng=0, statistic="studentized").power(0.1) > 0.9


@pytest.mark.filterwarnings("ignore:A spike")  # Sweden's short rate in the crisis of 1992
@pytest.mark.parametrize(
    ("source", "formula", "entity", "time", "rejects"),
    [
        ("parity", "il ~ Q('is')", "country", "time", False),
        ("pwt_oecd.csv", "rconna ~ rgdpna", "isocode", "year", False),
        ("erpt.csv", "lpm3 ~ lfp3", "country", "month", True),
    ],
)
def test_real_answers_do_not_turn_on_the_number_of_components(
    source, formula, entity, time, rejects
):
    real = ac.AggregateCointegration.from_formula(
        formula, dataset(source), entity=entity, time=time
    )
    pvalues = real.fit(rng=0).sensitivity(range(3, 7))["pvalue"]
    if source == "parity":
        # With six components it is on the edge, at 0.052 in 9,999 draws, so the seed decides.
        assert 0.025 < pvalues.pop(6) < 0.1
    assert set(pvalues <= 0.05) == {rejects}
