"""The wild bootstrap: its signs, and the residuals that they multiply."""

import numpy as np

from aggcoint.numerics.linalg import Array, gram, solve

_LEAST_SHARE_LEFT = 0.25


def random_signs(rng: np.random.Generator, shape: tuple[int, ...], *, bits: bool = False) -> Array:
    """Rademacher weights: 1 or -1, with equal chances.

    ``bits`` is faster, but gives a seed other signs, so each bootstrap keeps to one setting.
    """
    return 1.0 - 2.0 * (
        rng.integers(2, size=shape, dtype=bool) if bits else rng.random(shape) < 0.5
    )


def correct_for_leverage(resid: Array, regressors: Array) -> Array:
    """Each period's residuals over 1 - h, as in HC3, but at most quadrupled.

    h is the period's leverage among ``regressors`` ``(..., regressor, time)``.
    """
    leverage = (regressors * solve(gram(regressors), regressors)).sum(axis=-2, keepdims=True)
    return resid / np.maximum(1 - leverage, _LEAST_SHARE_LEFT)
