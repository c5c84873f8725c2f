"""The draws of both bootstraps, as ``fit`` makes them, against models fitted by statsmodels."""

from functools import cache, partial
from unittest import mock

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, VECM
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import aggcoint as ac
from aggcoint.modified_pc.bootstrap import SystemProcess, fit_process
from aggcoint.modified_pc.johansen import TraceDraws
from aggcoint.modified_pc.statistic import Estimator, modified_components
from aggcoint.numerics.deterministic import detrend, polynomial
from aggcoint.numerics.processes import filtered

PERIODS, REPS = 240, 399
DETERMINISTIC = {"n": "n", "c": "co", "ct": "coli"}


def volatile_system():
    """x1 - 2 x2 is stationary, the trends drift, and volatility triples halfway."""
    shocks = np.random.default_rng(4).standard_normal((3, PERIODS))
    shocks[:, PERIODS // 2 :] *= 3
    walks = (shocks[1:] + np.c_[[1.0, -0.6]]).cumsum(axis=-1)
    return np.vstack([2 * walks[0] + filtered(shocks[0] + 0.5 * shocks[1], 0.5), walks])


DATA = volatile_system()


@cache
def recorded(kind, trend, **options):
    """A fit, and each process of this kind that it drew from, with the series drawn."""
    seen, original = {}, kind.series

    def spy(process, rng, size):
        series = original(process, rng, size)
        seen.setdefault(id(process), (process, []))[1].append(series)
        return series

    with mock.patch.object(kind, "series", spy):
        model = ac.ModifiedPC(DATA.T, rank=1 if kind is SystemProcess else "johansen", trend=trend)
        result = model.fit(reps=REPS, rng=0, **options)
    return result, [(process, np.concatenate(parts)) for process, parts in seen.values()]


def signs_of(shocks, resid):
    """Require shocks ``(draw, variable, time)`` to be each date's residuals under one sign."""
    signs = np.sign((shocks * resid).sum(axis=1))
    assert_allclose(shocks, signs[:, None] * resid, atol=1e-6)
    return signs


def assert_independent(signs):
    assert abs(signs.mean()) < 4 / np.sqrt(signs.size)
    for rows in (signs, signs.T):  # draws, then dates
        overlap = rows @ rows.T / rows.shape[1] - np.eye(len(rows))
        assert np.abs(overlap).max() < 6 / np.sqrt(rows.shape[1])


def errors_and_steps(result, series):
    errors, trends = result.beta.T.to_numpy() @ series, result.beta_perp.T.to_numpy() @ series
    return np.concatenate([errors[..., 1:], np.diff(trends)], axis=-2)


@cache
def sieve_signs():
    result, (*_, (process, draws)) = recorded(SystemProcess, "n")
    zeta, order = errors_and_steps(result, DATA), process.sieve.order
    var = VAR(zeta.T).fit(order)
    leverage = sm.OLS(zeta[0, order:], var.endog_lagged).fit().get_influence().hat_matrix_diag

    paths = errors_and_steps(result, draws)
    paths[:, 1:] -= zeta[1:].mean(axis=-1, keepdims=True)
    past = np.concatenate([paths[..., order - j : -j] for j in range(1, order + 1)], axis=1)
    return signs_of(paths[..., order:] - process.sieve.coefs @ past, var.resid.T / (1 - leverage))


def test_sieve_shocks_are_the_residuals_at_their_dates_over_one_less_leverage():
    assert len(sieve_signs()) == REPS


def test_sieve_signs_are_independent():
    assert_independent(sieve_signs())


@pytest.mark.parametrize(("options", "ratio"), [({}, 3), ({"resampling": "iid"}, 1)])
def test_the_default_sieve_keeps_changing_volatility(options, ratio):
    steps = np.diff(recorded(SystemProcess, "c", **options)[1][-1][1])
    early, late = (half.std(axis=0).mean() for half in np.array_split(steps, 2, axis=-1))
    assert late / early == pytest.approx(ratio, rel=0.2)


@pytest.mark.parametrize(
    ("kind", "options"),
    [(SystemProcess, {}), (SystemProcess, {"resampling": "iid"}), (TraceDraws, {})],
)
def test_draws_keep_the_drift(kind, options):
    draws = recorded(kind, "c", **options)[1][-1][1]
    if kind is TraceDraws:
        draws = draws * np.diff(DATA).std(axis=-1, keepdims=True)
    assert_allclose(np.diff(draws).mean(axis=(0, 2)), np.diff(DATA).mean(axis=-1), rtol=0.1)


def test_the_estimate_is_true_in_the_sieve_draws():
    result, (*_, (_, draws)) = recorded(SystemProcess, "c")
    errors = result.beta.T.to_numpy() @ draws
    assert errors.std() == pytest.approx(result.resid.to_numpy().std(), rel=0.15)


def test_a_false_null_is_calibrated_on_what_is_true_in_the_draws():
    result = recorded(SystemProcess, "c")[0]
    for test, near, far in [
        (result.test_vectors, "y1 - 2 * y2", "y1 - y2"),
        (result.t_test, "y2 = 2", "y2 = 1"),
        (result.wald_test, "y2 = 2", "y2 = 1"),
    ]:
        assert_allclose(test(far).critical_values, test(near).critical_values)
        assert test(far).pvalue < 0.01 < test(near).pvalue
    assert result.test_subspace(["y1 - y2", "y3"]).critical_values["5%"] < 20
    reach = (result.conf_int()[1] - result.params) / result.bse
    assert reach.between(1.5, 5).all()


def test_the_wild_sieve_is_as_persistent_as_the_true_errors():
    inference = recorded(SystemProcess, "c")[0]._inference
    estimator, persistence = Estimator(polynomial("c", 80), "qs", None), {"wild": [], "iid": []}
    for seed in range(60):
        data = ac.simulate.cointegrated_system(
            [1, -1], n_periods=80, ar=0.6, error_scale=0.3, rng=seed
        )
        series = detrend(data.data.to_numpy().T, "c")
        sample = modified_components(series, 1, estimator).components
        for resampling, found in persistence.items():
            scheme = inference._replace(resampling=resampling, seed=seed)
            found.append(fit_process(series, sample, estimator, scheme).sieve.coefs[0, ::2].sum())
    assert np.mean(persistence["wild"]) == pytest.approx(0.6, abs=0.035)
    assert np.mean(persistence["iid"]) < 0.555


@cache
def johansen_signs(trend, rank):
    process, draws = recorded(TraceDraws, trend)[1][rank]
    series, lags = detrend(DATA, trend), process.lags
    draws = draws * np.diff(series).std(axis=-1, keepdims=True)
    assert_allclose(draws[..., : lags + 1] - series[:, : lags + 1], 0, atol=1e-8)

    # What the null model expects of a draw differs from the sample's only through its past.
    terms = DETERMINISTIC[trend] if rank else DETERMINISTIC[trend].removesuffix("li")
    model = partial(VECM, series.T, k_ar_diff=lags, coint_rank=rank, deterministic=terms)
    waves = np.cos(np.pi * np.outer(np.arange(-1, PERIODS - 1) + 0.5, [1, 2, 3, 4]) / (PERIODS - 1))
    kept = np.array(recorded(TraceDraws, trend)[0]._estimate.johansen.tests[rank].cosines, int)
    null = model(exog=waves[:, kept - 1] if kept.size else None).fit()
    gaps = draws - series
    expected = sum(block @ gaps[..., lags + 1 - j : -j] for j, block in enumerate(null.var_rep, 1))
    return signs_of(null.resid.T + gaps[..., lags + 1 :] - expected, null.resid.T)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("rank", [0, 1])
def test_johansen_draws_follow_the_null_model_with_each_residual_at_its_date(trend, rank):
    assert len(johansen_signs(trend, rank)) == REPS


def test_johansen_signs_are_independent_within_and_between_ranks():
    assert_independent(np.vstack([johansen_signs("c", rank) for rank in (0, 1)]))


def test_johansen_draws_keep_changing_volatility_under_any_resampling():
    steps = np.diff(recorded(TraceDraws, "c", resampling="iid")[1][0][1])
    early, late = (half.std(axis=0).mean() for half in np.array_split(steps, 2, axis=-1))
    assert late / early == pytest.approx(3, rel=0.2)


def test_johansen_pvalues_rank_the_sample_among_its_draws():
    result, (_, (process, draws)) = recorded(TraceDraws, "c")
    statistics = [coint_johansen(draw.T, 0, process.lags).lr1[1] for draw in draws]
    test = result.johansen_tests.loc[1]
    assert test["pvalue"] == (1 + np.sum(statistics >= test["statistic"])) / (1 + REPS)
    assert test["5%"] == pytest.approx(sorted(statistics)[-20])
