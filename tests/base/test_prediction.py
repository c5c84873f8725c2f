"""Predictions are those of a plain regression, on any calendar."""

import copy
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.base.new_data import date_positions
from tests.support import Route, refused, shuffled

pytestmark = pytest.mark.filterwarnings("ignore:The result assumes rank")

KEYS = {"entity": "country", "time": "year"}
FRAME = Route(ac.PanelCointegration, False).clean()
EARLY = FRAME[FRAME["year"].between(1905, 1980)]


def fit(model, formula="y ~ x", frame=EARLY, **options):
    return model.from_formula(formula, frame, **KEYS, **options).fit(reps=19, rng=0)


@cache
def trending():
    return fit(ac.PanelCointegration, trend="ct")


def by_ols(formula, sample, new):
    parts = [
        smf.ols(formula, rows).fit().predict(new[new["country"] == name])
        for name, rows in sample.groupby("country")
    ]
    return pd.concat(parts).reindex(new.index)


def test_each_entitys_regression_is_continued_through_the_formula():
    def smoothed(values):
        return np.convolve(values, [0.5, 0.5])[:-1]

    sample, formula = EARLY.iloc[9:], "y ~ np.exp(x / 50) + x.diff()"
    result, new = fit(ac.PanelCointegration, formula, sample, trend="ct"), FRAME.drop(index=90)
    expected = by_ols(f"{formula} + year", sample, new).mask(new.index == 91)
    new = shuffled(new).drop(columns="y")
    pd.testing.assert_series_equal(result.predict(new), expected.reindex(new.index))
    assert_allclose(result.fittedvalues + result.resid, result.model.endog)
    assert result.fittedvalues.index.equals(result.resid.index)

    model = ac.PanelCointegration.from_formula("y ~ smoothed(x)", EARLY, **KEYS)
    result = model.fit(method="asymptotic")
    assert_allclose(result.predict(shuffled(EARLY)).sort_index(), result.fittedvalues)


def test_the_forms_of_new_data():
    result, expected = trending(), by_ols("y ~ x + year", EARLY, FRAME)
    indexed = FRAME.set_index(["country", "year"])
    renamed = FRAME.rename(columns={"country": "c", "year": "t"})
    for found in [
        result.predict(indexed),
        result.predict(indexed["x"].swaplevel()),
        result.predict(indexed.rename_axis([None, None]), transform=False),
        result.predict(FRAME.set_index("country")),
        result.predict(FRAME.to_dict("list")),
        result.predict(renamed, entity="c", time="t"),
        result.predict(FRAME[["x"]].to_numpy(), entity=FRAME["country"], time=FRAME["year"]),
    ]:
        assert_allclose(found, expected)
    assert_allclose(result.predict(result.model.exog), result.fittedvalues)
    assert_allclose(result.predict(FRAME.iloc[-1].to_dict()), expected.iloc[-1])
    scenarios = pd.DataFrame({"country": "B", "x": [0, 1, np.nan]})
    assert_allclose(
        fit(ac.PanelCointegration).predict(scenarios), by_ols("y ~ x", EARLY, scenarios)
    )


@pytest.mark.filterwarnings("ignore:seasons=4 contradicts")
def test_breaks_seasons_and_impulses_are_continued():
    system = FRAME[FRAME["country"] == "B"].set_index("year")[["y", "x"]]
    terms = {"trend": "ct", "breaks": 1940, "shifts": 1960, "impulses": 1970, "seasons": 4}
    result = ac.ModifiedPC(system.loc[1906:1980], rank=1, **terms).fit(reps=19, rng=0)
    explained = result.params.iloc[0] * system["x"]
    rest = (result.fittedvalues["y"] - explained).rename("rest").reset_index()
    formula = "rest ~ year * I(year >= 1940) + I(year >= 1960) + I(year == 1970) + C(year % 4)"
    expected = smf.ols(formula, rest.dropna()).fit().predict(rest)
    assert_allclose(result.predict(system)["y"], explained + expected.to_numpy())
    assert abs((system["y"] - result.fittedvalues["y"]).mean()) < 1e-9


def test_an_entitys_own_dates_stay_its_own():
    sample = EARLY.iloc[9:]
    result = fit(ac.PanelCointegration, frame=sample, shifts={"A": 1950})
    new = pd.DataFrame({"country": list("AABB"), "year": [1949, 1999] * 2, "x": 0})
    moved = sample.assign(y=sample["y"] + 7 * (sample["country"] == "A") * (sample["year"] >= 1950))
    change = fit(ac.PanelCointegration, frame=moved, shifts={"A": 1950}).predict(new)
    assert_allclose(change - result.predict(new), [0, 7, 0, 0], atol=1e-8)


def test_time_effects_are_known_in_the_sample_only():
    result = fit(ac.PanelCointegration, time_effects=True)
    assert_allclose(result.fittedvalues + result.resid, result.model.endog)
    assert_allclose(result.predict(EARLY), result.fittedvalues)
    with refused("1901", "time effects"):
        result.predict(FRAME)


def test_the_sums_take_entities_or_sums():
    weights = dict(zip("ABCDE", [1, 2, 0, 0.5, 1], strict=True))
    result = fit(ac.AggregateCointegration, trend="ct", weights=weights)
    sums = FRAME[["y", "x"]].mul(FRAME["country"].map(weights), axis=0).groupby(FRAME["year"]).sum()
    rest = (sums["y"] - result.params["x"] * sums["x"]).loc[1905:1980]
    expected = result.params["x"] * sums["x"] + np.polyval(
        np.polyfit(rest.index, rest, 1), sums.index
    )
    for new in (shuffled(FRAME), FRAME[FRAME["country"] != "C"], sums):
        assert_allclose(result.predict(new), expected)
    assert_allclose(result.fittedvalues + result.resid, sums["y"].loc[1905:1980])
    with refused("1901", "'A'"):
        result.predict(FRAME.iloc[1:])
    with refused("which entity"):
        fit(ac.AggregateCointegration, "y ~ np.exp(x / 50)").predict(sums)


def test_a_term_that_depends_on_the_sample_keeps_its_meaning():
    result = fit(ac.PanelCointegration, "y ~ center(x)")
    assert_allclose(result.predict(EARLY), result.fittedvalues)
    for new in (FRAME, FRAME[FRAME["year"] > 1980]):
        with refused("center(x)", "transform=False"):
            result.predict(new)
    new = FRAME.assign(**{"center(x)": FRAME["x"] - EARLY["x"].mean()})
    assert_allclose(result.predict(new, transform=False), by_ols("y ~ x", EARLY, FRAME))


@pytest.mark.parametrize(
    "calendar",
    [
        pd.Index(range(1900, 2100, 5)),
        pd.Index(np.round(1990 + np.arange(40) / 12, 3)),
        pd.period_range("1999Q3", periods=40, freq="Q"),
        pd.date_range("2001", periods=40, freq="ME", tz="Europe/Paris"),
        pd.date_range("2001", periods=40, freq="2QS"),
        pd.date_range("2001", periods=40, freq="W"),
        pd.date_range("2001", periods=40, freq="h"),
        pd.bdate_range("2001", periods=40),
        pd.date_range("2001", periods=40, freq="MS").strftime("%b %Y"),
        pd.Index(pd.date_range("2001", periods=40, freq="MS").strftime("%Y%m").astype(int)),
        pd.CategoricalIndex(
            pd.Categorical.from_codes(range(40), [f"w{n}" for n in range(40)], True)
        ),
    ],
    ids=lambda calendar: str(calendar[1]),
)
def test_any_calendar_is_continued(calendar):
    places = np.array([39, 0, 7, 25, 39])
    assert_allclose(date_positions(calendar[3:22], pd.Series(calendar[places])), places - 3)


def test_dates_may_be_written_otherwise():
    quarters = pd.period_range("1999Q1", periods=12, freq="Q")
    for times in (quarters, quarters.to_timestamp()):
        for label in (pd.Period("2003Q1"), pd.Timestamp("2003-03-31")):
            assert date_positions(times, pd.Series([label])) == 16
    assert date_positions(quarters, pd.Series(["2003Q1"])) == 16


def test_what_cannot_be_predicted():
    result = copy.copy(trending())
    for new, fragments in [
        (FRAME.replace({"country": {"B": "Z"}}), ["'Z'", "does not have"]),
        (FRAME.drop(columns="country"), ["which entity", "'country'"]),
        (FRAME.drop(columns="year"), ["which time", "'year'"]),
        (FRAME.drop(columns="x"), ["term x"]),
        (FRAME.assign(year=FRAME["year"] + 0.5), ["1901.5", "calendar"]),
        (FRAME.assign(year="soon"), ["soon", "calendar"]),
        (FRAME.iloc[:0], ["no rows"]),
    ]:
        with refused(*fragments):
            result.predict(new)
    result.remove_data()
    assert result.fittedvalues is None
    with refused("remove_data", error=ValueError):
        result.predict(FRAME)
    test = fit(ac.PanelUnitRoot, "y")
    assert not hasattr(test, "fittedvalues")
    with refused("no regression", error=NotImplementedError):
        test.predict()
