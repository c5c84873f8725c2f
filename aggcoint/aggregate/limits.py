"""The statistics' limit distributions, with the sample's estimates plugged in."""

from typing import TypeAlias

import numpy as np

from aggcoint.aggregate.procedure import AggregateSeries, AggregateSpecification, Outcome, detrended
from aggcoint.base.inference import guarded
from aggcoint.numerics.aggregation import (
    EstimatedLimit,
    ObservedLimit,
    shift_entities,
    with_departure,
)
from aggcoint.numerics.linalg import cholesky, regress
from aggcoint.numerics.long_run import long_run_root

Limit: TypeAlias = ObservedLimit | EstimatedLimit


@guarded()
def limit(
    specification: AggregateSpecification,
    series: AggregateSeries,
    outcome: Outcome,
    statistic: str,
    departure: float,
) -> Limit:
    """A statistic's limit at a given departure."""
    loadings = with_departure(outcome.sums.loadings, departure)
    sample = len(specification.panel.times), specification.terms.trend
    # Only the angle's depends on estimating the factors; "lasting" conditions on its trends.
    if (
        statistic != "angle"
        or specification.options.factor_names is not None
        or outcome.persistence
    ):
        variance = float(outcome.sums.error_variance)
        return ObservedLimit(loadings, variance, outcome.factor_cov, *sample)
    weights, whiten = specification.panel.entity_weights, specification.options.whiten
    unit_loadings, resid = regress(detrended(specification), series.factors)
    moved = shift_entities(unit_loadings, weights, loadings) @ cholesky(outcome.factor_cov)
    return EstimatedLimit(moved, long_run_root(np.concatenate(resid)), weights, *sample, whiten)
