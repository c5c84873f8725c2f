"""Options that name entities, columns or dates."""

import datetime

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from aggcoint.data.lookups import marked_dates
from tests.support import PERIODS, Route, assert_same, refused, relabelled, routes, shuffled, warned

PANEL = Route(ac.PanelSLRank, False)
WEIGHTS = dict(zip("ABCDE", [5, 1, 2, 0.5, 3], strict=True))
MONTHS = pd.date_range("1997-01", periods=PERIODS, freq="MS")
QUARTERS = pd.period_range("1979Q1", periods=PERIODS, freq="Q")
STEPS = np.arange(PERIODS)
sums = routes(lambda route: route.model is ac.AggregateCointegration)


@sums
def test_weights_from_a_column(route):
    frame = shuffled(route.clean())
    expected = route.fit(frame, weights=WEIGHTS)
    frame["size"] = frame["country"].map(WEIGHTS)
    assert_same(route.fit(frame, weights="size"), expected, 0)
    frame["size"] = frame["size"].where(frame["year"] == 1950)
    assert_same(route.fit(frame, weights="size"), expected, 0)


@sums
def test_weights_of_an_entity_that_is_left_out_are_not_needed(route):
    frame = route.clean().query("country != 'B' or year != 1950")
    frame = frame.assign(size=frame["country"].map(WEIGHTS | {"B": np.nan}))
    with warned("left out: 'B'"):
        result = route.fit(frame, weights="size", missing="drop")
    others = {entity: weight for entity, weight in WEIGHTS.items() if entity != "B"}
    assert_same(result, route.fit(frame.query("country != 'B'"), weights=others), 0)


@sums
def test_weights_that_vary_or_are_absent(route):
    frame = route.clean()
    frame["size"] = frame["country"].map(WEIGHTS) + (frame["year"] > 1950)
    with refused("weights='size'", "constant within", "'A' at 1951", "groupby('country')"):
        route.build(frame, weights="size")
    with refused("weights='sise' is no column"):
        route.build(frame, weights="sise")


def panel_with(labels):
    return PANEL.build(relabelled(PANEL.clean(), labels), n_factors=0)._panel


# Each label names the fiftieth period: 1950, February 2001 or 1991Q2.
@pytest.mark.parametrize(
    ("calendar", "labels"),
    [
        (1901 + STEPS, [1950, 1950.0, "1950", np.int64(1950), pd.Period("1950"), "1950-06-30"]),
        (STEPS + 1, [50, "50"]),
        (pd.date_range("1901", periods=PERIODS, freq="YE"), [1950, "1950", "1950-12-31"]),
        (
            MONTHS,
            ["2001-02", "2001M2", "Feb 2001", "2001-02-01", datetime.date(2001, 2, 1), 200102],
        ),
        (MONTHS.tz_localize("Asia/Tokyo"), ["2001-02-01", MONTHS.tz_localize("Asia/Tokyo")[49]]),
        (MONTHS + pd.offsets.MonthEnd(0), ["2001-02", pd.Period("2001-02"), "28/02/2001"]),
        (MONTHS.strftime("%Y-%m"), ["2001-02", "2001m02", pd.Timestamp("2001-02-01"), "2001-2"]),
        (MONTHS.strftime("%d/%m/%Y"), ["01/02/2001", "2001-02-01", "Feb 2001"]),
        (QUARTERS, ["1991Q2", "1991-2", "1991:2", "Q2 1991", QUARTERS[49], "1991-05-15", 19912]),
        (QUARTERS.to_timestamp(), ["1991Q2", "1991-04", "1991-2"]),
        (1979 + STEPS / 4, [1991.25, "1991.25", "1991Q2"]),
        (pd.Categorical.from_codes(STEPS, [f"wave {n}" for n in STEPS], True), ["wave 49"]),
    ],
    ids=lambda value: str(value[0]),
)
def test_a_date_is_read_as_the_datas_labels_are(calendar, labels):
    panel = panel_with(calendar)
    for label in labels:
        inside, outside = marked_dates("breaks", label, panel)
        assert np.argwhere(inside).tolist() == [[entity, 49] for entity in range(5)], label
        assert not outside.any()


@pytest.mark.parametrize(
    ("calendar", "label", "hint"),
    [
        (1901 + STEPS, 50, "nearest label is 1901"),
        (1901 + STEPS, 1950.4, "nearest label is 1950"),
        (1901 + STEPS, 2020, "nearest label is 1996"),
        (1901 + STEPS, "the war", "as in 1949"),
        (pd.bdate_range("2001", periods=PERIODS), "2001-02-03", "nearest label is 2001-02-02"),
        (MONTHS, "2005-01-03", "nearest label is 2004-12-01"),
        (MONTHS, 2001, "nearest label is 2001-01-01"),
        (MONTHS, "2001Q2", "nearest label is 2001-04-01"),
        (MONTHS, 50, "as in 2001-01-01"),
        (pd.date_range("2001", periods=PERIODS), "01/02/2001", "nearest label"),
        (QUARTERS, 1991.5, "as in 1991Q1"),
    ],
    ids=lambda value: str(value) if np.ndim(value) == 0 else "",
)
def test_an_unknown_date(calendar, label, hint):
    panel = panel_with(calendar)
    with refused(f"breaks names {label}", panel.span(), hint):
        marked_dates("breaks", label, panel)


def test_dates_by_entity():
    panel = PANEL.build(PANEL.clean().query("country != 'B' or year > 1920"))._panel
    for dates in (
        {"A": [1910, 1950], "B": 1950, "C": None},
        pd.Series([1910, 1950, 1950], list("AAB")),
    ):
        assert np.argwhere(marked_dates("shifts", dates, panel)[0]).tolist() == [
            [0, 9],
            [0, 49],
            [1, 49],
        ]
    assert np.argwhere(marked_dates("shifts", [1910], panel)[1]).tolist() == [[1, 9]]
    assert not np.any(marked_dates("shifts", [], panel))
    with refused("1910 for entity 'B'", "1921 to 1996", "nearest label is 1921"):
        marked_dates("shifts", {"B": 1910}, panel)
    with refused("'Bb'", "nearest is 'B'"):
        marked_dates("shifts", {"Bb": 1950}, panel)


def stamps(start, frequency, **options):
    return pd.date_range(start, periods=PERIODS, freq=frequency, **options)


@pytest.mark.parametrize(
    ("calendar", "first", "last", "stamp"),
    [
        (stamps("1990", "QE"), "1999-07-01", "1999-09-30 18:00", "1999-09-30"),
        (stamps("1990", "QS"), "1999-07", "1999-09-30", "1999-07-01"),
        (stamps("1990", "BQE"), "2000-07-01", "2000-09-30", "2000-09-29"),
        (stamps("1990-03", "3MS"), "1999-07-01", "1999-09-30", "1999-09-01"),
        (stamps("1990-02", "3MS") + pd.Timedelta(days=14), "1999-07", "1999-09", "1999-08-15"),
        (stamps("1995", "ME", tz="Asia/Tokyo"), "1999-07-01", "1999-07-30", "1999-07-31"),
        (stamps("1995", "MS"), "1999-07-02", "1999-07-31", "1999-07-01"),
        (stamps("1950", "YE"), "1999Q1", "1999-12-30", "1999-12-31"),
        (stamps("1950", "YE-JUN"), "1999-07-01", "2000-06-29", "2000-06-30"),
        (stamps("1950", "YS-APR"), "1999-04-02", "2000-03-31", "1999-04-01"),
        (stamps("1980", "6MS"), "1999-07-02", "1999Q4", "1999-07-01"),
        (stamps("1999", "W-FRI"), "1999-07-03", "1999-07-08", "1999-07-09"),
        (stamps("1999", "W-MON"), "1999-07-06", "1999-07-11", "1999-07-05"),
        (stamps("1999-06-01 16:00", "D"), "1999-07-06 09:00", "1999-07-06 23:00", "1999-07-06"),
        ([f"{1980 + n // 2}H{n % 2 + 1}" for n in STEPS], "1999-08-01", "1999-12-31", "1999H2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_date_inside_a_period_means_that_period(calendar, first, last, stamp):
    panel = panel_with(calendar)
    for date in (first, last):
        (found,) = panel.times[marked_dates("shifts", date, panel)[0][0]]
        assert str(found).startswith(stamp)


def test_a_date_where_the_time_zone_skips_midnight():
    days = stamps("2017-09-20 12:00", "D", tz="America/Sao_Paulo")
    for calendar in (days, days.to_pydatetime().astype(object)):
        for period in (25, 30):
            assert (
                marked_dates("breaks", days[period], panel_with(calendar))[0][0].argmax() == period
            )
