"""Frames in the wrong layout or format are refused, and the remedy in the message works."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from tests.support import (
    PERIODS,
    Route,
    assert_same_data,
    cell,
    in_turn,
    refused,
    relabelled,
    routes,
    warned,
)

PANEL, SYSTEM = Route(ac.PanelSLRank, True), Route(ac.ModifiedPC, True)
MONTHS = pd.date_range("1995", periods=PERIODS, freq="MS")
panel_routes = routes(lambda route: route.panel)


def follow(caught, pattern, **names):
    """Run the code that a message suggests."""
    return eval(re.search(pattern, str(caught.value))[1], {"pd": pd, **names})


def large(route):
    frame = route.clean()
    return frame.assign(x=(frame["x"] * 50 + 50_000).round(2))


@in_turn(
    "marks", [("", ","), (",", "."), (".", ","), (" ", ","), (" ", "."), ("'", "."), (".", ",")]
)
@pytest.mark.parametrize("marker", ["", ".."])
def test_separators(route, marks, marker):
    frame = large(route)
    written = frame["x"].map(lambda v: f"{v:,.2f}".translate({44: marks[0], 46: marks[1]}))
    file = frame.assign(y=frame["y"].astype(str).str.replace(".", marks[1]), x=written)
    file.loc[len(file)] = ["B", 1997, "", marker]
    text = file.to_csv(sep=";", index=False)
    with refused("not a number") as caught:
        route.build(pd.read_csv(io.StringIO(text), sep=";").assign(y=frame["y"]))
    options = re.search(r"Read the file with (.*?)(, if such text.*)?\.$", str(caught.value))[1]
    read = pd.read_csv(io.StringIO(text), sep=";", **eval(f"dict({options})"))
    assert_same_data(route.build(read), route.build(frame), 1e-14)


@in_turn("form", ["{} p", "{} e", "{}%", "${}", "{} (a)", "{}*", "{}\N{NO-BREAK SPACE}0"])
def test_numbers_with_a_mark(route, form):
    frame = route.clean()
    marked = frame.assign(
        x=frame["x"].astype(object).mask(cell(frame, 1950), frame["x"].map(form.format))
    )
    with refused("'x'", route.entity, "1950") as caught:
        route.build(marked)
    assert "na_values" not in str(caught.value)
    mended = follow(caught, r"(?:marks|spaces): (.*)\.$", df=marked)
    assert_same_data(route.build(frame.assign(x=mended)), route.build(frame), 1e-14)


@pytest.mark.parametrize("text", ["1.2 m", "3 bn", "(4.5)", "<0.1", "4.5-"])
def test_marks_that_change_the_value_are_not_to_be_stripped(text):
    frame = PANEL.clean().astype({"x": object})
    frame.loc[7, "x"] = text
    with refused(repr(text), "Correct the cell"):
        PANEL.build(frame)


@in_turn("label", [int, str, "{0} [YR{0}]".format] * 2)
@pytest.mark.parametrize("flat", [False, True])
def test_years_in_columns(route, label, flat):
    long = PANEL.clean()
    wide = long.pivot(index="country", columns="year", values="x").rename(columns=label)
    wide = wide.rename_axis(columns=None).pipe(lambda f: f.reset_index() if flat else f)
    with refused("seem to be dates", "melt") as caught:
        if route.formula:
            route.build(wide)
        else:
            route.model(*[wide] * (1 + route.two_sided))
    melted = follow(caught, r"Reshape it with (.*), and pass", df=wide)
    model = ac.PanelUnitRoot(melted, entity="country", time="year")
    np.testing.assert_array_equal(model.endog.ravel(), long["x"])


@pytest.mark.parametrize("pattern", ["%YM%m", "%Y%m", "%b-%y"])
def test_months_in_columns(pattern):
    long = PANEL.clean().query("year <= 1920")
    wide = long.pivot(index="country", columns="year", values="x")
    wide.columns = MONTHS[:20].strftime(pattern)
    with refused("seem to be dates", "melt") as caught:
        ac.PanelUnitRoot(wide)
    melted = follow(caught, r"Reshape it with (.*), and pass", df=wide)
    model = ac.PanelUnitRoot(melted, entity="country", time="year")
    np.testing.assert_array_equal(model.endog.ravel(), long["x"])


def test_a_world_bank_download_from_start_to_finish():
    clean = PANEL.clean()
    wide = clean.melt(["country", "year"], var_name="Series Name").pivot(
        index=["country", "Series Name"], columns="year", values="value"
    )
    text = wide.rename(columns="{0} [YR{0}]".format).assign(**{"1997 [YR1997]": ".."}).to_csv()
    text += ",,\n,,\nData from database: World Development Indicators,,\n"
    frame = pd.read_csv(io.StringIO(text), na_values="..")
    for pattern in (r"Reshape it with (.*), and pass", r"a column: (.*)\.$"):
        with refused() as caught:
            PANEL.build(frame)
        frame = follow(caught, pattern, df=frame)
    assert_same_data(PANEL.build(frame), PANEL.build(clean), 1e-14)


@pytest.mark.parametrize("form", ["indexed", "flat", "flat, with time=", "array"])
@pytest.mark.parametrize("test", [ac.PanelUnitRoot, ac.cross_dependence, ac.PanelCointegration])
def test_entities_in_columns(test, form):
    long = PANEL.clean()
    wide = long.pivot(index="year", columns="country", values="x")
    wide = {"indexed": wide, "array": wide.to_numpy()}.get(form, wide.reset_index())
    with refused("one variable", "If they are entities") as caught:
        blocks = [wide] * (2 if test is ac.PanelCointegration else 1)
        test(*blocks, time="year" if "time=" in form else None)
    stacked = follow(caught, r"pass (.*) without", df=wide)
    np.testing.assert_array_equal(ac.PanelUnitRoot(stacked).endog.ravel(), long["x"])


def test_time_in_two_columns():
    frame = PANEL.clean()
    elapsed = frame["year"] - 1901.0
    split = frame.assign(year=1959 + elapsed // 4, quarter=1 + elapsed % 4)
    with refused("time takes one column") as caught:
        PANEL.build(split, time=["year", "quarter"])
    joined = follow(caught, r"new one: (.*)\.$", df=split)
    assert_same_data(PANEL.build(frame.assign(year=joined)), PANEL.build(frame))


def test_a_frame_for_each_entity():
    frames = {
        name: part.set_index("year")[["y", "x"]] for name, part in PANEL.clean().groupby("country")
    }
    with refused("several frames") as caught:
        ac.PanelSLRank(frames)
    stacked = follow(caught, r"with (.*)\.$", endog=frames)
    assert_same_data(ac.PanelSLRank(stacked), PANEL.build(PANEL.clean()))


def test_a_file_that_was_not_split_into_columns():
    text = PANEL.clean().to_csv(sep=";", index=False)
    with refused("Read the file with sep=';'"):
        PANEL.build(pd.read_csv(io.StringIO(text)))


def test_years_in_the_names_of_several_variables():
    long = PANEL.clean()
    wide = long.pivot(index="country", columns="year")
    wide = wide.set_axis([f"{name}_{year}" for name, year in wide], axis=1).reset_index()
    with refused("wide_to_long") as caught:
        PANEL.build(wide)
    assert_same_data(
        PANEL.build(follow(caught, r"with (.*), and pass", df=wide)), PANEL.build(long)
    )


def test_variables_may_be_named_for_years_if_the_rows_are_dated():
    vintages = ac.simulate.cointegrated_system([1, -1, 1], rng=0).data.set_axis(
        [2001, 2002, 2003], axis=1
    )
    assert ac.ModifiedPC(vintages, rank=1).endog_names == [2001, 2002, 2003]


def test_one_row_for_each_indicator(route):
    frame = route.clean()
    long = frame.melt(["country", "year"], var_name="series")
    if not route.panel:
        long = long.drop(columns="country")
    with refused("duplicate", "1901", "'series'") as caught:
        if route.formula:
            route.build(long)
        else:
            route.build(long, ("value", "series"))
    assert "drop_duplicates" not in str(caught.value)
    pivoted = follow(caught, r"(df\.pivot.*)\.$", df=long)
    assert_same_data(route.build(pivoted.reset_index()), route.build(frame))


@pytest.mark.parametrize("indexed", [False, True])
def test_rows_that_repeat_or_complement_each_other(indexed):
    frame = PANEL.clean()
    frame = frame.set_index(["country", "year"]) if indexed else frame
    for repeated, pattern in [
        (pd.concat([frame, frame.head(3)]), r"each: (df.*?)(, or \w+)?\.$"),
        (pd.concat([frame.assign(y=np.nan), frame.assign(x=np.nan)]), r"them: (df.*)\.$"),
    ]:
        with refused("duplicate", "'A'", "1901") as caught:
            PANEL.build(repeated)
        assert_same_data(PANEL.build(follow(caught, pattern, df=repeated)), PANEL.build(frame))
    with refused("values differ", "pivot") as caught:
        PANEL.build(pd.concat([frame, frame.head(1).assign(x=0.0)]))
    assert "drop_duplicates" not in str(caught.value)


def test_october_read_as_january(route):
    text = relabelled(route.clean(), [f"{date.year}.{date.month}" for date in MONTHS]).to_csv(
        index=False
    )
    with refused("1995.10") as caught:
        route.build(pd.read_csv(io.StringIO(text)))
    read = pd.read_csv(io.StringIO(text), dtype=follow(caught, r"dtype=(.*)\.$"))
    assert_same_data(route.build(read), route.build(route.clean()), 1e-14)


@panel_routes
@pytest.mark.parametrize(
    ("step", "offset"),
    [("MS", pd.offsets.MonthEnd(0)), ("QS", pd.offsets.QuarterEnd(0)), ("D", pd.Timedelta("16h"))],
)
def test_one_entity_with_other_stamps(route, step, offset):
    frame = relabelled(route.clean(), pd.date_range("1995", periods=PERIODS, freq=step))
    frame.loc[frame["country"] == "B", "year"] += offset
    with refused("The dates of 'B' differ") as caught:
        route.build(frame, missing="drop")
    periods = follow(caught, r"with (.*)\.$", column=frame["year"])
    assert_same_data(route.build(frame.assign(year=periods)), route.build(route.clean()))


@in_turn("names", [("year", "country"), ("TIME_PERIOD", "id"), (None, None), ("Jahr", "Land")])
@pytest.mark.parametrize(
    "times", [1901 + np.arange(PERIODS), MONTHS.strftime("%YM%m")], ids=["years", "months"]
)
def test_an_index_with_time_first(route, names, times):
    route = route if route.panel else PANEL
    frame = relabelled(route.clean(), times)
    numbered = frame.assign(country=frame["country"].map(ord))
    transposed = numbered.set_index(["year", "country"]).rename_axis(names)
    with refused("(time, entity)", "swaplevel"):
        route.build(transposed, entity=None, time=None)
    assert_same_data(
        route.build(transposed.swaplevel(), entity=None, time=None), route.build(frame)
    )


@pytest.mark.parametrize("names", [("firm", "wave"), ("id", None), (None, "t"), ("year", "period")])
def test_entities_that_look_like_years_are_accepted_if_a_name_settles_it(names):
    frame = PANEL.clean()
    frame = frame.assign(country=frame["country"].map(ord) + 1900, year=frame["year"] - 1900)
    model = ac.PanelSLRank(frame.set_index(["country", "year"]).rename_axis(names))
    assert_same_data(model, PANEL.build(frame))


def test_an_index_of_year_and_month():
    frame = SYSTEM.clean()[["y", "x"]].set_index(
        [MONTHS.year.rename("year"), MONTHS.month.rename("month")]
    )
    with refused("splits time", "time=range(len(df))"):
        ac.PanelSLRank(frame)
    np.testing.assert_array_equal(ac.PanelSLRank(frame, time=range(len(frame))).endog, frame)


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f,
        lambda f: f.sort_values(["year", "country"], ignore_index=True),
        lambda f: f.drop(columns="country"),
        lambda f: f.rename(columns={"year": "anno"}),
        lambda f: relabelled(f, MONTHS.strftime("%b %Y")).rename(columns={"year": "when"}),
        lambda f: f.assign(year=f["year"] - 1900).rename(columns={"year": "t"}),
    ],
)
def test_a_stacked_panel_is_not_one_long_series(change):
    with refused("stacked panel", "Select one entity", "time="):
        SYSTEM.build(change(PANEL.clean()), time=None)


def test_a_stacked_panel_without_labels_shows_in_its_jumps():
    values = ac.simulate.panel_var(n_entities=8, rng=0).data.to_numpy()
    with warned("every 100 rows", "8 entities were stacked"):
        ac.ModifiedPC(values, rank=1)


def test_a_year_beside_its_quarter_or_month_is_no_stacked_panel():
    frame = SYSTEM.clean()
    for part in (MONTHS.month, MONTHS.strftime("%B"), MONTHS.strftime("M%m")):
        for name in ("month", "m"):
            model = SYSTEM.build(frame.assign(year=MONTHS.year, **{name: part}), time=None)
            assert_same_data(model, SYSTEM.build(frame))


def with_rows(frame, labels, countries="ABCDE"):
    """The frame and some rows that are no period."""
    extra = pd.MultiIndex.from_product([list(countries), labels], names=["country", "year"])
    return pd.concat([extra.to_frame(index=False).assign(y=1.0, x=2.0), frame], ignore_index=True)


YEARS, QUARTERS = range(1995, 2003), pd.period_range("1995", periods=PERIODS, freq="Q")


@pytest.mark.parametrize("missing", ["raise", "interpolate"])
@pytest.mark.parametrize(
    ("calendar", "strays", "countries"),
    [
        (QUARTERS.strftime("%Y-Q%q"), [str(year) for year in YEARS], "ABCDE"),
        (QUARTERS.strftime("%YQ%q"), [f"{year}Q5" for year in YEARS], "ABCDE"),
        (MONTHS.strftime("%YM%m"), [f"{year}M13" for year in YEARS], "ABCDE"),
        (MONTHS.strftime("%YM%m"), ["1995Q1", "1995Q2"], "B"),
        (MONTHS.strftime("%Y-%m"), [f"{year}-13" for year in YEARS], "ABCDE"),
        (MONTHS.strftime("%Y%m").astype(int), [100 * year + 13 for year in YEARS], "B"),
        (MONTHS.strftime("%Y%m").astype(int), [100 * year for year in YEARS], "ABCDE"),
        (MONTHS.strftime("%Y%m").astype(int), list(YEARS), "ABCDE"),
        (MONTHS.strftime("%m/%d/%Y"), ["Codes:"], "A"),
        (MONTHS, ["Mean"], "ABCDE"),
        (range(1901, 1901 + PERIODS), ["Average", "1990-95"], "ABCDE"),
        (range(1901, 1901 + PERIODS), [9999], "ABCDE"),
    ],
    ids=lambda value: str(value[0]),
)
def test_rows_that_are_no_period(calendar, strays, countries, missing):
    frame = with_rows(relabelled(PANEL.clean(), calendar), strays, countries)
    with refused("'year'", str(strays[0]), "no period", "remove these rows") as caught:
        PANEL.build(frame, missing=missing)
    assert "number the" not in str(caught.value)
    mended = follow(caught, r"(df\.query.*)\.$", df=frame)
    assert_same_data(PANEL.build(mended), PANEL.build(PANEL.clean()))


STEPS = np.arange(PERIODS)
DAYS = pd.date_range("1995-11-20", periods=PERIODS)


@pytest.mark.parametrize(
    "parts",
    [
        {"year": QUARTERS.year, "quarter": QUARTERS.quarter},
        {"year": QUARTERS.year.astype(float), "Q": QUARTERS.strftime("Q%q")},
        {"jahr": MONTHS.year, "monat": MONTHS.strftime("%b")},
        {"year": MONTHS.year, "month": MONTHS.month, "qtr": MONTHS.quarter},
        {"year": 2020 + STEPS // 52, "week": 1 + STEPS % 52},
        {"year": DAYS.year, "month": DAYS.month},
    ],
    ids=lambda parts: " ".join(parts),
)
@pytest.mark.parametrize("named", [0, 1])
def test_time_in_several_columns(parts, named):
    frame = PANEL.clean().drop(columns="year")
    if parts.get("month") is not None and "qtr" not in parts:
        parts = parts | {"day": DAYS.day}
    frame = frame.assign(**{name: np.tile(labels, 5) for name, labels in parts.items()})
    with refused("Time is split", "Join") as caught:
        PANEL.build(frame, time=list(parts)[named])
    assert "pivot" not in str(caught.value)
    frame["date"] = follow(caught, r"(df\[\[.*)\.$", df=frame)
    assert_same_data(PANEL.build(frame, time="date"), PANEL.build(PANEL.clean()))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Vall\u00e9e", "Valle\u0301e"),
        ("New York", "New\u00a0York"),
        ("New York", "new  york "),
        ("d'Or", "d\u2019Or"),
        ("Bern", "\ufeffBern\u200b"),
        (7, "7"),
    ],
)
def test_labels_that_look_alike(first, second):
    frame = PANEL.clean().astype({"country": object})
    frame.loc[frame["country"] == "B", "country"] = [first, second] * (PERIODS // 2)
    with refused("one label") as caught:
        PANEL.build(frame)
    frame["country"] = eval(
        "column" + re.search(r"as with (.*), or", str(caught.value))[1],
        {"column": frame["country"]},
    )
    assert PANEL.build(frame).endog.shape == (5 * PERIODS, 2)


@pytest.mark.parametrize("column", ["Country", "country\u00a0", "\ufeffcountry", "countries"])
def test_a_key_that_is_nearly_right(column):
    frame = PANEL.clean().rename(columns={"country": column})
    with refused("Did you mean") as caught:
        PANEL.build(frame)
    PANEL.build(frame, **eval(f"dict({re.search(r'mean (.*)[?]', str(caught.value))[1]})"))


def test_an_entity_in_an_option_that_is_nearly_right():
    frame = PANEL.clean().replace({"country": {"B": "Valle\u0301e"}})
    with refused("nearest is 'Valle\\u0301e'"):
        PANEL.build(frame, shifts={"Vall\u00e9e": 1950})
    with refused("Write its key 'Vall\u00e9e' as 'Valle\\u0301e'"):
        PANEL.build(frame, k_ar_diff=dict.fromkeys(["A", "Vall\u00e9e", "C", "D", "E"], 1))


def test_a_title_above_the_column_names():
    text = "Sales report,,,\n\nSource: a survey,,,\n" + PANEL.clean().to_csv(index=False)
    with refused("title") as caught:
        PANEL.build(pd.read_csv(io.StringIO(text)))
    frame = pd.read_csv(io.StringIO(text), header=follow(caught, r"header=(\d+)"))
    assert_same_data(PANEL.build(frame), PANEL.build(PANEL.clean()))
