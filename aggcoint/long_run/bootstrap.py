"""Pesaran and Yamagata's (2008) statistic for equal slopes, and its wild bootstrap."""

import numpy as np

from aggcoint.long_run.design import EntityRegressions
from aggcoint.numerics.linalg import (
    Array,
    apply,
    gram,
    solve,
    solve_triangular,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.wild import random_signs

_LARGEST_ROOT = 0.98
_FEWEST_IN_BATCH = 128  # the draws loop over time


class SlopeDispersion:
    """The adjusted Δ of any y on the columns of one sample's static regressions."""

    def __init__(self, regressions: EntityRegressions) -> None:
        layout, factor = regressions.design.layout, regressions.factor[..., :-1, :-1]
        self.k = k = layout.k
        columns = solve_triangular(factor, regressions.columns[..., :-1, :])
        terms = np.broadcast_to(regressions.basis, (len(columns), *regressions.basis.shape[1:]))
        self.basis = np.concatenate([terms, columns], axis=1)  # orthonormal, with x last
        self.root = factor[..., -k:, -k:]  # of A
        self.used, self.counts = regressions.used, regressions.counts
        self.n_removed = regressions.n_terms + len(layout.averages)  # K1
        rows = np.minimum(np.arange(self.used.shape[1]), self.counts[:, None] - 1)
        self.dates = layout.starts[:, None] + rows

    def pooled_slope(self, coordinates: Array, weights: Array) -> Array:
        """Least squares on Σ w S, from y's ``(..., entity, k)`` coordinates on x."""
        moments = np.einsum("...e,eij->...ij", weights, gram(self.root))
        cross = np.einsum("...e,eij,...ej->...i", weights, self.root, coordinates)
        return solve(moments, cross[..., None])[..., 0]

    def _distances(self, coordinates: Array, weights: Array) -> Array:
        """(θ_i - θ)' A_i (θ_i - θ), for the pooled θ."""
        pooled = self.pooled_slope(coordinates, weights)
        return sum_of_squares(coordinates - np.einsum("eij,...i->...ej", self.root, pooled))

    def statistic(self, y: Array) -> Array:
        """Of ``(draw, entity, row)``, which is zero on the rows that are not used."""
        coordinates = np.swapaxes(np.swapaxes(y, 0, 1) @ transpose(self.basis), 0, 1)
        on_x, k = coordinates[..., -self.k :], self.k
        rss = sum_of_squares(y) - sum_of_squares(coordinates)
        weights = (self.counts - self.n_removed) / (rss + self._distances(on_x, np.ones_like(rss)))
        dispersion = (weights * self._distances(on_x, weights)).sum(axis=-1)
        size, tau = len(self.counts) * k, (self.counts - self.n_removed).mean()
        return (dispersion - size) / np.sqrt(2 * size * (tau - k - 1) / (tau + 1))


class EqualSlopes:
    """The null process: each entity's AR(1) error, with one random sign for each date."""

    def __init__(self, regressions: EntityRegressions) -> None:
        self.dispersion = dispersion = SlopeDispersion(regressions)
        k, n_entities = dispersion.k, len(dispersion.counts)
        on_x = apply(dispersion.basis[:, -k:], regressions.columns[:, -1])
        slope = dispersion.pooled_slope(on_x, np.ones(n_entities))
        self.resid = u = regressions.residuals(
            regressions.coefficients(np.tile(slope, (n_entities, 1)))
        )
        past = u[:, :-1] * dispersion.used[:, 1:]
        rho = (past * u[:, 1:]).sum(axis=-1) / sum_of_squares(past)
        rho += (dispersion.n_removed + 1) * (1 + rho) / dispersion.counts  # its small-sample bias
        self.rho = np.clip(rho, -_LARGEST_ROOT, _LARGEST_ROOT)
        self.innovations = u.copy()
        self.innovations[:, 1:] -= self.rho[:, None] * past

    def errors(self, signs: Array) -> Array:
        """The errors ``(draw, entity, row)`` that signs ``(date, draw)`` give."""
        u = signs[self.dispersion.dates.T] * self.innovations.T[..., None]  # (row, entity, draw)
        for row in range(1, len(u)):
            u[row] += self.rho[:, None] * u[row - 1]
        u *= self.dispersion.used.T[..., None]
        return np.ascontiguousarray(u.T)

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Array]:
        """Draws of the statistic."""
        signs = random_signs(rng, (self.dispersion.dates.max() + 1, size))
        return (self.dispersion.statistic(self.errors(signs)),)

    def draws(self, runner: Runner, reps: int) -> Array:
        """The statistic's null distribution."""
        return runner.run(self, reps, batch=batch_size(self.resid.size, _FEWEST_IN_BATCH))[0]
