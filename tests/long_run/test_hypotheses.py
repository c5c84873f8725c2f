"""The Hausman, slope and cointegration tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import aggcoint as ac
from aggcoint.long_run.bootstrap import EqualSlopes
from aggcoint.long_run.specification import Sample
from tests.long_run.support import by_entity, chained_averages, entities, fit, ols, panel, years
from tests.support import refused, words

close = np.testing.assert_allclose


def partialled(frame, averages):
    """Each entity's y and x, net of a constant and the averages."""
    for own in entities(frame):
        others = averages.loc[own.index].assign(const=1.0).to_numpy()
        yield own - others @ np.linalg.lstsq(others, own, rcond=None)[0]


def plain_delta(frame, averages):
    systems = [own.to_numpy() for own in partialled(frame, averages)]
    pooled = ols(pd.DataFrame(np.vstack(systems))).params
    resid = [z[:, 0] - z[:, 1:] @ pooled for z in systems]
    scaled = [z / np.sqrt(u @ u / (len(u) - 4)) for z, u in zip(systems, resid, strict=True)]
    weighted = ols(pd.DataFrame(np.vstack(scaled))).params
    total = sum(((z[:, 1:] @ (ols(pd.DataFrame(z)).params - weighted)) ** 2).sum() for z in scaled)
    size, tau = 2 * len(systems), np.mean([len(z) for z in systems]) - 4
    return (total - size) / np.sqrt(2 * size * (tau - 3) / (tau + 1)), resid


def test_a_draw_of_the_slope_test_is_the_plain_recipe():
    frame = panel(5, ragged=True)
    result, averages = fit(frame, "cce_mg"), chained_averages(frame)
    statistic, resid = plain_delta(frame, averages)
    close(result.test_slopes(reps=1).statistic, statistic)

    signs, rebuilt = np.random.default_rng(0).choice([-1.0, 1.0], (60, 2)), []
    for own, u in zip(entities(frame), resid, strict=True):
        rho = u[1:] @ u[:-1] / (u[:-1] @ u[:-1])
        rho += 5 * (1 + rho) / len(u)
        level = 0
        for year, shock in zip(own.index, np.r_[u[0], u[1:] - rho * u[:-1]], strict=True):
            rebuilt.append(level := rho * level + signs[year - 1901, 1] * shock)
    null = EqualSlopes(Sample(result._specification).regress())
    draws = null.dispersion.statistic(null.errors(signs))
    close(draws[1], plain_delta(frame.assign(y=rebuilt), averages)[0])
    assert len(np.unique(null(np.random.default_rng(0), 20)[0])) == 20


def test_the_slope_test_tells_equal_slopes_from_unequal_ones():
    equal, unequal = (fit(panel(20, root=0.8, spread=s), "mg") for s in (0, 1))
    test = equal.test_slopes(reps=99, rng=0)
    assert test.pvalue_asymptotic < 0.001
    assert test.pvalue > 0.05
    assert unequal.test_slopes(reps=99, rng=0).pvalue == 0.01
    assert equal.test_slopes(reps=99, rng=test.seed).pvalue == test.pvalue


def test_hausman_under_each_method():
    frame = panel(8)
    free, pooled = (fit(frame, name, "asymptotic", k_ar_diff=0) for name in ("ardl_mg", "pmg"))
    gap = free.params - pooled.params
    statistic = gap @ np.linalg.solve(free.cov_params() - pooled.cov_params(), gap)
    for test in (free.hausman(), pooled.hausman()):
        close([test.statistic, test.pvalue], [statistic, stats.chi2.sf(statistic, 2)])
    paired = pooled.model.fit().hausman()
    close(paired.pvalue, stats.f.sf(paired.statistic * 6 / 14, 2, 6))
    close(paired.pvalue_asymptotic, stats.chi2.sf(statistic, 2))
    with refused("'pmg'", "'dfe'", "test_slopes()", error=ValueError):
        fit(frame, "dfe").hausman()


def test_the_published_hausman_statistic_may_not_exist():
    published = fit(panel(3, seed=1), "pmg", "asymptotic")
    with refused("not positive definite", 'method="jackknife"'):
        published.hausman()
    paired = published.model.fit().hausman()
    assert np.isnan(paired.pvalue_asymptotic)
    assert 0 < paired.pvalue < 1


@pytest.mark.parametrize("lags", ["auto", 1])
def test_the_cointegration_test_is_cips_of_the_pooled_errors(lags):
    frame = panel(10, ragged=True, root=0.9)
    theta = fit(frame, "cce_pooled", trend="ct").uncorrected_params
    errors = (frame["y"] - frame[["x1", "x2"]] @ theta).rename("e")
    cips = ac.PanelUnitRoot(errors, trend="ct", k_ar_diff=lags).fit(method="asymptotic").tests
    test = fit(frame, "dols", trend="ct").test_cointegration(k_ar_diff=lags)
    close([test.statistic, test.pvalue], cips.loc["cips", ["statistic", "pvalue"]])


def test_the_cointegration_test_with_terms():
    frame = panel(10, 80)
    moved = frame.assign(
        y=frame["y"] + by_entity(frame, 9 * np.arange(10)) * (years(frame) >= 1940)
    )
    ours, theirs = (fit(f, "mg", shifts=1940).test_cointegration() for f in (frame, moved))
    close(ours.statistic, theirs.statistic)
    assert ours.pvalue < 0.01 < fit(panel(10, root=1), "mg").test_cointegration().pvalue
    assert "Shifts: 1940" in words(ours)
    assert len(fit(frame, "mg").test_cointegration(k_ar_diff="bic").k_ar_diff) == 10
    with refused("breaks", "PanelCointegration", error=ValueError):
        fit(frame, "mg", breaks=1940).test_cointegration()
    with refused("80 dates", "k_ar_diff=24"):
        fit(frame, "mg").test_cointegration(k_ar_diff=25)
    assert np.isfinite(fit(frame, "mg").test_cointegration(k_ar_diff=24).statistic)
