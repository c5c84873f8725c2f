"""Linear algebra on stacks of small matrices."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_TINY = 1e-290
_SIZEABLE_SHARE = 0.15
_SPANNED = 1e-18


def transpose(matrix: Array) -> Array:
    """Swap the last two axes."""
    return matrix.swapaxes(-1, -2)


def gram(rows: Array) -> Array:
    """The inner products of the rows with each other."""
    return rows @ transpose(rows)


def diagonal(matrix: Array) -> Array:
    """The diagonal of the last two axes."""
    return matrix.diagonal(0, -2, -1)


def sum_of_squares(values: Array) -> Array:
    """Sum of squares over the last axis, without a temporary array."""
    return np.einsum("...t,...t->...", values, values)


def apply(matrix: Array, vector: Array) -> Array:
    """Matrix times vector."""
    return (matrix @ vector[..., None])[..., 0]


def combine(weights: Array, rows: Array) -> Array:
    """``weights @ rows``, which NumPy computes slowly when there is only one row."""
    return weights * rows if rows.shape[-2] == 1 else weights @ rows


def _with_ridge(moments: Array, share: float) -> Array:
    ridge = share * np.abs(diagonal(moments)) + _TINY
    return moments + ridge[..., None] * np.eye(moments.shape[-1])


def cholesky(moments: Array) -> Array:
    """The lower Cholesky factor of moment matrices that may be singular.

    A draw from a short sample can be degenerate, and must not end a bootstrap.
    """
    try:
        return np.linalg.cholesky(moments)
    except np.linalg.LinAlgError:
        try:
            return np.linalg.cholesky(_with_ridge(moments, 1e-13))
        except np.linalg.LinAlgError:
            return np.linalg.cholesky(_with_ridge(moments, 1e-7))


def solve_triangular(factor: Array, right: Array, *, transposed: bool = False) -> Array:
    """Solve with a lower triangular ``factor``, or with its transpose.

    On a stack of small matrices, substitution is several times faster than LAPACK.
    """
    if transposed:
        reverse = solve_triangular(transpose(factor)[..., ::-1, ::-1], right[..., ::-1, :])
        return np.ascontiguousarray(reverse[..., ::-1, :])
    solution = right / diagonal(factor)[..., None]
    for row in range(1, factor.shape[-1]):
        known = np.einsum("...k,...kj->...j", factor[..., row, :row], solution[..., :row, :])
        solution[..., row, :] -= known / factor[..., row, row, None]
    return solution


def orthonormal_rows(rows: Array) -> Array:
    """Gram-Schmidt, in which a row that the earlier ones span becomes zero."""
    basis = rows.astype(float)
    floors = _SPANNED * sum_of_squares(basis)
    for position in range(basis.shape[-2]):
        row, earlier = basis[..., position, None, :], basis[..., :position, :]
        for _ in range(2 if position else 0):  # the second pass removes rounding error
            row -= row @ transpose(earlier) @ earlier
        size = sum_of_squares(row)
        row /= np.sqrt(np.where(size > floors[..., position, None], size, np.inf))[..., None]
    return basis


def correlation(moments: Array) -> tuple[Array, Array]:
    """Split moment matrices into a unit-diagonal matrix and a column of scales."""
    scales = np.sqrt(np.abs(diagonal(moments)) + _TINY)[..., None]
    return moments / scales / transpose(scales), scales


def solve(moments: Array, right: Array) -> Array:
    """Solve with a moment matrix, whatever the units of its variables."""
    unit, scales = correlation(moments)
    try:
        return np.linalg.solve(unit, right / scales) / scales
    except np.linalg.LinAlgError:
        return np.linalg.solve(_with_ridge(unit, 1e-13), right / scales) / scales


def regress(targets: Array, regressors: Array) -> tuple[Array, Array]:
    """Least-squares coefficients ``(..., target, regressor)`` and residuals."""
    coefs = transpose(solve(gram(regressors), regressors @ transpose(targets)))
    return coefs, targets - combine(coefs, regressors)


def entity_regression(system: Array) -> tuple[Array, Array]:
    """The slopes and residuals of the first variable of ``(..., variable, time)`` on the others."""
    slopes, resid = regress(system[..., :1, :], system[..., 1:, :])
    return slopes[..., 0, :], resid[..., 0, :]


def inverse_root(covariance: Array) -> Array:
    """A matrix that gives variables with this covariance a unit covariance."""
    unit, scales = correlation(covariance)
    values, vectors = np.linalg.eigh(unit)
    roots = np.sqrt(np.maximum(values, 1e-15))[..., None, :]
    return (vectors / roots) @ transpose(vectors) / transpose(scales)


def complete_basis(vectors: Array) -> Array:
    """An orthonormal basis whose first ``j`` columns span the first ``j`` vectors."""
    return np.linalg.qr(vectors, mode="complete")[0]


def orient(vectors: Array) -> Array:
    """Sign each column so that its first sizeable entry is positive.

    Signing by the largest entry would flip a vector such as (1, -1) at random.
    """
    size = np.abs(vectors)
    first = np.argmax(size >= _SIZEABLE_SHARE * size.max(axis=-2, keepdims=True), axis=-2)
    return vectors * np.sign(np.take_along_axis(vectors, first[..., None, :], axis=-2))


def find_collinear(moments: Array, tolerance: Array | float) -> tuple[int, Array] | None:
    """The first system whose correlation matrix has an eigenvalue below ``tolerance``.

    With it come the absolute weights of the combination that vanishes.
    """
    shifted = correlation(moments)[0] - np.multiply.outer(tolerance, np.eye(moments.shape[-1]))
    try:
        np.linalg.cholesky(shifted)  # much cheaper than the eigenvalues
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(shifted)
        system = int(np.maximum(values[:, 0], 0).argmin())
        return system, np.abs(vectors[system, :, 0])
    return None
