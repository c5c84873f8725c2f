"""Residuals for a wild bootstrap, restored to the size that fitting took from them."""

import numpy as np

from aggcoint.numerics.linalg import Array, gram, solve

_LEAST_SHARE_LEFT = 0.25


def correct_for_leverage(resid: Array, regressors: Array) -> Array:
    """Each period's residuals over 1 - h, as in HC3, but at most quadrupled.

    h is the period's leverage among ``regressors`` ``(..., regressor, time)``.
    """
    leverage = (regressors * solve(gram(regressors), regressors)).sum(axis=-2, keepdims=True)
    return resid / np.maximum(1 - leverage, _LEAST_SHARE_LEFT)
