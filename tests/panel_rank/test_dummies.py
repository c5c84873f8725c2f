"""Breaks, shifts, impulses and seasons: what they change, what they do not, and bad dates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.exceptions import AssumptionWarning
from aggcoint.panel_rank import factors
from tests.support import refused, words

SAMPLE = ac.simulate.panel_var(n_entities=8, n_periods=60, psi=(0.6, 1, 1), rng=0)
PANEL = SAMPLE.data.rename(lambda t: 1950 + t, level="time")
RAGGED = PANEL.query("(entity != 2 or time > 1972) and (entity != 3 or time < 2005)")
pytestmark = pytest.mark.filterwarnings("ignore:seasons=.* contradicts the calendar")
BOTH = pytest.mark.parametrize("model", [ac.PanelSLRank, ac.PanelJohansen])


def fit(frame=PANEL, model=ac.PanelSLRank, method="asymptotic", **options):
    options = {"n_factors": 0, "k_ar_diff": 1} | options
    return model(frame, **options).fit(method=method, reps=19, rng=0)


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
@pytest.mark.parametrize("frame", [PANEL, RAGGED], ids=["balanced", "ragged"])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ac.PanelSLRank, {}),
        (ac.PanelSLRank, {"n_factors": "auto", "k_ar_diff": "auto"}),
        (ac.PanelSLRank, {"n_factors": 2, "trend_estimator": "pc"}),
        (ac.PanelJohansen, {}),
        (ac.PanelJohansen, {"pooled": True, "iterations": 1}),
    ],
)
def test_the_size_of_a_break_shift_or_season_does_not_matter(frame, model, options):
    entity, time = (frame.index.get_level_values(n).to_numpy()[:, None] for n in (0, 1))
    after, shifted = time >= 1985, (time >= 1966) * (entity == 1)
    terms = [1 + 0 * time, time, after, after * (time - 1985), shifted, time % 4 == 1]
    sizes = np.random.default_rng(0).normal(0, 1000, (len(terms), 9, 3))[:, entity[:, 0]]
    changed = (frame + (np.array(terms) * sizes).sum(axis=0)) * [1e-6, 1, 1e4]
    dummies = {"breaks": 1985, "shifts": {1: 1966}, "seasons": 4}
    ours, expected = (fit(f, model, "bootstrap", **options, **dummies) for f in (changed, frame))
    assert ours.n_factors == expected.n_factors
    assert_allclose(ours.unit_statistics, expected.unit_statistics, rtol=1e-6)
    assert_allclose(ours.null_distribution, expected.null_distribution, atol=1e-5)


@pytest.mark.filterwarnings("ignore:A spike")
def test_an_impulse_takes_out_an_outlier():
    own = ac.simulate.panel_var(n_entities=30, n_factors=0, rng=0).data
    spoilt = own.copy()
    spoilt.loc[(slice(None), 50), "y3"] += 30
    clean, marked = (fit(frame, impulses=50).unit_statistics.mean() for frame in (own, spoilt))
    assert_allclose(marked[0], clean[0], rtol=0.1)
    assert fit(spoilt).unit_statistics[0].mean() > 1.4 * clean[0]


@BOTH
@pytest.mark.parametrize("k_ar_diff", [1, "aic"])
def test_each_entity_is_tested_as_if_alone(model, k_ar_diff):
    dummies = {
        "breaks": {1: [1970, 1990], 2: 1991},
        "impulses": {1: 1971, 3: [1960, 1961]},
        "seasons": {2: 4, 3: 3},
    }
    together = fit(RAGGED, model, k_ar_diff=k_ar_diff, **dummies)
    for entity in (1, 2, 3, 4):
        own = {name: dates.get(entity) for name, dates in dummies.items()}
        alone = fit(RAGGED.loc[entity], model, k_ar_diff=k_ar_diff, **own)
        assert_allclose(together.unit_statistics.loc[entity], alone.statistic)
        assert_allclose(together.unit_pvalues.loc[entity], alone.pvalue)


def test_lags_are_chosen_with_the_dummies_of_the_largest_order():
    frame = ac.simulate.panel_var(n_entities=8, n_periods=70, ma=0.5, n_factors=0, rng=1).data
    time, expected = np.arange(5, 71), []
    terms = [
        time**0,
        time,
        time >= 30,
        np.maximum(time - 30, 0),
        *(time == 30 + j for j in range(4)),
    ]
    for _, rows in frame.groupby("entity"):
        y, aic = rows.to_numpy(), []
        for order in range(1, 5):
            x = np.column_stack([*terms, *(y[4 - j : -j] for j in range(1, order + 1))])
            resid = y[4:] - x @ np.linalg.lstsq(x, y[4:], rcond=None)[0]
            aic.append(np.linalg.slogdet(resid.T @ resid)[1] + 2 * 9 * order / 66)
        expected.append(np.argmin(aic))
    assert len(set(expected)) > 1
    assert fit(frame, k_ar_diff="aic", breaks=30).k_ar_diff.tolist() == expected


def test_the_forms_of_a_date_and_the_frame_of_terms():
    result = fit(breaks=1980, shifts={2: [1965, 1980]}, impulses=pd.Series({3: 1999}))
    assert result.terms.query("entity in (2, 3)").to_numpy().tolist() == [
        [2, "break", 1980],
        [2, "shift", 1965],
        [3, "break", 1980],
        [3, "impulse", 1999],
    ]
    same = fit(breaks=[1980, 1980], shifts={2: 1965, 4: []}, impulses={3: [1999]})
    assert_allclose(same.unit_statistics, result.unit_statistics)
    assert_allclose(fit(trend="c", breaks=[], shifts={}).statistic, fit(trend="c").statistic)
    assert list(fit().terms.columns) == ["entity", "kind", "date"]


def test_a_date_for_all_that_misses_a_span_is_left_out_there():
    result = fit(RAGGED, breaks=1965)
    assert 2 not in set(result.terms["entity"])
    assert "The break at 1965 is outside the span of 2" in words(result)
    assert_allclose(result.unit_statistics.loc[2], fit(RAGGED).unit_statistics.loc[2])


@BOTH
@pytest.mark.parametrize(
    ("options", "fragments"),
    [
        ({"breaks": 30}, ["30", "1951 to 2010", "1951"]),
        ({"shifts": {9: 1980}}, ["9", "no such entity"]),
        ({"seasons": {9: 4}}, ["9", "no such entity"]),
        ({"impulses": {2: 1960}}, ["1960", "entity 2", "1973 to 2010"]),
        ({"breaks": {1: 1954}}, ["1954", "entity 1", "3 periods", "fits is k_ar_diff=0"]),
        ({"breaks": {1: 2008}}, ["2008", "entity 1", "fits is k_ar_diff=0"]),
        ({"breaks": 1980, "shifts": 1984, "impulses": 1981}, ["1980 and 1984", "k_ar_diff=0"]),
        ({"breaks": 2009, "k_ar_diff": "auto"}, ["2009", "even without lags", "leave out a date"]),
        ({"shifts": 1973}, ["1973", "entity 2", "by entity"]),
        ({"impulses": {1: 1952}}, ["1952", "starting values", "fits is k_ar_diff=0"]),
        ({"seasons": 19, "k_ar_diff": 4}, ["18 dummies", "entity 2", "fits is k_ar_diff=2"]),
    ],
)
def test_bad_dates(model, options, fragments):
    with refused(*fragments):
        fit(RAGGED, model, **options)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        *(
            (ac.PanelSLRank, {"seasons": s}, "seasons must be an integer")
            for s in (1, 2.5, 31, True)
        ),
        (ac.PanelSLRank, {"seasons": {1: "Q"}}, "seasons must be an integer"),
        (ac.PanelSLRank, {"breaks": 1980, "trend": "c"}, "need trend='ct'"),
        (ac.PanelJohansen, {"breaks": 1980, "restricted": False}, "restricted=True"),
        (ac.PanelJohansen, {"shifts": 1980, "trend": "n"}, "trend='c' or 'ct'"),
        (ac.PanelJohansen, {"impulses": 1980, "n_factors": "auto"}, "needs n_factors=0"),
    ],
)
def test_options_that_do_not_go_together(model, options, message):
    with refused(message, error=ValueError):
        fit(PANEL, model, **options)


@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
def test_the_default_lags_shrink_to_fit_a_date(method):
    result = fit(method=method, k_ar_diff="auto", breaks={1: 1954})
    assert result.k_ar_diff[1] == 0
    assert "no room for more lags of 1." in words(result)


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
def test_a_variable_that_is_only_a_dummy():
    time = PANEL.index.get_level_values("time")
    with refused("'y3'", "nothing but a trend and the dummies"):
        fit(PANEL.assign(y3=0.1 * time + 3 * (time >= 1980)), shifts=1980)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ac.PanelSLRank, {"breaks": {1: [1965, 1980, 1995]}}),
        (ac.PanelJohansen, {"shifts": {1: 1980}}),
    ],
)
def test_dates_without_a_published_law(model, options):
    with refused("entity 1", "method='bootstrap'", error=ValueError):
        fit(PANEL, model, **options)
    result = pickle.loads(pickle.dumps(fit(PANEL, model, "bootstrap", **options)))
    assert result.unit_pvalues_asymptotic.isna().sum(axis=1).tolist() == [3] + [0] * 7
    assert result.pvalue_asymptotic.isna().all()
    assert result.combined_tests["pvalue_asymptotic"].isna().all()
    assert np.isfinite(result.combined_tests[["statistic", "pvalue"]]).all(axis=None)
    draws = result.null_distribution
    assert_allclose(result.pvalue, (1 + (draws >= result.statistic).sum()) / (1 + len(draws)))
    assert "No asymptotic distribution is published" in words(result)

    alone = {name: dates[1] for name, dates in options.items()}
    draws = fit(PANEL.loc[1], model, "bootstrap", **alone).null_distribution
    twice = fit(PANEL.loc[[1, 2]], model, "bootstrap", **{n: d[1] for n, d in options.items()})
    assert draws.mean().min() > 3  # LR itself for one entity, and standardised for more
    assert twice.null_distribution.mean().abs().max() < 1


def test_large_breaks_do_not_displace_the_factors():
    entity, time = (PANEL.index.get_level_values(n).to_numpy() for n in (0, 1))
    dates = {number: 1960 + 4 * number for number in range(1, 9)}
    since = np.maximum(time - 1959 - 4 * entity, 0)[:, None]
    result = fit(PANEL + since * [3, -2, 4], n_factors="auto", breaks=dates)
    found = np.c_[np.diff(result.factors, axis=0), np.ones(59)]
    left = np.linalg.lstsq(found, np.diff(SAMPLE.factors, axis=0), rcond=None)[1] / 59
    assert result.n_factors == 2
    assert left.max() < 0.1


def test_factors_that_do_not_settle_warn(monkeypatch):
    monkeypatch.setattr(factors, "_MOST_ROUNDS_WITH_DATES", 3)
    with pytest.warns(AssumptionWarning, match="give that date for all"):
        result = fit(n_factors=2, breaks=dict.fromkeys(range(1, 8), 1980))
    assert "did not settle" in words(result)
    fit(n_factors=2, breaks=1980)


def test_the_factors_are_tested_with_the_shared_dates():
    result = fit(n_factors=2, breaks=1980, shifts={1: 1965})
    test = result.test_factors(k_ar_diff=1)
    assert_allclose(test.tests.loc["SL", "statistic"], fit(result.factors, breaks=1980).statistic)
    assert "ADF and MQ ignore them" in words(test)


@BOTH
def test_summary_plot_and_saving(model):
    result = fit(PANEL, model, "bootstrap", breaks=1980, impulses={1: [1960, 1999]}, seasons=4)
    text = words(result)
    for part in ["Breaks: 1980", "Impulses: 1960 (1 entity), 1999 (1 entity)", "Seasons: 4"]:
        assert part in text
    lines = result.plot().axes[1].lines
    assert [line.get_xdata()[0] for line in lines[3:]] == [1980, 1960, 1999]

    loaded = pickle.loads(pickle.dumps(result))
    assert_allclose(loaded.model.fit(reps=19, rng=0).pvalue, result.pvalue)
    loaded.remove_data()
    pd.testing.assert_frame_equal(loaded.terms, result.terms)
    pd.testing.assert_frame_equal(loaded.combined_tests, result.combined_tests)
    assert str(loaded.summary(labels={"y1": "y1"})) == str(result.summary())
