"""Automatic choices, and bad input."""

import re

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from aggcoint.numerics.processes import filtered
from tests.long_run.support import NAMES, build, by_entity, fit, panel, years
from tests.support import refused, warned, words


def orders(result):
    return result.k_ar_diff, result.leads, result.cs_lags


@pytest.mark.parametrize(
    ("estimator", "n_periods", "options", "expected"),
    [
        ("cce_mg", 64, {}, (0, 0, 0)),
        ("cce_mg", 64, {"cs_lags": 2}, (0, 0, 2)),
        ("dols", 64, {}, (3, 3, 0)),  # 64^(1/3) is 4
        ("dols", 63, {}, (2, 2, 0)),
        ("dols", 29, {}, (2, 2, 0)),  # K = 13 and n = 24
        ("dols", 28, {}, (1, 1, 0)),
        ("dols", 64, {"k_ar_diff": 1}, (1, 1, 0)),
        ("cs_dl", 64, {}, (3, 0, 4)),
        ("cs_dl", 20, {}, (0, 0, 1)),
        ("pmg", 64, {}, (0, 0, 0)),
        ("cs_ardl", 64, {}, (0, 0, 1)),
        ("cs_ardl_ratio", 64, {}, (0, 3, 1)),
        ("cs_ardl_ratio", 28, {"k_ar_diff": 0}, (0, 1, 1)),
        ("cs_ardl_ratio", 64, {"k_ar_diff": 2, "time_effects": True}, (2, 3, 0)),
    ],
)
def test_automatic_orders(estimator, n_periods, options, expected):
    assert orders(fit(panel(12, n_periods), estimator, **options)) == expected


def test_lags_are_added_while_the_residuals_are_autocorrelated():
    frame = panel(10, 100)
    error = (frame["y"] - frame["x1"] + frame["x2"] / 2).to_numpy().reshape(10, -1)
    frame["y"] += (filtered(error, 0.5) - error).ravel()  # now AR(2)
    result = fit(frame, "ardl_mg")
    assert result.k_ar_diff == 1
    assert "autocorrelated" not in words(result)
    assert "still autocorrelated" in " ".join(fit(frame, "ardl_mg", k_ar_diff=0).cautions)


def test_seasons_are_found_for_the_jackknife_only():
    frame, rng = panel(5, 80), np.random.default_rng(0)
    pattern = rng.normal(0, 2, (5, 4, 3))[by_entity(frame, np.arange(5)), years(frame) % 4]
    frame = frame + pattern
    frame.index = frame.index.set_levels(pd.period_range("1990Q1", periods=80, freq="Q"), level=1)
    model = build(frame, "cs_ardl_ratio")
    assert model.fit().params.equals(fit(frame, "cs_ardl_ratio", seasons=4).params)
    assert "found in the data" in words(model.fit())
    with warned("seasons=4"):
        published = model.fit(method="asymptotic")
    assert published.params.equals(fit(frame, "cs_ardl_ratio", "asymptotic", seasons=None).params)


def test_there_is_no_default_estimator():
    with refused(*map(repr, NAMES), "independent entities", "sensitivity()", error=TypeError):
        ac.PanelLongRun.from_formula("y ~ x1", panel())
    with refused("'ols'", "'pmg'", error=ValueError):
        build(panel(), "ols")


@pytest.mark.parametrize(
    "option",
    [
        {"trend": "n"},
        {"k_ar_diff": "aic"},
        {"leads": -1},
        {"cs_lags": 1.5},
        {"bandwidth": "auto"},
        {"time_effects": "yes"},
        {"averages": "mean"},
    ],
    ids=str,
)
def test_bad_options(option):
    with refused(*option, *map(repr, option.values()), error=ValueError):
        build(panel(), "cs_dl", **option)


def test_bad_options_of_fit():
    model = build(panel(), "mg")
    with refused("'bootstrap'", "'jackknife', 'asymptotic'", error=ValueError):
        model.fit(method="bootstrap")
    with refused("alpha", "5", error=ValueError):
        model.fit(alpha=5)
    with refused("'rng'", "method, alpha", error=TypeError):
        model.fit(rng=0)


@pytest.mark.parametrize(
    ("estimator", "option"),
    [
        ("mg", {"k_ar_diff": 1}),
        ("fmols", {"leads": 1}),
        ("pmg", {"cs_lags": 1}),
        ("pmg", {"bandwidth": 2}),
        ("dols", {"averages": "plain"}),
    ],
)
def test_an_unused_option_warns_and_changes_nothing(estimator, option):
    with warned(repr(estimator), "does not use", *option):
        result = fit(panel(), estimator, **option)
    assert result.params.equals(fit(panel(), estimator).params)


def test_too_few_entities_or_regressors():
    with refused("at least 3 entities", "'E0', 'E1'"):
        build(panel(2), "mg")
    with refused("at least one"):
        ac.PanelLongRun.from_formula("y ~ 1", panel(), estimator="mg")
    frame = panel(3).assign(x3=panel(3, seed=1)["x1"])
    with refused("3 restrictions", "at most 2"):
        fit(frame, "mg").wald_test(np.eye(3))
    with refused("3 restrictions"):
        fit(frame, "pmg").hausman()


def test_the_remedies_for_a_short_entity_work():
    frame = panel().query("id != 'E3' or year > 1937")
    model = build(frame, "cs_ardl", k_ar_diff=1)
    fragments = "'E3'", "23 periods", "1938 to 1960", "at least 26", '22 with method="asymptotic"'
    with refused(*fragments, "time_effects=True it needs 17", 'missing="drop"') as caught:
        model.fit()
    largest = {name: int(n) for name, n in re.findall(r"(\w+)=(\d+)", str(caught.value))}
    assert orders(fit(frame, "cs_ardl", **largest)) == (0, 0, 1)
    assert model.fit(method="asymptotic").k_ar_diff == 1
    assert fit(frame, "cs_ardl", k_ar_diff=1, time_effects=True).k_ar_diff == 1
    with warned("'E3' (too short)"):
        assert len(fit(frame, "cs_ardl", k_ar_diff=1, missing="drop").unit_params) == 5


def test_the_shortest_samples():
    assert fit(panel(n_periods=9), "mg").nobs == 54  # K + 6 rows
    assert fit(panel(n_periods=5), "mg", "asymptotic").nobs == 30  # K + 2
    with refused("at least 9"):
        fit(panel(n_periods=8), "mg")
    with refused("too short"):
        build(panel(n_periods=4), "mg")
    with refused("too short", "k_ar_diff=16"):
        build(panel(n_periods=80), "pmg", k_ar_diff=10**30)
    with refused("bandwidth=58"):
        build(panel(), "fmols", bandwidth=59)


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        ("cce_mg", {}),
        ("cs_ardl_ratio", {"averages": "plain"}),
        ("pmg", {"time_effects": True}),
        ("mg", {"time_effects": True, "averages": "plain"}),
        ("dols", {"time_effects": True, "shifts": {"E0": 1930}}),
        ("cs_dl", {"seasons": 4}),
    ],
)
@pytest.mark.filterwarnings("ignore:seasons=4 contradicts")
def test_a_regressor_that_all_entities_share(estimator, options):
    """Up to each entity's level, in a ragged panel, and rounded."""
    frame = panel(ragged=True)
    world = frame.loc["E0", "x2"].loc[years(frame)].to_numpy() + by_entity(frame, np.arange(6) / 7)
    frame["x2"] = world.round(2)
    with refused("'x2' is the same for all entities", "'dols'"):
        build(frame, estimator, **options)
    assert abs(fit(frame, "dols").params).max() < 2


def test_the_tests_say_what_to_do_about_a_shared_regressor():
    frame = panel()
    result = fit(frame.assign(x2=np.tile(frame.loc["E0", "x2"], 6)), "pmg")
    with refused("'x2'", "common=False"):
        result.test_slopes()
    assert result.test_slopes(common=False, reps=19).pvalue > 0
    with refused("'x2'", "PanelCointegration"):
        result.test_cointegration()


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
def test_data_without_its_date_means():
    frame = panel()
    frame -= frame.groupby("year").transform("mean")
    with refused("does not move", "time_effects=True"):
        build(frame, "cce_mg")
    expected = fit(panel(), "cce_mg", time_effects=True).params
    np.testing.assert_allclose(fit(frame, "cce_mg", time_effects=True).params, expected)


@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
def test_collinear_columns_and_exact_fits():
    frame = panel()
    lagged = frame.assign(x2=frame.groupby("id")["x1"].shift()).dropna()
    with refused("collinear", "'E0'", "1905 to 1958"):
        build(lagged, "dols")
    with refused("fits column 'y' exactly", "'E0'"):
        build(lagged.assign(y=lagged["x2"])[["y", "x1"]], "ardl_mg")
    frame.loc[(by_entity(frame, np.arange(6)) == 4) & (years(frame) > 1925), "x1"] = 2.5
    model = build(frame, "mg")
    with refused("late sample", "column 'x1'", "'E4' from 1931 to 1960", 'method="asymptotic"'):
        model.fit()
    assert np.isfinite(model.fit(method="asymptotic").bse).all()
