"""Many small regressions on lags of a few series, without stacking their rows.

A term is a series ``(..., time)`` and its lag; a negative lag is a lead. The last term is the
target. Each regression runs over the periods from ``first`` up to ``stop``, which broadcast over
the batch. Inside this file matrices are ``(term, term, ...)``, so that one step of an algorithm
is one operation on the whole batch.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from aggcoint.numerics.linalg import Array

Lagged: TypeAlias = tuple[Array, int]

_SPANNED = 1e-13
_TINY = 1e-290


def _inside(first: Array | int, stop: Array | int) -> Array | None:
    """Which periods, from the least ``first`` to the largest ``stop``, count; None if all do."""
    periods = np.arange(np.min(first), np.max(stop))
    inside = (periods >= np.asarray(first)[..., None]) & (periods < np.asarray(stop)[..., None])
    return None if inside.all() else inside


def _from_zero(terms: Sequence[Lagged], begin: int) -> list[Lagged]:
    """The same terms, on series with zeros in front where a lag reaches before their start."""
    if (absent := max(lag for _, lag in terms) - begin) <= 0:
        return list(terms)
    padded = {id(series): series for series, _ in terms}
    for key, series in padded.items():
        padded[key] = np.concatenate([np.zeros((*series.shape[:-1], absent)), series], axis=-1)
    return [(padded[id(series)], lag - absent) for series, lag in terms]


def _at(series: Array, period: Array | int) -> Array:
    """Each series' value in its own period."""
    if not np.ptp(period):
        return series[..., np.max(period)]
    shape = np.broadcast_shapes(series.shape[:-1], np.shape(period))
    series = np.broadcast_to(series, (*shape, series.shape[-1]))
    return np.take_along_axis(series, np.broadcast_to(period, shape)[..., None], axis=-1)[..., 0]


def _dot(left: Array, right: Array) -> Array:
    if left.ndim == 1 or right.ndim == 1:
        return right @ left if left.ndim == 1 else left @ right
    return np.einsum("...t,...t->...", left, right)


def _moments(terms: Sequence[Lagged], first: Array | int, stop: Array | int) -> Array:
    """The terms' sums of products.

    Lagging two terms once more adds one product at the front and drops one at the end. So only
    the terms that have no such predecessor need sums over time.
    """
    begin, end, inside = int(np.min(first)), int(np.max(stop)), _inside(first, stop)
    terms = _from_zero(terms, begin)
    batch = np.broadcast_shapes(
        np.shape(first), np.shape(stop), *{series.shape[:-1] for series, _ in terms}
    )
    place = {(id(series), lag): k for k, (series, lag) in enumerate(terms)}
    before = {k: place[key, lag - 1] for (key, lag), k in place.items() if (key, lag - 1) in place}
    rows = [series[..., begin - lag : end - lag] for series, lag in terms]

    moments, pending = np.empty((len(terms), len(terms), *batch)), list(range(len(terms)))
    for k in [k for k in pending if k not in before]:
        row = rows[k] if inside is None else rows[k] * inside
        for j in pending:
            moments[k, j] = moments[j, k] = _dot(row, rows[j])
        pending.remove(k)

    pending.sort(key=lambda k: terms[k][1])
    front, back = np.empty((2, len(pending), *batch))
    for position, (series, lag) in enumerate(terms[k] for k in pending):
        front[position], back[position] = _at(series, first - lag), _at(series, stop - lag)
    earlier = [before[k] for k in pending]
    for position, k in enumerate(pending):
        change = front[position] * front - back[position] * back
        moments[k, pending] = moments[before[k], earlier] + change
    return moments


def moment_factor(
    terms: Sequence[Lagged], first: Array | int, stop: Array | int, lags: Array | int | None = None
) -> Array:
    """The lower Cholesky factor ``(..., term, term)`` of the terms' sums of products.

    A term that is lagged by more than its regression's ``lags`` is left out, and so is one that
    the earlier terms span: a degenerate draw must not end a bootstrap.
    """
    factor = _moments(terms, first, stop)
    for k, (_, lag) in enumerate(terms):
        if lags is not None and lag > np.min(lags):
            used = lag <= np.asarray(lags)
            factor[k] *= used
            factor[:, k] *= used
            factor[k, k] += ~used
    for k in range(len(terms)):
        floor = _SPANNED * np.abs(factor[k, k]) + _TINY
        column = factor[k:, k] - np.einsum("ij...,j...->i...", factor[k:, :k], factor[k, :k])
        factor[k, k] = root = np.sqrt(np.maximum(column[0], floor))
        factor[k + 1 :, k] = column[1:] * ((column[0] > floor) / root)
        factor[k, k + 1 :] = 0
    return np.moveaxis(factor, (0, 1), (-2, -1))


def coefficients(factor: Array) -> Array:
    """The least-squares coefficients ``(..., term)`` of all terms but the target."""
    factor = np.moveaxis(factor, (-2, -1), (0, 1))
    coefs = factor[-1, :-1].copy()
    for k in reversed(range(len(coefs))):
        coefs[k] /= factor[k, k]
        coefs[:k] -= coefs[k] * factor[k, :k]
    return np.moveaxis(coefs, 0, -1)


def residuals(
    terms: Sequence[Lagged], coefs: Array, first: Array | int, stop: Array | int
) -> Array:
    """The target less the other terms times ``coefs``, and zero outside each regression.

    The periods run from the least ``first`` to the largest ``stop``.
    """
    begin, end, inside = int(np.min(first)), int(np.max(stop)), _inside(first, stop)
    *rows, target = (s[..., begin - lag : end - lag] for s, lag in _from_zero(terms, begin))
    resid, part = (np.empty((*coefs.shape[:-1], end - begin)) for _ in range(2))
    resid[...] = target
    for k, row in enumerate(rows):
        resid -= np.multiply(coefs[..., k, None], row, out=part)
    if inside is not None:
        resid *= inside
    return resid


def unlagged(*systems: Array) -> list[Lagged]:
    """The variables of systems ``(..., variable, time)`` as terms."""
    return [(series, 0) for system in systems for series in np.moveaxis(system, -2, 0)]


def static_coefficients(terms: Sequence[Lagged]) -> Array:
    """The coefficients of a regression on all periods, none of whose terms is lagged."""
    return coefficients(moment_factor(terms, 0, terms[-1][0].shape[-1]))


def static_fit(terms: Sequence[Lagged]) -> tuple[Array, Array]:
    """Those coefficients, and the residuals."""
    coefs = static_coefficients(terms)
    return coefs, residuals(terms, coefs, 0, terms[-1][0].shape[-1])
