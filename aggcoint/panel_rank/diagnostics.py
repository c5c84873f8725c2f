"""Each entity's cointegrating vectors, and the dependence left between entities."""

from typing import NamedTuple

import numpy as np

from aggcoint.data.panel import Panel
from aggcoint.numerics import vecm
from aggcoint.numerics.correlation import PairCorrelations
from aggcoint.numerics.linalg import Array, transpose
from aggcoint.numerics.spans import on_calendar
from aggcoint.panel_rank.bootstrap import entity_groups
from aggcoint.panel_rank.statistic import Systems

_FEWEST_SHARED_DATES = 10
_EXCESS_CORRELATION = 1.5
# The asymptotic statistic's upward shift is about 0.9 m (max(1, 0.8 (m - 2)) + m lags) √N / T,
# a rule fitted to simulated random walks. A shift of a quarter turns 5% into 8%.
_SHIFT_PER_VARIABLE, _LOAD_PER_VARIABLE = 0.9, 0.8
_TOLERABLE_SHIFT = 0.25


class RankDiagnostics(NamedTuple):
    """The estimates at the selected rank, and what else a summary needs from the data."""

    beta: Array  # (entity, variable, rank)
    mean_correlation: float
    rms_correlation: float
    absolute_correlation: float | None = None  # at rank 0
    n_factor_trends: int | None = None


def _fit(panel: Panel, systems: Systems, rank: int) -> tuple[Array, Array]:
    """Each entity's vectors, and its residuals on the panel's calendar."""
    n_vars = systems.series.shape[1]
    vectors, resid = [], np.zeros_like(systems.series)
    for group in entity_groups(len(resid)):
        series, _, deterministics, lags, _ = systems.take(group)
        fit = vecm.estimate(series, deterministics, lags, rank)
        var = vecm.levels_form(fit.dynamics)
        own = vecm.residuals(series, deterministics, lags, var, fit.vectors)[0]
        resid[group, :, : own.shape[-1]] = own
        vectors.append(fit.vectors[:, -n_vars:])
    return np.concatenate(vectors), on_calendar(resid, panel.starts, panel.lengths, fill=0)


def diagnose(panel: Panel, systems: Systems, rank: int) -> RankDiagnostics:
    """Fit each entity at the selected rank, and at rank 0 for the CAIN test."""
    units, (vectors, resid) = systems.units, _fit(panel, systems, rank)
    beta = vectors @ np.linalg.pinv(vectors[:, :rank]) / units * transpose(units[:, :rank])
    beta[:, :rank] = np.eye(rank)
    left = (
        PairCorrelations(np.swapaxes(resid, 0, 1)).mean_and_rms() if len(resid) > 1 else (0.0, 0.0)
    )
    if rank:
        resid = _fit(panel, systems, 0)[1]
    periods = np.arange(len(panel.times)) - panel.starts[:, None]
    observed = (periods > systems.lags.max()) & (periods < panel.lengths[:, None])
    pairs = PairCorrelations(
        np.where(observed, np.swapaxes(resid, 0, 1), np.nan), _FEWEST_SHARED_DATES
    )
    return RankDiagnostics(beta, *left, pairs.means().absolute)


def asymptotics_doubtful(panel: Panel, lags: Array) -> bool:
    """Whether the sample is too short for the asymptotic test to hold its level."""
    n_entities, n_vars = len(panel.entities), len(panel.variables)
    without_lags = max(1, _LOAD_PER_VARIABLE * (n_vars - 2))
    load = ((without_lags + n_vars * lags) / panel.lengths).mean()
    return bool(_SHIFT_PER_VARIABLE * n_vars * np.sqrt(n_entities) * load > _TOLERABLE_SHIFT)


def exceeded_chance(panel: Panel, diagnostics: RankDiagnostics) -> float | None:
    """The RMS correlation of independent entities, if the residuals' is well above it."""
    by_chance = float(1 / np.sqrt(panel.lengths.mean()))
    return by_chance if diagnostics.rms_correlation > _EXCESS_CORRELATION * by_chance else None
