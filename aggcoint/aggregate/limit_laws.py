"""The limit laws of the statistics, with the sample's estimates plugged in."""

import numpy as np

from aggcoint.aggregate.statistic import AggregateEstimate
from aggcoint.numerics.aggregation import EstimatedLaw, ObservedLaw, shift_entities, with_departure
from aggcoint.numerics.linalg import Array, cholesky, regress
from aggcoint.numerics.long_run import long_run_root


def observed_law(
    estimate: AggregateEstimate, factor_cov: Array, n_periods: int, trend: str, departure: float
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
