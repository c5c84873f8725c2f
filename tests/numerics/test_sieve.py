import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from aggcoint.numerics import sieve

COEFS = np.array([[0.5, 0.1, -0.3, 0.0], [0.2, 0.3, 0.0, 0.4]])
SHOCKS = np.random.default_rng(0).standard_normal((3, 2, 300))


@pytest.mark.parametrize("n_periods", [1, 14, 45])
@pytest.mark.parametrize(("n_vars", "order"), [(1, 1), (1, 20), (2, 2), (3, 6), (15, 1)])
def test_paths_follow_the_recursion(n_vars, order, n_periods):
    rng = np.random.default_rng(0)
    coefs = rng.standard_normal((4, n_vars, order * n_vars)) / (2 * order * n_vars)
    shocks = rng.standard_normal((3, 4, n_vars, n_periods))  # draw, process, variable, time
    expected = shocks.copy()
    for t in range(n_periods):
        for lag in range(1, min(order, t) + 1):
            matrix = coefs[..., (lag - 1) * n_vars : lag * n_vars]
            expected[..., t] += np.einsum("pij,dpj->dpi", matrix, expected[..., t - lag])
    assert_allclose(sieve.run_var(coefs, shocks), expected, atol=1e-12)


def test_order_and_fit_are_those_of_statsmodels():
    series = sieve.run_var(COEFS, SHOCKS)[0] + 5
    expected = VAR(series.T).fit(6, ic="aic")
    assert sieve.select_order(series) == expected.k_ar
    coefs, resid = sieve.fit_var(series, expected.k_ar)
    assert_allclose(coefs, np.hstack(expected.coefs))
    assert_allclose(resid.T, expected.resid)
    assert sieve.largest_root(coefs) == pytest.approx(1 / np.abs(expected.roots).min())


def test_processes_stay_stable():
    assert sieve.largest_root(sieve.stabilize(3 * COEFS)) == pytest.approx(sieve.MAX_ROOT)
    assert_allclose(sieve.stabilize(COEFS), COEFS)
    corrected = sieve.subtract_bias(np.array([[[0.5]], [[0.9]]]), np.full((2, 1, 1), -0.15))
    assert_allclose(corrected.ravel(), [0.65, 0.975])


def test_wild_shocks_keep_each_date_and_iid_shocks_keep_each_vector():
    fitted = sieve.fit_sieve(SHOCKS[0], 0)
    rng, order = np.random.default_rng(0), 300 - fitted.resid.shape[1]
    wild = fitted.shocks(rng, 5, 300, True)[..., order:] / fitted.resid
    assert_allclose(np.abs(wild), 1)
    assert_allclose(wild[:, 0], wild[:, 1])
    drawn = fitted.shocks(rng, 1, 300, False)[0]
    assert set(map(tuple, drawn.T)) <= set(map(tuple, fitted.resid.T))
