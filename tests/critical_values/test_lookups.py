from importlib import resources

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.adfvalues import mackinnoncrit

from aggcoint import critical_values as cv
from aggcoint.critical_values import _generate, _simulation, _tables
from aggcoint.exceptions import AssumptionWarning
from tests.support import REFERENCE, refused


@pytest.mark.reference
def test_harris_table():
    table = pd.read_csv(REFERENCE / "harris_critical_values.csv")
    ours = [
        cv.harris_critical_value(row.n_vars, row.rank, trend=row.trend, alpha=row.alpha)
        for row in table.itertuples()
    ]
    assert_allclose(ours, table["critical_value"], rtol=0.05)


@pytest.mark.reference
def test_bai_and_ng_table():
    table = pd.read_csv(REFERENCE / "bai_ng_mq_critical_values.csv")
    expected = table.set_index(["trend", "n_trends", "alpha"])["critical_value"]
    expected["ct", 5, 0.1] = -51.9  # the transcribed entry is out of line with its neighbours
    ours = [cv.mq_critical_value(q, trend=trend, alpha=alpha) for trend, q, alpha in expected.index]
    assert_allclose(ours, expected, rtol=0.04)


@pytest.mark.reference
def test_trace_moments():
    table = pd.read_csv(REFERENCE / "sl_trace_moments.csv", index_col="d")
    assert_allclose([cv.sl_moments(d) for d in table.index], table)


@pytest.mark.parametrize("alpha", [1e-5, 0.01, 0.037, 0.5, 0.9])
@pytest.mark.parametrize("size", [1, 12, 13])
def test_pvalues_invert_critical_values(alpha, size):
    pvalues = [
        cv.sl_pvalue(cv.sl_critical_value(size, alpha=alpha), size),
        cv.mq_pvalue(cv.mq_critical_value(size, alpha=alpha), size),
        cv.harris_pvalue(cv.harris_critical_value(size, size, alpha=alpha), size, size),
    ]
    assert_allclose(pvalues, alpha, rtol=1e-6)


def test_simulation_on_demand_continues_the_tables():
    for value in (cv.mq_critical_value, lambda p: cv.harris_critical_value(p, p - 3)):
        assert value(13) == pytest.approx(2 * value(12) - value(11), rel=0.03)


def test_the_harris_draws_follow_their_definition():
    n = _simulation.STEPS
    rng = np.random.default_rng(np.random.SeedSequence(_simulation.SEED, spawn_key=(0, 0)))
    noise, steps = rng.standard_normal((2, 4, n))
    regressors = np.c_[steps[:2].cumsum(axis=1).T, np.ones(n), np.arange(n)]
    resid = noise[:2].T - regressors @ np.linalg.lstsq(regressors, noise[:2].T, rcond=None)[0]
    draws = _simulation.harris_draws(4, "ct", 1)
    assert draws[0, 2, 1] == pytest.approx((resid.cumsum(axis=0) ** 2).sum() / n**2, rel=1e-5)


@pytest.mark.parametrize("name", ["harris", "mq"])
def test_the_generator_makes_the_shipped_tables(name):
    shipped = (resources.files(cv) / "tables" / f"{name}.csv").read_text().splitlines()[2:]
    fresh = list(getattr(_generate, f"{name}_rows")(600))
    assert fresh[0] == shipped[0]
    medians = [[float(row.split(",")[-14]) for row in rows[1:]] for rows in (fresh, shipped)]
    assert_allclose(*medians, rtol=0.2)


def test_the_simulated_engle_granger_law_is_mackinnons():
    law = _tables.engle_granger_distribution(6, "c")
    assert_allclose(law.critical_value(np.array([0.05, 0.1])), mackinnoncrit(7, "c", 500)[1:], 0.02)


def test_dimensions_out_of_range():
    with refused("from 1 to n_vars=3", error=ValueError):
        cv.harris_pvalue(1.0, 3, 4)
    with refused("at most 50", error=ValueError):
        cv.mq_critical_value(51)
    with refused("'c', 'ct'", error=ValueError):
        cv.sl_pvalue(1.0, 2, trend="n")


LOOKUPS = {
    "sl": (lambda statistic: cv.sl_pvalue(statistic, 2), [1, 0]),
    "sl with the least shape": (lambda statistic: cv.sl_pvalue(statistic, 1, trend="c"), [1, 0]),
    "harris": (lambda statistic: cv.harris_pvalue(statistic, 3, 2), [1, 0]),
    "mq": (lambda statistic: cv.mq_pvalue(statistic, 2), [0, 1]),
    "cips": (lambda statistic: cv.cips_pvalue(statistic, 7, 25), [0, 1]),
}


@pytest.mark.parametrize(("pvalue", "limits"), LOOKUPS.values(), ids=LOOKUPS)
def test_no_statistic_gives_a_silent_nan(pvalue, limits):
    for size in (1e308, np.inf):
        assert list(pvalue([-size, size])) == limits
    with pytest.warns(AssumptionWarning, match="missing value"):
        assert list(np.isnan(pvalue([np.nan, 1.0]))) == [True, False]
    with refused("real", error=TypeError):
        pvalue(np.array([1j]))


def test_the_cips_table_between_its_cells():
    draws = _simulation.cips_draws(7, 24, "ct", 4000)
    ours = [cv.cips_critical_value(7, 24, trend="ct", alpha=alpha) for alpha in (0.05, 0.5)]
    assert_allclose(ours, np.quantile(draws, [0.05, 0.5]), atol=0.03)
    assert_allclose(cv.cips_pvalue(ours, 7, 24, trend="ct"), [0.05, 0.5])
    assert cv.cips_critical_value(5000, 900) == cv.cips_critical_value(200, 200)
