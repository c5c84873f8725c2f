"""Each entity's cointegrating vectors, and the dependence left between entities."""

from typing import NamedTuple

import numpy as np

from aggcoint.data.panel import Panel
from aggcoint.numerics.components import smaller_gram, unit_variance
from aggcoint.numerics.linalg import Array
from aggcoint.panel_rank.bootstrap import Systems, fit_error_correction
from aggcoint.panel_rank.statistic import standard_form


class RankDiagnostics(NamedTuple):
    """The estimates at the selected rank."""

    beta: Array  # (entity, variable, rank)
    mean_correlation: float
    rms_correlation: float


def _correlations(resid: Array) -> tuple[float, float]:
    """The mean and root mean square correlation of a variable between two entities."""
    n_entities = len(resid)
    if n_entities == 1:
        return 0.0, 0.0
    unit = np.swapaxes(unit_variance(resid, 1), 0, 1)
    total = (unit.sum(axis=1) ** 2).sum(axis=-1).mean()
    squares = (smaller_gram(unit)[0] ** 2).sum(axis=(1, 2)).mean()
    pairs = n_entities * (n_entities - 1)
    return float((total - n_entities) / pairs), float(np.sqrt(abs(squares - n_entities) / pairs))


def diagnose(
    panel: Panel, defactored: Array, lags: Array, trend: str, rank: int
) -> RankDiagnostics:
    """Fit each entity at the selected rank."""
    series, units = standard_form(panel.left_aligned(defactored), panel.lengths, trend)
    fits = [
        fit_error_correction(part.series, part.lengths, part.lags, trend, rank)
        for part in Systems(series, panel.lengths, panel.starts, lags, lags).parts()
    ]
    vectors = np.concatenate([fit.vectors for fit in fits])
    beta = vectors @ np.linalg.pinv(vectors[:, :rank]) / units * np.swapaxes(units[:, :rank], 1, 2)
    beta[:, :rank] = np.eye(rank)

    resid = np.concatenate([fit.resid for fit in fits])
    positions = np.arange(len(panel.times)) - (panel.starts + lags + 1)[:, None]
    inside = (positions >= 0) & (positions < (panel.lengths - lags - 1)[:, None])
    by_date = np.take_along_axis(resid, (positions * inside)[:, None], axis=-1) * inside[:, None]
    return RankDiagnostics(beta, *_correlations(by_date))
