"""Each entity's Saikkonen-Lütkepohl trace statistic."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from aggcoint.numerics.linalg import (
    Array,
    cholesky,
    complete_basis,
    gram,
    solve,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.reduced_rank import ReducedRank
from aggcoint.numerics.trends import N_TERMS, centred_differences
from aggcoint.panel_rank.moments import Moments, compute_moments, design

Check: TypeAlias = Callable[[Array, Moments], None]


class Procedure(NamedTuple):
    """The choices that define the statistic, in the sample and in every draw."""

    trend: str
    criterion: str | None  # None where the lags are given
    trend_estimator: str | None  # None without factors, where LR(r) is used as it is
    unit_free: bool


def standard_form(series: Array, lengths: Array, trend: str) -> tuple[Array, Array]:
    """The series without the level, drift and units that LR ignores; and those units."""
    steps = centred_differences(series, lengths)
    units = np.sqrt(sum_of_squares(steps) / (lengths[..., None] - 1))[..., None]
    levels = series - series[..., :1]
    if trend == "ct":  # the same as cumulating the steps, and several times faster
        last, periods = lengths[..., None, None] - 1, np.arange(series.shape[-1])
        levels -= np.take_along_axis(levels, last, axis=-1) / last * periods
        if last.min() < periods[-1]:
            levels *= periods <= last
    levels *= 1 / units
    return levels, units


def by_lag_order(
    series: Array,
    lengths: Array,
    lags: Array,
    trend: str,
    criterion: str | None = None,
    check: Check | None = None,
) -> Iterator[tuple[Array, Moments]]:
    """The systems that share a lag order, and their moments.

    With a criterion, ``lags`` is the most that it may choose. ``check`` sees
    the moments before anything is estimated from them.
    """
    for most in np.unique(lags):
        members = np.flatnonzero(lags == most)
        group = series if len(members) == len(series) else series[members]
        moments = compute_moments(group, lengths[members], int(most), N_TERMS[trend])
        if check:
            check(members, moments)
        if criterion is None or most == 0:
            yield members, moments
            continue
        chosen = moments.best_lags(criterion)
        for order in np.unique(chosen):
            systems = np.flatnonzero(chosen == order)
            yield members[systems], moments.with_fewer_lags(systems, int(order))


def _from_rest(head: Array) -> Array:
    """The regression's variables in the first periods, with zeros before the sample."""
    padded = np.concatenate([np.zeros_like(head), head], axis=-1)
    return design(padded, head.shape[-1] - 1, 0)


@cache
def _deterministic_design(lags: int, n_terms: int) -> Array:
    """The regression's variables for the series 1 and t, as ``(series, variable, column)``.

    The columns are the first periods, then the weights on 1 and t that give all later ones.
    """
    terms = np.arange(1.0, lags + 2) ** np.arange(2)[:, None]
    later = np.zeros((2, lags + 2, 2))
    later[1, :, 0] = 1
    later[:, lags] = [[1, 0], [-1, 1]]
    return np.concatenate([_from_rest(terms[:, None]), later[..., :n_terms]], axis=-1)[:n_terms]


def _gls_trend(moments: Moments, polynomial: Array) -> Array:
    """μ as ``(system, term, variable)``; ``polynomial`` is A(L), whitened by Ω."""
    n_systems, n_vars, n_terms = len(polynomial), moments.n_vars, moments.n_terms
    first = moments.lags + 1

    # After the first periods the regressors are linear in 1 and t, so an
    # orthonormal basis of those two stands for the whole rest of the sample.
    root = cholesky(moments.products[:, :n_terms, :n_terms])
    later = np.linalg.solve(root, moments.products[:, :n_terms, n_terms:])
    targets = polynomial @ np.concatenate([_from_rest(moments.head), transpose(later)], axis=-1)

    columns = np.tile(_deterministic_design(moments.lags, n_terms), (n_systems, 1, 1, 1))
    columns[..., first:] = columns[..., first:] @ root[:, None]
    blocks = polynomial.reshape(n_systems, n_vars, -1, n_vars).transpose(0, 3, 1, 2)
    regressors = blocks.reshape(n_systems, 1, n_vars**2, -1) @ columns
    regressors = regressors.reshape(n_systems, n_terms * n_vars, -1)
    trend = solve(gram(regressors), regressors @ targets.reshape(n_systems, -1, 1))
    return trend.reshape(n_systems, n_terms, n_vars)


def trace_statistic(moments: Moments, regression: ReducedRank, rank: int) -> Array:
    """LR(rank): remove the GLS trend under that rank, and run Johansen's regression again."""
    n_systems, n_vars, n_terms = len(moments.nobs), moments.n_vars, moments.n_terms
    coefs, residual_moments = regression.fit(rank)
    lagged, levels = moments.short_run(coefs)
    identity = np.broadcast_to(np.eye(n_vars), levels.shape)
    polynomial = np.concatenate([-lagged, -levels, identity], axis=-1)
    trend = _gls_trend(moments, np.linalg.inv(cholesky(residual_moments)) @ polynomial)

    later = _deterministic_design(moments.lags, n_terms)[..., -n_terms:]
    shift = np.einsum("cjk,scv->sjvk", later, trend).reshape(n_systems, -1, n_terms)
    rows = moments.products[:, n_terms:] - shift @ moments.products[:, :n_terms]
    detrended = rows[..., n_terms:] - rows[..., :n_terms] @ transpose(shift)
    log_ratios = ReducedRank(detrended, moments.lags * n_vars, n_vars).log_ratios()
    return moments.nobs * log_ratios[:, rank:].sum(axis=-1)


def _trend_basis(regression: ReducedRank, series: Array, units: Array, estimator: str) -> Array:
    """Weights on the standardised series whose last d columns give the d stochastic trends."""
    if estimator == "pc":
        return units * np.linalg.eigh(gram(series * units))[1]
    return units * complete_basis(regression.vectors[:, 1:] / units)


def unit_statistics(
    series: Array,
    lengths: Array,
    lags: Array,
    procedure: Procedure,
    ranks: Sequence[int],
    check: Check | None = None,
) -> tuple[Array, Array]:
    """LR at each null rank, and the lags used, for series ``(..., entity, variable, time)``."""
    batch = series.shape[:-2]
    lengths, lags = (np.broadcast_to(values, batch).ravel() for values in (lengths, lags))
    series, units = standard_form(series.reshape(-1, *series.shape[-2:]), lengths, procedure.trend)
    units = np.ones_like(units) if procedure.unit_free else units / units.max(1, keepdims=True)
    estimator = procedure.trend_estimator

    statistics, used = np.empty((len(series), len(ranks))), np.empty(len(series), dtype=int)
    for systems, moments in by_lag_order(
        series, lengths, lags, procedure.trend, procedure.criterion, check
    ):
        used[systems] = moments.lags
        regression = moments.johansen()
        if estimator and max(ranks):
            levels = series[systems] if estimator == "pc" else series
            basis = _trend_basis(regression, levels, units[systems], estimator)
        for column, rank in enumerate(ranks):
            if estimator and rank:
                trends = moments.combined(basis[..., rank:])
                statistics[systems, column] = trace_statistic(trends, trends.johansen(), 0)
            else:
                statistics[systems, column] = trace_statistic(moments, regression, rank)
    return statistics.reshape(*batch, -1), used.reshape(batch)
