"""Linear algebra on stacks of small matrices.

BLAS spends longer on a call than on a small matrix. So a long stack may be *interleaved*: it has
the usual shape, but its first axis is last in memory, and each step runs over all its matrices.
`matmul`, `gram`, `cholesky`, `solve_triangular` and `regroup` keep a stack's layout.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Update: TypeAlias = tuple[Array, Array]  # U and V, of a symmetric UV' with low rank

_TINY = 1e-290
_SIZEABLE_SHARE = 0.15
_SPANNED = 1e-18
_FEWEST_INTERLEAVED = 200
_SHORTEST_FOR_BLAS = 48


def transpose(matrix: Array) -> Array:
    """Swap the last two axes."""
    return matrix.swapaxes(-1, -2)


def _stack_last(stack: Array) -> Array:
    return stack.transpose(*range(1, stack.ndim), 0)


def _stack_first(entries: Array) -> Array:
    return entries.transpose(-1, *range(entries.ndim - 1))


def _is_interleaved(stack: Array) -> bool:
    long = stack.ndim > 2 and len(stack) >= _FEWEST_INTERLEAVED
    return long and stack.strides[0] == stack.itemsize


def interleaved(stack: Array) -> Array:
    """The same stack; interleaved if it is long enough to gain by that."""
    if len(stack) < _FEWEST_INTERLEAVED:
        return np.ascontiguousarray(stack)
    return _stack_first(np.ascontiguousarray(_stack_last(stack)))


def laid_out_as(stack: Array, model: Array) -> Array:
    """The same stack, in the layout of another."""
    return interleaved(stack) if _is_interleaved(model) else np.ascontiguousarray(stack)


def regroup(stack: Array, *shape: int) -> Array:
    """Reshape all axes but the first."""
    if _is_interleaved(stack):
        return _stack_first(_stack_last(stack).reshape(*shape, len(stack)))
    return stack.reshape(len(stack), *shape)


def matmul(left: Array, right: Array) -> Array:
    """``left @ right``, for stacks with equally many axes."""
    if not _is_interleaved(left):
        return left @ right
    if len(right) == 1:  # one matrix for the whole stack, which BLAS does well
        return _stack_first(transpose(right[0])[..., None, :, :] @ _stack_last(left))
    if not _is_interleaved(right):
        right = interleaved(right)
    left, right = _stack_last(left), _stack_last(right)
    outer = np.broadcast_shapes(left.shape[:-3], right.shape[:-3])
    entries = np.empty((*outer, left.shape[-3], *right.shape[-2:]))
    np.einsum("...iks,...kjs->...ijs", left, right, out=entries)
    return _stack_first(entries)


def gram(rows: Array) -> Array:
    """The inner products of the rows with each other."""
    if rows.ndim != 3 or not _is_interleaved(rows):
        return rows @ transpose(rows)
    entries = _stack_last(rows)
    products = np.empty((len(entries), len(entries), len(rows)))
    for i, row in enumerate(entries):
        products[i:, i] = np.einsum("jks,ks->js", entries[i:], row, out=products[i, i:])
    return _stack_first(products)


def diagonal(matrix: Array) -> Array:
    """The diagonal of the last two axes."""
    return matrix.diagonal(0, -2, -1)


def inner(left: Array, right: Array) -> Array:
    """Sums of products over the last axis, without a temporary array."""
    if left.shape[-1] < _SHORTEST_FOR_BLAS or left.strides[-1] != left.itemsize:
        return np.einsum("...t,...t->...", left, right)
    return (left[..., None, :] @ right[..., None])[..., 0, 0][()]


def sum_of_squares(values: Array) -> Array:
    """Sums of squares over the last axis."""
    return inner(values, values)


def apply(matrix: Array, vector: Array) -> Array:
    """Matrix times vector."""
    return (matrix @ vector[..., None])[..., 0]


def combine(weights: Array, rows: Array) -> Array:
    """``weights @ rows``, which NumPy computes slowly when there is only one row."""
    return weights * rows if rows.shape[-2] == 1 else weights @ rows


def _with_ridge(moments: Array, share: float) -> Array:
    ridge = share * np.abs(diagonal(moments)) + _TINY
    return moments + ridge[..., None] * np.eye(moments.shape[-1])


def _interleaved_cholesky(moments: Array, update: Update | None) -> Array:
    """Column by column, from the lower triangle; NaN from the first pivot that is not positive."""
    entries = _stack_last(moments)
    factor = np.zeros(entries.shape)
    with np.errstate(all="ignore"):
        for j in range(len(factor)):
            column = np.einsum("iks,ks->is", factor[j:, :j], factor[j, :j])
            np.subtract(entries[j:, j], column, out=column)
            if update is not None:
                column += np.einsum("sik,sk->is", update[0][:, j:], update[1][:, j])
            np.multiply(column, 1 / np.sqrt(column[0]), out=factor[j:, j])
    return _stack_first(factor)


def cholesky(moments: Array, update: Update | None = None) -> Array:
    """The lower Cholesky factor of moment matrices, plus any ``update``, that may be singular.

    A draw from a short sample can be degenerate, and must not end a bootstrap.
    """
    if moments.ndim == 3 and _is_interleaved(moments):
        factor = _interleaved_cholesky(moments, update)
        if (factor[:, -1, -1] > 0).all():
            return factor
    if update is not None:
        moments = moments + combine(update[0], np.ascontiguousarray(transpose(update[1])))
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
    size = factor.shape[-1]
    if _is_interleaved(factor):
        right = interleaved(right)
    solution = right / diagonal(factor)[..., None]
    factor = transpose(factor) if transposed else factor
    for row in range(size - 2, -1, -1) if transposed else range(1, size):
        solved = slice(row + 1, None) if transposed else slice(row)
        known = np.einsum("...k,...kj->...j", factor[..., row, solved], solution[..., solved, :])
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
