"""Forms that work, and that a summary or a warning reports."""

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from aggcoint.exceptions import AssumptionWarning
from tests.support import PERIODS, ROUTES, assert_same, cell, numbers, refused, words

panel_routes = pytest.mark.parametrize("route", [r for r in ROUTES if r.panel], ids=str)


def walks(n_periods, n_vars, seed=0):
    values = np.random.default_rng(seed).standard_normal((n_periods, n_vars)).cumsum(axis=0)
    return pd.DataFrame(values).add_prefix("v").rename_axis("time")


@pytest.mark.parametrize("absent", [False, True], ids=["NaN", "absent rows"])
def test_late_start_and_early_end(route, absent):
    frame = route.clean()
    outside = (frame["country"] == "B") & ~frame["year"].between(1906, 1990)
    ragged = frame[~outside] if absent else frame.assign(x=frame["x"].mask(outside))
    if route.model is ac.PanelSLRank:
        result = route.fit(ragged, n_factors=0)
        alone = route.fit(frame[~outside & (frame["country"] == "B")])
        np.testing.assert_allclose(result.unit_statistics.loc["B"], alone.statistic)
        assert result.unit_nobs.to_dict() == dict.fromkeys("ACDE", PERIODS) | {"B": 85}
        assert "unbalanced" in words(route.fit(ragged))
    elif route.panel or not absent:
        with refused("'x'", route.entity, "1905", 'missing="drop"', "1906 to 1990"):
            route.build(ragged)
        result = route.fit(ragged, missing="drop")
        assert_same(result, route.fit(frame[frame["year"].between(1906, 1990)]), 0)
        assert "common window, 1906 to 1990" in words(result)
    else:
        assert "1906 to 1990" in words(route.fit(ragged))


@panel_routes
@pytest.mark.parametrize("absent", [False, True], ids=["NaN", "absent row"])
def test_an_entity_with_a_gap_can_be_left_out(route, absent):
    frame = route.clean()
    gap = cell(frame, 1950)
    broken = frame[~gap] if absent else frame.assign(x=frame["x"].mask(gap))
    with pytest.warns(AssumptionWarning, match="left out: 'B'") as caught:
        result = route.fit(broken, missing="drop")
    assert caught[0].filename.endswith("support.py")
    assert_same(result, route.fit(frame[frame["country"] != "B"]), 0)
    assert "left out: 'B'" in words(result)


@panel_routes
def test_one_entity(route):
    one = route.clean().query("country == 'B'")
    if route.model is ac.AggregateCointegration:
        with refused("only one entity", "ModifiedPC"):
            route.build(one)
        return
    result = route.fit(one)
    assert_same(result, route.fit(one.set_index("year"), entity=None, time=None), 0)
    np.testing.assert_array_equal(result.statistic, result.unit_statistics.loc["B"])
    assert "for the system" in words(result)


@pytest.mark.parametrize("n_vars", [13, 50])
def test_many_independent_walks_do_not_cointegrate(n_vars):
    result = ac.PanelSLRank(walks(8 * n_vars, n_vars), k_ar_diff=0).fit(reps=19, rng=0)
    limit = ac.PanelSLRank(walks(8 * n_vars, n_vars)).fit(method="asymptotic")
    assert result.rank == 0
    assert np.isfinite(result.tests[["statistic", "pvalue", "5%"]]).all(axis=None)
    assert np.isfinite(limit.tests).all(axis=None)


@pytest.mark.parametrize("n_vars", [13, 30])
def test_modified_pc_with_many_variables(n_vars):
    with pytest.warns(AssumptionWarning, match="too few to choose the rank.*rank=.*PanelSLRank"):
        result = ac.ModifiedPC(walks(200, n_vars)).fit(reps=19, rng=0)
    assert np.isfinite(result.tests).all(axis=None)
    assert "too few to choose the rank" in words(result)


def test_aggregate_with_many_regressors():
    data = ac.simulate.micro_panel(n_regressors=12, n_factors=13, n_entities=4, rng=0).data
    result = ac.AggregateCointegration(data["y"], data.iloc[:, 1:], n_factors=13).fit(
        rng=0, reps=99
    )
    assert np.isfinite(result.tests).all(axis=None)
    assert result.unit_tests["pvalue"].between(0, 1).all()


@pytest.mark.parametrize("n_periods", [10, 11, 12, 15, 20])
def test_automatic_choices_fit_a_short_sample(route, n_periods):
    result = route.fit(route.clean().query(f"year <= {1900 + n_periods}"))
    assert np.isfinite(numbers(result)).all()
    assert "nan" not in words(result)


def test_signs_hold_over_rolling_windows():
    system = ac.simulate.cointegrated_system([1, -1], n_periods=400, rng=1).data
    panel = ac.simulate.panel_var(n_factors=1, n_periods=160, rng=1).data
    micro = ac.simulate.micro_panel(n_factors=1, n_periods=160, rng=1).data
    for start in range(0, 60, 4):
        fit = ac.ModifiedPC(system.iloc[start : start + 200], rank=1).fit(method="asymptotic")
        for vectors in (fit.beta, fit.beta_pc, fit.beta_perp):
            assert vectors.iloc[0, 0] > 0
        window = f"{start} < time <= {start + 100}"
        rank = ac.PanelSLRank(panel.query(window), n_factors=1).fit(method="asymptotic")
        model = ac.AggregateCointegration.from_formula("y ~ x", micro.query(window), n_factors=1)
        assert rank.loadings.sum().item() > 0
        assert (model.fit(method="asymptotic").loadings > 0).all(axis=None)


@panel_routes
def test_identical_entities(route):
    frame = route.clean()
    doubled = pd.concat([frame, frame.query("country == 'B'").assign(country="Copy")])
    with pytest.warns(AssumptionWarning, match="'B' and 'Copy' have identical data"):
        result = route.fit(doubled)
    assert "identical data" in words(result)


@panel_routes
@pytest.mark.parametrize("logs", [False, True])
def test_a_total_row(route, logs):
    frame = route.clean()
    frame[["y", "x"]] += 200
    total = frame.groupby("year", as_index=False)[["y", "x"]].sum().round(1)
    frame = pd.concat([frame, total.assign(country="Total")])
    if logs:
        frame[["y", "x"]] = np.log(frame[["y", "x"]])
    with pytest.warns(AssumptionWarning, match="'Total' is the sum of the others"):
        result = route.fit(frame)
    assert "sum of the others" in words(result)


def test_row_numbers_out_of_order_are_reported():
    frame = walks(100, 2).rename_axis(None).iloc[::-1]
    assert "order of their index" in words(ac.ModifiedPC(frame, rank=1).fit(reps=19, rng=0))
