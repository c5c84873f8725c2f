"""Seeded simulation of the null distributions that have no closed form."""

import numpy as np

from aggcoint.numerics.deterministic import detrend
from aggcoint.numerics.linalg import (
    Array,
    cholesky,
    entity_regression,
    gram,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.trends import random_walks
from aggcoint.numerics.unit_roots import adf_regression, cadf_regression, lag_moments, mq_statistic

SEED = 1996
STEPS = 500


def harris_draws(n_vars: int, trend: str, reps: int) -> Array:
    """Draws of Harris's rank statistic: ``[:, p - r, r - 1]`` for any p up to ``n_vars``."""

    def draw(rng: np.random.Generator, size: int) -> tuple[Array]:
        noise = detrend(rng.standard_normal((size, n_vars, STEPS)), trend)
        walks = detrend(random_walks(rng, (size, n_vars, STEPS)), trend)

        # With orthonormal walks, each further regressor adds one term to the sum of squares.
        basis = np.linalg.inv(cholesky(gram(walks))) @ walks
        coefs = basis @ transpose(noise)
        noise_sums, basis_sums = noise.cumsum(axis=-1), basis.cumsum(axis=-1)
        overlap = gram(basis_sums)
        earlier = (np.tril(overlap) + np.tril(overlap, -1)) @ coefs
        terms = coefs * (earlier - 2 * basis_sums @ transpose(noise_sums))
        squares = sum_of_squares(noise_sums)[:, None, :] + terms.cumsum(axis=1) - terms
        return ((squares.cumsum(axis=2) / STEPS**2).astype(np.float32),)

    return Runner(SEED).run(draw, reps, batch=batch_size(n_vars * STEPS))[0]


def mq_draws(counts: range, trend: str, reps: int) -> Array:
    """Draws of the MQ statistic, one column for each number of trends."""

    def draw(rng: np.random.Generator, size: int) -> tuple[Array]:
        walks = detrend(random_walks(rng, (size, counts[-1], STEPS)), trend)
        cross, lagged = lag_moments(walks)
        values = [mq_statistic(cross[:, :q, :q], lagged[:, :q, :q], STEPS) for q in counts]
        return (np.stack(values, axis=1),)

    return Runner(SEED).run(draw, reps, batch=batch_size(counts[-1] * STEPS))[0]


def engle_granger_draws(n_regressors: int, trend: str, reps: int) -> Array:
    """Draws of the Engle-Granger t-statistic."""

    def draw(rng: np.random.Generator, size: int) -> tuple[Array]:
        walks = detrend(random_walks(rng, (size, n_regressors + 1, STEPS)), trend)
        return (adf_regression(entity_regression(walks)[1], "n", 0).tvalue,)

    return Runner(SEED).run(draw, reps, batch=batch_size((n_regressors + 1) * STEPS))[0]


def cips_draws(n_entities: int, nobs: int, trend: str, reps: int) -> Array:
    """Draws of Pesaran's CIPS statistic, from regressions of ``nobs`` rows without lags."""

    def draw(rng: np.random.Generator, size: int) -> tuple[Array]:
        walks = random_walks(rng, (size, 1 + n_entities, nobs + 1))  # the first is common
        return (cadf_regression(walks[:, 1:] + walks[:, :1], trend, 0).tvalue.mean(axis=-1),)

    return Runner(SEED).run(draw, reps, batch=batch_size(4 * n_entities * nobs))[0]
