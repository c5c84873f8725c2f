"""Unit-root regressions and statistics, for whole batches of series.

Series are left-aligned: time is the last axis, and what follows a series' first
``lengths`` periods is ignored. ``lags`` and ``lengths`` broadcast over the batch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aggcoint.numerics.deterministic import polynomial
from aggcoint.numerics.lagged_regression import (
    Lagged,
    coefficients,
    factorise,
    lagged_moments,
    residuals,
)
from aggcoint.numerics.lags import best_order, criterion_penalty
from aggcoint.numerics.linalg import Array, cholesky, diagonal, sum_of_squares, transpose

_COLLINEAR = 1e-12
_ZERO = 1e-250


def _count_used(terms: Sequence[Lagged], lags: Array | int) -> Array:
    """How many of the terms each regression has."""
    return (np.array([lag for _, lag in terms]) <= np.asarray(lags)[..., None]).sum(axis=-1)


class LevelRegression(NamedTuple):
    """Regressions of a difference on controls and a lagged level.

    ``factor`` is the Cholesky factor of the moments of the controls, the level and the
    difference, in that order, so its last 2 x 2 block has the controls partialled out.
    """

    factor: Array
    df_resid: Array
    terms: Sequence[Lagged]
    lags: Array | int
    moments: Array  # as `lagged_moments` gives them

    @property
    def cross(self) -> Array:
        """Σ y[t-1] Δy[t], given the controls."""
        return self.factor[..., -1, -2] * self.factor[..., -2, -2]

    @property
    def squares(self) -> Array:
        """Σ y[t-1]², given the controls."""
        return self.factor[..., -2, -2] ** 2

    @property
    def rss(self) -> Array:
        """The residual sum of squares."""
        return self.factor[..., -1, -1] ** 2

    @property
    def tvalue(self) -> Array:
        """The t-ratio of the level."""
        return self.factor[..., -1, -2] / self.factor[..., -1, -1] * np.sqrt(self.df_resid)

    @property
    def degenerate(self) -> Array:
        """Whether a term is zero, the regressors are collinear, or the fit is exact."""
        left, whole = diagonal(self.factor) ** 2, sum_of_squares(self.factor)
        return np.asarray((left < _COLLINEAR * whole + _ZERO).any(axis=-1))

    def coefficients(self) -> Array:
        """The coefficients of the controls, and last the level's."""
        return coefficients(self.factor)

    def nested(self, n_controls: int) -> "LevelRegression":
        """The regression with only the first controls, from the same moments."""
        kept = [*range(n_controls), -2, -1]
        moments = self.moments[np.ix_(kept, kept)]
        df_resid = self.df_resid + _count_used(self.terms[n_controls:-2], self.lags)
        terms = [self.terms[k] for k in kept]
        return LevelRegression(factorise(moments), df_resid, terms, self.lags, moments)

    def residuals(self, stop: Array | int, skip: int = 0) -> Array:
        """The difference less all fitted terms but the first ``skip``, from the least lag on."""
        return residuals(self.terms[skip:], self.coefficients()[..., skip:], self.lags, stop)


def as_controls(trend: str, n_periods: int) -> list[Lagged]:
    """The terms of ``trend``, as a regression takes them."""
    return [(term, 0) for term in polynomial(trend, n_periods).levels[0]]


def lagged_rows(terms: Sequence[Lagged], first: Array | int, stop: Array | int) -> Array:
    """Stack terms as ``(..., term, period)``, with zeros outside ``first`` to ``stop``.

    The periods run from the smallest ``first`` to the largest ``stop``.
    """
    begin, end = int(np.min(first)), int(np.max(stop))
    batch = np.broadcast_shapes(*{series.shape[:-1] for series, _ in terms})
    rows = np.empty((*batch, len(terms), end - begin))
    for row, (series, lag) in enumerate(terms):
        absent = max(lag - begin, 0)
        rows[..., row, :absent] = 0
        rows[..., row, absent:] = series[..., begin + absent - lag : end - lag]
    periods = np.arange(begin, end)
    inside = (periods >= np.asarray(first)[..., None]) & (periods < np.asarray(stop)[..., None])
    if not inside.all():
        rows *= inside[..., None, :]
    return rows


def level_regression(
    difference: Array,
    level: Array,
    controls: Sequence[Lagged],
    lags: Array | int,
    stop: Array | int,
) -> LevelRegression:
    """Regress ``difference`` on the controls and ``level``, from period ``lags`` to ``stop``.

    Each regression leaves out the controls that are lagged by more than its own ``lags``.
    """
    terms = [*controls, (level, 0), (difference, 0)]
    df_resid = stop - lags - (_count_used(terms, lags) - 1)
    moments = lagged_moments(terms, lags, stop, lags)
    return LevelRegression(factorise(moments), df_resid, terms, lags, moments)


def without_start(series: Array, trend: str, lengths: Array | int) -> Array:
    """Subtract what ``trend`` absorbs anyway, so that a large mean or slope costs no digits."""
    if trend == "n":
        return series
    series = series - series[..., :1]
    if trend == "ct":
        last = np.broadcast_to(lengths - 1, series.shape[:-1])[..., None]
        series -= np.take_along_axis(series, last, axis=-1) / last * np.arange(series.shape[-1])
    return series


def adf_regression(
    series: Array,
    trend: str,
    lags: Array | int,
    lengths: Array | int | None = None,
    controls: Sequence[Lagged] = (),
) -> LevelRegression:
    """Δy[t] on the deterministic terms, lagged differences, further controls and y[t-1]."""
    lengths = series.shape[-1] if lengths is None else lengths
    series = without_start(series, trend, lengths)
    steps = np.diff(series)
    own = [(steps, lag) for lag in range(1, np.max(lags) + 1)]
    terms = [*as_controls(trend, steps.shape[-1]), *own, *controls]
    return level_regression(steps, series[..., :-1], terms, lags, lengths - 1)


def cadf_regression(panel: Array, trend: str, lags: Array | int) -> LevelRegression:
    """Pesaran's (2007) ADF regression with the mean of a balanced panel ``(..., entity, time)``."""
    mean = without_start(panel.mean(axis=-2, keepdims=True), trend, panel.shape[-1])
    steps = np.diff(mean)
    common = [(mean[..., :-1], 0), *((steps, lag) for lag in range(np.max(lags) + 1))]
    return adf_regression(panel, trend, lags, controls=common)


def select_adf_lags(
    series: Array,
    trend: str,
    maxlags: Array | int,
    criterion: str,
    lengths: Array | int | None = None,
) -> Array:
    """The lags that minimise an information criterion, on the rows that all orders share."""
    lengths = series.shape[-1] if lengths is None else lengths
    series = without_start(series, trend, lengths)
    steps = np.diff(series)
    fixed = [*as_controls(trend, steps.shape[-1]), (series, 0)]
    terms = [*fixed, *((steps, lag) for lag in range(1, np.max(maxlags) + 1)), (steps, 0)]
    factor = factorise(lagged_moments(terms, maxlags, lengths - 1, maxlags))
    return best_order(factor, len(fixed), 1, criterion_penalty(criterion, lengths - 1 - maxlags))


def lag_moments(series: Array) -> tuple[Array, Array]:
    """Σ Y[t] Y[t-1]' and Σ Y[t-1] Y[t-1]'."""
    past = transpose(series[..., :-1])
    return series[..., 1:] @ past, series[..., :-1] @ past


def mq_statistic(cross: Array, lagged: Array, n_periods: int) -> Array:
    """Bai and Ng's (2004) T(v - 1), for the smallest root v of the symmetrised VAR(1)."""
    inverse = np.linalg.inv(cholesky(lagged))
    symmetric = inverse @ (cross + transpose(cross)) @ transpose(inverse) / 2
    return n_periods * (np.linalg.eigvalsh(symmetric)[..., 0] - 1)
