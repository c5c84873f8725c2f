"""The likelihood of the pooled mean group estimator (Pesaran, Shin and Smith 1999)."""

from typing import NamedTuple

import numpy as np

from aggcoint.numerics.linalg import Array, gram, solve, transpose

MOST_STEPS = 2000
_CONVERGED = 1e-16
_MOST_CANDIDATES = 256  # trying every entity's slope would cost N²


def _error_weights(theta: Array) -> Array:
    """The weights of x and y[t-1] in ξ = y[t-1] - θ'x."""
    return np.concatenate([-theta, np.ones((*theta.shape[:-1], 1))], axis=-1)


class Likelihood(NamedTuple):
    """The likelihood of θ ``(..., k)``, with each entity's φ and σ² at their best values."""

    moments: Array  # (..., entity, k + 2, k + 2) of x, y[t-1] and Δy, given the other columns
    counts: Array

    def _llf(self, variances: Array) -> Array:
        return -(self.counts * (1 + np.log(2 * np.pi * variances))).sum(axis=-1) / 2

    def _profile(self, theta: Array) -> tuple[Array, Array, Array, Array, Array]:
        """By entity: x'ξ, ξ'ξ, φ, σ² and the score."""
        moments, weights = self.moments, _error_weights(theta)
        with_error = np.einsum("...eij,...j->...ei", moments[..., :-1], weights)
        squares = np.einsum("...ei,...i->...e", with_error[..., :-1], weights)
        phi, cross = with_error[..., -1] / squares, with_error[..., :-2]
        variances = (moments[..., -1, -1] - phi * with_error[..., -1]) / self.counts
        scores = (phi / variances)[..., None] * (phi[..., None] * cross - moments[..., :-2, -1])
        return cross, squares, phi, variances, scores

    def evaluate(self, theta: Array) -> tuple[Array, Array, Array, Array]:
        """Each entity's φ, score and information; and the log-likelihood."""
        cross, squares, phi, variances, scores = self._profile(theta)
        net = self.moments[..., :-2, :-2] - gram(cross[..., None]) / squares[..., None, None]
        return phi, scores, (phi**2 / variances)[..., None, None] * net, self._llf(variances)

    def best_of(self, slopes: Array) -> Array:
        """The most likely of the entities' ``slopes``; in a wide panel, of a spread of them."""
        if (n_entities := slopes.shape[-2]) > _MOST_CANDIDATES:
            ranks = np.linspace(0, n_entities - 1, _MOST_CANDIDATES).astype(int)
            slopes = np.take_along_axis(slopes, slopes[..., :1].argsort(-2)[..., ranks, :], -2)
        weights, levels = _error_weights(slopes), self.moments[..., :-1, :-1]
        products = gram(weights[..., None]).reshape(*weights.shape[:-1], -1)
        squares = products @ transpose(
            levels.reshape(*levels.shape[:-2], -1)
        )  # (candidate, entity)
        explained = (weights @ transpose(self.moments[..., :-1, -1])) ** 2 / squares
        llf = self._llf((self.moments[..., None, :, -1, -1] - explained) / self.counts)
        best = np.nan_to_num(llf, nan=-np.inf).argmax(axis=-1)
        return np.take_along_axis(slopes, best[..., None, None], -2)[..., 0, :]

    def maximise(self, starts: Array) -> tuple[Array, bool]:
        """The highest end of the climbs from ``(start, ..., k)``, and whether it converged.

        Real data have several maxima.
        """
        theta = starts
        for _ in range(MOST_STEPS):
            _, _, phi, variances, scores = self._profile(theta)
            hessian = np.einsum(
                "...e,...eij->...ij", phi**2 / variances, self.moments[..., :-2, :-2]
            )
            score = scores.sum(axis=-2)
            step = solve(hessian, score[..., None])[..., 0]
            theta, moving = theta + step, (step * score).sum(axis=-1) >= _CONVERGED
            if not moving.any():
                break
        best = np.nan_to_num(self._llf(self._profile(theta)[3]), nan=-np.inf).argmax(axis=0)[None]
        converged = not np.take_along_axis(moving, best, 0).any()
        return np.take_along_axis(theta, best[..., None], 0)[0], converged
