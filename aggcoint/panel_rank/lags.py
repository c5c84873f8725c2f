"""One lag order for the whole panel, by a pooled test of each lag's coefficients."""

import numpy as np

from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.vecm_moments import compute_moments

_CRITICAL_VALUE = 1.96
# These weights are fitted to simulated random walks; the benchmark's part "lag_test" checks them.
_BIAS_BY_CASE = {1: -0.3, 2: 0.1, 3: -0.2, 4: 1.7, 5: 1.7}
_BIAS_PER_BREAK, _BIAS_OF_MANY_SEASONS = 1.65, 0.75


def _bias(deterministics: Deterministics, lag: int) -> Array:
    """The b of b / n, the mean diagonal element of the last Γ where the true one is zero."""
    lengths, (breaks, _, _, seasons) = deterministics.lengths, deterministics.dummies
    edges = np.sort(np.column_stack([breaks, lengths]))
    longest_stretch = np.diff(edges, prepend=0).max(axis=1)
    of_breaks = _BIAS_PER_BREAK * (lengths / longest_stretch - 1)
    of_seasons = 1 - seasons * (lag % seasons == 0)
    of_seasons = of_seasons - _BIAS_OF_MANY_SEASONS * (seasons - 1) ** 2 / lengths
    return _BIAS_BY_CASE[deterministics.case] + lag % 2 + of_breaks + of_seasons


def lag_score(series: Array, deterministics: Deterministics, members: Array, lag: int) -> float:
    """Σ √(nm) (tr Γ / m - b / n) / √N for the last of ``lag`` lags; near N(0, 1) if Γ = 0.

    Under the root, n leaves out one row for each dummy.
    """
    n_vars = series.shape[1]
    moments = compute_moments(series[members], deterministics, members, lag)
    last = moments.johansen().fit()[0][..., (lag - 1) * n_vars : lag * n_vars]
    excess = np.trace(last, axis1=1, axis2=2) / n_vars
    excess -= _bias(deterministics, lag)[members] / moments.nobs
    n_dummies, n_dates = deterministics.dummies.take(members).counts()
    weights = np.sqrt((moments.nobs - n_dummies - n_dates * (lag + 1)) * n_vars)
    return float(weights @ excess / np.sqrt(len(members)))


def pooled_lags(
    series: Array, deterministics: Deterministics, caps: Array, room: Array
) -> tuple[Array, Array]:
    """Each entity's lags in the statistic, and in the null model.

    The first is the panel's last significant lag, at least 1, within the entity's cap. Noise in
    the levels makes every lag negative, and those left out make the test reject. So where the
    first and the last lag are negative, the null model has one more, if there is ``room``.
    """
    for lag in range(caps.max(), 1, -1):
        members = np.flatnonzero(caps >= lag)
        score = lag_score(series, deterministics, members, lag)
        if abs(score) > _CRITICAL_VALUE:
            noisy = score < 0 and lag_score(series, deterministics, members, 1) < 0
            lags = np.minimum(caps, lag)
            return lags, np.minimum(lags + noisy, room)
    return np.minimum(caps, 1), np.minimum(caps, 1)
