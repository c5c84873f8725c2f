"""Each entity's own regression and its part in the departure, and checks on the assumptions."""

from typing import NamedTuple

import numpy as np

from aggcoint.aggregate.procedure import AggregateSeries, AggregateSpecification, detrended
from aggcoint.aggregate.statistic import equilibrium_error
from aggcoint.base.diagnostics import adf, engle_granger
from aggcoint.base.inference import guarded
from aggcoint.numerics.aggregation import project
from aggcoint.numerics.linalg import Array, entity_regression, regress

_MOST_TABULATED = (
    5  # a distribution for more regressors must be simulated, which one note is not worth
)


class AggregateDiagnostics(NamedTuple):
    """Regressions of y on x, and the entities' shares."""

    unit_slopes: Array
    ols_slopes: Array  # on the sums, pooled, and the mean of the entities'
    contributions: Array


class UnitRootChecks(NamedTuple):
    """P-values of unit-root tests on what the model takes for integrated, or for stationary."""

    sums: Array  # one for each variable
    last_factor: float
    error: float  # of the sums' equilibrium error, once the factors are taken out


@guarded()
def diagnose(
    specification: AggregateSpecification, series: AggregateSeries, loadings: Array
) -> AggregateDiagnostics:
    """Regress y on x, and share the departure out."""
    panel, (sums, factors, _) = detrended(specification), series
    weights = specification.panel.entity_weights
    unit_slopes = entity_regression(panel)[0]
    pooled = entity_regression(np.concatenate(panel, axis=-1))[0]
    ols_slopes = np.array([entity_regression(sums)[0], pooled, unit_slopes.mean(axis=0)])

    slope, remainder, _ = project(loadings)
    # The remainder is orthogonal to Γ already, so it needs no further projection.
    parts = weights * (np.r_[1, -slope] @ regress(panel, factors)[0] @ remainder)
    shares = parts / parts.sum() if remainder.any() else np.zeros_like(parts)
    return AggregateDiagnostics(unit_slopes, ols_slopes, shares)


@guarded()
def cointegration_tests(specification: AggregateSpecification, sums: Array) -> Array:
    """Engle-Granger statistics and p-values: a row per entity, and last the sums'."""
    resid = entity_regression(np.concatenate([detrended(specification), sums[None]]))[1]
    return np.stack(engle_granger(resid, len(sums) - 1, specification.terms.trend), axis=-1)


@guarded()
def check_unit_roots(series: AggregateSeries, slope: Array, trend: str) -> UnitRootChecks:
    """Test the sums, the last factor, and the error that the factors leave at ``slope``."""
    sums, factors, resid = series
    pvalues = adf(np.concatenate([sums, factors[-1:]]), trend).pvalue
    n_regressors = min(len(factors), _MOST_TABULATED)
    error = engle_granger(equilibrium_error(resid, slope), n_regressors, trend).pvalue
    return UnitRootChecks(pvalues[:-1], float(pvalues[-1]), float(error))
