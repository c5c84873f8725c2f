"""Each entity's cointegrating vectors, and the dependence left between entities."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from aggcoint.data.panel import Panel
from aggcoint.numerics import vecm
from aggcoint.numerics.components import smaller_gram, unit_variance
from aggcoint.numerics.linalg import Array, transpose
from aggcoint.numerics.trends import cumulate
from aggcoint.panel_rank.bootstrap import entity_groups
from aggcoint.panel_rank.factors import by_date
from aggcoint.panel_rank.statistic import Systems

_FEWEST_SHARED_DATES = 10
_PAIRS_PER_BLOCK = 2**18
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
    absolute_correlation: float | None = None  # at rank 0; None in files of format 1
    n_factor_trends: int | None = None


def _fit(panel: Panel, systems: Systems, rank: int) -> tuple[Array, Array]:
    """Each entity's vectors, and its residuals on the panel's calendar."""
    n_vars = systems.series.shape[1]
    vectors, resid = [], np.zeros_like(systems.series)
    for group in entity_groups(len(resid)):
        series, _, deterministics, lags = systems.take(group)
        fit = vecm.estimate(series, deterministics, lags, rank)
        var = vecm.levels_form(fit.dynamics)
        own = vecm.residuals(series, deterministics, lags, var, fit.vectors)[0]
        resid[group, :, : own.shape[-1]] = own
        vectors.append(fit.vectors[:, -n_vars:])
    return np.concatenate(vectors), by_date(panel, resid)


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


def _absolute_correlation(resid: Array, observed: Array) -> float:
    """The mean absolute correlation of a variable between two entities, on their shared dates."""
    n_entities = len(resid)
    series = np.ascontiguousarray(np.swapaxes(resid * observed[:, None], 0, 1))
    # Sums over a pair's shared dates depend on the other entity's span alone, and spans are few.
    spans, span_of = np.unique(observed, axis=0, return_inverse=True)
    spans, span_of = spans.astype(float), span_of.ravel()
    counts = (spans @ spans.T)[span_of]  # (entity, span)
    means = series @ spans.T / np.sqrt(np.maximum(counts, 1))  # times √n
    variation = series**2 @ spans.T - means**2
    usable = (counts >= _FEWEST_SHARED_DATES) & (variation > 0)
    weights = 1 / np.sqrt(np.where(usable, variation, np.inf))

    total, n_pairs, step = 0.0, 0, max(1, _PAIRS_PER_BLOCK // n_entities)
    for start in range(0, n_entities, step):
        block, rest = slice(start, start + step), slice(start, None)

        def of_pairs(values: Array, block: slice = block, rest: slice = rest) -> Array:
            return values[:, block][..., span_of[rest]] * transpose(
                values[:, rest][..., span_of[block]]
            )

        scales = np.triu(of_pairs(weights), 1)
        products = series[:, block] @ transpose(series[:, rest]) - of_pairs(means)
        total += np.vdot(np.abs(products), scales)
        n_pairs += int(np.count_nonzero(scales))
    return float(total / n_pairs) if n_pairs else np.nan


def diagnose(panel: Panel, systems: Systems, rank: int) -> RankDiagnostics:
    """Fit each entity at the selected rank, and at rank 0 for the CAIN test."""
    units, (vectors, resid) = systems.units, _fit(panel, systems, rank)
    beta = vectors @ np.linalg.pinv(vectors[:, :rank]) / units * transpose(units[:, :rank])
    beta[:, :rank] = np.eye(rank)
    left = _correlations(resid)
    if rank:
        resid = _fit(panel, systems, 0)[1]
    periods = np.arange(len(panel.times)) - panel.starts[:, None]
    observed = (periods > systems.lags.max()) & (periods < panel.lengths[:, None])
    return RankDiagnostics(beta, *left, _absolute_correlation(resid, observed))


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


def mean_series(panel: Panel) -> pd.DataFrame:
    """Each variable's standardised differences, averaged over the entities present, cumulated."""
    steps = np.diff(panel.values)
    steps /= np.nanstd(steps, axis=-1, keepdims=True)
    means = np.nansum(steps, axis=0) / np.maximum((~np.isnan(steps)).sum(axis=0), 1)
    return pd.DataFrame(cumulate(means).T, panel.times, panel.variables)
