"""Johansen's reduced-rank regression, on moment matrices alone."""

from functools import cached_property

import numpy as np

from aggcoint.numerics.linalg import Array, cholesky, gram, transpose


class ReducedRank:
    """Regress targets on free regressors and, with reduced rank, on levels.

    ``moments`` holds the cross-products of the ``n_free`` free regressors, the
    levels and the ``n_targets`` targets, in that order.
    """

    def __init__(self, moments: Array, n_free: int, n_targets: int) -> None:
        self.factor = cholesky(moments)
        self._levels = slice(n_free, moments.shape[-1] - n_targets)
        self._target_rows = self.factor[..., -n_targets:, :-n_targets]
        self._noise = self.factor[..., -n_targets:, -n_targets:]

    @cached_property
    def _signal(self) -> Array:
        """What the levels explain, in units of the noise."""
        return np.linalg.solve(self._noise, self._target_rows[..., self._levels])

    @cached_property
    def _directions(self) -> Array:
        return np.linalg.eigh(gram(self._signal))[1][..., ::-1]

    def log_ratios(self) -> Array:
        """-ln(1 - λ) for each of Johansen's eigenvalues λ, the largest first."""
        odds = np.linalg.eigvalsh(gram(self._signal))[..., ::-1]
        return np.log1p(np.maximum(odds, 0))

    @cached_property
    def vectors(self) -> Array:
        """Johansen's eigenvectors as columns, of arbitrary length, the largest first."""
        levels_factor = self.factor[..., self._levels, self._levels]
        return np.linalg.solve(transpose(levels_factor), transpose(self._signal) @ self._directions)

    def fit(self, rank: int) -> tuple[Array, Array]:
        """The coefficients on all regressors at this rank, and the residuals' moments."""
        kept = self._target_rows.copy()
        if rank:
            projection = gram(self._directions[..., :rank])
            kept[..., self._levels] = self._noise @ projection @ self._signal
        else:
            kept[..., self._levels] = 0
        residual_moments = gram(self._noise) + gram(self._target_rows - kept)

        # At rank 0 the levels drop out, and the system to solve is smaller.
        used = kept.shape[-1] if rank else self._levels.start
        if used:
            upper = transpose(self.factor[..., :used, :used])
            kept[..., :used] = transpose(np.linalg.solve(upper, transpose(kept[..., :used])))
        return kept, residual_moments
