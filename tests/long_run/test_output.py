"""What a result says, shows, predicts and saves."""

import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary2 import summary_col

import aggcoint as ac
from aggcoint.base.report import number
from aggcoint.long_run.report import half_life
from tests.long_run.support import NAMES, build, by_entity, fit, panel, years
from tests.support import refused, words

close = np.testing.assert_allclose


@pytest.mark.parametrize("estimator", NAMES)
def test_every_estimator_prints_and_saves(estimator):
    frame = panel(ragged=True)
    result, file = fit(frame, estimator), io.BytesIO()
    text = result.summary().as_text()
    assert max(map(len, text.splitlines())) <= 80
    assert "An interval is no evidence of cointegration" in words(result)
    assert number(result.params["x1"]) in text
    assert number(result.uncorrected_params["x1"]) in text
    assert (result.adjustment is None) == (result.short_run is None) == ("speed" not in text)
    assert (result.unit_bse is None) == (estimator not in ("fmols", "dols"))
    assert (result.llf is None) == (estimator != "pmg") == ("test_slopes" not in text)
    close(result.fittedvalues + result.resid, frame["y"].loc[result.resid.index])

    result.save(file)
    twin = ac.PanelLongRunResults.load(io.BytesIO(file.getvalue()))
    assert twin.summary(labels={"y": "y"}).as_text() == text
    assert twin.model.estimator == twin.estimator == estimator
    assert twin.model.fit().cov_params().equals(result.cov_params())
    assert twin.model.fit(method="asymptotic").bse.to_list() == result.uncorrected_bse.to_list()


def test_what_remains_without_the_data():
    result = fit(panel(), "pmg")
    pvalue = result.t_test("x1 = 1").pvalue
    result.remove_data()
    assert result.t_test("x1 = 1").pvalue == pvalue
    assert result.fittedvalues is None
    for method in ("sensitivity", "hausman", "test_slopes", "test_cointegration", "predict"):
        with refused("remove_data", error=ValueError):
            getattr(result, method)()


def test_each_caution_fires_when_it_should():
    clean = fit(panel(20), "pmg")
    assert clean.cautions == []
    assert f"corrected in {clean.half_life:.1f} years" in words(clean) or clean.half_life < 1
    (slow,) = fit(panel(20, root=1), "cs_ardl_ratio").cautions
    assert "reaches 0" in slow
    assert "test_cointegration" in slow
    (published,) = fit(panel(20), "pmg", "asymptotic").cautions
    assert "cover far less" in published

    frame = panel(20)
    frame["y"] += np.tile(np.random.default_rng(1).standard_normal(60), 20)
    assert "too small" in fit(frame, "mg").cautions[0]
    assert "CD finds" in fit(frame, "pmg").hausman().cautions[0]
    assert clean.hausman().cautions == []
    for allowing in (fit(frame, "cce_mg"), fit(frame, "mg", time_effects=True)):
        assert allowing.cd.pvalue < 0.05
        assert allowing.cautions == []
        assert "bias CD downwards" in allowing.cd.cautions[0]
    close(
        clean.cd.statistic,
        ac.cross_dependence(clean.resid, differences=False, method="asymptotic").statistic,
    )


def test_the_note_on_a_short_sample():
    assert "leads=0 or time_effects=True" in words(fit(panel(10, 30), "cs_ardl_ratio"))
    assert "halves overlap" not in words(fit(panel(10, 60), "cs_ardl_ratio"))


def test_half_lives():
    assert [half_life(phi) for phi in (0.1, 0, -0.5, -1, -1.5)] == [np.inf, np.inf, 1, 0, 0]
    close(0.9 ** half_life(-0.1), 0.5)


@pytest.mark.parametrize("method", ["jackknife", "asymptotic"])
def test_a_row_of_sensitivity_is_the_refit(method):
    frame, options = panel(ragged=True), {"trend": "ct", "shifts": 1930, "time_effects": True}
    table = build(frame, "mg", **options).fit(method=method, alpha=0.1).sensitivity()
    assert table.index.unique("estimator").tolist() == ["cce_mg", "dols", "pmg", "cs_ardl_ratio"]
    for name in table.index.unique("estimator"):
        refit, rows = fit(frame, name, method, **options), table.loc[name]
        expected = np.c_[refit.params, refit.bse, refit.pvalues, refit.conf_int(0.1)]
        close(rows[["params", "bse", "pvalue", "lower", "upper"]], expected)
        assert rows["leads"].tolist() == [refit.leads] * 2


def test_sensitivity_gives_the_reason_for_a_missing_row():
    result = fit(panel(n_periods=16), "mg")
    table = result.sensitivity(["pmg", "cs_ardl"])
    assert table["params"].isna().tolist() == [False, False, True, True]
    assert table["reason"].str.contains("too short").tolist() == [False, False, True, True]
    with refused("'ols'", error=ValueError):
        result.sensitivity("ols")


@pytest.mark.parametrize("estimator", ["mg", "cce_pooled", "fmols"])
def test_a_static_estimator_predicts_its_fitted_values(estimator):
    frame = panel(ragged=True)
    result = fit(frame, estimator, trend="ct")
    close(result.predict(frame), result.fittedvalues)
    assert result.predict().equals(result.fittedvalues)


def test_a_dynamic_estimator_predicts_the_long_run_relation():
    def twice(values):
        return 2 * values

    frame = panel()
    result = ac.PanelLongRun.from_formula("y ~ twice(x1)", frame, estimator="pmg").fit()
    slope = 2 * result.params.iloc[0]
    levels = (frame["y"] - slope * frame["x1"]).groupby("id").mean()
    new = pd.DataFrame({"id": ["E3", "E0"], "year": 2050, "x1": [1.0, 5.0]})
    close(result.predict(new), levels[["E3", "E0"]] + slope * np.array([1, 5]))
    with refused("2050", "known only in the sample"):
        fit(frame, "cs_ardl").predict(new.assign(x2=0.0))


def test_time_effects_enter_a_prediction():
    frame = panel()
    effects = np.random.default_rng(1).standard_normal(60)[years(frame) - 1901]
    moved = frame.assign(y=frame["y"] + effects)
    ours, theirs = (fit(f, "dols", time_effects=True).predict(f) for f in (frame, moved))
    close(theirs - ours, effects, atol=1e-9)


def test_summary_col_takes_the_results():
    results = [fit(panel(), name) for name in ("dols", "pmg")]
    text = summary_col(results, stars=True, info_dict={"N": lambda r: str(r.nobs)}).as_text()
    for result in results:
        assert f"{result.params['x1']:.4f}***" in text
        assert f"({result.bse['x2']:.4f})" in text


def test_the_plot_shows_each_entity_against_the_interval():
    frame = panel(12)
    frame["y"] += 40 * frame["x1"] * by_entity(frame, np.arange(12) == 5)
    result = fit(frame, "cce_pooled")
    first, second, errors = result.plot(labels={"x2": "Price"}).axes
    assert second.get_title().startswith("Price")
    close(second.lines[0].get_ydata(), result.params["x2"])
    names = [label.get_text() for label in first.get_xticklabels()]
    assert names == result.unit_params["x1"].sort_values().index.tolist()
    assert "beyond the scale" in first.get_xlabel()
    assert len(errors.lines) == 12 + 1
