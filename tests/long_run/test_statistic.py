"""The estimators against arch, statsmodels and plain formulas; and what must not move them."""

import numpy as np
import pandas as pd
import pytest
from arch.unitroot.cointegration import DynamicOLS, FullyModifiedOLS
from scipy import optimize, stats

from aggcoint.long_run import pmg
from aggcoint.long_run.design import Design, cross_section_averages
from aggcoint.long_run.specification import Sample
from aggcoint.long_run.statistic import RULES, Tuning
from tests.long_run.support import (
    NAMES,
    build,
    by_entity,
    chained_averages,
    ecm_columns,
    entities,
    fit,
    ols,
    panel,
    years,
)
from tests.support import warned

close = np.testing.assert_allclose


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_each_entitys_dols_and_fmols_agree_with_arch(trend):
    frame, kernel = panel(4, ragged=True), {"kernel": "bartlett", "bandwidth": 4}
    dols = fit(frame, "dols", "asymptotic", trend=trend, k_ar_diff=2, leads=1, bandwidth=4)
    fmols = fit(frame, "fmols", "asymptotic", trend=trend, bandwidth=4)
    for n, own in enumerate(entities(frame)):
        data = own["y"], own[["x1", "x2"]]
        for ours, theirs in [
            (dols, DynamicOLS(*data, trend, lags=2, leads=1).fit(**kernel)),
            (fmols, FullyModifiedOLS(*data, trend).fit(**kernel)),
        ]:
            close(ours.unit_params.iloc[n], theirs.params[:2], rtol=1e-8)
            close(ours.unit_bse.iloc[n], theirs.std_errors[:2], rtol=1e-8)
    close(dols.bse, np.sqrt((dols.unit_bse**2).sum()) / 4)


def ratio(regressions):
    levels = np.mean([ols(columns).params[:3] for columns in regressions], axis=0)
    return np.r_[-levels[:2] / levels[2], levels[2]]


@pytest.mark.parametrize("n_periods", [42, 70], ids=["overlapping halves", "true halves"])
def test_the_jackknife_against_refits_on_plain_columns(n_periods):
    frame = panel(5, n_periods, ragged=True)
    result = fit(frame, "cs_ardl_ratio", k_ar_diff=1, leads=1, cs_lags=3)
    whole = [ecm_columns(own, 1, 1, chained_averages(frame), 3) for own in entities(frame)]
    n = np.array([len(columns) for columns in whole])
    m = np.maximum(np.ceil(n / 2), whole[0].shape[1] - 1 + 5).astype(int)
    early, late = zip(
        *((c[:rows], c[-rows:]) for c, rows in zip(whole, m, strict=True)), strict=True
    )
    c = (1 / n).sum() / (1 / m - 1 / n).sum()

    def corrected(kept):
        g, *halves = (ratio([sample[i] for i in kept]) for sample in (whole, early, late))
        return g + c * (g - np.mean(halves, axis=0))

    estimate = corrected(range(5))
    left_out = np.array([corrected(np.delete(range(5), i)) for i in range(5)])
    delta = estimate - ratio(whole)
    covariance = 4 * np.cov(left_out.T, bias=True) + np.outer(delta, delta) / 4
    close([*result.params, result.adjustment], estimate)
    close(result.cov_params(), covariance[:2, :2])
    close(result.adjustment_bse, np.sqrt(covariance[2, 2]))
    close(result.resid, np.concatenate([ols(columns).resid for columns in whole]), atol=1e-9)
    assert result.nobs == n.sum() == len(result.resid)
    assert result.resid.index[0] == ("E0", 1904)
    assert result.resid.loc["E1"].index[0] == 1910  # the averages reach back before its start

    own = np.array([ols(columns).params[3:10] for columns in whole])
    assert result.short_run.index.tolist() == list(whole[0].columns[4:11])
    close(result.short_run, np.c_[own.mean(axis=0), stats.sem(own)])
    close(result.pvalues, 2 * stats.t.sf(abs(result.tvalues), 4))
    close(result.conf_int(0.1)[1], result.params + stats.t.ppf(0.95, 4) * result.bse)
    gap = estimate[:2] - [1, 0]
    wald, test = gap @ np.linalg.solve(covariance[:2, :2], gap), result.wald_test("x1 = 1, x2 = 0")
    close([test.statistic, test.pvalue], [wald, stats.f.sf(wald * 3 / 8, 2, 3)])
    close(test.critical_values["5%"], stats.f.ppf(0.95, 2, 3) * 8 / 3)


def test_pmg_maximises_the_likelihood():
    frame = panel(4, ragged=True, spread=0.1)
    result = fit(frame, "pmg", "asymptotic", k_ar_diff=1)
    regressions = [ecm_columns(own, 1, 0) for own in entities(frame)]

    def at(theta):
        return [
            ols(c.assign(y=c["y"] - c[["x1", "x2"]] @ theta).drop(columns=["x1", "x2"]))
            for c in regressions
        ]

    theta = result.params.to_numpy()
    close(sum(each.llf for each in at(theta)), result.llf)
    slope = optimize.approx_fprime(theta, lambda t: sum(each.llf for each in at(t)))
    assert abs(slope * result.bse).max() < 1e-5
    close(result.unit_adjustment, [each.params[0] for each in at(theta)])
    close(result.resid, np.concatenate([each.resid for each in at(theta)]), atol=1e-9)


def test_pmg_keeps_the_higher_of_two_maxima():
    """Five entities adjust slowly to the slope 1, and three at once to the slope 3."""
    slow, quick = (panel(8, 150, root=root).eval("y = y + x2 / 2") for root in (0.8, 0))
    y = np.where(by_entity(slow, np.arange(8) < 3), quick["y"] + 2 * quick["x1"], slow["y"])
    result = fit(slow.assign(y=y)[["y", "x1"]], "pmg", "asymptotic", k_ar_diff=0)
    regressions = Sample(result._specification).regress()
    likelihood = pmg.Likelihood(regressions.moments(2), regressions.counts)
    for starts, end in [([1], 1), ([1, 3], 3), ([3, 1], 3)]:
        close(likelihood.maximise(np.array(starts, dtype=float)[:, None])[0], end, atol=0.1)
    close(likelihood.best_of(result.unit_params.to_numpy()), 3, atol=0.1)
    close(result.params, 3, atol=0.1)


def test_pmg_tries_a_spread_of_slopes_in_a_wide_panel(monkeypatch):
    expected = fit(panel(12), "pmg").params
    monkeypatch.setattr(pmg, "_MOST_CANDIDATES", 4)
    close(fit(panel(12), "pmg").params, expected)


def test_pmg_says_if_it_did_not_converge(monkeypatch):
    monkeypatch.setattr(pmg, "MOST_STEPS", 2)
    with warned("did not converge"):
        assert "Do not rely" in fit(panel(), "pmg").cautions[0]


def test_dfe_is_one_clustered_regression():
    frame = panel(5, ragged=True)
    result = fit(frame, "dfe", "asymptotic", k_ar_diff=1)
    stacked = pd.concat({n: ecm_columns(own, 1, 0) for n, own in enumerate(entities(frame))})
    groups = stacked.index.get_level_values(0).to_numpy()
    columns = np.c_[stacked.drop(columns="const"), np.eye(5)[groups]]
    plain = ols(pd.DataFrame(columns)).get_robustcov_results("cluster", groups=groups)
    close(result.short_run, np.c_[plain.params, plain.bse][3:8])
    close([result.adjustment, result.adjustment_bse], [plain.params[2], plain.bse[2]])
    close(result.resid, plain.resid, atol=1e-9)


def test_a_dated_term_brings_a_pulse_for_each_lead_and_lag():
    frame = panel(4)
    options = {"k_ar_diff": 1, "leads": 1, "breaks": 1915, "shifts": 1930, "impulses": 1945}
    result = fit(frame, "ardl_mg", "asymptotic", **options)
    for n, own in enumerate(entities(frame)):
        columns = ecm_columns(own, 1, 1)
        t = columns.index.to_numpy()
        pulses = [t == year for year in (1914, 1915, 1916, 1929, 1930, 1931, *range(1944, 1948))]
        terms = [np.maximum(t - 1914, 0), t >= 1915, t >= 1930, *pulses]
        plain = ols(pd.DataFrame(np.column_stack([columns, *terms])))
        close(result.unit_params.iloc[n], -plain.params[:2] / plain.params[2])
    assert Sample(result._specification).layout().n_columns.tolist() == [len(plain.params)] * 4


def numbers(result):
    return np.r_[result.params, result.bse, result.uncorrected_bse, result.cd.statistic]


@pytest.mark.parametrize("estimator", NAMES)
@pytest.mark.filterwarnings("ignore::aggcoint.exceptions.AssumptionWarning")
def test_the_size_of_a_term_changes_nothing(estimator):
    """In any variable, in a ragged panel, and with a date of one entity's own."""
    frame, rng = panel(5, 100, ragged=True), np.random.default_rng(1)
    t, first = years(frame), by_entity(frame, np.arange(5) == 0)
    terms = [np.maximum(t - 1929, 0), t >= 1930, (t >= 1970) * first, t == 1985, t % 4 == 1, 1]
    moved = frame + sum(
        by_entity(frame, rng.normal(0, 50, (5, 3))) * np.c_[term + 0 * t] for term in terms
    )
    options = {"breaks": 1930, "shifts": {"E0": 1970}, "impulses": 1985, "seasons": 4}
    options["time_effects"] = estimator in ("dols", "dfe")
    ours, theirs = (fit(each, estimator, **options) for each in (frame, moved))
    close(numbers(theirs), numbers(ours), rtol=1e-6)
    if estimator == "cce_mg":
        close(*(each.test_slopes(reps=9, rng=0).tests for each in (ours, theirs)), rtol=1e-6)
        assert abs(fit(moved, estimator, seasons=None).params - ours.params).max() > 0.1


@pytest.mark.parametrize("estimator", NAMES)
def test_units_and_levels_change_nothing(estimator):
    frame = panel(ragged=True)
    moved = (frame + by_entity(frame, 1e5 * np.arange(18).reshape(6, 3))) * [1e6, 1e-9, 1e12]
    ours, theirs = fit(frame, estimator), fit(moved, estimator)
    close(theirs.tvalues, ours.tvalues, rtol=1e-6)
    close(theirs.params, ours.params * [1e15, 1e-6], rtol=1e-6)


@pytest.mark.parametrize("estimator", ["cce_mg", "cs_dl", "cs_ardl"])
def test_time_effects_take_the_place_of_the_averages(estimator):
    frame = panel(ragged=True)
    plain = {"cce_mg": "mg", "cs_dl": "dols", "cs_ardl": "ardl_mg"}[estimator]
    orders = {} if plain == "mg" else {"k_ar_diff": 1, "leads": 0}
    expected = fit(frame - chained_averages(frame), plain, **orders)
    close(fit(frame, estimator, time_effects=True, **orders).params, expected.params)


@pytest.mark.parametrize("estimator", NAMES)
def test_every_rule_takes_batches(estimator):
    models = [build(panel(seed=seed, ragged=True), estimator) for seed in (0, 1)]
    specification = models[0]._specification
    layout, batch = Sample(specification).layout(), [m._specification.aligned() for m in models]

    def run(series):
        averages = cross_section_averages(series, layout.terms, layout.starts, "chained")
        return RULES[layout.estimator.rule](Design(layout, series, averages).regress(), Tuning(3))

    together = run(np.stack(batch))
    for n, series in enumerate(batch):
        for stacked, alone in zip(together[:3], run(series), strict=False):
            close(stacked[n], alone, rtol=1e-6, atol=1e-12)
