"""Ordinary forms of a frame give the numbers of the clean one."""

import datetime
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary2 import summary_col

import aggcoint as ac
from tests.support import (
    FIRST_YEAR,
    PERIODS,
    Route,
    assert_same,
    assert_same_data,
    in_turn,
    relabelled,
    routes,
    shuffled,
    words,
)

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
    "1995.1 to 1995.12 as text": [f"{date.year}.{date.month}" for date in MONTHS],
    "1995.01": MONTHS.year + MONTHS.month / 100,
    "1979.25 as text": [f"{1979 + step / 4:.2f}" for step in STEPS],
    "1979.5 as text": [f"{1950 + step / 2}" for step in STEPS],
    "01.1995": MONTHS.strftime("%m.%Y"),
    "01.1995 read as a number": MONTHS.strftime("%m.%Y").astype(float),
    "1980-1": QUARTERS.strftime("%Y-%q"),
    "1980-01 as quarters": QUARTERS.strftime("%Y-0%q"),
    "2/1979": QUARTERS.strftime("%q/%Y"),
    "198001": QUARTERS.year * 100 + QUARTERS.quarter,
    "half-years": [f"{1950 + step // 2}-{step % 2 + 1}" for step in STEPS],
    "1950H1": [f"{1950 + step // 2}H{step % 2 + 1}" for step in STEPS],
    "2004w52": [f"{2004 + step // 52}w{step % 52 + 1}" for step in STEPS],
    "200452": 200401 + 100 * (STEPS // 52) + STEPS % 52,
    "2004-W53": pd.date_range("2004-01-05", periods=PERIODS, freq="7D").strftime("%G-W%V"),
    "Jan-95": MONTHS.strftime("%b-%y"),
    "Q2-79": QUARTERS.strftime("Q%q-%y"),
    "79Q2": QUARTERS.strftime("%yQ%q"),
    "1/31/95": [f"{date.month}/{date.day}/{date:%y}" for date in MONTH_ENDS],
    "31-Jan-95": MONTH_ENDS.strftime("%d-%b-%y"),
    "31-Jan-1995": MONTH_ENDS.strftime("%d-%b-%Y"),
    "Jan95": MONTHS.strftime("%b%y"),
    "31JAN95": MONTH_ENDS.strftime("%d%b%y").str.upper(),
    "1995-Jan-31": MONTH_ENDS.strftime("%Y-%b-%d"),
    "X1995": [f"X{1901 + step}" for step in STEPS],
    "1996*": [f"{1901 + step}" + "*" * int(step > 93) for step in STEPS],
    "1979T2": QUARTERS.strftime("%YT%q"),
    "Qtr2 1979": QUARTERS.strftime("Qtr%q %Y"),
    "1979Q2 [YR1979Q2]": QUARTERS.strftime("%YQ%q [YR%YQ%q]"),
    "1995.01 in float32": (MONTHS.year + MONTHS.month / 100).astype("float32"),
    "encoded by Stata": pd.Categorical(MONTHS.strftime("%b-%y"), ordered=True),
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


@cache
def _expected(model):
    route = Route(model, False)
    return route.build(route.clean())


@pytest.fixture
def expected(route):
    return _expected(route.model)


def test_row_order(route, expected):
    frame = route.clean()
    time_first = frame.sort_values(["year", "country"], ignore_index=True)
    for reordered in (shuffled(frame), time_first, frame.iloc[::-1]):
        assert_same_data(route.build(reordered), expected)


def test_indexes(route, expected):
    frame = shuffled(route.clean())
    indexed = frame.set_index(["country", "year"])
    assert_same_data(route.build(indexed, entity=None, time=None), expected)
    assert_same_data(route.build(indexed.swaplevel()), expected)
    assert_same_data(route.build(frame.set_index("year")), expected)
    assert_same_data(route.build(frame.set_index("year"), time=None), expected)
    assert_same_data(route.build(frame.set_index("country")), expected)
    assert_same_data(route.build(frame.set_index(["country", "year"], drop=False)), expected)


def test_unused_categories_and_levels(route, expected):
    frame = route.clean()
    categories = pd.CategoricalDtype(["Z", *"EDCBA", "unused"])
    assert_same_data(route.build(frame.astype({"country": categories})), expected)
    wider = pd.concat([frame, frame.assign(country="Z")]).set_index(["country", "year"])
    assert_same_data(route.build(wider.iloc[: len(frame)], entity=None, time=None), expected)


@in_turn("form", TIME_LABELS)
def test_time_labels(route, expected, form):
    labels = pd.Series(TIME_LABELS[form])
    model = route.build(shuffled(relabelled(route.clean(), labels)))
    assert_same_data(model, expected)
    assert list(model._panel.times) == list(labels)


@pytest.mark.parametrize(
    ("form", "unit"),
    [
        *[(form, "year") for form in ("1935.0", "1995/96", "Arrow dates")],
        *[(form, "quarter") for form in ("1979.25", "198001", "periods", "1980-1")],
        *[(form, "month") for form in ("1995.083", "business month ends", "with a zone")],
        *[(form, "week") for form in ("weeks", "2004w52")],
        *[(form, "day") for form in ("trading days", "days over a clock change")],
        *[(form, "period") for form in ("from zero", "every five years", "ordered categorical")],
    ],
)
def test_the_unit_of_time(form, unit):
    route = Route(ac.ModifiedPC, False)
    assert route.build(relabelled(route.clean(), TIME_LABELS[form]))._panel.time_unit() == unit


def test_empty_rows_on_holidays(route, expected):
    frame = relabelled(route.clean(), TRADING_DAYS)
    holidays = pd.MultiIndex.from_product(
        [frame["country"].unique(), WEEKDAYS.difference(TRADING_DAYS)], names=["country", "year"]
    )
    model = route.build(pd.concat([frame, holidays.to_frame(index=False)], ignore_index=True))
    assert_same_data(model, expected)
    assert "skipped, as holidays are: 2001-09-03" in words(model.fit(method="asymptotic"))


def test_a_footnote_in_the_time_column(route, expected):
    footnote = pd.DataFrame({"country": ["B"], "year": ["Source: World Bank"]})
    assert_same_data(route.build(pd.concat([route.clean(), footnote], ignore_index=True)), expected)


@in_turn(
    "convert",
    [
        *("int64", "int32", "Int64", "Float64", "float32", "int64[pyarrow]", "double[pyarrow]"),
        *(object, str, "string", "string[pyarrow]", lambda v: f" {v}.0 ", Decimal),
    ],
)
def test_numeric_dtypes(route, convert):
    frame = route.clean()
    whole = (1000 * frame[["y", "x"]]).round().astype(int)
    plain = convert in (object, str) or isinstance(convert, str)
    frame[["y", "x"]] = whole.astype(float)
    converted = whole.astype(convert) if plain else whole.map(convert)
    assert_same_data(route.build(frame.assign(**converted)), route.build(frame))


@in_turn("name", ["real gdp", "1B", 0, "is", "Δy", "Q", "np", "it's", "log", "a`b"])
def test_column_names(route, expected, name):
    model = route.build(route.clean().rename(columns={"x": name}), ("y", name))
    assert_same_data(model, expected)
    assert model._panel.variables[-1] == name
    assert str(name) in model.fit(method="asymptotic").summary().as_text()


def test_empty_rows_and_unused_columns(route, expected):
    frame = route.clean().assign(comment=np.nan, source="a survey")
    padded = frame.set_axis(2 * frame.index + 2).reindex(range(2 * len(frame) + 4))
    assert_same_data(route.build(padded), expected)
    ends = frame[frame["year"] == FIRST_YEAR].assign(y=np.nan, x=np.nan)
    ends = [ends.assign(year=FIRST_YEAR - 1), ends.assign(year=FIRST_YEAR + PERIODS)]
    assert_same_data(route.build(pd.concat([frame, *ends], ignore_index=True)), expected)


def test_empty_rows_at_the_ends_of_an_array():
    values = Route(ac.ModifiedPC, False).clean()[["y", "x"]].to_numpy()
    padded = np.pad(values, ((2, 3), (0, 0)), constant_values=np.nan)
    assert_same(*(ac.ModifiedPC(v, rank=1).fit(reps=19, rng=0) for v in (padded, values)), 0)


@routes(lambda route: not route.formula)
def test_magnitudes(route, expected):
    frame = route.clean()
    frame[["y", "x"]] *= [1e12, 1e-12] if route.panel else 1e12
    result = route.fit(frame)
    assert_same(result, expected.fit(reps=19, rng=0), 1e-7)
    assert "nan" not in result.summary().as_text()


@routes(lambda route: not route.formula)
def test_large_level(route):
    options = {"trend": "c"} | ({"n_factors": 0} if route.rank_test else {})
    frame = route.clean()
    moved = frame.assign(y=frame["y"] + 1e6, x=frame["x"] - 1e6)
    assert_same(route.fit(moved, **options), route.fit(frame, **options), 1e-6)


def test_keys_as_arrays(route, expected):
    frame = shuffled(route.clean())
    for convert in (pd.Series.to_numpy, list, pd.Series.copy, pd.Series.sort_index):
        keys = {"entity": convert(frame["country"]), "time": convert(frame["year"])}
        assert_same_data(route.build(frame[["y", "x"]], **keys), expected)


def test_the_callers_frame_is_neither_changed_nor_shared(route):
    frame = shuffled(route.clean())
    original = frame.copy(deep=True)
    model = route.build(frame)
    before = model.endog.copy(), list(model._panel.times)
    pd.testing.assert_frame_equal(frame, original)
    frame.loc[:, ["y", "x"]] = 0.0
    frame.loc[:, "year"] = 0
    model.endog[...] = 0
    np.testing.assert_array_equal(model.endog, before[0])
    assert list(model._panel.times) == before[1]


def test_statsmodels_summary_col_heads_a_column_with_names():
    route = Route(ac.ModifiedPC, False)
    result = route.fit(route.clean())
    assert result.model.endog_names == ["y", "x"]
    assert "y, x" in str(summary_col([result]))
