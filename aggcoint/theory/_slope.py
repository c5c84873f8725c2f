"""Where the OLS slope of the sums goes as the sample, or the panel, grows."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aggcoint import _arguments
from aggcoint._types import Seed, Trend
from aggcoint.numerics.aggregation import project, slope_limit
from aggcoint.numerics.linalg import Array, gram
from aggcoint.numerics.runner import Runner, make_seed
from aggcoint.theory._departure import ROUNDING
from aggcoint.theory._population import Weights, aligned, read_population

_MOMENT_DRAWS = 100_000


class LargePanelLimit(NamedTuple):
    """What `large_panel_limit` returns.

    Attributes
    ----------
    mean : ndarray
        The mean slope plus ``covariance_term``: the limit, or its mean if it is random.
    covariance_term : ndarray
        What the covariance of slopes and loadings adds.
    draws : ndarray or None
        Of the limit, if it stays random; otherwise None.

    Examples
    --------
    >>> from aggcoint import theory
    >>> theory.large_panel_limit([1.0], [[1.0, 1.0]], [0.0, 0.0]).draws is None
    True
    """

    mean: Array
    covariance_term: Array
    draws: Array | None


def _draws(sums: Array, trend: Trend, reps: int, rng: Seed) -> Array:
    _arguments.choice("trend", trend, _arguments.TRENDS)
    return slope_limit(sums, trend, _arguments.replications(reps), Runner(make_seed(rng)))


@cache
def _standard_variance(n_regressors: int, trend: Trend) -> float:
    """The variance of a slope among independent standard walks."""
    return float((_draws(np.eye(n_regressors + 1), trend, _MOMENT_DRAWS, 0) ** 2).mean())


def slope_distribution(
    slopes: ArrayLike,
    loadings: ArrayLike,
    *,
    weights: Weights = None,
    trend: Trend = "c",
    reps: int = 9999,
    rng: Seed = None,
) -> Array:
    """Draw from the limit distribution of the OLS slope of the sums.

    Parameters
    ----------
    slopes, loadings : array_like
        The entities' parameters; see `aggcoint.theory`.
    weights : array_like, optional
        Each entity's weight in the sums.
    trend : {"n", "c", "ct"}
        The regression's deterministic terms.
    reps : int
        The number of draws.
    rng : int, Generator or None
        Anything that ``np.random.default_rng`` takes.

    Returns
    -------
    ndarray
        Of shape (reps, regressor). All draws are equal if the sums cointegrate.

    Examples
    --------
    >>> from aggcoint import theory
    >>> draws = theory.slope_distribution([1, 3], [[1, 0], [0, 1]], rng=0)
    >>> float(draws.mean().round(1))
    2.0
    """
    return _draws(read_population(slopes, loadings, weights).sums, trend, reps, rng)


def slope_moments(
    slopes: ArrayLike, loadings: ArrayLike, *, weights: Weights = None, trend: Trend = "c"
) -> tuple[Array, Array]:
    """The mean and covariance of the limit distribution of the OLS slope of the sums.

    Parameters
    ----------
    slopes, loadings : array_like
        The entities' parameters; see `aggcoint.theory`.
    weights : array_like, optional
        Each entity's weight in the sums.
    trend : {"n", "c", "ct"}
        The regression's deterministic terms.

    Returns
    -------
    mean : ndarray
        The projection slope.
    covariance : ndarray
        b'b D (ΓΓ')⁻¹ times a constant, which is simulated once to within 1%.

    Examples
    --------
    >>> from aggcoint import theory
    >>> mean, covariance = theory.slope_moments([0, 1], [[1, 0], [0, 1]], trend="n")
    >>> mean.round(2).tolist(), covariance.round(2).tolist()
    ([0.5], [[0.22]])
    """
    sums = read_population(slopes, loadings, weights).sums
    slope, remainder, _ = project(sums)
    scale = remainder @ remainder * _standard_variance(len(slope), trend)
    return slope, scale * np.linalg.inv(gram(sums[1:]))


def slope_interval(
    slopes: ArrayLike,
    loadings: ArrayLike,
    *,
    weights: Weights = None,
    trend: Trend = "c",
    alpha: float = 0.05,
    reps: int = 9999,
    rng: Seed = None,
) -> Array:
    """The central range of the limit distribution of the OLS slope of the sums.

    Parameters
    ----------
    slopes, loadings : array_like
        The entities' parameters; see `aggcoint.theory`.
    weights, trend, reps, rng
        As in `slope_distribution`.
    alpha : float
        The probability outside the range.

    Returns
    -------
    ndarray
        The lower and upper limits, of shape (regressor, 2).

    Examples
    --------
    >>> from aggcoint import theory
    >>> theory.slope_interval([1, 3], [[1, 0], [0, 1]], rng=0).round().tolist()
    [[1.0, 3.0]]
    """
    tail = _arguments.probability("alpha", alpha) / 2
    draws = slope_distribution(slopes, loadings, weights=weights, trend=trend, reps=reps, rng=rng)
    return np.quantile(draws, [tail, 1 - tail], axis=0).T


def one_trend_slope(slopes: ArrayLike, loadings: ArrayLike, *, weights: Weights = None) -> float:
    """The limit of the OLS slope when one trend drives one regressor.

    Parameters
    ----------
    slopes, loadings : array_like
        One of each per entity.
    weights : array_like, optional
        Each entity's weight in the sums.

    Returns
    -------
    float
        The mean of the slopes, weighted by the loadings.

    Examples
    --------
    >>> from aggcoint import theory
    >>> theory.one_trend_slope([1, 3], [3, 1])
    1.5
    """
    sums = read_population(slopes, loadings, weights).sums
    if sums.shape != (2, 1):
        raise ValueError("This limit is for one regressor and one factor. Use slope_moments().")
    return float(sums[0, 0] / sums[1, 0])


def large_panel_limit(
    mean_slope: ArrayLike,
    mean_loadings: ArrayLike,
    covariance: ArrayLike,
    *,
    trend: Trend = "c",
    reps: int = 9999,
    rng: Seed = None,
) -> LargePanelLimit:
    """The limit of the OLS slope of the sums as the number of entities grows too.

    It is a constant if ``covariance`` lies in the row space of the mean
    loadings (Trapani and Urga's Proposition 2), and stays random otherwise.

    Parameters
    ----------
    mean_slope : array_like
        The mean of the entities' slopes, of shape (regressor,).
    mean_loadings : array_like
        The mean of their loadings, of shape (regressor, factor).
    covariance : array_like
        For each factor, the covariance of the loadings with the slopes, summed
        over the regressors.
    trend, reps, rng
        As in `slope_distribution`.

    Returns
    -------
    LargePanelLimit
        The limit or its mean, the covariance term, and draws if it is random.

    Examples
    --------
    >>> from aggcoint import theory
    >>> theory.large_panel_limit([1.0], [[1.0, 2.0]], [0.1, 0.2]).mean.round(6).tolist()
    [1.1]
    """
    if isinstance(mean_loadings, pd.Series):
        mean_loadings, covariance = aligned(
            "factor", mean_loadings=mean_loadings, covariance=covariance
        )
    elif isinstance(mean_loadings, pd.DataFrame):
        covariance = aligned("factor", mean_loadings=mean_loadings.T, covariance=covariance)[1]
        mean_slope, mean_loadings = aligned(
            "regressor", mean_slope=mean_slope, mean_loadings=mean_loadings
        )
    slope = np.atleast_1d(np.asarray(mean_slope, dtype=float))
    sums = read_population(slope[None], np.atleast_2d(mean_loadings)[None], None).sums
    if np.atleast_1d(covariance).shape != sums[0].shape:
        raise ValueError(f"covariance must have one value for each of the {sums.shape[1]} factors.")
    sums[0] += np.asarray(covariance, dtype=float)
    mean, _, departure = project(sums)
    draws = _draws(sums, trend, reps, rng) if departure >= ROUNDING else None
    return LargePanelLimit(mean, mean - slope, draws)
