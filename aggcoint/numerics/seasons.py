"""Whether series have a seasonal pattern, and whether it changes."""

import numpy as np
from scipy import special

from aggcoint.numerics.deterministic import YEARS_FOR_CHANGE, Deterministics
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


def pattern_changes(series: Array, terms: Deterministics) -> bool:
    """Whether an F-test finds a steady change in the pattern of ``(entity, variable, time)``.

    Real patterns do change. What a fixed one leaves of them is stationary, and passes for mean
    reversion or a relation. The level is shared among the entities.
    """
    seasons, lengths = terms.dummies.seasons, terms.lengths
    tested = (seasons > 1) & (lengths >= YEARS_FOR_CHANGE * seasons)
    if not tested.any():
        return False
    dated = terms.with_dummies(terms.dummies.without_seasons())
    before, after = (
        sum_of_squares(dated.net_steps(np.diff(terms.deseasonalised(series, changing))))[tested]
        for changing in (False, True)
    )
    added = (seasons - 1)[tested, None]
    df = (lengths - 2 - terms.dummies.counts()[0])[tested, None] - added
    pvalues = special.fdtrc(added, df, (before / after - 1) * df / added)
    return bool((pvalues * tested.sum() <= _LEVEL_FOR_ONE_SERIES).any())
