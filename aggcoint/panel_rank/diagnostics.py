"""Each entity's cointegrating vectors, and the dependence left between entities."""

from typing import NamedTuple

import numpy as np

from aggcoint.data.panel import Panel
from aggcoint.numerics.correlation import PairCorrelations
from aggcoint.numerics.linalg import Array, transpose
from aggcoint.numerics.long_run import first_autocorrelation
from aggcoint.numerics.seasons import pattern_changes
from aggcoint.numerics.spans import on_calendar
from aggcoint.numerics.vecm_moments import by_lag_order
from aggcoint.panel_rank.bootstrap import entity_groups
from aggcoint.panel_rank.outliers import passing_outliers
from aggcoint.panel_rank.statistic import Systems

_ENTITIES_PER_PART = 256
_FEWEST_SHARED_DATES = 10
_EXCESS_CORRELATION = 1.5
_SMOOTH = 0.75  # the median first autocorrelation of the differences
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
    vectors: Array | None = None  # (entity, variable, m - 1): Johansen's, the largest first
    stationary: tuple[int, ...] = ()  # the variables that look stationary on their own
    changing_seasons: bool = False
    passing_outlier: bool = False  # at an impulse, with none on the next date
    smooth: tuple[int, ...] = ()


def normalised(vectors: Array, rank: int) -> Array:
    """The first ``rank`` of ``(entity, variable, vector)``, with an identity block on top."""
    n_entities, n_vars, _ = vectors.shape
    beta = np.tile(np.eye(n_vars, rank), (n_entities, 1, 1))
    if 0 < rank < n_vars:
        sizes = np.abs(vectors).max(axis=-1, keepdims=True)  # so that units cost no digits
        scaled = vectors[..., :rank] / sizes
        solved = scaled[:, rank:] @ np.linalg.pinv(scaled[:, :rank])
        beta[:, rank:] = solved * sizes[:, rank:] / transpose(sizes[:, :rank])
    return beta


def _fit(panel: Panel, systems: Systems, ranks: set[int]) -> tuple[Array, dict[int, Array]]:
    """Each entity's m - 1 leading vectors, and by rank its residuals on the panel's calendar."""
    n_entities, n_vars, _ = systems.series.shape
    vectors = np.empty((n_entities, n_vars, n_vars - 1))
    resid = {rank: np.zeros_like(systems.series) for rank in ranks}
    for group in entity_groups(n_entities, _ENTITIES_PER_PART):
        series, _, deterministics, lags = systems.take(group)[:4]
        for members, moments in by_lag_order(series, deterministics, lags):
            regression = moments.johansen()
            vectors[group.start + members] = regression.vectors[:, -n_vars:, :-1]
            for rank in ranks:
                coefs = regression.fit(regression.leading_vectors(rank))[0]
                own = moments.residuals(series[members], coefs)
                resid[rank][group.start + members, :, moments.lags + 1 : series.shape[-1]] = own
    return vectors / systems.units, {
        rank: on_calendar(own, panel.starts, panel.lengths, fill=0) for rank, own in resid.items()
    }


def _smooth(systems: Systems) -> tuple[int, ...]:
    """The variables whose differences are so persistent that they may be I(2)."""
    steps = systems.deterministics.net_steps(np.diff(systems.series))
    persistence = np.median(first_autocorrelation(steps), axis=0)
    return tuple(np.flatnonzero(persistence > _SMOOTH).tolist())


def diagnose(panel: Panel, systems: Systems, rank: int) -> RankDiagnostics:
    """Fit each entity at the selected rank, and at rank 0 for the CAIN test."""
    vectors, resid = _fit(panel, systems, {0, rank})
    left = (0.0, 0.0)
    if len(vectors) > 1:
        left = PairCorrelations(np.swapaxes(resid[rank], 0, 1)).mean_and_rms()
    periods = np.arange(len(panel.times)) - panel.starts[:, None]
    observed = (periods > systems.lags.max()) & (periods < panel.lengths[:, None])
    pairs = PairCorrelations(
        np.where(observed, np.swapaxes(resid[0], 0, 1), np.nan), _FEWEST_SHARED_DATES
    )
    absolute = pairs.means().absolute
    return RankDiagnostics(
        normalised(vectors, rank),
        *left,
        absolute,
        vectors=vectors,
        changing_seasons=pattern_changes(systems.series, systems.deterministics),
        smooth=_smooth(systems),
        passing_outlier=passing_outliers(systems) is not None,
    )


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
