"""Each entity's own regression and its part in the departure, and checks on the assumptions."""

from typing import NamedTuple

import numpy as np

from aggcoint._types import Trend
from aggcoint.aggregate.statistic import equilibrium_error
from aggcoint.base.diagnostics import adf, engle_granger
from aggcoint.numerics.aggregation import project
from aggcoint.numerics.linalg import Array, regress

_MOST_TABULATED = 5  # a law for more regressors must be simulated, which one note is not worth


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


def own_regression(panel: Array) -> tuple[Array, Array]:
    """The slopes and residuals of the first variable on the others."""
    slopes, resid = regress(panel[..., :1, :], panel[..., 1:, :])
    return slopes[..., 0, :], resid[..., 0, :]


def diagnose(
    panel: Array, sums: Array, factors: Array, weights: Array, loadings: Array
) -> AggregateDiagnostics:
    """For a detrended panel."""
    unit_slopes = own_regression(panel)[0]
    pooled = own_regression(np.concatenate(panel, axis=-1))[0]
    ols_slopes = np.array([own_regression(sums)[0], pooled, unit_slopes.mean(axis=0)])

    slope, remainder, _ = project(loadings)
    # The remainder is orthogonal to Γ already, so it needs no further projection.
    parts = weights * (np.r_[1, -slope] @ regress(panel, factors)[0] @ remainder)
    shares = parts / parts.sum() if remainder.any() else np.zeros_like(parts)
    return AggregateDiagnostics(unit_slopes, ols_slopes, shares)


def cointegration_tests(panel: Array, sums: Array, trend: Trend) -> Array:
    """Engle-Granger statistics and p-values: a row per entity, and last the sums'."""
    resid = own_regression(np.concatenate([panel, sums[None]]))[1]
    return np.stack(engle_granger(resid, len(sums) - 1, trend), axis=-1)


def check_unit_roots(
    sums: Array, factors: Array, resid: Array, slope: Array, trend: Trend
) -> UnitRootChecks:
    """Test the sums, the last factor, and the error that the factors leave at ``slope``."""
    pvalues = adf(np.concatenate([sums, factors[-1:]]), trend).pvalue
    n_regressors = min(len(factors), _MOST_TABULATED)
    error = engle_granger(equilibrium_error(resid, slope), n_regressors, trend).pvalue
    return UnitRootChecks(pvalues[:-1], float(pvalues[-1]), float(error))
