"""The moment matrices of error-correction regressions.

One matrix per system serves every lag order, null rank and step of the test.
Its variables are the deterministic terms, the lagged differences, the lagged
levels and the differences, in that order.
"""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.linalg import Array, cholesky, gram, transpose
from aggcoint.numerics.reduced_rank import ReducedRank
from aggcoint.numerics.sieve import best_order, criterion_penalty

_BLOCK_NUMBERS = 2**16


def design(series: Array, lags: int, n_terms: int, lengths: Array | None = None) -> Array:
    """The regression's variables ``(system, variable, time)``, zero after a system's end."""
    n_systems, n_vars, n_periods = series.shape
    nobs = n_periods - lags - 1
    rows = np.empty((n_systems, n_terms + (lags + 2) * n_vars, nobs))
    rows[:, :n_terms] = np.arange(lags + 2, n_periods + 1) ** np.arange(n_terms)[:, None]
    steps = series[..., 1:] - series[..., :-1]
    blocks = [steps[..., lags - j : -j] for j in range(1, lags + 1)]
    np.concatenate(
        [*blocks, series[..., lags:-1], steps[..., lags:]], axis=1, out=rows[:, n_terms:]
    )
    if lengths is not None and lengths.min() < n_periods:
        rows *= np.arange(nobs) < (lengths - lags - 1)[:, None, None]
    return rows


def _reordered(moments: Array, order: Array) -> Array:
    return moments.take(order, axis=1).take(order, axis=2)


class Moments(NamedTuple):
    """Cross-products over the periods that have all lags, and the periods before them."""

    products: Array
    head: Array  # (system, variable, lags + 1)
    nobs: Array
    n_terms: int

    @property
    def n_vars(self) -> int:
        """Variables per system."""
        return self.head.shape[1]

    @property
    def lags(self) -> int:
        """Lagged differences."""
        return self.head.shape[2] - 1

    def _positions(self) -> list[Array]:
        """Where the terms, lagged differences, levels and differences are."""
        size = self.products.shape[-1]
        return np.split(np.arange(size), [self.n_terms, size - 2 * self.n_vars, size - self.n_vars])

    def johansen_order(self) -> Array:
        """The variables, with the last deterministic term moved beside the levels."""
        terms, lagged, levels, steps = self._positions()
        return np.concatenate([terms[:-1], lagged, terms[-1:], levels, steps])

    def johansen(self) -> ReducedRank:
        """Johansen's regression, with the highest deterministic term restricted."""
        n_free = self.n_terms - 1 + self.lags * self.n_vars
        return ReducedRank(_reordered(self.products, self.johansen_order()), n_free, self.n_vars)

    def short_run(self, coefs: Array) -> tuple[Array, Array]:
        """The coefficients of ``johansen`` on the lagged differences and on the levels."""
        return coefs[..., self.n_terms - 1 : -self.n_vars - 1], coefs[..., -self.n_vars :]

    def best_lags(self, criterion: str) -> Array:
        """The lags, up to these moments' own, that minimise a criterion on their sample."""
        terms, lagged, levels, steps = self._positions()
        factor = cholesky(_reordered(self.products, np.concatenate([terms, levels, lagged, steps])))
        penalty = criterion_penalty(criterion, self.nobs)
        return best_order(factor, self.n_terms + self.n_vars, self.n_vars, penalty)

    def with_fewer_lags(self, systems: Array, lags: int) -> "Moments":
        """The moments of some systems with fewer lags, on their longer sample."""
        terms, lagged, levels, steps = self._positions()
        kept = np.concatenate([terms, lagged[: lags * self.n_vars], levels, steps])
        head = self.head[systems]
        products = _reordered(self.products[systems], kept) + gram(design(head, lags, self.n_terms))
        nobs = self.nobs[systems] + self.lags - lags
        return Moments(products, head[..., : lags + 1], nobs, self.n_terms)

    def combined(self, weights: Array) -> "Moments":
        """The moments of the series ``weights' y``."""
        n_systems, n_vars, n_new = weights.shape
        n_blocks, first = self.lags + 2, self.n_terms
        change = np.zeros((n_systems, first + n_blocks * n_vars, first + n_blocks * n_new))
        change[:, :first, :first] = np.eye(first)
        for block in range(n_blocks):
            row, column = first + block * n_vars, first + block * n_new
            change[:, row : row + n_vars, column : column + n_new] = weights
        products = transpose(change) @ self.products @ change
        return Moments(products, transpose(weights) @ self.head, self.nobs, first)


def compute_moments(series: Array, lengths: Array, lags: int, n_terms: int) -> Moments:
    """The moments of left-aligned systems, a few at a time so that they stay in the cache."""
    size = n_terms + (lags + 2) * series.shape[1]
    products = np.empty((len(series), size, size))
    step = max(1, _BLOCK_NUMBERS // (size * series.shape[2]))
    for start in range(0, len(series), step):
        block = slice(start, start + step)
        products[block] = gram(design(series[block], lags, n_terms, lengths[block]))
    return Moments(products, series[..., : lags + 1], lengths - lags - 1, n_terms)
