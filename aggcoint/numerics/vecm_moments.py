"""The moment matrices of error-correction regressions.

One set per system serves every null rank and every step of a test. Its variables are
Δy(t-1), ..., Δy(t-k), then y(t-1), then Δy(t): k + 2 blocks of m.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from aggcoint.numerics.deterministic import Deterministics, RegressionTerms
from aggcoint.numerics.lags import best_order, criterion_penalty
from aggcoint.numerics.linalg import Array, cholesky, combine, gram, transpose
from aggcoint.numerics.reduced_rank import ReducedRank

_BLOCK_NUMBERS = 2**16


def design(series: Array, lags: int) -> Array:
    """The regression's variables ``(..., variable, time)`` for t = k + 2, ..., T."""
    steps = series[..., 1:] - series[..., :-1]
    lagged = [steps[..., lags - j : -j] for j in range(1, lags + 1)]
    return np.concatenate([*lagged, series[..., lags:-1], steps[..., lags:]], axis=-2)


def design_from_rest(series: Array, lags: int) -> Array:
    """The same for t = 1, ..., T, with zeros before the sample."""
    zeros = np.zeros((*series.shape[:-1], lags + 1))
    return design(np.concatenate([zeros, series], axis=-1), lags)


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

    def with_terms(self) -> Array:
        """The products of the variables and then the free and the restricted terms."""
        on_terms = self.on_terms[..., : sum(self.terms[1:])]
        return _with_terms(self.products, on_terms, self.products.shape[-1])

    def _net_of(self, n_terms: int) -> Array:
        """The products of the residuals on the first terms."""
        if n_terms == 0:
            return self.products
        on_terms = self.on_terms[..., :n_terms]
        net = np.einsum("sik,sjk->sij", on_terms, on_terms) if n_terms == 1 else gram(on_terms)
        return np.subtract(self.products, net, out=net)

    def johansen(self) -> ReducedRank:
        """Johansen's regression, net of the free terms; the restricted terms precede y(t-1)."""
        _, n_free, n_restricted = self.terms
        first = self.lags * self.n_vars
        net = self._net_of(n_free)
        products = _with_terms(net, self.on_terms[..., n_free : n_free + n_restricted], first)
        return ReducedRank(products, first, self.n_vars)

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
        factor = cholesky(self._net_of(sum(self.terms[1:])).take(order, 1).take(order, 2))
        penalty = criterion_penalty(criterion, self.nobs)
        return least + best_order(factor, (1 + least) * self.n_vars, self.n_vars, penalty)

    def combined(self, weights: Array) -> "Moments":
        """The moments of the series ``weights' y``."""
        n_systems, n_vars, _ = weights.shape

        def of_columns(matrix: Array) -> Array:
            blocks = matrix.reshape(n_systems, -1, n_vars) @ weights
            return blocks.reshape(n_systems, matrix.shape[1], -1)

        on_terms = transpose(of_columns(transpose(self.on_terms)))
        return self._replace(
            products=of_columns(transpose(of_columns(self.products))),
            on_terms=on_terms,
            head=transpose(weights) @ self.head,
        )


Check: TypeAlias = Callable[[Moments], None]


def _with_terms(products: Array, on_terms: Array, position: int) -> Array:
    """Products with orthonormal terms inserted. An absent term then explains nothing."""
    n_systems, size, n_terms = on_terms.shape
    if n_terms == 0:
        return products
    larger = np.empty((n_systems, size + n_terms, size + n_terms))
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


def by_lag_order(
    panels: Array,
    deterministics: Deterministics,
    lags: Array,
    criterion: str | None = None,
    check: Check | None = None,
) -> Iterator[tuple[Array, Moments]]:
    """The systems of ``(..., entity, variable, time)`` that share a lag order, and their moments.

    Systems are numbered as if the leading axes were flattened. With a criterion, ``lags`` is
    the most that it may choose. ``check`` sees the moments before anything is estimated.
    """
    series = panels.reshape(-1, *panels.shape[-2:])
    entities = np.arange(len(series)) % len(lags)

    def moments_of(systems: Array, order: int) -> Moments:
        group = series if len(systems) == len(series) else series[systems]
        return compute_moments(group, deterministics, entities[systems], int(order))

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
