"""Each entity's own regression and its part in the departure, and checks on the assumptions."""

from typing import NamedTuple

import numpy as np

from aggcoint.aggregate.procedure import AggregateSeries, AggregateSpecification, detrended
from aggcoint.aggregate.statistic import AggregateEstimate, equilibrium_error
from aggcoint.aggregate.terms import CommonTerms
from aggcoint.base.diagnostics import adf, engle_granger
from aggcoint.base.inference import guarded
from aggcoint.numerics.aggregation import project
from aggcoint.numerics.linalg import Array, entity_regression, regress, sum_of_squares
from aggcoint.numerics.trends import centred

# A distribution for more regressors must be simulated, which one note is not worth.
_MOST_TABULATED = 5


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
    # The shares of the equilibrium error that a constant, and then a line, would explain.
    constant_share: float = 0.0
    line_share: float = 0.0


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
    terms = CommonTerms.of(specification.terms)
    statistics, pvalues = engle_granger(resid, len(sums) - 1, terms.trend)
    return np.column_stack([statistics, np.where(terms.has_limits, pvalues, np.nan)])


def _share(error: Array, term: Array) -> float:
    return float((error @ term) ** 2 / (sum_of_squares(error) * sum_of_squares(term)))


@guarded()
def check_unit_roots(
    series: AggregateSeries, estimate: AggregateEstimate, terms: CommonTerms
) -> UnitRootChecks:
    """Test the sums, the last factor and the error that the factors leave; look for lost terms."""
    (sums, factors, resid), trend = series, terms.trend
    # Without its jump a shifted walk has the usual distribution. One with a break has not.
    pvalues = adf(terms.joined(np.concatenate([sums, factors[-1:]])), trend).pvalue
    pvalues = np.where(bool(terms.breaks), np.nan, pvalues)
    left = equilibrium_error(resid, estimate.fitted_slope)
    left_pvalue = engle_granger(left, min(len(factors), _MOST_TABULATED), trend).pvalue

    constant = line = 0.0
    if trend == "n":  # net of the regressors, whose slope takes up part of a missing constant
        constant = _share(*regress(np.stack([sums[0], np.ones_like(sums[0])]), sums[1:])[1])
    if trend != "ct":
        time = terms.remove(np.arange(terms.n_periods, dtype=float)[None])[0]
        line = _share(centred(equilibrium_error(sums, estimate.slope)), centred(time))
    return UnitRootChecks(pvalues[:-1], float(pvalues[-1]), float(left_pvalue), constant, line)
