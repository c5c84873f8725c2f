"""Broken or ambiguous data is refused, with its place and the remedy."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from tests.support import FIRST_YEAR, PERIODS, ROUTES, Route, cell, refused

panel_routes = pytest.mark.parametrize("route", [r for r in ROUTES if r.panel], ids=str)


def with_cell(frame, value, column="x"):
    changed = frame.astype({column: object})
    changed.loc[cell(frame, 1950), column] = value
    return changed


def relabelled(frame, labels):
    return frame.assign(year=pd.Series(labels).iloc[frame["year"] - FIRST_YEAR].array)


@pytest.mark.parametrize("blank", [np.nan, None, pd.NA, "", " "])
def test_missing_value(route, blank):
    with refused("'x'", route.entity, "1950", "Fill the gap"):
        route.build(with_cell(route.clean(), blank))


def test_absent_row(route):
    frame = route.clean()
    with refused(route.entity, "1950", "Fill the gap"):
        route.build(frame[~cell(frame, 1950)])


@pytest.mark.parametrize(
    ("labels", "absent"),
    [
        (range(FIRST_YEAR, 2000), "1950"),
        (pd.period_range("1979Q1", periods=PERIODS, freq="Q"), "1991Q2"),
        (pd.date_range("1995-01-01", periods=PERIODS, freq="ME"), "1999-02"),
        (pd.date_range("1995-01-01", periods=PERIODS, freq="MS").strftime("%b %Y"), "1999-02"),
        (pd.date_range("1995-01-06", periods=PERIODS, freq="W-FRI"), "1995-12-15"),
        (pd.date_range("1995-01-01", periods=PERIODS), "1995-02-19"),
        (1979 + np.arange(PERIODS) / 4, "1991.25"),
    ],
)
@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_period_absent_for_everyone(route, labels, absent, missing):
    with refused(f"Period {absent} is absent", "Fill the gap"):
        route.build(relabelled(route.clean().query("year != 1950"), labels), missing=missing)


def test_a_month_without_trading_days(route):
    days = pd.bdate_range("2001-01-01", periods=PERIODS + 22).delete(range(40, 62))
    with refused("2001-02-23", "Fill the gap"):
        route.build(relabelled(route.clean(), days))


@pytest.mark.parametrize("value", [np.inf, -np.inf, "inf"])
def test_infinite_value(route, value):
    with refused("'x'", route.entity, "1950", "infinite", "log of zero"):
        route.build(with_cell(route.clean(), value), missing="drop")


def test_overflowing_value(route):
    with refused("'x'", route.entity, "1950", "units"):
        route.build(with_cell(route.clean(), 1e200))


def test_repeated_row(route):
    frame = route.clean()
    with refused("duplicate", route.entity, "1950", "drop_duplicates"):
        route.build(pd.concat([frame, frame[cell(frame, 1950)]]))


def test_one_period_written_in_two_ways(route):
    frame = route.clean()
    frame = pd.concat([frame, frame[cell(frame, 1950)].assign(year="1950.0")])
    with refused("duplicate", route.entity, "1950"):
        route.build(frame)


@pytest.mark.parametrize("blank", [None, " "])
def test_missing_label(route, blank):
    with refused("no time label", "'year'", route.entity, "Fill in"):
        route.build(with_cell(route.clean(), blank, "year"))
    if route.panel:
        with refused("no entity label", "'country'", "1950", "Fill in"):
            route.build(with_cell(route.clean(), blank, "country"))


@panel_routes
@pytest.mark.parametrize("label", ["b", "B ", " B", "B\N{NO-BREAK SPACE}"])
def test_entity_labels_that_nearly_match(route, label):
    with refused("'B'", repr(label), "case", "strip"):
        route.build(with_cell(route.clean(), label, "country"))


def test_entities_that_never_overlap():
    route = Route(ac.AggregateCointegration, False)
    frame = route.clean()
    frame.loc[(frame["country"] == "B") & (frame["year"] > 1950), "country"] = "New B"
    with refused("ends at 1950 for entity 'B'", "starts at 1951 for entity 'New B'"):
        route.build(frame, missing="drop")


def test_dates_with_two_orders(route):
    labels = [f"{day:02}/{month:02}/2001" for month in range(1, 9) for day in range(1, 13)]
    with refused("'year'", "day-first", "month-first", "pd.to_datetime"):
        route.build(relabelled(route.clean(), labels))


@pytest.mark.parametrize("pattern", ["wave {}", "{} BC", "t{}"])
def test_labels_without_an_order(route, pattern):
    with refused("'year'", "no known order", pattern.format(0), "pd.to_datetime"):
        route.build(relabelled(route.clean(), [pattern.format(n) for n in range(PERIODS)]))


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("1,5", 'decimal=","'),
        ("1,234.5", 'thousands=","'),
        ("..", "na_values=['..']"),
        ("n/a", "na_values=['n/a']"),
        ("1_000", "Correct the cell"),
        (2j, "Correct the cell"),
    ],
)
def test_text_in_a_numeric_column(route, text, remedy):
    with refused("'x'", route.entity, "1950", repr(text), remedy):
        route.build(with_cell(route.clean(), text))


def test_categorical_column(route):
    with refused("'x'", "categorical", "astype"):
        route.build(route.clean().astype({"x": "category"}))


@pytest.mark.parametrize(
    ("replace", "fragments"),
    [
        (lambda f: 7.1, ("'x'", "constant")),
        (lambda f: 0.1 * f["year"], ("'x'", "straight line")),
        (lambda f: f["y"], ("'x'", "'y'", "identical")),
        (lambda f: 3 - 2.1 * f["y"], ("'x'", "'y'", "collinear")),
    ],
)
def test_series_without_variation_of_their_own(route, replace, fragments):
    frame = route.clean()
    frame["x"] = frame["x"].mask(frame["country"] == "B", replace(frame))
    with refused(*fragments, route.entity, "1901 to 1996", "Leave out"):
        route.build(frame)


def test_a_variable_that_is_the_sum_of_two(route):
    frame = route.clean()
    with refused("'y', 'x', 'z'", "collinear", "Leave out"):
        route.build(frame.assign(z=frame["y"] + frame["x"]), ("y", "x", "z"))


def test_too_few_periods(route):
    with refused("too short", "5 periods", "1901 to 1905", "at least"):
        route.build(route.clean().query("year <= 1905"))


def test_too_many_lags_for_a_wide_short_panel():
    panel = ac.simulate.panel_var(n_entities=700, n_periods=12, rng=0).data[["y1", "y2"]]
    with refused("k_ar_diff=4", "12 periods", "largest value that fits is k_ar_diff=1"):
        ac.PanelSLRank(panel, k_ar_diff=4)
    assert np.isfinite(ac.PanelSLRank(panel, k_ar_diff=1).fit(reps=19, rng=0).statistic).all()


@panel_routes
@pytest.mark.parametrize("last", [1914, 1996])
@pytest.mark.parametrize("option", ["n_factors", "max_factors"])
def test_the_largest_number_of_factors_named_does_fit(route, last, option):
    frame = route.clean().query(f"year <= {last}")
    with pytest.raises(ac.exceptions.DataError, match="largest value that fits") as caught:
        route.build(frame, **{option: 40})
    most = int(str(caught.value).rstrip(".").replace("=", " ").split()[-1])
    assert "nan" not in route.fit(frame, **{option: most}).summary().as_text()
    with refused("largest value"):
        route.build(frame, **{option: most + 1})


@panel_routes
def test_flat_frame_without_keys(route):
    with refused('entity="country", time="year"', "set_index"):
        route.build(route.clean(), entity=None, time=None)


@panel_routes
def test_index_in_the_wrong_order(route):
    with refused("swaplevel"):
        route.build(route.clean().set_index(["year", "country"]), entity=None, time=None)


def test_unknown_key(route):
    with refused("time='yaer'", "'y'"):
        route.build(route.clean(), time="yaer")


def test_a_panel_given_to_the_single_system_model():
    frame = Route(ac.PanelSLRank, False).clean()
    with refused("one system", "df.loc"):
        ac.ModifiedPC(frame.set_index(["country", "year"]))
    with refused("duplicate", "select one entity"):
        ac.ModifiedPC(frame[["year", "y", "x"]], time="year")


def test_empty_frame(route):
    with refused("no rows"):
        route.build(route.clean().iloc[:0])


def test_misspelt_options_list_the_valid_ones(route):
    frame = route.clean()
    with refused("'tend'", "trend", "missing", error=TypeError):
        route.build(frame, tend="c")
    with refused("'constant'", "'c'", "'ct'", error=ValueError):
        route.build(frame, trend="constant")
    with refused("'none'", "'raise', 'drop'", error=ValueError):
        route.build(frame, missing="none")
    model = route.build(frame)
    with refused("'seed'", "rng", error=TypeError):
        model.fit(seed=0)
    with refused("'boot'", "'bootstrap', 'asymptotic'", error=ValueError):
        model.fit(method="boot")
    with refused("'iid', 'wild'", error=ValueError):
        model.fit(resampling="Wild")


@pytest.mark.parametrize(
    ("name", "value"),
    [("reps", 0), ("reps", 9.5), ("alpha", 5), ("alpha", np.nan), ("n_jobs", 0), ("rng", -1)],
)
def test_values_out_of_range(route, name, value):
    with refused(name, repr(value), error=ValueError):
        route.build(route.clean()).fit(**{name: value})


def test_too_many_replications(route):
    with refused("1,000,001", "at most 1,000,000"):
        route.build(route.clean()).fit(reps=1_000_001)


PAST_THE_LIMITS = """
import resource
import numpy as np, pandas as pd
from tests.support import ROUTES, refused

resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
rows = np.arange(40_000)  # as a grid they would take 13 GB
scattered = pd.DataFrame({"country": rows // 2, "year": rows, "y": rows**0.5, "x": rows**0.3})
for route in ROUTES:
    for count in (51, 20_000):
        wide = pd.DataFrame(np.ones((9, count))).assign(country="A", year=range(9))
        with refused(f"{count:,} variables", "limit of 50"):
            route.build(wide, range(count))
    with refused("at most 1,000,000"):
        route.build(route.clean()).fit(reps=10**12)
    if route.panel:
        with refused("scattered", "one calendar"):
            route.build(scattered)
    with refused("absent"):
        route.build(route.clean().replace({"year": {1996: 10**15}}))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_input_past_the_limits_is_refused_under_a_memory_cap(pytestconfig):
    subprocess.run([sys.executable, "-c", PAST_THE_LIMITS], check=True, cwd=pytestconfig.rootpath)
