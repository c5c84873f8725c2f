"""The regression of the sums on the factors, and the two test statistics."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from aggcoint.numerics.aggregation import project
from aggcoint.numerics.linalg import (
    Array,
    cholesky,
    diagonal,
    gram,
    regress,
    solve,
    sum_of_squares,
    transpose,
)
from aggcoint.numerics.sieve import autoregressive_variance

Statistic: TypeAlias = Literal["auto", "lasting", "studentized", "angle"]
Verdict: TypeAlias = Literal["no departure found", "undecided", "lasting departure", "not tested"]

STATISTICS = ("studentized", "angle")


class AggregateEstimate(NamedTuple):
    """What one sample, or a batch of draws, gives."""

    loadings: Array  # (..., 1 + p, k): b above Γ
    slope: Array
    slope_errors: Array  # standard errors from the limit distribution under the null
    departure: Array
    statistics: Array  # in the order of STATISTICS
    fitted_slope: Array  # the slope that minimises the studentized statistic
    error_variance: Array  # long-run, of the equilibrium error at that slope
    slope_cov: Array | None = None  # the squares of slope_errors are its diagonal


def equilibrium_error(series: Array, slope: Array) -> Array:
    """The first series less the others times ``slope``."""
    return series[..., 0, :] - (slope[..., None, :] @ series[..., 1:, :])[..., 0, :]


def fit_sums(sums: Array, factors: Array) -> tuple[AggregateEstimate, Array]:
    """The estimate and the residuals, for detrended sums (y first) and factors."""
    loadings, resid = regress(sums, factors)
    angle = project(loadings)
    moments = gram(factors)
    # In this basis the projection minimises (b - Γ'β)' Z'Z (b - Γ'β).
    fitted = project(loadings @ cholesky(moments))
    variance = autoregressive_variance(equilibrium_error(resid, fitted.slope))
    statistics = np.stack(
        [sum_of_squares(fitted.remainder) / variance, sums.shape[-1] ** 2 * angle.departure],
        axis=-1,
    )
    gamma = loadings[..., 1:, :]
    response = solve(gram(gamma), gamma)  # of the slope to b: (ΓΓ')⁻¹Γ
    cov = variance[..., None, None] * (response @ solve(moments, transpose(response)))
    errors = np.sqrt(diagonal(cov))
    estimate = AggregateEstimate(
        loadings, angle.slope, errors, angle.departure, statistics, fitted.slope, variance, cov
    )
    return estimate, resid
