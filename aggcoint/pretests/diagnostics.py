"""What the sample says about the assumptions of the unit-root and cointegration tests."""

from typing import NamedTuple

import numpy as np

from aggcoint.base.inference import Inference
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.trends import N_TERMS
from aggcoint.numerics.unit_roots import adf_regression
from aggcoint.pretests.dependence import Dependence, measure_dependence
from aggcoint.pretests.statistic import Statistics, bartlett, by_date, centred


class PretestDiagnostics(NamedTuple):
    """Measures of the series in the entities' ADF regressions."""

    dependence: Dependence | None  # between their residuals
    first_lag: float  # the mean coefficient of the first lagged difference
    drift: float  # the median of the squared t-ratios of the mean differences


def diagnose(
    sample: Statistics, trend: str, starts: Array, lengths: Array, order: int, inference: Inference
) -> PretestDiagnostics:
    """For ADF regressions with the deterministic terms ``trend``."""
    lags, counts = sample.lags, lengths - 1
    resid = sample.regressions["adf"].residuals(counts)
    dated = by_date(resid, starts + lags, counts - lags, offsets=lags - lags.min())
    dependence = measure_dependence(dated, inference)

    coefs = adf_regression(sample.tested, trend, order, lengths).coefficients()
    steps = np.diff(sample.tested)
    means = steps.mean(axis=-1, where=np.arange(steps.shape[-1]) < counts[:, None])
    variances = bartlett(centred(steps, counts)[:, None], counts, order).two_sided[:, 0, 0]
    drift = np.median(counts * means**2 / variances)
    return PretestDiagnostics(dependence, float(coefs[:, N_TERMS[trend]].mean()), float(drift))
