"""One cointegrated system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from aggcoint import _arguments
from aggcoint._types import Seed
from aggcoint.numerics.processes import burn_in, filtered
from aggcoint.simulate._shared import by_time, inside_unit_circle, numbered


@dataclass(frozen=True)
class CointegratedSystem:
    """What `cointegrated_system` returns.

    Attributes
    ----------
    data : DataFrame
        ``x1``, ``x2``, ..., indexed by time.
    beta : DataFrame
        The true cointegrating vectors, one per column.
    rank : int
        Their number.

    Examples
    --------
    >>> from aggcoint import simulate
    >>> simulate.cointegrated_system([1, -1, 0], rng=0).beta.shape
    (3, 1)
    """

    data: pd.DataFrame
    beta: pd.DataFrame
    rank: int


def cointegrated_system(
    beta: ArrayLike,
    *,
    n_periods: int = 200,
    ar: float = 0.0,
    error_scale: ArrayLike = 1.0,
    correlation: float = 0.0,
    drift: ArrayLike = 0.0,
    rng: Seed = None,
) -> CointegratedSystem:
    """One system with given cointegrating vectors.

    The last variables are random walks with unit innovations. The first ones
    are set so that the equilibrium errors are AR(1); if ``beta`` cannot be
    solved for them, others are.

    Parameters
    ----------
    beta : array_like
        One vector, or one per column. An array with no columns, such as
        ``np.empty((3, 0))``, gives independent walks.
    n_periods : int
        The length.
    ar : float
        The autocorrelation of the equilibrium errors.
    error_scale : float or array_like
        The standard deviation of their innovations.
    correlation : float
        Between the innovations of the first error and the first walk.
    drift : float or array_like
        The walks' mean step.
    rng : int, Generator or None
        Anything that ``np.random.default_rng`` takes.

    Returns
    -------
    CointegratedSystem
        The data and the true vectors.

    Examples
    --------
    >>> from aggcoint import simulate
    >>> sample = simulate.cointegrated_system([[1, 0], [0, 1], [-1, -1]], ar=0.5, rng=0)
    >>> sample.data.shape, sample.rank
    ((200, 3), 2)
    """
    vectors = np.array(beta, dtype=float)
    vectors = vectors[:, None] if vectors.ndim == 1 else vectors
    if vectors.ndim != 2 or (vectors.size and np.linalg.matrix_rank(vectors) < vectors.shape[1]):
        raise ValueError("beta must have one row per variable, and independent columns.")
    n_vars, rank = vectors.shape
    inside_unit_circle(ar=ar, correlation=correlation)
    start = burn_in(ar)
    n_periods = _arguments.count("n_periods", n_periods, 1)
    shocks = np.random.default_rng(rng).standard_normal((n_vars, start + n_periods))
    if 0 < rank < n_vars:
        shocks[0] = correlation * shocks[rank] + np.sqrt(1 - correlation**2) * shocks[0]
    errors = np.reshape(error_scale, (-1, 1)) * filtered(shocks[:rank], ar)[:, start:]
    walks = (shocks[rank:, start:] + np.reshape(drift, (-1, 1))).cumsum(axis=-1)

    free = np.arange(rank, n_vars)
    if rank and np.linalg.matrix_rank(vectors[:rank]) < rank:
        free = np.sort(linalg.qr(vectors.T, pivoting=True)[2][rank:])
    series = np.linalg.solve(
        np.vstack([vectors.T, np.eye(n_vars)[free]]), np.vstack([errors, walks])
    )
    truth = pd.DataFrame(vectors, numbered("x", n_vars), numbered("vector", rank))
    return CointegratedSystem(by_time(series, "x"), truth, rank)
