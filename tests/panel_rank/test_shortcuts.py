"""The bootstrap's quick routes give the numbers of the plain ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.numerics import linalg, vecm
from aggcoint.numerics.sieve import run_var, run_var_on_signs
from aggcoint.numerics.vecm_moments import compute_moments
from aggcoint.panel_rank.bootstrap import null_processes
from aggcoint.panel_rank.fitting import systems_of
from aggcoint.panel_rank.statistic import unit_statistics

PANEL = ac.simulate.panel_var(n_entities=10, n_periods=50, psi=(0.7, 1, 1), rng=0).data


@pytest.mark.parametrize(("n_vars", "order", "n_periods"), [(1, 1, 5), (3, 2, 43), (2, 11, 33)])
def test_paths_from_signs_follow_the_recursion(n_vars, order, n_periods):
    rng = np.random.default_rng(0)
    coefs = rng.normal(0, 0.2, (4, n_vars, n_vars * order))
    resid, signs = rng.normal(size=(4, n_vars, n_periods)), rng.choice([-1, 1], (20, 4, n_periods))
    expected = run_var(coefs, signs[:, :, None] * resid)
    assert_allclose(run_var_on_signs(coefs, resid, signs), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ac.PanelSLRank, {"k_ar_diff": 0, "n_factors": 0, "trend": "c"}),
        (ac.PanelSLRank, {"k_ar_diff": 3}),
        (ac.PanelSLRank, {"k_ar_diff": 1, "breaks": 20, "impulses": 40, "seasons": 4}),
        (ac.PanelSLRank, {"k_ar_diff": 1, "shifts": {2: 30}}),
        (ac.PanelJohansen, {"k_ar_diff": 2, "n_factors": 0, "pooled": True}),
    ],
)
def test_a_batch_of_draws_has_the_statistics_of_each_as_a_sample(model, options):
    built = model(PANEL, **{"seasons": None} | options)
    specification, inference = built._specification, built.fit(method="asymptotic")._inference
    lags, procedure = specification.lags.limits, specification.options
    systems = systems_of(specification, specification.values, lags)
    starts, no_factors = np.zeros(10, int), np.zeros((0, 1))
    ((process,),) = null_processes(systems, lags, starts, no_factors, procedure, [1], inference)
    draws = process.simulate(np.random.default_rng(0), 20)
    shocks = process.draw_shocks(np.random.default_rng(0), 20)
    assert_allclose(draws.series, run_var(process.var, shocks), atol=1e-10)

    together = unit_statistics(draws, procedure, range(3))[0]
    one = systems._replace(series=draws.series[7])
    assert_allclose(together[7], unit_statistics(one, procedure, range(3))[0], rtol=1e-7)


def test_an_interleaved_stack_with_a_singular_matrix_still_has_a_factor():
    rows = np.random.default_rng(0).standard_normal((300, 4, 9))
    rows[5, 2] = 0
    moments = linalg.gram(linalg.interleaved(rows))
    assert moments.strides[0] == moments.itemsize
    assert_allclose(linalg.gram(linalg.cholesky(moments)), rows @ rows.swapaxes(1, 2), atol=1e-9)


def test_residuals_from_the_regression_are_those_of_the_var():
    specification = ac.PanelSLRank(PANEL.iloc[6:], breaks=25, n_factors=0)._specification
    series, _, terms, lags = systems_of(specification, specification.values, np.full(10, 2))[:4]
    fit = vecm.estimate(series, terms, lags, 1)
    expected = vecm.residuals(series, terms, lags, vecm.levels_form(fit.dynamics), fit.vectors)[0]
    moments = compute_moments(series, terms, np.arange(10), 2)
    coefs = moments.johansen().fit(fit.vectors)[0]
    assert_allclose(moments.residuals(series, coefs), expected[..., 3:], atol=1e-9)
