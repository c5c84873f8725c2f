"""The moment matrices of error-correction regressions.

One set per system serves every null rank and every step of a test. Its variables are
Δy(t-1), ..., Δy(t-k), then y(t-1), then Δy(t): k + 2 blocks of m.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from aggcoint.numerics.deterministic import Deterministics, RegressionTerms
from aggcoint.numerics.lags import best_order, criterion_penalty
from aggcoint.numerics.linalg import (
    Array,
    cholesky,
    combine,
    diagonal,
    gram,
    interleaved,
    laid_out_as,
    matmul,
    regroup,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.reduced_rank import ReducedRank

_BLOCK_NUMBERS = 2**16
_FEW_VARIABLES = 5  # with more, BLAS is quicker than the shortcuts for small systems


def design(series: Array, lags: int) -> Array:
    """The regression's variables ``(..., variable, time)`` for t = k + 2, ..., T."""
    steps = series[..., 1:] - series[..., :-1]
    lagged = [steps[..., lags - j : -j] for j in range(1, lags + 1)]
    return np.concatenate([*lagged, series[..., lags:-1], steps[..., lags:]], axis=-2)


def design_from_rest(series: Array, lags: int) -> Array:
    """The same for t = 1, ..., T, with zeros before the sample."""
    padded = np.zeros_like(series, float, shape=(*series.shape[:-1], lags + 1 + series.shape[-1]))
    padded[..., lags + 1 :] = series
    return design(padded, lags)


class Moments(NamedTuple):
    """Cross-products over the periods that have all lags, and the periods before them."""

    products: Array  # (system, variable, variable)
    on_terms: Array  # (system, variable, term): products with the orthonormal terms
    head: Array  # (system, m, lags + 1)
    entities: Array  # whose terms each system has
    deterministics: Deterministics

    @property
    def n_vars(self) -> int:
        """Series per system."""
        return self.head.shape[1]

    @property
    def lags(self) -> int:
        """Lagged differences."""
        return self.head.shape[2] - 1

    @property
    def nobs(self) -> Array:
        """Each system's rows."""
        return self.deterministics.lengths[self.entities] - self.lags - 1

    @property
    def terms(self) -> RegressionTerms:
        """The terms at this lag order."""
        return self.deterministics.regression_terms(self.lags)

    @property
    def step_squares(self) -> Array:
        """Σ Δy(t)² over the whole span, as ``(system, variable)``."""
        return diagonal(self.products)[:, -self.n_vars :] + sum_of_squares(np.diff(self.head))

    def interleaved(self) -> "Moments":
        """The same, in the layout that suits many small systems."""
        if self.n_vars > _FEW_VARIABLES:
            return self
        products, on_terms, head = map(interleaved, self[:3])
        return self._replace(products=products, on_terms=on_terms, head=head)

    def with_terms(self) -> Array:
        """The products of the variables and then the free and the restricted terms."""
        on_terms = self.on_terms[..., : sum(self.terms[1:])]
        return _with_terms(self.products, on_terms, self.products.shape[-1])

    def johansen(self) -> ReducedRank:
        """Johansen's regression, net of the free terms; the restricted terms precede y(t-1)."""
        _, n_free, n_restricted = self.terms
        first = self.lags * self.n_vars
        free = self.on_terms[..., :n_free]
        products = _with_terms(
            self.products, self.on_terms[..., n_free:][..., :n_restricted], first
        )
        if n_free == 0:
            return ReducedRank(products, first, self.n_vars)
        on_free = np.zeros_like(free, shape=(*products.shape[:2], n_free))
        on_free[:, :first], on_free[:, first + n_restricted :] = free[:, :first], free[:, first:]
        return ReducedRank(products, first, self.n_vars, (on_free, -on_free))

    def dynamics(self, coefs: Array) -> Array:
        """Of the coefficients of ``johansen``, those on the lagged differences and y(t-1)."""
        lagged, levels = coefs[..., : self.lags * self.n_vars], coefs[..., -self.n_vars :]
        return np.concatenate([lagged, levels], axis=-1)

    def residuals(self, series: Array, coefs: Array) -> Array:
        """The systems' residuals from period k + 2 on, at coefficients of ``johansen``."""
        basis, n_free, n_restricted = self.terms
        basis = self.deterministics.of_entities(basis[..., self.lags + 1 :], self.entities)
        free, restricted = basis[:, :n_free], basis[:, n_free : n_free + n_restricted]
        rows, first = design(series, self.lags), self.lags * self.n_vars
        resid = rows[:, -self.n_vars :] - self.dynamics(coefs) @ rows[:, : -self.n_vars]
        resid -= combine(coefs[..., first : first + n_restricted], restricted)
        resid -= combine(resid @ transpose(free), free)
        return resid * (np.arange(resid.shape[-1]) < self.nobs[:, None, None])

    def best_lags(self, criterion: str, least: int = 0) -> Array:
        """The lags, up to these moments' own, that minimise a criterion on their sample."""
        first, size = self.lags * self.n_vars, self.products.shape[-1]
        order = np.r_[first : first + self.n_vars, :first, first + self.n_vars : size]
        net = self.products - gram(self.on_terms[..., : sum(self.terms[1:])])
        factor = cholesky(net.take(order, 1).take(order, 2))
        penalty = criterion_penalty(criterion, self.nobs)
        return least + best_order(factor, (1 + least) * self.n_vars, self.n_vars, penalty)

    def combined(self, weights: Array) -> "Moments":
        """The moments of the series ``weights' y``."""
        weights = laid_out_as(weights, self.products)

        def of_rows(matrix: Array) -> Array:
            blocks = regroup(matrix, -1, self.n_vars, matrix.shape[-1])
            return regroup(matmul(transpose(weights)[:, None], blocks), -1, matrix.shape[-1])

        return self._replace(
            products=of_rows(transpose(of_rows(self.products))),
            on_terms=of_rows(self.on_terms),
            head=of_rows(self.head),
        )


Check: TypeAlias = Callable[[Moments], None]


def _with_terms(products: Array, on_terms: Array, position: int) -> Array:
    """Products with orthonormal terms inserted. An absent term then explains nothing."""
    n_systems, size, n_terms = on_terms.shape
    if n_terms == 0:
        return products
    larger = np.empty_like(products, shape=(n_systems, size + n_terms, size + n_terms))
    terms = slice(position, position + n_terms)
    moves = [(slice(position),) * 2, (slice(position, None), slice(terms.stop, None))]
    for rows, new_rows in moves:
        for columns, new_columns in moves:
            larger[:, new_rows, new_columns] = products[:, rows, columns]
        larger[:, new_rows, terms] = on_terms[:, rows]
        larger[:, terms, new_rows] = transpose(on_terms[:, rows])
    larger[:, terms, terms] = np.eye(n_terms)
    return larger


def compute_moments(
    series: Array, deterministics: Deterministics, entities: Array, lags: int
) -> Moments:
    """The moments of left-aligned systems, a few at a time so that they stay in the cache."""
    n_systems, n_vars, n_periods = series.shape
    size, nobs = (lags + 2) * n_vars, deterministics.lengths[entities] - lags - 1
    basis = transpose(deterministics.regression_terms(lags).basis[..., lags + 1 :])
    products, on_terms = (np.empty((n_systems, size, n)) for n in (size, basis.shape[-1]))
    ragged = nobs.min() < basis.shape[1]
    step = max(1, _BLOCK_NUMBERS // (size * n_periods))
    for start in range(0, n_systems, step):
        block = slice(start, start + step)
        rows = design(series[block], lags)
        if ragged:
            rows *= np.arange(rows.shape[-1]) < nobs[block, None, None]
        np.matmul(rows, transpose(rows), out=products[block])
        np.matmul(rows, deterministics.of_entities(basis, entities[block]), out=on_terms[block])
    return Moments(products, on_terms, series[..., : lags + 1], entities, deterministics)


def _as_design(lagged: Array) -> Array:
    """From y(t), ..., y(t-k-1) on the first axis to the regression's k + 2 blocks."""
    steps = lagged[:-1] - lagged[1:]
    return np.concatenate([steps[1:], lagged[1:2], steps[:1]])


def _one_more_lag(products: Array, gained: Array, lost: Array) -> Array:
    """From Σ x(t-j) x(t)' for j = 0, 1, ... to Σ x(t-j-1) x(t-1)', as ``(j, m, m, system)``.

    The sums gain a period at their start and lose their last; those periods' x(t-j) are given.
    """
    result = gained[:, :, None] * gained[0]
    result -= lost[:, :, None] * lost[0]
    result += products[: len(result)]
    return result


def moments_from_levels(
    series: Array, deterministics: Deterministics, entities: Array, lags: int
) -> Moments:
    """The same for entities with one pattern of terms, from the levels' autocovariances.

    This needs k + 2 blocks of products where `compute_moments` needs their square. But it
    differences those products, which costs digits unless the series have no level or trend.
    """
    (n_systems, n_vars, n_periods), order = series.shape, lags + 1
    windows = sliding_window_view(series, n_periods - order, axis=-1)[:, :, ::-1]
    dots = series[:, :, None, None, None, order:] @ windows[:, None, ..., None]
    with_now = dots[..., 0, 0].T.copy()  # Σ y(t-j) y(t)', as (j, m, m, system)
    gained, lost = series[..., lags::-1].T.copy(), series[..., : -order - 1 : -1].T.copy()
    with_last = np.concatenate(
        [with_now[1:2].swapaxes(1, 2), _one_more_lag(with_now, gained, lost)]
    )

    products = np.empty((order + 1, n_vars, order + 1, n_vars, n_systems))

    def fill(block: int, column: Array, rows: slice = slice(None)) -> None:
        products[rows, :, block], products[block, :, rows] = column, column.transpose(2, 0, 1, 3)

    with_step = with_now - with_last
    fill(-2, _as_design(with_last))
    fill(-1, _as_design(with_step))
    column, gained_steps, lost_steps = (x[:-1] - x[1:] for x in (with_step, gained, lost))
    for lag in range(lags):
        column = _one_more_lag(column, gained_steps[lag:], lost_steps[lag:])
        fill(lag, column, slice(lag, lags))

    basis = deterministics.regression_terms(lags).basis[0]  # zero in the first k + 1 periods
    weights = _as_design(np.stack([np.roll(basis, -j, axis=-1) for j in range(order + 1)]))
    on_terms = series.reshape(-1, n_periods) @ weights.reshape(-1, n_periods).T
    on_terms = interleaved(
        on_terms.reshape(n_systems, n_vars, order + 1, len(basis)).swapaxes(1, 2)
    )
    size = (order + 1) * n_vars
    return Moments(
        interleaved(np.moveaxis(products.reshape(size, size, n_systems), -1, 0)),
        regroup(on_terms, size, len(basis)),
        interleaved(series[..., :order]),
        entities,
        deterministics,
    )


def by_lag_order(
    panels: Array,
    deterministics: Deterministics,
    lags: Array,
    criterion: str | None = None,
    check: Check | None = None,
    from_rest: bool = False,
) -> Iterator[tuple[Array, Moments]]:
    """The systems of ``(..., entity, variable, time)`` that share a lag order, and their moments.

    Systems are numbered as if the leading axes were flattened. With a criterion, ``lags`` is
    the most that it may choose. ``check`` sees the moments before anything is estimated.
    ``from_rest`` says that the series have no level or trend, as simulated ones do.
    """
    series = panels.reshape(-1, *panels.shape[-2:])
    entities = np.arange(len(series)) % len(lags)
    quick = from_rest and series.shape[1] <= _FEW_VARIABLES and not deterministics.patterns.any()
    compute = moments_from_levels if quick else compute_moments

    def moments_of(systems: Array, order: int) -> Moments:
        group = series if len(systems) == len(series) else series[systems]
        return compute(group, deterministics, entities[systems], int(order))

    for most in np.unique(lags):
        members = np.flatnonzero(lags[entities] == most)
        moments = moments_of(members, most)
        if check:
            check(moments)
        if criterion is None or most == 0:
            yield members, moments
            continue
        chosen = moments.best_lags(criterion)
        for order in np.unique(chosen):
            yield members[chosen == order], moments_of(members[chosen == order], order)
