"""Agreement with the R package pvars on dummies, Johansen's cases, Breitung, Hartung and CAIN."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from tests.support import REFERENCE, dataset

pytestmark = [
    pytest.mark.reference,
    pytest.mark.filterwarnings("ignore:Column .* is the same for all entities"),
]
FILES = {path.stem: json.loads(path.read_text()) for path in (REFERENCE / "terms").glob("*.json")}
OPTIONS = (
    *("trend", "restricted", "pooled", "iterations", "n_factors", "k_ar_diff"),
    *("breaks", "shifts", "impulses", "seasons", "entity", "time"),
)
TOLERANCE = {"rtol": 0, "atol": 1e-6}


def fit(name):
    case = FILES[name]
    frame = dataset(case["data"] if case["data"].endswith(".csv") else "danish")
    for entity, (first, last) in case.get("spans", {}).items():
        frame = frame[(frame["country"] != entity) | frame["month"].between(first, last)]
    columns = [case[key] for key in ("entity", "time") if key in case] + case["variables"]
    options = {key: case[key] for key in OPTIONS if key in case}
    model = getattr(ac, case["model"])(frame[columns], unit_free=False, **options)
    return model.fit(method="asymptotic")


@pytest.mark.parametrize("name", sorted(name for name in FILES if "statistic" in FILES[name]))
def test_single_systems(name):
    result = fit(name)
    assert_allclose(result.statistic, FILES[name]["statistic"], **TOLERANCE)
    assert_allclose(result.pvalue, FILES[name]["pvalue"], **TOLERANCE)


@pytest.mark.parametrize("name", sorted(name for name in FILES if "statistic" not in FILES[name]))
def test_panels(name):
    case, result = FILES[name], fit(name)
    for ours, key in [
        (result.unit_statistics, "unit_statistic"),
        (result.unit_pvalues, "unit_pvalue"),
    ]:
        assert_allclose(ours.loc[list(case[key])], list(case[key].values()), **TOLERANCE)
    combined = result.combined_tests
    for test, statistics in case["panel_statistic"].items():
        ours = result.tests if test == "lr_bar" else combined.loc[test]
        assert_allclose(ours["statistic"], statistics, **TOLERANCE)
        assert_allclose(ours["pvalue"], case["panel_pvalue"][test], **TOLERANCE)
    for rank, beta in case.get("pooled_beta", {}).items():
        assert_allclose(result.pooled_beta(int(rank)), beta, **TOLERANCE)
    if "residual_correlation" in case:
        assert_allclose(result.residual_correlation, case["residual_correlation"], **TOLERANCE)


def test_the_published_cain_application():
    pvalues = fit("erpt_cain_published").combined_tests.loc["cain", "pvalue"]
    assert np.round(pvalues, 2).tolist() == [0.00, 0.02, 0.70]
