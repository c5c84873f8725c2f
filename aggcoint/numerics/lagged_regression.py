"""Many small regressions on lags of a few series, without stacking their rows.

A term is a series ``(..., time)`` and its lag; a negative lag is a lead. The last term is the
target. Each regression runs over the periods from ``first`` up to ``stop``, which broadcast over
the batch. Inside this file matrices are ``(term, term, ...)``, so that one step of an algorithm
is one operation on the whole batch.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from aggcoint.numerics.linalg import Array, inner

Lagged: TypeAlias = tuple[Array, int]

_SPANNED = 1e-13
_TINY = 1e-290


class _Rows(NamedTuple):
    """The periods of the regressions. Bounds that all share are plain integers, which is faster."""

    first: Array | int
    stop: Array | int
    begin: int  # the least first
    end: int  # the largest stop
    inside: Array | None  # which periods from begin to end count; None if all do


def _rows(first: Array | int, stop: Array | int) -> _Rows:
    first, stop = np.asarray(first), np.asarray(stop)
    begin, end = int(first.min()), int(stop.max())
    if first.max() == begin and stop.min() == end:
        return _Rows(begin, end, begin, end, None)
    periods = np.arange(begin, end)
    return _Rows(
        first, stop, begin, end, (periods >= first[..., None]) & (periods < stop[..., None])
    )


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
    if isinstance(period, int):
        return series[..., period]
    shape = np.broadcast_shapes(series.shape[:-1], np.shape(period))
    series = np.broadcast_to(series, (*shape, series.shape[-1]))
    return np.take_along_axis(series, np.broadcast_to(period, shape)[..., None], axis=-1)[..., 0]


def _dot(left: Array, right: Array) -> Array:
    """Sums of products over time. A series that the batch shares makes them one matrix product."""
    shared, own = (left, right) if left.size < right.size else (right, left)
    if shared.ndim == 1:
        return own @ shared
    if shared.ndim == own.ndim and shared.shape[-2] == 1:
        return (own @ shared.swapaxes(-1, -2))[..., 0]
    return inner(left, right)


def _sums_of_products(terms: Sequence[Lagged], first: Array | int, stop: Array | int) -> Array:
    """The terms' sums of products, in the lower triangle.

    Lagging two terms once more adds one product at the front and drops one at the end. So only
    the terms that have no such predecessor need sums over time.
    """
    batch = np.broadcast_shapes(
        np.shape(first), np.shape(stop), *{series.shape[:-1] for series, _ in terms}
    )
    first, stop, begin, end, inside = _rows(first, stop)
    terms = _from_zero(terms, begin)
    place = {(id(series), lag): k for k, (series, lag) in enumerate(terms)}
    before = {k: place[key, lag - 1] for (key, lag), k in place.items() if (key, lag - 1) in place}
    rows = [series[..., begin - lag : end - lag] for series, lag in terms]
    moments, pending = np.zeros((len(terms), len(terms), *batch)), list(range(len(terms)))

    def entry(k: int, j: int) -> tuple[int, int]:
        return (k, j) if k > j else (j, k)

    for k in [k for k in pending if k not in before]:
        row = rows[k] if inside is None else rows[k] * inside
        for j in pending:
            moments[entry(k, j)] = _dot(row, rows[j])
        pending.remove(k)

    pending.sort(key=lambda k: terms[k][1])
    front, back = np.empty((2, len(pending), *batch))
    for position, (series, lag) in enumerate(terms[k] for k in pending):
        front[position], back[position] = _at(series, first - lag), _at(series, stop - lag)
    for position, k in enumerate(pending):
        changes = front[position] * front[position:] - back[position] * back[position:]
        for j, change in zip(pending[position:], changes, strict=True):
            moments[entry(k, j)] = moments[entry(before[k], before[j])] + change
    return moments


def lagged_moments(
    terms: Sequence[Lagged], first: Array | int, stop: Array | int, lags: Array | int | None = None
) -> Array:
    """The lower triangle of the terms' sums of products, as ``(term, term, ...)``.

    A term that is lagged by more than its regression's ``lags`` gets a row of the identity.
    """
    moments, fewest = (
        _sums_of_products(terms, first, stop),
        np.inf if lags is None else np.min(lags),
    )
    for k, (_, lag) in enumerate(terms):
        if lag > fewest:
            used = lag <= np.asarray(lags)
            moments[k] *= used
            moments[:, k] *= used
            moments[k, k] += ~used
    return moments


def factorise(moments: Array) -> Array:
    """The lower Cholesky factor ``(..., term, term)`` of those moments.

    A term that the earlier ones span is left out: a degenerate draw must not end a bootstrap.
    """
    factor = np.zeros_like(moments)
    for k in range(len(moments)):
        floor = _SPANNED * np.abs(moments[k, k]) + _TINY
        column = moments[k:, k] - np.einsum("ij...,j...->i...", factor[k:, :k], factor[k, :k])
        factor[k, k] = root = np.sqrt(np.maximum(column[0], floor))
        np.multiply(column[1:], (column[0] > floor) / root, out=factor[k + 1 :, k])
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
    begin, end, inside = _rows(first, stop)[2:]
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
    return coefficients(factorise(lagged_moments(terms, 0, terms[-1][0].shape[-1])))


def static_fit(terms: Sequence[Lagged]) -> tuple[Array, Array]:
    """Those coefficients, and the residuals."""
    coefs = static_coefficients(terms)
    return coefs, residuals(terms, coefs, 0, terms[-1][0].shape[-1])
