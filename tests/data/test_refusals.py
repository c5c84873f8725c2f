"""Broken or ambiguous data is refused, with its place and the remedy."""

import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from tests.support import PERIODS, Route, cell, in_turn, refused, relabelled, routes, warned

panel_routes = routes(lambda route: route.panel)
several_variables = routes(lambda route: route.model is not ac.PanelUnitRoot)


def with_cell(frame, value, column="x"):
    changed = frame.astype({column: object})
    changed.loc[cell(frame, 1950), column] = value
    return changed


@in_turn("blank", [np.nan, None, pd.NA, "", " "] * 3)
def test_missing_value(route, blank):
    with refused("'x'", route.entity, "1950", "Fill the gap"):
        route.build(with_cell(route.clean(), blank))


def test_absent_row(route):
    frame = route.clean()
    with refused(route.entity, "1950", "Fill the gap"):
        route.build(frame[~cell(frame, 1950)])


@in_turn(
    "calendar",
    [
        (range(1901, 2000), "1950"),
        (pd.period_range("1979Q1", periods=PERIODS, freq="Q"), "1991Q2"),
        (pd.date_range("1995-01-01", periods=PERIODS, freq="ME"), "1999-02"),
        (pd.date_range("1995-01-01", periods=PERIODS, freq="MS").strftime("%b %Y"), "1999-02"),
        (pd.date_range("1995-01-06", periods=PERIODS, freq="W-FRI"), "1995-12-15"),
        (pd.date_range("1995-01-01", periods=PERIODS), "1995-02-19"),
        (1979 + np.arange(PERIODS) / 4, "1991.25"),
        ([f"{1979 + n // 4}-{n % 4 + 1}" for n in range(PERIODS)], "1991Q2"),
        ([f"{2004 + n // 52}w{n % 52 + 1}" for n in range(PERIODS)], "2004-12-06"),
    ],
)
@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_period_absent_for_everyone(route, calendar, missing):
    labels, absent = calendar
    with refused(f"Period {absent} is absent", "Fill the gap"):
        route.build(relabelled(route.clean().query("year != 1950"), labels), missing=missing)


def test_a_month_without_trading_days(route):
    days = pd.bdate_range("2001-01-01", periods=PERIODS + 22).delete(range(40, 62))
    with refused("2001-02-23", "Fill the gap"):
        route.build(relabelled(route.clean(), days))


@in_turn("value", [np.inf, -np.inf, "inf"] * 4)
def test_infinite_value(route, value):
    with refused("'x'", route.entity, "1950", "infinite", "log of zero"):
        route.build(
            with_cell(route.clean(), value), missing="drop" if float(value) > 0 else "raise"
        )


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


@routes(lambda route: route.model is ac.PanelSLRank)
@pytest.mark.parametrize("label", ["b", "B ", " B", "B\N{NO-BREAK SPACE}", "B\N{ZERO WIDTH SPACE}"])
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


@in_turn("pattern", ["wave {}", "{} BC", "t{}"] * 2)
def test_labels_without_an_order(route, pattern):
    with refused("'year'", "no known order", pattern.format(0), "pd.to_datetime"):
        route.build(relabelled(route.clean(), [pattern.format(n) for n in range(PERIODS)]))


@in_turn(
    "case",
    [
        ("1,5", 'decimal=","'),
        ("1,234.5", 'thousands=","'),
        ("..", "na_values=['..']"),
        ("n/a", "na_values=['n/a']"),
        ("#DIV/0!", "na_values=['#DIV/0!']"),
        ("1_000", "Correct the cell"),
        (2j, "Correct the cell"),
    ],
)
def test_text_in_a_numeric_column(route, case):
    text, remedy = case
    with refused("'x'", route.entity, "1950", repr(text), remedy):
        route.build(with_cell(route.clean(), text))


def test_categorical_column(route):
    with refused("'x'", "categorical", "astype"):
        route.build(route.clean().astype({"x": "category"}))


@several_variables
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


@several_variables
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


@routes(lambda route: route.model in (ac.AggregateCointegration, ac.PanelSLRank) and route.formula)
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
    if route.formula:
        with refused('entity="iso", time="Jahr"'):
            renamed = route.clean().rename(columns={"country": "iso", "year": "Jahr"})
            route.build(renamed, entity=None, time=None)


def test_unknown_key(route):
    with refused("time='yaer'", "'x'"):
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


@routes(lambda route: route.draws)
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
    if "resampling" in inspect.signature(model.fit).parameters:
        with refused("'iid'", "'wild'", error=ValueError):
            model.fit(resampling="Wild")


@routes(lambda route: route.draws)
def test_values_out_of_range(route):
    model = route.build(route.clean())
    cases = [
        ("reps", 0),
        ("reps", 9.5),
        ("alpha", 5),
        ("alpha", np.nan),
        ("n_jobs", 0),
        ("rng", -1),
    ]
    for name, value in cases:
        with refused(name, repr(value), error=ValueError):
            model.fit(**{name: value})


@routes(lambda route: route.draws)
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
    for count in (51, 20_000) if route.model is ROUTES[0].model else (51,):
        wide = pd.DataFrame(np.ones((9, count))).assign(country="A", year=range(9))
        with refused(f"{count:,} variables", "limit of 50"):
            route.build(wide, range(count))
    with refused("at most 1,000,000"):
        route.build(route.clean()).fit(reps=10**12)
    if route.panel:
        with refused("scattered", "one calendar"):
            route.build(scattered)
    with refused("no period"):
        route.build(route.clean().replace({"year": {1996: 10**15}}), missing="interpolate")
names = [f"v{number}" for number in range(40)]
for formula in ("*".join(names), f"({' + '.join(names)}) ** 9"):
    with refused("expands", "limit is 50", "I(a * b)"):
        ROUTES[0].model.from_formula(formula, pd.DataFrame(np.ones((9, 40)), columns=names))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_input_past_the_limits_is_refused_under_a_memory_cap(pytestconfig):
    subprocess.run([sys.executable, "-c", PAST_THE_LIMITS], check=True, cwd=pytestconfig.rootpath)


def test_cross_dependence_reads_its_data_as_the_models_do():
    frame = Route(ac.PanelUnitRoot, False).clean().drop(columns="y")

    def test(data, **options):
        keys = {"entity": "country", "time": "year"}
        return ac.cross_dependence(data, **keys, method="asymptotic", **options).statistic

    for broken, problem in [
        (frame[~cell(frame, 1950)], "Fill the gap"),
        (pd.concat([frame, frame[cell(frame, 1950)]]), "duplicate"),
        (with_cell(frame, np.inf), "infinite"),
        (with_cell(frame, "1,5"), 'decimal=","'),
    ]:
        with refused("'B'", "1950", problem):
            test(broken)
    with refused("'B'", "constant"):
        test(frame.assign(x=frame["x"].mask(frame["country"] == "B", 1.0)))
    with warned("left out: 'B'"):
        without = test(frame[~cell(frame, 1950)], missing="drop")
    assert without == test(frame.query("country != 'B'"))
    with warned("spike", "'B' at 1950"):
        test(with_cell(frame, -999))
    with warned("'B' and 'Copy' have identical data"):
        test(pd.concat([frame, frame.query("country == 'B'").assign(country="Copy")]))
    months = pd.date_range("1995", periods=PERIODS, freq="MS").strftime("%b-%y")
    assert test(relabelled(frame, pd.Categorical(months, ordered=True))) == test(frame)
