"""Options, labels and what the summary says."""

import numpy as np
import pandas as pd
import pytest

import aggcoint as ac
from tests.support import refused, words

PANEL = ac.simulate.panel_var(n_entities=8, n_periods=60, rng=0).data
LAGS = dict(zip(range(8, 0, -1), [0, 1, 2, 0, 1, 2, 0, 1], strict=True))


@pytest.mark.parametrize("keyed", [dict, pd.Series])
def test_lags_keyed_by_entity(keyed):
    result = ac.PanelSLRank(PANEL, k_ar_diff=keyed(LAGS)).fit(reps=19, rng=0)
    assert result.k_ar_diff.to_dict() == LAGS
    same = ac.PanelSLRank(PANEL, k_ar_diff=2).fit(method="asymptotic")
    np.testing.assert_allclose(result.unit_statistics.loc[6], same.unit_statistics.loc[6])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k_ar_diff": list(LAGS.values())}, "keyed by entity"),
        ({"k_ar_diff": {1: 1}}, "no value for 2"),
        ({"k_ar_diff": LAGS | {9: 1}}, "no such entity"),
        ({"k_ar_diff": LAGS | {3: 1.5}}, "1.5 for entity 3"),
        ({"k_ar_diff": LAGS | {3: 30}}, "k_ar_diff=30 for entity 3"),
        ({"k_ar_diff": "sic"}, "'aic', 'bic', 'hqic'"),
        ({"maxlags": 30}, "largest value that fits is maxlags=12"),
        ({"trend": "n"}, "not offered"),
        ({"trend": "c"}, "needs n_factors=0"),
        ({"trend_estimator": "sw"}, "'johansen', 'pc'"),
        ({"unit_free": "no"}, "True or False"),
    ],
)
def test_bad_options(options, message):
    with refused(message, error=ValueError):
        ac.PanelSLRank(PANEL, **options)


def test_a_variable_that_is_another_ones_lag():
    frame = PANEL.assign(y3=PANEL.groupby("entity")["y1"].shift(1)).dropna()
    with refused("'y3'", "entity 1", "collinear", "fewer lags"):
        ac.PanelSLRank(frame, n_factors=0, k_ar_diff=1).fit()


def test_frames_rebuild_the_data():
    result = ac.PanelSLRank(PANEL).fit(reps=19, alpha=0.001, rng=0)
    for entity in (1, 8):
        common = result.factors @ result.loadings.loc[entity].T
        np.testing.assert_allclose(result.defactored.loc[entity] + common, PANEL.loc[entity])
    assert result.rank == 0
    assert result.beta.shape == (24, 0)
    assert result.beta.index.equals(result.loadings.index)


def test_summary_reports_choices_and_doubts():
    text = words(ac.PanelSLRank(PANEL).fit(reps=19, alpha=0.001, rng=0))
    for part in [
        "by 'ed'",
        "by test",
        "idiosyncratic components",
        "no proof",
        "Variance in factors",
        "MQ_c",
    ]:
        assert part in text
    assert "over-rejects" not in text
    assert "still correlated" not in text
    published = ac.PanelSLRank(PANEL, k_ar_diff=1).fit(method="asymptotic")
    assert "over-rejects in a sample" in words(published)
    by_components = ac.PanelSLRank(PANEL, trend_estimator="pc")
    assert "'pc' over-rejects" in words(by_components.fit(method="asymptotic"))
    assert "'pc' over-rejects" not in words(by_components.fit(reps=1, rng=0))
    assert "still correlated" in words(ac.PanelSLRank(PANEL, n_factors=0).fit(reps=19))


def test_a_long_narrow_sample_gets_no_note_on_the_asymptotic_test():
    panel = ac.simulate.panel_var(n_entities=5, n_periods=500, rng=0).data
    assert "over-rejects" not in words(ac.PanelSLRank(panel).fit(method="asymptotic"))


def test_the_asymptotic_test_warns_of_many_variables_in_a_short_sample():
    walks = pd.DataFrame(np.random.default_rng(0).standard_normal((3000, 13)).cumsum(axis=0))
    with pytest.warns(ac.exceptions.AssumptionWarning, match="over-rejects"):
        ac.PanelSLRank(walks[:100], time=range(100), k_ar_diff=0).fit(method="asymptotic")
    assert ac.PanelSLRank(walks, time=range(3000)).fit(method="asymptotic").rank == 0


def test_a_significant_last_lag_gets_a_note():
    panel = ac.simulate.panel_var(n_periods=60, ma=-0.6, rng=0).data
    assert "last lag that was tried" in words(ac.PanelSLRank(panel, maxlags=2).fit(reps=1, rng=0))
    for options in [{"k_ar_diff": 2}, {"maxlags": 1}]:
        assert "last lag" not in words(ac.PanelSLRank(panel, **options).fit(reps=1, rng=0))


def test_no_factors_to_test():
    with refused("no factors", error=ValueError):
        ac.PanelSLRank(PANEL, n_factors=0).fit(method="asymptotic").test_factors()


def test_sensitivity_repeats_the_fit_with_other_numbers_of_factors():
    options = {"reps": 9, "resampling": "wild", "alpha": 0.1, "rng": 3}
    table = ac.PanelSLRank(PANEL, trend_estimator="pc", n_factors=0).fit(**options).sensitivity()
    assert table.index.tolist() == [0, 1, 2]
    other = ac.PanelSLRank(PANEL, trend_estimator="pc", n_factors=2).fit(**options)
    assert table.loc[2].tolist() == [*other.pvalue, other.rank]
    with refused("n_factors=30 is too many"):
        other.sensitivity([1, 30])
    with refused("needs n_factors=0", error=ValueError):
        ac.PanelSLRank(PANEL, trend="c", n_factors=0).fit(method="asymptotic").sensitivity([0, 1])


@pytest.mark.parametrize("model", [ac.PanelSLRank, ac.PanelJohansen])
@pytest.mark.parametrize(
    "options", [{"k_ar_diff": LAGS, "maxlags": 1}, {"n_factors": 3, "max_factors": 1}]
)
def test_a_limit_that_contradicts_a_number_warns(model, options):
    with pytest.warns(ac.exceptions.AssumptionWarning, match="contradicts"):
        model(PANEL, **options)


def test_an_entity_too_short_for_the_given_lags_can_be_left_out():
    with pytest.warns(ac.exceptions.AssumptionWarning, match="left out"):
        model = ac.PanelSLRank(PANEL.iloc[45:], k_ar_diff=2, missing="drop")
    assert model.fit(method="asymptotic").k_ar_diff.index.tolist() == list(range(2, 9))


def test_a_rejection_after_the_first_acceptance_is_explained():
    walks = np.random.default_rng(123).standard_normal((60, 3)).cumsum(0)
    result = ac.PanelSLRank(pd.DataFrame(walks), time=range(60), k_ar_diff=0).fit(rng=0)
    assert result.pvalue[1] <= 0.05 < result.pvalue[0]
    assert "null rank 1 does not count" in words(result)


def test_stationary_and_dependent_panels_point_to_the_pretests():
    panel = ac.simulate.panel_var(psi=(0, 0, 0), factor_root=0, rng=0).data
    text = words(ac.PanelSLRank(panel, n_factors=0).fit(method="asymptotic"))
    assert "PanelUnitRoot" in text
    assert "cross_dependence" in text
