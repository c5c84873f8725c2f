"""Traits that give a plausible but wrong answer are warned of, and clean data is not."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from statsmodels.datasets import macrodata

import aggcoint as ac
from aggcoint.data.anomalies import factor_spikes
from tests.support import (
    PERIODS,
    Route,
    assert_same_data,
    cell,
    dataset,
    in_turn,
    relabelled,
    routes,
    warned,
    words,
)

PANEL, SYSTEM = Route(ac.PanelSLRank, False), Route(ac.ModifiedPC, True)
FIXED = {"n_factors": 0, "k_ar_diff": 0}
STEPS = np.arange(PERIODS)
panel_routes = routes(lambda route: route.panel)


def summary_of(model):
    return words(model.fit(method="asymptotic"))


def with_series(frame, values):
    """The frame with other values of x for country B."""
    changed = frame.copy()
    changed.loc[changed["country"] == "B", "x"] = values
    return changed


def as_panel(values):
    index = pd.MultiIndex.from_product([range(len(values)), range(values.shape[-1])])
    return pd.DataFrame(np.swapaxes(values, 1, 2).reshape(len(index), -1), index)


@panel_routes
def test_identical_entities(route):
    frame = route.clean()
    doubled = pd.concat([frame, frame.query("country == 'B'").assign(country="Copy")])
    with warned("'B' and 'Copy' have identical data"):
        model = route.build(doubled)
    assert "identical data" in summary_of(model)


@pytest.mark.parametrize(
    "copy",
    [
        lambda part: part.astype({"y": "float32", "x": "float32"}),
        lambda part: part.round(2),
        lambda part: part.query("year > 1960"),
        lambda part: part.query("year < 1930"),
    ],
    ids=["float32", "rounded", "late", "early"],
)
def test_an_entity_that_came_twice_from_two_sources(copy):
    frame = PANEL.clean()
    with warned("'B' and 'Copy' have identical data"):
        PANEL.build(pd.concat([frame, copy(frame.query("country == 'B'")).assign(country="Copy")]))


def test_an_average_row():
    frame = PANEL.clean()
    mean = frame.groupby("year", as_index=False)[["y", "x"]].mean().round(3)
    with warned("'OECD' is an exact linear combination of 'A', 'B', 'C', 'D', 'E'"):
        PANEL.build(pd.concat([frame, mean.assign(country="OECD")]))


@routes(lambda route: route.panel and route.formula)
@pytest.mark.parametrize("logs", [False, True])
def test_a_total_row(route, logs):
    frame = route.clean()
    frame[["y", "x"]] += 200
    if route.own_spans:
        frame = frame.query("country != 'A' or year > 1920")
    # The total of a ratio, such as y here, is an average.
    total = frame.groupby("year", as_index=False).agg({"y": "mean", "x": "sum"}).round(1)
    frame = pd.concat([frame, total.assign(country="Total")])
    if logs:
        frame[["y", "x"]] = np.log(frame[["y", "x"]])
    with warned("'Total' is the sum of the others", "'x'"):
        route.build(frame)


def test_a_missing_value_code(route):
    frame = route.clean()
    with warned("spike", "'x' is -999", route.entity, "1950", "impulses="):
        model = route.build(frame.assign(x=frame["x"].mask(cell(frame, 1950), -999)))
    assert "'x' is -999" in summary_of(model)


@in_turn(
    "years",
    [
        [1901],
        [1996],
        [1902],
        [1950, 1951],
        [1950, 1952],
        [1910, 1950, 1990],
        [1901, 1902, 1903],
        range(1940, 1945),
    ],
)
def test_codes_at_the_ends_and_in_runs(route, years):
    frame = route.clean()
    coded = (frame["country"] == "B") & frame["year"].isin(years)
    with pytest.warns(ac.exceptions.AssumptionWarning, match="spike") as caught:
        route.build(frame.assign(x=frame["x"].mask(coded, -999)))
    assert [year for year in range(1901, 1997) if f"at {year}" in str(caught[0].message)] == list(
        years
    )


@pytest.mark.parametrize(
    "codes",
    [
        dict.fromkeys(range(2, PERIODS, 5), -999),
        dict.fromkeys(range(2, PERIODS, 4), -999),
        {40: -999, 41: -888},
        {step: 9000 + step for step in range(40, 46)},
    ],
    ids=["a fifth", "every fourth", "two codes", "other units for a while"],
)
def test_many_or_unequal_codes_in_one_series(codes):
    frame = PANEL.clean()
    values = frame.query("country == 'B'")["x"].to_numpy(copy=True)
    values[list(codes)] = list(codes.values())
    rest = [f"and {len(codes) - 5} more"] * (len(codes) > 5)
    with warned("spike", f"'B' at {1901 + min(codes)}", *rest):
        PANEL.build(with_series(frame, values))


def test_a_code_under_a_difference():
    frame = PANEL.clean()
    frame["x"] = frame["x"].mask(cell(frame, 1950), -999)
    with warned("spike", "'B' at 1950", "'B' at 1951"):
        ac.PanelSLRank.from_formula("y + x.diff()", frame, entity="country", time="year")


@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_slipped_decimal_early_in_a_growing_series(factor):
    levels = np.exp(0.08 * STEPS + KNOTS / 100) * np.where(STEPS == 10, factor, 1)
    with warned("spike", "'B' at 1911"):
        PANEL.build(with_series(PANEL.clean(), levels))


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("term", ["x", "log(x)"])
def test_a_slipped_decimal(factor, term):
    frame = PANEL.clean().query("country != 'B' or year > 1930")
    levels = np.exp(frame["x"] / 50)
    slipped = frame.assign(x=levels.mask(cell(frame, 1950), factor * levels))
    with warned("spike", repr(term), "'B' at 1950"):
        ac.PanelSLRank.from_formula(f"y + {term}", slipped, entity="country", time="year")


@pytest.mark.parametrize(("n_entities", "n_periods", "size"), [(1, 40, 12), (10, 100, 15)])
def test_spikes_are_caught_at_the_size_that_starts_to_do_harm(n_entities, n_periods, size):
    rng = np.random.default_rng(0)
    for _ in range(10):
        values = rng.standard_normal((n_entities, 2, n_periods)).cumsum(axis=-1)
        values[0, 0, 20] += size
        with warned("spike", "at 20"):
            ac.PanelSLRank(as_panel(values), **FIXED)


@routes(lambda route: route.rank_test)
def test_an_impulse_excuses_its_own_spike_only(route):
    frame = route.clean()
    frame["x"] = frame["x"].mask(cell(frame, 1950), -999)
    for impulses in (1950, {"B": [1950]}):
        assert "spike" not in summary_of(route.build(frame, impulses=impulses, n_factors=0))
    with warned("spike", "'B' at 1950"):
        route.build(frame, impulses={"A": 1950, "B": 1960}, n_factors=0)


KNOTS = 100 + 2 * np.random.default_rng(0).standard_normal(PERIODS).cumsum()
OBSERVED = np.sort(np.random.default_rng(0).choice(STEPS, 30, replace=False))
FILLED_IN = {
    "half-years": np.interp(STEPS / 2, STEPS, KNOTS),
    "quarters": np.interp(STEPS / 4, STEPS, KNOTS),
    "months": np.interp(STEPS / 12, STEPS, KNOTS),
    "logs afterwards": np.log(np.interp(STEPS / 4, STEPS, KNOTS)),
    "rounded": np.interp(STEPS / 4, STEPS, KNOTS).round(2),
    "repeated": KNOTS[STEPS // 4],
    "spline": CubicSpline(STEPS, KNOTS)(STEPS / 4),
    "irregular gaps": np.interp(STEPS, OBSERVED, KNOTS[OBSERVED]),
    "the early part": np.where(STEPS < 60, np.interp(STEPS, STEPS[::4], KNOTS[::4]), KNOTS),
}


def test_a_code_in_an_observed_factor():
    panel, names = PANEL.build(PANEL.clean())._panel, pd.Index(["oil"])
    assert factor_spikes(panel, KNOTS[None], names) is None
    coded = np.where(STEPS == 49, -999, KNOTS)[None]
    assert "'oil' is -999 at 1950" in factor_spikes(panel, coded, names)


@in_turn("kind", [*FILLED_IN, "quarters", "quarters", "quarters"])
def test_interpolated_series(route, kind):
    with warned("'x'", route.entity, "1901 to 1996", "interpolated"):
        route.build(with_series(route.clean(), FILLED_IN[kind]))


@pytest.mark.parametrize("dummy", [STEPS >= 40, STEPS % 4 == 0], ids=["step", "season"])
def test_a_dummy(route, dummy):
    options = {"k_ar_diff": 0} if route.own_spans else {}
    with warned("'x'", route.entity, "0/1 dummy", *["shifts="] * route.rank_test):
        route.build(with_series(route.clean(), dummy.astype(float)), **options)


@routes(lambda route: route.rank_test or route.model is ac.PanelCointegration)
def test_a_variable_that_all_entities_share(route):
    frame = route.clean().query("country != 'A' or year > 1920")
    common = frame["year"].map(dict(zip(1901 + STEPS, KNOTS, strict=True)))
    frame = frame.assign(x=common + frame["country"].map(ord))
    if route.rank_test:
        with warned("'x' is the same for all entities"):
            route.build(frame, n_factors=0)
    else:
        assert "same for all" not in summary_of(route.build(frame))


@pytest.mark.parametrize(
    "labels",
    [1901 + STEPS, pd.date_range("1995", periods=PERIODS, freq="MS").strftime("%b %Y")],
    ids=["years", "text"],
)
@pytest.mark.parametrize("name", ["year", "Datum"])
def test_a_newest_first_file_without_time(labels, name):
    frame = relabelled(SYSTEM.clean(), labels).rename(columns={"year": name})
    backwards = frame.iloc[::-1].reset_index(drop=True)
    with warned(repr(name), "out of order", f"time={name!r}"):
        assert "out of order" in summary_of(SYSTEM.build(backwards, time=None))
    assert_same_data(SYSTEM.build(backwards, time=name), SYSTEM.build(frame, time=None))


def test_a_file_that_skips_a_year_without_time():
    frame = SYSTEM.clean().query("year != 1950").reset_index(drop=True)
    with warned("'year' jumps from 1949 to 1951", "time=df.index"):
        SYSTEM.build(frame, time=None)
    assert len(SYSTEM.build(frame, time=frame.index).endog) == PERIODS - 1


def test_categories_that_are_merely_alphabetical(route):
    labels = pd.Categorical([f"wave {step}" for step in STEPS], ordered=True)
    with pytest.warns(ac.exceptions.AssumptionWarning) as caught:
        model = route.build(relabelled(route.clean(), labels))
    assert "alphabetical order: 'wave 0', 'wave 1', 'wave 10'" in str(caught[0].message)
    assert list(model._panel.times) == list(labels.categories)


@routes(lambda route: route.panel and route.draws and not route.formula)
def test_options_that_contradict_each_other(route):
    frame = route.clean()
    if route.own_spans:
        for lags in (3, dict.fromkeys("ABCD", 1) | {"E": 3}):
            with warned("maxlags=1 contradicts k_ar_diff=3"):
                route.build(frame, k_ar_diff=lags, maxlags=1)
        route.build(frame, k_ar_diff=1, maxlags=3)
    if route.model is not ac.PanelCointegration:
        with warned("max_factors=1 contradicts n_factors=3"):
            assert "contradicts" in summary_of(route.build(frame, n_factors=3, max_factors=1))


def garch(rng, shape):
    shocks, variance = rng.standard_t(6, shape) * (4 / 6) ** 0.5, np.ones(shape[:-1])
    for period in range(shape[-1]):
        shocks[..., period] *= variance**0.5
        variance = 0.02 + 0.15 * shocks[..., period] ** 2 + 0.83 * variance
    return shocks


CLEAN_CHANGES = {
    "fat tails": lambda rng, shape: rng.standard_t(3, shape),
    "GARCH": garch,
    "a volatile spell": lambda rng, shape: (
        rng.standard_normal(shape) * np.where(STEPS // 12 == 4, 10, 1)
    ),
    "breaks": lambda rng, shape: (
        rng.standard_normal(shape) + 50 * (rng.integers(10, 80, (*shape[:2], 1)) == STEPS)
    ),
    "ticks": lambda rng, shape: (0.3 + 0.7 * rng.standard_normal(shape)).round(),
    "I(2)": lambda rng, shape: rng.standard_normal(shape).cumsum(axis=-1),
    "December peaks": lambda rng, shape: (
        rng.standard_normal(shape) + 20 * np.diff(STEPS % 12 == 11, prepend=0)
    ),
}


@pytest.mark.parametrize("kind", CLEAN_CHANGES)
def test_simulated_series_with_ordinary_traits_leave_no_note(kind):
    values = CLEAN_CHANGES[kind](np.random.default_rng(0), (100, 2, PERIODS)).cumsum(axis=-1)
    assert ac.PanelSLRank(as_panel(values), **FIXED)._panel.notes == ()


@pytest.mark.parametrize(
    ("name", "entity", "time", "columns"),
    [
        ("grunfeld", "firm", "year", "invest value capital"),
        ("parity", "country", "time", "ls lp il ld"),
        ("pwt_oecd.csv", "isocode", "year", "rgdpna rconna rnna pop emp"),
        ("merm.csv", "country", "month", "s m y p"),
        ("erpt.csv", "country", "month", "lpm0 lpm3 lpm5 lpm8 llcusd"),
        ("gvar_rates.csv", "country", "quarter", "r lr"),
        ("kpsw.csv", None, "quarter", "c i y"),
    ],
)
def test_real_data_leaves_no_note(name, entity, time, columns):
    frame = dataset(name)
    logs = [f"log({c})" if (frame[c] > 0).all() else c for c in columns.split()]
    for terms in (columns.split(), logs):
        model = ac.PanelSLRank.from_formula(
            " + ".join(terms), frame, entity=entity, time=time, **FIXED
        )
        assert model._panel.notes == ()


def test_macrodata_needs_no_time_and_leaves_no_note():
    frame = macrodata.load_pandas().data
    formula = "log(realgdp) + log(realcons) + realinv + cpi + m1 + tbilrate + unemp + pop"
    assert ac.ModifiedPC.from_formula(formula, frame, rank=1)._panel.notes == ()


def test_a_real_spike():
    with warned("'is' is 0.8238 for entity 'SWE' at 79"):  # the currency crisis of 1992
        ac.PanelSLRank.from_formula("il + `is`", dataset("parity"), entity="country", time="time")
