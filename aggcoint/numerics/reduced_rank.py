"""Johansen's reduced-rank regression, on moment matrices alone."""

from functools import cached_property

import numpy as np

from aggcoint.numerics.linalg import (
    Array,
    Update,
    cholesky,
    diagonal,
    gram,
    laid_out_as,
    matmul,
    orthonormal_rows,
    solve_triangular,
    transpose,
)


class ReducedRank:
    """Regress targets on free regressors and, with reduced rank, on levels.

    ``moments``, plus any ``update``, holds the cross-products of the ``n_free`` free regressors,
    the levels and the ``n_targets`` targets, in that order. Each row of their Cholesky
    factor stands for one variable, as if it were a very short sample of it.
    """

    def __init__(
        self, moments: Array, n_free: int, n_targets: int, update: Update | None = None
    ) -> None:
        self.factor = cholesky(moments, update)
        self._levels = slice(n_free, moments.shape[-1] - n_targets)
        self._target_rows = self.factor[..., -n_targets:, :-n_targets]
        self._noise = self.factor[..., -n_targets:, -n_targets:]

    @property
    def concentrated(self) -> Array:
        """R1 above R0: the levels and the targets, net of the free regressors."""
        return self.factor[..., self._levels.start :, self._levels.start :]

    @cached_property
    def _signal(self) -> Array:
        """What the levels explain, in units of the noise. Its singular values² are λ/(1 - λ)."""
        return solve_triangular(self._noise, self._target_rows[..., self._levels])

    def log_ratios(self) -> Array:
        """-ln(1 - λ) for each of Johansen's eigenvalues λ, the largest first."""
        odds = np.linalg.eigvalsh(gram(self._signal))[..., ::-1]
        return np.log1p(np.maximum(odds, 0))

    def trace(self, rank: int) -> Array:
        """The sum of the ``log_ratios`` after the first ``rank``."""
        if rank:
            return self.log_ratios()[..., rank:].sum(axis=-1)
        odds = gram(self._signal)  # a determinant is cheaper than eigenvalues
        return 2 * np.log(diagonal(cholesky(odds + np.eye(odds.shape[-1])))).sum(axis=-1)

    @cached_property
    def vectors(self) -> Array:
        """Johansen's eigenvectors as columns, of arbitrary length, the largest first."""
        directions = np.linalg.eigh(gram(self._signal))[1][..., ::-1]
        levels_factor = self.factor[..., self._levels, self._levels]
        weights = matmul(transpose(self._signal), laid_out_as(directions, self._signal))
        return solve_triangular(levels_factor, weights, transposed=True)

    def leading_vectors(self, rank: int) -> Array:
        """The first ``rank`` of the ``vectors``, at no cost for rank 0."""
        if rank == 0:
            return np.zeros((*self.factor.shape[:-2], self._levels.stop - self._levels.start, 0))
        return self.vectors[..., :rank]

    def fit(self, vectors: Array | None = None) -> tuple[Array, Array]:
        """The coefficients on all regressors given β, and the residuals' moments.

        Without ``vectors``, the levels' coefficients have full rank.
        """
        kept, used = self._target_rows.copy("K"), self._levels.stop
        if vectors is not None and vectors.shape[-1]:
            levels_factor = self.factor[..., self._levels, self._levels]
            relations = orthonormal_rows(transpose(vectors) @ levels_factor)
            kept[..., self._levels] = kept[..., self._levels] @ transpose(relations) @ relations
        elif vectors is not None:  # the levels drop out, and the system to solve is smaller
            kept[..., self._levels], used = 0, self._levels.start
        left_out = (self._target_rows - kept)[..., self._levels]
        residual_moments = gram(np.concatenate([left_out, self._noise], axis=-1))
        factor, right = self.factor[..., :used, :used], transpose(kept[..., :used])
        kept[..., :used] = transpose(solve_triangular(factor, right, transposed=True))
        return kept, residual_moments
