"""Saikkonen and Lütkepohl's trace statistic, from moment matrices alone.

After the first p = k + 1 periods, every lag of every deterministic term lies in the span of
the regression's orthonormal terms. So the GLS step needs just the first p periods and the
coordinates on those terms, however long the sample is. Both are called columns here.
"""

import numpy as np

from aggcoint.numerics.linalg import (
    Array,
    cholesky,
    gram,
    matmul,
    regroup,
    solve_triangular,
    transpose,
)
from aggcoint.numerics.reduced_rank import ReducedRank
from aggcoint.numerics.vecm_moments import Moments, design_from_rest


def _deterministic_design(moments: Moments) -> Array:
    """The regression's k + 2 blocks for each series in D_t: ``(system, term, block, column)``."""
    deterministics, first = moments.deterministics, moments.lags + 1
    rows = design_from_rest(deterministics.levels[:, :, None], moments.lags)
    later = rows @ transpose(moments.terms.basis)[:, None]
    columns = np.concatenate([rows[..., :first], later], axis=-1)
    return deterministics.of_entities(columns, moments.entities)


def _gls_coefficients(moments: Moments, polynomial: Array, columns: Array) -> Array:
    """Regress Ω^(-1/2) A(L) y_t on Ω^(-1/2) A(L) M D_t, for M as ``(system, variable, term)``.

    ``polynomial`` is Ω^(-1/2) A(L), as weights on the regression's variables.
    """
    n_vars, n_terms = moments.n_vars, columns.shape[1]
    data = np.concatenate([design_from_rest(moments.head, moments.lags), moments.on_terms], axis=-1)
    target = regroup(matmul(polynomial, data), 1, -1)  # (system, 1, equation and column)

    # (system, variable and equation, block), times (system, term, block, column)
    blocks = regroup(polynomial, n_vars, -1, n_vars).transpose(0, 3, 1, 2)
    regressors = regroup(matmul(regroup(blocks, 1, n_vars**2, -1), columns), n_terms * n_vars, -1)

    products = gram(np.concatenate([regressors, target], axis=1))
    sizes = np.einsum("sii->si", products)
    sizes += sizes == 0  # a term that an entity lacks gets a zero coefficient
    sizes[:, -1] *= 2  # the target's own size is not needed, and an exact fit must not fail
    factor = cholesky(products)
    coefs = solve_triangular(factor[:, :-1, :-1], factor[:, -1, :-1, None], transposed=True)
    return transpose(regroup(coefs, n_terms, n_vars))


def sl_statistic(moments: Moments, regression: ReducedRank, rank: int) -> Array:
    """LR(rank): remove the GLS estimate of the terms, and run Johansen's regression again."""
    n_vars, n_terms = moments.n_vars, moments.on_terms.shape[-1]
    coefs, residual_moments = regression.fit(regression.leading_vectors(rank))
    identity = np.zeros_like(residual_moments) + np.eye(n_vars)
    polynomial = np.concatenate([-moments.dynamics(coefs), identity], axis=-1)
    polynomial = solve_triangular(cholesky(residual_moments), polynomial)
    columns = _deterministic_design(moments)
    estimate = _gls_coefficients(moments, polynomial, columns)

    # Subtracting M D_t changes only the variables' coordinates on the terms.
    later = np.swapaxes(columns[..., -n_terms:], 1, 2)  # (system, block, term, column)
    on_terms = moments.on_terms - regroup(matmul(estimate[:, None], later), -1, n_terms)
    both = np.concatenate([on_terms, moments.on_terms], axis=-1)
    update = both, both * np.repeat([1.0, -1.0], n_terms)
    detrended = ReducedRank(moments.products, moments.lags * n_vars, n_vars, update)
    return moments.nobs * detrended.trace(rank)
