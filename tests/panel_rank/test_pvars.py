"""Agreement with the R package pvars."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from tests.support import REFERENCE, dataset

pytestmark = [
    pytest.mark.reference,
    pytest.mark.filterwarnings("ignore:Column .* is the same for all entities"),
    pytest.mark.filterwarnings("ignore:A spike.* for entity .SWE. at 79"),  # the crisis of 1992
]
FILES = {path.stem: json.loads(path.read_text()) for path in (REFERENCE / "pvars").glob("*.json")}
DANISH = FILES.pop("danish_single_system")
TOLERANCE = {"rtol": 0, "atol": 1e-6}


def cases(key):
    return pytest.mark.parametrize("name", sorted(name for name in FILES if key in FILES[name]))


def panel(name):
    case, source = FILES[name], name.split("_")[0]
    frame = dataset(case["data"] if case["data"].endswith(".csv") else source)
    return frame.set_index([case["entity"], case["time"]])[case["variables"]]


def fit(name, **options):
    options = {key: FILES[name][key] for key in ("trend", "n_factors", "k_ar_diff")} | options
    return ac.PanelSLRank(panel(name), unit_free=False, seasons=None, **options).fit(
        method="asymptotic"
    )


@cases("panel_statistic")
def test_statistics_and_pvalues(name):
    case, result = FILES[name], fit(name)
    for entity, statistics in case["unit_statistic"].items():
        assert_allclose(result.unit_statistics.loc[entity], statistics, **TOLERANCE)
        assert_allclose(result.unit_pvalues.loc[entity], case["unit_pvalue"][entity], **TOLERANCE)
    for test, statistics in case["panel_statistic"].items():
        ours = result.tests if test == "lr_bar" else result.combined_tests.loc[test]
        # pvars takes 1 - cdf, so a p-value of 1e-11 has five digits. Fisher's sum inherits that.
        assert_allclose(ours["statistic"], statistics, rtol=2e-8, atol=1e-6)
        assert_allclose(ours["pvalue"], case["panel_pvalue"][test], **TOLERANCE)


@cases("k_ar_diff_chosen")
@pytest.mark.parametrize("criterion", ["aic", "hqic", "bic"])
def test_chosen_lags(name, criterion):
    chosen = FILES[name]["k_ar_diff_chosen"]
    lags = fit(name, k_ar_diff=criterion, maxlags=chosen["maxlags"]).k_ar_diff
    assert lags[list(FILES[name]["k_ar_diff"])].tolist() == chosen[criterion]


@cases("n_factors_chosen")
def test_chosen_factor_counts(name):
    expected, frame = dict(FILES[name]["n_factors_chosen"]), panel(name)
    most = expected.pop("max_factors")
    counts = {c: ac.select_n_factors(frame, criterion=c, max_factors=most) for c in expected}
    assert counts == expected
    model = ac.PanelSLRank(frame, n_factors="ic2", max_factors=most, seasons=None)
    assert model.fit(method="asymptotic").n_factors == expected["ic2"]


@cases("factor_rank_test")
def test_rank_of_the_factors(name):
    expected = FILES[name]["factor_rank_test"]
    ours = fit(name).test_factors(k_ar_diff=expected["k_ar_diff"]).tests.loc["SL"]
    assert_allclose(ours["statistic"], expected["statistic"], **TOLERANCE)
    assert_allclose(ours["pvalue"], expected["pvalue"], **TOLERANCE)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_single_system(trend):
    frame = dataset("danish")[DANISH["variables"]]
    result = ac.PanelSLRank(frame, trend=trend, k_ar_diff=1, seasons=None).fit(method="asymptotic")
    assert_allclose(result.statistic, DANISH[trend]["statistic"], **TOLERANCE)
    assert_allclose(result.pvalue, DANISH[trend]["pvalue"], **TOLERANCE)


def test_the_published_exchange_rate_table():
    assert np.round(fit("merm_8_factors").statistic, 3).tolist() == [2.305, -1.346, -2.635, -2.095]
    raw_levels = {"differences": False, "trend": "n", "standardize": False}
    frame = panel("merm_8_factors")
    assert ac.select_n_factors(frame, criterion="ed", max_factors=20, **raw_levels) == 8
