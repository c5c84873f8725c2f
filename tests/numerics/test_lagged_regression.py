import numpy as np
import pytest
from numpy.testing import assert_allclose

from aggcoint.numerics import lagged_regression as regression


@pytest.mark.parametrize("ragged", [False, True])
def test_each_regression_is_least_squares_on_its_own_rows(ragged):
    rng = np.random.default_rng(0)
    y, x = rng.standard_normal((2, 2, 4, 30))
    common, line = rng.standard_normal((2, 1, 30)), np.arange(30.0)
    terms = [(y, 2), (x, 3), (x, -1), (x, 0), (line, 0), (common, 1), (common, 0), (y, 1), (y, 0)]
    lags, stop = (np.array([0, 3, 1, 2]), np.array([29, 20, 25, 29])) if ragged else (3, 29)
    factor = regression.factorise(regression.lagged_moments(terms, lags, stop, lags))
    coefs = regression.coefficients(factor)
    resid = regression.residuals(terms, coefs, lags, stop)
    for draw, i in np.ndindex(2, 4):
        first, last = (np.broadcast_to(bound, 4)[i] for bound in (lags, stop))
        used = [k for k, (_, lag) in enumerate(terms) if lag <= first]
        *rows, target = (
            np.broadcast_to(terms[k][0], y.shape)[draw, i, np.arange(first, last) - terms[k][1]]
            for k in used
        )
        expected, rss = np.linalg.lstsq(np.transpose(rows), target, rcond=None)[:2]
        assert_allclose(coefs[draw, i, used[:-1]], expected)
        assert_allclose([factor[draw, i, -1, -1] ** 2, resid[draw, i] @ resid[draw, i]], rss[0])


def test_a_term_that_others_span_gets_no_weight():
    y, x = np.random.default_rng(0).standard_normal((2, 3, 20))
    coefs = regression.static_coefficients([(x, 0), (0.3 * x, 0), (0 * x, 0), (y, 0)])
    assert_allclose(coefs[:, 0], (x * y).sum(axis=1) / (x * x).sum(axis=1))
    assert_allclose(coefs[:, 1:], 0, atol=1e-12)
