import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

from aggcoint.numerics import sieve

COEFS = np.array([[0.5, 0.1, -0.3, 0.0], [0.2, 0.3, 0.0, 0.4]])
SHOCKS = np.random.default_rng(0).standard_normal((3, 2, 300))


def test_paths_follow_the_recursion():
    expected = np.zeros((3, 2, 302))
    for t in range(300):
        past = np.c_[expected[..., t + 1], expected[..., t]]
        expected[..., t + 2] = past @ COEFS.T + SHOCKS[..., t]
    assert_allclose(sieve.run_var(COEFS, SHOCKS), expected[..., 2:])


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
