"""Seeded simulation of the null laws that have no closed form."""

from functools import partial

import numpy as np

from aggcoint.numerics.linalg import Array, cholesky, gram, regress, sum_of_squares, transpose
from aggcoint.numerics.runner import Runner, batch_size
from aggcoint.numerics.trends import detrend, random_walks
from aggcoint.numerics.unit_roots import adf_regression, cadf_regression, lag_moments, mq_statistic

SEED = 1996
STEPS = 500


def _harris(size_of_system: int, trend: str, rng: np.random.Generator, size: int) -> tuple[Array]:
    """The statistic ``[draw, number of walks, rank - 1]``, for all of them at once."""
    noise = detrend(rng.standard_normal((size, size_of_system, STEPS)), trend)
    walks = detrend(random_walks(rng, (size, size_of_system, STEPS)), trend)

    # With orthonormal walks, each further regressor adds one term to the sum of squares.
    basis = np.linalg.inv(cholesky(gram(walks))) @ walks
    coefs = basis @ transpose(noise)
    noise_sums, basis_sums = noise.cumsum(axis=-1), basis.cumsum(axis=-1)
    overlap = gram(basis_sums)
    earlier = (np.tril(overlap) + np.tril(overlap, -1)) @ coefs
    terms = coefs * (earlier - 2 * basis_sums @ transpose(noise_sums))
    squares = sum_of_squares(noise_sums)[:, None, :] + terms.cumsum(axis=1) - terms
    return ((squares.cumsum(axis=2) / STEPS**2).astype(np.float32),)


def _mq(counts: range, trend: str, rng: np.random.Generator, size: int) -> tuple[Array]:
    walks = detrend(random_walks(rng, (size, counts[-1], STEPS)), trend)
    cross, lagged = lag_moments(walks)
    laws = [mq_statistic(cross[:, :q, :q], lagged[:, :q, :q], STEPS) for q in counts]
    return (np.stack(laws, axis=1),)


def _engle_granger(n_vars: int, trend: str, rng: np.random.Generator, size: int) -> tuple[Array]:
    walks = detrend(random_walks(rng, (size, n_vars, STEPS)), trend)
    resid = regress(walks[:, :1], walks[:, 1:])[1][:, 0]
    return (adf_regression(resid, "n", 0).tvalue,)


def _cips(
    n_entities: int, nobs: int, trend: str, rng: np.random.Generator, size: int
) -> tuple[Array]:
    walks = random_walks(rng, (size, 1 + n_entities, nobs + 1))  # the first is common to all
    return (cadf_regression(walks[:, 1:] + walks[:, :1], trend, 0).tvalue.mean(axis=-1),)


def harris_draws(n_vars: int, trend: str, reps: int) -> Array:
    """Draws of Harris's rank statistic: ``[:, p - r, r - 1]`` for any p up to ``n_vars``."""
    batch = batch_size(n_vars * STEPS)
    return Runner(SEED).run(partial(_harris, n_vars, trend), reps, batch=batch)[0]


def mq_draws(counts: range, trend: str, reps: int) -> Array:
    """Draws of the MQ statistic, one column for each number of trends."""
    batch = batch_size(counts[-1] * STEPS)
    return Runner(SEED).run(partial(_mq, counts, trend), reps, batch=batch)[0]


def cips_draws(n_entities: int, nobs: int, trend: str, reps: int) -> Array:
    """Draws of Pesaran's CIPS statistic, from regressions of ``nobs`` rows without lags."""
    batch = batch_size(4 * n_entities * nobs)
    return Runner(SEED).run(partial(_cips, n_entities, nobs, trend), reps, batch=batch)[0]


def engle_granger_draws(n_regressors: int, trend: str, reps: int) -> Array:
    """Draws of the Engle-Granger t-statistic."""
    batch = batch_size((n_regressors + 1) * STEPS)
    return Runner(SEED).run(partial(_engle_granger, n_regressors + 1, trend), reps, batch=batch)[0]
