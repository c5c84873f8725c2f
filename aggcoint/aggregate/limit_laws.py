"""The statistics' null laws, and their limit laws with the sample's estimates plugged in."""

from typing import NamedTuple

import numpy as np
from scipy import special

from aggcoint._types import Trend
from aggcoint.aggregate.statistic import AggregateEstimate
from aggcoint.numerics.aggregation import EstimatedLaw, ObservedLaw, shift_entities, with_departure
from aggcoint.numerics.linalg import Array, cholesky, regress
from aggcoint.numerics.long_run import long_run_root
from aggcoint.numerics.runner import resampling_critical_value, resampling_pvalue


class NullLaw(NamedTuple):
    """A right-tailed statistic, and what it is compared with."""

    statistic: float
    draws: Array | None  # None is the chi-squared law
    df: int

    @property
    def pvalue(self) -> float:
        """The chance of a statistic at least as large."""
        if self.draws is None:
            return float(special.chdtrc(self.df, self.statistic))
        return float(resampling_pvalue(self.statistic, self.draws))

    def critical_value(self, level: float) -> float:
        """What the statistic must exceed; infinite if there are too few draws."""
        if self.draws is None:
            return float(special.chdtri(self.df, level))
        return float(resampling_critical_value(self.draws, level))

    def sample(self, size: int) -> Array:
        """The draws, or ``size`` evenly spaced quantiles of the chi-squared law."""
        if self.draws is None:
            return special.chdtri(self.df, np.arange(size, 0, -1) / (size + 1))
        return self.draws


def observed_law(
    estimate: AggregateEstimate, factor_cov: Array, n_periods: int, trend: Trend, departure: float
) -> ObservedLaw:
    """The law for observed factors, at a given departure."""
    loadings = with_departure(estimate.loadings, departure)
    return ObservedLaw(loadings, float(estimate.error_variance), factor_cov, n_periods, trend)


def estimated_law(
    observed: ObservedLaw, panel: Array, factors: Array, weights: Array, whiten: bool
) -> EstimatedLaw:
    """The same law for factors estimated from this detrended panel."""
    unit_loadings, resid = regress(panel, factors)
    moved = shift_entities(unit_loadings, weights, observed.loadings) @ cholesky(
        observed.factor_cov
    )
    error_root = long_run_root(np.concatenate(resid))
    return EstimatedLaw(moved, error_root, weights, observed.n_periods, observed.trend, whiten)
