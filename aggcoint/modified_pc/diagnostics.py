"""The assumptions that the data put in doubt, as numbers for the summary's notes."""

from typing import NamedTuple

import numpy as np

from aggcoint.base.diagnostics import adf
from aggcoint.base.inference import guarded
from aggcoint.modified_pc.estimate import SystemEstimate
from aggcoint.modified_pc.johansen import lags_beyond_the_cap
from aggcoint.modified_pc.limits import dickey_fuller_limits
from aggcoint.modified_pc.statistic import net_growth
from aggcoint.numerics.deterministic import Deterministics
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.long_run import first_autocorrelation
from aggcoint.numerics.sieve import autoregressive_variance

_WIDE_SCALES = 10
_SIGNIFICANT_T = 2.58
_STRICT, _USUAL = 0.01, 0.05  # levels of a unit-root test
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
    stationary_level: float = _STRICT  # at which all of ``stationary`` reject a unit root


def _has_drift(trends: Array, terms: Deterministics) -> bool:
    steps = np.diff(trends)
    net = net_growth(steps, terms)
    drifts = np.median(steps - net, axis=-1)  # the fit is the drift, except at the dates
    errors = np.sqrt(autoregressive_variance(net) / steps.shape[-1])
    return bool((np.abs(drifts) > _SIGNIFICANT_T * errors).any())


def _unit_root_pvalues(series: Array, terms: Deterministics) -> Array:
    tests = adf(series, terms.trend)
    if terms.dummies.dated:
        return dickey_fuller_limits(terms)[0].pvalue(tests.statistic)
    return tests.pvalue


def _reverting(trends: Array, terms: Deterministics) -> float | None:
    """The autocorrelation of a trend that reverts, but too slowly for Harris's test.

    That test takes a persistent error for a trend, and the error is then in no relation.
    """
    autocorrelations, critical = first_autocorrelation(trends), float(_DICKEY_FULLER)
    if terms.dummies.dated:
        critical = float(dickey_fuller_limits(terms)[1].critical_value(_USUAL))
    reverts = trends.shape[-1] * (1 - autocorrelations) > critical
    slow = autocorrelations[reverts & (autocorrelations > _PERSISTENT)]
    return float(slow.min()) if slow.size else None


@guarded()
def diagnose(
    series: Array, estimate: SystemEstimate, terms: Deterministics, chosen: bool
) -> Diagnostics:
    """Check adjusted series ``(variable, time)``; ``chosen`` is whether tests chose the rank."""
    components, scales = estimate.components, estimate.scales
    rank, n_vars = components.rank, len(series)
    rotated = components.vectors.T @ series  # the equilibrium errors above the common trends
    errors, trends = np.split(rotated, [rank])
    found = Diagnostics()
    if rank < n_vars:
        if terms.trend != "ct" and not terms.dummies.breaks.any():
            found = found._replace(drift=_has_drift(trends, terms))
        if chosen:
            found = found._replace(reverting_trend=_reverting(trends, terms))
    if (ratio := float(scales.max() / scales.min())) > _WIDE_SCALES:
        found = found._replace(unlike_scales=(int(scales.argmax()), int(scales.argmin()), ratio))
    if rank and (slowest := float(first_autocorrelation(errors).max())) > _PERSISTENT:
        found = found._replace(persistent_error=slowest)
    if estimate.johansen is not None and estimate.johansen.rank:
        found = found._replace(wanted_lags=lags_beyond_the_cap(series, terms))
    if rank and n_vars > 1:
        pvalues = _unit_root_pvalues(series, terms)
        stationary = np.flatnonzero(pvalues <= _USUAL)
        level = _STRICT if (pvalues[stationary] <= _STRICT).all() else _USUAL
        found = found._replace(stationary=tuple(stationary.tolist()), stationary_level=level)
    if 0 < rank < n_vars:
        separation = float(components.eigenvalues[rank] / components.eigenvalues[rank - 1])
        if separation < _CLEAR_SEPARATION:
            found = found._replace(weak_separation=separation)
    return found
