"""Forms that work, and that a summary or a warning reports."""

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from tests.support import (
    PERIODS,
    Route,
    assert_same,
    assert_same_data,
    cell,
    numbers,
    refused,
    routes,
    warned,
    words,
)

panel_routes = routes(lambda route: route.panel)


def walks(n_periods, n_vars, seed=0):
    values = np.random.default_rng(seed).standard_normal((n_periods, n_vars)).cumsum(axis=0)
    return pd.DataFrame(values).add_prefix("v").rename_axis("time")


def summary_of(model):
    return words(model.fit(method="asymptotic"))


@pytest.mark.parametrize("absent", [False, True], ids=["NaN", "absent rows"])
def test_late_start_and_early_end(route, absent):
    frame = route.clean()
    outside = (frame["country"] == "B") & ~frame["year"].between(1906, 1990)
    ragged = frame[~outside] if absent else frame.assign(x=frame["x"].mask(outside))
    if route.own_spans:
        model = route.build(ragged)
        np.testing.assert_array_equal(model.endog, route.build(frame).endog[~outside])
        assert "unbalanced" in summary_of(model)
    elif route.panel or not absent:
        setter = route.entity or "'x'"
        ends = f"{setter} start at 1906", f"{setter} end at 1990"
        with refused("'x'", "1905", 'missing="drop"', "1906 to 1990", *ends):
            route.build(ragged)
        model = route.build(ragged, missing="drop")
        assert_same_data(model, route.build(frame[frame["year"].between(1906, 1990)]))
        assert all(part in summary_of(model) for part in ("common window, 1906 to 1990", *ends))
    else:
        assert "1906 to 1990" in summary_of(route.build(ragged))


def test_an_entity_on_its_own_span_is_tested_as_if_alone():
    route = Route(ac.PanelSLRank, False)
    frame = route.clean()
    ragged = frame[(frame["country"] != "B") | frame["year"].between(1906, 1990)]
    options = {"n_factors": 0, "k_ar_diff": 1}
    result = route.fit(ragged, **options)
    alone = route.fit(ragged[ragged["country"] == "B"], **options)
    np.testing.assert_allclose(result.unit_statistics.loc["B"], alone.statistic)
    assert result.unit_nobs.to_dict() == dict.fromkeys("ACDE", PERIODS) | {"B": 85}


def test_drop_entities_keeps_the_window(route):
    frame = route.clean()
    late = frame.assign(x=frame["x"].mask((frame["country"] == "B") & (frame["year"] < 1906)))
    if not route.panel:
        with refused('missing="drop"', "1906 to 1996"):
            route.build(late, missing="drop_entities")
        return
    if not route.own_spans:
        with refused("""missing="drop_entities" to leave out 'B'"""):
            route.build(late)
    with warned("left out: 'B' (a late start"):
        model = route.build(late, missing="drop_entities")
    assert_same_data(model, route.build(frame[frame["country"] != "B"]))


def test_a_window_that_is_too_short_names_who_cut_it():
    route = Route(ac.AggregateCointegration, False)
    frame = route.clean().query(
        "(country != 'B' or year >= 1950) and (country != 'D' or year < 1955)"
    )
    with refused("1950 to 1954", "too short", "'B' start at 1950", "'D' end at 1954") as caught:
        route.build(frame, missing="drop")
    assert "'A'" not in str(caught.value)


@panel_routes
@pytest.mark.parametrize("absent", [False, True], ids=["NaN", "absent row"])
def test_an_entity_with_a_gap_can_be_left_out(route, absent):
    frame = route.clean()
    gap = cell(frame, 1950)
    broken = frame[~gap] if absent else frame.assign(x=frame["x"].mask(gap))
    with pytest.warns(ac.exceptions.AssumptionWarning, match="left out: 'B'") as caught:
        model = route.build(broken, missing="drop")
    assert caught[0].filename.endswith("support.py")
    assert_same_data(model, route.build(frame[frame["country"] != "B"]))
    assert "left out: 'B'" in summary_of(model)


@panel_routes
def test_all_unusable_entities_are_named_at_once(route):
    clean = route.clean()
    base = clean[clean["country"] == "B"]
    unusable = {
        "gap": base[base["year"] != 1950],
        "short": base.head(2),
        "shorter": base.tail(1),
        "flat": base.assign(x=3.0),
        "empty": base.assign(y=np.nan, x=np.nan),
    }
    if route.model is not ac.PanelUnitRoot:
        unusable["twice"] = base.assign(x=2 * base["y"])
    frame = pd.concat([clean, *(part.assign(country=name) for name, part in unusable.items())])
    with refused(*map(repr, unusable), 'missing="drop"'):
        route.build(frame)
    with warned(*map(repr, unusable), "'short', 'shorter' (too short)", "'flat' (constant)"):
        assert_same_data(route.build(frame, missing="drop"), route.build(clean))


def test_an_entity_that_is_constant_on_the_window_alone_is_left_out():
    route = Route(ac.AggregateCointegration, False)
    frame = route.clean().query("country != 'A' or year > 1950")
    frame = frame.assign(x=frame["x"].mask((frame["country"] == "B") & (frame["year"] > 1940), 1.0))
    with warned("'B' (constant)"):
        model = route.build(frame, missing="drop")
    assert_same_data(model, route.build(frame.query("country != 'B' and year > 1950")))


def test_dropping_is_not_advised_if_too_few_entities_would_remain():
    route = Route(ac.AggregateCointegration, False)
    frame = route.clean().query("country == 'A' or year != 1950")
    for missing in ("raise", "drop"):
        with refused("'B', 'C', 'D', 'E' (a gap)") as caught:
            route.build(frame, missing=missing)
        assert "drop" not in str(caught.value)


@panel_routes
def test_one_entity(route):
    one = route.clean().query("country == 'B'")
    if not route.rank_test:
        with refused("only one entity", "entity="):
            route.build(one)
        return
    result = route.fit(one)
    assert_same(result, route.fit(one.set_index("year"), entity=None, time=None), 0)
    np.testing.assert_array_equal(result.statistic, result.unit_statistics.loc["B"])


def test_many_independent_walks_do_not_cointegrate():
    result = ac.PanelSLRank(walks(100, 13), k_ar_diff=0).fit(reps=19, rng=0)
    assert result.rank == 0
    assert np.isfinite(result.tests[["statistic", "pvalue", "5%"]]).all(axis=None)


@pytest.mark.parametrize("model", [ac.PanelSLRank, ac.PanelJohansen])
def test_fifty_variables_have_critical_values(model):
    with warned("over-rejects", "bootstrap"):
        result = model(walks(400, 50), k_ar_diff=0).fit(method="asymptotic")
    assert result.critical_values["5%"].is_monotonic_decreasing
    assert np.isfinite(result.tests).all(axis=None)


@pytest.mark.filterwarnings("ignore:The estimates assume rank")
def test_modified_pc_with_many_variables():
    with warned("too few to choose the rank", "rank="):
        model = ac.ModifiedPC(walks(60, 13))
    result = model.fit(method="asymptotic")
    assert np.isfinite(result.tests).all(axis=None)
    assert "too few to choose the rank" in words(result)


def test_aggregate_with_many_regressors():
    data = ac.simulate.micro_panel(n_regressors=12, n_factors=13, n_entities=4, rng=0).data
    result = ac.AggregateCointegration(data["y"], data.iloc[:, 1:], n_factors=13).fit(
        rng=0, reps=99
    )
    assert np.isfinite(result.tests).all(axis=None)
    assert result.unit_tests["pvalue"].between(0, 1).all()


@routes(lambda route: not route.formula)
@pytest.mark.parametrize("n_periods", [11, 15])
def test_automatic_choices_fit_a_short_sample(route, n_periods):
    result = route.fit(route.clean().query(f"year <= {1900 + n_periods}"))
    assert np.isfinite(numbers(result)).all()
    assert "nan" not in words(result)


def test_signs_hold_over_rolling_windows():
    system = ac.simulate.cointegrated_system([1, -1], n_periods=400, rng=1).data
    panel = ac.simulate.panel_var(n_factors=1, n_periods=160, rng=1).data
    micro = ac.simulate.micro_panel(n_factors=1, n_periods=160, rng=1).data
    for start in range(0, 60, 10):
        fit = ac.ModifiedPC(system.iloc[start : start + 200], rank=1).fit(method="asymptotic")
        for vectors in (fit.beta, fit.beta_pc, fit.beta_perp):
            assert vectors.iloc[0, 0] > 0
        window = f"{start} < time <= {start + 100}"
        rank = ac.PanelSLRank(panel.query(window), n_factors=1).fit(method="asymptotic")
        model = ac.AggregateCointegration.from_formula("y ~ x", micro.query(window), n_factors=1)
        assert rank.loadings.sum().item() > 0
        assert (model.fit(method="asymptotic").loadings > 0).all(axis=None)


def test_row_numbers_that_restore_a_smooth_series_leave_a_note():
    frame = walks(100, 2).rename_axis(None)
    model = ac.ModifiedPC(frame.sample(frac=1, random_state=0), rank=1)
    np.testing.assert_array_equal(model.endog, frame)
    assert "order of their index" in summary_of(model)


@pytest.mark.parametrize("file_order", [np.arange(100)[::-1], np.arange(100) * 37 % 100])
def test_row_numbers_that_may_undo_a_sort_give_a_warning(file_order):
    dated = walks(100, 2).reset_index()
    frame = dated.iloc[file_order].reset_index(drop=True).sort_values("time")[["v0", "v1"]]
    with warned("order of their index", "time=range(len(df))"):
        ac.ModifiedPC(frame, rank=1)
    model = ac.ModifiedPC(frame, time=range(len(frame)), rank=1)
    np.testing.assert_array_equal(model.endog, dated[["v0", "v1"]])
