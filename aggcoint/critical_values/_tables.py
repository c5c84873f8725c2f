"""Null distributions as tables of quantiles: read from the package, or simulated on demand."""

from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from aggcoint.critical_values import _simulation
from aggcoint.numerics.linalg import Array

TABULATED = 12
_LOWER_HALF = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4]
LEVELS = np.array([*_LOWER_HALF, 0.5, *(1 - level for level in reversed(_LOWER_HALF))])
CIPS_ENTITIES = (2, 3, 5, 10, 20, 50, 100, 200)
CIPS_NOBS = (10, 14, 20, 30, 50, 100, 200)
_ON_DEMAND_REPS = 4000
_TAIL_POINTS = 3


def _interpolate(x: ArrayLike, knots: Array, values: Array) -> Array:
    x = np.asarray(x, dtype=float)
    low = (values[_TAIL_POINTS] - values[0]) / (knots[_TAIL_POINTS] - knots[0])
    high = (values[-1] - values[-1 - _TAIL_POINTS]) / (knots[-1] - knots[-1 - _TAIL_POINTS])
    beyond = low * np.minimum(x - knots[0], 0) + high * np.maximum(x - knots[-1], 0)
    return np.interp(x, knots, values) + beyond


class Tabulated(NamedTuple):
    """A distribution whose log-odds are linear between its quantiles, with exponential tails."""

    quantiles: Array
    right_tailed: bool

    def pvalue(self, statistic: ArrayLike) -> Array:
        """The probability of a more extreme value."""
        log_odds = _interpolate(statistic, self.quantiles, logit(LEVELS))
        return expit(-log_odds if self.right_tailed else log_odds)

    def critical_value(self, alpha: ArrayLike) -> Array:
        """The inverse of ``pvalue``."""
        log_odds = -logit(alpha) if self.right_tailed else logit(alpha)
        return _interpolate(log_odds, logit(LEVELS), self.quantiles)


def quantiles(draws: Array) -> Array:
    """The tabulated quantiles along the first axis."""
    return np.quantile(draws.astype(float), LEVELS, axis=0)


@cache
def read_table(name: str, n_values: int = len(LEVELS)) -> dict[tuple[str, ...], Array]:
    """A table of the package: its last ``n_values`` columns, keyed by the others."""
    text = (resources.files(__package__) / "tables" / f"{name}.csv").read_text(encoding="utf-8")
    rows = [line.split(",") for line in text.splitlines() if not line.startswith("#")][1:]
    return {tuple(row[:-n_values]): np.array(row[-n_values:], float) for row in rows}


@cache
def _simulated_harris(n_vars: int, trend: str) -> Array:
    ranks = np.arange(1, n_vars + 1)
    draws = _simulation.harris_draws(n_vars, trend, _ON_DEMAND_REPS)
    return quantiles(draws[:, n_vars - ranks, ranks - 1])


def harris_distribution(n_vars: int, rank: int, trend: str) -> Tabulated:
    """The limit distribution of Harris's rank statistic."""
    if n_vars <= TABULATED:
        return Tabulated(read_table("harris")[trend, str(n_vars), str(rank)], True)
    return Tabulated(_simulated_harris(n_vars, trend)[:, rank - 1], True)


@cache
def mq_distribution(n_trends: int, trend: str) -> Tabulated:
    """The limit distribution of Bai and Ng's MQ statistics."""
    if n_trends <= TABULATED:
        return Tabulated(read_table("mq")[trend, str(n_trends)], False)
    draws = _simulation.mq_draws(range(n_trends, n_trends + 1), trend, _ON_DEMAND_REPS)
    return Tabulated(quantiles(draws[:, 0]), False)


def _grid_weights(size: int, grid: tuple[int, ...], power: float) -> Array:
    """The weights that interpolate linearly in 1 / size^power, and stay flat beyond the grid."""
    knots = -(np.array(grid, dtype=float) ** -power)
    return np.array([np.interp(-(size**-power), knots, unit) for unit in np.eye(len(grid))])


def cips_distribution(n_entities: int, nobs: int, trend: str) -> Tabulated:
    """The distribution of Pesaran's CIPS statistic, for regressions of ``nobs`` rows."""
    table = read_table("cips")
    grid = np.array([[table[trend, str(n), str(t)] for t in CIPS_NOBS] for n in CIPS_ENTITIES])
    across, along = _grid_weights(n_entities, CIPS_ENTITIES, 0.5), _grid_weights(nobs, CIPS_NOBS, 1)
    return Tabulated(np.einsum("n,t,ntq->q", across, along, grid), False)


@cache
def engle_granger_distribution(n_regressors: int, trend: str) -> Tabulated:
    """The limit distribution of the Engle-Granger statistic."""
    draws = _simulation.engle_granger_draws(n_regressors, trend, _ON_DEMAND_REPS)
    return Tabulated(quantiles(draws), False)
