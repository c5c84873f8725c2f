"""The distributions of the published statistic T²D."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from aggcoint import _arguments
from aggcoint._types import Seed, Trend
from aggcoint.numerics.aggregation import (
    EstimatedLimit,
    ObservedLimit,
    project,
    shift_entities,
    with_departure,
)
from aggcoint.numerics.linalg import Array, cholesky
from aggcoint.numerics.runner import Runner, make_seed, resampling_critical_value
from aggcoint.theory._population import Population, Weights, read_population

Factors: TypeAlias = Literal["observed", "estimated"]


def warn_if_powerless(critical_value: float, reps: int, alpha: float) -> None:
    """Say why the power is 0, if there are too few draws for a finite critical value."""
    if np.isinf(critical_value):
        _arguments.warn(
            f"With {reps} replications the test cannot reject at alpha={alpha:g}, so its power "
            f"is 0. Use reps={int(np.ceil(1 / alpha)) - 1} or more."
        )


def _error_root(population: Population, error_cov: ArrayLike) -> Array:
    """A root of the covariance of the noise in (y, x), from that of (u, v)."""
    n_entities, n_regressors = population.slopes.shape
    size = n_entities * (1 + n_regressors)
    covariance = np.asarray(error_cov, dtype=float)
    covariance = covariance * np.eye(size) if covariance.ndim == 0 else covariance
    if covariance.shape != (size, size) or not np.linalg.eigvalsh(covariance)[0] >= -1e-12:
        raise ValueError(f"error_cov must be a variance, or a {size} by {size} covariance matrix.")
    root = cholesky(covariance).reshape(n_entities, 1 + n_regressors, size)
    root[:, :1] += population.slopes[:, None] @ root[:, 1:]
    return root


def _draws(
    population: Population,
    target: Array,
    n_periods: int,
    error_cov: ArrayLike,
    factors: Factors,
    trend: Trend,
    reps: int,
    runner: Runner,
    stream: int = 0,
) -> Array:
    """Draws of T²D when the sums have the loadings ``target``."""
    _arguments.choice("trend", trend, _arguments.TRENDS)
    n_periods, weights = _arguments.count("n_periods", n_periods, 10), population.weights
    root = _error_root(population, error_cov)
    limit: ObservedLimit | EstimatedLimit
    if _arguments.choice("factors", factors, get_args(Factors)) == "observed":
        error = weights @ (np.r_[1, -project(target).slope] @ root)
        limit = ObservedLimit(target, error @ error, np.eye(target.shape[1]), n_periods, trend)
    else:
        loadings = shift_entities(population.unit_loadings, weights, target)
        limit = EstimatedLimit(loadings, np.concatenate(root), weights, n_periods, trend, True)
    return runner.run(limit, _arguments.replications(reps), batch=limit.batch, stream=stream)[0]


def statistic_distribution(
    slopes: ArrayLike,
    loadings: ArrayLike,
    *,
    n_periods: int,
    error_cov: ArrayLike = 1.0,
    factors: Factors = "observed",
    weights: Weights = None,
    trend: Trend = "c",
    reps: int = 9999,
    rng: Seed = None,
) -> Array:
    """Draw from the distribution of T²D: the null distribution, or that of a local alternative.

    If the sums cointegrate this is the null distribution (Trapani and Urga's Theorems 3
    and 4). Otherwise T times the part of b outside the row space of Γ is the δ
    of their Theorem 5.

    Parameters
    ----------
    slopes, loadings : array_like
        The entities' parameters; see `aggcoint.theory`.
    n_periods : int
        T.
    error_cov : float or array_like
        The long-run covariance of the errors, ordered entity by entity with
        the error of y before the noise of each x; or one variance for all.
    factors : {"observed", "estimated"}
        The distribution for estimated factors has no usable closed form, so Gaussian
        panels of ``n_periods`` are put through the principal components.
    weights, trend, reps, rng
        As in `slope_distribution`.

    Returns
    -------
    ndarray
        ``reps`` draws.

    Examples
    --------
    >>> from aggcoint import theory
    >>> draws = theory.statistic_distribution([2, 2], [[1, 0], [0, 1]], n_periods=100, rng=0)
    >>> draws.shape
    (9999,)
    """
    population, runner = read_population(slopes, loadings, weights), Runner(make_seed(rng))
    return _draws(population, population.sums, n_periods, error_cov, factors, trend, reps, runner)


def power(
    slopes: ArrayLike,
    loadings: ArrayLike,
    *,
    n_periods: int,
    alpha: float = 0.05,
    error_cov: ArrayLike = 1.0,
    factors: Factors = "observed",
    weights: Weights = None,
    trend: Trend = "c",
    reps: int = 9999,
    rng: Seed = None,
) -> float:
    """The local power of the test based on T²D, against these parameters.

    Parameters
    ----------
    slopes, loadings : array_like
        The entities' parameters; see `aggcoint.theory`.
    n_periods : int
        T.
    alpha : float
        The level of the test.
    error_cov, factors, weights, trend, reps, rng
        As in `statistic_distribution`.

    Returns
    -------
    float
        The chance of exceeding the critical value of the nearest null.

    Examples
    --------
    >>> from aggcoint import theory
    >>> theory.power([1, 3], [[1, 0], [0, 1]], n_periods=100, rng=0) > 0.99
    True
    """
    population, runner = read_population(slopes, loadings, weights), Runner(make_seed(rng))
    null, alternative = (
        _draws(population, target, n_periods, error_cov, factors, trend, reps, runner, stream)
        for stream, target in enumerate([with_departure(population.sums, 0.0), population.sums])
    )
    critical = resampling_critical_value(null, _arguments.probability("alpha", alpha))
    warn_if_powerless(float(critical), reps, alpha)
    return float((alternative > critical).mean())
