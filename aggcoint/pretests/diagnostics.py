"""What the sample says about the assumptions of the unit-root and cointegration tests."""

from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference
from aggcoint.critical_values._dickey_fuller import mackinnon_pvalue
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.trends import N_TERMS
from aggcoint.numerics.unit_roots import adf_regression
from aggcoint.pretests.dependence import Dependence, measure_dependence
from aggcoint.pretests.statistic import Statistics, bartlett, by_date, centred

_CLEAR_DRIFT = 4.0  # half of the entities have a mean difference beyond two standard errors
_STATIONARY_LEVEL = 0.05


class PretestDiagnostics(NamedTuple):
    """Measures of the entities' ADF regressions, and of y alone."""

    dependence: Dependence | None  # between the regressions' residuals
    first_lag: float  # their mean coefficient of the first lagged difference
    drifts: bool  # whether y drifts in most entities
    n_stationary: int  # the entities in which an ADF test of y rejects at 5%


def _drifts(series: Array, counts: Array, bandwidth: int) -> bool:
    steps = np.diff(series)
    means = steps.mean(axis=-1, where=np.arange(steps.shape[-1]) < counts[:, None])
    variances = bartlett(centred(steps, counts)[:, None], counts, bandwidth).two_sided[:, 0, 0]
    return bool(np.median(counts * means**2 / variances) > _CLEAR_DRIFT)


def diagnose(
    y: Array,
    sample: Statistics,
    trend: str,
    starts: Array,
    lengths: Array,
    order: int,
    inference: Inference,
) -> PretestDiagnostics:
    """``y`` is ``(entity, time)``, and ``trend`` is that of the sample's ADF regressions."""
    lags, counts = sample.lags, lengths - 1
    resid = sample.regressions["adf"].residuals(counts)
    dated = by_date(resid, starts + lags, counts - lags, offsets=lags - lags.min())
    dependence = measure_dependence(dated, inference)

    coefs = adf_regression(sample.tested, trend, order, lengths).coefficients()
    first_lag = float(coefs[:, N_TERMS[trend]].mean())
    drifts = _drifts(y, counts, order)
    own_trend = "ct" if drifts else "c"
    pvalues = mackinnon_pvalue(adf_regression(y, own_trend, order, lengths).tvalue, own_trend)
    return PretestDiagnostics(
        dependence, first_lag, drifts, int((pvalues <= _STATIONARY_LEVEL).sum())
    )
