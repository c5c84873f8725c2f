from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.aggregate.bootstrap import null_process
from aggcoint.aggregate.statistic import fit_sums
from aggcoint.aggregate.terms import CommonTerms
from aggcoint.numerics.deterministic import detrend
from aggcoint.numerics.processes import arma
from aggcoint.numerics.trends import random_walks

VARIANTS = {
    "studentized": {},
    "published": {"statistic": "angle", "bias_correction": False},
    "wild": {"resampling": "wild"},
    "block": {"resampling": "block"},
    "chi-squared": {"method": "asymptotic"},
    "angle's limit": {"method": "asymptotic", "statistic": "angle"},
}


@cache
def model(seed, departure=0.0, observed=True, **design):
    sample = ac.simulate.micro_panel(n_entities=5, departure=departure, rng=seed, **design)
    source = {"factors": sample.factors} if observed else {"n_factors": 2}
    return ac.AggregateCointegration(sample.data["y"], sample.data["x"], seasons=None, **source)


@pytest.mark.parametrize("variant", VARIANTS)
def test_pvalues_are_spread_under_the_null_and_small_under_the_alternative(variant):
    def pvalues(departure, count):
        fits = [model(n, departure).fit(reps=19, rng=n, **VARIANTS[variant]) for n in range(count)]
        return np.array([fit.pvalue for fit in fits])

    null = pvalues(0, 30)
    assert null.mean() == pytest.approx(0.5, abs=0.16)  # three standard errors
    assert (null <= 0.05).sum() <= 5
    assert (pvalues(0.1, 5) <= 0.05).sum() >= 4


def test_pvalue_and_critical_values_come_from_the_draws():
    result = model(1).fit(reps=199, rng=0)
    draws = np.sort(result.null_distribution)
    assert result.pvalue == (1 + (draws >= result.statistic).sum()) / 200
    assert result.critical_values.to_dict() == {
        "10%": draws[-20],
        "5%": draws[-10],
        "1%": draws[-2],
    }
    angle = model(1).fit(reps=199, rng=0, statistic="angle")
    assert_allclose(angle.tests, result.tests)


def test_errors_match_the_spread_of_the_slope():
    sample = ac.simulate.micro_panel(n_entities=5, rng=0)
    common = (sample.loadings @ sample.factors.to_numpy().T).ravel()
    slopes = np.repeat(sample.slopes, 100)

    def fit(seed, **options):
        u, v = np.random.default_rng(seed).standard_normal((2, 500))
        data = sample.data.assign(x=common + v, y=slopes * (common + v) + u)
        return ac.AggregateCointegration(
            data["y"], data["x"], factors=sample.factors, seasons=None
        ).fit(**options)

    limits = [fit(seed, method="asymptotic", bias_correction=False, reps=1) for seed in range(100)]
    spread = np.std([result.params for result in limits])
    widths = [result.conf_int(under_null=True).loc["x"].diff()[1] for result in limits]
    assert np.mean(widths) / (2 * 1.96) == pytest.approx(spread, rel=0.2)
    assert np.mean([fit(seed, reps=99, rng=0).bse for seed in range(10)]) == pytest.approx(
        spread, rel=0.2
    )


def test_bias_correction_restores_the_errors_persistence():
    found = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        factors = detrend(random_walks(rng, (2, 60)), "c")
        sums = detrend(np.ones((2, 2)) @ factors + arma(rng, (2, 60), 0.7, 0), "c")
        processes = [
            null_process(*fit_sums(sums, factors), factors, CommonTerms("c", 60), "iid", c, 0)
            for c in (0, 1)
        ]
        found.append([p.sieve.coefs[0, ::4].sum() for p in processes])
    plain, corrected = np.mean(found, axis=0)
    assert plain < 0.58
    assert corrected == pytest.approx(0.7, abs=0.08)


@pytest.mark.parametrize("options", [{}, *(VARIANTS[v] for v in ("chi-squared", "angle's limit"))])
@pytest.mark.parametrize("observed", [True, False])
def test_power_rises_from_the_level_to_one(options, observed):
    result = model(0, observed=observed).fit(
        reps=499, rng=0, **{"statistic": "studentized"} | options
    )
    power = result.power([0, 1e-4, 2e-3, 0.2])
    assert power[0] == pytest.approx(0.05, abs=0.03)
    assert power.is_monotonic_increasing
    assert power[0.2] > 0.99


def test_power_predicts_the_rejection_rate():
    predicted = [model(seed).fit(reps=39, rng=seed).power(0.001) for seed in range(30)]
    rejected = [model(seed, 0.001).fit(reps=39, rng=seed).pvalue <= 0.05 for seed in range(30)]
    assert 0.2 < np.mean(predicted) < 0.9
    assert np.mean(rejected) == pytest.approx(np.mean(predicted), abs=0.2)
