"""The assumptions that the data put in doubt, as numbers for the summary's notes."""

from typing import NamedTuple

import numpy as np

from aggcoint.base.diagnostics import adf
from aggcoint.base.inference import guarded
from aggcoint.modified_pc.estimate import SystemEstimate
from aggcoint.modified_pc.johansen import lags_beyond_the_cap
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.long_run import first_autocorrelation
from aggcoint.numerics.sieve import autoregressive_variance
from aggcoint.numerics.trends import centred

_WIDE_SCALES = 10
_SIGNIFICANT_T = 2.58
_UNIT_ROOT_LEVEL = 0.01
_PERSISTENT = 0.75
# T(1 - autocorrelation) exceeds this in 5% of demeaned random walks.
_DICKEY_FULLER = 14
_CLEAR_SEPARATION = 4


class Diagnostics(NamedTuple):
    """Each field keeps its default unless there is a doubt. Variables go by position."""

    unlike_scales: tuple[int, int, float] | None = None  # largest, smallest, and their ratio
    drift: bool = False
    stationary: tuple[int, ...] = ()
    persistent_error: float | None = None  # an equilibrium error's autocorrelation
    reverting_trend: float | None = None  # that of a common trend that may be such an error
    weak_separation: float | None = None  # variance of the weakest trend over the loosest error
    wanted_lags: int | None = None  # HQIC's choice, where Johansen's test could not take it
    worded: tuple[str, ...] = ()  # doubts that are known by their words alone


def _has_drift(trends: Array) -> bool:
    steps = np.diff(trends)
    errors = np.sqrt(autoregressive_variance(centred(steps)) / steps.shape[-1])
    return bool((np.abs(steps.mean(axis=-1)) > _SIGNIFICANT_T * errors).any())


def _reverting(autocorrelations: Array, n_periods: int) -> float | None:
    """The autocorrelation of a trend that reverts, but too slowly for Harris's test.

    That test takes a persistent error for a trend, and the error is then in no relation.
    """
    reverts = n_periods * (1 - autocorrelations) > _DICKEY_FULLER
    slow = autocorrelations[reverts & (autocorrelations > _PERSISTENT)]
    return float(slow.min()) if slow.size else None


@guarded()
def diagnose(
    series: Array, estimate: SystemEstimate, terms: Deterministics, chosen: bool
) -> Diagnostics:
    """Check detrended series ``(variable, time)``; ``chosen`` is whether tests chose the rank."""
    components, scales = estimate.components, estimate.scales
    rank, (n_vars, n_periods) = components.rank, series.shape
    rotated = components.vectors.T @ series  # the equilibrium errors above the common trends
    autocorrelations = first_autocorrelation(rotated)
    found = Diagnostics(
        drift=terms.trend != "ct" and rank < n_vars and _has_drift(rotated[rank:]),
        reverting_trend=_reverting(autocorrelations[rank:], n_periods) if chosen else None,
    )
    if (ratio := float(scales.max() / scales.min())) > _WIDE_SCALES:
        found = found._replace(unlike_scales=(int(scales.argmax()), int(scales.argmin()), ratio))
    if rank and (slowest := float(autocorrelations[:rank].max())) > _PERSISTENT:
        found = found._replace(persistent_error=slowest)
    if estimate.johansen is not None and estimate.johansen.rank:
        found = found._replace(wanted_lags=lags_beyond_the_cap(series, terms))
    if 0 < rank < n_vars:
        stationary = np.flatnonzero(adf(series, terms.trend).pvalue <= _UNIT_ROOT_LEVEL)
        found = found._replace(stationary=tuple(stationary.tolist()))
        separation = float(components.eigenvalues[rank] / components.eigenvalues[rank - 1])
        if separation < _CLEAR_SEPARATION:
            found = found._replace(weak_separation=separation)
    return found
