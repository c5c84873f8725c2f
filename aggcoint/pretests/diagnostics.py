"""What the sample says about the assumptions of the unit-root and cointegration tests."""

from typing import NamedTuple

import numpy as np

from aggcoint.base.dependence import Dependence, measure_dependence
from aggcoint.base.inference import Inference
from aggcoint.critical_values._dickey_fuller import engle_granger_pvalue, mackinnon_pvalue
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.long_run import bartlett_variance
from aggcoint.numerics.spans import common_movement, on_calendar
from aggcoint.numerics.trends import centred
from aggcoint.numerics.unit_roots import adf_regression
from aggcoint.pretests.statistic import PretestProcedure, Statistics, sieve_orders

_CLEAR_DRIFT = 4.0  # half of the entities have a mean difference beyond two standard errors
_STATIONARY_LEVEL = 0.05


class PretestDiagnostics(NamedTuple):
    """Measures of the entities' ADF regressions, and of y alone."""

    dependence: Dependence | None  # between the regressions' residuals
    first_lag: float  # their mean coefficient of the first lagged difference
    drifts: bool  # whether y drifts in most entities
    n_stationary: int  # the entities in which an ADF test of y rejects at 5%
    common_pvalue: float  # of an ADF test of what the tested series have in common
    grows: tuple[bool, ...] | None = None  # by variable; None in files from before the placebo


def _drifts(series: Array, counts: Array, bandwidth: int) -> bool:
    steps = np.diff(series)
    means = steps.mean(axis=-1, where=np.arange(steps.shape[-1]) < counts[:, None])
    variances = bartlett_variance(centred(steps, counts), bandwidth, counts).two_sided
    return bool(np.median(counts * means**2 / variances) > _CLEAR_DRIFT)


def diagnose(
    panel: Array,
    procedure: PretestProcedure,
    sample: Statistics,
    first_lag: float,
    inference: Inference,
) -> PretestDiagnostics:
    """``panel`` has lost its terms. The diagnostic regressions have the sieve's lags."""
    lags, lengths = sample.lags, procedure.lengths
    starts, counts, orders = procedure.starts, lengths - 1, sieve_orders(procedure.lags)
    y, order = panel[:, 0], int(orders.max())
    resid = sample.regressions["adf"].residuals(counts)
    dated = on_calendar(resid, starts + lags, counts - lags, offsets=lags - lags.min())

    drifts = _drifts(y, counts, order)
    y_trend = "ct" if drifts else "c"
    y_pvalues = mackinnon_pvalue(adf_regression(y, y_trend, orders, lengths).tvalue, y_trend)

    # Cumulating loses the level, so the common part always needs a constant.
    common = common_movement(on_calendar(sample.tested, starts, lengths))
    common_trend = "ct" if procedure.trend == "ct" else "c"
    common_adf = adf_regression(common, common_trend, order).tvalue
    return PretestDiagnostics(
        measure_dependence(dated, inference),
        first_lag,
        drifts,
        int((y_pvalues <= _STATIONARY_LEVEL).sum()),
        float(engle_granger_pvalue(common_adf, common_trend, procedure.n_regressors)),
        tuple(procedure.growth(panel)[1].tolist()),
    )
