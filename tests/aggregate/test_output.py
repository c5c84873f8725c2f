"""The summary, the figure, and what printing and saving may compute."""

import pickle
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.numerics.runner import Runner
from tests.support import refused, words

SAMPLE = ac.simulate.micro_panel(departure=0.2, rng=0)
OLD_FILE = Path(__file__).parents[1] / "base" / "saved" / "1" / "AggregateCointegration.pickle"


def fit(data=SAMPLE.data, n_factors="auto", **options):
    model = ac.AggregateCointegration(data["y"], data["x"], n_factors=n_factors)
    return model.fit(**{"reps": 39, "rng": 0} | options)


@pytest.mark.parametrize("statistic", ["lasting", "studentized", "angle"])
@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_printing_and_saving_draw_nothing_and_leave_the_tests_whole(statistic, method):
    result = fit(statistic=statistic, method=method)
    with mock.patch.object(Runner, "run", side_effect=AssertionError):
        result.summary()
        loaded, stripped = (pickle.loads(pickle.dumps(result)) for _ in range(2))
        stripped.remove_data()
        stripped = pickle.loads(pickle.dumps(stripped))
    assert result.tests[["statistic", "pvalue", "pvalue_asymptotic"]].notna().all(axis=None)
    for twin in (loaded, stripped):
        pd.testing.assert_frame_equal(twin.tests, result.tests)
        assert twin.test_tolerance(0.5).pvalue == result.test_tolerance(0.5).pvalue


def test_the_summary_gives_the_verdict_the_departure_and_the_slope():
    result = fit(half_life=1, alpha=0.1)
    text = words(result)
    (low, high), slope = result.departure_conf_int(0.1), result.conf_int(0.1).loc["x"]
    assert f"D (sin^2) {result.departure:.3f} {low:.3f} {high:.3f}" in text
    assert (
        f"x {result.params.item():.3f} {result.bse.item():.3f} {slope[0]:.3f} {slope[1]:.3f}"
        in text
    )
    assert f"Verdict: lasting departure Its p-value: {result.pvalue:.3f}" in text
    assert f"come from {result.contributions.idxmax()}," in text
    assert "model the entities with PanelLongRun" in text
    assert (
        " of 10 " not in text
    )  # a count of cointegrating entities is PanelCointegration's to give
    assert not any(rival in text for rival in ("angle", "asymptotic", "pooled"))


@pytest.mark.parametrize(("half_life", "n_rows"), [(0.1, 1), (200, 3)])
def test_the_verdicts_pvalue_stands_in_the_table(half_life, n_rows):
    result = fit(ac.simulate.micro_panel(rng=5).data, half_life=half_life)
    assert result.verdict == "no departure found"
    shown = [row[2] for row in result.summary().tables[0].data[1:]]
    assert (len(shown), max(shown)) == (n_rows, f"{result.pvalue:.3f}")


def test_the_half_life_is_in_the_datas_own_unit():
    quarters = pd.period_range("1990Q1", periods=100, freq="Q")
    data = SAMPLE.data.rename(lambda time: quarters[time - 1], level="time")
    assert "4.31 quarters" in words(fit(data))
    assert "up to 1 quarter " in words(fit(data, half_life=1))


def test_notes_point_to_the_tests_that_come_first():
    noise = np.random.default_rng(0).standard_normal(SAMPLE.data.shape)
    stationary = SAMPLE.data * 0 + noise
    assert "PanelUnitRoot" in words(fit(stationary))
    assert "PanelCointegration" in words(fit(stationary.groupby("entity").cumsum()))
    assert "Notes" not in words(fit(ac.simulate.micro_panel(error_scale=0.2, rng=0).data))


def test_notes_on_the_number_of_factors():
    four = ac.simulate.micro_panel(n_factors=4, n_periods=300, departure=0.2, rng=1).data
    right, many, few = (words(fit(four, k, statistic="studentized")) for k in (4, 6, 2))
    assert "too many factors" in many
    assert "too few factors" in few
    assert "too many" not in right
    assert "too few" not in right
    assert 'statistic="lasting"' in right


def test_a_rejection_never_stands_beside_a_lower_end_of_zero():
    data = ac.simulate.micro_panel(departure=0.1, n_periods=40, own_trends=0.5, rng=0).data
    result = fit(data, statistic="studentized")
    low, high = result.departure_conf_int()
    assert (result.verdict, low) == ("lasting departure", 0)
    assert f"above 0 {high:.3f}" in words(result)
    assert "0.000" not in words(result)
    assert f"above 0 to {high:.3f}" in result.plot().axes[-2].get_title()


@pytest.mark.parametrize(
    ("added", "trend", "advice", "remedy"),
    [
        (np.arange(100), "c", "'ct'", "ct"),
        (np.arange(100), "n", "'ct'", "ct"),
        (50, "n", "'c'", "c"),
    ],
)
def test_a_term_that_the_relation_lacks_is_a_caution(added, trend, advice, remedy):
    sample = ac.simulate.micro_panel(rng=0)
    y = sample.data["y"] + np.resize(added, 1000)

    def cautions(trend):
        model = ac.AggregateCointegration(y, sample.data["x"], trend=trend, factors=sample.factors)
        result = model.fit(reps=19, rng=0)
        result.remove_data()
        return " ".join(pickle.loads(pickle.dumps(result)).cautions)

    assert f"Try trend={advice}" in cautions(trend)
    assert "Try trend" not in cautions(remedy)


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_a_close_call_is_a_caution_only_where_it_could_change_the_verdict(method):
    def cautions(data, step):
        options = {"reps": 399, "half_life": 12, "method": method}
        pvalue = fit(data, **options).tests.loc[step, "pvalue"]
        return " ".join(fit(data, alpha=pvalue + 0.001, **options).cautions)

    null = ac.simulate.micro_panel(rng=0).data
    assert "Monte Carlo" in cautions(SAMPLE.data, "persistence")
    # The chi-squared and F distributions have no draws.
    assert ("Monte Carlo" in cautions(null, "studentized")) == (method == "bootstrap")
    assert fit(SAMPLE.data, reps=999, half_life=1).cautions == []
    assert any("too few" in caution for caution in fit(reps=9, method=method).cautions)


def test_finding_nothing_is_a_caution_if_the_data_allow_nearly_anything():
    short = fit(ac.simulate.micro_panel(n_periods=20, own_trends=1, rng=5).data)
    assert short.verdict == "no departure found"
    assert any("says little" in caution for caution in short.cautions)


@pytest.mark.parametrize(
    "options", [{}, {"trend": "n"}, {"trend": "ct", "breaks": 40, "seasons": 4}]
)
def test_fitted_values_and_predictions_are_those_of_the_weighted_sum(options):
    weights, data = pd.Series(np.arange(1.0, 11), range(1, 11)), SAMPLE.data
    model = ac.AggregateCointegration(data["y"], data["x"], weights=weights, **options)
    result = model.fit(reps=19, rng=0)
    total = data["y"].mul(weights, level="entity").groupby("time").sum()
    assert_allclose(result.fittedvalues + result.resid, total)
    moved = result.predict(data[["x"]] + 1)
    assert_allclose(moved - result.fittedvalues, weights.sum() * result.params.item())


def test_the_figure():
    result = fit(half_life=20)
    figure = result.plot(labels={"y": "Output"})
    sums, error, *steps, departure, shares = figure.axes
    assert sums.get_title().endswith(result.verdict)
    assert sums.get_ylabel() == "Output"
    assert_allclose(sums.lines[0].get_ydata(), SAMPLE.data.groupby("time")["y"].sum())
    assert_allclose(sums.lines[1].get_ydata(), result.fittedvalues)
    assert_allclose(error.lines[0].get_ydata(), result.resid)
    marks = [[line.get_xdata()[0] for line in ax.lines] for ax in steps]
    assert_allclose(marks, result.tests.drop("angle")[["statistic", "5%"]])
    assert all(2 <= len(ax.get_xticks()) <= 3 for ax in steps)
    assert sorted(bar.get_height() for bar in shares.patches) == sorted(result.contributions)
    drawn = np.concatenate([line.get_xdata() for line in departure.lines])
    assert_allclose(drawn, [*result.departure_conf_int(), result.departure])
    figure.draw_without_rendering()
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        assert not any(legend.get_window_extent().overlaps(ax.bbox) for ax in figure.axes)


def test_a_result_saved_with_two_steps_keeps_them():
    old = ac.AggregateCointegrationResults.load(OLD_FILE.parents[1] / "2" / OLD_FILE.name)
    assert old.tests.index.tolist() == ["studentized", "angle", "persistence"]
    assert old.pvalue == old.tests.drop("angle")["pvalue"].max()
    assert len(old.plot().axes) == 6
    assert "low_frequency" in old.model.fit(reps=19, rng=0).tests.index


def test_an_old_result_keeps_its_methods_and_asks_for_a_refit_for_the_new():
    old = ac.AggregateCointegrationResults.load(OLD_FILE)
    assert [old.verdict, old.n_cycles, old.half_life, old.tvalues, old.pvalues] == [None] * 5
    # These are the figures of its own stored summary.
    assert_allclose(old.conf_int(), [[-0.706, 4.012]], atol=5e-4)
    assert_allclose(old.sensitivity([1, 2, 3])["pvalue"], [1, 0.75, 0.55])
    assert 0 <= old.power(0.1) <= 1
    for method, *arguments in [
        (old.departure_conf_int,),
        (old.cov_params,),
        (old.test_tolerance, 0.1),
        (old.t_test, "x = 1"),
    ]:
        with refused(method.__name__, "model.fit()", error=ValueError):
            method(*arguments)
    again = old.model.fit(statistic="studentized", resampling="wild", reps=19, rng=0)
    assert_allclose(again.tests, old.tests)
    assert_allclose(again.conf_int(under_null=True), old.conf_int())
