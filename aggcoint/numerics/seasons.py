"""Whether series have a seasonal pattern."""

import numpy as np
from scipy import special

from aggcoint.numerics.linalg import Array, sum_of_squares

_CLEAR_F = 2.0
_FEWEST_FOR_A_MEDIAN = 5
_LEVEL_FOR_ONE_SERIES = 0.001


def seasonal_f(steps: Array, counts: Array, period: int) -> Array:
    """The one-way F by season of centred ``(entity, variable, time)``, zero after ``counts``."""
    in_season = np.arange(steps.shape[-1])[:, None] % period == np.arange(period)  # (time, season)
    sizes = (counts[:, None] - np.arange(period) + period - 1) // period  # (entity, season)
    between = ((steps @ in_season) ** 2 / sizes[:, None]).sum(axis=-1)
    within = np.maximum(sum_of_squares(steps) - between, 1e-15 * between + 1e-300)
    return between / (period - 1) / (within / (counts[:, None] - period))


def seasonal_evidence(steps: Array, counts: Array, period: int) -> tuple[float, bool]:
    """The largest of the variables' median F, and whether the pattern is clear."""
    statistics = seasonal_f(steps, counts, period)
    strength = float(np.median(statistics, axis=0).max())
    if len(steps) >= _FEWEST_FOR_A_MEDIAN:
        return strength, strength > _CLEAR_F
    pvalues = special.fdtrc(period - 1, counts[:, None] - period, statistics)
    return strength, bool(pvalues.min() <= _LEVEL_FOR_ONE_SERIES)
