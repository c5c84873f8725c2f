"""PanelJohansen and Breitung's pooling, and the combinations for dependent entities."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import aggcoint as ac
from tests.support import refused, words

PANEL = ac.simulate.panel_var(n_entities=6, n_periods=80, design="vecm", psi=(0, 1, 1), rng=0)
OWN = PANEL.idiosyncratic


def fit(frame=OWN, model=ac.PanelJohansen, **options):
    return model(frame, **{"n_factors": 0, "k_ar_diff": 1} | options).fit(method="asymptotic")


@pytest.mark.parametrize(("trend", "det_order"), [("n", -1), ("c", 0)])
def test_entities_match_statsmodels(trend, det_order):
    expected = [coint_johansen(rows, det_order, 1).lr1 for _, rows in OWN.groupby("entity")]
    assert_allclose(fit(trend=trend, restricted=False).unit_statistics, expected)


def test_with_factors_the_line_through_both_ends_is_removed():
    result = fit(PANEL.data.iloc[9:-4], n_factors=2)
    for entity, rows in result.defactored.groupby("entity"):
        bridge = rows - np.linspace(rows.iloc[0], rows.iloc[-1], len(rows))
        assert_allclose(result.unit_statistics.loc[entity], coint_johansen(bridge, -1, 1).lr1)
    expected = ac.critical_values.sl_pvalue(result.unit_statistics[1], 2)
    assert_allclose(result.unit_pvalues[1], expected)


def test_the_pooled_vector_is_near_the_truth_and_follows_units():
    result = fit(pooled=True, iterations=2)
    wide = ac.simulate.panel_var(n_entities=40, n_periods=200, design="vecm", psi=(0, 1, 1), rng=0)
    beta = fit(wide.idiosyncratic, pooled=True).pooled_beta(1)
    assert_allclose(beta["vector1"], [1, -1, 0], atol=0.03)
    rebased = fit(OWN * [1, 100, 0.1] + [4.6, 0, -900], pooled=True, iterations=2)
    assert_allclose(rebased.unit_statistics, result.unit_statistics, rtol=1e-7)
    assert_allclose(
        rebased.pooled_beta(1)["vector1"] * [1, 100, 0.1], result.pooled_beta(1)["vector1"]
    )
    assert result.pooled_beta().shape == (3, result.rank) == (3, 1)
    assert result.pooled_beta(0).shape == (3, 0)
    assert_allclose(result.pooled_beta(3), np.eye(3))
    for part in ["Breitung", "Pooled cointegrating vectors", "order of the variables matters"]:
        assert part in words(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": 2}, "pooled=True"),
        ({"pooled": "yes"}, "True or False"),
        ({"trend": "t"}, "'n', 'c', 'ct'"),
        *(
            (option | {"n_factors": "auto"}, "needs n_factors=0")
            for option in [{"pooled": True}, {"trend": "n"}, {"trend": "c"}, {"restricted": False}]
        ),
    ],
)
def test_bad_options(options, message):
    with refused(message, error=ValueError):
        fit(**options)


def test_pooled_beta_needs_pooling_and_a_rank_that_exists():
    with refused("pooled=True", error=ValueError):
        fit().pooled_beta()
    with refused("at most 3", error=ValueError):
        fit(pooled=True).pooled_beta(4)


def test_residual_correlation_uses_the_dates_that_a_pair_shares():
    spans = {1: (1, 40), 2: (32, 80), 3: (1, 80), 4: (11, 70)}
    frame = pd.concat({e: PANEL.data.loc[e].loc[a:b] for e, (a, b) in spans.items()})
    resid = {}
    for entity in spans:
        steps = frame.loc[entity].diff()
        x = steps.shift().assign(one=1).iloc[2:]
        resid[entity] = steps.iloc[2:] - x.to_numpy() @ np.linalg.lstsq(x, steps[2:], rcond=None)[0]
    wide = pd.concat(resid, axis=1)
    pairs = np.array([wide.xs(name, level=1, axis=1).corr(min_periods=10) for name in frame])
    pairs = pairs[:, *np.triu_indices(4, 1)]
    assert np.isnan(pairs).sum() == 3
    assert_allclose(fit(frame, ac.PanelSLRank).residual_correlation, np.nanmean(np.abs(pairs)))


def test_the_order_of_the_combinations():
    usual = ["fisher", "fisher_normal", "inverse_normal", "simes", "hartung"]
    assert fit().combined_tests.index.unique("test").tolist() == usual
    assert fit(model=ac.PanelSLRank).combined_tests.index.unique("test").tolist() == [
        *usual,
        "cain",
    ]


def test_the_summary_prints_each_combination_under_its_name():
    result = ac.PanelSLRank(OWN, n_factors=0, k_ar_diff=1).fit(reps=39, rng=0)
    printed = {}
    for table in result.summary().tables[-2:]:
        header, *rows = table.data
        for rank, *cells in rows:
            for name, cell in zip(header[1:], cells, strict=True):
                printed[name.strip().replace(" ", "_"), int(rank)] = float(cell.lstrip(" <"))
    for key, pvalue in result.combined_tests["pvalue"].items():
        assert printed[key] == pytest.approx(pvalue, abs=1e-3)


def test_for_one_entity_the_corrections_change_nothing():
    combined = ac.PanelSLRank(OWN.loc[1]).fit(reps=19, rng=0).combined_tests
    for name in ("hartung", "cain"):
        assert_allclose(combined.loc[name], combined.loc["inverse_normal"])


def test_the_model_tells_which_test_it_runs():
    sl, pooled = fit(model=ac.PanelSLRank), fit(pooled=True, restricted=False, seasons={2: 4})
    assert [r.model.test_name for r in (sl, fit(), pooled)] == ["sl", "johansen", "breitung"]
    assert (sl.model.restricted, pooled.model.restricted) == (True, False)
    pooled.remove_data()
    assert pooled.model.seasons.to_dict() == {1: 1, 2: 4, 3: 1, 4: 1, 5: 1, 6: 1}
