"""Null laws as tables of quantiles: read from the package, or simulated on demand."""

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
_ON_DEMAND_REPS = 4000
_TAIL_POINTS = 3


def _interpolate(x: ArrayLike, knots: Array, values: Array) -> Array:
    x = np.asarray(x, dtype=float)
    low = (values[_TAIL_POINTS] - values[0]) / (knots[_TAIL_POINTS] - knots[0])
    high = (values[-1] - values[-1 - _TAIL_POINTS]) / (knots[-1] - knots[-1 - _TAIL_POINTS])
    beyond = low * np.minimum(x - knots[0], 0) + high * np.maximum(x - knots[-1], 0)
    return np.interp(x, knots, values) + beyond


class Law(NamedTuple):
    """A law whose log-odds are linear between its quantiles, with exponential tails."""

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
def _read(name: str) -> dict[tuple[str, ...], Array]:
    text = (resources.files(__package__) / "tables" / f"{name}.csv").read_text(encoding="utf-8")
    rows = [line.split(",") for line in text.splitlines() if not line.startswith("#")][1:]
    return {tuple(row[: -len(LEVELS)]): np.array(row[-len(LEVELS) :], float) for row in rows}


@cache
def _simulated_harris(n_vars: int, trend: str) -> Array:
    ranks = np.arange(1, n_vars + 1)
    draws = _simulation.harris_draws(n_vars, trend, _ON_DEMAND_REPS)
    return quantiles(draws[:, n_vars - ranks, ranks - 1])


def harris_law(n_vars: int, rank: int, trend: str) -> Law:
    """The limit law of Harris's rank statistic."""
    if n_vars <= TABULATED:
        return Law(_read("harris")[trend, str(n_vars), str(rank)], True)
    return Law(_simulated_harris(n_vars, trend)[:, rank - 1], True)


@cache
def mq_law(n_trends: int, trend: str) -> Law:
    """The limit law of Bai and Ng's MQ statistics."""
    if n_trends <= TABULATED:
        return Law(_read("mq")[trend, str(n_trends)], False)
    draws = _simulation.mq_draws(range(n_trends, n_trends + 1), trend, _ON_DEMAND_REPS)
    return Law(quantiles(draws[:, 0]), False)


@cache
def engle_granger_law(n_regressors: int, trend: str) -> Law:
    """The limit law of the Engle-Granger statistic."""
    draws = _simulation.engle_granger_draws(n_regressors, trend, _ON_DEMAND_REPS)
    return Law(quantiles(draws), False)
