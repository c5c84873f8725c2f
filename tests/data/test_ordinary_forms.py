"""Ordinary forms of a frame give the numbers of the clean one."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from tests.support import FIRST_YEAR, PERIODS, Route, assert_same, numbers

STEPS = np.arange(PERIODS)
MONTHS = pd.date_range("1995-01-01", periods=PERIODS, freq="MS")
MONTH_ENDS = pd.date_range("1995-01-01", periods=PERIODS, freq="ME")
QUARTERS = pd.period_range("1979Q2", periods=PERIODS, freq="Q")
WEEKDAYS = pd.bdate_range("2001-08-01", periods=PERIODS + 6)
TRADING_DAYS = WEEKDAYS.delete([23, 29, 30, 31, 32, 81])
TIME_LABELS = {
    "from zero": STEPS,
    "negative": STEPS - 40,
    "every five years": 1500 + 5 * STEPS,
    "1935.0": 1935.0 + STEPS,
    "1979.25": 1979.25 + STEPS / 4,
    "1995.083": (1995 + STEPS / 12).round(3),
    "1995/96": [f"{1950 + step}/{(51 + step) % 100:02}" for step in STEPS],
    "1995 [YR1995]": [f"{1950 + step} [YR{1950 + step}]" for step in STEPS],
    "199501": MONTHS.year * 100 + MONTHS.month,
    "19792": QUARTERS.year * 10 + QUARTERS.quarter,
    "19950131": MONTH_ENDS.strftime("%Y%m%d").astype(int),
    "month starts": MONTHS,
    "month ends": MONTH_ENDS,
    "business month ends": pd.date_range("1995-01-01", periods=PERIODS, freq="BME"),
    "with a zone": MONTHS.tz_localize("America/New_York"),
    "days over a clock change": pd.date_range("2020-02-01", periods=PERIODS, tz="Europe/Berlin"),
    "hours over a clock change": pd.date_range(
        "2020-10-23", periods=PERIODS, freq="h", tz="Europe/Berlin"
    ),
    "weeks": pd.date_range("2001-01-05", periods=PERIODS, freq="W-FRI"),
    "dates": MONTHS.date,
    "periods": QUARTERS,
    "durations": pd.to_timedelta(STEPS, unit="D"),
    "1995-01": MONTHS.strftime("%Y-%m"),
    "1995M1": [f"{date.year}M{date.month}" for date in MONTHS],
    "1995m01": MONTHS.strftime("%Ym%m"),
    "1995_Jan": MONTHS.strftime("%Y_%b"),
    "Jan 1995": MONTHS.strftime("%b %Y"),
    "January 1995": MONTHS.strftime("%B %Y"),
    "1979Q2": QUARTERS.strftime("%YQ%q"),
    "1979 q2": QUARTERS.strftime("%Y q%q"),
    "Q2 1979": QUARTERS.strftime("Q%q %Y"),
    "1979:2": QUARTERS.strftime("%Y:%q"),
    "31/01/1995": MONTH_ENDS.strftime("%d/%m/%Y"),
    "01/31/1995": MONTH_ENDS.strftime("%m/%d/%Y"),
    "01/02/1995, the same order either way": MONTHS.strftime("%d/%m/%Y"),
    "1995-01-31": MONTH_ENDS.strftime("%Y-%m-%d"),
    "31jan1995": MONTH_ENDS.strftime("%d%b%Y").str.lower(),
    "1, 2, 10 as text": [str(step + 1) for step in STEPS],
    "trading days": TRADING_DAYS,
    "trading days as text": TRADING_DAYS.strftime("%d.%m.%Y"),
    "categorical text": pd.Categorical(MONTHS.strftime("%b %Y")),
    "ordered categorical": pd.Categorical.from_codes(
        STEPS, [f"wave {step}" for step in STEPS], ordered=True
    ),
    "nullable integers": pd.array(STEPS, "Int64"),
    "Arrow text": pd.array(list(QUARTERS.strftime("Q%q %Y")), "string[pyarrow]"),
    "Arrow dates": pd.array([datetime.date(1901 + s, 1, 1) for s in STEPS], "date32[pyarrow]"),
}


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


@pytest.fixture
def expected(route):
    return Route(route.model, False).fit(route.clean())


@pytest.mark.parametrize(
    "reorder",
    [shuffled, lambda f: f.sort_values(["year", "country"]), lambda f: f.iloc[::-1]],
    ids=["shuffled", "time first", "newest first"],
)
def test_row_order(route, expected, reorder):
    assert_same(route.fit(reorder(route.clean())), expected, 0)
    assert_same(route.fit(reorder(route.clean()).reset_index(drop=True)), expected, 0)


def test_indexes(route, expected):
    frame = shuffled(route.clean())
    indexed = frame.set_index(["country", "year"])
    assert_same(route.fit(indexed, entity=None, time=None), expected, 0)
    assert_same(route.fit(indexed.swaplevel()), expected, 0)
    assert_same(route.fit(frame.set_index("year")), expected, 0)
    assert_same(route.fit(frame.set_index("year"), time=None), expected, 0)
    assert_same(route.fit(frame.set_index("country")), expected, 0)
    assert_same(route.fit(frame.set_index(["country", "year"], drop=False)), expected, 0)


def test_unused_categories_and_levels(route, expected):
    frame = route.clean()
    categories = pd.CategoricalDtype(["Z", *"EDCBA", "unused"])
    assert_same(route.fit(frame.astype({"country": categories})), expected, 0)
    wider = pd.concat([frame, frame.assign(country="Z")]).set_index(["country", "year"])
    assert_same(route.fit(wider.iloc[: len(frame)], entity=None, time=None), expected, 0)


@pytest.mark.parametrize("form", TIME_LABELS)
def test_time_labels(route, expected, form):
    frame, labels = route.clean(), pd.Series(TIME_LABELS[form])
    frame["year"] = labels.iloc[frame["year"] - FIRST_YEAR].array
    result = route.fit(shuffled(frame))
    assert_same(result, expected, 0)
    over_time = result.factors if route.panel else result.resid
    assert list(over_time.index) == list(labels)


@pytest.mark.parametrize(
    "convert",
    [
        *("int64", "int32", "Int64", "Float64", "float32", "int64[pyarrow]", "double[pyarrow]"),
        *(object, str, "string", "string[pyarrow]", lambda v: f" {v}.0 ", Decimal),
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_numeric_dtypes(route, convert):
    frame = route.clean()
    whole = (1000 * frame[["y", "x"]]).round().astype(int)
    plain = convert in (object, str) or isinstance(convert, str)
    frame[["y", "x"]] = whole.astype(float)
    converted = whole.astype(convert) if plain else whole.map(convert)
    assert_same(route.fit(frame.assign(**converted)), route.fit(frame), 0)


@pytest.mark.parametrize("name", ["real gdp", "1B", 0, "is", "Δy", "Q", "np", "it's"])
def test_column_names(route, expected, name):
    result = route.fit(route.clean().rename(columns={"x": name}), ("y", name))
    assert_same(result, expected, 0)
    assert name in (
        result.beta if not hasattr(result, "loadings") else result.loadings
    ).index.unique(-1)
    assert str(name) in result.summary().as_text()


def test_empty_rows_and_unused_columns(route, expected):
    frame = route.clean().assign(comment=np.nan, source="a survey")
    padded = frame.set_axis(2 * frame.index + 2).reindex(range(2 * len(frame) + 4))
    assert_same(route.fit(padded), expected, 0)
    ends = frame[frame["year"] == FIRST_YEAR].assign(y=np.nan, x=np.nan)
    ends = [ends.assign(year=FIRST_YEAR - 1), ends.assign(year=FIRST_YEAR + PERIODS)]
    assert_same(route.fit(pd.concat([frame, *ends], ignore_index=True)), expected, 0)


def test_empty_rows_at_the_ends_of_an_array():
    values = Route(ac.ModifiedPC, False).clean()[["y", "x"]].to_numpy()
    padded = np.pad(values, ((2, 3), (0, 0)), constant_values=np.nan)
    assert_same(*(ac.ModifiedPC(v, rank=1).fit(reps=19, rng=0) for v in (padded, values)), 0)


@pytest.mark.parametrize("factor", [1e12, 1e-12])
@pytest.mark.parametrize("column", ["y", "x"])
def test_magnitudes(route, expected, factor, column):
    frame = route.clean()
    frame[[column] if route.panel else ["y", "x"]] *= factor
    result = route.fit(frame)
    assert_same(result, expected, 1e-7)
    assert "nan" not in result.summary().as_text()


def test_large_level(route):
    options = {"trend": "c"} | ({"n_factors": 0} if route.model is ac.PanelSLRank else {})
    frame = route.clean()
    moved = frame.assign(y=frame["y"] + 1e6, x=frame["x"] - 1e6)
    assert_same(route.fit(moved, **options), route.fit(frame, **options), 1e-6)


def test_keys_as_arrays(route, expected):
    frame = shuffled(route.clean())
    for convert in (pd.Series.to_numpy, list, pd.Series.copy, pd.Series.sort_index):
        keys = {"entity": convert(frame["country"]), "time": convert(frame["year"])}
        assert_same(route.fit(frame[["y", "x"]], **keys), expected, 0)


@pytest.mark.parametrize("model", [ac.AggregateCointegration, ac.PanelSLRank])
def test_panels_of_arrays(model):
    route = Route(model, False)
    frame = shuffled(route.clean())
    values = frame[["y", "x"]].to_numpy()
    arrays = [values] if model is ac.PanelSLRank else [values[:, 0], values[:, 1:]]
    built = model(*arrays, entity=frame["country"].to_numpy(), time=frame["year"].to_numpy())
    assert_same(built.fit(reps=19, rng=0), route.fit(frame), 0)


def test_regressors_are_matched_to_the_dependent_variable_by_label():
    route = Route(ac.AggregateCointegration, False)
    frame = route.clean().set_index(["country", "year"])
    model = ac.AggregateCointegration(frame["y"], shuffled(frame[["x"]]).swaplevel())
    assert_same(model.fit(reps=19, rng=0), route.fit(route.clean()), 0)


def test_the_callers_frame_is_neither_changed_nor_shared(route):
    frame = shuffled(route.clean())
    original = frame.copy(deep=True)
    model = route.build(frame)
    before = numbers(model.fit(reps=19, rng=0))
    pd.testing.assert_frame_equal(frame, original)
    frame.loc[:, "y"] = 0.0
    frame.loc[:, "year"] = 0
    model.endog[...] = 0
    np.testing.assert_array_equal(numbers(model.fit(reps=19, rng=0)), before)
