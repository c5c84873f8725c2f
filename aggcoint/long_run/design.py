"""The entity regressions: their rows, their columns, and the averages over entities.

Series are left-aligned ``(..., entity, variable, time)``, with y first. A regression's columns are
the averages, the differences, x, then y[t-1] in an error-correction model, and last the left side.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from aggcoint.long_run.estimators import LongRunEstimator
from aggcoint.numerics.deterministic import N_TERMS, Deterministics
from aggcoint.numerics.linalg import (
    Array,
    combine,
    diagonal,
    gram,
    orthonormal_rows,
    solve_triangular,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.spans import chained_mean, on_calendar
from aggcoint.numerics.trends import cumulate
from aggcoint.numerics.unit_roots import lagged_rows

_SPARE_ROWS = {"asymptotic": 2, "jackknife": 6}  # beyond the coefficients
_ROUNDING = 1e-13  # of an entry of an orthonormal basis
# What is left of a collinear column: of its size net of the terms, since data may have been
# stored as float32; and of its size with them.
_COLLINEAR, _ABSORBED = 1e-6, 1e-11


class Orders(NamedTuple):
    """Lagged differences p, leads a, and lags of the averages q."""

    k_ar_diff: int = 0
    leads: int = 0
    cs_lags: int = 0


def without_dummies(series: Array, terms: Deterministics) -> Array:
    """The series less their dated terms and seasons, fitted in differences. The drift stays."""
    if not terms.dummies.present:
        return series
    inside = np.arange(1, series.shape[-1]) < terms.lengths[:, None, None]
    dummies = terms.of_entities(np.diff(terms.with_trend("c").levels[:, 1:])) * inside
    basis = orthonormal_rows(np.where(np.abs(dummies) > _ROUNDING, dummies, 0))
    steps = np.diff(series) * inside
    fitted, of_drift = (combine(each @ transpose(basis), basis) for each in (steps, inside))
    free: Array = inside - of_drift  # the part of a drift that the dummies cannot mimic
    drift = steps @ transpose(free) / np.maximum(sum_of_squares(free), _ROUNDING)[..., None]
    return series - cumulate(fitted - drift * of_drift)


def cross_section_averages(series: Array, terms: Deterministics, starts: Array, how: str) -> Array:
    """The averages ``(..., variable, date)``, up to a constant.

    They are taken net of the dummies, so that one entity's shift does not reach the others.
    """
    by_entity = np.moveaxis(without_dummies(series, terms), -3, 0)
    levels = on_calendar(by_entity, starts, terms.lengths)
    if how == "chained":
        return chained_mean(np.diff(levels))
    present = (~np.isnan(levels)).sum(axis=0)
    means = np.nansum(levels, axis=0) / np.maximum(present, 1)
    latest = np.maximum.accumulate(np.arange(means.shape[-1]) * (present > 0), axis=-1)
    return np.take_along_axis(means, latest, -1) - means[..., :1]  # an empty date keeps the last


def by_span(averages: Array, starts: Array, n_periods: int, before: int = 0) -> Array:
    """Averages on each entity's own periods and ``before`` earlier ones, with an entity axis."""
    starts = starts if np.ptp(starts) else starts[:1]
    dates = starts[:, None] + np.arange(-before, n_periods)
    return np.swapaxes(np.take(averages, dates, axis=-1, mode="clip"), -2, -3)


class Layout:
    """Which rows and how many columns the regressions have. It needs no values."""

    def __init__(
        self,
        estimator: LongRunEstimator,
        orders: Orders,
        terms: Deterministics,
        starts: Array,
        k: int,
    ) -> None:
        self.estimator, self.orders, self.terms = estimator, orders, terms
        self.starts, self.k = starts, k
        p, a, q = orders
        self.n_levels = k + estimator.ecm
        # The lags of each variable's average, and of its difference; a lead is a negative lag.
        self._average_lags = self._difference_lags = [range(0)]
        if estimator.averages:
            of_y = range(1 if estimator.form == "dl" else q + 1)
            self._average_lags = [of_y] + [range(q + 1)] * k
        if estimator.dynamic:
            of_y = range(1, p + 1) if estimator.ecm else range(0)
            self._difference_lags = [of_y] + [range(-a, p + 1)] * k
        # The averages reach back before an entity's own start.
        self.first = np.maximum(p + 1 if estimator.dynamic else 0, q - starts)
        self.counts = terms.lengths - a - self.first

    @property
    def averages(self) -> list[tuple[int, int]]:
        """The variable and the lag of each column of averages."""
        return [(z, lag) for z, lags in enumerate(self._average_lags) for lag in lags]

    @property
    def differences(self) -> list[tuple[int, int]]:
        """The variable and the lag of each column of differences."""
        return [(z, lag) for z, lags in enumerate(self._difference_lags) for lag in lags]

    @cached_property
    def pulses(self) -> Array:
        """Whether each ``(entity, period)`` is reached by a lead or lag of a dated term.

        A pulse fits its row exactly, so the row is zeroed in place of a column.
        """
        p, a, q = self.orders
        reach = max(p + 1 if self.estimator.dynamic or self.estimator.kernel else 0, q)
        dummies, periods = self.terms.dummies, np.arange(self.terms.lengths.max())
        found = np.zeros((len(self.first), len(periods)), dtype=bool)
        for dates, last in zip(dummies[:3], (reach - 1, reach - 1, reach), strict=True):
            elapsed = periods + 1 - dates[..., None]
            found |= ((dates[..., None] > 0) & (elapsed >= -a) & (elapsed <= last)).any(axis=1)
        return found

    def window(self, first: Array, counts: Array) -> Array:
        """Whether each ``(entity, period)`` is among ``counts`` periods from ``first``."""
        elapsed = np.arange(self.terms.lengths.max()) - first[:, None]
        return (elapsed >= 0) & (elapsed < counts[:, None])

    @cached_property
    def n_columns(self) -> Array:
        """K, each entity's number of coefficients."""
        dummies = self.terms.dummies
        n_terms = N_TERMS[self.terms.trend] + dummies.counts()[0]
        if dummies.dated:  # an impulse is one of its own pulses
            pulses = (self.pulses & self.window(self.first, self.counts)).sum(axis=1)
            n_terms = n_terms + pulses - np.count_nonzero(dummies.impulses, axis=1)
        return n_terms + sum(map(len, self._average_lags + self._difference_lags)) + self.n_levels

    def periods_needed(self, method: str) -> Array:
        """The fewest periods that each entity must have under a method."""
        return self.n_columns + _SPARE_ROWS[method] + self.terms.lengths - self.counts

    def supports(self, method: str) -> Array:
        """Whether each entity has them."""
        return self.terms.lengths >= self.periods_needed(method)

    @property
    def has_room(self) -> Array:
        """Whether each entity is long enough for an automatic choice to take these orders."""
        return 3 * self.counts >= 4 * (self.n_columns + 5)


class EntityRegressions(NamedTuple):
    """The entity regressions on some of their rows, with the deterministic terms removed."""

    design: "Design"
    used: Array  # (entity, row): the rows that no pulse takes
    first: Array
    counts: Array
    basis: Array  # (entity, term, row): the deterministic terms, orthonormal
    columns: Array  # (..., entity, column, row), zero on the other rows
    factor: Array  # lower triangular; times its transpose it gives the columns' cross-products

    def moments(self, n_regressors: int) -> Array:
        """S: the cross-products of the last regressors and the left side, given the others."""
        return gram(self.factor[..., -n_regressors - 1 :, -n_regressors - 1 :])

    def coefficients(self, last: Array | None = None) -> Array:
        """The least-squares coefficients ``(..., entity, column)``, given the ``last`` ones."""
        factor = self.factor
        last = np.zeros((*factor.shape[:-2], 0)) if last is None else last
        n_free = factor.shape[-1] - 1 - last.shape[-1]
        target = factor[..., -1:, :n_free] - last[..., None, :] @ factor[..., n_free:-1, :n_free]
        free = solve_triangular(factor[..., :n_free, :n_free], transpose(target), transposed=True)
        return np.concatenate([free[..., 0], last], axis=-1)

    def residuals(self, coefficients: Array) -> Array:
        """``(..., entity, row)``, zero on the other rows."""
        fitted = coefficients[..., None, :] @ self.columns[..., :-1, :]
        return self.columns[..., -1, :] - fitted[..., 0, :]

    @property
    def n_terms(self) -> Array:
        """Each entity's deterministic terms and pulses that are not collinear on these rows."""
        return (sum_of_squares(self.basis) > 0).sum(axis=-1) + self.counts - self.used.sum(axis=-1)

    @property
    def collinear(self) -> Array:
        """Whether each ``(..., entity, column)`` is a combination of those before it."""
        floor = np.maximum(
            _COLLINEAR**2 * sum_of_squares(self.factor), _ABSORBED**2 * self.design.sizes
        )
        return np.asarray(diagonal(self.factor) ** 2 <= floor)


class Design:
    """The columns of the entity regressions, built once for the sample and its halves."""

    def __init__(self, layout: Layout, series: Array, averages: Array | None) -> None:
        self.layout, q = layout, layout.orders.cs_lags
        series = series - series[..., :1]  # so that a large level costs no digits
        steps = np.diff(series, prepend=0)
        columns = []
        if averages is not None:
            means = by_span(averages, layout.starts, series.shape[-1], q)
            columns += [(means[..., z, :], lag - q) for z, lag in layout.averages]
        columns += [(steps[..., z, :], lag) for z, lag in layout.differences]
        columns += [(series[..., x, :], 0) for x in range(1, layout.k + 1)]
        y, dy = series[..., 0, :], steps[..., 0, :]
        columns += [(y, 1), (dy, 0)] if layout.estimator.ecm else [(y, 0)]
        stops = layout.first + layout.counts
        self.columns = lagged_rows(columns, layout.first, stops)
        self.sizes = sum_of_squares(self.columns)
        self.periods = slice(int(layout.first.min()), int(stops.max()))  # those of the rows

    def regress(self, first: Array | None = None, counts: Array | None = None) -> EntityRegressions:
        """The regressions on ``counts`` periods from ``first``; by default on all rows."""
        layout = self.layout
        first = layout.first if first is None else first
        counts = layout.counts if counts is None else counts
        used = (layout.window(first, counts) & ~layout.pulses)[:, self.periods]
        rows = (used if (used != used[0]).any() else used[:1])[:, None]
        terms = layout.terms.of_entities(layout.terms.levels)[..., self.periods]
        # A term that is collinear on these rows becomes zero.
        basis = orthonormal_rows(terms * (rows & (np.abs(terms) > _ROUNDING)))
        columns = self.columns * rows
        columns -= combine(columns @ transpose(basis), basis)
        factor = transpose(np.asarray(np.linalg.qr(transpose(columns), mode="r")))
        return EntityRegressions(self, used, first, counts, basis, columns, factor)

    def on_calendar(self, rows: Array, n_dates: int) -> Array:
        """Values ``(entity, row)`` by date, NaN where a regression has no row."""
        layout = self.layout
        placed = np.full((len(rows), n_dates), np.nan)
        entities, periods = np.nonzero(layout.window(layout.first, layout.counts))
        placed[entities, layout.starts[entities] + periods] = rows[
            entities, periods - self.periods.start
        ]
        return placed


def mean_autocorrelation(regressions: EntityRegressions) -> Array:
    """The mean over entities of Σ e[t] e[t-1] / Σ e[t]², for their own residuals."""
    resid = regressions.residuals(regressions.coefficients())
    return ((resid[..., 1:] * resid[..., :-1]).sum(axis=-1) / sum_of_squares(resid)).mean(axis=-1)
