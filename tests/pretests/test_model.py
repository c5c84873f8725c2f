import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from joblib import parallel_config
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import aggcoint as ac
from aggcoint.exceptions import AssumptionWarning
from aggcoint.numerics.processes import filtered
from tests.pretests.support import ASYMPTOTIC, KEYS, as_frame, cointegration, unit_root, walks
from tests.support import refused, words

both_models = pytest.mark.parametrize("build", [unit_root, cointegration])


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def rows(model):
    return list(model.fit(**ASYMPTOTIC).tests.index)


@pytest.mark.parametrize(("build", "formula"), [(unit_root, "y"), (cointegration, "y ~ x1")])
def test_a_shuffled_flat_frame_and_a_formula_give_the_same(build, formula):
    frame = walks(trim={1: (4, 0)})
    model = build(frame)
    flat = frame.reset_index().sample(frac=1, random_state=0)
    twin = type(model).from_formula(formula, flat, **KEYS)
    assert_frame_equal(twin.fit(reps=19, rng=0).tests, model.fit(reps=19, rng=0).tests)


def test_a_differenced_formula_checks_for_a_second_unit_root():
    frame = walks(10, 80, 1)
    assert ac.PanelUnitRoot.from_formula("y", frame).fit(reps=39, rng=0).pvalue > 0.05
    result = ac.PanelUnitRoot.from_formula("y.diff()", frame).fit(reps=39, rng=0)
    assert (result.pvalue, result.nobs) == (0.025, 79)
    assert "some entities are stationary, which need not mean all" in words(result)
    assert f"rejects for {(result.unit_tests['pvalue'] <= 0.05).sum()} of 10" in words(result)


@both_models
def test_the_seed_repeats_a_fit_on_any_number_of_workers(build, monkeypatch):
    monkeypatch.setattr("aggcoint.numerics.runner._BATCH_NUMBERS", 1)  # so that there are batches
    model = build(walks(4, 20))
    result = model.fit(reps=39, rng=np.random.default_rng(0))
    with parallel_config("threading"):
        again = model.fit(reps=39, rng=result.seed, n_jobs=2)
    assert_array_equal(again.null_distribution, result.null_distribution)
    assert len(set(result.null_distribution)) == 39
    assert words(again) == words(result)


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
@pytest.mark.parametrize("row", ["ips", "fisher", "cips", "panic"])
def test_the_named_row_gives_the_scalars(method, row):
    model = unit_root(walks())
    result = model.fit(method=method, statistic=row, reps=99, rng=0)
    assert_frame_equal(result.tests, model.fit(method=method, reps=99, rng=0).tests)
    scalars = [result.statistic, result.pvalue, result.pvalue_asymptotic]
    assert scalars == result.tests.loc[row].drop("value").tolist()
    sign = 1 if row in ("fisher", "panic") else -1
    assert (sign * result.critical_values).is_monotonic_increasing
    if method == "bootstrap":
        assert (sign * result.null_distribution >= sign * result.critical_values["5%"]).sum() == 5
    else:
        law = model._procedure(model._specification).limit(
            row, model._procedure(model._specification).lags.limits
        )
        assert_allclose(law.pvalue(result.critical_values.to_numpy()), [0.1, 0.05, 0.01])
    assert ("idiosyncratic component" in result.null_hypothesis) == (row in ("cips", "panic"))


@both_models
@pytest.mark.parametrize("remove_data", [False, True])
def test_a_saved_result_opens_whole(build, remove_data):
    frame = walks(trim={1: (4, 0)})
    result = build(frame, k_ar_diff="bic", trend="ct").fit(reps=19, rng=0)
    result.save(file := io.BytesIO(), remove_data=remove_data)
    loaded = type(result).load(io.BytesIO(file.getvalue()))
    assert words(loaded) == words(result)
    assert_frame_equal(loaded.unit_tests, result.unit_tests)
    assert words(loaded.cross_dependence) == words(result.cross_dependence)
    assert "Output" in loaded.summary(labels={"y": "Output"}).as_latex()
    assert max(map(len, loaded.summary().as_text().splitlines())) <= 80
    if remove_data:
        assert getattr(loaded, "resid", None) is None
        for action in (loaded.plot, loaded.model.fit):
            with refused("remove_data", error=ValueError):
                action()
    else:
        assert_frame_equal(loaded.model.fit(reps=19, rng=0).tests, result.tests)


def test_the_plot_shows_the_results_numbers():
    result = cointegration(walks(trim={1: (4, 0)}).rename(index={"e00": "$a$"})).fit(reps=19, rng=0)
    series, pvalues, draws = result.plot(fig=Figure()).axes
    assert sorted(np.isnan(line.get_ydata()).sum() for line in series.lines) == [0] * 5 + [4]
    assert_allclose(pvalues.lines[0].get_ydata(), np.sort(result.unit_tests["pvalue"]))
    assert r"\$a\$" in [label.get_text() for label in pvalues.get_xticklabels()]
    assert draws.lines[0].get_xdata()[0] == result.statistic
    assert len(unit_root(walks()).fit(**ASYMPTOTIC).plot(fig=Figure()).axes) == 2


@pytest.mark.parametrize(
    ("n_periods", "n_vars", "leads", "lags", "bandwidth"),
    [(64, 2, 0, 4, 4), (63, 2, 0, 3, 4), (30, 5, 0, 2, 3), (30, 5, 1, 2, 3), (11, 2, 0, 0, 2)],
)
def test_the_automatic_choices(n_periods, n_vars, leads, lags, bandwidth):
    result = cointegration(walks(4, n_periods, n_vars), leads=leads).fit(reps=3, rng=0)
    assert (set(result.k_ar_diff), result.bandwidth, len(result.tests)) == ({lags}, bandwidth, 12)
    assert f"Lags: {lags} (auto)" in words(result)


@both_models
@pytest.mark.parametrize("rule", ["auto", "aic"])
def test_a_short_entity_lowers_only_its_own_lags(build, rule):
    frame = as_frame(filtered(noise(6, 2, 64), 0.6).cumsum(axis=-1), {0: (52, 0)})
    whole, long = (build(d, k_ar_diff=rule).fit(**ASYMPTOTIC) for d in (frame, frame.drop("e00")))
    assert whole.k_ar_diff["e00"] == 0 < long.k_ar_diff.min()
    assert_frame_equal(whole.unit_tests.iloc[1:, :4], long.unit_tests.iloc[:, :4])
    assert len(whole.tests) == len(long.tests)
    if build is unit_root and rule == "auto":
        assert "cips has room for only 1 lag on" in words(whole)
        assert_allclose(
            whole.unit_tests["cadf"],
            build(frame, k_ar_diff=whole.k_ar_diff.clip(upper=1))
            .fit(**ASYMPTOTIC)
            .unit_tests["cadf"],
        )


def test_leads_lower_only_westerlunds_lags():
    frame = walks(n_periods=30, n_vars=5)
    ours = cointegration(frame, leads=1).fit(**ASYMPTOTIC)
    assert_frame_equal(ours.tests[:8], cointegration(frame).fit(**ASYMPTOTIC).tests[:8])
    fewer = cointegration(frame, leads=1, k_ar_diff=1).fit(**ASYMPTOTIC)
    assert_frame_equal(ours.tests[8:], fewer.tests[8:])
    assert "Westerlund's rows are cut to 1 lag," in words(ours)
    assert cointegration(frame, leads=12).fit(**ASYMPTOTIC).k_ar_diff.equals(ours.k_ar_diff)


def test_a_pegged_series_beside_a_short_one_still_runs():
    steps = noise(6, 1, 45)
    steps[3, 0, 3:] = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        model = unit_root(as_frame(steps.cumsum(axis=-1), {0: (33, 0)}))
    assert model.fit(**ASYMPTOTIC).k_ar_diff.tolist() == [0, 3, 3, 0, 3, 3]


def test_cautions_are_what_can_undo_the_answer():
    quiet = unit_root(walks(12)).fit(reps=99, rng=0)
    assert quiet.cautions == []
    close = quiet.model.fit(reps=99, rng=0, alpha=quiet.pvalue + 0.01)
    assert any("Monte Carlo error" in caution for caution in close.cautions)
    assert any("too few" in caution for caution in quiet.model.fit(reps=9, rng=0).cautions)
    noisy = unit_root(as_frame(filtered(noise(12, 1, 64), 1, -0.8)), k_ar_diff=1)
    assert any("negatively" in caution for caution in noisy.fit(reps=19, rng=0).cautions)


def test_fitted_values_and_predictions_are_each_entitys_regression():
    frame = walks(n_vars=3, trim={1: (4, 0)})
    result = cointegration(frame, trend="ct").fit(**ASYMPTOTIC)
    own = frame.loc["e01"].assign(one=1, time=np.arange(1954, 1990))
    ols = sm.OLS(own["y"], own.drop(columns="y")).fit()
    assert_allclose(result.fittedvalues["e01"], ols.fittedvalues)
    new = pd.DataFrame({"id": ["e01"], "year": 2000, "x1": 2.0, "x2": -1.0})
    assert_allclose(result.predict(new), ols.predict([2, -1, 1, 2000]))


def test_the_factors_are_counted_as_select_n_factors_counts_them():
    steps = noise(24, 1, 60) + noise(24, 1, 2) @ np.random.default_rng(1).normal(0, 2, (2, 60))
    frame = as_frame(steps.cumsum(axis=-1))
    assert unit_root(frame).fit(**ASYMPTOTIC).n_factors == ac.select_n_factors(frame) == 2


def test_notes_on_what_the_data_puts_in_doubt():
    def says(values, fragment, trim=(), **options):
        return fragment in words(unit_root(as_frame(values, trim), **options).fit(reps=19, rng=0))

    steps = noise(12, 1, 64)
    drifting = (steps + 1).cumsum(axis=-1)
    assert says(drifting, "most series drift")
    assert not says(drifting, "most series drift", trend="ct")
    assert says(filtered(steps, 1, -0.8), "negatively autocorrelated", k_ar_diff=1)
    assert not says(steps, "negatively autocorrelated")
    assert not says(steps.cumsum(axis=-1), "most series drift")
    assert says(steps, "lags are lower for 'e03'", {3: (50, 0)})


@both_models
def test_a_rejection_around_one_common_trend_is_put_in_doubt(build):
    own, shocks = noise(12, 2, 80), np.random.default_rng(1).standard_normal(80)
    x = own[:, 1].cumsum(axis=-1)

    def fit(common):
        v = 2 * own[:, 0] + common
        values = v[:, None] if build is unit_root else np.stack([v + x, x], axis=1)
        return build(as_frame(values, {0: (9, 0)}), k_ar_diff=0).fit(**ASYMPTOTIC)

    trend, cycle = fit(shocks.cumsum()), fit(2 * shocks)
    assert max(trend.pvalue, cycle.pvalue) < 0.05
    assert "in common may have a unit root" in words(trend)
    assert "in common" not in words(cycle)


def test_the_advised_lags_fit_and_are_not_advised_twice():
    frame = as_frame(filtered(noise(12, 1, 200), 1, -0.8), {0: (174, 0)})
    advice = re.search(r"such as k_ar_diff=(\d+)", words(unit_root(frame).fit(**ASYMPTOTIC)))
    assert int(advice[1]) == 10
    text = words(unit_root(frame, k_ar_diff=10).fit(alpha=0.99, **ASYMPTOTIC))
    assert "need not remove it" in text
    assert "such as" not in text
    assert "k_ar_diff=9." in words(unit_root(frame, trend="ct").fit(**ASYMPTOTIC))


def test_a_stationary_y_is_not_passed_off_as_cointegrated():
    v, x = noise(2, 12, 60)
    x = (x + 0.5).cumsum(axis=-1)
    stationary, related = (
        cointegration(as_frame(np.stack([y, x], axis=1))).fit(reps=39, rng=0) for y in (v, x + v)
    )
    assert stationary.pvalue == related.pvalue == 0.025
    assert "Check y with PanelUnitRoot before you conclude" in words(stationary)
    assert "before you conclude" not in words(related)


@pytest.mark.parametrize(
    ("term", "source"), [("y.shift(1)", "y"), ("x1.shift(-2)", "x1"), ("x1.diff()", "x1")]
)
def test_a_variable_beside_its_own_lag_is_refused(term, source):
    frame = walks(n_vars=3, trim={1: (4, 0)}).astype("float32")
    with refused(f"Columns '{source}', '{term}' are made of each other's lags"):
        ac.PanelCointegration.from_formula(f"y ~ x1 + x2 + {term}", frame)
    assert len(rows(ac.PanelCointegration.from_formula("y ~ x1.shift(1) + x2", frame))) == 12


def test_rows_that_the_model_does_not_allow_are_left_out():
    model = cointegration(walks(n_vars=8), trend="ct")
    result = model.fit(reps=3, rng=0)
    assert [row.partition("_")[0] for row in result.tests.index] == ["pedroni"] * 7
    assert "kao_adf is left out" in words(result)
    assert "Westerlund's rows are left out" in words(result)
    assert "ecm_t" not in result.unit_tests
    with refused("'westerlund_pa' cannot be computed", "6 regressors"):
        model.fit(statistic="westerlund_pa")
    with refused("'kao_adf'", error=ValueError):
        model.fit(statistic="kao")


@pytest.mark.parametrize(
    ("build", "row", "trim"),
    [
        (unit_root, "cips", {0: (12, 0), 1: (0, 12)}),
        (unit_root, "panic", {0: (14, 0), 1: (0, 14)}),
        (cointegration, "westerlund_gt", {0: (21, 0)}),
    ],
)
def test_rows_that_the_sample_cannot_bear_are_left_out(build, row, trim):
    frame = walks(trim=trim)
    model = build(frame, k_ar_diff=6)
    assert row not in rows(model)
    with pytest.raises(ac.exceptions.DataError, match="under 3 degrees of freedom") as caught:
        model.fit(statistic=row)
    most = int(re.search(r"k_ar_diff=(\d+)", str(caught.value))[1])
    regressions = (
        (fits := build(frame, k_ar_diff=most))
        ._procedure(fits._specification)
        .statistics(fits._specification.aligned())
    )
    column = {"cips": "cadf", "panic": "panic_adf", "westerlund_gt": "ecm_t"}[row]
    assert 3 <= np.min(regressions.regressions[column].df_resid) <= 5
    assert row not in rows(build(frame, k_ar_diff=most + 1))


def test_entities_that_never_overlap():
    result = unit_root(walks(2, trim={0: (20, 0), 1: (0, 20)})).fit(reps=19, rng=0)
    assert len(result.tests) == 4
    assert result.cross_dependence is None
    assert "share only 0 dates" in words(result)


def test_removing_date_means_leaves_no_cips_and_one_factor_fewer():
    frame = walks(n_vars=1)
    demeaned = frame - frame.groupby("year").transform("mean")
    result = unit_root(demeaned, n_factors=5).fit(reps=19, rng=0)
    assert list(result.tests.index) == ["ips", "fisher", "fisher_normal", "inverse_normal"]
    assert "the mean over entities does not move" in words(result)
    assert "the factors leave nothing" in words(result)
    assert "panic" in rows(unit_root(demeaned, n_factors=4))


@both_models
@pytest.mark.parametrize("options", [{"k_ar_diff": 13}, {"k_ar_diff": "aic", "maxlags": 13}])
def test_too_many_lags(build, options):
    frame, name = walks(trim={2: (10, 0)}), list(options)[-1]
    with refused("'e02'", "1960 to 1989", f"largest value that fits is {name}=12."):
        build(frame, **options)
    assert np.isfinite(build(frame, **options | {name: 12}).fit(reps=3, rng=0).tests).all(axis=None)


def test_samples_that_are_too_small():
    with refused("only one entity", "adfuller"):
        unit_root(walks(1))
    with refused("only one entity", "coint"):
        cointegration(walks(1))
    with refused("'e01'", "11"):
        unit_root(walks(trim={1: (30, 0)}))
    with refused("'e01'", "13"):
        cointegration(walks(n_vars=3, trim={1: (28, 0)}))
    with refused("n_factors=6", "fits is n_factors=5"):
        unit_root(walks(), n_factors=6)
    with refused("bandwidth=29", "'e01'", "fits is bandwidth=28"):
        cointegration(walks(trim={1: (10, 0)}), bandwidth=29)
    assert cointegration(walks(trim={1: (10, 0)}), bandwidth=28).fit(**ASYMPTOTIC).bandwidth == 28


@both_models
def test_unusable_entities_can_be_left_out(build):
    frame = walks(trim={1: (30, 0)}).drop(("e04", 1970))
    with pytest.warns(AssumptionWarning, match="'e01'.*'e04'|'e04'.*'e01'"):
        result = build(frame, missing="drop").fit(reps=9, rng=0)
    assert_frame_equal(result.tests, build(frame.drop(["e01", "e04"])).fit(reps=9, rng=0).tests)
    assert "'e04'" in words(result)


def test_wrong_numbers_of_variables():
    with refused("one variable"):
        ac.PanelUnitRoot(walks())
    with refused("one variable"):
        ac.PanelUnitRoot.from_formula("y + x1", walks())
    with refused("at least one"):
        ac.PanelCointegration.from_formula("y ~ 1", walks())
    with refused("exog at least one"):
        ac.PanelCointegration(walks()["y"], walks()[[]])
    with refused("8 regressors", "at most 7"):
        cointegration(walks(n_vars=9))


def test_series_without_noise():
    values = noise(6, 2, 40).cumsum(axis=-1)
    values[3, 0] = 2 * values[3, 1] + 1
    with refused("'e03'", "collinear"):
        cointegration(as_frame(values))
    values[3, 0] = 0.5 * np.arange(40)
    with refused("'e03'", "straight line"):
        unit_root(as_frame(values))
    values[3, 0] = 1.05 ** np.arange(40)
    with pytest.warns(AssumptionWarning, match="smoothed"), refused("'y'", "'e03'", "fits exactly"):
        unit_root(as_frame(values))


def test_a_series_that_is_pegged_early_needs_no_lags():
    steps = noise(6, 1, 45)
    steps[3, 0, 3:] = 0
    frame = as_frame(steps.cumsum(axis=-1))
    with refused("'e03'", "pegged", "fewer lags"):
        unit_root(frame)
    assert np.isfinite(unit_root(frame, k_ar_diff=0).fit(reps=9, rng=0).null_distribution).all()


def test_wrong_options():
    frame = walks()
    for options, fragment in [
        ({"trend": "n"}, "'c', 'ct'"),
        ({"k_ar_diff": "AIC"}, "'auto', 'aic', 'bic', 'hqic'"),
        ({"k_ar_diff": [1] * 6}, "keyed by entity"),
        ({"k_ar_diff": pd.Series(1.5, frame.index.levels[0])}, "1.5 for entity 'e00'"),
        ({"n_factors": "ipc1"}, "'ed'"),
    ]:
        with refused(fragment, error=ValueError):
            unit_root(frame, **options)
    with refused("no option 'lags'", "k_ar_diff", error=TypeError):
        cointegration(frame, lags=1)
    with pytest.warns(AssumptionWarning, match="maxlags=1 contradicts"):
        model = cointegration(frame, k_ar_diff=3, maxlags=1)
    assert "contradicts" in words(model.fit(**ASYMPTOTIC))
    assert set(unit_root(frame, maxlags=1).fit(**ASYMPTOTIC).k_ar_diff) == {1}
